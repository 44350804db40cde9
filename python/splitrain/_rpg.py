"""The spectra of RPG's FMCW cloud radars (LV0 files), read through rpgpy."""

import os
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ._errors import DataError
from ._options import FileName

_FILE_CODES = (789346, 889346, 1889346)
# The nearest of our windows to each of RPG's: square, Parzen, Blackman, Welch and two Slepians.
_WINDOWS = {0: "rectangular", 1: "blackman-harris", 2: "blackman", 3: "sine", 4: "hann", 5: "blackman"}
_BOTH_POLARISATIONS_SENT = 2
_EPOCH = np.datetime64("2001-01-01", "ns")


def is_rpg(path: FileName) -> bool:
    """Whether the file starts as an LV0 file does. One that cannot be read is left to the other readers."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return int.from_bytes(file.read(4), "little") in _FILE_CODES


def open_rpg(path: FileName) -> xr.Dataset:
    """An LV0 file in the spectra layout, with a velocity axis for each chirp."""
    header, data = _read(path)
    distance = np.asarray(header["RAlts"], float)
    chirp = np.searchsorted(header["RngOffs"], np.arange(distance.size), side="right") - 1
    spectrum, velocity = _spectra(header, data, chirp)
    # The file holds reflectivity, and the layout received power: this makes the radar constant 0 dB.
    spectrum /= np.where(distance > 0, (distance / 1e3) ** 2, np.nan)[:, None]
    described = {
        "units": "1",
        "window": _WINDOWS.get(int(header.get("FFTWindow", -1)), "hann"),
        "noise": "removed" if header["CompEna"] else "per_spectrum",
    }
    variables: dict[str, Any] = {
        "spectrum": (("time", "range", "bin"), spectrum, described),
        "velocity": (("range", "bin"), velocity, {"units": "m s-1"}),
        "averages": ("range", (header["ChirpReps"] / header["SpecN"])[chirp]),
        "frequency": ((), 1e9 * float(header["Freq"]), {"units": "Hz"}),
        "beam_width": ((), float(header["HPBW"]), {"units": "degrees"}),
        "radar_constant": ((), 0.0, {"units": "dB"}),
    }
    # Without a satellite fix both are 0.
    if header["GPSLat"] or header["GPSLong"]:
        variables["latitude"] = ((), float(header["GPSLat"]), {"units": "degrees_north"})
        variables["longitude"] = ((), float(header["GPSLong"]), {"units": "degrees_east"})
    dataset = xr.Dataset(
        variables,
        coords={
            "time": _EPOCH + data["Time"].astype("m8[s]") + data["MSec"].astype("m8[ms]"),
            "range": ("range", distance, {"units": "m"}),
            "azimuth": ("time", data["Azi"], {"units": "degrees"}),
            "elevation": ("time", data["Elev"], {"units": "degrees"}),
        },
        attrs={"instrument_name": f"RPG FMCW {header['Freq']:.0f} GHz"},
    )
    dataset.encoding["source"] = os.fspath(path)
    return dataset


def _read(path: FileName) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        import rpgpy
    except ImportError as error:
        remedy = "install it with: pip install 'splitrain[rpg]'"
        raise ImportError(f"{os.fspath(path)}: an RPG LV0 file needs rpgpy; {remedy}") from error
    try:
        header, data = rpgpy.read_rpg(os.fspath(path))
    except (rpgpy.RPGFileError, IndexError, ValueError, OverflowError, MemoryError) as error:
        cause = f"rpgpy cannot read this LV0 file ({error})"
        raise DataError(f"{os.fspath(path)}: {cause}; copy it again, or wait until it is written") from error
    return header, data


def _spectra(
    header: dict[str, Any], data: dict[str, Any], chirp: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each bin's reflectivity and velocity, with a chirp's bins first and NaN after them."""
    # The combined spectrum of two polarisations is scaled differently by each version of the software.
    stored = data["HSpec" if header["DualPol"] == _BOTH_POLARISATIONS_SENT else "TotSpec"]
    spectrum = np.full(stored.shape, np.nan, np.float32)
    velocity = np.full(stored.shape[1:], np.nan)
    for number, (bins, nyquist) in enumerate(zip(header["SpecN"], header["MaxVel"], strict=True)):
        gates = chirp == number
        step = 2 * nyquist / bins
        first = (stored.shape[-1] - bins) // 2
        own = stored[:, gates, first : first + bins]
        if header["AntiAlias"]:
            # A dealiased spectrum starts at its own velocity. Folding it back loses nothing.
            start = np.where(data["AliasMsk"][:, gates], data["MinVel"][:, gates], -nyquist)
            shift = np.round((start + nyquist) / step).astype(int)
            own = np.take_along_axis(own, (np.arange(bins) - shift[..., None]) % bins, axis=-1)
        # Zero stands for a bin that the radar did not store.
        spectrum[:, gates, :bins] = np.where(own > 0, own, np.nan)
        velocity[gates, :bins] = step * np.arange(bins) - nyquist
    return spectrum, velocity
