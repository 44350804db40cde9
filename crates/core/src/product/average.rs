//! A fixed beam's records, averaged over intervals of the clock.

use std::ops::Range;

use super::{AntennaLoss, DropSizeDistribution, Field, Flag, MeltingLayer, Product, record_durations};
use crate::physics::LN_PER_DB;
use crate::scan::Geometry;
use crate::statistics::median;
use crate::{Error, Result};

/// The share of a record's error variance that its neighbours in time have too: they rest on one estimate of the rain,
/// the air and the calibration. So a mean of many is at best a tenth more certain than one.
const SHARED_VARIANCE: f64 = 0.8;
/// An interval is good if good or dry records cover this share of it.
const LEAST_COVERAGE: f64 = 0.5;

/// The records of one interval that make up one gate's mean.
struct Members {
    /// Indices into the fields.
    cells: Vec<usize>,
    /// Dry records beside those, which count as 0 in every amount.
    dry: usize,
    flags: u16,
}

impl Members {
    fn finite(&self, value: impl Fn(usize) -> f32) -> impl Iterator<Item = f64> {
        self.cells.iter().map(move |&cell| f64::from(value(cell))).filter(|value| value.is_finite())
    }

    /// The mean of the `values`, with the dry records if it `is_amount`.
    fn mean(&self, values: impl Iterator<Item = f64>, is_amount: bool) -> f64 {
        let (count, sum) = values.fold((0, 0.0), |(count, sum), value| (count + 1, sum + value));
        if count == 0 { f64::NAN } else { sum / (count + usize::from(is_amount) * self.dry) as f64 }
    }

    /// The standard deviation of such a mean, from those of the records.
    fn deviation(&self, sd: impl Fn(usize) -> f32, is_amount: bool) -> f64 {
        let sum: f64 = self.finite(&sd).sum();
        let squares: f64 = self.finite(&sd).map(|sd| sd * sd).sum();
        let independence = if sum > 0.0 { squares / (sum * sum) } else { 1.0 };
        self.mean(self.finite(&sd), is_amount)
            * (SHARED_VARIANCE + (1.0 - SHARED_VARIANCE) * independence).sqrt()
    }

    fn value(&self, field: Field, values: &[f32]) -> f64 {
        use Field as F;
        let at = |cell: usize| values[cell];
        let is_amount =
            matches!(field, F::RainRate | F::RainRateSd | F::LiquidWaterContent | F::LiquidWaterContentSd);
        match field {
            F::Reflectivity
            | F::CorrectedReflectivity
            | F::UncalibratedReflectivity
            | F::SignalToNoiseRatio => {
                self.mean(self.finite(at).map(|level| (LN_PER_DB * level).exp()), true).ln() / LN_PER_DB
            }
            F::EchoType => at(self.cells[0]).into(),
            F::PooledSpectra => self.finite(at).reduce(|sum, count| sum + count).unwrap_or(f64::NAN),
            _ if field.name().ends_with("_sd") => self.deviation(at, is_amount),
            _ => self.mean(self.finite(at), is_amount),
        }
    }
}

impl Product {
    /// One ray for each interval of so many `seconds` that holds a record, at the interval's middle.
    #[doc(hidden)]
    pub fn averaged(&self, seconds: f64) -> Result<Self> {
        let Geometry { time, range, azimuth, elevation, .. } = &self.geometry;
        if self.geometry.is_cycle() || !self.geometry.is_fixed_beam() {
            return Err(Error::Settings("--average is for one beam that stands still; drop it".into()));
        }
        let durations = if time.len() > 1 { record_durations(time) } else { vec![0.0] };
        if let Some(step) = median(durations.iter().copied()).filter(|&step| step.round() > seconds.ceil()) {
            return Err(Error::Settings(format!(
                "--average is shorter than the records, of {step:.0} s; lengthen it"
            )));
        }
        let number = |time: f64| (time / seconds).floor();
        let mut intervals: Vec<Range<usize>> = Vec::new();
        for records in time.chunk_by(|&a, &b| number(a) == number(b)) {
            let first = intervals.last().map_or(0, |last| last.end);
            intervals.push(first..first + records.len());
        }
        let members_by = |flags: &[u16]| -> Vec<Members> {
            let of_gate = |rays, gate| self.members(flags, rays, gate, |ray| durations[ray] / seconds);
            intervals.iter().flat_map(|rays| (0..range.len()).map(move |gate| of_gate(rays, gate))).collect()
        };
        let of_rain = members_by(&self.quality);
        let of_wind = members_by(&self.wind_quality);

        let mut fields = Vec::new();
        for &(field, ref values) in
            self.fields.iter().filter(|(field, _)| !field.name().starts_with("pulse_pair"))
        {
            let members =
                if field.name().starts_with(Field::RadialWind.name()) { &of_wind } else { &of_rain };
            fields.push((field, members.iter().map(|members| members.value(field, values) as f32).collect()));
        }
        let at_start = |values: &[f64]| intervals.iter().map(|rays| values[rays.start]).collect();
        Ok(Self {
            geometry: Geometry {
                time: intervals.iter().map(|rays| (number(time[rays.start]) + 0.5) * seconds).collect(),
                range: range.clone(),
                azimuth: at_start(azimuth),
                elevation: at_start(elevation),
                sweep_starts: vec![0],
            },
            fields,
            quality: of_rain.iter().map(|members| members.flags).collect(),
            wind_quality: of_wind.iter().map(|members| members.flags).collect(),
            melting_layer: intervals
                .iter()
                .filter_map(|rays| self.melting_layer.get(rays.clone()))
                .map(usual_layer)
                .collect(),
            antenna_loss: intervals
                .iter()
                .filter_map(|rays| self.antenna_loss.get(rays.clone()))
                .map(mean_loss)
                .collect(),
            drop_spectra: self.drop_spectra.as_ref().map(|spectra| mean_spectra(spectra, &of_rain)),
            wind_profile: self.wind_profile.clone(),
            atmosphere: self.atmosphere.clone(),
            instrument: self.instrument.clone(),
            settings: self.settings.clone(),
            warnings: self.warnings.clone(),
            ..*self
        })
    }

    /// The records of `rays` that stand for `gate` by these `flags`. Each ray covers a `share` of the interval.
    fn members(
        &self,
        flags: &[u16],
        rays: &Range<usize>,
        gate: usize,
        share: impl Fn(usize) -> f64,
    ) -> Members {
        let gates = self.geometry.gates();
        let echo_types = self.echo_types();
        let all = || rays.clone().map(|ray| ray * gates + gate);
        let with = |wanted: u16| all().filter(move |&cell| flags[cell] == wanted);
        let dry = || all().filter(|&cell| flags[cell] != 0 && echo_types(cell).is_dry(flags[cell]));
        let is_covered = |cells: &mut dyn Iterator<Item = usize>| {
            cells.map(|cell| share(cell / gates)).sum::<f64>() >= LEAST_COVERAGE
        };
        let is_known = is_covered(&mut with(0).chain(dry()));
        if is_known && with(0).next().is_some() {
            return Members { cells: with(0).collect(), dry: dry().count(), flags: 0 };
        }
        // Otherwise the commonest verdict stands, and unless the interval is known to be dry it is one of the doubtful.
        let is_dry = |cell: usize| echo_types(cell).is_dry(flags[cell]);
        let rank = |&cell: &usize| (flags[cell] != 0 && is_dry(cell) == is_known, with(flags[cell]).count());
        let commonest = all().max_by_key(rank).map_or(0, |cell| flags[cell]);
        let too_few = if is_covered(&mut all()) && commonest != 0 { 0 } else { Flag::FewSpectra.bit() };
        Members { cells: with(commonest).collect(), dry: 0, flags: commonest | too_few }
    }
}

fn usual_layer(layers: &[Option<MeltingLayer>]) -> Option<MeltingLayer> {
    let seen = || layers.iter().flatten();
    Some(MeltingLayer {
        base: median(seen().map(|layer| layer.base))?,
        top: median(seen().map(|layer| layer.top))?,
    })
}

/// Its error is that of the whole record, so it does not shrink.
fn mean_loss(losses: &[AntennaLoss]) -> AntennaLoss {
    let mean = |value: fn(&AntennaLoss) -> f64| losses.iter().map(value).sum::<f64>() / losses.len() as f64;
    AntennaLoss { mean: mean(|loss| loss.mean), sd: mean(|loss| loss.sd) }
}

fn mean_spectra(spectra: &DropSizeDistribution, gates: &[Members]) -> DropSizeDistribution {
    let classes = spectra.diameter_bounds.len();
    let mut mean =
        DropSizeDistribution { diameter_bounds: spectra.diameter_bounds.clone(), ..Default::default() };
    for members in gates {
        for class in 0..classes {
            let concentrations = members.finite(|cell| spectra.concentration[cell * classes + class]);
            mean.concentration.push(members.mean(concentrations, true) as f32);
            let sd = members.deviation(|cell| spectra.concentration_sd[cell * classes + class], true);
            mean.concentration_sd.push(sd as f32);
        }
    }
    mean
}
