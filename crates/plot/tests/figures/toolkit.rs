use splitrain_plot::Format;
use splitrain_plot::toolkit::{Axis, Cells, Colour, ColourMap, ColourScale, Figure, Heat, Panel, Series};
use tiny_skia::Pixmap;

use crate::{hue, says};

#[test]
fn users_text_stays_text() {
    let title = "</text><script>\"a\" & b\u{0}_{";
    assert!(says(&Figure::new(1).title(title), "</text><script>\"a\" & b _{"));
}

#[test]
fn the_font_has_greek_and_the_minus_sign() {
    let png = |title: &str| Figure::new(1).title(title).render(Format::Png).unwrap();
    let (blank, missing) = (png(" "), png("\u{4e2d}"));
    for glyph in ["η", "Λ", "−", "°", "±", "₀"] {
        assert!(png(glyph) != blank && png(glyph) != missing, "{glyph}");
    }
}

#[test]
fn awkward_values_give_a_sound_picture() {
    let cases: [&[f64]; 6] =
        [&[], &[0.0], &[3.0, 3.0], &[f64::NAN, f64::INFINITY], &[-1e300, 1e-300, 1e300], &[1.0, 1.0 + 1e-15]];
    for values in cases {
        for axis in [Axis::linear("a"), Axis::log("a"), Axis::time()] {
            let series = Series::line(values, values).error_bars(values, values).label("s");
            let scale = ColourScale::new(ColourMap::Diverging, axis.clone());
            let heat = Heat::by_row(Cells::centres(values), Cells::edges(values), values, scale);
            let panel = || Panel::new(axis.clone(), axis.clone());
            let figure =
                Figure::new(2).frame_size(60.0, 40.0).panels([panel().series(series), panel().heat(heat)]);
            assert!(figure.render(Format::Png).is_ok());
            let svg = figure.svg().unwrap();
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{values:?} on {axis:?}");
        }
    }
}

#[test]
fn a_heat_map_keeps_its_orientation_and_leaves_nan_blank() {
    let centres: Vec<f64> = (0..50).map(f64::from).collect();
    let value = |k: usize| match (k % 50 < 25, k / 50 < 25) {
        (true, true) => 1.0,
        (false, true) => -1.0,
        _ => f64::NAN,
    };
    let scale = ColourScale::new(ColourMap::Diverging, Axis::linear(""));
    let values: Vec<_> = (0..2500).map(value).collect();
    let heat = Heat::by_row(Cells::centres(&centres), Cells::centres(&centres), &values, scale);
    let figure = Figure::new(1).panel(Panel::new(Axis::linear("x"), Axis::linear("y")).heat(heat));
    let hues = [(0.2, 0.2), (0.8, 0.2), (0.2, 0.8)].map(|(x, y)| hue(&figure, 0, x, y));
    assert_eq!(hues, ["red", "blue", "blank"]);

    let page = Pixmap::decode_png(&figure.render(Format::Png).unwrap()).unwrap();
    let red = page.pixels().iter().filter(|pixel| pixel.red() > 90 && pixel.green() < 10).count();
    let quarter_of_frame = 340 * 250;
    assert!((quarter_of_frame * 95 / 100..quarter_of_frame * 105 / 100).contains(&red), "{red}");
}

/// The left, right, top and bottom of the pixels of a figure's PNG that `is_ink`, in SVG pixels.
fn ink(figure: &Figure, is_ink: fn(u8, u8, u8) -> bool) -> [f64; 4] {
    let page = Pixmap::decode_png(&figure.render(Format::Png).unwrap()).unwrap();
    let width = page.width() as usize;
    let inked = || {
        page.pixels().iter().enumerate().filter(|(_, pixel)| is_ink(pixel.red(), pixel.green(), pixel.blue()))
    };
    let (across, down) = (|| inked().map(|(at, _)| at % width), || inked().map(|(at, _)| at / width));
    [across().min(), across().max(), down().min(), down().max()].map(|pixel| pixel.unwrap() as f64 / 2.0)
}

#[test]
fn a_title_is_centred_in_a_png_and_as_high_as_the_fonts_capitals() {
    let [left, right, top, bottom] = ink(&Figure::new(1).title("HHHH"), |red, _, _| red < 128);
    // The page is 346 wide. DejaVu Sans's H advances 0.752 em and is 0.729 em high, and the title is set at 15.
    assert!(
        (0.5 * (left + right) - 173.0).abs() < 0.6 && (right - left - 42.0).abs() < 1.0,
        "{left} {right}"
    );
    assert!((bottom - top - 10.9).abs() < 0.7 && (0.5 * (top + bottom) - 19.0).abs() < 0.6, "{top} {bottom}");
}

#[test]
fn a_curve_ends_at_its_frame_in_a_png() {
    let axis = || Axis::linear("").limits(0.0, 1.0);
    let curve = Series::line(&[-5.0, 5.0], &[0.5, 0.5]).colour(Colour(255, 0, 0)).width(4.0);
    let [left, right, top, bottom] =
        ink(&Figure::new(1).panel(Panel::new(axis(), axis()).series(curve)), |red, green, _| {
            red > 200 && green < 100
        });
    assert!(
        (right - left - 340.0).abs() < 2.0 && (bottom - top - 4.0).abs() < 1.0,
        "{left} {right} {top} {bottom}"
    );
}
