//! HOOMD-blue's GSD files.

mod file;

use serde_json::Value;

use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::packing::hints::{GIVE_A_RADIUS, Hints};
use crate::packing::parse::layout::{are_one_size, warning_of_unused_radius};
use crate::packing::parse::trajectory;
use crate::packing::spheres::{Sphere, Spheres, check_count, discs, not_spheres};
use crate::packing::stated_cell::StatedCell;
use crate::place::Place;
use crate::source::Source;
use file::{Chunk, GsdFile, MAGIC, damaged};

const DIMENSIONS: &str = "configuration/dimensions";
const BOX: &str = "configuration/box";
const COUNT: &str = "particles/N";
const POSITION: &str = "particles/position";
const DIAMETER: &str = "particles/diameter";
const TYPE: &str = "particles/typeid";
const BODY: &str = "particles/body";
/// Of each type. Loggers write it under a longer name.
const SHAPES: &str = "/type_shapes";
/// Where version 2 of HOOMD-blue keeps the shapes of hard particles, and the radius of each type.
const HARD_SHAPES: &str = "state/hpmc/";
const HARD_RADIUS: &str = "state/hpmc/sphere/radius";

/// Writers store it for every particle whose diameter was never set.
const DEFAULT_DIAMETER: f64 = 1.0;

pub fn recognises(source: &Source) -> bool {
    source.head.starts_with(&MAGIC)
}

pub fn read(source: Source, hints: Hints, notices: &mut Vec<Notice>) -> Result<Spheres> {
    let is_wanted = |name: &str| {
        [DIMENSIONS, BOX, COUNT, POSITION, DIAMETER, TYPE, BODY].contains(&name)
            || name.ends_with(SHAPES)
            || name.starts_with(HARD_SHAPES) && !name.contains("/integrate/")
    };
    let file = GsdFile::open(source, "hoomd", is_wanted)?;
    let path = &file.path().clone();
    if file.frames[0] == 0 {
        return Err(damaged(path, "it has no whole frame"));
    }
    let number = trajectory::choose(path, file.frames, hints.frame, notices)?;
    let mut frame = Snapshot { file, index: number as u64 - 1, place: Place::frame(path, number) };

    let count = frame.values(COUNT, 1, 1)?.map_or(0, |count| count[0] as usize);
    check_count(path, count)?;
    let cell = frame.cell()?;
    let centers = frame.values(POSITION, count, 3)?.unwrap_or_else(|| vec![0.0; 3 * count]);
    let bodies = frame.values(BODY, count, 1)?.unwrap_or_else(|| vec![-1.0; count]);
    let radii = frame.radii(&centers_of_bodies(&bodies), hints, notices)?;
    let sphere = |index: usize| Sphere {
        clump: (bodies[index] >= 0.0).then_some(bodies[index] as u64),
        ..Sphere::new(centers.as_chunks().0[index], radii[index], Place::record(path, index + 1))
    };
    Ok(Spheres::new((0..count).map(sphere).collect(), cell))
}

/// Whether each particle is the centre of a rigid body, whose number the body's other particles have too.
fn centers_of_bodies(bodies: &[f64]) -> Vec<bool> {
    let mut is_center = vec![false; bodies.len()];
    for (index, &body) in bodies.iter().enumerate() {
        if body != index as f64 && bodies.get(body as usize) == Some(&body) && body >= 0.0 {
            is_center[body as usize] = true;
        }
    }
    is_center
}

/// One frame. What it leaves out is as in the first frame, or else has its default.
struct Snapshot {
    file: GsdFile,
    index: u64,
    place: Place,
}

impl Snapshot {
    fn find(&self, is_wanted: impl Fn(&str) -> bool) -> Option<(&str, Chunk)> {
        self.file.chunks_of(self.index).chain(self.file.chunks_of(0)).find(|(name, _)| is_wanted(name))
    }

    fn values(&mut self, name: &str, rows: usize, columns: usize) -> Result<Option<Vec<f64>>> {
        let Some((_, chunk)) = self.find(|other| other == name) else { return Ok(None) };
        if chunk.rows.saturating_mul(chunk.columns) == (rows * columns) as u64 {
            return self.file.numbers(chunk).map(Some);
        }
        match chunk.frame == self.index || name == POSITION {
            true => Err(damaged(self.file.path(), format!("{name} does not have {rows} × {columns} values"))),
            // The first frame has another number of particles.
            false => Ok(None),
        }
    }

    /// The box has three sides, and the tilts xy, xz and yz as ratios.
    fn cell(&mut self) -> Result<StatedCell> {
        let values = self.values(BOX, 6, 1)?.and_then(|values| values.try_into().ok());
        let [x, y, z, xy, xz, yz] = values.unwrap_or([1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
        if z == 0.0 || self.values(DIMENSIONS, 1, 1)?.is_some_and(|dimensions| dimensions != [3.0]) {
            return Err(discs().at(&self.place));
        }
        Ok(StatedCell::Edges([[x, 0.0, 0.0], [xy * y, y, 0.0], [xz * z, yz * z, z]], self.place.clone()))
    }

    /// A centre of a rigid body has the radius 0, unless the file gives it one.
    fn radii(&mut self, is_center: &[bool], hints: Hints, notices: &mut Vec<Notice>) -> Result<Vec<f64>> {
        let count = is_center.len();
        let of_types = self.radii_of_types()?;
        let types = self.values(TYPE, count, 1)?.unwrap_or_else(|| vec![0.0; count]);
        let diameters = self.values(DIAMETER, count, 1)?;
        let mut radii = Vec::new();
        for (index, &kind) in types.iter().enumerate() {
            let of_type = of_types.get(kind as usize).cloned().transpose();
            let of_type =
                of_type.map_err(|shape| not_spheres(format!("of the shape `{shape:.40}`")).at(&self.place))?;
            let diameter = diameters.as_ref().map(|diameters| diameters[index]);
            let radius = radius_of_particle(of_type, diameter, is_center[index]);
            radii.push(radius.map_err(|error| error.at(Place::record(&self.place.file, index + 1)))?);
        }
        if radii.iter().all(Option::is_some) {
            notices.extend(warning_of_unused_radius(&self.place, hints));
        } else if hints.radius.is_none() {
            let file = self.place.file.display();
            notices.push(Notice::new(format!("{file} gives no diameters, so they are 1; or {GIVE_A_RADIUS}")));
        }
        Ok(radii.into_iter().map(|radius| radius.or(hints.radius).unwrap_or(DEFAULT_DIAMETER / 2.0)).collect())
    }

    /// For each type its radius if it has one, or the name of its other shape.
    fn radii_of_types(&mut self) -> Result<Vec<std::result::Result<Option<f64>, String>>> {
        if let Some((name, _)) = self.find(|name| name.starts_with(HARD_SHAPES) && !name.contains("/sphere/")) {
            let shape = name[HARD_SHAPES.len()..].split('/').next().unwrap_or_default();
            return Err(not_spheres(format!("of the shape `{shape:.40}`")).at(&self.place));
        }
        if let Some((_, chunk)) = self.find(|name| name == HARD_RADIUS) {
            return Ok(self.file.numbers(chunk)?.into_iter().take(1 << 16).map(|radius| Ok(Some(radius))).collect());
        }
        let Some((_, chunk)) = self.find(|name| name.ends_with(SHAPES)) else { return Ok(Vec::new()) };
        let shapes = self.file.texts(chunk)?;
        let parse =
            |text: &String| serde_json::from_str(text).map_err(|_| damaged(self.file.path(), "a shape is no JSON"));
        shapes.iter().map(|text| Ok(radius_of_shape(&parse(text)?))).collect()
    }
}

/// `of_type` is `None` if the file describes no shapes, and holds `None` for a type that it gives none.
fn radius_of_particle(of_type: Option<Option<f64>>, diameter: Option<f64>, is_center: bool) -> Result<Option<f64>> {
    let set_diameter = diameter.filter(|&diameter| diameter != DEFAULT_DIAMETER);
    match (of_type.flatten(), set_diameter) {
        (Some(radius), Some(diameter)) if !are_one_size(radius, diameter / 2.0) => Err(Error::malformed(format!(
            "the particle has the diameter {diameter}, but the sphere of its type has {}",
            2.0 * radius
        ))
        .help("write the file again with only the right one of `diameter` and `type_shapes`")),
        (Some(radius), _) => Ok(Some(radius)),
        (None, None) if is_center && of_type.is_none() && diameter.is_some() => Err(Error::malformed(
            "this centre of a rigid body has the default diameter 1, so it may be a sphere or only a point",
        )
        .help("write the file again with the diameter 0 for a point, or with `type_shapes` for a sphere")),
        (None, None) if is_center => Ok(Some(0.0)),
        (None, _) => Ok(diameter.map(|diameter| diameter / 2.0)),
    }
}

fn radius_of_shape(shape: &Value) -> std::result::Result<Option<f64>, String> {
    match shape["type"].as_str() {
        None => Ok(None),
        Some("Sphere") => Ok(shape["diameter"].as_f64().map(|diameter| diameter / 2.0)),
        Some("Ellipsoid") if shape["a"] == shape["b"] && shape["a"] == shape["c"] => Ok(shape["a"].as_f64()),
        Some(other) => Err(other.to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rigid_bodys_centre_is_a_sphere_only_if_it_is_given_a_size() {
        assert_eq!(centers_of_bodies(&[0.0, 1.0, -1.0, 0.0, 0.0]), [true, false, false, false, false]);
        for (of_type, diameter, radius) in [
            (None, None, 0.0),
            (None, Some(0.0), 0.0),
            (Some(None), Some(1.0), 0.0),
            (None, Some(3.0), 1.5),
            (Some(Some(2.0)), Some(1.0), 2.0),
        ] {
            assert_eq!(radius_of_particle(of_type, diameter, true), Ok(Some(radius)));
        }
        assert!(radius_of_particle(None, Some(1.0), true).is_err());
        assert_eq!(radius_of_particle(None, Some(1.0), false), Ok(Some(0.5)));
    }
}
