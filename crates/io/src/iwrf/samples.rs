//! The five encodings of IWRF samples.

use std::f32::consts::TAU;
use std::path::PathBuf;

use num_complex::Complex32;
use splitrain_core::scan::RaySource;

use crate::Error;
use crate::dataset::Bytes;
use crate::rays::rays_of;

/// How many times its neighbour's strongest sample a pulse's own may be in power. Echoes change little from one
/// pulse to the next, and stray bytes decode to full scale or beyond.
const LIKE_POWER: f32 = 100.0;
/// How many more samples of zero than its neighbour a pulse may have, as a share of its gates.
const LIKE_ZEROS: f32 = 0.1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Float,
    Scaled16,
    /// Power in dBm and phase, each in 16 bits.
    Polar,
    Vaisala,
    Scaled32,
}

impl Encoding {
    pub(super) fn of_code(code: usize) -> Option<Self> {
        [Self::Float, Self::Scaled16, Self::Polar, Self::Vaisala, Self::Scaled32]
            .get(code.checked_sub(1)?)
            .copied()
    }

    /// Bytes in one pair of I and Q.
    pub(super) fn sample_size(self) -> usize {
        if matches!(self, Self::Float | Self::Scaled32) { 8 } else { 4 }
    }
}

/// Where one channel of one pulse lies, and how it is packed.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub start: u64,
    pub gates: u32,
    pub encoding: Encoding,
    pub is_big_endian: bool,
    pub scale: f32,
    pub offset: f32,
    /// The transmitter's phase in radians, which is taken out.
    pub turn: f32,
}

impl Block {
    /// The phase of the sample just before the first gate, which is the last of the burst.
    pub(super) fn phase_before(&self, bytes: &Bytes) -> Option<f32> {
        let size = self.encoding.sample_size();
        let sample = self.decode(&bytes.copy(self.start - size as u64, size).ok()?);
        (sample.is_finite() && sample != Complex32::ZERO).then(|| sample.arg())
    }

    /// Whether its samples are like those of a sound neighbour, and so not junk.
    pub(super) fn resembles(&self, sound: &Self, bytes: &Bytes) -> bool {
        let powers = |block: &Self| {
            let size = block.encoding.sample_size();
            let stored = bytes.copy(block.start, block.gates as usize * size).unwrap_or_default();
            let zeros = stored.chunks(size).filter(|sample| sample.iter().all(|&byte| byte == 0)).count();
            (
                stored.chunks(size).map(|sample| block.decode(sample).norm_sqr()).collect::<Vec<_>>(),
                zeros as f32,
            )
        };
        let ((own, own_zeros), (usual, usual_zeros)) = (powers(self), powers(sound));
        let strongest = usual.into_iter().fold(0.0, f32::max);
        own.iter().all(|&power| power <= LIKE_POWER * strongest)
            && own_zeros <= usual_zeros + LIKE_ZEROS * own.len() as f32
    }

    fn decode(&self, sample: &[u8]) -> Complex32 {
        let (first, second) = sample.split_at(sample.len() / 2);
        let join = |sum: u32, &byte: &u8| sum << 8 | u32::from(byte);
        let [a, b] = [first, second].map(|raw| {
            if self.is_big_endian { raw.iter().fold(0, join) } else { raw.iter().rev().fold(0, join) }
        });
        let each = |decode: &dyn Fn(u32) -> f32| Complex32::new(decode(a), decode(b));
        let scaled = |count: f32| count * self.scale + self.offset;
        match self.encoding {
            Encoding::Float => each(&f32::from_bits),
            Encoding::Scaled16 => each(&|bits| scaled((bits as i16).into())),
            Encoding::Polar => Complex32::from_polar(
                10f32.powf(scaled((a as i16).into()) / 20.0),
                f32::from(b as i16) * TAU / 65536.0,
            ),
            Encoding::Vaisala => each(&|bits| vaisala(bits as u16) * self.scale),
            Encoding::Scaled32 => each(&|bits| scaled(bits as i32 as f32)),
        }
    }
}

/// Vaisala's 16-bit float: four bits of exponent, a sign and eleven of mantissa.
fn vaisala(word: u16) -> f32 {
    let (exponent, is_negative, mantissa) =
        (i32::from(word >> 12), word & 0x800 != 0, i32::from(word & 0x7ff));
    let (whole, exponent) = match (exponent, is_negative) {
        (0, false) => (mantissa, 1),
        (0, true) => (mantissa - 2048, 1),
        (_, false) => (mantissa + 2048, exponent),
        (_, true) => (mantissa - 4096, exponent),
    };
    (whole << exponent) as f32 / (1 << 25) as f32
}

pub(super) struct PulseSource {
    pub path: PathBuf,
    pub bytes: Bytes,
    /// The pulses of each ray, one ray after another.
    pub blocks: Vec<Block>,
    pub gates: usize,
    pub pulses: usize,
}

impl RaySource<Complex32> for PulseSource {
    fn values(&self) -> usize {
        self.blocks.len() * self.gates
    }

    fn read(&self, start: usize, out: &mut [Complex32]) -> splitrain_core::Result<()> {
        let ray_length = self.gates * self.pulses;
        let rays = rays_of(start, out.len(), ray_length, self.blocks.len() / self.pulses)?;
        let mut scratch = Vec::new();
        for (blocks, out) in self.blocks.chunks(self.pulses).skip(rays.start).zip(out.chunks_mut(ray_length))
        {
            // Pulses with fewer gates than the most leave the far ones missing.
            out.fill(Complex32::new(f32::NAN, f32::NAN));
            for (pulse, block) in blocks.iter().enumerate() {
                let size = block.encoding.sample_size();
                let stored = self.bytes.view(block.start, block.gates as usize * size, &mut scratch);
                let stored = stored.map_err(|error| Error::reading(&self.path, &error))?;
                let undo = Complex32::cis(-block.turn);
                for (slot, sample) in
                    out[pulse..].iter_mut().step_by(self.pulses).zip(stored.chunks_exact(size))
                {
                    *slot = block.decode(sample) * undo;
                }
            }
        }
        Ok(())
    }
}
