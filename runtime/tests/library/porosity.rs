//! Porosities against closed forms, and against the lengths of lines through the solid.

use std::f64::consts::{PI, SQRT_2, TAU};

use peristokes_runtime::*;

use crate::support::*;

/// x, y, z and the radius.
type Ball = [f64; 4];

fn porosity_of(wall: Option<Wall>, bodies: impl IntoIterator<Item = Body>) -> f64 {
    let periodicity = match wall {
        None => Periodicity::Xyz,
        Some(Wall::Slab { .. }) => Periodicity::Xy,
        Some(_) => Periodicity::X,
    };
    driven(periodicity, wall, bodies).porosity().unwrap().unwrap()
}

fn porosity(wall: Option<Wall>, balls: &[Ball]) -> f64 {
    porosity_of(wall, balls.iter().map(|&[x, y, z, radius]| Body::sphere([x, y, z], radius)))
}

fn ball(radius: f64) -> f64 {
    4.0 / 3.0 * PI * radius.powi(3)
}

fn cap(radius: f64, depth: f64) -> f64 {
    PI * depth * depth * (radius - depth / 3.0)
}

#[track_caller]
fn assert_near(got: f64, want: f64, tolerance: f64) {
    assert!((got - want).abs() <= tolerance, "{got} is {:e} from {want}", got - want);
}

fn random_balls(count: usize, seed: u64, [smallest, largest]: [f64; 2]) -> Vec<Ball> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
    (0..count)
        .map(|_| [between(0.0, 1.0), between(-0.5, 0.5), between(-0.5, 0.5), between(smallest, largest)])
        .collect()
}

/// The same solid, as `copies`³ smaller cells.
fn tiled(balls: &[Ball], copies: usize) -> Vec<Ball> {
    let cells = (0..copies.pow(3)).map(|cell| [cell % copies, cell / copies % copies, cell / copies / copies, 0]);
    let shrunk = |cell: [usize; 4], ball: &Ball| std::array::from_fn(|i| (ball[i] + cell[i] as f64) / copies as f64);
    cells.flat_map(|cell| balls.iter().map(move |ball| shrunk(cell, ball))).collect()
}

#[test]
fn every_shape_has_its_volume() {
    let ring: Vec<Ball> = ring(0.1).iter().map(|row| row.map(|value| 0.3 * value)).collect();
    for (body, volume) in [
        (Body::sphere([0.0; 3], 0.5), ball(0.5)),
        (Body::new(Shape::Spheroid { polar_radius: 0.4, equatorial_radius: 0.1 }, [0.0; 3]), 4.0 * ball(0.1)),
        (Body::new(Shape::Torus { major_radius: 0.3, minor_radius: 0.03 }, [0.0; 3]), TAU * 0.3 * PI * 0.03 * 0.03),
        (Body::tube(&ring, None), TAU * 0.3 * PI * 0.03 * 0.03),
    ] {
        assert_near(porosity_of(None, [body]), 1.0 - volume, 1e-13);
    }
}

#[test]
fn open_cells_have_none_and_other_shapes_may_not_overlap() {
    for periodicity in [Periodicity::None, Periodicity::X, Periodicity::Xy] {
        assert_eq!(problem(periodicity, [Body::sphere([0.0; 3], 0.1)]).porosity(), Ok(None));
    }
    let rod = Body::new(Shape::Spheroid { polar_radius: 0.6, equatorial_radius: 0.1 }, [0.0; 3]);
    assert!(matches!(problem(Periodicity::Xyz, [rod]).porosity(), Err(Error::Overlap { .. })));
}

#[test]
fn a_sphere_that_outgrows_its_cell_fills_it() {
    for radius in [0.52, 0.7, SQRT_2 / 2.0] {
        let filled = ball(radius) - 6.0 * cap(radius, radius - 0.5);
        assert_near(porosity(None, &[[0.1, 0.2, 0.3, radius]]), 1.0 - filled, 1e-13);
    }
    // The closed form for a ball that passes the edges of a cube, but not its corners.
    let (r, s) = (0.8_f64, (4.0 * 0.64 - 2.0_f64).sqrt());
    let filled =
        s + (12.0 * r * r - 1.0) * (PI / 4.0 - s.atan()) - 8.0 * r.powi(3) * (PI / 3.0 - 2.0 * (s / (2.0 * r)).atan());
    assert_near(porosity(None, &[[0.0, 0.0, 0.0, r]]), 1.0 - filled, 1e-13);
    for radius in [0.75_f64.sqrt(), 1.0, 3.0] {
        assert_near(porosity(None, &[[0.0, 0.0, 0.0, radius]]), 0.0, 1e-13);
    }
}

#[test]
fn nested_and_coincident_spheres_count_once() {
    let outer = [0.5, 0.5, 0.5, 0.25];
    let moved = |dx: f64, dy: f64, radius: f64| [0.5 + dx, 0.5 + dy, 0.5, radius];
    for others in [
        [outer, outer],
        [moved(1.0, -2.0, 0.25), moved(0.0, 0.0, 0.1)],
        [moved(0.125, 0.0, 0.125), moved(0.1875, 0.0, 0.0625)],
        [moved(3e-16, -1e-16, 0.25), moved(-2e-16, 2e-16, 0.25)],
        [moved(3e-14, -1e-14, 0.25), moved(-2e-14, 2e-14, 0.25 + 1e-14)],
    ] {
        assert_near(porosity(None, &[others[0], outer, others[1]]), 1.0 - ball(0.25), 1e-12);
    }
}

#[test]
fn spheres_through_one_circle_count_once() {
    // The middle ones lie within the union of the outer two, and all share one plane.
    for axis in [[1.0, 0.0, 0.0], [0.36, 0.48, 0.8]] {
        let through_circle = |place: f64| [place * axis[0], place * axis[1], place * axis[2], place.hypot(0.2)];
        let radius = 0.15_f64.hypot(0.2);
        let filled = 2.0 * (ball(radius) - cap(radius, radius - 0.15));
        assert_near(porosity(None, &[0.05, -0.15, 0.0, 0.15, -0.1].map(through_circle)), 1.0 - filled, 1e-13);
    }
}

#[test]
fn tiling_a_cell_changes_nothing() {
    let face_centred = |r: f64| vec![[0.0, 0.0, 0.0, r], [0.5, 0.5, 0.0, r], [0.5, 0.0, 0.5, r], [0.0, 0.5, 0.5, r]];
    let lattices = [SQRT_2 / 4.0, 6.0_f64.sqrt() / 6.0, 3.0_f64.sqrt() / 4.0, 0.45, 0.5].map(face_centred);
    for balls in lattices.iter().chain([&random_balls(20, 1, [0.02, 0.4])]) {
        assert_near(porosity(None, &tiled(balls, 3)), porosity(None, balls), 1e-12);
    }
    assert_near(porosity(None, &lattices[0]), 1.0 - PI / 18.0_f64.sqrt(), 1e-13);
    assert_near(porosity(None, &lattices[4]), 0.0, 1e-13);
    let few = random_balls(20, 2, [0.15, 0.3]);
    assert_near(porosity(None, &tiled(&few, 10)), porosity(None, &few), 1e-12);
}

#[test]
fn walls_cut_off_their_closed_forms() {
    let slab = || Some(Wall::Slab { height: 0.5 });
    let filled = ball(0.3) - cap(0.3, 0.1) - cap(0.3, 0.0);
    assert_near(porosity(slab(), &[[0.0, 0.0, 0.2, 0.3]]), 1.0 - filled / 0.5, 1e-13);
    assert_near(porosity(slab(), &[[0.0, 0.0, 0.25, 0.3]]), 1.0 - (ball(0.3) - 2.0 * cap(0.3, 0.05)) / 0.5, 1e-13);
    assert_near(porosity(slab(), &[[0.0, 0.0, -0.1, 0.3], [0.5, 0.5, 2.0, 0.1]]), 1.0 - cap(0.3, 0.2) / 0.5, 1e-13);

    // A napkin ring, and Viviani's solid.
    let (pipe, section) = (|| Some(Wall::straight_pipe(0.2)), PI * 0.04);
    let plug = ball(0.3) - ball(0.05_f64.sqrt());
    assert_near(porosity(pipe(), &[[0.3, 0.0, 0.0, 0.3]]), 1.0 - plug / section, 1e-8);
    let viviani = (2.0 * PI / 3.0 - 8.0 / 9.0) * 0.4_f64.powi(3);
    assert_near(porosity(pipe(), &[[0.3, 0.12, 0.16, 0.4]]), 1.0 - viviani / section, 1e-8);
}

/// The length of the line along z through (x, y) that the balls cover, between `low` and `high`.
fn covered_length(images: &[Ball], [x, y]: [f64; 2], [low, high]: [f64; 2]) -> f64 {
    let mut chords = Vec::new();
    for ball in images {
        let square = ball[3].powi(2) - (x - ball[0]).powi(2) - (y - ball[1]).powi(2);
        if square > 0.0 {
            chords.push([ball[2] - square.sqrt(), ball[2] + square.sqrt()]);
        }
    }
    chords.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let (mut length, mut reached) = (0.0, low);
    for [start, end] in chords {
        length += (end.min(high) - start.max(reached)).max(0.0);
        reached = reached.max(end);
    }
    length
}

/// By a Fibonacci lattice of lines along z. `line` takes x and a number in 0..1 to y, its weight and the ends.
fn counted(balls: &[Ball], periodic_axes: usize, line: impl Fn(f64, f64) -> (f64, f64, [f64; 2])) -> f64 {
    const LINES: [usize; 2] = [514_229, 832_040];
    let mut images = balls.to_vec();
    for axis in 0..periodic_axes {
        let shifted = |ball: Ball, by: f64| std::array::from_fn(|i| ball[i] + if i == axis { by } else { 0.0 });
        images = images.iter().flat_map(|&ball| [-1.0, 0.0, 1.0].map(|by| shifted(ball, by))).collect();
    }
    let (mut solid, mut whole) = (0.0, 0.0);
    for index in 0..LINES[1] {
        let [x, across] = [index, index * LINES[0] % LINES[1]].map(|step| (step as f64 + 0.5) / LINES[1] as f64);
        let (y, weight, ends) = line(x, across);
        solid += weight * covered_length(&images, [x, y], ends);
        whole += weight * (ends[1] - ends[0]);
    }
    1.0 - solid / whole
}

#[test]
fn random_overlaps_agree_with_an_independent_count() {
    let balls = random_balls(14, 3, [0.1, 0.35]);
    assert_near(porosity(None, &balls), counted(&balls, 3, |_, y| (y - 0.5, 1.0, [-0.5, 0.5])), 1e-6);
    let in_slab = counted(&balls, 2, |_, y| (y - 0.5, 1.0, [0.0, 0.4]));
    assert_near(porosity(Some(Wall::Slab { height: 0.4 }), &balls), in_slab, 1e-6);
    for wave in [0.0, 0.08] {
        let in_pipe = counted(&balls, 1, |x, across| {
            let radius = 0.4 + wave * (2.0 * TAU * x).sin();
            let (sin, cos) = (PI * across).sin_cos();
            (radius * cos, radius * sin, [-radius * sin, radius * sin])
        });
        let pipe = Wall::Pipe(PipeRadius::Series { mean: 0.4, cos: Vec::new(), sin: vec![0.0, wave] });
        assert_near(porosity(Some(pipe), &balls), in_pipe, 1e-6);
    }
}
