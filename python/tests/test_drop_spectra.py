"""The retrieved N(D) in `plot` and `site`, and beside the maker's."""

import subprocess
import sys
from pathlib import Path

import drop_files as files
import numpy as np
import pytest
import splitrain
import xarray as xr
from numpy.testing import assert_allclose

COMPARISON = Path(__file__).resolve().parents[2] / "examples/drops/compare_metek.py"


@pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")
def test_site_and_plot_show_the_products_own_spectra(command, tmp_path):
    beam = "mode = 'fixed', elevation = 90, rays = 12, ray_time = 10, gates = 20, gate_spacing = 30"
    command(
        "simulate", "--set", f"scan = {{ {beam}, start = '2024-04-30T05:10:01Z' }}", "-o", tmp_path / "a.nc"
    )
    product = tmp_path / "rain.nc"
    command("retrieve", tmp_path / "a.nc", "-o", product, "--drop-spectra", "--plot")
    assert (tmp_path / "rain_drops.png").exists()
    command("plot", product, "-o", tmp_path / "a.svg", "--drop-spectra", "--height", 455)
    assert "N(D), 450 m above the radar" in (tmp_path / "a.svg").read_text()

    (tmp_path / "ground.csv").write_text(files.headed(files.PARSIVEL.rain(12)))
    report = splitrain.site(product, disdrometer=tmp_path / "ground.csv", height=450, plot=tmp_path / "b.svg")
    expected = xr.load_dataset(product).sel(range=450)
    series = report.series["site"]
    assert_allclose(series.drop_size_distribution, expected.drop_size_distribution)
    assert_allclose(series.rain_accumulation[-1], expected.rain_total, rtol=1e-5)
    for words in ("N(D) of the radar", "N(D) of the disdrometer", "Simulated radar data"):
        assert words in (tmp_path / "b.svg").read_text()


def test_the_makers_spectra_agree_once_the_air_motion_is_allowed_for(command, shared, tmp_path):
    folder = shared / "data/mrr2"
    command("retrieve", folder / "0308.raw.gz", "-o", tmp_path / "a.nc", "--altitude", 230, "--drop-spectra")
    arguments = [sys.executable, COMPARISON, tmp_path / "a.nc", folder / "0308.ave.gz"]
    printed = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    rows = {line[:15].strip(): line[15:].split() for line in printed.splitlines()}
    diameters, differences = (np.array(rows[name], float) for name in ("D, mm", "shifted  median"))
    assert np.abs(differences[(diameters >= 0.7) & (diameters <= 2.5)]).max() < 2.5
