//! A simulation's folder. The checkpoint is written last, and whatever it does not count is redone.

mod cells;
mod checkpoint;
mod claim;
mod log;
mod stress;

use std::fs;

use peristokes_kernels::internal::vector::{Vec3, bounds, largest, sub};
use peristokes_runtime::{MeanStress, Problem, SimulationState};

use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::file::{cannot_write, write_json};
use crate::output::folder::contents::*;
use crate::output::folder::{Held, Pending};
use crate::output::tables::{CELLS_HEADER, STRESS_HEADER, TRAJECTORY_HEADER};
use crate::output::{picture, tables, vtk};
use crate::report::{PoseReport, SimulationReport};
pub use cells::Cells;
pub use checkpoint::Checkpoint;
pub use claim::{Claim, EarlierRun};
use log::Log;
use stress::Rheometer;

#[doc(hidden)]
pub struct Record {
    folder: Held,
    trajectory: Log,
    stress: Option<(Log, Rheometer)>,
    /// If the cell deforms.
    cells: Option<(Log, Cells)>,
}

impl Record {
    /// Takes the folder, and sets it back to the checkpoint from which the run starts.
    pub fn open(claim: Claim, case: &Case) -> Result<Self> {
        let mut folder = claim.hold(case)?;
        let files = first_files(&folder, &claim)?;
        fs::create_dir_all(folder.join(FRAMES)).map_err(cannot_write(&folder.join(FRAMES)))?;
        folder.start(files, &|name| claim.fate(name))?;

        let mut open = |name| Log::open(&mut folder, name, claim.checkpoint.bytes_of(name));
        let trajectory = open(TRAJECTORY)?;
        let stress = claim.checkpoint.stress.map(|_| open(STRESS)).transpose()?.zip(Rheometer::of(&case.problem));
        let cells = claim.cells.deform().then(|| open(CELLS)).transpose()?.zip(Some(claim.cells));
        Ok(Self { folder, trajectory, stress, cells })
    }

    pub fn write_checkpoint(&self, checkpoint: &Checkpoint) -> Result<()> {
        self.folder.publish(vec![draft_checkpoint(&self.folder, checkpoint)?])
    }

    /// Writes the checkpoint's last output, given the bodies' `motions` and the mean `stress`, and counts it in the checkpoint.
    pub fn write_output(
        &mut self,
        problem: &Problem,
        checkpoint: &mut Checkpoint,
        motions: &[[Vec3; 2]],
        stress: Option<MeanStress>,
    ) -> Result<()> {
        let state = checkpoint.state(problem);
        self.trajectory.append(&trajectory_rows(problem, &state, motions))?;
        checkpoint.trajectory_bytes = self.trajectory.bytes();
        let mut grown = vec![self.trajectory.version()];
        if let (Some((log, rheometer)), Some(record), Some(stress)) = (&mut self.stress, &mut checkpoint.stress, stress)
        {
            log.append(&rheometer.row(state.time, &stress))?;
            record.bytes = log.bytes();
            grown.push(log.version());
        }
        if let Some((log, cells)) = &mut self.cells {
            log.append(&cells.row(state.time)?)?;
            grown.push(log.version());
        }
        self.folder.list(&grown)?;

        let lists = [("velocity", 0), ("angular_velocity", 1)]
            .map(|(name, part)| (name, motions.iter().map(|motion| motion[part]).collect()));
        let detail = vtk::detail_for(state.poses.len()).min(24);
        let meshes = problem.meshes(&state.poses, detail).map_err(Error::refused)?;
        let name = frame_name(checkpoint.outputs.len() - 1);
        let frame = self.folder.draft(&name, |out| vtk::write_surfaces(out, &meshes, &lists, &[]))?;
        self.folder.add(vec![frame, draft_series(&self.folder, checkpoint)?])
    }

    /// Draws the whole run, earlier parts included, and writes the result.
    pub fn finish(mut self, problem: &Problem, report: &SimulationReport) -> Result<()> {
        let centers = self.trajectory.read(["x", "y", "z"])?;
        let path_of = |(body, last): (usize, &PoseReport)| {
            centers.iter().skip(body).step_by(report.bodies.len()).copied().chain([last.center]).collect()
        };
        let paths: Vec<Vec<Vec3>> = report.bodies.iter().enumerate().map(path_of).collect();
        let size = size_of_first_body(problem)?;
        let mut files = vec![self.folder.draft(PATHS_PICTURE, |out| picture::paths(out, &paths, size))?];
        if let (Some((log, _)), Some(mean)) = (&mut self.stress, report.relative_viscosity) {
            let rows = log.read(["strain", "relative_viscosity", "n1", "n2"])?;
            files.push(self.folder.draft(STRESS_PICTURE, |out| picture::stress(out, &rows, mean))?);
        }
        files.push(self.folder.draft(RESULT, |out| write_json(out, report))?);
        self.folder.add(files)
    }
}

/// The checkpoint comes first, so that a run can go on from any of them. The cells follow from the times alone.
fn first_files(folder: &Held, Claim { checkpoint, cells, .. }: &Claim) -> Result<Vec<Pending>> {
    let mut files = vec![draft_checkpoint(folder, checkpoint)?, draft_series(folder, checkpoint)?];
    let of_stress = checkpoint.stress.map(|_| (STRESS, STRESS_HEADER));
    for (name, header) in [(TRAJECTORY, TRAJECTORY_HEADER)].into_iter().chain(of_stress) {
        files.extend(Log::draft(folder, name, header, checkpoint.bytes_of(name))?);
    }
    if cells.deform() {
        let rows = checkpoint.outputs.iter().map(|&time| cells.row(time)).collect::<Result<String>>()?;
        files.push(folder.draft(CELLS, |out| write!(out, "{CELLS_HEADER}\n{rows}"))?);
    }
    Ok(files)
}

fn draft_checkpoint(folder: &Held, checkpoint: &Checkpoint) -> Result<Pending> {
    folder.draft(CHECKPOINT, |out| write_json(out, checkpoint))
}

fn draft_series(folder: &Held, checkpoint: &Checkpoint) -> Result<Pending> {
    folder.draft(SERIES, |out| vtk::write_series(out, checkpoint.outputs.iter().copied().zip((0..).map(frame_name))))
}

fn trajectory_rows(problem: &Problem, state: &SimulationState, motions: &[[Vec3; 2]]) -> String {
    let mut rows = String::new();
    for (index, motion) in motions.iter().enumerate() {
        let pose = PoseReport::new(&problem.bodies[index], &state.poses[index]);
        let values = [&pose.center[..], &pose.axis, &pose.rotation, motion.as_flattened()].concat();
        rows += &format!("{:?},{}{}\n", state.time, index + 1, tables::cells(&values));
    }
    rows
}

fn size_of_first_body(problem: &Problem) -> Result<f64> {
    let meshes = problem.meshes(&[], 4).map_err(Error::refused)?;
    let Some(mesh) = meshes.first() else { return Ok(1.0) };
    let [low, high] = bounds(mesh.points.iter());
    Ok(largest(sub(high, low)))
}
