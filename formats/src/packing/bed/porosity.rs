//! The porosity of a box, from the chords that spheres cut from parallel lines. Each overlap counts once.

use peristokes_kernels::internal::vector::{Vec3, add_scaled, basis, sub};

use super::region::Region;
use crate::packing::spheres::Sphere;

/// Lines in each direction across a grain. The porosity of 1000 jammed spheres is then good to about 1e-4.
const LINES_PER_GRAIN: f64 = 24.0;

/// In all. A region that would need more has so many spheres that their errors cancel.
const MOST_LINES: f64 = 1e6;

/// Shifts the lines from plane to plane, so that they cannot keep in step with a crystal.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// The nested boxes among which a region is chosen.
const CANDIDATES: u32 = 8;

/// Of the boxes within half a grain of `core`, the one whose porosity is nearest to their mean; and that porosity.
/// It then matters little how the faces cut a layer of spheres.
pub fn most_typical(core: Region, grain: f64, spheres: &[Sphere]) -> (Region, f64) {
    let margin = |step: u32| grain * ((f64::from(step) + 0.5) / f64::from(CANDIDATES) - 0.5);
    let boxes = (0..CANDIDATES).map(|step| core.widened(margin(step)));
    let candidates: Vec<(Region, f64)> = boxes.map(|region| (region, porosity(region, grain, spheres))).collect();
    let mean = candidates.iter().map(|(_, porosity)| porosity).sum::<f64>() / f64::from(CANDIDATES);
    let is_nearer = |a: f64, b: f64| (a - mean).abs() < (b - mean).abs();
    candidates.iter().fold(candidates[0], |best, &other| if is_nearer(other.1, best.1) { other } else { best })
}

fn porosity(region: Region, grain: f64, spheres: &[Sphere]) -> f64 {
    let sides = region.sides();
    let spacing = (grain / LINES_PER_GRAIN).max((sides[0] * sides[1] / MOST_LINES).sqrt());
    let [planes, lines] = [0, 1].map(|axis| (sides[axis] / spacing).ceil() as usize);
    let steps = [sides[0] / planes as f64, sides[1] / lines as f64];

    let mut balls = balls_from_corner(region, spheres);
    balls.sort_by(|a, b| (b.0[0] - b.1).total_cmp(&(a.0[0] - a.1)));
    let mut crossing = Vec::new();
    let mut solid = 0.0;
    for plane in 0..planes {
        let x = (plane as f64 + 0.5) * steps[0];
        while let Some(ball) = balls.pop_if(|(center, radius)| center[0] - *radius < x) {
            crossing.push(ball);
        }
        crossing.retain(|(center, radius)| center[0] + radius > x);
        let offset = (plane as f64 * GOLDEN).fract();
        let mut chords = vec![Vec::new(); lines];
        for (center, radius) in &crossing {
            let [first, end] = [-radius, *radius].map(|arm| ((center[1] + arm) / steps[1] - offset).ceil() as usize);
            for line in first..end.min(lines) {
                let y = (line as f64 + offset) * steps[1];
                let half = (radius * radius - (x - center[0]).powi(2) - (y - center[1]).powi(2)).sqrt();
                chords[line].extend((half > 0.0).then_some([center[2] - half, center[2] + half]));
            }
        }
        solid += chords.iter_mut().map(|chords| covered(chords, sides[2])).sum::<f64>();
    }
    1.0 - solid / (sides[2] * (planes * lines) as f64)
}

/// The centres from the region's lowest corner and the radii of all that reach into it, periodic images included.
fn balls_from_corner(region: Region, spheres: &[Sphere]) -> Vec<(Vec3, f64)> {
    let sides = region.sides();
    let mut balls: Vec<(Vec3, f64)> = spheres.iter().map(|it| (sub(it.center, region.corners[0]), it.radius)).collect();
    for axis in 0..3 {
        let shifts: &[f64] = if region.is_periodic[axis] { &[-1.0, 0.0, 1.0] } else { &[0.0] };
        let images = |&(center, radius): &(Vec3, f64)| {
            shifts.iter().map(move |shift| (add_scaled(center, shift * sides[axis], basis(axis)), radius))
        };
        let reaches_in = |(center, radius): &(Vec3, f64)| (-radius..sides[axis] + radius).contains(&center[axis]);
        balls = balls.iter().flat_map(images).filter(reaches_in).collect();
    }
    balls
}

/// The length that chords cover of a line from 0 to `length`.
fn covered(chords: &mut [[f64; 2]], length: f64) -> f64 {
    chords.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let (mut total, mut reached) = (0.0, 0.0_f64);
    for &[start, end] in &*chords {
        total += (end.min(length) - start.max(reached)).max(0.0);
        reached = reached.max(end);
    }
    total
}
