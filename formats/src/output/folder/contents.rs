//! The files that each task writes into its folder, and what they look like.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use serde::de::IgnoredAny;

use crate::case::Purpose;
use crate::output::tables::{BODIES_HEADER, CELLS_HEADER, STRESS_HEADER, TRAJECTORY_HEADER};

pub const LIST: &str = ".peristokes-files";
pub const RESULT: &str = "result.json";
pub const BODIES: &str = "bodies.csv";
pub const SURFACES: &str = "surfaces.vtu";
pub const GRID: &str = "velocity.vti";
pub const FLOW_PICTURE: &str = "flow.png";
pub const CHECKPOINT: &str = "checkpoint.json";
pub const TRAJECTORY: &str = "trajectory.csv";
pub const STRESS: &str = "stress.csv";
pub const CELLS: &str = "cells.csv";
pub const SERIES: &str = "trajectory.pvd";
pub const PATHS_PICTURE: &str = "paths.png";
pub const STRESS_PICTURE: &str = "stress.png";
pub const FRAMES: &str = "frames";

/// The tables that grow in place.
pub const LOGS: [&str; 3] = [TRAJECTORY, STRESS, CELLS];

/// Enough for the longest header, and for the first tags of a VTK file.
const HEAD_BYTES: u64 = 512;

/// The pixels along the shortest side that a picture can have.
const SMALLEST_PICTURE: u32 = 264;

pub fn frame_name(output: usize) -> String {
    format!("{FRAMES}/bodies-{output:06}.vtu")
}

/// The output that the file of this name shows, if it is a frame.
pub fn frame_number(name: &str) -> Option<usize> {
    let output = name.rsplit_once('-')?.1.strip_suffix(".vtu")?.parse().ok()?;
    (frame_name(output) == name).then_some(output)
}

/// All but the frames, in the order in which they are cleared: those that vouch for the others go first.
pub fn names(purpose: Purpose) -> &'static [&'static str] {
    match purpose {
        Purpose::Flow | Purpose::Permeability => &[RESULT, BODIES, SURFACES, GRID, FLOW_PICTURE],
        Purpose::Viscosity => &[RESULT],
        Purpose::Simulation => &[RESULT, PATHS_PICTURE, STRESS_PICTURE, CHECKPOINT, SERIES, TRAJECTORY, STRESS, CELLS],
        Purpose::Mobility => &[],
    }
}

/// The same, and then the frames that the folder has.
pub fn names_in(folder: &Path, purpose: Purpose) -> Vec<String> {
    let mut names: Vec<String> = names(purpose).iter().map(|&name| name.to_owned()).collect();
    if purpose == Purpose::Simulation {
        let entries = folder.join(FRAMES).read_dir().into_iter().flatten().flatten();
        let inside = entries.map(|entry| format!("{FRAMES}/{}", entry.file_name().to_string_lossy()));
        let mut outputs: Vec<usize> = inside.filter_map(|name| frame_number(&name)).collect();
        outputs.sort_unstable();
        names.extend(outputs.into_iter().map(frame_name));
    }
    names
}

/// Whether the folder's file of this name has the form that `purpose` gives it.
pub fn looks_written_by(purpose: Purpose, folder: &Path, name: &str) -> bool {
    let path = &folder.join(name);
    let Some(head) = head_of(path) else { return false };
    let text = String::from_utf8_lossy(&head);
    let has_header = |header: &str| text.lines().next() == Some(header);
    let is_vtk_with = |tag: &str| text.starts_with("<VTKFile ") && text.contains(tag);
    match name {
        RESULT => has_keys(path, &["converged", "operators", key_of_result(purpose)]),
        CHECKPOINT => {
            text.starts_with("{\n  \"format\": ") && text.contains(",\n  \"case\": \"")
                || has_keys(path, &["format", "case", "trajectory_bytes"])
        }
        BODIES => has_header(BODIES_HEADER),
        TRAJECTORY => has_header(TRAJECTORY_HEADER),
        STRESS => has_header(STRESS_HEADER),
        CELLS => has_header(CELLS_HEADER),
        SERIES => text.contains("<Collection>\n</Collection>") || text.contains(&format!("\"{}\"/>", frame_name(0))),
        GRID => is_vtk_with(r#""><PointData Scalars="in_fluid" Vectors="velocity">"#),
        FLOW_PICTURE | PATHS_PICTURE | STRESS_PICTURE => is_bare_picture(path, &head),
        _ => is_vtk_with(r#""><CellData Scalars="body" Vectors=""#),
    }
}

/// One that no other task's result has.
fn key_of_result(purpose: Purpose) -> &'static str {
    match purpose {
        Purpose::Flow | Purpose::Mobility => "probes",
        Purpose::Permeability => "permeability",
        Purpose::Viscosity => "viscosity_tensor",
        Purpose::Simulation => "stopped",
    }
}

fn head_of(path: &Path) -> Option<Vec<u8>> {
    let mut head = Vec::new();
    path.is_file().then(|| File::open(path))?.ok()?.take(HEAD_BYTES).read_to_end(&mut head).ok()?;
    Some(head)
}

fn has_keys(path: &Path, keys: &[&str]) -> bool {
    let object: Option<BTreeMap<String, IgnoredAny>> =
        File::open(path).ok().and_then(|file| serde_json::from_reader(BufReader::new(file)).ok());
    object.is_some_and(|object| keys.iter().all(|&key| object.contains_key(key)))
}

/// Ours have 8-bit RGB pixels in a single chunk. Other programs add notes or transparency, or split the pixels.
fn is_bare_picture(path: &Path, head: &[u8]) -> bool {
    /// The signature, the header, the frame of the pixels' chunk, and the end.
    const BESIDE_PIXELS: u64 = 8 + 25 + 12 + 12;

    let Some(head) = head.first_chunk::<41>() else { return false };
    let number_at = |start: usize| u32::from_be_bytes(std::array::from_fn(|index| head[start + index]));
    let is_rgb = head.starts_with(b"\x89PNG") && head[24..26] == [8, 2];
    let length = u64::from(number_at(33)) + BESIDE_PIXELS;
    let has_one_chunk = head.ends_with(b"IDAT") && path.metadata().is_ok_and(|file| file.len() == length);
    is_rgb && has_one_chunk && number_at(16).min(number_at(20)) >= SMALLEST_PICTURE
}
