//! Singular and nearly singular integrals over a panel, for targets on the same surface.

use faer::Mat;

use super::angular::{AngularRule, GradedRules};
use super::panel_rule::ring_separation;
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

/// Adds one ring's moments to the rows of a target. Each of `rows`' columns is a component of a
/// target, and runs over source rings, then source components, then `columns` modes.
pub fn add_moments(rows: &mut Mat<f64>, columns: usize, target: usize, ring: usize, weight: f64, moments: &Mat<f64>) {
    for i in 0..3 {
        for (j, row) in
            rows.col_as_slice_mut(3 * target + i)[3 * ring * columns..].chunks_mut(columns).take(3).enumerate()
        {
            row.iter_mut().zip(moments.col_as_slice(3 * j + i)).for_each(|(entry, moment)| *entry += weight * moment);
        }
    }
}

/// Some nodes of one ring.
pub struct Targets<'a> {
    panel: usize,
    s: f64,
    ring: &'a Ring,
    angles: &'a [[f64; 2]],
    points: Vec<Vec3>,
}

impl<'a> Targets<'a> {
    pub fn on_ring(panels: &'a Panels, index: usize, angles: &'a [[f64; 2]]) -> Self {
        let (panel, ring) = (index / PANEL_RINGS, &panels.grid.rings[index].0);
        let s = panels.rule.on(panels.interval(panel)).nth(index % PANEL_RINGS).map_or(0.0, |node| node.0);
        Self { panel, s, ring, angles, points: angles.iter().map(|&angle| ring.point(angle)).collect() }
    }
}

/// Integrates over one panel, or over its image some periods away, for targets on the surface.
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

    /// The targets, moved so that the panel itself stands for its image.
    fn points(&self, targets: &Targets, image: i32) -> Vec<Vec3> {
        let period = self.curve.period().unwrap_or(0.0);
        targets.points.iter().map(|&point| add(point, [0.0, 0.0, -period * f64::from(image)])).collect()
    }

    pub fn is_near(&self, targets: &Targets, panel: usize, image: i32) -> bool {
        let zone = self.panels.near_zone(Demand::VELOCITY);
        (panel, image) == (targets.panel, 0)
            || self.points(targets, image).iter().any(|&point| zone.holds(panel, point))
    }

    fn columns(&self) -> usize {
        2 * self.panels.grid.modes()
    }

    fn empty_rows(&self, targets: &Targets) -> Mat<f64> {
        Mat::zeros(PANEL_ROWS * self.columns(), 3 * targets.points.len())
    }

    /// The sum over the panel's own rings, with `around` choosing the rule on each.
    fn on_own_rings<'r>(
        &self,
        targets: &Targets,
        (panel, image): (usize, i32),
        around: impl Fn(&Ring, Separation) -> (Separation, &'r AngularRule),
    ) -> Mat<f64> {
        let mut rows = self.empty_rows(targets);
        for (target, (point, &angle)) in self.points(targets, image).into_iter().zip(targets.angles).enumerate() {
            for (source, (ring, weight)) in self.panels.rings(panel).iter().enumerate() {
                let (separation, rule) = around(ring, Separation::at(ring, angle, point));
                let moments = ring_moments(ring, separation, rule, targets.ring.frame(angle));
                add_moments(&mut rows, self.columns(), target, source, *weight, &moments);
            }
        }
        rows
    }

    pub fn smooth(&self, targets: &Targets, panel: usize, image: i32) -> Mat<f64> {
        self.on_own_rings(targets, (panel, image), |_, separation| (separation, &self.trapezoidal))
    }

    pub fn far(&self, targets: &Targets, panel: usize, image: i32) -> Mat<f64> {
        self.on_own_rings(targets, (panel, image), |ring, separation| {
            let nearest = separation.nearest(ring);
            (nearest, self.rough.for_decay(nearest.decay(ring)))
        })
    }

    pub fn exact(&self, targets: &Targets, panel: usize, image: i32) -> Mat<f64> {
        let (points, interval, mut rows) =
            (self.points(targets, image), self.panels.interval(panel), self.empty_rows(targets));
        let mut add_ring = |s: f64, weight: f64, ring: &Ring, separation: &dyn Fn(usize) -> Separation| {
            let shares = self.panels.rule.interpolation(interval, s);
            for (target, &angle) in targets.angles.iter().enumerate() {
                let nearest = separation(target).nearest(ring);
                let moments =
                    ring_moments(ring, nearest, self.graded.for_decay(nearest.decay(ring)), targets.ring.frame(angle));
                for (source, share) in shares.iter().enumerate() {
                    add_moments(&mut rows, self.columns(), target, source, weight * share, &moments);
                }
            }
        };

        let mut pending = vec![interval];
        if (panel, image) == (targets.panel, 0) {
            let widths = interval.map(|end| self.singular_width(targets, end));
            for (step, weight) in widths.into_iter().flat_map(|width| self.singular_nodes(width)) {
                let ring = self.curve.ring(targets.s + step);
                // Subtracting positions would lose the digits of so short a chord; integrating does not.
                let path: Vec<_> =
                    self.short.on([0.0, step]).map(|(t, w)| (self.curve.ring(targets.s + t), w)).collect();
                add_ring(targets.s + step, weight, &ring, &|target| {
                    let pivot = targets.angles[target];
                    let chord = sum(path.iter().map(|(ring, w)| scale(-w, ring.tangent(pivot))));
                    Separation { pivot, offset: components(ring.frame(pivot), chord) }
                });
            }
            pending = vec![[interval[0], targets.s + widths[0]], [targets.s + widths[1], interval[1]]];
            pending.retain(|[low, high]| high - low > 1e-15);
        }

        let tail_limit = self.regular.tail_limit(Tolerance(self.panels.tolerance.0 / 100.0));
        while let Some([low, high]) = pending.pop() {
            let rings: Vec<_> =
                self.regular.on([low, high]).map(|(s, weight)| (s, weight, self.curve.ring(s))).collect();
            let resolves =
                |&point: &Vec3| self.regular.resolves(rings.iter().map(|r| ring_separation(&r.2, point)), tail_limit);
            if high - low < SHORTEST_INTERVAL || points.iter().all(resolves) {
                for (s, weight, ring) in &rings {
                    add_ring(*s, *weight, ring, &|target| Separation::at(ring, targets.angles[target], points[target]));
                }
            } else {
                pending.extend([[low, (low + high) / 2.0], [(low + high) / 2.0, high]]);
            }
        }
        rows
    }

    /// How far towards `end` the kernel is a logarithm times a slowly varying function.
    fn singular_width(&self, targets: &Targets, end: f64) -> f64 {
        let [low, high] = self.panels.interval(targets.panel);
        let wavelength = 2.0 * targets.ring.radius / (targets.ring.stretch() * self.panels.grid.modes().max(8) as f64);
        let limit = wavelength.min((high - low) / 8.0).min(0.02);
        (end - targets.s).clamp(-limit, limit)
    }

    fn singular_nodes(&self, width: f64) -> impl Iterator<Item = (f64, f64)> {
        self.singular.on([0.0, 1.0]).map(move |(t, weight)| {
            (
                width * t.powi(SINGULAR_POWER),
                width.abs() * weight * f64::from(SINGULAR_POWER) * t.powi(SINGULAR_POWER - 1),
            )
        })
    }
}
