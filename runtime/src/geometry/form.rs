//! A shape without a size or a place. It answers all that is asked about a body's geometry.

use std::f64::consts::{PI, TAU};

use super::tube::Tube;
use super::{Curve, Ring};
use crate::vector::*;

/// In its own coordinates, within the unit ball.
#[derive(Debug)]
pub enum Form {
    Sphere,
    Spheroid { polar: f64, equatorial: f64 },
    Torus { major: f64, minor: f64 },
    Tube(Tube),
}

impl Form {
    /// The smallest radius of a cross-section.
    pub fn thickness(&self) -> f64 {
        match self {
            Self::Sphere => 1.0,
            Self::Spheroid { polar, equatorial } => polar.min(*equatorial),
            Self::Torus { minor, .. } => *minor,
            Self::Tube(tube) => tube.samples.iter().map(|ring| ring.radius).fold(1.0, f64::min),
        }
    }

    pub fn volume(&self) -> f64 {
        match self {
            Self::Sphere => 4.0 / 3.0 * PI,
            Self::Spheroid { polar, equatorial } => 4.0 / 3.0 * PI * polar * equatorial * equatorial,
            Self::Torus { major, minor } => TAU * major * PI * minor * minor,
            Self::Tube(tube) => tube.volume(),
        }
    }

    /// A point deep inside.
    pub fn inner_point(&self) -> Vec3 {
        match self {
            Self::Sphere | Self::Spheroid { .. } => ZERO,
            Self::Torus { major, .. } => [*major, 0.0, 0.0],
            Self::Tube(tube) => tube.ring(0.0).center,
        }
    }

    /// Where its z axis leaves it, if it has poles for a squirmer's slip to run between.
    pub fn polar_radius(&self) -> Option<f64> {
        match self {
            Self::Sphere => Some(1.0),
            Self::Spheroid { polar, .. } => Some(*polar),
            Self::Torus { .. } | Self::Tube(_) => None,
        }
    }

    /// The rows of a mesh with so many `columns` around each ring.
    pub fn rows_of_mesh(&self, columns: usize) -> usize {
        match self {
            Self::Sphere | Self::Spheroid { .. } => columns * 2 / 3,
            Self::Torus { .. } => columns / 2,
            Self::Tube(tube) => tube.samples.len().min(8 * columns),
        }
    }

    /// The rows and columns of the points from which a search over its surface starts.
    pub fn search_grid(&self) -> (usize, usize) {
        match self {
            Self::Sphere | Self::Spheroid { .. } | Self::Torus { .. } => (24, 32),
            Self::Tube(tube) => (tube.samples.len().min(512), 8),
        }
    }

    /// Whether it may overlap a wall, or another that may, where both have one velocity.
    pub fn may_overlap(&self) -> bool {
        matches!(self, Self::Sphere)
    }

    /// Whether the flow is known exactly in a gap to a plane, or to another for which this holds.
    pub fn has_exact_gaps(&self) -> bool {
        matches!(self, Self::Sphere)
    }

    /// The distance to the surface, to first order. It is negative inside.
    pub fn clearance(&self, point: Vec3) -> f64 {
        let (across, along) = (point[0].hypot(point[1]), point[2]);
        match self {
            Self::Sphere => norm(point) - 1.0,
            Self::Spheroid { polar, equatorial } => {
                let level = (across / equatorial).hypot(along / polar);
                let gradient = (across / equatorial.powi(2)).hypot(along / polar.powi(2));
                if level > 0.0 { (level - 1.0) * level / gradient } else { -self.thickness() }
            }
            Self::Torus { major, minor } => (across - major).hypot(along) - minor,
            Self::Tube(tube) => tube.clearance(point),
        }
    }
}

impl Curve for Form {
    fn ring(&self, s: f64) -> Ring {
        match *self {
            Self::Sphere => Self::Spheroid { polar: 1.0, equatorial: 1.0 }.ring(s),
            Self::Spheroid { polar, equatorial } => {
                let (sin, cos) = (PI * s).sin_cos();
                let measure = PI * equatorial * sin * (polar * equatorial).sqrt() / polar.min(equatorial);
                Ring::around_z([-polar * cos, PI * polar * sin], [equatorial * sin, PI * equatorial * cos], measure)
            }
            Self::Torus { major, minor } => {
                let (sin, cos) = (TAU * s).sin_cos();
                let radius = major + minor * sin;
                Ring::around_z([-minor * cos, TAU * minor * sin], [radius, TAU * minor * cos], TAU * radius)
            }
            Self::Tube(ref tube) => tube.ring(s),
        }
    }
}
