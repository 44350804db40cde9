"""Keyword arguments and file names, in the forms that the Rust side takes."""

import glob
import os
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, TypeAlias

import numpy as np

from ._errors import SettingsError

FileName: TypeAlias = str | os.PathLike[str]


def file_names(given: FileName | Iterable[FileName]) -> list[str]:
    """One name or several, as a list."""
    return [os.fspath(name) for name in ([given] if isinstance(given, str | os.PathLike) else given)]


def expand_patterns(given: FileName | Iterable[FileName]) -> list[str]:
    """The names, with each pattern replaced by what it matches. One that matches nothing stays."""
    return [
        match
        for name in file_names(given)
        for match in ([] if os.path.exists(name) else sorted(glob.glob(name, recursive=True))) or [name]
    ]


def plain(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options as values that TOML can hold. One that is None is left to its default."""
    # `from` is a word of Python's, and is written `from_`.
    return {key.removesuffix("_"): _value(key, value) for key, value in options.items() if value is not None}


def _value(key: str, value: Any) -> Any:
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return plain(value)
    if isinstance(value, list | tuple):
        return [_value(key, item) for item in value]
    if hasattr(value, "__array__") and (array := np.asarray(value)).dtype.kind in "biufUM":
        return (np.datetime_as_string(array, "us") if array.dtype.kind == "M" else array).tolist()
    raise SettingsError(f"option `{key}` cannot be of the type {type(value).__name__}")
