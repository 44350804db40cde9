//! How often a file that keeps growing is retrieved.

use std::time::{Duration, Instant};

use super::journal::Stamp;

/// A growing file rests for this many times as long as its last retrieval took. That keeps more than one core busy
/// for part of its time, so this comes to under a twentieth of a core.
const REST: u32 = 34;
/// A file has stopped growing when this many of its usual pauses have passed without a change.
const MISSED_PAUSES: u32 = 3;

/// What is known of a fixed beam's file that this watcher has retrieved.
pub(super) struct Growth {
    /// The file as it was retrieved, and as it was last seen.
    retrieved: Stamp,
    seen: Stamp,
    /// The longest time between two of its changes before the last retrieval, and since then.
    /// The longest counts, since a record may be written in several bursts.
    pause: Duration,
    pause_since: Duration,
    rested: Instant,
}

impl Growth {
    pub(super) fn new(stamp: Stamp) -> Self {
        Self {
            retrieved: stamp,
            seen: stamp,
            pause: Duration::ZERO,
            pause_since: Duration::ZERO,
            rested: Instant::now(),
        }
    }

    /// Notes that the file has changed, and returns the earliest time to retrieve it again.
    pub(super) fn changed(&mut self, stamp: Stamp) -> Instant {
        self.pause_since = self.pause_since.max(stamp.since(self.seen));
        self.seen = stamp;
        self.rested
    }

    /// Whether the file has gained bytes since it was retrieved.
    pub(super) fn has_grown(&self, stamp: Stamp) -> bool {
        stamp.is_larger_than(self.retrieved)
    }

    /// Notes another retrieval, which took `cost`.
    pub(super) fn retrieved(&mut self, stamp: Stamp, cost: Duration) {
        self.retrieved = stamp;
        self.pause = std::mem::take(&mut self.pause_since);
        self.rested = Instant::now() + REST * cost;
    }

    /// How long the file must stay unchanged to count as finished; at most `patience`.
    pub(super) fn quiet_time(&self, patience: Duration) -> Duration {
        self.pause.saturating_mul(MISSED_PAUSES).min(patience)
    }
}
