"""The xarray engine ``splitrain``."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from . import _native
from ._datasets import to_dataset
from ._errors import warn
from ._options import FileName
from ._scan import part_of


class _File:
    """A radar file that is opened again after it was closed, or sent to another process."""

    def __init__(self, path: FileName, radar: FileName | None) -> None:
        self._names = os.path.abspath(path), None if radar is None else os.path.abspath(radar)
        self._scan: _native.Scan | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._names

    def scan(self) -> _native.Scan:
        self._scan = scan = self._scan or _native.open(*self._names)
        return scan

    def close(self) -> None:
        self._scan = None


class _Samples(BackendArray):
    """One variable of samples, of which only the rays that are asked for are read."""

    def __init__(self, file: _File, name: str, shape: tuple[int, ...]) -> None:
        self.file, self.name, self.shape, self.dtype = file, name, shape, np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        wanted = range(self.shape[0])[key[0]]
        rays = wanted if isinstance(wanted, range) else range(wanted, wanted + 1)
        first, count = (rays[0], rays[-1] + 1 - rays[0]) if rays else (0, 0)
        block = self.file.scan().read(first, count).reshape(count, *self.shape[1:])
        along = slice(None, None, rays.step) if isinstance(wanted, range) else 0
        # A copy, since a view of I would keep Q and the rays between in memory too.
        return np.array(part_of(block, self.name)[(along, *key[1:])])


class Engine(BackendEntrypoint):
    """Opens every radar format of splitrain lazily: ``xarray.open_dataset(path, engine="splitrain")``."""

    description = "Open radar IQ and Doppler spectra (netCDF, MRR, IWRF, MATLAB, NumPy) with splitrain"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        decode_times: bool = True,
        radar: FileName | None = None,
    ) -> xr.Dataset:
        """Open the file, by the radar description `radar` where it needs one."""
        file = _File(filename_or_obj, radar)
        warn(file.scan().warnings)
        dataset = to_dataset(
            file.scan().contents(),
            lambda name, shape: indexing.LazilyIndexedArray(_Samples(file, name, shape)),
            decode_times=decode_times,
        ).drop_vars(drop_variables or [], errors="ignore")
        dataset.set_close(file.close)
        return dataset
