//! The periodised layer potential of all surfaces, at fixed targets.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use peristokes_kernels::internal::PointSources;
use rayon::prelude::*;

use crate::comm::{Address, Comm, Route};
use crate::fmm::{Fmm, Translations, Tuning, as_slices};
use crate::geometry::{Found, PointIndex};
use crate::surface::{NearField, Response, Strengths, Surface, map_surfaces};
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
    targets: usize,
}

pub struct Velocities {
    /// For each column.
    pub values: Vec<Vec<Vec3>>,
    /// The size of the far fields that the FMM's error is relative to.
    pub far_field: f64,
}

/// What a target is part of.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    Sphere,
    Wall,
    Other,
}

impl Owner {
    const ALL: [Self; 3] = [Self::Sphere, Self::Wall, Self::Other];

    fn of(surface: &Surface) -> Self {
        match surface {
            Surface::Sphere(_) => Self::Sphere,
            _ if surface.is_wall() => Self::Wall,
            _ => Self::Other,
        }
    }

    /// Whether a surface of this kind corrects such a target here. Spheres are coupled to each other by their
    /// harmonics, and a wall's own operator covers all of it.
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
    /// For each kind of [`Owner`]; empty for a kind that `is_needed` denies.
    fn by_kind(targets: &[Target], is_needed: impl Fn(Owner) -> bool) -> [Self; 3] {
        Owner::ALL.map(|kind| {
            let all = targets.iter().enumerate().take(if is_needed(kind) { targets.len() } else { 0 });
            let (indices, positions) =
                all.filter(|(_, target)| kind.corrects(target.owner)).map(|(i, target)| (i, target.position)).unzip();
            Self { indices, positions }
        })
    }
}

impl<'a> Field<'a> {
    /// `own` gives each surface's own among the targets, or is empty if there are none.
    pub fn new(sources: &Sources<'a>, points: &[Vec3], own: &[Range<usize>]) -> Result<Self, Error> {
        let Sources { translations, cell, tuning, comm, surfaces } = sources.clone();
        let positions: Vec<Vec3> = surfaces.iter().flat_map(Surface::sources).copied().collect();
        let fmm = Fmm::new(translations, cell, [&positions, points], tuning, comm)?;

        let target =
            |(index, &position)| Target { position, owner: Owner::Other, home: Address { rank: comm.rank(), index } };
        let mut targets: Vec<Target> = points.iter().enumerate().map(target).collect();
        for (surface, range) in surfaces.iter().zip(own) {
            targets[range.clone()].iter_mut().for_each(|target| target.owner = Owner::of(surface));
        }
        if comm.size() > 1 {
            targets.extend(invite_guests(sources, &targets));
        }
        let guests = Route::new(comm, targets[points.len()..].iter().map(|guest| guest.home));
        let near = plan_near_fields(sources, &targets, points.len(), own);
        Ok(Self { surfaces, comm, fmm, guests, near, targets: points.len() })
    }

    /// This rank's cost in an evaluation, in direct pairs. A near target costs about a surface's sources twice.
    pub fn work(&self) -> f64 {
        let near = self.surfaces.iter().zip(&self.near);
        self.fmm.work()
            + near.map(|(surface, near)| 2 * surface.sources().len() * near.targets.len()).sum::<usize>() as f64
    }

    /// Whether some target lies close to this surface.
    pub fn comes_near(&self, surface: usize) -> bool {
        self.surfaces[surface].has_close_target(&self.near[surface])
    }

    /// The FMM with P over the surfaces' sources, then the corrections near them. Each column has a response for each
    /// surface.
    pub fn evaluate(&self, columns: &[&[Response]], timings: &mut Timings) -> Velocities {
        let (start, mut values) = (Instant::now(), vec![vec![ZERO; self.targets]; columns.len()]);
        let strengths: Vec<Strengths> = columns.iter().map(|responses| self.strengths(responses)).collect();
        let sources: Vec<PointSources> = (strengths.iter())
            .map(|Strengths { stokeslets, stresslets }| PointSources {
                stokeslets,
                stresslets,
                ..PointSources::default()
            })
            .collect();
        let far_field = self.fmm.evaluate(&sources, &mut as_slices(&mut values));
        timings.fmm += start.elapsed();

        let start = Instant::now();
        columns.iter().zip(&mut values).for_each(|(responses, values)| self.correct(responses, values));
        timings.corrections += start.elapsed();
        Velocities { values, far_field }
    }

    /// Of all surfaces. There are no stresslets unless some rank has one.
    fn strengths(&self, responses: &[Response]) -> Strengths {
        let parts =
            self.surfaces.par_iter().zip(responses).map(|(surface, response)| surface.strengths(&response.density));
        let mut all = Strengths::default();
        for Strengths { stokeslets, stresslets } in parts.collect::<Vec<_>>() {
            if !stresslets.is_empty() {
                all.stresslets.resize(all.stokeslets.len(), [ZERO; 2]);
                all.stresslets.extend(stresslets);
            }
            all.stokeslets.extend(stokeslets);
        }
        if !all.stresslets.is_empty() {
            all.stresslets.resize(all.stokeslets.len(), [ZERO; 2]);
        }
        all
    }

    fn correct(&self, responses: &[Response], values: &mut Vec<Vec3>) {
        let correct = |i: usize, comm: Comm| self.surfaces[i].near_correction(&self.near[i], &responses[i], comm);
        values.resize(self.targets + self.guests.len(), ZERO);
        for (near, corrections) in self.near.iter().zip(map_surfaces(self.surfaces, self.comm, correct)) {
            for (&target, correction) in near.targets.iter().zip(corrections) {
                values[target] = add(values[target], correction);
            }
        }
        let for_guests = values.split_off(self.targets);
        self.guests.push(for_guests.as_flattened(), values.as_flattened_mut(), 3);
    }
}

/// Finds each surface's near targets. The first `local` targets are this rank's.
fn plan_near_fields(sources: &Sources, targets: &[Target], local: usize, own: &[Range<usize>]) -> Vec<NearField> {
    let candidates = Candidates::by_kind(targets, |kind| sources.surfaces.iter().any(|s| Owner::of(s) == kind));
    let indices = candidates.each_ref().map(|candidates| PointIndex::new(sources.cell, &candidates.positions));
    let plan = |(i, surface): (usize, &Surface)| {
        let kind = Owner::of(surface) as usize;
        let Candidates { indices: targets, positions } = &candidates[kind];
        let is_own =
            |found: &Found| found.is_original && own.get(i).is_some_and(|own| own.contains(&targets[found.index]));
        surface.near_field(match surface.near_ball() {
            _ if targets.is_empty() => Vec::new(),
            Some((center, radius)) => {
                let others = indices[kind].within(center, radius).filter(|found| !is_own(found));
                others.map(|found| (targets[found.index], found.position)).collect()
            }
            None => targets.iter().copied().zip(positions.iter().copied()).filter(|near| near.0 < local).collect(),
        })
    };
    sources.surfaces.par_iter().enumerate().map(plan).collect()
}

/// Sends each rank the targets that lie near its surfaces, and returns those that came here.
fn invite_guests(sources: &Sources, targets: &[Target]) -> Vec<Target> {
    let comm = sources.comm;
    let ball = |surface: &Surface| {
        surface.near_ball().map(|([x, y, z], radius)| [x, y, z, radius, Owner::of(surface) as usize as f64])
    };
    let mut balls = comm.all_gather(&sources.surfaces.iter().filter_map(ball).collect::<Vec<_>>());
    balls[comm.rank()].clear();
    let candidates =
        Candidates::by_kind(targets, |kind| balls.iter().flatten().any(|ball| ball[4] as usize == kind as usize));
    let indices = candidates.each_ref().map(|candidates| PointIndex::new(sources.cell, &candidates.positions));

    let near_targets = |balls: Vec<[f64; 5]>| {
        let inside = |[x, y, z, radius, kind]: [f64; 5]| {
            let targets = &candidates[kind as usize].indices;
            indices[kind as usize].within([x, y, z], radius).map(|found| targets[found.index])
        };
        let record =
            |index: usize| [targets[index].position, [index as f64, targets[index].owner as usize as f64, 0.0]];
        balls.into_iter().flat_map(inside).collect::<BTreeSet<usize>>().into_iter().map(record).collect()
    };
    let records: Vec<Vec<[Vec3; 2]>> = comm.all_to_all(balls.into_par_iter().map(near_targets).collect());
    let from_rank = |(rank, records): (usize, Vec<[Vec3; 2]>)| {
        records.into_iter().map(move |[position, [index, owner, _]]| Target {
            position,
            owner: Owner::ALL[owner as usize],
            home: Address { rank, index: index as usize },
        })
    };
    records.into_iter().enumerate().flat_map(from_rank).collect()
}
