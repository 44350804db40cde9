//! Figures are drawn, and their pixels and text read back.

mod product;
mod toolkit;

use base64::Engine;
use roxmltree::{Document, Node};
use splitrain_plot::Figure;
use tiny_skia::Pixmap;

/// Every text of a figure, as an XML parser reads it.
fn texts(figure: &Figure) -> Vec<String> {
    let svg = figure.svg().unwrap();
    let content = |node: Node| node.descendants().filter(Node::is_text).filter_map(|n| n.text()).collect();
    Document::parse(&svg)
        .unwrap()
        .descendants()
        .filter(|node| node.has_tag_name("text"))
        .map(content)
        .collect()
}

fn says(figure: &Figure, words: &str) -> bool {
    texts(figure).iter().any(|text| text.contains(words))
}

/// The hue of a panel's field at shares of the way across and up its frame.
fn hue(figure: &Figure, panel: usize, across: f32, up: f32) -> &'static str {
    let svg = figure.svg().unwrap();
    let encoded = svg.split("base64,").nth(panel + 1).unwrap().split('"').next().unwrap();
    let image =
        Pixmap::decode_png(&base64::engine::general_purpose::STANDARD.decode(encoded).unwrap()).unwrap();
    let (x, y) = (across * image.width() as f32, (1.0 - up) * image.height() as f32);
    let pixel = image.pixel(x as u32, y as u32).unwrap();
    match pixel.red().cmp(&pixel.blue()) {
        _ if pixel.alpha() == 0 => "blank",
        std::cmp::Ordering::Greater => "red",
        std::cmp::Ordering::Less => "blue",
        std::cmp::Ordering::Equal => "grey",
    }
}
