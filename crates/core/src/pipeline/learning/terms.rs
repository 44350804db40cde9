//! The terms that make up the rain, the wind and the spectra's errors: how each is correlated from place to place,
//! and how strong it usually is (theory.md, equations 9, 10 and 14).

use nalgebra::{DMatrix, DVector, Vector2};

use super::cells::{CELL_LENGTH, CELL_WIDTH, Place};
use crate::estimate::gaussian::VariancePrior;
use crate::estimate::rain::Dictionary;
use crate::pipeline::setup::volume::DRIFT;

/// The rain of one kind extends over this distance, m: 20 minutes of a fixed beam.
const KIND_LENGTH: f64 = 12e3;
/// The usual steady change of the departure from one height to the next, which is slight unless something is amiss.
const HEIGHT_DEPARTURE: f64 = 0.1;
/// Gusts come in three sizes, m, whose strengths between them give any length.
const GUST_LENGTHS: [f64; 3] = [200.0, 600.0, 1800.0];
/// The usual size of each component of the wind at the antenna, m/s, and of its shear, 1/s. Both leave it nearly free.
const WIND: f64 = 15.0;
const SHEAR: f64 = 5e-3;
/// The usual departure of the wind's profile from a straight line, m/s, and the depth of its layers, m.
const LAYERING: f64 = 0.3;
const LAYER_DEPTH: f64 = 600.0;
/// The usual divergence, and each part of deformation, 1/s: between the synoptic scale and the mesoscale.
pub(crate) const USUAL_DIVERGENCE: f64 = 1.5e-4;
/// The usual mean vertical motion, m/s: a beam tilted by 0.4 degrees in 10 m/s shows as much.
pub(crate) const USUAL_LIFT: f64 = 0.07;
/// Those two and the lift are alike over this depth, m. They and the layers last this long, s.
const MESOSCALE_DEPTH: f64 = 3000.0;
const MESOSCALE_DURATION: f64 = 3600.0;
/// The spread of a term is the standard deviation of the logarithm of its variance. These are for a term that is as good
/// as fixed, for one that is seldom beyond a factor of two of its usual size, and for one that can be anything.
const FIXED: f64 = 0.01;
const VARIABLE: f64 = 1.0;
const OPEN: f64 = 2.0;
/// Gusts of all sizes are weak or strong together, from 0.1 to 1.5 m/s, and near a front divergence is strong along
/// with deformation. The terms of each family have this spread in common.
const FAMILY_SPREAD: f64 = 1.6;

/// One term, in the order of the arrays of this module.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Term {
    /// The departure in size that a wrong calibration feigns.
    Calibration,
    /// The departure of the rain's kind, and that kind's own change with reflectivity.
    Kind,
    Trend,
    /// Its steady change with height, as by evaporation, or by an error of the reflectivity at one range.
    Height,
    /// The departure of a shower, and of a patch of the size of a cell.
    Shower,
    Patch,
    /// The error of the spectra's evidence that rain of one kind shares, that which a shower shares, and a cell's own.
    KindError,
    ShowerError,
    CellError,
    /// The linear field of the wind: a horizontal wind with shear, its layers, and the rest.
    MeanWind,
    Layers,
    Divergence,
    Deformation,
    Lift,
    SmallGusts,
    MiddleGusts,
    LargeGusts,
    /// What stands out of the gusts, as the draught of a convective cell does.
    Draughts,
}

impl Term {
    pub const COUNT: usize = Self::Draughts as usize + 1;
    /// They come first.
    pub const RAIN: [Self; 6] =
        [Self::Calibration, Self::Kind, Self::Trend, Self::Height, Self::Shower, Self::Patch];
    pub const ERRORS: [Self; 3] = [Self::KindError, Self::ShowerError, Self::CellError];
    pub const LINEAR_WIND: [Self; 5] =
        [Self::MeanWind, Self::Layers, Self::Divergence, Self::Deformation, Self::Lift];
    pub const GUSTS: [Self; 3] = [Self::SmallGusts, Self::MiddleGusts, Self::LargeGusts];

    pub fn all() -> impl Iterator<Item = Self> {
        Self::RAIN
            .into_iter()
            .chain(Self::ERRORS)
            .chain(Self::LINEAR_WIND)
            .chain(Self::GUSTS)
            .chain([Self::Draughts])
    }

    /// For a term of the rain, 1 in each coordinate of the departure that it moves. An error of the reflectivity
    /// feigns a departure in size alone.
    pub fn reach(self) -> Vector2<f64> {
        if matches!(self, Self::Calibration | Self::Height) { Vector2::x() } else { Vector2::repeat(1.0) }
    }

    /// Its usual standard deviation, and its spread.
    fn strength(self, dictionary: &Dictionary) -> (f64, f64) {
        let constants = &dictionary.constants;
        match self {
            Self::Calibration => (dictionary.miscalibration.max(FIXED), OPEN),
            Self::Kind => (constants.kind_departure, constants.kind_spread),
            Self::Trend => (constants.trend_departure, constants.kind_spread),
            Self::Height => (HEIGHT_DEPARTURE, OPEN),
            Self::Shower => (constants.shower_departure, constants.rain_spread),
            Self::Patch => (constants.patch_departure, constants.rain_spread),
            Self::KindError => (constants.kind_error, constants.error_spread),
            Self::ShowerError => (constants.shower_error, constants.error_spread),
            Self::CellError => (constants.cell_error, constants.error_spread),
            Self::MeanWind => (WIND, FIXED),
            Self::Layers => (LAYERING, OPEN),
            Self::Divergence | Self::Deformation => (USUAL_DIVERGENCE, VARIABLE),
            Self::Lift => (USUAL_LIFT, VARIABLE),
            Self::SmallGusts | Self::MiddleGusts | Self::LargeGusts => (constants.gusts, VARIABLE),
            Self::Draughts => (1.0, FIXED),
        }
    }
}

/// The prior of every term's variance, and where the climb to the likeliest starts.
pub(super) fn variance_prior(dictionary: &Dictionary) -> (VariancePrior, DVector<f64>) {
    let terms: Vec<Term> = Term::all().collect();
    let strength = |index: usize| terms[index].strength(dictionary);
    let covariance = |row: usize, column: usize| {
        let families: [&[Term]; 2] = [&Term::GUSTS, &[Term::Divergence, Term::Deformation]];
        let are_kin =
            families.iter().any(|family| family.contains(&terms[row]) && family.contains(&terms[column]));
        f64::from(row == column) * strength(row).1.powi(2) + f64::from(are_kin) * FAMILY_SPREAD.powi(2)
    };
    let precision = DMatrix::from_fn(Term::COUNT, Term::COUNT, covariance).try_inverse();
    let mean = DVector::from_fn(Term::COUNT, |index, _| 2.0 * strength(index).0.ln());
    // The wind starts one spread above the usual, so that the spectra have the first word on the rain.
    let start = mean.map_with_location(|index, _, usual| {
        usual + f64::from(index > Term::MeanWind as usize) * strength(index).1
    });
    (VariancePrior { mean, precision: precision.expect("every spread is positive") }, start)
}

/// The correlations at distances whose `squares` are given in correlation lengths. Each falls like a Gaussian at first,
/// and has the longer tail of a mixture of scales.
#[inline(always)]
fn decay<const N: usize>(mut squares: [f64; N]) -> [f64; N] {
    for square in &mut squares {
        *square = (1.0 + 0.5 * *square).powi(-2);
    }
    squares
}

/// How the terms are correlated within one window.
#[derive(Clone, Copy)]
pub(super) struct Correlations {
    /// The window's mean reflectivity, about which the trend turns, dBZ.
    pub level: f64,
    /// The climate's, dB.
    pub reflectivity_sd: f64,
    pub shower_length: f64,
    pub reflectivity_span: f64,
}

impl Correlations {
    /// Each term's covariance between two places if its variance is 1. For the wind it is that along the two beams.
    #[inline(always)]
    pub fn between(self, a: &Place, b: &Place) -> [f64; Term::COUNT] {
        let in_rain = (a.in_rain - b.in_rain).norm_squared();
        // Rain that differs in reflectivity is the less alike in its departure too.
        let contrast = (a.reflectivity - b.reflectivity).powi(2) * self.reflectivity_span.powi(-2);
        let apart = a.in_air - b.in_air;
        let in_air = apart.norm_squared();
        let age = apart.w.powi(2) * (DRIFT * MESOSCALE_DURATION).powi(-2);
        let [kind, shower, patch, height, layer, mesoscale, small, middle, large] = decay([
            in_rain * KIND_LENGTH.powi(-2),
            in_rain * self.shower_length.powi(-2) + contrast,
            in_rain * CELL_WIDTH.powi(-2) + contrast,
            apart.z.powi(2) * CELL_LENGTH.powi(-2) + age,
            apart.z.powi(2) * LAYER_DEPTH.powi(-2) + age,
            apart.z.powi(2) * MESOSCALE_DEPTH.powi(-2) + age,
            in_air * GUST_LENGTHS[0].powi(-2),
            in_air * GUST_LENGTHS[1].powi(-2),
            in_air * GUST_LENGTHS[2].powi(-2),
        ]);
        let trend = kind * (a.reflectivity - self.level) * (b.reflectivity - self.level);
        // Weak and strong rain of one kind differ in form, and so does the error of their spectra.
        let kind_error = kind + trend * self.reflectivity_sd.powi(-2);

        let [one, other] = [&a.linear_wind, &b.linear_wind];
        let level = one.direction.xy().dot(&other.direction.xy());
        let upright = one.direction.z * other.direction.z;
        let mean_wind = level * (1.0 + (SHEAR / WIND).powi(2) * a.in_air.z * b.in_air.z);
        let divergence = one.per_divergence * other.per_divergence * mesoscale;
        let deformation = one.per_deformation.dot(&other.per_deformation) * mesoscale;
        let [layers, lift] = [level * layer, upright * mesoscale];
        let along_both = level + upright;
        let [small, middle, large] = [along_both * small, along_both * middle, along_both * large];
        [
            1.0,
            kind,
            trend,
            height,
            shower,
            patch,
            kind_error,
            shower,
            f64::from(in_rain == 0.0),
            mean_wind,
            layers,
            divergence,
            deformation,
            lift,
            small,
            middle,
            large,
            middle,
        ]
    }
}
