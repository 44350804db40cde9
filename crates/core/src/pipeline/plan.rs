//! What is worked out once for a run of gates that share a Doppler axis: for most radars, all of them.

use std::ops::Range;
use std::sync::Arc;

use super::setup::estimator::Estimator;
use super::setup::settings::Settings;
use super::setup::views::Views;
use super::setup::volume::Volume;
use super::spectra::front::Front;
use crate::signal::Axis;
use crate::signal::moments::PulsePair;
use crate::{Result, Scan};

/// Everything that those gates share.
pub(crate) struct Plan<'a> {
    /// Those gates alone. Gates are counted within it, unless it says otherwise.
    pub scan: &'a Scan,
    /// Where they lie among the gates of the whole scan.
    pub gates: Range<usize>,
    pub settings: &'a Settings,
    pub axis: Axis,
    pub front: Front<'a>,
    pub pulse_pair: PulsePair,
    pub estimator: Estimator,
    /// Bins that hold one independent value, for the window in use.
    pub bin_correlation: f64,
    /// What the window leaves of the first lag.
    pub first_lag: f32,
}

/// Such a run of gates, with its settings checked.
pub(crate) struct Segment {
    pub scan: Scan,
    pub gates: Range<usize>,
    pub settings: Settings,
    pub axis: Axis,
}

impl<'a> Plan<'a> {
    pub fn new(segment: &'a Segment, volume: &Volume, views: Option<Arc<Views>>) -> Result<Self> {
        let Segment { scan, gates, settings, axis } = segment;
        Ok(Self {
            scan,
            gates: gates.clone(),
            settings,
            axis: *axis,
            front: Front::new(scan, settings, *axis, &volume.sweeps)?,
            pulse_pair: PulsePair::new(*axis, settings.window),
            estimator: Estimator::new(volume, gates, *axis, views),
            bin_correlation: settings.window.bins_per_independent_value(axis.bins),
            first_lag: settings.window.lag_weights(axis.bins)[1] as f32,
        })
    }
}
