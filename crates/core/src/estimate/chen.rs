//! Chen's moment method: gamma drops from the mean and width of the fall spectrum.
//!
//! It needs the wind from elsewhere, and is the benchmark of the paper's section V. The equations follow
//! from the paper's moments m_k of exp(-k C3 D).
//!
//! ```
//! use splitrain_core::{estimate::chen, physics::Gamma};
//!
//! let rain = Gamma { n0: 8000.0, eta: 1.8, lambda: 3.4 };
//! let fall = chen::Moments { mean: rain.fall_velocity(), width: rain.fall_width() };
//! let found = chen::invert(fall, rain.moment(6.0)).expect("a solution");
//! assert!((found.lambda - 3.4).abs() < 1e-6);
//! ```

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, Distribution, StandardNormal};

use crate::physics::{ATLAS_DEFICIT, ATLAS_LIMIT, ATLAS_RATE, Gamma};
use crate::{Error, Result};

/// The first two moments of a velocity distribution, m/s.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moments {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub width: f64,
}

impl Moments {
    /// Of a periodogram's bins minus `noise` in each, centred on its peak. They include the window's leakage.
    /// `velocity` holds the bin centres, evenly spaced over one Nyquist interval.
    pub fn of_periodogram(velocity: &[f64], spectrum: &[f64], noise: f64) -> Option<Self> {
        let interval = ((velocity.get(1)? - velocity[0]) * velocity.len() as f64).abs();
        let (peak, _) = velocity.iter().zip(spectrum).max_by(|a, b| a.1.total_cmp(b.1))?;
        let moment = |order: i32| -> f64 {
            velocity
                .iter()
                .zip(spectrum)
                .map(|(v, p)| (p - noise) * fold(v - peak, interval).powi(order))
                .sum()
        };
        let shift = moment(1) / moment(0);
        let square = moment(2) / moment(0);
        (square > shift * shift).then(|| Self { mean: peak + shift, width: (square - shift * shift).sqrt() })
    }
}

fn fold(velocity: f64, interval: f64) -> f64 {
    velocity - interval * (velocity / interval).round()
}

/// The vertical fall spectrum that is left when `wind` is taken out of the `doppler` spectrum of a beam at
/// `elevation` degrees. `None` where the wind alone is wider than the spectrum.
pub fn fall_moments(doppler: Moments, wind: Moments, elevation: f64, nyquist: f64) -> Option<Moments> {
    let sine = elevation.to_radians().sin();
    // Of the aliases, the one nearest to the middle of the drops' speeds.
    let middle = 0.5 * ATLAS_LIMIT * sine;
    let mean = middle + fold(wind.mean - doppler.mean - middle, 2.0 * nyquist);
    let variance = doppler.width.powi(2) - wind.width.powi(2);
    (variance > 0.0 && sine > 0.0).then(|| Moments { mean: mean / sine, width: variance.sqrt() / sine })
}

/// The Rayleigh gamma drops that have these `fall` speeds at sea level and this `reflectivity` in
/// mm^6 m^-3. `None` where no gamma distribution has them, or only one without a positive D0.
pub fn invert(fall: Moments, reflectivity: f64) -> Option<Gamma> {
    let first = (ATLAS_LIMIT - fall.mean) / ATLAS_DEFICIT;
    let second = first * first + (fall.width / ATLAS_DEFICIT).powi(2);
    let ratio = second.ln() / first.ln();
    if !(first > 0.0 && first < 1.0 && ratio > 1.0 && ratio < 2.0) {
        return None;
    }
    // ln(1 + 2x) / ln(1 + x) falls from 2 to 1 as x = C3 / lambda grows. Bisect in ln x.
    let mut low = -40.0_f64;
    let mut high = 600.0_f64;
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        let x = middle.exp();
        *if (2.0 * x).ln_1p() / x.ln_1p() > ratio { &mut low } else { &mut high } = middle;
    }
    let x = low.exp();
    let shape = Gamma { n0: 1.0, eta: -first.ln() / x.ln_1p() - 7.0, lambda: ATLAS_RATE / x };
    (shape.median_volume_diameter() > 0.0).then(|| Gamma { n0: reflectivity / shape.moment(6.0), ..shape })
}

/// The imperfect wind that the paper hands to Chen's method: a mean that errs by one Doppler bin, and
/// the sample variance of one record.
#[derive(Debug, Clone)]
pub struct PerturbedWind {
    bin: f64,
    freedom: f64,
    variance: ChiSquared<f64>,
    random: ChaCha8Rng,
}

impl PerturbedWind {
    /// For records of `pulses`, and a Nyquist velocity in m/s.
    pub fn new(pulses: usize, nyquist: f64, seed: u64) -> Result<Self> {
        let freedom = pulses as f64 - 1.0;
        let variance = ChiSquared::new(freedom)
            .map_err(|_| Error::Settings("a record needs at least two pulses".into()))?;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        // Apart from the streams that the simulator draws from the same seed.
        random.set_stream(u64::MAX);
        Ok(Self { bin: 2.0 * nyquist / pulses as f64, freedom, variance, random })
    }

    /// The next estimate of the `true_wind`.
    pub fn draw(&mut self, true_wind: Moments) -> Moments {
        let error: f64 = StandardNormal.sample(&mut self.random);
        let ratio = self.variance.sample(&mut self.random) / self.freedom;
        Moments { mean: true_wind.mean + self.bin * error, width: true_wind.width * ratio.sqrt() }
    }
}
