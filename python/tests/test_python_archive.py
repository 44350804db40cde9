"""Archives on a real Dask scheduler."""

import os
import shutil
import signal
import time
from pathlib import Path

import dask
import distributed
import numpy as np
import pytest
import splitrain
import xarray as xr
from splitrain import archive

pytestmark = pytest.mark.filterwarnings("ignore:the products record")

SCANS = 8


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    """A folder of scans whose names run against their times."""
    folder = tmp_path_factory.mktemp("scans")
    for index in range(SCANS):
        plan = {"rays": 36, "gates": 20, "start": f"2024-05-26T09:{50 - index}:00Z"}
        splitrain.simulate(seed=index, scan=plan).to_netcdf(folder / f"{index}.nc")
    return folder


@pytest.fixture(scope="module")
def serial(command, scans, tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    command("retrieve", scans, "-o", folder, "--threads", 1)
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def die_in_second_task(folder):
    """Makes this worker's process die, as by `kill -9`, in the middle of writing its second product."""
    retrieve_file, calls = splitrain._native.retrieve_file, []

    def doomed(scan, *arguments, **options):
        calls.append(scan)
        if len(calls) == 2:
            Path(folder, ".splitrain-killed.part").write_bytes(b"half a product")
            os.kill(os.getpid(), signal.SIGKILL)
        return retrieve_file(scan, *arguments, **options)

    splitrain._native.retrieve_file = doomed
    return os.getpid()


def wait_for_the_kill(folder):
    """Keeps this worker from finishing the archive before the other is killed."""
    retrieve_file = splitrain._native.retrieve_file

    def patient(*arguments, **options):
        deadline = time.monotonic() + 120
        while not Path(folder, ".splitrain-killed.part").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        return retrieve_file(*arguments, **options)

    splitrain._native.retrieve_file = patient


def test_a_killed_worker_loses_nothing(scans, serial, tmp_path):
    layout = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**layout) as cluster, distributed.Client(cluster) as client:
        victim, survivor = client.nthreads()
        killed = client.run(die_in_second_task, tmp_path, workers=[victim])[victim]
        client.run(wait_for_the_kill, tmp_path, workers=[survivor])
        report = archive.retrieve(scans, tmp_path, client=client, progress=False)
        assert victim not in client.nthreads()
    with pytest.raises(ProcessLookupError):
        os.kill(killed, 0)
    assert not report.failed and len(report.products) == SCANS
    assert contents(tmp_path) == contents(serial)


def die_on(name):
    """Makes each worker's process die on the scan of this name, while the others are still in hand."""
    retrieve_file = splitrain._native.retrieve_file

    def doomed(scan, *arguments):
        time.sleep(0.1 if Path(scan).name == name else 0.3)
        if Path(scan).name == name:
            os.kill(os.getpid(), signal.SIGKILL)
        return retrieve_file(scan, *arguments)

    splitrain._native.retrieve_file = doomed


class Doom(distributed.WorkerPlugin):
    def setup(self, worker):
        die_on("1.nc")


def test_only_the_scan_that_kills_its_worker_fails(scans, tmp_path):
    layout = {"n_workers": 1, "threads_per_worker": 4, "host": "127.0.0.1", "dashboard_address": None}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**layout) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.register_plugin(Doom())
        with pytest.warns(splitrain.SplitrainWarning, match="1 of 4 files failed"):
            report = archive.retrieve(scans / "[0-3].nc", tmp_path, client=client, progress=False)
    assert list(report.failed) == [scans / "1.nc"] and len(report.retrieved) == 3


def test_bad_files_are_reported_and_a_rerun_skips(scans, serial, tmp_path, capsys):
    bad, out = tmp_path / "bad.nc", tmp_path / "out"
    bad.write_bytes((scans / "0.nc").read_bytes()[:5000])
    with pytest.warns(splitrain.SplitrainWarning, match="1 of 9 files failed"):
        first = archive.retrieve([bad, scans / "*.nc"], out, workers=1)
    assert "cut short" in first.failed[bad] and len(first.retrieved) == SCANS
    assert "9/9" in capsys.readouterr().err

    (out / "3.nc").unlink()
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        second = archive.retrieve(scans, out, client=client)
        assert list(second.retrieved) == [scans / "3.nc"] and len(second.skipped) == SCANS - 1
        assert contents(out) == contents(serial)
        assert not archive.retrieve(scans, out, client=client, pool=5).skipped


def test_bad_usage_is_refused_before_any_work(scans, tmp_path):
    with pytest.raises(splitrain.SettingsError, match="unknown option `metod`"):
        archive.retrieve(scans, tmp_path / "out", metod="paper")
    with pytest.raises(splitrain.SettingsError, match="never overwrites"):
        archive.retrieve(scans, scans)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("parallel", [False, True])
def test_products_open_lazily_as_one_series(serial, parallel):
    series = archive.open(serial, parallel=parallel)
    assert series.fall_velocity.chunks == ((36,) * SCANS, (20,))
    assert series.indexes["time"].is_monotonic_increasing
    second = series.isel(time=series.scan == 1)
    assert set(second.product.values) == {"6.nc"}
    np.testing.assert_array_equal(second.fall_velocity, xr.load_dataset(serial / "6.nc").fall_velocity)


def test_many_compressed_products_are_read_in_threads(serial, tmp_path):
    product = xr.load_dataset(serial / "0.nc")
    splitrain.save(product, tmp_path / "0.nc", compress=True)
    for index in range(1, 150):
        shutil.copy(tmp_path / "0.nc", tmp_path / f"{index}.nc")
    with dask.config.set(scheduler="threads", num_workers=8):
        flags = archive.open(tmp_path, parallel=True).quality_flag.compute()
    assert flags.dtype == np.int32
    np.testing.assert_array_equal(flags, np.tile(product.quality_flag, (150, 1)))


def test_a_series_of_scans_converts_and_draws(serial, tmp_path):
    series = archive.open(serial)
    radar = splitrain.to_pyart(series.assign(doubled=2 * series.velocity))
    assert radar.nsweeps == SCANS and "doubled" in radar.fields
    np.testing.assert_array_equal(radar.fields["fall_velocity"]["data"].filled(np.nan), series.fall_velocity)
    assert len(splitrain.to_xradar(series.isel(time=slice(36, 108))).match("sweep_*").children) == 2
    splitrain.plot(series, tmp_path / "series.svg", sweep=3)
    assert "09:46" in (tmp_path / "series.svg").read_text()


def test_a_profilers_series_is_one_sweep(tmp_path):
    scan = splitrain.simulate(
        scan={"mode": "fixed", "elevation": 90.0, "rays": 30, "gates": 8, "ray_time": 10.0}
    )
    for index, rays in enumerate([slice(0, 12), slice(10, 30)]):
        splitrain.save(splitrain.retrieve(scan.isel(time=rays), drop_spectra=True), tmp_path / f"{index}.nc")
    series = archive.open(tmp_path)
    radar = splitrain.to_pyart(series)
    assert (radar.nsweeps, radar.nrays, radar.scan_type) == (1, 30, "vpt")
    sweep = splitrain.to_xradar(series)["sweep_0"]
    first = xr.load_dataset(tmp_path / "0.nc")
    assert sweep.sizes["time"] == 30 and first.drop_size_distribution.notnull().any()
    np.testing.assert_array_equal(sweep["drop_size_distribution"][:12], first.drop_size_distribution)


def test_unlike_files_are_not_joined(command, scans, serial, small_scan, tmp_path):
    command("retrieve", small_scan, "-o", tmp_path / "other.nc")
    with pytest.raises(splitrain.DataError, match="`range` differs"):
        archive.open([serial, tmp_path / "other.nc"])
    with pytest.raises(splitrain.DataError, match="not a product"):
        archive.open(scans)
