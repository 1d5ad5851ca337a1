//! Direct sums of the Stokes kernels, at unit viscosity. With r = target − source:
//!
//! | Source | Velocity | Pressure |
//! |---|---|---|
//! | Stokeslet f | (f/\|r\| + r (r·f)/\|r\|³)/8π | (r·f)/(4π\|r\|³) |
//! | stresslet q, n | 3 r (r·q)(r·n)/(4π\|r\|⁵) | (3 (r·q)(r·n)/\|r\|² − q·n)/(2π\|r\|³) |
//! | rotlet t | (t × r)/(8π\|r\|³) | 0 |
//! | point source of flux Q | Q r/(4π\|r\|³) | 0 |

mod derivatives;
mod field;
mod inverse_sqrt;
mod rough;
mod simd;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;

use crate::vector::{Vec3, norm, scale};

pub use derivatives::{add_gradients, add_pressures};
pub use field::{Field, Gradients, Pressures, Rounding, Velocities, add_field};
pub use inverse_sqrt::Precision;
pub use rough::binary_unit;
pub use simd::{add_velocities, add_velocities_of_columns};

/// Point sources. Each list of strengths is either empty or as long as `positions`.
#[derive(Clone, Copy, Debug, Default)]
pub struct PointSources<'a, R = f64> {
    /// Where the sources are.
    pub positions: &'a [[R; 3]],
    /// Forces.
    pub stokeslets: &'a [[R; 3]],
    /// Pairs `[q, n]`.
    pub stresslets: &'a [[[R; 3]; 2]],
    /// Torques.
    pub rotlets: &'a [[R; 3]],
    /// Volumes per time.
    pub fluxes: &'a [R],
    /// A source contributes nothing to a target within this distance of it.
    pub cutoff: f64,
}

impl<'a, R: Default> PointSources<'a, R> {
    /// Stokeslets alone.
    pub fn forces(positions: &'a [[R; 3]], stokeslets: &'a [[R; 3]]) -> Self {
        Self { positions, stokeslets, ..Self::default() }
    }
}

impl PointSources<'_> {
    /// The velocity of these sources at each target.
    pub fn velocities(&self, targets: &[Vec3]) -> Vec<Vec3> {
        let mut velocities = vec![[0.0; 3]; targets.len()];
        add_velocities(self, targets, &mut velocities);
        velocities
    }
}

/// The Stokeslet tensor at separation `r`.
#[inline]
pub fn stokeslet(r: Vec3) -> [Vec3; 3] {
    let inverse = 1.0 / norm(r);
    let (factor, [x, y, z]) = (inverse * (0.125 / PI), scale(inverse, r));
    let (xy, xz, yz) = (factor * x * y, factor * x * z, factor * y * z);
    [[factor * (1.0 + x * x), xy, xz], [xy, factor * (1.0 + y * y), yz], [xz, yz, factor * (1.0 + z * z)]]
}
