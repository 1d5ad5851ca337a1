//! The periodic cell.

use peristokes_kernels::Periodicity;

use crate::Error;
use crate::vector::Vec3;

/// A cell that repeats with the same period along each periodic axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    periodicity: Periodicity,
    length: f64,
}

impl Cell {
    /// A cell with period `length`. In free space the length has no effect on the flow.
    pub fn new(periodicity: Periodicity, length: f64) -> Result<Self, Error> {
        Ok(Self { periodicity, length: Error::check_positive("the cell's length", length)? })
    }

    /// Unbounded space.
    pub fn free_space() -> Self {
        Self { periodicity: Periodicity::None, length: 1.0 }
    }

    /// The directions in which the cell repeats.
    pub fn periodicity(self) -> Periodicity {
        self.periodicity
    }

    /// The period.
    pub fn length(self) -> f64 {
        self.length
    }

    pub(crate) fn is_periodic(self, axis: usize) -> bool {
        axis < self.periodicity.axes()
    }

    /// The image of `point` nearest to the origin. No step of this rounds, so clusters keep their shape.
    pub(crate) fn wrap(self, point: Vec3) -> Vec3 {
        std::array::from_fn(|axis| {
            let (x, half) = (point[axis], self.length / 2.0);
            if !self.is_periodic(axis) || (-half..half).contains(&x) {
                return x;
            }
            match x % self.length {
                x if x >= half => x - self.length,
                x if x < -half => x + self.length,
                x => x,
            }
        })
    }
}
