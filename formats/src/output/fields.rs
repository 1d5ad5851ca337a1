//! What `--out` writes beside `result.json`: the bodies, their surfaces, a grid of the flow and a picture.

use std::path::Path;

use peristokes_kernels::internal::vector::{Vec3, ZERO, add, bounds, largest, sub};
use peristokes_runtime::{BodyState, Cell, Flow, Mesh, Motion, Problem, Solution, Wall};

use super::folder::contents::{BODIES, FLOW_PICTURE, GRID, SURFACES};
use super::folder::{Folder, Held, Pending};
use super::lattice::{Focus, Lattice};
use super::{picture, tables, vtk};
use crate::case::{Case, Purpose};
use crate::error::{Error, Result};

/// The points along each edge of a cube's grid. Other cells get about as many in all.
const DEFAULT_GRID: f64 = 32.0;

/// A cell whose bounding box is this many times larger is shown by its shortest edges.
const MOST_SKEWED: f64 = 8.0;

/// Points along a square slice's side: at least, for each body along that side, and at most.
const SLICE_POINTS: [f64; 3] = [380.0, 40.0, 760.0];

/// In radii, the furthest that a slice lies from a pipe's axis. It then still shows 0.6 of the pipe's width.
const OFF_AXIS: f64 = 0.8;

#[doc(hidden)]
pub struct Fields {
    folder: Folder,
    focus: Focus,
    grid: Lattice,
    /// Along x and one other axis.
    slice: Lattice,
}

impl Fields {
    /// Asks the case for the samples and the tractions that the files need.
    pub fn plan(case: &mut Case, folder: &Path, purpose: Purpose) -> Result<Self> {
        let problem = &case.problem;
        let cell = shown_cell(problem.cell);
        let origin = case.bed.map_or(ZERO, |bed| bed.origin);
        let focus = case.bed.map_or(Focus::Cell(Box::new(cell)), |bed| Focus::Region(bed.region));
        let meshes = meshes_in_cell(problem, cell, origin).map_err(|error| Error::Invalid(case.explain(&error)))?;
        let frame = frame(problem, cell, &meshes).map(|corner| add(corner, origin));
        let grid = Lattice::over(frame, case.grid.unwrap_or_else(|| default_grid(cell)));
        // A bed's largest sphere may lie outside its region.
        let slice = slice(problem, if case.bed.is_some() { &[] } else { &meshes }, frame);
        case.problem.samples = slice.points().collect();
        case.problem.samples_of_picture = case.problem.samples.len();
        case.problem.checked_samples = grid.points().collect();
        case.problem.sample_fields.pressure = true;
        case.problem.traction_meshes = meshes;
        Ok(Self { folder: Folder::new(folder, purpose, case), focus, grid, slice })
    }

    /// Finds out before a long run whether its results could be kept.
    pub fn check_writable(&self) -> Result<()> {
        self.folder.check_writable()
    }

    pub fn write(&self, problem: &Problem, solution: &Solution, report: &impl serde::Serialize) -> Result<()> {
        self.folder.replace_run(|folder| self.draft(folder, problem, solution), report)
    }

    fn draft(&self, folder: &Held, problem: &Problem, solution: &Solution) -> Result<Vec<Pending>> {
        let of_bodies = |part: fn(&BodyState) -> Vec3| solution.bodies.iter().map(part).collect::<Vec<_>>();
        let lists = [
            ("force", of_bodies(|body| body.force)),
            ("torque", of_bodies(|body| body.torque)),
            ("velocity", of_bodies(|body| body.velocity)),
            ("angular_velocity", of_bodies(|body| body.angular_velocity)),
        ];
        let in_slice = self.slice.counts.iter().product();
        let (velocities, pressures) = (&solution.samples[..in_slice], &solution.sample_pressures[..in_slice]);
        let (meshes, Self { focus, grid, slice, .. }) = (&problem.traction_meshes, self);
        Ok(vec![
            folder.draft(BODIES, |out| tables::write_bodies(out, &problem.bodies, &solution.bodies))?,
            folder.draft(SURFACES, |out| vtk::write_surfaces(out, meshes, &lists, &solution.tractions))?,
            folder.draft(GRID, |out| vtk::write_grid(out, grid, focus, &solution.checked_samples))?,
            folder.draft(FLOW_PICTURE, |out| picture::flow(out, problem, slice, focus, velocities, pressures))?,
        ])
    }
}

fn shown_cell(cell: Cell) -> Cell {
    let [low, high] = bounding_box(cell);
    if sub(high, low).iter().product::<f64>() > MOST_SKEWED * cell.volume() { cell.reduced() } else { cell }
}

/// From 0 to 1 along an axis that is not periodic.
fn bounding_box(cell: Cell) -> [Vec3; 2] {
    let corners =
        [0, 1, 2, 3, 4, 5, 6, 7].map(|corner| cell.point([0, 1, 2].map(|axis| f64::from(corner >> axis & 1))));
    bounds(corners.iter())
}

/// Equally spaced along all periodic axes.
fn default_grid(cell: Cell) -> [usize; 3] {
    let ([low, high], axes) = (bounding_box(cell), cell.periodicity().axes());
    let sides = sub(high, low).map(|side| side / cell.length());
    let mean = sides[..axes].iter().product::<f64>().powf(1.0 / axes as f64);
    [0, 1, 2].map(|axis| (DEFAULT_GRID * if axis < axes { sides[axis] / mean } else { 1.0 }).round().max(2.0) as usize)
}

/// The surfaces, each body's at the image whose centre lies in the cell with a corner at `origin`.
fn meshes_in_cell(
    problem: &Problem,
    cell: Cell,
    origin: Vec3,
) -> std::result::Result<Vec<Mesh>, peristokes_runtime::Error> {
    let mut shown = problem.clone();
    shown.cell = cell;
    let mut meshes = shown.meshes(&[], vtk::detail_for(problem.bodies.len()))?;
    for (mesh, body) in meshes.iter_mut().zip(&problem.bodies) {
        let mut periods = cell.coordinates(sub(body.center, origin)).map(f64::floor);
        periods[cell.periodicity().axes()..].fill(0.0);
        let shift = cell.point(periods);
        mesh.points.iter_mut().for_each(|point| *point = sub(*point, shift));
    }
    Ok(meshes)
}

/// The corners of what is shown: the whole cell along a periodic axis, and otherwise the channel, or the bodies with a
/// margin.
fn frame(problem: &Problem, cell: Cell, meshes: &[Mesh]) -> [Vec3; 2] {
    // Spheres may reach beyond a wall, where there is nothing to show.
    let framing = meshes.iter().filter(|mesh| problem.wall.is_none() || mesh.body.is_none());
    let [low, high] = bounds(framing.flat_map(|mesh| &mesh.points));
    let margin = if problem.wall.is_some() {
        0.0
    } else if meshes.is_empty() {
        cell.length() / 2.0
    } else {
        largest(sub(high, low)) / 2.0
    };
    let mut low = low.map(|x| x - margin);
    let mut high = high.map(|x| x + margin);
    let of_cell = bounding_box(cell);
    for axis in 0..cell.periodicity().axes() {
        [low[axis], high[axis]] = of_cell.map(|corner| corner[axis]);
    }
    [low, high]
}

/// The plane of the picture.
fn slice(problem: &Problem, meshes: &[Mesh], [mut low, mut high]: [Vec3; 2]) -> Lattice {
    let extent = sub(high, low);
    let upward = upward_axis(problem, extent);
    let across = 3 - upward;
    let [fewest, for_each_body, most] = SLICE_POINTS;
    let points = (for_each_body * (problem.bodies.len() as f64).cbrt()).clamp(fewest, most);
    let pixels = picture::plot_size([extent[0], extent[upward]]);
    let mut counts = [pixels[0], pixels[1], pixels[1]].map(|side| (points / most * side) as usize);
    let cut = slice_position(problem, meshes, across, [low[across], high[across]]);
    low[across] = cut;
    high[across] = cut;
    counts[across] = 1;
    Lattice::over([low, high], counts)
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

/// The axis that goes with x in the picture: z across a slab or where the flow is mostly along it; else y, unless
/// a cell is much longer along z.
fn upward_axis(problem: &Problem, extent: Vec3) -> usize {
    let driving = match problem.flow {
        Some(
            Flow::PressureDrop(vector)
            | Flow::FlowRate(vector)
            | Flow::Velocity(vector)
            | Flow::PressureGradient(vector)
            | Flow::MeanVelocity(vector),
        ) if vector != ZERO => {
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
    let axes = problem.cell.periodicity().axes();
    let is_long = axes == 3 && along(2) == along(1) && extent[2] > 1.2 * extent[1];
    if along(2) > along(1) || axes == 2 || is_long { 2 } else { 1 }
}
