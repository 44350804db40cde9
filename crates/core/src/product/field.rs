//! The one table of field names, units and descriptions.

macro_rules! fields {
    ($($variant:ident $name:literal $units:literal $long_name:literal;)*) => {
        /// A floating-point field of a product.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Field {
            $(#[doc = $long_name] $variant,)*
        }

        impl Field {
            /// Every field, in the order in which they are written.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The variable's name in a product file.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// CF units.
            pub fn units(self) -> &'static str {
                match self { $(Self::$variant => $units,)* }
            }

            /// CF long name.
            pub fn long_name(self) -> &'static str {
                match self { $(Self::$variant => $long_name,)* }
            }
        }
    };
}

fields! {
    Reflectivity "reflectivity" "dBZ" "Equivalent reflectivity factor of the precipitation, as measured";
    CorrectedReflectivity "corrected_reflectivity" "dBZ" "Equivalent reflectivity factor, corrected for attenuation";
    UncalibratedReflectivity "uncalibrated_reflectivity" "dB" "Range-corrected power of the precipitation, uncalibrated";
    SignalToNoiseRatio "signal_to_noise_ratio" "dB" "Signal-to-noise ratio of the precipitation";
    Velocity "velocity" "m s-1" "Mean Doppler velocity of the precipitation, positive away from the radar";
    SpectrumWidth "spectrum_width" "m s-1" "Doppler spectrum width of the precipitation";
    RadialWind "radial_wind" "m s-1" "Air motion along the beam, positive away from the radar";
    RadialWindSd "radial_wind_sd" "m s-1" "Standard deviation of the radial wind";
    RadialWindWidth "radial_wind_width" "m s-1" "Spectral width of the air motion along the beam";
    RadialWindWidthSd "radial_wind_width_sd" "m s-1" "Standard deviation of the radial wind width";
    FallVelocity "fall_velocity" "m s-1" "Reflectivity-weighted terminal fall velocity, positive downward";
    FallVelocitySd "fall_velocity_sd" "m s-1" "Standard deviation of the fall velocity";
    MedianVolumeDiameter "median_volume_diameter" "mm" "Median volume diameter D0";
    MedianVolumeDiameterSd "median_volume_diameter_sd" "mm" "Standard deviation of the median volume diameter";
    MassWeightedDiameter "mass_weighted_diameter" "mm" "Mass-weighted mean diameter Dm";
    MassWeightedDiameterSd "mass_weighted_diameter_sd" "mm" "Standard deviation of the mass-weighted mean diameter";
    RainRate "rain_rate" "mm h-1" "Rain rate in still air";
    RainRateSd "rain_rate_sd" "mm h-1" "Standard deviation of the rain rate";
    LiquidWaterContent "liquid_water_content" "g m-3" "Rain water content";
    LiquidWaterContentSd "liquid_water_content_sd" "g m-3" "Standard deviation of the rain water content";
    NormalizedIntercept "normalized_intercept" "m-3 mm-1" "Normalized intercept Nw";
    NormalizedInterceptSd "normalized_intercept_sd" "m-3 mm-1" "Standard deviation of the normalized intercept";
    PathIntegratedAttenuation "path_integrated_attenuation" "dB" "Two-way attenuation by rain and gases between radar and gate";
    ClutterToSignalRatio "clutter_to_signal_ratio" "dB" "Power of the gate's ground clutter over that of the rain";
    FallVelocityInformation "fall_velocity_information" "1"
        "Share of the prior variance of the fall velocity that the Doppler data removed";
    MedianVolumeDiameterInformation "median_volume_diameter_information" "1"
        "Share of the prior variance of the median volume diameter that the Doppler data removed";
    LogLikelihood "log_likelihood" "1" "Log-likelihood of the pooled records at the fit";
    Misfit "misfit" "1" "Chi-squared of the pooled spectrum about the fit per degree of freedom, about 1 or less for rain";
    PooledSpectra "pooled_spectra" "1" "Number of periodograms in the pool";
    Eta "eta" "1" "Gamma shape parameter, a fitting variable";
    Lambda "lambda" "mm-1" "Gamma slope parameter, a fitting variable";
    RainDeparture "rain_departure" "1"
        "Local departure of the drops' size from the climate's at the same reflectivity, as the logarithm of a ratio";
    RainDepartureSd "rain_departure_sd" "1" "Standard deviation of the rain's departure from the climate";
    AirEchoRatio "air_echo_to_rain_ratio" "dB"
        "Power of the peak of cloud droplets or clear air over that of the rain, where it was used for the wind";
    PulsePairReflectivity "pulse_pair_reflectivity" "dBZ" "Equivalent reflectivity factor of the gate alone, unpooled";
    PulsePairVelocity "pulse_pair_velocity" "m s-1" "Pulse-pair Doppler velocity of the gate alone, unpooled and folded";
    PulsePairWidth "pulse_pair_width" "m s-1" "Pulse-pair spectrum width of the gate alone, unpooled";
    PathIntegratedAttenuationSd "path_integrated_attenuation_sd" "dB" "Standard deviation of the two-way attenuation";
    EchoType "echo_type" "1" "What the echo comes from";
}

impl Field {
    /// The field that is called `name` in a product file.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|field| field.name() == name)
    }

    /// The CfRadial standard name, where there is one.
    pub fn standard_name(self) -> Option<&'static str> {
        match self {
            Self::Reflectivity => Some("equivalent_reflectivity_factor"),
            Self::Velocity => Some("radial_velocity_of_scatterers_away_from_instrument"),
            Self::SpectrumWidth => Some("doppler_spectrum_width"),
            _ => None,
        }
    }
}
