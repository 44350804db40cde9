//! Names every public path of release 0.1.0, so that this stops compiling if one goes away.
//!
//! A struct or enum that users could build or match whole is matched whole. `scripts/check-api` checks more.

#![allow(dead_code, deprecated, unused_imports)]

macro_rules! fields {
    ($name:ident: $($field:ident)*) => { const _: fn($name) = |$name { $($field: _),* }| (); };
    ($name:ident: $($field:ident)* ..) => { const _: fn($name) = |$name { $($field: _,)* .. }| (); };
}

macro_rules! variants {
    ($name:ident: $($variant:ident)*) => { const _: fn($name) = |($($name::$variant { .. })|*)| (); };
    ($name:ident: $($variant:ident)* ..) => { const _: fn($name) -> bool = |value| matches!(value, $($name::$variant { .. })|*); };
}

/// Generic functions cannot be named without their arguments, and are left out.
macro_rules! members {
    ($name:ident: $($member:ident)*) => { const _: fn() = || { $(let _ = $name::$member;)* }; };
}

mod of_core_disdrometer {
    use splitrain_core::disdrometer::{
        Analysis, Batch, Classes, DateOrder, MatrixOrder, Options, Place, Precipitation, Record, Sensor,
        Series, WindowFit, higher_moments,
    };

    members!(Analysis: of table spectra rain_spectra fit_over spans matrix speed_tolerance method name
        sensor place notes warnings);
    fields!(WindowFit: gamma rows span ..);
    members!(WindowFit: eta_limits flags);
    variants!(DateOrder: Dmy Mdy Ymd);
    fields!(Options: fields date_order clock_offset sample_interval matrix_order sensor sensor_area
        sensor_altitude from to interval no_screening speed_tolerance min_diameter max_diameter
        precipitation min_drops ..);
    members!(Options: from_table check);
    variants!(Precipitation: Liquid All ..);
    variants!(MatrixOrder: DiameterFastest SpeedFastest);
    members!(MatrixOrder: of_telegram);
    fields!(Classes: centres widths edges ..);
    variants!(Sensor: Parsivel Thies ..);
    members!(Sensor: with_cells name diameters speeds cells);
    fields!(Batch: name format sensor usual_order labelled_order place records skipped_times ..);
    members!(Batch: new);
    fields!(Place: position altitude);
    fields!(Record: time interval counts rain_rate weather_code occupied_classes is_faulty ..);
    fields!(Series: notes warnings ..);
    members!(Series: assemble);
}

mod of_core_estimate_chen {
    use splitrain_core::estimate::chen::{Moments, PerturbedWind, fall_moments, invert};

    fields!(Moments: mean width);
    members!(Moments: of_periodogram);
    members!(PerturbedWind: new draw);
}

mod of_core_estimate_regression {
    use splitrain_core::estimate::regression::Regression;

    members!(Regression: fit at);
}

mod of_core_estimate_ridge {
    use splitrain_core::estimate::ridge::{Crest, Curvature, Observation, curvature};

    fields!(Observation: model periodogram records noise);
    members!(Observation: log_likelihood crest summit);
    fields!(Crest: drops log_likelihood ..);
    fields!(Curvature: eigenvalues drop_eigenvalues ridge_slope ..);
}

mod of_core_estimate {
    use splitrain_core::estimate::{Bounds, Experiment, bounds};

    fields!(Bounds: radial_wind radial_wind_width median_volume_diameter fall_velocity fisher ..);
    fields!(Experiment: records noise n0_known likelihood);
}

mod of_core_model_laguerre {
    use splitrain_core::model::laguerre::GaussLaguerre;

    fields!(GaussLaguerre: nodes weights ..);
    members!(GaussLaguerre: MAX_ORDER new fall_kernel);
}

mod of_core_model {
    use splitrain_core::model::{ForwardModel, Setup, State};

    fields!(Setup: frequency prt pulses elevation altitude window scattering);
    fields!(State: radial_wind radial_wind_width drops);
    members!(ForwardModel: new autocorrelation spectrum);
}

mod of_core_physics {
    use splitrain_core::physics::{
        ATLAS_DEFICIT, ATLAS_LIMIT, ATLAS_RATE, CrossSections, DropSpectra, Gamma, SPEED_OF_LIGHT,
        Scattering, density_factor, fall_speed, mie, water_permittivity,
    };

    fields!(DropSpectra: name centres widths times rows);
    members!(DropSpectra: moment median_volume_diameter averaged);
    fields!(Gamma: n0 eta lambda);
    members!(Gamma: concentration moment median_volume_diameter fall_velocity fall_width);
    fields!(CrossSections: backscatter extinction);
    variants!(Scattering: Rayleigh Mie);
    members!(Scattering: reflectivity);
}

mod of_core_prior {
    use splitrain_core::prior::Prior;

    members!(Prior: from_toml to_toml built_in fit);
}

mod of_core_scan {
    use splitrain_core::scan::{
        Constants, Geometry, Iq, Noise, RaySource, Samples, Scan, Spectra, Sweep, SweepMode, beam_height,
        ground_distance,
    };

    fields!(Constants: frequency prt averages beam_width noise_power radar_constant latitude longitude
        altitude);
    members!(Constants: over);
    fields!(Geometry: time range azimuth elevation sweep_starts);
    members!(Geometry: rays gates sweeps check);
    fields!(Sweep: rays mode fixed_angle);
    variants!(SweepMode: Ppi Sector Rhi Vertical Pointing);
    members!(SweepMode: name);
    fields!(Iq: pulses source);
    variants!(Noise: Constant PerSpectrum Removed ..);
    variants!(Samples: Iq Spectra);
    members!(Samples: per_gate);
    fields!(Spectra: velocity window noise ray_averages source);
    fields!(Scan: geometry constants samples);
    members!(Scan: check);
}

mod of_core_simulate {
    use splitrain_core::simulate::{
        Bulk, Drops, GroundClutter, Mode, Output, Pattern, Radar, Rain, Receiver, ScanPlan, Scene, Score,
        Simulation, Span, Trial, TrialScan, Trials, WindField,
    };

    fields!(Bulk: reflectivity fall_velocity fall_width median_volume_diameter mass_weighted_diameter
        rain_rate liquid_water_content normalized_intercept specific_attenuation ..);
    members!(Bulk: of_rows);
    variants!(Drops: Gamma Measured Blend ..);
    fields!(GroundClutter: coverage strength relative spread width ..);
    variants!(Mode: Ppi Sector Rhi Fixed ..);
    variants!(Output: Iq Spectra ..);
    variants!(Pattern: Smooth Blocks Timed ..);
    fields!(Radar: frequency prt pulses beam_width latitude longitude altitude output averages window ..);
    fields!(Rain: pattern length block_rays block_gates coverage scattering air_density attenuation n0 eta
        median_volume_diameter tables minutes min_reflectivity rows ..);
    fields!(Receiver: snr radar_constant calibration_error calibrated noise_known ..);
    fields!(ScanPlan: mode rays gates first_range gate_spacing elevation azimuth span sweeps repeat start
        ray_time ..);
    fields!(Scene: version seed radar scan wind rain receiver clutter ..);
    members!(Scene: check TEMPLATE from_toml from_table to_toml simulate);
    variants!(Span: Value Range);
    fields!(WindField: speed direction shear veer draught gusts gust_length width ..);
    members!(Score: add merge cases estimated bias rmse rmse_interval coverage);
    fields!(Trial: drops radial_wind radial_wind_width);
    fields!(TrialScan: simulation cells ..);
    fields!(Trials: radar records elevation snr scattering seed ..);
    members!(Trials: simulate);
    fields!(Simulation: scan truth ..);
    members!(Simulation: field into_memory);
}

mod of_core_site {
    use splitrain_core::site::{Location, Options, Report, Scans, Score, Site, Track, series};

    fields!(Score: quantity reference pairs radar_mean disdrometer_mean bias rmse correlation ..);
    variants!(Location: Geographic Polar Unstated ..);
    fields!(Site: name location disdrometer ..);
    members!(Site: new);
    fields!(Report: notes warnings ..);
    members!(Report: tracks allows_for_fall table statistics summary);
    fields!(Track: site table is_used ground scores ..);
    members!(Track: column);
    fields!(Options: height elevation ground_altitude fall_time n0_from_disdrometer keep_flagged ..);
    fields!(Scans: names open);
}

mod of_core_table {
    use splitrain_core::table::{Column, Table, Values, iso_time};

    variants!(Values: Times Numbers Text);
    fields!(Column: name units values ..);
    members!(Table: columns rows numbers push);
}

mod of_core {
    use splitrain_core::{
        Clutter, Error, Field, Flag, Inspection, Likelihood, LikelihoodSlice, Method, Options, Prior,
        Product, Progress, Result, Scan, Wind, WindLevel, Window, inspect, retrieve, retrieve_timed,
    };

    variants!(Error: Settings Data Source Interrupted ..);
    variants!(Clutter: None Notch Model ..);
    variants!(Likelihood: Spectrum Exact ..);
    variants!(Method: Posterior Gamma Paper ..);
    fields!(Options: method n0 eta_min eta_max cpi pool pool_velocity pool_reflectivity pool_distance
        overlap clutter clutter_width notch_bins likelihood wind window scattering air_density
        max_attenuation prior calibration_error freezing_level min_elevation min_snr flip_velocity latent
        threads constants ..);
    members!(Options: from_table over check to_toml);
    variants!(Wind: Free Profile ..);
    fields!(Inspection: values quality members velocity spectra mean fit noise retained slice warnings ..);
    fields!(LikelihoodSlice: eta lambda relative fitted ..);
    members!(Prior: from_toml to_toml built_in fit);
    variants!(Field: Reflectivity CorrectedReflectivity UncalibratedReflectivity SignalToNoiseRatio Velocity
        SpectrumWidth RadialWind RadialWindSd RadialWindWidth RadialWindWidthSd FallVelocity FallVelocitySd
        MedianVolumeDiameter MedianVolumeDiameterSd MassWeightedDiameter MassWeightedDiameterSd RainRate
        RainRateSd LiquidWaterContent LiquidWaterContentSd NormalizedIntercept NormalizedInterceptSd
        PathIntegratedAttenuation ClutterToSignalRatio FallVelocityInformation
        MedianVolumeDiameterInformation LogLikelihood Misfit PooledSpectra Eta Lambda ..);
    members!(Field: ALL name units long_name from_name standard_name);
    variants!(Flag: MissingData NoSignal WeakSignal LowElevation FitFailed PoorFit Clutter Snow MeltingLayer
        Attenuation LowReflectivity LowLikelihood FewSpectra ..);
    members!(Flag: ALL bit name meaning);
    fields!(Product: geometry constants nyquist_velocity fields quality wind_profile settings warnings ..);
    members!(Product: field);
    fields!(WindLevel: sweep height eastward northward eastward_sd northward_sd mean_radial_wind scatter
        ..);
    fields!(Scan: geometry constants samples);
    members!(Scan: check);
    variants!(Window: Rectangular Sine Hann Hamming Blackman BlackmanHarris ..);
    members!(Window: name from_name weights);
}

mod of_io_dataset {
    use splitrain_io::dataset::{Attribute, Attributes, Dataset, Number, Variable};

    variants!(Number: I8 U8 I16 U16 I32 U32 I64 U64 F32 F64 ..);
    members!(Number: from_kind);
    members!(Variable: in_memory with_strides name dimensions shape count attributes units is_numeric
        is_text type_name values values_f32 scalar strings times);
    variants!(Attribute: Text Numbers ..);
    members!(Attributes: get text number);
    members!(Dataset: open is_netcdf new path format attributes variables variable require);
}

mod of_io_disdrometer {
    use splitrain_io::disdrometer::{
        RainSites, analyse, files_under, read_rain, read_spectra, write_spectra,
    };

    fields!(RainSites: sites notes warnings ..);
}

mod of_io_document {
    use splitrain_io::document::{
        Data, Document, Entry, Provenance, Values, product_of, read_product, write_product, write_scan,
    };

    fields!(Provenance: source description fingerprint ..);
    members!(Provenance: read);
    fields!(Document: dimensions attributes variables ..);
    members!(Document: of_product of_scan add_truth add_attribute add_field shape write);
    fields!(Entry: name dimensions attributes data ..);
    variants!(Values: Text I32 F32 F64);
    variants!(Data: Values I Q Spectra);
}

mod of_io_limits {
    use splitrain_io::limits::{
        CELLS, COMPRESSION_RATIO, GATES, RAYS, SAMPLES_PER_GATE, SAMPLES_PER_RAY, SMALL_BYTES,
        UNPACKED_BYTES, VALUES, VARIABLES,
    };
}

mod of_io_text {
    use splitrain_io::text::Text;

    members!(Text: read from_bytes as_str lines is_cut_short is_binary);
}

mod of_io {
    use splitrain_io::{
        Contents, Description, Error, ErrorKind, Input, Provenance, Result, contents, describe, open,
        open_dataset, read_product, remove_abandoned, write_atomically, write_product, write_scan,
        write_table,
    };

    members!(Description: read from_toml text);
    fields!(Provenance: source description fingerprint ..);
    members!(Provenance: read);
    members!(Error: reading writing from_core path kind message);
    variants!(ErrorKind: Read Write CutShort TooLarge Data Settings ..);
    variants!(Contents: Arrays Product Instrument Text Binary ..);
    fields!(Input: scan format warnings ends_early ..);
}

mod of_plot_study {
    use splitrain_plot::study::{
        ClutterErrors, ClutterRun, ClutterStudy, DecayStudy, Entry, IdentifiabilityStudy, Lifetimes, Surface,
        SweepPoint, SweepStudy, clutter_scan_figure, real_rain_figure,
    };

    fields!(ClutterErrors: all good);
    fields!(ClutterRun: treatment strength near_zero bands);
    fields!(ClutterStudy: doppler shown runs caption);
    members!(ClutterStudy: figure);
    fields!(DecayStudy: eta lambda lifetimes point kernel quadrature caption);
    members!(DecayStudy: figure);
    fields!(Lifetimes: half_life lifetime);
    fields!(IdentifiabilityStudy: eta lambda surfaces truth ridge_slope eigenvalues changes caption);
    members!(IdentifiabilityStudy: figure);
    fields!(Surface: title shortfall optimum crest);
    fields!(Entry: case method pooled sites);
    fields!(SweepPoint: value scores bounds);
    fields!(SweepStudy: axis caption points);
    members!(SweepStudy: METHODS figure);
}

mod of_plot_toolkit {
    use splitrain_plot::toolkit::{
        Axis, Cells, Colour, ColourMap, ColourScale, Dash, Figure, Format, Heat, Legend, Marker, Panel,
        Series, sweep_panel,
    };

    members!(Axis: time limits from ticks named_ticks);
    variants!(Dash: Solid Dashed Dotted ..);
    variants!(Marker: Circle Square Triangle Diamond Dot ..);
    members!(Colour: BLACK GREY LIGHT_GREY WHITE BLUE RED GREEN PURPLE ORANGE SKY YELLOW nth);
    variants!(ColourMap: Viridis Plasma Magma Cividis Diverging ..);
    members!(ColourScale: new classes);
    members!(Figure: new frame_size panel render svg);
    variants!(Format: Png Svg ..);
    members!(Format: of);
    members!(Cells: edges spans centres);
    members!(Heat: by_column by_row);
    variants!(Legend: Inside Below Hidden ..);
    members!(Panel: new series heat legend equal_scales horizontal_line vertical_line shade guide_curve);
    members!(Series: line points colour dash width marker marker_radius band error_bars error_bars_across);
}

mod of_plot {
    use splitrain_plot::{
        Error, Figure, Flagged, Format, Layer, Result, View, disdrometer_figure, fit_figure, product_figure,
        site_figure, truth_figure, wind_profile_figure,
    };

    variants!(Flagged: Grey Blank Coloured ..);
    variants!(Layer: Field Quality);
    fields!(View: layers sweep flagged max_range limits title ..);
    members!(Figure: new frame_size panel render svg);
    variants!(Format: Png Svg ..);
    members!(Format: of);
    variants!(Error: Render Absent ..);
}

mod command_job {
    use splitrain::job::{Job, Outputs, Report, Settings, Summary, expand_inputs, product_paths};

    fields!(Summary: gates retrieved good ..);
    members!(Summary: of add flagged headline);
    fields!(Settings: radar config options ..);
    fields!(Job: options prior description ..);
    members!(Job: above_sites new open retrieve inspect run provenance origin);
    fields!(Outputs: plot compress skip_done ..);
    fields!(Report: product pictures ..);
}

mod command_picture {
    use splitrain::picture::{Request, save};

    members!(Request: draw);
}

mod command_scene {
    use splitrain::scene::{load, read_tables};
}

mod command {
    use splitrain::{is_usage, protect, run};
}
