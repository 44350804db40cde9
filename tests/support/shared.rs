//! Finds the reference material that lies beside the checkout. Each crate's tests include this file by path.

use std::io::Write;
use std::path::{Path, PathBuf};

/// The path of `relative` under `../shared`, or `None`, with a visible note, where that folder is absent.
pub fn shared(relative: &str) -> Option<PathBuf> {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR"));
    let root = manifest.ancestors().find(|folder| folder.join("Cargo.lock").exists()).expect("a workspace");
    let folder = root.join("../shared");
    if folder.is_dir() {
        return Some(folder.join(relative));
    }
    assert!(std::env::var_os("SPLITRAIN_REQUIRE_SHARED").is_none(), "{} is absent", folder.display());
    // Written past the test harness, which would swallow `eprintln!` from a passing test.
    writeln!(std::io::stderr(), "SKIPPED: needs ../shared/{relative}").expect("standard error");
    None
}
