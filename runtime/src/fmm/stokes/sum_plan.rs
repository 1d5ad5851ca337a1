//! The periodic sum of Stokes flows: plan once, evaluate many times.

use peristokes_kernels::{OperatorSet, Stokes};

use super::strengths::Strengths;
use crate::Error;
use crate::comm::{Communicator, SingleProcess};
use crate::flow_values::{ExtraFields, FlowValues};
use crate::fmm::plan::Fmm;
use crate::fmm::sum::SumAccuracy;
use crate::geometry::Cell;
use crate::vector::Vec3;

/// The fields of a sum at each target. Those that were not asked for are empty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SumFields {
    /// As [`SumPlan::evaluate`] gives them.
    pub velocities: Vec<[f64; 3]>,
    /// In `xyz`, the periodic part, whose mean over the cell is zero. The whole pressure also has a mean gradient: the net
    /// force over the cell's volume.
    pub pressures: Vec<f64>,
    /// Row i has ∂uᵢ/∂xⱼ.
    pub gradients: Vec<[[f64; 3]; 3]>,
    /// Of the velocities, the pressures and the gradients.
    pub accuracies: [SumAccuracy; 3],
}

/// The velocity that point sources and all their periodic images cause at given targets.
///
/// Points may lie in any image of the cell. A source contributes nothing at its own position, but
/// its images do. In `xyz` the velocity has zero mean, and a net force is balanced by a mean pressure
/// gradient. In `x` and `xy` it is the limit over centred lines or squares of images.
///
/// ```
/// use peristokes_runtime::{Cell, Key, Periodicity, Strengths, SumPlan};
///
/// let operators = peristokes_precompute::build(Key::for_tolerance(Periodicity::Xyz, 1e-5)?)?;
/// let points = [[0.2, 0.3, 0.4]];
/// let plan = SumPlan::new(&operators, Cell::new(Periodicity::Xyz, 1.0)?, &points, &points)?;
/// let mut velocities = [[0.0; 3]];
/// plan.evaluate(&Strengths::default().with_stokeslets(&[[1.0, 0.0, 0.0]]), &mut velocities)?;
///
/// // Hasimoto's constant for the simple cubic lattice.
/// assert!((6.0 * std::f64::consts::PI * velocities[0][0] + 2.837297).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SumPlan<'a> {
    fmm: Fmm<'a, Stokes>,
    sources: usize,
}

impl<'a> SumPlan<'a> {
    /// Plans the sum. The operator set must be for the cell's periodicity and shape: see [`Cell::key_for_tolerance`].
    pub fn new(
        operators: &'a OperatorSet,
        cell: Cell,
        sources: &[[f64; 3]],
        targets: &[[f64; 3]],
    ) -> Result<Self, Error> {
        Self::distributed(operators, cell, sources, targets, &SingleProcess)
    }

    /// Plans the sum of all ranks' sources at this rank's targets. Each rank may give any share of the
    /// points, or none: the plan deals the work out by itself.
    ///
    /// All ranks must call this and [`SumPlan::evaluate`] together, with the same operators and cell.
    /// If one gets an error, they all do.
    pub fn distributed(
        operators: &'a OperatorSet,
        cell: Cell,
        sources: &[[f64; 3]],
        targets: &[[f64; 3]],
        communicator: &'a dyn Communicator,
    ) -> Result<Self, Error> {
        Self::with_leaf_capacity(operators, cell, [sources, targets], communicator, None)
    }

    /// Like [`SumPlan::distributed`], for tests that force deep trees on few points.
    #[doc(hidden)]
    pub fn with_leaf_capacity(
        operators: &'a OperatorSet,
        cell: Cell,
        [sources, targets]: [&[Vec3]; 2],
        comm: &'a dyn Communicator,
        leaf_capacity: Option<usize>,
    ) -> Result<Self, Error> {
        let fmm = Fmm::checked(operators, cell, [sources, targets], leaf_capacity, comm)?;
        Ok(Self { fmm, sources: sources.len() })
    }

    /// Overwrites `velocities`, which has one entry for each target.
    pub fn evaluate(&self, strengths: &Strengths, velocities: &mut [[f64; 3]]) -> Result<SumAccuracy, Error> {
        let (expected, found) = (self.fmm.given_targets, velocities.len());
        let has_room =
            if found == expected { Ok(()) } else { Err(Error::Count { what: "velocities", expected, found }) };
        self.fmm.comm.agree(strengths.check_lists(self.sources).and(has_room))?;
        strengths.check_balance(self.fmm.operators().key, self.fmm.comm)?;
        let far_field = self.fmm.evaluate(&[*strengths], &mut [&mut *velocities]);
        self.fmm.accuracy(velocities, far_field)
    }

    /// The velocities with the `extra` fields, which all ranks must choose alike.
    ///
    /// At one order, those have one or two digits less than the velocities.
    pub fn evaluate_fields(&self, strengths: &Strengths, extra: ExtraFields) -> Result<SumFields, Error> {
        self.fmm.comm.agree(strengths.check_lists(self.sources))?;
        strengths.check_balance(self.fmm.operators().key, self.fmm.comm)?;
        let (FlowValues { velocities, pressures, gradients }, far_fields) = self.fmm.fields(strengths, extra);
        let accuracies = [
            self.fmm.accuracy(&velocities, far_fields[0])?,
            self.fmm.accuracy(&pressures, far_fields[1])?,
            self.fmm.accuracy(&gradients, far_fields[2])?,
        ];
        Ok(SumFields { velocities, pressures, gradients, accuracies })
    }
}
