//! The radar's constants, from an IWRF file's radar and calibration packets.

use splitrain_core::physics::SPEED_OF_LIGHT;
use splitrain_core::scan::{Antenna, Constants};

use super::inventory::Inventory;
use super::packet::{calibration, processing, radar_info};
use crate::rays::DIELECTRIC_FACTORS;

/// The co-polar receivers among the four that the calibration lists.
const HORIZONTAL: usize = 0;
const VERTICAL: usize = 2;

/// The receiver behind `channel`. The first is co-polar with what is sent, and with both sent the second is V.
fn receiver(inventory: &Inventory, channel: usize) -> Option<usize> {
    const V_SENT: [i32; 2] = [8, 10];
    const BOTH_SENT: [i32; 2] = [5, 6];
    let mode = inventory.processing.integer(processing::POLARISATION_MODE).unwrap_or(0);
    match channel {
        0 if V_SENT.contains(&mode) && inventory.pulses.iter().all(|pulse| pulse.is_vertical) => {
            Some(VERTICAL)
        }
        0 => Some(HORIZONTAL),
        1 if BOTH_SENT.contains(&mode) => Some(VERTICAL),
        _ => None,
    }
}

/// A receiver's noise in dBm, and the dBZ at 1 km of a signal of 0 dBm.
fn noise_and_constant(inventory: &Inventory, receiver: usize) -> (Option<f64>, Option<f64>) {
    let packet = &inventory.calibration;
    let of_receiver = |field| packet.float(field + 4 * receiver);
    let (noise, base) = (of_receiver(calibration::NOISE_DBM), of_receiver(calibration::DBZ_AT_1_KM));
    // A packet that was zeroed and never filled in is no calibration.
    if noise == Some(0.0) && base == Some(0.0) {
        return (None, None);
    }
    // Without the dBZ at 1 km, LROSE takes noise - receiver gain + radar constant for it. Writers store that
    // constant with either sign, but a radar always receives fewer dBm at 1 km than there are dBZ.
    let from_gain = || {
        let constant = packet.float(calibration::RADAR_CONSTANT + 4 * usize::from(receiver == VERTICAL))?;
        Some(constant.abs() - of_receiver(calibration::RECEIVER_GAIN)?).filter(|_| constant != 0.0)
    };
    let constant = base.zip(noise).map(|(base, noise)| base - noise).or_else(from_gain);
    (noise, constant.map(|constant| constant + packet.float(calibration::DBZ_CORRECTION).unwrap_or(0.0)))
}

/// The |K|^2 for which the calibration holds, where it names one.
pub(super) fn antenna(inventory: &Inventory) -> Antenna {
    let mut antenna = Antenna::default();
    antenna.dielectric_factor = inventory
        .calibration
        .float(calibration::DIELECTRIC_FACTOR)
        .filter(|factor| DIELECTRIC_FACTORS.contains(factor));
    antenna
}

/// All but the PRT.
pub(super) fn of(inventory: &Inventory, channel: usize) -> Constants {
    let radar = &inventory.radar;
    let (noise, radar_constant) = receiver(inventory, channel)
        .map(|receiver| noise_and_constant(inventory, receiver))
        .unwrap_or_default();
    let wavelength = radar
        .positive(radar_info::WAVELENGTH_CM)
        .or(inventory.calibration.positive(calibration::WAVELENGTH_CM));
    let (latitude, longitude) = match (radar.float(radar_info::LATITUDE), radar.float(radar_info::LONGITUDE))
    {
        (Some(0.0), Some(0.0)) => (None, None),
        place => place,
    };
    Constants {
        frequency: wavelength.map(|centimetres| SPEED_OF_LIGHT / (centimetres / 100.0)),
        beam_width: radar.positive(radar_info::BEAM_WIDTH),
        noise_power: noise.map(|dbm| 10f64.powf(dbm / 10.0)),
        radar_constant,
        latitude,
        longitude,
        altitude: radar.float(radar_info::ALTITUDE),
        ..Constants::default()
    }
}
