//! Singular and nearly singular integrals over a panel, for targets on the same surface.

use faer::Mat;

use super::angular::{AngularRule, GradedRules};
use super::panel_rule::{halves, ring_separation};
use super::ring_moments::{Separation, ring_moments};
use super::{PANEL_RINGS, PANEL_ROWS, PanelRule, Panels, Tolerance};
use crate::flow_values::Demand;
use crate::geometry::{Curve, Ring};
use crate::vector::{Vec3, add, components, scale, sum};

/// Next to the target, s − s₀ = δ t⁵ tames the logarithm, and 20 Gauss nodes in t reach 1e-12.
const SINGULAR_POWER: i32 = 5;
const SINGULAR_NODES: usize = 20;
const REGULAR_NODES: usize = 16;

/// Halving stops here even if the surface touches itself.
const SHORTEST_INTERVAL: f64 = 1e-9;

/// Far entries only enter the preconditioner.
const FAR_TOLERANCE: Tolerance = Tolerance(1e-3);

/// The rules for integrals over the panels of one surface.
pub struct Integrator<'a> {
    curve: &'a dyn Curve,
    panels: &'a Panels,
    graded: GradedRules,
    rough: GradedRules,
    trapezoidal: AngularRule,
    regular: PanelRule,
    singular: PanelRule,
    short: PanelRule,
}

impl<'a> Integrator<'a> {
    pub fn new(curve: &'a dyn Curve, panels: &'a Panels) -> Self {
        Self {
            curve,
            panels,
            graded: GradedRules::new(panels.grid.modes(), panels.tolerance),
            rough: GradedRules::new(panels.grid.modes(), FAR_TOLERANCE),
            trapezoidal: AngularRule::trapezoidal(panels.grid.fourier()),
            regular: PanelRule::new(REGULAR_NODES),
            singular: PanelRule::new(SINGULAR_NODES),
            short: PanelRule::new(4),
        }
    }

    /// The action of a panel, or of its image some periods away, on the nodes of one `ring` at these `angles`.
    pub fn block(&'a self, ring: usize, angles: &'a [[f64; 2]], panel: usize, image: i32) -> Block<'a> {
        let mut own_nodes = self.panels.rule.on(self.panels.interval(panel)).map(|(s, _)| s);
        let on_panel = own_nodes.nth(ring % PANEL_RINGS).filter(|_| (panel, image) == (ring / PANEL_RINGS, 0));
        let period = self.curve.period().unwrap_or(0.0);
        let (ring, shift) = (&self.panels.grid.rings[ring].0, [0.0, 0.0, -period * f64::from(image)]);
        let points = angles.iter().map(|&angle| add(ring.point(angle), shift)).collect();
        Block { rules: self, panel, ring, angles, points, on_panel }
    }
}

/// One panel's rows for some targets on one ring. Each column of such a matrix is a component of a target, and runs over source
/// rings, then source components, then modes.
pub struct Block<'a> {
    rules: &'a Integrator<'a>,
    panel: usize,
    ring: &'a Ring,
    angles: &'a [[f64; 2]],
    /// The targets, moved so that the panel itself stands for its image.
    points: Vec<Vec3>,
    /// Their s, if they lie on the panel.
    on_panel: Option<f64>,
}

impl Block<'_> {
    pub fn is_near(&self) -> bool {
        let zone = self.rules.panels.near_zone(Demand::VELOCITY);
        self.on_panel.is_some() || self.points.iter().any(|&point| zone.holds(self.panel, point))
    }

    pub fn smooth(&self) -> Mat<f64> {
        self.on_own_rings(|ring, separation, axes| ring_moments(ring, separation, &self.rules.trapezoidal, axes))
    }

    pub fn far(&self) -> Mat<f64> {
        self.on_own_rings(|ring, separation, axes| graded_moments(ring, separation, &self.rules.rough, axes))
    }

    pub fn exact(&self) -> Mat<f64> {
        let Integrator { curve, panels, graded, regular, short, .. } = self.rules;
        let (interval, mut rows) = (panels.interval(self.panel), self.empty_rows());
        let mut add_ring = |s: f64, weight: f64, ring: &Ring, separation: &dyn Fn(usize) -> Separation| {
            let shares = panels.rule.interpolation(interval, s);
            for (target, &angle) in self.angles.iter().enumerate() {
                let moments = graded_moments(ring, separation(target), graded, self.ring.frame(angle));
                for (source, share) in shares.iter().enumerate() {
                    add_moments(&mut rows, target, source, weight * share, &moments);
                }
            }
        };

        let mut pending = vec![interval];
        if let Some(own) = self.on_panel {
            let widths = self.singular_widths(own);
            for (step, weight) in widths.into_iter().flat_map(|width| self.singular_nodes(width)) {
                let ring = curve.ring(own + step);
                // Subtracting positions would lose the digits of so short a chord; integrating does not.
                let path: Vec<_> = short.on([0.0, step]).map(|(t, w)| (curve.ring(own + t), w)).collect();
                add_ring(own + step, weight, &ring, &|target| {
                    let pivot = self.angles[target];
                    let chord = sum(path.iter().map(|(ring, w)| scale(-w, ring.tangent(pivot))));
                    Separation { pivot, offset: components(ring.frame(pivot), chord) }
                });
            }
            pending = vec![[interval[0], own + widths[0]], [own + widths[1], interval[1]]];
            pending.retain(|[low, high]| high - low > 1e-15);
        }

        let tail_limit = regular.tail_limit(Tolerance(panels.tolerance.0 / 100.0));
        while let Some([low, high]) = pending.pop() {
            let rings: Vec<_> = regular.on([low, high]).map(|(s, weight)| (s, weight, curve.ring(s))).collect();
            let resolves =
                |&point: &Vec3| regular.resolves(rings.iter().map(|r| ring_separation(&r.2, point)), tail_limit);
            if high - low < SHORTEST_INTERVAL || self.points.iter().all(resolves) {
                for (s, weight, ring) in &rings {
                    add_ring(*s, *weight, ring, &|target| self.separation(ring, target));
                }
            } else {
                pending.extend(halves([low, high]));
            }
        }
        rows
    }

    fn empty_rows(&self) -> Mat<f64> {
        Mat::zeros(PANEL_ROWS * 2 * self.rules.panels.grid.modes(), 3 * self.points.len())
    }

    fn separation(&self, ring: &Ring, target: usize) -> Separation {
        Separation::at(ring, self.angles[target], self.points[target])
    }

    /// The sum of the `moments` of the panel's own rings.
    fn on_own_rings(&self, moments: impl Fn(&Ring, Separation, [Vec3; 3]) -> Mat<f64>) -> Mat<f64> {
        let mut rows = self.empty_rows();
        for (target, &angle) in self.angles.iter().enumerate() {
            for (source, (ring, weight)) in self.rules.panels.rings(self.panel).iter().enumerate() {
                let moments = moments(ring, self.separation(ring, target), self.ring.frame(angle));
                add_moments(&mut rows, target, source, *weight, &moments);
            }
        }
        rows
    }

    /// How far from `s` towards each end the kernel is a logarithm times a slowly varying function.
    fn singular_widths(&self, s: f64) -> [f64; 2] {
        let ([low, high], modes) = (self.rules.panels.interval(self.panel), self.rules.panels.grid.modes());
        let wavelength = 2.0 * self.ring.radius / (self.ring.stretch() * modes.max(8) as f64);
        let limit = wavelength.min((high - low) / 8.0).min(0.02);
        [low, high].map(|end| (end - s).clamp(-limit, limit))
    }

    fn singular_nodes(&self, width: f64) -> impl Iterator<Item = (f64, f64)> {
        let slope = |t: f64| f64::from(SINGULAR_POWER) * t.powi(SINGULAR_POWER - 1);
        let node = move |(t, weight): (f64, f64)| (width * t.powi(SINGULAR_POWER), width.abs() * weight * slope(t));
        self.rules.singular.on([0.0, 1.0]).map(node)
    }
}

/// [`ring_moments`] by the one of these `rules` that suits the target's distance.
fn graded_moments(ring: &Ring, separation: Separation, rules: &GradedRules, target_axes: [Vec3; 3]) -> Mat<f64> {
    let nearest = separation.nearest(ring);
    ring_moments(ring, nearest, rules.for_decay(nearest.decay(ring)), target_axes)
}

/// Adds one ring's moments to the `rows` of a target.
fn add_moments(rows: &mut Mat<f64>, target: usize, ring: usize, weight: f64, moments: &Mat<f64>) {
    let columns = rows.nrows() / PANEL_ROWS;
    for i in 0..3 {
        let of_ring = &mut rows.col_as_slice_mut(3 * target + i)[3 * ring * columns..][..3 * columns];
        for (j, row) in of_ring.chunks_mut(columns).enumerate() {
            row.iter_mut().zip(moments.col_as_slice(3 * j + i)).for_each(|(entry, moment)| *entry += weight * moment);
        }
    }
}
