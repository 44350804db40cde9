//! SVG elements, placed in pixels with y downward.

use base64::Engine;
use resvg::tiny_skia::Pixmap;

use super::Colour;
use crate::{Error, Result};

/// The size of labels and tick labels.
pub(super) const FONT_SIZE: f64 = 12.0;
/// The size of a subscript or superscript over that of its line.
const SCRIPT_SIZE: f64 = 0.72;

pub(super) type Point = (f64, f64);

#[derive(Debug, Clone, Copy)]
pub(super) struct Rect {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Rect {
    pub(super) fn right(self) -> f64 {
        self.left + self.width
    }

    pub(super) fn bottom(self) -> f64 {
        self.top + self.height
    }

    pub(super) fn contains(self, (x, y): Point) -> bool {
        (self.left..=self.right()).contains(&x) && (self.top..=self.bottom()).contains(&y)
    }

    fn attributes(self) -> String {
        let Self { left, top, width, height } = self;
        format!(r#"x="{left:.2}" y="{top:.2}" width="{width:.2}" height="{height:.2}""#)
    }
}

/// The pattern of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dash {
    /// Unbroken.
    Solid,
    /// Long strokes.
    Dashed,
    /// Short strokes.
    Dotted,
}

/// The symbol at a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Marker {
    /// A disc.
    Circle,
    /// Upright.
    Square,
    /// With its tip up.
    Triangle,
    /// A square on its corner.
    Diamond,
    /// A small point without an outline, for clouds of them.
    Dot,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Stroke {
    pub(super) colour: Colour,
    pub(super) width: f64,
    pub(super) dash: Dash,
}

impl Stroke {
    pub(super) const FRAME: Self = Self { colour: Colour::BLACK, width: 0.8, dash: Dash::Solid };
    pub(super) const GRID: Self = Self { colour: Colour(232, 232, 232), width: 0.6, dash: Dash::Solid };

    fn attributes(self) -> String {
        let pattern = match self.dash {
            Dash::Solid => "",
            Dash::Dashed => r#" stroke-dasharray="6 3.5""#,
            Dash::Dotted => r#" stroke-dasharray="1.5 2.5""#,
        };
        format!(r#"stroke="{}" stroke-width="{}"{pattern}"#, self.colour, self.width)
    }
}

/// Which part of a text lies at its position.
#[derive(Debug, Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle, of a text that reads upward.
    Upward,
}

#[derive(Default)]
pub(super) struct Canvas {
    body: String,
    clips: usize,
    /// For a PNG, the images that lie under the elements. An SVG holds its images among them.
    pub(super) underlay: Option<Vec<(Rect, Pixmap)>>,
}

impl Canvas {
    /// The SVG document. With an underlay it has neither images nor a background.
    pub(super) fn finish(&self, width: f64, height: f64) -> String {
        let background = match self.underlay {
            Some(_) => String::new(),
            None => format!("<rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n"),
        };
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\" \
             font-family=\"DejaVu Sans, Verdana, sans-serif\">\n{background}{}</svg>\n",
            self.body
        )
    }

    fn push(&mut self, element: String) {
        self.body += &element;
        self.body.push('\n');
    }

    /// Shows of what `draw` draws only the part inside `area`.
    pub(super) fn clipped<T>(&mut self, area: Rect, draw: impl FnOnce(&mut Self) -> T) -> T {
        self.clips += 1;
        let (id, area) = (self.clips, area.attributes());
        self.push(format!(r#"<clipPath id="c{id}"><rect {area}/></clipPath><g clip-path="url(#c{id})">"#));
        let result = draw(self);
        self.push("</g>".into());
        result
    }

    pub(super) fn line(&mut self, points: &[Point], stroke: Stroke) {
        self.push(format!(r#"<polyline points="{}" fill="none" {}/>"#, list(points), stroke.attributes()));
    }

    pub(super) fn polygon(&mut self, points: &[Point], fill: Colour, opacity: f64) {
        self.push(format!(r#"<polygon points="{}" fill="{fill}" fill-opacity="{opacity}"/>"#, list(points)));
    }

    /// A filled rectangle that leaves no seam against its neighbours.
    pub(super) fn tile(&mut self, area: Rect, fill: Colour) {
        self.push(format!(r#"<rect {} fill="{fill}" shape-rendering="crispEdges"/>"#, area.attributes()));
    }

    /// A nearly opaque white ground for text.
    pub(super) fn plate(&mut self, area: Rect) {
        self.push(format!(r##"<rect {} fill="#ffffff" fill-opacity="0.85"/>"##, area.attributes()));
    }

    pub(super) fn outline(&mut self, area: Rect, stroke: Stroke) {
        self.push(format!(r#"<rect {} fill="none" {}/>"#, area.attributes(), stroke.attributes()));
    }

    /// An image that covers `area`, where nothing has been drawn yet.
    pub(super) fn image(&mut self, area: Rect, pixels: Pixmap) -> Result<()> {
        if let Some(underlay) = &mut self.underlay {
            underlay.push((area, pixels));
            return Ok(());
        }
        let png = pixels.encode_png().map_err(|error| Error::Render(error.to_string()))?;
        self.push(format!(
            r#"<image {} preserveAspectRatio="none" image-rendering="optimizeSpeed" xlink:href="data:image/png;base64,{}"/>"#,
            area.attributes(),
            base64::engine::general_purpose::STANDARD.encode(png)
        ));
        Ok(())
    }

    pub(super) fn marker(&mut self, (x, y): Point, marker: Marker, radius: f64, fill: Colour, edge: Colour) {
        let paint = format!(r#"fill="{fill}" stroke="{edge}" stroke-width="0.9""#);
        let circle = |r: f64, paint: &str| format!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{r:.2}" {paint}/>"#);
        let polygon = |corners: &[Point]| {
            let points: Vec<_> = corners.iter().map(|(u, v)| (x + radius * u, y + radius * v)).collect();
            format!(r#"<polygon points="{}" {paint}/>"#, list(&points))
        };
        self.push(match marker {
            Marker::Circle => circle(radius, &paint),
            Marker::Dot => circle(0.4 * radius, &format!(r#"fill="{fill}""#)),
            Marker::Square => polygon(&[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)]),
            Marker::Triangle => polygon(&[(0.0, -1.25), (1.15, 0.85), (-1.15, 0.85)]),
            Marker::Diamond => polygon(&[(0.0, -1.25), (1.25, 0.0), (0.0, 1.25), (-1.25, 0.0)]),
        });
    }

    /// One line of text whose capitals are centred on the height of `(x, y)`.
    pub(super) fn text(&mut self, (x, y): Point, anchor: Anchor, size: f64, text: &str) {
        if text.is_empty() {
            return;
        }
        let (mut spans, mut level) = (String::new(), 0.0);
        for (run, shift) in runs(text) {
            let (run, step) = (escape(run), (shift - level) * size);
            let run_size = if shift == 0.0 { size } else { SCRIPT_SIZE * size };
            spans += &if shift == 0.0 && step == 0.0 {
                run
            } else {
                format!(r#"<tspan dy="{step:.2}" font-size="{run_size:.2}">{run}</tspan>"#)
            };
            level = shift;
        }
        let (name, turn) = match anchor {
            Anchor::Start => ("start", String::new()),
            Anchor::Middle => ("middle", String::new()),
            Anchor::End => ("end", String::new()),
            Anchor::Upward => ("middle", format!(r#" transform="rotate(-90 {x:.2} {y:.2})""#)),
        };
        let baseline = y + 0.36 * size;
        self.push(format!(
            r#"<text x="{x:.2}" y="{baseline:.2}" font-size="{size:.2}" text-anchor="{name}"{turn} xml:space="preserve">{spans}</text>"#
        ));
    }
}

fn list(points: &[Point]) -> String {
    points.iter().map(|(x, y)| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ")
}

/// The pieces of `text`, each with the drop of its baseline in ems.
fn runs(mut text: &str) -> Vec<(&str, f64)> {
    let mut runs = Vec::new();
    while let Some(start) = [text.find("_{"), text.find("^{")].into_iter().flatten().min()
        && let Some(length) = text[start..].find('}')
    {
        runs.push((&text[..start], 0.0));
        runs.push((
            &text[start + 2..start + length],
            if text[start..].starts_with('_') { 0.22 } else { -0.38 },
        ));
        text = &text[start + length + 1..];
    }
    runs.push((text, 0.0));
    runs.retain(|(run, _)| !run.is_empty());
    runs
}

fn escape(text: &str) -> String {
    // XML cannot hold these characters at all, escaped or not.
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// About how wide `text` is when set at `size`.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let ems = |character: char| match character {
        ' ' | '.' | ',' | ':' | ';' | '\'' | 'i' | 'j' | 'l' | 'I' | '/' => 0.31,
        'f' | 'r' | 't' | '(' | ')' | '-' => 0.39,
        'm' | 'w' | 'M' | 'W' | '%' | '−' | '+' | '=' | '±' | '×' => 0.88,
        'A'..='Z' => 0.69,
        '0'..='9' => 0.64,
        _ => 0.61,
    };
    let run_width = |(run, shift): (&str, f64)| {
        run.chars().map(ems).sum::<f64>() * if shift == 0.0 { 1.0 } else { SCRIPT_SIZE }
    };
    size * runs(text).into_iter().map(run_width).sum::<f64>()
}

/// `size`, or as much less as lets `text` fit in `room`.
pub(super) fn fitting_size(text: &str, size: f64, room: f64) -> f64 {
    size.min(size * room / text_width(text, size))
}
