//! Gamma distributions by the method of moments.

use crate::physics::Gamma;

/// The gamma distribution with the third, fourth and sixth moments of `moment`.
pub fn higher_moments(moment: impl Fn(i32) -> f64) -> Option<Gamma> {
    // M4^3 / (M3^2 M6) = (eta + 4)^2 / ((eta + 5) (eta + 6)), a quadratic in eta.
    let ratio = moment(4).powi(3) / (moment(3).powi(2) * moment(6));
    through((11.0 * ratio - 8.0 + (ratio * (ratio + 8.0)).sqrt()) / (2.0 * (1.0 - ratio)), moment)
}

/// The gamma distribution with the second, third and fourth moments of `moment`.
pub(super) fn lower_moments(moment: impl Fn(i32) -> f64) -> Option<Gamma> {
    // M3^2 / (M2 M4) = (eta + 3) / (eta + 4).
    through(1.0 / (1.0 - moment(3).powi(2) / (moment(2) * moment(4))) - 4.0, moment)
}

/// The distribution of shape `eta` that has the third and fourth moments, where its D0 is defined.
pub(super) fn through(eta: f64, moment: impl Fn(i32) -> f64) -> Option<Gamma> {
    let unit = Gamma { n0: 1.0, eta, lambda: (eta + 4.0) * moment(3) / moment(4) };
    (eta > -3.67 && eta.is_finite()).then(|| Gamma { n0: moment(3) / unit.moment(3.0), ..unit })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_fits_give_a_gamma_distribution_back() {
        for (eta, lambda) in [(-1.5, 1.2), (0.0, 2.0), (1.8, 3.4), (12.0, 17.0)] {
            let truth = Gamma { n0: 8000.0, eta, lambda };
            let moment = |order| truth.moment(f64::from(order));
            for fit in [higher_moments(moment), lower_moments(moment)] {
                let fit = fit.expect("a fit");
                assert!((fit.eta - eta).abs() < 1e-8 && (fit.lambda - lambda).abs() < 1e-8, "{fit:?}");
                assert!((fit.n0 / 8000.0 - 1.0).abs() < 1e-7, "{fit:?}");
            }
        }
    }
}
