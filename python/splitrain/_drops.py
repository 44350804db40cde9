"""Disdrometers, and the radar's series above them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._datasets import to_source
from ._errors import SettingsError, warn
from ._options import FileName, file_names, plain

if TYPE_CHECKING:
    from ._native import Arrays, Columns

Files = FileName | Iterable[FileName]


def disdrometer(
    inputs: Files, /, *, dsd: bool | FileName = False, plot: FileName | None = None, **options: Any
) -> xr.Dataset:
    """Drop-size products of one OTT Parsivel or Thies LPM, as ``splitrain disdrometer`` gives them.

    Parameters
    ----------
    inputs
        Its files or folders.
    dsd
        Add N(D) as ``drop_size_distribution``, over (time, diameter). Given a file's name, also write
        it there, as a table for `simulate` and ``splitrain prior``.
    plot
        Draw N(D) over time and the size-speed matrix to this PNG or SVG file.
    **options
        The other flags, such as ``interval=300`` or ``no_screening=True``. ``--from`` is ``from_``.

    Returns
    -------
    xarray.Dataset
        The table's columns over ``time``, the end of each record in UTC. The attribute ``n0`` is the
        gamma intercept over all its rain; ``eta_min`` and ``eta_max`` are there if a retrieval with
        that N0 needs them. ``comment`` says what was decided and screened out.
    """
    found = _native.disdrometer(
        file_names(inputs), None if isinstance(dsd, bool) else dsd, plot, plain(options)
    )
    warn(found["warnings"])
    table = _to_dataset(found["table"])
    table.attrs["comment"] = "\n".join(found["notes"])
    table.attrs.update({name: value for name, value in found["intercept"] if value is not None})
    if dsd:
        coords = {
            "time": _to_times(found["times"]),
            "diameter": ("diameter", found["centres"], {"units": "mm"}),
            "diameter_width": ("diameter", found["widths"], {"units": "mm"}),
        }
        rows = np.reshape(found["concentrations"], (-1, len(found["centres"])))
        table["drop_size_distribution"] = xr.DataArray(
            rows, coords, ("time", "diameter"), attrs={"units": "m-3 mm-1"}
        )
    return table


@dataclass(frozen=True, eq=False)
class SiteReport:
    """The radar above each site, and how it compares with the disdrometers."""

    series: dict[str, xr.Dataset]
    """For each site, the columns of ``splitrain site`` over ``time``."""
    statistics: pd.DataFrame
    """Means, bias, RMSE and correlation, a row for each site and quantity. Empty without a disdrometer."""
    summary: str
    """The same for people, as the command prints it."""
    notes: list[str]
    """What was decided about the inputs."""


def site(
    scans: xr.Dataset | FileName | Iterable[xr.Dataset | FileName],
    /,
    sites: Mapping[str, tuple[float, float] | str | None] | None = None,
    *,
    disdrometer: Files | Mapping[str, Files] | None = None,
    plot: FileName | None = None,
    **options: Any,
) -> SiteReport:
    """One pooled retrieval per scan above each site, as ``splitrain site`` makes it.

    Parameters
    ----------
    scans
        Radar files, folders of them, or datasets in an input layout.
    sites
        Each site's name and place: ``(latitude, longitude)``, or range and azimuth as
        ``"1200m,215deg"``. Without a place, a site is under a fixed beam or where its disdrometer's
        file says. The default is the names in `disdrometer`, or else one such site called ``"site"``.
    disdrometer
        A disdrometer's files or folders for every site, or these by the sites' names.
    plot
        Draw the paper's time series to this PNG or SVG file.
    **options
        The other flags of ``splitrain site``, such as ``fall_time=True`` or ``method="paper"``.
    """
    places = dict(sites or dict.fromkeys(disdrometer if isinstance(disdrometer, Mapping) else ["site"]))
    if isinstance(disdrometer, Mapping):
        files = {name: file_names(given) for name, given in disdrometer.items()}
    else:
        files = dict.fromkeys(places, [] if disdrometer is None else file_names(disdrometer))
    if strays := sorted(files.keys() - places.keys()):
        raise SettingsError(
            f"a disdrometer is for `{strays[0]}`, which no site is called; use one name for both"
        )
    sources: list[Arrays | str] = []
    for scan in [scans] if isinstance(scans, xr.Dataset | str | os.PathLike) else scans:
        sources += (
            [to_source(scan)] if isinstance(scan, xr.Dataset) else map(str, _native.expand_inputs([scan]))
        )
    described = [
        (
            name,
            place if place is None or isinstance(place, str) else ",".join(map(str, place)),
            files.get(name, []),
        )
        for name, place in places.items()
    ]
    found = _native.above_sites(sources, described, plot, plain(options))
    warn(found["warnings"])
    return SiteReport(
        series={name: _to_dataset(columns).drop_vars("site") for name, columns in found["tracks"]},
        statistics=pd.DataFrame({name: cells for name, _, cells in found["statistics"]}),
        summary=found["summary"],
        notes=found["notes"],
    )


def _to_times(seconds: ArrayLike) -> NDArray[np.datetime64]:
    """Seconds since 1970, to the millisecond as in the tables of the command line."""
    return np.round(np.multiply(seconds, 1e3)).astype("datetime64[ms]").astype("datetime64[ns]")


def _to_dataset(columns: Columns) -> xr.Dataset:
    return xr.Dataset(
        {
            name: ("time", _to_times(cells)) if " since " in units else ("time", cells, {"units": units})
            for name, units, cells in columns
        }
    )
