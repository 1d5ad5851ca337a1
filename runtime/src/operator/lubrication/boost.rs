//! The preconditioner's level for narrow gaps: it raises each neck's slow modes.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::member::Member;
use super::necks::Necks;
use crate::comm::Route;
use crate::operator::share::Share;
use crate::ranges::consecutive;
use crate::vector::{Vec3, ZERO, add_to};

pub struct Boost<'a> {
    necks: Arc<Necks>,
    /// Each neck's modes among those of all.
    modes: Vec<Range<usize>>,
    /// The modes of the necks with an end on another rank, and the way to that rank's part of them.
    shared: Vec<usize>,
    route: Route<'a>,
}

impl<'a> Boost<'a> {
    /// `None` if no rank has a neck.
    pub fn new(share: &Share<'a>, necks: &Arc<Necks>) -> Option<Self> {
        if !necks.are_present {
            return None;
        }
        let (homes, modes) = (share.homes(), consecutive(0, necks.all.iter().map(|neck| neck.slow_modes.count())));
        let (mut shared, mut keys) = (Vec::new(), Vec::new());
        for ((neck, &number), modes) in necks.all.iter().zip(&necks.numbers).zip(&modes) {
            for rank in neck.ends.iter().map(|end| homes[end.body].rank).filter(|&rank| rank != share.comm.rank()) {
                shared.extend(modes.clone());
                keys.extend((0..modes.len()).map(|mode| (rank, [number, mode])));
            }
        }
        let find = |[number, mode]: [usize; 2]| modes[necks.numbers.partition_point(|&own| own < number)].start + mode;
        Some(Self { route: Route::by_key(share.comm, keys.into_iter(), find), necks: Arc::clone(necks), modes, shared })
    }

    /// Of a column of `traces`, in which each surface has these `entries`.
    pub fn apply(&self, entries: &[Range<usize>], traces: &mut [Vec3]) {
        let works = self.works(entries, traces);
        let correction = |member: &Member| {
            let mut field = vec![ZERO; entries[member.surface].len()];
            for (place, turn) in member.places.iter().zip(&member.turns) {
                let works = &works[self.modes[place.neck].clone()];
                turn.add(&self.necks.all[place.neck].slow_modes.correction(place.end, works), &mut field);
            }
            (member.surface, field)
        };
        for (surface, field) in self.necks.members.par_iter().map(correction).collect::<Vec<_>>() {
            add_to(&mut traces[entries[surface].clone()], &field);
        }
    }

    /// Of each mode, on both ends.
    fn works(&self, entries: &[Range<usize>], traces: &[Vec3]) -> Vec<f64> {
        let of_member = |member: &Member| -> Vec<(usize, Vec<f64>)> {
            let trace = &traces[entries[member.surface].clone()];
            let places = member.places.iter().zip(&member.turns).map(|(place, turn)| {
                let modes = &self.necks.all[place.neck].slow_modes;
                (place.neck, modes.works(place.end, &turn.back(trace, modes.highest_order())))
            });
            places.collect()
        };
        let mut works = vec![0.0; self.modes.last().map_or(0, |last| last.end)];
        for (neck, parts) in self.necks.members.par_iter().flat_map_iter(of_member).collect::<Vec<_>>() {
            works[self.modes[neck].clone()].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        }
        for (&mode, part) in self.shared.iter().zip(self.route.pull(&works, 1)) {
            works[mode] += part;
        }
        works
    }
}
