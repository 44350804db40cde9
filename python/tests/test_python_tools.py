"""The single fit, the model, the simulator and the disdrometer's tools in Python."""

import json

import numpy as np
import pandas as pd
import pytest
import splitrain
import xarray as xr

pytestmark = pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")

RADAR = {"frequency": 9.4e9, "prt": 813.2e-6}
RAIN = splitrain.Rain(n0=8000, eta=1.8, lambda_=3.4, radial_wind=4.37, radial_wind_width=0.8)
MODEL = splitrain.Model(**RADAR, cpi=50, elevation=29, scattering="rayleigh")
PAPER = {"method": "paper", "n0": 8000, "clutter": "none", "radar_constant": 0, "noise_power": 4.4}
RECORD = "data/disdrometer/tudelft/20240526_Green_Village-GV_THIES006.nc"


def test_the_model_and_its_bounds_agree_with_the_reference(shared):
    case = json.loads((shared / "reference/model.json").read_text())["cases"][0]
    expected = np.add(case["acf_real"], np.multiply(1j, case["acf_imag"]))
    np.testing.assert_allclose(MODEL.autocorrelation(RAIN), expected, atol=1e-4 * case["reflectivity"])
    spectrum = MODEL.spectrum(RAIN)
    assert spectrum.sum() == pytest.approx(case["reflectivity"], rel=1e-3)
    for k in (3, -3):
        at_bin = spectrum.sel(velocity=2 * MODEL.nyquist_velocity * k / 50, method="nearest", tolerance=1e-9)
        assert 50 * at_bin == pytest.approx(case["spectrum"][k], rel=1e-3)
    bounds = MODEL.bounds(RAIN, records=64, snr=30, n0_known=True)
    assert bounds.fall_velocity == pytest.approx(case["bound"]["fall_velocity"], rel=0.02)
    assert bounds.median_volume_diameter == pytest.approx(case["bound"]["d0"], rel=0.02)
    assert bounds.fisher.shape == (4, 4)


def test_impossible_models_are_refused():
    with pytest.raises(splitrain.SettingsError, match="lambda_ > 0"):
        splitrain.Rain(n0=8000, eta=1, lambda_=-1)
    with pytest.raises(splitrain.SettingsError, match="window"):
        splitrain.Model(**RADAR, cpi=50, elevation=29, window="round")


def test_a_single_fit_finds_the_rain_in_iq_and_in_spectra():
    lags = np.subtract.outer(np.arange(50), np.arange(50))
    covariance = MODEL.autocorrelation(RAIN)[np.abs(lags)]
    covariance = np.where(lags >= 0, covariance, covariance.conj()) + 4.4 * np.eye(50)
    white = np.random.default_rng(1).normal(size=(1000, 50, 2)) @ [1, 1j] / np.sqrt(2)
    iq = white @ np.linalg.cholesky(covariance).T
    # A receding target's phase decreases, so the inverse transform has positive velocities first.
    spectra = np.fft.fftshift(np.abs(np.fft.ifft(iq)) ** 2, axes=1)

    velocity = MODEL.spectrum(RAIN).velocity
    for found in [
        splitrain.fit(iq, elevation=29, **RADAR, **PAPER),
        splitrain.fit(spectra, velocity, elevation=29, frequency=9.4e9, **PAPER),
    ]:
        assert found.pooled_spectra == 1000
        assert found.fall_velocity == pytest.approx(7.186, abs=0.15)
        assert found.radial_wind == pytest.approx(4.37, abs=0.1)
        np.testing.assert_allclose(found.doppler_velocity, velocity, atol=1e-6)
        np.testing.assert_allclose(found.mean_spectrum, spectra.mean(axis=0), rtol=1e-3)
        np.testing.assert_allclose(found.fitted_spectrum, found.mean_spectrum, rtol=0.2)
    with pytest.raises(splitrain.DataError, match="complex IQ"):
        splitrain.fit(spectra, elevation=29, **RADAR)


def test_the_simulator_is_the_commands(small_scan):
    scan = splitrain.simulate(scan={"rays": 72, "gates": np.int64(40), "gate_spacing": 20})
    xr.testing.assert_equal(scan, xr.load_dataset(small_scan).set_coords(["azimuth", "elevation"]))
    with pytest.raises(splitrain.SettingsError, match="rais"):
        splitrain.simulate(scan={"rais": 72})


def assert_as_in_csv(dataset, path):
    table = pd.read_csv(path)
    np.testing.assert_array_equal(
        dataset.time, pd.to_datetime(table.time, format="ISO8601").dt.tz_localize(None)
    )
    numbers = table.select_dtypes("number")
    assert numbers.fall_velocity.count() > 0
    for name in numbers:
        np.testing.assert_allclose(dataset[name], numbers[name], rtol=1e-4, err_msg=name)


def test_the_disdrometer_table_is_the_commands(command, shared, tmp_path):
    command(
        "disdrometer", shared / RECORD, "-o", tmp_path / "a.csv", "--interval=300", "--from=2024-05-26T09:00"
    )
    table = splitrain.disdrometer(
        shared / RECORD, interval=300, from_=np.datetime64("2024-05-26T09"), dsd=True
    )
    assert_as_in_csv(table, tmp_path / "a.csv")
    count = (table.drop_size_distribution * table.diameter_width).sum("diameter")
    np.testing.assert_allclose(count, table.number_concentration.fillna(0), rtol=1e-6)
    with pytest.raises(splitrain.SettingsError, match="intervall"):
        splitrain.disdrometer(shared / RECORD, intervall=300)


def test_the_site_series_is_the_commands(command, shared, tmp_path):
    (tmp_path / "scans").mkdir()
    for minute in (41, 42, 43):
        scan = splitrain.simulate(scan={"rays": 36, "gates": 20, "start": f"2024-05-26T09:{minute}:00Z"})
        scan.to_netcdf(tmp_path / f"scans/{minute}.nc")
    flags = ["--site=roof=330m,45deg", "--fall-time", "--pool=15", "--min-diameter=0.5"]
    outputs = ["-o", tmp_path / "a.csv", "--statistics", tmp_path / "b.csv"]
    command("site", tmp_path / "scans", "--disdrometer", shared / RECORD, *flags, *outputs)

    options = {"disdrometer": shared / RECORD, "fall_time": True, "pool": 15, "min_diameter": 0.5}
    for scans in [tmp_path / "scans", map(splitrain.open, sorted(tmp_path.glob("scans/*")))]:
        report = splitrain.site(scans, {"roof": "330m,45deg"}, **options)
        assert_as_in_csv(report.series["roof"], tmp_path / "a.csv")
        np.testing.assert_allclose(report.statistics.rmse, pd.read_csv(tmp_path / "b.csv").rmse, rtol=1e-4)
    with pytest.raises(splitrain.SettingsError, match="unknown option `fall_times`"):
        splitrain.site(tmp_path / "scans", {"roof": (52.0, 4.372)}, fall_times=True)
    with pytest.raises(splitrain.SettingsError, match="no `disdrometer`"):
        splitrain.site(tmp_path / "scans", {"roof": (52.0, 4.372)}, interval=60)
