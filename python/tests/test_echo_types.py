"""`echo_type`, on measured snow and against the simulator's truth; and a wind profiler's cycle of beams."""

import subprocess
import sys

import numpy as np
import pytest
import splitrain
from scenes import is_type, profiler, rms

UHF = 1.29e9
DRY = {"coverage": 0.0}
CLEAR_AIR = {"coverage": 1.0, "relative": False, "strength": 0.0}


@pytest.mark.parametrize("band", ["X", "Ka", "W"])
def test_measured_snow_is_never_good_rain(shared, band):
    scan = splitrain.open(next((shared / "data/snow").glob("*.nc")), radar=shared / f"data/snow/{band}.toml")
    product = splitrain.retrieve(scan)
    assert not (product.quality_flag == 0).any()
    assert is_type(product, "ice").sum() > 0.9 * product.velocity.count()
    assert not np.isfinite(product.air_echo_to_rain_ratio).any()


@pytest.mark.parametrize("gates", [43, 55])
def test_a_station_in_or_above_the_melting_layer_has_no_rain(shared, tmp_path, gates):
    script = shared / "cases/profilers/melting_layer_at_ground.py"
    subprocess.run([sys.executable, "-B", script, tmp_path / "high.nc", str(gates)], check=True)
    product = splitrain.retrieve(tmp_path / "high.nc", max_range=1200)
    assert not (product.quality_flag == 0).any()


def test_hail_among_the_drops_is_not_rain():
    scan = profiler(9.4e9, 20.0, rain={"kinds": ["continental"]}, ice={"coverage": 1.0})
    product = splitrain.retrieve(scan)
    assert is_type(product, "hail").mean() > 0.9
    assert (product.wind_quality_flag == 0).mean() < 0.05


def test_clear_air_gives_the_wind_and_no_rain():
    scan = profiler(
        UHF, rain=DRY, wind={"width": [0.5, 0.9]}, air_echo=CLEAR_AIR, receiver={"radar_constant": -20.0}
    )
    product = splitrain.retrieve(scan)
    assert is_type(product, "clear_air").mean() > 0.95
    assert (product.wind_quality_flag == 0).mean() > 0.95
    assert rms(product.radial_wind.values - scan.true_radial_wind.values) < 0.1
    assert np.isnan(product.rain_rate.values[is_type(product, "clear_air")]).all()
    assert (product.rain_total == 0).all()


def test_drizzle_stays_good_with_a_warning_until_a_temperature_decides(tmp_path):
    scan = profiler(rain={"kinds": ["drizzle"]}, scan={"gates": 8})
    with pytest.warns(splitrain.SplitrainWarning, match="--atmosphere"):
        assert (splitrain.retrieve(scan).quality_flag == 0).mean() > 0.9
    for temperature, kind in [(18, "rain"), (-3, "ice")]:
        (tmp_path / "station.csv").write_text(f"height,temperature\n0,{temperature}\n")
        product = splitrain.retrieve(scan, atmosphere=tmp_path / "station.csv")
        assert is_type(product, kind).mean() > 0.9
        assert "--atmosphere" not in product.attrs.get("warnings", "")


@pytest.mark.parametrize("beams", [3, 5])
@pytest.mark.parametrize("sky", [{}, {"rain": DRY, "air_echo": CLEAR_AIR}], ids=["rain", "clear air"])
def test_a_cycle_of_beams_gives_the_horizontal_wind_and_the_rain_total(tmp_path, beams, sky):
    steady = {"speed": 10.0, "direction": 270.0, "shear": 0.0, "veer": 0.0}
    cycle = {"beams": beams, "elevation": 75.0}
    scan = profiler(UHF, scan=cycle, wind=steady, receiver={"radar_constant": -20.0}, **sky)
    product = splitrain.retrieve(scan)
    assert product.sizes["sweep"] == 1
    assert product.eastward_wind.count() >= 12
    assert rms(product.eastward_wind - 10) < 1.2
    assert rms(product.northward_wind) < 1.2
    true_total = 20 / 3600 * np.nansum(scan.true_rain_rate.values[:, 1])
    assert float(product.rain_total[1]) == pytest.approx(true_total, rel=0.25)
    splitrain.save(product, tmp_path / "product.nc")
    splitrain.plot(tmp_path / "product.nc", tmp_path / "product.png")


@pytest.mark.parametrize("beams", [1, 5])
def test_clear_air_between_showers_is_neither_drizzle_nor_snow(beams):
    cycle = {
        "beams": beams,
        "elevation": 75.0 if beams > 1 else 90.0,
        "rays": 180,
        "ray_time": 10.0,
        "gates": 10,
    }
    showers = {"coverage": 0.5, "pattern": "smooth", "length": 1500.0}
    scan = profiler(UHF, scan=cycle, rain=showers, air_echo=CLEAR_AIR, receiver={"radar_constant": -20.0})
    product = splitrain.retrieve(scan)
    good = product.quality_flag.values == 0
    is_wet = scan.true_rain_rate.values > 0
    assert 0.2 < is_wet.mean() < 0.8
    assert good[~is_wet].mean() < 0.1
    assert is_type(product, "rain")[is_wet].mean() > 0.9
