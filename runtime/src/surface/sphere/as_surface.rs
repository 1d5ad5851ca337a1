//! What the operator asks of a sphere. Its traces and densities are lists of harmonics.

use std::sync::Arc;

use peristokes_kernels::internal::PointSources;
use rayon::prelude::*;

use super::flow::SphereFlow;
use super::harmonics::{self, V, count};
use super::lamb::Side;
use super::{Ball, Coupling, Sphere, strain};
use crate::comm::Comm;
use crate::flow_values::{Demand, ExtraFields, FlowValues};
use crate::geometry::{Matrix, Screw, rigid_velocity};
use crate::ranges::consecutive;
use crate::surface::{NearField, Resolution, Response, Strengths, Surface, Tails, Waves};
use crate::vector::*;

/// Near targets that are evaluated together, at the degree that the nearest of them needs.
const TARGETS_AT_ONCE: usize = 64;

/// They are ordered only by so many bits of their squared distance, which is much quicker. The surface lies between two such shells.
const SHELL_BITS: u32 = 2;

impl Surface for Sphere {
    fn as_sphere(&self) -> Option<&Sphere> {
        Some(self)
    }

    fn sources(&self) -> &[Vec3] {
        &self.sources
    }

    fn targets(&self) -> &[Vec3] {
        if self.is_near_panels { &self.nodes } else { &self.sources[..self.ball.proxies().points.len()] }
    }

    fn targets_of_wall(&self) -> &[Vec3] {
        &self.nodes
    }

    fn entries(&self) -> usize {
        count(self.ball.degree)
    }

    fn weights(&self) -> Vec<f64> {
        vec![1.0; self.entries()]
    }

    /// The uniform harmonics are the same for a velocity as for a force.
    fn mean(&self, trace: &[Vec3]) -> Vec3 {
        self.load(trace, ZERO)[0]
    }

    /// The harmonics of a field that gathers in a gap all add up there.
    fn peak(&self, trace: &[Vec3]) -> f64 {
        harmonics::amplitudes(trace).iter().sum::<f64>() / 2.0
    }

    fn rigid_trace(&self, motion: Screw, center: Vec3) -> Vec<Vec3> {
        harmonics::of_rigid_motion([rigid_velocity(motion, sub(self.ball.center, center)), motion[1]], self.ball.radius)
    }

    fn slip_points(&self) -> Vec<(Vec3, Vec3)> {
        let Ball { center, radius, .. } = self.ball;
        let nodes = self.slip_grid.iter().flat_map(|slip| slip.grid.layer.positions.iter().zip(&slip.grid.layer.areas));
        nodes.map(|(&point, &area)| (add_scaled(center, radius, point), scale(radius * radius, area))).collect()
    }

    fn slip_trace(&self, values: Vec<Vec3>) -> Vec<Vec3> {
        self.slip_grid.as_ref().map_or_else(Vec::new, |transform| transform.to_harmonics(&values))
    }

    fn respond(&self, trace: &[Vec3]) -> Response {
        Response { density: self.density(trace), own: Vec::new() }
    }

    fn strengths(&self, density: &[Vec3]) -> Strengths {
        let mut all = self.own_strengths(density);
        self.images(density).for_each(|(image, density)| all.append(image.own_strengths(&density)));
        all
    }

    fn velocity(&self, values: Vec<Vec3>, of_wall: &[Vec3], coupling: &Coupling, density: &[Vec3]) -> Vec<Vec3> {
        let mut distant: Vec<Vec3> =
            values.iter().zip(&coupling.from_proxies).map(|(&all, &near)| sub(all, near)).collect();
        let mut near = self.trace(density);
        add_to(&mut near, &coupling.harmonics);
        // The FMM has the point source's flow already.
        near[0][V] *= f64::from(!self.has_flux);
        if self.grid.is_some() && !self.is_near_panels {
            self.ball.proxies().add_harmonics(&distant, &mut near);
            return self.test_with(of_wall, near);
        }
        add_to(&mut distant, of_wall);
        self.test_with(&distant, near)
    }

    fn load(&self, density: &[Vec3], center: Vec3) -> Screw {
        let [force, torque] = harmonics::load(density, self.ball.radius);
        [force, add(torque, cross(sub(self.ball.center, center), force))]
    }

    fn moment(&self, density: &[Vec3], _: Vec3) -> Matrix {
        strain::moment(density, self.ball.radius)
    }

    fn near_ball(&self, _: Demand) -> Option<(Vec3, f64)> {
        Some((self.ball.center, self.ball.reach))
    }

    fn near_field(self: Arc<Self>, near: Vec<(usize, Vec3)>, demand: Demand) -> NearField {
        let seen: Vec<Vec<(usize, Vec3)>> =
            [&*self].into_iter().chain(&self.images).map(|own| own.within_reach(&near)).collect();
        let is_close = self.degree_at(seen[0].iter().map(|&(_, point)| point)) >= self.ball.degree;
        let (targets, points): (Vec<usize>, Vec<Vec3>) = seen.iter().flatten().copied().unzip();
        let ranges = consecutive(0, seen.iter().map(Vec::len));
        let correction = move |Response { density, .. }: &Response| {
            let layers = [(&*self, density.clone())].into_iter().chain(self.images(density)).zip(&ranges);
            FlowValues::concat(
                layers.map(|((own, density), range)| own.correction(&density, &points[range.clone()], demand.extra)),
            )
        };
        NearField { targets, is_close, plan: Some(Box::new(correction)) }
    }

    fn finest_waves(&self, points: &[Vec3]) -> Vec<Vec<Waves>> {
        vec![vec![Waves::of_sphere(self.ball.degree, self.ball.radius)]; points.len()]
    }

    fn tails(&self, trace: &[Vec3], Response { density, .. }: &Response, _: Comm) -> Tails {
        let highest = count(self.ball.degree.saturating_sub(2).max(1))..self.entries();
        let power = highest.map(|slot| dot(trace[slot], density[slot])).sum();
        Tails { power, ..Tails::of_spectrum(&harmonics::amplitudes(trace), 2) }
    }

    /// Harmonics keep their places as the degree changes.
    fn resample(&self, trace: &[Vec3], _: &Resolution) -> Vec<Vec3> {
        trace.iter().copied().chain(std::iter::repeat(ZERO)).take(self.entries()).collect()
    }
}

impl Sphere {
    /// Those of the targets that it reaches, shell by shell from the inside, and in radii from its centre.
    fn within_reach(&self, targets: &[(usize, Vec3)]) -> Vec<(usize, Vec3)> {
        let Ball { center, radius, reach, .. } = self.ball;
        let seen = targets.iter().map(|&(target, point)| (target, scale(1.0 / radius, sub(point, center))));
        let mut seen: Vec<_> = seen.filter(|&(_, point)| norm(point) < reach / radius).collect();
        seen.sort_unstable_by_key(|&(_, point)| dot(point, point).to_bits() >> (f64::MANTISSA_DIGITS - 1 - SHELL_BITS));
        seen
    }

    /// That which the nearest of such points needs, or zero if there are none.
    fn degree_at(&self, points: impl Iterator<Item = Vec3>) -> usize {
        let nearest = points.map(|point| dot(point, point)).reduce(f64::min);
        nearest.map_or(0, |square| self.cutoff.degree(1.0, 0.0, square.sqrt()))
    }

    /// The exact flow less the proxies', at such points.
    fn correction(&self, density: &[Vec3], points: &[Vec3], extra: ExtraFields) -> FlowValues {
        let (trace, forces) = (self.trace(density), self.ball.proxies().forces(density));
        let proxies = PointSources::forces(&self.ball.proxies().points, &forces);
        let (inside, outside) = points.split_at(points.partition_point(|&point| Side::of(norm(point)) == Side::Inside));
        let mut parts = Vec::new();
        for (side, points) in [(Side::Inside, inside), (Side::Outside, outside)].into_iter().filter(|p| !p.1.is_empty())
        {
            let flow = SphereFlow::new(&trace, side, extra);
            let correct = |points: &[Vec3]| {
                let degree = self.degree_at(points.iter().copied()).min(self.ball.degree);
                let mut correction = flow.values(degree, points);
                correction.add_scaled(-1.0 / self.ball.radius, &FlowValues::of_sources(&proxies, points, extra));
                correction
            };
            parts.par_extend(points.par_chunks(TARGETS_AT_ONCE).with_min_len(8).map(correct));
        }
        FlowValues::concat(parts).enlarged(self.ball.radius)
    }
}
