"""The commands that draw: plot, inspect and demo."""

import importlib.metadata
import re
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest
import xarray as xr


@pytest.fixture(scope="module")
def product(command, small_scan, tmp_path_factory):
    path = tmp_path_factory.mktemp("product") / "rain.nc"
    command("retrieve", small_scan, "-o", path)
    return path


def words(svg):
    texts = ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")
    return "\n".join("".join(text.itertext()) for text in texts)


def test_the_demo_draws_and_states_its_true_errors(command, tmp_path):
    printed = command("demo", "-o", tmp_path).stdout
    for name in ["product", "product_wind", "truth", "fit"]:
        assert matplotlib.image.imread(tmp_path / f"{name}.png").std() > 0.05
    scan, product = (xr.load_dataset(tmp_path / name) for name in ["simulated_scan.nc", "product.nc"])
    errors = (product.fall_velocity.values - scan.true_fall_velocity.values)[product.quality_flag == 0]
    stated = float(re.search(r"fall_velocity +m s-1 +\S+ +(\S+)", printed)[1])
    assert stated == pytest.approx(np.sqrt(np.nanmean(errors**2)), abs=0.006)
    assert stated < 0.6


def test_the_default_picture_has_the_papers_panels_and_the_quality(command, small_scan, product, tmp_path):
    command("plot", product, "-o", tmp_path / "a.svg", "--title", "<b> & co")
    titles = re.findall(r"^\([a-z]\) (\w+)", words(tmp_path / "a.svg"), re.MULTILINE)
    assert titles == ["Reflectivity", "Doppler", "Radial", "Median", "Fall", "Quality"]
    assert "<b> & co (simulated)" in words(tmp_path / "a.svg")
    command("retrieve", small_scan, "-o", tmp_path / "paper.nc", "--method", "paper", "--n0", 8000)
    command("plot", tmp_path / "paper.nc", "-o", tmp_path / "a.svg")
    assert "(f) Log-likelihood" in words(tmp_path / "a.svg")


def test_products_in_a_tree_are_drawn_as_one(command, tmp_path):
    for hour in ("03", "21"):
        start = f"2024-04-30T{hour}:00:00Z"
        scan = f"scan = {{ mode = 'fixed', elevation = 90, rays = 20, gates = 12, start = '{start}' }}"
        command("simulate", "--set", scan, "-o", tmp_path / "scan.nc")
        (tmp_path / "products" / hour).mkdir(parents=True)
        command("retrieve", tmp_path / "scan.nc", "-o", tmp_path / "products" / hour / "a.nc")
    assert "--recursive" in command("plot", tmp_path / "products", "-o", tmp_path / "a.svg", status=1).stderr
    command("plot", tmp_path / "products", "--recursive", "-o", tmp_path / "a.svg")
    assert {"06:00", "18:00"} <= set(words(tmp_path / "a.svg").split())
    (tmp_path / "notes.svg").write_text("a drawing of the user's")
    command("plot", tmp_path / "products/03", "-o", tmp_path / "notes.svg", status=2)
    command("plot", tmp_path / "products/03", "-o", tmp_path / "notes.svg", "--force")


def test_fields_limits_and_the_wind_profile_can_be_chosen(command, product, tmp_path):
    command(
        "plot", product, "-o", tmp_path / "a.svg", "--fields", "velocity", "--limits", "velocity=-300:300"
    )
    assert "300" in words(tmp_path / "a.svg") and "Reflectivity" not in words(tmp_path / "a.svg")
    command("plot", product, "-o", tmp_path / "b.svg", "--wind-profile")
    assert "eastward" in words(tmp_path / "b.svg")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["-o", "a.jpg"], 2, ".png or .svg"),
        (["--fields", "rainbow"], 2, "the fields are reflectivity"),
        (["--limits", "velocity=3:1"], 2, "the lower end first"),
        (["--mask", "--no-mask"], 2, "contradict"),
        (["--fields", "eta"], 1, "the product has no eta"),
        (["--drop-spectra"], 1, "retrieve it with --drop-spectra"),
        (["--height", "300"], 2, "give --drop-spectra"),
        (["--sweep", "1"], 1, "there is no sweep 1"),
        (["--max-range", "2"], 1, "the first lies at 300 m"),
    ],
)
def test_what_cannot_be_drawn_is_refused(command, product, tmp_path, arguments, status, message):
    output = [] if "-o" in arguments else ["-o", "a.png"]
    assert message in command("plot", product, *output, *arguments, status=status, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_a_scan_is_not_taken_for_a_product(command, small_scan, tmp_path):
    assert "splitrain retrieve" in command("plot", small_scan, "-o", tmp_path / "a.png", status=1).stderr


def test_inspect_prints_the_products_values(command, small_scan, product, tmp_path):
    printed = command(
        "inspect", small_scan, "--ray", "5,50", "--gate", "20,7", "-o", tmp_path / "a.svg"
    ).stdout
    stated = [float(value) for value in re.findall(r"^  fall_velocity +(\S+) ±", printed, re.MULTILINE)]
    assert stated == pytest.approx(xr.load_dataset(product).fall_velocity.values[[5, 50], [20, 7]], abs=0.006)
    assert "Spectra at ray 50, gate 7" in words(tmp_path / "a.svg")
    assert (
        "72 rays" in command("inspect", small_scan, "--ray", 72, "--gate", 0, status=2, cwd=tmp_path).stderr
    )


def test_the_command_and_the_package_carry_the_notices_of_what_they_link(command):
    printed = command("licences").stdout
    assert all(
        words in printed
        for words in ["tiny-skia", "Redistributions in binary form", "Apache License", "Bitstream"]
    )
    (shipped,) = [
        file for file in importlib.metadata.files("splitrain") if file.name == "LICENSE-THIRD-PARTY"
    ]
    assert shipped.read_text(encoding="utf-8").strip() in printed
