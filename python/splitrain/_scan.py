"""Scans in the input layouts, from files and from the simulator."""

import os
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from . import _native
from ._datasets import to_dataset
from ._errors import warn
from ._options import FileName, plain
from ._rpg import is_rpg, open_rpg


def open(path: FileName, *, radar: FileName | None = None) -> xr.Dataset:
    """Read a radar file of any format that splitrain knows into memory.

    For samples that are read only when they are used, call
    ``xarray.open_dataset(path, engine="splitrain")``.

    Parameters
    ----------
    path
        The file. Its format is found from its content.
    radar
        A radar description, for a file in a layout of your own.

    Returns
    -------
    xarray.Dataset
        ``I`` and ``Q`` over (time, range, pulse), or ``spectrum`` over (time, range, velocity),
        with the angles and the radar's constants.
    """
    if radar is None and is_rpg(path):
        return open_rpg(path)
    scan = _native.open(path, radar)
    warn(scan.warnings)
    dataset = _loaded(scan)
    dataset.encoding["source"] = os.fspath(path)
    return dataset


def simulate(scene: FileName | None = None, /, **changes: Any) -> xr.Dataset:
    """Simulate a scan, as ``splitrain simulate`` does.

    Parameters
    ----------
    scene
        A TOML scene. The default is the paper's radar, with rain in every gate.
    **changes
        Keys that replace the scene's, with a dictionary for each section: ``seed=7,
        scan={"mode": "rhi"}``. ``splitrain simulate --print-scene`` explains every key.

    Returns
    -------
    xarray.Dataset
        The scan as `open` gives it, with the truth in the variables ``true_*``.
    """
    return _loaded(_native.simulate(scene, plain(changes)))


def part_of(samples: NDArray[Any], name: str) -> NDArray[Any]:
    """The view of a scan's samples that the variable `name` holds."""
    return samples.imag if name == "Q" else samples.real


def _loaded(scan: _native.Scan) -> xr.Dataset:
    contents = scan.contents()
    rays = next(shape[0] for name, _, shape, *_ in contents[1] if name == "time")
    samples = scan.read(0, rays)
    return to_dataset(contents, lambda name, shape: part_of(samples.reshape(shape), name)).load()
