//! The paper's fourth step: near each surface, its exact flow replaces what the FMM counted for it.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::share::Share;
use crate::comm::{Address, Route};
use crate::flow_values::{Demand, ExtraFields, FlowValues};
use crate::geometry::{Found, PointIndex};
use crate::surface::{NearField, Response, Surface, Surfaces};
use crate::vector::Vec3;

pub struct Corrections<'a> {
    surfaces: Surfaces,
    /// For each surface.
    near: Vec<NearField>,
    /// Back to the ranks whose targets are near this one's surfaces.
    guests: Route<'a>,
    extra: ExtraFields,
}

impl<'a> Corrections<'a> {
    /// `own` gives each surface's own among the `points`, or is empty if there are none.
    pub fn new(share: &Share<'a>, surfaces: &Surfaces, points: &[Vec3], own: &[Range<usize>], demand: Demand) -> Self {
        let comm = share.comm;
        let mut targets = local_targets(surfaces, points, own, comm.rank());
        if comm.size() > 1 {
            targets.extend(invite_guests(share, surfaces, &targets, demand));
        }
        let guests = Route::new(comm, targets[points.len()..].iter().map(|guest| guest.home));
        let near = plan_near_fields(share, surfaces, &targets, own, demand);
        Self { surfaces: Arc::clone(surfaces), near, guests, extra: demand.extra }
    }

    /// Adds to the `values` at the targets, given the response of each surface.
    pub fn add(&self, responses: &[Response], values: &mut FlowValues) {
        let local = values.len();
        values.resize(local + self.guests.len(), self.extra);
        self.add_at_targets_and_guests(responses, values);
        let for_guests = values.split_off(local);
        let is_wanted = [true, self.extra.pressure, self.extra.gradient];
        for (list, home) in values.lists_mut().into_iter().enumerate().filter(|&(list, _)| is_wanted[list]) {
            self.guests.push(for_guests.lists()[list], home, FlowValues::WIDTHS[list]);
        }
    }

    /// This rank's cost, in direct pairs. A near target costs about a surface's sources twice.
    pub fn work(&self) -> f64 {
        let near = self.surfaces.iter().zip(&self.near);
        near.map(|(surface, near)| 2 * surface.sources().len() * near.targets.len()).sum::<usize>() as f64
    }

    /// Whether some target lies close to this surface.
    pub fn come_near(&self, surface: usize) -> bool {
        self.near[surface].is_close
    }

    fn add_at_targets_and_guests(&self, responses: &[Response], values: &mut FlowValues) {
        let all: Vec<_> =
            self.near.par_iter().zip(responses).map(|(near, response)| near.correction(response)).collect();
        for (near, corrections) in self.near.iter().zip(all) {
            values.add_at(near.targets.iter().copied(), 1.0, &corrections);
        }
    }
}

/// What a target is part of.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    Sphere,
    Other,
}

impl Owner {
    const ALL: [Self; 2] = [Self::Sphere, Self::Other];

    fn of(surface: &Arc<dyn Surface>) -> Self {
        if surface.as_sphere().is_some() { Self::Sphere } else { Self::Other }
    }

    /// Whether a surface of this kind corrects such a target here. Spheres are coupled to each other by their harmonics.
    fn corrects(self, target: Self) -> bool {
        self != target || self == Self::Other
    }
}

/// A target of this rank's, or of another's that lies near this one's surfaces.
#[derive(Clone, Copy)]
struct Target {
    position: Vec3,
    owner: Owner,
    home: Address,
}

/// The targets that one kind of surface corrects.
struct Candidates {
    indices: Vec<usize>,
    positions: Vec<Vec3>,
}

impl Candidates {
    fn of(kind: Owner, targets: &[Target]) -> Self {
        let indices: Vec<usize> = (0..targets.len()).filter(|&index| kind.corrects(targets[index].owner)).collect();
        Self { positions: indices.iter().map(|&index| targets[index].position).collect(), indices }
    }
}

fn local_targets(surfaces: &Surfaces, points: &[Vec3], own: &[Range<usize>], rank: usize) -> Vec<Target> {
    let target = |(index, &position)| Target { position, owner: Owner::Other, home: Address { rank, index } };
    let mut targets: Vec<Target> = points.iter().enumerate().map(target).collect();
    for (surface, range) in surfaces.iter().zip(own) {
        targets[range.clone()].iter_mut().for_each(|target| target.owner = Owner::of(surface));
    }
    targets
}

/// Finds each surface's near targets.
fn plan_near_fields(
    share: &Share,
    surfaces: &Surfaces,
    targets: &[Target],
    own: &[Range<usize>],
    demand: Demand,
) -> Vec<NearField> {
    let is_here = |kind: Owner| surfaces.iter().any(|surface| !surface.is_wall() && Owner::of(surface) == kind);
    let candidates = Owner::ALL.map(|kind| Candidates::of(kind, if is_here(kind) { targets } else { &[] }));
    let searches = candidates.each_ref().map(|candidates| PointIndex::new(share.scene.cell, &candidates.positions));
    let plan = |i: usize| {
        let surface = &surfaces[i];
        let kind = Owner::of(surface) as usize;
        let indices = &candidates[kind].indices;
        let is_own =
            |found: &Found| found.is_original && own.get(i).is_some_and(|own| own.contains(&indices[found.index]));
        let Some((center, radius)) = surface.near_ball(demand) else { return NearField::default() };
        let others = searches[kind].within(center, radius).filter(|found| !is_own(found));
        let near: Vec<_> = others.map(|found| (indices[found.index], found.position)).collect();
        if near.is_empty() { NearField::default() } else { Arc::clone(surface).near_field(near, demand) }
    };
    (0..surfaces.len()).into_par_iter().map(plan).collect()
}

/// Sends each rank the targets that lie near its surfaces, and returns those that came here.
fn invite_guests(share: &Share, surfaces: &Surfaces, targets: &[Target], demand: Demand) -> Vec<Target> {
    let wanted = targets_near_other_ranks(share, surfaces, targets, demand);
    let mut guests = Vec::new();
    for owner in Owner::ALL {
        let of_owner =
            |wanted: &BTreeSet<usize>| wanted.iter().copied().filter(|&i| targets[i].owner == owner).collect();
        let indices: Vec<Vec<usize>> = wanted.iter().map(of_owner).collect();
        let positions = indices.iter().map(|indices| indices.iter().map(|&i| targets[i].position).collect());
        let positions = share.comm.all_to_all(positions.collect());
        for (rank, (indices, positions)) in share.comm.all_to_all(indices).into_iter().zip(positions).enumerate() {
            let guest = |(index, position)| Target { position, owner, home: Address { rank, index } };
            guests.extend(indices.into_iter().zip(positions).map(guest));
        }
    }
    guests
}

/// For each rank, the targets that one of its surfaces corrects.
fn targets_near_other_ranks(
    share: &Share,
    surfaces: &Surfaces,
    targets: &[Target],
    demand: Demand,
) -> Vec<BTreeSet<usize>> {
    let mut wanted = vec![BTreeSet::new(); share.comm.size()];
    for kind in Owner::ALL {
        let own = surfaces.iter().filter(|surface| Owner::of(surface) == kind);
        let own = own.filter_map(|surface| surface.near_ball(demand)).map(|([x, y, z], radius)| [x, y, z, radius]);
        let mut balls = share.comm.all_gather(&own.collect::<Vec<_>>());
        balls[share.comm.rank()].clear();
        if balls.iter().all(Vec::is_empty) {
            continue;
        }
        let Candidates { indices, positions } = Candidates::of(kind, targets);
        let search = PointIndex::new(share.scene.cell, &positions);
        wanted.par_iter_mut().zip(balls).for_each(|(wanted, balls)| {
            for [x, y, z, radius] in balls {
                wanted.extend(search.within([x, y, z], radius).map(|found| indices[found.index]));
            }
        });
    }
    wanted
}
