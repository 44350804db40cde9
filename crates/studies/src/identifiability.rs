//! How weakly the data fix gamma shape and slope: the paper's section IV.

use anyhow::Result;
use rayon::prelude::*;
use splitrain_core::Likelihood;
use splitrain_core::estimate::ridge::{self, Crest, Observation};
use splitrain_core::model::State;
use splitrain_core::physics::Gamma;
use splitrain_plot::study::{IdentifiabilityStudy, Surface};

use crate::numbers::grid;
use crate::point::Point;
use crate::report::{Contents, Rows, StudyReport};
use crate::run::Run;
use crate::text::{aligned, fixed, significant};

/// By how much the assumed wind is wrong, m/s.
const OFFSET: f64 = 0.2;

const NAME: &str = "identifiability";
const SURFACES: &str = "identifiability-surfaces";

pub(crate) fn contents() -> Contents {
    Contents { tables: vec![NAME, SURFACES], figures: vec![NAME] }
}

pub(crate) fn run(point: &Point, run: &Run) -> Result<StudyReport> {
    point.check()?;
    let truth = point.state();
    let pulses = point.instrument.pulses();
    let model = point.model(pulses)?;
    let mut periodogram = point.periodograms(1, run.seed)?.1.remove(0);
    // The model's first bin is at zero velocity.
    periodogram.rotate_left(pulses / 2);
    let data = Observation {
        model: &model,
        periodogram: &periodogram,
        records: point.records as f64,
        noise: point.noise(),
    };
    let eta = grid((truth.drops.eta - 4.0).max(-2.5), truth.drops.eta + 10.0, 113);
    let lambda =
        [-5.5, 12.0].map(|step| truth.drops.lambda * (1.0 + step / (truth.drops.eta + 7.0)).max(0.1));
    // The ridge keeps lambda nearly in proportion to eta + 7.
    let lambda = grid(lambda[0], lambda[1], 141);
    let winds = [
        ("true_wind", "True wind".to_owned(), truth),
        (
            "width_offset",
            format!("σ_{{v}} + {OFFSET} m s^{{−1}}"),
            State { radial_wind_width: truth.radial_wind_width + OFFSET, ..truth },
        ),
        (
            "mean_offset",
            format!("μ_{{v}} + {OFFSET} m s^{{−1}}"),
            State { radial_wind: truth.radial_wind + OFFSET, ..truth },
        ),
    ];

    let mut results = Rows::new("case quantity value");
    let mut values = Rows::new("case eta lambda relative_log_likelihood");
    let mut rows = vec![["", "eta", "lambda", "D0", "V_T"].map(String::from).to_vec()];
    let mut record = |case: &str, drops: Gamma| {
        let found = [drops.eta, drops.lambda, drops.median_volume_diameter(), drops.fall_velocity()];
        for (name, value) in
            ["eta", "lambda", "median_volume_diameter", "fall_velocity"].into_iter().zip(found)
        {
            results.push(&[case, name], &[value]);
        }
        rows.push(std::iter::once(case.to_owned()).chain(found.map(|value| fixed(value, 3))).collect());
    };
    record("truth", truth.drops);
    let mut surfaces = Vec::new();
    let mut changes = Vec::new();
    let mut warnings = Vec::new();
    for (case, title, state) in winds {
        let crest: Vec<Crest> = eta.par_iter().map(|&eta| data.crest(&state, eta, &lambda)).collect();
        let top = data.summit(&state, &eta, &lambda);
        let cells: Vec<Gamma> = lambda
            .iter()
            .flat_map(|&lambda| eta.iter().map(move |&eta| Gamma { eta, lambda, ..state.drops }))
            .collect();
        let shortfall: Vec<f64> = cells
            .par_iter()
            .map(|&drops| top.log_likelihood - data.log_likelihood(&State { drops, ..state }))
            .collect();
        cells
            .iter()
            .zip(&shortfall)
            .for_each(|(cell, shortfall)| values.push(&[case], &[cell.eta, cell.lambda, -shortfall]));
        record(case, top.drops);
        let is_inside = |value: f64, axis: &[f64]| value > axis[1] && value < axis[axis.len() - 2];
        if !(is_inside(top.drops.eta, &eta) && is_inside(top.drops.lambda, &lambda)) {
            warnings.push(format!(
                "the optimum of {case} lies on the edge of the plotted plane; the ridge rises beyond it"
            ));
        }
        if changes.is_empty() {
            let quantities =
                |drops: Gamma| [drops.lambda, drops.median_volume_diameter(), drops.fall_velocity()];
            let change = |crest: &Crest| {
                [0, 1, 2].map(|k| 100.0 * (quantities(crest.drops)[k] / quantities(truth.drops)[k] - 1.0))
            };
            changes = crest.iter().map(change).collect();
        }
        let crest = crest.iter().map(|crest| top.log_likelihood - crest.log_likelihood).collect();
        surfaces.push(Surface { title, shortfall, optimum: (top.drops.eta, top.drops.lambda), crest });
    }

    let curvature = ridge::curvature(&point.bounds(Likelihood::Spectrum, true)?);
    let predicted = truth.drops.lambda / (truth.drops.eta + 7.0);
    for (rank, &value) in curvature.eigenvalues.iter().enumerate() {
        results.push(&["fisher", &format!("eigenvalue_{}", rank + 1)], &[value]);
    }
    for (name, value) in ["weak_eigenvalue", "strong_eigenvalue"].into_iter().zip(curvature.drop_eigenvalues)
    {
        results.push(&["fisher_eta_lambda", name], &[value]);
    }
    results.push(&["fisher_eta_lambda", "ridge_slope"], &[curvature.ridge_slope]);
    results.push(&["paper", "ridge_slope"], &[predicted]);
    let list =
        |values: &[f64]| values.iter().map(|&value| significant(value, 3)).collect::<Vec<_>>().join(", ");
    let summary = format!(
        "The optimum under each assumed wind\n{}Fisher eigenvalues: {}; of (eta, lambda) alone: {}\n\
         Ridge, d lambda / d eta: {:.3}; the paper's lambda / (eta + 7): {predicted:.3}\n",
        aligned(&rows, 1),
        list(&curvature.eigenvalues),
        list(&curvature.drop_eigenvalues),
        curvature.ridge_slope
    );
    let study = IdentifiabilityStudy {
        eta,
        lambda,
        surfaces,
        truth: (truth.drops.eta, truth.drops.lambda),
        ridge_slope: curvature.ridge_slope,
        eigenvalues: curvature.eigenvalues,
        changes,
        caption: format!("Simulated, one trial: {}, N_{{0}} known.", point.describe(None)),
    };
    Ok(StudyReport {
        tables: vec![(NAME, results.table()), (SURFACES, values.table())],
        figures: vec![(NAME, study.figure())],
        summary,
        warnings,
    })
}
