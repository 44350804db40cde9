"""Radial wind, fall velocity and drop size from single-polarisation Doppler radar.

>>> import splitrain
>>> scan = splitrain.simulate(scan={"rays": 36, "gates": 40})  # or splitrain.open("scan.nc")
>>> product = splitrain.retrieve(scan)
>>> product.fall_velocity.where(product.quality_flag == 0).shape
(36, 40)

Radial velocities are positive away from the radar, and fall velocities positive downward.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import DataError, SettingsError, SplitrainWarning
from ._native import VERSION as __version__

if TYPE_CHECKING:
    from . import archive
    from ._drops import SiteReport, disdrometer, site
    from ._interop import to_pyart, to_xradar
    from ._model import Bounds, Model, Rain
    from ._products import plot, save
    from ._retrieval import fit, inspect, retrieve
    from ._scan import open, simulate
    from ._study import StudyReport, study

__all__ = [
    "Bounds",
    "DataError",
    "Model",
    "Rain",
    "SettingsError",
    "SiteReport",
    "SplitrainWarning",
    "StudyReport",
    "__version__",
    "archive",
    "disdrometer",
    "fit",
    "inspect",
    "open",
    "plot",
    "retrieve",
    "save",
    "simulate",
    "site",
    "study",
    "to_pyart",
    "to_xradar",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # Importing xarray takes longer than many a retrieval, and the command does not need it.
        if name == "archive":
            return import_module(".archive", __name__)
        if name in __all__:
            for part in ("._scan", "._retrieval", "._products", "._model", "._drops", "._interop", "._study"):
                if hasattr(module := import_module(part, __name__), name):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
