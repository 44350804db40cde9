//! Fetches any regular selection of an array that lies uncompressed in a file or in memory.

use std::io;

use super::Bytes;
use super::number::Decoder;

/// The most bytes fetched at once: few enough to be still in the processor's cache when they are decoded.
const PIECE: usize = 1 << 18;
/// Unwanted bytes that cost less to read than another call to the system does.
const GAP: usize = 4096;

/// The indices that are wanted along one axis, and how far apart they go in the output.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pick {
    pub start: usize,
    pub count: usize,
    pub step: usize,
    pub out_stride: usize,
}

impl Pick {
    /// `count` indices in a row, from `start` on.
    pub(crate) fn run(start: usize, count: usize, out_stride: usize) -> Self {
        Self { start, count, step: 1, out_stride }
    }
}

/// One axis of a selection.
#[derive(Debug, Clone, Copy)]
pub(super) struct Walk {
    pub count: usize,
    /// Bytes from one selected value to the next.
    pub stride: usize,
    /// Places in the output from one selected value to the next.
    pub out_stride: usize,
}

/// The byte strides of an array whose last axis runs fastest.
pub(crate) fn row_major(shape: &[usize], size: usize) -> Vec<usize> {
    let mut strides = vec![size; shape.len()];
    for axis in (1..shape.len()).rev() {
        strides[axis - 1] = strides[axis].saturating_mul(shape[axis]);
    }
    strides
}

/// The byte strides of an array whose first axis runs fastest.
pub(super) fn column_major(shape: &[usize], size: usize) -> Vec<usize> {
    shape
        .iter()
        .scan(size, |stride, &length| Some(std::mem::replace(stride, stride.saturating_mul(length))))
        .collect()
}

/// Decodes the selection that starts at byte `offset` into `out`. No count may be zero.
pub(super) fn gather<T>(
    bytes: &Bytes,
    offset: u64,
    mut walks: Vec<Walk>,
    decoder: &Decoder,
    out: &mut [T],
    put: &impl Fn(&mut T, f64),
) -> io::Result<()> {
    simplify(&mut walks);
    fetch(bytes, offset, &mut walks, decoder.number.size(), &mut Vec::new(), 0, &mut |piece, walks, at| {
        decode(piece, walks, decoder, &mut out[at..], put);
    })
}

/// Puts the axes in their stored order, and joins those that run on from each other.
pub(super) fn simplify(walks: &mut Vec<Walk>) {
    walks.retain(|walk| walk.count > 1);
    walks.sort_by_key(|walk| std::cmp::Reverse(walk.stride));
    walks.dedup_by(|inner, outer| {
        let runs_on =
            outer.stride == inner.stride * inner.count && outer.out_stride == inner.out_stride * inner.count;
        if runs_on {
            *outer = Walk { count: outer.count * inner.count, ..*inner };
        }
        runs_on
    });
}

fn span(walks: &[Walk], size: usize) -> usize {
    size + walks.iter().map(|walk| (walk.count - 1) * walk.stride).sum::<usize>()
}

/// Is given a piece's bytes, its axes and its first place in the output.
pub(super) type Visit<'a> = &'a mut dyn FnMut(&[u8], &[Walk], usize);

fn fetch(
    bytes: &Bytes,
    offset: u64,
    walks: &mut [Walk],
    size: usize,
    scratch: &mut Vec<u8>,
    at: usize,
    visit: Visit,
) -> io::Result<()> {
    let Some(&outer) = walks.first() else {
        visit(bytes.view(offset, size, scratch)?, &[], at);
        return Ok(());
    };
    let is_dense = outer.stride <= PIECE && outer.stride <= span(&walks[1..], size) + GAP;
    let group = if is_dense { PIECE / outer.stride } else { 1 };
    for first in (0..outer.count).step_by(group) {
        let (offset, at) = (offset + (first * outer.stride) as u64, at + first * outer.out_stride);
        if is_dense {
            walks[0].count = group.min(outer.count - first);
            visit(bytes.view(offset, span(walks, size), scratch)?, walks, at);
        } else {
            fetch(bytes, offset, &mut walks[1..], size, scratch, at, visit)?;
        }
    }
    walks[0] = outer;
    Ok(())
}

/// Decodes a selection that starts at the first of `bytes`.
pub(super) fn decode<T>(
    bytes: &[u8],
    walks: &[Walk],
    decoder: &Decoder,
    out: &mut [T],
    put: &impl Fn(&mut T, f64),
) {
    let size = decoder.number.size();
    match walks {
        [] => decoder.run(&bytes[..size], size, out, 1, put),
        [walk] => decoder.run(&bytes[..span(walks, size)], walk.stride, out, walk.out_stride, put),
        [outer, inner @ ..] => {
            for index in 0..outer.count {
                decode(
                    &bytes[index * outer.stride..],
                    inner,
                    decoder,
                    &mut out[index * outer.out_stride..],
                    put,
                );
            }
        }
    }
}
