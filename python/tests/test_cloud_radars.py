"""Spectra as cloud radars store them: an axis for each chirp, and rows behind an index."""

import struct

import netCDF4
import numpy as np
import pytest
import radar_files as files
import splitrain
import xarray as xr
from radar_files import QUICK, retrieve, run

RAYS, RANGE = 3, 300.0 + 50 * np.arange(6)
# The first gate, the bins, the Nyquist velocity and the averages of each chirp.
CHIRPS = [(0, 64, 10.0, 20), (4, 32, 8.0, 40)]
CHIRP_OF_GATE = [0, 0, 0, 0, 1, 1]


def axis(bins, nyquist):
    return nyquist * (2 * np.arange(bins) / bins - 1)


def spectra(bins, nyquist, averages, gates, seed=0):
    """A peak at -5 m/s over a noise floor."""
    mean = 0.01 + np.exp(-0.5 * (axis(bins, nyquist) + 5) ** 2)
    return (mean * np.random.default_rng(seed).gamma(averages, 1 / averages, (RAYS, gates, bins))).astype(
        "f4"
    )


NEAR, FAR = spectra(*CHIRPS[0][1:], gates=4), spectra(*CHIRPS[1][1:], gates=2)


def padded(values, before):
    after = 64 - before - values.shape[-1]
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(before, after)], constant_values=np.nan)


def layout(spectrum, velocity, gates=slice(None), **more):
    return xr.Dataset(
        {"spectrum": (("time", "range", "bin"), spectrum), "velocity": velocity, **more},
        coords={
            "time": ("time", 10.0 * np.arange(RAYS), {"units": files.TIME_UNITS}),
            "range": ("range", RANGE[gates], {"units": "m"}),
        },
    ).assign(elevation=90.0, frequency=35e9, radar_constant=10.0)


def chirped(before=0, by_chirp=False):
    spectrum = np.concatenate([NEAR, padded(FAR, before)], axis=1)
    axes, averages = np.stack([axis(64, 10), padded(axis(32, 8), before)]), np.array([20, 40])
    if by_chirp:
        starts = ("chirp", [0, 4])
        return layout(
            spectrum, (("chirp", "bin"), axes), averages=("chirp", averages), chirp_start_indices=starts
        )
    return layout(
        spectrum, (("bin", "range"), axes[CHIRP_OF_GATE].T), averages=("range", averages[CHIRP_OF_GATE])
    )


@pytest.mark.parametrize("stored", [{}, {"before": 16}, {"before": 16, "by_chirp": True}], ids=str)
def test_each_chirp_is_retrieved_as_it_would_be_alone(splitrain_command, tmp_path, stored):
    chirped(**stored).to_netcdf(tmp_path / "chirped.nc")
    flags = (*QUICK, "--max-attenuation", 0)
    whole = retrieve(splitrain_command, tmp_path / "chirped.nc", *flags)
    for gates, spectrum, (_, bins, nyquist, averages) in zip(
        [slice(4), slice(4, 6)], [NEAR, FAR], CHIRPS, strict=True
    ):
        layout(spectrum, ("bin", axis(bins, nyquist)), gates, averages=averages).to_netcdf(
            tmp_path / "one.nc"
        )
        alone = retrieve(splitrain_command, tmp_path / "one.nc", *flags)
        np.testing.assert_allclose(whole["velocity"][:, gates], -5, atol=0.3)
        for name in ["reflectivity", "velocity", "spectrum_width"]:
            np.testing.assert_allclose(whole[name][:, gates], alone[name], atol=1e-4, err_msg=name)
    listing = run(splitrain_command, "info", tmp_path / "chirped.nc").stdout
    assert "gates 4 to 5, 32 bins" in listing and "40 averages" in listing and "ready" in listing


def test_segments_come_through_python_unchanged(tmp_path):
    chirped(before=16, by_chirp=True).to_netcdf(tmp_path / "chirped.nc")
    found = splitrain.open(tmp_path / "chirped.nc")
    expected = chirped()
    for name in ["spectrum", "velocity", "averages"]:
        np.testing.assert_array_equal(found[name], expected[name].transpose(*found[name].dims))


def test_an_axis_that_changes_with_time_is_refused_as_such(splitrain_command, tmp_path):
    axes = np.outer(1 + np.arange(RAYS), axis(64, 10))
    layout(NEAR, (("time", "bin"), axes), slice(4), averages=20).to_netcdf(tmp_path / "scan.nc")
    assert "one for each gate" in retrieve(splitrain_command, tmp_path / "scan.nc", status=1)


def write_arm(path, is_cfradial, first_index=0):
    """The spectra of `NEAR` in dBm, in another order and without one gate."""
    rows = np.random.default_rng(1).permutation(RAYS * 4).reshape(RAYS, 4)
    rows[0] = np.sort(rows[0])
    stored = np.empty((rows.size, 64))
    stored[rows] = 10 * np.log10(NEAR)
    index = np.ma.masked_array(rows + first_index, mask=np.arange(rows.size) == 6)
    with netCDF4.Dataset(path, "w", format="NETCDF4" if is_cfradial else "NETCDF3_CLASSIC") as file:
        for name, length in [("time", RAYS), ("range", 4), ("index", rows.size), ("speclength", 64)]:
            file.createDimension(name, length)

        def add(name, dimensions, values, units, kind="f8"):
            variable = file.createVariable(name, kind, dimensions, zlib=True, fill_value=-9999)
            variable[...], variable.units = values, units

        add("time", ("time",), 10 * np.arange(RAYS), "seconds since 2023-05-09 07:46:00 0:00")
        add("range", ("range",), RANGE[:4], "m")
        add("alt", (), 316, "m")
        file.num_spectral_averages = "20"
        if is_cfradial:
            add("radar_power_spectrum_of_copolar_h", ("index", "speclength"), stored, "dBm")
            add("spectrum_index", ("time", "range"), index, "1", "i4")
            add("nyquist_velocity", ("time",), 10, "m/s")
            add("r_calib_radar_constant_h", (), -50, "dB")
            add("frequency", (), 34.83e9, "Hz")
        else:
            add("spectra", ("index", "speclength"), stored, "dB")
            add("locator_mask", ("time", "range"), index, "unitless", "i4")
            add("velocity_bins", ("speclength",), axis(64, 10), "m/s")
            file.cal_constant, file.radar_operating_frequency = "-50.000000 (dB)", "34.830000 GHz"
    return path


@pytest.mark.filterwarnings("ignore:.*Hann is taken")
@pytest.mark.parametrize("is_cfradial", [False, True])
def test_arm_files_need_no_description(tmp_path, is_cfradial):
    found = splitrain.open(write_arm(tmp_path / "kazr.nc", is_cfradial))
    expected = NEAR.copy()
    expected[1, 2] = np.nan
    np.testing.assert_allclose(found["spectrum"], expected, rtol=1e-5)
    np.testing.assert_allclose(found["velocity"], axis(64, 10), atol=10 / 64 + 1e-9)
    scalars = [float(found[name]) for name in ["frequency", "averages", "radar_constant", "altitude"]]
    assert scalars == pytest.approx([34.83e9, 20, 10, 316])
    assert "latitude" not in found


@pytest.mark.filterwarnings("ignore:.*Hann is taken")
def test_an_index_that_counts_from_one_must_say_so(tmp_path):
    path = write_arm(tmp_path / "kazr.nc", False, first_index=1)
    with pytest.raises(splitrain.DataError, match="first_index = 1"):
        splitrain.open(path)
    (tmp_path / "radar.toml").write_text('version = 1\n[samples]\nindex = "locator_mask"\nfirst_index = 1')
    np.testing.assert_allclose(
        splitrain.open(path, radar=tmp_path / "radar.toml")["spectrum"][0], NEAR[0], rtol=1e-5
    )


def write_lv0(path, is_compressed):
    """Version 2 of RPG's format, with one polarisation. Compressed, its first gate is stored dealiased."""
    starts, bins, nyquist, averages = map(np.array, zip(*CHIRPS, strict=True))
    gates = len(RANGE)

    def pack(kind, *values):
        return np.concatenate([np.ravel(value) for value in values]).astype("<" + kind).tobytes()

    header = pack("i4", 0, 0) + b"program\0customer\0" + pack("f4", 94, 0.6, 0.5, 1e5, 0.5, 1)
    header += pack("i1", 0, is_compressed, is_compressed) + pack("f4", 10, 51.9, 4.9)
    header += pack("i4", 0, gates, 0, 0, 2) + pack("f4", RANGE, np.ones(gates))
    header += pack("i4", bins, starts, bins * averages) + pack("f4", [1, 1], [50, 50], nyquist)
    content = pack("i4", 789346, len(header)) + header + pack("i4", RAYS)
    for ray in range(RAYS):
        content += struct.pack("<iIib", 0, files.START - 978307200 + 10 * ray, 250, 0)
        content += pack("f4", np.zeros(10), 90, np.zeros(6 + 3 + 2 * gates)) + bytes([1] * gates)
        for gate, spectrum in enumerate([*NEAR[ray], *FAR[ray]]):
            content += pack("i4", 0)
            if not is_compressed:
                content += pack("f4", spectrum)
                continue
            shift = 8 if gate == 0 else 0
            kept = np.roll(spectrum, shift)[4 + shift : 28 + shift]
            content += b"\1" + pack("i2", 4 + shift, 27 + shift) + pack("f4", kept, 0.6)
            content += pack("i1", shift > 0) + pack("f4", -10 - shift * 20 / 64)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("is_compressed", [False, True])
def test_rpg_files_open_through_rpgpy(splitrain_command, tmp_path, is_compressed):
    pytest.importorskip("rpgpy")
    path = write_lv0(tmp_path / "spectra.LV0", is_compressed)
    found, expected = splitrain.open(path), chirped()
    stored = expected["spectrum"].values.copy()
    if is_compressed:
        stored[..., :4] = stored[..., 28:] = np.nan
    np.testing.assert_allclose(found["spectrum"] * (found["range"] / 1e3) ** 2, stored, rtol=1e-5)
    np.testing.assert_allclose(found["velocity"], expected["velocity"].T)
    np.testing.assert_array_equal(found["averages"], expected["averages"])
    assert found["time"].values[0] == np.datetime64("2023-05-09T07:46:00.250")
    product = splitrain.retrieve(path, method="gamma", n0=8000, pool=1)
    np.testing.assert_allclose(product["velocity"], -5, atol=0.3)
    assert "splitrain[rpg]" in retrieve(splitrain_command, path, status=1)
