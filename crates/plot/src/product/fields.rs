//! The figure of a product's fields.

use splitrain_core::{Field, Flag, Product};

use super::scope::Scope;
use super::style::{Flags, Style};
use super::view::{Flagged, Subject, View, names};
use super::{quality, quicklook};
use crate::toolkit::{Figure, Panel};
use crate::{Error, Result};

/// One sweep of `product`: maps of a PPI or sector, sections of an RHI, or a fixed beam against time.
pub fn product_figure(product: &Product, view: &View) -> Result<Figure> {
    let scope = Scope::new(product, view)?;
    let mut subjects: Vec<Subject> = view.layers.iter().map(|&layer| layer.into()).collect();
    subjects.extend(&view.subjects);
    if subjects.is_empty() {
        subjects = if view.quicklook { quicklook_subjects(product) } else { default_subjects(&scope) };
    }
    let panels = subjects.iter().map(|subject| match *subject {
        Subject::Field(field) => field_panel(&scope, field, view),
        Subject::Quality => Ok(quality::panel(&scope, &product.quality).title("Quality")),
        Subject::WindQuality => Ok(quality::panel(&scope, scope.wind_quality()).title("Quality of the wind")),
    });
    let figure = if view.quicklook {
        Figure::new(1).frame_size(620.0, 130.0)
    } else {
        scope.figure(if subjects.len() == 4 { 2 } else { 3 }, if subjects.len() < 4 { 1 } else { 2 })
    };
    let mut caption = quality::caption(&scope, view.flagged);
    if scope.shows_melting_layer() {
        caption += " The black lines are the base and the top of the melting layer.";
    }
    if !scope.outages.is_empty() {
        caption += " Hatched times have no records.";
    }
    Ok(figure
        .title(
            view.title
                .clone()
                .unwrap_or_else(|| if view.quicklook { scope.name_and_dates() } else { scope.describe() }),
        )
        .simulated(product.simulated)
        .caption(caption.trim_start())
        .panels(panels.collect::<Result<Vec<_>>>()?))
}

/// Reflectivity, or the uncalibrated one of a radar that has no other.
fn power(product: &Product) -> Field {
    let is_uncalibrated =
        !has_values(product, Field::Reflectivity) && product.field(Field::UncalibratedReflectivity).is_some();
    if is_uncalibrated { Field::UncalibratedReflectivity } else { Field::Reflectivity }
}

fn has_values(product: &Product, field: Field) -> bool {
    product.field(field).is_some_and(|values| values.iter().any(|value| value.is_finite()))
}

fn quicklook_subjects(product: &Product) -> Vec<Subject> {
    let fields = quicklook::FIELDS
        .into_iter()
        .map(|field| if field == Field::Reflectivity { power(product) } else { field });
    fields
        .filter(|&field| field == Field::EchoType || product.field(field).is_some())
        .map(Subject::Field)
        .collect()
}

/// The paper's first five panels, and the quality. The paper's sixth, the log-likelihood, mostly mirrors the
/// signal-to-noise ratio, and is kept for scans that were retrieved by its method, whose mask rests on it.
fn default_subjects(scope: &Scope) -> Vec<Subject> {
    let product = scope.product;
    let fields = [
        power(product),
        Field::Velocity,
        Field::RadialWind,
        Field::MedianVolumeDiameter,
        Field::FallVelocity,
    ];
    let settings: toml::Table = product.settings.parse().unwrap_or_default();
    let is_paper = settings.get("method").and_then(toml::Value::as_str) == Some("paper");
    let last = if !is_paper || scope.is_fixed() || !has_values(product, Field::LogLikelihood) {
        Subject::Quality
    } else {
        Subject::Field(Field::LogLikelihood)
    };
    fields
        .into_iter()
        .filter(|&field| product.field(field).is_some())
        .map(Subject::Field)
        .chain([last])
        .collect()
}

pub(super) fn field_panel(scope: &Scope, field: Field, view: &View) -> Result<Panel> {
    if field == Field::EchoType {
        return Ok(quality::echo_panel(scope));
    }
    let product = scope.product;
    let values = product.field(field).ok_or_else(|| {
        let present = names(product.fields.iter().map(|(field, _)| *field));
        let is_pulse_pair =
            matches!(field, Field::PulsePairReflectivity | Field::PulsePairVelocity | Field::PulsePairWidth);
        let reason = if is_pulse_pair { ", which is retrieved from IQ only" } else { "" };
        Error::Absent(format!("the product has no {}{reason}; it has {present}", field.name()))
    })?;
    let style = Style::of(field, scope.sweep.mode);
    let flags = if style.flags == Flags::Wind { scope.wind_quality() } else { &product.quality };
    let gate = |index: usize| match (flags[index], view.flagged) {
        (1.., Flagged::Blank) => Some(f64::NAN),
        (flags @ 1.., Flagged::Grey) if style.flags != Flags::None => {
            // An echo that rain has extinguished must not look dry.
            (!quality::has_echo(flags) && flags & Flag::Attenuation.bit() == 0).then_some(f64::NAN)
        }
        _ => Some(f64::from(values[index])),
    };
    let shown: Vec<f64> = scope.indices().filter_map(gate).filter(|value| value.is_finite()).collect();
    let is_empty = shown.is_empty();
    let limits = view.limits.iter().rfind(|limits| limits.0 == field).map(|&(_, low, high)| (low, high));
    let limits = limits.or(quicklook::limits(field, product).filter(|_| view.quicklook));
    let scale = style.scale(limits.unwrap_or_else(|| style.limits(shown)));
    let panel = scope.panel(scale, gate).title(style.title);
    Ok(match (is_empty, scope.indices().any(|index| values[index].is_finite())) {
        (false, _) => panel,
        (true, true) => panel.note("No good gate"),
        (true, false) => panel.note("No values"),
    })
}
