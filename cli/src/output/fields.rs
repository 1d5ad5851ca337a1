//! What `--out` writes beside `result.json`: the bodies, their surfaces, a grid of velocities and a picture.

use std::path::{Path, PathBuf};

use peristokes_kernels::internal::vector::{Vec3, ZERO, add, bounds, largest, sub};
use peristokes_runtime::{BodyState, Flow, Mesh, Motion, Problem, Solution, Wall};

use super::{picture, vtk};
use crate::failure::Result;
use crate::input::case::Case;
use crate::job::Job;

const DEFAULT_GRID: [usize; 3] = [32; 3];

/// Points along the slice's longer side: at least, for each body along that side, and at most.
const SLICE_POINTS: [f64; 3] = [380.0, 40.0, 760.0];

/// In radii, the furthest that a slice lies from a pipe's axis. It then still shows 0.6 of the pipe's width.
const OFF_AXIS: f64 = 0.8;

/// Evenly spaced points, with x running fastest.
pub struct Lattice {
    pub origin: Vec3,
    pub spacing: Vec3,
    pub counts: [usize; 3],
}

impl Lattice {
    /// Both ends are included, and a single point lies in the middle.
    fn over([low, high]: [Vec3; 2], counts: [usize; 3]) -> Self {
        let origin = std::array::from_fn(|a| if counts[a] > 1 { low[a] } else { (low[a] + high[a]) / 2.0 });
        Self { origin, spacing: std::array::from_fn(|a| (high[a] - low[a]) / (counts[a].max(2) - 1) as f64), counts }
    }

    fn points(&self) -> impl Iterator<Item = Vec3> {
        let [nx, ny, nz] = self.counts;
        (0..nx * ny * nz).map(move |i| {
            add(self.origin, std::array::from_fn(|a| self.spacing[a] * [i % nx, i / nx % ny, i / nx / ny][a] as f64))
        })
    }
}

pub struct Fields {
    folder: PathBuf,
    meshes: Vec<Mesh>,
    grid: Lattice,
    /// Along x and one other axis.
    slice: Lattice,
}

impl Fields {
    /// Adds the points that the files need to the case's samples.
    pub fn plan(case: &mut Case, folder: &Path) -> Result<Self> {
        let problem = &case.problem;
        let mut meshes =
            problem.meshes(&[], vtk::detail_for(problem.bodies.len())).map_err(|error| case.explain(error))?;
        let (periodic, length) = (problem.cell.periodicity().axes(), problem.cell.length());
        for (mesh, body) in meshes.iter_mut().zip(&problem.bodies) {
            let shift =
                std::array::from_fn(|a| if a < periodic { length * (body.center[a] / length).floor() } else { 0.0 });
            mesh.points.iter_mut().for_each(|point| *point = sub(*point, shift));
        }
        // Spheres may reach beyond a wall, where there is nothing to show.
        let framing = meshes.iter().filter(|mesh| problem.wall.is_none() || mesh.body.is_none());
        let [mut low, mut high] = bounds(framing.flat_map(|mesh| &mesh.points));
        let margin = if problem.wall.is_some() {
            0.0
        } else if meshes.is_empty() {
            length / 2.0
        } else {
            largest(sub(high, low)) / 2.0
        };
        (low, high) = (low.map(|x| x - margin), high.map(|x| x + margin));
        (0..periodic).for_each(|axis| (low[axis], high[axis]) = (0.0, length));

        let grid = Lattice::over([low, high], case.grid.unwrap_or(DEFAULT_GRID));
        let (upward, extent) = (upward_axis(problem), sub(high, low));
        let points = (SLICE_POINTS[1] * (problem.bodies.len() as f64).cbrt()).clamp(SLICE_POINTS[0], SLICE_POINTS[2]);
        let mut counts = extent.map(|side| ((points * side / extent[0].max(extent[upward])) as usize).max(48));
        let across = 3 - upward;
        let cut = slice_position(problem, &meshes, across, [low[across], high[across]]);
        (low[across], high[across], counts[across]) = (cut, cut, 1);
        let slice = Lattice::over([low, high], counts);

        case.problem.samples = slice.points().chain(grid.points()).collect();
        Ok(Self { folder: folder.to_owned(), meshes, grid, slice })
    }

    /// Finds out before a long run whether its results could be kept.
    pub fn check_writable(&self, job: &Job) -> Result<()> {
        job.on_root(|| super::file_in(&self.folder, "result.json")).map(drop)
    }

    /// `result.json` comes last, so that whoever finds a new one finds the rest.
    pub fn write(&self, problem: &Problem, solution: &Solution, report: &impl serde::Serialize) -> Result<()> {
        let of_bodies = |part: fn(&BodyState) -> Vec3| solution.bodies.iter().map(part).collect::<Vec<_>>();
        let lists = [
            ("force", of_bodies(|body| body.force)),
            ("torque", of_bodies(|body| body.torque)),
            ("velocity", of_bodies(|body| body.velocity)),
            ("angular_velocity", of_bodies(|body| body.angular_velocity)),
        ];
        super::write_file(&self.folder.join("bodies.csv"), |out| {
            writeln!(out, "body,x,y,z,fx,fy,fz,tx,ty,tz,ux,uy,uz,wx,wy,wz")?;
            problem.bodies.iter().enumerate().try_for_each(|(index, body)| {
                let values = body.center.into_iter().chain(lists.iter().flat_map(|(_, list)| list[index]));
                writeln!(out, "{}{}", index + 1, values.map(|value| format!(",{value:?}")).collect::<String>())
            })
        })?;
        let (slice, grid) = solution.samples.split_at(self.slice.counts.iter().product());
        vtk::write_surfaces(&self.folder.join("surfaces.vtu"), &self.meshes, &lists)?;
        vtk::write_grid(&self.folder.join("velocity.vti"), &self.grid, grid)?;
        picture::flow(&self.folder.join("flow.png"), &self.slice, slice)?;
        super::write_file(&self.folder.join("result.json"), |out| super::json(out, report))
    }
}

/// Where the slice lies along `axis`: through the middle of the largest body, or else halfway along `range`.
fn slice_position(problem: &Problem, meshes: &[Mesh], axis: usize, range: [f64; 2]) -> f64 {
    let halfway = (range[0] + range[1]) / 2.0;
    let middle = |[low, high]: &[Vec3; 2]| (low[axis] + high[axis]) / 2.0;
    let volume = |[low, high]: &[Vec3; 2]| sub(*high, *low).iter().product::<f64>();
    let is_in_pipe = matches!(problem.wall, Some(Wall::Pipe(_)));
    let shows_channel =
        |corners: &[Vec3; 2]| !is_in_pipe || (middle(corners) - halfway).abs() < OFF_AXIS * (range[1] - halfway);
    let boxes = meshes.iter().filter(|mesh| mesh.body.is_some()).map(|mesh| bounds(mesh.points.iter()));
    let largest = boxes.filter(shows_channel).max_by(|a, b| volume(a).total_cmp(&volume(b)));
    largest.as_ref().map_or(halfway, middle)
}

/// The axis that goes with x in the picture: z across a slab or where the flow is mostly along it, else y.
fn upward_axis(problem: &Problem) -> usize {
    let driving = match problem.flow {
        Some(Flow::PressureDrop(vector) | Flow::FlowRate(vector) | Flow::Velocity(vector)) if vector != ZERO => {
            vec![vector]
        }
        _ => (problem.bodies.iter())
            .map(|body| match body.motion {
                Motion::Free { force: vector, .. } | Motion::Prescribed { velocity: vector, .. } if vector != ZERO => {
                    vector
                }
                _ if matches!(body.slip, peristokes_runtime::Slip::None) => ZERO,
                _ => body.axis,
            })
            .collect(),
    };
    let along = |axis: usize| largest(driving.iter().map(|vector| vector[axis]));
    if along(2) > along(1) || problem.cell.periodicity().axes() == 2 { 2 } else { 1 }
}
