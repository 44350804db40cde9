//! The paper's fit figure: the likelihood around a fit, and the spectra that it was made to.

use splitrain_core::{Inspection, LikelihoodSlice};

use crate::spectrogram;
use crate::toolkit::{
    Axis, Cells, Colour, ColourMap, ColourScale, Dash, Figure, Heat, Legend, Marker, Panel, Series,
};

/// More spectra than this only darken the cloud.
const MOST_SPECTRA: usize = 200;

/// Three panels for each named fit. Several fits stand in columns, as in the paper.
pub fn fit_figure(fits: &[(String, Inspection)]) -> Figure {
    let slices =
        fits.iter().map(|(name, fit)| slice_panel(&fit.slice).title(format!("Likelihood at {name}")));
    let spectra = fits.iter().map(|(name, fit)| spectra_panel(fit).title(format!("Spectra at {name}")));
    let rays = fits.iter().map(|(_, fit)| spectrogram::panel(fit).title("Spectra along the beam"));
    Figure::new(if fits.len() > 1 { fits.len() } else { 3 })
        .frame_size(360.0, 280.0)
        .panels(slices.chain(spectra).chain(rays))
}

fn slice_panel(slice: &LikelihoodSlice) -> Panel {
    let panel = Panel::new(Axis::linear("Gamma shape η"), Axis::linear("Gamma slope Λ (mm^{−1})"));
    if !slice.relative.iter().any(|value| value.is_finite()) {
        return panel.note("No fit");
    }
    // The ridge is a few units high, and the slopes beside it fall by thousands.
    let squeezed = |relative: f64| -(1.0 - relative).log10();
    let marks = [("0", 0.0), ("−2", -2.0), ("−10", -10.0), ("−100", -100.0), ("−1000", -1000.0)];
    let depth = Axis::linear("Log-likelihood minus its maximum")
        .limits(squeezed(-1000.0), 0.0)
        .named_ticks(marks.map(|(label, relative)| (squeezed(relative), label.into())).into());
    let values: Vec<_> = slice.relative.iter().copied().map(squeezed).collect();
    let (shapes, slopes) = (Cells::centres(&slice.eta), Cells::centres(&slice.lambda));
    let fitted = Series::points(&[slice.fitted.0], &[slice.fitted.1], Marker::Circle).marker_radius(4.5);
    panel
        .heat(Heat::by_row(shapes, slopes, &values, ColourScale::new(ColourMap::Viridis, depth)))
        .series(fitted.colour(Colour::WHITE).label("gamma fit"))
        .legend(Legend::Below)
}

fn spectra_panel(fit: &Inspection) -> Panel {
    let decibels = |powers: &[f64]| powers.iter().map(|power| 10.0 * power.log10()).collect::<Vec<_>>();
    let curve = |powers: &[f64]| Series::line(&fit.velocity, &decibels(powers));
    let (mut across, mut up) =
        (Axis::linear("Doppler velocity (m s^{−1})"), Axis::linear("Power in a bin (dB)"));
    let &[first, second, .., last] = &fit.velocity[..] else {
        return Panel::new(across, up).note("No spectra");
    };
    let half_bin = 0.5 * (second - first);
    across = across.limits(first - half_bin, last + half_bin);
    // A periodogram has nulls of any depth, and so has the bin that mean removal empties.
    let kept = fit.mean.iter().zip(&fit.retained).filter(|(_, kept)| **kept).map(|(&power, _)| power);
    if let Some(least) = kept.chain([fit.noise]).filter(|&power| power > 0.0).reduce(f64::min) {
        let most = fit.mean.iter().chain(&fit.fit).copied().fold(least, f64::max);
        up = up.limits(10.0 * least.log10() - 12.0, 10.0 * most.log10() + 10.0);
    }
    let mut panel = Panel::new(across, up).legend(Legend::Below);
    let mut start = 0;
    for run in fit.retained.chunk_by(|a, b| a == b) {
        if let (false, Some(&[from, .., to] | &[from @ to])) =
            (run[0], fit.velocity.get(start..start + run.len()))
        {
            panel = panel.shade(from - half_bin, to + half_bin);
        }
        start += run.len();
    }
    let stride = fit.spectra.len().div_ceil(MOST_SPECTRA).max(1);
    for (index, spectrum) in fit.spectra.iter().step_by(stride).enumerate() {
        let series = curve(spectrum).colour(Colour::LIGHT_GREY).width(0.5);
        panel = panel.series(if index == 0 {
            series.label(format!("{} pooled", fit.spectra.len()))
        } else {
            series
        });
    }
    let noise = curve(&vec![fit.noise; fit.velocity.len()]).dash(Dash::Dotted).width(1.2);
    let curves = [
        ("mean", curve(&fit.mean).colour(Colour::BLACK), fit.mean.iter().any(|&power| power > 0.0)),
        (
            "fit",
            curve(&fit.fit).colour(Colour::RED).dash(Dash::Dashed),
            fit.fit.iter().any(|&power| power > 0.0),
        ),
        ("noise", noise.colour(Colour::BLUE), fit.noise > 0.0),
    ];
    curves
        .into_iter()
        .filter(|curve| curve.2)
        .fold(panel, |panel, (name, curve, _)| panel.series(curve.label(name)))
}
