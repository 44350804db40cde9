"""No writer replaces anything but an empty file or an earlier output of its own kind."""

import shutil
from pathlib import Path

import drop_files
import netCDF4
import numpy as np
import pytest
import splitrain
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

pytestmark = pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")

RELEASED = Path(__file__).parent / "released"
PROFILER = "scan = { mode = 'fixed', elevation = 90.0, rays = 12, ray_time = 10.0, gates = 8 }"
SITE = "site {in}/scan.nc --height 305"
# Each command, with {in} for the folder of inputs, and the files that it writes in the working folder.
WRITERS = {
    "retrieve": ("retrieve {in}/scan.nc -o out.nc --plot", ["out.nc", "out.png"]),
    "retrieve a batch": ("retrieve {in}/scan.nc {in}/twin.nc -o .", ["scan.nc", "twin.nc"]),
    "retrieve merged": ("retrieve {in}/scan.nc {in}/twin.nc --merge -o out.nc", ["out.nc"]),
    "watch": ("watch {in} --suffix scan.nc -o . --once --settle 0", ["latest.png", ".splitrain-watch"]),
    "plot": ("plot {in}/product.nc -o out.svg --fields velocity", ["out.svg"]),
    "inspect": ("inspect {in}/scan.nc --ray 3 --gate 3 -o out.svg", ["out.svg"]),
    "simulate": ("simulate --set scan.rays=4 --set scan.gates=4 -o out.nc", ["out.nc"]),
    "disdrometer": (
        "disdrometer {in}/drops.txt -o out.csv --dsd nd.csv --plot out.svg",
        ["out.csv", "nd.csv", "out.svg"],
    ),
    "disdrometer in netCDF": ("disdrometer {in}/drops.txt -o out.nc", ["out.nc"]),
    "site": (f"{SITE} -o out.csv --plot out.svg", ["out.csv", "out.svg"]),
    "site statistics": (f"{SITE} --disdrometer {{in}}/drops.txt --statistics out.csv", ["out.csv"]),
    "prior": ("prior {in}/table.csv -o out.toml", ["out.toml"]),
    "study": ("study decay -o .", ["decay.csv", "decay.png", "decay.svg"]),
}
DEMO = ["simulated_scan.nc", "product.nc", "product.png", "product_wind.png", "truth.png", "fit.png"]


def gamma_table(path, minutes=600):
    """An N(D) table of varied gamma rain."""
    random = np.random.default_rng(1)
    centres = 0.3 + 0.2 * np.arange(30)
    lines = ["# centre_mm," + ",".join(f"{centre:.1f}" for centre in centres), "# width_mm" + ",0.2" * 30]
    lines.append("time," + ",".join(f"N{index:02d}" for index in range(1, 31)))
    for minute in range(minutes):
        row = 8000 * centres ** random.uniform(0, 3) * np.exp(-random.uniform(2, 5) * centres)
        lines.append(
            f"{minute + 1}," + ",".join(f"{value:.4g}" for value in row * random.uniform(0.8, 1.2, 30))
        )
    path.write_text("\n".join(lines) + "\n")


@pytest.fixture(scope="module")
def inputs(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    counts = np.zeros((6, 32, 32), int)
    counts[:, 8, 19] = counts[:, 10, 21] = 60
    (folder / "drops.txt").write_text(drop_files.dump(counts))
    start = next(drop_files.records(counts))[0]
    scene = ["--set", PROFILER, "--set", f"scan.start = '{start:%Y-%m-%dT%H:%M:%SZ}'"]
    command("simulate", *scene, "-o", folder / "scan.nc")
    shutil.copy(folder / "scan.nc", folder / "twin.nc")
    command("retrieve", folder / "scan.nc", "-o", folder / "product.nc")
    gamma_table(folder / "table.csv")
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("writer", WRITERS)
def test_every_command_keeps_the_rule(command, inputs, tmp_path, writer):
    line, names = WRITERS[writer]
    arguments = [word.replace("{in}", str(inputs)) for word in line.split()]
    for name in names:
        (tmp_path / name).write_text("measured, and not to be had again")
        refusal = command(*arguments, cwd=tmp_path, status=2).stderr
        assert name in refusal and "--force" in refusal
        assert contents(tmp_path) == {name: b"measured, and not to be had again"}
        (tmp_path / name).unlink()

    (tmp_path / names[0]).write_text("to be replaced")
    command(*arguments, "--force", cwd=tmp_path)
    assert all((tmp_path / name).stat().st_size > 30 for name in names)
    command(*arguments, cwd=tmp_path)


@pytest.mark.parametrize("name", DEMO)
def test_the_demo_refuses_before_any_work(command, tmp_path, name):
    (tmp_path / name).write_text("mine")
    command("demo", "-o", tmp_path, status=2)
    assert contents(tmp_path) == {name: b"mine"}


def test_an_output_of_another_kind_stays(command, inputs, tmp_path):
    shutil.copy(inputs / "product.nc", tmp_path)
    shutil.copy(inputs / "scan.nc", tmp_path)
    command("disdrometer", inputs / "drops.txt", "-o", tmp_path / "drops.csv")
    before = contents(tmp_path)
    command("simulate", "-o", tmp_path / "product.nc", status=2)
    command("retrieve", inputs / "scan.nc", "-o", tmp_path / "scan.nc", status=2)
    command("site", inputs / "scan.nc", "--height", 305, "-o", tmp_path / "drops.csv", status=2)
    command("retrieve", tmp_path / "scan.nc", "-o", tmp_path / "scan.nc", "--force", status=2)
    assert contents(tmp_path) == before


def test_files_that_look_like_outputs_stay(command, inputs, tmp_path):
    figure = Figure()
    figure.subplots().plot([1, 2])
    figure.savefig(tmp_path / "matplotlib.png")
    figure.savefig(tmp_path / "matplotlib.svg")
    Image.new("RGBA", (800, 600), "white").save(tmp_path / "pillow.png")
    (tmp_path / "drawn.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    (tmp_path / "gauges.csv").write_text("time,site,rain_rate\n2024-01-01,roof,1\n")
    (tmp_path / "own.csv").write_text("time,reflectivity,median_volume_diameter\n2024-01-01,20,1\n")
    measured = splitrain.open(inputs / "scan.nc")
    del measured.attrs["scene"]
    measured.to_netcdf(tmp_path / "measured.nc")
    product = xr.load_dataset(inputs / "product.nc")
    product.assign(checked_by_eye=product.velocity).to_netcdf(tmp_path / "edited.nc")
    product.drop_attrs(deep=False).to_netcdf(tmp_path / "another_tools.nc")
    before = contents(tmp_path)
    for picture in ["matplotlib.png", "matplotlib.svg", "pillow.png", "drawn.svg"]:
        command("plot", inputs / "product.nc", "-o", tmp_path / picture, status=2)
    command("site", inputs / "scan.nc", "--height", 305, "-o", tmp_path / "gauges.csv", status=2)
    command("disdrometer", inputs / "drops.txt", "-o", tmp_path / "own.csv", status=2)
    command("simulate", "-o", tmp_path / "measured.nc", status=2)
    for name in ["edited.nc", "another_tools.nc"]:
        command("retrieve", inputs / "scan.nc", "-o", tmp_path / name, status=2)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_empty_files_and_outputs_of_earlier_releases_are_replaced(command, inputs, tmp_path, release):
    shutil.copytree(RELEASED / release, tmp_path, dirs_exist_ok=True)
    (tmp_path / "empty.nc").touch()
    before = contents(tmp_path)
    command("retrieve", inputs / "scan.nc", "-o", tmp_path / "empty.nc")
    command("retrieve", RELEASED / release / "scan.nc", "-o", tmp_path / "product.nc")
    command("plot", inputs / "product.nc", "-o", tmp_path / "picture.png")
    command("simulate", "--set", PROFILER, "-o", tmp_path / "scan.nc")
    for table in tmp_path.glob("disdrometer.*"):
        command("disdrometer", inputs / "drops.txt", "-o", table)
    command("site", inputs / "scan.nc", "--height", 305, "-o", tmp_path / "site.csv")
    assert [name for name, content in contents(tmp_path).items() if content == before[name]] == []


def test_a_misleading_ending_gets_a_warning(command, inputs, tmp_path):
    assert "written as netCDF" in command("retrieve", inputs / "scan.nc", "-o", tmp_path / "o.csv").stderr
    assert "written as" not in command("retrieve", inputs / "scan.nc", "-o", tmp_path / "o.0308").stderr
    with netCDF4.Dataset(tmp_path / "o.csv") as file:
        assert "warnings" not in file.ncattrs() or "written as" not in file.warnings


def test_python_keeps_the_rule(inputs, tmp_path):
    product = splitrain.retrieve(inputs / "scan.nc")
    writers = {
        "plot.svg": lambda path, **force: splitrain.plot(product, path, fields="velocity", **force),
        "saved.nc": lambda path, **force: splitrain.save(product, path, **force),
        "nd.csv": lambda path, **force: splitrain.disdrometer(inputs / "drops.txt", dsd=path, **force),
        "drops.svg": lambda path, **force: splitrain.disdrometer(inputs / "drops.txt", plot=path, **force),
        "site.svg": lambda path, **force: splitrain.site(inputs / "scan.nc", height=305, plot=path, **force),
    }
    for name, write in writers.items():
        (tmp_path / name).write_text("mine")
        with pytest.raises(splitrain.SettingsError, match="force"):
            write(tmp_path / name)
        assert (tmp_path / name).read_text() == "mine"
        write(tmp_path / name, force=True)
        write(tmp_path / name)
    (tmp_path / "scan.nc").write_text("mine")
    with pytest.raises(splitrain.SettingsError, match="force"):
        splitrain.archive.retrieve(inputs / "scan.nc", tmp_path)
