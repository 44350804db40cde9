//! A simulated scan with its truth.

use std::sync::Arc;

use crate::scan::{RaySource, Samples};
use crate::{Field, Result, Scan};

/// A simulated scan and what is really in it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Simulation {
    /// Its samples are drawn when they are read, and are the same at every reading.
    pub scan: Scan,
    /// Values of shape (ray, gate), NaN where undefined, in the order of [`Field::ALL`].
    /// Velocities are not aliased, and reflectivities are free of the calibration error.
    pub truth: Vec<(Field, Vec<f32>)>,
}

impl Simulation {
    /// The true values of `field`, if it has a truth.
    pub fn field(&self, field: Field) -> Option<&[f32]> {
        self.truth.iter().find(|(name, _)| *name == field).map(|(_, values)| values.as_slice())
    }

    /// Draws every sample once and keeps it, for a scan that is read several times.
    pub fn into_memory(mut self) -> Result<Self> {
        match &mut self.scan.samples {
            Samples::Iq(iq) => iq.source = collect(iq.source.as_ref())?,
            Samples::Spectra(spectra) => spectra.source = collect(spectra.source.as_ref())?,
        }
        Ok(self)
    }
}

fn collect<T>(source: &dyn RaySource<T>) -> Result<Arc<dyn RaySource<T>>>
where
    T: Copy + Default + Send + Sync + 'static,
{
    let mut values = vec![T::default(); source.values()];
    source.read(0, &mut values)?;
    Ok(Arc::new(values))
}
