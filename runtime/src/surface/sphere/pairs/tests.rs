//! The coupling of a pair, against quadrature of Lamb's solution; and that against direct sums of Stokeslets.

use peristokes_kernels::internal::PointSources;

use super::batch::{Sum, Tables};
use super::field::MOST_LANES;
use super::links;
use crate::geometry::Cell;
use crate::simd::Real;
use crate::surface::sphere::harmonics::{count, evaluate, own_mobility};
use crate::surface::sphere::lamb::{Lamb, Side};
use crate::surface::sphere::{Ball, Cutoff, Layout, Proxies, Transform};
use crate::vector::*;

fn random_density(degree: usize, seed: u64) -> Vec<Vec3> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count(degree)).map(|slot| [(); 3].map(|()| if slot > 0 { rng.f64() - 0.5 } else { 0.0 })).collect()
}

/// Of a density on the unit sphere, on either side.
fn flow(density: &[Vec3], points: &[Vec3]) -> Vec<Vec3> {
    let scaled = |(slot, kinds): (usize, &Vec3)| [0, 1, 2].map(|kind| kinds[kind] * own_mobility(slot.isqrt())[kind]);
    let trace: Vec<Vec3> = density.iter().enumerate().map(scaled).collect();
    let [inside, outside] = [Side::Inside, Side::Outside].map(|side| Lamb::new(&trace, side));
    let at = |&point: &Vec3| if norm(point) < 1.0 { &inside } else { &outside }.velocities(usize::MAX - 1, &[point])[0];
    points.iter().map(at).collect()
}

#[track_caller]
fn assert_close(got: &[Vec3], want: &[Vec3], tolerance: f64) {
    let error = largest_difference(got, want) / largest_component(want);
    assert!(got.len() == want.len() && error < tolerance, "the error is {error:e}");
}

#[test]
fn the_transform_inverts_itself_and_agrees_with_the_harmonics() {
    let (field, transform) = (random_density(7, 1), Transform::new(7, 9, 17));
    let values = transform.to_values(&field);
    assert_close(&transform.to_harmonics(&values), &field, 1e-13);
    let at = |&direction: &Vec3| {
        let terms = evaluate(7, direction).into_iter().zip(&field);
        sum(terms.flat_map(|(harmonics, kinds)| [0, 1, 2].map(|kind| scale(kinds[kind], harmonics[kind]))))
    };
    assert_close(&values, &transform.grid.layer.positions.iter().map(at).collect::<Vec<_>>(), 1e-13);
}

#[test]
fn lambs_solution_is_the_sum_of_the_layers_stokeslets() {
    let (density, transform) = (random_density(6, 2), Transform::new(6, 50, 100));
    let layer = &transform.grid.layer;
    let force = |(value, &area): (Vec3, &Vec3)| scale(norm(area) / (4.0 * std::f64::consts::PI), value);
    let forces: Vec<Vec3> = transform.to_values(&density).into_iter().zip(&layer.areas).map(force).collect();
    let points = [ZERO, [0.0, 0.0, -0.5], [0.3, -0.4, 0.2], [0.0, 0.0, 2.0], [-1.2, 0.7, 0.9], [9.0, 1.0, -3.0]];
    assert_close(&flow(&density, &points), &PointSources::forces(&layer.positions, &forces).velocities(&points), 1e-12);
}

#[test]
fn proxies_miss_only_what_decays_faster_than_their_order() {
    for order in [3, 4, 5, 8, 13] {
        let (density, proxies) = (random_density(order + 2, 3), Proxies::new(order));
        let forces = proxies.forces(&density);
        let error = |distance: f64| {
            let points: Vec<Vec3> = proxies.points.iter().map(|&p| scale(-distance / norm(p), p)).collect();
            largest_difference(
                &flow(&density, &points),
                &PointSources::forces(&proxies.points, &forces).velocities(&points),
            )
        };
        let rate = (error(4.0) / error(8.0)).log2();
        assert!(
            rate > order as f64 + 0.7 && error(4.0) < 2.0 * 0.25_f64.powi(order as i32 + 1),
            "order {order}: {rate}"
        );
    }
}

/// The harmonics on a sphere of the flow of the unit sphere at the origin: by the pair loop, and by quadrature.
fn couple<R: Real>(degrees: [usize; 2], center: Vec3, radius: f64, rings: usize) -> [Vec<Vec3>; 2] {
    let ball = |center, radius, degree| Ball { center, radius, degree, proxy_order: 3, reach: 100.0 };
    let balls = [ball(ZERO, 1.0, degrees[0]), ball(center, radius, degrees[1])];
    let cutoff = Cutoff(1e-30);
    let layout = Layout { balls: balls.to_vec(), spheres: balls.len(), roles: Vec::new(), cutoff, rounding: cutoff };
    let mut links = links::find(Cell::free_space(), &balls, &[1], layout.cutoff);
    links::attach_overlaps(&layout, &[1], &mut links, &mut links::Overlaps::new());
    let links = links.swap_remove(0);
    let density = random_density(degrees[0], 4);
    let length = (3 * density.len()).next_multiple_of(MOST_LANES);
    let padded = density.iter().flatten().copied().chain(std::iter::repeat(7.0)).take(length);
    let numbers: Vec<R> = padded.map(R::rounded).collect();
    let densities = &[&numbers[..]];
    let (tables, scratch) = (&Tables::new(degrees[0].max(degrees[1]), degrees[0].min(degrees[1])), &mut Vec::new());
    let got = Sum::<R, 1> { tables, radius, links: &links, densities, scratch }.evaluate().concat();

    let transform = Transform::new(degrees[1], rings, 2 * rings);
    let points: Vec<Vec3> = transform.grid.layer.positions.iter().map(|&p| add_scaled(center, radius, p)).collect();
    let mut want = transform.to_harmonics(&flow(&density, &points));
    want[0] = ZERO;
    [got, want]
}

#[test]
fn separate_spheres_couple_as_quadrature_says() {
    for (degrees, center, radius) in [
        ([6, 6], [0.0, 0.0, 2.0], 1.0),
        ([5, 8], [0.0, 0.0, -3.0], 1.5),
        ([9, 4], [0.9, -1.0, 0.7], 0.4),
        ([1, 2], [-5.0, 2.0, 0.0], 1.0),
        ([30, 24], [1.2, 1.2, -1.1], 1.0),
    ] {
        let [got, want] = couple::<f64>(degrees, center, radius, 110);
        assert_close(&got, &want, 1e-11);
        assert_close(&couple::<f32>(degrees, center, radius, 40)[0], &want, 5e-6);
    }
}

/// The quadrature here is blind to the kink, and converges only like the square of its rings.
#[test]
fn overlapping_spheres_couple_as_quadrature_says() {
    for (degrees, center, radius) in [
        ([6, 5], [1.1, 0.9, -1.2], 0.9),
        ([4, 7], [0.3, -1.7, 0.4], 1.4),
        ([5, 5], [0.0, 0.0, -0.6], 1.0),
        ([5, 3], [0.1, 0.2, 0.1], 0.5),
        ([3, 5], ZERO, 2.0),
    ] {
        let [got, want] = couple::<f64>(degrees, center, radius, 300);
        assert_close(&got, &want, 1e-4);
    }
}
