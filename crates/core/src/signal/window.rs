//! Tapers and what they do to a periodogram.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

/// The taper applied to a record before its Fourier transform.
/// The cosine-sum windows are in their periodic form.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Window {
    /// No taper
    #[default]
    Rectangular,
    /// Half a period of a sine
    Sine,
    /// A raised cosine
    Hann,
    /// A raised cosine on a pedestal
    Hamming,
    /// Three cosine terms
    Blackman,
    /// Four cosine terms, with sidelobes 92 dB down
    BlackmanHarris,
}

impl Window {
    /// The name used in files and settings.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rectangular => "rectangular",
            Self::Sine => "sine",
            Self::Hann => "hann",
            Self::Hamming => "hamming",
            Self::Blackman => "blackman",
            Self::BlackmanHarris => "blackman-harris",
        }
    }

    /// The window that a file calls `name`, in any of the common spellings.
    pub fn from_name(name: &str) -> Option<Self> {
        let letters: String = name.chars().filter(char::is_ascii_alphabetic).collect();
        match letters.to_ascii_lowercase().as_str() {
            "rectangular" | "rectangle" | "rect" | "boxcar" | "none" | "uniform" => Some(Self::Rectangular),
            "sine" | "cosine" => Some(Self::Sine),
            "hann" | "hanning" | "vonhann" => Some(Self::Hann),
            "hamming" => Some(Self::Hamming),
            "blackman" => Some(Self::Blackman),
            "blackmanharris" => Some(Self::BlackmanHarris),
            _ => None,
        }
    }

    /// The weights for a record of `length` samples.
    pub fn weights(self, length: usize) -> Vec<f64> {
        let cosines: &[f64] = match self {
            Self::Rectangular => &[1.0],
            Self::Sine => {
                return (0..length).map(|n| (PI * (n as f64 + 0.5) / length as f64).sin()).collect();
            }
            Self::Hann => &[0.5, -0.5],
            Self::Hamming => &[0.54, -0.46],
            Self::Blackman => &[0.42, -0.5, 0.08],
            Self::BlackmanHarris => &[0.35875, -0.48829, 0.14128, -0.01168],
        };
        let weight = |n: usize| -> f64 {
            let angle = TAU * n as f64 / length as f64;
            cosines.iter().enumerate().map(|(k, a)| a * (k as f64 * angle).cos()).sum()
        };
        (0..length).map(weight).collect()
    }

    /// The window's autocorrelation c(q) for lags 0 to `length - 1`, with c(0) = 1.
    pub(crate) fn lag_weights(self, length: usize) -> Vec<f64> {
        let weights = self.weights(length);
        let at = |lag: usize| weights.iter().zip(&weights[lag..]).map(|(a, b)| a * b).sum::<f64>();
        let energy = at(0);
        (0..length).map(|lag| at(lag) / energy).collect()
    }

    /// How many neighbouring bins hold one independent value: the sum of their power correlations.
    pub(crate) fn bins_per_independent_value(self, length: usize) -> f64 {
        let weights = self.weights(length);
        let sum = |power: i32| weights.iter().map(|w| w.powi(power)).sum::<f64>();
        length as f64 * sum(4) / sum(2).powi(2)
    }
}
