//! The preconditioner's level for the narrow gaps at a wall that have no neck: it raises the slow modes of the tangent plane.

use std::ops::Range;

use rayon::prelude::*;

use crate::geometry::Placement;
use crate::operator::share::Share;
use crate::surface::Surfaces;
use crate::surface::sphere::neck::{SlowModes, Turn};
use crate::vector::{Vec3, ZERO, add_to};

pub struct WallBoost(Vec<Gap>);

struct Gap {
    surface: usize,
    modes: SlowModes,
    /// From axes along the wall's normal to the scene's.
    turn: Turn,
}

impl WallBoost {
    pub fn new(share: &Share, surfaces: &Surfaces) -> Self {
        let gap = |(surface, &body): (usize, &usize)| {
            let (ball, contact) = (surfaces[surface].as_sphere()?.ball, share.scene.gap_without_neck(body)?);
            let modes = SlowModes::at_wall(ball.radius, ball.degree, ball.radius + contact.width.max(0.0));
            let axes = Placement::along(ZERO, contact.normal, 1.0).axes;
            Some(Gap { surface, turn: Turn::new(axes, [modes.highest_order(), ball.degree], ball.degree), modes })
        };
        Self(share.indices().par_iter().enumerate().filter_map(gap).collect())
    }

    /// Of a column of `traces`, in which each surface has these `entries`.
    pub fn apply(&self, entries: &[Range<usize>], traces: &mut [Vec3]) {
        let correction = |Gap { surface, modes, turn }: &Gap| {
            let trace = &traces[entries[*surface].clone()];
            let (works, mut field) =
                (modes.works(0, &turn.back(trace, modes.highest_order())), vec![ZERO; trace.len()]);
            turn.add(&modes.correction(0, &works), &mut field);
            (*surface, field)
        };
        for (surface, field) in self.0.par_iter().map(correction).collect::<Vec<_>>() {
            add_to(&mut traces[entries[surface].clone()], &field);
        }
    }
}
