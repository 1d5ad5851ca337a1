//! A simulation's folder. The checkpoint is written last, and whatever it does not count is redone.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::PathBuf;

use peristokes_kernels::internal::vector::{Vec3, bounds, largest, sub};
use peristokes_runtime::{Problem, SimulationState};

use super::checkpoint::Checkpoint;
use crate::args::SimulateArgs;
use crate::failure::{Failure, Result};
use crate::input::case::Case;
use crate::output::{self, log, picture, vtk};

const CHECKPOINT: &str = "checkpoint.json";
const TRAJECTORY: &str = "trajectory.csv";
const SERIES: &str = "trajectory.pvd";
const AT_THE_END: [&str; 2] = ["result.json", "paths.png"];
const FRAMES: &str = "frames";
const HEADER: &str = "time,body,x,y,z,ax,ay,az,qw,qx,qy,qz,ux,uy,uz,wx,wy,wz\n";

fn frame_name(output: usize) -> String {
    format!("{FRAMES}/bodies-{output:06}.vtu")
}

pub struct Record {
    folder: PathBuf,
    /// Locked, to keep a second run out where the file system can.
    trajectory: File,
}

impl Record {
    pub fn open(args: &SimulateArgs, case: &Case, end: f64) -> Result<(Self, Checkpoint)> {
        let (folder, fresh) = (args.out.clone(), Checkpoint::at_start(case, end));
        let has = |name: &&str| folder.join(name).metadata().is_ok_and(|file| file.len() > 0);
        let checkpoint = match [CHECKPOINT, TRAJECTORY, SERIES, AT_THE_END[0]].into_iter().find(has) {
            Some(CHECKPOINT) if args.resume => Checkpoint::read(&folder.join(CHECKPOINT), case, end)?,
            Some(name) if !args.overwrite => {
                let cure = if name == CHECKPOINT {
                    "pass --resume to go on with it, or --overwrite to start again"
                } else {
                    "choose another folder, or pass --overwrite"
                };
                return Err(
                    Failure::input(format!("{} is from an earlier run", folder.join(name).display())).help(cure)
                );
            }
            _ => {
                args.resume.then(|| log::notice("there is no checkpoint yet; starting from the beginning"));
                fresh
            }
        };
        let path = output::file_in(&folder, TRAJECTORY)?;
        let cannot_write = |error| Failure::other(format!("cannot write {}: {error}", path.display()));
        let trajectory = File::options().read(true).append(true).create(true).open(&path).map_err(cannot_write)?;
        if matches!(trajectory.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(Failure::input(format!("another run is writing into {}", folder.display()))
                .help("wait for it, or choose another folder"));
        }
        if trajectory.metadata().map_err(cannot_write)?.len() < checkpoint.trajectory_bytes {
            return Err(Failure::input(format!("{} is shorter than the checkpoint says", path.display()))
                .help("restore it, or start again with --overwrite"));
        }
        checkpoint.write(&folder.join(CHECKPOINT))?;
        trajectory
            .set_len(checkpoint.trajectory_bytes)
            .and_then(|()| fs::create_dir_all(folder.join(FRAMES)))
            .map_err(cannot_write)?;
        let later_frames = (checkpoint.outputs.len()..).map(frame_name).take_while(|name| folder.join(name).exists());
        later_frames.chain(AT_THE_END.map(str::to_owned)).for_each(|name| drop(fs::remove_file(folder.join(name))));
        [&folder, &folder.join(FRAMES)].into_iter().for_each(|folder| output::remove_drafts(folder));
        let record = Self { folder, trajectory };
        record.write_series(&checkpoint).map(|()| (record, checkpoint))
    }

    fn write_series(&self, checkpoint: &Checkpoint) -> Result<()> {
        vtk::write_series(&self.folder.join(SERIES), checkpoint.outputs.iter().copied().zip((0..).map(frame_name)))
    }

    fn trajectory_failure(&self, error: io::Error) -> Failure {
        Failure::other(format!("{}: {error}", self.folder.join(TRAJECTORY).display()))
            .help("make room, and go on with --resume")
    }

    /// Writes the checkpoint and before it, given the bodies' `motions`, its last output.
    pub fn save(
        &mut self,
        problem: &Problem,
        checkpoint: &mut Checkpoint,
        motions: Option<Vec<[Vec3; 2]>>,
    ) -> Result<()> {
        if let Some(motions) = motions {
            let SimulationState { time, poses, .. } = checkpoint.state(problem);
            let mut rows = String::from(if checkpoint.trajectory_bytes == 0 { HEADER } else { "" });
            for (index, ((body, pose), motion)) in problem.bodies.iter().zip(&poses).zip(&motions).enumerate() {
                let values =
                    [&pose.center[..], &super::axis(body, pose), &pose.rotation, motion.as_flattened()].concat();
                rows += &format!(
                    "{time:?},{}{}\n",
                    index + 1,
                    values.iter().map(|value| format!(",{value:?}")).collect::<String>()
                );
            }
            let appended = self.trajectory.write_all(rows.as_bytes()).and_then(|()| self.trajectory.sync_data());
            appended
                .inspect_err(|_| drop(self.trajectory.set_len(checkpoint.trajectory_bytes)))
                .map_err(|error| self.trajectory_failure(error))?;
            checkpoint.trajectory_bytes += rows.len() as u64;

            let lists = [("velocity", 0), ("angular_velocity", 1)]
                .map(|(name, part)| (name, motions.iter().map(|motion| motion[part]).collect()));
            let meshes = problem.meshes(&poses, vtk::detail_for(poses.len()).min(24))?;
            vtk::write_surfaces(&self.folder.join(frame_name(checkpoint.outputs.len() - 1)), &meshes, &lists)?;
            self.write_series(checkpoint)?;
        }
        checkpoint.write(&self.folder.join(CHECKPOINT))
    }

    /// Draws the paths of the whole run, earlier parts included, and writes the result.
    pub fn finish(mut self, problem: &Problem, state: &SimulationState, report: &super::Report) -> Result<()> {
        let mut paths = vec![Vec::new(); problem.bodies.len()];
        self.trajectory.rewind().map_err(|error| self.trajectory_failure(error))?;
        for (row, body) in BufReader::new(&self.trajectory).lines().skip(1).zip((0..paths.len()).cycle()) {
            let center: Vec<f64> = row
                .map_err(|error| self.trajectory_failure(error))?
                .split(',')
                .skip(2)
                .take(3)
                .flat_map(str::parse)
                .collect();
            paths[body].extend(Vec3::try_from(center).ok());
        }
        paths.iter_mut().zip(&state.poses).for_each(|(path, pose)| path.push(pose.center));
        let size = problem
            .meshes(&[], 4)?
            .first()
            .map(|mesh| bounds(mesh.points.iter()))
            .map_or(1.0, |[low, high]| largest(sub(high, low)));
        picture::paths(&self.folder.join(AT_THE_END[1]), &paths, size)?;
        output::write_file(&self.folder.join(AT_THE_END[0]), |out| output::json(out, report))
    }
}
