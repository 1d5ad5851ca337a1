//! The surfaces whose unknowns are values at nodes: walls, and all bodies but spheres.

use std::sync::Arc;

use super::near_field::{NearField, NearPlan};
use super::panelled::Panelled;
use super::slab::Slab;
use super::{Response, Skin, Strengths, Tails, Waves};
use crate::comm::Comm;
use crate::flow_values::{Demand, FlowValues};
use crate::geometry::{Placement, Screw};
use crate::quadrature::Layer;
use crate::vector::{Vec3, ZERO, add_scaled, cross, norm, sub};

/// A discretised shape in its own coordinates, which any number of surfaces share.
pub enum Model {
    Panelled(Box<Panelled>),
    Slab(Box<Slab>),
}

pub struct Nodal {
    pub is_wall: bool,
    model: Arc<Model>,
    placement: Placement,
    /// The surface's sources for the FMM.
    pub layer: Layer,
}

impl Nodal {
    pub fn new(model: Arc<Model>, placement: Placement, is_wall: bool) -> Self {
        let layer = match &*model {
            Model::Panelled(panelled) => panelled.panels.grid.layer.placed(&placement),
            Model::Slab(slab) => slab.sheet.clone(),
        };
        Self { is_wall, model, placement, layer }
    }

    /// The points at which the boundary condition is imposed.
    pub fn nodes(&self) -> &[Vec3] {
        match &*self.model {
            Model::Slab(slab) => &slab.nodes,
            Model::Panelled(_) => &self.layer.positions,
        }
    }

    /// Each node's share of the surface's area.
    pub fn area_shares(&self, comm: Comm) -> Vec<f64> {
        let areas: Vec<f64> = match &*self.model {
            Model::Slab(slab) => vec![1.0; slab.nodes.len()],
            Model::Panelled(_) => self.layer.areas.iter().map(|&area| norm(area)).collect(),
        };
        let [total] = comm.total([areas.iter().sum()]);
        areas.into_iter().map(|area| area / total).collect()
    }

    fn to_own(&self, field: &[Vec3]) -> Vec<Vec3> {
        field.iter().map(|&vector| self.placement.unrotate(vector)).collect()
    }

    fn to_scene(&self, mut field: Vec<Vec3>) -> Vec<Vec3> {
        field.iter_mut().for_each(|vector| *vector = self.placement.rotate(*vector));
        field
    }

    pub fn respond(&self, trace: &[Vec3], comm: Comm) -> Response {
        let trace = self.to_own(trace);
        let Response { density, own } = match &*self.model {
            Model::Panelled(panelled) => panelled.respond(&trace, comm),
            Model::Slab(slab) => slab.respond(trace),
        };
        Response { density: self.to_scene(density), own: self.to_scene(own) }
    }

    pub fn strengths(&self, density: &[Vec3]) -> Strengths {
        let (stokeslets, stresslets) = self.layer.strengths(0, density).unzip();
        Strengths { stokeslets, stresslets }
    }

    pub fn load(&self, density: &[Vec3], center: Vec3) -> Screw {
        let nodes = self.layer.positions.iter().zip(&self.layer.force_weights).zip(density);
        nodes.fold([ZERO; 2], |[force, torque], ((&position, &weight), &density)| {
            [add_scaled(force, weight, density), add_scaled(torque, weight, cross(sub(position, center), density))]
        })
    }

    pub fn near_ball(&self, demand: Demand) -> Option<(Vec3, f64)> {
        let Model::Panelled(panelled) = &*self.model else { return None };
        let (center, radius) = panelled.near_ball(demand);
        Some((self.placement.to_scene(center), self.placement.size * radius))
    }

    /// For targets with their places in the scene.
    pub fn near_field(&self, mut near: Vec<(usize, Vec3)>, demand: Demand, comm: Comm) -> NearField {
        if let Model::Slab(_) = &*self.model {
            near.sort_by(|a, b| a.1[2].total_cmp(&b.1[2]));
        }
        let (targets, positions): (_, Vec<Vec3>) =
            near.into_iter().map(|(target, position)| (target, self.placement.to_own(position))).unzip();
        let plan = match &*self.model {
            Model::Panelled(panelled) => {
                let patches = panelled.plan_patches(&positions, demand);
                NearPlan::Panels(positions, patches)
            }
            Model::Slab(slab) => NearPlan::Slab(Box::new(slab.walls_for(positions, comm))),
        };
        NearField { targets, plan, extra: demand.extra }
    }

    pub fn near_correction(&self, near: &NearField, response: &Response, comm: Comm) -> FlowValues {
        let own = match (&*self.model, &near.plan) {
            (Model::Panelled(panelled), NearPlan::Panels(positions, patches)) => {
                panelled.near_correction(patches, &self.to_own(&response.density), positions, near.extra)
            }
            (Model::Slab(slab), NearPlan::Slab(walls)) => slab.flow(&response.own, walls, near.extra, comm),
            _ => FlowValues::default(),
        };
        own.turned(self.placement.axes).enlarged(self.placement.size)
    }

    /// The distance between its nodes, next to each point.
    pub fn spacings(&self, points: &[Vec3]) -> Vec<f64> {
        match &*self.model {
            Model::Slab(slab) => vec![slab.spacing(); points.len()],
            Model::Panelled(panelled) => {
                let own: Vec<Vec3> = points.iter().map(|&point| self.placement.to_own(point)).collect();
                panelled.spacings(&own).into_iter().map(|spacing| self.placement.size * spacing).collect()
            }
        }
    }

    /// Next to each point.
    pub fn finest_waves(&self, points: &[Vec3]) -> Vec<Vec<Waves>> {
        match &*self.model {
            Model::Slab(slab) => vec![vec![slab.finest_waves()]; points.len()],
            Model::Panelled(panelled) => {
                let own: Vec<Vec3> = points.iter().map(|&point| self.placement.to_own(point)).collect();
                panelled.finest_waves(&own, self.placement.size)
            }
        }
    }

    /// For a surface of panels: the skin that derivatives need next to each point.
    pub fn skins(&self, points: &[Vec3], demand: Demand) -> Option<Vec<Skin>> {
        let Model::Panelled(panelled) = &*self.model else { return None };
        let skin = |spacing| Skin::of_panels(spacing, self.placement.size, panelled.panels.tolerance_for(demand));
        Some(self.spacings(points).into_iter().map(skin).collect())
    }

    pub fn tails(&self, trace: &[Vec3], density: &[Vec3], comm: Comm) -> Tails {
        match &*self.model {
            Model::Panelled(panelled) => panelled.tails(&self.to_own(density), comm),
            Model::Slab(slab) => slab.tails(trace, comm),
        }
    }

    pub fn resample(&self, coarse: &Self, trace: &[Vec3], comm: Comm) -> Vec<Vec3> {
        let trace = coarse.to_own(trace);
        self.to_scene(match (&*self.model, &*coarse.model) {
            (fine, coarse) if std::ptr::eq(fine, coarse) => trace,
            (Model::Panelled(fine), Model::Panelled(coarse)) => fine.resample(coarse, &trace, comm),
            (Model::Slab(fine), Model::Slab(coarse)) => fine.resample(coarse, &trace, comm),
            _ => vec![ZERO; self.nodes().len()],
        })
    }
}
