//! Finds the packets of an IWRF file, and after damage the next sound one, as LROSE does.

use std::io;

use super::packet::{HEAD, Packet, SIGNATURE};
use crate::dataset::Bytes;

/// Bytes that are searched at once.
const WINDOW: u64 = 1 << 16;

/// A packet whose bytes are all in the file.
pub(super) struct Frame {
    pub packet: Packet,
    pub at: u64,
    /// Whether what follows is no packet, so that its own end may be junk too.
    pub precedes_junk: bool,
}

/// What stands in the file.
pub(super) enum Piece {
    Whole(Frame),
    /// A packet that the next one starts inside, or the file ends inside.
    Cut(Frame),
    /// Bytes from this one on that belong to no packet.
    Junk(u64),
}

/// The pieces of a file, in order.
pub(super) struct Pieces<'a> {
    bytes: &'a Bytes,
    at: u64,
    /// Whether the last piece ran into the end of the file, as in one that is still being written.
    pub ends_early: bool,
}

fn packet_at(bytes: &Bytes, at: u64) -> io::Result<Option<Packet>> {
    let length = bytes.len().saturating_sub(at).min(HEAD as u64);
    Ok(if length == 0 { None } else { Packet::starting(&bytes.copy(at, length as usize)?) })
}

/// Whether a packet can end at `at`: at another, at the end of the file, or at the first bytes of one being written.
fn is_boundary(bytes: &Bytes, at: u64) -> io::Result<bool> {
    let is_near_end = bytes.len().checked_sub(at).is_some_and(|left| left < SIGNATURE as u64);
    Ok(is_near_end || packet_at(bytes, at)?.is_some())
}

/// The first packet from `from` on and before `end` that ends at a boundary. Samples seldom imitate both ends.
fn next_sound(bytes: &Bytes, from: u64, end: u64) -> io::Result<Option<u64>> {
    for start in (from..end).step_by(WINDOW as usize) {
        let window = bytes.copy(start, (bytes.len() - start).min(WINDOW + SIGNATURE as u64 - 1) as usize)?;
        for (at, signature) in (start..end).zip(window.windows(SIGNATURE)) {
            if let Some(packet) = Packet::starting(signature)
                && is_boundary(bytes, at + packet.length() as u64)?
            {
                return Ok(Some(at));
            }
        }
    }
    Ok(None)
}

/// Whether the file starts with a packet, or has a sound one within its first `reach` bytes.
pub(super) fn has_packets(bytes: &Bytes, reach: u64) -> bool {
    let search =
        || Ok(packet_at(bytes, 0)?.is_some() || next_sound(bytes, 0, reach.min(bytes.len()))?.is_some());
    matches!(search(), io::Result::Ok(true))
}

impl<'a> Pieces<'a> {
    pub(super) fn of(bytes: &'a Bytes) -> Self {
        Self { bytes, at: 0, ends_early: false }
    }

    pub(super) fn next(&mut self) -> io::Result<Option<Piece>> {
        let (bytes, at) = (self.bytes, self.at);
        if at >= bytes.len() {
            return Ok(None);
        }
        let Some(packet) = packet_at(bytes, at)? else {
            self.at = next_sound(bytes, at + 1, bytes.len())?.unwrap_or(bytes.len());
            self.ends_early = self.at == bytes.len();
            return Ok(Some(Piece::Junk(at)));
        };
        let end = at + packet.length() as u64;
        let frame = Frame { packet, at, precedes_junk: !is_boundary(bytes, end)? };
        let inside =
            if frame.precedes_junk { next_sound(bytes, at + 1, end.min(bytes.len()))? } else { None };
        self.at = inside.unwrap_or(end);
        self.ends_early = self.at > bytes.len();
        Ok(Some(if inside.is_some() || self.ends_early { Piece::Cut(frame) } else { Piece::Whole(frame) }))
    }
}
