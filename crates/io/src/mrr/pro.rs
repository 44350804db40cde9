//! The netCDF files of the MRR-PRO.

use std::f32::consts::LOG2_10;
use std::sync::Arc;

use splitrain_core::Scan;
use splitrain_core::scan::{Constants, Geometry, Noise, RaySource, Samples, Spectra};

use super::high_pass::MRR_PRO;
use super::{instrument, transfer};
use crate::dataset::{Dataset, Part, Pick, Variable};
use crate::description::Mrr;
use crate::opened::Input;
use crate::rays::{known_position, median_of_known, rays_of};
use crate::{Error, Result, limits};

/// Samples a second.
const SAMPLE_RATE: f64 = 500e3;
/// Seconds in a record, for a file that has only one.
const USUAL_INTERVAL: f64 = 10.0;
/// Records whose median interval outvotes one gap.
const FEWEST_RECORDS: usize = 4;
/// Zero Doppler lies in the last stored bin of every file seen, although the maker takes it for the first.
const USUAL_ZERO: isize = -1;
/// Two bins mirror each other within this many dB: a few steps of the coarsest rounding seen.
const MIRRORED: f64 = 0.1;

pub(crate) fn recognise(dataset: &Dataset) -> bool {
    dataset.variable("transfer_function").is_some()
        && dataset.variable("calibration_constant").is_some()
        && dataset.variable("spectrum").is_none()
}

pub(crate) fn read(dataset: &Dataset, settings: &Mrr, given: &Constants) -> Result<Input> {
    let path = dataset.path();
    if settings.utc_offset.is_some() {
        return Err(Error::new(
            path,
            "an MRR-PRO's times are in UTC",
            "remove `utc_offset` from the description",
        ));
    }
    let mut warnings = Vec::new();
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
    let sized = |name: &str, count: usize| dataset.require_sized(name, count);
    let time = sized("time", rays)?.times()?;
    // What the file calls range is height above sea level, and gate 0 is the antenna.
    let heights = sized("range", gates)?.values()?;
    let angles = |name, absent: f64| -> Result<Vec<f64>> {
        let stored =
            if dataset.variable(name).is_some() { sized(name, rays)?.values()? } else { vec![absent; rays] };
        Ok(stored.into_iter().map(|angle| if angle.is_nan() { absent } else { angle }).collect())
    };
    let [antenna, second, ..] = heights[..] else {
        return Err(Error::new(path, "there are fewer than two gates", "check the instrument's settings"));
    };

    let spacing = second - antenna;
    let range: Vec<f64> = heights.iter().map(|height| height - antenna).collect();

    let stored_calibration = dataset.require("calibration_constant")?.scalar()?.filter(|&value| value > 0.0);
    let calibration = settings.calibration_constant.or(stored_calibration);
    let is_calibrated = noise == Noise::Removed || calibration.is_some();
    if !is_calibrated {
        warnings.push(instrument::UNCALIBRATED.into());
    }
    let stored = position(dataset, antenna, spacing, &mut warnings)?;
    let mut constants = instrument::constants(&given.over(&stored), is_calibrated);
    let wavelength = instrument::wavelength(&constants);
    let ramp_rate = SAMPLE_RATE / (2 * gates) as f64;
    let fold = dataset.variable("VEL").and_then(|velocity| velocity.attributes().number("fold_limit_upper"));
    let bin_width = fold
        .filter(|&fold| fold > 0.0)
        .map_or(wavelength / 2.0 * ramp_rate / bins as f64, |fold| fold / (bins - 1) as f64);
    let steps = time.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|&step| step > 0.0);
    // The instrument is set in whole seconds, and its stamps jitter.
    let interval = median_of_known(steps).map_or(USUAL_INTERVAL, |step| step.round().max(1.0));
    constants.averages =
        given.averages.or(Some((instrument::EFFECTIVE_SHARE * interval * ramp_rate / bins as f64).max(1.0)));

    let mut factors: Vec<f64> =
        range.iter().map(|&range| instrument::power_per_reflectivity(wavelength, range)).collect();
    let stored_transfer = sized("transfer_function", gates)?.values()?;
    let transfer =
        transfer::repaired(dataset.require("transfer_function")?, &stored_transfer, &mut warnings)?;
    if noise == Noise::PerSpectrum {
        let calibration = calibration.unwrap_or(instrument::NOMINAL_CALIBRATION);
        for (gate, transfer) in transfer.iter().copied().enumerate() {
            factors[gate] *= instrument::reflectivity_per_count(calibration, gate, spacing, transfer);
        }
    } else if let Some(wanted) = settings.calibration_constant {
        let cause = "its spectra are calibrated already, with a constant that it does not give";
        let used = stored_calibration
            .ok_or_else(|| Error::new(path, cause, "remove `calibration_constant` from the description"))?;
        factors.iter_mut().for_each(|factor| *factor *= wanted / used);
    }
    if noise == Noise::Removed {
        // The maker has divided by the stored function, which leaves nothing of the gates where that is broken.
        for ((factor, stored), repaired) in factors.iter_mut().zip(stored_transfer).zip(transfer) {
            *factor *= if instrument::is_transfer(stored) { stored / repaired } else { f64::NAN };
        }
    }
    let index = match dataset.variable("index_spectra") {
        None if rows == gates => None,
        _ => Some(sized("index_spectra", rays * gates)?.values_f32()?),
    };
    let source = RecordSource {
        spectra: spectra.for_streaming(Some(0), &[], false)?,
        index,
        factors,
        noise,
        rays,
        rows,
        bins,
    };
    let zero_offset = source.zero_offset()?;
    let mut scan = Scan {
        geometry: Geometry {
            time,
            range,
            azimuth: angles("azimuth", 0.0)?,
            elevation: angles("elevation", 90.0)?,
            sweep_starts: Vec::new(),
        },
        constants,
        samples: Samples::Spectra(Spectra {
            velocity: instrument::velocity(bins, bin_width)
                .iter()
                .map(|velocity| velocity + zero_offset as f64 * bin_width)
                .collect(),
            window: instrument::WINDOW,
            noise,
            ray_averages: None,
            source: Arc::new(source),
        }),
    };
    // Records that the instrument has begun and not finished have no time.
    let stamped: Vec<usize> = (0..rays).filter(|&ray| !scan.geometry.time[ray].is_nan()).collect();
    let ends_early = stamped.last() != Some(&(rays - 1));
    if stamped.is_empty() {
        return Err(Error::cut_short(path, "no record has its time yet"));
    } else if stamped.len() < rays {
        warnings.push(format!("left out {} record(s) without a time", rays - stamped.len()));
        scan = scan.select(&stamped, 0..gates);
    }
    Ok(Input {
        ends_early,
        instrument: Some("Metek MRR-PRO".into()),
        averages_are_guessed: given.averages.is_none() && rays < FEWEST_RECORDS,
        ..Input::new(instrument::with_blind_range(scan), "MRR-PRO", warnings)
    })
}

/// Where the instrument stands, as far as it was told. `antenna` is the height of gate 0, m.
fn position(dataset: &Dataset, antenna: f64, spacing: f64, warnings: &mut Vec<String>) -> Result<Constants> {
    let stored = |name| -> Result<_> {
        Ok(known_position(dataset.variable(name).map(Variable::scalar).transpose()?.flatten()))
    };
    let (latitude, longitude) = match (stored("latitude")?, stored("longitude")?) {
        (Some(0.0), Some(0.0)) => (None, None),
        place => place,
    };
    let altitude = stored("altitude")?.filter(|&altitude| altitude != 0.0).unwrap_or(antenna);
    if antenna != 0.0 && (altitude - antenna).abs() > spacing {
        warnings.push(format!(
            "`altitude` is {altitude} m, but the heights start at {antenna} m; the first is taken unless --altitude gives another"
        ));
    }
    Ok(Constants { latitude, longitude, altitude: Some(altitude), ..Constants::default() })
}

struct RecordSource {
    /// In dB, of shape (rays, rows, bins).
    spectra: Variable,
    /// The row of each gate of each ray; NaN for none.
    index: Option<Vec<f32>>,
    /// For each gate, the power of a stored level of 0 dB.
    factors: Vec<f64>,
    noise: Noise,
    rays: usize,
    rows: usize,
    bins: usize,
}

impl RecordSource {
    /// The stored rows of one record, in dB.
    fn gather(&self, ray: usize, stored: &mut [f64]) -> Result<()> {
        let Self { rows, bins, .. } = *self;
        let picks = [(ray, 1, 1), (0, rows, bins), (0, bins, 1)].map(|(start, count, out_stride)| Pick {
            start,
            count,
            step: 1,
            out_stride,
        });
        self.spectra.gather(&picks, Part::Real, stored, |slot, value| *slot = value)
    }

    /// The stored bin of zero Doppler, counted round the circle. Gate 0 is a real signal, so its spectrum mirrors
    /// about that bin. Where it is not stored, or shows no mirror, it is the usual one.
    fn zero_offset(&self) -> Result<isize> {
        let mut stored = vec![f64::NAN; self.rows * self.bins];
        if self.noise == Noise::PerSpectrum && self.index.as_ref().is_none_or(|index| index[0] == 0.0) {
            self.gather(0, &mut stored)?;
        }
        let level = |bin: isize| stored[bin.rem_euclid(self.bins as isize) as usize];
        let mirrors = |zero: &isize| {
            (1..self.bins as isize / 2).all(|step| (level(zero + step) - level(zero - step)).abs() < MIRRORED)
        };
        Ok([USUAL_ZERO, 0, 1, -2].into_iter().find(mirrors).unwrap_or(USUAL_ZERO))
    }
}

impl RaySource<f32> for RecordSource {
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
            self.gather(ray, &mut stored)?;
            out.fill(f32::NAN);
            for (gate, out) in out.chunks_mut(bins).enumerate() {
                let row = self.index.as_ref().map_or(gate as f32, |index| index[ray * gates + gate]);
                if self.factors[gate].is_nan() && self.noise == Noise::Removed && gate > 0 {
                    // A blank spectrum would be a dry one.
                    out.fill(f32::INFINITY);
                } else if (0.0..rows as f32).contains(&row) {
                    // A censored bin is minus infinity, and stays masked.
                    for (slot, level) in out
                        .iter_mut()
                        .zip(&stored[row as usize * bins..])
                        .filter(|(_, level)| level.is_finite())
                    {
                        *slot = (*level as f32 * (LOG2_10 / 10.0)).exp2() * self.factors[gate] as f32;
                    }
                }
            }
            // The maker has divided the filter out of the spectra from which it took the noise.
            if self.noise == Noise::PerSpectrum {
                MRR_PRO.undo(out, bins);
            }
            MRR_PRO.mask_leakage(out, bins);
            out.chunks_mut(bins).for_each(<[f32]>::reverse);
        }
        Ok(())
    }
}
