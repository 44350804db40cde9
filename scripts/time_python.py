"""Times Python against the command line: time_python.py COMMAND SCAN. Both must be release builds."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import splitrain

ROUNDS = 7


def compare(command: str, scan: str, output: Path, options: dict[str, Any]) -> None:
    """Print the median time of each way, and the median of its ratio to the command's in the same round."""
    arguments = ["retrieve", scan, "-o", str(output), *(f"--{key}={value}" for key, value in options.items())]
    installed = Path(sys.executable).with_name("splitrain")
    ways: dict[str, Callable[[], object]] = {
        "the command": lambda: subprocess.run([command, *arguments], check=True, capture_output=True),
        "the wheel's command": lambda: subprocess.run(
            [installed, *arguments], check=True, capture_output=True
        ),
        "retrieve(path)": lambda: splitrain.retrieve(scan, **options),
        "retrieve(open(path))": lambda: splitrain.retrieve(splitrain.open(scan), **options),
    }
    seconds: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(ROUNDS):
        for name, way in ways.items():
            start = time.perf_counter()
            way()
            seconds[name].append(time.perf_counter() - start)
    print(options or "the default")
    for name, times in seconds.items():
        ratio = statistics.median(own / base for own, base in zip(times, seconds["the command"], strict=True))
        print(f"  {name:<22}{statistics.median(times):6.2f} s{ratio:6.2f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for settings in [{}, {"method": "paper", "n0": 8000}]:
            compare(sys.argv[1], sys.argv[2], Path(folder, "product.nc"), settings)
