"""A tree of files as one record, as one product a day, and under `watch`."""

import gzip
import json
import shutil
import subprocess
import time

import h5py
import netCDF4
import numpy as np
import pytest
import splitrain
import xarray as xr
from test_cloud_radars import chirped

pytestmark = pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")

RADAR = {"frequency": 24.23e9, "prt": 256e-6, "pulses": 64, "output": "spectra", "averages": 20}


def profiler(rays, start="2024-03-08T23:55:00Z", gates=6, ray_time=10.0):
    scan = {"mode": "fixed", "elevation": 90.0, "first_range": 70.0, "gate_spacing": 35.0}
    scan |= {"rays": rays, "gates": gates, "ray_time": ray_time, "start": start}
    simulated = splitrain.simulate(radar=RADAR, scan=scan)
    return simulated.drop_vars([name for name in simulated if name.startswith("true_")])


@pytest.fixture(scope="module")
def record():
    """Ten minutes on both sides of midnight."""
    return profiler(60)


def write_tree(folder, record, pieces):
    """The pieces of the record, under names that run against time, with a log in each folder."""
    for index, rays in enumerate(pieces):
        day = folder / "202403" / f"day{index % 2}"
        day.mkdir(parents=True, exist_ok=True)
        record.isel(time=rays).to_netcdf(day / f"{9 - index}.nc")
        (day / "radar.log").write_text("started\n")
    return folder


def assert_same_values(found, expected):
    assert expected.fall_velocity.notnull().mean() > 0.5
    xr.testing.assert_equal(found, expected)


def test_where_files_are_cut_makes_no_difference(command, record, tmp_path):
    pieces = [slice(0, 1), slice(1, 9), slice(9, 31), slice(25, 40), slice(25, 40), slice(39, 60)]
    tree = write_tree(tmp_path / "tree", record, pieces)
    record.to_netcdf(tmp_path / "whole.nc")
    command("retrieve", tmp_path / "whole.nc", "-o", tmp_path / "expected.nc", "--drop-spectra")
    flags = ["--recursive", "--merge", "--drop-spectra", "-o", tree / "day.nc"]
    notes = command("retrieve", tree, *flags).stderr
    assert "radar.log" in notes and "22 repeated ray(s)" in notes
    assert_same_values(xr.load_dataset(tree / "day.nc"), xr.load_dataset(tmp_path / "expected.nc"))
    # The product now lies among the inputs.
    assert "already done" in command("retrieve", tree, *flags, "--skip-done").stderr
    assert "only subfolders" in command("retrieve", tree / "202403", "-o", tmp_path / "out", status=1).stderr


def test_bad_and_unlike_files_are_named_and_leave_a_gap(command, record, tmp_path):
    tree = write_tree(tmp_path / "tree", record, [slice(0, 20), slice(40, 60)])
    profiler(5, "2024-03-08T23:50:00Z", gates=7).to_netcdf(tree / "other.nc")
    record.isel(time=slice(20, 25)).to_netcdf(tree / "cut.nc")
    (tree / "cut.nc").write_bytes((tree / "cut.nc").read_bytes()[:3000])
    # Damage among the compressed samples, which shows only when they are read.
    record.isel(time=slice(25, 40)).to_netcdf(tree / "rotten.nc", encoding={"spectrum": {"zlib": True}})
    with h5py.File(tree / "rotten.nc") as file:
        chunk = file["spectrum"].id.get_chunk_info(0)
    with open(tree / "rotten.nc", "r+b") as file:
        file.seek(chunk.byte_offset)
        file.write(bytes(200))
    xr.Dataset({"counts": ("time", [1, 2])}, {"time": [0, 1]}).to_netcdf(tree / "gauge.nc")

    notes = command("retrieve", tree, "-r", "--merge", "-o", tmp_path / "day.nc", status=1).stderr
    assert "3 of 6 files were left out" in notes and "7 gates" in notes
    merged = xr.load_dataset(tmp_path / "day.nc")
    assert all(name in merged.attrs["warnings"] for name in ["other.nc", "cut.nc", "rotten.nc"])
    assert_same_values(merged, splitrain.retrieve(record.isel(time=np.r_[0:20, 40:60])))
    assert merged.rain_total_coverage.max() <= 2 / 3 + 1e-6


def test_files_of_different_calibration_are_brought_to_one(record):
    late = record.isel(time=slice(30, None))
    late = late.assign(
        spectrum=late.spectrum * 4,
        noise_power=late.noise_power * 4,
        radar_constant=late.radar_constant - 10 * np.log10(4),
    )
    merged = splitrain.retrieve([late, record.isel(time=slice(30))], merge=True)
    np.testing.assert_allclose(merged.reflectivity, splitrain.retrieve(record).reflectivity, atol=0.01)


def test_range_segments_are_merged_with_their_axes():
    whole = xr.decode_cf(chirped())
    merged = splitrain.retrieve([whole.isel(time=slice(1, None)), whole.isel(time=[0])], merge=True, pool=1)
    assert merged.velocity.notnull().all() and merged.equals(splitrain.retrieve(whole, pool=1))


def test_scans_stay_sweeps(small_scan):
    first = splitrain.open(small_scan).isel(range=slice(10))
    second = first.assign_coords(time=first.time + np.timedelta64(5, "m"))
    merged = splitrain.retrieve([second, first], merge=True)
    assert list(merged.sweep_start_ray_index) == [0, 72]
    one = splitrain.retrieve(xr.concat([first, second], "time", data_vars="minimal"), sweep=1)
    np.testing.assert_array_equal(one.time, merged.time[72:])


def test_one_product_a_day(command, record, tmp_path):
    tree = write_tree(tmp_path / "tree", record, [slice(0, 20), slice(20, 45), slice(45, 60)])
    flags = ["--recursive", "--daily", "-o", tmp_path / "days", "--skip-done"]
    command("retrieve", tree, *flags)
    assert sorted(path.name for path in (tmp_path / "days").iterdir()) == ["20240308.nc", "20240309.nc"]
    expected = splitrain.retrieve(record.sel(time="2024-03-09"))
    assert_same_values(xr.load_dataset(tmp_path / "days/20240309.nc"), expected)
    (tree / "202403/day0/7.nc").unlink()
    assert "1 retrieved, 1 skipped" in command("retrieve", tree, *flags).stderr


def test_times_and_ranges_are_chosen(command, record, tmp_path):
    tree = write_tree(tmp_path / "tree", record, [slice(0, 20), slice(20, 45), slice(45, 60)])
    part = [
        "--from",
        "2024-03-09T00:57+01:00",
        "--to",
        "2024-03-09T00:01",
        "--min-range",
        100,
        "--max-range",
        200,
    ]
    command("retrieve", tree, "-r", "--merge", "-o", tmp_path / "part.nc", *part)
    expected = splitrain.retrieve(record.sel(time=slice("2024-03-08T23:57:00", "2024-03-09T00:01:00")))
    assert_same_values(xr.load_dataset(tmp_path / "part.nc"), expected.sel(range=slice(100, 200)))
    assert "2 retrieved" in command("retrieve", tree, "-r", "-o", tmp_path / "each", *part).stderr
    late = command(
        "retrieve", tree, "-r", "--merge", "-o", tmp_path / "none.nc", "--from", "2025-01-01", status=1
    )
    assert "2024-03-08T23:55" in late.stderr
    command("retrieve", tree, "-r", "--merge", "-o", tmp_path / "none.nc", "--from", "noon", status=2)


def test_the_rain_total_counts_good_records_only(record):
    product = splitrain.retrieve(record.isel(time=np.r_[0:20, 40:60]), min_snr=-100)
    good = product.rain_rate.where(product.quality_flag == 0)
    assert good.notnull().mean() > 0.5
    np.testing.assert_allclose(product.rain_total, good.sum("time", min_count=1) * 10 / 3600, rtol=1e-5)
    np.testing.assert_allclose(product.rain_total_coverage, good.count("time") / 60, rtol=1e-5)
    flagged = splitrain.retrieve(record, min_snr=100)
    assert flagged.rain_total.isnull().all() and not flagged.rain_total_coverage.any()
    np.testing.assert_allclose(
        flagged.rain_total_flagged, flagged.rain_rate.sum("time") * 10 / 3600, rtol=1e-5
    )


def test_a_measured_mrr_pro_file_in_pieces(command, shared, tmp_path):
    path = shared / "data/mrrpro/20230323_101000.nc"
    whole = xr.load_dataset(path, decode_cf=False)
    for index, rays in enumerate([slice(0, 1), slice(1, 3), slice(3, 37), slice(30, None)]):
        whole.isel(time=rays).to_netcdf(tmp_path / f"{index}.nc")
    assert splitrain.retrieve(tmp_path, merge=True).equals(splitrain.retrieve(path))


def test_xradars_metek_dataset(shared, tmp_path):
    raw = gzip.decompress((shared / "data/mrr2/0308.raw.gz").read_bytes())
    (tmp_path / "0308.raw").write_bytes(b"".join(raw.splitlines(keepends=True)[: 67 * 12]))
    dataset = xr.open_dataset(str(tmp_path / "0308.raw"), engine="metek")
    assert splitrain.retrieve(dataset).equals(splitrain.retrieve(tmp_path / "0308.raw"))
    with pytest.raises(splitrain.DataError, match="RAW file"):
        splitrain.retrieve(dataset.rename(raw_spectra_counts="spectral_reflectivity"))


def test_watch_follows_a_tree_and_a_growing_file(splitrain_command, command, tmp_path):
    # Five hours, so that an hour and a quarter is a small part.
    day = profiler(153, "2024-03-08T00:00:00Z", gates=4, ray_time=120.0)
    tree, out, log = tmp_path / "tree", tmp_path / "tree/products", tmp_path / "log"
    for name in ["202403", "202503"]:
        (tree / name).mkdir(parents=True)
        (tree / name / "radar.log").write_text("started\n")

    def write(rays, folder="202403"):
        day.isel(time=slice(rays)).to_netcdf(tmp_path / "next.nc", format="NETCDF3_64BIT")
        shutil.move(tmp_path / "next.nc", tree / folder / "0308.nc")

    def wait_for_line(count):
        deadline = time.monotonic() + 120
        while len(lines := log.read_text().split("\n")[:-1]) < count:
            assert time.monotonic() < deadline and process.poll() is None
            time.sleep(0.005)
        return json.loads(lines[count - 1])

    write(150)
    arguments = ["watch", tree, "--recursive", "-o", out, "--json", "--settle", 0.1, "--patience", 3]
    with open(log, "w") as lines:
        process = subprocess.Popen([splitrain_command, *map(str, arguments)], stdout=lines)
    try:
        assert wait_for_line(1)["provisional"] is False
        earlier = xr.load_dataset(out / "202403_0308.nc")
        write(153)
        assert wait_for_line(2)["provisional"] is True
        with netCDF4.Dataset(out / "202403_0308.nc") as spliced:
            assert len(spliced["time"]) == 153 and len(spliced["sweep_number"]) == 1
            np.testing.assert_array_equal(spliced["velocity"][:140].filled(np.nan), earlier.velocity[:140])
        assert wait_for_line(3)["provisional"] is False
        write(10, "202503")
        assert wait_for_line(4)["product"].endswith("202503_0308.nc")
    finally:
        process.terminate()
        process.wait()
    command("retrieve", tree / "202403/0308.nc", "-o", tmp_path / "expected.nc")
    assert (out / "202403_0308.nc").read_bytes() == (tmp_path / "expected.nc").read_bytes()
    assert "2 skipped" in command("retrieve", tree, "-r", "-o", out, "--skip-done").stderr
