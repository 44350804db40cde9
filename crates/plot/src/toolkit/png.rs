//! A canvas as a PNG. Its few kinds of element are painted here, since a renderer of SVG takes a fifth of the build.

use tiny_skia::{
    Color, FillRule, LineJoin, Mask, Paint, Path, PathBuilder, Pixmap, PixmapPaint, StrokeDash, Transform,
};

use super::canvas::{Anchor, Canvas, Dash, EDGE_WIDTH, Element, PLATE_OPACITY, Point, Rect, Stroke};
use super::colour::Colour;
use super::glyphs::Font;
use super::raster::{DENSITY, blank, encode};
use crate::Result;

pub(super) fn file(canvas: &Canvas, width: f64, height: f64) -> Result<Vec<u8>> {
    let mut page = Page { pixmap: blank(width, height)?, clip: None, font: Font::embedded()? };
    page.pixmap.fill(Color::WHITE);
    canvas.elements.iter().for_each(|element| page.paint(element));
    encode(&page.pixmap)
}

struct Page {
    pixmap: Pixmap,
    clip: Option<Mask>,
    font: Font,
}

impl Page {
    fn paint(&mut self, element: &Element) {
        match element {
            Element::Clip(area) => {
                self.clip = Mask::new(self.pixmap.width(), self.pixmap.height());
                if let (Some(mask), Some(path)) = (&mut self.clip, rectangle(area)) {
                    mask.fill_path(&path, FillRule::Winding, false, to_pixels());
                }
            }
            Element::EndClip => self.clip = None,
            Element::Line { points, stroke } => self.stroke(through(points).finish().as_ref(), *stroke),
            Element::Polygon { points, fill, opacity } => {
                self.fill(closed(points).as_ref(), &brush(*fill, *opacity))
            }
            Element::Tile { area, fill } => {
                self.fill(rectangle(area).as_ref(), &Paint { anti_alias: false, ..brush(*fill, 1.0) })
            }
            Element::Plate(area) => self.fill(rectangle(area).as_ref(), &brush(Colour::WHITE, PLATE_OPACITY)),
            Element::Outline { area, stroke } => self.stroke(rectangle(area).as_ref(), *stroke),
            Element::Image { area, pixels } => {
                let [left, top] = [area.left, area.top].map(|edge| (DENSITY * edge).round() as i32);
                self.pixmap.draw_pixmap(
                    left,
                    top,
                    pixels.as_ref(),
                    &PixmapPaint::default(),
                    Transform::identity(),
                    None,
                );
            }
            Element::Disc { centre: (x, y), radius, fill, edge } => {
                self.marker(PathBuilder::from_circle(*x as f32, *y as f32, *radius as f32), *fill, *edge)
            }
            Element::Symbol { points, fill, edge } => self.marker(closed(points), *fill, Some(*edge)),
            Element::Text { at: (x, y), baseline, anchor, runs, .. } => {
                let (outlines, width) = self.font.set(runs);
                let (x, y) = (*x as f32, *y as f32);
                let (lead, turn) = match anchor {
                    Anchor::Start => (0.0, 0.0),
                    Anchor::Middle => (0.5 * width, 0.0),
                    Anchor::End => (width, 0.0),
                    Anchor::Upward => (0.5 * width, -90.0),
                };
                let placing = Transform::from_rotate_at(turn, x, y).pre_translate(x - lead, *baseline as f32);
                self.fill(
                    outlines.and_then(|path| path.transform(placing)).as_ref(),
                    &brush(Colour::BLACK, 1.0),
                );
            }
        }
    }

    /// A shape without extent has no path, and paints nothing.
    fn fill(&mut self, path: Option<&Path>, paint: &Paint) {
        if let Some(path) = path {
            self.pixmap.fill_path(path, paint, FillRule::Winding, to_pixels(), self.clip.as_ref());
        }
    }

    fn stroke(&mut self, path: Option<&Path>, Stroke { colour, width, dash }: Stroke) {
        let dash = dash.lengths().and_then(|lengths| StrokeDash::new(lengths.into(), 0.0));
        let pen =
            tiny_skia::Stroke { width: width as f32, line_join: LineJoin::Round, dash, ..Default::default() };
        if let Some(path) = path {
            self.pixmap.stroke_path(path, &brush(colour, 1.0), &pen, to_pixels(), self.clip.as_ref());
        }
    }

    fn marker(&mut self, path: Option<Path>, fill: Colour, edge: Option<Colour>) {
        self.fill(path.as_ref(), &brush(fill, 1.0));
        if let Some(colour) = edge {
            self.stroke(path.as_ref(), Stroke { colour, width: EDGE_WIDTH, dash: Dash::Solid });
        }
    }
}

fn to_pixels() -> Transform {
    Transform::from_scale(DENSITY as f32, DENSITY as f32)
}

fn brush(Colour(red, green, blue): Colour, opacity: f64) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity).round() as u8);
    paint
}

fn through(points: &[Point]) -> PathBuilder {
    let mut path = PathBuilder::new();
    for &(x, y) in points {
        if path.is_empty() { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
    }
    path
}

fn closed(points: &[Point]) -> Option<Path> {
    let mut path = through(points);
    path.close();
    path.finish()
}

fn rectangle(area: &Rect) -> Option<Path> {
    closed(&[
        (area.left, area.top),
        (area.right(), area.top),
        (area.right(), area.bottom()),
        (area.left, area.bottom()),
    ])
}
