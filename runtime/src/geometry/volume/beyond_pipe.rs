//! The volume that a pipe's wall cuts off a sphere: exact areas of slices, integrated along the axis.

use peristokes_kernels::internal::gauss_legendre;

use super::polyhedron::{Face, HalfSpace, Polyhedron, radical_height};
use crate::geometry::{Pipe, Solid};
use crate::vector::*;

/// The error allowed on each panel, in radii cubed. It leaves a porosity good to about 1e-8.
const PANEL_TOLERANCE: f64 = 1e-9;

const PANEL_POINTS: usize = 6;

/// Across a sphere, and for each wave of the wall. A bulge that slips between their points holds under 1e-7 radii
/// cubed.
const FIRST_PANELS: usize = 8;

/// A bounded area cannot miss the tolerance on a panel that has been halved this often.
const MOST_HALVINGS: usize = 32;

/// In radii. Circles whose centres are closer are concentric to the tolerance, and have no clear common chord.
const CONCENTRIC: f64 = 1e-10;

/// The volume outside the pipe of the part of `sphere` in `part`. Both are in radii, from the sphere's centre.
pub fn volume(sphere: &Solid, part: &Polyhedron, pipe: &Pipe) -> f64 {
    let ([along, y, z], size) = (sphere.origin, sphere.size);
    let area = |x: f64| {
        let ball = Disc { center: [x, 0.0, 0.0], radius: (1.0 - x * x).max(0.0).sqrt() };
        let bore = Disc { center: [x, -y / size, -z / size], radius: pipe.radius_at(along + size * x) / size };
        if bore.holds(ball) {
            return 0.0;
        }
        let slice = part.section(HalfSpace { normal: basis(0), height: x });
        ball.area_in(&slice) - area_in_both(slice, ball, bore)
    };
    let (rule, breaks) = (gauss_legendre(PANEL_POINTS), panel_breaks(part, 2.0 * size * pipe.waves() as f64));
    let on_panel = |[low, high]: [f64; 2]| {
        let (middle, half) = ((low + high) / 2.0, (high - low) / 2.0);
        rule.iter().map(|(node, weight)| half * weight * area(middle + half * node)).sum()
    };
    let panels = breaks.windows(2).map(|ends| [ends[0], ends[1]]);
    panels.map(|panel| refined(&on_panel, panel, on_panel(panel), MOST_HALVINGS)).sum()
}

/// Even steps, and the corners in between: the area jumps at a face that lies across the axis.
fn panel_breaks(part: &Polyhedron, waves: f64) -> Vec<f64> {
    let count = FIRST_PANELS * (1 + waves as usize);
    let even = (0..=count).map(|step| 2.0 * step as f64 / count as f64 - 1.0);
    let mut breaks: Vec<f64> = even.chain(part.corners().map(|corner| corner[0].clamp(-1.0, 1.0))).collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    breaks
}

/// Halves a panel until its halves agree with its `whole` integral.
fn refined(on_panel: &impl Fn([f64; 2]) -> f64, [low, high]: [f64; 2], whole: f64, halvings: usize) -> f64 {
    let middle = (low + high) / 2.0;
    let halves = [[low, middle], [middle, high]];
    let parts = halves.map(on_panel);
    if halvings == 0 || (parts[0] + parts[1] - whole).abs() <= PANEL_TOLERANCE {
        return parts[0] + parts[1];
    }
    refined(on_panel, halves[0], parts[0], halvings - 1) + refined(on_panel, halves[1], parts[1], halvings - 1)
}

#[derive(Clone, Copy)]
struct Disc {
    center: Vec3,
    radius: f64,
}

impl Disc {
    fn holds(self, other: Self) -> bool {
        norm(sub(other.center, self.center)) + other.radius <= self.radius + CONCENTRIC
    }

    fn area_in(self, face: &Face) -> f64 {
        face.area_in_disc(self.center, self.radius)
    }
}

/// On each side of the circles' common chord, one of the discs lies inside the other. `bore` does not hold `ball`.
fn area_in_both(mut slice: Face, ball: Disc, bore: Disc) -> f64 {
    if ball.holds(bore) {
        return bore.area_in(&slice);
    }
    let apart = sub(bore.center, ball.center);
    let distance = norm(apart);
    let normal = scale(1.0 / distance, apart);
    let to_chord = radical_height(ball.radius, bore.radius, distance);
    let away_from_bore = HalfSpace { normal, height: dot(normal, ball.center) + to_chord };
    let mut towards_bore = slice.clone();
    slice.cut(away_from_bore);
    towards_bore.cut(away_from_bore.opposite());
    bore.area_in(&slice) + ball.area_in(&towards_bore)
}
