//! Spheroids, tori, tubes and pipes: panels of rings, with corrected Nyström quadrature.

use std::sync::Arc;

use faer::Mat;

use super::{Response, Tails};
use crate::geometry::{Curve, Ends};
use crate::quadrature::{Circulant, PANEL_RINGS, PANEL_ROWS, Panels, Patches, SelfCorrection, Tolerance};
use crate::vector::{Vec3, add, largest, norm, sub};

pub struct Panelled {
    curve: Arc<dyn Curve>,
    pub panels: Panels,
    correction: SelfCorrection,
    /// From a trace to its density: exact for a body of revolution, and close for the others.
    inverse: Circulant,
}

impl Panelled {
    pub fn revolution(curve: Arc<dyn Curve>, edges: Vec<f64>, fourier: usize, tolerance: Tolerance) -> Self {
        let panels = Panels::new(&*curve, edges, fourier, tolerance);
        let (correction, inverse) = SelfCorrection::circulant_and_inverse(&*curve, &panels);
        Self { curve, panels, correction, inverse }
    }

    pub fn tube(
        curve: Arc<dyn Curve>,
        straightened: &dyn Curve,
        edges: Vec<f64>,
        fourier: usize,
        tolerance: Tolerance,
    ) -> Self {
        let straight_panels = Panels::new(straightened, edges.clone(), fourier, Tolerance(1e-3));
        let (_, inverse) = SelfCorrection::circulant_and_inverse(straightened, &straight_panels);
        let panels = Panels::new(&*curve, edges, fourier, tolerance);
        Self { correction: SelfCorrection::rows(&*curve, &panels), curve, panels, inverse }
    }

    /// Whether the surface runs on into its own images.
    pub fn is_periodic(&self) -> bool {
        self.curve.ends() != Ends::Bounded
    }

    pub fn respond(&self, trace: &[Vec3]) -> Response {
        let grid = &self.panels.grid;
        let modes = grid.to_modes(trace);
        let density = self.inverse.apply(&modes);
        let mut own = self.correction.apply(grid, &density);
        // What the modes cannot hold passes through unchanged, and causes no flow.
        for ((own, &value), held) in own.iter_mut().zip(trace).zip(grid.to_nodes(modes.as_ref())) {
            *own = add(*own, sub(value, held));
        }
        Response { density: grid.to_nodes(density.as_ref()), own }
    }

    /// A ball that holds every near target.
    pub fn near_ball(&self) -> (Vec3, f64) {
        let center = if let Ends::Periodic(period) = self.curve.ends() { [0.0, 0.0, period / 2.0] } else { [0.0; 3] };
        let extent = |panel: usize| {
            let rings = self.panels.rings(panel).iter().map(|(ring, _)| ring);
            let furthest = |ring: &crate::geometry::Ring| {
                let [x, y, z] = ring.coordinates(center);
                (x.hypot(y) + ring.radius).hypot(z)
            };
            largest(rings.map(furthest)) + self.panels.reach(panel)
        };
        (center, largest((0..self.panels.count()).map(extent)))
    }

    pub fn plan_patches(&self, targets: &[Vec3]) -> Patches {
        Patches::new(&*self.curve, &self.panels, targets)
    }

    pub fn near_correction(&self, patches: &Patches, density: &[Vec3], targets: &[Vec3]) -> Vec<Vec3> {
        patches.correction(&self.panels, &self.panels.grid.to_modes(density), density, targets)
    }

    pub fn tails(&self, density: &[Vec3]) -> Tails {
        let (grid, fourier) = (&self.panels.grid, self.panels.grid.fourier());
        let modes = grid.to_modes(density);
        let amplitude =
            |m: usize| largest((0..modes.nrows()).map(|row| modes[(row, 2 * m)].hypot(modes[(row, 2 * m + 1)])));
        let on_line = |panel: &[Vec3], j: usize| {
            let tails = [0, 1, 2]
                .map(|axis| self.panels.rule.tail(panel[j..].iter().step_by(fourier).map(|value| value[axis])));
            norm(tails.map(|[lower, highest]| highest.abs().max(lower.abs() / 3.0)))
        };
        let panels = density
            .chunks(PANEL_RINGS * fourier)
            .map(|panel| largest((0..fourier).map(|j| on_line(panel, j))))
            .collect();
        Tails { panels, ..Tails::of_spectrum(&(0..grid.modes()).map(amplitude).collect::<Vec<_>>(), 4) }
    }

    pub fn resample(&self, coarse: &Self, trace: &[Vec3]) -> Vec<Vec3> {
        let (from, modes) = (&coarse.panels, coarse.panels.grid.to_modes(trace));
        let mut fine = Mat::zeros(PANEL_ROWS * self.panels.count(), modes.ncols());
        let places = (0..self.panels.count()).flat_map(|panel| self.panels.rule.on(self.panels.interval(panel)));
        for (ring, (s, _)) in places.enumerate() {
            let panel = from.edges.partition_point(|&edge| edge < s) - 1;
            for (source, share) in from.rule.interpolation(from.interval(panel), s).into_iter().enumerate() {
                let mut rows = fine.subrows_mut(3 * ring, 3);
                rows += modes.subrows(PANEL_ROWS * panel + 3 * source, 3) * share;
            }
        }
        self.panels.grid.to_nodes(fine.as_ref())
    }
}
