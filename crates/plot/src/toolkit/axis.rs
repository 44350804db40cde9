//! An axis: its label, its limits and the place of a value along it.

use super::canvas::{Point, Rect};
use super::ticks::{self, Ticks};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Spacing {
    Linear,
    Log,
    Time,
}

/// One axis of a panel or colour bar. Limits that are not given follow from the data.
#[derive(Debug, Clone)]
pub struct Axis {
    label: String,
    spacing: Spacing,
    low: Option<f64>,
    high: Option<f64>,
    marks: Option<Vec<(f64, String)>>,
    /// The first and the last time of the data, whose dates a time axis names.
    dated: Option<(f64, f64)>,
}

impl Axis {
    /// An evenly spaced axis.
    pub fn linear(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            spacing: Spacing::Linear,
            low: None,
            high: None,
            marks: None,
            dated: None,
        }
    }

    /// A logarithmic axis. Values that are not positive are left out.
    pub fn log(label: impl Into<String>) -> Self {
        Self { spacing: Spacing::Log, ..Self::linear(label) }
    }

    /// An axis of seconds since 1970, labelled with the UTC clock and date.
    pub fn time() -> Self {
        Self { spacing: Spacing::Time, ..Self::linear("") }
    }

    /// Fixes both limits.
    pub fn limits(self, low: f64, high: f64) -> Self {
        Self { high: Some(high), ..self.from(low) }
    }

    /// Fixes the lower limit alone.
    pub fn from(self, low: f64) -> Self {
        Self { low: Some(low), ..self }
    }

    /// Puts the ticks at `values`.
    pub fn ticks(self, values: &[f64]) -> Self {
        self.named_ticks(values.iter().map(|&value| (value, ticks::number(value))).collect())
    }

    /// Puts the ticks at the given values, with the given labels.
    pub fn named_ticks(self, marks: Vec<(f64, String)>) -> Self {
        Self { marks: Some(marks), ..self }
    }

    /// Whether `value` has a place on this axis, inside the limits or not.
    pub(super) fn holds(&self, value: f64) -> bool {
        self.forward(value).is_finite()
    }

    fn forward(&self, value: f64) -> f64 {
        if self.spacing == Spacing::Log { value.log10() } else { value }
    }

    fn backward(&self, place: f64) -> f64 {
        if self.spacing == Spacing::Log { 10_f64.powf(place) } else { place }
    }

    pub(super) fn ends(&self) -> (f64, f64) {
        (self.low.unwrap_or(f64::NAN), self.high.unwrap_or(f64::NAN))
    }

    /// This axis with both limits set and apart. An open limit lies `margin` of the span beyond `data`.
    pub(super) fn fitted(&self, data: Option<(f64, f64)>, margin: f64) -> Self {
        let given = |limit: Option<f64>| limit.filter(|&value| self.holds(value));
        let (least, most) = data.map_or((0.0, 1.0), |(low, high)| (self.forward(low), self.forward(high)));
        let pad = margin * (most - least);
        let mut low = given(self.low).unwrap_or(self.backward(least - pad));
        let mut high = given(self.high).unwrap_or(self.backward(most + pad));
        let place = self.forward(low);
        if self.forward(high) - place <= 1e-13 * place.abs() {
            let room = match self.spacing {
                Spacing::Linear if place != 0.0 => 0.1 * place.abs(),
                Spacing::Time => 30.0,
                _ => 0.5,
            };
            low = given(self.low).unwrap_or(self.backward(place - room));
            high = self.backward(place + room);
        }
        self.clone().limits(low, high)
    }

    /// How far `value` lies from the lower limit towards the upper. The axis must be fitted.
    pub(super) fn share(&self, value: f64) -> f64 {
        let (low, high) = self.ends();
        (self.forward(value) - self.forward(low)) / (self.forward(high) - self.forward(low))
    }

    /// This fitted axis, which names the dates of those `times` that it shows.
    pub(super) fn dated(self, times: impl Iterator<Item = f64>) -> Self {
        let (low, high) = self.ends();
        Self { dated: extent(times.filter(|time| (low..=high).contains(time))), ..self }
    }

    pub(super) fn caption(&self) -> String {
        match self.spacing {
            Spacing::Time => format!("Time (UTC), {}", ticks::dates(self.dated.unwrap_or(self.ends()))),
            _ => self.label.clone(),
        }
    }

    /// The ticks within the limits, with at most about `count` labels.
    pub(super) fn marks(&self, count: f64) -> Ticks {
        let mut ticks = match (&self.marks, self.spacing) {
            (Some(marks), _) => Ticks { major: marks.clone(), minor: Vec::new() },
            (None, Spacing::Linear) => ticks::linear(self.ends(), count),
            (None, Spacing::Log) => ticks::logarithmic(self.ends(), count),
            (None, Spacing::Time) => ticks::time(self.ends(), count),
        };
        let inside = |value: f64| (-1e-9..=1.0 + 1e-9).contains(&self.share(value));
        ticks.major.retain(|(value, _)| inside(*value));
        ticks.minor.retain(|&value| inside(value));
        ticks
    }
}

/// The least and the greatest of `values`.
pub(super) fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// Two fitted axes laid on the page.
pub(super) struct Frame {
    pub(super) area: Rect,
    pub(super) x: Axis,
    pub(super) y: Axis,
}

impl Frame {
    /// The pixel of a data point, if it has one.
    pub(super) fn place(&self, (x, y): Point) -> Option<Point> {
        (self.x.holds(x) && self.y.holds(y)).then(|| (self.across(x), self.up(y)))
    }

    pub(super) fn across(&self, x: f64) -> f64 {
        self.area.left + self.area.width * within_reach(self.x.share(x))
    }

    pub(super) fn up(&self, y: f64) -> f64 {
        self.area.bottom() - self.area.height * within_reach(self.y.share(y))
    }
}

/// Renderers drop shapes with huge coordinates. What a logarithm cannot place lies far below the axis.
fn within_reach(share: f64) -> f64 {
    if share.is_nan() { -100.0 } else { share.clamp(-100.0, 100.0) }
}
