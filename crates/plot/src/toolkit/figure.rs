//! A grid of panels on a page.

use std::path::Path;

use super::canvas::{Anchor, Canvas, Rect, fitting_size, text_width};
use super::panel::Margins;
use super::{Panel, png, svg};
use crate::Result;

const BORDER: f64 = 6.0;
const CAPTION_SIZE: f64 = 11.0;
const CAPTION_LINE: f64 = 16.0;

/// The kinds of picture file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Pixels, at two to each of an SVG.
    Png,
    /// Text and lines that stay editable.
    Svg,
}

impl Format {
    /// The format that the extension of `path` names.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "png" => Some(Self::Png),
            "svg" => Some(Self::Svg),
            _ => None,
        }
    }
}

/// Panels in rows, with frames of one size. Where there are several, their titles are lettered.
pub struct Figure {
    columns: usize,
    frame_size: (f64, f64),
    title: String,
    caption: String,
    panels: Vec<Panel>,
    is_simulated: bool,
}

impl Figure {
    /// An empty figure whose rows hold `columns` panels.
    pub fn new(columns: usize) -> Self {
        let (title, caption) = Default::default();
        Self {
            columns: columns.max(1),
            frame_size: (340.0, 250.0),
            title,
            caption,
            panels: Vec::new(),
            is_simulated: false,
        }
    }

    /// Sets the size of each panel's frame, which is 340 by 250 otherwise.
    pub fn frame_size(self, width: f64, height: f64) -> Self {
        Self { frame_size: (width.round(), height.round()), ..self }
    }

    /// Makes the title say that the data are simulated, whatever title is given.
    pub fn simulated(self, is_simulated: bool) -> Self {
        Self { is_simulated, ..self }
    }

    /// Sets the line above the panels.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets small text under the panels. It is wrapped to their width, and at each line break.
    pub fn caption(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    /// Adds a panel.
    pub fn panel(self, panel: Panel) -> Self {
        self.panels([panel])
    }

    /// Adds panels, row by row.
    pub fn panels(mut self, panels: impl IntoIterator<Item = Panel>) -> Self {
        self.panels.extend(panels);
        self
    }

    /// The contents of a picture file.
    pub fn render(&self, format: Format) -> Result<Vec<u8>> {
        match format {
            Format::Png => {
                let mut canvas = Canvas::default();
                let (width, height) = self.draw(&mut canvas)?;
                png::file(&canvas, width, height)
            }
            Format::Svg => Ok(self.svg()?.into_bytes()),
        }
    }

    /// The figure as an SVG document.
    pub fn svg(&self) -> Result<String> {
        let mut canvas = Canvas::default();
        let (width, height) = self.draw(&mut canvas)?;
        svg::document(&canvas, width, height)
    }

    /// Lays out the panels and draws them. Returns the page's width and height.
    fn draw(&self, canvas: &mut Canvas) -> Result<(f64, f64)> {
        let (width, height) = self.frame_size;
        let mut frames: Vec<_> = self.panels.iter().map(|panel| panel.frame(width, height)).collect();
        let margins: Vec<_> =
            self.panels.iter().zip(&frames).map(|(panel, frame)| panel.margins(frame)).collect();
        // Frames start on whole pixels, so that an embedded image is not resampled.
        let most = |group: &[&Margins], side: fn(&Margins) -> f64| {
            group.iter().map(|margins| side(margins)).fold(0.0, f64::max).ceil()
        };
        let (mut lefts, mut right) = (Vec::new(), BORDER);
        for first in 0..self.columns.min(margins.len()) {
            let column: Vec<_> = margins[first..].iter().step_by(self.columns).collect();
            lefts.push(right + most(&column, |margins| margins.left));
            right = lefts[first] + width + most(&column, |margins| margins.right);
        }
        let title = match (self.is_simulated, self.title.as_str()) {
            (false, title) => title.to_owned(),
            (true, "") => "Simulated radar data".into(),
            (true, title) => format!("{title} (simulated)"),
        };
        let (mut tops, mut bottom) = (Vec::new(), if title.is_empty() { BORDER } else { 32.0 });
        for (index, row) in margins.chunks(self.columns).enumerate() {
            let row: Vec<_> = row.iter().collect();
            tops.push(bottom + most(&row, |margins| margins.top));
            bottom = tops[index] + height + most(&row, |margins| margins.bottom);
        }

        let page_width = right.max(width) + BORDER;
        let room = page_width - 4.0 * BORDER;
        canvas.text((0.5 * page_width, 19.0), Anchor::Middle, fitting_size(&title, 15.0, room), &title);
        for (k, (panel, frame)) in self.panels.iter().zip(&mut frames).enumerate() {
            frame.area = Rect { left: lefts[k % self.columns], top: tops[k / self.columns], width, height };
            let letter = ('a'..='z').nth(k).filter(|_| self.panels.len() > 1);
            panel.draw(canvas, frame, &letter.map_or(String::new(), |letter| format!("({letter}) ")))?;
        }
        for line in self.caption.lines().flat_map(|paragraph| wrap(paragraph, room)) {
            canvas.text((2.0 * BORDER, bottom + 0.5 * CAPTION_LINE), Anchor::Start, CAPTION_SIZE, &line);
            bottom += CAPTION_LINE;
        }
        Ok((page_width, bottom + BORDER))
    }
}

fn wrap(paragraph: &str, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split(' ') {
        match lines.last_mut() {
            Some(line) if text_width(&format!("{line} {word}"), CAPTION_SIZE) <= room => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}
