//! The constant of a VAD fit, shared out between the air and an error of V_T (theory.md, equation 9).
//!
//! Both are usually small and both have heavy tails. Where their sum is large, one of them is unusual; not
//! knowing which leaves a wide posterior.

/// Student's t as a mixture of Gaussians: the weight of each, and its variance over the squared scale.
struct Component {
    weight: f64,
    variance: f64,
}

/// The air's mean motion over a fixed beam, which a hill, a front or a tilt of the beam can make large. The
/// mixture is near Student's t with three degrees of freedom.
const AIR_OVER_BEAM: [Component; 5] = [
    Component { weight: 0.38, variance: 0.5 },
    Component { weight: 0.40, variance: 1.5 },
    Component { weight: 0.17, variance: 5.0 },
    Component { weight: 0.043, variance: 25.0 },
    Component { weight: 0.007, variance: 300.0 },
];
/// The same over a scan, round which hills and tilt cancel: near five degrees of freedom.
const AIR_OVER_SCAN: [Component; 5] = [
    Component { weight: 0.40, variance: 0.5 },
    Component { weight: 0.43, variance: 1.5 },
    Component { weight: 0.155, variance: 5.0 },
    Component { weight: 0.013, variance: 25.0 },
    Component { weight: 0.002, variance: 300.0 },
];
/// The error that the spectra's shapes leave in V_T, which ragged rain can make large: near three.
const FALL_ERROR: [Component; 5] = [
    Component { weight: 0.39, variance: 0.6 },
    Component { weight: 0.42, variance: 1.3 },
    Component { weight: 0.14, variance: 3.5 },
    Component { weight: 0.02, variance: 10.0 },
    Component { weight: 0.03, variance: 60.0 },
];
/// Those tails are not known well. So the air's part is uncertain by at least this share of what the constant
/// has beyond one usual standard deviation, whichever side it is given to.
const LEAST_DOUBT: f64 = 0.4;

/// What is expected of a layer's constant before it is measured.
#[derive(Debug, Clone, Copy)]
pub(super) struct Expectation {
    pub is_fixed: bool,
    /// The squared scales of the air's motion and of the error of V_T, m^2/s^2.
    pub air_variance: f64,
    pub error_variance: f64,
}

impl Expectation {
    /// The usual standard deviation of a constant that is measured with this `information`.
    pub fn usual_sd(self, information: f64) -> f64 {
        (information.recip() + self.air_variance + self.error_variance).sqrt()
    }
}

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
    /// For a constant that was measured with this `information`.
    pub fn new(information: f64, weighted_constant: f64, expectation: Expectation) -> Self {
        let Expectation { is_fixed, air_variance, error_variance } = expectation;
        let mut cases = Vec::new();
        for air in if is_fixed { &AIR_OVER_BEAM } else { &AIR_OVER_SCAN } {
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
        let excess = (weighted_constant / information).abs() - expectation.usual_sd(information);
        let doubt = if excess > 0.0 { (LEAST_DOUBT * excess).powi(2) } else { 0.0 };
        Self {
            constant,
            air,
            constant_variance: mean(&|case| case.constant_variance + (case.constant - constant).powi(2)),
            air_variance: mean(&|case| case.air_variance + (case.air - air).powi(2)).max(doubt),
            covariance: mean(&|case| case.covariance + (case.constant - constant) * (case.air - air)),
        }
    }
}
