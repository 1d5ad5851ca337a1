//! Writes the columns of a matrix as combinations of a few of them.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, MatRef, Par};

use crate::dense::product;
use crate::simd::{inner_product, vectorized};

pub struct Skeleton {
    pub kept: Vec<usize>,
    pub others: Vec<usize>,
    /// Each of the others, in terms of those that are kept.
    pub weights: Mat<f64>,
}

impl Skeleton {
    /// By Gram and Schmidt's method, until the longest column that is left is within the `tolerance` of the first.
    pub fn of(mut matrix: Mat<f64>, tolerance: f64) -> Self {
        let count = matrix.ncols();
        let mut squares: Vec<f64> = matrix.col_iter().map(|column| column.squared_norm_l2()).collect();
        let negligible = tolerance * tolerance * squares.iter().copied().fold(0.0, f64::max);
        let (mut kept, mut others, mut parts) = (Vec::new(), Vec::from_iter(0..count), Vec::new());
        while let Some(longest) = (0..others.len()).max_by(|&a, &b| squares[others[a]].total_cmp(&squares[others[b]])) {
            if squares[others[longest]] <= negligible || kept.len() == matrix.nrows() {
                break;
            }
            let column = others.swap_remove(longest);
            parts.push(take_out(&mut matrix, column, &others, &mut squares));
            kept.push(column);
        }
        let of_columns = |columns: &[usize]| Mat::from_fn(kept.len(), columns.len(), |i, j| parts[i][columns[j]]);
        let mut weights = of_columns(&others);
        solve_upper_triangular_in_place(of_columns(&kept).as_ref(), weights.as_mut(), Par::Seq);
        Self { kept, others, weights }
    }

    /// Those of the `labels`, one for each column, that are kept.
    pub fn select(&self, labels: &[usize]) -> Vec<usize> {
        self.kept.iter().map(|&column| labels[column]).collect()
    }

    /// A row for each column, from those for the `kept` ones and for the `others`.
    pub fn in_order(&self, kept: MatRef<f64>, others: MatRef<f64>) -> Mat<f64> {
        let mut all = Mat::zeros(self.kept.len() + self.others.len(), kept.ncols());
        for (places, rows) in [(&self.kept, kept), (&self.others, others)] {
            places.iter().zip(rows.row_iter()).for_each(|(&place, row)| all.row_mut(place).copy_from(row));
        }
        all
    }

    /// The same, for values that depend on each other as the columns do.
    pub fn interpolate(&self, kept: MatRef<f64>) -> Mat<f64> {
        self.in_order(kept, product(self.weights.transpose(), kept).as_ref())
    }
}

/// Takes the direction of one `column` out of the `others`, and updates their `squares`. Returns each column's part along it.
fn take_out(matrix: &mut Mat<f64>, column: usize, others: &[usize], squares: &mut [f64]) -> Vec<f64> {
    let mut parts = vec![0.0; squares.len()];
    parts[column] = squares[column].sqrt();
    let direction: Vec<f64> = matrix.col_as_slice(column).iter().map(|entry| entry / parts[column]).collect();
    vectorized(
        #[inline(always)]
        || {
            for &other in others {
                let entries = matrix.col_as_slice_mut(other);
                let part = inner_product(entries, &direction);
                entries.iter_mut().zip(&direction).for_each(|(entry, along)| *entry -= part * along);
                (parts[other], squares[other]) = (part, inner_product(entries, entries));
            }
        },
    );
    parts
}
