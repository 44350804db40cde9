//! The part of a product that is drawn: one sweep, out to some range.

use std::ops::Range;

use splitrain_core::scan::{Geometry, Sweep, SweepMode};
use splitrain_core::{Flag, Product};

use super::quicklook;
use super::view::View;
use crate::toolkit::{
    Colour, ColourScale, DAY, Figure, Heights, Panel, Series, Timeline, dates, sweep_panel_from, utc,
};
use crate::{Error, Result};

/// A fixed beam's record that is longer than this many seconds gets wider panels.
const LONG_RECORD: f64 = 3.0 * 3600.0;

/// The part of a product that is drawn.
pub(super) struct Scope<'a> {
    pub(super) product: &'a Product,
    /// The product's, cut to the gates in view.
    pub(super) geometry: Geometry,
    pub(super) sweep: Sweep,
    /// Which sweep it is, where there are several.
    sweep_note: String,
    pub(super) heights: Heights,
    /// The ends of a fixed beam's time axis, where they do not follow its rays.
    ends: Option<(f64, f64)>,
    /// The stretches of that axis without a record.
    pub(super) outages: Vec<(f64, f64)>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(product: &'a Product, view: &View) -> Result<Self> {
        let mut geometry = product.geometry.clone();
        geometry.check().map_err(|error| Error::Absent(error.to_string()))?;
        let count = geometry.rays() * geometry.gates();
        let wind_flags = product.wind_quality.len();
        if product.quality.len() != count
            || (wind_flags != count && wind_flags != 0)
            || product.fields.iter().any(|(_, values)| values.len() != count)
        {
            return Err(Error::Absent(
                "the product's fields do not have one value for each ray and gate".into(),
            ));
        }
        let (sweep, sweep_note) = choose_sweep(product, view.sweep)?;
        if view.quicklook && !is_fixed(sweep.mode) {
            return Err(Error::Absent(
                "a quicklook is of a fixed beam, and this one scans; drop --quicklook".into(),
            ));
        }
        let max_range = view.max_range.or_else(|| view.quicklook.then(|| quicklook::furthest_range(product)));
        geometry.range.retain(|&range| max_range.is_none_or(|most| range <= most));
        if geometry.range.is_empty() {
            let first = product.geometry.range[0];
            return Err(Error::Absent(format!("no gate is that near: the first lies at {first} m")));
        }
        let heights = match (view.above_sea_level, product.constants.altitude) {
            (false, _) => Heights::AboveRadar,
            (true, Some(altitude)) => Heights::AboveSea(altitude),
            (true, None) => {
                return Err(Error::Absent("the product has no altitude; retrieve it with --altitude".into()));
            }
        };
        let mut scope =
            Self { product, geometry, sweep, sweep_note, heights, ends: None, outages: Vec::new() };
        if scope.is_fixed() {
            scope.ends = scope.ends_in(view);
            scope.outages = scope.find_outages();
        }
        Ok(scope)
    }

    fn ends_in(&self, view: &View) -> Option<(f64, f64)> {
        let midnight = |time: f64| (time / DAY).floor() * DAY;
        let (first, last) = self.span();
        let own = if view.quicklook { (midnight(first), midnight(last) + DAY) } else { (first, last) };
        let given = view.times.map(|(from, to)| {
            (if from.is_finite() { from } else { own.0 }, if to.is_finite() { to } else { own.1 })
        });
        given.filter(|(from, to)| from < to).or(view.quicklook.then_some(own))
    }

    fn find_outages(&self) -> Vec<(f64, f64)> {
        let gates = self.product.geometry.gates();
        let flags = &self.product.quality[flat(&self.sweep.rays, gates)];
        let is_missing = |ray: usize| {
            flags[ray * gates..][..gates].iter().all(|flags| flags & Flag::MissingData.bit() != 0)
        };
        Timeline::of(self.times()).gaps(self.ends, is_missing)
    }

    /// The times of the first ray and the last.
    fn span(&self) -> (f64, f64) {
        (self.times()[0], self.times()[self.times().len() - 1])
    }

    pub(super) fn name_and_dates(&self) -> String {
        let name = if self.product.instrument.is_empty() { "Radar" } else { &self.product.instrument };
        format!("{name}, {}", dates(self.span()))
    }

    pub(super) fn describe(&self) -> String {
        let Sweep { rays, mode, fixed_angle: angle } = &self.sweep;
        let time = utc(self.geometry.time[rays.start], "%Y-%m-%d %H:%M:%S UTC");
        let scan = match mode {
            SweepMode::Ppi => format!("PPI at {angle:.1}° elevation, {time}"),
            SweepMode::Sector => format!("Sector at {angle:.1}° elevation, {time}"),
            SweepMode::Rhi => format!("RHI at {angle:.1}° azimuth, {time}"),
            SweepMode::Vertical => format!("Vertical beam, from {time}"),
            SweepMode::Pointing if self.geometry.is_cycle() => {
                format!("A profiler's beams in turn, from {time}")
            }
            SweepMode::Pointing => {
                let azimuth = self.geometry.azimuth[rays.start];
                format!("Fixed beam at {angle:.1}° elevation and {azimuth:.1}° azimuth, from {time}")
            }
        };
        scan + &self.sweep_note
    }

    /// An empty figure with frames that suit the sweep, and so many columns of maps or of wide sections.
    pub(super) fn figure(&self, maps: usize, sections: usize) -> Figure {
        match self.sweep.mode {
            SweepMode::Ppi | SweepMode::Sector => Figure::new(maps).frame_size(270.0, 270.0),
            _ if self.is_fixed() && self.duration() > LONG_RECORD => {
                Figure::new(sections).frame_size(620.0, 190.0)
            }
            _ => Figure::new(sections).frame_size(440.0, 190.0),
        }
    }

    /// The product's flat index of a flat index of the cut geometry.
    pub(super) fn index(&self, cut: usize) -> usize {
        let gates = self.geometry.gates();
        cut / gates * self.product.geometry.gates() + cut % gates
    }

    pub(super) fn indices(&self) -> impl Iterator<Item = usize> {
        flat(&self.sweep.rays, self.geometry.gates()).map(|cut| self.index(cut))
    }

    /// The time of each ray of the sweep.
    pub(super) fn times(&self) -> &[f64] {
        &self.geometry.time[self.sweep.rays.clone()]
    }

    fn duration(&self) -> f64 {
        self.span().1 - self.span().0
    }

    /// The flags of the wind. A product of version 0.1.0 has one set for the drops and the wind.
    pub(super) fn wind_quality(&self) -> &'a [u16] {
        if self.product.wind_quality.is_empty() { &self.product.quality } else { &self.product.wind_quality }
    }

    /// A panel of the sweep. `gate` is asked for the product's flat indices, and answers as for `sweep_panel`.
    pub(super) fn panel(&self, scale: ColourScale, gate: impl Fn(usize) -> Option<f64>) -> Panel {
        let panel =
            sweep_panel_from(self.heights, &self.geometry, &self.sweep, scale, |cut| gate(self.index(cut)));
        let panel = self.ends.into_iter().fold(panel, Panel::limits_across);
        let panel = self.outages.iter().copied().fold(panel, Panel::hatch);
        self.melting_layer().into_iter().fold(panel, Panel::guide_curve)
    }

    /// Whether the panels show a melting layer.
    pub(super) fn shows_melting_layer(&self) -> bool {
        let layers = self.product.melting_layer.get(self.sweep.rays.clone()).unwrap_or_default();
        self.is_fixed() && Heights::suit(self.sweep.fixed_angle) && layers.iter().any(Option::is_some)
    }

    /// The base and the top against time, each as a black line on a white one, which shows on any colour.
    fn melting_layer(&self) -> Vec<Series> {
        if !self.shows_melting_layer() {
            return Vec::new();
        }
        let layers = &self.product.melting_layer[self.sweep.rays.clone()];
        let timeline = Timeline::of(self.times());
        let edge = |is_top: bool| {
            let (times, heights) = timeline.curve(self.times(), |ray| {
                layers[ray]
                    .map_or(f64::NAN, |layer| self.heights.km(if is_top { layer.top } else { layer.base }))
            });
            let line = Series::line(&times, &heights);
            [line.clone().colour(Colour::WHITE).width(1.9), line.colour(Colour::BLACK).width(0.9)]
        };
        [false, true].into_iter().flat_map(edge).collect()
    }

    pub(super) fn is_fixed(&self) -> bool {
        is_fixed(self.sweep.mode)
    }
}

fn flat(rays: &Range<usize>, gates: usize) -> Range<usize> {
    rays.start * gates..rays.end * gates
}

fn is_fixed(mode: SweepMode) -> bool {
    matches!(mode, SweepMode::Vertical | SweepMode::Pointing)
}

/// The sweep to draw, and words that say which it is where there are several.
fn choose_sweep(product: &Product, wanted: Option<usize>) -> Result<(Sweep, String)> {
    let sweeps = product.geometry.sweeps();
    let (first, last) = (&sweeps[0], sweeps.len() - 1);
    let is_same_beam = |sweep: &Sweep| {
        let turn = product.geometry.azimuth[sweep.rays.start] - product.geometry.azimuth[0];
        is_fixed(sweep.mode)
            && (sweep.fixed_angle - first.fixed_angle).abs() < 1.0
            && (sweep.mode == SweepMode::Vertical || turn.abs() < 1.0)
    };
    // Some profilers call every dwell a sweep.
    if wanted.is_none() && sweeps.iter().all(is_same_beam) {
        return Ok((Sweep { rays: 0..product.geometry.rays(), ..first.clone() }, String::new()));
    }
    let worth = |&index: &usize| {
        let flags = &product.quality[flat(&sweeps[index].rays, product.geometry.gates())];
        (flags.iter().filter(|&&flags| flags == 0).count(), flags.len())
    };
    let index = wanted.or_else(|| (0..=last).rev().max_by_key(worth)).unwrap_or(0);
    let sweep = sweeps.get(index).ok_or_else(|| {
        Error::Absent(format!("there is no sweep {index}: they are counted from 0, and the last is {last}"))
    })?;
    Ok((sweep.clone(), if last == 0 { String::new() } else { format!(" (sweep {index} of 0–{last})") }))
}
