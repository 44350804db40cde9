//! The netCDF files of the MRR-PRO.

use std::sync::Arc;

use splitrain_core::Scan;
use splitrain_core::scan::{Constants, Geometry, Noise, RaySource, Samples, Spectra};

use crate::dataset::{Dataset, Part, Pick, Variable};
use crate::layout::{median, rays_of};
use crate::{Error, Result, limits};

/// Samples a second.
const SAMPLE_RATE: f64 = 500e3;
/// Seconds in a record, for a file that has only one.
const USUAL_INTERVAL: f64 = 10.0;

pub(crate) fn recognise(dataset: &Dataset) -> bool {
    dataset.variable("transfer_function").is_some()
        && dataset.variable("calibration_constant").is_some()
        && dataset.variable("spectrum").is_none()
}

pub(crate) fn read(dataset: &Dataset, given: &Constants) -> Result<Scan> {
    let path = dataset.path();
    let (spectra, noise) = match (dataset.variable("spectrum_raw"), dataset.variable("spectrum_reflectivity"))
    {
        (Some(raw), _) => (raw, Noise::PerSpectrum),
        (None, Some(reflectivity)) => (reflectivity, Noise::Removed),
        (None, None) => {
            let cause = "the variables `spectrum_raw` and `spectrum_reflectivity` are both missing from this MRR-PRO file";
            return Err(Error::new(path, cause, "set the instrument to store one of them"));
        }
    };
    let &[rays @ (1..), rows @ (1..), bins @ (8..)] = spectra.shape() else {
        return Err(spectra.error(
            format!("has the shape {:?}", spectra.shape()),
            "it must hold at least one record of spectra",
        ));
    };
    let gates = dataset.require("range")?.count();
    limits::check_scan(path, rays, gates.max(rows), bins)?;
    let sized = |name: &str, count: usize| match dataset.require(name)? {
        variable if variable.count() == count => Ok(variable),
        variable => Err(variable.error(
            format!("has {} values where {count} are needed", variable.count()),
            "copy the file again",
        )),
    };
    let (time, range) = (sized("time", rays)?.times()?, sized("range", gates)?.values()?);
    let angles = |name, absent: f64| -> Result<Vec<f64>> {
        let stored =
            if dataset.variable(name).is_some() { sized(name, rays)?.values()? } else { vec![absent; rays] };
        Ok(stored.into_iter().map(|angle| if angle.is_nan() { absent } else { angle }).collect())
    };
    let [first, second, ..] = range[..] else {
        return Err(Error::new(path, "there are fewer than two gates", "check the instrument's settings"));
    };

    let place = |name| dataset.variable(name).map(Variable::scalar).transpose().map(Option::flatten);
    let stored = Constants {
        latitude: place("latitude")?,
        longitude: place("longitude")?,
        altitude: place("altitude")?,
        ..Constants::default()
    };
    let mut constants = super::constants(&given.over(&stored));
    let wavelength = super::wavelength(&constants);
    let ramp_rate = SAMPLE_RATE / (2 * gates) as f64;
    let fold = dataset.variable("VEL").and_then(|velocity| velocity.attributes().number("fold_limit_upper"));
    let bin_width = fold
        .filter(|&fold| fold > 0.0)
        .map_or(wavelength / 2.0 * ramp_rate / bins as f64, |fold| fold / (bins - 1) as f64);
    let interval =
        median(&time.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>()).unwrap_or(USUAL_INTERVAL);
    constants.averages =
        given.averages.or(Some((super::EFFECTIVE_SHARE * interval * ramp_rate / bins as f64).max(1.0)));

    let mut factors: Vec<f64> =
        range.iter().map(|&range| super::power_per_reflectivity(wavelength, range)).collect();
    factors[0] = f64::NAN;
    if noise == Noise::PerSpectrum {
        let constant = dataset.require("calibration_constant")?;
        let constant = constant
            .scalar()?
            .filter(|&value| value > 0.0)
            .ok_or_else(|| constant.error("is not set", "the raw spectra need it"))?;
        for (gate, transfer) in sized("transfer_function", gates)?.values()?.into_iter().enumerate() {
            factors[gate] *= super::reflectivity_per_count(constant, gate, second - first, transfer);
        }
    }
    let index = match dataset.variable("index_spectra") {
        None if rows == gates => None,
        _ => Some(sized("index_spectra", rays * gates)?.values_f32()?),
    };
    let source =
        Source { spectra: spectra.for_streaming(Some(0), &[], false)?, index, factors, rays, rows, bins };
    Ok(Scan {
        geometry: Geometry {
            time,
            range,
            azimuth: angles("azimuth", 0.0)?,
            elevation: angles("elevation", 90.0)?,
            sweep_starts: Vec::new(),
        },
        constants,
        samples: Samples::Spectra(Spectra {
            velocity: super::velocity(bins, bin_width),
            window: super::WINDOW,
            noise,
            ray_averages: None,
            source: Arc::new(source),
        }),
    })
}

struct Source {
    /// In dB, of shape (rays, rows, bins).
    spectra: Variable,
    /// The row of each gate of each ray; NaN for none.
    index: Option<Vec<f32>>,
    factors: Vec<f64>,
    rays: usize,
    rows: usize,
    bins: usize,
}

impl RaySource<f32> for Source {
    fn values(&self) -> usize {
        self.rays * self.factors.len() * self.bins
    }

    fn read(&self, start: usize, out: &mut [f32]) -> splitrain_core::Result<()> {
        let Self { rows, bins, .. } = *self;
        let gates = self.factors.len();
        let mut stored = vec![0.0; rows * bins];
        for (ray, out) in
            rays_of(start, out.len(), gates * bins, self.rays)?.zip(out.chunks_mut(gates * bins))
        {
            let picks = [(ray, 1, 1), (0, rows, bins), (0, bins, 1)].map(|(start, count, out_stride)| Pick {
                start,
                count,
                step: 1,
                out_stride,
            });
            self.spectra.gather(&picks, Part::Real, &mut stored, |slot, value| *slot = value)?;
            out.fill(f32::NAN);
            for (gate, out) in out.chunks_mut(bins).enumerate() {
                let row = self.index.as_ref().map_or(gate as f32, |index| index[ray * gates + gate]);
                if (0.0..rows as f32).contains(&row) {
                    // A censored bin is minus infinity, and stays masked.
                    for (slot, level) in out
                        .iter_mut()
                        .zip(&stored[row as usize * bins..])
                        .filter(|(_, level)| level.is_finite())
                    {
                        *slot = (10f64.powf(level / 10.0) * self.factors[gate]) as f32;
                    }
                    super::reorder(out);
                }
            }
        }
        Ok(())
    }
}
