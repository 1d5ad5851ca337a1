//! The pressure between two close spheres: a patch on each of them, which resists their surfaces' approach there.

use rayon::prelude::*;

use super::{Amplitudes, Fit};
use crate::comm::Comm;
use crate::geometry::Contact;
use crate::operator::share::Share;
use crate::simd::{add_multiple, inner_product, vectorized};
use crate::surface::sphere::NormalHarmonics;
use crate::vector::scale;

/// In a pair's radius: the deviation of a patch's Gaussian, and the width of a gap that resists e times less than a closed one.
/// They are fitted with the jammed [`Fit`].
const PATCH: f64 = 0.27;
const FADING: f64 = 0.5;

/// In radii. Wider gaps save no step.
const WIDEST: f64 = 0.7;

pub struct Gaps<'a> {
    comm: Comm<'a>,
    /// Of all ranks' gaps.
    count: usize,
    /// For each of this rank's spheres.
    patches: Vec<Vec<Patch>>,
}

struct Patch {
    gap: usize,
    /// Those of a unit force, times the root of the gap's resistance.
    amplitudes: Vec<f64>,
}

impl<'a> Gaps<'a> {
    pub fn new(share: &Share<'a>, harmonics: &NormalHarmonics, fit: &Fit) -> Self {
        let contacts = share.scene.contacts(|radius| WIDEST * radius);
        let mut ends = vec![Vec::new(); share.indices().len()];
        for (gap, contact) in contacts.iter().enumerate() {
            for (side, body) in contact.bodies().enumerate() {
                share.surface_of(body).inspect(|&surface| ends[surface].push((gap, side)));
            }
        }
        let patch = |(gap, side)| Patch { gap, amplitudes: amplitudes(share, &contacts[gap], side, harmonics, fit) };
        let patches = ends.into_par_iter().map(|ends| ends.into_iter().map(patch).collect()).collect();
        Self { comm: share.comm, count: contacts.len(), patches }
    }

    pub fn add_pressures(&self, velocities: &Amplitudes, pressures: &mut Amplitudes) {
        let mut approaches = vec![0.0; self.count];
        vectorized(
            #[inline(always)]
            || {
                for (velocity, patches) in velocities.iter().zip(&self.patches) {
                    for Patch { gap, amplitudes } in patches {
                        approaches[*gap] += inner_product(&amplitudes[..velocity.len()], velocity);
                    }
                }
            },
        );
        self.comm.sum(&mut approaches);
        pressures.par_iter_mut().zip(&self.patches).for_each(|(pressure, patches)| {
            patches.iter().for_each(|patch| add_multiple(pressure, approaches[patch.gap], &patch.amplitudes));
        });
    }
}

/// Those of the patch on one `side` of a contact. Both cover the same area.
fn amplitudes(share: &Share, contact: &Contact, side: usize, harmonics: &NormalHarmonics, fit: &Fit) -> Vec<f64> {
    let radii: Vec<f64> = contact.bodies().map(|body| share.scene.bodies[body].solid.size).collect();
    let radius = 2.0 / (1.0 / radii[0] + 1.0 / radii[1]);
    let resistance = fit.resistance_of_gap * radius * (-contact.width.max(0.0) / (FADING * radius)).exp();
    let (angle, towards_gap) = (PATCH * radius / radii[side], scale([-1.0, 1.0][side], contact.normal));
    harmonics.at(towards_gap, |l| resistance.sqrt() * (-angle * angle * (l * (l + 1)) as f64 / 2.0).exp())
}
