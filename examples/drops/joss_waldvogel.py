"""Prints the N(D) table of a Joss-Waldvogel disdrometer's one-minute counts.

Usage: python joss_waldvogel.py LIMITS COUNTS > table.csv

LIMITS has two lines, the lower and the upper diameter of each class in mm. COUNTS has a line for each
minute, with the count of each class. The drops are taken to fall at their terminal speed at sea level,
and there is no correction for the sensor's dead time.
"""

import math
import sys
from pathlib import Path

AREA = 0.005  # m^2
SECONDS = 60
# The same floor as `splitrain disdrometer --rain-minutes`.
LEAST_DROPS = 50
LEAST_RAIN_RATE = 0.1  # mm/h


def rows_of(path: str) -> list[list[float]]:
    return [[float(word) for word in line.split()] for line in Path(path).read_text().splitlines() if line]


def main(limits: str, counts: str) -> None:
    classes = list(zip(*rows_of(limits), strict=True))
    centres = [(lower + upper) / 2 for lower, upper in classes]
    widths = [upper - lower for lower, upper in classes]
    speeds = [9.65 - 10.3 * math.exp(-0.6 * centre) for centre in centres]
    print("# centre_mm", *(f"{centre:g}" for centre in centres), sep=",")
    print("# width_mm", *(f"{width:g}" for width in widths), sep=",")
    print("time", *(f"N{number:02d}" for number in range(1, len(classes) + 1)), sep=",")
    for line, drops in enumerate(rows_of(counts), start=1):
        volume = sum(math.pi / 6 * n * centre**3 for n, centre in zip(drops, centres, strict=True))
        rain_rate = volume / (1e6 * AREA) * 3600 / SECONDS
        if sum(drops) >= LEAST_DROPS and rain_rate >= LEAST_RAIN_RATE:
            per_class = zip(drops, speeds, widths, strict=True)
            print(line, *(f"{n / (AREA * SECONDS * v * width):.5g}" for n, v, width in per_class), sep=",")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
