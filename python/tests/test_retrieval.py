"""The command on the reference scan and on measured spectra."""

import gzip
import os
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

ROOT = Path(__file__).resolve().parents[2]
MRR_BIN = 0.1887


@pytest.fixture
def retrieve(command, tmp_path):
    def run(path, *flags, **options):
        command("retrieve", path, "-o", tmp_path / "product.nc", *flags, **options)
        return xr.load_dataset(tmp_path / "product.nc")

    return run


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_the_papers_method_on_the_reference_sector(retrieve, shared):
    path = shared / "data/synthetic/sector.nc"
    product, scan = retrieve(path, "--method", "paper", "--n0", "8000"), xr.load_dataset(path)
    diameter = scan.true_median_volume_diameter.values
    inside = ndimage.maximum_filter(diameter, (3, 11)) == ndimage.minimum_filter(diameter, (3, 11))
    scored = inside & (np.abs(scan.true_velocity.values) > 2.5)
    assert scored.sum() > 1000
    limits = {"radial_wind": 0.3, "fall_velocity": 0.35, "median_volume_diameter": 0.35, "reflectivity": 1}
    for field, limit in limits.items():
        assert rms((product[field].values - scan[f"true_{field}"].values)[scored]) <= limit, field


def test_an_hour_of_stratiform_rain_has_no_draught_and_snow_above_it(retrieve, shared, tmp_path):
    product = retrieve(shared / "data/mrr2/0308.raw.gz", "--plot")
    wind, good = product.radial_wind.values[:, 2:10], product.quality_flag.values == 0
    assert (tmp_path / "product.png").read_bytes().startswith(b"\x89PNG")
    assert np.isfinite(wind).mean() >= 0.9
    assert abs(np.nanmedian(wind)) <= 0.25
    assert np.nanstd(wind) <= 0.45
    assert good[:, 2:10].mean() >= 0.85
    assert good[:, 12:].mean() <= 0.02


@pytest.mark.parametrize("bins", [4, -4])
def test_moving_measured_spectra_moves_the_wind(retrieve, shared, tmp_path, bins):
    path = shared / "data/mrr2/0308.raw.gz"
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    moved = [
        line[:3] + lines[index - int(line[1:3]) + (int(line[1:3]) - bins) % 64][3:]
        if line[0] == "F"
        else line
        for index, line in enumerate(lines)
    ]
    (tmp_path / "moved.raw").write_text("\n".join(moved) + "\n")
    change = retrieve(tmp_path / "moved.raw").radial_wind - retrieve(path).radial_wind
    # An MRR counts its bins downward.
    assert 0.7 <= np.nanmedian(change[:, 2:10]) / (-bins * MRR_BIN) <= 1.1


@pytest.mark.parametrize("name", ["20230323_091000.nc", "20230323_101000.nc"])
def test_the_rain_of_an_mrr_pro_is_retrieved_and_its_snow_is_not_good(retrieve, shared, name):
    product = retrieve(shared / "data/mrrpro" / name)
    assert np.isfinite(product.fall_velocity[:, 3:16]).mean() >= 0.9
    assert (product.quality_flag[:, 3:16] == 0).mean() >= 0.7
    assert (product.quality_flag[:, 23:] == 0).mean() <= 0.002


def test_the_built_in_prior_is_the_one_that_the_command_fits(command, shared, tmp_path):
    command("prior", shared / "data/dsd", "-o", tmp_path / "prior.toml")
    fitted, built_in = (
        tomllib.loads(path.read_text())
        for path in (tmp_path / "prior.toml", ROOT / "crates/core/src/prior/built_in.toml")
    )
    assert (fitted["sites"], fitted["records"]) == (built_in["sites"], built_in["records"])
    for new, old in zip(fitted["component"], built_in["component"], strict=True):
        numbers = [np.hstack([each["weight"], each["mean"], *each["factor"]]) for each in (new, old)]
        np.testing.assert_allclose(*numbers, atol=1e-3)


@pytest.mark.parametrize("flags", [[], ["--likelihood", "exact"], ["--method", "paper", "--n0", "8000"]])
def test_a_processor_without_avx2_gives_the_same_product_to_rounding(retrieve, small_scan, flags):
    fast = retrieve(small_scan, *flags)
    plain = retrieve(small_scan, *flags, env=os.environ | {"SPLITRAIN_BASELINE": "1"})
    assert (fast.quality_flag == plain.quality_flag).mean() > 0.99
    for field in ("radial_wind", "fall_velocity", "median_volume_diameter"):
        assert rms(((plain[field] - fast[field]) / fast[f"{field}_sd"]).values) < 0.03, field
