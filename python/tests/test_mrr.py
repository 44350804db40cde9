"""The MRR-PRO: its heights, its position, and its spectra against the maker's moments."""

import netCDF4
import numpy as np
import pytest
import splitrain
import xarray as xr

UNSET = 9.969209968386869e36
# The gain of the instrument's filter from the last bin outward, to within a few per cent.
DIP = [0.33, 0.48, 0.72, 0.86, 0.93, 0.95]


def write(path, antenna=0.0, dip=(), **position):
    """Four records of noise alone."""
    gain = np.ones(64)
    for offset, value in enumerate(dip):
        gain[[-1 - offset, offset - 1]] = value
    noise = gain * np.random.default_rng(0).gamma(250, 1 / 250, (4, 128, 64))
    variables = {
        "spectrum_raw": (("time", "n_spectra", "spectrum_n_samples"), 10 * np.log10(noise)),
        "transfer_function": ("range", np.ones(128)),
        "calibration_constant": 5e6,
    }
    time = ("time", 1.7e9 + 10 * np.arange(4), {"units": "seconds since 1970-01-01"})
    xr.Dataset(variables | position, {"time": time, "range": antenna + 35.0 * np.arange(128)}).to_netcdf(path)
    return path


def test_heights_count_from_gate_0_and_an_unset_position_is_unknown(tmp_path):
    high = splitrain.open(write(tmp_path / "high.nc", 1600, latitude=UNSET, longitude=UNSET, altitude=UNSET))
    low = splitrain.open(write(tmp_path / "low.nc"))
    assert float(high["altitude"]) == 1600 and "latitude" not in high and "longitude" not in high
    np.testing.assert_array_equal(high["range"], 35.0 * np.arange(128))
    np.testing.assert_array_equal(high["spectrum"], low["spectrum"])


@pytest.mark.parametrize("dip", [DIP, ()], ids=["the usual filter", "no filter"])
def test_the_noise_comes_out_flat_and_only_leakage_is_masked(tmp_path, dip):
    spectrum = splitrain.open(write(tmp_path / "noise.nc", dip=dip))["spectrum"]
    assert spectrum.isnull().sum("velocity")[0].values.tolist() == [64, 5, 5] + [0] * 125
    np.testing.assert_allclose((spectrum / spectrum.median("velocity")).mean(["time", "range"]), 1, atol=0.05)


def plain_moments(scan):
    """dBZ and fall speed of what stands above the noise, within 24 bins of the peak."""
    power = np.nan_to_num(scan["spectrum"].values[..., ::-1]) * (scan["range"].values[:, None] / 1e3) ** 2
    if scan["spectrum"].attrs["noise"] != "removed":
        # Hildebrand and Sekhon: the most of the weakest bins that scatter as noise does.
        ordered, count = np.sort(power), np.arange(1, 65)
        mean = ordered.cumsum(-1) / count
        is_noise = (ordered**2).cumsum(-1) / count <= mean**2 * (1 + 1 / float(scan["averages"]))
        power -= np.take_along_axis(mean, 63 - is_noise[..., ::-1].argmax(-1)[..., None], -1)
    bins = power.argmax(-1)[..., None] + np.arange(-24, 25)
    near = np.take_along_axis(power, bins % 64, -1)
    step = float(scan["velocity"].diff("velocity")[0])
    with np.errstate(all="ignore"):
        fall = step * (near * bins).sum(-1) / near.sum(-1) - float(scan["velocity"][-1])
        return 10 * np.log10(near.sum(-1)), fall, 64 * step


@pytest.mark.parametrize(
    "name", ["20230323_091000", "20230323_101000", "granada_20250308_120000", "granada_20251029_192300"]
)
def test_plain_moments_agree_with_the_makers_in_snow_as_in_rain(shared, name):
    path = shared / f"data/mrrpro/{name}.nc"
    with netCDF4.Dataset(path) as file:
        makers_dbz, makers_fall = (np.ma.filled(file[field][:], np.nan) for field in ["Zea", "VEL"])
    dbz, fall, period = plain_moments(splitrain.open(path))
    # The maker's zero lies one bin from the true one.
    makers_fall += period / 64
    fall_error = (fall - makers_fall + period / 2) % period - period / 2
    for gates in [(makers_fall < 2) | (makers_fall > 10.5), (makers_fall > 3) & (makers_fall < 10)]:
        assert gates.sum() > 500 and np.isfinite(dbz[gates]).mean() > 0.9
        assert abs(np.nanmedian((dbz - makers_dbz)[gates])) < 0.5
        assert abs(np.nanmedian(fall_error[gates])) < 0.15


@pytest.mark.filterwarnings("ignore:the spectra and the air's mean motion disagree")
@pytest.mark.parametrize(("name", "top"), [("granada_20251029_192300", 12), ("20230323_101000", 16)])
def test_the_wind_does_not_follow_the_reflectivity_and_strong_rain_fits(shared, name, top):
    rain = splitrain.retrieve(splitrain.open(shared / f"data/mrrpro/{name}.nc")).isel(range=slice(3, top))
    good = (rain.quality_flag == 0).values
    dbz = rain.reflectivity.values
    assert abs(15 * np.polyfit(dbz[good], rain.radial_wind.values[good], 1)[0]) < 0.4
    assert good[dbz > np.nanquantile(dbz, 0.8)].mean() > 0.95
