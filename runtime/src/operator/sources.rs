//! A rank's surfaces at one resolution, with all that it takes to find their flow anywhere.

use std::sync::Arc;

use super::lubrication::Necks;
use super::share::Share;
use crate::fmm::{Translations, Tuning};
use crate::problem::Scene;
use crate::surface::Surfaces;

pub struct Sources<'a> {
    pub share: Share<'a>,
    pub surfaces: Surfaces,
    pub necks: Arc<Necks>,
    pub translations: Arc<Translations>,
    pub tuning: Tuning,
}

/// What every sum over a scene's surfaces needs, since its order counts on it. Each `variant` has its own boxes.
pub fn tuning_for(scene: &Scene, variant: usize) -> Tuning {
    Tuning { has_even_force: scene.has_even_drag(), variant, ..Tuning::default() }
}
