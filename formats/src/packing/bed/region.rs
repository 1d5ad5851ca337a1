//! The part of a bed that is clear of its walls and its surface.

use peristokes_kernels::internal::vector::{Vec3, largest, sub};

use crate::packing::spheres::Sphere;

/// In grains, between the region and the bed's boundary. A flat wall orders equal spheres to a depth of about four,
/// but most of its effect on the mean porosity lies in the first two layers.
const CLEARANCE: [f64; 2] = [2.0, 4.0];

/// The fraction of a bed's width that the clearance takes on each side, within those limits.
const CLEARANCE_FRACTION: f64 = 1.0 / 6.0;

/// In grains. A thinner region has hardly a pore of its own.
const THINNEST: f64 = 3.0;

/// A region with more is trimmed. These give a sampling error of about 1%, in a solve that fits a laptop.
const MOST_SPHERES: f64 = 2000.0;

/// In grains: no side is trimmed below this, however many fines lie between the grains.
const SHORTEST_TRIMMED: f64 = 8.0;

/// The longest side over the shortest, well within what a cell may have.
const LONGEST: f64 = 30.0;

/// An upright box.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    /// The lowest and the highest.
    pub corners: [Vec3; 2],
    /// The axes along which the bed is periodic, and the box spans its period.
    pub is_periodic: [bool; 3],
}

impl Region {
    /// Of a box that the bed fills. `None` if that is too small.
    pub(super) fn inner(self, grain: f64, spheres: &[Sphere]) -> Option<Self> {
        let mut region = self;
        for axis in (0..3).filter(|&axis| !self.is_periodic[axis]) {
            let width = region.sides()[axis];
            let clearance = (CLEARANCE_FRACTION * width).clamp(CLEARANCE[0] * grain, CLEARANCE[1] * grain);
            if width - 2.0 * clearance < THINNEST * grain {
                return None;
            }
            region.inset(axis, clearance);
        }
        let count = |region: &Self| spheres.iter().filter(|sphere| region.holds(sphere.center)).count();
        Some(region.trimmed(MOST_SPHERES / count(&region) as f64, grain)).filter(|region| count(region) > 0)
    }

    /// Along each axis.
    pub fn sides(&self) -> Vec3 {
        sub(self.corners[1], self.corners[0])
    }

    /// Whether a point lies in it, or in one of its images.
    pub fn holds(&self, point: Vec3) -> bool {
        let [low, high] = self.corners;
        (0..3).all(|axis| self.is_periodic[axis] || (low[axis]..high[axis]).contains(&point[axis]))
    }

    /// With a margin on each face that is not periodic.
    #[must_use]
    pub fn widened(mut self, margin: f64) -> Self {
        for axis in 0..3 {
            self.inset(axis, if self.is_periodic[axis] { 0.0 } else { -margin });
        }
        self
    }

    fn inset(&mut self, axis: usize, depth: f64) {
        self.corners[0][axis] += depth;
        self.corners[1][axis] -= depth;
    }

    /// Shortens the longest sides about their middles, to leave at most this share of the volume.
    fn trimmed(mut self, share: f64, grain: f64) -> Self {
        let sides = self.sides();
        let share_within = |limit: f64| sides.iter().map(|side| side.min(limit) / side).product::<f64>();
        let mut limit = largest(sides).min(LONGEST * sides.into_iter().fold(f64::INFINITY, f64::min));
        while share_within(limit) > share && limit > SHORTEST_TRIMMED * grain {
            limit *= 0.99;
        }
        // A period is worth more than the margins that would replace it.
        let slack = self.is_periodic.map(|is_periodic| if is_periodic { 2.0 * CLEARANCE[0] * grain } else { 0.0 });
        for axis in (0..3).filter(|&axis| sides[axis] > limit + slack[axis]) {
            self.inset(axis, (sides[axis] - limit) / 2.0);
            self.is_periodic[axis] = false;
        }
        self
    }
}
