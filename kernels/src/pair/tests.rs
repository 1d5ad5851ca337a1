use std::f64::consts::PI;

use super::inverse_sqrt::InverseSqrt;
use super::simd::add_velocities_with;
use super::{PointSources, stokeslet};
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

fn matches_the_formulas<S: InverseSqrt>(simd: S) {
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
