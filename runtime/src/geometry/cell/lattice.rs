//! A lattice, by one choice of its edges.

use crate::vector::*;

/// An edge is replaced only by one that is shorter by more than rounding.
const SHORTER: f64 = 1.0 - 1e-12;

/// Each round shortens the edges by a share of their excess, so any lattice that is not flat needs far fewer.
const MOST_ROUNDS: usize = 1000;

/// Each step brings a distant point sixteen digits closer to the cell.
const MOST_WRAPS: usize = 24;

/// The periodic edges come first. The others are unit vectors along their axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    pub axes: usize,
    pub edges: [Vec3; 3],
    pub duals: [Vec3; 3],
    /// Whether each edge points along its own axis.
    pub is_along_axes: bool,
}

impl Lattice {
    pub fn new(periodic: &[Vec3]) -> Self {
        let edges: [Vec3; 3] = std::array::from_fn(|axis| periodic.get(axis).copied().unwrap_or(basis(axis)));
        // The volume of the edges as they are could overflow.
        let sizes = edges.map(largest);
        let of_units = duals([0, 1, 2].map(|axis| edges[axis].map(|x| x / sizes[axis])));
        Self {
            axes: periodic.len(),
            edges,
            duals: [0, 1, 2].map(|axis| of_units[axis].map(|x| x / sizes[axis])),
            is_along_axes: (0..3).all(|axis| edges[axis] == scale(sizes[axis], basis(axis))),
        }
    }

    pub fn periodic(&self) -> &[Vec3] {
        &self.edges[..self.axes]
    }

    /// With each periodic edge changed.
    pub fn map(&self, change: impl Fn(Vec3) -> Vec3) -> Self {
        Self::new(&self.edges.map(change)[..self.axes])
    }

    /// The multiples of the edges that make up `point`.
    #[inline]
    pub fn coordinates(&self, point: Vec3) -> Vec3 {
        components(self.duals, point)
    }

    #[inline]
    pub fn point(&self, coordinates: Vec3) -> Vec3 {
        combine(self.edges, coordinates)
    }

    /// The whole multiples of the periodic edges that come closest to the coordinates of `vector`.
    #[inline]
    fn periods_in(&self, vector: Vec3) -> Vec3 {
        std::array::from_fn(|axis| if axis < self.axes { (dot(self.duals[axis], vector) + 0.5).floor() } else { 0.0 })
    }

    /// The vector between two images that `rough` is, but for rounding. It always gets the same digits.
    #[inline]
    pub fn exact_shift(&self, rough: Vec3) -> Vec3 {
        self.point(self.periods_in(rough))
    }

    /// The middles of the images of the cell that a ball may reach into.
    pub fn cells_near(&self, center: Vec3, radius: f64) -> impl Iterator<Item = Vec3> {
        let middle = self.coordinates(center);
        let span = move |axis: usize| {
            let reach = radius * norm(self.duals[axis]);
            if axis < self.axes {
                (middle[axis] - reach).round() as i32..=(middle[axis] + reach).round() as i32
            } else {
                0..=0
            }
        };
        let cells =
            span(0).flat_map(move |x| span(1).flat_map(move |y| span(2).map(move |z| [x, y, z].map(f64::from))));
        cells.map(|cell| self.point(cell))
    }

    /// The image of `point` in the cell around the origin. Along the axes no step of this rounds, so clusters keep their shape.
    pub fn wrap(&self, mut point: Vec3) -> Vec3 {
        if self.is_along_axes {
            return std::array::from_fn(
                |a| if a < self.axes { remainder(point[a], self.edges[a][a]) } else { point[a] },
            );
        }
        for _ in 0..MOST_WRAPS {
            let periods = self.periods_in(point);
            for (edge, count) in self.periodic().iter().zip(periods).filter(|(_, count)| *count != 0.0) {
                point = less_multiple(point, count, *edge);
            }
            if largest(periods) < 1e9 {
                break;
            }
        }
        point
    }

    /// The same lattice by its shortest edges. Those that are among the shortest already stay.
    pub fn reduced(&self) -> Self {
        let unit = self.periodic().iter().map(|&edge| largest(edge)).fold(f64::MIN_POSITIVE, f64::max);
        let mut edges = self.periodic().to_vec();
        for _ in 0..MOST_ROUNDS {
            let shortened = (0..edges.len()).find_map(|edge| Some((edge, shorter_edge(&edges, edge, unit)?)));
            let Some((edge, shorter)) = shortened else { break };
            edges[edge] = shorter;
        }
        Self::new(&edges)
    }
}

/// From −`period`/2 up to `period`/2.
fn remainder(x: f64, period: f64) -> f64 {
    let half = period / 2.0;
    match if x.abs() < period { x } else { x % period } {
        x if x >= half => x - period,
        x if x < -half => x + period,
        x => x,
    }
}

/// `vector − count · edge`, with the product unrounded.
fn less_multiple(vector: Vec3, count: f64, edge: Vec3) -> Vec3 {
    std::array::from_fn(|axis| (-count).mul_add(edge[axis], vector[axis]))
}

/// An edge less a multiple of another, or with both others added or taken away, if that shortens it. In three dimensions,
/// edges that none of these shorten are the shortest there are. `unit` keeps their squares in range.
fn shorter_edge(edges: &[Vec3], edge: usize, unit: f64) -> Option<Vec3> {
    let product = |a: Vec3, b: Vec3| dot(a.map(|x| x / unit), b.map(|x| x / unit));
    let others: Vec<Vec3> = (0..edges.len()).filter(|&other| other != edge).map(|other| edges[other]).collect();
    let edge = edges[edge];
    let less_one = |&other: &Vec3| less_multiple(edge, (product(edge, other) / product(other, other)).round(), other);
    let mut trials: Vec<Vec3> = others.iter().map(less_one).collect();
    if let [first, second] = others[..] {
        trials.extend([add(first, second), sub(first, second)].iter().map(less_one));
    }
    let shortest = trials.into_iter().min_by(|&a, &b| product(a, a).total_cmp(&product(b, b)))?;
    (product(shortest, shortest) < SHORTER * product(edge, edge)).then_some(shortest)
}
