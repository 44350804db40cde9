"""One scan, saved by independent writers in every format, gives one product."""

import gzip
import math
import re
from dataclasses import replace
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import radar_files as files
import scipy.io
from radar_files import FREQUENCY, LIGHT, PRT, QUICK, assert_same, retrieve, run

SCAN = files.simulate()
CONSTANTS = """
[constants]
frequency = "9.4 GHz"
prt = "813.2 us"
radar_constant = 10
noise_power = 8
"""
STATED = """
[coordinates]
time = { start = 2023-05-09T07:46:00Z, step = 0.125 }
range = { start = 0.25, step = 0.125, units = "km" }
azimuth = { start = 20, rate = 20 }
elevation = 30
"""
STORED = """
[coordinates]
time = { variable = "t", units = "datenum" }
range = { variable = "r", units = "km" }
azimuth = { variable = "az", units = "radians" }
elevation = "el"
[constants]
frequency = { variable = "radar.fc", units = "GHz" }
prf = "radar/prf"
radar_constant = 10
noise_power = { variable = "noise", units = "dB" }
"""
BESIDE = {
    "t": 719529 + (files.START + SCAN.time) / 86400,
    "r": SCAN.range / 1000,
    "az": np.radians(SCAN.azimuth),
    "el": 30.0,
    "noise": 10 * np.log10(8),
}
RADAR = {"fc": 9.4, "prf": 1 / PRT}
FLAT = BESIDE | {f"radar/{name}": value for name, value in RADAR.items()}


def describe(samples, rest=STATED + CONSTANTS):
    return f"version = 1\n[samples]\n{samples}\n{rest}"


@pytest.fixture(scope="module")
def expected(splitrain_command, tmp_path_factory):
    return retrieve(
        splitrain_command, files.write_layout(tmp_path_factory.mktemp("layout") / "scan.nc", SCAN), *QUICK
    )


@pytest.fixture
def check(splitrain_command, expected):
    def check(path, description=None, tolerance=1e-4):
        assert_same(retrieve(splitrain_command, path, *QUICK, description=description), expected, tolerance)

    return check


@pytest.mark.parametrize(
    "storage",
    [
        {"format": "NETCDF3_CLASSIC", "unlimited": True, "dtype": "i2"},
        {"format": "NETCDF3_64BIT_DATA", "order": (2, 0, 1), "dtype": "f8"},
        {"format": "NETCDF4"},
        {"format": "NETCDF4", "dtype": ">f4", "endian": "big", "order": (1, 2, 0)},
        {"format": "NETCDF4", "unlimited": True, "dtype": "i4"},
        {"format": "NETCDF4_CLASSIC", "zlib": True, "chunksizes": (4, 3, 50), "fletcher32": True},
    ],
    ids=str,
)
def test_the_layout_in_any_storage(check, tmp_path, storage):
    check(files.write_layout(tmp_path / "scan", SCAN, **storage))


def test_other_units_and_gzip(check, tmp_path):
    path = files.write_layout(tmp_path / "scan.nc", SCAN)
    with netCDF4.Dataset(path, "a") as file:
        for name, values, units in [
            ("range", SCAN.range / 1000, "km"),
            ("azimuth", np.radians(SCAN.azimuth), "rad"),
            ("elevation", np.radians(SCAN.elevation), "radians"),
            ("frequency", 9.4, "GHz"),
            ("prt", 813.2, "microseconds"),
            ("noise_power", 10 * np.log10(8), "dB"),
            ("time", (SCAN.time + 46 * 60) / 3600, "hours since 2023-05-09 09:00:00 +02:00"),
        ]:
            file[name][...], file[name].units = values, units
    path.write_bytes(gzip.compress(path.read_bytes()))
    check(path)


@pytest.mark.parametrize(
    ("name", "values", "units", "complaint"),
    [
        ("range", SCAN.range, "furlongs", "furlongs"),
        ("range", SCAN.range / 1000, "", "look like km"),
        ("azimuth", np.radians(SCAN.azimuth), "", "look like radians"),
        ("frequency", 9.4, "", "frequency"),
        ("prt", 813.2, "", "prt"),
        ("time", SCAN.time, "s", "since"),
        ("I", SCAN.iq.real, "dB", "linear"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubtful_units_are_refused(splitrain_command, tmp_path, name, values, units, complaint):
    path = files.write_layout(tmp_path / "scan.nc", SCAN)
    with netCDF4.Dataset(path, "a") as file:
        file[name][...], file[name].units = values, units
    message = retrieve(splitrain_command, path, status=1)
    assert complaint in message and "scan.nc" in message


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_matlab_5(check, tmp_path, compress, dtype):
    others = {"note": "text", "cells": np.array([1, "a"], object), "empty": [], "radar": RADAR}
    arrays = BESIDE | others | {"iq": SCAN.iq.transpose(2, 1, 0).astype(dtype)}
    scipy.io.savemat(tmp_path / "scan.mat", arrays, do_compression=compress)
    check(tmp_path / "scan.mat", describe('variable = "iq"\naxes = ["pulse", "gate", "ray"]', STORED))


@pytest.mark.parametrize("storage", [{}, {"compression": "gzip"}], ids=str)
def test_matlab_73(check, tmp_path, storage):
    files.write_mat73(tmp_path / "scan.mat", FLAT | {"iq": SCAN.iq}, **storage)
    check(tmp_path / "scan.mat", describe('variable = "iq"\naxes = ["ray", "gate", "pulse"]', STORED))


@pytest.mark.parametrize("array", [SCAN.iq, np.asfortranarray(SCAN.iq.astype(">c16"))], ids=["C", "Fortran"])
def test_npy_with_its_angles_beside_it(check, tmp_path, array):
    np.save(tmp_path / "iq_20230509_074600.npy", array)
    np.save(tmp_path / "iq_20230509_074600_az.npy", SCAN.azimuth)
    rest = STATED.replace("start = 20, rate = 20", 'file = "{stem}_az.npy"')
    rest = rest.replace("start = 2023-05-09T07:46:00Z", 'file_name = "%Y%m%d_%H%M%S"')
    check(tmp_path / "iq_20230509_074600.npy", describe('axes = ["ray", "gate", "pulse"]', rest + CONSTANTS))


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(check, tmp_path, save):
    times = np.datetime64(files.START, "s") + (1000 * SCAN.time).astype("m8[ms]")
    save(
        tmp_path / "scan.npz",
        **FLAT | {"re": SCAN.iq.real.astype("i2"), "im": SCAN.iq.imag, "t": times, "note": "text"},
    )
    rest = STORED.replace(', units = "datenum"', "")
    check(tmp_path / "scan.npz", describe('i = "re"\nq = "im"\naxes = ["ray", "gate", "pulse"]', rest))


@pytest.mark.parametrize("library", ["earliest", "latest"])
def test_hdf5_with_channels_and_attributes(check, tmp_path, library):
    with h5py.File(tmp_path / "scan.h5", "w", libver=library) as file:
        file.create_dataset(
            "raw/iq", data=np.stack([0 * SCAN.iq, SCAN.iq.conj()], axis=1), compression="gzip", shuffle=True
        )
        file["raw"].attrs["wavelength"] = 100 * LIGHT / FREQUENCY
    samples = (
        'variable = "/raw/iq"\naxes = ["ray", "channel", "gate", "pulse"]\nchannel = 1\nflip_velocity = true'
    )
    constants = CONSTANTS.replace(
        'frequency = "9.4 GHz"', 'wavelength = { attribute = "raw/wavelength", units = "cm" }'
    )
    check(tmp_path / "scan.h5", describe(samples, STATED + constants))


def test_an_interleaved_binary_stream_with_record_headers(check, splitrain_command, tmp_path):
    stream = SCAN.iq.transpose(0, 2, 1).reshape(-1, 10)
    records = np.zeros((len(stream) + 5, 2), [("count", ">u4"), ("azimuth", ">f4"), ("iq", ">i2", (10, 2))])
    records["iq"][:-5, 1] = 2 * np.stack([stream.real, stream.imag], axis=-1)
    records["azimuth"][:-5, 1] = 20 + 2.5 * (np.arange(len(stream)) - 31.5) / 64
    (tmp_path / "scan.bin").write_bytes(bytes(100) + records.tobytes())
    samples = """axes = ["pulse", "gate", "iq"]
        shape = [-1, 10, 2]
        interleave = 2
        channel = 1
        pulses_per_ray = 64
        scale = 0.5
        [binary]
        type = "int16"
        byte_order = "big"
        header_bytes = 100
        record_header_bytes = 8
        fields.angle = { type = "float32", at = 4 }"""
    description = describe(samples, STATED.replace("{ start = 20, rate = 20 }", '"angle"') + CONSTANTS)
    check(tmp_path / "scan.bin", description)
    (tmp_path / "cut.bin").write_bytes((tmp_path / "scan.bin").read_bytes()[:-3])
    assert "cut short" in retrieve(splitrain_command, tmp_path / "cut.bin", description=description, status=1)


def test_sweeps_along_an_axis_of_their_own(splitrain_command, tmp_path):
    volume = replace(SCAN, azimuth=np.tile(SCAN.azimuth[:3], 2), elevation=np.repeat([30.0, 45.0], 3))
    expected = retrieve(splitrain_command, files.write_layout(tmp_path / "scan.nc", volume), *QUICK)
    np.savez(tmp_path / "scan.npz", iq=SCAN.iq.reshape(2, 3, 10, 64), az=SCAN.azimuth[:3], el=[30.0, 45.0])
    rest = STATED.replace("{ start = 20, rate = 20 }", '"az"').replace("= 30", '= "el"') + CONSTANTS
    description = describe('variable = "iq"\naxes = ["sweep", "ray", "gate", "pulse"]', rest)
    for found in [
        retrieve(splitrain_command, tmp_path / "scan.npz", *QUICK, description=description),
        retrieve(splitrain_command, files.write_iwrf(tmp_path / "scan.iwrf", volume, sweeps=2), *QUICK),
    ]:
        assert_same(found, expected, 0.01)
        assert found["sweep_start_ray_index"].tolist() == [0, 3] and found["fixed_angle"].tolist() == [30, 45]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("encoding", [1, 2, 3, 4, 5])
def test_iwrf(check, tmp_path, encoding, order):
    # IWRF holds its constants in single precision, and two of its encodings round the samples.
    check(files.write_iwrf(tmp_path / "scan", SCAN, encoding, order), tolerance=0.01)


@pytest.mark.parametrize(
    "mode", [{"alternate": True}, {"phase_mode": 2}, {"phase_mode": 2, "burst": "gates"}], ids=str
)
def test_iwrf_of_alternating_and_magnetron_radars(check, tmp_path, mode):
    check(files.write_iwrf(tmp_path / "scan", SCAN, **mode), tolerance=0.01)


@pytest.mark.parametrize(
    ("mode", "complaint"),
    [({"prf_mode": 2}, "staggered"), ({"stagger": 1.5}, "staggered"), ({"phase_mode": 3}, "phase coding")],
)
def test_iwrf_refusals(splitrain_command, tmp_path, mode, complaint):
    assert complaint in retrieve(
        splitrain_command, files.write_iwrf(tmp_path / "scan", SCAN, **mode), status=1
    )


def test_spectra_in_decibels_and_as_densities(splitrain_command, tmp_path):
    power = (abs(np.fft.fftshift(np.fft.ifft(SCAN.iq.reshape(6, 10, 2, 32)), axes=-1)) ** 2).mean(axis=2)
    step = LIGHT / FREQUENCY / (2 * PRT * 32)
    rest = f"{STATED}velocity = {{ start = {-16 * step}, step = {step} }}\n{CONSTANTS}averages = 2"
    expected = retrieve(
        splitrain_command, files.write_layout(tmp_path / "scan.nc", SCAN), *QUICK, "--cpi", 32
    )
    for units, values in [("1", power), ("dB", 10 * np.log10(power)), ("mW/(m/s)", power / step)]:
        np.save(tmp_path / "scan.npy", values)
        description = describe(f'axes = ["ray", "gate", "velocity"]\nunits = "{units}"', rest)
        found = retrieve(splitrain_command, tmp_path / "scan.npy", *QUICK, description=description)
        np.testing.assert_allclose(found["fall_velocity"], expected["fall_velocity"], atol=0.01)
    np.save(tmp_path / "bare.npy", 10 * np.log10(power))
    description = describe('axes = ["ray", "gate", "velocity"]', rest)
    assert "in dB" in retrieve(splitrain_command, tmp_path / "bare.npy", description=description, status=1)


def test_the_printed_description_reads_the_file(check, splitrain_command, tmp_path):
    arrays = {
        "echo": SCAN.iq.transpose(1, 2, 0),
        "az": SCAN.azimuth,
        "elev": 30.0,
        "range_m": SCAN.range,
        "t": SCAN.time,
    }
    scipy.io.savemat(
        tmp_path / "scan.mat", arrays | {"fc": FREQUENCY, "prt": PRT, "noise": 8, "radar_constant": 10}
    )
    listing = run(splitrain_command, "info", tmp_path / "scan.mat").stdout
    template = run(splitrain_command, "info", tmp_path / "scan.mat", "--template").stdout
    assert re.search(r"echo +complex float32 +\(10, 64, 6\)", listing) and template in listing
    check(
        tmp_path / "scan.mat",
        template.replace('variable = "t"', f'variable = "t", units = "{files.TIME_UNITS}"'),
    )


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (("axes", "axis"), "line 3"),
        (("version = 1", "version = 2"), "version 2"),
        (("rate", "speed"), "`speed`"),
    ],
)
def test_a_wrong_description_is_bad_usage(splitrain_command, tmp_path, change, complaint):
    np.save(tmp_path / "scan.npy", SCAN.iq)
    description = describe('axes = ["ray", "gate", "pulse"]').replace(*change)
    assert complaint in retrieve(splitrain_command, tmp_path / "scan.npy", description=description, status=2)


def beat_signal(slope, rays=12, pulses=100, samples=128, bandwidth=5e6, drops=6000):
    """What a mixer makes of the transmitted ramp and the drops' echoes of it, and the rain's dBZ."""
    random = np.random.default_rng(3)
    spacing, near, far = LIGHT / (2 * bandwidth), 300, 1700
    reflectivity = files.N0 * math.gamma(files.ETA + 7) / files.SLOPE ** (files.ETA + 7)
    ramp = slope * bandwidth * (np.arange(samples) / samples - 0.5)
    stream = []
    for _ in range(rays):
        distance = random.uniform(near, far, drops)
        power = (
            reflectivity
            / 10 ** (files.RADAR_CONSTANT / 10)
            * (1000 / distance) ** 2
            * (far - near)
            / (drops * spacing)
        )
        tones = np.sqrt(power)[:, None] * np.exp(4j * np.pi * distance[:, None] * ramp / LIGHT)
        stream.append(files.echoes(random, distance, pulses).conj().T @ tones)
    stream = np.concatenate(stream)
    noise = random.normal(0, np.sqrt(files.NOISE * samples / 2), (2, *stream.shape))
    return stream + noise[0] + 1j * noise[1], 10 * np.log10(reflectivity)


@pytest.mark.parametrize(
    ("slope", "record", "keys"),
    [
        (1, lambda beat: np.sqrt(2) * beat.real, 'ramp = "up"'),
        (-1, lambda beat: np.sqrt(2) * beat.real, 'ramp = "down"'),
        (1, lambda beat: beat, 'ramp = "up"'),
        (1, np.conj, 'sideband = "negative"'),
    ],
    ids=["real", "falling", "complex", "other sideband"],
)
def test_fmcw_gives_its_truth_back(splitrain_command, tmp_path, slope, record, keys):
    beat, dbz = beat_signal(slope)
    both = np.stack([record(beat), np.zeros(beat.shape)], axis=1).reshape(-1, beat.shape[1])
    path = tmp_path / "20230509_074600.mat"
    scipy.io.savemat(path, {"beat": both, "bandwidth": 5e6})
    shipped = (Path(__file__).parents[2] / "examples/radars/mesewi.toml").read_text()
    description = (
        shipped.replace("# interleave", "interleave").replace("# channel", "channel") + "radar_constant = 10"
    )
    if "sideband" in keys:
        assert "sideband" in retrieve(splitrain_command, path, description=description, status=1)
    found = retrieve(
        splitrain_command,
        path,
        "--method",
        "paper",
        "--n0",
        8000,
        "--noise-power",
        0.1,
        description=description.replace('ramp = "up"', keys),
    )
    np.testing.assert_allclose(found["range"][:2], np.array([1, 2]) * LIGHT / 1e7)
    np.testing.assert_allclose(np.diff(found["azimuth"]), 30 * 100 * PRT, rtol=1e-4)
    rain = (found["range"] > 450) & (found["range"] < 1550)
    for name, truth, bound in [
        ("reflectivity", dbz, 0.7),
        ("radial_wind", files.WIND, 0.2),
        ("fall_velocity", files.FALL, 0.3),
    ]:
        assert np.sqrt(np.mean((found[name][:, rain] - truth) ** 2)) < bound, name


def test_mrr_pro_raw_spectra_are_calibrated(splitrain_command, shared, tmp_path):
    """The maker's spectra, turned back into counts with a noise floor and stored in another order."""
    original = shared / "data/mrrpro/20230323_101000.nc"
    with netCDF4.Dataset(original) as source, netCDF4.Dataset(tmp_path / "raw.nc", "w") as file:
        for name, dimension in source.dimensions.items():
            file.createDimension(name, 6 if name == "time" else len(dimension))
        gain = (
            source["calibration_constant"][...]
            * np.arange(128) ** 2
            * 50
            / (1e20 * source["transfer_function"][:])
        )
        counts = np.ma.filled(10 ** (source["spectrum_reflectivity"][30:36] / 10) / gain[:, None], 0)
        floor = np.random.default_rng(1).gamma(244, 1 / 244, counts.shape) * 1e-4 * counts[:, 3:12].max()
        made = {
            "spectrum_reflectivity": 10 * np.log10(counts + floor)[:, ::-1],
            "index_spectra": 127 - np.arange(128),
        }
        for name in ["time", "range", "transfer_function", "calibration_constant", *made]:
            stored = source[name]
            variable = file.createVariable(
                name.replace("reflectivity", "raw"), stored.dtype, stored.dimensions
            )
            variable[...] = made.get(name, stored[30:36] if name == "time" else stored[...])
            variable.units = getattr(stored, "units", "")
        makers = source["Zea"][30:36, 3:12]
    found = retrieve(splitrain_command, tmp_path / "raw.nc", "--pool", 1, "--method", "gamma")
    np.testing.assert_allclose(found["reflectivity"][:, 3:12], makers, atol=0.3)


def test_rising_rain_gets_a_warning_and_the_switch_mends_it(splitrain_command, tmp_path):
    upright = replace(files.simulate(rays=48), azimuth=7.5 * np.arange(48))
    expected = retrieve(splitrain_command, files.write_layout(tmp_path / "right.nc", upright), *QUICK)
    scan = files.write_layout(tmp_path / "wrong.nc", replace(upright, iq=upright.iq.conj()))
    arguments = ["retrieve", scan, "-o", tmp_path / "rain.nc", *QUICK]
    assert "--flip-velocity" in run(splitrain_command, *arguments).stderr
    assert "--flip-velocity" not in run(splitrain_command, *arguments, "--flip-velocity").stderr
    assert_same(files.read(tmp_path / "rain.nc"), expected)
