//! A simulation's settings, its state, and why it may halt.

use peristokes_kernels::Key;

use super::encounters::Repulsion;
use crate::Error;
use crate::geometry::Cell;
use crate::problem::{Gap, Pose, Problem, Shortfall};

/// The default contact gap where the flow in a narrow one is not found exactly.
const GAP_OF_OTHER_SURFACES: f64 = 0.005;

/// The settings of a simulation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stepping {
    /// Two surfaces have met once their gap is closing and narrower than this share of the smaller radius. Unless it is
    /// given, it is [`Stepping::DEFAULT_CONTACT_GAP`] among spheres and walls, and 0.005 at other surfaces, whose
    /// narrower gaps take very fine nodes.
    pub contact_gap: Option<f64>,
    /// Off by default.
    pub repulsion: Option<Repulsion>,
}

impl Stepping {
    /// The default of [`Stepping::contact_gap`] among spheres and walls.
    pub const DEFAULT_CONTACT_GAP: f64 = 2e-6;

    /// In radii.
    pub(super) fn least_gap(&self, is_lubricated: bool) -> f64 {
        self.contact_gap.unwrap_or(if is_lubricated { Self::DEFAULT_CONTACT_GAP } else { GAP_OF_OTHER_SURFACES })
    }

    /// Refuses settings that are out of range, as a simulation would.
    pub fn check(&self, cell: Cell) -> Result<(), Error> {
        if let Some(gap) = self.contact_gap {
            Error::check_range("the contact gap", gap, (1e-6..=1.0).contains(&gap), "from 1e-6 to 1")?;
        }
        self.repulsion.map_or(Ok(()), |Repulsion { range, strength }| {
            Error::check_positive("the repulsion's strength", strength)?;
            let is_short = !cell.is_periodic(0) || range < cell.shortest_period();
            Error::check_range(
                "the repulsion's range",
                range,
                range > 0.0 && range.is_finite() && is_short,
                "positive, and shorter than the period",
            )
            .map(drop)
        })
    }
}

/// Everything that a simulation needs in order to go on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulationState {
    /// The time since the start.
    pub time: f64,
    /// The steps taken.
    pub steps: u64,
    /// The length of step to try next; zero lets the simulation choose.
    pub next_step: f64,
    /// The error of the bodies' places and turns, in their own sizes, or that of the velocities if it is larger. It adds up
    /// the errors of all steps, and lets them grow as regular motion does. Chaotic motion makes them grow faster.
    pub error_estimate: f64,
    /// The largest error estimate of the velocities so far. It is this that the tolerance bounds, and each step's error.
    pub velocity_error_estimate: f64,
    /// The sum of all steps' errors, before any growth.
    pub errors_of_steps: f64,
    /// In the order of the problem's bodies.
    pub poses: Vec<Pose>,
    /// The mean of [`MeanStress::relative_viscosity`](crate::MeanStress::relative_viscosity) since time zero.
    pub mean_viscosity: Option<f64>,
}

impl SimulationState {
    /// The bodies as given, at time zero.
    pub fn at_start(problem: &Problem) -> Self {
        let poses =
            problem.bodies.iter().map(|body| Pose { center: body.center, rotation: [1.0, 0.0, 0.0, 0.0] }).collect();
        Self {
            time: 0.0,
            steps: 0,
            next_step: 0.0,
            error_estimate: 0.0,
            velocity_error_estimate: 0.0,
            errors_of_steps: 0.0,
            poses,
            mean_viscosity: None,
        }
    }
}

/// Why a simulation cannot go on. Its state stays that of the last step.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Halt {
    /// A body has met something.
    #[error("body {} has met {}", .0.body, .0.other)]
    Contact(Gap),
    /// The velocities do not reach the tolerance.
    #[error("the velocities miss the tolerance, with an error estimate of {error_estimate:.1e}")]
    #[non_exhaustive]
    Inaccurate {
        /// Why.
        cause: Shortfall,
        /// How far they got.
        error_estimate: f64,
        /// The narrowest gap, if one is below a radius. It is the usual reason.
        narrowest: Option<Gap>,
        /// Of the operator set that was used.
        key: Box<Key>,
    },
    /// The velocity gradient has deformed the cell as far as it is [followed](crate::Deformation::end).
    #[error("the flow has deformed the cell to its limit")]
    CellAtLimit,
    /// No step is short enough.
    #[error("the step has shrunk to nothing")]
    StepTooShort,
    /// The settings or the state are refused.
    #[error(transparent)]
    Refused(#[from] Error),
}
