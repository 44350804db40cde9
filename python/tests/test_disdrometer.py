import gzip

import drop_files as files
import numpy as np
import pytest
from drop_files import PARSIVEL, THIES, columns, run
from numpy.testing import assert_allclose

RAIN = PARSIVEL.rain()
TIMES = [f"2024-04-30T05:{minute:02d}:00Z" for minute in range(8, 12)]


@pytest.fixture
def read(splitrain_command, tmp_path):
    """Runs `disdrometer` on a path, or on text or bytes. Gives the table's columns and the messages."""

    def read(source, *flags, status=0):
        if isinstance(source, str | bytes):
            (tmp_path / "input.txt").write_bytes(source.encode() if isinstance(source, str) else source)
            source = tmp_path / "input.txt"
        done = run(splitrain_command, "disdrometer", source, *flags, status=status)
        return (columns(done.stdout) if status == 0 else None), done.stderr

    return read


def assert_holds(table, counts, sensor=PARSIVEL):
    spectra = sensor.concentration(counts) * sensor.widths
    sixth = (spectra * sensor.sizes**6).sum(1)
    sixth[sixth == 0] = np.nan
    assert list(table["time"]) == TIMES
    assert_allclose(table["number_concentration"], spectra.sum(1), rtol=1e-5)
    assert_allclose(table["reflectivity"], 10 * np.log10(sixth), rtol=1e-5)
    assert_allclose(table["rain_rate"], sensor.rain_rate(counts), rtol=1e-5)
    flux = (counts.sum(2) * sensor.sizes**6 / (60e-6 * sensor.area)).sum(1)
    assert_allclose(table["fall_velocity"], flux / sixth, rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        (files.dump(RAIN), None),
        (files.bracketed_dump(RAIN), None),
        (files.asdo(RAIN), None),
        (files.asdo(RAIN).split("\n", 1)[1], "date,time,01,03,93"),
        (files.headed(RAIN), None),
        (files.headed(RAIN, "\t", "%d %b %Y %I:%M %p"), None),
        ("Roof, April\n\n" + files.headed(RAIN, ",", "%m/%d/%Y %H:%M").replace("\n", ",\r,,,\r"), None),
        (files.headed(RAIN).encode("utf-16"), None),
        ("Parsivel counts by time\n" + files.headed(RAIN).replace("_", " "), None),
        (gzip.compress(files.toa5(RAIN).encode()), None),
        (files.toa5(RAIN[:2]) + files.toa5(RAIN), None),
        (files.time_last(RAIN), "01,skip,03,...,93,time"),
        (files.quoted_arrays(RAIN), "skip,time,rain_rate,code,91,93,skip"),
        (files.commas_in_semicolons(RAIN), "21,20,1,3,93"),
    ],
    ids=lambda value: str(len(value or "")),
)
def test_every_parsivel_dialect_gives_the_same_table(read, text, fields):
    table, messages = read(text, "--no-screening", *(["--fields", fields] if fields else []))
    assert_holds(table, RAIN)
    assert_allclose(table["sensor_rain_rate"], PARSIVEL.rain_rate(RAIN), atol=1e-3)
    assert list(table["weather_code"]) == [61, 0, 61, 61]
    assert ("warning" in messages) == (text == files.bracketed_dump(RAIN))


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"extra": "+12.0;99999;9999;999;"},
        {"wrap": "{time};{line}\n", "years_off": 4},
        {"wrap": "{time} \x02{line}\n", "years_off": 4},
        {"wrap": "{line}{time:%Y%m%d%H%M%S}\n", "years_off": 4},
        {"wrap": '"{time}",55,"{line}  "\n', "years_off": 4},
    ],
)
def test_thies_lines_go_by_the_loggers_clock(read, form):
    table, messages = read(files.thies(THIES.rain(), **form), "--no-screening")
    assert_holds(table, THIES.rain(), THIES)
    assert ("warning" in messages) == ("4 years behind the logger's" in messages) == ("years_off" in form)
    assert "checksums" not in messages


@pytest.mark.parametrize("name", ["data_raw", "raw_data", "raw_drop_number", "raw_spectrum"])
@pytest.mark.parametrize("is_swapped", [False, True])
def test_the_counts_decide_the_order_whatever_the_labels_say(read, tmp_path, name, is_swapped):
    path = files.netcdf(tmp_path / "a.nc", RAIN.transpose(0, 2, 1) if is_swapped else RAIN, name)
    table, messages = read(path, "--no-screening")
    assert_holds(table, RAIN)
    assert ("swapped" in messages) == is_swapped


def test_a_telegram_in_the_other_order_is_turned(read):
    table, messages = read(files.asdo(RAIN.transpose(0, 2, 1)).split("\n", 1)[1], "--no-screening")
    assert_holds(table, RAIN)
    assert "speed running fastest" in messages


def test_the_other_delft_layout_with_a_missing_record(read, tmp_path):
    counts = np.concatenate([RAIN, np.full((1, 32, 32), 65437)])
    stamps = [f"2024-04-30 05:{minute:02d}:00" for minute in range(8, 13)]
    table, messages = read(files.netcdf(tmp_path / "a.nc", counts, time_as_string=stamps), "--no-screening")
    assert_holds(table, RAIN)
    assert "record 5" in messages


def test_a_processed_file_with_fewer_classes(read, tmp_path):
    axes = {"diameter_bin_center": PARSIVEL.sizes[2:25], "velocity_bin_center": PARSIVEL.speeds[:28]}
    path = files.netcdf(tmp_path / "a.nc", RAIN[:, 2:25, :28], "drop_number", tuple(axes), **axes)
    assert_holds(read(path, "--no-screening")[0], RAIN)


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (files.headed(RAIN), ";0;", ";"),
        (files.headed(RAIN), ";0;", ";-3;"),
        (files.headed(RAIN), "05:10", "05:61"),
        (files.toa5(RAIN), "000,", ""),
        (files.asdo(RAIN), ";;", ";"),
        (files.thies(THIES.rain(), "{line}\n"), ";000;000;", ";000;900;"),
    ],
    ids=range(6),
)
def test_a_broken_record_is_skipped_and_its_line_named(read, text, old, new):
    lines = text.split("\n")
    broken = next(number for number, line in enumerate(lines) if "05:10" in line)
    lines[broken] = lines[broken].replace(old, new, 1)
    table, messages = read("\n".join(lines))
    assert list(table["time"]) == TIMES[:2] + TIMES[3:]
    assert "skipped 1 broken record" in messages
    assert f"line {broken + 1}:" in messages


def test_neither_gaps_nor_broken_records_lengthen_the_interval(read):
    lines = files.headed(PARSIVEL.rain(14)).splitlines()
    for kept in ([lines[row] for row in (0, 1, 2, 5, 8, 11, 14)], [*lines[:2], lines[2][:99], lines[3]]):
        assert set(read("\n".join(kept))[0]["sampled_time"]) == {60}


def test_an_ambiguous_date_is_refused_until_its_order_is_given(read):
    text = files.headed(RAIN, stamp="03/04/%Y %H:%M")
    assert "ambiguous" in read(text, status=1)[1]
    assert read(text, "--date-order", "mdy")[0]["time"][0] == "2024-03-04T05:08:00Z"


def test_screening_removes_slow_large_and_frozen_particles_and_says_so(read, tmp_path):
    counts = RAIN.copy()
    counts[0, 18, 14] += 3
    counts[2, 30, 31] += 256
    path = files.netcdf(tmp_path / "a.nc", counts, weather_code_synop_4680=[61, 0, 61, 72])
    table, messages = read(path)
    assert list(table["removed_particles"]) == [3, 0, 256, RAIN[3].sum()]
    assert_allclose(table["rain_rate"], [*PARSIVEL.rain_rate(RAIN[:3]), np.nan], rtol=1e-5)
    assert "256 outside the sizes" in messages
    assert "3 more than 50 % off" in messages
    loose, _ = read(path, "--precipitation", "all", "--speed-tolerance", "0.9")
    assert list(loose["removed_particles"]) == [0, 0, 256, 0]


def test_summing_and_the_fits_keep_the_moments(read, tmp_path):
    flags = ["--interval", 240, "--clock-offset", 60, "--dsd", tmp_path / "dsd.csv"]
    table, _ = read(files.headed(RAIN), *flags)
    spectrum = PARSIVEL.concentration(RAIN.sum(0), 240)
    assert (list(table["time"]), table["sampled_time"]) == (["2024-04-30T05:12:00Z"], 240)
    written = columns((tmp_path / "dsd.csv").read_text())
    assert_allclose([written[f"N{size + 1:02d}"][0] for size in range(23)], spectrum[:23], rtol=1e-5)
    grid = np.arange(0.0005, 30, 0.001)
    for fit, orders in [("higher", (3, 4, 6)), ("lower", (2, 3, 4))]:
        n0, eta, slope = (table[f"{fit}_moment_{name}"][0] for name in ("n0", "eta", "lambda"))
        for order in orders:
            fitted = 0.001 * (n0 * grid ** (eta + order) * np.exp(-slope * grid)).sum()
            assert_allclose(fitted, (spectrum * PARSIVEL.sizes**order * PARSIVEL.widths).sum(), rtol=1e-3)
    # The window's N0 leaves the dry minute out.
    n0 = float(read(files.headed(RAIN))[1].split("--n0 ")[1].split()[0])
    assert_allclose(n0, table["higher_moment_n0"][0] * 4 / 3, rtol=1e-3)


def test_a_folder_is_merged_past_a_bad_file_and_no_input_is_replaced(splitrain_command, read, tmp_path):
    folder = tmp_path / "day"
    folder.mkdir()
    for name, text in [("b.csv", files.headed(RAIN[:3])), ("a.dat", files.toa5(RAIN)), ("c.txt", "")]:
        (folder / name).write_text(text)
    table, messages = read(folder, "--no-screening")
    assert_holds(table, RAIN)
    assert "c.txt: the file is empty" in messages
    assert "is an input" in read(folder, "-o", folder / "b.csv", status=2)[1]
    for _ in range(2):
        run(splitrain_command, "disdrometer", folder, "-o", folder / "out.csv", "--plot")
    (folder / "c.txt").write_text(files.headed(PARSIVEL.rain(seed=2)))
    assert "one instrument" in read(folder, status=1)[1]


def test_prior_reads_records_and_their_table_alike(splitrain_command, read, tmp_path):
    (tmp_path / "roof.csv").write_text(files.headed(PARSIVEL.rain(80)))
    (tmp_path / "tables").mkdir()
    read(tmp_path / "roof.csv", "--dsd", tmp_path / "tables/roof.csv")
    for source in ("roof.csv", "tables"):
        done = run(splitrain_command, "prior", tmp_path / source, "-o", tmp_path / "prior.toml")
        assert "roof: 79 minutes of rain" in done.stderr
        assert "version" in (tmp_path / "prior.toml").read_text()


@pytest.mark.parametrize("pattern", ["tudelft/*0430*", "tudelft/*0526*", "disdrodb/*"])
def test_unscreened_values_agree_with_disdrodb(read, shared, pattern):
    folder = shared / "data/disdrometer"
    reference = columns(next(folder.glob(f"{pattern}.ref-disdrodb.csv")).read_text())
    table, _ = read(next(folder.glob(f"{pattern}.nc")), "--no-screening", "--interval", 60)
    rows = [list(table["time"]).index(f"{time}Z") for time in reference["time"]]
    # DISDRODB drops particles faster than 12 m/s, and takes a lone 30 s record for a whole minute.
    alike = (table["drops"][rows] == reference["raw_drops"]) & (table["sampled_time"][rows] == 60)
    assert np.isfinite(reference["raw_drops"]).sum() - alike.sum() <= 5
    for ours, theirs, tolerance in [
        ("reflectivity", "raw_Z_dBZ", {"atol": 0.1}),
        ("mass_weighted_diameter", "raw_Dm", {"rtol": 0.005}),
        ("number_concentration", "raw_Nt", {"rtol": 0.015}),
        ("rain_rate", "raw_Rm", {"rtol": 0.015}),
        ("median_volume_diameter", "raw_own_D0_edges", {"atol": 0.01}),
    ]:
        assert_allclose(table[ours][rows][alike], reference[theirs][alike], **tolerance)


@pytest.mark.parametrize(
    ("pattern", "rows", "message"),
    [
        ("cloudnet/*.nc", 1439, "swapped"),
        ("tudelft/*0115*.nc", 1438, "170 whole records"),
        ("tudelft/*0530*.nc", 0, "no records"),
        ("tudelft/*0722*.nc", 546, "they give 0.68"),
        ("parsivel/*kenttarova*", 3, "headed CSV"),
        ("parsivel/7481*", 25, "10 s"),
        ("parsivel/Lindenberg*", 0, "--fields 'time,skip*81,93'"),
        ("parsivel/bucharest*", 1, "give 1.00"),
        ("parsivel/cabauw", 20, "give 1.03"),
        ("parsivel/granada.dat", 3, "give 1.00"),
        ("parsivel/hyytiala.txt", 3, "00:02:00"),
        ("parsivel/palaiseau.txt", 3, "give 1.01"),
        ("parsivel/warsaw.txt", 3, "10 s"),
        ("thies/2021*", 60, "sensor's own clock"),
        ("thies/*leipzig*", 0, "no count matrix"),
        ("thies/*lindenberg*", 3, "00:00:41"),
        ("thies/THIES*", 3, "2024-04-14"),
    ],
)
def test_every_sample_is_read_or_refused_with_its_cause(read, shared, pattern, rows, message):
    table, messages = read(next((shared / "data/disdrometer").glob(pattern)), status=0 if rows else 1)
    assert message in messages
    assert not rows or len(table["time"]) == rows
    # Hail that falls like rain, a wrong interval, a name that is not the date, and two wrong clocks.
    doubtful = ["0115", "0722", "7481", "hyytiala", "THIES"]
    assert ("warning" in messages) == any(word in pattern for word in doubtful)
