"""The code in the Python pages runs as it is written."""

import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import xarray as xr

DOCS = Path(__file__).resolve().parents[2] / "docs"


def run_page(name):
    matplotlib.use("agg")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (DOCS / name).read_text(), re.DOTALL):
        exec(compile(block, name, "exec"), names)
    return names


@pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")
def test_the_tutorial(shared, tmp_path, monkeypatch):
    record = shared / "data/disdrometer/tudelft/20240526_Green_Village-GV_THIES006.nc"
    (tmp_path / record.name).symlink_to(record)
    monkeypatch.chdir(tmp_path)
    names = run_page("tutorial.md")
    assert {path.stem for path in tmp_path.glob("*.png")} == {"product", "xradar", "pyart", "site"}
    assert names["good"].mean() > 0.8
    assert names["difference"].count() == 10
    assert np.abs(names["difference"]).median() < 1


def test_the_reference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_page("python.md")
    assert names["merged"].sizes["time"] == 36
    assert abs(names["one"].fall_velocity - xr.load_dataset("scan.nc").true_fall_velocity[0, 15]) < 1.5
    assert (names["product"].quality_flag == 0).mean() > 0.5
