//! The near step among spheres: each close pair's exact coupling, less what its proxies gave in the FMM.
//!
//! A pair is coupled coefficient to coefficient: turn its axis to z, translate along it, where each order is on its
//! own, and turn back. That takes O(L³) operations at degree L.

mod axial;
mod batch;
mod entry;
mod ghosts;
mod links;
mod neighborhood;
mod overlap;
mod rotation;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use peristokes_kernels::internal::{PointSources, Precision, add_velocities_of_columns};
use rayon::prelude::*;

use super::proxies::Proxies;
use super::{Ball, Layout, Sphere};
use crate::comm::{Comm, Meanwhile};
use crate::geometry::Cell;
use crate::simd::Real;
use crate::vector::{Vec3, ZERO, scale, sub};
use batch::{AnyTables, Sum, Tables};
use ghosts::{Ghosts, Interleaved};
use links::{Link, Overlaps};
use neighborhood::Harmonics;
pub use neighborhood::Neighborhood;
pub use overlap::Pattern as OverlapPattern;

/// Single precision fills twice the lanes. Its error is that of this cutoff times the square of the highest degree, as
/// measured on jammed spheres up to degree 25. Beyond the highest degree here, its factorials would overflow.
const SINGLE_CUTOFF: f64 = 3e-8;
const SINGLE_DEGREE: usize = 36;

/// A sphere that acts on this rank's.
struct Source {
    radius: f64,
    proxies: Arc<Proxies>,
}

pub struct Pairs<'a> {
    /// This rank's spheres and their images, then the other ranks' that reach them.
    sources: Vec<Source>,
    /// For each of this rank's spheres.
    links: Vec<Vec<Link>>,
    overlaps: Overlaps,
    ghosts: Ghosts<'a>,
    tables: AnyTables,
    /// Whether single precision serves for the proxies' flow.
    are_proxies_rough: bool,
}

/// What one sphere gets from its neighbours for one density.
#[derive(Clone, Default)]
pub struct Coupling {
    /// Their exact velocity on it.
    pub harmonics: Vec<Vec3>,
    /// What their proxies and its own gave at its targets.
    pub from_proxies: Vec<Vec3>,
}

/// For each of the `targets` among the layout's balls, about its cost in direct pairs.
pub fn work_of_pairs(cell: Cell, layout: &Layout, targets: &[usize]) -> Vec<f64> {
    let proxies = |ball: usize| Proxies::count(layout.balls[ball].proxy_order);
    let of_target = |(links, &target): (&Vec<Link>, &usize)| {
        links.iter().map(|link| link.work(proxies(link.source as usize) * proxies(target))).sum()
    };
    links::find(cell, &layout.balls, targets, layout.cutoff).iter().zip(targets).map(of_target).collect()
}

impl<'a> Pairs<'a> {
    /// `owners` lists each rank's spheres and images among the layout's balls. A `sibling` has the same balls at another cutoff,
    /// and shares the matrices of their overlaps.
    pub fn new(
        cell: Cell,
        layout: &Layout,
        owners: &[Vec<usize>],
        proxies: impl Fn(usize) -> Arc<Proxies>,
        sibling: Option<&Self>,
        comm: Comm<'a>,
    ) -> Self {
        let Layout { balls, cutoff, .. } = layout;
        let own = &owners[comm.rank()];
        let targets = &own[..own.partition_point(|&ball| ball < layout.spheres)];
        let mut links = links::find(cell, balls, targets, *cutoff);
        let none = Overlaps::new();
        let overlaps =
            links::attach_overlaps(layout, targets, &mut links, sibling.map_or(&none, |pairs| &pairs.overlaps));
        let degrees = renumber_sources(balls, own, &mut links);
        let tables = tables_for(&links, layout, comm);
        let source = |&(ball, _): &(usize, usize)| Source {
            radius: balls[ball].radius,
            proxies: proxies(balls[ball].proxy_order),
        };
        Self {
            sources: degrees.iter().map(source).collect(),
            ghosts: Ghosts::new(&degrees, owners, comm),
            tables,
            are_proxies_rough: layout.allows_single_precision() && cutoff.rough_extent() >= 1.0,
            links,
            overlaps,
        }
    }

    /// This rank's cost for one density, in direct pairs.
    pub fn work(&self, spheres: &[&Sphere]) -> f64 {
        let of_link = |link: &Link, sphere: &Sphere| {
            link.work(self.sources[link.source as usize].proxies.points.len() * sphere.targets.len())
        };
        self.links.iter().zip(spheres).flat_map(|(links, sphere)| links.iter().map(|link| of_link(link, sphere))).sum()
    }

    /// Each column of `own` holds a density for each of this rank's `spheres`. The other ranks' travel while the work is done
    /// `meanwhile`.
    pub fn gather<'b>(
        &'b self,
        spheres: &[&Sphere],
        own: Vec<Vec<&'b [Vec3]>>,
        meanwhile: Meanwhile,
    ) -> Neighborhood<'b> {
        let with_images = |own: Vec<&'b [Vec3]>| {
            let images =
                spheres.par_iter().zip(&own).with_min_len(64).flat_map_iter(|(sphere, own)| sphere.images(own));
            let images: Vec<_> = images.map(|(_, density)| Cow::Owned(density)).collect();
            own.into_iter().map(Cow::Borrowed).chain(images).collect()
        };
        Neighborhood::gather(own.into_iter().map(with_images).collect(), &self.ghosts, &self.tables, meanwhile)
    }

    /// Each column gets a coupling for each of this rank's `spheres`.
    pub fn couple(&self, spheres: &[&Sphere], neighborhood: &Neighborhood) -> Vec<Vec<Coupling>> {
        let of_group = |(group, columns): (usize, &Range<usize>)| match columns.len() {
            3 => Vec::from(self.couple_together::<3>(spheres, Densities::new(neighborhood, group))),
            _ => Vec::from(self.couple_together::<1>(spheres, Densities::new(neighborhood, group))),
        };
        neighborhood.groups.iter().enumerate().flat_map(of_group).collect()
    }

    fn couple_together<const C: usize>(&self, spheres: &[&Sphere], given: Densities<C>) -> [Vec<Coupling>; C] {
        let from_proxies = match self.are_proxies_rough {
            true => self.proxies_velocities::<f32, C>(spheres, &given),
            false => self.proxies_velocities::<f64, C>(spheres, &given),
        };
        let exact = match &given.neighborhood.harmonics {
            Harmonics::Single(tables, groups) => self.exact_velocities(tables, &groups[given.group], given.units),
            Harmonics::Double(tables, groups) => self.exact_velocities(tables, &groups[given.group], given.units),
        };
        let mut couplings = [(); C].map(|()| Vec::with_capacity(spheres.len()));
        for (harmonics, from_proxies) in exact.into_iter().zip(from_proxies) {
            for ((column, harmonics), from_proxies) in couplings.iter_mut().zip(harmonics).zip(from_proxies) {
                column.push(Coupling { harmonics, from_proxies });
            }
        }
        couplings
    }

    fn exact_velocities<R: Real, const C: usize>(
        &self,
        tables: &Tables<R>,
        harmonics: &Interleaved<R>,
        units: [f64; C],
    ) -> Vec<[Vec<Vec3>; C]> {
        let densities: &Vec<_> = &(0..self.sources.len()).map(|source| harmonics.source(source)).collect();
        let of_sphere = |scratch: &mut Vec<R>, (links, target): (&Vec<Link>, &Source)| {
            let sums = Sum::<R, C> { tables, radius: target.radius, links, densities, scratch }.evaluate();
            std::array::from_fn(|column| sums.iter().map(|sum| scale(units[column], sum[column])).collect())
        };
        self.links.par_iter().zip(&self.sources).map_init(Vec::new, of_sphere).collect()
    }

    fn proxies_velocities<R: Precision, const C: usize>(
        &self,
        spheres: &[&Sphere],
        given: &Densities<C>,
    ) -> Vec<[Vec<Vec3>; C]> {
        let forces_of = |(index, source): (usize, &Source)| -> [Vec<[R; 3]>; C] {
            let densities = given.of(index, source);
            std::array::from_fn(|c| source.proxies.forces(&densities[c]).iter().map(|&f| given.rounded(c, f)).collect())
        };
        let forces: Vec<_> = self.sources.par_iter().enumerate().map(forces_of).collect();
        let of_sphere = |(positions, strengths): &mut (Vec<[R; 3]>, [Vec<[R; 3]>; C]), target: usize| {
            positions.clear();
            strengths.iter_mut().for_each(Vec::clear);
            for link in self.links[target].iter().rev() {
                let (index, offset) = (link.source as usize, link.offset);
                let Source { radius, proxies, .. } = &self.sources[index];
                positions
                    .extend(proxies.points.iter().map(|&point| sub(scale(*radius, point), offset).map(R::rounded)));
                strengths.iter_mut().zip(&forces[index]).for_each(|(all, own)| all.extend_from_slice(own));
            }
            let targets: Vec<[R; 3]> =
                spheres[target].targets_from_center().iter().map(|arm| arm.map(R::rounded)).collect();
            let mut velocities = [(); C].map(|()| vec![ZERO; targets.len()]);
            let columns = strengths.each_ref().map(|strengths| PointSources::forces(positions, strengths));
            add_velocities_of_columns(&columns, &targets, &mut velocities.each_mut().map(Vec::as_mut_slice));
            for (velocities, unit) in velocities.iter_mut().zip(given.units) {
                velocities.iter_mut().for_each(|velocity| *velocity = scale(unit, *velocity));
            }
            spheres[target].add_own_proxies(
                &given.of(target, &self.sources[target]).each_ref().map(|density| &**density),
                &mut velocities.each_mut().map(Vec::as_mut_slice),
            );
            velocities
        };
        (0..spheres.len()).into_par_iter().map_init(|| (Vec::new(), [(); C].map(|()| Vec::new())), of_sphere).collect()
    }
}

/// The columns that are coupled together.
struct Densities<'a, const C: usize> {
    neighborhood: &'a Neighborhood<'a>,
    group: usize,
    units: [f64; C],
    inverse_units: [f64; C],
}

impl<'a, const C: usize> Densities<'a, C> {
    fn new(neighborhood: &'a Neighborhood<'a>, group: usize) -> Self {
        let units = std::array::from_fn(|column| neighborhood.units[neighborhood.groups[group].start + column]);
        Self { neighborhood, group, units, inverse_units: units.map(f64::recip) }
    }

    /// At least the degrees that the source's proxies carry.
    fn of(&self, index: usize, source: &Source) -> [Cow<'_, [Vec3]>; C] {
        let (first, harmonics) = (self.neighborhood.groups[self.group].start, source.proxies.harmonics());
        std::array::from_fn(|column| self.neighborhood.density(self.group, first + column, index, harmonics))
    }

    fn rounded<R: Real>(&self, column: usize, values: Vec3) -> [R; 3] {
        scale(self.inverse_units[column], values).map(R::rounded)
    }
}

/// Numbers the links' sources as [`Pairs::sources`] does. Returns each one's ball, and the degree that is used of it.
fn renumber_sources(balls: &[Ball], own: &[usize], links: &mut [Vec<Link>]) -> Vec<(usize, usize)> {
    let mut sources: Vec<(usize, usize)> = own.iter().map(|&ball| (ball, balls[ball].degree)).collect();
    let mut places = vec![None; balls.len()];
    own.iter().enumerate().for_each(|(place, &ball)| places[ball] = Some(place));
    for link in links.iter_mut().flatten() {
        let ball = link.source as usize;
        let place = *places[ball].get_or_insert_with(|| {
            sources.push((ball, balls[ball].proxy_order.min(balls[ball].degree)));
            sources.len() - 1
        });
        sources[place].1 = sources[place].1.max(link.degree(0));
        link.source = place as u32;
    }
    sources
}

/// All ranks take the same precision, in which their harmonics travel too.
fn tables_for(links: &[Vec<Link>], layout: &Layout, comm: Comm) -> AnyTables {
    let highest = |links: &[Link], side: usize| links.iter().map(|link| link.degree(side)).max().unwrap_or(0);
    let sides = links.iter().map(|links| [0, 1].map(|side| highest(links, side)));
    let degree = sides.clone().flatten().max().unwrap_or(0);
    let order = sides.map(|[source, target]| source.min(target)).max().unwrap_or(0);
    let needs_double = degree > SINGLE_DEGREE || layout.cutoff.0 < SINGLE_CUTOFF * (degree * degree) as f64;
    if comm.any(needs_double) || !layout.allows_single_precision() {
        AnyTables::Double(Tables::new(degree, order))
    } else {
        AnyTables::Single(Tables::new(degree, order))
    }
}
