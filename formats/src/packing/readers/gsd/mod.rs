//! HOOMD-blue's GSD files.

mod file;

use serde_json::Value;

use crate::error::Result;
use crate::notice::Notice;
use crate::packing::hints::{GIVE_A_RADIUS, Hints};
use crate::packing::parse::layout::warning_of_unused_radius;
use crate::packing::parse::trajectory;
use crate::packing::spheres::{Sphere, Spheres, check_count, not_spheres};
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
    let radii = frame.radii(count, hints, notices)?;
    let centers = frame.values(POSITION, count, 3)?.unwrap_or_else(|| vec![0.0; 3 * count]);
    let bodies = frame.values(BODY, count, 1)?.unwrap_or_else(|| vec![-1.0; count]);
    let sphere = |index: usize| Sphere {
        clump: (bodies[index] >= 0.0).then_some(bodies[index] as u64),
        ..Sphere::new(centers.as_chunks().0[index], radii[index], Place::record(path, index + 1))
    };
    Ok(Spheres::new((0..count).map(sphere).collect(), cell))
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
            return Err(not_spheres("discs in two dimensions").at(&self.place));
        }
        Ok(StatedCell::Edges([[x, 0.0, 0.0], [xy * y, y, 0.0], [xz * z, yz * z, z]], self.place.clone()))
    }

    /// The shape of a particle's type wins over its diameter, which hard particles do not use.
    fn radii(&mut self, count: usize, hints: Hints, notices: &mut Vec<Notice>) -> Result<Vec<f64>> {
        let of_types = self.radii_of_types()?;
        let types = self.values(TYPE, count, 1)?.unwrap_or_else(|| vec![0.0; count]);
        let diameters = self.values(DIAMETER, count, 1)?;
        let mut radii = Vec::new();
        for (index, &kind) in types.iter().enumerate() {
            let of_type = of_types.get(kind as usize).cloned().transpose();
            let of_type =
                of_type.map_err(|shape| not_spheres(format!("of the shape `{shape:.40}`")).at(&self.place))?;
            radii.push(of_type.flatten().or(diameters.as_ref().map(|diameters| diameters[index] / 2.0)));
        }
        if radii.iter().all(Option::is_some) {
            notices.extend(warning_of_unused_radius(&self.place, hints));
        } else if hints.radius.is_none() {
            let file = self.place.file.display();
            notices.push(Notice::new(format!("{file} gives no diameters, so they are 1; or {GIVE_A_RADIUS}")));
        }
        Ok(radii.into_iter().map(|radius| radius.or(hints.radius).unwrap_or(0.5)).collect())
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

fn radius_of_shape(shape: &Value) -> std::result::Result<Option<f64>, String> {
    match shape["type"].as_str() {
        None => Ok(None),
        Some("Sphere") => Ok(shape["diameter"].as_f64().map(|diameter| diameter / 2.0)),
        Some("Ellipsoid") if shape["a"] == shape["b"] && shape["a"] == shape["c"] => Ok(shape["a"].as_f64()),
        Some(other) => Err(other.to_owned()),
    }
}
