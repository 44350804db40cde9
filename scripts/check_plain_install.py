#!/usr/bin/env python3
"""Runs the examples of docs/python.md and saves a product, in whatever environment runs this."""

import contextlib
import re
import tempfile
from pathlib import Path

import numpy as np
import splitrain
import xarray as xr

PAGE = Path(__file__).resolve().parents[1] / "docs" / "python.md"


def main() -> None:
    names: dict[str, object] = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        exec(compile(block, PAGE.name, "exec"), names)
    product = splitrain.retrieve(xr.open_dataset("scan.nc", engine="splitrain"))
    assert (product.quality_flag == 0).mean() > 0.5
    splitrain.save(product, "by_splitrain.nc")
    product.to_netcdf("by_xarray.nc")
    for name in ("by_splitrain.nc", "by_xarray.nc"):
        np.testing.assert_array_equal(xr.load_dataset(name).fall_velocity, product.fall_velocity)
        splitrain.plot(name, "product.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main()
