//! The near step among spheres: each close pair's exact coupling, less what its proxies gave in the FMM.
//!
//! A pair is coupled coefficient to coefficient: turn its axis to z, translate along it, where each order is on its
//! own, and turn back. That takes O(L³) operations at degree L.

mod axial;
mod batch;
mod field;
mod ghosts;
mod links;
mod meridian;
mod overlap;
mod rotation;
mod seams;
mod sheet;
#[cfg(test)]
mod tests;

use std::array::from_fn;
use std::borrow::Cow;
use std::sync::Arc;

use peristokes_kernels::internal::{PointSources, Precision, add_velocities_of_columns};
use rayon::prelude::*;

pub use links::Overlaps;
pub use meridian::Pattern as OverlapPattern;
pub use overlap::bytes as bytes_of_overlap;
pub use seams::{SeamMatrices, Seams, bytes_of_seams};

use super::{Ball, Cutoff, Layout, Proxies, Sphere};
use crate::comm::{Comm, Meanwhile};
use crate::geometry::Cell;
use crate::simd::Real;
use crate::surface::{Response, Surface, Surfaces};
use crate::vector::{Vec3, ZERO, scale, sub};
use batch::{Sum, Tables};
use ghosts::{Column, Ghosts, Interleaved};
use links::Link;

/// Single precision fills twice the lanes. Its error is that of this cutoff times the square of the highest degree, as
/// measured on jammed spheres up to degree 25. Beyond the highest degree here, its factorials would overflow.
const SINGLE_CUTOFF: f64 = 3e-8;
const SINGLE_DEGREE: usize = 36;

/// The one interface through which the operator reaches the surfaces that are coupled unknown to unknown, and not through their
/// targets. Others get an empty coupling.
pub struct ClosePairs<'a> {
    surfaces: Surfaces,
    /// This rank's spheres and their images, then the other ranks' that reach them.
    sources: Vec<Ball>,
    /// For each of this rank's spheres.
    links: Vec<Vec<Link>>,
    ghosts: Ghosts<'a>,
    tables: AnyTables,
    /// Whether single precision serves for the proxies' flow.
    are_proxies_rough: bool,
    pub cutoff: Cutoff,
}

enum AnyTables {
    Single(Tables<f32>),
    Double(Tables<f64>),
}

/// The densities that act on a rank's spheres in one application.
pub struct Neighborhood<'a> {
    own: Vec<Column<'a>>,
    all: Groups<'a>,
}

/// Of the columns that are coupled together, with the tables for that.
enum Groups<'a> {
    Single(&'a Tables<f32>, Vec<Interleaved<'a, f32>>),
    Double(&'a Tables<f64>, Vec<Interleaved<'a, f64>>),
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

impl<'a> ClosePairs<'a> {
    /// For this rank's `surfaces`. `deal` lists each rank's bodies. It takes what serves of the earlier `overlaps`, and leaves
    /// its own there.
    pub fn new(
        cell: Cell,
        surfaces: &Surfaces,
        layout: &Layout,
        deal: &[Vec<usize>],
        overlaps: &mut Overlaps,
        comm: Comm<'a>,
    ) -> Self {
        let Layout { balls, cutoff, .. } = layout;
        let owners: Vec<Vec<usize>> = deal.iter().map(|bodies| layout.balls_of(bodies)).collect();
        let own = &owners[comm.rank()];
        let targets = &own[..own.partition_point(|&ball| ball < layout.spheres)];
        let mut links = links::find(cell, balls, targets, *cutoff);
        links::attach_overlaps(layout, targets, &mut links, overlaps);
        let degrees = links::renumber_sources(balls, own, &mut links);
        Self {
            surfaces: Arc::clone(surfaces),
            sources: degrees.iter().map(|&(ball, _)| balls[ball]).collect(),
            tables: tables_for(&links, layout, comm),
            ghosts: Ghosts::new(&degrees, &owners, comm),
            are_proxies_rough: layout.allows_single_precision() && layout.rounding.rough_extent() >= 1.0,
            cutoff: *cutoff,
            links,
        }
    }

    /// Each with its place among the surfaces.
    fn spheres(&self) -> Vec<(usize, &Sphere)> {
        self.surfaces.iter().enumerate().filter_map(|(place, surface)| Some((place, surface.as_sphere()?))).collect()
    }

    /// This rank's cost for one column, in direct pairs.
    pub fn work(&self) -> f64 {
        let of_sphere = |(links, (_, sphere)): (&Vec<Link>, (usize, &Sphere))| -> f64 {
            let proxies = |link: &Link| self.sources[link.source as usize].proxies().points.len();
            links.iter().map(|link| link.work(proxies(link) * sphere.targets().len())).sum()
        };
        self.links.iter().zip(self.spheres()).map(of_sphere).sum()
    }

    /// Each column has a response for each of this rank's surfaces. The other ranks' travel while the work is done `meanwhile`.
    pub fn gather<'b>(&'b self, columns: &[&'b [Response]], meanwhile: Meanwhile) -> Neighborhood<'b> {
        let spheres = self.spheres();
        let with_images = |&column: &&'b [Response]| {
            let images =
                spheres.par_iter().with_min_len(64).flat_map_iter(|(at, own)| own.images(&column[*at].density));
            let images: Vec<_> = images.map(|(_, density)| Cow::Owned(density)).collect();
            spheres.iter().map(|&(place, _)| Cow::Borrowed(&column[place].density[..])).chain(images).collect()
        };
        let own: Vec<Column> = columns.iter().map(with_images).collect();
        let all = match &self.tables {
            AnyTables::Single(tables) => Groups::Single(tables, self.ghosts.fetch(&own, meanwhile)),
            AnyTables::Double(tables) => Groups::Double(tables, self.ghosts.fetch(&own, meanwhile)),
        };
        Neighborhood { own, all }
    }

    /// For each column, what each surface gets from its neighbours.
    pub fn couple(&self, Neighborhood { own, all }: Neighborhood) -> Vec<Vec<Coupling>> {
        match all {
            Groups::Single(tables, groups) => {
                groups.iter().flat_map(|group| self.of_group(tables, group, &own)).collect()
            }
            Groups::Double(tables, groups) => {
                groups.iter().flat_map(|group| self.of_group(tables, group, &own)).collect()
            }
        }
    }

    fn of_group<R: Real>(&self, tables: &Tables<R>, group: &Interleaved<R>, own: &[Column]) -> Vec<Vec<Coupling>> {
        match &own[group.columns.clone()] {
            own @ [_, _, _] => self.couple_together::<R, 3>(tables, group, own).into(),
            own => self.couple_together::<R, 1>(tables, group, own).into(),
        }
    }

    fn couple_together<R: Real, const C: usize>(
        &self,
        tables: &Tables<R>,
        group: &Interleaved<R>,
        own: &[Column],
    ) -> [Vec<Coupling>; C] {
        let forces_of = |(source, ball): (usize, &Ball)| {
            let proxies = ball.proxies();
            from_fn(|column| match own[column].get(source) {
                Some(density) => proxies.forces(density),
                None => proxies.forces(&group.density(column, source).take(proxies.harmonics()).collect::<Vec<_>>()),
            })
        };
        let forces: Vec<[Vec<Vec3>; C]> = self.sources.par_iter().enumerate().map(forces_of).collect();
        let from_proxies = match self.are_proxies_rough {
            true => self.proxies_velocities::<f32, C>(forces, &group.units),
            false => self.proxies_velocities::<f64, C>(forces, &group.units),
        };
        let exact = self.exact_velocities::<R, C>(tables, group);
        let mut couplings = from_fn(|_| vec![Coupling::default(); self.surfaces.len()]);
        for (((place, _), harmonics), from_proxies) in self.spheres().into_iter().zip(exact).zip(from_proxies) {
            for ((column, harmonics), from_proxies) in couplings.iter_mut().zip(harmonics).zip(from_proxies) {
                column[place] = Coupling { harmonics, from_proxies };
            }
        }
        couplings
    }

    fn exact_velocities<R: Real, const C: usize>(
        &self,
        tables: &Tables<R>,
        group: &Interleaved<R>,
    ) -> Vec<[Vec<Vec3>; C]> {
        let densities: &Vec<_> = &(0..self.sources.len()).map(|source| group.source(source)).collect();
        let of_sphere = |scratch: &mut Vec<R>, (links, target): (&Vec<Link>, &Ball)| {
            let sums = Sum::<R, C> { tables, radius: target.radius, links, densities, scratch }.evaluate();
            from_fn(|column| sums.iter().map(|sum| scale(group.units[column], sum[column])).collect())
        };
        self.links.par_iter().zip(&self.sources).map_init(Vec::new, of_sphere).collect()
    }

    /// At each sphere's targets, for the `forces` at each source's proxies. The sums are in the columns' `units`.
    fn proxies_velocities<R: Precision, const C: usize>(
        &self,
        forces: Vec<[Vec<Vec3>; C]>,
        units: &[f64],
    ) -> Vec<[Vec<Vec3>; C]> {
        let in_units = |forces: &[Vec<Vec3>; C]| -> [Vec<[R; 3]>; C] {
            from_fn(|c| forces[c].iter().map(|&force| scale(units[c].recip(), force).map(R::rounded)).collect())
        };
        let (rounded, spheres): (Vec<_>, _) = (forces.par_iter().map(in_units).collect(), self.spheres());
        let of_sphere = |(positions, strengths): &mut (Vec<[R; 3]>, [Vec<[R; 3]>; C]), target: usize| {
            positions.clear();
            strengths.iter_mut().for_each(Vec::clear);
            for &Link { source, offset, radius, .. } in self.links[target].iter().rev() {
                let points = self.sources[source as usize].proxies().points.iter();
                positions.extend(points.map(|&point| sub(scale(radius, point), offset).map(R::rounded)));
                strengths.iter_mut().zip(&rounded[source as usize]).for_each(|(all, own)| all.extend_from_slice(own));
            }
            let (ball, arms) = (&self.sources[target], spheres[target].1.targets_from_center());
            let targets: Vec<[R; 3]> = arms.iter().map(|arm| arm.map(R::rounded)).collect();
            let mut velocities = from_fn(|_| vec![ZERO; arms.len()]);
            let columns = strengths.each_ref().map(|strengths| PointSources::forces(positions, strengths));
            add_velocities_of_columns(&columns, &targets, &mut velocities.each_mut().map(Vec::as_mut_slice));
            for (velocities, &unit) in velocities.iter_mut().zip(units) {
                velocities.iter_mut().for_each(|velocity| *velocity = scale(unit, *velocity));
            }
            // Its own forces cancel too strongly for single precision.
            let own: Vec<Vec3> = ball.proxies().points.iter().map(|&point| scale(ball.radius, point)).collect();
            let columns = forces[target].each_ref().map(|forces| PointSources::forces(&own, forces));
            add_velocities_of_columns(&columns, &arms, &mut velocities.each_mut().map(Vec::as_mut_slice));
            velocities
        };
        (0..spheres.len()).into_par_iter().map_init(|| (Vec::new(), from_fn(|_| Vec::new())), of_sphere).collect()
    }
}

/// All ranks take the same precision, in which their harmonics travel too.
fn tables_for(links: &[Vec<Link>], layout: &Layout, comm: Comm) -> AnyTables {
    let highest = |links: &[Link], side: usize| links.iter().map(|link| link.degree(side)).max().unwrap_or(0);
    let sides = links.iter().map(|links| [0, 1].map(|side| highest(links, side)));
    let degree = sides.clone().flatten().max().unwrap_or(0);
    let order = sides.map(|[source, target]| source.min(target)).max().unwrap_or(0);
    let needs_double = degree > SINGLE_DEGREE || layout.rounding.0 < SINGLE_CUTOFF * (degree * degree) as f64;
    if comm.any(needs_double) || !layout.allows_single_precision() {
        AnyTables::Double(Tables::new(degree, order))
    } else {
        AnyTables::Single(Tables::new(degree, order))
    }
}
