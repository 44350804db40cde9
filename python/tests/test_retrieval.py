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
MRR_RECORD_LINES = 67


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
    assert np.nanstd(wind) <= 0.25
    assert good[:, 2:10].mean() >= 0.85
    assert good[:, 12:].mean() <= 0.02


def moved_spectra(path, folder, bins, records):
    """A copy of an MRR-2 file with the spectra of `records` moved by `bins`, which it counts downward."""
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    moved = [
        line[:3] + lines[index - int(line[1:3]) + (int(line[1:3]) - bins) % 64][3:]
        if line[0] == "F" and index // MRR_RECORD_LINES in records
        else line
        for index, line in enumerate(lines)
    ]
    (folder / "moved.raw").write_text("\n".join(moved) + "\n")
    return folder / "moved.raw"


@pytest.mark.parametrize("bins", [4, -4])
def test_moving_measured_spectra_moves_a_free_wind(retrieve, shared, tmp_path, bins):
    path = shared / "data/mrr2/0308.raw.gz"
    moved = moved_spectra(path, tmp_path, bins, range(1000))
    # The wind must be free: a shift of a whole hour moves the Doppler just as other rain does, and the
    # default method takes such a steady lift to be the rarer of the two.
    change = retrieve(moved, "--wind", "free").radial_wind - retrieve(path, "--wind", "free").radial_wind
    assert 0.85 <= np.nanmedian(change[:, 2:10]) / (-bins * MRR_BIN) <= 1.15


def test_an_updraught_put_into_measured_spectra_shows(retrieve, shared, tmp_path):
    path = shared / "data/mrr2/0308.raw.gz"
    change = (
        retrieve(moved_spectra(path, tmp_path, -8, range(120, 138))).radial_wind - retrieve(path).radial_wind
    )
    assert 0.8 <= np.nanmean(change[120:138, 2:10]) / (8 * MRR_BIN) <= 1.2


def test_the_wind_of_a_measured_shower_does_not_follow_its_reflectivity(retrieve, shared):
    rain = retrieve(shared / "data/mrrpro/granada_20251029_192300.nc").isel(range=slice(3, 12))
    strong, weak = (
        rain.radial_wind.where(part).median() for part in (rain.reflectivity > 25, rain.reflectivity < 15)
    )
    assert abs(strong - weak) <= 0.7


@pytest.mark.parametrize("flag", ["--flip-velocity", "--radar-constant=50", "--radar-constant=-50"])
def test_a_wrong_setting_leaves_no_measured_gate_good(retrieve, shared, flag):
    product = retrieve(shared / "data/mrr2/0308.raw.gz", flag)
    assert not (product.quality_flag == 0).any()
    assert flag.partition("=")[0] in product.attrs["warnings"]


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


def test_a_step_at_the_melting_layer_leaves_the_alias_of_the_rain_sure(retrieve, shared):
    rain = retrieve(shared / "data/mrrpro/20230323_101000.nc").isel(range=slice(3, 16))
    assert (rain.wind_quality_flag == 0).mean() >= 0.9
