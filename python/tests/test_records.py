"""No day lost and no instruments mixed: daily products, packed days, and files that grow or start anew."""

import bz2
import io
import json
import lzma
import resource
import subprocess
import tarfile
import time
import zipfile

import drop_files
import numpy as np
import pytest
import splitrain
import splitrain.archive
import xarray as xr
from scenes import mrr2_records, run_case
from test_merge import profiler
from test_unattended import wait_for

pytestmark = pytest.mark.filterwarnings("ignore::splitrain.SplitrainWarning")


def rays(path):
    with xr.open_dataset(path) as product:
        return product.sizes["time"]


def days(folder):
    return {path.stem: rays(path) for path in sorted(folder.glob("*.nc"))}


@pytest.fixture
def months(tmp_path):
    """March's file runs one record into April."""
    record = profiler(60, start="2025-03-31T23:55:00Z")
    for month, part in {"march": slice(31), "april": slice(31, None)}.items():
        (tmp_path / month).mkdir()
        record.isel(time=part).to_netcdf(tmp_path / month / "scan.nc")
    return tmp_path


@pytest.mark.parametrize("order", [("april", "march"), ("march", "april"), ("april", "march", "april")])
@pytest.mark.parametrize(("flags", "count"), [((), 30), (("--average", "60s"), 5)])
def test_month_by_month_ends_with_whole_days(command, months, order, flags, count):
    for month in order:
        command("retrieve", months / month, "-r", "--daily", "-o", months / "days", *flags)
    assert days(months / "days") == {"20250331": count, "20250401": count}
    april = xr.load_dataset(months / "days/20250401.nc")
    assert (april.quality_flag[0] == 0).any() and (april.rain_total_coverage > 0.9).any()


def test_no_command_takes_records_from_a_product_without_force(command, splitrain_command, months):
    day = months / "days/20250401.nc"
    command("retrieve", months / "april", "--daily", "-o", day.parent)
    before = day.read_bytes()
    for flags in [
        [months / "march/scan.nc", "-o", day],
        [months / "march", "--merge", "-o", day],
        [months / "april/scan.nc", "--to", "2025-04-01T00:02", "-o", day],
        [months / "march", "--daily", "--max-range", 150, "-o", day.parent],
        [months / "march", "--daily", "--average", "1min", "-o", day.parent],
    ]:
        done = subprocess.run(
            [splitrain_command, "retrieve", *map(str, flags)], capture_output=True, text=True
        )
        assert done.returncode and "would lose records" in done.stderr and "--force" in done.stderr
        assert day.read_bytes() == before
    with pytest.raises(splitrain.SettingsError, match="would lose records"):
        splitrain.save(xr.load_dataset(day).isel(time=slice(5)), day)
    command("retrieve", months / "april/scan.nc", "--wind", "free", "-o", day)
    command("retrieve", months / "march", "--daily", "--force", "-o", day.parent)
    assert rays(day) == 1


def test_the_archive_makes_the_same_days(command, months):
    (months / "april/bad.nc").write_text("no radar")
    inputs = [months / "march", months / "april"]
    command("retrieve", *inputs, "--daily", "-o", months / "expected", status=1)
    report = splitrain.archive.retrieve(inputs, months / "days", daily=True, workers=1, progress=False)
    assert [path.name for path in report.products] == ["20250331.nc", "20250401.nc"]
    assert list(report.failed) == [months / "april/bad.nc"]
    for path in report.products:
        assert path.read_bytes() == (months / "expected" / path.name).read_bytes()


def test_two_instruments_never_become_one_record(command, shared, tmp_path):
    for name, part, serial in [("a", slice(0, 12), b"0505073657"), ("b", slice(12, 20), b"0500000002")]:
        (tmp_path / f"{name}.raw").write_bytes(mrr2_records(shared, part).replace(b"0505073657", serial))
    files = [tmp_path / "a.raw", tmp_path / "b.raw"]
    said = command("retrieve", *files, "--merge", "-o", tmp_path / "merged.nc", status=1).stderr
    assert "b.raw" in said and "0500000002" in said and rays(tmp_path / "merged.nc") == 12
    command("retrieve", files[0], "--daily", "-o", tmp_path / "days")
    assert "0500000002" in command("retrieve", files[1], "--daily", "-o", tmp_path / "days", status=2).stderr

    products = tmp_path / "products"
    command("retrieve", *files, "-o", products)
    assert "0500000002" in command("plot", products, "-o", tmp_path / "both.png", status=1).stderr
    assert "0500000002" in command("report", products, "-o", tmp_path / "report", status=1).stderr
    site = command("site", products, "--height", 450)
    assert "left out" in site.stderr and len(site.stdout.splitlines()) == 1 + 12
    with pytest.raises(splitrain.DataError, match="0500000002"):
        splitrain.archive.open(products)


def write_tar(path, members, mode):
    with tarfile.open(path, mode) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_packed_days_are_read_as_plain_ones(command, shared, tmp_path):
    def day(number, part=slice(6)):
        return mrr2_records(shared, part).replace(b"MRR 240308", b"MRR 2403%02d" % number)

    def pieces(number):
        others = {"notes.txt": b"cleaned the dish\n", "__MACOSX/._a.raw": b"\0\5\26\7"}
        return {
            "in/b.raw": day(number, slice(3)),
            "../a.raw.bz2": bz2.compress(day(number, slice(3, 6))),
            **others,
        }

    packed = tmp_path / "packed"
    packed.mkdir()
    (packed / "0308.raw").write_bytes(day(8))
    (packed / "0309.raw.bz2").write_bytes(bz2.compress(day(9)))
    (packed / "0310.xz").write_bytes(lzma.compress(day(10)))
    write_zip(packed / "0311.zip", pieces(11))
    for number, ending in enumerate(["", "gz", "bz2", "xz"], 12):
        write_tar(packed / f"03{number}.tar.{ending}".rstrip("."), pieces(number), f"w:{ending}")
    write_zip(packed / "manual.zip", {"read me.txt": b"no radar"})
    assert "manual.zip" in command("retrieve", packed, "--daily", "-o", tmp_path / "days").stderr
    assert days(tmp_path / "days") == {f"202403{number:02}": 6 for number in range(8, 16)}
    plain, *others = (xr.load_dataset(path).velocity.values for path in sorted((tmp_path / "days").iterdir()))
    for other in others:
        np.testing.assert_allclose(other, plain, atol=0.01)


@pytest.mark.parametrize("ending", ["zip", "bz2", "xz", "tar.gz"])
def test_a_packed_day_that_is_cut_or_too_large_is_refused(command, shared, tmp_path, ending):
    def pack(content):
        if ending == "zip":
            write_zip(path, {"day.raw": content})
        elif ending == "tar.gz":
            write_tar(path, {"day.raw": content}, "w:gz")
        else:
            path.write_bytes(
                bz2.compress(content, 1) if ending == "bz2" else lzma.compress(content, preset=0)
            )

    path = tmp_path / f"day.raw.{ending}"
    pack(mrr2_records(shared, slice(6)))
    path.write_bytes(path.read_bytes()[:-3000])
    assert path.name in command("retrieve", path, "-o", tmp_path / "out.nc", status=1).stderr
    pack(bytes(100 << 20))
    assert "unpack" in command("retrieve", path, "-o", tmp_path / "out.nc", status=1).stderr


def test_the_reference_archives(command, shared, tmp_path):
    run_case(shared, "zipped_days.py", tmp_path)
    command("retrieve", tmp_path / "zipped", tmp_path / "bz2", "--daily", "-o", tmp_path / "days")
    assert days(tmp_path / "days") == {f"202403{number:02}": 30 for number in range(8, 12)}


@pytest.fixture
def watch(splitrain_command, tmp_path):
    """Starts a watcher of the folder `in`, and gives a function that reads its log."""
    (tmp_path / "in").mkdir()
    started = []

    def start(*flags):
        with open(tmp_path / "log", "w") as log:
            arguments = ["watch", tmp_path / "in", "-o", tmp_path / "out", "--json", *flags]
            started.append(subprocess.Popen([splitrain_command, *map(str, arguments)], stdout=log))
        return lambda: [json.loads(line) for line in (tmp_path / "log").read_text().split("\n")[:-1]]

    yield start
    for watcher in started:
        watcher.terminate()
        assert watcher.wait(60) == 0


@pytest.mark.parametrize("flags", [["--settle", 0.1], ["--settle", 1], ["--settle", 0.1, "--daily"]], ids=str)
def test_the_watcher_follows_a_file_that_always_ends_inside_a_record(watch, shared, tmp_path, flags):
    log = watch("--patience", 1000, *flags)
    content = mrr2_records(shared, slice(200))
    with open(tmp_path / "in/0308.raw", "wb", buffering=0) as file:
        for start in range(0, len(content), 20480):
            file.write(content[start : start + 20480])
            time.sleep(0.5)
            if log():
                break
    assert log()[0]["status"] == "retrieved"
    assert 0 < rays(log()[0]["product"]) < 200


def test_a_file_that_starts_anew_gets_another_product(command, tmp_path):
    (tmp_path / "in").mkdir()
    for start in ["2024-03-08T10:00:00Z", "2024-03-08T11:00:00Z"]:
        profiler(6, start=start).to_netcdf(tmp_path / "in/current.nc")
        command("watch", tmp_path / "in", "-o", tmp_path / "out", "--once", "--settle", 0)
    assert days(tmp_path / "out") == {"current": 6, "current_20240308_110000": 6}


def test_the_watcher_keeps_the_days_of_retrieve(watch, command, months):
    log = watch("--daily", "--settle", 0)
    for count, month in [(2, "march"), (3, "april")]:
        (months / "in" / f"{month}.nc").symlink_to(months / month / "scan.nc")
        wait_for(lambda count=count: len(log()) == count)
    command("retrieve", months / "in", "--daily", "-o", months / "expected")
    assert days(months / "out") == {"20250331": 30, "20250401": 30}
    for path in (months / "expected").iterdir():
        assert path.read_bytes() == (months / "out" / path.name).read_bytes()
    assert (months / "out/latest.png").exists()


def test_a_growing_day_is_extended_and_then_finished(watch, command, tmp_path):
    record = profiler(330, start="2024-03-08T01:00:00Z", gates=3, ray_time=30.0)
    log = watch("--daily", "--settle", 0, "--patience", 1)
    for count, part in [(1, slice(320)), (3, slice(320, None))]:
        record.isel(time=part).to_netcdf(tmp_path / "part")
        (tmp_path / "part").rename(tmp_path / f"in/{count}.nc")
        wait_for(lambda count=count: len(log()) == count)
    assert [(line["provisional"], line["gates"]) for line in log()] == [
        (False, 960),
        (True, 990),
        (False, 990),
    ]
    command("retrieve", tmp_path / "in", "--daily", "-o", tmp_path / "expected")
    assert (tmp_path / "out/20240308.nc").read_bytes() == (tmp_path / "expected/20240308.nc").read_bytes()


def test_a_memory_cap_gives_an_error_in_plot(splitrain_command, tmp_path):
    product = splitrain.retrieve(profiler(4, gates=40))
    long = product.isel(time=np.arange(4000) % 4)
    long["time"] = product.time.values[0] + np.arange(4000) * np.timedelta64(10, "s")
    splitrain.save(long, tmp_path / "long.nc")
    outcomes = set()
    for megabytes in [*range(60, 200, 10), 2000]:
        done = subprocess.run(
            [splitrain_command, "plot", tmp_path / "long.nc"],
            capture_output=True,
            text=True,
            preexec_fn=lambda size=megabytes << 20: resource.setrlimit(resource.RLIMIT_AS, (size, size)),
        )
        # Under the lowest caps the system cannot even load the program.
        if done.returncode == 0 or "splitrain" in done.stderr or "memory" in done.stderr:
            outcomes.add(done.returncode)
        assert done.returncode != 1 or ("long.nc" in done.stderr and "memory" in done.stderr)
        if done.returncode == 0:
            break
    assert outcomes - {127} == {0, 1}


@pytest.mark.parametrize("sensor", ["Parsivel", "Thies"])
def test_two_disdrometers_never_become_one_record(command, tmp_path, sensor):
    for serial, part in [(1025, slice(3)), (1052, slice(3, 5))]:
        if sensor == "Thies":
            lines = drop_files.thies(drop_files.THIES.rain(5)).replace(";1025;", f";{serial};").split("\x02")
            text = "".join("\x02" + line for line in lines[1:][part])
        else:
            telegrams = drop_files.dump(drop_files.PARSIVEL.rain(5)).split("TYP OP4A\r\n")
            text = "".join(f"TYP OP4A\r\n13:{serial}\r\n{telegram}" for telegram in telegrams[1:][part])
        (tmp_path / f"{serial}.txt").write_bytes(text.encode())
    done = command("disdrometer", tmp_path)
    assert "serial number 1052, not 1025" in done.stderr and len(done.stdout.splitlines()) == 1 + 3
