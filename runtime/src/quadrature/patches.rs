//! The near correction for targets off a panelled surface, with no stored matrix.
//!
//! A near panel's own nodes are taken away again, and the panel is integrated anew over patches in
//! (s, θ) that are halved until a Gauss rule on each is good enough for the target.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::grid::from_components;
use super::panel_rule::{Interval, halves, square_distance};
use super::{Layer, PANEL_RINGS, PANEL_ROWS, PanelRule, Panels, Tolerance};
use crate::dense::product;
use crate::flow_values::{Demand, ExtraFields, FlowValues};
use crate::geometry::{Curve, Ring};
use crate::vector::{Vec3, norm, sub};

/// Halving stops here even for a target on the surface.
const MOST_HALVINGS: usize = 60;

/// Gauss nodes around a ring for each of the panel's own. They integrate the modes up to half the
/// highest to rounding error, and the rest well enough for their size.
const OVERSAMPLING: f64 = 1.5;

/// A patch's error in a derivative grows as one over the target's distance: at a skin, to this many times that in the zone.
const GROWTH_IN_SKIN: f64 = 30.0;

/// A patch's extent along s.
struct Strip {
    interval: Interval,
    rings: Vec<(Ring, f64)>,
    /// From the panel's rows of modes to those of `rings`.
    interpolation: Mat<f64>,
}

/// A patch's extent around the rings.
struct Sector {
    interval: Interval,
    angles: Vec<([f64; 2], f64)>,
    /// From modes to values at `angles`.
    synthesis: Mat<f64>,
}

struct Patch {
    strip: Arc<Strip>,
    sector: Arc<Sector>,
    targets: Vec<u32>,
}

struct NearPanel {
    panel: usize,
    targets: Vec<u32>,
    /// Sorted by sector.
    patches: Vec<Patch>,
}

/// The plan of the correction at fixed targets, in the surface's own coordinates.
pub struct Patches(Vec<NearPanel>);

impl Patches {
    pub fn new(curve: &dyn Curve, panels: &Panels, targets: &[Vec3], demand: Demand) -> Self {
        let zone = panels.near_zone(demand);
        let tolerance = Tolerance(zone.tolerance.0 / if demand.extra.any() { GROWTH_IN_SKIN } else { 1.0 });
        // Larger patches than this cost more for each target, and smaller ones need more halvings.
        let rule = &PanelRule::new((4.0 + tolerance.foldings() / 2.3).round() as usize);
        let tail_limit = rule.tail_limit(tolerance);
        let plan = |panel: usize| {
            let (middle, reach) = (&panels.rings(panel)[PANEL_RINGS / 2].0, zone.reach(panel));
            let extent =
                panels.rings(panel).iter().map(|(ring, _)| norm(sub(ring.center, middle.center)) + ring.radius);
            let bound = (1.1 * extent.fold(0.0, f64::max) + reach).powi(2);
            let is_near = |target: Vec3| square_distance(target, middle.center) < bound && zone.holds(panel, target);
            let near: Vec<u32> = (0..targets.len() as u32).filter(|&index| is_near(targets[index as usize])).collect();
            if near.is_empty() {
                return None;
            }
            let (strips, sectors, patches) = Default::default();
            let mut planner = Planner { curve, panels, panel, rule, tail_limit, targets, strips, sectors, patches };
            planner.cover_panel(&near);
            Some(NearPanel { panel, targets: near, patches: planner.patches })
        };
        Self((0..panels.count()).into_par_iter().filter_map(plan).collect())
    }

    /// The exact flow less the smooth rule's, for a density given both by modes and at the nodes.
    pub fn correction(
        &self,
        panels: &Panels,
        modes: &Mat<f64>,
        density: &[Vec3],
        targets: &[Vec3],
        extra: ExtraFields,
    ) -> FlowValues {
        let gather = |indices: &[u32]| -> Vec<Vec3> { indices.iter().map(|&index| targets[index as usize]).collect() };
        let nodes = PANEL_RINGS * panels.grid.fourier();
        let parts = self.0.par_iter().flat_map(|near| {
            let first = nodes * near.panel;
            let smooth = near.targets.par_chunks(256).map(move |indices| {
                (indices, -1.0, panels.grid.layer.flow(first, &density[first..][..nodes], &gather(indices), extra))
            });
            let sectors = near.patches.par_chunk_by(|a, b| Arc::ptr_eq(&a.sector, &b.sector));
            smooth.chain(sectors.flat_map_iter(move |patches| {
                let sector = &patches[0].sector;
                let on_rings = product(modes.subrows(PANEL_ROWS * near.panel, PANEL_ROWS), sector.synthesis.as_ref());
                let angles: Vec<[f64; 2]> = sector.angles.iter().map(|angle| angle.0).collect();
                patches.iter().map(move |Patch { strip, targets, .. }| {
                    let local = product(strip.interpolation.as_ref(), on_rings.as_ref());
                    let (layer, density) =
                        (Layer::of(&strip.rings, &sector.angles), from_components(&strip.rings, &angles, &local));
                    (&targets[..], 1.0, layer.flow(0, &density, &gather(targets), extra))
                })
            }))
        });
        let mut corrections = FlowValues::zeros(targets.len(), extra);
        for (indices, sign, values) in parts.collect::<Vec<_>>() {
            corrections.add_at(indices.iter().map(|&index| index as usize), sign, &values);
        }
        corrections
    }
}

struct Planner<'a> {
    curve: &'a dyn Curve,
    panels: &'a Panels,
    panel: usize,
    rule: &'a PanelRule,
    tail_limit: f64,
    targets: &'a [Vec3],
    strips: HashMap<[u64; 2], Arc<Strip>>,
    sectors: HashMap<[u64; 2], Arc<Sector>>,
    patches: Vec<Patch>,
}

impl Planner<'_> {
    fn cover_panel(&mut self, near: &[u32]) {
        let count = (OVERSAMPLING * self.panels.grid.fourier() as f64 / self.rule.len() as f64).ceil().max(4.0);
        for sector in 0..count as usize {
            let around = [sector, sector + 1].map(|end| TAU * end as f64 / count);
            self.cover(self.panels.interval(self.panel), around, near, 0);
        }
        self.patches.sort_by_key(|patch| patch.sector.interval.map(f64::to_bits));
    }

    fn strip(&mut self, interval: Interval) -> Arc<Strip> {
        let strip = self.strips.entry(interval.map(f64::to_bits)).or_insert_with(|| {
            let whole = self.panels.interval(self.panel);
            let shares: Vec<_> =
                self.rule.on(interval).map(|(s, _)| self.panels.rule.interpolation(whole, s)).collect();
            let share = |i: usize, j: usize| if i % 3 == j % 3 { shares[i / 3][j / 3] } else { 0.0 };
            let rings = self.rule.on(interval).map(|(s, weight)| (self.curve.ring(s), weight)).collect();
            Arc::new(Strip { interval, rings, interpolation: Mat::from_fn(3 * shares.len(), PANEL_ROWS, share) })
        });
        Arc::clone(strip)
    }

    fn sector(&mut self, interval: Interval) -> Arc<Sector> {
        let sector = self.sectors.entry(interval.map(f64::to_bits)).or_insert_with(|| {
            let angles: Vec<_> =
                self.rule.on(interval).map(|(angle, weight)| ([angle.cos(), angle.sin()], weight)).collect();
            let mut synthesis = Mat::zeros(2 * self.panels.grid.modes(), angles.len());
            for (j, &([cos, sin], _)) in angles.iter().enumerate() {
                let mut phase = [1.0, 0.0];
                for mode in synthesis.col_as_slice_mut(j).as_chunks_mut::<2>().0 {
                    (*mode, phase) = (phase, [phase[0] * cos - phase[1] * sin, phase[1] * cos + phase[0] * sin]);
                }
            }
            Arc::new(Sector { interval, angles, synthesis })
        });
        Arc::clone(sector)
    }

    fn cover(&mut self, along: Interval, around: Interval, targets: &[u32], halvings: usize) {
        let (strip, sector, count) = (self.strip(along), self.sector(around), self.rule.len());
        let points: Vec<Vec3> =
            strip.rings.iter().flat_map(|(ring, _)| sector.angles.iter().map(|angle| ring.point(angle.0))).collect();
        let (mut served, mut left, mut coarse) = (Vec::new(), Vec::new(), [false; 2]);
        for &index in targets {
            let (target, points) = (self.targets[index as usize], &points);
            let on_ring =
                |i: usize| points[i * count..][..count].iter().map(move |&point| square_distance(point, target));
            let on_line =
                |j: usize| points[j..].iter().step_by(count).map(move |&point| square_distance(point, target));
            let ring = nearest(on_line(nearest(on_ring(count / 2))));
            let fine = [
                self.rule.resolves(on_line(nearest(on_ring(ring))), self.tail_limit),
                self.rule.resolves(on_ring(ring), self.tail_limit),
            ];
            if fine == [true; 2] || halvings == MOST_HALVINGS {
                served.push(index);
            } else {
                left.push(index);
                coarse = [coarse[0] || !fine[0], coarse[1] || !fine[1]];
            }
        }
        if !left.is_empty() {
            let middle = &strip.rings[count / 2].0;
            let is_long =
                middle.stretch() * (strip.interval[1] - strip.interval[0]) > middle.radius * (around[1] - around[0]);
            let halve_along = coarse[0] && (is_long || !coarse[1]);
            for half in halves(if halve_along { along } else { around }) {
                let (along, around) = if halve_along { (half, around) } else { (along, half) };
                self.cover(along, around, &left, halvings + 1);
            }
        }
        if !served.is_empty() {
            self.patches.push(Patch { strip, sector, targets: served });
        }
    }
}

fn nearest(distances: impl Iterator<Item = f64>) -> usize {
    distances.enumerate().fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best }).0
}
