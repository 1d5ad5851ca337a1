//! Discrete Fourier transforms.

use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

/// The forward transform of this length. The planner is large, so only this crate compiles it.
#[inline(never)]
pub fn forward_fft(length: usize) -> Arc<dyn Fft<f64>> {
    FftPlanner::new().plan_fft_forward(length)
}

/// Transforms a box of values along its three axes, of which the last is the fastest.
pub fn fft_3d(ffts: [&dyn Fft<f64>; 3], mut values: Vec<Complex64>) -> Vec<Complex64> {
    let mut turned = values.clone();
    for fft in ffts.into_iter().rev() {
        let (edge, face) = (fft.len(), values.len() / fft.len());
        fft.process(&mut values);
        // The axis just transformed becomes the slowest.
        for (along, plane) in turned.chunks_mut(face).enumerate() {
            plane.iter_mut().zip(values.chunks(edge)).for_each(|(value, line)| *value = line[along]);
        }
        std::mem::swap(&mut values, &mut turned);
    }
    values
}
