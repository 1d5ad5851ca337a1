//! Spheroids, tori, tubes and pipes: panels of rings, with corrected Nyström quadrature.

use std::f64::consts::TAU;
use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::{Response, Tails, Waves};
use crate::comm::{Comm, SingleProcess};
use crate::flow_values::{Demand, ExtraFields, FlowValues};
use crate::geometry::{Curve, Ring};
use crate::quadrature::{
    Circulant, PANEL_RINGS, PANEL_ROWS, Panels, Patches, SelfCorrection, Tolerance, flattened, stacked,
};
use crate::vector::{Vec3, add, largest, norm, sub};

pub struct Panelled {
    curve: Arc<dyn Curve>,
    /// The ends of all panels.
    edges: Vec<f64>,
    /// This rank's panels: all of a body's, and a run of a pipe's.
    pub panels: Panels,
    correction: SelfCorrection,
    /// From a trace to its density: exact for a body of revolution, and close for the others.
    inverse: Circulant,
}

impl Panelled {
    pub fn revolution(
        curve: Arc<dyn Curve>,
        edges: Vec<f64>,
        fourier: usize,
        tolerance: Tolerance,
        comm: Comm,
    ) -> Self {
        let all = Panels::new(&*curve, edges, fourier, tolerance);
        let (correction, inverse) = SelfCorrection::circulant_and_inverse(&*curve, &all, comm);
        let own = comm.share(all.count());
        let panels = Panels::new(&*curve, all.edges[own.start..=own.end].to_vec(), fourier, tolerance);
        Self { curve, edges: all.edges, panels, correction, inverse }
    }

    pub fn tube(
        curve: Arc<dyn Curve>,
        straightened: &dyn Curve,
        edges: Vec<f64>,
        fourier: usize,
        tolerance: Tolerance,
    ) -> Self {
        let straight_panels = Panels::new(straightened, edges.clone(), fourier, Tolerance(1e-3));
        let (_, inverse) = SelfCorrection::circulant_and_inverse(straightened, &straight_panels, &SingleProcess);
        let panels = Panels::new(&*curve, edges.clone(), fourier, tolerance);
        Self { correction: SelfCorrection::rows(&*curve, &panels), curve, edges, panels, inverse }
    }

    pub fn respond(&self, trace: &[Vec3], comm: Comm) -> Response {
        let grid = &self.panels.grid;
        let modes = grid.to_modes(trace);
        let density = self.inverse.apply_shared(&modes, comm);
        let mut own = self.correction.apply(grid, &density, comm);
        // What the modes cannot hold passes through unchanged, and causes no flow.
        for ((own, &value), held) in own.iter_mut().zip(trace).zip(grid.to_nodes(modes.as_ref())) {
            *own = add(*own, sub(value, held));
        }
        Response { density: grid.to_nodes(density.as_ref()), own }
    }

    /// A ball that holds every near target.
    pub fn near_ball(&self, demand: Demand) -> (Vec3, f64) {
        let zone = self.panels.near_zone(demand);
        let center = if let Some(period) = self.curve.period() {
            [0.0, 0.0, period * (self.panels.edges[0] + self.panels.edges[self.panels.count()]) / 2.0]
        } else {
            [0.0; 3]
        };
        let extent = |panel: usize| {
            let rings = self.panels.rings(panel).iter().map(|(ring, _)| ring);
            let furthest = |ring: &Ring| {
                let [x, y, z] = ring.coordinates(center);
                (x.hypot(y) + ring.radius).hypot(z)
            };
            largest(rings.map(furthest)) + zone.reach(panel)
        };
        (center, largest((0..self.panels.count()).map(extent)))
    }

    pub fn plan_patches(&self, targets: &[Vec3], demand: Demand) -> Patches {
        Patches::new(&*self.curve, &self.panels, targets, demand)
    }

    pub fn near_correction(
        &self,
        patches: &Patches,
        density: &[Vec3],
        targets: &[Vec3],
        extra: ExtraFields,
    ) -> FlowValues {
        patches.correction(&self.panels, &self.panels.grid.to_modes(density), density, targets, extra)
    }

    /// The distance between nodes where the surface is nearest to each point, along s or around, whichever is less.
    pub fn spacings(&self, points: &[Vec3]) -> Vec<f64> {
        let turn = TAU / self.panels.grid.fourier() as f64;
        self.at_nearest_rings(points, |ring, _, span| {
            // The rings shrink towards a pole, but the flow's features do not.
            let around = turn * ring.radius.max(ring.slope.abs() * span);
            around.min(ring.stretch() * span / PANEL_RINGS as f64)
        })
    }

    /// Around and along s, where the surface is nearest to each point, for a body of this `size`.
    pub fn finest_waves(&self, points: &[Vec3], size: f64) -> Vec<Vec<Waves>> {
        let fourier = self.panels.grid.fourier();
        self.at_nearest_rings(points, |ring, panel, span| {
            let around = Waves::of_fourier(fourier, size * ring.radius * TAU / fourier as f64);
            vec![around, Waves::of_panel(panel, size * ring.stretch() * span / PANEL_RINGS as f64)]
        })
    }

    /// For each point, `work` on the nearest ring of all ranks, its panel, and that panel's span of s.
    fn at_nearest_rings<T: Send>(&self, points: &[Vec3], work: impl Fn(&Ring, usize, f64) -> T + Sync) -> Vec<T> {
        let places = self.edges.windows(2).flat_map(|ends| self.panels.rule.on([ends[0], ends[1]]));
        let rings: Vec<Ring> = places.map(|(s, _)| self.curve.ring(s)).collect();
        let at = |&[x, y, z]: &Vec3| {
            let z = if let Some(period) = self.curve.period() { z.rem_euclid(period) } else { z };
            let separation = |ring: &Ring| {
                let [x, y, z] = ring.coordinates([x, y, z]);
                ((x * x + y * y).sqrt() - ring.radius).powi(2) + z * z
            };
            let seen = rings.iter().map(separation).enumerate();
            let nearest = seen.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |nearest| nearest.0);
            let panel = nearest / PANEL_RINGS;
            work(&rings[nearest], panel, self.edges[panel + 1] - self.edges[panel])
        };
        points.par_iter().map(at).collect()
    }

    pub fn tails(&self, density: &[Vec3], comm: Comm) -> Tails {
        let (grid, fourier) = (&self.panels.grid, self.panels.grid.fourier());
        let modes = grid.to_modes(density);
        let amplitude =
            |m: usize| largest((0..modes.nrows()).map(|row| modes[(row, 2 * m)].hypot(modes[(row, 2 * m + 1)])));
        let on_line = |panel: &[Vec3], j: usize| {
            let tails = [0, 1, 2]
                .map(|axis| self.panels.rule.tail(panel[j..].iter().step_by(fourier).map(|value| value[axis])));
            norm(tails.map(|[lower, highest]| highest.abs().max(lower.abs() / 3.0)))
        };
        let panels: Vec<f64> = density
            .chunks(PANEL_RINGS * fourier)
            .map(|panel| largest((0..fourier).map(|j| on_line(panel, j))))
            .collect();
        let spectra = comm.all_gather(&(0..grid.modes()).map(amplitude).collect::<Vec<_>>());
        let spectrum: Vec<f64> =
            (0..grid.modes()).map(|m| largest(spectra.iter().map(|spectrum| spectrum[m]))).collect();
        Tails { panels: comm.all_gather(&panels).concat(), ..Tails::of_spectrum(&spectrum, 4) }
    }

    pub fn resample(&self, coarse: &Self, trace: &[Vec3], comm: Comm) -> Vec<Vec3> {
        let own = coarse.panels.grid.to_modes(trace);
        let modes = stacked(&comm.all_gather(&flattened(own.as_ref())), own.ncols());
        let mut fine = Mat::zeros(PANEL_ROWS * self.panels.count(), modes.ncols());
        let places = (0..self.panels.count()).flat_map(|panel| self.panels.rule.on(self.panels.interval(panel)));
        for (ring, (s, _)) in places.enumerate() {
            let panel = coarse.edges.partition_point(|&edge| edge < s) - 1;
            for (source, share) in coarse
                .panels
                .rule
                .interpolation([coarse.edges[panel], coarse.edges[panel + 1]], s)
                .into_iter()
                .enumerate()
            {
                let mut rows = fine.subrows_mut(3 * ring, 3);
                rows += modes.subrows(PANEL_ROWS * panel + 3 * source, 3) * share;
            }
        }
        self.panels.grid.to_nodes(fine.as_ref())
    }
}
