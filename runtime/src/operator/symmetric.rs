//! What conjugate gradients need of the operator among Galerkin single layers, where it is symmetric.

use std::ops::Range;

use super::application::Operator;
use super::closure::Part;
use crate::surface::Surface;
use crate::surface::sphere::{DegreeWeights, Sphere, harmonic_count};
use crate::vector::*;

/// The entries of a sphere that hold its rigid motions.
fn first_degree(entries: &Range<usize>) -> Range<usize> {
    entries.start..entries.end.min(entries.start + harmonic_count(1))
}

impl Operator<'_> {
    /// All surfaces that have unknowns. Spheres are the one kind that is such a layer.
    pub(super) fn layers(&self) -> impl Iterator<Item = &Sphere> {
        self.surfaces.iter().filter_map(|surface| surface.as_sphere())
    }

    /// Takes the rigid motions that would change a given load out of `velocities`, and adds them to `motions`.
    pub fn split_off_motions(&self, velocities: &mut [Vec3], mut motions: Option<&mut [Vec3]>) {
        let mut responses = Vec::with_capacity(self.surfaces.len());
        for (surface, entries) in self.surfaces.iter().zip(&self.ranges) {
            responses.push(surface.respond(&velocities[first_degree(entries)]));
        }
        let state = self.closure.close(responses, Part::Linear);
        for ((sphere, entries), response) in self.layers().zip(&self.ranges).zip(state.responses) {
            for (entry, kept) in first_degree(entries).zip(sphere.trace(&response.density)) {
                if let Some(motions) = &mut motions {
                    motions[entry] = add(motions[entry], sub(velocities[entry], kept));
                }
                velocities[entry] = kept;
            }
        }
    }

    /// Each entry of a trace over that of its density.
    pub fn own_mobilities(&self) -> Vec<f64> {
        let of_spheres = self.layers().flat_map(|sphere| sphere.trace(&vec![[1.0; 3]; sphere.entries()]));
        of_spheres.flatten().chain(self.mobilities_of_seams()).collect()
    }

    fn mobilities_of_seams(&self) -> impl Iterator<Item = f64> {
        self.seams.iter().flat_map(|seams| std::iter::repeat_n(seams.mobility, 3 * seams.entries()))
    }

    /// The spheres' `weights` for each entry of a trace. This is the preconditioner's fine level.
    pub fn weights_of_entries(&self, weights: DegreeWeights) -> Vec<f64> {
        let of_spheres = self.layers().flat_map(|sphere| sphere.weights_of_harmonics(weights));
        of_spheres.flatten().chain(self.mobilities_of_seams().map(|_| 1.0)).collect()
    }
}
