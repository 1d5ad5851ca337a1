//! How a wall is unrolled onto a plane, and the waves on it.

use faer::c64;

use crate::flow_values::ExtraFields;
use crate::geometry::Lattice;
use crate::vector::Vec3;

/// A wave, by its crests along each edge of the floor. The second are never negative.
pub type Crests = [i32; 2];

/// A velocity that goes as exp(i k·x), along a channel's [axes](Channel::axes).
pub type Amplitude = [c64; 3];

#[derive(Clone, Copy)]
pub struct Wave {
    pub crests: Crests,
    /// k, on the floor.
    pub vector: [f64; 2],
    /// On each wall. A pipe's second is zero.
    pub on_walls: [Amplitude; 2],
}

impl Wave {
    pub fn number(&self) -> f64 {
        (self.vector[0].powi(2) + self.vector[1].powi(2)).sqrt()
    }
}

/// A point's *place* is its coordinates along the floor's two edges, from 0 to 1, and its height above the first wall.
pub trait Channel: Send + Sync {
    /// The first wall, unrolled onto a plane.
    fn floor(&self) -> Lattice;

    /// The heights of its walls.
    fn walls(&self) -> Vec<f64>;

    fn point(&self, place: Vec3) -> Vec3;

    fn place(&self, point: Vec3) -> Vec3;

    /// Two along the floor, and the one along the height.
    fn axes(&self, place: Vec3) -> [Vec3; 3];

    /// From a `point`, straight to this `depth` behind the first wall.
    fn behind(&self, point: Vec3, depth: f64) -> Vec3 {
        let [first, second, _] = self.place(point);
        self.point([first, second, -depth])
    }
}

/// A channel that is the same all along, in which each wave has a Stokes flow of its own.
pub trait EvenChannel: Channel {
    /// For `waves` with the same crests along the first edge, and for each at all `heights`: the velocity, and then those of
    /// the pressure and of the velocity's slopes along the axes that are wanted.
    fn flows(&self, waves: &[Wave], heights: &[f64], extra: ExtraFields) -> Vec<c64>;
}
