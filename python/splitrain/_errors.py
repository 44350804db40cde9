"""What can go wrong."""

import os
import sys
import warnings
from collections.abc import Iterable


class DataError(ValueError):
    """The data cannot serve for what was asked. The command line exits with status 1 for this."""


class SettingsError(ValueError, TypeError):
    """An option is unknown, of the wrong type or out of range. The command line exits with status 2."""


class SplitrainWarning(UserWarning):
    """Something about the data or the result that the command line would print as a warning."""


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning, against the first caller outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, SplitrainWarning, stacklevel=level)
