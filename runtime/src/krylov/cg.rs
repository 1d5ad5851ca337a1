//! Block conjugate gradients, for several right-hand sides of one symmetric, positive operator.
//!
//! Each column gains from the others' directions. A new block of directions is made conjugate to the last one
//! explicitly, so the preconditioner may be a rough iteration itself.

use faer::{Mat, Side};

use super::vectors::{add_combination, products};
use crate::comm::Comm;
use crate::dense::product;

/// Directions whose energy falls below this, once the others are taken out, add only rounding errors.
const DEPENDENT: f64 = 1e-10;

pub type Columns = Vec<Vec<f64>>;

pub struct Iteration<'a> {
    comm: Comm<'a>,
    pub solutions: Columns,
    pub residuals: Columns,
    /// For each column, by how much each step lowered its error's energy.
    pub gains: Vec<Vec<f64>>,
    /// Their sums, and off the diagonal those of the mixed energies.
    pub gained: Mat<f64>,
    last: Option<Directions>,
}

struct Directions {
    vectors: Columns,
    /// The operator times each.
    images: Columns,
    /// Of the matrix of their products.
    inverse: Mat<f64>,
}

impl<'a> Iteration<'a> {
    /// Starts from zero.
    pub fn new(right_sides: Columns, comm: Comm<'a>) -> Self {
        let solutions = right_sides.iter().map(|column| vec![0.0; column.len()]).collect();
        let (gains, gained) = (vec![Vec::new(); right_sides.len()], Mat::zeros(right_sides.len(), right_sides.len()));
        Self { comm, solutions, residuals: right_sides, gains, gained, last: None }
    }

    /// Takes a step, given the preconditioned residuals, unless no direction has positive energy any more.
    #[must_use]
    pub fn step(&mut self, mut vectors: Columns, apply: impl FnOnce(&Columns) -> Columns) -> bool {
        if let Some(last) = self.last.take() {
            let overlaps = product(last.inverse.as_ref(), products(&last.images, &vectors, self.comm).as_ref());
            add_combinations(&mut vectors, -1.0, &last.vectors, &overlaps);
        }
        let images = apply(&vectors);
        let Some(inverse) = positive_inverse(&products(&vectors, &images, self.comm)) else { return false };
        let slopes = products(&vectors, &self.residuals, self.comm);
        let lengths = product(inverse.as_ref(), slopes.as_ref());
        add_combinations(&mut self.solutions, 1.0, &vectors, &lengths);
        add_combinations(&mut self.residuals, -1.0, &images, &lengths);

        let gain = product(slopes.transpose(), lengths.as_ref());
        self.gains.iter_mut().enumerate().for_each(|(column, gains)| gains.push(gain[(column, column)]));
        self.gained += gain;
        self.last = Some(Directions { vectors, images, inverse });
        true
    }
}

/// Adds `terms` times `weights`, times a `factor`.
fn add_combinations(sums: &mut Columns, factor: f64, terms: &Columns, weights: &Mat<f64>) {
    for (column, sum) in sums.iter_mut().enumerate() {
        add_combination(sum, factor, terms, weights.col_as_slice(column));
    }
}

/// The inverse of a nearly symmetric matrix on the directions where it is clearly positive, if there are any.
fn positive_inverse(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    let size = matrix.nrows();
    let scales: Vec<f64> =
        (0..size).map(|i| if matrix[(i, i)] > 0.0 { matrix[(i, i)].sqrt().recip() } else { 0.0 }).collect();
    let balanced = Mat::from_fn(size, size, |i, j| scales[i] * (matrix[(i, j)] + matrix[(j, i)]) / 2.0 * scales[j]);
    let eigen = balanced.self_adjoint_eigen(Side::Lower).ok()?;
    let (vectors, values) = (eigen.U(), eigen.S().column_vector());
    let kept: Vec<usize> = (0..size).filter(|&k| values[k] > DEPENDENT).collect();
    let entry = |i: usize, j: usize| kept.iter().map(|&k| vectors[(i, k)] * vectors[(j, k)] / values[k]).sum::<f64>();
    (!kept.is_empty()).then(|| Mat::from_fn(size, size, |i, j| scales[i] * entry(i, j) * scales[j]))
}
