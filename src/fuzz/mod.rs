//! A seeded mutation fuzzer. Each parser declares a [`target`] among its tests.
//!
//! A target returns a description of what became of an input. Inputs that give a new kind of description are mutated
//! further, which stands in for coverage.

mod mutate;

use std::cell::Cell;
use std::collections::{BTreeMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::{Duration, Instant};

const MOST_KEPT: usize = 500;

/// Declares the tests `NAME::fuzz`, which tries `count` inputs, and `NAME::slow_fuzz`, which runs by the clock.
macro_rules! target {
    ($name:ident, $count:expr, $samples:expr, $consume:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn fuzz() {
                $crate::fuzz::briefly(stringify!($name), $count, $samples, &$consume);
            }

            #[test]
            #[ignore = "runs for INLAY_FUZZ_SECONDS, or five minutes"]
            fn slow_fuzz() {
                $crate::fuzz::at_length(stringify!($name), $samples, &$consume);
            }
        }
    };
}
pub(crate) use target;

type Consume<'a> = &'a dyn Fn(&[u8]) -> String;

/// Files of `tests/fixtures`.
pub fn fixtures(names: &[&str]) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    names.iter().map(|name| std::fs::read(folder.join(name)).unwrap()).collect()
}

pub fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}

/// The description of a result. A refusal must say something.
pub fn outcome<T>(result: Result<T, impl ToString>) -> String {
    let refusal = result.err().map(|cause| cause.to_string());
    assert!(refusal.as_ref().is_none_or(|message| !message.is_empty()), "a refusal has no message");
    refusal.unwrap_or_default()
}

pub fn briefly(name: &str, count: usize, samples: Vec<Vec<u8>>, consume: Consume) {
    run(name, 1, samples, consume, |tried, _| tried < count);
}

pub fn at_length(name: &str, samples: Vec<Vec<u8>>, consume: Consume) {
    let variable = |name: &str| std::env::var(name).ok().map(|value| value.parse::<u64>().expect(name));
    let length = Duration::from_secs(variable("INLAY_FUZZ_SECONDS").unwrap_or(300));
    // A hang or an abort cannot report its input, so each is put on disk first.
    let (latest, started) = (std::env::temp_dir().join(format!("inlay-fuzz-{name}-latest")), Instant::now());
    let (last_start, longest) = (Cell::new(started), Cell::new(Duration::ZERO));
    run(name, variable("INLAY_FUZZ_SEED").unwrap_or(2), samples, consume, |tried, input| {
        let taken = last_start.replace(Instant::now()).elapsed();
        if tried > 0 && taken > longest.get() {
            longest.set(taken);
            std::fs::rename(&latest, latest.with_file_name(format!("inlay-fuzz-{name}-slowest"))).unwrap();
        }
        std::fs::write(&latest, input).unwrap();
        started.elapsed() < length
    });
    println!("{name}: the slowest took {:.1?}", longest.get());
}

fn run(name: &str, seed: u64, samples: Vec<Vec<u8>>, consume: Consume, goes_on: impl Fn(usize, &[u8]) -> bool) {
    for (place, sample) in samples.iter().enumerate() {
        assert_eq!(consume(sample), "", "sample {place} must be good, or its mutants test little");
    }
    let (mut random, mut kept) = (fastrand::Rng::with_seed(seed), samples.clone());
    let (mut kinds, mut faults) = (HashSet::new(), BTreeMap::new());
    let (mut tried, mut accepted, started) = (0, 0, Instant::now());
    loop {
        let pool = if random.bool() { &samples } else { &kept };
        let input = mutate::mutant(&pool[random.usize(..pool.len())], &samples, &mut random);
        if !goes_on(tried, &input) {
            break;
        }
        tried += 1;
        match catch_unwind(AssertUnwindSafe(|| consume(&input))) {
            Ok(description) => {
                accepted += usize::from(description.is_empty());
                if kept.len() < MOST_KEPT && kinds.insert(kind(&description)) {
                    kept.push(input);
                }
            }
            Err(panic) => {
                let message = panic.downcast_ref::<String>().map(String::as_str);
                let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
                faults.entry(kind(message)).or_insert_with(|| {
                    let path = std::env::temp_dir().join(format!("inlay-fuzz-{name}-{seed}-{tried}"));
                    std::fs::write(&path, &input).unwrap();
                    format!("{message}: {}", path.display())
                });
            }
        }
    }
    println!("{name}: {tried} inputs in {} s, {accepted} accepted", started.elapsed().as_secs());
    assert!(faults.is_empty(), "{:#?}", faults.values());
}

/// A message without its numbers and quotations.
fn kind(message: &str) -> String {
    message.split(['`', '"']).step_by(2).flat_map(str::chars).filter(char::is_ascii_alphabetic).take(60).collect()
}

#[test]
#[should_panic(expected = "divide by zero")]
fn the_fuzzer_finds_a_planted_fault() {
    let share = |bytes: &[u8]| outcome(String::from_utf8_lossy(bytes).parse::<u32>().map(|count| 100 / count));
    briefly("planted", 2000, texts(&["25"]), &share);
}
