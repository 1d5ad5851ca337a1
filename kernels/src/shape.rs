//! The shape of the FMM's boxes, which follows that of the cell.

use std::fmt;
use std::hash::{Hash, Hasher};

use crate::vector::{Vec3, add_scaled, combine, cross, dot, duals, largest, norm};

/// No cell needs boxes that are further from a cube than this, in [`BoxShape::quality`].
const LOWEST_QUALITY: f64 = 0.4;

/// The parallelepiped that every box of the FMM is a scaled copy of.
///
/// Its first edge is (1, 0, 0), and its second lies in the plane z = 0. It prints as the nine numbers of its edges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoxShape {
    edges: [Vec3; 3],
}

impl BoxShape {
    /// The shape for cubes, squares and lines, and for any cell that cubes can tile.
    pub const CUBE: Self = Self { edges: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] };

    /// The shape of a box with these edges, and the axes along which they lie as the shape's do.
    #[doc(hidden)]
    pub fn of(edges: [Vec3; 3]) -> (Self, [Vec3; 3]) {
        let unit = norm(edges[0]);
        let (mut axes, mut shape) = ([[0.0; 3]; 3], [[0.0; 3]; 3]);
        for (index, mut rest) in edges.into_iter().enumerate() {
            for earlier in 0..index {
                let along = dot(rest, axes[earlier]);
                rest = add_scaled(rest, -along, axes[earlier]);
                shape[index][earlier] = along / unit;
            }
            shape[index][index] = norm(rest) / unit;
            axes[index] = rest.map(|x| x / norm(rest));
        }
        (Self { edges: shape }, axes)
    }

    /// The edges, by rows.
    pub fn edges(self) -> [[f64; 3]; 3] {
        self.edges
    }

    /// The point with these multiples of the edges.
    #[doc(hidden)]
    pub fn place(&self, coordinates: Vec3) -> Vec3 {
        combine(self.edges, coordinates)
    }

    /// The normal of a face of the unit cube times its area, once the cube has this shape.
    #[doc(hidden)]
    pub fn area(&self, area: Vec3) -> Vec3 {
        let [a, b, c] = self.edges;
        combine([cross(b, c), cross(c, a), cross(a, b)], area)
    }

    #[doc(hidden)]
    pub fn volume(&self) -> f64 {
        (0..3).map(|axis| self.edges[axis][axis]).product()
    }

    /// How fast expansions converge with the order, as a share of a cube's rate.
    ///
    /// The gap between boxes that are well separated is their least height. It counts against the longest edge, which
    /// spaces the proxies, and against the longest diagonal, which is how far sources spread.
    #[doc(hidden)]
    pub fn quality(&self) -> f64 {
        let height = 1.0 / largest(duals(self.edges).map(norm));
        let corners = [[1.0, 1.0, 1.0], [1.0, 1.0, -1.0], [1.0, -1.0, 1.0], [-1.0, 1.0, 1.0]];
        let diagonal = largest(corners.map(|corner| norm(self.place(corner)))) / norm([1.0; 3]);
        height / (largest(self.edges.map(norm)) * diagonal).sqrt()
    }

    /// The largest difference between two shapes' numbers.
    #[doc(hidden)]
    pub fn distance(&self, other: &Self) -> f64 {
        crate::vector::largest_difference(&self.edges, &other.edges)
    }

    /// The shape that prints as `text`.
    pub(crate) fn read(text: &str) -> Option<Self> {
        let numbers: Vec<f64> = text.split(',').map(|number| number.parse().ok()).collect::<Option<_>>()?;
        let [1.0, 0.0, 0.0, bx, by, 0.0, cx, cy, cz] = numbers[..] else { return None };
        let shape = Self { edges: [[1.0, 0.0, 0.0], [bx, by, 0.0], [cx, cy, cz]] };
        (by > 0.0 && cz > 0.0 && shape.quality() >= LOWEST_QUALITY).then_some(shape)
    }

    pub(crate) fn rounded(self, decimals: i32) -> Self {
        let steps = 10f64.powi(decimals);
        Self { edges: self.edges.map(|edge| edge.map(|x| (x * steps).round() / steps + 0.0)) }
    }
}

/// Its numbers are finite.
impl Eq for BoxShape {}

impl Hash for BoxShape {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Adding zero takes the sign from a zero.
        self.edges.map(|edge| edge.map(|x| (x + 0.0).to_bits())).hash(state);
    }
}

impl fmt::Display for BoxShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.edges.as_flattened().iter().map(f64::to_string).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shape_forgets_size_and_orientation() {
        let (shape, axes) = BoxShape::of([[0.0, 2.0, 0.0], [0.0, 1.0, -2.2], [2.0, 0.0, 0.0]]);
        assert_eq!(shape.to_string(), "1,0,0,0.5,1.1,0,0,0,1");
        assert_eq!(axes, [[0.0, 1.0, 0.0], [0.0, 0.0, -1.0], [1.0, 0.0, 0.0]]);
        assert_eq!(shape.to_string().parse(), Ok(shape));
        assert_eq!(BoxShape::CUBE.quality(), 1.0);
    }

    #[test]
    fn text_that_is_no_shape_is_refused() {
        for text in
            ["", "1,1,1", "2,0,0,0,2,0,0,0,2", "1,0,0,0,9,0,0,0,1", "1,0,0,NaN,1,0,0,0,1", "1,0,0,0,inf,0,0,0,1"]
        {
            assert_eq!(BoxShape::read(text), None);
        }
    }
}
