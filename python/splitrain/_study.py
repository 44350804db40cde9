"""The simulation studies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from . import _native
from ._errors import warn
from ._options import FileName, plain


@dataclass(frozen=True)
class StudyReport:
    """What a study found."""

    tables: dict[str, xr.Dataset]
    """Each CSV table of ``splitrain study`` by the name of its file, with its columns over ``row``."""
    summary: str
    """The main results, as the command prints them."""

    def __str__(self) -> str:
        return self.summary


def study(name: str, output: FileName | None = None, *, force: bool = False, **options: Any) -> StudyReport:
    """Run a study of ``splitrain study``, whose flags are the options, and write its files into `output`.

    Without `output` nothing is written. `force` replaces files there that no study wrote.

    >>> report = study("records", values=[16, 64], trials=20, lambda_=3.0)
    >>> sorted(set(report.tables["records"]["value"].values.tolist()))
    [16.0, 64.0]
    """
    found = _native.study([name, *_flags(options)], output, force)
    warn(found["warnings"])
    tables = {
        table: xr.Dataset({column: ("row", np.array(cells)) for column, _, cells in columns})
        for table, columns in found["tables"]
    }
    return StudyReport(tables, found["summary"])


def _flags(options: dict[str, Any]) -> list[str]:
    """The options as the words of a command line."""
    words = []
    for key, value in plain(options).items():
        flag = "--" + key.replace("_", "-")
        if isinstance(value, bool):
            words += [flag] if value else []
        else:
            words += [f"{flag}={item}" for item in (value if isinstance(value, list) else [value])]
    return words
