//! The rates of the direct pair loops and of a matrix product on one core, as JSON.

use std::hint::black_box;
use std::time::Instant;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use peristokes_kernels::internal::PointSources;

/// A leaf's worth of points, which stays in the cache as it does in the FMM.
const POINTS: usize = 1024;

/// The best rate in 30 runs.
fn rate(operations: usize, mut work: impl FnMut()) -> f64 {
    let timed = |_| {
        let start = Instant::now();
        work();
        operations as f64 / start.elapsed().as_secs_f64()
    };
    (0..30).map(timed).fold(0.0, f64::max)
}

fn main() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut vectors = || -> Vec<[f64; 3]> { (0..POINTS).map(|_| [(); 3].map(|()| rng.f64())).collect() };
    let (positions, forces) = (vectors(), vectors());
    let stresslets: Vec<_> = vectors().into_iter().zip(vectors()).map(Into::into).collect();
    let stokeslets = PointSources::forces(&positions, &forces);
    let [stokeslet, fused] = [stokeslets, PointSources { stresslets: &stresslets, ..stokeslets }]
        .map(|sources| rate(POINTS * POINTS, || drop(black_box(sources.velocities(&positions)))));

    let (factor, mut product) = (Mat::from_fn(POINTS, POINTS, |_, _| rng.f64()), Mat::zeros(POINTS, POINTS));
    let flops =
        rate(2 * POINTS.pow(3), || matmul(black_box(&mut product), Accum::Replace, &factor, &factor, 1.0, Par::Seq));
    println!(r#"{{"stokeslet_pairs": {stokeslet:e}, "fused_pairs": {fused:e}, "flops": {flops:e}}}"#);
}
