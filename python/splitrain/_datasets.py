"""Between xarray's datasets and the lists of arrays that the Rust side exchanges."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ._errors import DataError
from ._metek import with_calibration
from ._options import FileName
from ._rpg import is_rpg, open_rpg

if TYPE_CHECKING:
    from ._native import Arrays, Contents, GivenAttributes


def to_source(given: xr.Dataset | FileName) -> Arrays | str:
    """A file's name, or a dataset's numbers. Arrays are not copied where their layout allows."""
    if isinstance(given, str | os.PathLike):
        return to_source(open_rpg(given)) if is_rpg(given) else os.fspath(given)
    if isinstance(given, xr.DataTree) and len(sweeps := list(given.match("sweep_*").children.values())) == 1:
        given = sweeps[0].to_dataset()
    if not isinstance(given, xr.Dataset):
        raise TypeError(f"expected an xarray.Dataset or a file name, not {type(given).__name__}")
    given = with_calibration(given)
    name = str(given.encoding.get("source", "the dataset"))
    variables = []
    for key, variable in given.variables.items():
        values, attributes = _as_numbers(variable)
        if values.dtype.kind in "iuf":
            dimensions = [str(dimension) for dimension in variable.dims]
            variables.append((str(key), dimensions, _readable(values), _attributes(attributes)))
        elif key in ("I", "Q", "spectrum", "time"):
            remedy = "make it datetime64" if key == "time" else "it must hold real numbers"
            raise DataError(f"{name}: `{key}` holds {values.dtype}; {remedy}")
    return name, _attributes(given.attrs), variables


def _as_numbers(variable: xr.Variable) -> tuple[NDArray[Any], Mapping[Any, Any]]:
    """The values and attributes, with times turned back into the numbers and units of a file."""
    second = np.timedelta64(1, "s")
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        values = pd.DatetimeIndex(variable.to_index()).tz_convert(None).to_numpy()
    else:
        values = np.asarray(variable.values)
    if values.dtype.kind == "m":
        return np.asarray(values / second), {**variable.attrs, "units": "s"}
    if values.dtype.kind == "M":
        # A near epoch keeps the nanoseconds, which a double cannot hold since 1970.
        known = values[~np.isnat(values)]
        epoch = known.min().astype("datetime64[s]") if known.size else np.datetime64(0, "s")
        return np.asarray((values - epoch) / second), {"units": f"seconds since {epoch}Z"}
    return values, variable.attrs


def _readable(values: NDArray[Any]) -> NDArray[Any]:
    """The array itself if the Rust side can step through it, and otherwise a copy."""
    if values.dtype.kind == "f" and values.itemsize not in (4, 8):
        return values.astype(np.float64, order="C")
    steps = (stride for stride, length in zip(values.strides, values.shape, strict=True) if length > 1)
    if values.dtype.isnative and all(step >= values.itemsize for step in steps):
        return values
    return values.astype(values.dtype.newbyteorder("="), order="C")


def _attributes(attributes: Mapping[Any, Any]) -> GivenAttributes:
    kept: GivenAttributes = []
    for key, value in attributes.items():
        if isinstance(value, str | bytes):
            kept.append((str(key), value if isinstance(value, str) else value.decode(errors="replace")))
        elif isinstance(value, int | float | np.generic | np.ndarray):
            numbers = np.ravel(value)
            if numbers.dtype.kind in "iuf":
                kept.append((str(key), numbers.astype(float).tolist()))
    return kept


def to_dataset(
    contents: Contents,
    samples: Callable[[str, tuple[int, ...]], Any] | None = None,
    *,
    decode_times: bool = True,
) -> xr.Dataset:
    """The dataset that xarray would read from a file of these contents.

    `samples` is given the name and shape of each variable of samples, and returns its values.
    """
    attributes, entries = contents
    variables = {}
    for name, dimensions, shape, given, values in entries:
        own = unwrapped(given)
        # Missing values are NaN already, and get their fill value only on the way to a file.
        encoding = {"_FillValue": own.pop("_FillValue", None)}
        if isinstance(values, str):
            data = np.frombuffer(values.encode(), "S1").reshape(shape)
        elif values is not None:
            data = values.reshape(shape)
        elif samples is not None:
            data = samples(name, tuple(shape))
        variables[name] = xr.Variable(dimensions, data, own, encoding)
    encoded = xr.Dataset(variables, attrs=unwrapped(attributes))
    decoded = xr.decode_cf(encoded, mask_and_scale=False, decode_times=decode_times, decode_timedelta=False)
    return decoded.set_coords(["azimuth", "elevation"])


def unwrapped(attributes: list[tuple[str, Any]]) -> dict[str, Any]:
    """The attributes, with a single number taken out of its array."""
    return {
        key: value if isinstance(value, str) or len(value) != 1 else value[0] for key, value in attributes
    }
