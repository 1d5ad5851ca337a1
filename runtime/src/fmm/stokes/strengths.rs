//! Stokeslets, stresslets and rotlets, as users give them.

use peristokes_kernels::{Key, Stokes};

use crate::Error;
use crate::comm::Comm;
use crate::fmm::distribute::{Given, HeldSources, TreeStrengths};
use crate::fmm::sum::unbalanced_strength;
use crate::vector::Vec3;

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
    stokeslets: &'a [Vec3],
    stresslets: &'a [[Vec3; 2]],
    /// The stresslets' q and n, if they are given as two lists instead.
    halves: [&'a [Vec3]; 2],
    rotlets: &'a [Vec3],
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

    /// Refuses a net force of all ranks in `x` and `xy`, as [`SumPlan::evaluate`](crate::SumPlan::evaluate) does, but needs no operators.
    ///
    /// A remainder that changes the sum by less than the key's accuracy passes as rounding.
    #[doc(hidden)]
    pub fn check_balance(&self, key: Key, comm: Comm) -> Result<(), Error> {
        let net = unbalanced_strength(self.stokeslets, key, comm);
        net.map_or(Ok(()), |force| Err(Error::NetForce { force, periodicity: key.periodicity() }))
    }

    /// Rotlets have none.
    pub(super) fn has_pressure(&self) -> bool {
        !(self.stokeslets.is_empty() && self.stresslets.is_empty() && self.halves[0].is_empty())
    }

    pub(super) fn check_lists(&self, sources: usize) -> Result<(), Error> {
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

impl Given<Stokes> for Strengths<'_> {
    fn in_tree(&self, sources: &HeldSources) -> TreeStrengths<Stokes> {
        let &Self { stokeslets, stresslets, halves: [q, n], rotlets } = self;
        let pairs: Vec<[Vec3; 2]> = q.iter().zip(n).map(|(&q, &n)| [q, n]).collect();
        let stresslets = if pairs.is_empty() { stresslets } else { &pairs };
        let lengths = [stokeslets.len(), stresslets.len(), rotlets.len()].map(|length| length as f64);
        let [has_stokeslets, has_stresslets, has_rotlets] = sources.comm.total(lengths).map(|count| count > 0.0);
        let stresslets = has_stresslets.then(|| sources.fetch(stresslets, 1).into_flattened());
        TreeStrengths {
            monopoles: has_stokeslets.then(|| sources.fetch(stokeslets, 1)),
            dipoles: [stresslets, has_rotlets.then(|| sources.fetch(rotlets, 2))],
        }
    }
}
