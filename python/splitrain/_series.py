"""Many products as one lazy time series.

The files are read by splitrain's own reader, since the netCDF library crashes under Dask's threads.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import _native
from ._datasets import unwrapped
from ._errors import DataError, warn
from ._volume import SWEEP_OF_RAY

# How far the products of one radar may differ. A position from a satellite receiver wanders a little.
_TOLERANCES = {"range": 1e-3, "latitude": 0.01, "longitude": 0.01, "altitude": 100.0, "diameter_bounds": 1e-6}
# What does not run along the rays, and yet belongs to every one of them.
_SHARED = (*_TOLERANCES, "diameter")
_UNKNOWN_POSITION = "Not known"
_NO_NAME = "radar"


@dataclass(frozen=True)
class Header:
    """All of a product's file but the values of its fields."""

    file: Path
    attributes: dict[str, Any]
    variables: dict[str, dict[str, Any]]
    times: xr.Variable

    @classmethod
    def read(cls, file: Path) -> Header:
        attributes, stored = _native.product_header(file)
        variables = {variable["name"]: variable for variable in stored}
        for name in ("latitude", "longitude"):
            # Release 0.1.0 wrote 0 for an unknown position.
            comment = dict(variables[name]["attributes"]).get("comment", "")
            if comment.startswith(_UNKNOWN_POSITION) and not variables[name]["values"].any():
                variables[name]["values"] = np.array([np.nan])
        time = _variable(variables["time"], variables["time"]["values"])
        times = xr.decode_cf(xr.Dataset(coords={"time": time}))["time"].variable
        return cls(file, unwrapped(attributes), variables, times)

    def values(self, name: str) -> NDArray[Any]:
        """A small variable in its own type, or NaN for each ray where the product lacks it."""
        if name not in self.variables:
            return np.full(self.times.size, np.nan, np.float32)
        stored = self.variables[name]
        return np.asarray(stored["values"], stored["dtype"]).reshape(stored["shape"])


def _variable(stored: dict[str, Any], values: Any) -> xr.Variable:
    attributes = unwrapped(stored["attributes"])
    for name in attributes.keys() & {"_FillValue", "flag_masks"}:
        attributes[name] = attributes[name].astype(stored["dtype"])
    attributes.pop("coordinates", None)
    encoding = {"_FillValue": attributes.pop("_FillValue", None)}
    return xr.Variable(stored["dimensions"], values, attributes, encoding)


def join(headers: list[Header]) -> xr.Dataset:
    """The rays of all products along ``time``, with one Dask chunk of each field for each product."""
    headers = sorted(headers, key=lambda header: header.times.values[0])
    owners = {name: header for header in reversed(headers) for name in header.variables}
    _check_alike(headers, owners)
    variables = {}
    for name, owner in owners.items():
        stored = owner.variables[name]
        if name == "time":
            variables[name] = xr.Variable.concat([header.times for header in headers], "time")
        elif stored["values"] is None:
            variables[name] = _variable(stored, _lazy_field(headers, name, stored))
        elif stored["dimensions"] == ["time"]:
            variables[name] = _variable(stored, np.concatenate([header.values(name) for header in headers]))
        elif name in _SHARED:
            variables[name] = _variable(stored, owner.values(name))
        elif name in ("frequency", "radar_beam_width_h"):
            variables[name] = _variable({**stored, "dimensions": []}, stored["values"][0])
    attributes = {
        name: value
        for name, value in headers[0].attributes.items()
        if all(np.array_equal(header.attributes.get(name, ()), value) for header in headers)
    }
    if any(header.attributes.get("simulated") == "true" for header in headers):
        attributes["simulated"] = "true"
    series = xr.Dataset(variables, attrs=attributes)
    series = series.set_coords(
        [name for name in variables if "time" not in variables[name].dims] + ["azimuth", "elevation"]
    )
    rays = [header.times.size for header in headers]
    scans = np.repeat(np.arange(len(headers)), rays)
    starts_sweep = [
        np.isin(np.arange(header.times.size), header.values("sweep_start_ray_index")) for header in headers
    ]
    return series.assign_coords(
        {
            "scan": ("time", scans),
            "product": ("time", np.array([header.file.name for header in headers], object)[scans]),
            SWEEP_OF_RAY: ("time", np.cumsum(np.concatenate(starts_sweep)) - 1),
        }
    )


def _check_alike(headers: list[Header], owners: dict[str, Header]) -> None:
    for name, tolerance in _TOLERANCES.items():
        for header in (header for header in headers if name in header.variables):
            own, wanted = header.values(name), owners[name].values(name)
            if own.shape != wanted.shape or not np.allclose(own, wanted, 0, tolerance, equal_nan=True):
                other = owners[name].file
                raise DataError(f"{header.file}: `{name}` differs from that of {other}; open them apart")
    named = [header for header in headers if header.attributes.get("instrument_name", _NO_NAME) != _NO_NAME]
    for header in named:
        names = header.attributes["instrument_name"], named[0].attributes["instrument_name"]
        if difference := _native.other_instrument(*names):
            raise DataError(f"{header.file}: it has {difference} as {named[0].file}; open them apart")
    if len({header.attributes.get("comment") for header in headers}) > 1:
        warn(["these products were not all made with the same settings; each file's `comment` has its own"])


def _lazy_field(headers: list[Header], name: str, stored: dict[str, Any]) -> Any:
    import dask.array

    ray_shape = tuple(stored["shape"][1:])
    rays = [header.times.size for header in headers]
    # Whole numbers have no NaN for the products that lack the field.
    dtype = np.dtype(stored["dtype"] if all(name in header.variables for header in headers) else np.float32)
    files = np.array([os.fspath(header.file) for header in headers])
    return dask.array.map_blocks(
        partial(_read_field, name=name, ray_shape=ray_shape, dtype=dtype),
        dask.array.from_array(files, chunks=1),
        dask.array.from_array(np.array(rays), chunks=1),
        new_axis=list(range(1, 1 + len(ray_shape))),
        chunks=(tuple(rays), *ray_shape),
        meta=np.empty((0,) * (1 + len(ray_shape)), dtype),
    )


def _read_field(
    file: NDArray[Any], rays: NDArray[Any], name: str, ray_shape: tuple[int, ...], dtype: np.dtype[Any]
) -> NDArray[Any]:
    shape = (rays.item(), *ray_shape)
    values = _native.product_field(file.item(), name)
    if values is None:
        return np.full(shape, np.nan, dtype)
    if values.size != np.prod(shape):
        raise DataError(f"{file.item()}: it has changed since it was opened; open the products again")
    return values.reshape(shape).astype(dtype, copy=False)
