//! The radar's calibration against a disdrometer.

use std::collections::BTreeMap;

use super::estimate::GateEstimate;
use crate::Field;
use crate::disdrometer::Analysis;
use crate::physics::LN_PER_DB;
use crate::simulate::Bulk;

/// Below this many dBZ a disdrometer counts too few drops.
const WEAKEST: f64 = 15.0;
/// Up to this many mm/h a radome stays nearly dry. Heavier rain counts only where there is too little else.
const LIGHT_RAIN: f64 = 5.0;
/// The fewest records that give a calibration.
const FEWEST_RECORDS: usize = 5;
/// The two instruments differ alike for this many seconds.
const ALIKE: f64 = 600.0;
/// What no length of record removes, dB: a disdrometer's diameters err by 2 %, and rain changes on its way down.
const SYSTEMATIC_ERROR: f64 = 0.7;

/// How the radar's reflectivity compares with that of the drops on the ground.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// By how much the radar reads high, dB. NaN for a radar without a constant.
    pub offset: f64,
    /// Its standard deviation, dB.
    pub offset_sd: f64,
    /// The radar constant that removes the offset, dB.
    pub radar_constant: f64,
    /// The disdrometer's records that it rests on.
    pub records: usize,
}

/// The reflectivity in dBZ that the radar of `estimate` would see in each of the disdrometer's records.
pub(super) fn equivalent_reflectivities(disdrometer: &Analysis, estimate: &GateEstimate) -> Vec<f64> {
    let spectra = disdrometer.spectra();
    let seen = estimate
        .scattering
        .and_then(|scattering| Bulk::seen(&spectra, scattering, estimate.target.elevation).ok());
    let ends = spectra.times.unwrap_or_default();
    let of_record = |(_, end): (f64, f64)| {
        let row = ends.binary_search_by(|own| own.total_cmp(&end)).ok()?;
        Some(10.0 * seen.as_ref()?[row].reflectivity.log10()).filter(|dbz| dbz.is_finite())
    };
    disdrometer.spans().into_iter().map(|span| of_record(span).unwrap_or(f64::NAN)).collect()
}

/// One of the radar's good estimates, beside the disdrometer's record of that time.
pub(super) struct Pair<'a> {
    pub estimate: &'a GateEstimate,
    pub record: usize,
    /// The disdrometer's equivalent reflectivity in dBZ, and its rain rate in mm/h.
    pub reflectivity: f64,
    pub rain_rate: f64,
}

impl Calibration {
    /// `None` where the `pairs` hold too little rain.
    pub(super) fn of(pairs: &[Pair]) -> Option<Self> {
        // Without the radar constant, which may differ from file to file, and without what the product assumed of the antenna.
        let received = |estimate: &GateEstimate| {
            let reflectivity =
                estimate.value(Field::Reflectivity).or(estimate.value(Field::UncalibratedReflectivity))?;
            let on_path = estimate.value(Field::PathIntegratedAttenuation).unwrap_or(0.0);
            Some(reflectivity + on_path - estimate.radar_constant.unwrap_or(0.0))
        };
        let stated = pairs.last()?.estimate.radar_constant;
        let mut by_record = BTreeMap::<usize, (&Pair, Vec<f64>)>::new();
        for pair in pairs.iter().filter(|pair| pair.reflectivity > WEAKEST) {
            if let Some(power) = received(pair.estimate) {
                by_record.entry(pair.record).or_insert((pair, Vec::new())).1.push((LN_PER_DB * power).exp());
            }
        }
        let is_light = |(pair, _): &(&Pair, _)| pair.rain_rate <= LIGHT_RAIN;
        if by_record.values().filter(|record| is_light(record)).count() >= 2 * FEWEST_RECORDS {
            by_record.retain(|_, record| is_light(record));
        }
        let constant = |(pair, powers): &(&Pair, Vec<f64>)| {
            pair.reflectivity - 10.0 * (powers.iter().sum::<f64>() / powers.len() as f64).log10()
        };
        let constants: Vec<f64> = by_record.values().map(constant).collect();
        let count = Some(constants.len()).filter(|&count| count >= FEWEST_RECORDS)? as f64;
        let mean = constants.iter().sum::<f64>() / count;
        let variance =
            constants.iter().map(|constant| (constant - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let mut spells: Vec<f64> = by_record.values().map(|(pair, _)| pair.estimate.target.time).collect();
        spells.dedup_by(|time, start| *time - *start < ALIKE);
        Some(Self {
            offset: stated.map_or(f64::NAN, |stated| stated - mean),
            offset_sd: (variance / spells.len() as f64).sqrt().hypot(SYSTEMATIC_ERROR),
            radar_constant: mean,
            records: constants.len(),
        })
    }
}
