//! The edges and triangles among the balls themselves.

use rayon::prelude::*;

use super::Ball;
use super::cycles::Chain;
use crate::geometry::volume::polyhedron::{HalfSpace, Polyhedron, radical_height};
use crate::geometry::{Contact, Lattice, is_overlap};
use crate::vector::*;

/// A ball with more overlaps keeps only those that bound its power cell. The others add no sheet, and their triangles would grow
/// as the square of their number.
const MANY_OVERLAPS: usize = 16;

/// In radii. A plane this close to a power cell counts as bounding it, so that rounding loses none where many meet in a line.
const GRAZING: f64 = 1e-6;

/// In the lattice's edges.
pub type Shift = [i64; 3];

/// From a ball to an image of another. The order of edges is the same in every image of the cell, and each runs upwards in it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub ends: [usize; 2],
    pub shift: Shift,
}

/// The circle in which two spheres cross.
pub struct Seam {
    pub center: Vec3,
    pub axis: Vec3,
    pub radius: f64,
}

pub struct Nerve<'a> {
    lattice: &'a Lattice,
    pub balls: &'a [Option<Ball>],
    /// In order, each with its two balls: the first as it is given, and the image of the second.
    pub edges: Vec<(Edge, [Ball; 2])>,
}

impl Ball {
    pub(super) fn holds(self, point: Vec3) -> bool {
        is_overlap(norm(sub(point, self.center)) - self.radius, self.radius)
    }

    /// The side of the plane through their seam on which this one lies, from its centre and in its radii.
    fn side_towards(self, other: Self) -> HalfSpace {
        let apart = sub(other.center, self.center);
        let height = radical_height(self.radius, other.radius, norm(apart)) / self.radius;
        HalfSpace { normal: scale(1.0 / norm(apart), apart), height }
    }
}

impl Seam {
    /// `None` if one lies within the other.
    pub fn of([first, second]: [Ball; 2]) -> Option<Self> {
        let HalfSpace { normal, height } = first.side_towards(second);
        let (center, radius) =
            (add_scaled(first.center, height * first.radius, normal), (1.0 - height * height).sqrt());
        (radius > 0.0).then_some(Self { center, axis: normal, radius: radius * first.radius })
    }
}

impl<'a> Nerve<'a> {
    pub fn new(lattice: &'a Lattice, balls: &'a [Option<Ball>], overlaps: &[Contact]) -> Self {
        let mut nerve = Self { lattice, balls, edges: Vec::new() };
        nerve.edges = overlaps.iter().filter_map(|overlap| nerve.edge_of(overlap)).collect();
        nerve.edges.par_sort_unstable_by_key(|(edge, _)| *edge);
        nerve.drop_hidden_edges();
        nerve
    }

    fn edge_of(&self, overlap: &Contact) -> Option<(Edge, [Ball; 2])> {
        let ends = [overlap.body, overlap.other_body()?];
        let (first, second) = (self.balls[ends[0]]?, self.balls[ends[1]]?);
        let periods = self.lattice.coordinates(sub(overlap.separation(), sub(second.center, first.center)));
        let mut shift = periods.map(|periods| periods.round() as i64);
        if ends[0] == ends[1] && shift < [0; 3] {
            shift = shift.map(|periods| -periods);
        }
        let center = add(second.center, self.lattice.point(shift.map(|periods| periods as f64)));
        Some((Edge { ends, shift }, [first, Ball { center, ..second }]))
    }

    fn drop_hidden_edges(&mut self) {
        let mut at_balls = vec![Vec::new(); self.balls.len()];
        for (index, &(edge, [first, second])) in self.edges.iter().enumerate() {
            at_balls[edge.ends[0]].push((index, first.side_towards(second)));
            at_balls[edge.ends[1]].push((index, second.side_towards(first)));
        }
        let crowded = at_balls.into_par_iter().filter(|sides| sides.len() > MANY_OVERLAPS);
        let mut is_kept = vec![true; self.edges.len()];
        crowded.flat_map_iter(beyond_power_cell).collect::<Vec<_>>().into_iter().for_each(|edge| is_kept[edge] = false);
        let mut is_kept = is_kept.into_iter();
        self.edges.retain(|_| is_kept.next() == Some(true));
    }

    /// Each once, from its lowest corner.
    pub fn triangles(&self) -> Vec<Chain> {
        let from_edge = |first: usize| {
            let corner = self.edges[first].0.ends[0];
            let later = (first + 1..self.edges.len()).take_while(move |&edge| self.edges[edge].0.ends[0] == corner);
            later.filter_map(move |second| self.triangle_between(first, second))
        };
        (0..self.edges.len()).into_par_iter().flat_map_iter(from_edge).collect()
    }

    fn triangle_between(&self, first: usize, second: usize) -> Option<Chain> {
        let [(a, [corner, ball_a]), (b, [_, ball_b])] = [first, second].map(|edge| self.edges[edge]);
        let across = Edge { ends: [a.ends[1], b.ends[1]], shift: [0, 1, 2].map(|axis| b.shift[axis] - a.shift[axis]) };
        let across = self.edges.binary_search_by_key(&across, |(edge, _)| *edge).ok()?;
        let triangle = || Chain::new(a.ends[0], [(first, 1), (across, 1), (second, -1)], spanned(a.shift, b.shift));
        surfaces_cross([corner, ball_a, ball_b]).then(triangle)
    }

    /// Whether each edge belongs to it.
    pub fn spanning_forest(&self) -> Vec<bool> {
        let mut parents: Vec<usize> = (0..self.balls.len()).collect();
        let joins_trees = |(edge, _): &(Edge, _)| {
            let [first, second] = edge.ends.map(|ball| root(&mut parents, ball));
            parents[second] = first;
            first != second
        };
        self.edges.iter().map(joins_trees).collect()
    }
}

fn root(parents: &mut [usize], mut ball: usize) -> usize {
    while parents[ball] != ball {
        parents[ball] = parents[parents[ball]];
        ball = parents[ball];
    }
    ball
}

/// The edges whose `sides` take nothing from the power cell that all leave.
fn beyond_power_cell(mut sides: Vec<(usize, HalfSpace)>) -> Vec<usize> {
    sides.sort_by(|a, b| a.1.height.total_cmp(&b.1.height));
    let cell = Polyhedron::around_unit_ball(&sides.iter().map(|side| side.1).collect::<Vec<_>>());
    let corners: Vec<Vec3> = cell.corners().collect();
    let is_beyond = |side: HalfSpace| corners.iter().all(|&corner| side.excess(corner) < -GRAZING);
    sides.into_iter().filter(|side| is_beyond(side.1)).map(|side| side.0).collect()
}

/// Whether all three hold the point of their centres' plane where the planes of their seams meet.
fn surfaces_cross(balls @ [corner, a, b]: [Ball; 3]) -> bool {
    let [a, b] = [a, b].map(|other| corner.side_towards(other));
    let offset = combine(duals([a.normal, b.normal, cross(a.normal, b.normal)]), [a.height, b.height, 0.0]);
    balls.iter().all(|ball| ball.holds(add_scaled(corner.center, corner.radius, offset)))
}

/// The area of a parallelogram, in the faces of the cell.
pub fn spanned(a: Shift, b: Shift) -> [i64; 3] {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}
