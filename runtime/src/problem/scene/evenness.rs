//! How evenly the held bodies fill a triply periodic cell. The even part of their drag only balances the pressure gradient, so
//! the FMM may leave it out of its far fields.

use super::Scene;
use crate::geometry::Tiling;
use crate::vector::{add, determinant, largest};

/// The FMM splits every box that holds so many bodies. A leaf has room for about half as many of the coarsest spheres.
const BODIES_THAT_SPLIT: f64 = 125.0;

/// With fewer bodies in some box, one that lies a little aside may have none.
const FEWEST_IN_BOX: usize = 3;

impl Scene {
    /// Whether small boxes would have less of a far field without the mean force.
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
