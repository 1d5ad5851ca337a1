use std::f64::consts::PI;

use super::derivatives::add_derivatives_with;
use super::inverse_sqrt::InverseSqrt;
use super::simd::add_velocities_with;
use super::{Field, Gradients, PointSources, Pressures, Rounding, Velocities, add_field, stokeslet};
use crate::vector::*;

/// The formulas as written, one pair at a time.
fn plain_sum(sources: &PointSources, target: Vec3) -> Vec3 {
    sum(sources.positions.iter().enumerate().filter(|&(_, &y)| y != target).map(|(j, &y)| {
        let r = sub(target, y);
        let length = norm(r);
        let force = sources.stokeslets.get(j).map(|&f| stokeslet(r).map(|row| dot(row, f)));
        let stress =
            sources.stresslets.get(j).map(|&[q, n]| scale(0.75 / PI * dot(r, q) * dot(r, n) / length.powi(5), r));
        let torque = sources.rotlets.get(j).map(|&t| scale(0.125 / PI / length.powi(3), cross(t, r)));
        let flux = sources.fluxes.get(j).map(|q| scale(0.25 / PI * q / length.powi(3), r));
        sum([force, stress, torque, flux].into_iter().flatten())
    }))
}

/// The derivative of `field` along an axis, to fourth order.
fn slope<const N: usize>(field: impl Fn(Vec3) -> [f64; N], x: Vec3, axis: usize) -> [f64; N] {
    const STEP: f64 = 1e-3;
    let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|steps| field(add_scaled(x, steps * STEP, basis(axis))));
    std::array::from_fn(|i| (a[i] - 8.0 * b[i] + 8.0 * c[i] - d[i]) / (12.0 * STEP))
}

/// The gradient is the velocity's, and the pressure's gradient is the velocity's Laplacian.
fn solves_the_stokes_equations<S: InverseSqrt>(simd: S) {
    let (positions, vectors) = (&[[0.1, -0.2, 0.3], [-0.2, 0.1, 0.0]], &[[0.7, -0.4, 0.9], [0.2, 0.8, -0.5]]);
    let none = PointSources { positions, ..PointSources::default() };
    let kinds = [
        PointSources { stokeslets: vectors, ..none },
        PointSources { stresslets: &[*vectors, *positions], ..none },
        PointSources { rotlets: vectors, ..none },
        PointSources { fluxes: &[0.6, -1.1], ..none },
    ];
    for sources in &kinds {
        // The point comes last, after a full vector of targets on a source.
        fn at<S: InverseSqrt, const N: usize>(simd: S, sources: &PointSources, x: Vec3) -> [f64; N] {
            let (mut targets, mut values) = ([sources.positions[0]; 11], [[0.0; N]; 11]);
            targets[10] = x;
            add_derivatives_with(simd, sources, &targets, &mut values);
            assert!(values[0].iter().all(|value| value.is_finite()));
            values[10]
        }
        let x = [0.9, 0.6, -0.7];
        let (gradient, pressure) = (|x| at::<S, 9>(simd, sources, x), |x| at::<S, 1>(simd, sources, x));
        for i in 0..3 {
            let differences = [0, 1, 2].map(|axis| slope(|x| plain_sum(sources, x), x, axis)[i]);
            assert!(largest_difference(&[gradient(x).as_chunks().0[i]], &[differences]) < 1e-11);
            let laplacian: f64 = (0..3).map(|axis| slope(gradient, x, axis)[3 * i + axis]).sum();
            assert!((slope(pressure, x, i)[0] - laplacian).abs() < 1e-10);
        }
    }
}

fn matches_the_formulas<S: InverseSqrt>(simd: S) {
    solves_the_stokes_equations(simd);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut random = |size: f64| -> Vec<Vec3> { (0..37).map(|_| [(); 3].map(|()| size * (rng.f64() - 0.5))).collect() };
    for size in [1e-12, 1.0, 1e12] {
        let (positions, forces, torques) = (random(size), random(1.0), random(size));
        let stresslets: Vec<_> = random(size).into_iter().zip(random(1.0)).map(Into::into).collect();
        let fluxes: Vec<_> = random(size).iter().map(|v| v[0]).collect();
        for kinds in 1..16 {
            let count = |bit: u32| if kinds >> bit & 1 == 1 { positions.len() } else { 0 };
            let sources = PointSources {
                positions: &positions,
                stokeslets: &forces[..count(0)],
                stresslets: &stresslets[..count(1)],
                rotlets: &torques[..count(2)],
                fluxes: &fluxes[..count(3)],
                cutoff: 0.0,
            };
            // The targets are sources too, and fill the lanes to every degree.
            let targets = &positions[..18 + kinds];
            let mut got = vec![ZERO; targets.len()];
            add_velocities_with(simd, &[sources], targets, &mut [&mut got]);
            let want: Vec<_> = targets.iter().map(|&x| plain_sum(&sources, x)).collect();
            assert!(largest_difference(&got, &want) < 1e-14 * largest_component(&want), "{kinds} at size {size}");
        }

        let strengths = [random(1.0), random(1.0), random(1.0)];
        let columns = strengths.each_ref().map(|forces| PointSources::forces(&positions, forces));
        let mut got = [(); 3].map(|()| vec![ZERO; positions.len()]);
        add_velocities_with(simd, &columns, &positions, &mut got.each_mut().map(Vec::as_mut_slice));
        for (got, sources) in got.iter().zip(&columns) {
            let want: Vec<_> = positions.iter().map(|&x| plain_sum(sources, x)).collect();
            assert!(largest_difference(got, &want) < 1e-14 * largest_component(&want), "columns at size {size}");
        }
    }
}

fn rounding_stays_within_its_bound<F: Field>(sources: PointSources, targets: &[Vec3]) {
    let sum = |rounding: Rounding| {
        let mut values = vec![<F::Value as bytemuck::Zeroable>::zeroed(); targets.len()];
        let bound = add_field::<F>(&[sources], targets, &mut [&mut values], rounding);
        (bytemuck::cast_slice::<_, f64>(&values).to_vec(), bound)
    };
    let ((exact, _), (rough, bound)) = (sum(Rounding::None), sum(Rounding::Bounded));
    let error = largest(exact.iter().zip(rough).map(|(exact, rough)| exact - rough));
    assert!(error <= bound && bound < 1e-2 * largest(exact), "{error:e} with a bound of {bound:e}");
}

#[test]
fn single_precision_bounds_its_error_at_any_size_and_place() {
    let mut rng = fastrand::Rng::with_seed(2);
    for (center, length, strength) in [(0.0, 1.0, 1.0), (0.7, 1e-11, 1e150), (-1e15, 1e12, 1e-150)] {
        let mut random = |count: usize, center: f64, size: f64| -> Vec<Vec3> {
            (0..count).map(|_| [(); 3].map(|()| center + size * (rng.f64() - 0.5))).collect()
        };
        let (positions, targets) = (random(300, center, 3.0 * length), random(45, center, length));
        let (forces, torques) = (random(300, 0.0, strength), random(300, 0.0, strength * length));
        let halves = random(300, 0.0, 1e-60 * strength).into_iter().zip(random(300, 0.0, 1e60 * length));
        let stresslets: Vec<_> = halves.map(Into::into).collect();
        let alone = PointSources::forces(&positions, &forces);
        for sources in
            [alone, PointSources { stresslets: &stresslets, ..alone }, PointSources { rotlets: &torques, ..alone }]
        {
            rounding_stays_within_its_bound::<Velocities>(sources, &targets);
            rounding_stays_within_its_bound::<Pressures>(sources, &targets);
            rounding_stays_within_its_bound::<Gradients>(sources, &targets);
        }
    }
}

#[test]
fn every_instruction_set_of_this_cpu_matches_the_formulas() {
    matches_the_formulas(pulp::Scalar::new());
    #[cfg(target_arch = "x86_64")]
    {
        pulp::x86::V3::try_new().into_iter().for_each(matches_the_formulas);
        pulp::x86::V4::try_new().into_iter().for_each(matches_the_formulas);
    }
    #[cfg(target_arch = "aarch64")]
    pulp::aarch64::Neon::try_new().into_iter().for_each(matches_the_formulas);
}
