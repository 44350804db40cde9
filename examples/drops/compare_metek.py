"""Compares the N(D) of a product with the maker's own, of a Metek MRR-2 (AVE file) or MRR-PRO.

Usage: python compare_metek.py PRODUCT MAKERS_FILE

The product comes from `splitrain retrieve --drop-spectra` on the same spectra. Its good gates are averaged
over each of the maker's records. Prints splitrain's N(D) over the maker's in dB, by diameter: as it is, and
after the maker's spectrum has been shifted by splitrain's vertical air motion.
"""

import gzip
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Array = NDArray[np.float64]

DIAMETERS = np.array([0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 2.5, 3.0])  # mm
BIN_WIDTH = 0.1888  # m/s
# Gates nearer than this to the antenna are distorted, in m.
LOWEST = 300.0


@dataclass
class Records:
    """The maker's records, each from `start` to `end`. Arrays run over (record, gate, Doppler bin)."""

    start: NDArray[np.datetime64]
    end: NDArray[np.datetime64]
    height: Array  # m above the antenna
    diameter: Array  # mm, over (gate, bin)
    concentration: Array  # m^-3 mm^-1
    reflectivity: Array  # linear
    rain_rate: Array  # mm/h, over (record, gate)


def read_ave(path: Path) -> Records:
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    stamps, lines = [], dict[str, list[list[float]]]()
    for line in text.splitlines():
        if line.startswith("MRR"):
            digits = line.split()[1]
            stamps.append("20{}-{}-{}T{}:{}:{}".format(*(digits[at : at + 2] for at in range(0, 12, 2))))
        else:
            cells = (line[3 + 7 * gate : 10 + 7 * gate].strip() for gate in range(31))
            lines.setdefault(line[:3].strip(), []).append([float(cell or "nan") for cell in cells])

    def by_bin(letter: str) -> Array:
        return np.stack([lines[f"{letter}{number:02d}"] for number in range(64)], axis=-1)

    end = np.array(stamps, "datetime64[ns]")
    start = (end - np.timedelta64(60, "s")).astype(end.dtype)
    height, rain_rate = np.array(lines["H"][0]), np.array(lines["RR"])
    return Records(start, end, height, by_bin("D")[0], by_bin("N") / 1e3, 10 ** (by_bin("F") / 10), rain_rate)


def read_pro(path: Path) -> Records:
    file = xr.load_dataset(path)
    half = np.median(np.diff(file.time.values)) / 2
    return Records(
        file.time.values - half,
        file.time.values + half,
        (file.range - file.range[0]).values,
        1e3 * file.D.where(file.D > 0).values,
        file.N.values / 1e3,
        10 ** (file.spectrum_reflectivity.values / 10),
        file.RR.values,
    )


def in_decibels(diameter: Array, concentration: Array) -> Array:
    """N(D) at DIAMETERS; NaN beside a class that is empty."""
    known = np.isfinite(diameter)
    decibels = 10 * np.log10(np.where(concentration > 0, concentration, np.nan))
    return np.asarray(np.interp(DIAMETERS, diameter[known], decibels[known], left=np.nan, right=np.nan))


def shifted(concentration: Array, reflectivity: Array, wind: float) -> Array:
    """The maker's N(D) if it had taken each drop to fall `wind` faster than its Doppler bin says."""
    bins = np.arange(len(reflectivity))
    moved: Array = np.interp(bins - wind / BIN_WIDTH, bins, reflectivity)
    return np.asarray(concentration * moved / np.where(reflectivity > 0, reflectivity, np.nan))


def main(product_path: str, makers_path: str) -> None:
    product = xr.load_dataset(product_path)
    is_pro = makers_path.endswith(".nc")
    maker = (read_pro if is_pro else read_ave)(Path(makers_path))
    # The MRR-PRO's drops fall one bin faster than its maker says.
    zero_error = BIN_WIDTH if is_pro else 0.0
    plain, corrected, winds, rates = [], [], [], []
    for record, (start, end) in enumerate(zip(maker.start, maker.end, strict=True)):
        rays = product.isel(time=(product.time > start) & (product.time <= end))
        is_good = (rays.quality_flag == 0).all("time").values & (rays.time.size > 0)
        spectra, wind, rate = (
            rays[name].mean("time").values for name in ("drop_size_distribution", "radial_wind", "rain_rate")
        )
        for gate in np.flatnonzero(maker.height >= LOWEST):
            own = np.abs(product.range.values - maker.height[gate]).argmin()
            if not is_good[own]:
                continue
            ours = in_decibels(product.diameter.values, spectra[own])
            theirs = maker.concentration[record, gate]
            moved = shifted(theirs, maker.reflectivity[record, gate], wind[own] + zero_error)
            plain.append(ours - in_decibels(maker.diameter[gate], theirs))
            corrected.append(ours - in_decibels(maker.diameter[gate], moved))
            winds.append(wind[own])
            rates.append((rate[own], maker.rain_rate[record, gate]))
    ours_rate, makers_rate = np.nanmean(rates, axis=0)
    print(f"{len(winds)} gates; air motion {np.mean(winds):+.2f} m/s, s.d. {np.std(winds):.2f}")
    print(f"mean rain rate {ours_rate:.2f} mm/h, the maker's {makers_rate:.2f}")
    print("D, mm         ", *(f"{diameter:6.1f}" for diameter in DIAMETERS))
    for name, differences in [("as it is", plain), ("shifted", corrected)]:
        low, median, high = np.nanpercentile(differences, [16, 50, 84], axis=0)
        print(f"{name:8} median", *(f"{value:+6.1f}" for value in median))
        print(f"{name:8} spread", *(f"{value:6.1f}" for value in (high - low) / 2))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
