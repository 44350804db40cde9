#!/usr/bin/env python3
"""Times measured profiler hours beside an earlier release and IMProToo, and `watch` behind an MRR-2.

Needs the Python package, and IMProToo for its column. Prints Markdown. Only ratios within one run mean much,
and only on a quiet machine.
"""

import argparse
import gzip
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import splitrain
import xarray as xr
from speed import build, processor, table, timed, typical

IMPROTOO = """
import sys, IMProToo
processed = IMProToo.MrrZe(IMProToo.mrrRawData(sys.argv[1]))
processed.rawToSnow()
processed.writeNetCDF(sys.argv[2])
"""
LINES_IN_RECORD, RECORD_SECONDS = 67, 10
# The gates of the MRR-PRO's hour that lie under its melting layer reach this far, m.
RAIN_TOP = 1300


def derived_records(mrr_pro: Path, folder: Path) -> dict[str, Path]:
    """The hour's gates of rain alone, and a day of noise on its axes."""
    with warnings.catch_warnings(action="ignore"):
        hour = splitrain.open(mrr_pro)
    hour.sel(range=slice(RAIN_TOP)).to_netcdf(folder / "rain.nc")
    averages = float(hour["averages"])
    shape = (86400 // RECORD_SECONDS, *hour["spectrum"].shape[1:])
    noise = np.random.default_rng(0).standard_gamma(averages, shape, np.float32)
    times = hour["time"].values[0] + np.arange(shape[0]) * np.timedelta64(RECORD_SECONDS, "s")
    day = hour.isel(time=np.zeros(shape[0], int)).assign_coords(time=times)
    day["spectrum"] = xr.Variable(hour["spectrum"].dims, noise, hour["spectrum"].attrs)
    day.to_netcdf(folder / "dry.nc")
    return {"its gates of rain alone": folder / "rain.nc", "a dry day, of simulated noise": folder / "dry.nc"}


def time_records(records: dict[str, Path], commands: list[str], repeats: int, folder: Path) -> list[float]:
    """Prints the seconds of each command on each record, and returns those of the first."""
    rows, own_seconds = [], []
    for name, record in records.items():
        rounds = [
            [
                timed([each, "retrieve", record, "-o", folder / f"{name}{at}.nc"])
                for at, each in enumerate(commands)
            ]
            for _ in range(repeats)
        ]
        own, *others = (typical(runs).seconds for runs in zip(*rounds, strict=True))
        rows.append(
            [name, f"{own:.2f}", *(f"{figure:.2f}" for other in others for figure in (other, own / other))]
        )
        own_seconds.append(own)
    table(["record", "seconds", *["seconds of the other", "ratio"] * (len(commands) - 1)], *rows)
    return own_seconds


def watch_load(command: str, raw: Path, hours: int, seconds: int, folder: Path) -> float:
    """The share of a core that `watch` takes behind a file of so many `hours`, which grows in real time."""
    lines = raw.read_bytes().splitlines(keepends=True)

    def record(number: int) -> bytes:
        header, *rest = lines[number * LINES_IN_RECORD % len(lines) :][:LINES_IN_RECORD]
        stamp = datetime(2024, 3, 8) + timedelta(seconds=RECORD_SECONDS * number)
        return b"".join([f"MRR {stamp:%y%m%d%H%M%S}".encode(), header[16:], *rest])

    def processor_seconds() -> float:
        fields = Path(f"/proc/{watcher.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    (folder / "in").mkdir()
    known = hours * 3600 // RECORD_SECONDS
    (folder / "in/0308.raw").write_bytes(b"".join(map(record, range(known))))
    arguments = [command, "watch", folder / "in", "-o", folder / "out"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as watcher:
        assert watcher.stdout is not None
        watcher.stdout.readline()
        before = processor_seconds()
        for number in range(seconds // RECORD_SECONDS):
            with open(folder / "in/0308.raw", "ab") as file:
                file.write(record(known + number))
            time.sleep(RECORD_SECONDS)
        spent = processor_seconds() - before
        watcher.terminate()
    return spent / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mrr-2", type=Path, required=True, help="an hour of an MRR-2, as a RAW file")
    parser.add_argument("--mrr-pro", type=Path, required=True, help="an hour of an MRR-PRO")
    parser.add_argument("--command", help="the splitrain to time, in place of a new release build")
    parser.add_argument("--against", help="another splitrain, such as an earlier release, to time beside it")
    parser.add_argument("--repeats", type=int, default=5, help="runs, of which the median counts")
    parser.add_argument("--watch", type=int, default=0, help="seconds for which to run `watch`, on Linux")
    arguments = parser.parse_args()
    command = arguments.command or build()
    print(f"On {processor()}.\n")
    with tempfile.TemporaryDirectory() as name:
        folder, raw = Path(name), Path(name) / "hour.raw"
        content = arguments.mrr_2.read_bytes()
        raw.write_bytes(gzip.decompress(content) if arguments.mrr_2.suffix == ".gz" else content)
        records = {"an MRR-2 hour": raw, "an MRR-PRO hour": arguments.mrr_pro}
        records |= derived_records(arguments.mrr_pro, folder)
        own = time_records(records, [command, *filter(None, [arguments.against])], arguments.repeats, folder)
        if importlib.util.find_spec("IMProToo"):
            other = timed([sys.executable, "-c", IMPROTOO, raw, folder / "improtoo.nc"]).seconds
            print(f"IMProToo takes {other:.1f} s for the MRR-2 hour, {other / own[0]:.0f} times as long.")
        else:
            print("IMProToo is not installed; `pip install IMProToo` adds it.")
        if arguments.watch:
            load = watch_load(command, raw, 6, arguments.watch, folder)
            print(f"`watch` takes {100 * load:.1f} % of a core behind six hours of that rain.")


if __name__ == "__main__":
    main()
