//! The permeability of a bed's inner region, from three flows through a block around it.
//!
//! In each flow, the drag on the region's spheres over its volume is the mean pressure gradient G, and samples give
//! the superficial velocity U. With the flows as columns, K = U G⁻¹. Both means fade out within a grain of the
//! faces, so that it hardly matters on which side a centre or a crystal's layer falls.
//!
//! The iteration stops when the block's flow rate is good, and the fluid then still slips past the spheres by a few
//! percent of U. So U is taken relative to the mean velocity on their surfaces.

use std::f64::consts::TAU;

use peristokes_formats::internal::Bed;
use peristokes_kernels::internal::vector::{Vec3, ZERO, add_scaled, basis, duals, largest_component, scale};
use peristokes_runtime::{Body, Shape, Solution};

/// The scatter among about so many parts of the region gives the sampling error.
const PARTS: f64 = 12.0;

/// Samples for each sphere of the region, and the fewest and the most in all.
const SAMPLES_PER_SPHERE: usize = 150;
const SAMPLES: [usize; 2] = [100_000, 400_000];

/// On each sphere.
const SURFACE_SAMPLES: usize = 24;

/// Of those, in radii: just beyond the skin within which the runtime takes the velocity from the sphere. The true
/// velocity there is 0.2% of the mean among jammed spheres.
const HEIGHT: f64 = 1.2e-5;

/// The steps of Roberts's sequence, which fills a cube evenly: the inverse powers of the root of x⁴ = x + 1.
const SAMPLE_STEPS: Vec3 = [0.819_172_513_396_164_5, 0.671_043_606_703_789_3, 0.549_700_477_901_970_3];

type Tensor = [Vec3; 3];

pub struct RegionPermeability {
    pub tensor: Tensor,
    /// The standard error of the diagonal's mean, over that mean.
    pub sampling_error: f64,
}

/// Takes the means over a bed's region, part by part.
pub struct Averager {
    bed: Bed,
    /// The parts along each axis.
    counts: [usize; 3],
    /// Throughout the region and its fringe.
    in_volume: Vec<Vec3>,
    /// Just off the spheres there.
    on_surfaces: Vec<Vec3>,
}

impl Averager {
    pub fn new(bed: Bed, bodies: &[Body]) -> Self {
        let sides = bed.core.sides();
        let part_side = (sides.iter().product::<f64>() / PARTS).cbrt();
        let counts = sides.map(|side| ((side / part_side).round() as usize).max(1));

        let sampled = bed.core.widened(bed.grain);
        let count = (SAMPLES_PER_SPHERE * bed.spheres_in_region).clamp(SAMPLES[0], SAMPLES[1]);
        let place = |point: Vec3| [0, 1, 2].map(|axis| sampled.corners[0][axis] + sampled.sides()[axis] * point[axis]);
        let in_volume = (0..count).map(in_unit_cube).map(place).collect();

        let spheres = bodies.iter().filter(|body| sampled.holds(body.center));
        let on_surfaces = spheres.flat_map(|body| std::iter::repeat_n(body, SURFACE_SAMPLES)).enumerate();
        Self { bed, counts, in_volume, on_surfaces: on_surfaces.filter_map(just_off_surface).collect() }
    }

    /// Where it needs the velocity.
    pub fn samples(&self) -> Vec<Vec3> {
        [&self.in_volume[..], &self.on_surfaces].concat()
    }

    /// Takes its own samples, which are the last, from the flows.
    pub fn permeability(&self, bodies: &[Body], flows: &mut [Solution]) -> RegionPermeability {
        let mut parts = vec![Means::default(); self.counts.iter().product()];
        let part_volume: f64 = self.part_sides().iter().product();
        for (direction, flow) in flows.iter_mut().enumerate() {
            let slips = self.means(&self.on_surfaces, &mut flow.samples);
            let velocities = self.means(&self.in_volume, &mut flow.samples);
            let drags = self.sums(bodies.iter().zip(&flow.bodies).map(|(body, state)| (body.center, state.force)));
            for (index, part) in parts.iter_mut().enumerate() {
                part.velocities[direction] = add_scaled(velocities[index], -self.bed.porosity, slips[index]);
                part.gradients[direction] = scale(1.0 / part_volume, drags[index]);
            }
        }
        let is_closed = [0, 1, 2].map(|axis| flows[0].closed_directions.contains(&basis(axis)));
        if is_closed == [true; 3] {
            return RegionPermeability { tensor: [ZERO; 3], sampling_error: 0.0 };
        }
        parts.iter_mut().for_each(|part| part.close(is_closed));
        let whole = parts.iter().fold(Means::default(), |sum, part| sum.plus(1.0, part));
        let tensor = whole.permeability();
        RegionPermeability { tensor, sampling_error: standard_error(&whole, &parts) / mean_of_diagonal(tensor) }
    }

    /// For each part, the mean velocity at `points`, which it takes from the end of `samples`.
    fn means(&self, points: &[Vec3], samples: &mut Vec<Option<Vec3>>) -> Vec<Vec3> {
        let velocities = samples.split_off(samples.len() - points.len());
        let sums = self.sums(points.iter().zip(velocities).map(|(&point, u)| (point, u.unwrap_or(ZERO))));
        let weights = self.sums(points.iter().map(|&point| (point, [1.0; 3])));
        let mean = |(sum, [weight, ..]): (Vec3, Vec3)| if weight > 0.0 { scale(1.0 / weight, sum) } else { ZERO };
        sums.into_iter().zip(weights).map(mean).collect()
    }

    fn part_sides(&self) -> Vec3 {
        [0, 1, 2].map(|axis| self.bed.core.sides()[axis] / self.counts[axis] as f64)
    }

    /// For each part, the weighted sum of values at points.
    fn sums(&self, values: impl Iterator<Item = (Vec3, Vec3)>) -> Vec<Vec3> {
        let mut sums = vec![ZERO; self.counts.iter().product()];
        for (point, value) in values {
            let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| self.weights(axis, point[axis]));
            let in_plane = along_x.iter().flat_map(|x| along_y.iter().map(move |y| x * y));
            for (sum, weight) in sums.iter_mut().zip(in_plane.flat_map(|xy| along_z.iter().map(move |z| xy * z))) {
                *sum = add_scaled(*sum, weight, value);
            }
        }
        sums
    }

    /// Of each part along one axis. A weight's integral is the part's side.
    fn weights(&self, axis: usize, coordinate: f64) -> Vec<f64> {
        let (side, count) = (self.part_sides()[axis], self.counts[axis]);
        // A sharp step, averaged twice over one grain. That removes whatever repeats from grain to grain.
        let step = |distance: f64| {
            let t = (distance / self.bed.grain).clamp(-1.0, 1.0);
            0.5 + t - t * t.abs() / 2.0
        };
        let images: &[f64] = if self.bed.core.is_periodic[axis] { &[-1.0, 0.0, 1.0] } else { &[0.0] };
        let weight = |part: usize| {
            let start = self.bed.core.corners[0][axis] + part as f64 * side;
            let distances = images.iter().map(|image| coordinate + image * count as f64 * side - start);
            distances.map(|distance| step(distance) - step(distance - side)).sum()
        };
        (0..count).map(weight).collect()
    }
}

fn in_unit_cube(index: usize) -> Vec3 {
    SAMPLE_STEPS.map(|step| (0.5 + index as f64 * step).fract())
}

/// The points of successive indices spread evenly over a sphere.
fn just_off_surface((index, body): (usize, &Body)) -> Option<Vec3> {
    let Shape::Sphere { radius } = body.shape else { return None };
    let [up, around, _] = in_unit_cube(index);
    let (z, (sine, cosine)) = (2.0 * up - 1.0, (TAU * around).sin_cos());
    let across = (1.0 - z * z).sqrt();
    Some(add_scaled(body.center, (1.0 + HEIGHT) * radius, [across * cosine, across * sine, z]))
}

/// One vector of each kind for each flow, at unit viscosity. A gradient points along its flow.
#[derive(Clone, Copy, Default)]
struct Means {
    velocities: [Vec3; 3],
    gradients: [Vec3; 3],
}

impl Means {
    fn plus(&self, factor: f64, other: &Self) -> Self {
        let sum = |own: [Vec3; 3], other: [Vec3; 3]| [0, 1, 2].map(|flow| add_scaled(own[flow], factor, other[flow]));
        Self { velocities: sum(self.velocities, other.velocities), gradients: sum(self.gradients, other.gradients) }
    }

    /// Along some axes, but not all: any gradient there moves nothing, and no other has a part there.
    fn close(&mut self, is_closed: [bool; 3]) {
        let size = largest_component(&self.gradients);
        for axis in (0..3).filter(|&axis| is_closed[axis]) {
            self.velocities.iter_mut().chain(&mut self.gradients).for_each(|vector| vector[axis] = 0.0);
            (self.velocities[axis], self.gradients[axis]) = (ZERO, scale(size, basis(axis)));
        }
    }

    /// The symmetric part of U G⁻¹. The rest is sampling noise.
    fn permeability(&self) -> Tensor {
        // In the user's units, the determinant may overflow.
        let unit = 1.0 / largest_component(&self.gradients);
        let inverse = duals(self.gradients.map(|gradient| scale(unit, gradient))).map(|dual| scale(unit, dual));
        let entry = |i: usize, j: usize| (0..3).map(|flow| self.velocities[flow][i] * inverse[flow][j]).sum::<f64>();
        [0, 1, 2].map(|i| [0, 1, 2].map(|j| (entry(i, j) + entry(j, i)) / 2.0))
    }
}

pub fn mean_of_diagonal(tensor: Tensor) -> f64 {
    (tensor[0][0] + tensor[1][1] + tensor[2][2]) / 3.0
}

/// By the jackknife: from the results that leave out one part each.
fn standard_error(whole: &Means, parts: &[Means]) -> f64 {
    let count = parts.len() as f64;
    let results: Vec<f64> = parts.iter().map(|part| mean_of_diagonal(whole.plus(-1.0, part).permeability())).collect();
    let mean = results.iter().sum::<f64>() / count;
    results.iter().map(|result| result - mean).fold(0.0, f64::hypot) * ((count - 1.0) / count).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_means_and_their_scatter_hold_in_any_units() {
        for area in [1.0, 1e-180, 1e180] {
            let diagonal = |entry: f64| [[entry, 0.0, 0.0], [0.0, entry, 0.0], [0.0, 0.0, entry]];
            let parts = [1.0, 3.0].map(|speed| Means { velocities: diagonal(speed), gradients: diagonal(1.0 / area) });
            let whole = parts[0].plus(1.0, &parts[1]);
            assert!((mean_of_diagonal(whole.permeability()) / area - 2.0).abs() < 1e-12);
            assert!((standard_error(&whole, &parts) / area - 1.0).abs() < 1e-12);
        }
    }
}
