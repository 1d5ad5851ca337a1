//! The periodising operator P, one block of mirror parities at a time.
//!
//! A block takes its outgoing coefficients to its incoming ones. Block 0 also takes the flux, in a
//! last column.

mod corrections;
mod recursion;

use faer::Mat;
use peristokes_kernels::Periodicity;
use peristokes_kernels::internal::{Kernel, Operators};

pub fn periodizer<K: Kernel>(operators: &Operators<K>) -> Vec<Mat<f64>> {
    let mut blocks = recursion::sum_of_levels(operators);
    let triply_periodic = operators.key.periodicity() == Periodicity::Xyz;
    if triply_periodic {
        corrections::balance_net_strength(operators, &mut blocks);
    }
    corrections::remove_drift(operators, &mut blocks);
    if triply_periodic {
        corrections::remove_mean(operators, &mut blocks);
    }
    blocks
}
