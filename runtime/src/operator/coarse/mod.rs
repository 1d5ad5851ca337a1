//! The coarse level of the preconditioner: held bodies as point forces.
//!
//! Many held bodies screen a long wave of flow together, which gives the operator eigenvalues that grow with their
//! number. A wave of force that only raises a pressure gives small ones. Solving for the bodies' forces first tames both.

mod cell_modes;
mod channel_modes;
mod long_waves;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use peristokes_kernels::Periodicity;
use rayon::prelude::*;

use super::application::Operator;
use super::share::Share;
use super::sources::Sources;
use crate::Error;
use crate::comm::Comm;
use crate::fmm::{Fmm, Strengths, Tuning, as_slices};
use crate::geometry::Tiling;
use crate::krylov::cg::{self, Columns};
use crate::problem::SceneBody;
use crate::surface::{Surface, Surfaces};
use crate::vector::*;
use long_waves::LongWaves;

/// Fewer held bodies have no collective modes worth the work of a coarse level.
const FEWEST_BODIES: usize = 8;

/// A solve stops once a step gains this little of the energy gained so far. Among 125 and 1,000 jammed spheres, a tenth of it
/// saves no outer iteration.
const ROUGHNESS: f64 = 0.1;

/// In radii: boxes in which single precision gives the distance between point forces to 1e-3.
const ROUGH_EXTENT: f64 = 1e4;

/// Point forces overstate how close neighbours interact: at a volume fraction φ, a wave of them can undo 1 + φ times
/// their own mobility. They are weakened to undo this much, which takes the fewest iterations.
const UNDONE: f64 = 0.95;

/// Beyond this, a closer solve saves less than it costs.
const MOST_ITERATIONS: usize = 30;

/// In a cell with more boxes along an edge, or in a supercell, a sum over even a few points is dear. The long waves alone
/// leave a fifth more iterations, and cost nothing.
const LONGEST_FOR_SUMS: f64 = 2.0;

/// Three columns.
type Tensor = [Vec3; 3];

struct Member {
    surface: usize,
    /// In a column of traces.
    entries: Range<usize>,
    resistance: Tensor,
    mobility: Tensor,
}

pub struct CoarseLevel<'a> {
    comm: Comm<'a>,
    surfaces: Surfaces,
    members: Vec<Member>,
    /// `None` where the long waves stand in for it.
    fmm: Option<Fmm<'a>>,
    coupling: f64,
    /// Where the stream adjusts to the net force: the stream that takes a unit force away.
    stream_mobility: Option<Tensor>,
    long_waves: Option<LongWaves<'a>>,
    /// How often it has been solved, and the sums that this took.
    solves: AtomicUsize,
    sums: AtomicUsize,
}

impl Member {
    fn new(index: usize, surface: &dyn Surface, entries: Range<usize>) -> Self {
        let force = |axis: usize| {
            let response = surface.respond(&surface.rigid_trace([basis(axis), ZERO], ZERO));
            surface.load(&response.density, ZERO)[0]
        };
        let forces = [0, 1, 2].map(force);
        // Conjugate gradients need the symmetry that a coarse surface gives only nearly.
        let resistance = [0, 1, 2].map(|j| [0, 1, 2].map(|i| (forces[j][i] + forces[i][j]) / 2.0));
        Self { surface: index, entries, resistance, mobility: inverse(resistance) }
    }
}

fn inverse(tensor: Tensor) -> Tensor {
    let inverse = Mat::from_fn(3, 3, |i, j| tensor[j][i]).partial_piv_lu().inverse();
    [0, 1, 2].map(|j| [0, 1, 2].map(|i| inverse[(i, j)]))
}

/// A point in each of this rank's held bodies.
fn points_of(share: &Share) -> Vec<Vec3> {
    let own_bodies = share.indices().iter().map(|&index| &share.scene.bodies[index]);
    own_bodies.filter(|body| body.is_held()).map(|body| body.solid.inner_point()).collect()
}

/// The sum from those points to themselves.
fn point_sum<'a>(sources: &Sources<'a>, points: &[Vec3]) -> Result<Fmm<'a>, Error> {
    let Sources { share, translations, tuning, .. } = sources;
    let smallest = share.scene.held_bodies().map(|body| body.solid.thickness()).fold(f64::INFINITY, f64::min);
    let rough_side = if tuning.rough_side > 0.0 { ROUGH_EXTENT * smallest } else { 0.0 };
    Fmm::new(Arc::clone(translations), [points, points], Tuning { rough_side, ..*tuning }, share.comm)
}

impl<'a> CoarseLevel<'a> {
    /// `None` if the scene needs none. Beside a level for the pressure, the long waves do as well as any sum.
    pub fn new(operator: &Operator<'a>, has_pressure_level: bool) -> Result<Option<Self>, Error> {
        let Operator { share, surfaces, ranges, .. } = operator;
        let scene = &share.scene;
        let has_wall = scene.domain.wall().is_some();
        if scene.held_bodies().count() < FEWEST_BODIES {
            return Ok(None);
        }
        let held = (0..surfaces.len()).into_par_iter().filter(|&i| share.body(i).is_some_and(SceneBody::is_held));
        let members: Vec<Member> = held.map(|i| Member::new(i, &*surfaces[i], ranges[i].clone())).collect();
        let resistance = |axis: usize| share.comm.total(sum(members.iter().map(|member| member.resistance[axis])));
        let total_resistance = [0, 1, 2].map(resistance);
        let points = points_of(share);
        let is_triply_periodic = scene.cell.periodicity() == Periodicity::Xyz;
        let Tiling { cells, counts, .. } = Tiling::of(scene.cell.lattice());
        // A sum would not know of the wall.
        let is_sum_dear = has_wall || is_triply_periodic && (cells.len() > 1 || largest(counts) > LONGEST_FOR_SUMS);
        let mut level = Self {
            comm: share.comm,
            surfaces: Arc::clone(surfaces),
            members,
            fmm: if is_sum_dear || has_pressure_level { None } else { Some(point_sum(&operator.sources, &points)?) },
            coupling: UNDONE / (1.0 + scene.held_fraction()),
            stream_mobility: operator.closure.has_adjusting_stream().then(|| inverse(total_resistance)),
            long_waves: None,
            solves: AtomicUsize::new(0),
            sums: AtomicUsize::new(0),
        };
        if scene.domain.is_closed() {
            let resistance = (0..3).map(|axis| total_resistance[axis][axis] / 3.0).sum();
            let forces_for = |velocities: &[f64]| level.forces_for(velocities);
            level.long_waves = LongWaves::new(scene, &points, [level.coupling, resistance], forces_for, share.comm);
        }
        Ok(Some(level).filter(|level| !has_wall || level.long_waves.is_some()))
    }

    /// Adds a uniform velocity to each member's trace in each column, and returns those velocities.
    pub fn correct(&self, columns: &mut [Vec<Vec3>]) -> Vec<Vec<Vec3>> {
        let means: Columns = columns.iter().map(|traces| self.means(traces)).collect();
        let forces = self.solve(means.clone());
        let mut changes = Vec::new();
        for (column, traces) in columns.iter_mut().enumerate() {
            let together = self.own_velocities(&forces[column]);
            let alone = self.own_velocities(&self.forces_for(&means[column]));
            let change: Vec<Vec3> =
                together.into_iter().zip(alone).map(|(together, alone)| sub(together, alone)).collect();
            self.add(&change, traces);
            changes.push(change);
        }
        changes
    }

    pub fn add(&self, velocities: &[Vec3], traces: &mut [Vec3]) {
        for (member, &velocity) in self.members.iter().zip(velocities) {
            add_to(
                &mut traces[member.entries.clone()],
                &self.surfaces[member.surface].rigid_trace([velocity, ZERO], ZERO),
            );
        }
    }

    /// This rank's mean cost so far in correcting one column, in direct pairs.
    pub fn work(&self) -> f64 {
        let [solves, sums] = [&self.solves, &self.sums].map(|count| count.load(Ordering::Relaxed) as f64);
        self.fmm.as_ref().map_or(0.0, |fmm| fmm.work() * sums / solves.max(1.0))
    }

    fn means(&self, traces: &[Vec3]) -> Vec<f64> {
        let mean = |member: &Member| self.surfaces[member.surface].mean(&traces[member.entries.clone()]);
        self.members.iter().flat_map(mean).collect()
    }

    /// The forces that give the members these velocities, roughly.
    fn solve(&self, velocities: Columns) -> Columns {
        let guess =
            |residuals: &Columns| residuals.iter().map(|residual| self.forces_in_long_waves(residual)).collect();
        let Some(fmm) = &self.fmm else { return guess(&velocities) };
        self.solves.fetch_add(1, Ordering::Relaxed);
        let mut iteration = cg::Iteration::new(velocities, self.comm);
        let is_rough_enough = |gains: &Vec<f64>| gains.last() <= Some(&(ROUGHNESS * gains.iter().sum::<f64>()));
        for _ in 0..MOST_ITERATIONS {
            let has_stepped = iteration.step(guess(&iteration.residuals), |forces| self.velocities(fmm, forces));
            if !has_stepped || iteration.gains.iter().all(is_rough_enough) {
                break;
            }
        }
        // Gross overlaps can leave no direction with positive energy.
        if iteration.gains[0].is_empty() { guess(&iteration.residuals) } else { iteration.solutions }
    }

    /// The members' forces if they felt only each other's long waves.
    fn forces_in_long_waves(&self, velocities: &[f64]) -> Vec<f64> {
        let alone = self.forces_for(velocities);
        let Some(waves) = &self.long_waves else { return alone };
        let screened = self.forces_for(&waves.induced(&alone));
        alone.into_iter().zip(screened).map(|(alone, screened)| alone - screened).collect()
    }

    /// Each member's force if it were alone, in the stream that makes them add up to zero.
    fn forces_for(&self, velocities: &[f64]) -> Vec<f64> {
        let forces = |stream: Vec3| {
            let members = self.members.iter().zip(velocities.as_chunks().0);
            members.map(move |(member, &velocity)| combine(member.resistance, sub(velocity, stream)))
        };
        let stream =
            self.stream_mobility.map_or(ZERO, |mobility| combine(mobility, self.comm.total(sum(forces(ZERO)))));
        forces(stream).flatten().collect()
    }

    fn own_velocities(&self, forces: &[f64]) -> Vec<Vec3> {
        self.members.iter().zip(forces.as_chunks().0).map(|(member, &force)| combine(member.mobility, force)).collect()
    }

    fn velocities(&self, fmm: &Fmm, columns: &Columns) -> Columns {
        let sources: Vec<_> =
            columns.iter().map(|forces| Strengths::default().with_stokeslets(forces.as_chunks().0)).collect();
        let mut induced = vec![vec![ZERO; self.members.len()]; columns.len()];
        fmm.evaluate(&sources, &mut as_slices(&mut induced));
        self.sums.fetch_add(1, Ordering::Relaxed);
        let total = |(forces, induced): (&Vec<f64>, Vec<Vec3>)| {
            let own = self.own_velocities(forces).into_iter();
            own.zip(induced).flat_map(|(own, induced)| add_scaled(own, self.coupling, induced)).collect()
        };
        columns.iter().zip(induced).map(total).collect()
    }
}
