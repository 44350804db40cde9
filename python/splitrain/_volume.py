"""A product made whole again after ``sel``, ``isel`` or ``where``, or from a series."""

import numpy as np
import xarray as xr

from . import _native
from ._datasets import to_dataset, to_source
from ._errors import DataError

# The coordinate of a series that numbers the sweeps, and so keeps them through any selection of rays.
SWEEP_OF_RAY = "sweep_of_ray"
# `where` spreads every variable over the rays and gates. These belong to neither, and those to the rays.
_CONSTANTS = (
    *("frequency", "prt", "averages", "radar_", "noise_power", "nyquist_velocity"),
    *("latitude", "longitude", "altitude", "diameter", "sweep_"),
)
_OF_RAYS = ("melting_layer", "antenna_loss")


def whole(product: xr.Dataset) -> xr.Dataset:
    """One CfRadial volume in memory, whose sweeps and totals are those of the rays and gates it has.

    A gate that ``where`` has masked counts as missing.
    """
    ends = product.variables.get("sweep_end_ray_index")
    has_sweeps = ends is not None and ends.dims == ("sweep",) and "range" in product.dims
    if ends is not None and has_sweeps and ends.values[-1] + 1 == product.sizes.get("time"):
        return product
    rays = _unspread(_with_axes(product).compute())
    # Where products overlap, the earlier one counts.
    times = rays["time"].values
    if SWEEP_OF_RAY in rays.coords:
        rays = rays.isel(time=np.append(True, times[1:] > np.maximum.accumulate(times)[:-1]))
    else:
        rays = rays.isel(time=np.unique(times, return_index=True)[1])
    stated = _sweep_starts(rays)
    rays = rays.drop_dims("sweep", errors="ignore").assign(sweep_start_ray_index=("sweep", stated))
    volume = to_dataset(_native.complete(to_source(rays)))
    own = rays.drop_dims("profile_level", errors="ignore").data_vars.variables
    added = own.keys() - volume.variables.keys()
    kept = {name: own[name] for name in own if name in added and not str(name).startswith("rain_total")}
    return volume.assign(kept).load()


def _with_axes(product: xr.Dataset) -> xr.Dataset:
    for axis in ("time", "range"):
        if axis not in product.variables or "quality_flag" not in product.variables:
            raise DataError("this is not a product: it lacks `time`, `range` or `quality_flag`; keep those")
        if axis not in product.dims:
            product = product.expand_dims(axis)
        if not product.sizes[axis]:
            raise DataError(f"this part of the product has no `{axis}` left; widen the selection")
    single = [
        name for name in ("azimuth", "elevation", SWEEP_OF_RAY) if product.get(name, product.time).ndim == 0
    ]
    product = product.assign_coords({name: product.variables[name].set_dims("time") for name in single})
    return product.transpose("time", "range", ...)


def _unspread(product: xr.Dataset) -> xr.Dataset:
    """The product with each constant and each value of a ray on its own axes again."""
    gathered = {}
    for name, variable in product.data_vars.variables.items():
        is_constant = str(name).startswith(_CONSTANTS) or "profile_level" in variable.dims
        foreign = {"time", "range"} if is_constant else {"range"} if str(name).startswith(_OF_RAYS) else set()
        if (axes := [axis for axis in variable.dims if axis in foreign]) and variable.dtype.kind in "iufM":
            gathered[name] = variable.reduce(np.fmax.reduce, axes, keep_attrs=True)
    return product.assign(gathered)


def _sweep_starts(rays: xr.Dataset) -> np.ndarray:
    """The first ray of each sweep; none where the angles must show them."""
    if SWEEP_OF_RAY in rays.coords:
        return np.flatnonzero(np.diff(rays[SWEEP_OF_RAY].values, prepend=-1))
    starts, ends = (rays.variables.get(f"sweep_{edge}_ray_index") for edge in ("start", "end"))
    if starts is None or ends is None or ends.ndim != 1 or ends.values[-1] + 1 != rays.sizes["time"]:
        return np.array([], int)
    return starts.values
