//! The paper's discretisation: panels of Gauss–Legendre rings.

use super::panel_rule::{Interval, ring_separation};
use super::{Grid, PANEL_RINGS, PanelRule, Tolerance};
use crate::geometry::{Curve, Ring};
use crate::vector::Vec3;

/// The rows of a panel's modes.
pub const PANEL_ROWS: usize = 3 * PANEL_RINGS;

/// A surface cut into panels along s, each with Gauss–Legendre rings.
pub struct Panels {
    /// From 0 to 1.
    pub edges: Vec<f64>,
    pub rule: PanelRule,
    pub grid: Grid,
    pub tolerance: Tolerance,
    tail_limit: f64,
}

impl Panels {
    pub fn new(curve: &dyn Curve, edges: Vec<f64>, fourier: usize, tolerance: Tolerance) -> Self {
        let rule = PanelRule::new(PANEL_RINGS);
        let rings =
            edges.windows(2).flat_map(|ends| rule.on([ends[0], ends[1]])).map(|(s, weight)| (curve.ring(s), weight));
        let grid = Grid::new(rings.collect(), fourier);
        Self { tail_limit: rule.tail_limit(tolerance), edges, rule, grid, tolerance }
    }

    pub fn count(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn interval(&self, panel: usize) -> Interval {
        [self.edges[panel], self.edges[panel + 1]]
    }

    pub fn rings(&self, panel: usize) -> &[(Ring, f64)] {
        &self.grid.rings[PANEL_RINGS * panel..][..PANEL_RINGS]
    }

    /// A distance from a panel's rings beyond which nothing is near.
    pub fn reach(&self, panel: usize) -> f64 {
        let (rings, [low, high]) = (self.rings(panel), self.interval(panel));
        let most = |of: fn(&Ring) -> f64| rings.iter().map(|(ring, _)| of(ring)).fold(0.0, f64::max);
        let ellipse = (self.tolerance.foldings() / (2 * PANEL_RINGS) as f64).sinh();
        let around = most(|ring| ring.radius) * self.tolerance.decay_needed(self.grid.fourier()).exp_m1();
        // Curvature brings the singularity closer than on a flat panel.
        around.max(most(Ring::stretch) * (high - low) * ellipse)
    }

    /// Whether the panel's own nodes are too coarse for `target`.
    pub fn is_near(&self, panel: usize, target: Vec3) -> bool {
        let rings = self.rings(panel).iter().map(|(ring, _)| ring);
        let needed = 4.0 * (self.tolerance.decay_needed(self.grid.fourier()) / 2.0).sinh().powi(2);
        let is_coarse_around = |ring: &Ring| {
            let [x, y, z] = ring.coordinates(target);
            let across = (x * x + y * y).sqrt();
            (across - ring.radius).powi(2) + z * z < needed * ring.radius * across
        };
        rings.clone().any(is_coarse_around)
            || !self.rule.resolves(rings.map(|ring| ring_separation(ring, target)), self.tail_limit)
    }
}
