//! Damaged files of every format. Each must give spheres or an error with a cure, in little memory.

use std::time::{Duration, Instant};

use fastrand::Rng;
use peristokes_formats::internal::peak_memory;

use crate::writers::*;

/// The files have a few kilobytes, and zstd may ask for a window of 128 MiB.
const MOST_MEMORY: u64 = 256 << 20;

const EXTREMES: [u64; 7] = [0, 1, 255, 1 << 20, u32::MAX as u64, i64::MAX as u64, u64::MAX];
const WORDS: [&str; 16] = [
    "\n",
    " ",
    "-",
    "0",
    "1e308",
    "1e-308",
    "nan",
    "18446744073709551615",
    "999999",
    "#",
    "=",
    "\"",
    "[",
    ",",
    "é",
    "\nITEM: ATOMS\n",
];

fn damage(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let start = rng.usize(..=bytes.len());
    let mut end = bytes.len().min(start + rng.usize(..12));
    let replacement = match rng.u8(..6) {
        0 => vec![rng.u8(..)],
        1 => rng.choice(WORDS).unwrap().into(),
        2 => bytes[rng.usize(..=start)..end].to_vec(),
        3 => {
            end = if rng.bool() { bytes.len() } else { end };
            Vec::new()
        }
        // These leave the offsets of a binary file as they are.
        4 => bytes[start..end]
            .iter()
            .map(|byte| byte ^ 1 << rng.u8(..8))
            .take(1)
            .chain(bytes[start..end].iter().skip(1).copied())
            .collect(),
        _ => {
            end = bytes.len().min(start + rng.choice([1, 4, 8]).unwrap());
            rng.choice(EXTREMES).unwrap().to_le_bytes()[..end - start].to_vec()
        }
    };
    bytes.splice(start..end, replacement);
}

fn damaged_file(rng: &mut Rng) -> (&'static str, Vec<u8>) {
    let writer = &WRITERS[rng.usize(..WRITERS.len())];
    let samples: Vec<Sample> = (0..rng.usize(1..3)).map(|_| Sample::random(rng, writer.can_tilt)).collect();
    let (name, mut bytes) = match rng.u8(..12) {
        0 => ("p.xyzd", xyzd(&samples[0])),
        1..4 => ("p", gsd(&samples)),
        4..6 => ("p.vtk", legacy_vtk(&samples[0])),
        6..8 => ("p.vtp", xml_vtk(&samples[0])),
        _ => {
            ("p", samples.iter().take(1 + usize::from(writer.has_frames)).map(writer.write).collect::<String>().into())
        }
    };
    (0..rng.usize(1..4)).for_each(|_| damage(&mut bytes, rng));
    let mut bytes = rng.choice(COMPRESSIONS).unwrap()(&bytes);
    if rng.u8(..4) == 0 {
        damage(&mut bytes, rng);
    }
    (name, bytes)
}

fn fuzz(seeds: std::ops::Range<u64>) {
    let desk = Desk::new();
    let (mut accepted, mut slowest) = (0, (Duration::ZERO, 0));
    for seed in seeds.clone() {
        let (name, bytes) = damaged_file(&mut Rng::with_seed(seed));
        let start = Instant::now();
        let outcome = std::panic::catch_unwind(|| desk.read(name, &bytes, None));
        slowest = slowest.max((start.elapsed(), seed));
        match outcome.unwrap_or_else(|_| panic!("seed {seed} panics")) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(error.is_bad_input() && error.fault().cure.is_some(), "seed {seed}: {error}"),
        }
        assert!(peak_memory().is_none_or(|bytes| bytes < MOST_MEMORY), "seed {seed} takes too much memory");
    }
    println!(
        "{accepted} of {seeds:?} were read; the slowest and its seed: {slowest:?}; bytes held: {:?}",
        peak_memory()
    );
    assert!(accepted > 0);
}

#[test]
fn no_damaged_file_panics() {
    fuzz(0..4500);
}

#[test]
#[ignore = "takes minutes; run it with --ignored --nocapture"]
fn no_damaged_file_panics_in_a_long_run() {
    fuzz(3000..500_000);
}
