//! The elements of a picture, placed in SVG pixels with y downward. `svg` and `png` turn them into files.

use tiny_skia::Pixmap;

use super::Colour;

/// The size of labels and tick labels.
pub(super) const FONT_SIZE: f64 = 12.0;
/// The size of a subscript or superscript over that of its line.
const SCRIPT_SIZE: f64 = 0.72;
/// The width of the line round a marker.
pub(super) const EDGE_WIDTH: f64 = 0.9;
/// The opacity of the ground under a note.
pub(super) const PLATE_OPACITY: f64 = 0.85;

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

impl Dash {
    /// The length of a stroke, and of the gap after it.
    pub(super) fn lengths(self) -> Option<[f32; 2]> {
        match self {
            Self::Solid => None,
            Self::Dashed => Some([6.0, 3.5]),
            Self::Dotted => Some([1.5, 2.5]),
        }
    }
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

/// A piece of a line of text, in one size.
pub(super) struct Run {
    pub(super) text: String,
    pub(super) size: f64,
    /// How far its baseline lies below the line's.
    pub(super) drop: f64,
}

pub(super) enum Element {
    /// Of the elements up to the next `EndClip`, only the part in this area shows.
    Clip(Rect),
    EndClip,
    Line {
        points: Vec<Point>,
        stroke: Stroke,
    },
    Polygon {
        points: Vec<Point>,
        fill: Colour,
        opacity: f64,
    },
    Tile {
        area: Rect,
        fill: Colour,
    },
    Plate(Rect),
    Outline {
        area: Rect,
        stroke: Stroke,
    },
    Image {
        area: Rect,
        pixels: Pixmap,
    },
    Disc {
        centre: Point,
        radius: f64,
        fill: Colour,
        edge: Option<Colour>,
    },
    Symbol {
        points: Vec<Point>,
        fill: Colour,
        edge: Colour,
    },
    /// `at` is what an upward text is turned about.
    Text {
        at: Point,
        baseline: f64,
        anchor: Anchor,
        size: f64,
        runs: Vec<Run>,
    },
}

/// Elements in the order in which they are painted.
#[derive(Default)]
pub(super) struct Canvas {
    pub(super) elements: Vec<Element>,
}

impl Canvas {
    /// Shows of what `draw` draws only the part inside `area`.
    pub(super) fn clipped<T>(&mut self, area: Rect, draw: impl FnOnce(&mut Self) -> T) -> T {
        self.elements.push(Element::Clip(area));
        let result = draw(self);
        self.elements.push(Element::EndClip);
        result
    }

    pub(super) fn line(&mut self, points: &[Point], stroke: Stroke) {
        self.elements.push(Element::Line { points: points.to_vec(), stroke });
    }

    pub(super) fn polygon(&mut self, points: &[Point], fill: Colour, opacity: f64) {
        self.elements.push(Element::Polygon { points: points.to_vec(), fill, opacity });
    }

    /// A filled rectangle that leaves no seam against its neighbours.
    pub(super) fn tile(&mut self, area: Rect, fill: Colour) {
        self.elements.push(Element::Tile { area, fill });
    }

    /// A nearly opaque white ground for text.
    pub(super) fn plate(&mut self, area: Rect) {
        self.elements.push(Element::Plate(area));
    }

    pub(super) fn outline(&mut self, area: Rect, stroke: Stroke) {
        self.elements.push(Element::Outline { area, stroke });
    }

    /// `pixels` must cover `area` at the density of a PNG.
    pub(super) fn image(&mut self, area: Rect, pixels: Pixmap) {
        self.elements.push(Element::Image { area, pixels });
    }

    pub(super) fn marker(
        &mut self,
        centre @ (x, y): Point,
        marker: Marker,
        radius: f64,
        fill: Colour,
        edge: Colour,
    ) {
        let symbol = |corners: &[Point]| {
            let points = corners.iter().map(|(u, v)| (x + radius * u, y + radius * v)).collect();
            Element::Symbol { points, fill, edge }
        };
        self.elements.push(match marker {
            Marker::Circle => Element::Disc { centre, radius, fill, edge: Some(edge) },
            Marker::Dot => Element::Disc { centre, radius: 0.4 * radius, fill, edge: None },
            Marker::Square => symbol(&[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)]),
            Marker::Triangle => symbol(&[(0.0, -1.25), (1.15, 0.85), (-1.15, 0.85)]),
            Marker::Diamond => symbol(&[(0.0, -1.25), (1.25, 0.0), (0.0, 1.25), (-1.25, 0.0)]),
        });
    }

    /// One line of text whose capitals are centred on the height of `at`.
    pub(super) fn text(&mut self, at: Point, anchor: Anchor, size: f64, text: &str) {
        /// Half the height of the font's capitals, in ems.
        const HALF_CAPITAL: f64 = 0.36;
        let run = |(text, shift): (&str, f64)| Run {
            // XML cannot hold these characters at all, escaped or not.
            text: text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " "),
            size: if shift == 0.0 { size } else { SCRIPT_SIZE * size },
            drop: shift * size,
        };
        if !text.is_empty() {
            let runs = runs(text).into_iter().map(run).collect();
            self.elements.push(Element::Text {
                at,
                baseline: at.1 + HALF_CAPITAL * size,
                anchor,
                size,
                runs,
            });
        }
    }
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
