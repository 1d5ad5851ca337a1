//! A sphere, whose unknowns are the harmonics of a single layer.
//!
//! The single layer is diagonal in them, and the boundary condition is tested with them too (Galerkin's method). So
//! the operator among spheres is symmetric and positive, and it holds for spheres that overlap.

mod flow;
mod harmonics;
mod lamb;
mod layout;
mod mirror;
pub mod neck;
mod pairs;
mod proxies;
mod reach;
pub mod strain;
mod transform;

use std::f64::consts::PI;
use std::sync::Arc;

use peristokes_kernels::internal::{PointSources, add_velocities_of_columns};
use rayon::prelude::*;

pub use harmonics::{count as harmonic_count, inner_resistance};
pub use layout::{Layout, Role};
pub use pairs::{Coupling, Neighborhood, OverlapPattern, Pairs, work_of_pairs};
pub use proxies::Proxies;
pub use reach::{Ball, Crowd, Cutoff};
pub use transform::{OVERSAMPLING as SLIP_OVERSAMPLING, Transform};

use super::{Strengths, Tails};
use crate::flow_values::{ExtraFields, FlowValues};
use crate::geometry::{Screw, rigid_velocity};
use crate::vector::*;
use flow::SphereFlow;
use harmonics::{V, count, own_mobility, slots};
use lamb::Side;

/// Near targets that are evaluated together, at the degree that the nearest of them needs.
const TARGETS_AT_ONCE: usize = 64;

/// Neighbours resist a sphere's squeezing of the fluid far more than its swirl. These weights of V, W and X, at degrees 1,
/// 2 and above, save a sixth of the iterations in a jammed packing. Suspensions do best with them to the power of the
/// root of their share of its volume fraction.
const JAMMED_WEIGHTS: [Vec3; 3] = [[3.2, 1.1, 0.16], [1.9, 1.0, 0.5], [1.0, 1.0, 0.5]];
const JAMMED_FRACTION: f64 = 0.63;

/// Where the flow is found, in order to get its harmonics on the sphere.
pub enum Testing {
    /// At the proxies, which serves for the low degrees of distant sources.
    AtProxies,
    /// At these nodes of the grid. The others lie behind a wall, and no condition holds there.
    OnGrid(Arc<Transform>, Vec<usize>),
}

pub struct Sphere {
    pub ball: Ball,
    proxies: Arc<Proxies>,
    testing: Testing,
    /// For a sphere that slips.
    slip_grid: Option<Arc<Transform>>,
    /// Whether a point source at the centre carries the slip's net flux, which no single layer can.
    has_flux: bool,
    pub cutoff: Cutoff,
    /// In the flat walls that are close, which then have none of its flow to resolve.
    images: Vec<Sphere>,
    /// The proxies, and the centre three times if there is a flux; then the same of each image.
    pub sources: Vec<Vec3>,
    pub targets: Vec<Vec3>,
}

impl Sphere {
    pub fn new(
        ball: Ball,
        proxies: Arc<Proxies>,
        testing: Testing,
        (slip_grid, has_flux): (Option<Arc<Transform>>, bool),
        cutoff: Cutoff,
    ) -> Self {
        let in_scene = |point: Vec3| add(ball.center, scale(ball.radius, point));
        let centers = std::iter::repeat_n(ball.center, if has_flux { 3 } else { 0 });
        let sources = proxies.points.iter().map(|&point| in_scene(point)).chain(centers).collect();
        let mut sphere = Self {
            ball,
            proxies,
            testing,
            slip_grid,
            has_flux,
            cutoff,
            images: Vec::new(),
            sources,
            targets: Vec::new(),
        };
        sphere.targets = sphere.targets_from_center().into_iter().map(|arm| add(ball.center, arm)).collect();
        sphere
    }

    /// The balls have its own order of proxies.
    pub fn with_images(mut self, balls: impl Iterator<Item = Ball>) -> Self {
        for ball in balls {
            let image =
                Self::new(ball, Arc::clone(&self.proxies), Testing::AtProxies, (None, self.has_flux), self.cutoff);
            self.sources.extend(&image.sources);
            self.images.push(image);
        }
        self
    }

    /// Each image, with its density for this one.
    pub fn images<'a>(&'a self, density: &'a [Vec3]) -> impl Iterator<Item = (&'a Self, Vec<Vec3>)> {
        self.images.iter().map(|image| {
            let height = (self.ball.center[2] - image.ball.center[2]) / (2.0 * self.ball.radius);
            (image, image.density(&mirror::image(&self.trace(density), height)))
        })
    }

    /// The share of its force that its images leave. Each takes all of it.
    pub fn share_of_force(&self) -> f64 {
        1.0 - self.images.len() as f64
    }

    /// Whether it has one in a slab's upper wall.
    pub fn has_image_above(&self) -> bool {
        self.images.iter().any(|image| image.ball.center[2] > self.ball.center[2])
    }

    fn targets_from_center(&self) -> Vec<Vec3> {
        let arm = |point: &Vec3| scale(self.ball.radius, *point);
        match &self.testing {
            Testing::AtProxies => self.proxies.points.iter().map(arm).collect(),
            Testing::OnGrid(transform, nodes) => {
                nodes.iter().map(|&node| arm(&transform.grid.layer.positions[node])).collect()
            }
        }
    }

    /// Adds the flow of its proxies at its targets, for each density. Their forces cancel too strongly for single precision.
    fn add_own_proxies(&self, densities: &[&[Vec3]], velocities: &mut [&mut [Vec3]]) {
        let positions: Vec<Vec3> = self.proxies.points.iter().map(|&point| scale(self.ball.radius, point)).collect();
        let forces: Vec<Vec<Vec3>> = densities.iter().map(|density| self.proxies.forces(density)).collect();
        let columns: Vec<_> = forces.iter().map(|forces| PointSources::forces(&positions, forces)).collect();
        add_velocities_of_columns(&columns, &self.targets_from_center(), velocities);
    }

    pub fn harmonics(&self) -> usize {
        count(self.ball.degree)
    }

    /// Whether a wall cuts off a part of it.
    pub fn is_cut(&self) -> bool {
        matches!(&self.testing, Testing::OnGrid(transform, nodes) if nodes.len() < transform.grid.layer.positions.len())
    }

    /// The density whose own velocity on the sphere is `trace`, which may stop at a lower degree.
    pub fn density(&self, trace: &[Vec3]) -> Vec<Vec3> {
        self.scaled_by_degree(trace, f64::recip)
    }

    /// The inverse of [`Sphere::density`].
    pub fn trace(&self, density: &[Vec3]) -> Vec<Vec3> {
        self.scaled_by_degree(density, |mobility| mobility)
    }

    /// For each harmonic, about the density that gives a unit velocity where held spheres fill this `fraction` of space.
    pub fn resistances_in_crowd(&self, fraction: f64) -> Vec<Vec3> {
        let mut resistances = self.density(&vec![[1.0; 3]; self.harmonics()]);
        for degree in 1..=self.ball.degree {
            let [v, w, x] =
                JAMMED_WEIGHTS[degree.min(3) - 1].map(|weight| weight.powf((fraction / JAMMED_FRACTION).sqrt()));
            resistances[slots(degree)].iter_mut().for_each(|kinds| *kinds = [v * kinds[0], w * kinds[1], x * kinds[2]]);
        }
        resistances
    }

    fn scaled_by_degree(&self, field: &[Vec3], of_mobility: impl Fn(f64) -> f64) -> Vec<Vec3> {
        let mut scaled = field.to_vec();
        for degree in 1..field.len().isqrt() {
            let [v, w, x] = own_mobility(degree).map(|mobility| of_mobility(mobility / self.ball.radius));
            scaled[slots(degree)].iter_mut().for_each(|kinds| *kinds = [v * kinds[0], w * kinds[1], x * kinds[2]]);
        }
        scaled
    }

    /// The harmonics, up to degree 1, of a rigid motion about `center`.
    pub fn rigid_trace(&self, motion: Screw, center: Vec3) -> Vec<Vec3> {
        harmonics::of_rigid_motion([rigid_velocity(motion, sub(self.ball.center, center)), motion[1]], self.ball.radius)
    }

    /// The force and the torque about `center` that a density exerts on the fluid.
    pub fn load(&self, density: &[Vec3], center: Vec3) -> Screw {
        let [force, torque] = harmonics::load(density, self.ball.radius);
        [force, add(torque, cross(sub(self.ball.center, center), force))]
    }

    /// Where a slip is sampled: each point, with its normal times its area.
    pub fn slip_points(&self) -> Vec<(Vec3, Vec3)> {
        let Ball { center, radius, .. } = self.ball;
        let nodes = self.slip_grid.iter().flat_map(|slip| slip.grid.layer.positions.iter().zip(&slip.grid.layer.areas));
        nodes.map(|(&point, &area)| (add_scaled(center, radius, point), scale(radius * radius, area))).collect()
    }

    /// The harmonics of values at the [`Sphere::slip_points`].
    pub fn slip_trace(&self, values: &[Vec3]) -> Vec<Vec3> {
        self.slip_grid.as_ref().map_or_else(Vec::new, |transform| transform.to_harmonics(values))
    }

    /// At the sources, its images' included.
    pub fn strengths(&self, density: &[Vec3]) -> Strengths {
        let mut all = self.own_strengths(density);
        self.images(density).for_each(|(image, density)| all.append(image.own_strengths(&density)));
        all
    }

    /// Three stresslets along the axes make a point source.
    pub fn own_strengths(&self, density: &[Vec3]) -> Strengths {
        let (mut stokeslets, mut stresslets) = (self.proxies.forces(density), Vec::new());
        if self.has_flux {
            let flux = -4.0 * PI * self.ball.radius.powi(2) * density[0][V];
            stresslets.resize(stokeslets.len(), [ZERO; 2]);
            stresslets.extend([0, 1, 2].map(|axis| [scale(flux / 3.0, basis(axis)), basis(axis)]));
            stokeslets.extend([ZERO; 3]);
        }
        Strengths { stokeslets, stresslets }
    }

    /// The harmonics of a smooth flow with these values at the targets.
    pub fn test(&self, values: &[Vec3]) -> Vec<Vec3> {
        self.test_with(values, vec![ZERO; self.harmonics()])
    }

    /// The velocity's harmonics, from the FMM's values at the targets, the near step and the sphere's own density.
    pub fn velocity(&self, values: &[Vec3], coupling: &Coupling, density: &[Vec3]) -> Vec<Vec3> {
        let distant: Vec<Vec3> =
            values.iter().zip(&coupling.from_proxies).map(|(&all, &near)| sub(all, near)).collect();
        let mut near = self.trace(density);
        add_to(&mut near, &coupling.harmonics);
        // The FMM has the point source's flow already.
        near[0][V] *= f64::from(!self.has_flux);
        self.test_with(&distant, near)
    }

    /// Adds a flow that is known by its values at the targets to one that is known by its harmonics.
    fn test_with(&self, values: &[Vec3], mut known: Vec<Vec3>) -> Vec<Vec3> {
        match &self.testing {
            Testing::AtProxies => self.proxies.add_harmonics(values, &mut known),
            Testing::OnGrid(transform, nodes) => {
                // Behind a wall the two flows are made to cancel.
                let opposite =
                    || [ZERO].into_iter().chain(known[1..].iter().map(|&k| sub(ZERO, k))).collect::<Vec<_>>();
                let mut on_grid = match self.is_cut() {
                    true => transform.to_values(&opposite()),
                    false => vec![ZERO; nodes.len()],
                };
                nodes.iter().zip(values).for_each(|(&node, &value)| on_grid[node] = value);
                add_to(&mut known, &transform.to_harmonics(&on_grid));
            }
        }
        known
    }

    /// The exact flow less the proxies', its images' included, at points in radii from the centre, by rising distance.
    pub fn near_correction(&self, density: &[Vec3], points: &[Vec3], extra: ExtraFields) -> FlowValues {
        let mut corrections = self.own_correction(density, points, extra);
        for (image, density) in self.images(density) {
            let shift = scale(1.0 / self.ball.radius, sub(self.ball.center, image.ball.center));
            let mut seen: Vec<(usize, Vec3)> = points.iter().map(|&point| add(point, shift)).enumerate().collect();
            seen.sort_by(|a, b| dot(a.1, a.1).total_cmp(&dot(b.1, b.1)));
            let (places, points): (Vec<usize>, Vec<Vec3>) = seen.into_iter().unzip();
            corrections.add_at(places, 1.0, &image.own_correction(&density, &points, extra));
        }
        corrections
    }

    fn own_correction(&self, density: &[Vec3], points: &[Vec3], extra: ExtraFields) -> FlowValues {
        let (trace, forces) = (self.trace(density), self.proxies.forces(density));
        let proxies = PointSources::forces(&self.proxies.points, &forces);
        let (inside, outside) = points.split_at(points.partition_point(|&point| Side::of(norm(point)) == Side::Inside));
        let mut parts = Vec::new();
        for (side, points) in [(Side::Inside, inside), (Side::Outside, outside)].into_iter().filter(|p| !p.1.is_empty())
        {
            let flow = SphereFlow::new(&trace, side, extra);
            let correct = |points: &[Vec3]| {
                let degree = self.cutoff.degree(1.0, 0.0, norm(points[0])).min(self.ball.degree);
                let mut correction = flow.values(degree, points);
                correction.add_scaled(-1.0 / self.ball.radius, &FlowValues::of_sources(&proxies, points, extra));
                correction
            };
            parts.par_extend(points.par_chunks(TARGETS_AT_ONCE).with_min_len(8).map(correct));
        }
        FlowValues::concat(parts).enlarged(self.ball.radius)
    }

    /// Whether all its degrees matter at a point in radii from the centre.
    pub fn is_felt_whole(&self, point: Vec3) -> bool {
        self.cutoff.degree(1.0, 0.0, norm(point)) >= self.ball.degree
    }

    /// About the largest value of a field. The harmonics of one that gathers in a gap all add up there.
    pub fn peak(field: &[Vec3]) -> f64 {
        harmonics::amplitudes(field).iter().sum::<f64>() / 2.0
    }

    pub fn tails(&self, trace: &[Vec3], density: &[Vec3]) -> Tails {
        let highest = count(self.ball.degree.saturating_sub(2).max(1))..self.harmonics();
        let power = highest.map(|slot| dot(trace[slot], density[slot])).sum();
        Tails { power, ..Tails::of_spectrum(&harmonics::amplitudes(trace), 2) }
    }
}
