//! Where each chunk of an HDF5 dataset lies, and what it unpacks to.
//!
//! The library parses the indices and runs the filters. It would number the chunks of a fixed array or an implicit
//! index by the dataset's shape, where HDF5 goes by the maximum shape, so the chunks are looked up here.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use hdf5_reader::btree_v1::{self, BTreeV1Key};
use hdf5_reader::chunk_index::{self, ChunkEntry};
use hdf5_reader::error::{Error as LibraryError, Result as LibraryResult};
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::{ChunkIndexing, DataLayout};
use hdf5_reader::{FilterRegistry, Hdf5File, extensible_array, filters, fixed_array};

use super::lzf;
use crate::dataset::library::guarded;
use crate::{Error, Result, limits};

/// The registered numbers of the filters that are read, and of the better known among the others.
const LZF: u16 = 32000;
const READ_FILTERS: [u16; 8] = [1, 2, 3, 4, 5, 6, LZF, 32004];
const OTHER_FILTERS: [(u16, &str); 6] = [
    (307, "bzip2"),
    (32001, "Blosc"),
    (32008, "bitshuffle"),
    (32013, "ZFP"),
    (32015, "zstd"),
    (32026, "Blosc2"),
];
/// Bytes that filters may add to a chunk before it is compressed, such as a checksum.
const FILTER_OVERHEAD: usize = 1024;

/// One chunk in the file.
#[derive(Clone, Copy)]
pub(super) struct StoredChunk {
    address: u64,
    /// 0 where it is as long as it unpacks to.
    length: u64,
    skipped_filters: u32,
}

pub(crate) struct ChunkLayout {
    file: Arc<Hdf5File>,
    name: String,
    /// The shape that is shown, and the part of it that the dataset has.
    pub(super) shape: Vec<usize>,
    pub(super) written: Vec<usize>,
    maximum: Vec<u64>,
    pub(super) chunk: Vec<usize>,
    /// One element, as it reads where nothing was written.
    pub(super) fill: Vec<u8>,
    filters: Vec<FilterDescription>,
    /// The address and the kind of the index; `None` where nothing was written.
    index: Option<(u64, Option<ChunkIndexing>)>,
    /// Each chunk by the indices of its first element, read when it is first needed.
    chunks: OnceLock<Result<HashMap<Vec<u64>, StoredChunk>>>,
}

impl ChunkLayout {
    /// The layout of elements of `size` bytes; `None` where it is inconsistent.
    /// A contiguous dataset that was never written counts as one without chunks.
    pub(crate) fn new(
        file: Arc<Hdf5File>,
        dataset: &hdf5_reader::Dataset,
        layout: &DataLayout,
        filters: Vec<FilterDescription>,
        shape: &[usize],
        size: usize,
    ) -> Option<Self> {
        let is_written = |address| !Cursor::is_undefined_offset(address, file.superblock().offset_size);
        let (chunk, index) = match layout {
            DataLayout::Chunked { address, chunk_indexing, .. } => {
                let chunk = dataset.chunks()?.iter().map(|&length| length as usize).collect();
                (chunk, is_written(*address).then(|| (*address, chunk_indexing.clone())))
            }
            DataLayout::Contiguous { address, .. } if !is_written(*address) || shape.contains(&0) => {
                (shape.iter().map(|&length| length.max(1)).collect::<Vec<_>>(), None)
            }
            _ => return None,
        };
        let written: Vec<usize> = dataset.shape().iter().map(|&length| length as usize).collect();
        let maximum = dataset.max_dims().unwrap_or(dataset.shape()).to_vec();
        let is_within_maximum =
            std::iter::zip(dataset.shape(), &maximum).all(|(length, most)| length <= most);
        if [chunk.len(), written.len(), maximum.len()] != [shape.len(); 3]
            || chunk.contains(&0)
            || !is_within_maximum
        {
            return None;
        }
        let fill = dataset.fill_value().and_then(|fill| fill.value.clone()).filter(|fill| fill.len() == size);
        Some(Self {
            name: dataset.name().trim_start_matches('/').into(),
            shape: shape.to_vec(),
            fill: fill.unwrap_or_else(|| vec![0; size]),
            chunks: OnceLock::new(),
            file,
            written,
            maximum,
            chunk,
            filters,
            index,
        })
    }

    /// Bytes in one element.
    pub(super) fn size(&self) -> usize {
        self.fill.len()
    }

    pub(super) fn file_length(&self) -> u64 {
        self.file.storage().len()
    }

    /// Bytes in one unpacked chunk; 0 where there are none.
    pub(super) fn chunk_bytes(&self) -> usize {
        self.index.as_ref().map_or(0, |_| limits::count(&self.chunk).saturating_mul(self.size()))
    }

    /// The chunk whose first element has the indices `origin`; `None` where it was never written.
    pub(super) fn find(&self, path: &Path, origin: &[u64]) -> Result<Option<StoredChunk>> {
        let Some((address, kind)) = &self.index else { return Ok(None) };
        if let Some(ChunkIndexing::Implicit) = kind {
            let axes = origin.iter().zip(&self.chunk).zip(&self.maximum);
            let number = axes.fold(0u64, |number, ((first, &chunk), most)| {
                number.saturating_mul(most.div_ceil(chunk as u64)).saturating_add(first / chunk as u64)
            });
            let address = address.saturating_add(number.saturating_mul(self.chunk_bytes() as u64));
            return Ok(Some(StoredChunk { address, length: 0, skipped_filters: 0 }));
        }
        let chunks = self.chunks.get_or_init(|| {
            let entries = guarded(path, || self.entries(*address, kind.as_ref()))?;
            let count = entries.len();
            let by_origin = |ChunkEntry { address, size, filter_mask, offsets }| {
                (offsets, StoredChunk { address, length: size, skipped_filters: filter_mask })
            };
            let chunks: HashMap<Vec<u64>, _> = entries.into_iter().map(by_origin).collect();
            let is_on_grid = |origin: &Vec<u64>| {
                origin.len() == self.chunk.len()
                    && origin
                        .iter()
                        .zip(&self.chunk)
                        .all(|(first, &chunk)| first.is_multiple_of(chunk as u64))
            };
            if chunks.len() < count || !chunks.keys().all(is_on_grid) {
                return Err(Error::damaged(
                    path,
                    format!("the index of the chunks of `{}` is inconsistent", self.name),
                ));
            }
            Ok(chunks)
        });
        Ok(chunks.as_ref().map_err(Error::clone)?.get(origin).copied())
    }

    fn entries(&self, address: u64, kind: Option<&ChunkIndexing>) -> LibraryResult<Vec<ChunkEntry>> {
        let (storage, superblock) = (self.file.storage(), self.file.superblock());
        let (offsets, lengths) = (superblock.offset_size, superblock.length_size);
        let chunk: Vec<u32> = self.chunk.iter().map(|&length| length as u32).collect();
        let written: Vec<u64> = self.written.iter().map(|&length| length as u64).collect();
        let (rank, maximum) = (chunk.len(), &self.maximum[..]);
        match kind {
            None => {
                let leaves = btree_v1::collect_btree_v1_leaves_storage(
                    storage,
                    address,
                    offsets,
                    lengths,
                    Some(rank as u32),
                    &chunk,
                    None,
                )?;
                let entry = |(key, address)| match key {
                    BTreeV1Key::RawData { chunk_size, filter_mask, mut offsets } => {
                        offsets.truncate(rank);
                        Ok(ChunkEntry { address, size: chunk_size.into(), filter_mask, offsets })
                    }
                    _ => Err(LibraryError::InvalidBTreeSignature),
                };
                leaves.into_iter().map(entry).collect()
            }
            Some(&ChunkIndexing::SingleChunk { filtered_size, filters }) => {
                Ok(vec![chunk_index::single_chunk_entry(address, filtered_size, filters, rank)])
            }
            Some(ChunkIndexing::FixedArray { .. }) => fixed_array::collect_fixed_array_chunk_entries_storage(
                storage, address, offsets, lengths, maximum, &chunk, None,
            ),
            Some(ChunkIndexing::ExtensibleArray { .. }) => {
                extensible_array::collect_extensible_array_chunk_entries_storage(
                    storage,
                    address,
                    offsets,
                    lengths,
                    &written,
                    Some(maximum),
                    &chunk,
                    None,
                )
            }
            Some(ChunkIndexing::BTreeV2) => chunk_index::collect_v2_chunk_entries_storage(
                storage,
                address,
                offsets,
                lengths,
                rank as u32,
                &chunk,
                None,
            ),
            Some(ChunkIndexing::Implicit) => Ok(Vec::new()),
        }
    }

    /// Refuses a chunk that cannot be unpacked for its filters or its size.
    pub(super) fn check(&self, path: &Path, stored: StoredChunk) -> Result<()> {
        let is_applied =
            |at: usize| stored.skipped_filters.checked_shr(at as u32).is_none_or(|mask| mask & 1 == 0);
        let mut filters = self.filters.iter().enumerate();
        if let Some((_, filter)) =
            filters.find(|(at, filter)| is_applied(*at) && !READ_FILTERS.contains(&filter.id))
        {
            let known = OTHER_FILTERS.iter().find(|(id, _)| *id == filter.id);
            let name = known.map_or(format!("the filter {}", filter.id), |(_, name)| (*name).into());
            let cause = format!("`{}` is compressed with {name}, which is not read", self.name);
            return Err(Error::new(path, cause, "repack it with `nccopy -d 1` or `h5repack -f GZIP=1`"));
        }
        limits::check(path, "bytes in one chunk", self.chunk_bytes(), limits::UNPACKED_BYTES)?;
        // The stored bytes, and the input and output of a filter.
        limits::check_memory(path, 3 * self.chunk_bytes(), "unpacking one of its chunks")
    }

    /// The elements of a chunk that has passed [`ChunkLayout::check`].
    pub(super) fn unpack(&self, stored: StoredChunk) -> LibraryResult<Vec<u8>> {
        let expected = self.chunk_bytes();
        let length = if stored.length == 0 { expected } else { stored.length as usize };
        let packed = self.file.storage().read_range(stored.address, length)?;
        let mut registry = FilterRegistry::new();
        registry.register(
            LZF,
            Box::new(move |_, packed, _| {
                let unpacked = lzf::unpack(packed, expected + FILTER_OVERHEAD);
                unpacked.ok_or_else(|| LibraryError::DecompressionError("LZF".into()))
            }),
        );
        let elements = filters::apply_pipeline_with_limit(
            packed.as_ref(),
            &self.filters,
            stored.skipped_filters,
            self.size(),
            Some(&registry),
            Some(expected + 1),
        )?;
        if elements.len() != expected {
            let cause =
                format!("a chunk of `{}` has {} bytes in place of {expected}", self.name, elements.len());
            return Err(LibraryError::InvalidData(cause));
        }
        Ok(elements)
    }
}
