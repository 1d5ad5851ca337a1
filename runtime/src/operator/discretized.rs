//! A rank's share of a scene at one resolution.

use std::sync::Arc;

use super::flow_meter::FlowMeter;
use super::lubrication::Necks;
use super::share::Share;
use crate::fmm::Tuning;
use crate::problem::Scene;
use crate::quadrature::Tolerance;
use crate::surface::sphere::{Cutoff, Layout, Pairs};
use crate::surface::{Library, Request, Resolutions, Surface};

/// What an operator is built from.
pub struct Discretized<'a> {
    pub surfaces: Vec<Surface>,
    /// The near step among the spheres.
    pub pairs: Pairs<'a>,
    pub necks: Arc<Necks>,
    pub meter: FlowMeter,
    pub tuning: Tuning,
}

/// What every sum over a scene's surfaces needs, since its order counts on it.
pub fn tuning_for(scene: &Scene) -> Tuning {
    Tuning { has_even_force: scene.has_even_drag(), ..Tuning::default() }
}

impl<'a> Discretized<'a> {
    /// Each `variant` gets its own boxes in the FMM, so that comparing two shows the FMM's error too. A `sibling`
    /// differs only in its cutoff, and lends its necks.
    pub fn new(
        share: &Share<'a>,
        library: &mut Library,
        resolutions: &Resolutions,
        quadrature: Tolerance,
        cutoff: Cutoff,
        variant: usize,
        sibling: Option<&Self>,
    ) -> Self {
        let Share { scene, comm, bodies } = share;
        let layout = Layout::new(scene, resolutions, cutoff);
        let requests = share.select(&Request::all(scene, resolutions, &layout));
        let surfaces = library.surfaces(&requests, &layout, quadrature, *comm);
        let owners: Vec<Vec<usize>> = bodies.iter().map(|bodies| layout.balls_of(bodies)).collect();
        Self {
            surfaces,
            pairs: Pairs::new(
                scene.cell,
                &layout,
                &owners,
                |order| library.proxies(order),
                sibling.map(|sibling| &sibling.pairs),
                *comm,
            ),
            necks: sibling.map_or_else(|| Arc::new(Necks::new(share, &layout)), |sibling| Arc::clone(&sibling.necks)),
            meter: FlowMeter::new(share, resolutions.iter().next_back()),
            tuning: Tuning { variant, rough_side: layout.rough_side(), ..tuning_for(scene) },
        }
    }
}
