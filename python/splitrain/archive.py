"""Many scans on Dask: ``pip install "splitrain[dask]"``."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from . import _native
from ._errors import DataError, SettingsError, warn
from ._options import FileName, expand_patterns, plain

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

__all__ = ["Report", "open", "retrieve"]

# A scan's warnings, None where it was skipped, or its error.
_Outcome: TypeAlias = list[str] | BaseException | None


@dataclass(frozen=True, repr=False)
class Report:
    """What became of each scan. The keys are the scans' files, in the order given.

    With ``daily`` they are the days' products, and in `failed` also the files that could not be read.
    """

    retrieved: dict[Path, Path] = field(default_factory=dict)
    """The products made in this run."""
    skipped: dict[Path, Path] = field(default_factory=dict)
    """The products that an earlier run made from the same scan with the same settings."""
    failed: dict[Path, str] = field(default_factory=dict)
    """Why a scan has no product."""

    @property
    def products(self) -> list[Path]:
        """Every product, retrieved or skipped."""
        return sorted([*self.retrieved.values(), *self.skipped.values()])

    def __repr__(self) -> str:
        return f"<{len(self.retrieved)} retrieved, {len(self.skipped)} skipped, {len(self.failed)} failed>"


def retrieve(
    inputs: FileName | Iterable[FileName],
    output: FileName,
    *,
    client: Client | None = None,
    workers: int | None = None,
    progress: bool = True,
    skip_done: bool = True,
    plot: bool = False,
    compress: bool = False,
    recursive: bool = False,
    daily: bool = False,
    force: bool = False,
    **options: Any,
) -> Report:
    """Retrieve many scans into a folder, one Dask task for each scan or day.

    A bad file is reported, in a warning and in the result, and does not stop the rest. In a script,
    call this under ``if __name__ == "__main__":``, since a local cluster imports the script again.

    Parameters
    ----------
    inputs
        Radar files, folders of them, or patterns such as ``"scans/*/*.nc"``.
    output
        The folder for the products, which are named as ``splitrain retrieve`` names them.
    client
        A ``distributed.Client`` whose workers have splitrain and see these paths. Each of a worker's
        threads then takes one scan. The default is a local cluster, which is closed afterwards.
    workers
        The processes of the local cluster, which share the cores. The default is one for each core.
    progress
        Show a progress bar on standard error.
    skip_done
        Leave products that were made from the same scan with the same settings.
    plot, compress
        Also draw each product; write compressed netCDF-4.
    recursive
        Take folders with their subfolders.
    daily
        Merge the inputs into one product for each day in UTC, ``YYYYMMDD.nc``. Records that such a
        product holds already are kept.
    force
        Replace files that are not earlier products or pictures, and products with other records.
    **options
        As for `splitrain.retrieve`. ``threads`` sets the threads of each task.
    """
    _require("distributed", "tqdm")
    import distributed
    from dask.system import CPU_COUNT
    from tqdm.auto import tqdm

    if workers is not None and (client is not None or workers < 1):
        raise SettingsError("`workers` sizes the local cluster: give at least 1, and no `client`")
    options, folder = plain(options), Path(output).absolute()
    # The workers have working folders of their own.
    files = options.keys() & {"radar", "config", "prior", "atmosphere"}
    options |= {key: os.path.abspath(options[key]) for key in files}
    outputs = {"plot": plot, "compress": compress, "skip_done": skip_done, "force": force}
    left_out: list[str] = []
    if daily:
        days, left_out = _native.plan_days(_expand(inputs), recursive, folder, options, outputs)
        work = [_Work(product, scans, product) for scans, product in days]
    else:
        pairs = _native.plan_batch(_expand(inputs), recursive, folder, options, outputs)
        work = [_Work(scan, [scan], product) for scan, product in pairs]
    folder.mkdir(parents=True, exist_ok=True)

    outcomes: dict[Path, _Outcome] = {}
    with ExitStack() as stack:
        stack.callback(_native.remove_abandoned, folder)
        if client is None:
            workers = min(workers or CPU_COUNT, len(work))
            options.setdefault("threads", max(1, CPU_COUNT // workers))
            cluster = distributed.LocalCluster(
                n_workers=workers, threads_per_worker=1, dashboard_address=None
            )
            client = stack.enter_context(
                distributed.Client(stack.enter_context(cluster), set_as_default=False)
            )
        # Dask gives a worker one task for each of its threads, so a task that took more would crowd the rest.
        options.setdefault("threads", 1)
        task = partial(_retrieve, daily=daily, options=options, outputs=outputs)
        bar = stack.enter_context(
            tqdm(total=len(work), unit="day" if daily else "scan", disable=not progress)
        )
        for scan, outcome in stack.enter_context(closing(_run(client, task, work))):
            outcomes[scan] = outcome
            bar.update(not isinstance(outcome, distributed.KilledWorker))
        # Dask blames every scan that a dying worker held, so those are tried again, each on its own.
        for one in [one for one in work if isinstance(outcomes[one.key], distributed.KilledWorker)]:
            outcomes.update(_run(client, task, [one]))
            bar.update()
    return _report(work, outcomes, left_out)


class _Work(NamedTuple):
    """One task: its name in the report, what it reads and what it writes."""

    key: Path
    scans: list[Path]
    product: Path


def _run(
    client: Client, task: Callable[[list[str], str], Any], work: list[_Work]
) -> Generator[tuple[Path, _Outcome], None, None]:
    """Each task's key with its outcome, as they finish. Closing this cancels the rest."""
    import distributed

    scans = [[os.fspath(scan.absolute()) for scan in one.scans] for one in work]
    futures = client.map(task, scans, [os.fspath(one.product) for one in work], pure=False)
    pending = dict(zip(futures, (one.key for one in work), strict=True))
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = error
            # A result that is still held would be computed again if its worker died.
            future.release()
            yield pending.pop(future), outcome
    except BaseException:
        client.cancel(list(pending))
        raise


def _retrieve(
    scans: list[str], product: str, daily: bool, options: dict[str, Any], outputs: dict[str, bool]
) -> Any:
    """The task. A bad file's error is its result, so that Dask does not log it as a fault of its own."""
    try:
        if daily:
            return _native.retrieve_day(scans, product, options, outputs)
        return _native.retrieve_file(scans[0], product, options, outputs)
    except (DataError, SettingsError, OSError) as error:
        return error


def _report(work: list[_Work], outcomes: dict[Path, _Outcome], left_out: list[str]) -> Report:
    report = Report(failed={Path(cause.partition(": ")[0]): cause for cause in left_out})
    scans_by_warning: dict[str, list[Path]] = {}
    for scan, _, product in work:
        match outcomes[scan]:
            case None:
                report.skipped[scan] = product
            case DataError() | SettingsError() | OSError() as error:
                report.failed[scan] = str(error)
            case BaseException() as error:
                report.failed[scan] = f"{scan}: {type(error).__name__}: {error}"
            case messages:
                report.retrieved[scan] = product
                for message in messages:
                    scans_by_warning.setdefault(message, []).append(scan)
    warnings = [
        f"{scans[0]}{f' and {len(scans) - 1} more' if scans[1:] else ''}: {message}"
        for message, scans in scans_by_warning.items()
    ]
    if warnings:
        warn([_listed("the products record these warnings:", warnings)])
    if report.failed:
        warn(
            [
                _listed(
                    f"{len(report.failed)} of {len(work) + len(left_out)} files failed:",
                    list(report.failed.values()),
                )
            ]
        )
    return report


def _listed(heading: str, lines: list[str], most: int = 10) -> str:
    return "\n  ".join([heading, *lines[:most], *([f"and {len(lines) - most} more"] if lines[most:] else [])])


def open(products: Report | FileName | Iterable[FileName], *, parallel: bool = False) -> xr.Dataset:
    """Open products lazily as one time series, with one Dask chunk for each scan.

    Parameters
    ----------
    products
        What `retrieve` returned, or products, folders of them or patterns. They must come from one
        radar, and share their gates.
    parallel
        Read the files' headers on Dask too.

    Returns
    -------
    xarray.Dataset
        Every variable that runs along ``time``, with the scans in order of time. The coordinate
        ``scan`` numbers them from 0, for ``groupby("scan")``, and ``product`` names each one's file.
        `splitrain.plot`, `save`, `to_pyart` and `to_xradar` take it, or any stretch of it.
    """
    _require("dask")
    from dask.base import compute
    from dask.delayed import delayed

    from ._series import Header, join

    paths = products.products if isinstance(products, Report) else [Path(name) for name in _expand(products)]
    files = [file for path in paths for file in (sorted(path.glob("[!.]*.nc")) if path.is_dir() else [path])]
    if not files:
        raise DataError("there are no products to open")
    files = list(dict.fromkeys(file.absolute() for file in files))
    return join(list(compute(*map(delayed(Header.read), files)) if parallel else map(Header.read, files)))


def _expand(given: FileName | Iterable[FileName]) -> list[str]:
    if not (names := expand_patterns(given)):
        raise SettingsError("no file is given")
    return names


def _require(*modules: str) -> None:
    if missing := [module for module in modules if find_spec(module) is None]:
        raise ImportError(
            f"splitrain.archive needs {', '.join(missing)}; install splitrain with its extra `dask`"
        )
