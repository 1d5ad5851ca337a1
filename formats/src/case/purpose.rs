//! What a file is read for.

use std::path::Path;

use peristokes_runtime::{Body, Motion, Problem, Slip};

use crate::place::has_extension;

/// Of a flow and of a sum.
pub const DEFAULT_TOLERANCE: f64 = 1e-6;
/// Of a permeability, a viscosity and a mobility.
const PROPERTY_TOLERANCE: f64 = 1e-3;
/// The sampling error of a bed's region is about as large.
pub const BED_TOLERANCE: f64 = 1e-2;

/// What a file is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// The flow that the case describes. The default tolerance is 1e-6.
    Flow,
    /// Every body is held, and the file's flow, viscosity and probes play no part. The default tolerance is 1e-3,
    /// or 1e-2 for a bed.
    Permeability,
    /// Every body is free, without a load or slip, and the file's flow, viscosity and probes play no part. The default
    /// tolerance is 1e-3.
    Viscosity,
    /// The same, but with the file's viscosity.
    Mobility,
    /// The bodies' motion in time. The file is read as for a flow, so either will do for both.
    Simulation,
}

impl Purpose {
    pub(crate) const ALL: [Self; 5] =
        [Self::Flow, Self::Simulation, Self::Permeability, Self::Viscosity, Self::Mobility];

    /// What a file describes by itself: a flow if it ends in `.toml`, and otherwise a packing's permeability.
    pub fn of(path: impl AsRef<Path>) -> Self {
        if has_extension(path.as_ref(), "toml") { Self::Flow } else { Self::Permeability }
    }

    #[doc(hidden)]
    pub fn default_tolerance(self) -> f64 {
        match self {
            Self::Flow | Self::Simulation => DEFAULT_TOLERANCE,
            Self::Permeability | Self::Viscosity | Self::Mobility => PROPERTY_TOLERANCE,
        }
    }

    /// Its name in the command and in Python. Folders of results hold it, so it must never change.
    pub(crate) fn command(self) -> &'static str {
        match self {
            Self::Flow => "solve",
            Self::Simulation => "simulate",
            Self::Permeability => "permeability",
            Self::Viscosity => "viscosity",
            Self::Mobility => "mobility",
        }
    }

    /// Whether the bodies move and the flow is driven as the file says.
    pub(super) fn is_as_written(self) -> bool {
        self.motion().is_none()
    }

    /// Of every body, unless the file has the say.
    pub(crate) fn motion(self) -> Option<Motion> {
        match self {
            Self::Flow | Self::Simulation => None,
            Self::Permeability => Some(Motion::HELD),
            Self::Viscosity | Self::Mobility => Some(Motion::Free { force: [0.0; 3], torque: [0.0; 3] }),
        }
    }

    pub(super) fn adapt(self, body: Body) -> Body {
        match self.motion() {
            Some(motion) => body.with_motion(motion).with_slip(Slip::None),
            None => body,
        }
    }

    pub(super) fn adapt_flow(self, problem: Problem) -> Problem {
        if self.is_as_written() {
            return problem;
        }
        let mut bare = Problem::new(problem.cell);
        (bare.wall, bare.bodies) = (problem.wall, problem.bodies);
        if self == Self::Mobility {
            bare.viscosity = problem.viscosity;
        }
        bare
    }
}
