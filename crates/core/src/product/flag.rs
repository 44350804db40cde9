//! The reasons for which a gate is not good.

macro_rules! flags {
    ($($variant:ident $bit:literal $name:literal $meaning:literal;)*) => {
        /// One bit of `quality_flag`.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Flag {
            $(#[doc = $meaning] $variant,)*
        }

        impl Flag {
            /// Every flag, in the order of its bit.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The flag's mask.
            pub const fn bit(self) -> u16 {
                match self { $(Self::$variant => $bit,)* }
            }

            /// The word in the CF attribute `flag_meanings`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// What the flag says, for people.
            pub fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

flags! {
    MissingData 1 "missing_data" "the samples are missing or not finite";
    NoSignal 2 "no_signal" "nothing stands out from the noise";
    WeakSignal 4 "weak_signal" "the echo is too weak for a sound fit";
    LowElevation 8 "low_elevation" "the beam is too low to show the fall";
    FitFailed 16 "fit_failed" "the fit did not converge, or ended at an unphysical bound";
    PoorFit 32 "poor_fit" "the spectrum is not that of a single rain";
    Clutter 64 "clutter" "the rain cannot be recovered from under the clutter or the notch";
    Snow 128 "snow" "snow, or above the freezing level";
    MeltingLayer 256 "melting_layer" "in the melting layer, or rain mixed with ice";
    Attenuation 512 "attenuation" "the loss on the way is too uncertain, reached its bound, or hides the echo";
    LowReflectivity 1024 "low_reflectivity" "below the reflectivity threshold of the paper's mask";
    LowLikelihood 2048 "low_likelihood" "in the lowest decile of log-likelihood, as in the paper's mask";
    FewSpectra 4096 "few_spectra" "too few like neighbours to pool";
    DoubtfulAlias 8192 "doubtful_alias" "the wind may be wrong by twice the Nyquist velocity";
    NotRain 16384 "not_rain" "hail, clear air, or an echo outside all rain that the model knows";
    NearField 32768 "near_field" "too near the antenna to be trusted";
}
