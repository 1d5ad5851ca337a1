//! The periodised layer potential of all surfaces, at fixed targets.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use peristokes_kernels::internal::PointSources;
use rayon::prelude::*;

use crate::comm::{Address, Comm, Route};
use crate::fmm::{Fmm, Translations, Tuning};
use crate::geometry::PointIndex;
use crate::surface::{NearField, Response, Surface, map_surfaces};
use crate::vector::{Vec3, ZERO, add};
use crate::{Cell, Error, Timings};

/// What every field of one resolution is built from.
#[derive(Clone)]
pub struct Sources<'a> {
    pub translations: Arc<Translations<'a>>,
    pub cell: Cell,
    pub tuning: Tuning,
    pub comm: Comm<'a>,
    pub surfaces: &'a [Surface],
}

pub struct Field<'a> {
    surfaces: &'a [Surface],
    comm: Comm<'a>,
    fmm: Fmm<'a>,
    /// Back to the ranks whose targets are near this one's surfaces.
    guests: Route<'a>,
    near: Vec<NearField>,
    /// Each surface's own nodes among the targets.
    own: Vec<Range<usize>>,
    targets: usize,
}

pub struct Velocities {
    pub values: Vec<Vec3>,
    /// The size of the far fields that the FMM's error is relative to.
    pub far_field: f64,
}

impl<'a> Field<'a> {
    /// `own` is empty unless the targets include the surfaces' nodes.
    pub fn new(sources: &Sources<'a>, targets: &[Vec3], own: &[Range<usize>]) -> Result<Self, Error> {
        let Sources { translations, cell, tuning, comm, surfaces } = sources.clone();
        let positions: Vec<Vec3> = surfaces.iter().flat_map(|surface| &surface.layer.positions).copied().collect();
        let fmm = Fmm::new(translations, cell, [&positions, targets], tuning, comm)?;

        let on_wall =
            own.iter().zip(surfaces).find(|(_, surface)| surface.is_wall).map_or(0..0, |(nodes, _)| nodes.clone());
        let guests = if comm.size() > 1 { invite_guests(sources, targets, &on_wall) } else { Vec::new() };
        let points: Vec<Vec3> = targets.iter().copied().chain(guests.iter().map(|guest| guest.position)).collect();
        let index = PointIndex::new(cell, &points);
        let plan = |(i, surface): (usize, &Surface)| {
            let is_own = |target: usize| match target.checked_sub(targets.len()) {
                Some(guest) => surface.is_wall && guests[guest].is_on_wall,
                None => own.get(i).is_some_and(|nodes| nodes.contains(&target)),
            };
            surface.plan_near_field(&index, targets.len(), is_own)
        };
        let near = surfaces.par_iter().enumerate().map(plan).collect();
        let guests = Route::new(comm, guests.iter().map(|guest| guest.home));
        Ok(Self { surfaces, comm, fmm, guests, near, own: own.to_vec(), targets: targets.len() })
    }

    /// This rank's cost in an evaluation, in direct pairs. A near target costs about a surface's nodes twice.
    pub fn work(&self) -> f64 {
        let near = self
            .surfaces
            .iter()
            .zip(&self.near)
            .map(|(surface, near)| 2 * surface.layer.positions.len() * near.targets.len());
        self.fmm.work() + near.sum::<usize>() as f64
    }

    /// Whether some target needs a near correction from this surface.
    pub fn comes_near(&self, surface: usize) -> bool {
        !self.near[surface].targets.is_empty()
    }

    /// The FMM with P over the smooth rule's nodes, then the corrections to that rule.
    pub fn evaluate(&self, responses: &[Response], timings: &mut Timings) -> Velocities {
        let (start, mut values) = (Instant::now(), vec![ZERO; self.targets]);
        let (mut stokeslets, mut stresslets) = (Vec::new(), Vec::new());
        for (surface, response) in self.surfaces.iter().zip(responses) {
            surface.layer.strengths(0, &response.density).for_each(|(stokeslet, stresslet)| {
                stokeslets.push(stokeslet);
                stresslets.push(stresslet);
            });
        }
        let far_field = self.fmm.evaluate(
            &PointSources { stokeslets: &stokeslets, stresslets: &stresslets, ..PointSources::default() },
            &mut values,
        );
        timings.fmm += start.elapsed();

        let start = Instant::now();
        let correct = |i: usize, comm: Comm| self.surfaces[i].near_correction(&self.near[i], &responses[i], comm);
        let corrections = map_surfaces(self.surfaces, self.comm, correct);
        values.resize(self.targets + self.guests.len(), ZERO);
        let near = self
            .near
            .iter()
            .zip(&corrections)
            .flat_map(|(near, corrections)| near.targets.iter().copied().zip(corrections));
        let own = self.own.iter().zip(responses).flat_map(|(nodes, response)| nodes.clone().zip(&response.own));
        near.chain(own).for_each(|(target, &correction)| values[target] = add(values[target], correction));
        let for_guests = values.split_off(self.targets);
        self.guests.push(for_guests.as_flattened(), values.as_flattened_mut(), 3);
        timings.corrections += start.elapsed();
        Velocities { values, far_field }
    }
}

/// Another rank's target.
struct Guest {
    position: Vec3,
    home: Address,
    is_on_wall: bool,
}

/// Sends each rank the targets that lie near its surfaces, and returns those that came here.
fn invite_guests(sources: &Sources, targets: &[Vec3], on_wall: &Range<usize>) -> Vec<Guest> {
    let (comm, index) = (sources.comm, PointIndex::new(sources.cell, targets));
    let ball = |surface: &Surface| {
        surface.near_ball().map(|([x, y, z], radius)| [x, y, z, radius, f64::from(surface.is_wall)])
    };
    let mut balls = comm.all_gather(&sources.surfaces.iter().filter_map(ball).collect::<Vec<_>>());
    balls[comm.rank()].clear();
    let near_targets = |balls: Vec<[f64; 5]>| {
        let inside = |[x, y, z, radius, is_wall]: [f64; 5]| {
            index
                .within([x, y, z], radius)
                .map(|found| found.index)
                .filter(move |target| is_wall == 0.0 || !on_wall.contains(target))
        };
        let near: BTreeSet<usize> = balls.into_iter().flat_map(inside).collect();
        near.into_iter()
            .map(|target| [targets[target], [target as f64, f64::from(on_wall.contains(&target)), 0.0]])
            .collect()
    };
    let records: Vec<Vec<[Vec3; 2]>> = comm.all_to_all(balls.into_par_iter().map(near_targets).collect());
    let from_rank = |(rank, records): (usize, Vec<[Vec3; 2]>)| {
        records.into_iter().map(move |[position, [index, on_wall, _]]| Guest {
            position,
            home: Address { rank, index: index as usize },
            is_on_wall: on_wall != 0.0,
        })
    };
    records.into_iter().enumerate().flat_map(from_rank).collect()
}
