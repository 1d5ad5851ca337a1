//! How the imposed flow carries points and the cell along.

use peristokes_kernels::{Key, Periodicity};

use crate::Error;
use crate::geometry::matrix::{exponential, scaled};
use crate::geometry::{Cell, Deformation, Matrix};
use crate::problem::Scene;
use crate::solver::{SolvePlan, first_key};

/// In the user's units.
pub struct Carrier {
    gradient: Matrix,
    start: Cell,
    deformation: Option<Deformation>,
}

impl Carrier {
    pub fn new(scene: &Scene) -> Result<Self, Error> {
        let start = scene.users_cell;
        let deforms = start.periodicity() == Periodicity::Xyz && scene.imposed.has_gradient();
        Ok(Self {
            gradient: scaled(1.0 / scene.units.time(), scene.imposed.gradient),
            start,
            deformation: deforms.then(|| Deformation::new(start, scene.users_gradient)).transpose()?,
        })
    }

    /// Takes each point to where the gradient has it after this `time`.
    pub fn map(&self, time: f64) -> Matrix {
        exponential(scaled(time, self.gradient))
    }

    /// The last time at which there is a cell.
    pub fn end(&self) -> f64 {
        self.deformation.as_ref().map_or(f64::INFINITY, Deformation::end)
    }

    pub fn cell_at(&self, time: f64) -> Result<Cell, Error> {
        self.deformation.as_ref().map_or(Ok(self.start), |deformation| deformation.cell_at(time))
    }
}

impl SolvePlan<'_> {
    /// The operator sets that a simulation needs up to the time `end`: each key once, with a cell that it serves.
    ///
    /// That is [`SolvePlan::key`] alone, unless a velocity gradient [deforms](Deformation) the cell.
    pub fn keys_until(&self, end: f64) -> Result<Vec<(Cell, Key)>, Error> {
        let Carrier { start, deformation, .. } = Carrier::new(&self.scene)?;
        let Some(deformation) = deformation else { return Ok(vec![(start, self.key())]) };
        let mut keys: Vec<(Cell, Key)> = Vec::new();
        for &cell in deformation.stages(end) {
            if !keys.iter().any(|&(_, key)| cell.suits(key)) {
                keys.push((cell, first_key(&self.scene.moved_to(&[], cell), &self.accuracy())));
            }
        }
        Ok(keys)
    }
}
