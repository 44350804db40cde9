//! How many gates were retrieved, and why the others are not good.

use std::fmt;

use splitrain_core::{Field, Flag, Product};

/// Counts of gates, over one product or several.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    pub gates: usize,
    /// Gates with a fall velocity.
    pub retrieved: usize,
    /// Gates without a flag.
    pub good: usize,
    /// Gates with each of [`Flag::ALL`].
    counts: [usize; Flag::ALL.len()],
}

impl Summary {
    pub fn of(product: &Product) -> Self {
        let mut summary = Self::default();
        summary.add(product);
        summary
    }

    pub fn add(&mut self, product: &Product) {
        let quality = &product.quality;
        self.gates += quality.len();
        self.retrieved += product
            .field(Field::FallVelocity)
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
        })
    }
}
