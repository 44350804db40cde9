//! Text as outlines of the one embedded font, so that a PNG is the same on every machine.
//!
//! Letters are set one after another from left to right, with kerning. That serves Latin, Greek and Cyrillic;
//! scripts that join or reorder their letters need an SVG.

use skrifa::instance::{LocationRef, Size};
use skrifa::outline::OutlinePen;
use skrifa::raw::TableProvider;
use skrifa::raw::tables::kern::SubtableKind;
use skrifa::{FontRef, GlyphId, MetadataProvider};
use tiny_skia::{Path, PathBuilder};

use super::canvas::Run;
use crate::{Error, Result};

pub(super) struct Font(FontRef<'static>);

impl Font {
    pub(super) fn embedded() -> Result<Self> {
        FontRef::new(dejavu::sans::regular()).map(Self).map_err(|error| Error::Render(error.to_string()))
    }

    /// The outlines of a line that starts at the origin, unless it is blank, and its width.
    pub(super) fn set(&self, runs: &[Run]) -> (Option<Path>, f32) {
        let mut pen = Pen { path: PathBuilder::new(), left: 0.0, baseline: 0.0, scale: 1.0 };
        let units_per_em = self.0.metrics(Size::unscaled(), LocationRef::default()).units_per_em;
        let metrics = self.0.glyph_metrics(Size::unscaled(), LocationRef::default());
        let characters = self.0.charmap();
        let outlines = self.0.outline_glyphs();
        for run in runs {
            pen.scale = run.size as f32 / f32::from(units_per_em);
            pen.baseline = run.drop as f32;
            let mut previous = None;
            for glyph in
                run.text.chars().map(|character| characters.map(character).unwrap_or(GlyphId::NOTDEF))
            {
                pen.left +=
                    pen.scale * previous.and_then(|previous| self.kerning(previous, glyph)).unwrap_or(0.0);
                // A glyph that cannot be drawn stays blank.
                let _ = outlines.get(glyph).map(|outline| outline.draw(Size::unscaled(), &mut pen));
                pen.left += pen.scale * metrics.advance_width(glyph).unwrap_or(0.0);
                previous = Some(glyph);
            }
        }
        (pen.path.finish(), pen.left)
    }

    fn kerning(&self, left: GlyphId, right: GlyphId) -> Option<f32> {
        self.0.kern().ok()?.subtables().find_map(|table| match table.ok()?.kind().ok()? {
            SubtableKind::Format0(pairs) => Some(pairs.kerning(left, right)? as f32),
            _ => None,
        })
    }
}

/// Moves a glyph's outline from the font's units, with y upward, to its place in the line.
struct Pen {
    path: PathBuilder,
    left: f32,
    baseline: f32,
    scale: f32,
}

impl Pen {
    fn place(&self, x: f32, y: f32) -> (f32, f32) {
        (self.left + self.scale * x, self.baseline - self.scale * y)
    }
}

impl OutlinePen for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.place(x, y);
        self.path.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.place(x, y);
        self.path.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let (control, end) = (self.place(x1, y1), self.place(x, y));
        self.path.quad_to(control.0, control.1, end.0, end.1);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let (first, second, end) = (self.place(x1, y1), self.place(x2, y2), self.place(x, y));
        self.path.cubic_to(first.0, first.1, second.0, second.1, end.0, end.1);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
