//! Pores that do not connect: against the throats of crystals, against flooding a grid, and what the flow then is.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use peristokes_kernels::internal::vector::*;
use peristokes_runtime::*;

use crate::distributed::on_ranks;
use crate::support::*;

/// x, y, z and the radius.
type Ball = [f64; 4];

const AXES: [Vec3; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

fn medium(wall: Option<Wall>, balls: &[Ball]) -> Problem {
    let periodicity = match wall {
        None => Periodicity::Xyz,
        Some(Wall::Slab { .. }) => Periodicity::Xy,
        Some(_) => Periodicity::X,
    };
    driven(periodicity, wall, balls.iter().map(|&[x, y, z, radius]| Body::sphere([x, y, z], radius)))
}

fn in_cell(edges: [Vec3; 3], balls: &[Ball]) -> Problem {
    let mut problem = medium(None, balls);
    problem.cell = Cell::with_vectors(Periodicity::Xyz, &edges).unwrap();
    problem
}

fn pipe(mean: f64, cos: &[f64]) -> Option<Wall> {
    Some(Wall::Pipe(PipeRadius::Series { mean, cos: cos.to_vec(), sin: Vec::new() }))
}

fn closed(problem: &Problem) -> Vec<Vec3> {
    let mut accuracy = Accuracy::new(0.1);
    accuracy.memory_limit = u64::MAX;
    SolvePlan::new(problem, accuracy).unwrap().closed_directions().to_vec()
}

/// `problem` takes a radius.
#[track_caller]
fn assert_closes_at(radius: f64, directions: &[Vec3], problem: impl Fn(f64) -> Problem) {
    assert_eq!(closed(&problem(radius * (1.0 - 1e-7))), [ZERO; 0]);
    assert_eq!(closed(&problem(radius)), [ZERO; 0]);
    for factor in [1.0 + 1e-7, 1.1] {
        assert_eq!(closed(&problem(radius * factor)), directions);
    }
}

/// Square layers, two radii apart along z, that are closed.
fn layer() -> Problem {
    in_cell([AXES[0], AXES[1], [0.0, 0.0, 2.5]], &[[0.5, 0.5, 1.0, 0.72]])
}

#[test]
fn crystals_close_with_their_throats() {
    let faces = [[0.0; 3], [0.5, 0.5, 0.0], [0.5, 0.0, 0.5], [0.0, 0.5, 0.5]];
    let crystals: [(&[Vec3], f64); 3] =
        [(&[ZERO], FRAC_1_SQRT_2), (&[ZERO, [0.5; 3]], 0.75 * FRAC_1_SQRT_2), (&faces, 6_f64.sqrt().recip())];
    for (sites, throat) in crystals {
        for copies in [1_usize, 2, 5] {
            let cells =
                (0..copies.pow(3)).map(|at| [1, copies, copies * copies].map(|step| (at / step % copies) as f64));
            let centers: Vec<Vec3> = cells.flat_map(|cell| sites.iter().map(move |&site| add(cell, site))).collect();
            let edges = AXES.map(|axis| scale(copies as f64, axis));
            let balls = |radius: f64| Vec::from_iter(centers.iter().map(|&[x, y, z]| [x, y, z, radius]));
            assert_closes_at(throat, &AXES, |radius| in_cell(edges, &balls(radius)));
        }
    }
    assert_closes_at(6_f64.sqrt().recip(), &AXES, |radius| {
        in_cell([faces[1], faces[2], faces[3]], &[[0.1, 0.2, 0.3, radius]])
    });
    assert_eq!(closed(&medium(None, &[[0.0, 0.0, 0.0, 3.0]])), AXES);
}

#[test]
fn layers_and_tubes_close_some_directions() {
    let tilted = [AXES[0], [3.0, 1.0, 0.0], [0.3, 0.4, 2.0]];
    assert_closes_at(FRAC_1_SQRT_2, &AXES[2..], |radius| in_cell(tilted, &[[0.0, 0.0, 0.0, radius]]));
    let tubes = [AXES[0], AXES[1], [0.0, 0.0, 0.5]];
    assert_closes_at(0.3125_f64.sqrt(), &AXES[..2], |radius| in_cell(tubes, &[[0.0, 0.0, 0.0, radius]]));
}

#[test]
fn spheres_close_channels_with_the_wall() {
    // A row along y, whose seams reach both walls.
    let slab = || Some(Wall::Slab { height: 0.3 });
    let row = |radius: f64| [0.0, 0.25, 0.5, 0.75].map(|y| [0.3, y, 0.1, radius]);
    assert_closes_at(0.125_f64.hypot(0.2), &AXES[..1], |radius| medium(slab(), &row(radius)));

    assert_closes_at(0.25, &AXES[..1], |radius| medium(pipe(0.2, &[]), &[[0.3, 0.03, 0.04, radius]]));
    assert_closes_at(0.15, &AXES[..1], |radius| medium(pipe(0.2, &[0.05]), &[[0.5, 0.0, 0.0, radius]]));
    // Three that leave their last hole at the wall, or on the axis.
    let ring = |off_axis: f64, radius: f64| {
        [0.0, 1.0, 2.0]
            .map(|third: f64| (TAU * third / 3.0).sin_cos())
            .map(|(y, z)| [0.5, off_axis * y, off_axis * z, radius])
    };
    for wall in [pipe(0.2, &[]), pipe(0.25, &[0.05])] {
        assert_closes_at(0.03_f64.sqrt(), &AXES[..1], |radius| medium(wall.clone(), &ring(0.1, radius)));
        assert_closes_at(0.21, &AXES[..1], |radius| medium(wall.clone(), &ring(0.21, radius)));
    }
}

/// The number of directions along which a grid's points connect, where they are `is_open`. Its first `axes` are periodic.
fn directions_of_flood(side: usize, axes: usize, is_open: &[bool]) -> usize {
    let (mut images, mut ways) = (vec![None; is_open.len()], Vec::<Vec3>::new());
    for seed in 0..is_open.len() {
        let mut front = vec![(seed, ZERO)];
        front.retain(|_| images[seed].is_none());
        while let Some((point, image)) = front.pop() {
            if let Some(earlier) = images[point] {
                let way = ways.iter().fold(sub(image, earlier), |way, &known| add_scaled(way, -dot(way, known), known));
                ways.extend((norm(way) > 1e-6).then(|| scale(1.0 / norm(way), way)));
            } else if is_open[point] {
                images[point] = Some(image);
                for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                    let (stride, side) = (side.pow(axis as u32), side as isize);
                    let from = (point / stride) as isize % side;
                    let (periods, to) = ((from + step).div_euclid(side), (from + step).rem_euclid(side));
                    let next = point - from as usize * stride + to as usize * stride;
                    front.extend(
                        (axis < axes || periods == 0).then(|| (next, add_scaled(image, periods as f64, AXES[axis]))),
                    );
                }
            }
        }
    }
    ways.len()
}

#[test]
fn random_spheres_close_what_a_flood_cannot_pass() {
    const SIDE: usize = 40;
    // With the range of the radii, and the steepest that the clearance can be.
    let walls = [
        (None, [0.3, 0.5], 1.0),
        (Some(Wall::Slab { height: 0.3 }), [0.15, 0.3], 1.0),
        (pipe(0.4, &[]), [0.2, 0.35], 1.0),
        (pipe(0.35, &[0.05, 0.04]), [0.18, 0.32], 1.4),
    ];
    for (wall, [smallest, largest], steepest) in walls {
        let mut certain = [0, 0];
        for seed in 0..30 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
            let (across, lowest) = if wall.is_none() { (0.5, -0.5) } else { (0.25, -0.25) };
            let is_slab = matches!(wall, Some(Wall::Slab { .. }));
            let (across, heights) = if is_slab { (0.5, [0.0, 0.3]) } else { (across, [lowest, across]) };
            let mut ball = || {
                [
                    between(0.0, 1.0),
                    between(-across, across),
                    between(heights[0], heights[1]),
                    between(smallest, largest),
                ]
            };
            let problem = medium(wall.clone(), &Vec::from_iter((0..4 + seed).map(|_| ball())));

            let point = |at: usize| [1, SIDE, SIDE * SIDE].map(|step| (at / step % SIDE) as f64 / SIDE as f64 - 0.5);
            let spacing = steepest / SIDE as f64;
            let clearances = problem.clearances(&Vec::from_iter((0..SIDE.pow(3)).map(point)), spacing).unwrap();
            let axes = problem.cell.periodicity().axes();
            let [least, most] = [0.5, -0.87].map(|margin| {
                directions_of_flood(
                    SIDE,
                    axes,
                    &Vec::from_iter(clearances.iter().map(|&clearance| clearance > margin * spacing)),
                )
            });
            let open = axes - closed(&problem).len();
            assert!(
                (least..=most).contains(&open),
                "{open} are open, and not {least} to {most}: seed {seed}, {wall:?}"
            );
            certain[0] += usize::from(least > 0);
            certain[1] += usize::from(most < axes);
        }
        assert!(certain.iter().all(|&cases| cases >= 3), "{certain:?} in {wall:?}");
    }
}

#[test]
fn a_plug_takes_the_whole_pressure_drop() {
    let mut plugged = medium(pipe(0.2, &[]), &[[0.5, 0.0, 0.0, 0.25], [0.0, 0.0, 0.0, 0.1]]);
    (plugged.flow, plugged.probes) =
        (Some(Flow::PressureDrop([3.0, 0.0, 0.0])), vec![[0.2, 0.0, 0.0], [0.5, 0.0, 0.0]]);
    let flow = solve(&plugged, 1e-6);
    assert_eq!((flow.flow_rate, flow.iterations, &flow.probes[..]), (Some(ZERO), 0, &[Some(ZERO), None][..]));
    assert_close(&[flow.pressure_drop.unwrap()], &[[3.0, 0.0, 0.0]], 1e-14);
    assert_close(&[flow.bodies[0].force, flow.bodies[1].force], &[[3.0 * PI * 0.04, 0.0, 0.0], ZERO], 1e-14);

    plugged.flow = Some(Flow::FlowRate([1e-30, 0.0, 0.0]));
    assert!(matches!(SolvePlan::new(&plugged, Accuracy::new(1e-3)), Err(Error::Flow(_))));
}

#[test]
fn a_closed_layer_carries_the_fluid_along() {
    let mut problem = layer();
    problem.bodies[0].motion = moving([0.0, 0.0, 2.0], ZERO);
    let is_allowed = |problem: &Problem, speed: f64| {
        let mut problem = problem.clone();
        problem.flow = Some(Flow::MeanVelocity([1.0, 0.0, speed]));
        SolvePlan::new(&problem, Accuracy::new(0.1)).is_ok()
    };
    assert_eq!([0.0, 2.0].map(|speed| is_allowed(&problem, speed)), [false, true]);
    assert_eq!(try_solve(&problem, fixed(0.1, 1, 8)).mean_velocity.unwrap()[2], 2.0);

    problem.cell = Cell::with_lengths(Periodicity::Xyz, &[1.0, 1.0, 4.0]).unwrap();
    problem.bodies.push(Body::sphere([0.5, 0.5, 3.0], 0.72));
    assert_eq!([0.0, 2.0].map(|speed| is_allowed(&problem, speed)), [false, false]);
}

#[test]
fn either_drive_gives_one_flow_along_a_closed_layer() {
    let mut problem = layer();
    problem.flow = Some(Flow::PressureGradient([-1.0, 0.0, -4.0]));
    let pressed = solve(&problem, 1e-2);
    let velocity = pressed.mean_velocity.unwrap();
    assert_eq!(velocity[2], 0.0);
    assert_close(
        &[pressed.bodies[0].force, pressed.pressure_drop.unwrap()],
        &[[2.5, 0.0, 10.0], [1.0, 0.0, 10.0]],
        1e-9,
    );

    problem.flow = Some(Flow::MeanVelocity(velocity));
    let pumped = solve(&problem, 1e-2);
    assert_eq!(pumped.pressure_drop.unwrap()[2], 0.0);
    assert_close(&[pumped.bodies[0].force], &[[2.5, 0.0, 0.0]], 2e-2);
}

#[test]
fn several_ranks_find_the_flow_of_one() {
    let mut problem = layer();
    problem.bodies.push(Body::sphere([0.1, 0.2, 2.2], 0.3));
    problem.flow = Some(Flow::MeanVelocity([1.0, 0.0, 0.0]));
    let forces = |comm: &dyn Communicator| -> Vec<Vec3> {
        let plan = SolvePlan::distributed(&problem, fixed(1e-4, 1, 8), comm).unwrap();
        let set = operators(plan.key());
        let flows = plan.permeability(&set, |_| {}).unwrap().flows.into_iter().chain(plan.solve(&set, |_| {}));
        flows.flat_map(|flow| flow.bodies).map(|body| body.force).collect()
    };
    let alone = forces(&SingleProcess);
    on_ranks(3, |comm| assert_close(&forces(comm), &alone, 1e-3));
}

#[test]
fn oblique_tubes_have_the_tensor_of_upright_ones_turned() {
    let permeability = |edges: [Vec3; 3]| {
        let problem = in_cell(edges, &[[0.0, 0.0, 0.0, 0.57]]);
        let plan = SolvePlan::new(&problem, fixed(1e-3, 1, 12)).unwrap();
        plan.permeability(&operators(plan.key()), |_| {}).unwrap()
    };
    let upright = permeability([[0.5, 0.0, 0.0], AXES[1], AXES[2]]);
    let along = upright.tensor[0][0];
    assert!(along > 0.0 && upright.tensor == [[along, 0.0, 0.0], ZERO, ZERO]);

    let oblique = permeability([[0.3, 0.4, 0.0], [-0.8, 0.6, 0.0], AXES[2]]);
    let tube = [0.6, 0.8, 0.0];
    assert_close(&oblique.tensor, &tube.map(|part| scale(part * along, tube)), 2e-2);
    assert_eq!(oblique.tensor[2], ZERO);
    for closed in &oblique.flows[0].closed_directions {
        assert!(largest(components(oblique.tensor, *closed)) < 1e-15 * along);
    }
    // Each flow's drop is the unit one along its axis, and the sphere takes it all.
    let length = 0.5_f64.cbrt();
    let forces = Vec::from_iter(oblique.flows.iter().map(|flow| flow.bodies[0].force));
    assert_close(&forces, &AXES.map(|axis| scale(length, axis)), 1e-9);
}
