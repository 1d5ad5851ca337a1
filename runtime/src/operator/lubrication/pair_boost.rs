//! The preconditioner's level for the gaps between spheres that are too wide for a neck: it raises their slow modes.
//!
//! Many spheres have many such gaps, whose eigenvalues then lie too close together for the iteration to pick them off.

use std::ops::Range;

use rayon::prelude::*;

use crate::comm::Route;
use crate::geometry::{Contact, Placement};
use crate::operator::share::Share;
use crate::problem::{Goal, Scene};
use crate::ranges::consecutive;
use crate::simd::add_multiple;
use crate::surface::Surfaces;
use crate::surface::sphere::neck::{SlowModes, Turn};
use crate::vector::{Vec3, ZERO};

/// In radii. Wider gaps save hardly an iteration. A narrower one has more slow modes than are raised, and sets the pace for all.
const GAPS: Range<f64> = 0.01..0.5;

/// Lower degrees go with loose tolerances, whose few iterations do not repay the set-up.
const LOWEST_DEGREE: usize = 12;

/// The iteration picks off the slow modes of fewer by itself.
const FEWEST_GAPS: usize = 8;

pub struct PairBoost<'a> {
    /// Those with an end on this rank.
    gaps: Vec<Gap>,
    /// Each one's modes among those of all.
    modes: Vec<Range<usize>>,
    /// The modes of the gaps with an end on another rank, and the way to that rank's part of them.
    shared: Vec<usize>,
    route: Route<'a>,
}

struct Gap {
    /// Among those of all ranks.
    number: usize,
    modes: SlowModes,
    /// This rank's.
    ends: Vec<End>,
}

struct End {
    /// 0 or 1.
    side: usize,
    surface: usize,
    /// From axes along the line of centres to the scene's.
    turn: Turn,
}

impl<'a> PairBoost<'a> {
    /// `None` if no rank has such a gap.
    pub fn new(share: &Share<'a>, surfaces: &Surfaces) -> Option<Self> {
        if !is_wanted(&share.scene) {
            return None;
        }
        let bodies = surfaces[..share.indices().len()].iter();
        let degrees = share.gather(&Vec::from_iter(bodies.map(|own| own.as_sphere().map_or(0, |own| own.ball.degree))));
        let contacts = boosted_gaps(&share.scene, &degrees)?;
        let gap = |(number, contact): (usize, &Contact)| Gap::new(share, number, contact, &degrees);
        let gaps: Vec<Gap> = contacts.par_iter().enumerate().filter_map(gap).collect();

        let (homes, modes) = (share.homes(), consecutive(0, gaps.iter().map(|gap| gap.modes.count())));
        let (mut shared, mut keys) = (Vec::new(), Vec::new());
        for (gap, modes) in gaps.iter().zip(&modes) {
            for rank in
                contacts[gap.number].bodies().map(|body| homes[body].rank).filter(|&rank| rank != share.comm.rank())
            {
                shared.extend(modes.clone());
                keys.extend((0..modes.len()).map(|mode| (rank, [gap.number, mode])));
            }
        }
        let find = |[number, mode]: [usize; 2]| modes[gaps.partition_point(|gap| gap.number < number)].start + mode;
        let route = Route::by_key(share.comm, keys.into_iter(), find);
        Some(Self { gaps, modes, shared, route })
    }

    /// What to add to a column of `traces`, in which each surface has these `entries`.
    pub fn correction(&self, entries: &[Range<usize>], traces: &[Vec3]) -> Vec<Vec3> {
        let of_gap = |gap: &Gap| gap.works(entries, traces);
        let mut works: Vec<f64> = self.gaps.par_iter().flat_map_iter(of_gap).collect();
        for (&mode, part) in self.shared.iter().zip(self.route.pull(&works, 1)) {
            works[mode] += part;
        }
        let mut correction = vec![ZERO; traces.len()];
        for (gap, modes) in self.gaps.iter().zip(&self.modes) {
            for End { side, surface, turn } in &gap.ends {
                turn.add(
                    &gap.modes.correction(*side, &works[modes.clone()]),
                    &mut correction[entries[*surface].clone()],
                );
            }
        }
        correction
    }
}

/// A mean hardly feels the flow in a gap, and bodies that move would need new modes at every stage.
fn is_wanted(scene: &Scene) -> bool {
    matches!(scene.goal, Goal::Everything | Goal::Probes)
}

/// The gaps between bodies of these `degrees`, which are zero but for spheres.
pub fn boosted_gaps(scene: &Scene, degrees: &[usize]) -> Option<Vec<Contact>> {
    if !is_wanted(scene) || degrees.iter().all(|&degree| degree < LOWEST_DEGREE) {
        return None;
    }
    let mut contacts = scene.contacts(|radius| GAPS.end * radius);
    contacts.retain(|contact| contact.other_body().is_some());
    let are_all_wide = contacts.iter().all(|contact| contact.width >= GAPS.start * contact.radius);
    contacts.retain(|contact| contact.bodies().all(|body| degrees[body] >= LOWEST_DEGREE));
    (are_all_wide && contacts.len() >= FEWEST_GAPS).then_some(contacts)
}

impl Gap {
    /// `None` if this rank has neither end.
    fn new(share: &Share, number: usize, contact: &Contact, degrees: &[usize]) -> Option<Self> {
        contact.bodies().find_map(|body| share.surface_of(body))?;
        let bodies = [contact.body, contact.other_body()?];
        let radii = bodies.map(|body| share.scene.bodies[body].solid.size);
        let modes = SlowModes::across_gap(radii, bodies.map(|body| degrees[body]), contact.width);
        let axes = Placement::along(ZERO, contact.normal, 1.0).axes;
        let end = |side: usize| {
            let (surface, degree) = (share.surface_of(bodies[side])?, degrees[bodies[side]]);
            Some(End { side, surface, turn: Turn::new(axes, [modes.highest_order(), degree], degree) })
        };
        Some(Self { number, ends: (0..2).filter_map(end).collect(), modes })
    }

    /// Of each mode, on this rank's ends.
    fn works(&self, entries: &[Range<usize>], traces: &[Vec3]) -> Vec<f64> {
        let mut works = vec![0.0; self.modes.count()];
        for End { side, surface, turn } in &self.ends {
            let band = turn.back(&traces[entries[*surface].clone()], self.modes.highest_order());
            add_multiple(&mut works, 1.0, &self.modes.works(*side, &band));
        }
        works
    }
}
