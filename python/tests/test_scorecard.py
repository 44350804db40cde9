"""The scorecard, whose first skies pin the documented figures, and the fit of the constants."""

import re
import tomllib
from pathlib import Path

import pytest
import splitrain

ROOT = Path(__file__).resolve().parents[2]
CONSTANTS = ROOT / "crates/core/src/prior/constants.toml"
# The groups that the README names, by the start of their rows.
README_ROWS = {"PPI": "| [V_T error on a PPI]", "zenith": "| V_T error of a profiler"}


def by_group(report, quantity):
    table = report.tables["scorecard"].to_dataframe()
    return table[table.quantity == quantity].set_index("group")


def numbers(page, start):
    """The decimal numbers after the first cell of the table's row that has this start."""
    (row,) = [line for line in (ROOT / page).read_text().splitlines() if line.startswith(start)]
    return [float(number) for number in re.findall(r"\d+\.\d+", row.split("|", 2)[2])]


@pytest.fixture(scope="module")
def first_skies(shared):
    return splitrain.study("scorecard", tables=shared / "data/dsd", skies=33)


@pytest.mark.parametrize("group", ["all", "PPI", "zenith"])
def test_the_first_skies_give_the_documented_figures(first_skies, group):
    fall = by_group(first_skies, "fall_velocity").loc[group]
    diameter = by_group(first_skies, "median_volume_diameter").loc[group]
    found = [fall.rmse, fall.reflectivity_alone_rmse, fall.within_one_sd, diameter.rmse, fall.good_share]
    assert found == pytest.approx(numbers("docs/scorecard.md", f"| first 33, {group} |"), rel=0.03)


@pytest.mark.xfail(strict=True, reason="three zenith skies lose 12 to 18 % of their rain to flags")
def test_nearly_all_rain_of_the_first_skies_is_good(first_skies):
    assert by_group(first_skies, "fall_velocity").good_share[["all", "PPI", "zenith"]].min() > 0.97


@pytest.mark.parametrize("group", README_ROWS)
def test_the_readme_repeats_the_scorecard(group):
    error, rival = numbers("docs/scorecard.md", f"| {group} |")[:2]
    assert numbers("README.md", README_ROWS[group])[:2] == pytest.approx([error, rival], abs=0.005)


def test_skies_depend_on_the_seed_alone_and_a_sky_on_its_number(tmp_path):
    few = splitrain.study("scorecard", tmp_path, skies=1, threads=1).tables["scorecard-skies"]
    more = splitrain.study("scorecard", tmp_path, skies=3).tables["scorecard-skies"]
    other = splitrain.study("scorecard", skies=1, seed=2).tables["scorecard-skies"]
    assert few.identical(more.isel(row=slice(1)))
    assert float(other.fall_velocity_rmse[0]) != float(few.fall_velocity_rmse[0])
    assert (tmp_path / "scorecard.png").exists()


def test_a_refit_moves_a_bad_constant_back_and_prints_a_file_that_it_reads(tmp_path):
    built_in = tomllib.loads(CONSTANTS.read_text())
    path = tmp_path / "constants.toml"
    path.write_text("".join(f"{name} = {value}\n" for name, value in (built_in | {"fall_gap": 2}).items()))
    path.write_text(splitrain.study("refit", constants=path, only="fall_gap", steps=1, rate=50).summary)
    refitted = tomllib.loads(path.read_text())
    assert refitted.pop("fall_gap") < 1.3
    assert refitted == {name: value for name, value in built_in.items() if name != "fall_gap"}
    spoilt, right = (splitrain.study("scorecard", skies=1, **flags) for flags in ({"constants": path}, {}))
    assert by_group(spoilt, "fall_velocity").crps["all"] > by_group(right, "fall_velocity").crps["all"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("gusts = ", "gusts = -", "must be positive"), ("gusts", "gust", "gust"), ("= ", "", "study refit")],
)
def test_a_bad_file_of_constants_is_refused_by_name(tmp_path, old, new, cause):
    path = tmp_path / "bad.toml"
    path.write_text(CONSTANTS.read_text().replace(old, new))
    with pytest.raises(splitrain.SettingsError, match=rf"(?s)bad\.toml.*{cause}"):
        splitrain.study("scorecard", skies=1, constants=path)
