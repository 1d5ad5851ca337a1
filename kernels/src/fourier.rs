//! Discrete Fourier transforms.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

/// The forward transform of this length. The planner is large, so only this crate compiles it.
#[inline(never)]
pub fn forward_fft(length: usize) -> Arc<dyn Fft<f64>> {
    FftPlanner::new().plan_fft_forward(length)
}
