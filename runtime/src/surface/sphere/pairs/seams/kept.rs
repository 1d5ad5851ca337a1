//! Carries the seams' currents from one pass to the next, which may have other degrees and other ranks.

use std::borrow::Cow;

use super::Seams;
use super::member::End;
use crate::surface::sphere::harmonics::{V, W, X, norms, slots};
use crate::vector::*;

/// Axes that differ by less than this share are those of one seam, which may have moved.
const SAME_AXIS: f64 = 1e-6;

impl Seams<'_> {
    /// For each of this rank's surfaces, a record of its currents in this part of a column of `traces`. Each end of a seam has its axis,
    /// then its side and its number of entries, and then those: the amplitudes of the current itself.
    pub fn records(&self, traces: &[Vec3]) -> Vec<Vec<Vec3>> {
        let mut records = vec![Vec::new(); self.surfaces.len()];
        for (((surface, _), member), place) in self.spheres().zip(&self.members).zip(&self.places) {
            for end in &member.ends {
                let own = &traces.as_flattened()[place.clone()][end.amplitudes.clone()];
                let mut amplitudes: Vec<f64> =
                    own.iter().zip(self.scales(end)).map(|(own, scale)| own / scale).collect();
                amplitudes.resize(own.len().next_multiple_of(3), 0.0);
                records[surface].extend([end.axis, [end.side as f64, (amplitudes.len() / 3) as f64, 0.0]]);
                records[surface].extend(amplitudes.as_chunks::<3>().0);
            }
        }
        records
    }

    /// Returns its part of a column, from the surfaces' `records`. The spheres' `traces` get the jumps that go with those currents, in
    /// the degrees above the one that each had `before`.
    pub fn resume(
        &self,
        records: &[Cow<[Vec3]>],
        before: impl Fn(usize) -> usize,
        traces: &mut [Vec<Vec3>],
    ) -> Vec<Vec3> {
        let mut entries = vec![ZERO; self.entries()];
        for (((surface, _), member), place) in self.spheres().zip(&self.members).zip(&self.places) {
            for end in &member.ends {
                let own = &mut entries.as_flattened_mut()[place.clone()][end.amplitudes.clone()];
                let scaled = amplitudes_in(&records[surface], end).iter().zip(self.scales(end));
                own.iter_mut().zip(scaled).for_each(|(own, (amplitude, scale))| *own = amplitude * scale);
            }
        }
        for ((surface, sphere), current) in self.spheres().zip(&self.currents::<1>(&[&entries])[0]) {
            let jumps = cancelling_density(current, before(surface), sphere.ball.radius);
            add_to(&mut traces[surface], &sphere.trace(&jumps));
        }
        entries
    }

    /// For each amplitude of an end, its entry of a trace over its value.
    fn scales(&self, end: &End) -> impl Iterator<Item = f64> {
        end.sizes().iter().flat_map(|size| [size * self.mobility.sqrt(); 2]).skip(1)
    }
}

/// None if the seam had no current.
fn amplitudes_in<'r>(mut record: &'r [Vec3], end: &End) -> &'r [f64] {
    while let [axis, [side, entries, _], rest @ ..] = record {
        let (amplitudes, others) = rest.split_at(*entries as usize);
        if *side as usize == end.side && norm(sub(*axis, end.axis)) < SAME_AXIS * norm(end.axis) {
            return amplitudes.as_flattened();
        }
        record = others;
    }
    &[]
}

/// The normal density whose curl cancels a `current`'s kind N above some degree, on a sphere of this `radius`.
fn cancelling_density(current: &[Vec3], above: usize, radius: f64) -> Vec<Vec3> {
    let mut density = vec![ZERO; current.len()];
    for degree in above + 1..current.len().isqrt() {
        let (norms, odd) = (norms(degree), 2.0 * degree as f64 + 1.0);
        let inwards = scale(radius / (odd * norms[X]), [norms[V], -norms[W], 0.0]);
        slots(degree).for_each(|slot| density[slot] = scale(current[slot][V], inwards));
    }
    density
}
