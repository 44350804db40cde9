//! The stages of a retrieval, in their order.

use std::sync::Arc;

use super::estimate::Estimate;
use super::fitting::anchor::LocalPrior;
use super::fitting::stream::Stream;
use super::fitting::{drop_spectra, passes};
use super::learning::Learnt;
use super::output::assemble::{self, Results};
use super::path;
use super::plan::{Plan, Segment};
use super::quality::{mask, phase, plausibility};
use super::setup::air::AirTable;
use super::setup::settings::Settings;
use super::setup::thinning::Thinning;
use super::setup::views::Views;
use super::setup::volume::Volume;
use super::wind::{self, Vad};
use crate::scan::Samples;
use crate::{MeltingLayer, Method, Options, Prior, Product, Result, Scan, Wind};

/// The runs of gates that share a Doppler axis, or an error that names all that is wrong with the settings.
pub(super) fn segments(scan: &Scan, options: &Options, warnings: &mut Vec<String>) -> Result<Vec<Segment>> {
    scan.check()?;
    let mut segments = Vec::new();
    for (gates, scan) in scan.segments() {
        let mut own_warnings = Vec::new();
        let settings = Settings::new(&scan, options, &mut own_warnings)?;
        own_warnings.retain(|warning| !warnings.contains(warning));
        warnings.extend(own_warnings);
        segments.push(Segment { axis: settings.axis(&scan)?, scan, gates, settings });
    }
    scan.check_memory(options.drop_spectra == Some(true))?;
    Ok(segments)
}

/// A finished retrieval, with what is needed to fit any of its gates again.
pub(super) struct Finished<'a> {
    pub product: Product,
    pub plans: &'a [Plan<'a>],
    pub volume: &'a Volume<'a>,
    learnt: Option<&'a Learnt<'a>>,
}

impl Finished<'_> {
    /// The prior under which a gate was fitted.
    pub fn prior_at(&self, ray: usize, gate: usize) -> LocalPrior {
        self.learnt.map_or(LocalPrior::Unknown, |learnt| learnt.priors_of(ray)(gate))
    }
}

/// Retrieves `scan`, and returns what `finish` makes of that.
pub(super) fn run<T>(
    scan: &Scan,
    options: &Options,
    prior: &Prior,
    stream: &mut Stream,
    finish: impl FnOnce(Finished, &mut Stream) -> Result<T>,
) -> Result<T> {
    let mut warnings = Vec::new();
    let segments = segments(scan, options, &mut warnings)?;
    let settings = &segments[0].settings;
    let mut volume = Volume::new(&scan.geometry, &segments);
    let views = (settings.method == Method::Posterior)
        .then(|| Arc::new(Views::new(prior, settings, &scan.geometry.elevation)));
    let plan = |segment| Plan::new(segment, &volume, views.clone());
    let mut plans: Vec<Plan> = segments.iter().map(plan).collect::<Result<_>>()?;
    let thinning = Thinning::new(&volume);
    let mut thinned = volume.select(&thinning.rays, &thinning.gates);
    let surveyed_rays = if views.is_some() { thinning.rays.len() } else { 0 };
    stream.state.expect_rays(plans.len() * (surveyed_rays + scan.geometry.rays()));
    stream.clock.lap("plan");

    let mut learnt = None;
    let mut of_survey = None;
    if let Some(views) = &views {
        let mut survey = passes::survey(stream, &plans, &volume, &thinning, views.any())?;
        let melting_layers = classify_and_dealias(&thinned, &mut survey.estimates);
        of_survey = Some(Vad::of_sweeps(&thinned, &survey.estimates));
        if melting_layers.iter().any(Option::is_some) {
            thinned.air =
                Arc::new(AirTable::new(&volume.geometry, settings, &thinning.spread(&melting_layers)));
            volume.air = thinned.air.clone();
        }
        let losses = path::of_survey(&thinned, &mut survey.estimates);
        learnt = Some(Learnt::new(&volume, &thinning, views, survey, &losses));
        stream.clock.lap("learning");
    }

    let mut drop_spectra = drop_spectra::empty(&volume);
    let has_iq = matches!(scan.samples, Samples::Iq(_));
    let mut own_moments =
        vec![[f32::NAN; 3]; usize::from(has_iq) * scan.geometry.rays() * scan.geometry.gates()];
    let priors_of = |ray: usize| {
        let priors = learnt.as_ref().map(|learnt| learnt.priors_of(ray));
        move |gate: usize| priors.as_ref().map_or(LocalPrior::Unknown, |priors| priors(gate))
    };
    let mut estimates =
        passes::fit_all(stream, &plans, &volume, priors_of, &mut drop_spectra, &mut own_moments)?;
    stream.unload();
    plans.iter_mut().for_each(|plan| plan.estimator.forget());

    let melting_layer = classify_and_dealias(&volume, &mut estimates);
    let mut antenna_loss = Vec::new();
    if let Some(dictionary) = views.as_deref().map(Views::any) {
        if dictionary.is_calibrated {
            antenna_loss = path::correct(&volume, dictionary, &mut estimates, &mut warnings);
        }
        drop_spectra::scale(&mut drop_spectra, &estimates, dictionary);
        stream.clock.lap("path");
    }
    // A beam that stands still has no wind profile, and the survey has shown its mean motion.
    let is_needless = of_survey.is_some() && volume.geometry.is_fixed_beam() && !volume.geometry.is_cycle();
    let vads = if is_needless { Vec::new() } else { Vad::of_sweeps(&thinned, &thinning.apply(&estimates)) };
    let uses_wind = settings.wind == Wind::Profile;
    if uses_wind && learnt.is_none() {
        for (sweep, vad) in volume.sweeps.iter().zip(&vads) {
            vad.update(&volume, sweep, volume.part(sweep, &mut estimates));
        }
    }
    // The survey's winds owe nothing to what is assumed of the air.
    let constants: Vec<_> = of_survey.as_ref().unwrap_or(&vads).iter().flat_map(Vad::constants).collect();
    if !plausibility::check_amounts(&volume, &mut estimates, &mut warnings) {
        let assumes_wind = uses_wind && learnt.is_some();
        plausibility::check_mean_motion(&volume, &constants, assumes_wind, &mut estimates, &mut warnings);
    }
    warnings.extend(phase::doubt(&volume, &estimates, &melting_layer));
    if settings.method == Method::Paper {
        volume.sweeps.iter().for_each(|sweep| mask::apply(settings, volume.part(sweep, &mut estimates)));
    }
    stream.clock.lap("wind and flags");

    let levels = vads.iter().enumerate().flat_map(|(sweep, vad)| vad.levels(sweep));
    let results = Results {
        estimates,
        own_moments,
        wind_profile: levels.filter(|_| uses_wind).collect(),
        melting_layer,
        antenna_loss,
        drop_spectra: settings.drop_spectra.then_some(drop_spectra),
        warnings,
    };
    let product = assemble::product(&plans, &volume, options, results)?;
    stream.clock.lap("fields");
    finish(Finished { product, plans: &plans, volume: &volume, learnt: learnt.as_ref() }, stream)
}

/// Gives each gate its type and its alias, and returns the melting layer that each ray sees.
fn classify_and_dealias(volume: &Volume, estimates: &mut [Estimate]) -> Vec<Option<MeltingLayer>> {
    plausibility::flag_near_field(volume, estimates);
    wind::fold(volume, estimates);
    let melting_layer = phase::classify(volume, estimates);
    for sweep in &volume.sweeps {
        wind::dealias(volume, sweep, volume.part(sweep, estimates));
    }
    melting_layer
}
