//! The layer of fluid next to a surface in which its flow is not evaluated, but carried on from further out.

use crate::geometry::Boundary;
use crate::quadrature::Tolerance;

/// Closer to a surface than this, relative to its size, the double layer's rounding error
/// (1e-16/distance) would pass the error of interpolating linearly to the surface (distance²).
const THINNEST: f64 = 1e-5;

/// The flow of spheres and walls has no such error, and in a narrow gap it is far from linear over that skin.
const EXACT: f64 = 1e-11;

/// The thickness for derivatives over the distance between nodes, times the quadrature's e-foldings. Much closer, they would
/// see the seams between panels.
const FRACTION_OF_SPACING: f64 = 0.8;

/// What each level gains in the extrapolation of a resolved flow.
const FOLDINGS_PER_LEVEL: f64 = 3.0;

/// The flow in it is a polynomial along the normal, through so many levels above it.
#[derive(Clone, Copy)]
pub struct Skin {
    pub thickness: f64,
    pub levels: usize,
}

impl Skin {
    /// Relative to a body's size.
    pub const THICKEST: f64 = 0.01;

    /// Relative to the period, a point this close to a surface is on it but for rounding.
    pub const ROUNDING: f64 = 1e-12;

    /// Enough for velocities; and for derivatives too, unless the boundary has panels.
    pub fn thinnest(boundary: Boundary) -> Self {
        let size = boundary.thickness();
        let thickness = if boundary.has_series() { (EXACT * size).max(Self::ROUNDING) } else { THINNEST * size };
        Self { thickness, levels: 1 }
    }

    /// For derivatives, where the nodes are `spacing` apart on a surface of this `size`.
    pub fn of_panels(spacing: f64, size: f64, quadrature: Tolerance) -> Self {
        let levels = (quadrature.foldings() / FOLDINGS_PER_LEVEL) as usize;
        Self { thickness: (FRACTION_OF_SPACING * spacing / quadrature.foldings()).min(Self::THICKEST * size), levels }
    }

    /// They grow as squares, since evenly spaced ones would double the errors with each level.
    pub fn heights(self) -> impl Iterator<Item = f64> {
        (1..=self.levels).map(move |level| self.thickness * (level * level) as f64)
    }

    /// Each level's weight in the polynomial at a `height`.
    pub fn weights(self, height: f64) -> impl Iterator<Item = f64> {
        let others = move |own: f64| self.heights().filter(move |&other| other != own);
        self.heights().map(move |own| others(own).map(|other| (height - other) / (own - other)).product())
    }
}
