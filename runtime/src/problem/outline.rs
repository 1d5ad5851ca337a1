//! A problem's geometry, for checks and pictures. None of this needs a solve.

use std::f64::consts::TAU;

use super::{Pose, Problem, Scene};
use crate::error::{Error, Obstacle};
use crate::geometry::{Confinement, Contact, Curve, Form, Pipe, is_overlap};
use crate::vector::*;

/// The quadrilaterals along each side of a wall.
const WALL_DETAIL: usize = 64;

/// The space between a body and something else.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// The body; of two, the earlier.
    pub body: usize,
    /// What it is close to.
    pub other: Obstacle,
    /// Negative for an overlap. It is exact between spheres, and right to first order otherwise.
    pub width: f64,
    /// The smallest radius of the bodies involved.
    pub radius: f64,
    /// Whether spheres, or a sphere and the wall, have one given velocity here. Only then may they overlap.
    pub is_rigid: bool,
}

impl Gap {
    pub(crate) fn of(contact: &Contact, scene: &Scene) -> Self {
        let [width, radius] = [contact.width, contact.radius].map(|length| length * scene.units.length);
        let (body, other) =
            (scene.buried.index_in_problem(contact.body), scene.buried.obstacle_in_problem(contact.other));
        Self { body, other, width, radius, is_rigid: scene.is_rigid(contact) }
    }

    /// The error for an overlap that may not be.
    pub(crate) fn refusal(self) -> Error {
        Error::Overlap { body: self.body, other: self.other, depth: -self.width / self.radius }
    }

    /// Whether the width is negative by more than rounding, which is 1e-9 of the radius.
    pub fn is_overlap(&self) -> bool {
        is_overlap(self.width, self.radius)
    }
}

/// A surface as a grid of quadrilaterals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// The body, or `None` for a wall.
    pub body: Option<usize>,
    /// Row by row. Where the surface closes, the last row or column repeats the first.
    pub points: Vec<[f64; 3]>,
    /// The points in a row.
    pub columns: usize,
}

impl Mesh {
    /// The corners of each quadrilateral in turn, as places among the points. They come row by row.
    pub fn quadrilaterals(&self) -> impl Iterator<Item = [usize; 4]> + use<> {
        let columns = self.columns;
        let rows = self.points.len().checked_div(columns).unwrap_or(0);
        let firsts = (1..rows).flat_map(move |row| (1..columns).map(move |column| (row - 1) * columns + column - 1));
        firsts.map(move |first| [0, 1, columns + 1, columns].map(|step| first + step))
    }
}

impl Problem {
    /// Every gap that is narrower than `reach`, or than the shortest period if that is less. Overlaps are among
    /// them, and are no error here.
    pub fn gaps(&self, reach: f64) -> Result<Vec<Gap>, Error> {
        Error::check_range("the reach", reach, reach >= 0.0, "zero or more")?;
        let scene = Scene::laid_out(self)?;
        let reach = (reach / scene.units.length).min(if scene.cell.is_periodic(0) {
            scene.cell.shortest_period()
        } else {
            1e100
        });
        Ok(scene.contacts(|contacts| contacts.within(reach)).iter().map(|contact| Gap::of(contact, &scene)).collect())
    }

    /// Each point's distance from the nearest surface, to first order, or `reach` if that is less. It is negative outside
    /// the fluid.
    #[doc(hidden)]
    pub fn clearances(&self, points: &[Vec3], reach: f64) -> Result<Vec<f64>, Error> {
        let scene = Scene::laid_out(self)?;
        let (placed, length) = (points.iter().map(|&point| scene.place(point)).collect::<Vec<_>>(), scene.units.length);
        Ok(scene
            .clearances_of_points(&placed, reach / length)
            .into_iter()
            .map(|clearance| length * clearance)
            .collect())
    }

    /// The bodies' surfaces, with about `detail` quadrilaterals around each, and then one period of the walls.
    ///
    /// `poses` is empty for the bodies as given, or else has one entry for each.
    pub fn meshes(&self, poses: &[Pose], detail: usize) -> Result<Vec<Mesh>, Error> {
        let mut scene = Scene::laid_out(self)?;
        if !poses.is_empty() {
            Pose::check_all(poses, self.bodies.len())?;
            scene = scene.moved_to(poses, self.cell);
        }
        let detail = detail.clamp(4, 1024);
        let length = scene.units.length;
        let swept = |body, rows: usize, around: usize, point: &dyn Fn(f64, f64) -> Vec3| {
            let places = (0..=rows).flat_map(|row| {
                (0..=around).map(move |column| (row as f64 / rows as f64, column as f64 / around as f64))
            });
            Mesh { body, points: places.map(|(s, t)| point(s, t)).collect(), columns: around + 1 }
        };
        let mut meshes = Vec::new();
        for (index, body) in scene.bodies.iter().enumerate() {
            let rows = match &body.solid.form {
                Form::Tube(tube) => tube.samples().len().min(8 * detail),
                Form::Torus { .. } => detail / 2,
                Form::Sphere | Form::Spheroid { .. } => detail * 2 / 3,
            };
            let point =
                |s, t| add_scaled(body.users_center(), length, sub(body.solid.surface_point(s, TAU * t), body.center));
            meshes.push(swept(Some(index), rows, detail, &point));
        }
        match &scene.wall {
            Some(Confinement::Pipe(pipe)) => {
                let point = |s, t: f64| {
                    scale(length, Pipe::placement().to_scene(pipe.ring(s).point([(TAU * t).cos(), (TAU * t).sin()])))
                };
                meshes.push(swept(None, WALL_DETAIL.max(4 * pipe.waves()), WALL_DETAIL, &point));
            }
            Some(Confinement::Slab { height, .. }) => {
                // Only tractions need a flat wall divided, and those are for the bodies as given.
                let rows = if poses.is_empty() { WALL_DETAIL } else { 1 };
                meshes.extend(
                    [0.0, *height].map(|z| swept(None, rows, rows, &|x, y| self.cell.point([x, y, length * z]))),
                )
            }
            None => {}
        }
        Ok(meshes)
    }
}
