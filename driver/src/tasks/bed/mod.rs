//! Solves the block of a bed until its inner region meets the tolerance.
//!
//! The solver holds the block's flow rate to a tolerance, and much of that flow takes the open seams. If all of its
//! error lies in the bed, the region's error is larger by the *dilution*: the block's permeability over the region's.

mod averager;

use peristokes_formats::Case;
use peristokes_formats::internal::Bed;
use peristokes_runtime::Permeability;

use crate::error::Result;
use crate::order::Solved;
use averager::{Averager, mean_of_diagonal};

/// In grains, the thickness of bed that passes as much as one seam, on the mean over the directions. Jammed spheres
/// give 7.
const SEAM: f64 = 8.0;

/// The region's means are no dissipation, so they are off by up to so many times more than that says. This was measured on two poured beds,
/// of equal and of very unequal spheres.
const ERROR_OF_MEANS: f64 = 2.5;

/// A second solve allows for this much more than the dilution that the first has shown.
const RESERVE: f64 = 1.5;

/// The region's error over the block's.
pub fn expected_amplification(bed: &Bed) -> f64 {
    let open_axes = (0..3).filter(|&axis| !bed.region.is_periodic[axis]);
    ERROR_OF_MEANS * (1.0 + open_axes.map(|axis| SEAM * bed.grain / bed.solved_cell.vectors()[axis][axis]).sum::<f64>())
}

/// The flows through the block, with the tensor and the error estimate of the region; and its sampling error.
pub fn solve<O>(
    bed: Bed,
    mut block: Case,
    mut solve_block: impl FnMut(&Case) -> Result<Solved<Permeability, O>>,
) -> Result<(Solved<Permeability, O>, Option<f64>)> {
    let averager = Averager::new(bed, &block.problem().bodies);
    block.add_samples(&averager.samples());
    let tolerance = block.accuracy.tolerance;
    block.accuracy.tolerance /= expected_amplification(&bed);
    loop {
        let mut solved = solve_block(&block)?;
        let region = averager.permeability(&block.problem().bodies, &mut solved.outcome.flows);
        let dilution = (mean_of_diagonal(solved.outcome.tensor) / mean_of_diagonal(region.tensor)).max(1.0);
        let amplification = ERROR_OF_MEANS * dilution;
        let estimate = amplification * solved.outcome.flows[0].error_estimate;
        if estimate > tolerance && solved.shortfall.is_none() {
            block.accuracy.tolerance = (tolerance / amplification).min(block.accuracy.tolerance) / RESERVE;
            continue;
        }
        solved.outcome.tensor = region.tensor;
        solved.outcome.flows.iter_mut().for_each(|flow| flow.error_estimate = estimate);
        solved.shortfall = solved.shortfall.map(|fault| fault.at("the block around the bed's region"));
        return Ok((solved, Some(region.sampling_error)));
    }
}
