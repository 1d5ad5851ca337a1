//! The densities on a pair that hardly move the fluid, since the two sides of the gap cancel: mostly pressures in it.
//!
//! Each sphere alone overrates their flow up to L³-fold, so an iteration would find them last.

use faer::{Mat, Side};

use super::band::Band;
use super::resistances;
use super::stand_in::{Member, Pair};
use crate::dense::product;
use crate::surface::sphere::harmonics::Family;

/// The preconditioner raises the modes' eigenvalues to this, from no lower than the second.
const RAISED: f64 = 0.7;
const LOWEST: f64 = 1e-6;

/// The same where the wall only resembles a plane, and its own waves give the reflection. Lower saves no iterations.
const LOWEST_AT_TANGENT: f64 = 1e-2;

/// More orders, or more modes in each, save no iterations.
const ORDERS_PER_WAVE: f64 = 0.6;
const MODES_PER_WAVE: f64 = 0.8;

/// Waves that are much shorter than a gap is wide do not cancel across it. It holds about the root of so many, times the radius over its
/// width, each way. More save no iterations.
const WAVES_IN_GAP: f64 = 2.5;

/// The other sphere's flow must be projected well within the lowest eigenvalues.
const FOLDINGS: f64 = 8.0;

pub struct SlowModes {
    orders: Vec<Modes>,
}

/// Those of one order. Both families have the same.
struct Modes {
    /// For each end, a column of coefficients for each mode.
    densities: Vec<Mat<f64>>,
    /// The same, times the mode's gain.
    traces: Vec<Mat<f64>>,
}

impl SlowModes {
    /// The surfaces are closer than a wavelength 1/L within 1/√L of the gap, which holds about √L waves each way.
    pub fn new(pair: &Pair) -> Self {
        Self::down_to(pair, LOWEST, f64::INFINITY)
    }

    /// For a sphere whose centre is at this `height` above a wall, which counts as its tangent plane.
    pub fn at_wall(radius: f64, degree: usize, height: f64) -> Self {
        let member = Member { height, radius, degree, is_within_neck: false };
        Self::down_to(&Pair { members: vec![member], neck: 0.0 }, LOWEST_AT_TANGENT, f64::INFINITY)
    }

    /// For two spheres of these `radii` and `degrees` whose gap has no neck, and this `width`. The first is the upper one.
    pub fn across_gap(radii: [f64; 2], degrees: [usize; 2], width: f64) -> Self {
        let heights = [radii[0] + width / 2.0, -radii[1] - width / 2.0];
        let member =
            |s: usize| Member { height: heights[s], radius: radii[s], degree: degrees[s], is_within_neck: false };
        let waves = (WAVES_IN_GAP * radii[0].min(radii[1]) / width).sqrt();
        Self::down_to(&Pair { members: (0..2).map(member).collect(), neck: 0.0 }, LOWEST, waves)
    }

    fn down_to(pair: &Pair, lowest: f64, most_waves: f64) -> Self {
        let waves = (pair.members.iter().map(|member| member.degree).min().unwrap_or(0) as f64).sqrt().min(most_waves);
        let orders = (0..=(ORDERS_PER_WAVE * waves) as usize)
            .map(|order| Modes::new(pair, order, (MODES_PER_WAVE * waves) as usize, lowest));
        Self { orders: orders.collect() }
    }

    pub fn highest_order(&self) -> usize {
        self.orders.len() - 1
    }

    /// It depends on the degrees alone.
    pub fn count(&self) -> usize {
        self.orders.iter().map(|modes| 2 * modes.densities[0].ncols()).sum()
    }

    /// The work of each mode's density on a `trace` of one end.
    pub fn works(&self, end: usize, trace: &Band) -> Vec<f64> {
        let mut works = Vec::with_capacity(self.count());
        for (order, modes) in self.orders.iter().enumerate() {
            for family in Family::both(order) {
                let coefficients: Vec<f64> = (0..=trace.degree).flat_map(|degree| trace.get(family, degree)).collect();
                let densities = &modes.densities[end];
                works.extend(
                    (0..densities.ncols())
                        .map(|mode| crate::simd::inner_product(densities.col_as_slice(mode), &coefficients)),
                );
            }
        }
        works
    }

    /// What to add to one end's trace, for these works on both.
    pub fn correction(&self, end: usize, works: &[f64]) -> Band {
        let (rows, count) = self.orders[0].traces[end].shape();
        let mut band = Band::zero(self.highest_order(), rows / 3 - 1);
        let families =
            self.orders.iter().enumerate().flat_map(|(order, modes)| Family::both(order).map(|family| (family, modes)));
        for ((family, modes), works) in families.zip(works.chunks(count)) {
            let mut sums = vec![0.0; rows];
            for (mode, work) in works.iter().enumerate() {
                sums.iter_mut().zip(modes.traces[end].col_as_slice(mode)).for_each(|(sum, entry)| *sum += work * entry);
            }
            band.add_family(family, sums.as_chunks().0);
        }
        band
    }
}

impl Modes {
    /// Scaled by each sphere alone, the pair's operator is 1 plus a coupling. Its singular values s give eigenvalues 1 − s.
    fn new(pair: &Pair, order: usize, count: usize, lowest: f64) -> Self {
        let roots: Vec<Vec<f64>> = (pair.members.iter())
            .map(|member| {
                resistances(member.radius, member.degree).into_flattened().into_iter().map(f64::sqrt).collect()
            })
            .collect();
        let source = (0..roots.len()).min_by_key(|&s| roots[s].len()).unwrap_or(0);
        let target = roots.len() - 1 - source;
        let flows = pair.coupling(target, order, FOLDINGS);
        let coupling = Mat::from_fn(flows.nrows(), flows.ncols(), |i, j| {
            if j > 2 { roots[target][i] * flows[(i, j)] / roots[source][j] } else { 0.0 }
        });

        let (right, values) = leading_singular_vectors(&coupling, count);
        let left = product(coupling.as_ref(), right.as_ref());
        let share = (roots.len() as f64).sqrt().recip();
        let entry = |s: usize, i: usize, mode: usize| {
            share * if s == source { right[(i, mode)] } else { -left[(i, mode)] / values[mode].max(LOWEST) }
        };
        let gain = |mode: usize| (RAISED / (1.0 - values[mode]).max(lowest) - 1.0).max(0.0);
        let scaled = |factor: &dyn Fn(f64, usize) -> f64| {
            let of_end = |s: usize| {
                Mat::from_fn(roots[s].len(), count, |i, mode| {
                    if i > 2 { factor(roots[s][i], mode) * entry(s, i, mode) } else { 0.0 }
                })
            };
            (0..roots.len()).map(of_end).collect()
        };
        Self { densities: scaled(&|root, _| root), traces: scaled(&|root, mode| gain(mode) / root) }
    }
}

/// The right ones, with their values; zeros if they cannot be found.
fn leading_singular_vectors(matrix: &Mat<f64>, count: usize) -> (Mat<f64>, Vec<f64>) {
    let size = matrix.ncols();
    let Ok(eigen) = product(matrix.transpose(), matrix.as_ref()).self_adjoint_eigen(Side::Lower) else {
        return (Mat::zeros(size, count), vec![0.0; count]);
    };
    let values = (size - count..size).map(|mode| eigen.S()[mode].max(0.0).sqrt()).collect();
    (eigen.U().subcols(size - count, count).to_owned(), values)
}
