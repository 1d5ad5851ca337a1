//! A sphere, whose unknowns are the harmonics of a single layer.
//!
//! The single layer is diagonal in them, and the boundary condition is tested with them too (Galerkin's method). So
//! the operator among spheres is symmetric and positive, and it holds for spheres that overlap.

mod as_surface;
mod flow;
mod harmonics;
mod lamb;
mod layout;
mod mirror;
pub mod neck;
mod normal;
mod pairs;
mod proxies;
mod reach;
pub mod strain;
mod transform;

use std::borrow::Cow;
use std::f64::consts::PI;
use std::sync::Arc;

pub use harmonics::{count as harmonic_count, inner_resistance};
pub use layout::Layout;
pub use normal::NormalHarmonics;
pub use pairs::{
    ClosePairs, Coupling, Neighborhood, OverlapPattern, Overlaps, SeamMatrices, Seams, bytes_of_overlap,
    bytes_of_seams, work_of_pairs,
};
pub use proxies::Proxies;
pub use reach::{Ball, Cutoff};
pub use transform::{GridKey, Transform};

use super::Strengths;
use crate::geometry::Confinement;
use crate::vector::*;
use harmonics::{V, count, own_mobility, slots};
use layout::Role;

/// In radii. A node this close to a wall counts as on it, where the wall's quadrature would lose its digits.
const WALL_SKIN: f64 = 1e-7;

/// Neighbours resist a sphere's squeezing of the fluid far more than its swirl. These weights save a sixth of the iterations in
/// a jammed packing. Suspensions do best with them to the power of the root of their share of its volume fraction.
const JAMMED_WEIGHTS: DegreeWeights = [[3.2, 1.1, 0.16], [1.9, 1.0, 0.5], [1.0, 1.0, 0.5]];
const JAMMED_FRACTION: f64 = 0.63;

/// The preconditioner's factors on a lone sphere's resistance to V, W and X, at degrees 1, 2 and above.
pub type DegreeWeights = [Vec3; 3];

/// Where held spheres fill this `fraction` of space.
pub fn weights_in_crowd(fraction: f64) -> DegreeWeights {
    JAMMED_WEIGHTS.map(|kinds| kinds.map(|weight| weight.powf((fraction / JAMMED_FRACTION).sqrt())))
}

pub struct Sphere {
    pub ball: Ball,
    /// For the flows whose sources are too close for the proxies: a grid, and those of its nodes that no wall cuts off. No
    /// condition holds at the others.
    grid: Option<(Arc<Transform>, Vec<usize>)>,
    /// The places of those nodes, or else of the proxies.
    nodes: Vec<Vec3>,
    /// Whether the FMM's flow is needed there too, or only at the proxies, which serve for the low degrees of distant sources.
    is_near_panels: bool,
    /// For a sphere that slips.
    slip_grid: Option<Arc<Transform>>,
    /// Whether a point source at the centre carries the slip's net flux, which no single layer can.
    has_flux: bool,
    cutoff: Cutoff,
    /// In the flat walls that are close, which then have none of its flow to resolve.
    images: Vec<Sphere>,
    /// The proxies, and the centre three times if there is a flux; then the same of each image.
    sources: Vec<Vec3>,
}

impl Sphere {
    /// With the transforms of its [`Layout::grids`].
    pub fn new(layout: &Layout, role: Role, grids: [Option<Arc<Transform>>; 2], wall: Option<&Confinement>) -> Self {
        let (ball, [grid, slip_grid], Role { has_flux, is_near_panels, .. }) = (layout.balls[role.ball], grids, role);
        let in_scene = |point: &Vec3| add_scaled(ball.center, ball.radius, *point);
        let with_wetted_nodes = |grid: Arc<Transform>| {
            let is_wetted = |node: Vec3| wall.is_none_or(|wall| wall.clearance(node) > WALL_SKIN * ball.radius);
            let nodes = &grid.grid.layer.positions;
            let wetted: Vec<usize> = (0..nodes.len()).filter(|&node| is_wetted(in_scene(&nodes[node]))).collect();
            (grid, wetted)
        };
        let image = |ball: usize| Self::new(layout, role.of_image(ball), [None, None], None);
        let images: Vec<Self> = role.images.into_iter().flatten().map(image).collect();

        let mut sources: Vec<Vec3> = ball.proxies().points.iter().map(in_scene).collect();
        sources.extend(std::iter::repeat_n(ball.center, if has_flux { 3 } else { 0 }));
        sources.extend(images.iter().flat_map(|image| &image.sources));
        let grid = grid.map(with_wetted_nodes);
        let nodes = match &grid {
            Some((grid, wetted)) => wetted.iter().map(|&node| in_scene(&grid.grid.layer.positions[node])).collect(),
            None => ball.proxies().points.iter().map(in_scene).collect(),
        };
        Self { ball, grid, nodes, is_near_panels, slip_grid, has_flux, cutoff: layout.cutoff, images, sources }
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
        match self.grid.as_ref().filter(|_| self.is_near_panels) {
            None => self.ball.proxies().points.iter().map(arm).collect(),
            Some((transform, nodes)) => nodes.iter().map(|&node| arm(&transform.grid.layer.positions[node])).collect(),
        }
    }

    pub fn has_flux(&self) -> bool {
        self.has_flux
    }

    /// Whether a wall cuts off a part of it.
    pub fn is_cut(&self) -> bool {
        self.grid.as_ref().is_some_and(|(transform, nodes)| nodes.len() < transform.grid.layer.positions.len())
    }

    /// The harmonics of a density without its part behind a wall, which causes no flow.
    fn wetted_part<'a>(&self, density: &'a [Vec3]) -> Cow<'a, [Vec3]> {
        if self.is_cut() {
            self.test_with(&vec![ZERO; self.nodes.len()], density.to_vec()).into()
        } else {
            density.into()
        }
    }

    /// The density whose own velocity on the sphere is `trace`, which may stop at a lower degree.
    pub fn density(&self, trace: &[Vec3]) -> Vec<Vec3> {
        self.scaled_by_degree(trace, f64::recip)
    }

    /// The inverse of [`Sphere::density`].
    pub fn trace(&self, density: &[Vec3]) -> Vec<Vec3> {
        self.scaled_by_degree(density, |mobility| mobility)
    }

    /// The `weights` for each of its harmonics.
    pub fn weights_of_harmonics(&self, weights: DegreeWeights) -> Vec<Vec3> {
        let mut all = vec![[1.0; 3]; count(self.ball.degree)];
        (1..=self.ball.degree).for_each(|degree| all[slots(degree)].fill(weights[degree.min(3) - 1]));
        all
    }

    fn scaled_by_degree(&self, field: &[Vec3], of_mobility: impl Fn(f64) -> f64) -> Vec<Vec3> {
        let mut scaled = field.to_vec();
        for degree in 1..field.len().isqrt() {
            let [v, w, x] = own_mobility(degree).map(|mobility| of_mobility(mobility / self.ball.radius));
            scaled[slots(degree)].iter_mut().for_each(|kinds| *kinds = [v * kinds[0], w * kinds[1], x * kinds[2]]);
        }
        scaled
    }

    /// Three stresslets along the axes make a point source.
    pub fn own_strengths(&self, density: &[Vec3]) -> Strengths {
        let (mut stokeslets, mut stresslets) = (self.ball.proxies().forces(density), Vec::new());
        if self.has_flux {
            let flux = -4.0 * PI * self.ball.radius.powi(2) * density[0][V];
            stresslets.resize(stokeslets.len(), [ZERO; 2]);
            stresslets.extend([0, 1, 2].map(|axis| [scale(flux / 3.0, basis(axis)), basis(axis)]));
            stokeslets.extend([ZERO; 3]);
        }
        Strengths { stokeslets, stresslets }
    }

    /// The harmonics of a smooth `flow`, in which the part behind a wall does not count.
    pub fn harmonics_of(&self, flow: impl Fn(Vec3) -> Vec3) -> Vec<Vec3> {
        self.harmonics_of_values(&self.nodes.iter().map(|&node| flow(node)).collect::<Vec<_>>())
    }

    /// The same from its `values` at the targets of the wall.
    pub fn harmonics_of_values(&self, values: &[Vec3]) -> Vec<Vec3> {
        self.test_with(values, vec![ZERO; count(self.ball.degree)])
    }

    /// The rate of work of a density on such a flow.
    pub fn work_on(&self, density: &[Vec3], flow: impl Fn(Vec3) -> Vec3) -> f64 {
        self.harmonics_of(flow).iter().zip(density).skip(1).map(|(&velocity, &density)| dot(velocity, density)).sum()
    }

    /// Adds a flow that is known by its values at the nodes to one that is known by its harmonics.
    fn test_with(&self, values: &[Vec3], mut known: Vec<Vec3>) -> Vec<Vec3> {
        let Some((transform, nodes)) = &self.grid else {
            self.ball.proxies().add_harmonics(values, &mut known);
            return known;
        };
        // Behind a wall the two flows are made to cancel.
        let opposite = || [ZERO].into_iter().chain(known[1..].iter().map(|&k| sub(ZERO, k))).collect::<Vec<_>>();
        let mut on_grid = if self.is_cut() { transform.to_values(&opposite()) } else { vec![ZERO; nodes.len()] };
        nodes.iter().zip(values).for_each(|(&node, &value)| on_grid[node] = value);
        add_to(&mut known, &transform.to_harmonics(&on_grid));
        known
    }
}
