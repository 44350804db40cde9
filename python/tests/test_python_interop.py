"""Products go into xradar and Py-ART as they would through a file."""

import numpy as np
import pyart
import pytest
import splitrain
import xradar

pytestmark = pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")

SCANS = {
    "volume": {"rays": 24, "sweeps": [30.0, 45.0], "azimuth": 100.0},
    "rhi": {"rays": 20, "mode": "rhi"},
    "zenith": {"rays": 20, "mode": "fixed", "elevation": 90.0},
}


@pytest.fixture(scope="module", params=SCANS)
def product_and_file(request, command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("interop")
    scan = splitrain.simulate(scan={"gates": 12, **SCANS[request.param]})
    scan["I"][:, 0] = np.nan
    scan.to_netcdf(folder / "scan.nc")
    command("retrieve", folder / "scan.nc", "-o", folder / "product.nc")
    return splitrain.retrieve(scan), folder / "product.nc"


def test_pyart(product_and_file, tmp_path):
    product, path = product_and_file
    expected = pyart.io.read_cfradial(path)
    radar = splitrain.to_pyart(product)
    product.to_netcdf(tmp_path / "by_xarray.nc")
    pyart.io.write_cfradial(str(tmp_path / "by_pyart.nc"), splitrain.to_pyart(product))
    for other in [radar, *map(pyart.io.read_cfradial, tmp_path.glob("by_*.nc"))]:
        assert (other.scan_type, other.nsweeps) == (expected.scan_type, expected.nsweeps)
        assert other.fields.keys() == expected.fields.keys()
        for name, field in expected.fields.items():
            np.testing.assert_array_equal(
                np.ma.filled(other.fields[name]["data"], -99), field["data"].filled(-99)
            )
        np.testing.assert_allclose(other.gate_longitude["data"], expected.gate_longitude["data"])
        np.testing.assert_allclose(other.time["data"], expected.time["data"], atol=1e-6)
        assert other.get_nyquist_vel(0) == expected.get_nyquist_vel(0)
    assert radar.fields["fall_velocity"]["data"].mask[:, 0].all()


def test_xradar(product_and_file):
    product, path = product_and_file
    before = product.copy(deep=True)
    tree = splitrain.to_xradar(product, first_dim="time").xradar.georeference()
    expected = xradar.io.open_cfradial1_datatree(path, first_dim="time").xradar.georeference()
    for sweep in expected.match("sweep_*").children:
        for name in ["fall_velocity", "quality_flag", "x", "z", "time"]:
            np.testing.assert_array_equal(tree[sweep][name], expected[sweep][name])
    assert product.identical(before)
    assert splitrain.to_xradar(product).xradar.georeference()["sweep_0"]["z"].max() > 100


def test_a_cut_product_gets_the_sweeps_of_its_rays(product_and_file):
    product = product_and_file[0]
    radar = splitrain.to_pyart(product.isel(time=slice(3, None)))
    np.testing.assert_array_equal(radar.sweep_end_ray_index["data"], product.sweep_end_ray_index - 3)
    np.testing.assert_array_equal(radar.fields["velocity"]["data"].filled(np.nan), product.velocity[3:])


def test_the_picture_is_that_of_the_command(command, product_and_file, tmp_path):
    product, path = product_and_file
    command("plot", path, "-o", tmp_path / "a.svg", "--mask", "--limits", "fall_velocity=2:9")
    splitrain.plot(product, tmp_path / "b.svg", mask=True, limits={"fall_velocity": (2, 9)})
    assert (tmp_path / "a.svg").read_text() == (tmp_path / "b.svg").read_text()
    with pytest.raises(splitrain.SettingsError, match="colour"):
        splitrain.plot(product, tmp_path / "c.svg", colour="red")
