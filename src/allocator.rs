//! The system's allocator, set to hold little memory, and to end with an error and not an abort when that runs out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::OnceLock;

use splitrain_core::scan::memory;

/// The command line, which names the files. It is kept beforehand, since no memory can be had by then.
pub(crate) static COMMAND: OnceLock<String> = OnceLock::new();

/// The system's allocator, which exits with status 1 where it would fail.
pub(crate) struct Exiting;

/// A block of this many bytes holds something of every gate of a long record.
const LARGE: usize = 4 << 20;

/// Has glibc map large blocks on their own, so that they go back to the system, and use the small ones again.
/// Left alone it does the reverse, and a profiler's day takes a sixth more memory.
pub(crate) fn tune() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only set two limits of the allocator.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGE as i32);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * LARGE as i32);
    }
}

/// Before a large block is taken, gives back the pages that lie free between the small ones.
fn make_room(size: usize) {
    if size >= LARGE {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: it touches no block that is in use.
        unsafe {
            libc::malloc_trim(0);
        }
    }
}

fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() && !memory::is_asking() {
        // The lock is never given back, so a second thread that fails waits here for the end.
        let mut stderr = std::io::stderr().lock();
        let command = COMMAND.get().map_or("splitrain", String::as_str);
        let remedy = "free some, raise the limit (ulimit -v), or take a part with --from and --to";
        let _ = writeln!(stderr, "error: {command}: there is not enough free memory; {remedy}");
        std::process::exit(1);
    }
    block
}

// SAFETY: every call goes to the system's allocator unchanged, and none unwinds.
unsafe impl GlobalAlloc for Exiting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        make_room(layout.size());
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        make_room(layout.size());
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
