//! One pass over the packets of an IWRF file, which finds every pulse and what held when it was sent.

use std::path::Path;

use super::framing::{Frame, Piece, Pieces};
use super::packet::{Packet, kind, processing, pulse, rvp8};
use super::samples::{Block, Encoding};
use crate::dataset::Bytes;
use crate::description::Iwrf;
use crate::{Error, Result, limits};

/// The power of Vaisala's full scale in dBm, where the file does not give it. It is LROSE's default.
pub(super) const USUAL_SATURATION: f64 = 6.0;
/// Bits of a pulse's events.
const ENDS_SWEEP_OR_VOLUME: usize = 0b0011;
const STARTS_SWEEP_OR_VOLUME: usize = 0b1100;
/// The phase mode of a magnetron. Higher ones are phase codes.
const RANDOM_PHASE: i32 = 2;
/// Pulses for which memory is set aside at once.
const BATCH: usize = 1 << 14;

/// Where a pulse stands among the others.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    /// Counts the sweeps, and the unbroken runs of pulses within them.
    pub sweep: u32,
    pub run: u32,
    /// Pulses sent before it in its run, lost ones too.
    pub slot: u64,
}

/// A pulse that can be read.
pub(super) struct Pulse {
    pub place: Place,
    pub block: Block,
    pub time: f64,
    pub azimuth: f64,
    pub elevation: f64,
    /// Seconds since the pulse before it, of either polarisation.
    pub interval: Option<f64>,
    /// The range of its first gate and the spacing, m.
    pub gates: (f64, f64),
    pub is_vertical: bool,
    /// The phase with which it was sent, where that is random and still in the samples.
    pub burst: Option<Burst>,
}

/// A magnetron's phase in radians, by the last burst gate and by the header.
#[derive(Clone, Copy)]
pub(super) struct Burst {
    pub sampled: Option<f32>,
    pub stated: Option<f32>,
}

/// The pulses of a file, and the packets that describe them.
#[derive(Default)]
pub(super) struct Inventory {
    pub pulses: Vec<Pulse>,
    pub radar: Packet,
    /// As it was at the first pulse.
    pub processing: Packet,
    pub calibration: Packet,
    pub in_transition: usize,
    /// Whether packed samples came without the power that they are scaled to.
    pub lacks_saturation: bool,
    pub ends_early: bool,
    /// The places where bytes or pulses had to be passed over, and what was wrong at the first.
    pub damaged: usize,
    pub first_damage: Option<String>,
    /// Why the first whole pulse that could not be read could not.
    pub first_refusal: Option<Error>,
}

struct Collector<'a> {
    path: &'a Path,
    bytes: &'a Bytes,
    given: &'a Iwrf,
    inventory: Inventory,
    processing: Packet,
    rvp8: Packet,
    previous: Option<Packet>,
    place: Place,
    /// Whether the next pulse cannot be counted on from the last.
    is_run_broken: bool,
}

pub(super) fn inventory(path: &Path, bytes: &Bytes, given: &Iwrf) -> Result<Inventory> {
    let mut collector = Collector {
        path,
        bytes,
        given,
        inventory: Inventory::default(),
        processing: Packet::default(),
        rvp8: Packet::default(),
        previous: None,
        place: Place::default(),
        is_run_broken: false,
    };
    let mut pieces = Pieces::of(bytes);
    let mut follows_junk = false;
    while let Some(piece) = pieces.next().map_err(|error| Error::reading(path, &error))? {
        match piece {
            Piece::Whole(frame) if frame.packet.kind() == kind::PULSE => {
                collector.add_pulse(&frame, std::mem::take(&mut follows_junk))?;
            }
            Piece::Whole(frame) => collector.add_metadata(frame.packet),
            Piece::Cut(Frame { at, .. }) => {
                collector.note_damage(format!("the packet at byte {at} is cut short"));
                follows_junk = true;
            }
            Piece::Junk(at) => {
                collector.note_damage(format!("there is no IWRF packet at byte {at}"));
                follows_junk = true;
            }
        }
    }
    Ok(Inventory { ends_early: pieces.ends_early, ..collector.inventory })
}

impl Collector<'_> {
    fn note_damage(&mut self, what: String) {
        self.inventory.damaged += 1;
        self.inventory.first_damage.get_or_insert(what);
    }

    fn add_metadata(&mut self, packet: Packet) {
        let inventory = &mut self.inventory;
        let is_first = |held: &Packet| inventory.pulses.is_empty() || held.bytes.is_empty();
        match packet.kind() {
            kind::RADAR_INFO => inventory.radar = packet,
            kind::CALIBRATION if is_first(&inventory.calibration) => inventory.calibration = packet,
            kind::PROCESSING => {
                if is_first(&inventory.processing) {
                    inventory.processing = packet.clone();
                }
                self.processing = packet;
            }
            kind::RVP8_INFO => self.rvp8 = packet,
            _ => {}
        }
    }

    /// Moves on to the place of `packet`. Lost pulses keep their slots, so that the rays after them stay as they were.
    fn advance(&mut self, packet: &Packet, follows_junk: bool) {
        let Some(previous) = self.previous.replace(packet.clone()) else { return };
        let starts_sweep = [pulse::VOLUME, pulse::SWEEP]
            .iter()
            .any(|&field| packet.integer(field) != previous.integer(field))
            || packet.count(pulse::EVENTS) & STARTS_SWEEP_OR_VOLUME != 0
            || previous.count(pulse::EVENTS) & ENDS_SWEEP_OR_VOLUME != 0;
        let steps = match packet.long(pulse::NUMBER).saturating_sub(previous.long(pulse::NUMBER)) {
            // Some recorders do not count, and then nothing tells how many pulses damage has cost.
            0 if !follows_junk => Some(1),
            steps => u32::try_from(steps).ok().filter(|&steps| steps > 0),
        };
        self.place.sweep += u32::from(starts_sweep);
        match steps.filter(|_| !starts_sweep && !self.is_run_broken) {
            Some(steps) => self.place.slot += u64::from(steps),
            None => {
                self.place.run += 1;
                self.place.slot = 0;
            }
        }
        self.is_run_broken = false;
    }

    fn add_pulse(&mut self, frame: &Frame, follows_junk: bool) -> Result<()> {
        self.advance(&frame.packet, follows_junk);
        let is_unwanted =
            self.given.sweep.is_some_and(|sweep| frame.packet.integer(pulse::SWEEP) != Some(sweep));
        if is_unwanted || frame.packet.integer(pulse::IN_TRANSITION) == Some(1) {
            self.inventory.in_transition += usize::from(!is_unwanted);
            self.is_run_broken = true;
            return Ok(());
        }
        let pulse = match self.pulse(frame) {
            Ok(pulse) => pulse,
            Err(refusal) => {
                self.note_damage(format!("the pulse at byte {} cannot be read", frame.at));
                self.inventory.first_refusal.get_or_insert(refusal);
                return Ok(());
            }
        };
        let pulses = &mut self.inventory.pulses;
        if frame.precedes_junk
            && !pulses.last().is_some_and(|last| pulse.block.resembles(&last.block, self.bytes))
        {
            return Ok(());
        }
        limits::check(self.path, "pulses", pulses.len() + 1, limits::CELLS)?;
        if pulses.len() == pulses.capacity() {
            let more = pulses.len().max(BATCH);
            limits::check_memory(
                self.path,
                (pulses.len() + more) * size_of::<Pulse>(),
                "listing its pulses",
            )?;
            pulses.reserve_exact(more);
        }
        pulses.push(pulse);
        Ok(())
    }

    fn pulse(&mut self, frame: &Frame) -> Result<Pulse> {
        let (packet, at, path) = (&frame.packet, frame.at, self.path);
        let refusal =
            |cause: &str, remedy| Error::new(path, format!("{cause} (the pulse at byte {at})"), remedy);
        let phase_mode = self.processing.integer(processing::PHASE_MODE);
        if let Some(2..=6) = self.processing.integer(processing::PRF_MODE) {
            return Err(refusal(
                "it uses a staggered or multiple PRT, which is not handled",
                "record at one fixed PRT",
            ));
        } else if phase_mode > Some(RANDOM_PHASE) {
            return Err(refusal("it uses phase coding, which is not handled", "record without SZ coding"));
        }
        let (gates, burst_gates) = (packet.count(pulse::GATES), packet.count(pulse::BURST_GATES));
        let (channels, channel) = (packet.count(pulse::CHANNELS), self.given.channel.unwrap_or(0));
        let code = packet.count(pulse::ENCODING);
        let encoding = Encoding::of_code(code).ok_or_else(|| {
            refusal(
                &format!("the encoding {code} of its samples is not known"),
                "the encodings 1 to 5 are read",
            )
        })?;
        if channel >= channels {
            let cause = format!("it has {channels} channel(s)");
            return Err(refusal(&cause, "pick one with `channel` under [iwrf], counted from 0"));
        }
        limits::check(path, "gates", gates, limits::GATES)?;
        let size = encoding.sample_size();
        if (gates + burst_gates).saturating_mul(channels).saturating_mul(size)
            > packet.length() - pulse::HEADER
        {
            return Err(Error::damaged(
                path,
                format!("the pulse at byte {at} is too short for its {gates} gates"),
            ));
        }
        let own_start = packet.float(pulse::START_RANGE);
        let start =
            own_start.filter(|&start| start != 0.0).or(self.processing.float(processing::START_RANGE));
        let spacing =
            packet.positive(pulse::GATE_SPACING).or(self.processing.positive(processing::GATE_SPACING));
        let ranges = start.or(own_start).zip(spacing).ok_or_else(|| {
            let remedy = "the pulses or a processing packet must give the start range and the spacing";
            refusal("it does not say where its gates lie", remedy)
        })?;
        let block = Block {
            start: at + (pulse::HEADER + (channel * (gates + burst_gates) + burst_gates) * size) as u64,
            gates: gates as u32,
            encoding,
            is_big_endian: packet.is_big_endian,
            scale: self.scale(frame, encoding)? as f32,
            offset: packet.float(pulse::OFFSET).unwrap_or(0.0) as f32,
            turn: 0.0,
        };
        let is_random = phase_mode == Some(RANDOM_PHASE) && packet.integer(pulse::IS_COHERED) != Some(1);
        let burst = is_random.then(|| Burst {
            sampled: (burst_gates > 0).then(|| block.phase_before(self.bytes)).flatten(),
            stated: packet
                .float(pulse::BURST_PHASE + 4 * channel.min(3))
                .map(|phase| phase.to_radians() as f32),
        });
        let elevation = packet.float(pulse::ELEVATION).unwrap_or(f64::NAN);
        let stated_prt =
            || self.processing.positive(processing::PRT_MICROSECONDS).map(|micros| micros * 1e-6);
        Ok(Pulse {
            place: self.place,
            block,
            time: packet.time(),
            azimuth: packet.float(pulse::AZIMUTH).unwrap_or(f64::NAN),
            elevation: if elevation > 180.0 { elevation - 360.0 } else { elevation },
            interval: packet.positive(pulse::INTERVAL).or_else(stated_prt),
            gates: ranges,
            is_vertical: packet.integer(pulse::IS_HORIZONTAL) == Some(0),
            burst,
        })
    }

    /// What a pulse's packed samples are multiplied by.
    fn scale(&mut self, Frame { packet, at, .. }: &Frame, encoding: Encoding) -> Result<f64> {
        match encoding {
            Encoding::Float => Ok(1.0),
            Encoding::Vaisala => {
                let saturation = self.given.saturation_dbm.or(self.rvp8.float(rvp8::SATURATION_DBM));
                self.inventory.lacks_saturation |= saturation.is_none();
                Ok(10f64.powf(saturation.unwrap_or(USUAL_SATURATION) / 20.0))
            }
            _ => packet.float(pulse::SCALE).filter(|scale| scale.is_normal()).ok_or_else(|| {
                Error::damaged(self.path, format!("the packed pulse at byte {at} has no scale"))
            }),
        }
    }
}
