//! Colours, and the maps from values to them.

use std::fmt;

use super::axis::{Axis, extent};

/// Red, green and blue.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Colour(pub u8, pub u8, pub u8);

/// The hues are those of Okabe and Ito, which stay apart for colour-blind readers.
impl Colour {
    /// For the main curve.
    pub const BLACK: Self = Self(0, 0, 0);
    /// For guides and flagged values.
    pub const GREY: Self = Self(130, 130, 130);
    /// For flagged gates and clouds of curves.
    pub const LIGHT_GREY: Self = Self(185, 185, 185);
    /// For marks on a heat map.
    pub const WHITE: Self = Self(255, 255, 255);
    /// The first of the cycle.
    pub const BLUE: Self = Self(0, 114, 178);
    /// Vermilion, the second.
    pub const RED: Self = Self(213, 94, 0);
    /// Bluish green, the third.
    pub const GREEN: Self = Self(0, 158, 115);
    /// Reddish purple, the fourth.
    pub const PURPLE: Self = Self(204, 121, 167);
    /// The fifth.
    pub const ORANGE: Self = Self(230, 159, 0);
    /// Sky blue, the sixth.
    pub const SKY: Self = Self(86, 180, 233);
    /// For areas; too pale for a line.
    pub const YELLOW: Self = Self(240, 228, 66);

    /// The colour of the curve numbered `index`.
    pub fn nth(index: usize) -> Self {
        let cycle = [Self::BLUE, Self::RED, Self::GREEN, Self::PURPLE, Self::ORANGE, Self::SKY];
        cycle[index % cycle.len()]
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "#{:02x}{:02x}{:02x}", self.0, self.1, self.2)
    }
}

/// A run of colours. All but the diverging one grow steadily lighter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColourMap {
    /// Violet, green, yellow.
    Viridis,
    /// Blue, magenta, yellow.
    Plasma,
    /// Black, red, cream.
    Magma,
    /// Blue, grey, yellow.
    Cividis,
    /// Blue below zero and red above.
    Diverging,
}

impl ColourMap {
    pub(super) fn at(self, share: f64) -> Colour {
        let (gradient, share) = match self {
            Self::Viridis => (colorous::VIRIDIS, share),
            Self::Plasma => (colorous::PLASMA, share),
            Self::Magma => (colorous::MAGMA, share),
            Self::Cividis => (colorous::CIVIDIS, share),
            Self::Diverging => (colorous::RED_BLUE, 1.0 - share),
        };
        let colour = gradient.eval_continuous(share.clamp(0.0, 1.0));
        Colour(colour.r, colour.g, colour.b)
    }
}

/// How the values of a heat map become colours.
#[derive(Debug, Clone)]
pub struct ColourScale(pub(super) Shading);

#[derive(Debug, Clone)]
pub(super) enum Shading {
    /// `overflows` says whether there are values below and above the limits.
    Continuous {
        map: ColourMap,
        axis: Axis,
        overflows: [bool; 2],
    },
    Classes(Vec<(Colour, String)>),
}

impl ColourScale {
    /// Spreads `map` along `axis`, which labels the colour bar and may be logarithmic.
    /// Without limits it spans the values, and a diverging map is then centred on zero.
    pub fn new(map: ColourMap, axis: Axis) -> Self {
        Self(Shading::Continuous { map, axis, overflows: [false; 2] })
    }

    /// Gives the value k the colour and name of class k.
    pub fn classes(classes: Vec<(Colour, String)>) -> Self {
        Self(Shading::Classes(classes))
    }

    /// This scale with its open limits set from `values`.
    pub(super) fn fitted(mut self, values: &[f64]) -> Self {
        if let Shading::Continuous { map, axis, overflows } = &mut self.0 {
            let mirrored = values.iter().filter(|_| *map == ColourMap::Diverging).map(|value| -value);
            let span = extent(values.iter().copied().chain(mirrored).filter(|&value| axis.holds(value)));
            *axis = axis.fitted(span, 0.0);
            let ((low, high), shown) = (axis.ends(), || values.iter().filter(|&&value| axis.holds(value)));
            *overflows = [shown().any(|&value| value < low), shown().any(|&value| value > high)];
        }
        self
    }

    /// The colour of `value`; none for NaN, or for what a logarithmic scale cannot show.
    pub(super) fn colour(&self, value: f64) -> Option<Colour> {
        match &self.0 {
            Shading::Continuous { map, axis, .. } => axis.holds(value).then(|| map.at(axis.share(value))),
            Shading::Classes(classes) if value >= 0.0 => classes.get(value as usize).map(|class| class.0),
            Shading::Classes(_) => None,
        }
    }
}
