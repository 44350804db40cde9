"""The retrieval of a scan or of one gate."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import _native
from ._datasets import to_dataset, to_source
from ._errors import DataError, SettingsError, warn
from ._options import FileName, expand_patterns, plain

if TYPE_CHECKING:
    from ._native import Arrays


def retrieve(
    scan: xr.Dataset | FileName | Iterable[xr.Dataset | FileName],
    /,
    *,
    merge: bool = False,
    recursive: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Retrieve wind, fall velocity and drop size in every gate, as ``splitrain retrieve`` does.

    Parameters
    ----------
    scan
        A dataset in an input layout, from `open` or built from your own arrays. Or a file's name:
        its samples are then read a few rays at a time, and never lie in memory whole. xradar's dataset
        of an MRR-2 RAW file serves too.
    merge
        Retrieve several datasets, files, folders or patterns as one record, in order of time.
        A bad file is left out, with a warning.
    recursive
        Take those folders with their subfolders.
    **options
        The flags of ``splitrain retrieve`` with ``_`` for ``-``, such as ``method="paper", n0=8000``.

    Returns
    -------
    xarray.Dataset
        The CfRadial product, over (time, range). A doubtful gate keeps its values, so select the
        good ones with ``product.quality_flag == 0``.

    Raises
    ------
    SettingsError
        If an option is unknown or out of range.
    DataError
        If the scan cannot serve.
    """
    if merge:
        contents, warnings = _native.retrieve_merged(_sources(scan, recursive), plain(options))
    elif recursive or isinstance(scan, list | tuple):
        raise SettingsError("several inputs need `merge=True`; `splitrain.archive` retrieves them one by one")
    else:
        contents, warnings = _native.retrieve(to_source(cast("xr.Dataset | FileName", scan)), plain(options))
    warn(warnings)
    return to_dataset(contents).load()


def _sources(
    given: xr.Dataset | FileName | Iterable[xr.Dataset | FileName], recursive: bool
) -> "list[Arrays | str]":
    """The datasets among `given`, and the files that the rest names."""
    scans = [given] if isinstance(given, xr.Dataset | xr.DataTree | str | os.PathLike) else list(given)
    names = [scan for scan in scans if isinstance(scan, str | os.PathLike)]
    files, notes = _native.find_inputs(expand_patterns(names), recursive)
    warn(notes)
    datasets = [scan for scan in scans if not isinstance(scan, str | os.PathLike)]
    return [*map(to_source, datasets), *map(to_source, files)]


def inspect(scan: xr.Dataset | FileName, /, ray: int, gate: int, **options: Any) -> xr.Dataset:
    """Lay open the pooled fit that `retrieve` makes at one ray and gate, both counted from 0.

    Returns
    -------
    xarray.Dataset
        The product's fields as scalars; ``spectra``, ``mean_spectrum`` and ``fitted_spectrum`` over
        ``doppler_velocity``; the pool's members; and ``relative_log_likelihood`` of gamma drops.
    """
    if ray < 0 or gate < 0:
        raise SettingsError(f"there is no ray {ray}, gate {gate}: they are counted from 0")
    found = _native.inspect(to_source(scan), ray, gate, plain(options))
    warn(found["warnings"])
    meanings, masks = zip(*found["flags"], strict=True)
    flags = {"flag_masks": np.array(masks, np.int32), "flag_meanings": " ".join(meanings)}
    rays, gates = np.reshape(found["members"], (-1, 2)).T
    bins, plane = "doppler_velocity", ("gamma_slope", "gamma_shape")
    return xr.Dataset(
        {
            **{
                name: ((), np.float32(value), {"units": units, "long_name": long_name})
                for name, value, units, long_name in found["values"]
            },
            "quality_flag": ((), np.int32(found["quality"]), flags),
            "spectra": (("record", bins), np.array(found["spectra"])),
            "mean_spectrum": (bins, found["mean"]),
            "fitted_spectrum": (bins, found["fit"]),
            "noise_per_bin": found["noise"],
            "retained": (bins, found["retained"]),
            "member_ray": ("member", rays),
            "member_gate": ("member", gates),
            "relative_log_likelihood": (plane, np.reshape(found["relative"], (-1, len(found["eta"])))),
        },
        coords={
            bins: (bins, found["velocity"], {"units": "m s-1"}),
            plane[0]: (plane[0], found["lambda"], {"units": "mm-1"}),
            plane[1]: (plane[1], found["eta"]),
        },
    )


def fit(
    samples: ArrayLike,
    /,
    velocity: ArrayLike | None = None,
    *,
    elevation: float,
    range: float = 1000.0,
    **options: Any,
) -> xr.Dataset:
    """Fit one gate from plain arrays.

    Parameters
    ----------
    samples
        Complex IQ of shape (records, pulses), or one run of pulses to be cut by ``cpi``. Or, with
        `velocity`, linear spectra of shape (records, bins) or (bins,), noise included, each summing
        to the power.
    velocity
        The spectra's bin centres in m/s: evenly spaced, positive away from the radar.
    elevation
        Degrees above the horizon.
    range
        Metres to the gate. It sets the air density and the range correction: at the default, with
        ``radar_constant=0``, power is reflectivity in mm^6 m^-3.
    **options
        As for `retrieve`. ``frequency`` is needed, and ``prt`` for IQ. ``averages`` counts the
        periodograms in each row of spectra: 1 if there are several rows, and needed if there is one.

    Returns
    -------
    xarray.Dataset
        As from `inspect`.
    """
    values = np.asanyarray(samples)
    if values.ndim not in (1, 2) or values.size == 0:
        raise DataError(f"the samples have the shape {values.shape}; give (records, pulses or bins)")
    if np.iscomplexobj(values) != (velocity is None):
        raise DataError("give complex IQ without `velocity`, or real spectra with it")
    values = np.ma.filled(values.astype(np.result_type(values, np.float32), copy=False), np.nan)
    options = {"pool": 1, **plain(options)}
    scan = xr.Dataset(
        {"azimuth": ("time", [0.0]), "elevation": ("time", [float(elevation)])},
        coords={"time": [np.datetime64(0, "ns")], "range": [float(range)]},
    )
    scan.encoding["source"] = "the samples"
    if velocity is None:
        if values.ndim == 2 and values.shape[1] % options.setdefault("cpi", values.shape[1]):
            raise SettingsError(f"`cpi` must divide the {values.shape[1]} pulses of a record")
        pulses, axes = values.reshape(1, 1, -1), ("time", "range", "pulse")
        scan = scan.assign(I=(axes, pulses.real), Q=(axes, pulses.imag))
    else:
        rows = np.atleast_2d(values)
        if len(rows) > 1:
            options["averages"] = options.get("averages", 1) * len(rows)
        scan["spectrum"] = ("time", "range", "velocity"), rows.mean(axis=0).reshape(1, 1, -1)
        scan = scan.assign_coords(velocity=np.asarray(velocity, float))
    return inspect(scan, 0, 0, **options)
