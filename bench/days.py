#!/usr/bin/env python3
"""Times an MRR-PRO's archive: a day merged and file by file, and ten days.

The days are copies of one measured file with their clocks moved. Needs h5py. Prints Markdown. Only ratios
within one run mean much, and only on a quiet machine.
"""

import argparse
import shutil
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import h5py
from speed import build, processor, table, timed, typical

FIRST_DAY = datetime(2023, 3, 1, tzinfo=UTC)


def lay_out_day(sample: Path, tree: Path, day: int) -> Path:
    """Fills one day's folder of the instrument's own tree with copies of `sample`, and returns it."""
    start = FIRST_DAY + timedelta(days=day)
    folder = tree / f"{start:%Y%m/%Y%m%d}"
    folder.mkdir(parents=True)
    with h5py.File(sample) as file:
        seconds = file["time"][:] - file["time"][0]
    length = round(seconds[-1] + seconds[1])
    for offset in range(0, 86400, length):
        time = start + timedelta(seconds=offset)
        copy = folder / f"{time:%Y%m%d_%H%M%S}.nc"
        shutil.copyfile(sample, copy)
        with h5py.File(copy, "r+") as file:
            file["time"][:] = seconds + time.timestamp()
    return folder


def time_days(command: str, sample: Path, days: int, folder: Path) -> None:
    tree = folder / "tree"
    day = lay_out_day(sample, tree, 0)
    merge: list[str | Path] = [command, "retrieve", day, "--merge", "-o", folder / "day.nc"]
    # The merged day is timed between the others, since the machine's speed drifts over minutes.
    merges = [timed(merge)]
    runs = {"its files one by one": timed([command, "retrieve", day, "-o", folder / "files"])}
    merges.append(timed(merge))
    if days > 1:
        for later in range(1, days):
            lay_out_day(sample, tree, later)
        daily = [command, "retrieve", tree, "--recursive", "--daily", "-o", folder / "days"]
        runs[f"{days} days, one product a day"] = timed(daily)
        merges.append(timed(merge))
    runs = {"a day, merged": typical(merges)} | runs
    merged = runs["a day, merged"].seconds
    rows = [
        [name, f"{run.seconds:.1f}", f"{run.seconds / merged:.2f}", f"{run.megabytes:.0f}"]
        for name, run in runs.items()
    ]
    table(["MRR-PRO", "seconds", "times the merged day", "peak MB"], *rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mrr-pro", type=Path, required=True, help="an MRR-PRO file, of which days are made")
    parser.add_argument("--days", type=int, default=10, help="days in the long run; 1 leaves it out")
    parser.add_argument("--command", help="the splitrain to time, in place of a new release build")
    parser.add_argument("--scratch", type=Path, help="a folder for the files: 0.6 GB a day")
    arguments = parser.parse_args()
    command = arguments.command or build()
    print(f"On {processor()}.\n")
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        time_days(command, arguments.mrr_pro, arguments.days, Path(folder))


if __name__ == "__main__":
    main()
