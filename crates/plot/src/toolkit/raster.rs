//! Pixels, and the image of a field too large to draw cell by cell.

use tiny_skia::{ColorU8, Pixmap};

use super::Colour;
use super::axis::extent;
use super::canvas::{Point, Rect};
use crate::{Error, Result};

/// Image pixels to an SVG pixel. A figure 1100 wide then has 300 dots an inch across a journal's page.
pub(super) const DENSITY: f64 = 2.0;

pub(super) fn blank(width: f64, height: f64) -> Result<Pixmap> {
    Pixmap::new((DENSITY * width).round() as u32, (DENSITY * height).round() as u32)
        .ok_or_else(|| Error::Render(format!("no image can be {width} by {height} pixels")))
}

pub(super) fn encode(pixmap: &Pixmap) -> Result<Vec<u8>> {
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
