//! How fast the fall kernel decays, and where the Gauss-Laguerre rule loses it: the paper's appendix A.

use std::f64::consts::{LN_2, PI};

use anyhow::Result;
use rayon::prelude::*;
use splitrain_core::model::laguerre::GaussLaguerre;
use splitrain_core::model::{ForwardModel, State};
use splitrain_core::physics::Gamma;
use splitrain_plot::study::{DecayStudy, Lifetimes};

use crate::numbers::grid;
use crate::point::Point;
use crate::report::{Contents, Rows, StudyReport};
use crate::text::{fixed, significant};

/// Gamma distributions with a D0 outside these mm are not rain, and are left blank.
const RAIN: std::ops::RangeInclusive<f64> = 0.3..=3.0;
/// The numbers of Gauss-Laguerre nodes that are tried.
const ORDERS: [usize; 13] = [4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256];

const NAME: &str = "decay";
const QUADRATURE: &str = "decay-quadrature";

pub(crate) fn contents() -> Contents {
    Contents { tables: vec![NAME, QUADRATURE], figures: vec![NAME] }
}

pub(crate) fn run(point: &Point) -> Result<StudyReport> {
    point.check()?;
    let eta = grid(-1.0, 10.0, 56);
    let lambda = grid(1.0, 15.0, 71);
    let cells: Vec<Gamma> = lambda
        .iter()
        .flat_map(|&lambda| eta.iter().map(move |&eta| Gamma { n0: 1.0, eta, lambda }))
        .collect();
    // The phase per lag of a fall speed of 1 m/s.
    let phase = PI / point.instrument.nyquist() * point.elevation.to_radians().sin();
    let proxy = |drops: &Gamma| {
        let lifetime = 2f64.sqrt() / (phase * drops.fall_width());
        Lifetimes { half_life: LN_2.sqrt() * lifetime, lifetime }
    };
    let is_rain = |drops: &&Gamma| RAIN.contains(&drops.median_volume_diameter());
    let longest = cells.iter().filter(is_rain).map(|drops| proxy(drops).lifetime).fold(0.0, f64::max);
    let model = point.model((3.0 * longest).clamp(16.0, 2048.0) as usize)?;
    let blank = Lifetimes { half_life: f64::NAN, lifetime: f64::NAN };
    let both = |drops: &Gamma| [numerical(&model, *drops), proxy(drops)];
    let lifetimes: Vec<_> =
        cells.par_iter().map(|drops| if is_rain(&drops) { both(drops) } else { [blank; 2] }).collect();
    let mut table =
        Rows::new("eta lambda median_volume_diameter half_life proxy_half_life lifetime proxy_lifetime");
    for (drops, [kernel, proxy]) in cells.iter().zip(&lifetimes).filter(|(drops, _)| is_rain(drops)) {
        let size = drops.median_volume_diameter();
        table.push(
            &[],
            &[
                drops.eta,
                drops.lambda,
                size,
                kernel.half_life,
                proxy.half_life,
                kernel.lifetime,
                proxy.lifetime,
            ],
        );
    }

    let drops = point.drops();
    let pulses = point.instrument.pulses();
    let exact = point.model(pulses)?.autocorrelation(&still(drops));
    let exact: Vec<_> = exact.iter().map(|value| value / exact[0].re).collect();
    let mut errors = Rows::new("order lag kernel_magnitude error");
    let mut quadrature = Vec::new();
    for order in ORDERS {
        let rule = GaussLaguerre::new(order, drops.eta + 6.0)?;
        let error = |lag: usize| (rule.fall_kernel(drops.lambda, phase * lag as f64) - exact[lag]).norm();
        (0..pulses)
            .for_each(|lag| errors.push(&[], &[order as f64, lag as f64, exact[lag].norm(), error(lag)]));
        quadrature.push((order, (0..pulses).map(error).collect::<Vec<_>>()));
    }

    let [kernel, gaussian] = both(&drops);
    let outliving = |sizes: std::ops::Range<f64>| {
        let chosen = cells
            .iter()
            .zip(&lifetimes)
            .filter(|(drops, _)| is_rain(drops) && sizes.contains(&drops.median_volume_diameter()));
        let ratios: Vec<f64> = chosen.map(|(_, pair)| pair[0].lifetime / pair[1].lifetime).collect();
        [f64::min, f64::max].map(|pick| fixed(ratios.iter().copied().fold(f64::NAN, pick), 2)).join(" to ")
    };
    let papers = quadrature.iter().find(|(order, _)| *order == 64).map_or(&[][..], |(_, errors)| errors);
    let summary = format!(
        "Lifetime at the operating point: {} lags, proxy {}; half-life {}, proxy {}\n\
         Lifetime over the proxy's: {} for D0 below 1 mm, {} from 1 to 2 mm, {} above\n\
         The longest lifetime is {} lags, in records of {pulses}\n\
         64 Gauss-Laguerre nodes err by less than 1e-4 up to lag {}, and by up to {} within the record\n",
        fixed(kernel.lifetime, 2),
        fixed(gaussian.lifetime, 2),
        fixed(kernel.half_life, 2),
        fixed(gaussian.half_life, 2),
        outliving(0.0..1.0),
        outliving(1.0..2.0),
        outliving(2.0..f64::MAX),
        fixed(lifetimes.iter().map(|pair| pair[0].lifetime).fold(f64::NAN, f64::max), 1),
        papers.iter().take_while(|&&error| error < 1e-4).count().saturating_sub(1),
        significant(papers.iter().copied().fold(0.0, f64::max), 2),
    );
    let caption = format!(
        "θ = {}°, V_{{a}} = {:.1} m s^{{−1}}. Blank: D_{{0}} outside {}–{} mm. The rule is tested at the dot.",
        point.elevation,
        point.instrument.nyquist(),
        RAIN.start(),
        RAIN.end()
    );
    let kernel = exact.iter().map(|value| value.norm()).collect();
    let study =
        DecayStudy { eta, lambda, lifetimes, point: (drops.eta, drops.lambda), kernel, quadrature, caption };
    Ok(StudyReport {
        tables: vec![(NAME, table.table()), (QUADRATURE, errors.table())],
        figures: vec![(NAME, study.figure())],
        summary,
        warnings: Vec::new(),
    })
}

/// Without wind, the autocorrelation is Z times the kernel.
fn still(drops: Gamma) -> State {
    State { radial_wind: 0.0, radial_wind_width: 0.0, drops }
}

fn numerical(model: &ForwardModel, drops: Gamma) -> Lifetimes {
    let kernel = model.autocorrelation(&still(drops));
    let decay = |lag: usize| (kernel[0].norm() / kernel[lag].norm()).ln();
    // Interpolated in the square of the lag, which is exact for a Gaussian.
    let lag_of = |level: f64| {
        (1..kernel.len()).find(|&lag| decay(lag) >= level).map_or(f64::NAN, |lag| {
            let share = (level - decay(lag - 1)) / (decay(lag) - decay(lag - 1));
            (((lag - 1).pow(2)) as f64 + share * (2 * lag - 1) as f64).sqrt()
        })
    };
    Lifetimes { half_life: lag_of(LN_2), lifetime: lag_of(1.0) }
}
