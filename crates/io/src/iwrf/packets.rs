//! One pass over the packets of an IWRF file, which finds every pulse and what held when it was sent.

use std::path::Path;

use crate::dataset::Bytes;
use crate::description::Iwrf;
use crate::{Error, Result, limits};

use super::samples::Block;

const PREFIX: usize = 56;
const PULSE_HEADER: usize = 256;
const MISSING: f64 = -9999.0;

const RADAR_INFO: i32 = 0x7777_0002;
const PROCESSING: i32 = 0x7777_0005;
const CALIBRATION: i32 = 0x7777_0008;
const PULSE: i32 = 0x7777_000c;
const RVP8_INFO: i32 = 0x7777_0070;

/// The first bytes of a packet. A field past its end, like one of -9999, is missing.
#[derive(Clone, Default)]
pub(super) struct Packet {
    bytes: Vec<u8>,
    is_big_endian: bool,
}

impl Packet {
    fn raw<const SIZE: usize>(&self, at: usize) -> Option<[u8; SIZE]> {
        let mut raw = *self.bytes.get(at..)?.first_chunk()?;
        if self.is_big_endian {
            raw.reverse();
        }
        Some(raw)
    }

    pub(super) fn integer(&self, at: usize) -> Option<i32> {
        self.raw(at).map(i32::from_le_bytes).filter(|&value| f64::from(value) != MISSING)
    }

    pub(super) fn float(&self, at: usize) -> Option<f64> {
        self.raw(at)
            .map(|raw| f32::from_le_bytes(raw).into())
            .filter(|&value: &f64| value.is_finite() && value != MISSING)
    }

    pub(super) fn positive(&self, at: usize) -> Option<f64> {
        self.float(at).filter(|&value| value > 0.0)
    }

    fn count(&self, at: usize) -> usize {
        self.integer(at).map_or(0, |count| count.max(0) as usize)
    }
}

/// Whether the packet at `at` is big-endian; `None` where there is no packet.
pub(super) fn byte_order(bytes: &Bytes, at: u64) -> Option<bool> {
    order_of(&bytes.copy(at, 8).ok()?)
}

fn order_of(prefix: &[u8]) -> Option<bool> {
    match prefix {
        [_, 0 | 1, 0x77, 0x77, ..] => Some(false),
        [0x77, 0x77, 0 | 1, ..] => Some(true),
        _ => None,
    }
}

pub(super) struct Pulse {
    pub block: Block,
    pub time: f64,
    pub azimuth: f64,
    pub elevation: f64,
    /// Seconds since the pulse before it, of either polarisation.
    pub interval: Option<f64>,
    pub is_vertical: bool,
    /// Whether a sweep starts here.
    pub starts_sweep: bool,
    /// Whether pulses were lost or left out just before it.
    pub follows_gap: bool,
}

/// The pulses of a file, and the last packets of each kind.
#[derive(Default)]
pub(super) struct Survey {
    pub pulses: Vec<Pulse>,
    pub radar: Packet,
    pub processing: Packet,
    pub calibration: Packet,
    rvp8: Packet,
    /// The range of the first gate and the spacing, m.
    pub gates: Option<(f64, f64)>,
    pub in_transition: usize,
    /// Whether packed samples came without the power that they are scaled to.
    pub lacks_saturation: bool,
}

pub(super) fn survey(path: &Path, bytes: &Bytes, given: &Iwrf) -> Result<Survey> {
    let mut survey = Survey::default();
    let mut previous = Packet::default();
    let (mut starts_sweep, mut follows_gap) = (true, false);
    let mut at = 0;
    while at < bytes.len() {
        let head = bytes
            .copy(at, (bytes.len() - at).min(512) as usize)
            .map_err(|error| Error::reading(path, &error))?;
        let ends_early = || Error::cut_short(path, format!("it ends inside the packet at byte {at}"));
        let damaged = || Error::damaged(path, format!("there is no sound IWRF packet at byte {at}"));
        if head.len() < 8 {
            return Err(ends_early());
        }
        let mut packet = Packet { is_big_endian: order_of(&head).ok_or_else(damaged)?, bytes: head };
        let length = packet.count(4);
        // A sync packet may be shorter than the usual prefix.
        if length < 8 || (length < PREFIX && packet.integer(0) != Some(0x7777_0001)) {
            return Err(damaged());
        } else if at + length as u64 > bytes.len() {
            return Err(ends_early());
        }
        packet.bytes.truncate(length);
        match packet.integer(0).unwrap_or(0) {
            RADAR_INFO => survey.radar = packet,
            PROCESSING if survey.pulses.is_empty() || given.sweep.is_none() || !follows_gap => {
                survey.processing = packet
            }
            CALIBRATION if survey.pulses.is_empty() => survey.calibration = packet,
            CALIBRATION if survey.calibration.bytes.is_empty() => survey.calibration = packet,
            RVP8_INFO => survey.rvp8 = packet,
            PULSE if length < PULSE_HEADER => return Err(damaged()),
            PULSE => {
                let sequence = |packet: &Packet| packet.raw(56).map_or(0, i64::from_le_bytes);
                follows_gap |= sequence(&packet).saturating_sub(sequence(&previous)) > 1;
                let is_new = [72, 76].iter().any(|&field| packet.integer(field) != previous.integer(field));
                starts_sweep |= is_new || packet.count(224) & 0b1100 != 0 || previous.count(224) & 0b11 != 0;
                if given.sweep.is_some_and(|sweep| packet.integer(76) != Some(sweep)) {
                    follows_gap = true;
                } else if packet.integer(124) == Some(1) {
                    survey.in_transition += 1;
                    follows_gap = true;
                } else {
                    limits::check(path, "pulses", survey.pulses.len() + 1, limits::CELLS)?;
                    let pulse = survey.pulse(path, &packet, at, given)?;
                    survey.pulses.push(Pulse { starts_sweep, follows_gap, ..pulse });
                    (starts_sweep, follows_gap) = (false, false);
                }
                previous = packet;
            }
            _ => {}
        }
        at += length as u64;
    }
    Ok(survey)
}

impl Survey {
    fn pulse(&mut self, path: &Path, packet: &Packet, at: u64, given: &Iwrf) -> Result<Pulse> {
        let refuse =
            |cause: &str, remedy| Err(Error::new(path, format!("{cause} (the pulse at byte {at})"), remedy));
        match (self.processing.integer(64), self.processing.integer(60)) {
            (Some(2..=6), _) => {
                return refuse(
                    "it uses a staggered or multiple PRT, which is not handled",
                    "record at one fixed PRT",
                );
            }
            (_, Some(3..)) => {
                return refuse("it uses phase coding, which is not handled", "record without SZ coding");
            }
            _ => {}
        }
        let (gates, burst, channels, channel) =
            (packet.count(108), packet.count(212), packet.count(112), given.channel.unwrap_or(0));
        let encoding = packet.count(116);
        if !(1..=5).contains(&encoding) {
            return refuse(
                &format!("the encoding {encoding} of its samples is not known"),
                "the encodings 1 to 5 are read",
            );
        } else if channel >= channels {
            return refuse(
                &format!("it has {channels} channel(s)"),
                "pick one with `channel` under [iwrf], counted from 0",
            );
        }
        limits::check(path, "gates", gates, limits::GATES)?;
        let size = Block::sample_size(encoding as u8);
        if (gates + burst).saturating_mul(channels).saturating_mul(size) > packet.count(4) - PULSE_HEADER {
            return Err(Error::damaged(
                path,
                format!("the pulse at byte {at} is too short for its {gates} gates"),
            ));
        }
        let geometry = match packet.positive(220) {
            Some(spacing) => packet.float(216).or(self.processing.float(92)).zip(Some(spacing)),
            None => self.processing.float(92).zip(self.processing.positive(96)),
        };
        if geometry.is_none() {
            return refuse(
                "it does not say where its gates lie",
                "the pulses or a processing packet must give the start range and the spacing",
            );
        } else if self.gates.is_some() && self.gates != geometry {
            return refuse(
                "the ranges of its gates change",
                "pick one sweep with `sweep` under [iwrf] in a radar description",
            );
        }
        self.gates = geometry;

        let mut scale = packet.float(204).unwrap_or(f64::NAN);
        if encoding == 4 {
            let saturation = given.saturation_dbm.or(self.rvp8.float(200));
            self.lacks_saturation |= saturation.is_none();
            scale = 10f64.powf(saturation.unwrap_or(0.0) / 20.0);
        } else if encoding != 1 && !scale.is_normal() {
            return Err(Error::damaged(path, format!("the packed pulse at byte {at} has no scale")));
        }
        // A magnetron starts each pulse at a random phase, which its burst records.
        let is_random = self.processing.integer(60) == Some(2) && packet.integer(128) != Some(1);
        let turn = if is_random {
            packet.float(172 + 4 * channel.min(3)).unwrap_or(f64::NAN).to_radians()
        } else {
            0.0
        };
        let elevation = packet.float(88).unwrap_or(f64::NAN);
        Ok(Pulse {
            block: Block {
                start: at + (PULSE_HEADER + (channel * (gates + burst) + burst) * size) as u64,
                gates: gates as u32,
                encoding: encoding as u8,
                is_big_endian: packet.is_big_endian,
                scale: scale as f32,
                offset: packet.float(208).unwrap_or(0.0) as f32,
                turn: turn as f32,
            },
            time: packet.raw(24).map_or(0, i64::from_le_bytes) as f64 + 1e-9 * packet.count(32) as f64,
            azimuth: packet.float(92).unwrap_or(f64::NAN),
            elevation: if elevation > 180.0 { elevation - 360.0 } else { elevation },
            interval: packet.positive(96).or(self.processing.positive(72).map(|micros| micros * 1e-6)),
            is_vertical: packet.integer(120) == Some(0),
            starts_sweep: false,
            follows_gap: false,
        })
    }
}
