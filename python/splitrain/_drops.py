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
from ._volume import whole

if TYPE_CHECKING:
    from ._native import Arrays, Columns

Files = FileName | Iterable[FileName]


def disdrometer(
    inputs: Files,
    /,
    *,
    output: FileName | None = None,
    dsd: bool | FileName = False,
    plot: FileName | None = None,
    force: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Drop-size products of one OTT Parsivel or Thies LPM, as ``splitrain disdrometer`` gives them.

    Parameters
    ----------
    inputs
        Its files or folders.
    output
        Also write the table to this file: netCDF if its name ends in ``.nc``, and otherwise CSV.
    dsd
        Add N(D) as ``drop_size_distribution``, over (time, diameter). Given a file's name, also write
        it there, as a table for `simulate` and ``splitrain prior``.
    plot
        Draw N(D) over time and the size-speed matrix to this PNG or SVG file.
    force
        Replace a file that is not an earlier output of the same kind.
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
        file_names(inputs), output, None if isinstance(dsd, bool) else dsd, plot, force, plain(options)
    )
    warn(found["warnings"])
    table = _to_dataset(found["table"])
    table.attrs["comment"] = "\n".join(found["notes"])
    table.attrs.update({name: value for name, value in found["intercept"] if value is not None})
    if dsd:
        table["drop_size_distribution"] = _to_spectra(found["spectra"], _to_times(found["spectra"]["times"]))
    return table


@dataclass(frozen=True, eq=False)
class SiteReport:
    """The radar above each site, and how it compares with the disdrometers."""

    series: dict[str, xr.Dataset]
    """For each site, the columns of ``splitrain site`` over ``time``.

    Of a volume, ``groupby("sweep_elevation")`` parts the sweeps. With ``drop_spectra=True``, or from
    products that hold it, there is the radar's ``drop_size_distribution`` too.
    """
    statistics: pd.DataFrame
    """Means, bias, RMSE and correlation, a row for each site, sweep and quantity that has a disdrometer."""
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
    map: FileName | None = None,
    recursive: bool = False,
    force: bool = False,
    **options: Any,
) -> SiteReport:
    """One pooled retrieval per scan above each site, as ``splitrain site`` makes it.

    Parameters
    ----------
    scans
        Radar files or products, folders of them, or their datasets. A product is not retrieved again.
    sites
        Each site's name and place: ``(latitude, longitude)``, or range and azimuth as
        ``"1200m,215deg"``. Without a place, a site is under a fixed beam or where its disdrometer's
        file says. The default is the names in `disdrometer`, or else one such site called ``"site"``.
    disdrometer
        A disdrometer's files or folders for every site, or these by the sites' names.
    plot
        Draw the paper's time series to this PNG or SVG file.
    map
        Draw the radar and the sites to this PNG or SVG file.
    recursive
        Also take the files in subfolders.
    force
        Replace a file that is not an earlier picture.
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
    notes: list[str] = []
    for scan in [scans] if isinstance(scans, xr.Dataset | str | os.PathLike) else scans:
        if isinstance(scan, xr.Dataset):
            sources.append(to_source(whole(scan) if "quality_flag" in scan else scan))
        else:
            paths, passed_over = _native.site_inputs([os.fspath(scan)], recursive)
            sources += [str(path) for path in paths]
            notes += passed_over
    described = [
        (
            name,
            place if place is None or isinstance(place, str) else ",".join(str(part) for part in place),
            files.get(name, []),
        )
        for name, place in places.items()
    ]
    found = _native.above_sites(sources, described, plot, map, force, plain(options))
    warn(found["warnings"])
    tracks: dict[str, list[xr.Dataset]] = {}
    for name, columns, spectra in found["tracks"]:
        track = _to_dataset(columns).drop_vars("site")
        if spectra is not None:
            track["drop_size_distribution"] = _to_spectra(spectra, None)
        tracks.setdefault(name, []).append(track)
    return SiteReport(
        series={name: _in_order_of_time(parts) for name, parts in tracks.items()},
        statistics=pd.DataFrame({name: cells for name, _, cells in found["statistics"]}),
        summary=found["summary"],
        notes=notes + found["notes"],
    )


def _in_order_of_time(tracks: list[xr.Dataset]) -> xr.Dataset:
    if len(tracks) == 1:
        return tracks[0]
    return xr.concat(tracks, "time", data_vars="all", coords="minimal", compat="override").sortby("time")


def _to_spectra(spectra: Mapping[str, Any], times: NDArray[np.datetime64] | None) -> xr.DataArray:
    """N(D) over (time, diameter). Without `times`, the rows are those of the table that takes it."""
    coords: dict[str, Any] = {
        "diameter": ("diameter", spectra["centres"], {"units": "mm"}),
        "diameter_width": ("diameter", spectra["widths"], {"units": "mm"}),
    }
    if times is not None:
        coords["time"] = times
    rows = np.reshape(spectra["concentrations"], (-1, len(spectra["centres"])))
    return xr.DataArray(rows, coords, ("time", "diameter"), attrs={"units": "m-3 mm-1"})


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
