//! The horizontal wind against height.

use splitrain_core::{Product, WindLevel};

use crate::toolkit::{Axis, Colour, Dash, Figure, Legend, Marker, Panel, Series, utc};

/// More profiles than this would crowd out their panel with a legend.
const MOST_LABELS: usize = 24;

/// The wind profiles of every sweep that gave any, or `None` if none did.
pub fn wind_profile_figure(product: &Product) -> Option<Figure> {
    let profiles: Vec<_> =
        product.wind_profile.chunk_by(|a, b| a.sweep == b.sweep && a.height < b.height).collect();
    let is_one_sweep = product.wind_profile.is_sorted_by(|a, b| a.sweep == b.sweep);
    let time = utc(*product.geometry.time.first()?, "%Y-%m-%d %H:%M:%S UTC");
    let panel = |title: &str, axis: Axis| {
        Panel::new(axis, Axis::linear("Height above radar (km)").from(0.0)).title(title).legend(Legend::Below)
    };
    let velocity = || Axis::linear("m s^{−1}");
    let compass =
        Axis::linear("Degrees from north").limits(0.0, 360.0).ticks(&[0.0, 90.0, 180.0, 270.0, 360.0]);
    let mut components = panel("Components ± 1 s.d.", velocity()).vertical_line(0.0);
    let mut speed = panel("Speed", velocity().from(0.0));
    let mut direction = panel("Direction it blows from", compass);
    let mut rest = panel("Rest of the radial wind", velocity()).vertical_line(0.0);
    let mut gradients =
        panel("Divergence and deformation", Axis::linear("10^{−4} s^{−1}")).vertical_line(0.0);
    for (index, levels) in profiles.iter().enumerate() {
        let column = |value: &dyn Fn(&WindLevel) -> f64| levels.iter().map(value).collect::<Vec<_>>();
        let heights = column(&|level| level.height / 1e3);
        let curve = |value: &dyn Fn(&WindLevel) -> f64| Series::line(&column(value), &heights);
        let named = |series: Series, name: &str| if index == 0 { series.label(name) } else { series };
        let with_bars = |value: fn(&WindLevel) -> (f64, f64)| {
            let shifted = |sign: f64| column(&|level| value(level).0 + sign * value(level).1);
            curve(&|level| value(level).0).error_bars_across(&shifted(-1.0), &shifted(1.0))
        };
        components = components
            .series(
                named(with_bars(|level| (level.eastward, level.eastward_sd)), "eastward")
                    .colour(Colour::BLUE),
            )
            .series(
                named(with_bars(|level| (level.northward, level.northward_sd)), "northward")
                    .colour(Colour::RED),
            );
        let colour = if profiles.len() == 1 { Colour::BLACK } else { Colour::nth(index) };
        let speeds = curve(&|level| level.eastward.hypot(level.northward)).colour(colour);
        speed = speed.series(match profiles.len() {
            2..=MOST_LABELS if is_one_sweep => speeds.label(utc(levels[0].time, "%H:%M")),
            2..=MOST_LABELS => speeds.label(format!("sweep {}", levels[0].sweep)),
            _ => speeds,
        });
        let bearings =
            column(&|level| (-level.eastward).atan2(-level.northward).to_degrees().rem_euclid(360.0));
        direction = direction
            .series(Series::points(&bearings, &heights, Marker::Circle).marker_radius(2.6).colour(colour));
        rest = rest
            .series(named(curve(&|level| level.mean_radial_wind), "mean").colour(colour))
            .series(named(curve(&|level| level.scatter), "scatter").colour(colour).dash(Dash::Dashed));
        gradients = gradients
            .series(named(curve(&|level| 1e4 * level.divergence), "divergence").colour(Colour::GREEN))
            .series(
                named(curve(&|level| 1e4 * level.stretching_deformation), "stretching").colour(Colour::BLUE),
            )
            .series(named(curve(&|level| 1e4 * level.shearing_deformation), "shearing").colour(Colour::RED));
    }
    let figure = Figure::new(5)
        .frame_size(210.0, 300.0)
        .title(format!("Wind profile, {time}"))
        .simulated(product.simulated);
    (!profiles.is_empty()).then(|| figure.panels([components, speed, direction, rest, gradients]))
}
