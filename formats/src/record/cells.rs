//! A simulation's cell at each time, and the rows of `cells.csv`.

use peristokes_runtime::{Cell, Deformation, Periodicity, Problem};

use crate::error::{Error, Result};
use crate::output::tables::cells;

#[derive(Clone)]
#[doc(hidden)]
pub struct Cells {
    start: Cell,
    deformation: Option<Deformation>,
}

impl Cells {
    pub fn of(problem: &Problem) -> Result<Self> {
        let deforms = problem.cell.periodicity() == Periodicity::Xyz && problem.velocity_gradient != [[0.0; 3]; 3];
        let deformation = deforms.then(|| Deformation::new(problem.cell, problem.velocity_gradient));
        Ok(Self { start: problem.cell, deformation: deformation.transpose().map_err(Error::refused)? })
    }

    pub fn at(&self, time: f64) -> Result<Cell> {
        let Some(deformation) = &self.deformation else { return Ok(self.start) };
        deformation.cell_at(time).map_err(Error::refused)
    }

    pub(super) fn deform(&self) -> bool {
        self.deformation.is_some()
    }

    pub(super) fn row(&self, time: f64) -> Result<String> {
        Ok(format!("{time:?}{}\n", cells(self.at(time)?.vectors().as_flattened())))
    }
}
