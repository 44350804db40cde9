//! Drop populations, cut into narrow size classes.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::physics::{
    ATLAS_DEFICIT, ATLAS_RATE, DropScattering, DropSpectra, Gamma, Polarisation, Scattering,
    USUAL_TEMPERATURE,
};
use crate::{Error, Result};

/// A gamma distribution is followed up to this diameter in mm, far enough for its closed forms to hold.
const LARGEST_GAMMA_DROP: f64 = 16.0;
/// The widest size class, mm.
const WIDEST_CLASS: f64 = 0.4;
/// The step in fall speed for integrals alone, m/s, which makes them good to 1e-4.
const BULK_SPEED_STEP: f64 = 0.1;
/// Decibels per km from an extinction of 1 mm^2 per m^3.
const DECIBELS_PER_KM: f64 = 1e-2 * std::f64::consts::LOG10_E;

/// The drops in one gate.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Drops {
    /// A gamma distribution.
    Gamma(Gamma),
    /// A row of one of the caller's tables, constant within each of its size classes.
    Measured {
        /// The table's index.
        table: usize,
        /// The row's index.
        row: usize,
    },
    /// That row, mixed with a `share` of the next.
    Blend {
        /// The table's index.
        table: usize,
        /// The row's index.
        row: usize,
        /// From 0 to 1.
        share: f64,
    },
}

/// The integrals of a drop population, with fall speeds at sea level.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Bulk {
    /// Equivalent reflectivity, mm^6 m^-3.
    pub reflectivity: f64,
    /// Mean fall speed weighted by backscatter, m/s.
    pub fall_velocity: f64,
    /// Standard deviation of the fall speeds, weighted likewise, m/s.
    pub fall_width: f64,
    /// D0, mm.
    pub median_volume_diameter: f64,
    /// Dm, mm.
    pub mass_weighted_diameter: f64,
    /// mm/h.
    pub rain_rate: f64,
    /// g/m^3.
    pub liquid_water_content: f64,
    /// Nw, m^-3 mm^-1.
    pub normalized_intercept: f64,
    /// One way, dB/km.
    pub specific_attenuation: f64,
}

impl Bulk {
    /// Of `factor` times as many drops.
    pub(super) fn times(self, factor: f64) -> Self {
        Self {
            reflectivity: factor * self.reflectivity,
            rain_rate: factor * self.rain_rate,
            liquid_water_content: factor * self.liquid_water_content,
            normalized_intercept: factor * self.normalized_intercept,
            specific_attenuation: factor * self.specific_attenuation,
            ..self
        }
    }

    /// The integrals of every row of `table`, as a radar at `frequency` Hz sees them.
    pub fn of_rows(table: &DropSpectra, frequency: f64, scattering: Scattering) -> Result<Vec<Self>> {
        Self::seen(table, DropScattering::new(scattering, frequency, USUAL_TEMPERATURE, None), 90.0)
    }

    /// The same for oblate drops at measured speeds, from the zenith.
    #[doc(hidden)]
    pub fn of_oblate_rows(table: &DropSpectra, frequency: f64) -> Result<Vec<Self>> {
        let spheres = DropScattering::new(Scattering::Mie, frequency, USUAL_TEMPERATURE, None);
        Self::seen(table, spheres.flattened(Polarisation::Horizontal), 90.0)
    }

    pub(crate) fn seen(table: &DropSpectra, scattering: DropScattering, elevation: f64) -> Result<Vec<Self>> {
        let catalogue = Catalogue::new(vec![table.clone()], scattering, elevation, BULK_SPEED_STEP)?;
        Ok((0..table.rows.len()).map(|row| catalogue.bulk(Drops::Measured { table: 0, row })).collect())
    }
}

/// Drops of one diameter, standing for those of a narrow class.
pub(super) struct Size {
    /// mm.
    diameter: f64,
    log_diameter: f64,
    /// The width of the narrow class, mm.
    width: f64,
    /// The table's class that holds it.
    class: usize,
    /// At sea level, m/s.
    pub(super) speed: f64,
    /// Of one drop, mm^6.
    pub(super) reflectivity: f64,
    /// Of one drop, mm^2.
    extinction: f64,
}

/// The sizes of gamma rain and of each table, with what one drop of each does.
pub(super) struct Catalogue {
    gamma: Vec<Size>,
    tables: Vec<(DropSpectra, Vec<Size>)>,
}

impl Catalogue {
    /// Neighbouring sizes differ by about `speed_step` m/s in fall speed, or less. Oblate drops are seen from `elevation`.
    pub(super) fn new(
        tables: Vec<DropSpectra>,
        scattering: DropScattering,
        elevation: f64,
        speed_step: f64,
    ) -> Result<Self> {
        let cut = |class: usize, mut low: f64, high: f64| {
            let mut sizes = Vec::new();
            while high - low > 1e-9 {
                let slope = ATLAS_DEFICIT * ATLAS_RATE * (-ATLAS_RATE * low).exp();
                let width = (2.0 * speed_step / slope).min(WIDEST_CLASS).min(high - low);
                // The two-point Gauss rule.
                for side in [-1.0, 1.0] {
                    let diameter = low + 0.5 * width * (1.0 + side / 3f64.sqrt());
                    sizes.push((diameter, 0.5 * width));
                }
                low += width;
            }
            let size = |(diameter, width): (f64, f64)| {
                let echo = scattering.echoes(diameter, &[elevation])[0];
                Size {
                    diameter,
                    log_diameter: diameter.ln(),
                    width,
                    class,
                    speed: scattering.fall_speed(diameter),
                    reflectivity: echo.reflectivity,
                    extinction: echo.extinction,
                }
            };
            sizes.into_par_iter().map(size).collect::<Vec<_>>()
        };
        let with_sizes = |table: DropSpectra| {
            check(&table)?;
            let classes = table.centres.iter().zip(&table.widths).enumerate();
            let sizes = classes
                .filter(|(class, _)| table.rows.iter().any(|row| row[*class] > 0.0))
                .flat_map(|(class, (centre, width))| {
                    cut(class, (centre - 0.5 * width).max(0.0), centre + 0.5 * width)
                })
                .collect();
            Ok((table, sizes))
        };
        Ok(Self {
            gamma: cut(0, 0.0, LARGEST_GAMMA_DROP),
            tables: tables.into_iter().map(with_sizes).collect::<Result<_>>()?,
        })
    }

    /// Calls `visit` with each size and its number of drops per m^3.
    pub(super) fn for_each(&self, drops: Drops, mut visit: impl FnMut(&Size, f64)) {
        let (table, row, share) = match drops {
            Drops::Gamma(Gamma { n0, eta, lambda }) => {
                for size in &self.gamma {
                    visit(size, n0 * (eta * size.log_diameter - lambda * size.diameter).exp() * size.width);
                }
                return;
            }
            Drops::Measured { table, row } => (table, row, 0.0),
            Drops::Blend { table, row, share } => (table, row, share),
        };
        let (table, sizes) = &self.tables[table];
        for size in sizes {
            let concentration = blend(table, row, share, size.class);
            if concentration > 0.0 {
                visit(size, concentration * size.width);
            }
        }
    }

    pub(super) fn bulk(&self, drops: Drops) -> Bulk {
        let [mut power, mut speed, mut square, mut third, mut fourth, mut flux, mut extinction] = [0.0; 7];
        self.for_each(drops, |size, count| {
            let echo = count * size.reflectivity;
            let volume = count * size.diameter.powi(3);
            power += echo;
            speed += echo * size.speed;
            square += echo * size.speed * size.speed;
            third += volume;
            fourth += volume * size.diameter;
            flux += volume * size.speed.max(0.0);
            extinction += count * size.extinction;
        });
        let measured = |table: usize, row: usize, share: f64| {
            let table = &self.tables[table].0;
            let row: Vec<f64> =
                (0..table.centres.len()).map(|class| blend(table, row, share, class)).collect();
            table.median_volume_diameter(&row).unwrap_or(f64::NAN)
        };
        Bulk {
            reflectivity: power,
            fall_velocity: speed / power,
            fall_width: (square / power - (speed / power).powi(2)).max(0.0).sqrt(),
            median_volume_diameter: match drops {
                Drops::Gamma(gamma) => gamma.median_volume_diameter(),
                Drops::Measured { table, row } => measured(table, row, 0.0),
                Drops::Blend { table, row, share } => measured(table, row, share),
            },
            mass_weighted_diameter: fourth / third,
            rain_rate: 6e-4 * PI * flux,
            liquid_water_content: 1e-3 * PI / 6.0 * third,
            normalized_intercept: 256.0 / 6.0 * third * (third / fourth).powi(4),
            specific_attenuation: DECIBELS_PER_KM * extinction,
        }
    }

    /// Checks that `drops` can be looked up and integrated.
    pub(super) fn check(&self, drops: Drops) -> Result<()> {
        let holds =
            |table: usize, row: usize| self.tables.get(table).is_some_and(|(t, _)| row < t.rows.len());
        let is_valid = match drops {
            Drops::Gamma(Gamma { n0, eta, lambda }) => n0 > 0.0 && eta > -3.0 && lambda > 0.0,
            Drops::Measured { table, row } => holds(table, row),
            Drops::Blend { table, row, share } => {
                holds(table, row.saturating_add(1)) && (0.0..=1.0).contains(&share)
            }
        };
        if is_valid && self.bulk(drops).reflectivity.is_normal() {
            return Ok(());
        }
        Err(Error::Settings(format!(
            "{drops:?} holds no rain; give positive n0 and lambda, or a rainy row of a table"
        )))
    }
}

fn blend(table: &DropSpectra, row: usize, share: f64, class: usize) -> f64 {
    let own = table.rows[row][class];
    if share == 0.0 { own } else { own + share * (table.rows[row + 1][class] - own) }
}

pub(super) fn check(table: &DropSpectra) -> Result<()> {
    let classes = table.centres.len();
    let is_size = |size: &f64| *size > 0.0 && *size < 100.0;
    let is_row = |row: &Vec<f64>| row.len() == classes && row.iter().all(|n| *n >= 0.0 && n.is_finite());
    if table.widths.len() == classes
        && table.centres.iter().chain(&table.widths).all(is_size)
        && table.rows.iter().all(is_row)
        && table.times.as_ref().is_none_or(|times| times.len() == table.rows.len())
    {
        return Ok(());
    }
    Err(Error::Data(format!(
        "the N(D) table {} needs a centre and a width in mm for each class, and in each row a finite, non-negative value for each",
        table.name
    )))
}
