"""`info` and `retrieve` agree on what can be retrieved, and a refusal says all that is wrong."""

import gzip
import re
import sys

import h5py
import netCDF4
import numpy as np
import pytest
import radar_files as files
from radar_files import QUICK, assert_same, retrieve, run

SCAN = files.simulate()
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")


def edited(path, **changes):
    with netCDF4.Dataset(files.write_layout(path, SCAN), "a") as file:
        for name, change in changes.items():
            if isinstance(change, str):
                file[name].units = change
            else:
                file[name][...] = change
    return path


@pytest.mark.parametrize(
    "changes",
    [
        {"range": "furlongs", "time": "s", "frequency": "m", "azimuth": "turns"},
        {"range": SCAN.range[::-1], "elevation": 400},
        {"frequency": 9.4, "prt": 813.2, "radar_constant": 1e4},
        {"range": "furlongs", "frequency": np.nan, "prt": 813.2},
    ],
    ids=["units", "axes", "constants", "mixed"],
)
def test_every_fault_is_named_at_once(splitrain_command, tmp_path, changes):
    path = edited(tmp_path / "scan.nc", **changes)
    refusal = retrieve(splitrain_command, path, status=1)
    listing = run(splitrain_command, "info", path).stdout
    assert all(name in refusal for name in changes), refusal
    assert "ready" not in listing and re.search("^missing", listing, re.MULTILINE)


def test_info_finds_samples_that_cannot_be_read(splitrain_command, tmp_path):
    path = files.write_layout(tmp_path / "scan.nc", SCAN, "NETCDF4", zlib=True, chunksizes=(1, 10, 64))
    assert "ready" in run(splitrain_command, "info", path).stdout
    with h5py.File(path, "r+") as file:
        file["Q"].id.write_direct_chunk((5, 0, 0), bytes(40))
    listing = run(splitrain_command, "info", path).stdout
    assert "ready" not in listing and "damaged" in listing


def test_constants_take_units_in_flags_and_configurations(splitrain_command, tmp_path):
    expected = retrieve(splitrain_command, edited(tmp_path / "right.nc"), *QUICK)
    path = edited(tmp_path / "wrong.nc", frequency=3e9, prt=1e-3, radar_constant=-3)
    (tmp_path / "settings.toml").write_text('prt = "813.2 us"\nradar_constant = "10dB"')
    flags = ["--frequency", "9.4GHz", "--config", tmp_path / "settings.toml"]
    assert_same(retrieve(splitrain_command, path, *QUICK, *flags), expected)
    assert "GHz" in retrieve(splitrain_command, tmp_path / "scan.nc", "--frequency", "3cm", status=2)


def test_times_that_are_not_numbers_get_a_remedy(splitrain_command, tmp_path):
    files.write_mat73(tmp_path / "scan.mat", {"iq": SCAN.iq, "t": np.zeros(6)})
    with h5py.File(tmp_path / "scan.mat", "r+") as file:
        file["t"].attrs["MATLAB_class"] = np.bytes_("datetime")
    description = """version = 1
        samples = { variable = "iq", axes = ["ray", "gate", "pulse"] }
        coordinates = { time = "t", range = { start = 250, step = 125 }, elevation = 90 }"""
    assert "posixtime(t)" in retrieve(
        splitrain_command, tmp_path / "scan.mat", description=description, status=1
    )


def refusal_within(megabytes, command, path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2)

    product = path.with_name("product.nc")
    return run(command, "retrieve", path, "-o", product, "--threads", 2, status=1, preexec_fn=limit).stderr


@on_linux
def test_a_retrieval_too_large_for_the_memory_says_what_it_needs(splitrain_command, tmp_path):
    with netCDF4.Dataset(tmp_path / "scan.nc", "w") as file:
        for name, length, units in [
            ("time", 4000, files.TIME_UNITS),
            ("range", 1000, "m"),
            ("velocity", 8, "m/s"),
        ]:
            file.createDimension(name, length)
            variable = file.createVariable(name, "f8", (name,))
            variable[:], variable.units = 2.0 * np.arange(1, length + 1), units
        file.createVariable("spectrum", "f4", ("time", "range", "velocity"), zlib=True)
        file.createVariable("elevation", "f4")[...] = 90
        file.frequency, file.averages = 24e9, 10
    assert re.search(r"needs about \d+ MB", refusal_within(800, splitrain_command, tmp_path / "scan.nc"))


@on_linux
def test_a_gzip_too_large_for_the_memory_says_what_it_needs(splitrain_command, tmp_path):
    (tmp_path / "scan.gz").write_bytes(gzip.compress(bytes(1 << 20), compresslevel=1) * 300)
    assert re.search(r"needs about \d+ MB", refusal_within(250, splitrain_command, tmp_path / "scan.gz"))
