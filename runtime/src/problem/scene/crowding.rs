//! How densely and how evenly the bodies lie, which tells before any solve how strongly their flows cancel.

use super::{Scene, SceneBody};
use crate::geometry::{Contact, Tiling, filled_volume};
use crate::vector::{Vec3, add, bounds, determinant, largest, norm, sum};

/// Overlaps count twice in a sum of volumes. Beyond this share of the space that matters, and the true share is found.
pub(super) const DENSE: f64 = 0.85;

/// Pores that are all but closed count as leaving this much solid.
const DENSEST: f64 = 0.98;

/// The FMM splits every box that holds so many bodies. A leaf has room for about half as many of the coarsest spheres.
const BODIES_THAT_SPLIT: f64 = 125.0;

/// With fewer bodies in some box, one that lies a little aside may have none.
const FEWEST_IN_BOX: usize = 3;

/// In the half width of a channel. Beyond this, a body's traces show its drag better than a formula does.
const MOST_BLOCKAGE: f64 = 0.75;

impl Scene {
    /// The share of their space that the bodies fill.
    pub fn volume_fraction(&self) -> f64 {
        self.fraction_filled_by(self.bodies.iter())
    }

    /// The same for the held bodies alone.
    pub fn held_fraction(&self) -> f64 {
        self.fraction_filled_by(self.held_bodies())
    }

    /// Raises the bound on those shares to the true one, where these `overlaps` leave little fluid. The drag grows steeply there.
    pub(super) fn count_overlaps_once(&mut self, overlaps: &[Contact]) {
        if self.domain.is_closed() && self.volume_fraction() >= DENSE {
            let filled = filled_volume(self.cell, &self.solids(), self.domain.wall(), overlaps);
            self.most_filled = (filled / self.domain.volume()).clamp(DENSE, DENSEST);
        }
    }

    /// Of the cell or channel, or along an open axis, of their extent.
    fn fraction_filled_by<'a>(&self, bodies: impl Iterator<Item = &'a SceneBody> + Clone) -> f64 {
        let corners = |body: &SceneBody| [-1.0, 1.0].map(|side| body.center.map(|x| x + side * body.solid.size));
        let [low, high] = bounds(bodies.clone().flat_map(corners).collect::<Vec<Vec3>>().iter());
        let extent = |axis: usize| if self.cell.is_periodic(axis) { 1.0 } else { high[axis] - low[axis] };
        let space = self.domain.wall().map_or_else(|| (0..3).map(extent).product(), |wall| wall.volume());
        let filled: f64 = bodies.map(|body| body.solid.volume()).sum();
        if filled > 0.0 { (filled / space).min(self.most_filled) } else { 0.0 }
    }

    /// How many free bodies push the fluid one way: their net force over the largest; and by how much that slows them.
    pub fn settling(&self) -> (f64, f64) {
        let free = || self.bodies.iter().filter(|body| body.is_free);
        let strongest = largest(free().map(|body| norm(body.screw()[0]))).max(f64::MIN_POSITIVE);
        let count = norm(sum(free().map(|body| body.screw()[0]))) / strongest;
        let share = count / free().count().max(1) as f64;
        (count, if self.domain.is_closed() { hindrance(share * self.volume_fraction()) } else { 1.0 })
    }

    /// The drag on a sphere among those that fill this `fraction`, over Stokes's at the same superficial velocity.
    ///
    /// That in a random array is the fit of van der Hoef, Beetstra and Kuipers. The factor for a channel is rough: it is 4 for
    /// a sphere half as wide as a pipe, where Haberman and Sayre find 6.
    pub fn drag(&self, fraction: f64) -> f64 {
        let in_array = 10.0 * fraction / (1.0 - fraction).powi(3) + (1.0 - fraction) * (1.0 + 1.5 * fraction.sqrt());
        let thickness =
            self.bodies.iter().map(|body| body.solid.thickness()).sum::<f64>() / self.bodies.len().max(1) as f64;
        let blockage = self.domain.wall().map_or(0.0, |wall| thickness / wall.half_width());
        in_array / (1.0 - blockage.min(MOST_BLOCKAGE)).powi(2)
    }

    /// Whether small boxes would have less of a far field without the mean force. In a triply periodic cell, the even part
    /// of the held bodies' drag only balances the pressure gradient, so the FMM may leave it out of its far fields.
    pub fn has_even_drag(&self) -> bool {
        self.fraction_of_far_field() < 1.0
    }

    /// What is then left of the held bodies' far field, over that of a box as wide as the shortest period.
    ///
    /// A box's far field is its force over its side. What is left is the mean force of the smallest boxes, and how the force of
    /// any box differs from its mean.
    pub fn fraction_of_far_field(&self) -> f64 {
        let count = self.held_bodies().count() as f64;
        if !self.domain.is_full_cell() || count <= BODIES_THAT_SPLIT {
            return 1.0;
        }
        let tiling = self.cell.tiling();
        let narrowest = (BODIES_THAT_SPLIT / (count * determinant(tiling.edges).abs())).cbrt();
        let sides = std::iter::successors(Some(1.0), |&side| (side > narrowest).then_some(side / 2.0));
        let (mut of_mean, mut of_differences) = (1.0, 0.0_f64);
        for (side, unevenness) in sides.map_while(|side| Some((side, self.unevenness(&tiling, side)?))) {
            of_mean = narrowest.max(side).powi(2);
            of_differences = of_differences.max(unevenness * side * side);
        }
        of_differences.max(of_mean).min(1.0)
    }

    /// The most by which the drag in a box of this side differs from the mean, relative to it. `None` if some box is nearly empty.
    fn unevenness(&self, Tiling { supercell, cells, counts, .. }: &Tiling, side: f64) -> Option<f64> {
        let along = counts.map(|count| (count / side) as usize);
        let boxes: usize = along.iter().product();
        let (mut bodies, mut drags) = (vec![0; boxes], vec![0.0; boxes]);
        for body in self.held_bodies() {
            for &shift in cells {
                let coordinates = supercell.coordinates(add(body.center, shift));
                let [x, y, z] =
                    [0, 1, 2].map(|a| (coordinates[a].rem_euclid(1.0) * along[a] as f64) as usize % along[a]);
                let index = x + along[0] * (y + along[1] * z);
                bodies[index] += 1;
                drags[index] += body.solid.size;
            }
        }
        let mean = drags.iter().sum::<f64>() / boxes as f64;
        let is_filled = bodies.iter().all(|&count| count >= FEWEST_IN_BOX);
        is_filled.then(|| largest(drags.iter().map(|drag| drag / mean - 1.0)))
    }
}

/// A lone sphere's speed of settling over that in a suspension, by Richardson and Zaki's fit.
pub fn hindrance(fraction: f64) -> f64 {
    (1.0 - fraction).powf(-4.65)
}
