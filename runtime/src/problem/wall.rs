//! Walls that confine the fluid.

/// A wall at rest, to which the fluid sticks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wall {
    /// A pipe around the x axis, for periodicity `x`.
    Pipe(PipeRadius),
    /// The planes z = 0 and z = `height`, for periodicity `xy`.
    Slab {
        /// The distance between them.
        height: f64,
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

impl Wall {
    /// A pipe of constant radius.
    pub fn straight_pipe(radius: f64) -> Self {
        Self::Pipe(PipeRadius::Series { mean: radius, cos: Vec::new(), sin: Vec::new() })
    }
}
