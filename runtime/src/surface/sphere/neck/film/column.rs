//! The film between a sphere and a pipe, and a flow along one line across it. Lengths are in the sphere's radii.

use std::sync::Arc;

use crate::flow_values::{ExtraFields, FlowValues, Gradient};
use crate::geometry::{Jet, Pipe, Placement};
use crate::vector::*;

/// Of a cubic polynomial in x and y. No higher degree has a pressure of the form that [`Reynolds`] assumes.
pub const TERMS: usize = Jet::terms(3);

/// A polynomial in the height above the wall, from its constant on.
type Across = Vec<Jet>;

/// Its z axis is the wall's normal where the gap is narrowest, and its x axis lies in a plane with the pipe's.
pub struct Film {
    pub pipe: Arc<Pipe>,
    pub frame: Placement,
    /// At the narrowest place.
    pub width: f64,
    /// Of lubrication theory. Each gains the square of the film's slope, and takes two degrees of a [`Jet`].
    pub rounds: usize,
}

/// The line through the film at some x and y.
pub struct Column {
    pub place: [f64; 2],
    /// The heights of the wall and of the sphere.
    pub floor: Jet,
    pub ceiling: Jet,
    pub thickness: Jet,
    inverse: Jet,
    slopes: [Jet; 2],
    pub monomials: [Jet; TERMS],
}

/// Reynolds's flow in the film, as cubic polynomials in x and y.
#[derive(Clone, Copy, Default)]
pub struct Reynolds {
    /// The pressure times the square of the thickness.
    pub pressure: [f64; TERMS],
    /// The sphere's velocity along x and y.
    pub sliding: [[f64; TERMS]; 2],
}

/// What takes the polynomials of [`Reynolds`] to a column's pressure and the sphere's velocity.
#[derive(Clone, Copy)]
pub struct Envelope {
    pressure: Jet,
    sliding: Jet,
}

/// A flow in one column. It has no divergence, and sticks to the wall.
pub struct Profile {
    /// Polynomials in the height above the wall: each component of the velocity, and the pressure. Each factor comes with its two slopes.
    fields: [Vec<Vec3>; 4],
    /// The wall's.
    slopes: [f64; 2],
}

impl Film {
    /// `None` where the wall does not lie beneath the sphere.
    pub fn column(&self, place: [f64; 2]) -> Option<Column> {
        let [x, y] = Jet::coordinates(place, 2 * self.rounds + 1);
        let floor = self.pipe.height_in(&self.frame, [x, y])?;
        let ceiling = Jet::constant(1.0 + self.width) - (Jet::constant(1.0) - x * x - y * y).power(0.5);
        let [along, across] = [x, y].map(|own| [Jet::constant(1.0), own, own * own, own * own * own]);
        let monomials = std::array::from_fn(Jet::powers).map(|[i, j]| along[i] * across[j]);
        let thickness = ceiling - floor;
        let (inverse, slopes) = (thickness.power(-1.0), [0, 1].map(|axis| floor.slope(axis)));
        (thickness.value() > 0.0).then_some(Column { place, floor, ceiling, thickness, inverse, slopes, monomials })
    }
}

impl Column {
    /// Where it meets the sphere.
    pub fn top(&self) -> Vec3 {
        [self.place[0], self.place[1], self.ceiling.value()]
    }

    /// Out of the fluid there, times the sphere's area over that of its shadow.
    pub fn normal(&self) -> Vec3 {
        [-self.ceiling.slope(0).value(), -self.ceiling.slope(1).value(), 1.0]
    }

    pub fn whole(&self) -> Envelope {
        Envelope { pressure: self.inverse * self.inverse, sliding: Jet::constant(1.0) }
    }

    /// The part that fades where the film is thicker than `scale`. As in Ewald's sum, what it leaves of the whole has no poles.
    pub fn inner(&self, scale: f64) -> Envelope {
        let (whole, ratio) = (self.whole(), self.thickness * scale.recip());
        let fading = (ratio * -1.0).exp();
        Envelope { pressure: whole.pressure * (fading + fading * ratio), sliding: fading }
    }

    /// The first round gives Couette's and Poiseuille's flow along the film. The next adds what their own stresses along it do.
    pub fn profile(&self, flow: &Reynolds, envelope: Envelope) -> Profile {
        let on_wall = self.polynomial(&flow.pressure) * envelope.pressure;
        let sliding = flow.sliding.each_ref().map(|own| self.polynomial(own) * envelope.sliding);
        let (mut along, mut across, mut pressure) = ([Vec::new(), Vec::new()], Vec::new(), Vec::new());
        for _ in 0..self.thickness.degree() / 2 {
            pressure = plus(vec![on_wall], 1.0, &derivative(&across));
            along = [0, 1].map(|axis| self.driven(self.slope(&pressure, axis), &along[axis], sliding[axis]));
            across = plus(Vec::new(), -1.0, &integral(&plus(self.slope(&along[0], 0), 1.0, &self.slope(&along[1], 1))));
        }
        let fields = [&along[0], &along[1], &across, &pressure].map(|field| field.iter().map(Jet::tangent).collect());
        Profile { fields, slopes: self.slopes.each_ref().map(Jet::value) }
    }

    /// One component of the velocity along the film, from the `pressure`'s slope, its `earlier` round, and its value on the `sphere`.
    fn driven(&self, pressure: Across, earlier: &[Jet], sphere: Jet) -> Across {
        let bend = (0..2).fold(pressure, |sum, axis| plus(sum, -1.0, &self.slope(&self.slope(earlier, axis), axis)));
        let mut velocity = integral(&integral(&bend));
        let horner = |sum: Jet, &factor: &Jet| (sum + factor) * self.thickness;
        velocity[1] = sphere * self.inverse - velocity[2..].iter().rev().fold(Jet::constant(0.0), horner);
        velocity
    }

    /// Along an axis, at constant z.
    fn slope(&self, field: &[Jet], axis: usize) -> Across {
        let mut slope: Across = field.iter().map(|factor| factor.slope(axis)).collect();
        for (power, factor) in field.iter().enumerate().skip(1) {
            slope[power - 1].add_scaled(-(power as f64), &(*factor * self.slopes[axis]));
        }
        slope
    }

    fn polynomial(&self, factors: &[f64; TERMS]) -> Jet {
        let mut sum = Jet::constant(0.0);
        self.monomials.iter().zip(factors).for_each(|(monomial, &factor)| sum.add_scaled(factor, monomial));
        sum
    }
}

fn plus(mut sum: Across, sign: f64, term: &[Jet]) -> Across {
    sum.resize(sum.len().max(term.len()), Jet::constant(0.0));
    sum.iter_mut().zip(term).for_each(|(sum, term)| sum.add_scaled(sign, term));
    sum
}

fn derivative(field: &[Jet]) -> Across {
    field.iter().enumerate().skip(1).map(|(power, &factor)| factor * power as f64).collect()
}

/// From the wall on.
fn integral(field: &[Jet]) -> Across {
    let terms = field.iter().enumerate().map(|(power, &factor)| factor * (1.0 / (power + 1) as f64));
    [Jet::constant(0.0)].into_iter().chain(terms).collect()
}

impl Profile {
    /// One of the fields at this `height` above the wall, and its gradient.
    fn field(&self, index: usize, height: f64) -> (f64, Vec3) {
        let horner =
            |(sum, across): (Vec3, f64), &factor: &Vec3| (add_scaled(factor, height, sum), across * height + sum[0]);
        let ([value, along_x, along_y], across) = self.fields[index].iter().rev().fold((ZERO, 0.0), horner);
        (value, [along_x - self.slopes[0] * across, along_y - self.slopes[1] * across, across])
    }

    pub fn velocity(&self, height: f64) -> Vec3 {
        [0, 1, 2].map(|axis| self.field(axis, height).0)
    }

    pub fn gradient(&self, height: f64) -> Gradient {
        [0, 1, 2].map(|axis| self.field(axis, height).1)
    }

    fn pressure(&self, height: f64) -> f64 {
        self.field(3, height).0
    }

    pub fn values(&self, height: f64, extra: ExtraFields) -> FlowValues {
        FlowValues {
            velocities: vec![self.velocity(height)],
            pressures: Vec::from_iter(extra.pressure.then(|| self.pressure(height))),
            gradients: Vec::from_iter(extra.gradient.then(|| self.gradient(height))),
        }
    }

    /// The stress there, times a `normal`.
    pub fn traction(&self, height: f64, normal: Vec3) -> Vec3 {
        let gradient = self.gradient(height);
        sum([components(gradient, normal), combine(gradient, normal), scale(-self.pressure(height), normal)])
    }
}
