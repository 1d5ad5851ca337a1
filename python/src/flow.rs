//! Solved flows.

use std::path::PathBuf;

use bytemuck::Pod;
use peristokes_driver::KeptFlow;
use pyo3::prelude::*;

use crate::arrays::{Input, Output, to_array, vectors};
use crate::cases::Case;
use crate::error::{Result, json};
use crate::job::Job;

#[pyclass(frozen, module = "peristokes._core")]
pub struct Flow {
    kept: KeptFlow<'static>,
    report: String,
}

#[pyfunction]
pub fn solve(py: Python, job: &Job, case: &Case, out: Option<PathBuf>) -> Result<Flow> {
    job.run(py, || {
        let (kept, report) = job.accept(job.driver().flow_of_case(case.0.clone(), out.as_deref(), job.listener())?);
        Ok(Flow { kept, report: json(&report)? })
    })
}

#[pymethods]
impl Flow {
    fn report(&self) -> &str {
        &self.report
    }

    fn velocities<'py>(&self, py: Python<'py>, job: &Job, points: Input) -> Result<Output<'py>> {
        let points = vectors(&points)?;
        with_nan_outside(py, job.run(py, || Ok(self.kept.velocities_with(points, job.listener())?))?, &[3])
    }

    fn pressures<'py>(&self, py: Python<'py>, job: &Job, points: Input) -> Result<Output<'py>> {
        let points = vectors(&points)?;
        with_nan_outside(py, job.run(py, || Ok(self.kept.pressures_with(points, job.listener())?))?, &[])
    }

    fn gradients<'py>(&self, py: Python<'py>, job: &Job, points: Input) -> Result<Output<'py>> {
        let points = vectors(&points)?;
        with_nan_outside(py, job.run(py, || Ok(self.kept.gradients_with(points, job.listener())?))?, &[3, 3])
    }

    fn write(&self, py: Python, job: &Job, folder: PathBuf, grid: Option<[usize; 3]>) -> Result<()> {
        job.run(py, || Ok(self.kept.write(&folder, grid)?))
    }
}

fn with_nan_outside<'py, Row: Pod>(py: Python<'py>, rows: Vec<Option<Row>>, inner: &[usize]) -> Result<Output<'py>> {
    let mut outside = [Row::zeroed()];
    bytemuck::cast_slice_mut(&mut outside).fill(f64::NAN);
    to_array(py, rows.into_iter().map(|row| row.unwrap_or(outside[0])).collect(), inner)
}
