//! Integrals of the combined layer kernel over surfaces swept by rings, on and near the surface.
//!
//! The kernel is the stresslet times the area, plus the Stokeslet times the rings' force measure.

mod angular;
mod circulant;
mod grid;
mod on_surface;
mod panel_rule;
mod panels;
mod patches;
mod ring_moments;
mod self_correction;

pub use circulant::{Circulant, flattened, stacked};
pub use grid::{Grid, Layer};
pub use panel_rule::{PANEL_RINGS, PanelRule, Tolerance};
pub use panels::{PANEL_ROWS, Panels};
pub use patches::Patches;
pub use self_correction::SelfCorrection;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

/// The product on this thread; the callers are parallel already.
pub fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut result, Accum::Replace, a, b, 1.0, Par::Seq);
    result
}
