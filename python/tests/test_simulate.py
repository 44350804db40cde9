"""The files of `splitrain simulate`, read by netCDF4."""

import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest

SCENES = sorted((Path(__file__).resolve().parents[2] / "examples/scenes").glob("*.toml"))
SMALL = ["--set", "scan.rays=8", "--set", "scan.gates=6"]


def simulate(command, *arguments, cwd=None):
    return subprocess.run([command, "simulate", *arguments], cwd=cwd, capture_output=True, text=True)


@pytest.mark.parametrize("scene", SCENES, ids=lambda path: path.stem)
def test_the_scene_in_a_file_gives_that_file_again(splitrain_command, tmp_path, scene):
    first, second = tmp_path / "first.nc", tmp_path / "second.nc"
    simulate(
        splitrain_command, scene, *SMALL, "--seed", "5", "--threads", "1", "-o", first
    ).check_returncode()
    with netCDF4.Dataset(first) as scan:
        assert scan["true_fall_velocity"].shape == (8, 6)
        (tmp_path / "kept.toml").write_text(scan.scene)
    simulate(splitrain_command, tmp_path / "kept.toml", "--threads", "3", "-o", second).check_returncode()
    assert first.read_bytes() == second.read_bytes()


def test_spectra_hold_the_true_power_and_velocity(splitrain_command, tmp_path):
    flags = ["--set", "radar.output=spectra", "--set", "radar.window=hann", "--set", "radar.averages=200"]
    simulate(splitrain_command, *SMALL, *flags, "-o", tmp_path / "scan.nc").check_returncode()
    with netCDF4.Dataset(tmp_path / "scan.nc") as scan:
        spectrum, velocity = scan["spectrum"][:], scan["velocity"][:]
        power = 10 * np.log10(spectrum.sum(axis=2) - scan["noise_power"][...])
        reflectivity = power + scan["radar_constant"][...] + 20 * np.log10(scan["range"][:] / 1e3)
        np.testing.assert_allclose(reflectivity, scan["true_reflectivity"][:], atol=0.5)
        phases = np.pi / -velocity[0] * (velocity - scan["true_velocity"][:][..., None])
        assert np.abs(np.angle((spectrum * np.exp(1j * phases)).sum(axis=2))).max() < 0.03


def test_a_table_is_found_beside_its_scene(splitrain_command, tmp_path):
    folder = tmp_path / "site"
    folder.mkdir()
    (folder / "drops.csv").write_text("# centre_mm,1,2\n# width_mm,1,1\ntime,N01,N02\n1,0,10\n2,100,0\n")
    (folder / "scene.toml").write_text("[rain]\ntables = ['drops.csv']\nrows = 0\n", encoding="utf-16")
    simulate(splitrain_command, "site/scene.toml", *SMALL, "-o", "scan.nc", cwd=tmp_path).check_returncode()
    with netCDF4.Dataset(tmp_path / "scan.nc") as scan:
        np.testing.assert_allclose(scan["true_median_volume_diameter"][:], 2.0)
    refused = simulate(splitrain_command, "site/scene.toml", "-o", "site/drops.csv", cwd=tmp_path)
    assert (refused.returncode, "is an input" in refused.stderr) == (2, True)


def test_a_bad_scene_names_its_file_and_key_and_leaves_nothing(splitrain_command, tmp_path):
    template = simulate(splitrain_command, "--print-scene").stdout
    (tmp_path / "scene.toml").write_text(template.replace("gusts =", "gust ="))
    done = simulate(splitrain_command, "scene.toml", "-o", "scan.nc", cwd=tmp_path)
    assert done.returncode == 2
    assert "scene.toml" in done.stderr and "`gust`" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["scene.toml"]


@pytest.mark.parametrize("name", ["simulated_scan.nc", "product.png", "fit.png"])
def test_simulate_and_the_demo_leave_a_users_file_alone(splitrain_command, tmp_path, name):
    path = tmp_path / name
    path.write_text("measured")
    for arguments in (["demo", "-o", tmp_path], ["simulate", *SMALL, "-o", path]):
        done = subprocess.run([splitrain_command, *arguments], capture_output=True, text=True)
        assert (done.returncode, "--force" in done.stderr) == (2, True)
        assert [found.read_text() for found in tmp_path.iterdir()] == ["measured"]
    simulate(splitrain_command, *SMALL, "-o", path, "--force").check_returncode()
    simulate(splitrain_command, *SMALL, "-o", path).check_returncode()
