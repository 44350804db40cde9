"""What an operator looks at: quicklooks, the report, one-minute means, and a part of a product."""

import html.parser
import re

import numpy as np
import pytest
import splitrain
import xarray as xr
from scenes import has_flag, rms
from test_merge import RADAR, profiler

pytestmark = pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")

NAME = '<script>alert("roof")</script> & co'


@pytest.fixture(scope="module")
def days(command, tmp_path_factory):
    """Products of the last minutes of one day, and of two stretches of a later one."""
    folder = tmp_path_factory.mktemp("campaign")
    for index, start in enumerate(["2024-02-28T23:55:00Z", "2024-03-01T00:00:00Z", "2024-03-01T06:00:00Z"]):
        profiler(30, start=start).to_netcdf(folder / f"{index}.nc")
    command("retrieve", folder, "--daily", "--plot", "--instrument-name", NAME, "-o", folder / "days")
    return folder / "days"


def texts(path):
    return [
        "".join(re.split("<[^>]*>", text))
        for text in re.findall("<text.*?</text>", path.read_text(), re.DOTALL)
    ]


def test_a_quicklook_is_a_whole_day_on_fixed_scales(command, days, tmp_path):
    labels = []
    for day in ["20240228", "20240301"]:
        command("plot", days / f"{day}.nc", "--quicklook", "-o", tmp_path / "day.svg")
        found = texts(tmp_path / "day.svg")
        assert html.unescape(found[0]).startswith(NAME) and "Hatched times have no records." in " ".join(
            found
        )
        assert {"00:00", "12:00", "24:00", "(b) Rain rate", "(e) Echo type"} <= set(found)
        assert f"Time (UTC), {day[:4]}-{day[4:6]}-{day[6:]}" in found
        labels.append([text for text in found if re.fullmatch("[\N{MINUS SIGN}0-9.]+", text)])
    assert labels[0] == labels[1]
    command("plot", days / "20240301.nc", "--quicklook", "-o", tmp_path / "day.png")
    assert (tmp_path / "day.png").read_bytes() == (days / "20240301.png").read_bytes()


def test_plot_takes_a_stretch_of_time_and_names_its_dates(command, days, tmp_path):
    picture = tmp_path / "part.svg"
    command("plot", "-r", days, "--from", "2024-03-01", "--to", "2024-03-01T00:04", "-o", picture)
    assert "Time (UTC), 2024-03-01" in texts(picture) and "Hatched" not in picture.read_text()
    command("plot", days, "-o", picture)
    assert "Time (UTC), 2024-02-28 to 2024-03-01" in texts(picture)
    assert "rays run from" in command("plot", days, "--from", "2025-01-01", "-o", picture, status=1).stderr


def test_retrieve_and_watch_draw_as_plot_does(command, tmp_path):
    (tmp_path / "in").mkdir()
    profiler(6).to_netcdf(tmp_path / "in/scan.nc")
    look = [
        "--fields",
        "rain_rate,velocity",
        "--limits",
        "rain_rate=1:9",
        "--title",
        "Roof",
        "--max-range",
        150,
    ]
    command("retrieve", tmp_path / "in/scan.nc", "-o", tmp_path / "scan.nc", "--plot", *look)
    command("watch", tmp_path / "in", "-o", tmp_path / "out", "--once", "--settle", 0, *look)
    command("plot", tmp_path / "scan.nc", "-o", tmp_path / "expected.png", *look)
    assert (
        len({(tmp_path / name).read_bytes() for name in ["scan.png", "out/latest.png", "expected.png"]}) == 1
    )


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), set(), ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links |= {value for name, value in attributes if name in ("href", "src")}

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_keeps_text_as_text(command, days, tmp_path):
    for _ in range(2):
        command("report", days, "-o", tmp_path)
    pages = {path.name: Page(path) for path in tmp_path.glob("*.html")}
    assert set(pages) == {"index.html", "20240228.html", "20240301.html"}
    assert set.union(*(page.links for page in pages.values())) == {path.name for path in tmp_path.iterdir()}
    assert all(NAME in page.text and "script" not in page.tags for page in pages.values())
    total = xr.load_dataset(days / "20240301.nc").rain_total[0]
    assert all(text in pages["index.html"].text for text in ["February 2024", "March 2024", f"{total:.2f} ±"])
    assert "coverage <1\N{NO-BREAK SPACE}%" in pages["20240301.html"].text
    (tmp_path / "index.html").write_text("<p>My own page")
    assert "--force" in command("report", days, "-o", tmp_path, status=2).stderr


def test_inspect_finds_a_time_and_a_height(command, tmp_path):
    profiler(12).to_netcdf(tmp_path / "scan.nc")
    inspect = ["inspect", tmp_path / "scan.nc", "-o", tmp_path / "fit.svg"]
    expected = command(*inspect, "--ray", 6, "--gate", 2).stdout
    for time in ["2024-03-08T23:56:02", "23:56"]:
        assert command(*inspect, "--time", time, "--height", 150).stdout == expected
    assert {"(c) Spectra along the beam", "wind", "wind and fall of good rain"} <= set(
        texts(tmp_path / "fit.svg")
    )
    assert "no ray is near" in command(*inspect, "--time", "12:00", "--height", 150, status=2).stderr
    assert "no gate is near" in command(*inspect, "--time", "23:56", "--height", 900, status=2).stderr


def test_minutes_keep_the_rain_and_their_error_bars_stay_honest():
    scan = {
        "mode": "fixed",
        "elevation": 90.0,
        "rays": 120,
        "gates": 6,
        "ray_time": 10.0,
        "first_range": 100.0,
    }
    deviates = []
    for seed in range(6):
        truth = splitrain.simulate(radar=RADAR, scan=scan | {"start": "2024-03-08T10:00:00Z"}, seed=seed)
        records, minutes = splitrain.retrieve(truth), splitrain.retrieve(truth, average="60s")
        assert minutes.sizes["time"] == 20 and (minutes.time.dt.second == 30).all()
        np.testing.assert_allclose(minutes.rain_total, records.rain_total, rtol=0.03)
        shrinking = minutes.fall_velocity_sd / records.fall_velocity_sd.coarsen(time=6).mean().values
        assert 0.85 < shrinking.median() < 1
        error = minutes.fall_velocity - truth.true_fall_velocity.coarsen(time=6).mean().values
        deviates.append(error / minutes.fall_velocity_sd)
    assert 0.3 < rms(np.array(deviates)) < 1.3


def test_an_average_needs_a_fixed_beam_and_a_time_that_divides_a_day(command, small_scan, tmp_path):
    for average, cause in [("60s", "stands still"), ("7s", "divides a day"), ("soon", "divides a day")]:
        assert (
            cause
            in command(
                "retrieve", small_scan, "--average", average, "-o", tmp_path / "out.nc", status=2
            ).stderr
        )


@pytest.mark.parametrize(
    "choose",
    [
        lambda product: product.sel(
            time=slice("2024-03-01T00:01", "2024-03-01T00:03"), range=slice(100, 200)
        ),
        lambda product: product.where(product.fall_velocity > product.fall_velocity.median()),
        lambda product: product.where(product.time < product.time[20], drop=True),
        lambda product: product.sel(range=140, method="nearest"),
        lambda product: product.isel(time=3),
    ],
    ids=["sel", "where", "where with drop", "one gate", "one ray"],
)
def test_a_part_of_a_product_is_saved_and_drawn(days, tmp_path, choose):
    product = xr.load_dataset(days / "20240301.nc")
    part = choose(product)
    splitrain.save(part, tmp_path / "part.nc")
    splitrain.plot(part, tmp_path / "part.png")
    saved = xr.load_dataset(tmp_path / "part.nc")
    np.testing.assert_array_equal(saved.rain_rate.squeeze(), part.rain_rate)
    np.testing.assert_array_equal(has_flag(saved, "missing_data").squeeze(), part.quality_flag.isnull())
    assert saved.sweep_end_ray_index[-1] + 1 == saved.sizes["time"] and saved.altitude == product.altitude
    if saved.sizes["time"] > 1:
        np.testing.assert_allclose(
            saved.rain_total,
            saved.rain_rate.where(saved.quality_flag == 0).sum("time", min_count=1) / 360,
            rtol=1e-3,
        )
