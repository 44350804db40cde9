"""The studies, the paper's method against a converged SciPy fit of the same records, and the benchmark."""

import csv
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import netCDF4
import numpy as np
import pytest
import splitrain
from scipy import special

BENCH = Path(__file__).resolve().parents[2] / "bench"
sys.path.insert(0, str(BENCH))

import baseline  # noqa: E402

TRIALS = 200
# Each ray is one trial at the paper's operating point: 64 records of 50 pulses.
SCENE = f"""
radar.pulses = 3200
scan = {{ mode = "fixed", rays = {TRIALS}, gates = 1, elevation = 29 }}
wind = {{ speed = 5, direction = 180, shear = 0, veer = 0, gusts = 0, width = 0.8 }}

[rain]
eta = 1.8
median_volume_diameter = {(3.67 + 1.8) / 3.4}
scattering = "rayleigh"
air_density = false
attenuation = false
"""
PAPER = ["--method", "paper", "--n0", "8000", "--pool", "1", "--cpi", "50", "--clutter", "none"]


def rmse(estimates):
    return np.sqrt(np.mean((np.asarray(estimates) - baseline.products(1.8, 3.4)) ** 2, axis=0))


@pytest.fixture(scope="module")
def scan(splitrain_command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trials")
    (folder / "scene.toml").write_text(SCENE)
    subprocess.run(
        [splitrain_command, "simulate", folder / "scene.toml", "-o", folder / "scan.nc"], check=True
    )
    return folder / "scan.nc"


def finished_estimates(command, scan, *flags):
    """D0 and V_T of the fits that finished."""
    path = scan.with_name("product.nc")
    subprocess.run([command, "retrieve", scan, "-o", path, *PAPER, *flags], check=True)
    with netCDF4.Dataset(path) as product:
        quality = product["quality_flag"]
        failed = dict(zip(quality.flag_meanings.split(), quality.flag_masks, strict=True))["fit_failed"]
        fields = [product[name][:, 0].filled(np.nan) for name in ("median_volume_diameter", "fall_velocity")]
        estimates = np.column_stack(fields)
        return estimates[(quality[:, 0] & failed == 0) & np.isfinite(estimates).all(axis=1)]


def test_the_papers_method_is_as_good_as_a_converged_scipy_fit(splitrain_command, scan):
    model, spectra, noise = baseline.calibrated(scan, 50, 8000)
    reference = rmse([baseline.products(*model.converged_fit(p, noise[0])[2:]) for p in spectra[:, 0]])
    estimates = finished_estimates(splitrain_command, scan)
    print("SciPy", reference, "splitrain", rmse(estimates), "finished", len(estimates) / TRIALS)
    # A baseline that had gone wrong would let anything pass.
    assert np.all(reference < [0.3, 0.17])
    assert len(estimates) >= 0.99 * TRIALS
    assert np.all(rmse(estimates) <= 1.15 * reference)


def study(command, folder, name, *flags):
    """The rows of the study's table, once its pictures are seen to be there."""
    subprocess.run([command, "study", name, "-o", folder, *flags], check=True, capture_output=True)
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(folder / f"{name}.svg").getroot().tag.endswith("svg")
    with open(folder / f"{name}.csv", newline="") as table:
        return list(csv.DictReader(table))


def column(rows, name, **labels):
    found = [float(row[name] or "nan") for row in rows if labels.items() <= row.items()]
    assert found
    return np.array(found)


def test_the_exact_likelihood_gains_and_large_ensembles_meet_the_fisher_curve(splitrain_command, tmp_path):
    rows = study(splitrain_command, tmp_path, "records", "--values", "64,256")
    paper, exact = (column(rows, "rmse", method=method, value="64") for method in ("split", "split-exact"))
    assert np.all(exact <= 0.65 * paper)
    for method in ("split", "split-exact"):
        assert np.all(column(rows, "solved_share", method=method) >= 0.99)
        found, bound = (column(rows, name, method=method, value="256") for name in ("rmse", "fisher_sd"))
        np.testing.assert_allclose(found, bound, rtol=0.15)


def test_chens_failures_are_counted_and_threads_do_not_matter(splitrain_command, tmp_path):
    def run(*flags):
        return study(splitrain_command, tmp_path, "elevation", "--values", "10,90", "--trials", "100", *flags)

    rows = run("--threads", "1")
    assert np.all(column(rows, "trials") == 100)
    assert np.all(column(rows, "solved_share", method="chen", value="10") < 0.7)
    assert np.all(column(rows, "solved_share", method="chen", value="90") > 0.95)
    assert run("--threads", "3") == rows
    assert run("--seed", "2") != rows


def test_the_likelihood_peaks_at_the_truth_on_a_ridge_of_constant_reflectivity(splitrain_command, tmp_path):
    rows = study(splitrain_command, tmp_path, "identifiability", "--records", "10000", "--cpi", "33")
    assert column(rows, "value", case="true_wind", quantity="eta") == pytest.approx(1.8, abs=0.15)
    assert column(rows, "value", case="width_offset", quantity="eta") > 4
    slope = (special.digamma(8.8) - np.log(3.4)) * 3.4 / 8.8
    assert column(rows, "value", case="fisher_eta_lambda", quantity="ridge_slope") == pytest.approx(
        slope, 0.03
    )


def test_lifetimes_agree_with_a_direct_integration(splitrain_command, tmp_path):
    rows = study(splitrain_command, tmp_path, "decay", "--elevation", "45")[::150]
    model, sizes = baseline.Model(9.4e9, 813.2e-6, 50, 45, 1), np.linspace(0.005, 30, 3000)
    speeds = model.zeta * model.sine * (9.65 - 10.3 * np.exp(-0.6 * sizes))
    assert len(rows) > 10
    for row in rows:
        weights = sizes ** (float(row["eta"]) + 6) * np.exp(-float(row["lambda"]) * sizes)
        for name, level in [("half_life", 0.5), ("lifetime", np.exp(-1))]:
            kernel = np.average(np.exp(1j * float(row[name]) * speeds), weights=weights)
            assert abs(kernel) == pytest.approx(level, abs=0.003)


def test_the_default_beats_reflectivity_alone_at_sites_left_out(splitrain_command, shared, tmp_path):
    flags = ["--tables", shared / "data/dsd", "--trials", "148", "--methods", "default"]
    flags += ["--cases", "slant,zenith,ppi"]
    rows = study(splitrain_command, tmp_path, "real-rain", *flags)
    assert {row["site"] for row in rows} == {"all", "ch_locarno", "fr_hymex", "nl_cabauw", "nl_greenvillage"}
    for case, limits in {"slant": (0.66, 0.8), "zenith": (0.6, 0.73), "ppi": (0.62, 0.8)}.items():
        for field, limit in zip(("fall_velocity", "median_volume_diameter"), limits, strict=True):
            assert column(rows, "ratio", case=case, method="default", site="all", field=field) <= limit
    assert column(rows, "rmse", case="ppi", method="default", site="all", field="radial_wind") <= 0.3


def record_errors(report, **labels):
    """The one row of the table of whole records that has these labels."""
    table = report.tables["real-rain-records"].to_dataframe()
    ((_, row),) = table[(table[list(labels)] == list(labels.values())).all(axis=1)].iterrows()
    return row


def test_a_profilers_record_is_scored_beside_still_air(shared):
    report = splitrain.study(
        "real-rain", tables=shared / "data/dsd", cases="profiler", site="hymex", minutes=15, records=20
    )
    for draughts in (0.15, 0.5, 1):
        labels = {"condition": f"draughts-{draughts}", "site": "all", "quantity": "fall_velocity"}
        # Assuming still air errs by the draughts themselves.
        assert record_errors(report, method="still-air", **labels).rmse == pytest.approx(draughts, rel=0.25)
        assert record_errors(report, method="default", **labels).gates == 15 * 6 * 20


def test_the_kinds_need_no_tables(tmp_path):
    report = splitrain.study("real-rain", tmp_path, cases=["kinds"], minutes=2, records=12)
    assert [path.name for path in tmp_path.iterdir()] == ["real-rain-records.csv"]
    assert len(set(report.tables["real-rain-records"].condition.values)) == 7
    for case in ("kinds-zenith", "kinds-ppi"):
        labels = {"condition": "stratiform", "method": "default", "quantity": "median_volume_diameter"}
        errors = record_errors(report, case=case, **labels)
        assert errors.good_share > 0.8
        assert errors.rmse < 0.25


def test_python_gives_the_table_of_the_command(splitrain_command, tmp_path):
    rows = study(
        splitrain_command, tmp_path, "records", "--values", "8,16", "--trials", "30", "--eta", "-0.5"
    )
    table = splitrain.study("records", values=[8, 16], trials=30, eta=-0.5, unknown_n0=False).tables[
        "records"
    ]
    np.testing.assert_allclose(table.rmse, column(rows, "rmse"), rtol=1e-4)
    assert list(table.method.values) == [row["method"] for row in rows]
    with pytest.raises(splitrain.SettingsError, match="trails"):
        splitrain.study("records", trails=30)


def test_a_study_replaces_only_its_own_files(command, tmp_path):
    arguments = ["study", "records", "--values", "8", "--trials", "4", "-o", tmp_path]
    table = tmp_path / "records.csv"
    table.write_text("time,rain_rate\n")
    with pytest.raises(splitrain.SettingsError, match="force"):
        splitrain.study("records", tmp_path, values=8, trials=4)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["time,rain_rate\n"]
    command(*arguments, "--force")
    command(*arguments)
    assert table.read_text().startswith("method,")


def test_the_clutter_model_recovers_rain_at_zero_doppler(splitrain_command, tmp_path):
    rows = study(splitrain_command, tmp_path, "clutter", "--strengths", "20", "--gates", "60")

    def near_zero(name, treatment="model", strength="20"):
        return column(
            rows, name, treatment=treatment, strength=strength, band="near-zero", gates_scored="good"
        )

    assert abs(near_zero("reflectivity_bias")) <= 1
    assert abs(near_zero("reflectivity_bias", strength="")) <= 0.5
    assert near_zero("velocity_rmse") <= 0.25
    assert near_zero("fall_velocity_rmse_ratio") <= 1.4
    assert near_zero("share") >= 0.8
    assert near_zero("share", "notch") < near_zero("share")
    assert near_zero("good_gates_without_rain") == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["elevation", "--values", "0"], "elevation"),
        (["records", "--values", "2.5"], "whole numbers"),
        (["wind-width", "--values", "nan"], "wind width"),
        (["decay", "--frequency", "9.4"], "frequency"),
        (["identifiability", "--lambda", "0"], "--lambda"),
        (["clutter", "--strengths", "500"], "clutter.strength"),
        (["real-rain"], "--tables"),
    ],
)
def test_a_bad_setting_is_refused_by_name(splitrain_command, tmp_path, arguments, cause):
    done = subprocess.run(
        [splitrain_command, "study", *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.stderr


def test_the_benchmark_runs_on_a_small_scan(splitrain_command):
    small = ["--rays", "12", "--gates", "40", "--sample", "2", "--repeats", "1", "--scale", "2"]
    command = [sys.executable, BENCH / "speed.py", "--command", splitrain_command, *small]
    report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert report.count("| yes |") == 3
    assert "2 times the rays" in report
