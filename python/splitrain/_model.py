"""The forward model and the Cramer-Rao bounds."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import _native
from ._errors import SettingsError


@dataclass(frozen=True, kw_only=True)
class Rain:
    """Gamma drops, N(D) = n0 D^eta exp(-lambda D), in a Gaussian wind."""

    n0: float
    """Intercept, m^-3 mm^-(1+eta)."""
    eta: float
    """Shape."""
    lambda_: float
    """Slope, 1/mm."""
    radial_wind: float = 0.0
    """Air motion along the beam in m/s, positive away from the radar."""
    radial_wind_width: float = 0.0
    """Its spectral width, m/s."""

    def __post_init__(self) -> None:
        is_finite = all(map(math.isfinite, vars(self).values()))
        if not (is_finite and min(self.n0, self.lambda_, self.eta + 3.67) > 0 <= self.radial_wind_width):
            raise SettingsError(f"{self} needs n0 > 0, lambda_ > 0, eta > -3.67 and radial_wind_width >= 0")


@dataclass(frozen=True, eq=False)
class Bounds:
    """The least standard deviations that an unbiased fit can have, in the units of the product."""

    radial_wind: float
    radial_wind_width: float
    median_volume_diameter: float
    fall_velocity: float
    fisher: NDArray[np.float64]
    """The Fisher matrix of (wind, wind width, eta, lambda), and of ln N0 where that is unknown."""


@dataclass(frozen=True, kw_only=True)
class Model:
    """The echo that one radar expects from a gate of `Rain`."""

    frequency: float
    """Carrier frequency, Hz."""
    prt: float
    """Pulse repetition time, s."""
    cpi: int
    """Pulses in a coherent record: the paper's N."""
    elevation: float
    """Degrees above the horizon."""
    altitude: float = 0.0
    """The gate's altitude in m, which sets the air density. 0 gives the paper's fall speeds."""
    window: str = "rectangular"
    """The taper of a record, by a name that ``--window`` takes."""
    scattering: Literal["mie", "rayleigh"] = "mie"
    """The backscatter law. The paper's is Rayleigh."""

    def __post_init__(self) -> None:
        if not isinstance(self.cpi, int | np.integer) or self.cpi < 0:
            raise SettingsError(f"cpi is {self.cpi}; give a whole number of pulses")
        _planned(self)

    @property
    def nyquist_velocity(self) -> float:
        """Half the width of the unambiguous velocity interval, m/s."""
        return _planned(self).nyquist_velocity

    def autocorrelation(self, rain: Rain) -> NDArray[np.complex128]:
        """E[x(n+q) conj x(n)] in mm^6 m^-3 for the lags q = 0 to ``cpi - 1``, without noise."""
        return _planned(self).autocorrelation(rain)

    def spectrum(self, rain: Rain) -> xr.DataArray:
        """The expected periodogram without noise, over increasing velocity. Its bins sum to Z."""
        power = np.fft.fftshift(_planned(self).spectrum(rain)) / self.cpi
        velocity = 2 * self.nyquist_velocity * np.fft.fftshift(np.fft.fftfreq(self.cpi))
        coords = {"velocity": ("velocity", velocity, {"units": "m s-1"})}
        return xr.DataArray(power, coords, "velocity", "spectrum", {"units": "mm6 m-3"})

    def bounds(
        self,
        rain: Rain,
        *,
        records: float,
        snr: float,
        n0_known: bool = False,
        likelihood: Literal["spectrum", "exact"] = "spectrum",
    ) -> Bounds:
        """The Cramer-Rao bounds from `records` independent records (the paper's L) at `snr` dB."""
        noise = self.autocorrelation(rain)[0].real / 10 ** (snr / 10)
        deviations, fisher = _planned(self).bounds(rain, records, noise, n0_known, likelihood)
        return Bounds(**deviations, fisher=np.array(fisher))


@lru_cache(maxsize=32)
def _planned(model: Model) -> _native.Model:
    """The plan is kept apart from its model, which then pickles as plain numbers."""
    return _native.Model(model)
