//! The triangles that have a flat wall as a corner. All that lies behind a wall is convex, and so counts as one more ball.

use super::Ball;
use super::cycles::Chain;
use super::nerve::{Edge, Nerve, Seam, Shift, spanned};
use crate::geometry::is_overlap;
use crate::vector::Vec3;

#[derive(Clone, Copy)]
struct Wall {
    axis: usize,
    is_upper: bool,
    position: f64,
}

impl Wall {
    /// Negative behind it.
    fn clearance(self, point: Vec3) -> f64 {
        if self.is_upper { self.position - point[self.axis] } else { point[self.axis] - self.position }
    }

    /// For the areas, all balls lie at the lower walls, and the upper ones are a step away.
    fn step(self, length: i64) -> Shift {
        [0, 1, 2].map(|axis| if self.is_upper && axis == self.axis { length } else { 0 })
    }

    /// The index of the edge from a ball to it.
    fn edge_from(self, ball: usize, nerve: &Nerve) -> usize {
        nerve.edges.len() + 6 * ball + 2 * self.axis + usize::from(self.is_upper)
    }
}

pub fn triangles(nerve: &Nerve, positions: [Option<[f64; 2]>; 3]) -> Vec<Chain> {
    let wall = |axis: usize, is_upper| Some(Wall { axis, is_upper, position: positions[axis]?[usize::from(is_upper)] });
    let walls: Vec<Wall> = (0..3).flat_map(|axis| [wall(axis, false), wall(axis, true)]).flatten().collect();
    let mut triangles = Vec::new();
    for &wall in &walls {
        triangles.extend((0..nerve.edges.len()).filter_map(|edge| of_seam(nerve, edge, wall)));
        for &other in walls.iter().filter(|other| other.axis > wall.axis) {
            triangles.extend((0..nerve.balls.len()).filter_map(|ball| of_corner(nerve, ball, [wall, other])));
        }
    }
    triangles
}

/// If the edge's seam reaches behind the wall.
fn of_seam(nerve: &Nerve, edge: usize, wall: Wall) -> Option<Chain> {
    let (Edge { ends, shift }, balls) = nerve.edges[edge];
    let seam = Seam::of(balls)?;
    let reach = seam.radius * seam.axis[(wall.axis + 1) % 3].hypot(seam.axis[(wall.axis + 2) % 3]);
    let rim = [(edge, 1), (wall.edge_from(ends[1], nerve), 1), (wall.edge_from(ends[0], nerve), -1)];
    // Images lie the same way from the wall, so this is a strip, of twice a triangle's area.
    let triangle = || Chain::new(ends[0], rim, spanned(shift, wall.step(2)));
    is_overlap(wall.clearance(seam.center) - reach, balls[0].radius).then(triangle)
}

/// If the ball reaches behind both walls at once.
fn of_corner(nerve: &Nerve, ball: usize, [a, b]: [Wall; 2]) -> Option<Chain> {
    let Ball { center, radius } = nerve.balls[ball]?;
    let distance = a.clearance(center).max(0.0).hypot(b.clearance(center).max(0.0));
    let rim = [(a.edge_from(ball, nerve), 1), (b.edge_from(ball, nerve), -1)];
    is_overlap(distance - radius, radius).then(|| Chain::new(ball, rim, spanned(a.step(2), b.step(1))))
}
