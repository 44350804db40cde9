//! Curves and points, with their error bars and bands.

use super::Colour;
use super::axis::Frame;
use super::canvas::{Canvas, Dash, Marker, Point, Stroke};

const BAND_OPACITY: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Spread {
    Band,
    Bars,
    BarsAcross,
}

/// A curve or a set of points. NaN breaks the line and leaves the point out.
#[derive(Debug, Clone)]
pub struct Series {
    pub(super) points: Vec<Point>,
    pub(super) label: Option<String>,
    pub(super) colour: Option<Colour>,
    dash: Option<Dash>,
    width: f64,
    marker: Option<Marker>,
    marker_radius: f64,
    spread: Spread,
    intervals: Vec<(f64, f64)>,
}

impl Series {
    /// A solid line, in the panel's next colour.
    pub fn line(x: &[f64], y: &[f64]) -> Self {
        Self {
            points: pairs(x, y),
            label: None,
            colour: None,
            dash: Some(Dash::Solid),
            width: 1.6,
            marker: None,
            marker_radius: 3.4,
            spread: Spread::Band,
            intervals: Vec::new(),
        }
    }

    /// Markers without a line.
    pub fn points(x: &[f64], y: &[f64], marker: Marker) -> Self {
        Self { dash: None, ..Self::line(x, y).marker(marker) }
    }

    /// Names the series in the legend.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// Sets the colour of the line, the markers and the band.
    pub fn colour(self, colour: Colour) -> Self {
        Self { colour: Some(colour), ..self }
    }

    /// Sets the pattern of the line.
    pub fn dash(self, dash: Dash) -> Self {
        Self { dash: Some(dash), ..self }
    }

    /// Sets the width of the line.
    pub fn width(self, width: f64) -> Self {
        Self { width, ..self }
    }

    /// Puts a marker at each point.
    pub fn marker(self, marker: Marker) -> Self {
        Self { marker: Some(marker), ..self }
    }

    /// Sets the size of the markers.
    pub fn marker_radius(self, marker_radius: f64) -> Self {
        Self { marker_radius, ..self }
    }

    /// Shades between the heights `low` and `high`.
    pub fn band(self, low: &[f64], high: &[f64]) -> Self {
        Self { spread: Spread::Band, intervals: pairs(low, high), ..self }
    }

    /// Draws a bar from the height `low` to `high` at each point.
    pub fn error_bars(self, low: &[f64], high: &[f64]) -> Self {
        Self { spread: Spread::Bars, ..self.band(low, high) }
    }

    /// Draws a level bar from `left` to `right` at each point.
    pub fn error_bars_across(self, left: &[f64], right: &[f64]) -> Self {
        Self { spread: Spread::BarsAcross, ..self.band(left, right) }
    }

    /// The two ends of each point's interval.
    fn interval_ends(&self) -> impl Iterator<Item = [Point; 2]> {
        self.points.iter().zip(&self.intervals).map(|(&(x, y), &(low, high))| match self.spread {
            Spread::BarsAcross => [(low, y), (high, y)],
            _ => [(x, low), (x, high)],
        })
    }

    /// Every point that the axes should make room for.
    pub(super) fn reach(&self) -> impl Iterator<Item = Point> {
        self.points.iter().copied().chain(self.interval_ends().flatten())
    }

    /// Pixels that the series covers, for keeping the legend clear of it.
    pub(super) fn footprint(&self, frame: &Frame) -> Vec<Point> {
        let mut covered: Vec<_> = self.reach().filter_map(|point| frame.place(point)).collect();
        for pair in self.points.windows(2).filter(|_| self.dash.is_some()) {
            if let (Some(a), Some(b)) = (frame.place(pair[0]), frame.place(pair[1])) {
                let steps = ((b.0 - a.0).hypot(b.1 - a.1) / 8.0).min(100.0) as u32;
                let shares = (1..steps).map(|k| f64::from(k) / f64::from(steps));
                covered.extend(shares.map(|t| (a.0 + t * (b.0 - a.0), a.1 + t * (b.1 - a.1))));
            }
        }
        covered
    }

    fn stroke(&self, dash: Dash, width: f64) -> Stroke {
        Stroke { colour: self.colour.unwrap_or(Colour::BLACK), width, dash }
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &Frame) {
        self.draw_spread(canvas, frame);
        let pixels: Vec<_> = self.points.iter().map(|&point| frame.place(point)).collect();
        for run in pixels.split(Option::is_none) {
            self.draw_run(canvas, &run.iter().flatten().copied().collect::<Vec<_>>());
        }
    }

    fn draw_run(&self, canvas: &mut Canvas, run: &[Point]) {
        if let (Some(dash), [_, _, ..]) = (self.dash, run) {
            canvas.line(run, self.stroke(dash, self.width));
        }
        // A point between two gaps would otherwise not show.
        if let Some(marker) = self.marker.or((run.len() == 1).then_some(Marker::Dot)) {
            run.iter().for_each(|&point| self.draw_marker(canvas, point, marker));
        }
    }

    fn draw_marker(&self, canvas: &mut Canvas, at: Point, marker: Marker) {
        let fill = self.colour.unwrap_or(Colour::BLACK);
        let edge = if fill == Colour::WHITE { Colour::BLACK } else { Colour::WHITE };
        canvas.marker(at, marker, self.marker_radius, fill, edge);
    }

    fn draw_spread(&self, canvas: &mut Canvas, frame: &Frame) {
        let stroke = self.stroke(Dash::Solid, 0.9);
        let pixels = |ends: [Point; 2]| {
            let is_known = ends.iter().all(|(x, y)| x.is_finite() && y.is_finite());
            is_known.then(|| ends.map(|(x, y)| (frame.across(x), frame.up(y))))
        };
        let intervals: Vec<_> = self.interval_ends().map(pixels).collect();
        if self.spread == Spread::Band {
            for run in intervals.split(Option::is_none).filter(|run| run.len() > 1) {
                let side = |k: usize| run.iter().flatten().map(move |ends| ends[k]);
                canvas.polygon(
                    &side(0).chain(side(1).rev()).collect::<Vec<_>>(),
                    stroke.colour,
                    BAND_OPACITY,
                );
            }
            return;
        }
        let (dx, dy) = if self.spread == Spread::Bars { (2.5, 0.0) } else { (0.0, 2.5) };
        for ends in intervals.into_iter().flatten() {
            canvas.line(&ends, stroke);
            ends.iter().for_each(|(x, y)| canvas.line(&[(x - dx, y - dy), (x + dx, y + dy)], stroke));
        }
    }

    /// A sample of the series, `length` long, for a legend.
    pub(super) fn draw_key(&self, canvas: &mut Canvas, (x, y): Point, length: f64) {
        if self.spread == Spread::Band && !self.intervals.is_empty() {
            let corners = [(x, y - 5.0), (x + length, y - 5.0), (x + length, y + 5.0), (x, y + 5.0)];
            canvas.polygon(&corners, self.colour.unwrap_or(Colour::BLACK), BAND_OPACITY);
        }
        if let Some(dash) = self.dash {
            canvas.line(&[(x, y), (x + length, y)], self.stroke(dash, self.width));
        }
        if let Some(marker) = self.marker {
            self.draw_marker(canvas, (x + 0.5 * length, y), marker);
        }
    }
}

fn pairs(first: &[f64], second: &[f64]) -> Vec<(f64, f64)> {
    first.iter().copied().zip(second.iter().copied()).collect()
}
