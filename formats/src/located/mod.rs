//! A problem, and where in the user's files each of its parts came from.

mod origins;
mod overlaps;
pub mod piles;

use peristokes_runtime::Problem;

use crate::error::Result;
use crate::notice::Notice;
pub use origins::Origins;
pub use overlaps::{TOUCHING, are_buried, is_nested, partner, radius, remove_marked};

#[derive(Clone, Debug)]
pub struct Located {
    pub problem: Problem,
    pub origins: Origins,
    /// Whether any spheres overlap, each other or a wall, as they may.
    pub has_overlaps: bool,
}

/// Whether each body lies wholly inside another.
pub fn buried_spheres(problem: &Problem, origins: &Origins) -> Result<Vec<bool>> {
    Ok(overlaps::are_buried(problem, &overlaps::allowed(problem, origins)?))
}

impl Located {
    /// Tells of spheres that lie inside others, and of deep overlaps. Refusing any is left to the plan.
    pub fn reviewed(problem: Problem, origins: Origins, notices: &mut Vec<Notice>) -> Result<Self> {
        if let Some(pile) = piles::piles(problem.cell, problem.bodies.iter().map(piles::core)).first() {
            return Err(piles::refusal(&origins.bodies.get(pile[0])));
        }
        let mut overlaps = overlaps::allowed(&problem, &origins)?;
        let is_buried = overlaps::are_buried(&problem, &overlaps);
        notices.extend(overlaps::notice_of_buried(&is_buried, &origins));
        overlaps.retain(|gap| !is_buried[gap.body] && !is_buried[partner(gap)]);
        notices.extend(overlaps::notice_of_deep(&overlaps, &origins));
        Ok(Self { problem, origins, has_overlaps: !overlaps.is_empty() })
    }
}
