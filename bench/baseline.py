"""The paper's method in plain NumPy and SciPy: the yardstick for splitrain's speed and accuracy.

It shares no code with splitrain. Velocities are positive away from the radar.
"""

from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Array = NDArray[np.float64]

SPEED_OF_LIGHT = 299_792_458.0
# Of wind, wind width, eta and lambda. Those of eta are splitrain's, since the errors depend on them.
BOUNDS = [(None, None), (0.01, 5.0), (0.0, 6.0), (0.5, 30.0)]


@dataclass(frozen=True)
class Model:
    """Gamma rain of known N0 in a Gaussian wind, by 64-node Gauss-Laguerre quadrature."""

    frequency: float
    prt: float
    pulses: int
    elevation: float
    n0: float

    @property
    def zeta(self) -> float:
        return 4 * np.pi * self.prt * self.frequency / SPEED_OF_LIGHT

    @property
    def sine(self) -> float:
        return float(np.sin(np.radians(self.elevation)))

    def reflectivity(self, eta: float, slope: float) -> float:
        return float(self.n0 * np.exp(special.gammaln(eta + 7) - (eta + 7) * np.log(slope)))

    def spectrum(self, parameters: Array) -> Array:
        """The expected periodogram; bin k lies at 2 Va k / N."""
        wind, width, eta, slope = parameters
        nodes, weights = special.roots_genlaguerre(64, eta + 6)
        lags = np.arange(self.pulses)
        phases = self.zeta * lags
        fall = self.sine * (9.65 - 10.3 * np.exp(-0.6 * nodes / slope))
        kernel = np.exp(1j * np.outer(phases, fall)) @ (weights / weights.sum())
        terms = (1 - lags / self.pulses) * kernel * np.exp(-0.5 * (phases * width) ** 2 - 1j * phases * wind)
        return self.reflectivity(eta, slope) * (2 * self.pulses * np.fft.ifft(terms).real - 1)

    def start(self, periodogram: Array, noise: float, eta: float = 2.0) -> Array:
        """Drops of shape `eta` that give the measured power, and the wind that gives the mean Doppler."""
        power = max(float(periodogram.mean()) - noise, 1e-3 * noise)
        slope = (self.reflectivity(eta, 1.0) / power) ** (1 / (eta + 7))
        turns = np.exp(2j * np.pi * np.arange(self.pulses) / self.pulses)
        doppler = np.angle(periodogram @ turns) / self.zeta
        return np.array([doppler + self.sine * products(eta, slope)[1], 0.6, eta, slope])

    def cost(self, parameters: Array, periodogram: Array, noise: float, records: int) -> float:
        """The negative log-likelihood of the `records` whose mean is `periodogram`."""
        mean = np.maximum(self.spectrum(parameters), 0) + noise
        return records * float(np.sum(np.log(mean) + periodogram / mean))

    def fit(self, periodogram: Array, noise: float, records: int) -> Array:
        """The fit as one would first write it: L-BFGS-B with numerical gradients and its usual tolerances."""
        start = self.start(periodogram, noise)
        return optimize.minimize(self.cost, start, (periodogram, noise, records), "L-BFGS-B", bounds=BOUNDS).x

    def converged_fit(self, periodogram: Array, noise: float) -> Array:
        """The same maximum, followed to the end of the ridge: least squares on the deviance residuals."""

        def residuals(parameters: Array) -> Array:
            ratio = periodogram / (np.maximum(self.spectrum(parameters), 0) + noise)
            return np.sign(ratio - 1) * np.sqrt(2 * np.maximum(ratio - 1 - np.log(ratio), 0))

        low, high = np.array([(-np.inf, np.inf), *BOUNDS[1:]]).T
        start = np.clip(self.start(periodogram, noise), low, high)
        tight = {"ftol": 1e-12, "xtol": 1e-10, "gtol": 1e-10}
        return optimize.least_squares(residuals, start, bounds=(low, high), x_scale="jac", **tight).x


def products(eta: float, slope: float) -> tuple[float, float]:
    """D0 in mm and V_T in m/s."""
    return (3.67 + eta) / slope, 9.65 - 10.3 * (1 + 0.6 / slope) ** -(eta + 7)


def periodograms(path: Path, pulses: int) -> Array:
    """Reads a scan of IQ and gives each gate's mean periodogram: the least that any retrieval must do."""
    with netCDF4.Dataset(path) as scan:
        scan.set_auto_mask(False)
        samples = np.empty(scan["I"].shape, np.complex64)
        samples.real, samples.imag = scan["I"][:], scan["Q"][:]
    transforms = np.fft.ifft(samples.reshape(*samples.shape[:2], -1, pulses), norm="ortho")
    return (transforms.real**2 + transforms.imag**2).mean(axis=2)


def calibrated(path: Path, pulses: int, n0: float) -> tuple[Model, Array, Array]:
    """The model for a scan at one elevation, its periodograms in mm^6 m^-3, and the noise at each range."""
    with netCDF4.Dataset(path) as scan:
        scan.set_auto_mask(False)
        frequency, prt, constant, noise = (
            float(scan[name][...]) for name in ("frequency", "prt", "radar_constant", "noise_power")
        )
        model = Model(frequency, prt, pulses, float(scan["elevation"][0]), n0)
        scale = 10 ** (constant / 10) * (scan["range"][:] / 1e3) ** 2
    return model, periodograms(path, pulses) * scale[:, None], noise * scale
