//! A scan in one of the two input layouts.

use std::path::Path;

use splitrain_core::scan::{RangeSegment, Samples, Spectra};
use splitrain_core::{Field, Scan};

use super::{Data, Document, Values};
use crate::description::NOISE_KINDS;
use crate::{Error, Result};

/// The version of what splitrain adds to the input layouts.
const FORMAT_VERSION: i32 = 1;

/// Writes `scan` in its input layout, with each field of `truth` as `true_<name>` and with global `attributes`.
pub fn write_scan(
    path: &Path,
    scan: &Scan,
    truth: &[(Field, Vec<f32>)],
    attributes: &[(&str, &str)],
) -> Result<()> {
    scan.check().map_err(|error| Error::from_core(path, &error))?;
    let mut document = Document::of_scan(scan);
    document.add_truth(truth);
    attributes.iter().for_each(|(name, text)| document.add_attribute(name, text));
    document.write(path, false)
}

impl<'a> Document<'a> {
    /// The IQ layout or the spectra layout, which reads back as the same scan.
    pub fn of_scan(scan: &'a Scan) -> Self {
        let Scan { geometry, constants, samples } = scan;
        let mut document = Self::of_geometry(geometry);
        document.attributes.push(("splitrain_scan_format".into(), Values::I32(vec![FORMAT_VERSION])));
        if geometry.sweep_starts.len() > 1 {
            document.add_sweep_indices(&geometry.sweep_starts, geometry.rays());
        }
        for (name, value, units, long_name) in [
            ("frequency", constants.frequency, "Hz", "Carrier frequency"),
            ("prt", constants.prt, "s", "Pulse repetition time"),
            ("averages", constants.averages, "1", "Periodograms in each spectrum"),
            ("beam_width", constants.beam_width, "degrees", "One-way half-power beam width"),
            ("noise_power", constants.noise_power, "1", "Receiver noise, in the units of the received power"),
            ("radar_constant", constants.radar_constant, "dB", "dBZ at 1 km of a received power of 1"),
            ("latitude", constants.latitude, "degrees_north", "Latitude of the antenna"),
            ("longitude", constants.longitude, "degrees_east", "Longitude of the antenna"),
            ("altitude", constants.altitude, "m", "Altitude of the antenna above sea level"),
            ("antenna_diameter", scan.antenna().diameter, "m", "Diameter of the antenna, for its near field"),
            (
                "dielectric_factor",
                scan.antenna().dielectric_factor,
                "1",
                "The |K|^2 for which the radar constant holds",
            ),
            ("blind_range", scan.antenna().blind_range, "m", "Range within which gates cannot be trusted"),
        ] {
            let segments = if let Samples::Spectra(spectra) = samples { spectra.segments() } else { &[] };
            let of_segment = |segment: &RangeSegment| match name {
                "averages" => segment.averages,
                "noise_power" => segment.noise_power,
                _ => None,
            };
            if segments.iter().any(|segment| of_segment(segment).is_some()) {
                let by_gate = segments.iter().flat_map(|segment| {
                    std::iter::repeat_n(
                        of_segment(segment).or(value).unwrap_or(f64::NAN),
                        segment.gates.len(),
                    )
                });
                document.add(name, &["range"], Values::F64(by_gate.collect())).described(units, long_name);
            } else if let Some(value) = value {
                document.add_scalar(name, value).described(units, long_name);
            }
        }
        match samples {
            Samples::Iq(iq) => {
                let axes = ["time", "range", "pulse"];
                document.dimensions.push(("pulse".into(), iq.pulses));
                document
                    .add_data("I", &axes, Data::I(&*iq.source))
                    .described("1", "In-phase part of the echo");
                document
                    .add_data("Q", &axes, Data::Q(&*iq.source))
                    .described("1", "Quadrature part of the echo");
            }
            Samples::Spectra(spectra) => {
                let bins = document.add_velocity(spectra);
                if let Some(averages) = &spectra.ray_averages {
                    let averages = Values::F64(averages.as_slice().into());
                    document
                        .add("ray_averages", &["time"], averages)
                        .described("1", "Periodograms in each spectrum of a ray");
                }
                let noise = NOISE_KINDS
                    .iter()
                    .find(|(noise, _)| *noise == spectra.noise)
                    .map_or("", |(_, name)| name);
                document
                    .add_data("spectrum", &["time", "range", bins], Data::Spectra(&*spectra.source))
                    .described("1", "Received power in each Doppler bin")
                    .text("window", spectra.window.name())
                    .text("noise", noise);
            }
        }
        document
    }

    /// Adds the Doppler axis, or one for each gate where range segments differ. Returns its dimension.
    fn add_velocity(&mut self, spectra: &'a Spectra) -> &'static str {
        let bins = spectra.velocity.len();
        let (dimensions, values): (&[_], _) = if spectra.segments().is_empty() {
            (&["velocity"], spectra.velocity.as_slice().into())
        } else {
            let axes = spectra
                .segments()
                .iter()
                .flat_map(|segment| segment.gates.clone().map(|_| &segment.velocity));
            let padded =
                axes.flat_map(|axis| axis.iter().copied().chain(std::iter::repeat(f64::NAN)).take(bins));
            (&["range", "bin"], padded.collect())
        };
        let dimension = dimensions[dimensions.len() - 1];
        self.dimensions.push((dimension.into(), bins));
        self.add("velocity", dimensions, Values::F64(values))
            .described("m s-1", "Doppler velocity, positive away from the radar");
        dimension
    }

    /// Adds each field of a simulation's truth as `true_<name>`.
    pub fn add_truth(&mut self, truth: &'a [(Field, Vec<f32>)]) {
        for (field, values) in truth {
            self.add_field(
                &format!("true_{}", field.name()),
                field.units(),
                &format!("Truth: {}", field.long_name()),
                values,
            );
        }
    }
}
