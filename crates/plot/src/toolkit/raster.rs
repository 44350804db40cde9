//! Pixels: of a whole figure, and of a field too large to draw cell by cell.

use resvg::tiny_skia::{Color, ColorU8, Pixmap, PixmapPaint, Transform};
use resvg::usvg::{self, Font, FontData, FontKey, FontResolver};

use super::Colour;
use super::axis::extent;
use super::canvas::{Canvas, Point, Rect};
use crate::{Error, Result};

/// Image pixels to an SVG pixel. A figure 1100 wide then has 300 dots an inch across a journal's page.
pub(super) const DENSITY: f64 = 2.0;

/// Sets all text in the one embedded font, so that a picture is the same on every machine.
struct EmbeddedFont;

impl FontResolver for EmbeddedFont {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(dejavu::sans::regular(), 0))
    }
}

fn blank(width: f64, height: f64) -> Result<Pixmap> {
    Pixmap::new((DENSITY * width).round() as u32, (DENSITY * height).round() as u32)
        .ok_or_else(|| Error::Render(format!("no image can be {width} by {height} pixels")))
}

/// The PNG of a canvas with an underlay. Its images are copied here, which spares resvg's image decoders and their build time.
pub(super) fn png(canvas: &Canvas, width: f64, height: f64) -> Result<Vec<u8>> {
    let resolvers = usvg::Resolvers { font: &EmbeddedFont, ..Default::default() };
    let tree = usvg::Tree::from_str(&canvas.finish(width, height), &usvg::Options::default(), &resolvers)
        .map_err(|error| Error::Render(error.to_string()))?;
    let mut pixmap = blank(tree.size().width().into(), tree.size().height().into())?;
    pixmap.fill(Color::WHITE);
    for (area, image) in canvas.underlay.iter().flatten() {
        let [left, top] = [area.left, area.top].map(|edge| (DENSITY * edge).round() as i32);
        pixmap.draw_pixmap(left, top, image.as_ref(), &PixmapPaint::default(), Transform::identity(), None);
    }
    resvg::render(&tree, Transform::from_scale(DENSITY as f32, DENSITY as f32), &mut pixmap.as_mut());
    pixmap.encode_png().map_err(|error| Error::Render(error.to_string()))
}

/// A transparent image over one area of the page.
pub(super) struct Image {
    area: Rect,
    pixmap: Pixmap,
}

impl Image {
    pub(super) fn new(area: Rect) -> Result<Self> {
        Ok(Self { area, pixmap: blank(area.width, area.height)? })
    }

    /// Paints the pixels whose centres lie in a convex quadrilateral. Nothing is blended, so every
    /// pixel has the colour of one cell, and cells that share a side leave no seam.
    pub(super) fn fill(&mut self, corners: [Point; 4], Colour(red, green, blue): Colour) {
        let corners = corners.map(|(x, y)| (DENSITY * (x - self.area.left), DENSITY * (y - self.area.top)));
        let (width, height) = (self.pixmap.width() as usize, self.pixmap.height() as usize);
        let centres = |span: Option<(f64, f64)>, count: usize| {
            let index = |edge: f64| ((edge - 0.5).ceil() as usize).min(count);
            span.map_or(0..0, |(low, high)| index(low)..index(high))
        };
        let colour = ColorU8::from_rgba(red, green, blue, 255).premultiply();
        let pixels = self.pixmap.pixels_mut();
        for row in centres(extent(corners.iter().map(|corner| corner.1)), height) {
            let y = row as f64 + 0.5;
            let crossings = (0..4)
                .map(|k| (corners[k], corners[(k + 1) % 4]))
                .filter(|(a, b)| (a.1 <= y) != (b.1 <= y))
                .map(|(a, b)| a.0 + (y - a.1) / (b.1 - a.1) * (b.0 - a.0));
            pixels[row * width..][centres(extent(crossings), width)].fill(colour);
        }
    }

    pub(super) fn into_pixels(self) -> Pixmap {
        self.pixmap
    }
}
