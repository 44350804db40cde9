#!/usr/bin/env python3
"""Times splitrain from file to file on the paper's scan, beside plain SciPy and the NumPy floor.

Needs numpy, scipy and netCDF4. Prints Markdown. Only ratios within one run mean much, and only on a quiet
machine. The status is 1 if one thread and two give different products.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

# The baseline is one core's work, which the linear-algebra libraries must know before they load.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import baseline
import netCDF4
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
PULSES, POOL, N0 = 50, 31, 8000
SETTINGS = {
    "paper": ["--method", "paper", "--n0", str(N0)],
    "default": [],
    "exact": ["--likelihood", "exact"],
}
# A child's peak memory is never reported below that of its parent, so a bare interpreter starts it.
LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - start} {usage.ru_maxrss}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float
    messages: str


def timed(command: list[str | Path]) -> Timing:
    done = subprocess.run([sys.executable, "-S", "-c", LAUNCHER, *command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    printed, _, figures = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, figures.split())
    unit = 1 if sys.platform == "darwin" else 1024
    return Timing(seconds, peak * unit / 1e6, (printed + done.stderr).strip())


def typical(runs: Sequence[Timing]) -> Timing:
    """The run of median time, with the highest peak of memory of all."""
    middle = sorted(runs, key=lambda run: run.seconds)[(len(runs) - 1) // 2]
    return replace(middle, megabytes=max(run.megabytes for run in runs))


def stage_seconds(timing: Timing) -> dict[str, str]:
    line = next(line for line in timing.messages.splitlines() if line.startswith("timings: "))
    return dict(re.findall(r"[:,] ([a-z ]+) ([0-9.]+) s", line))


def scipy_seconds_per_fit(scan: Path, sample: int) -> float:
    """Each fit is of a gate's neighbours in range. Reading and pooling are not counted."""
    model, spectra, noise = baseline.calibrated(scan, PULSES, N0)
    random = np.random.default_rng(1)
    rays, gates = spectra.shape[:2]
    firsts = random.integers(max(gates - POOL, 1), size=sample)
    pools = [
        (spectra[ray, first : first + POOL].mean(axis=0), noise[first : first + POOL].mean())
        for ray, first in zip(random.integers(rays, size=sample), firsts, strict=True)
    ]
    start = time.perf_counter()
    for periodogram, pooled_noise in pools:
        model.fit(periodogram, pooled_noise, 2 * POOL)
    return (time.perf_counter() - start) / sample


def numpy_floor(scan: Path, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        baseline.periodograms(scan, PULSES)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def are_identical(first: Path, second: Path) -> bool:
    """Bit for bit in every variable. The attributes hold the settings, and with them the thread count."""
    contents = []
    for path in (first, second):
        with netCDF4.Dataset(path) as product:
            product.set_auto_maskandscale(False)
            contents.append({name: np.asarray(v[...]).tobytes() for name, v in product.variables.items()})
    return contents[0] == contents[1]


def retrieved_share(path: Path) -> float:
    with netCDF4.Dataset(path) as product:
        return float(np.isfinite(np.ma.filled(product["fall_velocity"][:], np.nan)).mean())


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{next(names, platform.machine())}, {os.cpu_count()} logical cores"


def table(*rows: list[str]) -> None:
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("|", " | ".join(row), "|")
    print(flush=True)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--command", help="the splitrain to time, in place of a new release build")
    parser.add_argument("--against", help="another splitrain, such as an earlier release, to time beside it")
    parser.add_argument("--rays", type=int, default=148, help="rays in the scan")
    parser.add_argument("--gates", type=int, default=800, help="gates in a ray")
    parser.add_argument(
        "--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS), help="what to time"
    )
    parser.add_argument("--sample", type=int, default=100, help="gates that SciPy fits")
    parser.add_argument("--repeats", type=int, default=5, help="runs, of which the median counts")
    parser.add_argument("--scale", type=int, default=10, help="sweeps in the long scan; 1 leaves it out")
    parser.add_argument("--micro", action="store_true", help="then run the micro-benchmarks too")
    parser.add_argument("--scratch", type=Path, help="a folder for the scans, which take 1.3 GB")
    arguments = parser.parse_args()
    if min(arguments.rays, arguments.gates, arguments.sample, arguments.repeats, arguments.scale) < 1:
        parser.error("every count must be at least 1")
    return arguments


def build() -> str:
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    return str(ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "splitrain")


def benchmark(arguments: argparse.Namespace, command: str, folder: Path) -> bool:
    def simulate(name: str, sweeps: int) -> Path:
        keys = {"rays": arguments.rays, "gates": arguments.gates, "repeat": sweeps}
        timed([command, "simulate", "-o", folder / name, *(f"--set=scan.{k}={v}" for k, v in keys.items())])
        # Or the system would write the scan out while the retrieval is being timed.
        os.sync()
        return folder / name

    def retrieve(scan: Path, setting: str, threads: int, command: str = command) -> Timing:
        flags = [*SETTINGS[setting], "--threads", str(threads), "--timings"]
        product = folder / f"product{threads}.nc"
        product.unlink(missing_ok=True)
        return timed([command, "retrieve", scan, "-o", product, *flags])

    scan, gates = simulate("scan.nc", 1), arguments.rays * arguments.gates
    print(f"A simulated scan of {arguments.rays} x {arguments.gates} x {2 * PULSES} on {processor()}.\n")
    per_fit, floor = scipy_seconds_per_fit(scan, arguments.sample), numpy_floor(scan, arguments.repeats)
    table(
        ["one core", "seconds a scan"],
        [f"SciPy, from {arguments.sample} fits of {1e3 * per_fit:.1f} ms", f"{per_fit * gates:,.0f}"],
        ["NumPy floor: reading and FFTs", f"{floor:.3f}"],
    )

    rows, timings, all_identical = [], {}, True
    for setting in arguments.settings:
        # In turn, so that a machine whose speed drifts treats both alike.
        rounds = [[retrieve(scan, setting, threads) for threads in (1, 2)] for _ in range(arguments.repeats)]
        one, two = map(typical, zip(*rounds, strict=True))
        identical = are_identical(folder / "product1.nc", folder / "product2.nc")
        timings[setting], all_identical = two, all_identical and identical
        rows.append(
            [
                setting,
                f"{two.seconds:.2f}",
                f"{per_fit * gates / two.seconds:,.0f}",
                f"{two.seconds / floor:.1f}",
                f"{one.seconds / two.seconds:.2f}",
                "yes" if identical else "NO",
                f"{two.megabytes:.0f}",
                f"{100 * retrieved_share(folder / 'product2.nc'):.1f}",
            ]
        )
    header = ["two threads", "seconds", "times as fast as SciPy", "times the floor", "gain over one thread"]
    table([*header, "identical", "peak MB", "% of gates retrieved"], *rows)

    if arguments.against:
        rows = []
        for setting in timings:
            both = (arguments.against, command)
            rounds = [[retrieve(scan, setting, 2, each) for each in both] for _ in range(arguments.repeats)]
            other, own = map(typical, zip(*rounds, strict=True))
            ratio = own.seconds / other.seconds
            rows.append([setting, f"{own.seconds:.2f}", f"{other.seconds:.2f}", f"{ratio:.2f}"])
        table(["two threads", "seconds", "seconds of the other", "ratio"], *rows)

    if arguments.scale > 1:
        long_scan, rows = simulate("long.nc", arguments.scale), []
        for setting in timings:
            short = typical([retrieve(scan, setting, 2) for _ in range(arguments.repeats)])
            long = retrieve(long_scan, setting, 2)
            sizes = (path.stat().st_size / 1e6 for path in (folder / "product2.nc", long_scan))
            figures = [f"{long.seconds:.1f}", f"{long.seconds / short.seconds:.1f}", f"{long.megabytes:.0f}"]
            rows.append([setting, *figures, *(f"{size:.0f}" for size in sizes)])
        header = [f"{arguments.scale} times the rays", "seconds", "times as long", "peak MB"]
        table([*header, "product MB", "input MB"], *rows)

    stages = {setting: stage_seconds(timing) for setting, timing in timings.items()}
    names = max(stages.values(), key=len)
    rows = [[stage, *(each.get(stage, "") for each in stages.values())] for stage in names]
    table(["seconds on two threads", *stages], *rows)
    return all_identical


def main() -> int:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        identical = benchmark(arguments, arguments.command or build(), Path(folder))
    if arguments.micro:
        micro = ["-p", "splitrain-core", "--features", "micro-benchmarks", "--bench", "micro"]
        subprocess.run(["cargo", "bench", "--locked", *micro], cwd=ROOT, check=True)
    return 0 if identical else 1


if __name__ == "__main__":
    sys.exit(main())
