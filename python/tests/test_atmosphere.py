"""`--atmosphere`: its three formats, and what the air does to the product."""

import netCDF4
import numpy as np
import pytest
import splitrain
from scenes import is_type, profiler

FAINT_RAIN = {"n0": 2.0}
SHORT = {"rays": 6}


@pytest.fixture(scope="module")
def scan():
    return profiler(scan=SHORT)


@pytest.mark.filterwarnings("ignore:.*cannot be rain")
@pytest.mark.parametrize(("band", "frequency"), [(0, 35e9), (1, 94e9)])
def test_the_gases_take_what_cloudnet_says(shared, band, frequency):
    path = shared / "data/atmosphere/20190517_mace-head_ecmwf.nc"
    place = {"latitude": 53.32, "longitude": -9.92}
    scan = profiler(
        frequency, radar=place, scan=SHORT | {"start": "2019-05-17T12:00:00Z", "gates": 8}, rain=FAINT_RAIN
    )
    product = splitrain.retrieve(scan, atmosphere=path)
    with netCDF4.Dataset(path) as model:
        metres = np.arange(int(scan.range[-1])) + 0.5
        expected = 2e-3 * np.interp(metres, model["height"][12], model["specific_gas_atten"][band, 12]).sum()
    # Cloudnet's own model gives 17 % more at 94 GHz. The bound is the error that the product allows for.
    assert float(product.path_integrated_attenuation[0, -1]) == pytest.approx(expected, rel=0.2)
    assert "mace-head" in product.attrs["atmosphere"]


def test_slow_echoes_in_frost_under_a_warm_layer_are_ice(shared):
    place = {"latitude": 36.61, "longitude": -97.49, "altitude": 315.0}
    scan = profiler(
        radar=place, scan=SHORT | {"start": "2019-01-01T06:00:00Z", "gates": 8}, rain={"kinds": ["drizzle"]}
    )
    product = splitrain.retrieve(
        scan, atmosphere=shared / "data/atmosphere/sgpsondewnpnC1.b1.20190101.053200.cdf"
    )
    assert not is_type(product, "rain").any()
    assert not (product.quality_flag == 0).any()


@pytest.mark.parametrize(
    "text",
    [
        "height (km);Temperature [K];Pressure (Pa)\r\n0;293,15;100000\r\n3;275,15;70000\r\n",
        "\ufeffalt\ttemp\tpres\nm\tdegC\thPa\n3000\t2\t700\n0\t20\t1000\n1500\t-9999\t850\n",
    ],
    ids=["units in the header", "a row of units, any order, a fill value"],
)
def test_a_table_is_read_however_it_was_saved(scan, tmp_path, text):
    (tmp_path / "plain.csv").write_text("height,temperature,pressure\n0,20,1000\n3000,2,700\n")
    (tmp_path / "saved.csv").write_text(text, newline="")
    plain, saved = (
        splitrain.retrieve(scan, atmosphere=tmp_path / name) for name in ("plain.csv", "saved.csv")
    )
    for name in ("fall_velocity", "path_integrated_attenuation"):
        np.testing.assert_allclose(saved[name], plain[name], rtol=1e-4)


def test_in_thinner_air_the_same_drops_fall_faster(scan, tmp_path):
    speeds = []
    for pressure in (1045, 975):
        (tmp_path / "station.csv").write_text(f"height,temperature,pressure\n0,20,{pressure}\n")
        one_shape = {"method": "gamma", "eta_min": 2, "eta_max": 2.001}
        product = splitrain.retrieve(scan, atmosphere=tmp_path / "station.csv", **one_shape)
        diameters = product.median_volume_diameter.values.ravel()
        speeds.append(np.polyval(np.polyfit(diameters, product.fall_velocity.values.ravel(), 2), 1.1))
    assert speeds[1] / speeds[0] == pytest.approx((1045 / 975) ** 0.4, abs=0.008)


def test_the_product_names_the_standard_air_that_it_assumed(scan):
    assert splitrain.retrieve(scan).attrs["atmosphere"] == "moist standard, 15 C at sea level"
    assert (
        splitrain.retrieve(scan, temperature=22).attrs["atmosphere"] == "moist standard, 22 C at the antenna"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,height,temperature\n2023-05-12T08:00:00Z,0,15\n", "give --atmosphere a nearer one"),
        ("height,temperature\n0,288\n3000,270\n", "line 2"),
        ("height,temperature\n0,15\n3,-4\n", r"height \(km\)"),
        ("height,temperature\n0,15\n1000,cold\n", "line 3"),
        ("level,warmth\n0,15\n", "no line names the columns"),
    ],
)
def test_what_cannot_be_the_radars_air_is_refused(scan, tmp_path, text, message):
    (tmp_path / "air.csv").write_text(text)
    with pytest.raises(splitrain.DataError, match=message):
        splitrain.retrieve(scan, atmosphere=tmp_path / "air.csv")
