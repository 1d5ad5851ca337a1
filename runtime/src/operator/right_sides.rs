//! What an operator is solved for: the loads and flows that are given, and the velocity on the surfaces.

use super::application::Operator;
use super::closure::Part;
use super::potential::Velocities;
use crate::Error;
use crate::geometry::rigid_velocity;
use crate::problem::{Scene, SceneBody, Timings};
use crate::surface::Surface;
use crate::vector::*;

/// A coarse grid misses the flux of a smooth slip by less than this share of the gross flow, and that is no fault.
const FLUX_OF_COARSE_GRID: f64 = 1e-2;

/// Several that are solved together.
pub struct RightSides<'a> {
    /// For each column.
    pub parts: Vec<Part<'a>>,
    /// What all share, as a column of traces and without free bodies' rigid motion. A wall's are zero.
    pub boundary_values: Vec<Vec3>,
}

/// The volume per time through surfaces.
#[derive(Default)]
struct Flux {
    net: f64,
    /// If every velocity pointed outwards.
    gross: f64,
}

impl Operator<'_> {
    /// One for each of the scene's drives.
    pub fn right_sides(&self) -> Result<RightSides<'static>, Error> {
        let parts = self.share.scene.drives.iter().map(|&drive| Part::Whole(drive)).collect();
        Ok(RightSides { parts, boundary_values: self.boundary_values()? })
    }

    /// By how much each column of traces misses its right-hand side.
    pub fn residuals(&self, sides: &RightSides, traces: &[Vec<Vec3>], timings: &mut Timings) -> Velocities {
        let mut velocities = self.apply(traces, &sides.parts, timings);
        for column in &mut velocities.columns {
            for (velocity, &wanted) in column.iter_mut().zip(&sides.boundary_values) {
                *velocity = sub(wanted, *velocity);
            }
        }
        velocities
    }

    fn boundary_values(&self) -> Result<Vec<Vec3>, Error> {
        let mut values = vec![ZERO; self.entries()];
        let mut flux = Flux::default();
        self.share.comm.agree(self.add_values_of_bodies(&mut values, &mut flux))?;
        let [net, gross] = self.share.comm.total([flux.net, flux.gross]);
        Error::require(
            !self.share.scene.domain.is_closed() || net.abs() <= FLUX_OF_COARSE_GRID * gross,
            "the surfaces pump fluid into a cell that it cannot leave",
            "make the normal velocity integrate to zero over all bodies",
        )?;
        Ok(values)
    }

    fn add_values_of_bodies(&self, values: &mut [Vec3], flux: &mut Flux) -> Result<(), Error> {
        let scene = &self.share.scene;
        for (surface, &index) in self.share.indices().iter().enumerate() {
            let values = &mut values[self.ranges[surface].clone()];
            add_values(&scene.bodies[index], &*self.surfaces[surface], scene, values, flux);
            Error::check_numbers("the surface velocity", values.as_flattened())
                .map_err(|error| error.of_body(scene.buried.index_in_problem(index)))?;
        }
        Ok(())
    }
}

/// The slip, and the rigid motion if that is given.
fn add_values(body: &SceneBody, surface: &dyn Surface, scene: &Scene, values: &mut [Vec3], flux: &mut Flux) {
    let motion = scene.given_motion(body);
    let mut slips = Vec::new();
    for (position, area) in surface.slip_points() {
        let arm = sub(position, body.center);
        let slip = body.surface_velocity(scene.units, [ZERO; 2], arm, scale(1.0 / norm(area), area));
        flux.net += dot(slip, area);
        flux.gross += norm(add(slip, rigid_velocity(motion, arm))) * norm(area);
        slips.push(slip);
    }
    add_to(values, &surface.slip_trace(slips));
    match surface.as_sphere().filter(|sphere| sphere.is_cut()) {
        // No condition holds behind a wall.
        Some(sphere) => add_to(values, &sphere.harmonics_of(|_| motion[0])),
        None => add_to(values, &surface.rigid_trace(motion, body.center)),
    }
}
