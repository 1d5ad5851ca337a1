//! A case as the runs of checkpoint formats 1 and 2 took it, so that those go on as they began.
//!
//! They shrank all spheres of a packing by one factor, and left out the spheres that lie inside others.

use peristokes_runtime::Shape;

use super::Case;
use crate::error::Result;
use crate::located::{buried_spheres, remove_marked};

/// How the spheres of one packing were shrunk to remove overlaps.
#[derive(Clone, Debug)]
pub struct Shrunk {
    /// The first one's place among the bodies.
    pub first: usize,
    /// Empty if none was.
    pub factors: Vec<f64>,
}

impl Case {
    pub(crate) fn before_format_3(mut self) -> Result<Self> {
        let Some(source) = &mut self.source else { return Ok(self) };
        for Shrunk { first, factors } in &self.shrunk {
            let common = factors.iter().copied().fold(1.0, f64::min);
            for (body, factor) in self.problem.bodies[*first..].iter_mut().zip(factors) {
                if let Shape::Sphere { radius } = &mut body.shape {
                    *radius *= common / factor;
                }
            }
        }
        let is_buried = buried_spheres(&self.problem, &source.origins)?;
        remove_marked(&mut self.problem.bodies, &is_buried);
        source.origins.bodies = source.origins.bodies.without_marked(&is_buried);
        Ok(self)
    }
}
