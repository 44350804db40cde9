//! The samples of many files as one array. Files are opened as they are read, and only a few stay open.

use std::collections::VecDeque;
use std::ops::MulAssign;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use splitrain_core::scan::{Geometry, RaySource, Samples};
use splitrain_core::{Error, Result};
use splitrain_io::Input;

/// The open files may hold this many samples between them, since a reader may keep all of its own in memory.
const OPEN_SAMPLES: usize = 4 << 20;
/// Files that stay open however large they are: the threads read on both sides of a cut.
const LEAST_OPEN: usize = 2;

/// Opens the input with this index, from any thread and any number of times.
pub type Opener = Arc<dyn Fn(usize) -> splitrain_io::Result<Input> + Send + Sync>;

/// A file as it was when its rays were put in order.
pub(super) struct ListedFile {
    /// Its index among the inputs.
    pub(super) index: usize,
    pub(super) name: PathBuf,
    pub(super) geometry: Geometry,
    pub(super) per_gate: usize,
}

impl ListedFile {
    pub(super) fn ray_length(&self) -> usize {
        self.geometry.gates() * self.per_gate
    }

    /// Its samples. Records may have been added since the listing, but none changed.
    pub(super) fn open(&self, opener: &Opener) -> Result<Samples> {
        let scan = opener(self.index).map_err(|error| Error::Source(error.to_string()))?.scan;
        let is_same = scan.geometry.time.starts_with(&self.geometry.time)
            && scan.geometry.range == self.geometry.range
            && scan.samples.per_gate() == self.per_gate;
        if is_same { Ok(scan.samples) } else { Err(self.changed()) }
    }

    fn changed(&self) -> Error {
        Error::Source(format!("{}: it changed while it was being read; run again", self.name.display()))
    }
}

/// Consecutive rays of one file, and their place in the whole.
pub(super) struct Piece {
    pub(super) file: Arc<ListedFile>,
    pub(super) first_in_file: usize,
    pub(super) first_in_whole: usize,
    pub(super) rays: usize,
    /// The factor that brings the file's samples to the calibration of the whole.
    pub(super) gain: f32,
}

type Slot<T> = Arc<OnceLock<std::result::Result<Arc<dyn RaySource<T>>, String>>>;

/// The pieces, one after another.
pub(super) struct Concatenation<T> {
    pieces: Vec<Piece>,
    opener: Opener,
    source_of: fn(Samples) -> Option<Arc<dyn RaySource<T>>>,
    /// The open files, the most recently read first.
    open: Mutex<VecDeque<(Arc<ListedFile>, Slot<T>)>>,
}

impl<T> Concatenation<T> {
    pub(super) fn new(
        pieces: Vec<Piece>,
        opener: Opener,
        source_of: fn(Samples) -> Option<Arc<dyn RaySource<T>>>,
    ) -> Self {
        Self { pieces, opener, source_of, open: Mutex::default() }
    }

    fn source(&self, file: &Arc<ListedFile>) -> Result<Arc<dyn RaySource<T>>> {
        // The list is not locked while a file is opened, so that threads can open different files at once.
        let slot = self.slot(file);
        let opened = slot.get_or_init(|| {
            let samples = file.open(&self.opener).map_err(|error| error.to_string())?;
            (self.source_of)(samples).ok_or_else(|| file.changed().to_string())
        });
        opened.clone().map_err(Error::Source)
    }

    fn slot(&self, file: &Arc<ListedFile>) -> Slot<T> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        let place = open.iter().position(|(other, _)| other.index == file.index);
        let slot = place.and_then(|place| open.remove(place)).map(|(_, slot)| slot).unwrap_or_default();
        open.push_front((file.clone(), slot.clone()));
        // Small files are bounded in number too, since each holds a handle of the system's.
        const MOST_OPEN: usize = 64;
        let mut samples = 0;
        let fitting = open.iter().take_while(|(file, _)| {
            samples += file.geometry.rays() * file.ray_length();
            samples <= OPEN_SAMPLES
        });
        let kept = fitting.count().clamp(LEAST_OPEN, MOST_OPEN);
        open.truncate(kept);
        slot
    }

    fn ray_length(&self) -> usize {
        self.pieces.first().map_or(1, |piece| piece.file.ray_length())
    }
}

impl<T: MulAssign<f32>> RaySource<T> for Concatenation<T> {
    fn values(&self) -> usize {
        self.pieces.last().map_or(0, |last| (last.first_in_whole + last.rays) * self.ray_length())
    }

    fn read(&self, start: usize, out: &mut [T]) -> Result<()> {
        let length = self.ray_length();
        let mut ray = start / length;
        let mut rest = out;
        while !rest.is_empty() {
            let place = self.pieces.partition_point(|piece| piece.first_in_whole + piece.rays <= ray);
            let piece =
                self.pieces.get(place).ok_or_else(|| Error::Source("asked for rays past the last".into()))?;
            let skipped = ray - piece.first_in_whole;
            let (part, later) = rest.split_at_mut(rest.len().min((piece.rays - skipped) * length));
            self.source(&piece.file)?.read((piece.first_in_file + skipped) * length, part)?;
            if piece.gain != 1.0 {
                part.iter_mut().for_each(|sample| *sample *= piece.gain);
            }
            ray += piece.rays - skipped;
            rest = later;
        }
        Ok(())
    }
}

/// Reads every ray of `file`, to find out whether that can be done.
pub(super) fn read_through(file: &ListedFile, opener: &Opener) -> Result<()> {
    fn read_all<T: Clone + Default>(source: &dyn RaySource<T>, file: &ListedFile) -> Result<()> {
        let mut values = vec![T::default(); file.ray_length()];
        (0..file.geometry.rays()).try_for_each(|ray| source.read(ray * file.ray_length(), &mut values))
    }
    match file.open(opener)? {
        Samples::Iq(iq) => read_all(&*iq.source, file),
        Samples::Spectra(spectra) => read_all(&*spectra.source, file),
    }
}
