//! What reflectivity alone says: the baseline that a Doppler retrieval has to beat.

use nalgebra::{Matrix3, Vector3};

use crate::{Error, Result};

/// A quantity as a parabola in dBZ.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Regression(Vector3<f64>);

impl Regression {
    /// The least-squares fit to (dBZ, value) pairs, in which every site weighs the same.
    pub fn fit(sites: &[Vec<(f64, f64)>]) -> Result<Self> {
        let mut normal = Matrix3::zeros();
        let mut right = Vector3::zeros();
        for site in sites {
            for &(reflectivity, value) in site {
                let terms = Self::terms(reflectivity);
                let weight = 1.0 / site.len() as f64;
                normal += weight * terms * terms.transpose();
                right += weight * value * terms;
            }
        }
        let inverse = normal.try_inverse().filter(|_| normal.determinant() > 1e-9);
        inverse.map(|inverse| Self(inverse * right)).ok_or_else(|| {
            Error::Data(
                "the training sites span too little reflectivity for a regression; give more rain".into(),
            )
        })
    }

    /// The quantity at `reflectivity` dBZ.
    pub fn at(&self, reflectivity: f64) -> f64 {
        self.0.dot(&Self::terms(reflectivity))
    }

    fn terms(reflectivity: f64) -> Vector3<f64> {
        let x = (reflectivity - 25.0) / 10.0;
        Vector3::new(1.0, x, x * x)
    }
}
