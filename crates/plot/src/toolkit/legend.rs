//! The keys to a panel: its legend and its colour bar.

use super::axis::Frame;
use super::canvas::{Anchor, Canvas, FONT_SIZE, Rect, Stroke, fitting_size, text_width};
use super::colour::Shading;
use super::{ColourScale, Series};

const SIZE: f64 = 11.0;
const ROW: f64 = 16.0;
const KEY: f64 = 24.0;
const BAR_GAP: f64 = 10.0;
const BAR_WIDTH: f64 = 12.0;

/// Where the labelled series of a panel are listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Legend {
    /// Inside the frame, where it hides least.
    Inside,
    /// Under the horizontal axis.
    Below,
    /// Nowhere.
    Hidden,
}

fn entries(series: &[Series]) -> impl Iterator<Item = (&Series, &str)> {
    series.iter().filter_map(|series| Some((series, series.label.as_deref()?)))
}

fn entry_width(label: &str) -> f64 {
    KEY + 16.0 + text_width(label, SIZE)
}

fn draw_entry(canvas: &mut Canvas, (series, label): (&Series, &str), left: f64, top: f64) {
    series.draw_key(canvas, (left + 5.0, top + 0.5 * ROW), KEY);
    canvas.text((left + KEY + 10.0, top + 0.5 * ROW), Anchor::Start, SIZE, label);
}

pub(super) fn draw_inside(canvas: &mut Canvas, frame: &Frame, series: &[Series]) {
    let Some(width) = entries(series).map(|(_, label)| entry_width(label)).reduce(f64::max) else { return };
    let height = ROW * entries(series).count() as f64 + 4.0;
    let covered: Vec<_> = series.iter().flat_map(|series| series.footprint(frame)).collect();
    let places =
        [(1.0, 0.0), (0.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.5, 0.0), (0.5, 1.0), (1.0, 0.5), (0.0, 0.5)];
    let boxes = places.map(|(across, down)| Rect {
        left: frame.area.left + 6.0 + across * (frame.area.width - width - 12.0),
        top: frame.area.top + 6.0 + down * (frame.area.height - height - 12.0),
        width,
        height,
    });
    let hidden = |area: &Rect| covered.iter().filter(|&&point| area.contains(point)).count();
    let area = boxes.into_iter().min_by_key(hidden).unwrap_or(boxes[0]);
    canvas.plate(area);
    canvas.outline(area, Stroke::GRID);
    for (row, entry) in entries(series).enumerate() {
        draw_entry(canvas, entry, area.left, area.top + 2.0 + ROW * row as f64);
    }
}

/// The offset of each entry when they are set in lines `width` long.
fn flow(series: &[Series], width: f64) -> Vec<(f64, f64)> {
    let (mut x, mut y) = (0.0, 0.0);
    let place = |(_, label)| {
        if x > 0.0 && x + entry_width(label) > width {
            (x, y) = (0.0, y + ROW);
        }
        x += entry_width(label);
        (x - entry_width(label), y)
    };
    entries(series).map(place).collect()
}

pub(super) fn height_below(series: &[Series], width: f64) -> f64 {
    flow(series, width).last().map_or(0.0, |(_, y)| y + ROW)
}

pub(super) fn draw_below(canvas: &mut Canvas, area: Rect, top: f64, series: &[Series]) {
    for (entry, (x, y)) in entries(series).zip(flow(series, area.width)) {
        draw_entry(canvas, entry, area.left + x, top + y);
    }
}

/// The labels of a colour bar `height` tall, each with its share of the way up.
fn bar_labels(scale: &ColourScale, height: f64) -> Vec<(f64, String)> {
    match &scale.0 {
        Shading::Continuous { axis, .. } => {
            let ticks = axis.marks((height / 32.0).max(4.0)).major;
            ticks.into_iter().map(|(value, label)| (axis.share(value), label)).collect()
        }
        Shading::Classes(classes) => {
            let middle = |k: usize| (k as f64 + 0.5) / classes.len() as f64;
            classes.iter().enumerate().map(|(k, (_, name))| (middle(k), name.clone())).collect()
        }
    }
}

/// The room that a colour bar takes to the right of its panel.
pub(super) fn bar_room(scale: &ColourScale, height: f64) -> f64 {
    let widest =
        bar_labels(scale, height).iter().map(|(_, label)| text_width(label, SIZE)).fold(0.0, f64::max);
    let has_caption = matches!(&scale.0, Shading::Continuous { axis, .. } if !axis.caption().is_empty());
    BAR_GAP + BAR_WIDTH + 6.0 + widest + if has_caption { 20.0 } else { 0.0 }
}

pub(super) fn draw_bar(canvas: &mut Canvas, panel: Rect, scale: &ColourScale) {
    let bar = Rect { left: panel.right() + BAR_GAP, width: BAR_WIDTH, ..panel };
    let colours: Vec<_> = match &scale.0 {
        Shading::Continuous { map, axis, overflows } => {
            let ends = [(bar.bottom(), 7.0, 0.0), (bar.top, -7.0, 1.0)];
            for (&(y, rise, share), _) in ends.iter().zip(overflows).filter(|(_, overflows)| **overflows) {
                let arrow = [(bar.left, y), (bar.left + 0.5 * BAR_WIDTH, y + rise), (bar.right(), y)];
                canvas.polygon(&arrow, map.at(share), 1.0);
                canvas.line(&arrow, Stroke::FRAME);
            }
            let at = (panel.right() + bar_room(scale, bar.height) - 8.0, bar.top + 0.5 * bar.height);
            let caption = axis.caption();
            canvas.text(at, Anchor::Upward, fitting_size(&caption, FONT_SIZE, bar.height + 20.0), &caption);
            (0..128).map(|k| map.at(f64::from(k) / 127.0)).collect()
        }
        Shading::Classes(classes) => classes.iter().map(|class| class.0).collect(),
    };
    let height = bar.height / colours.len() as f64;
    for (k, &colour) in colours.iter().enumerate() {
        canvas.tile(Rect { top: bar.bottom() - height * (k + 1) as f64, height, ..bar }, colour);
    }
    canvas.outline(bar, Stroke::FRAME);
    for (share, label) in bar_labels(scale, bar.height) {
        let y = bar.bottom() - share * bar.height;
        canvas.line(&[(bar.right(), y), (bar.right() + 3.0, y)], Stroke::FRAME);
        canvas.text((bar.right() + 6.0, y), Anchor::Start, SIZE, &label);
    }
}
