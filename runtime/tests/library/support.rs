//! What the tests and the studies share.
#![allow(dead_code, reason = "each test and benchmark uses a part")]

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use peristokes_runtime::*;

/// Each set is built once for all tests.
pub fn operators(key: Key) -> Arc<OperatorSet> {
    type Slot = Arc<OnceLock<Arc<OperatorSet>>>;
    static SETS: OnceLock<Mutex<HashMap<Key, Slot>>> = OnceLock::new();
    let slot = Arc::clone(SETS.get_or_init(Mutex::default).lock().unwrap().entry(key).or_default());
    Arc::clone(slot.get_or_init(|| Arc::new(peristokes_precompute::build(key).unwrap())))
}

pub fn problem(periodicity: Periodicity, bodies: impl IntoIterator<Item = Body>) -> Problem {
    let mut problem = Problem::new(Cell::new(periodicity, 1.0).unwrap());
    problem.bodies.extend(bodies);
    problem
}

/// A problem under a unit pressure drop along x.
pub fn driven(periodicity: Periodicity, wall: Option<Wall>, bodies: impl IntoIterator<Item = Body>) -> Problem {
    let mut problem = problem(periodicity, bodies);
    (problem.wall, problem.flow) = (wall, Some(Flow::PressureDrop([1.0, 0.0, 0.0])));
    problem
}

/// Makes the `attempt` as the command does, raising the order while its `flow` asks for that.
pub fn raising_order<T>(
    problem: &Problem,
    accuracy: Accuracy,
    attempt: impl Fn(&SolvePlan, &OperatorSet) -> T,
    flow: impl Fn(&T) -> &Solution,
) -> T {
    let plan = SolvePlan::new(problem, accuracy).unwrap();
    let mut key = plan.key();
    loop {
        let outcome = attempt(&plan, &operators(key));
        match flow(&outcome).shortfall {
            Some(Shortfall::Order { suggested }) if suggested > key.order() => {
                key = problem.cell.key(suggested, key.levels()).unwrap()
            }
            _ => return outcome,
        }
    }
}

pub fn try_solve(problem: &Problem, accuracy: Accuracy) -> Solution {
    raising_order(problem, accuracy, |plan, set| plan.solve(set, |_| {}).unwrap(), |solution| solution)
}

#[track_caller]
pub fn solve(problem: &Problem, tolerance: f64) -> Solution {
    let solution = try_solve(problem, Accuracy::new(tolerance));
    assert!(solution.converged(), "{:?} with estimate {:e}", solution.shortfall, solution.error_estimate);
    solution
}

pub fn fixed(tolerance: f64, panels: usize, fourier: usize) -> Accuracy {
    let mut accuracy = Accuracy::new(tolerance);
    accuracy.discretization = Some(Discretization { panels, fourier });
    accuracy
}

pub fn moving(velocity: [f64; 3], angular_velocity: [f64; 3]) -> Motion {
    Motion::Prescribed { velocity, angular_velocity }
}

pub fn probes(solution: &Solution) -> Vec<[f64; 3]> {
    solution.probes.iter().map(|probe| probe.expect("the probe is in the fluid")).collect()
}

/// The largest difference over the largest wanted value.
pub fn relative_error(got: &[[f64; 3]], want: &[[f64; 3]]) -> f64 {
    use peristokes_kernels::internal::vector::{largest_component, largest_difference};
    assert_eq!(got.len(), want.len());
    largest_difference(got, want) / largest_component(want)
}

#[track_caller]
pub fn assert_close(got: &[[f64; 3]], want: &[[f64; 3]], tolerance: f64) {
    let error = relative_error(got, want);
    assert!(error <= tolerance, "error {error:e} over {tolerance:e}; first values {:?} and {:?}", got[0], want[0]);
}

/// Rows of a trefoil knot of about this size, whose radius varies.
pub fn trefoil(size: f64) -> Vec<[f64; 4]> {
    let row = |t: f64| {
        [
            t.sin() + 2.0 * (2.0 * t).sin(),
            t.cos() - 2.0 * (2.0 * t).cos(),
            -(3.0 * t).sin(),
            0.25 + 0.04 * (3.0 * t).cos(),
        ]
    };
    (0..16).map(|j| row(std::f64::consts::TAU * f64::from(j) / 16.0).map(|v| v * size / 3.0)).collect()
}

/// Rows of a ring of radius 1 around the z axis.
pub fn ring(thickness: f64) -> Vec<[f64; 4]> {
    (0..8)
        .map(|j| (std::f64::consts::TAU * f64::from(j) / 8.0).sin_cos())
        .map(|(sin, cos)| [cos, sin, 0.0, thickness])
        .collect()
}

/// A tilted cell in any orientation and of either hand, whose edges differ in length by up to `stretch`.
pub fn random_cell(rng: &mut fastrand::Rng, periodicity: Periodicity, stretch: f64) -> Cell {
    use peristokes_kernels::internal::vector::{combine, scale};
    let axes = periodicity.axes();
    let mut random = || [0, 1, 2].map(|axis| if axis < axes { rng.f64() - 0.5 } else { 0.0 });
    let (_, turned) = BoxShape::of([random(), random(), if axes == 3 { random() } else { [0.0, 0.0, 1.0] }]);
    let edge = |axis: usize| {
        let [lean, other_lean, _] = random();
        let own = [[1.0, 0.0, 0.0], [lean, 1.0, 0.0], [lean, other_lean, 1.0]][axis];
        scale(stretch.powf(random()[0]), combine(turned, own))
    };
    Cell::with_vectors(periodicity, &(0..axes).map(edge).collect::<Vec<_>>()).unwrap()
}
