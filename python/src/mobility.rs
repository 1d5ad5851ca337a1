//! Mobilities.

use peristokes_driver::Event;
use peristokes_driver::internal::{needs_balance, without_remainder};
use peristokes_formats::Fault;
use peristokes_runtime::SingleProcess;
use pyo3::prelude::*;

use crate::arrays::{Input, Output, to_array, vectors};
use crate::cases::Case;
use crate::error::{Result, json};
use crate::job::Job;

#[pyclass(frozen, module = "peristokes._core")]
pub struct Mobility {
    matrix: peristokes_runtime::Mobility<'static>,
    report: String,
    needs_balance: bool,
}

#[pyfunction]
pub fn mobility(py: Python, job: &Job, case: &Case) -> Result<Mobility> {
    job.run(py, || {
        let (matrix, report) = job.accept(job.driver().mobility_of_case(case.0.clone(), job.listener())?);
        let problem = case.0.problem();
        let needs_balance = needs_balance(problem.cell.periodicity()) && problem.wall.is_none();
        Ok(Mobility { matrix, report: json(&report)?, needs_balance })
    })
}

#[pymethods]
impl Mobility {
    fn report(&self) -> &str {
        &self.report
    }

    /// The `columns` follow each other, and so do those of the result.
    fn apply<'py>(&self, py: Python<'py>, job: &Job, columns: Input) -> Result<Output<'py>> {
        let mut loads = vectors(&columns)?.as_chunks().0.to_vec();
        if self.needs_balance {
            loads.chunks_mut(self.matrix.bodies()).for_each(|column| balance(column, job));
        }
        let columns: Vec<_> = loads.chunks(self.matrix.bodies()).collect();
        let motions = job.run(py, || {
            let mut listener = job.listener();
            let motions = self.matrix.apply(&columns, |progress| listener(Event::Progress(progress)));
            Ok(motions.map_err(peristokes_driver::Error::from)?)
        })?;
        if !motions.converged {
            let fault = Fault::new("tolerance not reached in this product: the iteration did not converge");
            job.warn_of(&fault.help("widen the narrowest gaps, or change the tolerance"));
        }
        to_array(py, motions.columns.concat(), &[6])
    }
}

/// Removes a net force that is only rounding.
fn balance(loads: &mut [[[f64; 3]; 2]], job: &Job) {
    let forces: Vec<_> = loads.iter().map(|&[force, _]| force).collect();
    if let Some((forces, notice)) = without_remainder(&forces, &SingleProcess) {
        loads.iter_mut().zip(forces).for_each(|(load, force)| load[0] = force);
        job.notify(notice);
    }
}
