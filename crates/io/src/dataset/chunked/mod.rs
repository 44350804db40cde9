//! Fetches any regular selection of an HDF5 dataset that is stored in chunks.

mod layout;
mod lzf;

use std::path::Path;
use std::sync::Arc;

use hdf5_reader::cache::{ChunkCache, ChunkKey};

pub(super) use layout::ChunkLayout;

use super::Bytes;
use super::library::guarded;
use super::strided::{self, Pick, Visit, Walk};
use crate::{Result, limits};

/// Bytes of unpacked chunks that one variable keeps at least; at least where I and Q are fetched in turn; at most.
const SMALLEST_CACHE: usize = 8 << 20;
const SMALLEST_CACHE_FOR_TWO_PASSES: usize = 48 << 20;
const LARGEST_CACHE: usize = 768 << 20;
/// Bytes of a second layer of chunks that are cheap enough to keep.
const CHEAP_LAYER: usize = 32 << 20;
/// Chunks that one variable keeps, however small they are.
const MOST_CACHED_CHUNKS: usize = 1 << 17;

#[derive(Clone)]
pub(crate) struct Chunked {
    layout: Arc<ChunkLayout>,
    cache: Arc<ChunkCache>,
    /// Whether the variable lists the axes in the reverse of their stored order.
    pub(super) is_reversed: bool,
}

/// The part of one axis's pick that lies in one chunk.
#[derive(Clone, Copy)]
struct Stretch {
    /// The index of the chunk's first element; `None` past what the dataset has.
    origin: Option<u64>,
    /// Its start is counted within the chunk.
    pick: Pick,
    /// Its first place in the output.
    at: usize,
}

fn stretches(pick: Pick, chunk: usize, written: usize) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    let mut done = 0;
    while done < pick.count {
        let index = pick.start + done * pick.step;
        let origin = (index < written).then_some(index / chunk * chunk);
        let available = origin.map_or(usize::MAX, |origin| (origin + chunk).min(written) - index);
        let count = available.div_ceil(pick.step).min(pick.count - done);
        stretches.push(Stretch {
            origin: origin.map(|origin| origin as u64),
            pick: Pick { start: index % chunk, count, ..pick },
            at: done * pick.out_stride,
        });
        done += count;
    }
    stretches
}

impl Chunked {
    pub(super) fn new(layout: ChunkLayout) -> Self {
        Self { layout: Arc::new(layout), cache: Arc::new(ChunkCache::new(0, 1)), is_reversed: false }
    }

    fn total_bytes(&self) -> usize {
        limits::count(&self.layout.shape).saturating_mul(self.layout.size())
    }

    /// The same dataset with a cache that holds the chunks which neighbouring rays share, so that each is
    /// unpacked once. Rays run `along` one axis, and only one index is read of each `single` axis.
    pub(super) fn cached(
        &self,
        path: &Path,
        along: Option<usize>,
        single: &[Option<usize>],
        is_read_twice: bool,
    ) -> Result<Self> {
        let ChunkLayout { shape, chunk, .. } = &*self.layout;
        // Chunks that were never written take no room, so a tiny file can claim any size.
        let stored = self.layout.file_length() as usize;
        let limit = stored.saturating_mul(limits::COMPRESSION_RATIO).max(4 * limits::SMALL_BYTES);
        if self.total_bytes() > limit {
            return Err(limits::bomb(path, limit));
        }
        let is_crossed = |axis: &usize| {
            let listed = Some(if self.is_reversed { shape.len() - 1 - axis } else { *axis });
            listed != along && !single.contains(&listed)
        };
        let across: Vec<usize> =
            (0..shape.len()).filter(is_crossed).map(|axis| shape[axis].div_ceil(chunk[axis])).collect();
        let one = self.layout.chunk_bytes().max(1);
        let layer = limits::count(&across).saturating_mul(one);
        // Two layers serve threads on either side of a boundary; where that is dear, one and a little.
        let wanted = layer.saturating_add(layer.min(one.saturating_mul(2).max(CHEAP_LAYER)));
        let least = if is_read_twice { SMALLEST_CACHE_FOR_TWO_PASSES } else { SMALLEST_CACHE };
        let bytes = wanted.clamp(least, LARGEST_CACHE);
        limits::check_memory(path, bytes.min(wanted), "keeping the chunks that its rays share")?;
        let cache = ChunkCache::new(bytes, (bytes / one).clamp(1, MOST_CACHED_CHUNKS));
        Ok(Self { cache: Arc::new(cache), ..self.clone() })
    }

    /// All the elements of a dataset with one long axis, in memory.
    pub(super) fn load(&self, path: &Path) -> Result<Bytes> {
        let limit = limits::unpacked(self.layout.file_length());
        if self.total_bytes() > limit {
            return Err(limits::bomb(path, limit));
        }
        limits::check_memory(path, self.total_bytes(), "unpacking its samples")?;
        let size = self.layout.size();
        let mut all = vec![0; self.total_bytes()];
        let picks = self.layout.shape.iter().map(|&length| Pick::run(0, length, 1));
        self.fetch_in_stored_order(path, picks.collect(), &mut |piece, walks, at| {
            let Walk { count, stride, .. } = walks
                .iter()
                .copied()
                .find(|walk| walk.count > 1)
                .unwrap_or(Walk { count: 1, stride: size, out_stride: 1 });
            for index in 0..count {
                all[(at + index) * size..][..size].copy_from_slice(&piece[index * stride..][..size]);
            }
        })?;
        Ok(Bytes::Memory(Arc::new(all)))
    }

    /// Fetches the picked elements, one chunk at a time.
    pub(super) fn fetch(&self, path: &Path, picks: &[Pick], visit: Visit) -> Result<()> {
        let mut picks = picks.to_vec();
        if self.is_reversed {
            picks.reverse();
        }
        self.fetch_in_stored_order(path, picks, visit)
    }

    fn fetch_in_stored_order(&self, path: &Path, picks: Vec<Pick>, visit: Visit) -> Result<()> {
        let ChunkLayout { chunk, written, .. } = &*self.layout;
        let axes: Vec<Vec<Stretch>> = picks
            .into_iter()
            .enumerate()
            .map(|(axis, pick)| stretches(pick, chunk[axis], written[axis]))
            .collect();
        let counts: Vec<usize> = axes.iter().map(Vec::len).collect();
        let periods = strided::row_major(&counts, 1);
        let mut block = Vec::new();
        for number in 0..limits::count(&counts) {
            block.clear();
            block.extend(axes.iter().zip(&periods).map(|(axis, period)| axis[number / period % axis.len()]));
            self.fetch_block(path, &block, visit)?;
        }
        Ok(())
    }

    /// Fetches what one stretch of each axis picks from their chunk.
    fn fetch_block(&self, path: &Path, block: &[Stretch], visit: Visit) -> Result<()> {
        let size = self.layout.size();
        let at = block.iter().map(|stretch| stretch.at).sum();
        let walk = |Stretch { pick, .. }: &Stretch, stride| Walk {
            count: pick.count,
            stride,
            out_stride: pick.out_stride,
        };
        let origin: Option<Vec<u64>> = block.iter().map(|stretch| stretch.origin).collect();
        let Some(elements) = origin.map(|origin| self.elements(path, origin)).transpose()?.flatten() else {
            // One row of the fill value serves every row.
            let mut walks: Vec<Walk> = block.iter().map(|stretch| walk(stretch, 0)).collect();
            let row = walks.last_mut().map_or(1, |last| {
                last.stride = size;
                last.count
            });
            limits::check_memory(path, row * size, "reading values that were never written")?;
            visit(&self.layout.fill.repeat(row), &walks, at);
            return Ok(());
        };
        let strides = strided::row_major(&self.layout.chunk, size);
        let axes = || block.iter().zip(&strides);
        let start: usize = axes().map(|(stretch, stride)| stretch.pick.start * stride).sum();
        let mut walks = axes().map(|(stretch, stride)| walk(stretch, stretch.pick.step * stride)).collect();
        strided::simplify(&mut walks);
        visit(&elements[start..], &walks, at);
        Ok(())
    }

    /// The unpacked chunk at `origin`; `None` where it was never written.
    fn elements(&self, path: &Path, origin: Vec<u64>) -> Result<Option<Arc<Vec<u8>>>> {
        let key = ChunkKey { dataset_addr: 0, chunk_offsets: origin.into() };
        if let Some(elements) = self.cache.get(&key) {
            return Ok(Some(elements));
        }
        let Some(stored) = self.layout.find(path, &key.chunk_offsets)? else { return Ok(None) };
        self.layout.check(path, stored)?;
        guarded(path, || self.cache.get_or_insert_with(key, || self.layout.unpack(stored))).map(Some)
    }
}
