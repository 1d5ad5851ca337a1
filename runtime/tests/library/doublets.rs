//! The paper's manufactured solution, which the tests and the accuracy study share.

use peristokes_runtime::*;

use crate::support::{problem, relative_error};
use crate::truth::*;

/// Gives the bodies the cloud's velocity, and returns what the probes should see.
pub fn impose(problem: &mut Problem, cloud: &Cloud) -> Vec<Vec3> {
    let (periodicity, shared) = (problem.cell.periodicity(), cloud.clone());
    let slip = Slip::from_fn(move |position, _| shared.velocities(periodicity, &[position])[0]);
    problem.bodies.iter_mut().for_each(|body| body.slip = slip.clone());
    cloud.velocities(periodicity, &problem.probes)
}

/// Spheres that each hide two opposite forces, a fifth of the radius to either side of the centre.
pub struct Doublets {
    pub problem: Problem,
    exact: Vec<Vec3>,
}

impl Doublets {
    /// The probes are a grid over the unit cube, with `edge` points each way.
    pub fn new(periodicity: Periodicity, spheres: &[[f64; 4]], edge: i32) -> Self {
        let (rng, mut cloud) = (&mut fastrand::Rng::with_seed(9), Cloud::default());
        for &[x, y, z, radius] in spheres {
            let [arm, force] = [(); 2].map(|()| random_vectors(rng, 1, -1.0, 1.0)[0]);
            for sign in [1.0, -1.0] {
                cloud.positions.push(add_scaled([x, y, z], sign * 0.2 * radius / norm(arm), arm));
                cloud.stokeslets.push(scale(sign, force));
            }
        }
        let mut problem =
            problem(periodicity, spheres.iter().map(|&[x, y, z, radius]| Body::sphere([x, y, z], radius)));
        let place =
            |i: i32| [i % edge, i / edge % edge, i / edge / edge].map(|j| (f64::from(j) + 0.5) / f64::from(edge));
        problem.probes = (0..edge.pow(3)).map(place).collect();
        Self { exact: impose(&mut problem, &cloud), problem }
    }

    /// The largest error at the probes in the fluid, over the largest velocity there.
    pub fn error(&self, solution: &Solution) -> f64 {
        let (got, want): (Vec<_>, Vec<_>) =
            solution.probes.iter().zip(&self.exact).filter_map(|(got, &want)| Some(((*got)?, want))).unzip();
        relative_error(&got, &want)
    }
}
