//! Integrals of the combined layer kernel over surfaces swept by rings, on and near the surface.
//!
//! The kernel is the stresslet times the area, plus the Stokeslet times the rings' force measure.

mod angular;
mod circulant;
mod grid;
mod interpolant;
mod on_surface;
mod panel_rule;
mod panels;
mod patches;
mod ring_moments;
mod self_correction;

pub use circulant::Circulant;
pub use grid::{Grid, Layer};
pub use interpolant::Interpolant;
pub use panel_rule::{PANEL_RINGS, PanelRule, Tolerance, ring_decay};
pub use panels::{PANEL_ROWS, Panels};
pub use patches::Patches;
pub use self_correction::SelfCorrection;
