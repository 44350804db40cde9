import os
import re
import subprocess
from datetime import datetime
from pathlib import Path

import drop_files as files
import netCDF4
import numpy as np
import pytest
import splitrain
import splitrain.archive
from drop_files import PARSIVEL, columns, run
from numpy.testing import assert_allclose

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/paper/run"
SCENE = "scan.rays=36 scan.gates=30 scan.gate_spacing=60 scan.start=2024-04-30T05:09:10Z radar.altitude=800"


def simulate(command, path, settings):
    run(command, "simulate", "-o", path, *(f"--set={setting}" for setting in f"{SCENE} {settings}".split()))
    return path


def seconds(times):
    return np.array([datetime.fromisoformat(time).timestamp() for time in times])


def thinness(altitude):
    return 1 + 3.68e-5 * altitude + 1.71e-9 * altitude**2


@pytest.fixture(scope="module")
def scans(splitrain_command, tmp_path_factory):
    """Five sweeps of 36 s."""
    return simulate(
        splitrain_command, tmp_path_factory.mktemp("site") / "a.nc", "scan.repeat=5 scan.ray_time=1"
    )


@pytest.fixture
def ground(tmp_path):
    (tmp_path / "ground.csv").write_text(files.headed(PARSIVEL.rain(12)))
    return tmp_path / "ground.csv"


def test_the_series_is_the_products_gate_above_the_site(splitrain_command, scans, tmp_path):
    # 1299 m east of the radar along the ground, which the beam passes at a range of 1500 m.
    sites = ["--site", "east=52.0,4.388915", "--site", "=polar=1.5km,90deg"]
    table = columns(run(splitrain_command, "site", scans, *sites).stdout)
    assert list(table["site"]) == ["east"] * 5 + ["'=polar"] * 5
    assert_allclose(table["range"], 1500)
    assert_allclose(table["azimuth"], 90, atol=5)
    assert_allclose(table["beam_height"], 750.1, atol=0.1)
    run(splitrain_command, "retrieve", scans, "-o", tmp_path / "product.nc")
    with netCDF4.Dataset(tmp_path / "product.nc") as product:
        rays = np.flatnonzero(np.isclose(product["azimuth"][:], table["azimuth"][0]))
        for name in ("median_volume_diameter", "fall_velocity", "fall_velocity_sd", "pooled_spectra"):
            assert_allclose(table[name][:5], product[name][:][rays, 20], rtol=1e-5)
    reduced = table["fall_velocity"] * thinness(800) / thinness(1550.1)
    assert_allclose(table["fall_velocity_at_ground"], reduced, rtol=1e-4)


def test_products_give_the_series_of_their_scans_once(splitrain_command, scans, tmp_path):
    (tmp_path / "tree/day").mkdir(parents=True)
    for name in ("a.nc", "copy.nc"):
        run(splitrain_command, "retrieve", scans, "-o", tmp_path / "tree/day" / name)
    (tmp_path / "tree/day/cut.nc").write_bytes(scans.read_bytes()[:2000])
    site = ["--site", "1500m,90deg"]
    done = run(
        splitrain_command, "site", tmp_path / "tree", "--recursive", *site, "--map", tmp_path / "map.svg"
    )
    table, expected = columns(done.stdout), columns(run(splitrain_command, "site", scans, *site).stdout)
    assert list(table["time"]) == list(expected["time"])
    for name in ("median_volume_diameter", "fall_velocity_at_ground", "rain_accumulation"):
        assert_allclose(table[name], expected[name], rtol=1e-5)
    assert_allclose(table["beam_altitude"], 1550.1, atol=0.1)
    assert "left out" in done.stderr and "cut.nc" in done.stderr
    assert "1.30 km at 90°" in (tmp_path / "map.svg").read_text()
    refused = run(splitrain_command, "site", tmp_path / "tree/day/a.nc", *site, "--method", "paper", status=2)
    assert "is not retrieved again" in refused.stderr


def test_the_sweeps_of_a_volume_are_kept_apart(splitrain_command, ground, tmp_path):
    path = simulate(
        splitrain_command, tmp_path / "a.nc", "scan.sweeps=[30,60,90] scan.repeat=2 scan.ray_time=1"
    )
    flags = ["--disdrometer", ground, "--keep-flagged", "--statistics", tmp_path / "scores.csv"]
    # 685 m east of the radar.
    done = run(splitrain_command, "site", path, "--site", "a=52.0,4.37997", *flags)
    table = columns(done.stdout)
    assert list(table["sweep_elevation"]) == [30, 30, 60, 60, 90, 90]
    assert list(table["sweep"]) == [0, 3, 1, 4, 2, 5]
    assert_allclose(table["beam_height"][::2], [395, 1186, 300], rtol=0.03)
    for height, elevation in zip(table["beam_height"][::2], (30, 60, 90), strict=True):
        assert f"a, sweep at {elevation}.0°: 2 estimates, {height:.0f} m above" in done.stderr
    assert set(columns((tmp_path / "scores.csv").read_text())["sweep_elevation"]) == {30, 60, 90}
    far = columns(run(splitrain_command, "site", path, "--site", "1500m,90deg").stdout)
    assert set(far["sweep_elevation"]) == {30, 60}


def test_the_rain_totals_are_the_sums_of_the_rates(splitrain_command, ground, tmp_path):
    # A ray every 10 s through the two minutes that end at 05:11 and 05:12.
    scene = "scan.mode=fixed scan.elevation=90 scan.rays=12 scan.ray_time=10 scan.start=2024-04-30T05:10:01Z"
    path = simulate(splitrain_command, tmp_path / "a.nc", scene)
    done = run(splitrain_command, "site", path, "--disdrometer", ground, "--keep-flagged")
    table = columns(done.stdout)
    radar, measured = table["rain_rate"].sum() / 360, PARSIVEL.rain_rate(PARSIVEL.rain(12))[3:5].sum() / 60
    assert_allclose(table["rain_accumulation"][-1], radar, rtol=1e-4)
    assert_allclose(table["disdrometer_rain_accumulation"][-1], measured, rtol=1e-4)
    assert f"2.0 min that both have: radar {radar:.2f} mm, disdrometer {measured:.2f} mm" in done.stderr


def test_the_statistics_are_those_of_the_good_rows_at_their_time_of_arrival(splitrain_command, scans, ground):
    out = ground.with_name("out.csv")
    flags = ["--site", "1500m,90deg", "--disdrometer", ground, "--fall-time"]
    done = run(
        splitrain_command, "site", scans, *flags, "-o", out, "--statistics", out.with_name("scores.csv")
    )
    assert "correlation" in done.stdout
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    table, scores = columns(out.read_text()), columns(out.with_name("scores.csv").read_text())
    arrival = seconds(table["ground_time"])
    good = table["quality_flag"] == 0
    assert good.sum() >= 3
    assert_allclose((arrival - seconds(table["time"]))[good], 750 / table["fall_velocity"][good], rtol=0.03)

    records = columns(run(splitrain_command, "disdrometer", ground).stdout)
    theirs = records["median_volume_diameter"][np.searchsorted(seconds(records["time"]), arrival)][good]
    ours = table["median_volume_diameter"][good]
    expected = [ours.mean(), (ours - theirs).mean(), np.sqrt(((ours - theirs) ** 2).mean())]
    assert_allclose([scores[name][0] for name in ("radar_mean", "bias", "rmse")], expected, atol=1e-4)
    assert_allclose(scores["correlation"][0], np.corrcoef(ours, theirs)[0, 1], atol=1e-3)


def test_flagged_gates_stay_in_the_table_and_out_of_the_statistics(splitrain_command, scans, ground):
    flags = ["--site", "1500m,90deg", "--disdrometer", ground, "--freezing-level", 900]
    done = run(splitrain_command, "site", scans, *flags)
    assert columns(done.stdout)["quality_flag"].all()
    assert "5 flagged and left out" in done.stderr
    assert "RMSE" not in done.stderr


def test_n0_comes_from_the_disdrometer_over_the_scans(splitrain_command, scans, ground):
    flags = ["--site", "1500m,90deg", "--disdrometer", ground, "--method", "paper", "--n0-from-disdrometer"]
    table = columns(run(splitrain_command, "site", scans, *flags).stdout)
    window = ["--from", "2024-04-30T05:10", "--to", "2024-04-30T05:12"]
    given = run(splitrain_command, "disdrometer", ground, *window).stderr.split("--n0 ")[1].split()[0]
    assert_allclose(table["n0"], float(given), rtol=1e-4)


@pytest.mark.parametrize(
    ("scan", "flags", "rows", "height"),
    [
        ("scan.mode=fixed scan.elevation=90", "--height 610", 36, 600),
        ("scan.mode=fixed scan.elevation=30", "--height 600", 36, 600),
        ("scan.mode=rhi scan.elevation=10 scan.span=72", "--site 52.009,4.37 --height 1000", 1, 1000),
        ("scan.sweeps=[30,60]", "--site 1200m,0deg --elevation 60", 1, 1039),
    ],
)
def test_other_scans(splitrain_command, tmp_path, scan, flags, rows, height):
    path = simulate(splitrain_command, tmp_path / "a.nc", scan)
    table = columns(run(splitrain_command, "site", path, *flags.split()).stdout)
    assert_allclose(table["beam_height"], [height] * rows, rtol=0.04)
    assert np.isfinite(table["median_volume_diameter_sd"]).all()


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--site far=9km,10deg", 1, "far is outside the scan"),
        ("--site 52.2,4.37", 1, "outside the scan"),
        ("--site 900m,0deg --disdrometer GROUND --clock-offset 7200", 1, "times do not overlap"),
        (
            "--site 900m,0deg --disdrometer GROUND --n0-from-disdrometer --method posterior",
            2,
            "--method paper",
        ),
        ("--site 900,0", 2, "is not a site"),
        ("", 2, "needs a site"),
    ],
)
def test_refusals(splitrain_command, scans, ground, flags, status, message):
    flags = [ground if flag == "GROUND" else flag for flag in flags.split()]
    out = ground.with_name("out.csv")
    assert message in run(splitrain_command, "site", scans, *flags, "-o", out, status=status).stderr
    assert not out.exists()


def test_a_zenith_radar_of_unknown_altitude_stands_on_the_ground(splitrain_command, shared, ground):
    shift = (datetime(2024, 3, 8, 23, 10) - files.START).total_seconds()
    flags = ["--disdrometer", ground, "--clock-offset", shift, "--sensor-altitude", 500, "--fall-time"]
    done = run(splitrain_command, "site", shared / "data/mrr2/0308.raw.gz", "--height", 450, *flags)
    table = columns(done.stdout)
    delay = seconds(table["ground_time"]) - seconds(table["time"])
    assert_allclose(np.median(delay * table["fall_velocity"]), 450, rtol=0.02)
    assert "give --altitude" in done.stderr
    assert "RMSE" in done.stderr


def test_the_papers_experiment(splitrain_command, shared, tmp_path):
    record = shared / "data/disdrometer/tudelft/20240526_Green_Village-GV_THIES006.nc"
    subprocess.run(
        [EXAMPLE, record, tmp_path], env={**os.environ, "SPLITRAIN": splitrain_command}, check=True
    )
    for method in ("default", "paper"):
        table = columns((tmp_path / f"{method}.csv").read_text())
        assert list(table["site"]) == ["near"] * 33 + ["far"] * 33
        assert (tmp_path / f"{method}.png").exists()
    scores = columns((tmp_path / "default_scores.csv").read_text())
    speed = (scores["quantity"] == "fall_velocity_at_ground") & (scores["reference"] == "theoretical")
    assert speed.sum() == 2
    assert (scores["pairs"][speed] >= 25).all()
    assert (scores["rmse"][speed] < [0.5, 0.45]).all()
    assert (scores["correlation"][speed] > 0.7).all()


@pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")
def test_python_takes_a_product_and_keeps_a_file_that_is_not_its_own(scans, ground, tmp_path):
    place = {"a": "1500m,90deg"}
    expected = splitrain.site(scans, place).series["a"]
    report = splitrain.site(splitrain.retrieve(scans), place, disdrometer=ground, map=tmp_path / "map.png")
    assert_allclose(report.series["a"].fall_velocity, expected.fall_velocity, rtol=1e-6)
    assert "rain total" in report.summary
    splitrain.save(splitrain.retrieve(scans), tmp_path / "product.nc")
    opened = splitrain.site(splitrain.archive.open([tmp_path / "product.nc"]), place).series["a"]
    assert_allclose(opened.fall_velocity, expected.fall_velocity, rtol=1e-6)
    assert (tmp_path / "map.png").exists()
    (tmp_path / "own.svg").write_text("a drawing of the user's")
    with pytest.raises(splitrain.SettingsError, match="force"):
        splitrain.site(scans, place, plot=tmp_path / "own.svg")
    with pytest.raises(splitrain.SettingsError, match="force"):
        splitrain.disdrometer(ground, dsd=tmp_path / "own.svg")
    splitrain.disdrometer(ground, plot=tmp_path / "own.svg", output=tmp_path / "table.nc", force=True)
    assert (tmp_path / "own.svg").read_text().startswith("<svg")
    assert (tmp_path / "table.nc").read_bytes().startswith(b"CDF")


def test_the_disdrometer_calibrates_the_radar(splitrain_command, shared, tmp_path):
    record = shared / "data/disdrometer/tudelft/20240526_Green_Village-GV_THIES006.nc"
    run(splitrain_command, "disdrometer", record, "--dsd", tmp_path / "dsd.csv")
    scene = (
        "scan.mode=fixed scan.elevation=90 scan.rays=60 scan.gates=6 scan.ray_time=20 radar.altitude=0 "
        "scan.start=2024-05-26T09:35:00Z rain.pattern=timed rain.oblate=true "
        f"rain.tables=['{tmp_path}/dsd.csv'] "
        "radar.latitude=51.996 radar.longitude=4.379 radar.output=spectra "
        "receiver.radar_constant=-10 receiver.calibration_error=3"
    )
    scan = simulate(splitrain_command, tmp_path / "scan.nc", scene)
    site = ["site", scan, "--disdrometer", record, "-o", tmp_path / "site.csv"]

    def said(*flags):
        done = run(splitrain_command, *site, *flags)
        return re.search(
            r"reads (\S+) ± (\S+) dB (\w+); to apply it, retrieve with (.*)", done.stdout + done.stderr
        )

    offset, error, side, flags = said().groups()
    assert side == "high" and abs(float(offset) - 3) < 0.5 < float(error) < 1.5
    assert float(said(*flags.split())[1]) < 0.2
