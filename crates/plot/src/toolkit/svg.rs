//! A canvas as an SVG document.

use base64::Engine;

use super::canvas::{Anchor, Canvas, EDGE_WIDTH, Element, PLATE_OPACITY, Point, Rect, Run, Stroke};
use super::colour::Colour;
use super::raster::encode;
use crate::Result;

pub(super) fn document(canvas: &Canvas, width: f64, height: f64) -> Result<String> {
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\" \
         font-family=\"DejaVu Sans, Verdana, sans-serif\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n"
    );
    let mut clips = 0;
    for element in &canvas.elements {
        clips += usize::from(matches!(element, Element::Clip(_)));
        svg += &tag(element, clips)?;
        svg.push('\n');
    }
    Ok(svg + "</svg>\n")
}

/// `clip` numbers the latest clip.
fn tag(element: &Element, clip: usize) -> Result<String> {
    Ok(match element {
        Element::Clip(area) => {
            format!(
                r#"<clipPath id="c{clip}"><rect {}/></clipPath><g clip-path="url(#c{clip})">"#,
                place(area)
            )
        }
        Element::EndClip => "</g>".into(),
        Element::Line { points, stroke } => {
            format!(r#"<polyline points="{}" fill="none" {}/>"#, list(points), pen(stroke))
        }
        Element::Polygon { points, fill, opacity } => {
            format!(r#"<polygon points="{}" fill="{fill}" fill-opacity="{opacity}"/>"#, list(points))
        }
        Element::Tile { area, fill } => {
            format!(r#"<rect {} fill="{fill}" shape-rendering="crispEdges"/>"#, place(area))
        }
        Element::Plate(area) => {
            format!(r##"<rect {} fill="#ffffff" fill-opacity="{PLATE_OPACITY}"/>"##, place(area))
        }
        Element::Outline { area, stroke } => {
            format!(r#"<rect {} fill="none" {}/>"#, place(area), pen(stroke))
        }
        Element::Image { area, pixels } => format!(
            r#"<image {} preserveAspectRatio="none" image-rendering="optimizeSpeed" xlink:href="data:image/png;base64,{}"/>"#,
            place(area),
            base64::engine::general_purpose::STANDARD.encode(encode(pixels)?)
        ),
        Element::Disc { centre: (x, y), radius, fill, edge } => {
            format!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}" {}/>"#, paint(*fill, *edge))
        }
        Element::Symbol { points, fill, edge } => {
            format!(r#"<polygon points="{}" {}/>"#, list(points), paint(*fill, Some(*edge)))
        }
        Element::Text { at: (x, y), baseline, anchor, size, runs } => {
            let (name, turn) = match anchor {
                Anchor::Start => ("start", String::new()),
                Anchor::Middle => ("middle", String::new()),
                Anchor::End => ("end", String::new()),
                Anchor::Upward => ("middle", format!(r#" transform="rotate(-90 {x:.2} {y:.2})""#)),
            };
            format!(
                r#"<text x="{x:.2}" y="{baseline:.2}" font-size="{size:.2}" text-anchor="{name}"{turn} xml:space="preserve">{}</text>"#,
                spans(runs)
            )
        }
    })
}

fn spans(runs: &[Run]) -> String {
    let mut spans = String::new();
    let mut level = 0.0;
    for Run { text, size, drop } in runs {
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let step = drop - level;
        spans += &if *drop == 0.0 && step == 0.0 {
            text
        } else {
            format!(r#"<tspan dy="{step:.2}" font-size="{size:.2}">{text}</tspan>"#)
        };
        level = *drop;
    }
    spans
}

fn place(Rect { left, top, width, height }: &Rect) -> String {
    format!(r#"x="{left:.2}" y="{top:.2}" width="{width:.2}" height="{height:.2}""#)
}

fn pen(stroke: &Stroke) -> String {
    let pattern = stroke.dash.lengths().map(|[on, off]| format!(r#" stroke-dasharray="{on} {off}""#));
    format!(r#"stroke="{}" stroke-width="{}"{}"#, stroke.colour, stroke.width, pattern.unwrap_or_default())
}

fn paint(fill: Colour, edge: Option<Colour>) -> String {
    let edge = edge.map(|edge| format!(r#" stroke="{edge}" stroke-width="{EDGE_WIDTH}""#));
    format!(r#"fill="{fill}"{}"#, edge.unwrap_or_default())
}

fn list(points: &[Point]) -> String {
    points.iter().map(|(x, y)| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ")
}
