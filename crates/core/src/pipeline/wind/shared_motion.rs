//! The constant of a VAD fit, shared out between the air and an error of V_T (theory.md, equation 9).
//!
//! Both are usually small and both have heavy tails. Where their sum is large, one of them is unusual; not
//! knowing which leaves a wide posterior.

/// Student's t as a mixture of Gaussians: the weight of each, and its variance over the squared scale.
struct Component {
    weight: f64,
    variance: f64,
}

/// Three degrees of freedom for the air, which hills, fronts and a tilted beam can keep moving.
const AIR: [Component; 5] = [
    Component { weight: 0.38, variance: 0.5 },
    Component { weight: 0.40, variance: 1.5 },
    Component { weight: 0.17, variance: 5.0 },
    Component { weight: 0.043, variance: 25.0 },
    Component { weight: 0.007, variance: 300.0 },
];
/// Five for the error that the spectra's shapes leave in V_T.
const FALL_ERROR: [Component; 4] = [
    Component { weight: 0.40, variance: 0.6 },
    Component { weight: 0.43, variance: 1.3 },
    Component { weight: 0.15, variance: 3.5 },
    Component { weight: 0.02, variance: 10.0 },
];

/// The posterior of the constant and of the air's part in it, in m/s of vertical motion.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SharedMotion {
    pub constant: f64,
    pub air: f64,
    pub constant_variance: f64,
    pub air_variance: f64,
    pub covariance: f64,
}

impl SharedMotion {
    /// For a constant that was measured with this `information`, and whose two parts have these squared scales.
    pub fn new(information: f64, weighted_constant: f64, air_variance: f64, error_variance: f64) -> Self {
        let mut cases = Vec::new();
        for air in &AIR {
            for error in &FALL_ERROR {
                let prior_variance = air.variance * air_variance + error.variance * error_variance;
                let air_share = air.variance * air_variance / prior_variance;
                let constant_variance = 1.0 / (information + 1.0 / prior_variance);
                let constant = weighted_constant * constant_variance;
                let ln_evidence =
                    0.5 * (weighted_constant * constant + (constant_variance / prior_variance).ln());
                let posterior = Self {
                    constant,
                    air: air_share * constant,
                    constant_variance,
                    air_variance: air_share
                        * (air_share * constant_variance + error.variance * error_variance),
                    covariance: air_share * constant_variance,
                };
                cases.push(((air.weight * error.weight).ln() + ln_evidence, posterior));
            }
        }
        let highest = cases.iter().map(|(ln_weight, _)| *ln_weight).fold(f64::MIN, f64::max);
        cases.iter_mut().for_each(|(weight, _)| *weight = (*weight - highest).exp());
        let total: f64 = cases.iter().map(|(weight, _)| weight).sum();
        let mean = |value: &dyn Fn(&Self) -> f64| {
            cases.iter().map(|(weight, case)| weight * value(case)).sum::<f64>() / total
        };
        let constant = mean(&|case| case.constant);
        let air = mean(&|case| case.air);
        Self {
            constant,
            air,
            constant_variance: mean(&|case| case.constant_variance + (case.constant - constant).powi(2)),
            air_variance: mean(&|case| case.air_variance + (case.air - air).powi(2)),
            covariance: mean(&|case| case.covariance + (case.constant - constant) * (case.air - air)),
        }
    }
}
