//! One pair of axes and what is drawn on them.

use super::axis::{Frame, extent};
use super::canvas::{Anchor, Canvas, Dash, FONT_SIZE, Point, Rect, Stroke, fitting_size, text_width};
use super::ticks::Ticks;
use super::{Axis, Colour, Heat, Legend, Series, legend};
use crate::Result;

const TICK: f64 = 4.0;
const TICK_SIZE: f64 = 11.0;
/// The height of the tick labels and the caption under a frame.
const FOOT: f64 = 42.0;

/// What helps to read a panel without being data: it does not move the limits.
enum Guide {
    Level(f64),
    Upright(f64),
    Shade(f64, f64),
    Hatch(f64, f64),
    Curve(Series),
    Text(Point, String),
    Note(String),
}

/// The room that a panel needs around its frame.
#[derive(Debug, Clone, Copy)]
pub(super) struct Margins {
    pub(super) left: f64,
    pub(super) right: f64,
    pub(super) top: f64,
    pub(super) bottom: f64,
}

/// A pair of axes with at most one heat map, and any number of series over it.
pub struct Panel {
    x: Axis,
    y: Axis,
    title: String,
    heat: Option<Heat>,
    series: Vec<Series>,
    guides: Vec<Guide>,
    legend: Legend,
    is_to_scale: bool,
    colours_used: usize,
}

impl Panel {
    /// An empty panel.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self {
            x,
            y,
            title: String::new(),
            heat: None,
            series: Vec::new(),
            guides: Vec::new(),
            legend: Legend::Inside,
            is_to_scale: false,
            colours_used: 0,
        }
    }

    /// Sets the text above the frame.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Draws `series` over those added before it.
    pub fn series(mut self, mut series: Series) -> Self {
        if series.colour.is_none() {
            series.colour = Some(Colour::nth(self.colours_used));
            self.colours_used += 1;
        }
        self.series.push(series);
        self
    }

    /// Draws `heat` under everything else, with its colour bar. It alone then sets the open limits.
    pub fn heat(self, heat: Heat) -> Self {
        Self { heat: Some(heat), ..self }
    }

    /// Sets where the labelled series are listed.
    pub fn legend(self, legend: Legend) -> Self {
        Self { legend, ..self }
    }

    /// Widens one of two linear axes so that a unit is as long on both.
    pub fn equal_scales(self) -> Self {
        Self { is_to_scale: true, ..self }
    }

    /// Draws a dotted line across the panel at height `y`.
    pub fn horizontal_line(self, y: f64) -> Self {
        self.guide(Guide::Level(y))
    }

    /// Draws a dotted line up the panel at `x`.
    pub fn vertical_line(self, x: f64) -> Self {
        self.guide(Guide::Upright(x))
    }

    /// Shades the panel between two values of x.
    pub fn shade(self, from: f64, to: f64) -> Self {
        self.guide(Guide::Shade(from, to))
    }

    /// Hatches the panel between two values of x, where there are no data.
    pub(crate) fn hatch(self, (from, to): (f64, f64)) -> Self {
        self.guide(Guide::Hatch(from, to))
    }

    /// Fixes both limits of x.
    pub(crate) fn limits_across(self, (low, high): (f64, f64)) -> Self {
        Self { x: self.x.limits(low, high), ..self }
    }

    /// Draws a curve that neither moves the limits nor enters the legend.
    pub fn guide_curve(self, curve: Series) -> Self {
        self.guide(Guide::Curve(curve))
    }

    /// Writes small text centred just above a data point.
    pub fn text(self, x: f64, y: f64, text: impl Into<String>) -> Self {
        self.guide(Guide::Text((x, y), text.into()))
    }

    /// Writes `note` in the middle of the panel, to say why it is empty.
    pub fn note(self, note: impl Into<String>) -> Self {
        self.guide(Guide::Note(note.into()))
    }

    fn guide(mut self, guide: Guide) -> Self {
        self.guides.push(guide);
        self
    }

    /// The axes with their limits set, for a frame of the given size at the page's corner.
    pub(super) fn frame(&self, width: f64, height: f64) -> Frame {
        let (points, margin): (Vec<Point>, f64) = match &self.heat {
            Some(heat) => (heat.reach(), if self.is_to_scale { 0.015 } else { 0.0 }),
            None => (self.series.iter().flat_map(Series::reach).collect(), 0.045),
        };
        let fit = |axis: &Axis, part: fn(&Point) -> f64| {
            axis.fitted(extent(points.iter().map(part).filter(|&value| axis.holds(value))), margin)
        };
        let (mut x, mut y) = (fit(&self.x, |point| point.0), fit(&self.y, |point| point.1));
        if self.is_to_scale {
            let span = |axis: &Axis| axis.ends().1 - axis.ends().0;
            let per_pixel = (span(&x) / width).max(span(&y) / height);
            let widen = |axis: Axis, pixels: f64| {
                let ((low, high), extra) = (axis.ends(), 0.5 * (per_pixel * pixels - span(&axis)));
                axis.limits(low - extra, high + extra)
            };
            (x, y) = (widen(x, width), widen(y, height));
        }
        let x = match &self.heat {
            Some(heat) => x.dated(heat.middles()),
            None => x.dated(points.iter().map(|point| point.0)),
        };
        Frame { area: Rect { left: 0.0, top: 0.0, width, height }, x, y }
    }

    pub(super) fn margins(&self, frame: &Frame) -> Margins {
        let Rect { width, height, .. } = frame.area;
        let below =
            if self.legend == Legend::Below { legend::height_below(&self.series, width) } else { 0.0 };
        Margins {
            left: widest(&ticks_up(frame)) + 36.0,
            right: self.heat.as_ref().map_or(16.0, |heat| legend::bar_room(&heat.scale, height) + 8.0),
            top: if self.title.is_empty() { 10.0 } else { 28.0 },
            bottom: FOOT + 4.0 + below,
        }
    }

    /// Draws the panel, with `prefix` before its title.
    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &Frame, prefix: &str) -> Result<()> {
        let area = frame.area;
        let (across, up) = (ticks_across(frame), ticks_up(frame));
        canvas.clipped(area, |canvas| {
            match &self.heat {
                Some(heat) => heat.draw(canvas, frame)?,
                None => {
                    across.major.iter().for_each(|(x, _)| canvas.line(&upright(frame, *x), Stroke::GRID));
                    up.major.iter().for_each(|(y, _)| canvas.line(&level(frame, *y), Stroke::GRID));
                }
            }
            self.guides.iter().for_each(|guide| guide.draw(canvas, frame));
            self.series.iter().for_each(|series| series.draw(canvas, frame));
            Result::Ok(())
        })?;
        draw_axes(canvas, frame, &across, &up);
        if !self.title.is_empty() {
            let title = format!("{prefix}{}", self.title);
            let size = fitting_size(&title, 13.0, area.width + self.margins(frame).right - 8.0);
            canvas.text((area.left, area.top - 13.0), Anchor::Start, size, &title);
        }
        if let Some(heat) = &self.heat {
            legend::draw_bar(canvas, area, &heat.scale);
        }
        match self.legend {
            Legend::Inside => legend::draw_inside(canvas, frame, &self.series),
            Legend::Below => legend::draw_below(canvas, area, area.bottom() + FOOT, &self.series),
            Legend::Hidden => {}
        }
        Ok(())
    }
}

impl Guide {
    fn draw(&self, canvas: &mut Canvas, frame: &Frame) {
        let dotted = Stroke { colour: Colour::GREY, width: 1.1, dash: Dash::Dotted };
        match self {
            Self::Level(y) => canvas.line(&level(frame, *y), dotted),
            Self::Upright(x) => canvas.line(&upright(frame, *x), dotted),
            Self::Shade(from, to) => {
                let ([a, b], [c, d]) = (upright(frame, *from), upright(frame, *to));
                canvas.polygon(&[a, b, d, c], Colour::ORANGE, 0.18);
            }
            Self::Hatch(from, to) => draw_hatch(canvas, frame.across(*from), frame.across(*to), frame.area),
            Self::Curve(curve) => curve.draw(canvas, frame),
            Self::Text(point, text) => {
                if let Some((x, y)) = frame.place(*point) {
                    canvas.text((x, y - 11.0), Anchor::Middle, 10.0, text);
                }
            }
            Self::Note(note) => {
                let Rect { left, top, width, height } = frame.area;
                let (x, y, length) =
                    (left + 0.5 * width, top + 0.5 * height, text_width(note, FONT_SIZE) + 14.0);
                canvas.plate(Rect { left: x - 0.5 * length, top: y - 11.0, width: length, height: 22.0 });
                canvas.text((x, y), Anchor::Middle, FONT_SIZE, note);
            }
        }
    }
}

/// Slanted lines on a pale ground between two pixel columns of `area`.
fn draw_hatch(canvas: &mut Canvas, left: f64, right: f64, area: Rect) {
    const SPACING: f64 = 8.0;
    let bottom = area.bottom();
    canvas.polygon(
        &[(left, area.top), (right, area.top), (right, bottom), (left, bottom)],
        Colour(238, 232, 222),
        1.0,
    );
    let stroke = Stroke { colour: Colour(190, 180, 165), width: 0.6, dash: Dash::Solid };
    // A gap of a pixel or two shows by its colour alone.
    let lines = if right - left > 0.25 * SPACING {
        ((left - area.height) / SPACING).ceil() as i64..(right / SPACING).ceil() as i64
    } else {
        0..0
    };
    for foot in lines.map(|line| SPACING * line as f64) {
        let ends = [foot.max(left), (foot + area.height).min(right)];
        canvas.line(&ends.map(|x| (x, bottom - (x - foot))), stroke);
    }
}

fn level(frame: &Frame, y: f64) -> [Point; 2] {
    [(frame.area.left, frame.up(y)), (frame.area.right(), frame.up(y))]
}

fn upright(frame: &Frame, x: f64) -> [Point; 2] {
    [(frame.across(x), frame.area.top), (frame.across(x), frame.area.bottom())]
}

fn widest(ticks: &Ticks) -> f64 {
    ticks.major.iter().map(|(_, label)| text_width(label, TICK_SIZE)).fold(0.0, f64::max)
}

fn ticks_up(frame: &Frame) -> Ticks {
    frame.y.marks((frame.area.height / 28.0).max(4.0))
}

fn ticks_across(frame: &Frame) -> Ticks {
    let count = (frame.area.width / 34.0).clamp(4.0, 12.0);
    let room = widest(&frame.x.marks(count)) + 14.0;
    frame.x.marks(count.min(frame.area.width / room).max(2.0))
}

fn draw_axes(canvas: &mut Canvas, frame: &Frame, across: &Ticks, up: &Ticks) {
    let area = frame.area;
    canvas.outline(area, Stroke::FRAME);
    let lengths = |ticks: &Ticks| -> Vec<(f64, f64)> {
        let major = ticks.major.iter().map(|(value, _)| (*value, TICK));
        major.chain(ticks.minor.iter().map(|&value| (value, 0.5 * TICK))).collect()
    };
    for (x, length) in lengths(across) {
        canvas.line(&[area.bottom(), area.bottom() + length].map(|y| (frame.across(x), y)), Stroke::FRAME);
    }
    for (y, length) in lengths(up) {
        canvas.line(&[area.left, area.left - length].map(|x| (x, frame.up(y))), Stroke::FRAME);
    }
    for (x, label) in &across.major {
        canvas.text((frame.across(*x), area.bottom() + 13.0), Anchor::Middle, TICK_SIZE, label);
    }
    for (y, label) in &up.major {
        canvas.text((area.left - 7.0, frame.up(*y)), Anchor::End, TICK_SIZE, label);
    }
    let captions = [
        (&frame.x, (area.left + 0.5 * area.width, area.bottom() + 31.0), Anchor::Middle, area.width),
        (
            &frame.y,
            (area.left - widest(up) - 21.0, area.top + 0.5 * area.height),
            Anchor::Upward,
            area.height,
        ),
    ];
    for (axis, at, anchor, length) in captions {
        let caption = axis.caption();
        canvas.text(at, anchor, fitting_size(&caption, FONT_SIZE, length + 30.0), &caption);
    }
}
