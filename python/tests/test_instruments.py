"""Instruments' files with their oddities, and the comparison with the makers' own moments."""

import warnings

import netCDF4
import numpy as np
import pytest
import splitrain
import xarray as xr
from scenes import has_flag, run_case
from test_merge import profiler

pytestmark = pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")


def said_on_opening(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        splitrain.open(path, **options)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def cases(shared):
    return shared / "cases/profilers"


@pytest.fixture(scope="module")
def record():
    return profiler(12, gates=8)


def test_the_first_gates_of_an_mrr_pro_give_no_total(command, shared, tmp_path):
    hour = shared / "data/mrrpro/granada_20250308_120000.nc"
    said = command("retrieve", hour, "-o", tmp_path / "hour.nc").stderr
    assert float(said.split("above the antenna: ")[1].split()[0]) == pytest.approx(0.95, rel=0.15)
    product = xr.load_dataset(tmp_path / "hour.nc")
    assert (product.quality_flag[:, :2] != 0).all() and (product.rain_total_coverage[:2] == 0).all()
    assert has_flag(product, "missing_data")[:, 0].all()


@pytest.mark.parametrize("name", ["20230323_091000", "20230323_101000", "granada_20251029_192300"])
def test_measured_mrr_pro_files_agree_with_their_maker_and_gate_0_is_missing(shared, name):
    path = shared / f"data/mrrpro/{name}.nc"
    assert "disagrees" not in said_on_opening(path) and "transfer" not in said_on_opening(path)
    assert splitrain.open(path).spectrum[:, 0].isnull().all()


def test_a_broken_transfer_function_is_repaired(shared, tmp_path):
    run_case(shared, "broken_transfer.py", tmp_path)
    (broken,) = tmp_path.rglob("*.nc")
    assert "transfer function" in said_on_opening(broken)
    power = splitrain.open(broken).spectrum.sum(["time", "velocity"])
    sound = splitrain.open(shared / "data/mrrpro/granada_20251029_192300.nc").spectrum.sum(
        ["time", "velocity"]
    )
    assert abs(10 * np.log10(power / sound)[3:12]).max() < 0.5


def test_a_kazr_stores_no_spectrum_where_it_is_dry(cases):
    product = splitrain.retrieve(cases / "kazr_dry_gates.nc")
    assert has_flag(product, "no_signal").mean() > 0.5 and not has_flag(product, "missing_data").any()
    assert product.rain_total_coverage.max() == pytest.approx(1)


def test_a_kazr_counts_from_its_base_time(cases):
    with netCDF4.Dataset(cases / "kazr_time_offset.cdf") as file:
        seconds = file["base_time"][:] + file["time_offset"][:]
    found = splitrain.open(cases / "kazr_time_offset.cdf").time.values
    np.testing.assert_allclose(
        (found - np.datetime64(0, "s")) / np.timedelta64(1, "s"), seconds, rtol=0, atol=1e-3
    )


@pytest.mark.parametrize("is_described", [False, True])
def test_rpgpys_netcdf_is_corrected_for_range_once(cases, is_described):
    product = splitrain.retrieve(cases / "rpg2nc.nc", radar=cases / "rpg2nc.toml" if is_described else None)
    gate = product.sel(range=270, method="nearest")
    assert gate.reflectivity.median() == pytest.approx(18.0, abs=0.5)
    assert gate.rain_rate.median() == pytest.approx(2.4, rel=0.3)


@pytest.mark.parametrize("name", ["elevation_blip.nc", "elevation_fill.nc"])
def test_one_odd_angle_leaves_a_zenith_record(cases, name):
    product = splitrain.retrieve(cases / name)
    assert product.sweep_mode.values.astype(str).tolist() == ["vertical_pointing"]
    assert product.rain_total.max() > 0 and "elevation" in product.attrs["warnings"]


def write_mira(path, record, sign=1, offset=0.0):
    """The record as a MIRA stores it, with plain moments, which `sign` and `offset` in dB falsify."""
    spectrum, away = record.spectrum.values, record.velocity.values
    noise = float(record.noise_power)
    echo = spectrum - noise / away.size
    per_power = 10 ** (float(record.radar_constant) / 10) * (record.range.values / 1e3) ** 2
    random = np.random.default_rng(0)
    correction = random.uniform(1, 2, spectrum.shape[:2])
    order = np.argsort(np.where(away <= 0, -away, 1e3 - away))
    seconds = (record.time.values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    cells, every = ("time", "range"), np.ones(record.sizes["time"])
    variables = {
        "SPCco": ((*cells, "doppler"), 7 * spectrum[..., order] / correction[..., None]),
        "SNRCorFaCo": (cells, correction),
        "npw1": ("time", 7 * 3 * every),
        "RadarConst": ("time", 3 * 25 * 10 ** (float(record.radar_constant) / 10) * every),
        "Zg": (cells, echo.sum(-1) * per_power * 10 ** (offset / 10), {"units": "Z"}),
        "VELg": (cells, sign * (echo * away).sum(-1) / echo.sum(-1), {"units": "m/s"}),
        "elv": ("time", 810 * every),
        "azi": ("time", 0 * every),
        "microsec": ("time", 0 * every),
        "lambda": ((), 299792458 / float(record.frequency), {"units": "m"}),
        "nave": 20,
    }
    axes = {"time": seconds.astype("i4"), "range": record.range.values, "doppler": -away[order]}
    place = {"Altitude": "920m", "Latitude": "47.07052", "Longitude": "7.87263E", "system": "MBR5"}
    xr.Dataset(variables, axes, place).to_netcdf(path)
    return path


def test_a_mira_needs_no_description(record, tmp_path):
    path = write_mira(tmp_path / "scan.znc", record)
    assert "disagrees" not in said_on_opening(path)
    found, expected = splitrain.retrieve(path), splitrain.retrieve(record, altitude=920)
    assert (float(found.altitude), float(found.longitude)) == (920, 7.87263)
    np.testing.assert_array_equal(found.time, expected.time)
    np.testing.assert_allclose(found.reflectivity, expected.reflectivity, atol=0.2)
    np.testing.assert_allclose(found.velocity, expected.velocity, atol=0.05)


def test_a_sign_or_calibration_that_is_not_the_makers_is_told_with_its_figures(record, tmp_path):
    assert "sign of velocity disagrees" in said_on_opening(write_mira(tmp_path / "sign.znc", record, sign=-1))
    assert "4.0 dB below" in said_on_opening(write_mira(tmp_path / "low.znc", record, offset=4))


def test_a_description_reorders_bins_and_turns_a_constant_off(record, tmp_path):
    stored = record.assign(spectrum=record.spectrum.roll(velocity=-int((record.velocity < 0).sum())))
    stored.to_netcdf(tmp_path / "scan.nc")
    (tmp_path / "radar.toml").write_text(
        "version = 1\n[samples]\nfft_order = true\n[constants]\nradar_constant = false\n"
    )
    found = splitrain.open(tmp_path / "scan.nc", radar=tmp_path / "radar.toml")
    np.testing.assert_array_equal(found.spectrum, record.spectrum)
    assert "radar_constant" not in found


@pytest.mark.parametrize(
    "name",
    [
        "cases/profilers/rpg2nc.nc",
        "cases/profilers/kazr_time_offset.cdf",
        "data/mira/20230201_0900_mbr5-trunc.znc",
        "data/snow/20190113_061804_tR1min_h1600m_hR180m.nc",
        "data/atmosphere/20190517_mace-head_ecmwf.nc",
    ],
)
def test_every_template_loads(command, shared, tmp_path, name):
    (tmp_path / "radar.toml").write_text(command("info", shared / name, "--template").stdout)
    try:
        splitrain.open(shared / name, radar=tmp_path / "radar.toml")
    except splitrain.DataError as lack:
        assert "radar.toml" not in str(lack)


def test_an_unknown_altitude_and_a_freezing_level_in_km_are_queried(record):
    def said(scan=record, **options):
        return splitrain.retrieve(scan, **options).attrs.get("warnings", "")

    assert "--altitude" in said(record.drop_vars("altitude")) and "--altitude" not in said()
    assert "2.5km" in said(freezing_level=2.5) and "2.5km" not in said(freezing_level=2500)
    assert "freezing_level = 2500" in splitrain.retrieve(record, freezing_level="2.5km").attrs["comment"]
