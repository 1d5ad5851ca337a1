//! Stokes flows add up.

use crate::problem::{BodyState, CheckedSample, Solution};

/// A result that is linear in the drive.
trait Linear {
    fn combine(&mut self, other: &Self, of_both: &impl Fn(f64, f64) -> f64);
}

impl Linear for f64 {
    fn combine(&mut self, other: &Self, of_both: &impl Fn(f64, f64) -> f64) {
        *self = of_both(*self, *other);
    }
}

impl<T: Linear> Linear for [T] {
    fn combine(&mut self, other: &Self, of_both: &impl Fn(f64, f64) -> f64) {
        self.iter_mut().zip(other).for_each(|(own, other)| own.combine(other, of_both));
    }
}

impl<T: Linear, const N: usize> Linear for [T; N] {
    fn combine(&mut self, other: &Self, of_both: &impl Fn(f64, f64) -> f64) {
        self[..].combine(other, of_both);
    }
}

impl<T: Linear> Linear for Option<T> {
    fn combine(&mut self, other: &Self, of_both: &impl Fn(f64, f64) -> f64) {
        self.as_mut_slice().combine(other.as_slice(), of_both);
    }
}

impl Linear for BodyState {
    /// Of a body that is held still.
    fn combine(&mut self, other: &Self, of_both: &impl Fn(f64, f64) -> f64) {
        self.force.combine(&other.force, of_both);
        self.torque.combine(&other.torque, of_both);
        self.stresslet.combine(&other.stresslet, of_both);
    }
}

impl Linear for CheckedSample {
    fn combine(&mut self, other: &Self, of_both: &impl Fn(f64, f64) -> f64) {
        self.velocity.combine(&other.velocity, of_both);
        self.pressure.combine(&other.pressure, of_both);
        self.gradient.combine(&other.gradient, of_both);
    }
}

impl Linear for Solution {
    /// Without probes.
    fn combine(&mut self, other: &Self, of_both: &impl Fn(f64, f64) -> f64) {
        self.bodies.combine(&other.bodies, of_both);
        self.samples.combine(&other.samples, of_both);
        self.sample_pressures.combine(&other.sample_pressures, of_both);
        self.sample_gradients.combine(&other.sample_gradients, of_both);
        self.checked_samples.combine(&other.checked_samples, of_both);
        self.tractions.iter_mut().zip(&other.tractions).for_each(|(own, other)| own.combine(other, of_both));
        self.flow_rate.combine(&other.flow_rate, of_both);
        self.pressure_drop.combine(&other.pressure_drop, of_both);
        self.mean_velocity.combine(&other.mean_velocity, of_both);
        self.pressure_gradient.combine(&other.pressure_gradient, of_both);
        self.wall_forces.combine(&other.wall_forces, of_both);
    }
}

impl Solution {
    /// The sum of `flows` past bodies that are held still, each times its weight. It has the lists of the one that it is `like`.
    pub(crate) fn superposed(like: &Self, flows: &[Self], weights: impl IntoIterator<Item = f64>) -> Self {
        let mut sum = like.clone();
        sum.combine(like, &|_, _| 0.0);
        for (flow, weight) in flows.iter().zip(weights) {
            sum.combine(flow, &|own, other| own + weight * other);
        }
        sum
    }
}
