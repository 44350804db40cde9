"""Products in xradar and Py-ART."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ._errors import warn
from ._volume import whole

if TYPE_CHECKING:
    import pyart


def to_xradar(product: xr.Dataset, **options: Any) -> xr.DataTree:
    """A product or a series as xradar's tree of sweeps, ready for ``tree.xradar.georeference()``.

    `options` go to ``xradar.transform.to_cfradial2``. By default it orders each sweep by its angle;
    ``first_dim="time"`` keeps the order in time. A fixed beam keeps that order by itself.
    """
    import xradar

    product = whole(product)
    if product["latitude"].isnull() or product["longitude"].isnull():
        warn(["the position is not known, which `georeference` needs; retrieve with `latitude`, `longitude`"])
    if set(_sweep_modes(product)) <= {"vertical_pointing", "pointing"}:
        options.setdefault("first_dim", "time")
    # xradar removes attributes from what it is given.
    tree: xr.DataTree = xradar.transform.to_cfradial2(product.copy(), **options)
    for name in tree.match("sweep_*").children:
        sweep = tree.children[name]
        sweep.dataset = _with_dropped(sweep.to_dataset(inherit=False), product)
    return tree


def _with_dropped(sweep: xr.Dataset, product: xr.Dataset) -> xr.Dataset:
    """The sweep with N(D), the melting layer, the antenna's loss and the totals, which xradar drops."""
    prefixes = ("drop_size_distribution", "diameter", "melting_layer", "antenna_loss", "rain_total")
    names = [name for name in product.variables if str(name).startswith(prefixes)]
    if not names or not product.indexes["time"].is_unique:
        return sweep
    rays = xr.Variable(sweep["time"].dims, product.indexes["time"].get_indexer(sweep["time"].values))
    variables = {name: product.variables[name] for name in names}
    return sweep.assign({name: own.isel(time=rays, missing_dims="ignore") for name, own in variables.items()})


def to_pyart(product: xr.Dataset) -> pyart.core.Radar:
    """A product or a series as a Py-ART ``Radar``, whose fields are masked where nothing was retrieved."""
    import pyart

    product = whole(product)

    def entry(name: str) -> dict[str, Any]:
        variable = product.variables[name]
        values = np.array(variable.values, ndmin=1)
        if variable.dims == ("time", "range"):
            values = np.ma.masked_invalid(values, copy=False)
        fill = variable.encoding.get("_FillValue")
        return {**variable.attrs, **({} if fill is None else {"_FillValue": fill}), "data": values}

    def named(key: str, value: str) -> dict[str, dict[str, Any]]:
        variables = product.variables.items()
        return {
            str(name): entry(str(name)) for name, variable in variables if variable.attrs.get(key) == value
        }

    time = entry("time")
    epoch = time["data"].min().astype("datetime64[s]")
    time.update(data=(time["data"] - epoch) / np.timedelta64(1, "s"), units=f"seconds since {epoch}Z")
    modes = _sweep_modes(product)
    scan_types = {"azimuth_surveillance": "ppi", "sector": "sector", "rhi": "rhi", "vertical_pointing": "vpt"}
    fields = [str(name) for name, variable in product.data_vars.items() if variable.dims == ("time", "range")]
    place = ("latitude", "longitude", "altitude", "azimuth", "elevation")
    sweeps = ("sweep_number", "fixed_angle", "sweep_start_ray_index", "sweep_end_ray_index")
    return pyart.core.Radar(
        time=time,
        _range=entry("range"),
        fields={name: entry(name) for name in fields},
        metadata=dict(product.attrs),
        scan_type=scan_types.get(modes[0], "other"),
        sweep_mode={**entry("sweep_mode"), "data": np.array(modes, "S")},
        instrument_parameters=named("meta_group", "instrument_parameters")
        | named("meta_group", "radar_parameters"),
        **{name: entry(name) for name in place + sweeps},
    )


def _sweep_modes(product: xr.Dataset) -> list[str]:
    return [str(mode) for mode in product["sweep_mode"].values.astype(str)]
