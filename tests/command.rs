//! The command's exit statuses, and what it leaves behind on bad input.

use std::fs;
use std::path::Path;
use std::process::Command;

/// The exit status and the messages of the command, run in `folder`.
fn run(folder: &Path, arguments: &str) -> (Option<i32>, String) {
    let done = Command::new(env!("CARGO_BIN_EXE_splitrain"))
        .current_dir(folder)
        .args(arguments.split(' '))
        .output()
        .unwrap();
    (done.status.code(), String::from_utf8_lossy(&done.stderr).into_owned())
}

#[test]
fn bad_input_is_named_with_its_cause_and_leaves_no_output() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    assert_eq!(run(folder, "simulate --set scan.rays=12 --set scan.gates=40 -o scan.nc").0, Some(0));
    let mut scan = fs::read(folder.join("scan.nc")).unwrap();
    fs::write(folder.join("a.nc"), "").unwrap();
    fs::write(folder.join("b.nc"), &scan[..scan.len() / 2]).unwrap();
    fs::write(folder.join("c.nc"), "Dear radar,\nhow are you?\n").unwrap();
    let name = scan.windows(13).position(|bytes| bytes == b"\0\0\0\x09elevation").unwrap();
    scan[name + 4] = b'x';
    fs::write(folder.join("d.nc"), scan).unwrap();

    for (input, cause) in [
        ("absent.nc", "no such file"),
        ("a.nc", "empty"),
        ("b.nc", "cut short"),
        ("c.nc", "format"),
        ("d.nc", "`elevation` is missing"),
    ] {
        let (status, message) = run(folder, &format!("retrieve {input} -o product.nc"));
        assert!(status == Some(1) && message.contains(input) && message.contains(cause), "{message}");
    }
    for flags in ["--pool 0", "--method guess", "--cpi 500"] {
        assert_eq!(run(folder, &format!("retrieve scan.nc -o product.nc {flags}")).0, Some(2), "{flags}");
    }
    assert_eq!(fs::read_dir(folder).unwrap().count(), 5);
    assert_eq!(run(folder, "retrieve scan.nc -o product.nc").0, Some(0));
    assert!(folder.join("product.nc").is_file());
}
