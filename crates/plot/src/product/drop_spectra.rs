//! The retrieved N(D), against time and against height.

use splitrain_core::scan::{SweepMode, beam_height};
use splitrain_core::{DropSizeDistribution, Field, Product};

use super::quality::has_echo;
use super::scope::Scope;
use super::view::{Flagged, View};
use crate::spectra::{concentration_axis, concentration_scale, diameter_axis, mean_spectrum, visible};
use crate::toolkit::{Axis, Cells, Colour, Figure, Heat, Panel, Series, Timeline};
use crate::{Error, Result};

/// m above the antenna: low, yet clear of the first gates, which most profilers distort.
const USUAL_HEIGHT: f64 = 300.0;
/// An RHI's gates are averaged in this many layers.
const RHI_LAYERS: usize = 60;
/// A layer with fewer than this share of the good gates of the fullest is left out: its mean is of other times.
const LEAST_SHARE: f64 = 0.1;

/// N(D) against time at one height, its mean against height, and its mean and the rain rate at that height.
pub fn drop_spectra_figure(product: &Product, view: &View) -> Result<Figure> {
    let scope = Scope::new(product, view)?;
    let spectra = (product.drop_spectra.as_ref())
        .filter(|spectra| {
            spectra.concentration.len() == product.quality.len() * spectra.diameter_bounds.len()
        })
        .ok_or_else(|| Error::Absent("the product has no N(D); retrieve it with --drop-spectra".into()))?;
    let drawing = Drawing { scope: &scope, spectra, flagged: view.flagged };
    let layers = drawing.layers();
    let height = drawing.height(&layers, view.height)?;
    let gates: Vec<usize> = scope.sweep.rays.clone().map(|ray| drawing.gate_at(ray, height)).collect();
    let means: Vec<Vec<f64>> = layers.iter().map(|layer| drawing.mean(&layer.gates)).collect();
    let counted: Vec<usize> = gates.iter().copied().filter(|&gate| drawing.counts(gate)).collect();
    let rows: Vec<Vec<f64>> = counted.iter().map(|&gate| drawing.mean(&[gate])).collect();
    let upper_bounds: Vec<f64> = spectra.diameter_bounds.iter().map(|[_, upper]| *upper).collect();
    let diameters = diameter_axis(&upper_bounds, means.iter().chain(&rows).map(Vec::as_slice));

    let level = format!("{height:.0} m above the radar");
    let caption = match view.flagged {
        Flagged::Coloured => "Flagged gates count like good ones.",
        Flagged::Blank => "Flagged gates are blank, and left out of the means.",
        Flagged::Grey => "Flagged gates are grey, and left out of the means.",
    };
    Ok(Figure::new(2)
        .frame_size(440.0, 220.0)
        .title(view.title.clone().unwrap_or_else(|| scope.describe()))
        .simulated(product.simulated)
        .panel(drawing.against_time(&gates, diameters.clone()).title(format!("N(D), {level}")))
        .panel(drawing.against_height(&layers, &means, diameters.clone()).title("Mean N(D) against height"))
        .panel(drawing.rain_rate(&gates).title(format!("Rain rate, {level}")))
        .panel(drawing.mean_curve(&counted, diameters).title(format!("Mean N(D), {level}")))
        .caption(format!("{caption} The band is the mean standard deviation of a single gate.")))
}

/// The gates at one height that count.
struct Layer {
    /// m above the antenna.
    height: f64,
    /// The product's flat indices.
    gates: Vec<usize>,
}

struct Drawing<'a> {
    scope: &'a Scope<'a>,
    spectra: &'a DropSizeDistribution,
    flagged: Flagged,
}

impl Drawing<'_> {
    fn classes(&self) -> Cells {
        Cells::spans(self.spectra.diameter_bounds.iter().map(|&[lower, upper]| (lower, upper)).collect())
    }

    fn of_gate<'v>(&self, values: &'v [f32], gate: usize) -> &'v [f32] {
        let classes = self.spectra.diameter_bounds.len();
        values.get(gate * classes..(gate + 1) * classes).unwrap_or_default()
    }

    fn counts(&self, gate: usize) -> bool {
        (self.scope.product.quality[gate] == 0 || self.flagged == Flagged::Coloured)
            && self.of_gate(&self.spectra.concentration, gate).iter().any(|value| value.is_finite())
    }

    fn mean_of(&self, values: &[f32], gates: &[usize]) -> Vec<f64> {
        mean_spectrum(
            self.spectra.diameter_bounds.len(),
            gates.iter().map(|&gate| self.of_gate(values, gate)),
        )
    }

    fn mean(&self, gates: &[usize]) -> Vec<f64> {
        self.mean_of(&self.spectra.concentration, gates)
    }

    /// A layer for each gate of the beam, or for an RHI, layers of equal depth.
    fn layers(&self) -> Vec<Layer> {
        let (geometry, sweep) = (&self.scope.product.geometry, &self.scope.sweep);
        let ranges = &self.scope.geometry.range;
        let depth = ranges[ranges.len() - 1].max(1.0) / RHI_LAYERS as f64;
        let heights: Vec<f64> = match sweep.mode {
            SweepMode::Rhi => (0..=RHI_LAYERS).map(|layer| (layer as f64 + 0.5) * depth).collect(),
            _ => ranges.iter().map(|&range| beam_height(range, sweep.fixed_angle)).collect(),
        };
        let mut layers: Vec<Layer> =
            heights.into_iter().map(|height| Layer { height, gates: Vec::new() }).collect();
        for index in self.scope.indices().filter(|&index| self.counts(index)) {
            let (ray, gate) = (index / geometry.gates(), index % geometry.gates());
            let layer = match sweep.mode {
                SweepMode::Rhi => {
                    ((beam_height(ranges[gate], geometry.elevation[ray]) / depth) as usize).min(RHI_LAYERS)
                }
                _ => gate,
            };
            layers[layer].gates.push(index);
        }
        let fullest = layers.iter().map(|layer| layer.gates.len()).max().unwrap_or(0) as f64;
        for layer in layers.iter_mut().filter(|layer| (layer.gates.len() as f64) < LEAST_SHARE * fullest) {
            layer.gates.clear();
        }
        layers
    }

    /// The height of the layer nearest to `wanted`, or else of the well-filled layer nearest to the usual height.
    fn height(&self, layers: &[Layer], wanted: Option<f64>) -> Result<f64> {
        let highest = layers.iter().map(|layer| layer.height).fold(0.0, f64::max);
        if let Some(wanted) = wanted.filter(|wanted| !(0.0..=1.05 * highest).contains(wanted)) {
            return Err(Error::Absent(format!(
                "no gate is {wanted} m above the radar: they reach {highest:.0} m"
            )));
        }
        let fullest = layers.iter().map(|layer| layer.gates.len()).max().unwrap_or(0);
        let candidates = layers.iter().filter(|layer| wanted.is_some() || 2 * layer.gates.len() >= fullest);
        let off = |height: &f64| (height - wanted.unwrap_or(USUAL_HEIGHT)).abs();
        Ok(candidates.map(|layer| layer.height).min_by(|a, b| off(a).total_cmp(&off(b))).unwrap_or(0.0))
    }

    /// The product's flat index of the gate of `ray` that is nearest to `height`.
    fn gate_at(&self, ray: usize, height: f64) -> usize {
        let geometry = &self.scope.geometry;
        let off = |gate: &usize| (beam_height(geometry.range[*gate], geometry.elevation[ray]) - height).abs();
        let gate = (0..geometry.gates()).min_by(|a, b| off(a).total_cmp(&off(b))).unwrap_or(0);
        self.scope.index(ray * geometry.gates() + gate)
    }

    fn against_time(&self, gates: &[usize], diameters: Axis) -> Panel {
        let timeline = Timeline::of(self.scope.times());
        let cells = timeline.rays.iter().flat_map(|&ray| {
            let gate = gates[ray];
            let counts = self.counts(gate);
            let is_grey =
                !counts && self.flagged == Flagged::Grey && has_echo(self.scope.product.quality[gate]);
            let values = self.of_gate(&self.spectra.concentration, gate).iter();
            values.map(move |&value| (if counts { visible(value.into()) } else { f64::NAN }, is_grey))
        });
        let (values, greyed) = cells.unzip();
        let heat = Heat::by_column(timeline.cells(), self.classes(), values, concentration_scale());
        Panel::new(Axis::time(), diameters).heat(heat.greyed(greyed))
    }

    fn against_height(&self, layers: &[Layer], means: &[Vec<f64>], diameters: Axis) -> Panel {
        let heights = self.scope.heights;
        let Some(top) = layers.iter().rposition(|layer| !layer.gates.is_empty()) else {
            return Panel::new(diameters, heights.axis()).note("No good gate");
        };
        let centres: Vec<f64> = layers.iter().take(top + 2).map(|layer| layer.height).collect();
        let rows = Cells::around(&centres, 30.0).mapped(|height| heights.km(height.max(0.0)));
        let values: Vec<f64> = means[..centres.len()].iter().flatten().copied().map(visible).collect();
        Panel::new(diameters, heights.axis()).heat(Heat::by_row(
            self.classes(),
            rows,
            &values,
            concentration_scale(),
        ))
    }

    fn rain_rate(&self, gates: &[usize]) -> Panel {
        let timeline = Timeline::of(self.scope.times());
        let spans = timeline.cells();
        let (start, end) = (spans.bounds()[0].0, spans.bounds()[spans.bounds().len() - 1].1);
        let panel =
            Panel::new(Axis::time().limits(start, end), Axis::linear("Rain rate (mm h^{−1})").from(0.0));
        let Some(rates) = self.scope.product.field(Field::RainRate) else { return panel.note("No values") };
        let rate = |ray: usize| if self.counts(gates[ray]) { rates[gates[ray]].into() } else { f64::NAN };
        let (times, rates) = timeline.curve(self.scope.times(), rate);
        panel.series(Series::line(&times, &rates).colour(Colour::BLACK).width(0.9))
    }

    fn mean_curve(&self, gates: &[usize], diameters: Axis) -> Panel {
        let panel = Panel::new(diameters, concentration_axis());
        if gates.is_empty() {
            return panel.note("No good gate");
        }
        let centres: Vec<f64> =
            self.spectra.diameter_bounds.iter().map(|[lower, upper]| 0.5 * (lower + upper)).collect();
        let (mean, error) = (self.mean(gates), self.mean_of(&self.spectra.concentration_sd, gates));
        let shifted =
            |sign: f64| mean.iter().zip(&error).map(|(mean, error)| mean + sign * error).collect::<Vec<_>>();
        panel.series(Series::line(&centres, &mean).band(&shifted(-1.0), &shifted(1.0)).colour(Colour::BLACK))
    }
}
