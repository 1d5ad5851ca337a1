//! The periodic point sum: plan once, evaluate many times.

use peristokes_kernels::{Key, OperatorSet, Periodicity};

use super::fields::Fields;
use super::quantity::Quantity;
use super::{Fmm, Translations, Tuning};
use crate::Error;
use crate::comm::{Comm, Communicator, SingleProcess};
use crate::flow_values::ExtraFields;
use crate::geometry::Cell;
use crate::vector::{Vec3, largest, norm, sum};

/// The largest net force in `x` and `xy` that counts as rounding, relative to the forces' norm.
const NET_FORCE_LIMIT: f64 = 1e-6;

/// Values below this fraction of the far field count as nearly vanishing.
const VANISHING: f64 = 1e-3;

/// The strengths of point sources. With r = target − source, at unit viscosity:
///
/// | Kind | Velocity |
/// |---|---|
/// | Stokeslet f | (f/\|r\| + r (r·f)/\|r\|³)/8π |
/// | stresslet `[q, n]` | 3 r (r·q)(r·n)/(4π\|r\|⁵) |
/// | rotlet t | (t × r)/(8π\|r\|³) |
///
/// Each list is empty or has one entry for each source.
#[derive(Clone, Copy, Debug, Default)]
pub struct Strengths<'a> {
    pub(super) stokeslets: &'a [Vec3],
    pub(super) stresslets: &'a [[Vec3; 2]],
    /// The stresslets' q and n, if they are given as two lists instead.
    pub(super) halves: [&'a [Vec3]; 2],
    pub(super) rotlets: &'a [Vec3],
}

impl<'a> Strengths<'a> {
    /// With these forces.
    #[must_use]
    pub fn with_stokeslets(self, stokeslets: &'a [[f64; 3]]) -> Self {
        Self { stokeslets, ..self }
    }

    /// With these pairs `[q, n]`.
    #[must_use]
    pub fn with_stresslets(self, stresslets: &'a [[[f64; 3]; 2]]) -> Self {
        Self { stresslets, halves: [&[]; 2], ..self }
    }

    /// The same from a list of each `q` and one of each `n`.
    #[must_use]
    pub fn with_stresslets_from(self, q: &'a [[f64; 3]], n: &'a [[f64; 3]]) -> Self {
        Self { stresslets: &[], halves: [q, n], ..self }
    }

    /// With these torques.
    #[must_use]
    pub fn with_rotlets(self, rotlets: &'a [[f64; 3]]) -> Self {
        Self { rotlets, ..self }
    }

    /// The forces.
    pub fn stokeslets(&self) -> &'a [[f64; 3]] {
        self.stokeslets
    }

    /// Refuses a net force in `x` and `xy`, as [`SumPlan::evaluate`] does, but needs no operators.
    ///
    /// A remainder that changes the sum by less than the key's accuracy passes as rounding.
    pub fn check_net_force(&self, key: Key) -> Result<(), Error> {
        self.check_balance(key, &SingleProcess)
    }

    /// The same for the strengths of all ranks.
    #[doc(hidden)]
    pub fn check_balance(&self, key: Key, comm: Comm) -> Result<(), Error> {
        if matches!(key.periodicity(), Periodicity::X | Periodicity::Xy) {
            let net = comm.total(sum(self.stokeslets.iter().copied()));
            let own = self.stokeslets.iter().fold(0.0, |size, &force| norm(force).hypot(size));
            let size = comm.each([own]).into_iter().fold(0.0, |size, [own]| own.hypot(size));
            if largest(net) > key.order_accuracy().min(NET_FORCE_LIMIT) * size {
                return Err(Error::NetForce { force: net, periodicity: key.periodicity() });
            }
        }
        Ok(())
    }

    fn check_lists(&self, sources: usize) -> Result<(), Error> {
        let Self { stokeslets, stresslets, halves: [q, n], rotlets } = *self;
        if q.len() != n.len() {
            return Err(Error::Count { what: "stresslets' n", expected: q.len(), found: n.len() });
        }
        for (what, found) in
            [("Stokeslets", stokeslets.len()), ("stresslets", stresslets.len() + q.len()), ("rotlets", rotlets.len())]
        {
            if found != 0 && found != sources {
                return Err(Error::Count { what, expected: sources, found });
            }
        }
        Error::check_finite("Stokeslet", stokeslets)?;
        Error::check_finite("stresslet", stresslets.iter().map(|pair| pair.as_flattened()))?;
        Error::check_finite("stresslet", q)?;
        Error::check_finite("stresslet", n)?;
        Error::check_finite("rotlet", rotlets)
    }
}

/// How accurate one evaluation was.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SumAccuracy {
    /// The expected error over the largest value. It exceeds the key's accuracy where the
    /// sources' far fields cancel at the targets.
    pub error_estimate: f64,
    /// Whether the values are under a thousandth of those far fields. The estimate is then
    /// relative to that thousandth.
    pub nearly_vanishes: bool,
}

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
    fmm: Fmm<'a>,
    comm: Comm<'a>,
    key: Key,
    sources: usize,
    targets: usize,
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
        let checked = Error::check_finite("source", sources).and(Error::check_finite("target", targets));
        let translations = comm.agree(checked.and(Translations::new(operators, cell)))?;
        let fmm = Fmm::new(translations, [sources, targets], Tuning { leaf_capacity, ..Tuning::default() }, comm)?;
        if !cell.is_periodic(0) {
            fmm.check_resolution()?;
        }
        Ok(Self { fmm, comm, key: operators.key(), sources: sources.len(), targets: targets.len() })
    }

    /// Overwrites `velocities`, which has one entry for each target.
    pub fn evaluate(&self, strengths: &Strengths, velocities: &mut [[f64; 3]]) -> Result<SumAccuracy, Error> {
        let (expected, found) = (self.targets, velocities.len());
        let has_room =
            if found == expected { Ok(()) } else { Err(Error::Count { what: "velocities", expected, found }) };
        self.comm.agree(strengths.check_lists(self.sources).and(has_room))?;
        strengths.check_balance(self.key, self.comm)?;
        let far_field = self.fmm.evaluate(&[*strengths], &mut [&mut *velocities]);
        self.accuracy(velocities, far_field)
    }

    /// The velocities with the `extra` fields, which all ranks must choose alike.
    ///
    /// At one order, those have one or two digits less than the velocities.
    pub fn evaluate_fields(&self, strengths: &Strengths, extra: ExtraFields) -> Result<SumFields, Error> {
        self.comm.agree(strengths.check_lists(self.sources))?;
        strengths.check_balance(self.key, self.comm)?;
        let Fields { velocity, pressure, gradient } = self.fmm.fields(strengths, extra);
        let accuracies = [
            self.accuracy(&velocity.values, velocity.far_field)?,
            self.accuracy(&pressure.values, pressure.far_field)?,
            self.accuracy(&gradient.values, gradient.far_field)?,
        ];
        Ok(SumFields {
            velocities: velocity.values,
            pressures: pressure.values,
            gradients: gradient.values,
            accuracies,
        })
    }

    fn accuracy<Q: Quantity>(&self, values: &[Q], far_field: f64) -> Result<SumAccuracy, Error> {
        let size = self.comm.largest(largest(bytemuck::cast_slice(values).iter().copied()));
        if !size.is_finite() {
            return Err(Error::Overflow);
        }
        let cancellation = if far_field > 0.0 { far_field / size.max(VANISHING * far_field) } else { 0.0 };
        Ok(SumAccuracy {
            error_estimate: (self.key.accuracy() * cancellation).max(f64::EPSILON),
            nearly_vanishes: size < VANISHING * far_field,
        })
    }
}
