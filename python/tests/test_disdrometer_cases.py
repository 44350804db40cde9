"""Clocks, markers and unreadable values: files that are easily misread."""

import re
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import drop_files as files
import netCDF4
import numpy as np
import pytest
import xarray as xr
from drop_files import PARSIVEL, THIES, columns
from numpy.testing import assert_allclose

RAIN = PARSIVEL.rain()
RATES = PARSIVEL.rain_rate(RAIN)
THIES_RAIN = THIES.rain()
THIES_RATES = THIES.rain_rate(THIES_RAIN)


def minutes(start, count=4):
    times = (datetime.fromisoformat(start) + timedelta(minutes=row) for row in range(count))
    return [f"{time:%Y-%m-%dT%H:%M:%S}Z" for time in times]


TIMES = minutes("2024-04-30T05:08")


@pytest.fixture
def read(command, tmp_path):
    """Runs `disdrometer` on a path, or on a text in a file called `name`. Gives its table and messages."""

    def read(source, *flags, name="input.txt", status=0):
        if isinstance(source, str):
            (tmp_path / name).write_bytes(source.encode())
            source = tmp_path / name
        done = command("disdrometer", source, *flags, status=status)
        return (columns(done.stdout) if status == 0 else None), done.stderr

    return read


@pytest.mark.parametrize(
    ("title", "name", "start"),
    [
        ("", "time (UTC+9)", "2024-04-29T20:08"),
        ("", "Timestamp [GMT-03:30]", "2024-04-30T08:38"),
        ("", "time_cet", "2024-04-30T04:08"),
        ("# time zone: UTC+2\n", "time", "2024-04-30T03:08"),
        ("# exported 2024-05-01 10:00 UTC+2\n", "time", "2024-04-30T05:08"),
    ],
)
def test_a_headers_zone_is_applied(read, title, name, start):
    table, messages = read(title + files.headed(RAIN).replace("datetime_utc", name))
    assert list(table["time"]) == minutes(start)
    assert "warning" not in messages


def test_a_zone_is_applied_once_and_never_guessed(read):
    zoned = files.headed(RAIN, stamp="%Y-%m-%dT%H:%M:%S+09:00").replace("datetime_utc", "time (UTC+9)")
    assert list(read(zoned)[0]["time"]) == minutes("2024-04-29T20:08")
    in_units = files.toa5(RAIN).replace('"TS"', '"UTC+1"')
    assert list(read(in_units)[0]["time"]) == minutes("2024-04-30T04:08")
    assert "leave it out" in read(in_units, "--clock-offset", -3600)[1]
    local = files.headed(RAIN).replace("datetime_utc", "local time")
    assert "--clock-offset" in read(local, status=1)[1]
    assert list(read(local, "--clock-offset", -7200)[0]["time"]) == minutes("2024-04-30T03:08")


@pytest.mark.parametrize(
    ("name", "years_off", "start", "warning"),
    [
        ("2024052609.txt", 19, "2024-05-26T09:00", "went by the name"),
        ("lpm_2024-05-26_0930.dat", 4, "2024-05-26T09:30", "went by the name"),
        ("20240526.txt", 19, "2024-05-26T05:08", "went by the name"),
        ("2024043005.txt", 0, "2024-04-30T05:08", None),
        ("20240430_01.txt", 0, "2024-04-30T05:08", None),
        ("2024043003.txt", 0, "2024-04-30T05:08", "went by the records"),
        ("roof.txt", 19, "2005-04-30T05:08", "never set"),
    ],
)
def test_the_name_sets_an_unset_clock_and_checks_any_other(read, name, years_off, start, warning):
    table, messages = read(files.thies(THIES_RAIN, years_off=years_off), name=name)
    assert list(table["time"]) == minutes(start)
    assert warning in messages if warning else "warning" not in messages


def test_the_clock_can_be_chosen(read):
    text = files.thies(THIES_RAIN, "{time};{line}\n", years_off=4)
    for source, start in [("sensor", "2020-04-30T05:08"), ("file-name", "2024-05-26T09:00")]:
        table, messages = read(text, "--time-from", source, name="2024052609.txt")
        assert list(table["time"]) == minutes(start)
        assert "warning" not in messages
    assert "no time in its name" in read(text, "--time-from", "file-name", status=1)[1]


def telegrams(wrap):
    """Parsivel telegrams whose own clock is unset."""
    return "".join(
        wrap.format(
            time=time, line=f"TYP OP4A\n01:{rate}\n20:00:00:07\n21:01.01.2000\n93:{files.joined(flat, ';')}"
        )
        for time, rate, _, flat in files.records(RAIN)
    )


@pytest.mark.parametrize(
    "wrap",
    ["{time}\n{line}\n", "{line}\n{time}\n", "{line}\n{time:%d.%m.%Y;%H:%M:%S}\n\n", "# {time}\n{line}\n"],
)
def test_a_stamp_on_its_own_line_goes_with_its_record(read, wrap):
    for text, rates in [(telegrams(wrap), RATES), (files.thies(THIES_RAIN, wrap, years_off=19), THIES_RATES)]:
        table, messages = read(text, "--no-screening")
        assert list(table["time"]) == TIMES
        assert_allclose(table["rain_rate"], rates, rtol=1e-5)
        assert "broken" not in messages


def test_stamps_between_records_follow_the_sensor_or_are_doubted(read):
    without_last_stamp = files.thies(THIES_RAIN, "{line}\n{time}\n").rsplit("\n", 2)[0]
    table, _ = read(without_last_stamp, "--no-screening")
    assert list(table["time"]) == TIMES[:3]
    assert_allclose(table["rain_rate"], THIES_RATES[:3], rtol=1e-5)
    assert "one interval early" in read(telegrams("{line}\n{time}\n").rsplit("\n", 2)[0])[1]


@pytest.mark.parametrize("marker", [256, 99, 1])
def test_a_marker_in_the_last_cell_is_not_rain(read, marker):
    counts = RAIN.copy()
    counts[[1, 3], 31, 31] = marker
    text = files.headed(counts)
    for wrong, right in zip(PARSIVEL.rain_rate(counts), RATES, strict=True):
        text = text.replace(f";{wrong:07.3f};", f";{right:07.3f};")
    table, messages = read(text, "--no-screening")
    assert_allclose(table["rain_rate"], RATES, rtol=1e-5)
    assert "2 records the last cell" in messages


def test_a_hailstone_that_the_sensor_reports_is_no_marker(read):
    counts = RAIN.copy()
    counts[0, 31, 31] = 1
    table, _ = read(files.headed(counts), "--no-screening")
    assert_allclose(table["rain_rate"], PARSIVEL.rain_rate(counts), rtol=1e-5)


def bare(line, number="{:03d}"):
    return "".join(
        line.format(time=time, rate=rate, counts=";".join(map(number.format, flat))) + "\n"
        for time, rate, _, flat in files.records(RAIN)
    )


@pytest.mark.parametrize(
    "text",
    [
        bare("{rate};0071.20;61;61;-RA;18451;00060;{counts};{time};"),
        bare("{time};71.2;{rate};7;60;{counts};0;12", "{}"),
        bare('"{time}",3,12.5,"450000;{rate};0071.20;00060;{counts};"'),
    ],
    ids=["time last", "whole numbers adjoin", "one cell"],
)
def test_the_suggested_fields_read_the_file_rightly(read, text):
    fields = re.search(r"--fields '(.*)'", read(text, status=1)[1])[1]
    table, messages = read(text, "--fields", fields)
    assert list(table["time"]) == TIMES
    assert_allclose(table["rain_rate"], RATES, rtol=1e-5)
    assert_allclose(table["sensor_rain_rate"], RATES, atol=1e-3)
    assert "warning" not in messages


def test_an_amount_is_not_taken_for_a_weather_code(read):
    text = bare("{rate};0071.20;61;{counts};{time}").replace("71.20", "71.00", 1)
    table, messages = read(text, "--fields", "01,03,...,93,time")
    assert_allclose(table["rain_rate"], RATES, rtol=1e-5)
    assert "is not a weather code" in messages


def test_a_telegram_in_one_cell_is_read_unless_it_lost_a_value(read):
    lines = bare('"{time}",3,"450000;{rate};00060;{counts};"').splitlines()
    lines[2] = lines[2].replace(';000;"', ';"')
    table, messages = read("\n".join(lines), "--fields", "time,...,93")
    assert_allclose(table["rain_rate"], RATES[[0, 1, 3]], rtol=1e-5)
    assert "line 3" in messages


def test_an_unreadable_rate_costs_only_itself(read):
    table, messages = read(files.headed(RAIN).replace(f";{RATES[2]:07.3f};", ";U0002.260;"))
    assert_allclose(table["rain_rate"], RATES, rtol=1e-5)
    assert list(np.isnan(table["sensor_rain_rate"])) == [False, False, True, False]
    assert "line 4: `U0002.260` is not a rain rate" in messages


def rewritten(text, change, last=";"):
    """Thies lines after `change`, with checksums over a frame that ends in `last`."""
    lines = (change(line[:-3]) for line in text.splitlines())
    return "".join(
        line + "{:02X};\n".format(-sum(f"\x02{line}{last}\r\n\x03".encode()) % 256) for line in lines
    )


def test_a_row_of_nines_is_no_rain_rate(read):
    text = files.thies(THIES_RAIN, "{line}\n")
    text = rewritten(text, lambda line: line.replace(f"{THIES_RATES[0]:07.3f}", "999.999"))
    table, _ = read(text, "--interval", 3600)
    assert_allclose(table["sensor_rain_rate"], THIES_RATES[1:].mean(), atol=1e-3)


def test_the_checksum_of_firmware_2_03_finds_a_corrupt_line(read):
    lines = rewritten(files.thies(THIES_RAIN, "{line}\n"), str, last="").splitlines()
    lines[2] = lines[2].replace(";000;000;", ";000;900;", 1)
    table, messages = read("\n".join(lines))
    assert list(table["time"]) == TIMES[:2] + TIMES[3:]
    assert "line 3: the telegram's checksum is wrong" in messages


def test_a_corrupt_line_without_a_checksum_is_named(read):
    lines = files.headed(PARSIVEL.rain(9)).splitlines()
    cells = lines[4].split(";")
    cells[4 + 32 * 25 + 20] = "90"
    lines[4] = ";".join(cells)
    assert "1 record, first at 2024-04-30T05:11:00Z; they were kept" in read("\n".join(lines))[1]


def test_rain_that_is_coded_as_hail_gets_a_warning_and_snow_does_not(read, tmp_path):
    codes = {"weather_code_synop_4680": [61, 0, 89, 75]}
    path = files.netcdf(tmp_path / "a.nc", THIES_RAIN, **codes)
    assert re.search("warning: .*2 records.*--precipitation all", read(path)[1])
    assert_allclose(read(path, "--precipitation", "all")[0]["rain_rate"], THIES_RATES, rtol=0.02)
    snow = THIES_RAIN.copy()
    snow[2:] = 0
    snow[2:, 8:12, 5] = 50
    assert "warning" not in read(files.netcdf(tmp_path / "b.nc", snow, **codes))[1]


@pytest.mark.parametrize(
    ("matrix", "rate", "units", "code"),
    [
        ("precipitation_spectrum", "intensity_total", "mm/hr", "synop_4680_weather_code"),
        ("size_velocity_distribution", "precipitation_flux", "kg m-2 s-1", "present_weather_1m"),
    ],
)
def test_arm_and_ncas_names(read, tmp_path, matrix, rate, units, code):
    series = {rate: THIES_RATES / (3600 if "kg" in units else 1), code: [61, 0, 67, 61]}
    path = files.netcdf(tmp_path / "a.nc", THIES_RAIN, matrix, **series)
    with netCDF4.Dataset(path, "a") as file:
        file[rate].units = units
    table, messages = read(path)
    assert_allclose(table["sensor_rain_rate"], THIES_RATES, rtol=1e-5)
    assert list(np.isnan(table["rain_rate"])) == [False, False, True, False]
    assert "the counts give 1.00" in messages


@pytest.mark.parametrize(
    ("unit", "epoch", "is_exact"),
    [("seconds", 1970, False), ("days", 2000, False), ("seconds", 2020, False), ("minutes", 2020, True)],
)
def test_times_that_single_precision_has_rounded_are_refused(read, tmp_path, unit, epoch, is_exact):
    path = files.netcdf(tmp_path / "a.nc", RAIN)
    with netCDF4.Dataset(path, "a") as file:
        file["time"].units = f"{unit} since {epoch}-01-01 00:00:00"
        times = [time for time, *_ in files.records(RAIN)]
        file["time"][:] = netCDF4.date2num(times, file["time"].units)
    table, messages = read(path, status=0 if is_exact else 1)
    assert list(table["time"]) == TIMES if is_exact else "single precision" in messages


def test_the_netcdf_table_is_the_csv_with_units(command, read, tmp_path):
    table, messages = read(files.headed(RAIN))
    assert_allclose(table["rain_accumulation"], np.cumsum(RATES) / 60, rtol=1e-5)
    assert f"rain total: {RATES.sum() / 60:.2f} mm" in messages
    for _ in range(2):
        command("disdrometer", tmp_path / "input.txt", "-o", tmp_path / "table.nc")
    stored = xr.load_dataset(tmp_path / "table.nc", decode_timedelta=False)
    assert [f"{time}Z" for time in stored.time.values.astype("datetime64[s]")] == TIMES
    for name in table.keys() - {"time"}:
        assert_allclose(stored[name], table[name], rtol=1e-5)
        assert stored[name].units and stored[name].long_name
    assert stored.rain_rate.units == "mm h-1"
    assert_allclose(stored.drop_size_distribution, PARSIVEL.concentration(RAIN)[:, :23])


@pytest.mark.parametrize(
    "arguments",
    [
        "disdrometer IN -o OLD",
        "disdrometer IN --dsd OLD",
        "disdrometer IN -o NEW --plot OLD",
        "prior IN -o OLD",
        "site SCAN --site 600m,0deg -o OLD",
        "site SCAN --site 600m,0deg --map OLD",
        "inspect SCAN --ray 1 --gate 1 -o OLD",
    ],
)
def test_a_file_of_another_kind_is_replaced_only_by_force(command, small_scan, tmp_path, arguments):
    paths = {"IN": tmp_path / "in.csv", "OLD": tmp_path / "old.svg", "NEW": tmp_path / "new.csv"}
    paths["IN"].write_text(files.headed(PARSIVEL.rain(80)))
    paths["OLD"].write_text("measured")
    arguments = [{**paths, "SCAN": small_scan}.get(word, word) for word in arguments.split()]
    assert "--force" in command(*arguments, status=2).stderr
    assert paths["OLD"].read_text() == "measured"
    assert not paths["NEW"].exists()
    command(*arguments, "--force")
    assert paths["OLD"].read_text() != "measured"
    command(*arguments)


@pytest.mark.parametrize(
    ("name", "flags", "column", "values", "message"),
    [
        ("parsivel_last_cell_256.csv", "--no-screening", "rain_rate", [2.116, 2.26, 2.508, 2.783], "marker"),
        ("fields_hint.txt", "--fields 01,skip*8,93,time", "rain_rate", [2.116, 2.26, 2.508, 2.783], ""),
        ("header_zone.csv", "", "time", minutes("2024-05-26T00:01", 3), "UTC+9"),
        ("2024052609.txt", "", "time", minutes("2024-05-26T09:00"), "warning"),
        ("thies_stamp_own_line.txt", "", "time", minutes("2024-05-26T09:01"), ""),
        ("parsivel_stamp_after.txt", "", "time", minutes("2024-05-26T09:01"), ""),
        ("thies_rate_999.txt", "--interval 300", "sensor_rain_rate", [2.374], ""),
        ("thies_checksum_v203.txt", "", "sensor_rain_rate", [1.88, 2.326, 2.558], "line 2"),
        ("thies_downpour.txt", "", "weather_code", [89, 75, 76], "--precipitation all"),
        ("ncas_code.nc", "", "rain_rate", [1.88, np.nan, np.nan, 2.558], "the counts give 1.00"),
        ("arm_lpm.nc", "", "rain_rate", [1.88, 2.239, 2.326, 2.558], "the counts give 1.00"),
        ("telegram_in_one_cell.csv", "--fields time,...,93", "rain_rate", [12.694, 13.562, 15.046], "10 s"),
        ("rate_cell.csv", "", "sensor_rain_rate", [2.116, np.nan, 2.508], "line 3"),
    ],
)
def test_the_reference_cases(read, shared, name, flags, column, values, message):
    table, messages = read(shared / "cases" / name, *flags.split())
    if column == "time":
        assert list(table["time"]) == values
    else:
        assert_allclose(table[column], values, atol=2e-3)
    assert message in messages


@pytest.mark.parametrize(
    ("pattern", "table"),
    [
        ("tudelft/*0526*.nc", "nl_greenvillage_thies"),
        ("tudelft/*0430*.nc", "nl_greenvillage_parsivel2"),
    ],
)
def test_the_minutes_of_rain_are_those_of_the_reference_tables(read, shared, tmp_path, pattern, table):
    read(next((shared / "data/disdrometer").glob(pattern)), "--dsd", tmp_path / "a.csv", "--rain-minutes")
    ours = columns((tmp_path / "a.csv").read_text())
    theirs = columns((shared / f"data/dsd/{table}.csv").read_text())
    assert list(ours["time"]) == [f"{time}Z" for time in theirs["time"]]
    # The reference takes a Thies's fastest class to be 15 m/s and not 11, which screens out one drop.
    differing = sum(
        (~np.isclose(ours[name], theirs[name], rtol=1e-3)).sum() for name in theirs.keys() - {"time"}
    )
    assert differing <= 1


def test_the_joss_waldvogel_example_writes_a_table_that_prior_reads(command, tmp_path):
    edges = np.arange(0.3, 4.4, 0.2)
    centres = edges[:-1] + 0.1
    per_drop = 1 / (0.005 * 60 * (9.65 - 10.3 * np.exp(-0.6 * centres)) * 0.2)
    slopes = np.linspace(2, 3, 80)[:, None]
    counts = np.random.default_rng(1).poisson(8000 * np.exp(-slopes * centres) / per_drop)
    np.savetxt(tmp_path / "limits", [edges[:-1], edges[1:]])
    np.savetxt(tmp_path / "counts", [*counts, 0 * centres], "%d")
    script = Path(__file__).resolve().parents[2] / "examples/drops/joss_waldvogel.py"
    text = subprocess.check_output([sys.executable, script, "limits", "counts"], cwd=tmp_path, text=True)
    assert_allclose(columns(text)["N04"], counts[:, 3] * per_drop[3], rtol=1e-4)
    (tmp_path / "table.csv").write_text(text)
    assert "80 minutes of rain" in command("prior", tmp_path / "table.csv").stderr
