"""Products into files: pictures and CfRadial."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from . import _native
from ._datasets import to_source
from ._errors import warn
from ._options import FileName, plain
from ._volume import whole


def plot(
    product: xr.Dataset | FileName,
    path: FileName,
    /,
    *,
    fields: str | Sequence[str] = (),
    limits: Mapping[str, tuple[float, float]] | None = None,
    force: bool = False,
    **options: Any,
) -> None:
    """Draw a product to a PNG or SVG file, as ``splitrain plot`` does.

    Parameters
    ----------
    product
        What `retrieve` or ``archive.open`` returned, also after ``sel`` and ``where``, or a product's file.
    path
        The picture, ending in ``.png`` or ``.svg``.
    fields
        The fields to draw. The default is the six that suit the scan.
    limits
        The ends of colour scales, such as ``{"fall_velocity": (2, 9)}``.
    force
        Replace a file that is not an earlier picture.
    **options
        The other flags of ``splitrain plot``, such as ``mask=True, max_range=2400``.
    """
    options["fields"] = fields.split(",") if isinstance(fields, str) else list(fields)
    options["limits"] = [f"{name}={low}:{high}" for name, (low, high) in (limits or {}).items()]
    source = to_source(whole(product) if isinstance(product, xr.Dataset) else product)
    warn(_native.plot(source, path, force, plain(options)))


def save(product: xr.Dataset, path: FileName, /, *, compress: bool = False, force: bool = False) -> None:
    """Write a product as CfRadial, as ``splitrain retrieve`` does: all of it or nothing.

    Parameters
    ----------
    product
        What `retrieve` or ``archive.open`` returned, also after ``sel`` and ``where``; masked gates count
        as missing. Variables that you added are left out, with a warning; ``product.to_netcdf`` keeps them.
    path
        The file.
    compress
        Write compressed netCDF-4 in place of netCDF-3.
    force
        Replace a file that is not an earlier product, or one with records that this lacks.
    """
    product = whole(product)
    warnings, written = _native.save(to_source(product), path, compress, force)
    if added := [str(name) for name in product.data_vars if name not in written]:
        warnings.append(f"{path}: {', '.join(added)} not saved, as no product has that; use `to_netcdf`")
    warn(warnings)
