//! Spheroids, tori and tubes: panels of rings, with corrected Nyström quadrature.

mod model;

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

pub use model::{Model, ModelKey, Recipe};

use super::{NearField, Resolution, Response, Skin, Strengths, Surface, Tails, Waves};
use crate::comm::Comm;
use crate::flow_values::Demand;
use crate::geometry::{Boundary, Placement, Ring};
use crate::quadrature::{Layer, PANEL_RINGS, PANEL_ROWS, Panels, Patches};
use crate::vector::{Vec3, add, largest, norm, sub};

/// A model at its place in the scene.
pub struct Panelled {
    model: Arc<Model>,
    placement: Placement,
    /// Its nodes in the scene.
    layer: Layer,
}

impl Panelled {
    pub fn new(model: Arc<Model>, boundary: Boundary) -> Self {
        let placement = boundary.placement();
        Self { layer: model.panels.grid.layer.placed(&placement), model, placement }
    }

    fn to_own(&self, field: &[Vec3]) -> Vec<Vec3> {
        field.iter().map(|&vector| self.placement.unrotate(vector)).collect()
    }

    fn to_scene(&self, field: Vec<Vec3>) -> Vec<Vec3> {
        field.into_iter().map(|vector| self.placement.rotate(vector)).collect()
    }

    /// The distance between nodes where the surface is nearest to each point, along s or around, whichever is less.
    fn spacings(&self, points: &[Vec3]) -> Vec<f64> {
        let turn = TAU / self.model.panelling.fourier as f64;
        self.at_nearest_rings(points, |ring, _, span| {
            // The rings shrink towards a pole, but the flow's features do not.
            let around = turn * ring.radius.max(ring.slope.abs() * span);
            self.placement.size * around.min(ring.stretch() * span / PANEL_RINGS as f64)
        })
    }

    /// For each point, `work` on the nearest ring, its panel, and that panel's span of s.
    fn at_nearest_rings<T: Send>(&self, points: &[Vec3], work: impl Fn(&Ring, usize, f64) -> T + Sync) -> Vec<T> {
        let (Model { curve, panels, .. }, edges) = (&*self.model, &self.model.panelling.edges);
        let places = edges.windows(2).flat_map(|ends| panels.rule.on([ends[0], ends[1]]));
        let rings: Vec<Ring> = places.map(|(s, _)| curve.ring(s)).collect();
        let at = |&point: &Vec3| {
            let own = self.placement.to_own(point);
            let separation = |ring: &Ring| {
                let [x, y, z] = ring.coordinates(own);
                ((x * x + y * y).sqrt() - ring.radius).powi(2) + z * z
            };
            let seen = rings.iter().map(separation).enumerate();
            let nearest = seen.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |nearest| nearest.0);
            let panel = nearest / PANEL_RINGS;
            work(&rings[nearest], panel, edges[panel + 1] - edges[panel])
        };
        points.par_iter().map(at).collect()
    }
}

impl Surface for Panelled {
    fn sources(&self) -> &[Vec3] {
        &self.layer.positions
    }

    fn targets(&self) -> &[Vec3] {
        &self.layer.positions
    }

    fn weights(&self) -> Vec<f64> {
        let areas = self.layer.areas.iter().map(|&area| norm(area));
        let total: f64 = areas.clone().sum();
        areas.map(|area| area / total).collect()
    }

    fn slip_points(&self) -> Vec<(Vec3, Vec3)> {
        self.layer.positions.iter().copied().zip(self.layer.areas.iter().copied()).collect()
    }

    fn respond(&self, trace: &[Vec3]) -> Response {
        let (Model { panels: Panels { grid, .. }, inverse, correction, .. }, trace) =
            (&*self.model, self.to_own(trace));
        let modes = grid.to_modes(&trace);
        let density = inverse.apply(&modes);
        let mut own = correction.apply(grid, &density);
        // What the modes cannot hold passes through unchanged, and causes no flow.
        for ((own, value), held) in own.iter_mut().zip(trace).zip(grid.to_nodes(modes.as_ref())) {
            *own = add(*own, sub(value, held));
        }
        Response { density: self.to_scene(grid.to_nodes(density.as_ref())), own: self.to_scene(own) }
    }

    fn strengths(&self, density: &[Vec3]) -> Strengths {
        let (stokeslets, stresslets) = self.layer.strengths(0, density).unzip();
        Strengths { stokeslets, stresslets }
    }

    fn near_ball(&self, demand: Demand) -> Option<(Vec3, f64)> {
        Some((self.placement.origin, self.placement.size * self.model.reach(demand)))
    }

    fn near_field(self: Arc<Self>, near: Vec<(usize, Vec3)>, demand: Demand) -> NearField {
        let (targets, positions): (Vec<usize>, Vec<Vec3>) =
            near.into_iter().map(|(target, position)| (target, self.placement.to_own(position))).unzip();
        let patches = Patches::new(&*self.model.curve, &self.model.panels, &positions, demand);
        let correction = move |response: &Response| {
            let (panels, density) = (&self.model.panels, self.to_own(&response.density));
            let own = patches.correction(panels, &panels.grid.to_modes(&density), &density, &positions, demand.extra);
            own.turned(self.placement.axes).enlarged(self.placement.size)
        };
        NearField { is_close: !targets.is_empty(), targets, plan: Some(Box::new(correction)) }
    }

    /// Around, and along s.
    fn finest_waves(&self, points: &[Vec3]) -> Vec<Vec<Waves>> {
        let (fourier, size) = (self.model.panelling.fourier, self.placement.size);
        self.at_nearest_rings(points, |ring, panel, span| {
            let around = Waves::of_fourier(fourier, size * ring.radius * TAU / fourier as f64);
            vec![around, Waves::of_panel(panel, size * ring.stretch() * span / PANEL_RINGS as f64)]
        })
    }

    fn wave_numbers(&self, points: &[Vec3]) -> Vec<f64> {
        self.spacings(points).into_iter().map(|spacing| PI / spacing).collect()
    }

    fn skins(&self, points: &[Vec3], demand: Demand) -> Option<Vec<Skin>> {
        let skin = |spacing| Skin::of_panels(spacing, self.placement.size, self.model.panels.tolerance_for(demand));
        Some(self.spacings(points).into_iter().map(skin).collect())
    }

    fn tails(&self, _: &[Vec3], Response { density, .. }: &Response, _: Comm) -> Tails {
        let (Panels { grid, rule, .. }, density) = (&self.model.panels, self.to_own(density));
        let (modes, fourier) = (grid.to_modes(&density), grid.fourier());
        let amplitude =
            |m: usize| largest((0..modes.nrows()).map(|row| modes[(row, 2 * m)].hypot(modes[(row, 2 * m + 1)])));
        let on_line = |panel: &[Vec3], j: usize| {
            let tails = [0, 1, 2].map(|axis| rule.tail(panel[j..].iter().step_by(fourier).map(|value| value[axis])));
            norm(tails.map(|[lower, highest]| highest.abs().max(lower.abs() / 3.0)))
        };
        let panels: Vec<f64> = density
            .chunks(PANEL_RINGS * fourier)
            .map(|panel| largest((0..fourier).map(|j| on_line(panel, j))))
            .collect();
        Tails { panels, ..Tails::of_spectrum(&(0..grid.modes()).map(amplitude).collect::<Vec<_>>(), 4) }
    }

    fn resample(&self, trace: &[Vec3], earlier: &Resolution) -> Vec<Vec3> {
        let Model { curve, panelling, panels, .. } = &*self.model;
        let Some(earlier) = earlier.panelling().filter(|&earlier| earlier != &**panelling) else {
            return trace.to_vec();
        };
        let coarse = Panels::new(&**curve, earlier.edges.clone(), earlier.fourier, panels.tolerance);
        let modes = coarse.grid.to_modes(&self.to_own(trace));
        let mut fine = Mat::zeros(PANEL_ROWS * panels.count(), modes.ncols());
        let places = (0..panels.count()).flat_map(|panel| panels.rule.on(panels.interval(panel)));
        for (ring, (s, _)) in places.enumerate() {
            let panel = earlier.edges.partition_point(|&edge| edge < s) - 1;
            let weights = panels.rule.interpolation([earlier.edges[panel], earlier.edges[panel + 1]], s);
            for (source, weight) in weights.into_iter().enumerate() {
                let mut rows = fine.subrows_mut(3 * ring, 3);
                rows += modes.subrows(PANEL_ROWS * panel + 3 * source, 3) * weight;
            }
        }
        self.to_scene(panels.grid.to_nodes(fine.as_ref()))
    }
}
