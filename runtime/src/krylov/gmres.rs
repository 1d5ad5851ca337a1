//! Restarted GMRES. Several right-hand sides step together, each in its own Krylov space.

use super::vectors::{add_combination, norm, products};
use crate::Error;
use crate::comm::Comm;
use crate::simd::add_multiple;
use crate::vector::largest;

/// Krylov vectors kept before a restart: at most 7 kB for each node.
const RESTART: usize = 300;

/// One sweep of Gram–Schmidt loses the square of the residual's fall in orthogonality, which does no harm down to this.
const SHORT_WAY: f64 = 1e-6;

/// A cycle that leaves more than this share of the residual is the last.
const STALLED: f64 = 0.9;

/// The operator, and whoever watches the iteration.
pub trait System {
    /// This may first change each vector in a way that is not linear, if it returns a *note* of the change. That is
    /// flexible GMRES, without a second set of long vectors.
    fn apply(&mut self, vectors: &[&[f64]]) -> Vec<Image>;

    /// Gets each step's largest residual, over its target and as it is. An error ends the iteration.
    fn report(&mut self, remaining: f64, residual: f64) -> Result<(), Error>;
}

pub struct Image {
    pub vector: Vec<f64>,
    pub note: Vec<f64>,
}

pub struct Outcome {
    pub solution: Vec<f64>,
    /// The notes of all steps, combined as their vectors are in `solution`.
    pub notes: Vec<f64>,
    pub residual: f64,
}

/// Solves `system` · x = each right side until the residual's norm is at most its target, or for `most` steps.
pub fn solve(
    system: &mut impl System,
    right_sides: Vec<Vec<f64>>,
    targets: &[f64],
    most: usize,
    comm: Comm,
) -> Result<Vec<Outcome>, Error> {
    let column = |(right_side, &target): (Vec<f64>, &f64)| Column::new(right_side, target, most, comm);
    let mut columns: Vec<Column> = right_sides.into_iter().zip(targets).map(column).collect();
    loop {
        let vectors: Vec<&[f64]> = columns.iter().filter_map(|column| column.cycle.as_ref().map(Cycle::last)).collect();
        if vectors.is_empty() {
            return Ok(columns.into_iter().map(|column| column.outcome).collect());
        }
        let images = system.apply(&vectors);
        let unfinished = columns.iter_mut().filter(|column| column.cycle.is_some());
        unfinished.zip(images).for_each(|(column, image)| column.step(image, comm));
        let remaining = columns.iter().map(|column| column.outcome.residual / column.target.max(f64::MIN_POSITIVE));
        system.report(largest(remaining), largest(columns.iter().map(|column| column.outcome.residual)))?;
    }
}

/// The iteration for one right side.
struct Column {
    outcome: Outcome,
    target: f64,
    steps_left: usize,
    /// `None` once it has ended.
    cycle: Option<Cycle>,
}

impl Column {
    fn new(right_side: Vec<f64>, target: f64, most: usize, comm: Comm) -> Self {
        let residual = norm(&right_side, comm);
        let outcome = Outcome { solution: vec![0.0; right_side.len()], notes: Vec::new(), residual };
        let mut column = Self { outcome, target, steps_left: most, cycle: None };
        column.cycle = column.goes_on().then(|| Cycle::new(&right_side, residual));
        column
    }

    fn goes_on(&self) -> bool {
        self.outcome.residual > self.target && self.steps_left > 0
    }

    /// Takes the image of the cycle's last vector.
    fn step(&mut self, image: Image, comm: Comm) {
        let Some(mut cycle) = self.cycle.take() else { return };
        let at_restart = cycle.first_residual;
        self.outcome.residual = cycle.step(image, if self.target > SHORT_WAY * at_restart { 1 } else { 2 }, comm);
        self.steps_left -= 1;
        if self.goes_on() && cycle.basis.len() <= RESTART {
            self.cycle = Some(cycle);
            return;
        }
        cycle.add_solution(&mut self.outcome);
        if self.goes_on() && self.outcome.residual <= STALLED * at_restart {
            self.cycle = Some(Cycle::new(&cycle.remainder(), self.outcome.residual));
        }
    }
}

/// The steps from one restart to the next.
struct Cycle {
    first_residual: f64,
    /// Orthonormal.
    basis: Vec<Vec<f64>>,
    notes: Vec<Vec<f64>>,
    least_squares: LeastSquares,
}

impl Cycle {
    fn new(remainder: &[f64], length: f64) -> Self {
        Self {
            first_residual: length,
            basis: vec![remainder.iter().map(|value| value / length).collect()],
            notes: Vec::new(),
            least_squares: LeastSquares { columns: Vec::new(), rotations: Vec::new(), right_side: vec![length] },
        }
    }

    fn last(&self) -> &[f64] {
        &self.basis[self.basis.len() - 1]
    }

    /// Adds the image of the last vector to the basis, and returns the new residual.
    fn step(&mut self, Image { mut vector, note }: Image, sweeps: usize, comm: Comm) -> f64 {
        self.notes.push(note);
        // Classical Gram–Schmidt, twice, is as stable as the modified one and needs two reductions.
        let mut column = vec![0.0; self.basis.len()];
        for _ in 0..sweeps {
            let overlaps = products(&self.basis, std::slice::from_ref(&vector), comm);
            add_combination(&mut vector, -1.0, &self.basis, overlaps.col_as_slice(0));
            add_multiple(&mut column, 1.0, overlaps.col_as_slice(0));
        }
        let length = norm(&vector, comm);
        vector.iter_mut().for_each(|value| *value /= length.max(f64::MIN_POSITIVE));
        self.basis.push(vector);
        self.least_squares.push(column, length)
    }

    /// Adds the best combination of the basis to the outcome.
    fn add_solution(&self, outcome: &mut Outcome) {
        let weights = self.least_squares.solution();
        add_combination(&mut outcome.solution, 1.0, &self.basis, &weights);
        outcome.notes.resize(self.notes.first().map_or(0, Vec::len), 0.0);
        add_combination(&mut outcome.notes, 1.0, &self.notes, &weights);
    }

    /// The residual vector that this leaves.
    fn remainder(&self) -> Vec<f64> {
        let mut remainder = vec![0.0; self.last().len()];
        add_combination(&mut remainder, 1.0, &self.basis, &self.least_squares.remainder());
        remainder
    }
}

/// The Hessenberg problem, made triangular by Givens rotations as it grows.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    rotations: Vec<[f64; 2]>,
    right_side: Vec<f64>,
}

fn rotate(values: &mut [f64], at: usize, [cos, sin]: [f64; 2]) {
    (values[at], values[at + 1]) = (cos * values[at] + sin * values[at + 1], cos * values[at + 1] - sin * values[at]);
}

impl LeastSquares {
    /// Adds a column with its entry below the diagonal, and returns the new residual.
    fn push(&mut self, mut column: Vec<f64>, below: f64) -> f64 {
        let last = self.columns.len();
        self.rotations.iter().enumerate().for_each(|(at, &rotation)| rotate(&mut column, at, rotation));
        let length = column[last].hypot(below);
        let rotation = [column[last] / length, below / length];
        column[last] = length;
        self.right_side.push(0.0);
        rotate(&mut self.right_side, last, rotation);
        self.columns.push(column);
        self.rotations.push(rotation);
        self.right_side[last + 1].abs()
    }

    fn solution(&self) -> Vec<f64> {
        let mut weights = self.right_side[..self.columns.len()].to_vec();
        for (j, column) in self.columns.iter().enumerate().rev() {
            weights[j] /= column[j];
            for i in 0..j {
                weights[i] -= column[i] * weights[j];
            }
        }
        weights
    }

    /// The residual vector in the Krylov basis.
    fn remainder(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.columns.len()];
        weights.push(self.right_side[self.columns.len()]);
        self.rotations.iter().enumerate().rev().for_each(|(at, &[cos, sin])| rotate(&mut weights, at, [cos, -sin]));
        weights
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::comm::SingleProcess;
    use crate::krylov::vectors::BLOCK;

    fn tridiagonal(x: &[f64]) -> Vec<f64> {
        (0..x.len())
            .map(|i| {
                2.001 * x[i] - 1.01 * x.get(i + 1).unwrap_or(&0.0) - 0.99 * x.get(i.wrapping_sub(1)).unwrap_or(&0.0)
            })
            .collect()
    }

    struct Counted(usize);

    impl System for Counted {
        fn apply(&mut self, vectors: &[&[f64]]) -> Vec<Image> {
            vectors.iter().map(|vector| Image { vector: tridiagonal(vector), note: Vec::new() }).collect()
        }

        fn report(&mut self, _: f64, _: f64) -> Result<(), Error> {
            self.0 += 1;
            Ok(())
        }
    }

    #[test]
    fn the_reported_residual_is_the_true_one_across_restarts() {
        let wave = |rate: f64| (0..BLOCK + 100).map(|i| (rate * i as f64).sqrt().sin()).collect::<Vec<f64>>();
        let (right_sides, targets) = (vec![wave(3.0), wave(1.0)], [1e-2, 1e-6]);
        let mut calls = Counted(0);
        let outcomes = solve(&mut calls, right_sides.clone(), &targets, 5000, &SingleProcess).unwrap();
        assert!(calls.0 > RESTART);
        for ((outcome, right_side), target) in outcomes.iter().zip(right_sides).zip(targets) {
            let remainder: Vec<f64> =
                tridiagonal(&outcome.solution).iter().zip(right_side).map(|(a, b)| a - b).collect();
            assert!(outcome.residual <= target);
            assert!((norm(&remainder, &SingleProcess) / outcome.residual - 1.0).abs() < 1e-2);
        }
    }
}
