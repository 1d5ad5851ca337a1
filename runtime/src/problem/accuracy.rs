//! How accurate a solution must be, and what it may cost.

use crate::Error;

/// The fraction of the tolerance that the iteration, the quadrature, and any part of a surface left unrefined may take.
pub const TOLERANCE_FRACTION: f64 = 0.1;

/// The same resolution for every body: `panels × 10 × fourier` nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Discretization {
    /// Panels of ten rings along a body's meridian, or along a tube's centerline.
    pub panels: usize,
    /// Nodes around each ring.
    pub fourier: usize,
}

/// The settings of a solve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The error wanted in each kind of result, relative to the largest value of that kind.
    pub tolerance: f64,
    /// Turns refinement off. `tolerance` then governs the FMM, the iteration, the quadrature and the walls' resolution.
    pub discretization: Option<Discretization>,
    /// The residual at which the iteration stops, relative to the right-hand side. By default it follows
    /// from `tolerance`.
    pub gmres_tolerance: Option<f64>,
    /// The most steps of the iteration at any one resolution.
    pub max_iterations: usize,
    /// Refinement stops before its estimate of the memory passes this many bytes on a rank.
    /// Zero, the default, leaves it open: the driver then keeps to the free memory, and a plan by itself to 8 GiB.
    pub memory_limit: u64,
    /// Limits the further work for the probes' pressures and gradients, and leaves out those that then miss the
    /// tolerance. By default they count as any other result.
    pub fields_may_fall_short: bool,
}

impl Accuracy {
    /// The smallest tolerance that a solve aims for. A smaller one gets this, and is not `converged`.
    pub const BEST_TOLERANCE: f64 = 1e-10;

    /// The default settings for a tolerance.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            discretization: None,
            gmres_tolerance: None,
            max_iterations: 1000,
            memory_limit: 0,
            fields_may_fall_short: false,
        }
    }

    /// Refuses settings that are out of range, as a solve would.
    pub fn check(&self) -> Result<(), Error> {
        let fraction =
            |what, value: f64| Error::check_range(what, value, value > 0.0 && value < 1.0, "between 0 and 1");
        fraction("the tolerance", self.tolerance)?;
        self.gmres_tolerance.map(|value| fraction("the GMRES tolerance", value)).transpose()?;
        if let Some(Discretization { panels, fourier }) = self.discretization {
            Error::check_within("the number of panels", panels as f64, 1.0..=1000.0, "from 1 to 1000")?;
            Error::check_within("the number of Fourier nodes", fourier as f64, 4.0..=1024.0, "from 4 to 1024")?;
        }
        Ok(())
    }

    /// The memory limit, or else `open` if that was left open.
    #[doc(hidden)]
    pub fn memory_limit_or(&self, open: u64) -> u64 {
        if self.memory_limit == 0 { open } else { self.memory_limit }
    }

    /// The tolerance that the solver works to.
    pub(crate) fn aim(&self) -> f64 {
        self.tolerance.clamp(Self::BEST_TOLERANCE, 0.1)
    }
}
