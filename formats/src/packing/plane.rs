//! Discs from a run in two dimensions, which most codes write as spheres in the plane through the origin.

use peristokes_kernels::internal::vector::{Vec3, bounds, largest};

use super::spheres::{Spheres, discs};
use crate::error::Result;

/// Of a radius. Scaled coordinates put the centres this close to their plane.
const IN_PLANE: f64 = 1e-5;

/// People place a few spheres in a plane of a deep cell, but hardly this many.
const MANY: usize = 10;

impl Spheres {
    /// `edges` are the cell's, if it has any. `cure` is for a layer that is meant as spheres.
    pub fn refuse_discs(&self, edges: Option<[Vec3; 3]>, cure: &str) -> Result<()> {
        let radius = self.largest_radius();
        let [low, high] = bounds(self.spheres.iter().map(|sphere| &sphere.center));
        let flat: Vec<usize> = (0..3).filter(|&axis| high[axis] - low[axis] < IN_PLANE * radius).collect();
        let [axis] = flat[..] else { return Ok(()) };
        let extent = |axis: usize| edges.map_or(f64::INFINITY, |edges| largest(edges.map(|edge| edge[axis])));
        let is_thin = (0..3).all(|other| other == axis || extent(other) > 2.0 * extent(axis));
        let is_through_origin = low[axis].abs() < IN_PLANE * radius;
        if extent(axis) < radius || is_through_origin && (is_thin || self.spheres.len() >= MANY) {
            let name = ["x", "y", "z"][axis];
            return Err(discs().at(self.file().display()).help(format!(
                "all centres have one {name}, and a packing needs a run in three dimensions; for a layer of spheres, {cure}"
            )));
        }
        Ok(())
    }
}
