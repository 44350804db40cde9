#!/usr/bin/env python3
"""Runs the studies, prints their figures of merit, and redraws their pictures in docs/images.

Needs Pillow, which makes the pictures small enough to keep in the repository.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
WIDTH = 1200


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "studies", nargs="*", default=["all"], help="names for `splitrain study` (default: all)"
    )
    parser.add_argument("--command", type=Path, help="the splitrain to run, in place of a release build")
    arguments = parser.parse_args()
    command = [arguments.command.resolve()] if arguments.command else ["cargo", "run", "--release", "--"]
    images = ROOT / "docs" / "images"
    images.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        for study in arguments.studies:
            subprocess.run([*command, "study", study, "-o", folder], cwd=ROOT, check=True)
        for path in Path(folder).glob("*.png"):
            picture = Image.open(path).convert("RGB")
            picture.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
            picture.save(images / f"study-{path.name}", optimize=True)


if __name__ == "__main__":
    main()
