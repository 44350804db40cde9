"""Opening and retrieving in Python, against the command line."""

import pickle
import signal
import subprocess
import sys
import sysconfig
import threading
import tracemalloc
from datetime import timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
import splitrain
import xarray as xr

pytestmark = pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")


@pytest.fixture(scope="module")
def scan(small_scan):
    return splitrain.open(small_scan)


@pytest.fixture(scope="module")
def product(scan):
    return splitrain.retrieve(scan)


def assert_same(product, other):
    assert product.fall_velocity.count() > 0
    xr.testing.assert_equal(product, other)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("synthetic/sector.nc", {"method": "paper", "n0": 8000}),
        ("synthetic/sector.nc", {"freezing_level": np.float32(500), "overlap": True}),
        ("mrr2/0308.raw.gz", {}),
        ("mrrpro/20230323_101000.nc", {}),
    ],
)
def test_the_numbers_are_those_of_the_command(command, shared, tmp_path, name, options):
    path = shared / "data" / name
    flags = [f"--{key.replace('_', '-')}={str(value).lower()}" for key, value in options.items()]
    command("retrieve", path, "-o", tmp_path / "a.nc", *flags)
    written = xr.load_dataset(tmp_path / "a.nc", decode_timedelta=False)
    product = splitrain.retrieve(splitrain.open(path), **options)
    assert_same(product, written)
    assert product.attrs["comment"] == written.attrs["comment"]


def test_a_file_and_what_xarray_reads_from_it_agree(small_scan, scan, product):
    assert_same(splitrain.retrieve(small_scan), product)
    for decode in (True, False):
        assert_same(splitrain.retrieve(xr.load_dataset(small_scan, decode_cf=decode)), product)
    np.testing.assert_array_equal(scan.Q, xr.load_dataset(small_scan).Q)


@pytest.mark.parametrize(
    "arrange",
    [
        np.asfortranarray,
        lambda values: values.astype(">f8"),
        lambda values: values[::-1].copy()[::-1],
        lambda values: np.repeat(values, 2, axis=1)[:, ::2],
    ],
)
def test_own_arrays_may_lie_in_memory_in_any_way(scan, product, arrange):
    own = scan.assign({name: (scan[name].dims, arrange(scan[name].values)) for name in "IQ"})
    assert_same(splitrain.retrieve(own), product)


def test_axes_are_found_by_name_and_units_are_converted(scan, product):
    own = scan.transpose("pulse", "time", "range").assign(
        frequency=((), 9.4, {"units": "GHz"}), prt=np.timedelta64(813_200, "ns"), note="not a number"
    )
    np.testing.assert_allclose(splitrain.retrieve(own).fall_velocity, product.fall_velocity, atol=1e-2)


def test_times_may_have_a_zone(scan, product):
    local = scan.indexes["time"].tz_localize("UTC").tz_convert(timezone(timedelta(hours=2)))
    assert_same(splitrain.retrieve(scan.assign_coords(time=local)), product)


def test_samples_are_not_copied():
    scan = splitrain.simulate(scan={"rays": 8, "gates": 10}, radar={"pulses": 5000})
    assert np.may_share_memory(scan.I.values, scan.Q.values)
    tracemalloc.start()
    splitrain.retrieve(scan.transpose("range", "pulse", "time"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < scan.I.nbytes / 2


def test_the_engine_reads_any_selection_lazily(small_scan, scan):
    lazy = xr.open_dataset(small_scan, engine="splitrain", drop_variables="true_velocity")
    assert not lazy.I.variable._in_memory and "true_velocity" not in lazy
    for time in [3, -1, slice(5, 60, 7), slice(None, None, -3), slice(4, 4), [9, 2, 30]]:
        xr.testing.assert_identical(lazy.Q.isel(time=time, pulse=2), scan.Q.isel(time=time, pulse=2))
    assert xr.open_dataset(small_scan, engine="splitrain", decode_times=False).time.dtype == float
    chunked = xr.open_dataset(small_scan, engine="splitrain", chunks={"time": 25})
    xr.testing.assert_identical(pickle.loads(pickle.dumps(chunked)).compute(), scan)


def test_a_radar_description_serves_open_and_retrieve(scan, product, tmp_path):
    scan.rename(I="re", Q="im").to_netcdf(tmp_path / "own.nc")
    radar = tmp_path / "radar.toml"
    radar.write_text('version = 1\n[samples]\ni = "re"\nq = "im"\n')
    assert_same(splitrain.retrieve(splitrain.open(tmp_path / "own.nc", radar=radar)), product)
    assert_same(splitrain.retrieve(xr.load_dataset(tmp_path / "own.nc"), radar=radar), product)


def test_options_override_a_configuration(scan, tmp_path):
    (tmp_path / "a.toml").write_text('method = "paper"\nn0 = 100.0\n')
    configured = splitrain.retrieve(scan, config=tmp_path / "a.toml", n0=8000)
    assert_same(configured, splitrain.retrieve(scan, method="paper", n0=8000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metod": "paper"}, "unknown option `metod`"),
        ({"method": "best"}, "option `method`"),
        ({"pool": 2.5}, "option `pool`"),
        ({"pool": 0}, "pool"),
        ({"n0": object()}, "option `n0`"),
    ],
)
def test_a_wrong_option_is_an_error(scan, options, message):
    with pytest.raises(splitrain.SettingsError, match=message):
        splitrain.retrieve(scan, **options)


def test_errors_have_the_commands_words(command, small_scan, scan, tmp_path):
    (tmp_path / "cut.nc").write_bytes(small_scan.read_bytes()[:100_000])
    for name, kind in [("cut.nc", splitrain.DataError), ("absent.nc", FileNotFoundError)]:
        printed = command("retrieve", tmp_path / name, "-o", tmp_path / "a.nc", status=1).stderr
        with pytest.raises(kind) as raised:
            splitrain.open(tmp_path / name)
        assert printed == f"error: {raised.value}\n"
    with pytest.raises(splitrain.DataError, match="`Q` is missing"):
        splitrain.retrieve(scan.drop_vars("Q"))
    with pytest.raises(splitrain.DataError, match="`I` holds complex"):
        splitrain.retrieve(scan.assign(I=scan.I + 1j * scan.Q))
    with pytest.raises(splitrain.DataError, match="no whole ray"):
        splitrain.retrieve(scan.isel(time=slice(0)))


def test_a_warning_points_at_the_caller(scan):
    with pytest.warns(splitrain.SplitrainWarning, match="(?i)n0") as caught:
        splitrain.retrieve(scan, method="paper")
    assert caught[0].filename == __file__


def test_other_threads_run_meanwhile(scan):
    ticks, inside, done = [], [], threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(len(inside))

    def note(frame, event, function):
        if function is splitrain._native.retrieve:
            inside.append(event)

    thread = threading.Thread(target=tick)
    thread.start()
    sys.setprofile(note)
    try:
        splitrain.retrieve(scan, threads=1)
    finally:
        sys.setprofile(None)
        done.set()
        thread.join()
    # Were the GIL held, the other thread could tick only once on either side of the call.
    assert ticks.count(1) > 2


def run_python(code, *arguments):
    return subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, text=True, timeout=300
    )


def test_ctrl_c_interrupts_and_the_work_stops():
    done = run_python("""
import os, signal, threading, time, numpy, splitrain
scan = splitrain.simulate(scan={"mode": "fixed", "rays": 200, "gates": 100})
scan = scan.isel(time=numpy.arange(2000) % 200).assign_coords(time=numpy.arange(2000).astype("M8[s]"))
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    splitrain.retrieve(scan, likelihood="exact", threads=1)
except KeyboardInterrupt:
    before = -1
    start = time.process_time()
    while time.process_time() - before > 0.005:
        before = time.process_time()
        time.sleep(0.3)
    print(time.process_time() - start)
""")
    # The whole retrieval of these 200,000 gates takes many times as much of the processor.
    assert float(done.stdout) < 3, done.stderr


@pytest.mark.skipif(not hasattr(signal, "SIGCHLD"), reason="needs fork")
def test_a_forked_process_can_retrieve(small_scan):
    code = """
import multiprocessing, sys, splitrain
def count(path):
    return int(splitrain.retrieve(splitrain.open(path)).fall_velocity.count())
here = count(sys.argv[1])
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(count, sys.argv[1:]) == here > 0)
"""
    assert run_python(code, small_scan).stdout == "True\n"


def test_the_package_provides_the_command(small_scan):
    installed = Path(sysconfig.get_path("scripts")) / "splitrain"
    version = subprocess.run([installed, "--version"], capture_output=True, text=True)
    assert version.stdout == f"splitrain {splitrain.__version__}\n"
    assert subprocess.run([installed, "retrieve", small_scan], capture_output=True).returncode == 2
    assert run_python("import sys, splitrain.__main__; print('xarray' in sys.modules)").stdout == "False\n"


def test_every_public_name_is_documented():
    assert all(getattr(splitrain, name).__doc__ for name in splitrain.__all__)
