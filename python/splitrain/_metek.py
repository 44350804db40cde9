"""The dataset that xradar makes of an MRR-2 file."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ._errors import DataError, warn

_HEADER = re.compile(rb"^MRR (\d{12}) +(\S+).* CC +(\d+)", re.MULTILINE)


def with_calibration(dataset: xr.Dataset) -> xr.Dataset:
    """xradar's raw spectra, with the calibration constant that it leaves in the file. Others just pass."""
    if "spectrum_index" not in dataset.variables or "spectrum" in dataset.variables:
        return dataset
    if "raw_spectra_counts" not in dataset.variables:
        raise DataError(
            "this Metek dataset comes from an AVE or PRO file, whose spectra the instrument has already "
            "corrected and freed of noise; open the RAW file of the same time"
        )
    if "calibration_constant" in dataset.variables:
        return dataset
    headers = _headers(dataset["raw_spectra_counts"].encoding.get("source"))
    stamps = pd.DatetimeIndex(dataset["time"].values).strftime("%y%m%d%H%M%S")
    if not all(stamp in headers for stamp in stamps):
        cause = "xradar drops the MRR-2's calibration constant, and the file that holds it is not at hand"
        warn([f"{cause}; add the number after `CC` in its headers by `.assign(calibration_constant=...)`"])
        return dataset
    if zones := {headers[stamp][0] for stamp in stamps} - {"UTC"}:
        warn([f"xradar takes the file's times for UTC, but they are in {min(zones)}; give the file's name"])
    return dataset.assign(calibration_constant=("time", np.array([headers[stamp][1] for stamp in stamps])))


def _headers(source: object) -> dict[str, tuple[str, float]]:
    """The time zone and the calibration constant of each record in the file, by its time stamp."""
    if not isinstance(source, str) or not Path(source).is_file():
        return {}
    content = Path(source).read_bytes()
    text = gzip.decompress(content) if source.endswith(".gz") else content
    found = _HEADER.findall(text)
    return {
        stamp.decode(): (zone.decode(errors="replace"), float(constant)) for stamp, zone, constant in found
    }
