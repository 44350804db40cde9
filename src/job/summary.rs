//! How many gates were retrieved, and why the others are not good.

use std::fmt;

use splitrain_core::scan::beam_height;
use splitrain_core::{Field, Flag, Product, RainTotal};

/// The total is quoted at the lowest gate with at least this share of the most good rain that any gate has.
/// That passes over the gates next to the antenna, which are often flagged.
const NEARLY_ALL: f64 = 0.9;

/// Counts of gates, over one product or several.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// All gates of all rays.
    pub gates: usize,
    /// Gates with a radial wind.
    pub retrieved: usize,
    /// Gates without a flag.
    pub good: usize,
    /// Gates with each of [`Flag::ALL`].
    counts: [usize; Flag::ALL.len()],
    /// The rain total of a single product, in words.
    pub(crate) rain: Option<String>,
}

impl Summary {
    /// The counts of one product.
    pub fn of(product: &Product) -> Self {
        let mut summary = Self::default();
        summary.add(product);
        summary
    }

    /// Counts one more product.
    pub fn add(&mut self, product: &Product) {
        self.rain = if self.gates == 0 { rain_total(product) } else { None };
        let quality = &product.quality;
        self.gates += quality.len();
        self.retrieved += product
            .field(Field::RadialWind)
            .unwrap_or_default()
            .iter()
            .filter(|value| value.is_finite())
            .count();
        self.good += quality.iter().filter(|&&bits| bits == 0).count();
        for (count, flag) in self.counts.iter_mut().zip(Flag::ALL) {
            *count += quality.iter().filter(|&bits| bits & flag.bit() != 0).count();
        }
    }

    /// The flags that occur, each with its number of gates. A gate can have several.
    pub fn flagged(&self) -> impl Iterator<Item = (Flag, usize)> {
        Flag::ALL.iter().copied().zip(self.counts).filter(|&(_, count)| count > 0)
    }

    /// The totals, on one line.
    pub fn headline(&self) -> String {
        let Self { gates, retrieved, good, .. } = *self;
        let share = |count: usize| 100.0 * count as f64 / gates.max(1) as f64;
        format!(
            "{gates} gates: {retrieved} retrieved ({:.1} %), {good} good ({:.1} %), {} flagged",
            share(retrieved),
            share(good),
            gates - good
        )
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.headline())?;
        let digits = self.gates.to_string().len();
        self.flagged().try_for_each(|(flag, count)| {
            write!(formatter, "\n  {count:>digits$}  {:<16}  {}", flag.name(), flag.meaning())
        })?;
        self.rain.iter().try_for_each(|rain| write!(formatter, "\n{rain}"))
    }
}

/// The rain total of a fixed beam, at the one gate that is quoted for it.
pub(crate) struct QuotedTotal {
    /// m above the antenna.
    pub(crate) height: f64,
    pub(crate) total: RainTotal,
}

impl QuotedTotal {
    /// Where no gate has good rain, that of the lowest gate that sees.
    pub(crate) fn of(product: &Product) -> Option<Self> {
        let totals = product.rain_totals()?;
        let most = totals.iter().map(|total| total.rainy_share).fold(0.0, f64::max);
        let blind = Flag::NearField.bit() | Flag::MissingData.bit();
        let sees = |gate: usize| {
            product.quality[gate..].iter().step_by(totals.len()).any(|flags| flags & blind == 0)
        };
        let gate =
            (0..totals.len()).find(|&gate| totals[gate].rainy_share >= NEARLY_ALL * most && sees(gate))?;
        let height = beam_height(product.geometry.range[gate], product.geometry.elevation[0]);
        Some(Self { height, total: totals[gate] })
    }
}

/// The rain total of a fixed beam, with what it leaves out. `None` where no gate has good rain.
fn rain_total(product: &Product) -> Option<String> {
    let QuotedTotal { height, total } =
        QuotedTotal::of(product).filter(|quoted| quoted.total.rainy_share > 0.0)?;
    Some(format!(
        "rain total {height:.0} m above the antenna: {:.2} ± {:.2} mm; good or dry records cover {:.0} % of the \
         time, and flagged ones would add {:.2} mm",
        total.amount,
        total.amount_sd,
        100.0 * total.coverage,
        total.flagged_amount
    ))
}
