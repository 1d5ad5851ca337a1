//! What the solver answers.

use std::time::Duration;

use crate::adapt::ErrorBudget;
use crate::error::Obstacle;
use crate::geometry::is_overlap;
use crate::geometry::matrix::STRAINS;

/// A body's load and motion.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BodyState {
    /// The force of the fluid on the body, the mean pressure gradient included.
    pub force: [f64; 3],
    /// The torque of the fluid about the body's centre.
    pub torque: [f64; 3],
    /// The velocity of the centre.
    pub velocity: [f64; 3],
    /// The angular velocity.
    pub angular_velocity: [f64; 3],
    /// Batchelor's, about the centre: symmetric and without trace. A lone free sphere in a strain E has (20/3) π μ a³ E.
    pub stresslet: [[f64; 3]; 3],
}

/// The space between a body and something else.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// The body; of two, the earlier.
    pub body: usize,
    /// What it is close to.
    pub other: Obstacle,
    /// Negative for an overlap. It is exact between spheres, and right to first order otherwise.
    pub width: f64,
    /// The smallest radius of the bodies involved.
    pub radius: f64,
    /// Whether spheres, or a sphere and the wall, have one given velocity here. Only then may they overlap.
    pub is_rigid: bool,
}

impl Gap {
    /// Whether the width is negative by more than rounding, which is 1e-9 of the radius.
    pub fn is_overlap(&self) -> bool {
        is_overlap(self.width, self.radius)
    }
}

/// Why a solve did not reach its tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortfall {
    /// The iteration did not converge.
    Iterations,
    /// Finer surfaces were needed than the solver's limits allow.
    Resolution,
    /// Finer surfaces were needed than the memory limit allows.
    Memory,
    /// The operator set's order is too low.
    Order {
        /// An order that should do, or else the highest.
        suggested: usize,
    },
    /// The operator set has too few levels.
    Levels,
    /// The tolerance is below [`Accuracy::BEST_TOLERANCE`](crate::Accuracy::BEST_TOLERANCE).
    Tolerance,
    /// Spheres touch and move against each other. At their true gap that takes an infinite force, or nearly, so the results
    /// are those of [`SolvePlan::NARROWEST_GAP`](crate::SolvePlan::NARROWEST_GAP).
    Touching {
        /// One side of the worst such contact.
        body: usize,
        /// The other.
        other: Obstacle,
    },
    /// A body is close to a surface that is too large to resolve its flow.
    SizeRatio {
        /// The small body.
        body: usize,
        /// The large surface.
        other: Obstacle,
    },
}

/// Where a solve's time went, summed over all resolutions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Timings {
    /// Surfaces, quadrature corrections, preconditioners and trees.
    pub setup: Duration,
    /// Applications of the operator, the preconditioner included.
    pub applications: Duration,
    /// The FMM's share of `applications`.
    pub fmm: Duration,
    /// The near corrections' share of `applications`.
    pub corrections: Duration,
    /// The preconditioner's share of `applications`.
    pub preconditioner: Duration,
    /// Forces, flow rate, probes and samples.
    pub results: Duration,
    /// The tree and the corrections for the probes.
    pub probe_setup: Duration,
}

/// The flow at one of the problem's [`checked_samples`](crate::Problem::checked_samples).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CheckedSample {
    /// The velocity.
    pub velocity: [f64; 3],
    /// As the problem's [`sample_fields`](crate::Problem::sample_fields) ask.
    pub pressure: Option<f64>,
    /// The same for the velocity's gradient.
    pub gradient: Option<[[f64; 3]; 3]>,
    /// An estimate for each of the three, over the largest value of its kind. They are zero at a fixed resolution.
    pub errors: [f64; 3],
}

/// A solved flow.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// In the order of the problem's bodies. A sphere that lies wholly inside another has no load.
    pub bodies: Vec<BodyState>,
    /// The velocity at each probe, or `None` if it lies outside the fluid.
    pub probes: Vec<Option<[f64; 3]>>,
    /// The same for the samples. The error estimate does not cover them.
    pub samples: Vec<Option<[f64; 3]>>,
    /// The pressure at each probe, its mean gradient included; empty unless the problem's
    /// [`probe_fields`](crate::Problem::probe_fields) ask for it. Where
    /// [`Accuracy::fields_may_fall_short`](crate::Accuracy::fields_may_fall_short), one that misses the tolerance is `None`.
    pub probe_pressures: Vec<Option<f64>>,
    /// The same for the velocity's gradient. Row i has ∂uᵢ/∂xⱼ.
    pub probe_gradients: Vec<Option<[[f64; 3]; 3]>>,
    /// As the problem's [`sample_fields`](crate::Problem::sample_fields) ask.
    pub sample_pressures: Vec<Option<f64>>,
    /// The same for the velocity's gradient.
    pub sample_gradients: Vec<Option<[[f64; 3]; 3]>>,
    /// `None` outside the fluid.
    pub checked_samples: Vec<Option<CheckedSample>>,
    /// The point at which the pressure is zero, if any was asked for in `xyz` or with a wall. Else it is zero far away.
    pub pressure_origin: Option<[f64; 3]>,
    /// For each of the problem's [`traction_meshes`](crate::Problem::traction_meshes), the force of the fluid per area on each
    /// of its [quadrilaterals](crate::Mesh::quadrilaterals), and zero where no fluid wets it. Of several flows that are solved
    /// together, only the first has them.
    pub tractions: Vec<Vec<[f64; 3]>>,
    /// Along each edge of the cell, in `xyz` and with a wall.
    pub flow_rate: Option<[f64; 3]>,
    /// Over each edge of the cell, in `xyz` and with a wall.
    pub pressure_drop: Option<[f64; 3]>,
    /// The superficial velocity, where there is a flow rate.
    pub mean_velocity: Option<[f64; 3]>,
    /// The mean of ∇p, where there is a pressure drop.
    pub pressure_gradient: Option<[f64; 3]>,
    /// The directions along which the pores do not connect, as orthonormal vectors. No fluid passes along any sum of them.
    pub closed_directions: Vec<[f64; 3]>,
    /// The uniform stream, in `x` and `xy` without a wall.
    pub stream: Option<[f64; 3]>,
    /// The force of the fluid on a slab's lower and upper wall, over one cell with
    /// [`Solution::pressure_origin`] in its middle.
    pub wall_forces: Option<[[f64; 3]; 2]>,
    /// The total of the last pass's [`ErrorBudget`], or what the least gap does to the results if that is more.
    pub error_estimate: f64,
    /// `None` if the tolerance was reached.
    pub shortfall: Option<Shortfall>,
    /// The estimate for the probes' pressures and gradients alone, if there are any.
    pub fields_error_estimate: Option<f64>,
    /// Why some of those are missing, where
    /// [`Accuracy::fields_may_fall_short`](crate::Accuracy::fields_may_fall_short).
    pub fields_shortfall: Option<Shortfall>,
    /// Applications of the full operator, at all resolutions and for each direction.
    pub iterations: usize,
    /// At the last resolution: three for each of a sphere's harmonics, and for each node of another surface.
    pub unknowns: usize,
    /// The busiest rank's work in one application at the last resolution, counted in direct pairs of points.
    pub work: f64,
    /// The mean of that work over the ranks.
    pub mean_work: f64,
    /// The most that the preconditioner's coarse level adds to any rank's work, in a mean iteration.
    pub coarse_work: f64,
    /// Where the time went.
    pub timings: Timings,
}

impl Solution {
    /// Whether the tolerance was reached.
    pub fn converged(&self) -> bool {
        self.shortfall.is_none()
    }
}

/// How readily fluid passes through a triply periodic cell, a slab or a pipe.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Permeability {
    /// K, by rows: superficial velocity = −K · pressure gradient / viscosity. Between walls, the
    /// superficial velocity is the mean over the channel. Entries along an axis that is not periodic are zero.
    pub tensor: [[f64; 3]; 3],
    /// With a wall: the flow rate along x through one cell, at unit viscosity and unit pressure gradient.
    pub conductance: Option<f64>,
    /// The flows under a pressure gradient of −viscosity/length² along each periodic axis. They share one error
    /// estimate, shortfall, count of iterations and timing.
    pub flows: Vec<Solution>,
}

/// The viscosity of free bodies in a triply periodic cell, as they lie.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viscosity {
    /// From a strain to the mean stress over 2μ, in the basis [`Viscosity::STRAINS`]. The fluid alone has the identity.
    pub tensor: [[f64; 5]; 5],
    /// The flow in each strain of the basis, at the rate 1/length. They share one error estimate, shortfall, count of
    /// iterations and timing, and only their mean stresses are held to the tolerance.
    pub flows: Vec<Solution>,
}

impl Viscosity {
    /// The symmetric matrices with ones at xy, xz and yz, each over √2; diag(1, −1, 0)/√2; and diag(1, 1, −2)/√6.
    pub const STRAINS: [[[f64; 3]; 3]; 5] = STRAINS;

    /// The isotropic part, which is the tensor's trace over 5.
    pub fn relative(&self) -> f64 {
        (0..5).map(|strain| self.tensor[strain][strain]).sum::<f64>() / 5.0
    }
}

/// A step of a running solve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Progress {
    /// Work on a new resolution starts.
    #[non_exhaustive]
    Resolution {
        /// Three for each of a sphere's harmonics, and for each node of another surface.
        unknowns: usize,
    },
    /// The iteration took a step.
    #[non_exhaustive]
    Iteration {
        /// The error over the one at which it stops.
        remaining: f64,
        /// The residual over the right-hand side.
        residual: f64,
    },
    /// A resolution is solved.
    #[non_exhaustive]
    Solved {
        /// The applications of the operator that it took.
        iterations: usize,
        /// `None` until there is an earlier resolution to compare with.
        error_estimate: Option<f64>,
        /// What that is made of.
        budget: ErrorBudget,
        /// The main result so far, with its name: the mean permeability, the viscosity, or the largest velocity or force.
        provisional: (&'static str, f64),
    },
    /// This gap makes the solve slow: its flow is not found exactly, and takes ever finer surfaces. It is told once.
    SlowGap(Gap),
}
