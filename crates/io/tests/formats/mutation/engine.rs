//! A small mutation fuzzer. A mutant that draws a new kind of outcome joins the pool that is mutated further.

use std::collections::HashSet;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Mutants of each parser in an ordinary run of the tests.
const CASES: usize = 1500;
/// One case that takes this long has hung, even on a busy machine.
const HANG: Duration = Duration::from_secs(120);

const NUMBERS: [u64; 14] =
    [0, 1, 2, 3, 5, 8, 15, 0x7f, 0xff, 0xffff, 2_000_000_000, 0xffff_ffff, 1 << 62, u64::MAX];
const WORDS: [&str; 24] = [
    "0",
    "1",
    "2",
    "-1",
    "7",
    "0.5",
    "1e308",
    "1e-320",
    "nan",
    "inf",
    "-inf",
    "2000000000",
    "9223372036854775807",
    "99999999999999999999",
    "",
    "\n",
    "é",
    "\u{feff}",
    "\"",
    ";",
    ",",
    "[]",
    "{}",
    "\0",
];

/// Parses the file, and returns what came of it.
pub type Parser = fn(&Path) -> String;

fn mutate(bytes: &mut Vec<u8>, other: &[u8], random: &mut ChaCha8Rng) {
    let mut below = |end: usize| random.random_range(0..end.max(1));
    let at = below(bytes.len());
    let is_text = bytes.iter().take(200).all(|&byte| byte != 0);
    let around = |bytes: &[u8], at: usize, is_inside: &dyn Fn(u8) -> bool| {
        let start = bytes[..at].iter().rposition(|&byte| !is_inside(byte)).map_or(0, |before| before + 1);
        start..bytes[at..].iter().position(|&byte| !is_inside(byte)).map_or(bytes.len(), |after| at + after)
    };
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    let is_line = |byte: u8| byte != b'\n';
    let (span, new): (_, Vec<u8>) = match (below(12), is_text) {
        (0, _) => (at..bytes.len(), Vec::new()),
        (1, _) => (at..at + 1 + below(16), Vec::new()),
        (2, _) => (at..at, other[below(other.len())..].iter().take(1 + below(64)).copied().collect()),
        (3 | 4, _) => (at..at + 1, vec![bytes.get(at).map_or(0, |byte| byte ^ (1 << below(8)))]),
        (5, _) | (6 | 7, true) => (around(bytes, at, &is_word), WORDS[below(WORDS.len())].into()),
        (8 | 9, true) => {
            (around(bytes, at, &is_word), other[around(other, below(other.len()), &is_word)].to_vec())
        }
        (10, true) => (around(bytes, at, &is_line), Vec::new()),
        (_, true) => {
            let start = around(bytes, at, &is_line).start;
            (start..start, [&other[around(other, below(other.len()), &is_line)], b"\n"].concat())
        }
        (_, false) => {
            let size = 1 << below(4);
            let mut number = NUMBERS[below(NUMBERS.len())].to_le_bytes()[..size].to_vec();
            if below(2) == 0 {
                number.reverse();
            }
            let at = at - at % size.min(4);
            (at..at + size, number)
        }
    };
    bytes.splice(span.start..span.end.min(bytes.len()), new);
}

/// Feeds `parse` mutants of `seeds`, whose outcomes must start with "ok". With `SPLITRAIN_FUZZ_SECONDS` it runs that
/// long from a fresh random seed, and also mutates the files in the folder `SPLITRAIN_FUZZ_SEEDS/<name>`.
pub fn check(name: &'static str, mut pool: Vec<Vec<u8>>, parse: Parser) {
    let seconds = env::var("SPLITRAIN_FUZZ_SECONDS")
        .ok()
        .map(|seconds| Duration::from_secs(seconds.parse().expect("whole seconds")));
    // The folder outlives a crash, so that the file which caused it can be looked at.
    let folder =
        tempfile::Builder::new().prefix(&format!("splitrain-fuzz-{name}-")).tempdir().unwrap().keep();
    let path = folder.join("scan_20230509_074600.csv");
    for seed in &pool {
        fs::write(&path, seed).unwrap();
        let outcome = parse(&path);
        assert!(outcome.starts_with("ok"), "a seed of {name} is refused: {outcome}");
    }
    let extra =
        env::var_os("SPLITRAIN_FUZZ_SEEDS").and_then(|seeds| Path::new(&seeds).join(name).read_dir().ok());
    pool.extend(extra.into_iter().flatten().map(|entry| fs::read(entry.unwrap().path()).unwrap()));
    let mut key = [7; 32];
    if seconds.is_some() {
        key[..16].copy_from_slice(&std::time::UNIX_EPOCH.elapsed().unwrap().as_nanos().to_le_bytes());
    }

    let (beat, beats) = mpsc::channel();
    let case = path.clone();
    let worker = thread::spawn(move || {
        let (mut random, start, seeds) = (ChaCha8Rng::from_seed(key), Instant::now(), pool.len());
        let (mut outcomes, mut executions) = (HashSet::new(), 0);
        while seconds.map_or(executions < CASES, |seconds| start.elapsed() < seconds) {
            let among = if random.random() { seeds } else { pool.len() };
            let mut bytes = pool[random.random_range(0..among)].clone();
            for _ in 0..1 << random.random_range(0..3) {
                mutate(&mut bytes, &pool[random.random_range(0..seeds)], &mut random);
            }
            fs::write(&case, &bytes).unwrap();
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| parse(&case)))
                .unwrap_or_else(|_| panic!("{name} panics on {}", case.display()));
            // What is quoted or counted comes from the file, and is no new kind of outcome.
            let kind: String = outcome
                .split(['`', '"'])
                .step_by(2)
                .flat_map(str::chars)
                .filter(char::is_ascii_lowercase)
                .take(120)
                .collect();
            if outcomes.len() < 2000 && outcomes.insert(kind) {
                pool.push(bytes);
            }
            executions += 1;
            beat.send(()).ok();
        }
        println!("{name}: {executions} executions, {} kinds of outcome", outcomes.len());
        assert!(outcomes.len() > 3, "the mutants of {name} reach too little");
    });
    while let beat @ (Ok(()) | Err(RecvTimeoutError::Timeout)) = beats.recv_timeout(HANG) {
        assert!(beat.is_ok(), "{name} hangs on {}", path.display());
    }
    assert!(worker.join().is_ok(), "{name} failed on {}", path.display());
    fs::remove_dir_all(folder).unwrap();
}
