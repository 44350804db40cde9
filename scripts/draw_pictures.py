#!/usr/bin/env python3
"""Redraws the pictures in docs/images, and prints the figures that the studies and examples give.

Needs the measured data in ../shared, and Pillow, which makes the pictures small enough to keep.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
WIDTH = 1200
STUDIES = ["identifiability", "wind-width", "records", "elevation", "decay", "real-rain", "clutter-ppi"]
# Each picture's name in the docs, and that under which the command draws it.
PICTURES = {
    "ppi": "product",
    "time_height": "rain",
    "drop_spectra": "rain_drops",
    "quicklook": "quicklook",
    "fit": "spectra",
    "site": "default",
    "disdrometer": "ground",
    "scorecard": "scorecard",
    **{f"study-{name}": name for name in STUDIES},
}


def draw(command: Path, folder: Path) -> None:
    record = DATA / "disdrometer" / "tudelft" / "20240526_Green_Village-GV_THIES006.nc"
    hour = DATA / "mrr2" / "0308.raw.gz"
    runs: list[list[str | Path]] = [
        [command, "demo", "-o", folder],
        [command, "retrieve", hour, "-o", folder / "rain.nc", "--plot", "--drop-spectra"],
        [
            command,
            "plot",
            folder / "rain.nc",
            "-o",
            folder / "quicklook.png",
            "--quicklook",
            "--from",
            "2024-03-08T22:30",
        ],
        [command, "inspect", hour, "--time", "23:20", "--height", "600", "-o", folder / "spectra.png"],
        *([command, "study", name, "-o", folder] for name in ("all", "clutter")),
        *(
            [command, "study", name, "--tables", DATA / "dsd", "-o", folder]
            for name in ("real-rain", "scorecard")
        ),
        [ROOT / "examples" / "paper" / "run", record, folder],
    ]
    for run in runs:
        subprocess.run(run, cwd=ROOT, check=True, env=os.environ | {"SPLITRAIN": str(command)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", type=Path, help="the splitrain to run, in place of a new release build")
    parser.add_argument("--keep", type=Path, help="a new folder that gets the tables and products too")
    arguments = parser.parse_args()
    command = arguments.command
    if command is None:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
        command = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "splitrain"
    with tempfile.TemporaryDirectory() as folder:
        draw(command.resolve(), Path(folder))
        if arguments.keep:
            shutil.copytree(folder, arguments.keep)
        for name, drawn in PICTURES.items():
            picture = Image.open(Path(folder) / f"{drawn}.png").convert("RGB")
            picture.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
            picture.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
