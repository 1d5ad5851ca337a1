//! Seals the seams of deep overlaps.
//!
//! Where two spheres cross, each one's density jumps by the pressure in the pore. The curl of a jump is a current along the seam, and
//! the two spheres' currents cancel. But harmonics spread each of them over its own sphere, where they no longer do, so fluid leaks
//! through the seam. The same spread currents, as further unknowns, take that error out again.
//!
//! They have only short waves, so a kernel of short range serves for them, and they never enter the FMM.

mod kept;
mod kernel;
mod matrices;
mod member;
mod sites;
mod sums;

use std::array::from_fn;
use std::collections::HashSet;
use std::f64::consts::{PI, SQRT_2};
use std::ops::Range;
use std::sync::Arc;

use peristokes_kernels::internal::binary_unit;
use pulp::Arch;
use rayon::prelude::*;

pub use matrices::SeamMatrices;

use super::Coupling;
use super::ghosts::{Column, Ghosts};
use super::links;
use super::rotation::Swaps;
use crate::comm::{Address, Comm};
use crate::problem::Scene;
use crate::ranges::consecutive;
use crate::surface::sphere::harmonics::count;
use crate::surface::sphere::reach::coupling_cost;
use crate::surface::sphere::{Layout, Sphere};
use crate::surface::{Response, Surfaces};
use crate::vector::*;
use member::Member;
use sites::Sites;
use sums::{Collect, Couple, Spread, Workplace};

/// Both spheres of a seam have a copy of its amplitudes, and the operator keeps the two equal.
pub struct Seams<'a> {
    comm: Comm<'a>,
    surfaces: Surfaces,
    /// For each of this rank's spheres, and the place of its amplitudes among all.
    members: Vec<Member>,
    places: Vec<Range<usize>>,
    /// In the order of the scene's seams.
    exchanges: Vec<Exchange>,
    ghosts: Ghosts<'a>,
    /// This rank's spheres and the ghosts.
    sources: usize,
    swaps: Swaps<f32>,
    /// An entry of a trace over that of its density. It is about that of a sphere's highest degree.
    pub mobility: f64,
}

/// One end of a seam, as the ranks pass it on.
struct Exchange {
    member: usize,
    /// Among the member's.
    amplitudes: Range<usize>,
    side: usize,
    other_rank: usize,
}

/// What the matrices of a scene's seams take.
pub fn bytes_of_seams(scene: &Scene, layout: &Layout) -> usize {
    let Some(sites) = Sites::new(scene, layout) else { return 0 };
    let all = Vec::from_iter(0..layout.spheres);
    let patterns: HashSet<_> = sites.patterns(&sites.links(&all), &all).into_iter().flatten().collect();
    patterns.into_iter().map(matrices::bytes).sum()
}

impl<'a> Seams<'a> {
    /// For this rank's `surfaces`; `None` if no rank has a seam. `deal` lists each rank's bodies. It takes what serves of the `known`
    /// matrices, and leaves its own there.
    pub fn new(
        scene: &Scene,
        surfaces: &Surfaces,
        layout: &Layout,
        deal: &[Vec<usize>],
        known: &mut SeamMatrices,
        comm: Comm<'a>,
    ) -> Option<Self> {
        let sites = Sites::new(scene, layout)?;
        let balls_of = |bodies: &Vec<usize>| bodies.iter().filter_map(|&body| Some(layout.roles[body]?.ball)).collect();
        let owners: Vec<Vec<usize>> = deal.iter().map(balls_of).collect();
        let (own, homes) = (&owners[comm.rank()], Address::of_all(&owners));
        let all_ends = sites.seams.iter().flat_map(|seam| [(seam, 0), (seam, 1)]);
        let ends: Vec<_> = all_ends.filter(|&(seam, side)| homes[seam.balls[side]].rank == comm.rank()).collect();

        let mut links = sites.links(own);
        let patterns = sites.patterns(&links, own);
        let of_seams = ends.iter().map(|(seam, _)| seam.pattern(layout));
        known.stock(patterns.iter().flatten().copied().chain(of_seams).collect(), sites.range);
        let used = links::renumber_sources(&layout.balls, own, &mut links);

        let (mut members, mut exchanges) = (Vec::new(), Vec::new());
        for ((&ball, links), patterns) in own.iter().zip(links).zip(patterns) {
            let matrices = patterns.into_iter().map(|pattern| known.get(pattern)).collect();
            members.push(Member::new(&layout.balls[ball], sites.range, links, matrices));
        }
        for (seam, side) in ends {
            let [here, there] = [side, 1 - side].map(|side| homes[seam.balls[side]]);
            let amplitudes = members[here.index].add_end(seam, side, &sites, known);
            exchanges.push(Exchange { member: here.index, amplitudes, side, other_rank: there.rank });
        }
        let typical = &layout.balls[sites.seams[0].balls[0]];
        Some(Self {
            comm,
            surfaces: Arc::clone(surfaces),
            places: consecutive(0, members.iter().map(Member::amplitudes)),
            members,
            exchanges,
            ghosts: Ghosts::new(&used, &owners, comm),
            sources: used.len(),
            swaps: Swaps::new(used.iter().map(|&(_, degree)| degree).max().unwrap_or(0)),
            mobility: 1.0 / (8.0 * PI * typical.degree as f64 * typical.radius),
        })
    }

    /// Its part of a column of traces.
    pub fn entries(&self) -> usize {
        self.places.last().map_or(0, |last| last.end.div_ceil(3))
    }

    /// This rank's cost for one column, in direct pairs.
    pub fn work(&self) -> f64 {
        let links = self.members.iter().flat_map(|member| &member.links);
        links.map(|link| 2.0 * coupling_cost(link.degree(0), link.degree(1))).sum()
    }

    /// For each column, from its part of the `traces` and the surfaces' `densities`: adds the currents' velocity to the spheres'
    /// `couplings`, and returns its part of the operator's result.
    pub fn couple(
        &self,
        traces: &[&[Vec3]],
        densities: &[&[Response]],
        couplings: &mut [Vec<Coupling>],
    ) -> Vec<Vec<Vec3>> {
        let ((threes, ones), mut results) = (couplings.as_chunks_mut::<3>(), Vec::new());
        for couplings in threes {
            results.extend(self.couple_together(&traces[results.len()..], &densities[results.len()..], couplings));
        }
        for couplings in ones.as_chunks_mut::<1>().0 {
            results.extend(self.couple_together(&traces[results.len()..], &densities[results.len()..], couplings));
        }
        results
    }

    fn couple_together<const C: usize>(
        &self,
        traces: &[&[Vec3]],
        densities: &[&[Response]],
        couplings: &mut [Vec<Coupling>; C],
    ) -> [Vec<Vec3>; C] {
        let wetted = |column: usize| {
            self.spheres().map(|(at, sphere)| sphere.wetted_part(&densities[column][at].density)).collect()
        };
        let own: [Vec<Column>; 2] = [(0..C).map(wetted).collect(), self.currents::<C>(traces)];
        let all @ [all_forces, all_currents] =
            &own.each_ref().map(|own| self.ghosts.fetch::<f32>(own, None).swap_remove(0));
        let sources = &all.each_ref().map(|all| (0..self.sources).map(|source| all.source(source)).collect());
        let (units, ratios) =
            (&all_forces.units, from_fn(|column| all_currents.units[column] / all_forces.units[column]));

        let of_member = |scratch: &mut Vec<f32>, (index, member): (usize, &Member)| {
            let workplace = Workplace { member, swaps: &self.swaps, scratch };
            let [mut velocity, mut potential] = Arch::new().dispatch(Couple::<C> { workplace, sources, ratios });
            for (column, unit) in units.iter().enumerate() {
                let own = own.each_ref().map(|own| &own[column][index][..]);
                member.add_own_fields(own, column, unit.recip(), [&mut velocity, &mut potential]);
            }
            (velocity, Arch::new().dispatch(Collect(Workplace { member, swaps: &self.swaps, scratch }, &potential)))
        };
        let (velocities, mut works): (Vec<_>, Vec<_>) =
            self.members.par_iter().enumerate().map_init(Vec::new, of_member).unzip();
        self.add_other_ends(&mut works);
        from_fn(|column| {
            for ((surface, sphere), velocity) in self.spheres().zip(&velocities) {
                let sums = &mut couplings[column][surface].harmonics;
                sums.resize(count(sphere.ball.degree), ZERO);
                sums.iter_mut()
                    .zip(velocity)
                    .for_each(|(sum, term)| *sum = add_scaled(*sum, units[column], term[column]));
            }
            let factor = units[column] * self.mobility.sqrt() / SQRT_2;
            self.with_damping(works.iter().flatten().map(|work| factor * work[column]), traces[column])
        })
    }

    /// Each with its place among the surfaces.
    fn spheres(&self) -> impl Iterator<Item = (usize, &Sphere)> {
        self.surfaces.iter().enumerate().filter_map(|(place, surface)| Some((place, surface.as_sphere()?)))
    }

    /// For each column, those of this rank's spheres. The root of two makes up for the two copies of each amplitude.
    fn currents<const C: usize>(&self, traces: &[&[Vec3]]) -> Vec<Column<'_>> {
        let units: [f64; C] = from_fn(|column| binary_unit(largest_component(traces[column])));
        let of_member = |scratch: &mut Vec<f32>, (member, place): (&Member, &Range<usize>)| {
            let in_units = |index: usize| from_fn(|column| traces[column].as_flattened()[index] / units[column]);
            let amplitudes: Vec<[f64; C]> = place.clone().map(in_units).collect();
            Arch::new().dispatch(Spread(Workplace { member, swaps: &self.swaps, scratch }, &amplitudes))
        };
        let spread: Vec<_> = self.members.par_iter().zip(&self.places).map_init(Vec::new, of_member).collect();
        let of_column = |column: usize| {
            let factor = units[column] * SQRT_2 / self.mobility.sqrt();
            spread.iter().map(|current| current.iter().map(|entry| scale(factor, entry[column])).collect()).collect()
        };
        (0..C).map(of_column).collect()
    }

    /// Adds to the values at each end of a seam those at its other end. They come member by member.
    fn add_other_ends<const C: usize>(&self, values: &mut [Vec<[f64; C]>]) {
        let mut by_side = [(); 2].map(|()| vec![Vec::new(); self.comm.size()]);
        for Exchange { member, amplitudes, side, other_rank } in &self.exchanges {
            by_side[*side][*other_rank].extend_from_slice(values[*member][amplitudes.clone()].as_flattened());
        }
        let mut arrived =
            by_side.map(|lists| Vec::from_iter(self.comm.all_to_all(lists).into_iter().map(Vec::into_iter)));
        for Exchange { member, amplitudes, side, other_rank } in &self.exchanges {
            let own = values[*member][amplitudes.clone()].as_flattened_mut().iter_mut();
            own.zip(&mut arrived[1 - side][*other_rank]).for_each(|(own, other)| *own += other);
        }
    }

    /// The `works` on all amplitudes, and that of their damping, as entries of a column.
    fn with_damping(&self, works: impl Iterator<Item = f64>, traces: &[Vec3]) -> Vec<Vec3> {
        let ends = self.members.iter().flat_map(|member| &member.ends);
        let dampings = ends.flat_map(|end| end.amplitudes.clone().map(|_| end.damping));
        let terms =
            works.zip(dampings).zip(traces.as_flattened()).map(|((work, damping), trace)| work + damping * trace);
        let mut entries = vec![ZERO; self.entries()];
        entries.as_flattened_mut().iter_mut().zip(terms).for_each(|(entry, term)| *entry = term);
        entries
    }
}
