//! `.xyzd`: little-endian `f64` records of x, y, z and diameter, with the cell in an `.nfo` file.

use std::f64::consts::PI;
use std::path::Path;
use std::sync::Arc;

use super::labels::labelled;
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::spheres::{Sphere, Spheres, check_count};
use crate::place::Place;
use crate::text;

const RECORD: usize = 32;

pub fn read(path: &Path, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let size = path.metadata().map_err(text::unreadable(path))?.len() as usize;
    check_count(path, size.div_ceil(RECORD))?;
    let bytes = std::fs::read(path).map_err(text::unreadable(path))?;
    // Doubles hold bytes that no text does.
    if !bytes.len().is_multiple_of(RECORD)
        || bytes.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
    {
        let error = Error::malformed(format!("{} is not made of binary records of {RECORD} bytes", path.display()));
        return Err(error.help("copy it again; if it is text, give it another extension and the header `x y z d`"));
    }
    let file = Arc::from(path);
    let sphere = |(line, record): (usize, &[u8])| {
        let [x, y, z, diameter] = std::array::from_fn(|index| f64::from_le_bytes(record.as_chunks().0[index]));
        Sphere { center: [x, y, z], radius: diameter / 2.0, place: Place { file: Arc::clone(&file), line } }
    };
    let mut packing = Spheres { spheres: (1..).zip(bytes.chunks(RECORD)).map(sphere).collect(), cell: None };
    match [path.with_extension("nfo"), path.with_extension("NFO"), path.with_file_name("packing.nfo")]
        .into_iter()
        .find(|info| info.exists())
    {
        Some(info) => apply_info(&mut packing, &info, notices)?,
        None => notices.push(Notice::new(format!(
            "{} has no .nfo file beside it, so its diameters count as written",
            path.display()
        ))),
    }
    Ok(packing)
}

/// The generator writes its nominal diameters. The true ones are those that give the final porosity.
fn apply_info(packing: &mut Spheres, path: &Path, notices: &mut Vec<Notice>) -> Result<()> {
    let text = text::read(path, text::CASE_LIMIT)?;
    let lines: Vec<_> = (1..)
        .zip(text.lines())
        .filter_map(|(line, text)| Some((Place { file: path.into(), line }, labelled(text)?)))
        .collect();
    let entry = |name: &str| {
        lines.iter().find(|(_, (label, _))| label == name).map(|(place, (_, values))| (place, &values[..]))
    };
    let fault = |message: String| {
        Error::malformed(message).at(path.display()).help("use the .nfo file that was written with the packing")
    };
    let (Some((place, &[x, y, z])), Some((_, &[porosity]))) = (entry("dimensions"), entry("finalporosity")) else {
        return Err(fault("it needs a line `Dimensions:` with three numbers, and one `Final Porosity:`".to_owned()));
    };
    if let Some((_, &[count])) = entry("n").filter(|(_, values)| *values != [packing.spheres.len() as f64]) {
        return Err(fault(format!("it is for {count} spheres, but the packing has {}", packing.spheres.len())));
    }
    if !(porosity > 0.0 && porosity < 1.0) {
        return Err(fault(format!("the porosity {porosity} is not between 0 and 1")));
    }
    packing.cell = Some(([x, y, z], place.clone()));
    let filled: f64 = packing.spheres.iter().map(|sphere| 4.0 / 3.0 * PI * sphere.radius.powi(3)).sum();
    // Spheres that are at fault keep their values, for the message.
    if let factor @ 1e-100..1e100 = ((1.0 - porosity) * x * y * z / filled).cbrt() {
        notices.push(Notice::new(format!(
            "scaling the diameters by {factor:.6}, to the final porosity in {}",
            path.display()
        )));
        packing.scale_radii(factor);
    }
    Ok(())
}
