//! A rank's surfaces at one resolution, with all that it takes to find their flow anywhere.

use std::sync::Arc;

use super::lubrication::Necks;
use super::share::Share;
use crate::fmm::{Translations, Tuning};
use crate::surface::Surface;

pub struct Sources<'a> {
    pub share: Share<'a>,
    pub surfaces: Arc<[Surface]>,
    pub necks: Arc<Necks>,
    pub translations: Arc<Translations>,
    pub tuning: Tuning,
}
