//! Targets that lie very far from all sources.
//!
//! One tree cannot hold lengths of all sizes: its boxes are at least 1e-13 of the root, and the pair loop takes points within
//! 1e-18 of the root for the same one. So in free space such targets get a tree of their own, which may hand on further ones.

use std::collections::HashMap;

use super::Fmm;
use super::frame::bounds_of_all_ranks;
use crate::Error;
use crate::comm::Comm;
use crate::vector::*;

/// A tree's targets lie within this many times the extent of the sources, or the distance of the nearest target.
const WIDEST_RANGE: f64 = (1 << 24) as f64;

/// Of the root. Points that are closer than this may pass for one.
const RESOLUTION: f64 = 4e-18;

pub struct Distant<'a> {
    /// Among the targets that this rank gave.
    pub indices: Vec<usize>,
    pub fmm: Fmm<'a>,
}

impl Distant<'_> {
    /// Puts the `own` values of these targets among those of `all`, unless there are none.
    pub fn write<T: Copy>(&self, own: &[T], all: &mut [T]) {
        self.indices.iter().zip(own).for_each(|(&index, &value)| all[index] = value);
    }
}

/// Whether each of this rank's targets is distant.
pub fn are_distant([sources, targets]: [&[Vec3]; 2], comm: Comm) -> Vec<bool> {
    let [low, high] = bounds_of_all_ranks(sources, &[], comm);
    let distances: Vec<f64> = targets.iter().map(|&target| largest(sub(target, low))).collect();
    let nearest = distances.iter().copied().filter(|&distance| distance > 0.0).fold(f64::INFINITY, f64::min);
    let nearest = comm.each([nearest]).into_iter().fold(f64::INFINITY, |least, [own]| least.min(own));
    let reach = WIDEST_RANGE * largest(sub(high, low)).max(nearest);
    distances.into_iter().map(|distance| distance > reach).collect()
}

impl Fmm<'_> {
    /// Refuses sources that lie so far apart that the root cannot tell one of them from a target beside it.
    pub(super) fn check_resolution(&self) -> Result<(), Error> {
        let place = |point: Vec3| point.map(|x| ((x / RESOLUTION).round() + 0.0).to_bits());
        // Only coordinates near zero have digits that fine.
        let may_differ = |point: &&Vec3| point.iter().any(|x| x.abs() < RESOLUTION / f64::EPSILON);
        let sources: HashMap<_, Vec3> =
            self.sources.positions.iter().filter(may_differ).map(|&source| (place(source), source)).collect();
        let to_source = |&target: &Vec3| Some(largest(sub(*sources.get(&place(target))?, target)));
        let distance = self.comm.largest(largest(self.targets.iter().filter(may_differ).filter_map(to_source)));
        if distance > self.frame.coincidence {
            let [spread, limit] = [self.frame.unit, distance / RESOLUTION].map(|length| length / self.frame.zoom);
            return Err(Error::TooSpreadOut { spread, limit });
        }
        Ok(())
    }
}
