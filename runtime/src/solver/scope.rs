//! The two aims of a refinement: first the results that every solve has, and then the probes' fields as well.
//!
//! A pressure or a gradient converges later than a velocity, and beside a contact or in a narrow gap far later. So it is
//! pursued only once all else holds, and has its own estimate.

use crate::measure::{Measurements, Sensitivity};
use crate::surface::Tails;

#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    Results,
    /// The probes' pressures and gradients.
    Fields,
}

impl Scope {
    pub const BOTH: [Self; 2] = [Self::Results, Self::Fields];

    /// `None` where errors count as they are.
    pub fn sensitivity(self, measured: &Measurements) -> Option<&Sensitivity> {
        measured.sensitivity.as_ref().filter(|_| self == Self::Fields)
    }

    /// How many times a residual counts here.
    pub fn weight_of_residual(self, measured: &Measurements) -> f64 {
        self.sensitivity(measured).map_or(1.0, |sensitivity| sensitivity.to_residual)
    }

    /// The tails of each of this rank's surfaces, by what they do here.
    pub fn tails(self, measured: &Measurements) -> Vec<Tails> {
        let weighed = |(surface, tails): (usize, &Tails)| tails.times(self.at_probes(measured, surface).max(1.0));
        measured.tails.iter().enumerate().map(weighed).collect()
    }

    /// The most that a unit tail of one of them does at a probe.
    pub fn at_probes(self, measured: &Measurements, surface: usize) -> f64 {
        let of_fields = self.sensitivity(measured).map_or(0.0, |sensitivity| sensitivity.to_tails[surface]);
        measured.gathering[surface].max(of_fields)
    }
}
