//! What one file gave.

use splitrain_core::disdrometer::Batch;

/// The records of one file, and what there is to say about them.
pub(super) struct Reading {
    pub batch: Batch,
    /// The place and the fault of each record that was skipped.
    pub broken: Vec<String>,
    pub remarks: Remarks,
}

/// What was decided about a file, and what looks wrong in it.
#[derive(Debug, Clone, Default)]
pub(super) struct Remarks {
    pub notes: Vec<String>,
    pub doubts: Vec<(Doubt, String)>,
    /// The sensor's, where the file gives it.
    pub serial_number: Option<u64>,
}

/// The kinds of warning about a file. Each is given once, with the number of files that share it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    /// The sensor's clock differs from the logger's.
    SensorClock,
    /// The sensor's clock is the only one, and looks unset.
    UnsetClock,
    /// The file's name gives another time than its records.
    FileName,
    /// The records were moved to the time of the file's name.
    Redated,
    /// The logger's stamps may belong to the records before them or after them.
    StampSide,
    /// A header's zone and `--clock-offset` were both applied.
    TwoOffsets,
    /// Values beside the counts could not be read.
    UnreadValues,
}
