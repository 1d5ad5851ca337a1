//! A flow at a list of points: its velocity and, where they are asked for, its pressure and its gradient.

use bytemuck::{cast_slice, cast_slice_mut};
use peristokes_kernels::internal::{PointSources, add_gradients, add_pressures};

use crate::vector::{Vec3, ZERO, add_scaled, combine, scale};

/// What is wanted beside the velocity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ExtraFields {
    /// The pressure.
    pub pressure: bool,
    /// The velocity's gradient.
    pub gradient: bool,
}

impl ExtraFields {
    /// The velocity alone.
    pub const NONE: Self = Self { pressure: false, gradient: false };

    /// The pressure and the gradient.
    pub const ALL: Self = Self { pressure: true, gradient: true };

    pub(crate) fn any(self) -> bool {
        self != Self::NONE
    }
}

/// What an evaluation is asked for.
#[derive(Clone, Copy)]
pub struct Demand {
    pub extra: ExtraFields,
    /// A quadrature's tolerance need be no lower than this, however accurate the solve was.
    pub finest: f64,
}

impl Demand {
    pub const VELOCITY: Self = Self::of(ExtraFields::NONE);

    /// As accurate as the solve.
    pub const fn of(extra: ExtraFields) -> Self {
        Self { extra, finest: 0.0 }
    }
}

/// Row i has ∂uᵢ/∂xⱼ.
pub type Gradient = [Vec3; 3];

/// At unit viscosity. A list that was not asked for is empty.
#[derive(Clone, Default)]
pub struct FlowValues {
    pub velocities: Vec<Vec3>,
    pub pressures: Vec<f64>,
    pub gradients: Vec<Gradient>,
}

impl FlowValues {
    /// The numbers at one point, in each of the [`FlowValues::lists_mut`].
    pub const WIDTHS: [usize; 3] = [3, 1, 9];

    pub fn zeros(count: usize, extra: ExtraFields) -> Self {
        let mut zeros = Self::default();
        zeros.resize(count, extra);
        zeros
    }

    pub fn of_sources(sources: &PointSources, points: &[Vec3], extra: ExtraFields) -> Self {
        let mut values = Self { velocities: sources.velocities(points), ..Self::default() };
        values.resize(points.len(), extra);
        if extra.pressure {
            add_pressures(sources, points, &mut values.pressures);
        }
        if extra.gradient {
            add_gradients(sources, points, &mut values.gradients);
        }
        values
    }

    /// The points of all `parts`, in their order.
    pub fn concat(parts: impl IntoIterator<Item = Self>) -> Self {
        let join = |mut all: Self, part: Self| {
            all.velocities.extend(part.velocities);
            all.pressures.extend(part.pressures);
            all.gradients.extend(part.gradients);
            all
        };
        parts.into_iter().reduce(join).unwrap_or_default()
    }

    pub fn len(&self) -> usize {
        self.velocities.len()
    }

    /// Further points get zeros.
    pub fn resize(&mut self, count: usize, extra: ExtraFields) {
        self.velocities.resize(count, ZERO);
        self.pressures.resize(if extra.pressure { count } else { 0 }, 0.0);
        self.gradients.resize(if extra.gradient { count } else { 0 }, [ZERO; 3]);
    }

    /// Takes away the points from `first` on.
    pub fn split_off(&mut self, first: usize) -> Self {
        Self {
            velocities: self.velocities.split_off(first),
            pressures: self.pressures.split_off(first.min(self.pressures.len())),
            gradients: self.gradients.split_off(first.min(self.gradients.len())),
        }
    }

    pub fn lists(&self) -> [&[f64]; 3] {
        [cast_slice(&self.velocities), &self.pressures, cast_slice(&self.gradients)]
    }

    pub fn lists_mut(&mut self) -> [&mut [f64]; 3] {
        [cast_slice_mut(&mut self.velocities), &mut self.pressures, cast_slice_mut(&mut self.gradients)]
    }

    /// Adds `factor` times the `other` flow at the same points.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        for (sums, terms) in self.lists_mut().into_iter().zip(other.lists()) {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
        }
    }

    /// The same where each of the other's points has one of these `places` here.
    pub fn add_at(&mut self, places: impl IntoIterator<Item = usize>, factor: f64, other: &Self) {
        for (point, place) in (0..other.len()).zip(places) {
            self.add_point(place, factor, other, point);
        }
    }

    /// Adds `factor` times the other's values at one `point` to those at `place`.
    #[inline(always)]
    pub fn add_point(&mut self, place: usize, factor: f64, other: &Self, point: usize) {
        self.velocities[place] = add_scaled(self.velocities[place], factor, other.velocities[point]);
        if let Some(pressure) = other.pressures.get(point) {
            self.pressures[place] += factor * pressure;
        }
        if let Some(rows) = other.gradients.get(point) {
            self.gradients[place] = [0, 1, 2].map(|i| add_scaled(self.gradients[place][i], factor, rows[i]));
        }
    }

    /// From components along these `axes`, which may be mirrored, to the scene's.
    pub fn turned(mut self, axes: [Vec3; 3]) -> Self {
        self.velocities.iter_mut().for_each(|velocity| *velocity = combine(axes, *velocity));
        self.gradients.iter_mut().for_each(|gradient| *gradient = turned_gradient(axes, *gradient));
        self
    }

    /// With the same velocities at lengths that are `size` times as large.
    pub fn enlarged(mut self, size: f64) -> Self {
        self.pressures.iter_mut().for_each(|pressure| *pressure /= size);
        self.gradients.as_flattened_mut().iter_mut().for_each(|row| *row = scale(1.0 / size, *row));
        self
    }
}

/// From components along these `axes` to the scene's.
pub fn turned_gradient(axes: [Vec3; 3], gradient: Gradient) -> Gradient {
    let rows = gradient.map(|row| combine(axes, row));
    [0, 1, 2].map(|i| combine(rows, axes.map(|axis| axis[i])))
}

/// For tests of closed forms: the largest error of the gradient against differences of the velocity, and of ∇p against
/// differences of the gradient. Each is over the largest value.
#[cfg(test)]
pub fn errors_in_stokes_equations(point: Vec3, step: f64, flow: impl Fn(&[Vec3]) -> FlowValues) -> [f64; 2] {
    use crate::vector::{basis, largest_component, largest_difference};
    let stencil = [0, 1, 2].map(|axis| [-2.0, -1.0, 1.0, 2.0].map(|n| add_scaled(point, n * step, basis(axis))));
    let (at, around) = (flow(&[point]), flow(stencil.as_flattened()));
    let slope = |axis: usize, value: &dyn Fn(usize) -> f64| {
        (value(4 * axis) - value(4 * axis + 3) + 8.0 * (value(4 * axis + 2) - value(4 * axis + 1))) / (12.0 * step)
    };
    let gradient = [0, 1, 2].map(|i| [0, 1, 2].map(|j| slope(j, &|k| around.velocities[k][i])));
    let laplacian = [0, 1, 2].map(|i| (0..3).map(|j| slope(j, &|k| around.gradients[k][i][j])).sum());
    let of_pressure = [0, 1, 2].map(|j| slope(j, &|k| around.pressures[k]));
    let error = |got: &[Vec3], want: &[Vec3]| largest_difference(got, want) / largest_component(want);
    [error(&at.gradients[0], &gradient), error(&[of_pressure], &[laplacian])]
}
