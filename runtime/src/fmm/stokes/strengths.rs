//! Stokeslets, stresslets and rotlets, as users give them.

use peristokes_kernels::{Key, Stokes};

use crate::Error;
use crate::comm::{Comm, SingleProcess};
use crate::fmm::plan::Fmm;
use crate::fmm::strengths::{Given, TreeStrengths};
use crate::fmm::sum::unbalanced_strength;
use crate::vector::{Vec3, ZERO, add_to};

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

    /// Refuses a net force in `x` and `xy`, as [`SumPlan::evaluate`](crate::SumPlan::evaluate) does, but needs no operators.
    ///
    /// A remainder that changes the sum by less than the key's accuracy passes as rounding.
    pub fn check_net_force(&self, key: Key) -> Result<(), Error> {
        self.check_balance(key, &SingleProcess)
    }

    /// The same for the strengths of all ranks.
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
    fn in_tree(&self, fmm: &Fmm<Stokes>) -> TreeStrengths<Stokes> {
        let &Self { stokeslets, stresslets, halves: [q, n], rotlets } = self;
        let lengths = [stokeslets.len(), stresslets.len(), q.len(), rotlets.len()];
        let [has_stokeslets, has_stresslets, has_halves, has_rotlets] =
            fmm.comm.total(lengths.map(|length| length as f64)).map(|count| count > 0.0);
        let mut stresslets = has_stresslets.then(|| fmm.fetch(stresslets, 1));
        if has_halves {
            let halves = fmm.fetch(q, 1).into_iter().zip(fmm.fetch(n, 1));
            let sums = stresslets.get_or_insert_with(|| vec![[ZERO; 2]; halves.len()]);
            sums.iter_mut().zip(halves).for_each(|(sum, (q, n))| add_to(sum, &[q, n]));
        }
        TreeStrengths {
            monopoles: has_stokeslets.then(|| fmm.fetch(stokeslets, 1)),
            dipoles: [stresslets.map(Vec::into_flattened), has_rotlets.then(|| fmm.fetch(rotlets, 2))],
        }
    }
}
