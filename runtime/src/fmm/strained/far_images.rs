//! The field of one source's images beyond the nearest layer, in any lattice of `xyz`.
//!
//! It is P's hierarchy for a single source, which needs no proxies. A lattice is 27 shifted copies of itself at three times
//! the scale. So for a kernel of degree −d, the far images' field f at the lattice coordinates s satisfies
//!
//! f(s) = shell(s) + 3⁻ᵈ Σ f((s + c)/3), over c in {−1, 0, 1}³,
//!
//! where the shell has the images from two to four away. The field is smooth, so a polynomial holds it. Each level cuts
//! the error ninefold, but for a quadratic, which periodicity fixes, and a constant, which the equation itself does.

use std::f64::consts::PI;

use peristokes_kernels::internal::{Kernel, Numbers, Rounding, Sources, Tensor, Value};
use peristokes_kernels::{BoxShape, Periodicity};
use rayon::prelude::*;

use super::interpolation::{grid_points, resample};
use crate::fmm::columns::as_slices;
use crate::quadrature::Interpolant;
use crate::vector::*;

/// The most points in one task.
pub const TASK_POINTS: usize = 128;

/// The polynomial's domain. It takes in (s + c)/3 for the differences s between the proxies of a strained box.
const REACH: f64 = 0.72;

/// The nodes along an axis beyond the order. Each gains about as much as an order does, and with so many the error stays
/// below the order's own in `cargo bench --bench orders -- deformed`.
const EXTRA_NODES: usize = 4;

/// How far from a face's centre periodicity is measured. The points stay within the reach.
const OFF_CENTER: f64 = 0.2;

/// Equally spaced points around the origin, along the edges of a shape.
#[derive(Clone, Copy)]
pub struct Grid {
    pub shape: BoxShape,
    pub spacing: f64,
    /// Along each edge.
    pub count: usize,
}

impl Grid {
    /// Where the point with these indices is among all.
    pub fn place(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.count * (y + self.count * z)
    }

    fn line(&self) -> Vec<f64> {
        (0..self.count).map(|index| self.spacing * (index as f64 - (self.count - 1) as f64 / 2.0)).collect()
    }
}

/// A unit monopole's, at the points of `grid` and to the accuracy of this order. With the nearest images it is periodic, and has
/// zero mean.
pub fn of_monopole<K: Kernel>(lattice: BoxShape, order: usize, grid: Grid) -> Vec<Tensor<K>> {
    let sum = |positions: &[Vec3], targets: &[Vec3]| {
        let units: Vec<_> = (0..K::Value::COUNT).map(|i| vec![K::Value::unit(i); positions.len()]).collect();
        let columns: Vec<_> = units.iter().map(|units| Sources::monopoles(positions, units)).collect();
        let mut fields = vec![vec![K::Value::ZERO; targets.len()]; columns.len()];
        K::add_fields(&columns, targets, &mut as_slices(&mut fields), Rounding::None);
        let entry = |target: usize, (i, j): (usize, usize)| fields[j][target][i];
        (0..targets.len()).map(|target| Tensor::<K>::from_fn(|e| entry(target, K::Value::ENTRIES[e]))).collect()
    };
    Hierarchy { decay: 1, sum, lattice, chebyshev: nodes_for(order) }.on_grid(grid)
}

/// The same for a unit flux.
pub fn of_flux<K: Kernel>(lattice: BoxShape, order: usize, grid: Grid) -> Vec<K::Value> {
    let sum = |positions: &[Vec3], targets: &[Vec3]| {
        Sources::<K>::fluxes(positions, &vec![1.0; positions.len()]).field(targets)
    };
    Hierarchy { decay: 2, sum, lattice, chebyshev: nodes_for(order) }.on_grid(grid)
}

/// Chebyshev's nodes, in ascending order. An even field gains nothing from an even number of them.
fn nodes_for(order: usize) -> Interpolant {
    let count = (order + EXTRA_NODES) | 1;
    Interpolant::new((0..count).map(|k| -REACH * (PI * (k as f64 + 0.5) / count as f64).cos()).collect())
}

/// For a unit source whose field has the values `T`.
struct Hierarchy<T> {
    /// The field decays with this power of the distance, and is even if that is odd.
    decay: i32,
    /// The field of the sources at the first points, at each of the second.
    sum: fn(&[Vec3], &[Vec3]) -> Vec<T>,
    lattice: BoxShape,
    chebyshev: Interpolant,
}

impl<T: Numbers> Hierarchy<T> {
    fn on_grid(&self, grid: Grid) -> Vec<T> {
        let (line, duals) = (grid.line(), duals(self.lattice.edges()));
        let coordinate = |axis: usize, index: [usize; 3]| dot(duals[axis], grid.shape.place(index.map(|i| line[i])));
        let thirds = |axis, index| self.thirds(coordinate(axis, index));
        self.next_level(&self.solve(), &self.shell(grid.shape, &line), grid.count, thirds)
    }

    /// The far images' field at the nodes.
    fn solve(&self) -> Vec<T> {
        let nodes = &self.chebyshev.nodes;
        let shell = self.shell(self.lattice, nodes);
        let thirds: Vec<Vec<f64>> = nodes.iter().map(|&node| self.thirds(node)).collect();
        let next = |field: &[T]| self.next_level(field, &shell, nodes.len(), |axis, index| &thirds[index[axis]]);
        let mut field = next(&vec![T::ZERO; nodes.len().pow(3)]);
        // Two levels gain as much as three nodes.
        for _ in 0..(2 * (nodes.len() - EXTRA_NODES)).div_ceil(3) {
            // Each level would multiply an error in the constant, so that waits until the end.
            let center = field[field.len() / 2];
            field.iter_mut().for_each(|value| *value = value.plus(-1.0, &center));
            field = next(&field);
        }
        self.remove_drift(&mut field);
        let (middle, growth) = (field.len() / 2, 3f64.powi(3 - self.decay));
        let excess = next(&field)[middle].plus(-1.0, &field[middle]);
        field.into_iter().map(|value| value.plus(-1.0 / (growth - 1.0), &excess)).collect()
    }

    /// The nodes' weights along one axis in Σ f((s + c)/3).
    fn thirds(&self, s: f64) -> Vec<f64> {
        self.chebyshev.weights([-1.0, 0.0, 1.0].map(|c| (s + c) / 3.0))
    }

    /// The equation's right side on a grid with `count` points along each axis, whose weights are `thirds`.
    fn next_level<W: AsRef<[f64]>>(
        &self,
        field: &[T],
        shell: &[T],
        count: usize,
        thirds: impl Fn(usize, [usize; 3]) -> W,
    ) -> Vec<T> {
        let (factor, parity) = (3f64.powi(-self.decay), -(-1f64).powi(self.decay));
        let coarser = resample(field, [count, count, count.div_ceil(2)], thirds);
        let mut next: Vec<T> = shell.iter().zip(coarser).map(|(own, rest)| own.plus(factor, &rest)).collect();
        for opposite in (0..count.pow(3) / 2).rev() {
            next.push(next[opposite].times(parity));
        }
        next
    }

    /// On the first half of the grid with these multiples of the edges of `shape`. The other points lie opposite.
    fn shell(&self, shape: BoxShape, line: &[f64]) -> Vec<T> {
        let images = self.images(Periodicity::Xyz.offsets(4).filter(|offset| offset.iter().any(|d| d.abs() > 1)));
        let points: Vec<Vec3> = grid_points(line).into_iter().map(|point| shape.place(point)).collect();
        let tasks = points[..points.len().div_ceil(2)].par_chunks(TASK_POINTS);
        tasks.flat_map_iter(|targets| (self.sum)(&images, targets)).collect()
    }

    fn images(&self, offsets: impl Iterator<Item = [i32; 3]>) -> Vec<Vec3> {
        offsets.map(|offset| self.lattice.place(offset.map(f64::from))).collect()
    }

    /// Subtracts the quadratic Σ sᵢ (lᵢ + Σ qᵢⱼ sⱼ), whose jump along edge i is lᵢ + 2 Σ qᵢⱼ sⱼ.
    fn remove_drift(&self, field: &mut [T]) {
        let near = self.images(Periodicity::Xyz.offsets(1));
        let whole = |s: Vec3| {
            let far = resample(field, [1; 3], |axis, _| self.chebyshev.weights([s[axis]]))[0];
            far.plus(1.0, &(self.sum)(&near, &[self.lattice.place(s)])[0])
        };
        let jump =
            |i: usize, s: Vec3| whole(add_scaled(s, 0.5, basis(i))).plus(-1.0, &whole(add_scaled(s, -0.5, basis(i))));
        let linear = [0, 1, 2].map(|i| jump(i, ZERO));
        let rises = [0, 1, 2].map(|i| [0, 1, 2].map(|j| jump(i, scale(OFF_CENTER, basis(j))).plus(-1.0, &linear[i])));
        for (value, s) in field.iter_mut().zip(grid_points(&self.chebyshev.nodes)) {
            for i in 0..3 {
                let slope = (0..3).fold(linear[i], |slope, j| slope.plus(s[j] / (2.0 * OFF_CENTER), &rises[i][j]));
                *value = value.plus(-s[i], &slope);
            }
        }
    }
}
