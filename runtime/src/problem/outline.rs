//! A problem's geometry, for checks and pictures. None of this needs a solve.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::{Gap, Mesh, Pose, Problem, Scene};
use crate::Error;
use crate::geometry::{Contact, filled_volume};
use crate::vector::*;

/// The quadrilaterals along each side of a wall.
const WALL_DETAIL: usize = 64;

impl Problem {
    /// Every gap that is narrower than `reach`, or than the shortest period if that is less. Overlaps are among
    /// them, and are no error here.
    pub fn gaps(&self, reach: f64) -> Result<Vec<Gap>, Error> {
        Error::check_range("the reach", reach, reach >= 0.0, "zero or more")?;
        let scene = Scene::laid_out(self)?;
        let longest = if scene.cell.is_periodic(0) { scene.cell.shortest_period() } else { 1e100 };
        let reach = (reach / scene.units.length).min(longest);
        Ok(scene.contacts(|_| reach).iter().map(|contact| Gap::of(contact, &scene)).collect())
    }

    /// Each point's distance from the nearest surface, to first order, or `reach` if that is less. It is negative outside
    /// the fluid.
    #[doc(hidden)]
    pub fn clearances(&self, points: &[Vec3], reach: f64) -> Result<Vec<f64>, Error> {
        let scene = Scene::laid_out(self)?;
        let (placed, length) = (points.iter().map(|&point| scene.place(point)).collect::<Vec<_>>(), scene.units.length);
        let clearances = scene.clearances_of_points(&placed, reach / length);
        Ok(clearances.into_iter().map(|clearance| length * clearance).collect())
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
            let point =
                |s, t| add_scaled(body.users_center(), length, sub(body.solid.surface_point(s, TAU * t), body.center));
            meshes.push(swept(Some(index), body.solid.form.rows_of_mesh(detail), detail, &point));
        }
        if let Some(wall) = scene.domain.wall() {
            // Only tractions need a flat wall divided, and those are for the bodies as given.
            let around = if wall.is_flat() && !poses.is_empty() { 1 } else { WALL_DETAIL };
            for sheet in 0..wall.sheets() {
                let point = |s, t| scale(length, wall.surface_point(scene.cell, sheet, [s, t]));
                meshes.push(swept(None, around.max(4 * wall.waves()), around, &point));
            }
        }
        Ok(meshes)
    }

    /// The fluid's volume over that of an `xyz` cell, a slab or a pipe. Other cells have no porosity.
    ///
    /// What spheres share with each other, with their images or with the wall counts once, however they move.
    /// An overlap of any other shape is an error. The result is exact but for rounding, and good to about 1e-8
    /// where spheres cut a pipe.
    ///
    /// ```
    /// use peristokes_runtime::{Body, Cell, Periodicity, Problem};
    ///
    /// let mut problem = Problem::new(Cell::new(Periodicity::Xyz, 1.0)?);
    /// problem.bodies.push(Body::sphere([0.0; 3], 0.52));
    /// assert!(problem.porosity()?.is_some_and(|porosity| (porosity - 0.414893).abs() < 1e-6));
    /// # Ok::<(), peristokes_runtime::Error>(())
    /// ```
    pub fn porosity(&self) -> Result<Option<f64>, Error> {
        let scene = Scene::laid_out(self)?;
        if !scene.domain.is_closed() {
            return Ok(None);
        }
        let solids = scene.solids();
        let is_allowed = |contact: &Contact| contact.bodies().all(|body| solids[body].form.may_overlap());
        let overlaps: Vec<Contact> = scene.overlaps().collect();
        if let Some(contact) = overlaps.iter().find(|contact| !is_allowed(contact)) {
            return Err(scene.refusal(contact));
        }
        let filled = filled_volume(scene.cell, &solids, scene.domain.wall(), &overlaps);
        Ok(Some((1.0 - filled / scene.domain.volume()).clamp(0.0, 1.0)))
    }
}
