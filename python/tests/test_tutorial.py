"""The code in the tutorials and the Python page runs as it is written."""

import re
import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scenes import mrr2_records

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


def test_the_profilers_tutorial(command, shared, tmp_path, monkeypatch):
    """The two instruments never stood together: the MRR's measured hour is moved to the Parsivel's rain."""
    monkeypatch.chdir(tmp_path)
    Path("mrr/202407").mkdir(parents=True)
    Path("mrr/202407/0722.raw").write_bytes(
        mrr2_records(shared, slice(180)).replace(b"MRR 24030823", b"MRR 24072218")
    )
    Path("parsivel").mkdir()
    (record,) = shared.glob("data/disdrometer/tudelft/20240722*PAR*.nc")
    Path("parsivel", record.name).symlink_to(record)
    page = (DOCS / "profiler-tutorial.md").read_text()
    printed = "".join(
        command(*shlex.split(line)).stdout for line in re.findall("^splitrain (.*)", page, re.MULTILINE)
    )
    for name in ["days/20240722.png", "report/20240722.html", "shower.png", "spectra.png", "roof.png"]:
        assert Path(name).exists(), name
    assert "calibration against" in printed and "total" in printed
    both = pd.read_csv("roof.csv")[["rain_rate", "disdrometer_rain_rate"]].dropna()
    assert len(both) > 100
    assert run_page("profiler-tutorial.md")["rain_rate"].count() == 30


def test_the_reference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_page("python.md")
    assert names["merged"].sizes["time"] == 36
    assert abs(names["one"].fall_velocity - xr.load_dataset("scan.nc").true_fall_velocity[0, 15]) < 1.5
    assert (names["product"].quality_flag == 0).mean() > 0.5
