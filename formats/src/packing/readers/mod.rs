//! One module for each format of packing, and the choice among them.

mod columns;
mod extended_xyz;
mod frames;
mod labels;
mod lammps;
mod xyzd;

use std::path::{Path, PathBuf};

use super::spheres::Spheres;
use crate::error::Result;
use crate::notice::Notice;
use crate::place::has_extension;
use crate::text;

/// The spheres as the file gives them, of which there is at least one.
pub fn read(path: &Path, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let path = &file_meant_by(path);
    let spheres = if has_extension(path, "xyzd") { xyzd::read(path, notices)? } else { read_text(path, notices)? };
    spheres.check(path)?;
    Ok(spheres)
}

/// A folder stands for the one `.xyzd` file in it.
fn file_meant_by(path: &Path) -> PathBuf {
    let inside = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let binaries: Vec<PathBuf> = inside.filter(|path| has_extension(path, "xyzd")).collect();
    if let [only] = &binaries[..] { only.clone() } else { path.to_owned() }
}

/// The content tells the format. Plain columns come last, since they have no mark.
fn read_text(path: &Path, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let text = text::read(path, text::PACKING_LIMIT)?;
    if lammps::is_dump(&text) {
        lammps::read(path, &text, notices)
    } else if let Some(first) = extended_xyz::first_frame(&text) {
        extended_xyz::read(path, &text, first, notices)
    } else {
        columns::read(path, text, notices)
    }
}
