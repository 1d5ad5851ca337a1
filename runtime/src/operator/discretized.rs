//! A rank's share of a scene at one resolution.

use std::sync::Arc;

use super::flow_meter::FlowMeter;
use super::lubrication::Necks;
use super::share::Share;
use super::sources::Sources;
use crate::fmm::{Translations, Tuning};
use crate::problem::Scene;
use crate::quadrature::Tolerance;
use crate::surface::sphere::{Cutoff, Layout};
use crate::surface::{ClosePairs, Library, Request, Resolutions};

/// What an operator is built from.
pub struct Discretized<'a> {
    pub sources: Sources<'a>,
    pub pairs: ClosePairs<'a>,
    pub meter: FlowMeter,
}

/// What every sum over a scene's surfaces needs, since its order counts on it.
pub fn tuning_for(scene: &Scene) -> Tuning {
    Tuning { has_even_force: scene.has_even_drag(), ..Tuning::default() }
}

impl<'a> Discretized<'a> {
    /// Each `variant` gets its own boxes in the FMM. A `sibling` differs only in its cutoff, and lends its necks.
    pub fn new(
        share: &Share<'a>,
        translations: &Arc<Translations>,
        library: &mut Library,
        resolutions: &Resolutions,
        (quadrature, cutoff): (Tolerance, Cutoff),
        variant: usize,
        sibling: Option<&Self>,
    ) -> Self {
        let Share { scene, comm, bodies } = share;
        let layout = Layout::new(scene, resolutions, cutoff);
        let requests = share.select(&Request::all(scene, resolutions, &layout));
        let surfaces = library.surfaces(&requests, &layout, quadrature, *comm).into();
        let siblings_pairs = sibling.map(|sibling| &sibling.pairs);
        let pairs = ClosePairs::new(scene.cell, &surfaces, &layout, library, bodies, siblings_pairs, *comm);
        let necks = match sibling {
            Some(sibling) => Arc::clone(&sibling.sources.necks),
            None => Arc::new(Necks::new(share, &layout)),
        };
        let tuning = Tuning { variant, rough_side: layout.rough_side(), ..tuning_for(scene) };
        Self {
            sources: Sources { share: share.clone(), surfaces, necks, translations: Arc::clone(translations), tuning },
            pairs,
            meter: FlowMeter::new(share, resolutions.iter().next_back()),
        }
    }
}
