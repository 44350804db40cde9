//! Writes what a product retrieved: its fields, flags and profiles.

use splitrain_core::scan::SweepMode;
use splitrain_core::{AntennaLoss, EchoType, Field, Flag, MeltingLayer, Product, WindLevel};

use super::names::{
    ANTENNA_LOSS, ANTENNA_LOSS_SD, DIAMETER_BOUNDS, DROP_SPECTRA, DROP_SPECTRA_SD, MELTING_BASE, MELTING_TOP,
    PROFILE, PROFILE_TIME, QUALITY, WIND_QUALITY,
};
use crate::document::{Document, Values};

const COORDINATES: &str = "elevation azimuth range";

/// The name of `field` in the tables of CF or CfRadial, where they have one.
fn standard_name(field: Field, is_vertical: bool) -> Option<String> {
    if let Some(measured) = field.name().strip_suffix("_sd").and_then(Field::from_name) {
        return Some(format!("{} standard_error", standard_name(measured, is_vertical)?));
    }
    let name = field.standard_name().or(match field {
        Field::CorrectedReflectivity => Some("corrected_equivalent_reflectivity_factor"),
        Field::SignalToNoiseRatio => Some("signal_to_noise_ratio"),
        Field::RainRate => Some("rainfall_rate"),
        Field::LiquidWaterContent => Some("mass_concentration_of_rain_in_air"),
        Field::RadialWind if is_vertical => Some("upward_air_velocity"),
        _ => None,
    });
    name.map(str::to_owned)
}

/// The variables that say how far `field` can be trusted.
fn ancillary_variables(field: Field, product: &Product) -> String {
    let companion = |suffix| Field::from_name(&format!("{}_{suffix}", field.name()));
    let companions = ["sd", "information"].into_iter().filter_map(companion);
    let present = companions.filter(|&companion| product.field(companion).is_some()).map(Field::name);
    let is_wind =
        matches!(field, Field::RadialWind | Field::RadialWindSd) && !product.wind_quality.is_empty();
    present.chain([if is_wind { WIND_QUALITY } else { QUALITY }]).collect::<Vec<_>>().join(" ")
}

impl<'a> Document<'a> {
    pub(super) fn add_fields(&mut self, product: &'a Product) {
        let is_vertical = product.geometry.sweeps().iter().all(|sweep| sweep.mode == SweepMode::Vertical);
        for (field, values) in &product.fields {
            if *field == Field::EchoType {
                self.add_echo_types(product);
                continue;
            }
            let entry = self.add_field(field.name(), field.units(), field.long_name(), values);
            entry.text("coordinates", COORDINATES);
            if let Some(name) = standard_name(*field, is_vertical) {
                entry.text("standard_name", &name);
            }
            entry.text("ancillary_variables", &ancillary_variables(*field, product));
        }
        self.add_flags(QUALITY, "Reasons for which the gate is not good; 0 is good", &product.quality);
        if !product.wind_quality.is_empty() {
            let long_name = "Reasons for which the radial wind is not good; 0 is good";
            self.add_flags(WIND_QUALITY, long_name, &product.wind_quality);
        }
    }

    fn add_echo_types(&mut self, product: &Product) {
        let types = (0..product.quality.len()).map(product.echo_types());
        let meanings: Vec<_> = EchoType::ALL.iter().map(|echo| echo.name()).collect();
        self.add(
            Field::EchoType.name(),
            &["time", "range"],
            Values::I32(types.map(|echo| echo as i32).collect()),
        )
        .described("1", Field::EchoType.long_name())
        .text("coordinates", COORDINATES)
        .with("flag_values", Values::I32(EchoType::ALL.iter().map(|&echo| echo as i32).collect()))
        .text("flag_meanings", &meanings.join(" "));
    }

    fn add_flags(&mut self, name: &str, long_name: &str, flags: &[u16]) {
        let meanings: Vec<_> = Flag::ALL.iter().map(|flag| flag.name()).collect();
        self.add(name, &["time", "range"], Values::I32(flags.iter().map(|&bits| bits.into()).collect()))
            .described("1", long_name)
            .text("coordinates", COORDINATES)
            .text("standard_name", "quality_flag")
            .with("flag_masks", Values::I32(Flag::ALL.iter().map(|flag| flag.bit().into()).collect()))
            .text("flag_meanings", &meanings.join(" "));
    }

    pub(super) fn add_melting_layer(&mut self, product: &Product) {
        if product.melting_layer.is_empty() {
            return;
        }
        let mut add = |name, long_name, height: fn(MeltingLayer) -> f64| {
            let heights = product.melting_layer.iter().map(|layer| layer.map_or(f64::NAN, height) as f32);
            self.add(name, &["time"], Values::F32(heights.collect())).described("m", long_name).filled();
        };
        add(MELTING_BASE, "Height of the melting layer's base above the antenna", |layer| layer.base);
        add(MELTING_TOP, "Height of the melting layer's top above the antenna", |layer| layer.top);
    }

    pub(super) fn add_antenna_loss(&mut self, losses: &[AntennaLoss]) {
        if losses.is_empty() {
            return;
        }
        let column = |value: fn(&AntennaLoss) -> f64| {
            Values::F32(losses.iter().map(|loss| value(loss) as f32).collect())
        };
        self.add(ANTENNA_LOSS, &["time"], column(|loss| loss.mean))
            .described(
                "dB",
                "By how much the radar reads low at zero range: its calibration and a wet radome",
            )
            .text("ancillary_variables", ANTENNA_LOSS_SD)
            .filled();
        self.add(ANTENNA_LOSS_SD, &["time"], column(|loss| loss.sd))
            .described("dB", "Standard deviation of the loss at the antenna")
            .filled();
    }

    pub(super) fn add_drop_spectra(&mut self, product: &'a Product) {
        let Some(spectra) = &product.drop_spectra else { return };
        let bounds = &spectra.diameter_bounds;
        self.dimensions.push(("diameter".into(), bounds.len()));
        self.dimensions.push(("bound".into(), 2));
        let centres = bounds.iter().map(|[lower, upper]| 0.5 * (lower + upper));
        self.add("diameter", &["diameter"], Values::F64(centres.collect()))
            .described("mm", "Centre of each class of drop diameter")
            .text("bounds", DIAMETER_BOUNDS);
        self.add(DIAMETER_BOUNDS, &["diameter", "bound"], Values::F64(bounds.as_flattened().into()))
            .described("mm", "Lower and upper diameter of each class");
        let axes = ["time", "range", "diameter"];
        self.add(DROP_SPECTRA, &axes, Values::F32(spectra.concentration.as_slice().into()))
            .described("m-3 mm-1", "Drop size distribution N(D), the mean over each class")
            .text("ancillary_variables", &format!("{DROP_SPECTRA_SD} {QUALITY}"))
            .filled();
        self.add(DROP_SPECTRA_SD, &axes, Values::F32(spectra.concentration_sd.as_slice().into()))
            .described("m-3 mm-1", "Standard deviation of the drop size distribution")
            .filled();
    }

    pub(super) fn add_rain_totals(&mut self, product: &Product) {
        let Some(totals) = product.rain_totals() else { return };
        let column = |value: fn(&splitrain_core::RainTotal) -> f64| {
            Values::F32(totals.iter().map(|total| value(total) as f32).collect())
        };
        self.add("rain_total", &["range"], column(|total| total.amount))
            .described("mm", "Rain in the good records; gaps and flagged records add nothing")
            .text("standard_name", "thickness_of_rainfall_amount")
            .text("ancillary_variables", "rain_total_sd rain_total_coverage rain_total_flagged")
            .filled();
        self.add("rain_total_sd", &["range"], column(|total| total.amount_sd))
            .described(
                "mm",
                "Standard deviation of the rain total, if the records' errors are fully correlated",
            )
            .filled();
        self.add("rain_total_coverage", &["range"], column(|total| total.coverage))
            .described("1", "Share of the time from the first record to the last with good or dry records");
        self.add("rain_total_flagged", &["range"], column(|total| total.flagged_amount))
            .described("mm", "Rain that the flagged records of rain would add");
    }

    pub(super) fn add_wind_profile(&mut self, levels: &[WindLevel]) {
        if levels.is_empty() {
            return;
        }
        self.dimensions.push(("profile_level".into(), levels.len()));
        let sweeps = levels.iter().map(|level| level.sweep as i32);
        self.add("profile_sweep", &["profile_level"], Values::I32(sweeps.collect()))
            .described("1", "Index of the sweep that the level was fitted to");
        if levels.iter().all(|level| level.time.is_finite()) {
            self.add(
                PROFILE_TIME,
                &["profile_level"],
                Values::F64(levels.iter().map(|level| level.time).collect()),
            )
            .described(
                "seconds since 1970-01-01T00:00:00Z",
                "Mean time of the rays that the level was fitted to",
            );
        }
        for (name, units, long_name, column) in PROFILE {
            let values = levels.iter().map(|&level| *column(&mut { level }));
            let entry = self.add(name, &["profile_level"], Values::F64(values.collect()));
            entry.described(units, long_name);
            if matches!(name, "eastward_wind" | "northward_wind") {
                entry.text("standard_name", name).text("ancillary_variables", &format!("{name}_sd"));
            }
        }
    }
}
