//! Finds the reference material that lies beside the checkout. Each crate's tests include this file by path.

use std::path::{Path, PathBuf};

/// The path of `relative` under `../shared`. Fails where that folder is absent.
///
/// A test that calls this carries `#[ignore = "needs ../shared"]`, and `scripts/test` runs it where the folder is.
pub fn shared(relative: &str) -> PathBuf {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR"));
    let root = manifest.ancestors().find(|folder| folder.join("Cargo.lock").exists()).expect("a workspace");
    let folder = root.join("../shared");
    assert!(folder.is_dir(), "{} is absent", folder.display());
    folder.join(relative)
}
