//! What a user should know about the overlaps that a case may have.

use peristokes_runtime::{Body, Gap, Shape};

use super::Case;
use crate::failure::Result;
use crate::input::packing::{is_nested, partner};
use crate::input::share;
use crate::output::log;

/// In radii. Overlaps of 5% converge like contacts, and those of 20% slowly.
const SLOW_DEPTH: f64 = 0.1;

impl Case {
    /// Drops the spheres that lie inside others, and tells of deep overlaps. Refusing any is left to the plan.
    pub(super) fn review_overlaps(&mut self) -> Result<()> {
        let mut overlaps = self.allowed_overlaps()?;
        if overlaps.iter().any(is_nested) {
            self.drop_nested(&overlaps);
            overlaps = self.allowed_overlaps()?;
        }
        self.has_overlaps = !overlaps.is_empty();
        let depth = |gap: &Gap| -gap.width / gap.radius;
        let deep: Vec<&Gap> = overlaps.iter().filter(|gap| depth(gap) > SLOW_DEPTH * (1.0 + 1e-6)).collect();
        if let Some(deepest) = deep.iter().max_by(|a, b| depth(a).total_cmp(&depth(b))) {
            log::notice(format_args!(
                "overlaps above {:.0}% of a radius slow convergence; the deepest of {} is {}, between {}",
                100.0 * SLOW_DEPTH,
                deep.len(),
                share(depth(deepest)),
                self.sides(deepest)
            ));
        }
        Ok(())
    }

    /// For a command that gives each body's load.
    pub fn notice_shared_loads(&self) {
        if self.has_overlaps {
            log::notice(
                "spheres that overlap each other or a wall form a group, and only each group's total load is defined",
            );
        }
    }

    fn allowed_overlaps(&self) -> Result<Vec<Gap>> {
        let gaps = self.problem.gaps(0.0).map_err(|error| self.explain(error))?;
        Ok(gaps.into_iter().filter(|gap| gap.is_rigid && gap.is_overlap()).collect())
    }

    /// Of two that coincide, the later one goes.
    fn drop_nested(&mut self, overlaps: &[Gap]) {
        let radius = |index: usize| radius(&self.problem.bodies[index]);
        let mut is_dropped = vec![false; self.bodies.len()];
        for gap in overlaps.iter().filter(|gap| is_nested(gap)) {
            is_dropped[if radius(gap.body) < radius(partner(gap)) { gap.body } else { partner(gap) }] = true;
        }
        let dropped: Vec<usize> = (0..is_dropped.len()).filter(|&index| is_dropped[index]).collect();
        let which = match dropped.len() {
            1 => "a sphere that lies wholly inside another".to_owned(),
            count => format!("this and {} more spheres that lie wholly inside others", count - 1),
        };
        log::notice(format_args!("{}: dropping {which}; later bodies are renumbered", self.bodies[dropped[0]]));
        let bodies = self.problem.bodies.drain(..).zip(self.bodies.drain(..));
        let kept = bodies.zip(is_dropped).filter_map(|(body, is_dropped)| (!is_dropped).then_some(body));
        (self.problem.bodies, self.bodies) = kept.unzip();
    }
}

/// Of a sphere, which may be given as a spheroid.
fn radius(body: &Body) -> Option<f64> {
    match body.shape {
        Shape::Sphere { radius } | Shape::Spheroid { polar_radius: radius, .. } => Some(radius),
        _ => None,
    }
}
