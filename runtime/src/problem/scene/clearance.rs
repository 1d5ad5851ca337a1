//! How far points are from the surfaces, and the point far from them at which the pressure counts as zero.

use super::Scene;
use crate::geometry::{Boundary, PointIndex};
use crate::problem::Mesh;
use crate::vector::{Vec3, add, largest, scale};

/// The points that are tried, in the steps of a sequence that fills a cube evenly and meets no lattice of bodies.
const CANDIDATES: usize = 1024;
const STEPS: Vec3 = [0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_3];

/// In periods. This far from all surfaces is as good as further.
const AMPLE_CLEARANCE: f64 = 0.25;

/// The first candidate with this fraction of the best one's clearance is taken, so that it is mostly the very first.
const FRACTION_OF_BEST: f64 = 0.47;

impl Scene {
    /// That body's surface, or else the wall if there is one.
    pub fn boundary(&self, body: Option<usize>) -> Option<Boundary<'_>> {
        match body {
            Some(body) => self.bodies.get(body).map(|body| Boundary::Body(&body.solid)),
            None => self.domain.wall().map(Boundary::Wall),
        }
    }

    /// The scene's index of a mesh's body, if it has one, and its surface; unless that is buried.
    pub fn boundary_of(&self, mesh: &Mesh) -> Option<(Option<usize>, Boundary<'_>)> {
        let body = match mesh.body {
            Some(body) => Some(self.buried.index_in_scene(body)?),
            None => None,
        };
        Some((body, self.boundary(body)?))
    }

    /// Each point's distance from the nearest surface, to first order, or `reach` if that is less. It is negative outside
    /// the fluid.
    pub fn clearances_of_points(&self, points: &[Vec3], reach: f64) -> Vec<f64> {
        let from_wall = |&point: &Vec3| self.domain.wall().map_or(reach, |wall| reach.min(wall.clearance(point)));
        let mut clearances: Vec<f64> = points.iter().map(from_wall).collect();
        let index = PointIndex::new(self.cell, points);
        for solid in self.solids() {
            for found in index.within(solid.origin, solid.size + reach) {
                clearances[found.index] = clearances[found.index].min(solid.clearance(found.position));
            }
        }
        clearances
    }

    /// The user's point where the pressure is zero. Where the fluid has an open side, it is zero far away instead.
    pub fn pressure_origin(&self) -> Option<Vec3> {
        if !self.domain.is_closed() {
            return None;
        }
        let candidates: Vec<Vec3> = (0..CANDIDATES).map(|index| self.candidate(index)).collect();
        let largest_body = largest(self.solids().iter().map(|solid| solid.size));
        let reach = if self.bodies.is_empty() { AMPLE_CLEARANCE } else { largest_body.min(AMPLE_CLEARANCE) };
        let clearances = self.clearances_of_points(&candidates, reach);
        let best = clearances.iter().copied().fold(0.0, f64::max);
        let first = clearances.iter().position(|&clearance| clearance > FRACTION_OF_BEST * best)?;
        Some(add(self.origin, scale(self.units.length, candidates[first])))
    }

    /// The first is the origin or, in a slab, halfway up from it.
    fn candidate(&self, index: usize) -> Vec3 {
        let shares = STEPS.map(|step| (index as f64 * step).fract());
        self.domain.wall().map_or_else(|| self.cell.point(shares), |wall| wall.point_in_box(self.cell, shares))
    }
}
