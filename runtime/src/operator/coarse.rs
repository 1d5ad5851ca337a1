//! The coarse level of the preconditioner: held bodies as point forces.
//!
//! Many held bodies screen a long wave of flow together, which gives the operator eigenvalues that grow with their
//! number. A wave of force that only raises a pressure gives small ones. Solving for the bodies' forces first tames both.

use std::ops::Range;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use peristokes_kernels::internal::PointSources;
use rayon::prelude::*;

use crate::comm::{Comm, SingleProcess};
use crate::fmm::{Fmm, as_slices};
use crate::geometry::combine;
use crate::krylov::cg::{self, Columns};
use crate::surface::Surface;
use crate::vector::*;

/// Point forces overstate how close neighbours interact: at a volume fraction φ, a wave of them can undo 1 + φ times
/// their own mobility. They are weakened to undo this much, which takes the fewest iterations.
const UNDONE: f64 = 0.95;

/// Beyond this, a closer solve saves less than it costs.
const MOST_ITERATIONS: usize = 30;

/// Three columns.
type Tensor = [Vec3; 3];

struct Member<'a> {
    surface: &'a Surface,
    /// In a column of traces.
    entries: Range<usize>,
    weights: Vec<f64>,
    resistance: Tensor,
    mobility: Tensor,
}

pub struct CoarseLevel<'a> {
    comm: Comm<'a>,
    members: Vec<Member<'a>>,
    fmm: Fmm<'a>,
    coupling: f64,
    /// A solve stops once a step gains this little of the energy gained so far.
    roughness: f64,
    /// Where the stream adjusts to the net force: the stream that takes a unit force away.
    stream_mobility: Option<Tensor>,
}

impl<'a> Member<'a> {
    fn new(surface: &'a Surface, entries: Range<usize>) -> Self {
        let force = |axis: usize| {
            let response = surface.respond(&surface.rigid_trace([basis(axis), ZERO], ZERO), &SingleProcess);
            surface.load(&response.density, ZERO)[0]
        };
        let forces = [0, 1, 2].map(force);
        // Conjugate gradients need the symmetry that a coarse surface gives only nearly.
        let resistance = [0, 1, 2].map(|j| [0, 1, 2].map(|i| (forces[j][i] + forces[i][j]) / 2.0));
        Self { surface, entries, weights: surface.weights(&SingleProcess), resistance, mobility: inverse(resistance) }
    }
}

fn inverse(tensor: Tensor) -> Tensor {
    let inverse = Mat::from_fn(3, 3, |i, j| tensor[j][i]).partial_piv_lu().inverse();
    [0, 1, 2].map(|j| [0, 1, 2].map(|i| inverse[(i, j)]))
}

impl<'a> CoarseLevel<'a> {
    /// `held` are this rank's held bodies with their entries, and `fmm` sums from a point in each to the same points.
    /// The bodies of all ranks fill this `fraction` of their space.
    pub fn new(
        held: Vec<(&'a Surface, Range<usize>)>,
        fmm: Fmm<'a>,
        fraction: f64,
        roughness: f64,
        has_stream: bool,
        comm: Comm<'a>,
    ) -> Self {
        let members: Vec<Member> =
            held.into_par_iter().map(|(surface, entries)| Member::new(surface, entries)).collect();
        let total = [0, 1, 2].map(|axis| comm.total(sum(members.iter().map(|member| member.resistance[axis]))));
        let stream_mobility = has_stream.then(|| inverse(total));
        Self { comm, members, fmm, coupling: UNDONE / (1.0 + fraction), roughness, stream_mobility }
    }

    /// Adds a uniform velocity to each member's trace in each column, and returns those velocities.
    pub fn correct(&self, columns: &mut [Vec<Vec3>]) -> Vec<Vec<Vec3>> {
        let means: Columns = columns.iter().map(|traces| self.means(traces)).collect();
        let (forces, mut changes) = (self.solve(means.clone()), Vec::new());
        for ((traces, forces), means) in columns.iter_mut().zip(forces).zip(means) {
            let [together, alone] = [forces, self.forces_for(&means)].map(|forces| self.own_velocities(&forces));
            let change: Vec<Vec3> =
                together.into_iter().zip(alone).map(|(together, alone)| sub(together, alone)).collect();
            self.add(&change, traces);
            changes.push(change);
        }
        changes
    }

    pub fn add(&self, velocities: &[Vec3], traces: &mut [Vec3]) {
        for (member, &velocity) in self.members.iter().zip(velocities) {
            add_to(&mut traces[member.entries.clone()], &member.surface.rigid_trace([velocity, ZERO], ZERO));
        }
    }

    fn means(&self, traces: &[Vec3]) -> Vec<f64> {
        let mean = |member: &Member| member.surface.mean(&traces[member.entries.clone()], &member.weights);
        self.members.iter().flat_map(mean).collect()
    }

    /// The forces that give the members these velocities, roughly.
    fn solve(&self, velocities: Columns) -> Columns {
        let mut iteration = cg::Iteration::new(velocities, self.comm);
        let if_alone = |residuals: &Columns| residuals.iter().map(|residual| self.forces_for(residual)).collect();
        let is_rough_enough = |gains: &Vec<f64>| gains.last() <= Some(&(self.roughness * gains.iter().sum::<f64>()));
        for _ in 0..MOST_ITERATIONS {
            let has_stepped = iteration.step(if_alone(&iteration.residuals), |forces| self.velocities(forces));
            if !has_stepped || iteration.gains.iter().all(is_rough_enough) {
                break;
            }
        }
        // Gross overlaps can leave no direction with positive energy.
        if iteration.gains[0].is_empty() { if_alone(&iteration.residuals) } else { iteration.solutions }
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

    fn velocities(&self, columns: &Columns) -> Columns {
        let sources: Vec<_> = columns.iter().map(|forces| PointSources::forces(&[], forces.as_chunks().0)).collect();
        let mut induced = vec![vec![ZERO; self.members.len()]; columns.len()];
        self.fmm.evaluate(&sources, &mut as_slices(&mut induced));
        let total = |(forces, induced): (&Vec<f64>, Vec<Vec3>)| {
            let own = self.own_velocities(forces).into_iter();
            own.zip(induced).flat_map(|(own, induced)| add_scaled(own, self.coupling, induced)).collect()
        };
        columns.iter().zip(induced).map(total).collect()
    }
}
