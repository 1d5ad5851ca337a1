//! What a user should know about the overlaps that a problem may have.

use peristokes_runtime::{Body, Gap, Obstacle, Problem, Shape};

use super::origins::Origins;
use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::place::share;

/// In radii. Overlaps of 5% converge like contacts, and those of 20% slowly.
const SLOW_DEPTH: f64 = 0.1;

/// An overlap this small is none to the solver.
pub const TOUCHING: f64 = 1e-10;

/// The other sphere of a gap, which for an own image is the same one.
pub fn partner(gap: &Gap) -> usize {
    if let Obstacle::Body(other) = gap.other { other } else { gap.body }
}

/// Whether the smaller sphere of a gap lies wholly inside the other.
pub fn is_nested(gap: &Gap) -> bool {
    partner(gap) != gap.body && gap.width <= -(2.0 - TOUCHING) * gap.radius
}

/// Of a sphere, which may be given as a spheroid.
pub fn radius(body: &Body) -> Option<f64> {
    match body.shape {
        Shape::Sphere { radius } | Shape::Spheroid { polar_radius: radius, .. } => Some(radius),
        _ => None,
    }
}

/// The overlaps among spheres that move as one.
pub fn allowed(problem: &Problem, origins: &Origins) -> Result<Vec<Gap>> {
    let gaps = problem.gaps(0.0).map_err(|error| Error::Invalid(origins.explain(&error)))?;
    Ok(gaps.into_iter().filter(|gap| gap.is_rigid && gap.is_overlap()).collect())
}

pub fn notice_of_deep(overlaps: &[Gap], origins: &Origins) -> Option<Notice> {
    let depth = |gap: &Gap| -gap.width / gap.radius;
    let deep: Vec<&Gap> = overlaps.iter().filter(|gap| depth(gap) > SLOW_DEPTH * (1.0 + 1e-6)).collect();
    let deepest = deep.iter().max_by(|a, b| depth(a).total_cmp(&depth(b)))?;
    Some(Notice::new(format!(
        "overlaps above {:.0}% of a radius slow convergence; the deepest of {} is {}, between {}",
        100.0 * SLOW_DEPTH,
        deep.len(),
        share(depth(deepest)),
        origins.sides(deepest.body, deepest.other)
    )))
}

/// Whether each body lies wholly inside another. Of two spheres that coincide, the later one does.
pub fn are_buried(problem: &Problem, overlaps: &[Gap]) -> Vec<bool> {
    let radius = |index: usize| radius(&problem.bodies[index]);
    let mut is_buried = vec![false; problem.bodies.len()];
    for gap in overlaps.iter().filter(|gap| is_nested(gap)) {
        let inner = if radius(gap.body) < radius(partner(gap)) { gap.body } else { partner(gap) };
        is_buried[inner] = true;
    }
    is_buried
}

pub fn notice_of_buried(is_buried: &[bool], origins: &Origins) -> Option<Notice> {
    let mut buried = (0..is_buried.len()).filter(|&index| is_buried[index]);
    let first = origins.bodies.get(buried.next()?);
    Some(Notice::new(match buried.count() {
        0 => format!("{first}: this sphere lies wholly inside another, so it has no load"),
        more => format!("{first}: this and {more} more spheres lie wholly inside others, so they have no load"),
    }))
}

pub fn remove_marked<T>(list: &mut Vec<T>, is_marked: &[bool]) {
    let mut marks = is_marked.iter();
    list.retain(|_| marks.next() == Some(&false));
}
