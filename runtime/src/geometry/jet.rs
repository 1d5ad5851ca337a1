//! Taylor polynomials in two variables, which carry a function's derivatives through arithmetic.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

/// A function near a point: its Taylor polynomial in the offset from there, degree by degree.
#[derive(Clone, Copy, Debug)]
pub struct Jet {
    factors: [f64; Jet::terms(Jet::DEGREE)],
    /// The highest that is known. Each slope takes one off.
    degree: usize,
}

/// The powers of x and y in each term.
const POWERS: [[usize; 2]; Jet::terms(Jet::DEGREE)] = {
    let (mut powers, mut index) = ([[0; 2]; Jet::terms(Jet::DEGREE)], 1);
    while index < powers.len() {
        let [x, y] = powers[index - 1];
        powers[index] = if x == 0 { [y + 1, 0] } else { [x - 1, y + 1] };
        index += 1;
    }
    powers
};

/// The place of a term among the [`POWERS`].
const fn term([x, y]: [usize; 2]) -> usize {
    (x + y) * (x + y + 1) / 2 + y
}

impl Jet {
    pub const DEGREE: usize = 5;

    /// How many there are up to a degree.
    pub const fn terms(degree: usize) -> usize {
        (degree + 1) * (degree + 2) / 2
    }

    /// Of x and y in the term at this place.
    pub fn powers(term: usize) -> [usize; 2] {
        POWERS[term]
    }

    pub fn constant(value: f64) -> Self {
        Self { factors: from_fn(|index| if index == 0 { value } else { 0.0 }), degree: Self::DEGREE }
    }

    /// x and y themselves, near this `point`. What is computed from them goes up to that `degree`.
    pub fn coordinates(point: [f64; 2], degree: usize) -> [Self; 2] {
        let mut both = point.map(|value| Self { degree, ..Self::constant(value) });
        (both[0].factors[1], both[1].factors[2]) = (1.0, 1.0);
        both
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    pub fn value(&self) -> f64 {
        self.factors[0]
    }

    /// The value and its two slopes.
    pub fn tangent(&self) -> [f64; 3] {
        from_fn(|index| self.factors[index])
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.factors.iter_mut().zip(&other.factors).for_each(|(sum, term)| *sum += factor * term);
        self.degree = self.degree.min(other.degree);
    }

    /// The derivative along an axis.
    #[inline(always)]
    pub fn slope(&self, axis: usize) -> Self {
        let mut slope = Self { degree: self.degree - 1, ..Self::constant(0.0) };
        for index in 0..Self::terms(Self::DEGREE - 1) {
            let [x, y] = POWERS[index];
            let (power, higher) = if axis == 0 { (x + 1, [x + 1, y]) } else { (y + 1, [x, y + 1]) };
            slope.factors[index] = power as f64 * self.factors[term(higher)];
        }
        slope
    }

    /// A function of it that has these `derivatives` at its value, from the zeroth on.
    pub fn through(self, derivatives: [f64; Self::DEGREE + 1]) -> Self {
        let offset = self - Self::constant(self.value());
        let horner =
            |sum: Self, order: usize| sum * offset * (1.0 / (order + 1) as f64) + Self::constant(derivatives[order]);
        (0..self.degree).rev().fold(Self::constant(derivatives[self.degree]), horner)
    }

    pub fn power(self, exponent: f64) -> Self {
        let mut next = self.value().powf(exponent);
        self.through(from_fn(|order| {
            let derivative = next;
            next *= (exponent - order as f64) / self.value();
            derivative
        }))
    }

    pub fn exp(self) -> Self {
        self.through([self.value().exp(); Self::DEGREE + 1])
    }

    /// With constant bounds, the loops unroll.
    fn product<const DEGREE: usize>(&self, other: &Self) -> Self {
        let mut product = Self { degree: DEGREE, ..Self::constant(0.0) };
        for own in 0..=DEGREE {
            for others in 0..=DEGREE - own {
                let [first, second, sum] = [own, others, own + others].map(|degree| term([degree, 0]));
                for i in 0..=own {
                    for j in 0..=others {
                        product.factors[sum + i + j] += self.factors[first + i] * other.factors[second + j];
                    }
                }
            }
        }
        product
    }
}

impl Add for Jet {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.add_scaled(1.0, &other);
        self
    }
}

impl Sub for Jet {
    type Output = Self;

    fn sub(mut self, other: Self) -> Self {
        self.add_scaled(-1.0, &other);
        self
    }
}

impl Mul<f64> for Jet {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self.factors.iter_mut().for_each(|own| *own *= factor);
        self
    }
}

impl Mul for Jet {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        match self.degree.min(other.degree) {
            0 => self.product::<0>(&other),
            1 => self.product::<1>(&other),
            2 => self.product::<2>(&other),
            3 => self.product::<3>(&other),
            4 => self.product::<4>(&other),
            _ => self.product::<{ Self::DEGREE }>(&other),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jet_predicts_its_function_to_the_sixth_order() {
        let function = |point: [f64; 2]| {
            let [x, y] = Jet::coordinates(point, Jet::DEGREE);
            (x * x + y * 3.0).power(0.5) * (x * y).exp() - (x + y).power(-1.0)
        };
        let (jet, offset) = (function([0.7, 0.4]), [1e-2_f64, -5e-3]);
        let predicted = |jet: Jet| {
            let terms = POWERS.iter().zip(jet.factors);
            terms.map(|(&[x, y], factor)| factor * offset[0].powi(x as i32) * offset[1].powi(y as i32)).sum::<f64>()
        };
        let there = function([0.7 + offset[0], 0.4 + offset[1]]);
        assert!((predicted(jet) - there.value()).abs() < 1e-11);
        assert!((0..2).all(|axis| (predicted(jet.slope(axis)) - there.slope(axis).value()).abs() < 1e-8));
    }
}
