//! One IWRF packet, and the bytes at which its fields stand.

/// Bytes of a packet's identifier and length; of the prefix that they begin; and that hold every field that is read.
pub(super) const SIGNATURE: usize = 8;
const PREFIX: usize = 56;
pub(super) const HEAD: usize = 512;
/// More bytes than a pulse of four channels and the most gates takes.
const LONGEST: usize = 1 << 24;
const MISSING: f64 = -9999.0;

pub(super) mod kind {
    pub(crate) const SYNC: i32 = 0x7777_0001;
    pub(crate) const RADAR_INFO: i32 = 0x7777_0002;
    pub(crate) const PROCESSING: i32 = 0x7777_0005;
    pub(crate) const CALIBRATION: i32 = 0x7777_0008;
    pub(crate) const PULSE: i32 = 0x7777_000c;
    pub(crate) const RVP8_INFO: i32 = 0x7777_0070;
}

pub(super) mod radar_info {
    pub(crate) const LATITUDE: usize = 56;
    pub(crate) const LONGITUDE: usize = 60;
    pub(crate) const ALTITUDE: usize = 64;
    pub(crate) const BEAM_WIDTH: usize = 72;
    pub(crate) const WAVELENGTH_CM: usize = 80;
    pub(crate) const NAME: usize = 192;
}

pub(super) mod processing {
    pub(crate) const POLARISATION_MODE: usize = 56;
    pub(crate) const PHASE_MODE: usize = 60;
    pub(crate) const PRF_MODE: usize = 64;
    pub(crate) const PRT_MICROSECONDS: usize = 72;
    pub(crate) const START_RANGE: usize = 92;
    pub(crate) const GATE_SPACING: usize = 96;
    pub(crate) const PULSES_PER_RAY: usize = 100;
}

pub(super) mod calibration {
    pub(crate) const WAVELENGTH_CM: usize = 56;
    /// Of H, then V.
    pub(crate) const RADAR_CONSTANT: usize = 108;
    /// This and the next two are each of the receivers Hc, Hx, Vc and Vx.
    pub(crate) const NOISE_DBM: usize = 116;
    pub(crate) const RECEIVER_GAIN: usize = 132;
    pub(crate) const DBZ_AT_1_KM: usize = 148;
    pub(crate) const DIELECTRIC_FACTOR: usize = 276;
    pub(crate) const DBZ_CORRECTION: usize = 280;
}

pub(super) mod rvp8 {
    pub(crate) const SATURATION_DBM: usize = 200;
}

pub(super) mod pulse {
    pub(crate) const NUMBER: usize = 56;
    pub(crate) const VOLUME: usize = 72;
    pub(crate) const SWEEP: usize = 76;
    pub(crate) const ELEVATION: usize = 88;
    pub(crate) const AZIMUTH: usize = 92;
    pub(crate) const INTERVAL: usize = 96;
    pub(crate) const GATES: usize = 108;
    pub(crate) const CHANNELS: usize = 112;
    pub(crate) const ENCODING: usize = 116;
    pub(crate) const IS_HORIZONTAL: usize = 120;
    pub(crate) const IN_TRANSITION: usize = 124;
    pub(crate) const IS_COHERED: usize = 128;
    /// Of each of four channels.
    pub(crate) const BURST_PHASE: usize = 172;
    pub(crate) const SCALE: usize = 204;
    pub(crate) const OFFSET: usize = 208;
    pub(crate) const BURST_GATES: usize = 212;
    pub(crate) const START_RANGE: usize = 216;
    pub(crate) const GATE_SPACING: usize = 220;
    pub(crate) const EVENTS: usize = 224;
    /// Where the samples start.
    pub(crate) const HEADER: usize = 256;
}

/// The first bytes of a packet. A field past its end, like one of -9999, is missing.
#[derive(Clone, Default)]
pub(super) struct Packet {
    pub bytes: Vec<u8>,
    pub is_big_endian: bool,
}

impl Packet {
    /// The packet that starts with `bytes`, if they start with an identifier and a length that one can have.
    pub(super) fn starting(bytes: &[u8]) -> Option<Self> {
        let is_big_endian = match bytes {
            [_, 0 | 1, 0x77, 0x77, _, _, _, _, ..] => false,
            [0x77, 0x77, 0 | 1, _, _, _, _, _, ..] => true,
            _ => return None,
        };
        let mut packet = Self { bytes: bytes[..bytes.len().min(HEAD)].to_vec(), is_big_endian };
        let shortest = match packet.kind() {
            kind::SYNC => SIGNATURE,
            kind::PULSE => pulse::HEADER,
            _ => PREFIX,
        };
        let length = packet.length();
        packet.bytes.truncate(length);
        (shortest..=LONGEST).contains(&length).then_some(packet)
    }

    pub(super) fn kind(&self) -> i32 {
        self.integer(0).unwrap_or(0)
    }

    /// Its bytes, with the prefix and the data.
    pub(super) fn length(&self) -> usize {
        self.count(4)
    }

    /// Seconds since 1970.
    pub(super) fn time(&self) -> f64 {
        self.long(24) as f64 + 1e-9 * self.count(32) as f64
    }

    pub(super) fn long(&self, at: usize) -> i64 {
        self.raw(at).map_or(0, i64::from_le_bytes)
    }

    /// A name of at most 32 characters.
    pub(super) fn name(&self, at: usize) -> Option<String> {
        let stored = self.bytes.get(at..at + 32)?.split(|&byte| byte == 0).next()?;
        Some(String::from_utf8_lossy(stored).trim().to_owned()).filter(|name| !name.is_empty())
    }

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

    pub(super) fn count(&self, at: usize) -> usize {
        self.integer(at).map_or(0, |count| count.max(0) as usize)
    }
}
