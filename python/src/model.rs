//! The forward model and its bounds.

use std::collections::BTreeMap;

use num_complex::Complex64;
use numpy::PyArray1;
use pyo3::prelude::*;
use splitrain_core::estimate::{Experiment, bounds};
use splitrain_core::model::{ForwardModel, Setup, State};
use splitrain_core::physics::{Gamma, SPEED_OF_LIGHT};

use crate::options::parse;
use crate::work::exception;

/// The attributes of Python's `Model`.
#[derive(FromPyObject)]
struct Observation {
    frequency: f64,
    prt: f64,
    cpi: usize,
    elevation: f64,
    altitude: f64,
    window: String,
    scattering: String,
}

/// The attributes of Python's `Rain`.
#[derive(FromPyObject)]
struct Rain {
    n0: f64,
    eta: f64,
    lambda_: f64,
    radial_wind: f64,
    radial_wind_width: f64,
}

impl From<Rain> for State {
    fn from(Rain { n0, eta, lambda_: lambda, radial_wind, radial_wind_width }: Rain) -> Self {
        Self { radial_wind, radial_wind_width, drops: Gamma { n0, eta, lambda } }
    }
}

/// Standard deviations by the names of their fields, and the rows of the Fisher matrix.
type Bounds = (BTreeMap<&'static str, f64>, Vec<Vec<f64>>);

#[pyclass(frozen, module = "splitrain._native")]
pub(crate) struct Model {
    model: ForwardModel,
    #[pyo3(get)]
    nyquist_velocity: f64,
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python<'_>, observation: Observation) -> PyResult<Self> {
        let Observation { frequency, prt, cpi: pulses, elevation, altitude, window, scattering } =
            observation;
        let plan = || {
            let (window, scattering) = (parse("window", window)?, parse("scattering", scattering)?);
            ForwardModel::new(&Setup { frequency, prt, pulses, elevation, altitude, window, scattering })
        };
        let nyquist_velocity = SPEED_OF_LIGHT / (4.0 * frequency * prt);
        Ok(Self { model: py.detach(plan).map_err(exception)?, nyquist_velocity })
    }

    fn autocorrelation<'py>(&self, py: Python<'py>, rain: Rain) -> Bound<'py, PyArray1<Complex64>> {
        PyArray1::from_vec(py, py.detach(|| self.model.autocorrelation(&rain.into())))
    }

    fn spectrum<'py>(&self, py: Python<'py>, rain: Rain) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_vec(py, py.detach(|| self.model.spectrum(&rain.into())))
    }

    fn bounds(
        &self,
        py: Python<'_>,
        rain: Rain,
        records: f64,
        noise: f64,
        n0_known: bool,
        likelihood: String,
    ) -> PyResult<Bounds> {
        let compute = || {
            let experiment =
                Experiment { records, noise, n0_known, likelihood: parse("likelihood", likelihood)? };
            bounds(&self.model, &rain.into(), &experiment)
        };
        let bounds = py.detach(compute).map_err(exception)?;
        let deviations = [
            ("radial_wind", bounds.radial_wind),
            ("radial_wind_width", bounds.radial_wind_width),
            ("median_volume_diameter", bounds.median_volume_diameter),
            ("fall_velocity", bounds.fall_velocity),
        ];
        Ok((deviations.into(), bounds.fisher))
    }
}
