//! Shapes as users give them.

/// The form and size of a body.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A sphere.
    Sphere {
        /// Its radius.
        radius: f64,
    },
    /// An ellipse turned about the body's axis.
    Spheroid {
        /// The half-length along the axis.
        polar_radius: f64,
        /// The radius across the axis.
        equatorial_radius: f64,
    },
    /// A ring around the body's axis.
    Torus {
        /// From the axis to the middle of the ring.
        major_radius: f64,
        /// The radius of the ring's cross-section.
        minor_radius: f64,
    },
    /// A tube about a closed curve.
    Tube {
        /// Rows `[x, y, z, radius]`, equally spaced in a parameter and interpolated trigonometrically.
        /// Positions are relative to the body's centre, with z along its axis.
        centerline: Vec<[f64; 4]>,
    },
}

/// A pipe's radius along one period L.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PipeRadius {
    /// r(x) = `mean` + Σₖ `cos[k − 1]` cos(2πkx/L) + `sin[k − 1]` sin(2πkx/L).
    Series {
        /// The mean radius.
        mean: f64,
        /// The amplitudes of the cosines.
        cos: Vec<f64>,
        /// The amplitudes of the sines.
        sin: Vec<f64>,
    },
    /// Points `[x, r]`, in any order and at any spacing, joined by a smooth periodic curve.
    Profile(Vec<[f64; 2]>),
}
