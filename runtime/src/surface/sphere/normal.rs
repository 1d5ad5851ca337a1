//! Pressures on a sphere, and the normal velocities on which they work, as the scalar harmonics Y of [`harmonics`](super::harmonics).

use super::harmonics::{Family, Legendre, V, W, count, norms, slots};
use crate::vector::{Vec3, ZERO, dot, scale};

/// A pressure drives fluid along the surface, whose shear stress takes the place of the rest of its V. Fitted with the
/// preconditioner that uses these harmonics.
const SHARE_OF_V: f64 = 0.55;

/// Up to one degree, and without degree 0: a uniform pressure moves no fluid.
pub struct NormalHarmonics {
    orders: Vec<Legendre>,
    /// For each Y, the kinds of the density that it stands for.
    kinds: Vec<Vec3>,
}

impl NormalHarmonics {
    pub fn new(degree: usize) -> Self {
        let mut kinds = vec![ZERO; count(degree)];
        for l in 1..=degree {
            let norms = norms(l);
            kinds[slots(l)].fill([-SHARE_OF_V * (l + 1) as f64 / norms[V], l as f64 / norms[W], 0.0]);
        }
        Self { orders: (0..=degree).map(|order| Legendre::new(order, degree)).collect(), kinds }
    }

    /// Each Y in a unit `direction`, times the `factor` of its degree. Each has a mean square of 1.
    pub fn at(&self, [x, y, z]: Vec3, factor: impl Fn(usize) -> f64) -> Vec<f64> {
        let factors: Vec<f64> = (0..self.orders.len()).map(factor).collect();
        let (sin, azimuth, mut values) = (x.hypot(y), y.atan2(x), vec![0.0; self.kinds.len()]);
        for legendre in &self.orders {
            let families = Family::both(legendre.order).map(|family| (family, family.phases(azimuth)[0]));
            for (l, value) in (legendre.order..).zip(legendre.values(z, sin)) {
                for (family, phase) in families {
                    values[family.slots(l)[0]] += factors[l] * legendre.amplitude() * value * phase;
                }
            }
        }
        values
    }

    /// The work of each on a sphere's `velocity`, as far as both go.
    pub fn works(&self, velocity: &[Vec3]) -> Vec<f64> {
        velocity.iter().zip(&self.kinds).map(|(&velocity, &kinds)| dot(velocity, kinds)).collect()
    }

    /// The transpose: the density of a pressure with these `amplitudes`.
    pub fn density(&self, amplitudes: &[f64]) -> Vec<Vec3> {
        amplitudes.iter().zip(&self.kinds).map(|(&amplitude, &kinds)| scale(amplitude, kinds)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::surface::sphere::harmonics::evaluate;

    #[test]
    fn they_are_the_normal_parts_of_the_vector_harmonics() {
        let (harmonics, direction) = (NormalHarmonics::new(6), [0.48, -0.6, 0.64]);
        let densities = harmonics.density(&harmonics.at(direction, |_| 1.0));
        for (density, vectors) in densities.iter().zip(evaluate(6, direction)).skip(1) {
            assert!((density[V] - SHARE_OF_V * dot(vectors[V], direction)).abs() < 1e-13);
            assert!((density[W] - dot(vectors[W], direction)).abs() < 1e-13);
        }
    }
}
