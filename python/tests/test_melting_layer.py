"""The melting layer in measured records, against the bright band and the makers' own products."""

import netCDF4
import numpy as np
import pytest
import xarray as xr


@pytest.fixture
def product_of(command, shared, tmp_path):
    def run(name):
        command("retrieve", shared / "data" / name, "-o", tmp_path / "product.nc")
        return xr.load_dataset(tmp_path / "product.nc")

    return run


def test_a_level_bright_band_is_followed_through_weak_rain(product_of):
    product = product_of("mrrpro/granada_20250308_120000.nc")
    good = product.quality_flag.values == 0
    assert good[:, 45:].sum() <= 10
    assert good[:, 3:36].mean() >= 0.95
    for height in (product.melting_layer_base.values, product.melting_layer_top.values):
        assert np.ptp(height) < 250


@pytest.mark.parametrize(
    "name", ["20230323_101000.nc", "granada_20250308_120000.nc", "granada_20251029_192300.nc"]
)
def test_the_layer_holds_the_steepest_change_of_the_makers_velocity(product_of, shared, name):
    product = product_of(f"mrrpro/{name}")
    with netCDF4.Dataset(shared / "data/mrrpro" / name) as scan:
        fall = np.ma.median(scan["VEL"][:], axis=0)
    # Up to the first gate of snow: the maker's velocity is aliased in places above it.
    steepest = np.argmin(np.diff(fall[: np.argmax((fall < 2).filled(False)) + 1]))
    height = product.range.values[steepest]
    assert (product.melting_layer_base < height).all()
    assert (product.melting_layer_top > height).all()
    assert (product.melting_layer_top - product.melting_layer_base).max() < 700


def test_coarse_gates_keep_their_rain_under_the_layer(product_of):
    product = product_of("mrr2/0308.raw.gz")
    base, top = product.melting_layer_base.values, product.melting_layer_top.values
    # Gates are 150 m apart, and the bright band lies in gates 11 and 12.
    assert np.all((base > 9 * 150) & (base < 11 * 150))
    assert np.all((top >= 12 * 150) & (top <= 14 * 150 + 1))
