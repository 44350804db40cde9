"""Attenuation, the loss at the antenna and the near field, against the simulator's truth and made files."""

import drop_files
import numpy as np
import pytest
import splitrain
import xarray as xr
from scenes import has_flag, profiler, rms

DOWNPOUR = {"kinds": ["maritime"]}
SENSITIVE = {"radar_constant": -25.0}


def rain_errors(product, scan):
    """ln of the good gates' rain rate over the true one, and its stated standard deviation."""
    good = product.quality_flag.values == 0
    error = np.log(product.rain_rate.values / scan.true_rain_rate.values)
    return error[good], (product.rain_rate_sd / product.rain_rate).values[good]


@pytest.fixture(scope="module")
def downpour():
    return profiler(rain=DOWNPOUR, receiver=SENSITIVE)


def test_a_downpour_keeps_its_rain_to_the_last_gate(downpour):
    product = splitrain.retrieve(downpour)
    assert downpour.true_path_integrated_attenuation[:, -1].median() > 8
    error, sd = rain_errors(product, downpour)
    assert error.size > 0.8 * product.rain_rate.size
    assert rms(error) < 0.3
    assert np.mean(abs(error) > 3 * sd) < 0.05
    loss_error = product.path_integrated_attenuation.values - downpour.true_path_integrated_attenuation.values
    assert abs(np.median(loss_error[:, -1])) < 1.5
    corrected = product.reflectivity + product.path_integrated_attenuation + product.antenna_loss
    np.testing.assert_allclose(product.corrected_reflectivity, corrected, atol=0.01)


@pytest.mark.parametrize(("error", "reading"), [(4.0, "high"), (-4.0, "low")])
def test_an_hour_of_heavy_rain_calibrates_the_radar(error, reading):
    scan = profiler(
        scan={"rays": 90, "ray_time": 40.0}, rain=DOWNPOUR, receiver=SENSITIVE | {"calibration_error": error}
    )
    with pytest.warns(splitrain.SplitrainWarning, match=f"the radar reads {reading}"):
        product = splitrain.retrieve(scan)
    assert abs(float(product.antenna_loss.median()) + error) < 1.5
    assert rms(rain_errors(product, scan)[0]) < 0.4


def test_a_wet_radome_is_found():
    scan = profiler(
        scan={"rays": 90, "ray_time": 40.0}, rain=DOWNPOUR, receiver=SENSITIVE | {"radome_loss": 2.0}
    )
    with pytest.warns(splitrain.SplitrainWarning, match="wet radome"):
        product = splitrain.retrieve(scan)
    true_loss = 2 * np.cbrt(scan.true_rain_rate.values[:, 0])
    assert rms(product.antenna_loss.values - true_loss) < 2 < true_loss.min()


def test_light_rain_at_x_band_leaves_the_calibration_as_stated():
    product = splitrain.retrieve(profiler(9.4e9, rain={"kinds": ["stratiform"]}))
    assert abs(product.antenna_loss).max() < 0.3
    np.testing.assert_allclose(product.antenna_loss_sd, 1, atol=0.25)


def test_a_bound_caps_the_correction_and_flags_what_lies_beyond(downpour):
    product = splitrain.retrieve(downpour, max_attenuation=4)
    true_loss = downpour.true_path_integrated_attenuation.values
    assert product.path_integrated_attenuation.max() == 4
    assert has_flag(product, "attenuation")[true_loss > 7].mean() > 0.95
    assert has_flag(product, "attenuation")[true_loss < 2].mean() < 0.05
    plain = splitrain.retrieve(downpour, max_attenuation=0)
    np.testing.assert_array_equal(plain.corrected_reflectivity, plain.reflectivity)


def test_an_extinguished_echo_is_not_dry():
    scan = profiler(35e9, scan={"gates": 30}, rain=DOWNPOUR, receiver={"radar_constant": 5.0})
    product = splitrain.retrieve(scan)
    lost = has_flag(product, "no_signal")
    assert lost[:, -1].mean() > 0.5
    assert has_flag(product, "attenuation")[lost].mean() > 0.95
    assert product.rain_total_coverage[-1] < 0.5


def test_the_near_field_of_a_large_antenna_is_corrected_or_flagged(shared):
    product = splitrain.retrieve(shared / "cases/profilers/kazr_near_field.cdf")
    good = product.quality_flag.values == 0
    assert good[:, product.range > 300].mean() > 0.9
    assert has_flag(product, "near_field")[:, 0].all()
    rates = product.rain_rate.where(good).median("time").dropna("range")
    np.testing.assert_allclose(rates, rates.median(), rtol=0.25)


def test_neither_the_total_nor_a_site_takes_an_mrrs_first_gate(command, shared, tmp_path):
    done = command("retrieve", shared / "data/mrrpro/granada_20250308_120000.nc", "-o", tmp_path / "rain.nc")
    product = xr.load_dataset(tmp_path / "rain.nc")
    assert has_flag(product, "near_field")[:, 1].all()
    assert any(
        f"{total:.2f}" in done.stderr + done.stdout and total > 0.75
        for total in product.rain_total[2:6].values
    )
    table = drop_files.columns(command("site", tmp_path / "rain.nc", "--site", "roof=40m,90deg").stdout)
    assert set(table["range"]) == {70}
