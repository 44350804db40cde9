//! What Marshall-Palmer rain takes from the beam, for where the drops themselves are not known.

use crate::physics::{DropScattering, Gamma, LN_PER_DB};

/// Marshall and Palmer's intercept, m^-3 mm^-1, and their slopes in 1/mm at 1 and 10 mm/h.
const INTERCEPT: f64 = 8000.0;
const LIGHT_RAIN: f64 = 4.1;
const HEAVY_RAIN: f64 = 2.53;
const HEAVY_RATE: f64 = 10.0;
/// The drops are summed in this many steps of this many mm.
const STEPS: u32 = 80;
const STEP: f64 = 0.1;
/// The change with temperature is taken over this many K.
const WARMING: f64 = 10.0;

/// The power law k = a Z^b. It is the paper's attenuation proxy, since a gamma fit's own drops are too loosely known
/// to be summed along a ray.
pub(crate) struct PowerLaw {
    /// ln k in dB/km at 0 dBZ, and its growth per dB.
    ln_coefficient: f64,
    slope: f64,
    /// mm/h for each dB/km, one way.
    pub rate_per_attenuation: f64,
    /// What drops that are 1 K warmer add to their dBZ, and to ln k.
    pub reflectivity_per_kelvin: f64,
    pub ln_attenuation_per_kelvin: f64,
}

impl PowerLaw {
    pub fn new(scattering: DropScattering) -> Self {
        let [light_rain, heavy_rain] =
            [LIGHT_RAIN, HEAVY_RAIN].map(|lambda| Gamma { n0: INTERCEPT, eta: 0.0, lambda });
        let (light_dbz, light) = dbz_and_ln_attenuation(scattering, light_rain);
        let (heavy_dbz, heavy) = dbz_and_ln_attenuation(scattering, heavy_rain);
        let warmer = DropScattering { temperature: scattering.temperature + WARMING, ..scattering };
        let (warm_dbz, warm) = dbz_and_ln_attenuation(warmer, heavy_rain);
        let slope = (heavy - light) / (heavy_dbz - light_dbz);
        Self {
            ln_coefficient: light - slope * light_dbz,
            slope,
            rate_per_attenuation: HEAVY_RATE / heavy.exp(),
            reflectivity_per_kelvin: (warm_dbz - heavy_dbz) / WARMING,
            ln_attenuation_per_kelvin: (warm - heavy) / WARMING,
        }
    }

    /// ln of the one-way attenuation in dB/km at `dbz`.
    pub fn ln_attenuation(&self, dbz: f64) -> f64 {
        self.ln_coefficient + self.slope * dbz
    }

    /// b.
    pub fn exponent(&self) -> f64 {
        self.slope / LN_PER_DB
    }
}

/// Of gamma `rain` of spheres. The attenuation is one way, in dB/km.
pub(crate) fn dbz_and_ln_attenuation(scattering: DropScattering, rain: Gamma) -> (f64, f64) {
    let sum = |per_drop: &dyn Fn(f64) -> f64| -> f64 {
        let diameters = (1..STEPS).map(|step| STEP * f64::from(step));
        diameters.map(|diameter| STEP * rain.concentration(diameter) * per_drop(diameter)).sum()
    };
    let reflectivity = sum(&|diameter| scattering.reflectivity(diameter));
    let extinction = sum(&|diameter| scattering.extinction(diameter));
    (10.0 * reflectivity.log10(), (1e-3 / LN_PER_DB * extinction).ln())
}
