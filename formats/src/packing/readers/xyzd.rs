//! `.xyzd`: little-endian `f64` records of x, y, z and diameter, with the cell in an `.nfo` file.

use std::path::{Path, PathBuf};

use peristokes_kernels::internal::vector::{Vec3, largest};

use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::hints::Hints;
use crate::packing::parse::frame::Line;
use crate::packing::parse::layout::warning_of_unused_radius;
use crate::packing::parse::titles::Titles;
use crate::packing::parse::trajectory;
use crate::packing::spheres::{Sphere, Spheres, check_count};
use crate::packing::stated_cell::StatedCell;
use crate::place::{MOST_BODIES, Place, has_extension};
use crate::source::Source;
use crate::text;

const RECORD: usize = 32;

/// The generator writes some ten lines.
const INFO_LINES: usize = 1000;

/// The most by which the generator's six decimals change a side.
const ROUNDING: f64 = 5e-7;

/// A side counts as written if they change it by less than this share, a tenth of a permeability's default tolerance.
const HARMLESS: f64 = 1e-4;

/// The records have no mark but the file's name. Doubles hold bytes that no text does.
pub fn recognises(source: &Source) -> bool {
    has_its_extension(&source.path)
        && !source.head.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
}

pub fn has_its_extension(path: &Path) -> bool {
    has_extension(&uncompressed_name(path), "xyzd")
}

fn uncompressed_name(path: &Path) -> PathBuf {
    let is_compressed = ["gz", "zst", "zstd"].iter().any(|extension| has_extension(path, extension));
    if is_compressed { path.with_extension("") } else { path.to_owned() }
}

/// A folder stands for its `packing.xyzd`, or else its only `.xyzd` file.
pub fn file_meant_by(path: &Path) -> Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.to_owned());
    }
    main_file_in(path).ok_or_else(|| {
        Error::unreadable(format!("{} is a folder with no packing.xyzd, nor one other .xyzd file", path.display()))
            .help("name the file itself")
    })
}

fn main_file_in(folder: &Path) -> Option<PathBuf> {
    let inside = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let binaries: Vec<PathBuf> = inside.filter(|path| has_its_extension(path)).collect();
    let is_usual = |path: &&PathBuf| uncompressed_name(path).file_stem().is_some_and(|stem| stem == "packing");
    binaries.iter().filter(is_usual).min().or(binaries.first().filter(|_| binaries.len() == 1)).cloned()
}

pub fn read(mut source: Source, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let path = &source.path.clone();
    trajectory::choose(path, [1, 1], hints.frame, notices)?;
    notices.extend(warning_of_unused_radius(&Place::record(path, 1), hints));
    let bytes = source.take(((MOST_BODIES + 1) * RECORD) as u64)?;
    source.refuse_if_cut()?;
    if bytes.len() > MOST_BODIES * RECORD {
        check_count(path, bytes.len().max(source.stored_length() as usize) / RECORD)?;
    }
    if !bytes.len().is_multiple_of(RECORD) {
        let error = Error::malformed(format!("{} is not made of binary records of {RECORD} bytes", path.display()));
        return Err(error.help("copy it again"));
    }
    let sphere = |(number, record): (usize, &[u8])| {
        let [x, y, z, diameter] = std::array::from_fn(|index| f64::from_le_bytes(record.as_chunks().0[index]));
        Sphere::new([x, y, z], diameter / 2.0, Place::record(path, number))
    };
    let mut packing = Spheres::new((1..).zip(bytes.chunks(RECORD)).map(sphere).collect(), StatedCell::Missing);
    match info_of(path) {
        Some(info) => apply_info(&mut packing, &info, notices)?,
        None => notices.push(Notice::new(format!(
            "{} has no .nfo file of its own, so its diameters count as written",
            path.display()
        ))),
    }
    Ok(packing)
}

/// `packing.nfo` describes only the file that its folder stands for. The others there are earlier stages.
fn info_of(path: &Path) -> Option<PathBuf> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let is_main = main_file_in(folder).is_some_and(|main| main.file_name() == path.file_name());
    let own = ["nfo", "NFO"].map(|extension| uncompressed_name(path).with_extension(extension));
    own.into_iter().chain(is_main.then(|| path.with_file_name("packing.nfo"))).find(|info| info.exists())
}

/// The generator writes its nominal diameters. The true ones are those that give the final porosity.
fn apply_info(packing: &mut Spheres, path: &Path, notices: &mut Vec<Notice>) -> Result<()> {
    let text = text::read(path, text::CASE_LIMIT)?;
    packing.companions.push(path.to_owned());
    let lines = (1..=INFO_LINES).zip(text.lines()).map(|(number, text)| Line { number, text });
    let info = Titles::new(&path.into(), lines);
    let fault = |message: String| {
        Error::malformed(message).at(path.display()).help("use the .nfo file that was written with the packing")
    };
    let (Some((&[x, y, z], place)), Some((&[porosity], _))) = (info.values("dimensions"), info.values("finalporosity"))
    else {
        return Err(fault("it needs a line `Dimensions:` with three numbers, and one `Final Porosity:`".to_owned()));
    };
    if let Some((&[count], _)) = info.values("n").filter(|(values, _)| *values != [packing.spheres.len() as f64]) {
        return Err(fault(format!("it is for {count} spheres, but the packing has {}", packing.spheres.len())));
    }
    if !(porosity > 0.0 && porosity < 1.0) {
        return Err(fault(format!("the porosity {porosity} is not between 0 and 1")));
    }
    let filled: f64 = packing.spheres.iter().map(Sphere::volume).sum();
    let (mut sides, mut volume) = (Some([x, y, z]), x * y * z);
    let is_rounded = text.lines().any(has_rounded_sides) && x.min(y).min(z) < ROUNDING / HARMLESS;
    if is_rounded {
        let Some((&[nominal], _)) = info.values("theoreticalporosity") else {
            return Err(fault("its `Dimensions:` are rounded, and it has no `Theoretical Porosity:`".to_owned()));
        };
        volume = filled / (1.0 - nominal);
        sides = unrounded([x, y, z], volume, &packing.spheres);
        notices.push(Notice::new(format!("{place}: the sides are rounded; the cell's volume is {volume:.6e}")));
    }
    packing.cell = sides.map_or(StatedCell::Unclear(place.clone()), |sides| StatedCell::of_sides(sides, place));
    // Spheres that are at fault keep their values, for the message.
    if let factor @ 1e-100..1e100 = ((1.0 - porosity) * volume / filled).cbrt() {
        notices.push(Notice::new(format!(
            "scaling the diameters by {factor:.6}, to the final porosity in {}",
            path.display()
        )));
        packing.scale_radii(factor);
    }
    Ok(())
}

fn has_rounded_sides(line: &str) -> bool {
    let has_six_decimals = |word: &str| word.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 6);
    line.to_lowercase()
        .split_once("dimensions:")
        .is_some_and(|(_, sides)| sides.split_whitespace().all(has_six_decimals))
}

/// The sides that round to those `written` and have this volume, if only one box can be meant.
fn unrounded(written: Vec3, volume: f64, spheres: &[Sphere]) -> Option<Vec3> {
    if (written.iter().product::<f64>() / volume - 1.0).abs() < HARMLESS {
        return Some(written);
    }
    let side = volume.cbrt();
    let is_cube = written.iter().all(|written| (written - side).abs() <= ROUNDING)
        && largest(spheres.iter().flat_map(|sphere| sphere.center)) <= side * (1.0 + HARMLESS);
    is_cube.then_some([side; 3])
}
