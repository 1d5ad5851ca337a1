//! How densely the bodies lie, which tells before any solve how strongly their flows cancel.

use super::body::SceneBody;
use crate::geometry::{Cell, Confinement};
use crate::vector::{Vec3, bounds};

/// Overlaps count twice in a sum of volumes, and few packings leave less fluid than this.
const DENSEST: f64 = 0.85;

/// The share of their space that these bodies fill: of the cell or channel, or along an open axis, of their extent.
pub fn volume_fraction<'a>(
    cell: Cell,
    wall: Option<&Confinement>,
    bodies: impl Iterator<Item = &'a SceneBody> + Clone,
) -> f64 {
    let corners = |body: &SceneBody| [-1.0, 1.0].map(|side| body.center.map(|x| x + side * body.solid.size));
    let [low, high] = bounds(bodies.clone().flat_map(corners).collect::<Vec<Vec3>>().iter());
    let extent = |axis: usize| if cell.is_periodic(axis) { 1.0 } else { high[axis] - low[axis] };
    let space = wall.map_or_else(|| (0..3).map(extent).product(), |wall| wall.volume());
    let filled: f64 = bodies.map(|body| body.solid.volume()).sum();
    if filled > 0.0 { (filled / space).min(DENSEST) } else { 0.0 }
}

/// The drag on a sphere in a random array, over Stokes's at the same superficial velocity. This is the fit of van der
/// Hoef, Beetstra and Kuipers.
pub fn drag(fraction: f64) -> f64 {
    10.0 * fraction / (1.0 - fraction).powi(3) + (1.0 - fraction) * (1.0 + 1.5 * fraction.sqrt())
}

/// A lone sphere's speed of settling over that in a suspension, by Richardson and Zaki's fit.
pub fn hindrance(fraction: f64) -> f64 {
    (1.0 - fraction).powf(-4.65)
}
