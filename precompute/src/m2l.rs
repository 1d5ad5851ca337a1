//! The Fourier transforms of the M2L kernels.

use faer::Mat;
use peristokes_kernels::internal::vector::{Vec3, add_scaled};
use peristokes_kernels::internal::{CANONICAL_OFFSETS, M2lSpectra, SYMMETRIC_ENTRIES, forward_fft, stokeslet};
use rayon::prelude::*;
use rustfft::Fft;
use rustfft::num_complex::Complex64;

/// The differences between points of a grid with `order` points along an edge, in the order of a
/// discrete Fourier transform: zero, the positive ones, then the negative ones.
#[derive(Clone, Copy)]
pub struct Differences {
    period: i32,
}

impl Differences {
    pub fn new(order: usize) -> Self {
        Self { period: 2 * order as i32 - 1 }
    }

    pub fn all(self) -> Vec<Vec3> {
        let n = self.period;
        let signed = |i: i32| f64::from(if 2 * i < n { i } else { i - n });
        (0..n.pow(3)).map(|i| [i / (n * n), i / n % n, i % n].map(signed)).collect()
    }

    pub fn index(self, difference: [i32; 3]) -> usize {
        difference.iter().fold(0, |index, d| index * self.period + d.rem_euclid(self.period)) as usize
    }
}

pub fn spectra(order: usize, spacing: f64) -> M2lSpectra {
    let grid = Differences::new(order);
    let (differences, fft) = (grid.all(), forward_fft(2 * order - 1));
    let transform = |offset: &[i32; 3]| -> Vec<f64> {
        let tensors: Vec<_> =
            differences.iter().map(|&n| stokeslet(add_scaled(offset.map(f64::from), spacing, n))).collect();
        let entries = SYMMETRIC_ENTRIES.map(|(i, j)| fft_3d(&*fft, tensors.iter().map(|t| t[i][j].into()).collect()));
        let values = M2lSpectra::frequencies(order).flat_map(|k| entries.each_ref().map(|entry| entry[grid.index(k)]));
        values.flat_map(|value| [value.re, value.im]).collect()
    };
    let columns: Vec<_> = CANONICAL_OFFSETS.par_iter().map(transform).collect();
    M2lSpectra::new(order, Mat::from_fn(columns[0].len(), columns.len(), |i, j| columns[j][i]))
}

fn fft_3d(fft: &dyn Fft<f64>, mut values: Vec<Complex64>) -> Vec<Complex64> {
    let (edge, face) = (fft.len(), fft.len().pow(2));
    for _ in 0..3 {
        fft.process(&mut values);
        // The axis just transformed becomes the slowest.
        values = (0..values.len()).map(|index| values[index % face * edge + index / face]).collect();
    }
    values
}
