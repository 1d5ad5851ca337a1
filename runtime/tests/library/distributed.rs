//! Several ranks, here threads with a communicator of their own, against one.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use peristokes_runtime::*;

use crate::cell_sums::cloud_in;
use crate::deformed_sums::{SHEAR, deformation};
use crate::field_sums::{ALL_FIELDS, assert_true};
use crate::fields::{gradients, pressures, with_fields, with_tractions};
use crate::gaps::triangle;
use crate::support::*;
use crate::truth::*;

pub struct Thread {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Communicator for Thread {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn exchange(&self, messages: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        self.to.iter().zip(messages).for_each(|(to, message)| to.send(message).unwrap());
        self.from.lock().unwrap().iter().map(|from| from.recv().unwrap()).collect()
    }

    fn sum(&self, values: &mut [f64]) {
        let parts = self.exchange(vec![values.iter().flat_map(|value| value.to_le_bytes()).collect(); self.size()]);
        for (index, value) in values.iter_mut().enumerate() {
            *value = parts.iter().map(|part| f64::from_le_bytes(part.as_chunks().0[index])).sum();
        }
    }
}

pub fn on_ranks<T: Send>(size: usize, work: impl Fn(&Thread) -> T + Sync) -> Vec<T> {
    let mut ranks: Vec<Thread> =
        (0..size).map(|rank| Thread { rank, to: Vec::new(), from: Mutex::default() }).collect();
    for (from, to) in (0..size * size).map(|pair| (pair / size, pair % size)) {
        let (sender, receiver) = channel();
        ranks[from].to.push(sender);
        ranks[to].from.get_mut().unwrap().push(receiver);
    }
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            ranks.into_iter().map(|rank| (rank, &work)).map(|(rank, work)| scope.spawn(move || work(&rank))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

pub fn distributed_sum(cell: Cell, tolerance: f64, cloud: &Cloud, targets: &[Vec3], size: usize) -> Vec<Vec3> {
    distributed_fields(cell, tolerance, cloud, targets, size, ExtraFields::default()).velocities
}

/// Rank 1 gives no sources and rank 0 no targets. The others' are scattered all over.
fn distributed_fields(
    cell: Cell,
    tolerance: f64,
    cloud: &Cloud,
    targets: &[Vec3],
    size: usize,
    extra: ExtraFields,
) -> SumFields {
    let set = operators(cell.key_for_tolerance(tolerance).unwrap());
    let parts = on_ranks(size, |comm| {
        fn part<T: Clone>(all: &[T], place: Option<usize>, parts: usize) -> Vec<T> {
            place
                .map_or_else(Vec::new, |place| all[all.len() * place / parts..all.len() * (place + 1) / parts].to_vec())
        }
        let place = (comm.rank != 1).then(|| comm.rank.saturating_sub(1));
        let own = Cloud {
            positions: part(&cloud.positions, place, size - 1),
            stokeslets: part(&cloud.stokeslets, place, size - 1),
            stresslets: part(&cloud.stresslets, place, size - 1),
            rotlets: part(&cloud.rotlets, place, size - 1),
        };
        let targets = part(targets, comm.rank.checked_sub(1), size - 1);
        let plan = SumPlan::with_leaf_capacity(&set, cell, [&own.positions, &targets], comm, Some(6)).unwrap();
        plan.evaluate_fields(&own.strengths(), extra).unwrap()
    });
    let join = |mut all: SumFields, part: SumFields| {
        all.velocities.extend(part.velocities);
        all.pressures.extend(part.pressures);
        all.gradients.extend(part.gradients);
        all
    };
    parts.into_iter().reduce(join).unwrap()
}

#[test]
fn any_share_gives_the_true_pressure_and_gradient() {
    let rng = &mut fastrand::Rng::with_seed(6);
    let cubes = Periodicity::ALL.map(|periodicity| Cell::new(periodicity, 1.0).unwrap());
    for cell in
        cubes.into_iter().chain([0.0, 0.04].map(|time| deformation([1.0, 1.0, 4.0], SHEAR).cell_at(time).unwrap()))
    {
        let (cloud, targets) = cloud_in(cell, rng, 100);
        let truth = cloud.fields_in(cell, &targets[..12]);
        for size in [2, 5] {
            assert_true(&distributed_fields(cell, 2e-6, &cloud, &targets[..12], size, ALL_FIELDS), &truth, 1e-3);
        }
    }
}

#[test]
fn any_share_of_any_cloud_gives_the_true_sum() {
    for (seed, periodicity) in (0..).zip(Periodicity::ALL) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        // Uniform; crowded at a corner; wider than a period; and almost nothing.
        for (count, power, spread) in [(400, 1, 1.0), (400, 5, 1.0), (100, 1, 2.5), (2, 1, 1.0)] {
            let mut points = |count| -> Vec<Vec3> {
                let shape = |point: Vec3| {
                    std::array::from_fn(|a| point[a].powi(power) * if a >= periodicity.axes() { spread } else { 1.0 })
                };
                random_vectors(rng, count, 0.0, 1.0).into_iter().map(shape).collect()
            };
            let (positions, targets) = (points(count), points(count / 2));
            let cloud = Cloud::new(rng, positions, [true; 3]);
            let truth = cloud.velocities(periodicity, &targets);
            for size in [2, 3, 11] {
                let cell = Cell::new(periodicity, 1.0).unwrap();
                assert_close(&distributed_sum(cell, 1e-4, &cloud, &targets, size), &truth, 1e-4);
            }
        }
    }
}

#[test]
fn any_share_gives_the_true_sum_in_any_cell() {
    let rng = &mut fastrand::Rng::with_seed(5);
    let boxes = [&[1.0, 1.1, 9.0][..], &[7.0, 1.0, 8.0], &[5.0, 1.0]];
    let boxes = boxes.map(|lengths| Cell::with_lengths(Periodicity::ALL[lengths.len()], lengths).unwrap());
    for cell in boxes.into_iter().chain([random_cell(rng, Periodicity::Xyz, 2.0)]) {
        for count in [3, 300] {
            let (cloud, targets) = cloud_in(cell, rng, count);
            let truth = cloud.velocities_in(cell, &targets);
            for size in [2, 7] {
                assert_close(&distributed_sum(cell, 1e-5, &cloud, &targets, size), &truth, 1e-4);
            }
        }
    }
}

#[test]
fn every_kind_of_scene_gives_the_answer_of_one_process() {
    let free = Motion::Free { force: [0.01, 0.0, -0.02], torque: ZERO };
    let pair = [
        Body::sphere([0.1, 0.05, 0.15], 0.08).with_motion(free),
        Body::new(Shape::Spheroid { polar_radius: 0.1, equatorial_radius: 0.06 }, [0.9, 0.0, 0.13]),
    ];
    let wavy = Wall::Pipe(PipeRadius::Series { mean: 0.3, cos: vec![0.05], sin: Vec::new() });
    let lattice = (0..8).map(|i| Body::sphere([i & 1, i >> 1 & 1, i >> 2].map(|j| 0.47 * f64::from(j)), 0.19));
    let mut scenes = [
        driven(Periodicity::Xyz, None, lattice.clone()),
        driven(Periodicity::Xy, Some(Wall::Slab { height: 0.4 }), pair.clone()),
        driven(Periodicity::X, Some(wavy), pair.clone()),
        problem(Periodicity::X, pair.clone()),
        driven(Periodicity::Xyz, None, lattice),
        driven(Periodicity::Xy, Some(Wall::Slab { height: 0.4 }), pair),
    ];
    scenes[4].cell = Cell::with_vectors(Periodicity::Xyz, &[basis(0), [0.2, 1.0, 0.0], [0.0, 0.1, 2.3]]).unwrap();
    scenes[5].cell = Cell::with_vectors(Periodicity::Xy, &[basis(0), [0.2, 0.7, 0.0]]).unwrap();
    scenes[2].flow = Some(Flow::FlowRate([0.01, 0.0, 0.0]));
    for mut problem in scenes {
        problem.probes = vec![[0.25, 0.1, 0.2], [0.1, 0.05, 0.231]];
        let alone = solve(&problem, 1e-4);
        let set = operators(problem.cell.key(if problem.cell.common_length().is_some() { 9 } else { 11 }, 45).unwrap());
        let kinds = |solution: &Solution| {
            let of_bodies = |part: fn(&BodyState) -> Vec3| solution.bodies.iter().map(part).collect::<Vec<_>>();
            [
                of_bodies(|body| body.force),
                solution.probes.iter().flatten().copied().chain(of_bodies(|body| body.velocity)).collect(),
            ]
        };
        // Thirteen ranks outnumber the bodies.
        for size in [2, 13] {
            let solutions = on_ranks(size, |comm| {
                SolvePlan::distributed(&problem, Accuracy::new(1e-4), comm).unwrap().solve(&set, |_| {}).unwrap()
            });
            assert!(solutions.iter().all(|solution| solution.converged() && solution.bodies == solutions[0].bodies));
            kinds(&solutions[0]).iter().zip(kinds(&alone)).for_each(|(got, want)| assert_close(got, &want, 1e-4));
        }
    }
}

#[test]
fn pressures_gradients_and_tractions_on_several_ranks_are_those_of_one() {
    let spheroid = Body::new(Shape::Spheroid { polar_radius: 0.12, equatorial_radius: 0.08 }, [0.6, 0.0, 0.2]);
    let sinking = Body::sphere([0.1, 0.0, 0.101], 0.1).with_motion(moving([0.0, 0.0, -1e-3], ZERO));
    let pipe = Wall::Pipe(PipeRadius::Series { mean: 0.5, cos: Vec::new(), sin: Vec::new() });
    let wavy = Wall::Pipe(PipeRadius::Series { mean: 0.53, cos: vec![0.03], sin: Vec::new() });
    for (periodicity, wall) in
        [(Periodicity::Xy, Wall::Slab { height: 0.5 }), (Periodicity::X, pipe), (Periodicity::X, wavy)]
    {
        let probes = vec![[0.11, 0.0, 2e-4], [0.6, 0.0, 0.32], [0.68, 0.0, 0.2], [0.3, 0.0, 0.5], [1.3, 0.1, 0.3]];
        let mut problem = with_tractions(
            with_fields(driven(periodicity, Some(wall), [spheroid.clone(), sinking.clone()]), probes),
            4,
        );
        problem.traction_meshes.truncate(2);
        let set = operators(problem.cell.key(9, 45).unwrap());
        let kinds = |comm: &dyn Communicator| {
            let plan = SolvePlan::distributed(&problem, Accuracy::new(1e-3), comm).unwrap();
            let solution = plan.solve(&set, |_| {}).unwrap();
            assert!(solution.converged());
            [pressures(&solution), gradients(&solution), solution.tractions[0].clone(), solution.tractions[1].clone()]
        };
        let (alone, shared) = (kinds(&SingleProcess), on_ranks(3, |comm| kinds(comm)));
        assert!(shared.iter().all(|kinds| *kinds == shared[0]));
        shared[0].iter().zip(&alone).for_each(|(got, want)| assert_close(got, want, 1e-3));
    }
}

#[test]
fn narrow_gaps_between_ranks_give_the_answer_of_one() {
    let mut bodies = triangle([0.15, 0.1, 0.12], 1e-5, [0.0, 0.0, 0.15001]);
    bodies.iter_mut().for_each(|body| body.motion = Motion::Free { force: [0.1, 0.0, -0.2], torque: ZERO });
    bodies[1].slip = Slip::Squirmer { b1: 0.05, b2: 0.02 };
    let mut in_cell = driven(Periodicity::Xyz, None, bodies.clone());
    (in_cell.bodies[2].motion, in_cell.velocity_gradient) = (moving(ZERO, [0.0, 0.3, 0.0]), SHEAR);
    let in_slab = driven(Periodicity::Xy, Some(Wall::Slab { height: 0.6 }), bodies.into_iter().take(2));
    for mut problem in [in_cell, in_slab] {
        problem.probes = vec![[0.01, 0.0, 1e-4], [0.043, -0.064, 0.281]];
        let alone = solve(&problem, 1e-4);
        let set = operators(problem.cell.key(9, 45).unwrap());
        let kinds = |solution: &Solution| -> [Vec<Vec3>; 3] {
            let bodies = || solution.bodies.iter();
            let velocities = bodies().map(|body| body.velocity).chain(solution.probes.iter().flatten().copied());
            let forces = bodies().map(|body| body.force).chain(solution.wall_forces.into_iter().flatten());
            [forces.collect(), velocities.collect(), bodies().flat_map(|body| body.stresslet).collect()]
        };
        for size in [2, 4] {
            let solutions = on_ranks(size, |comm| {
                SolvePlan::distributed(&problem, Accuracy::new(1e-4), comm).unwrap().solve(&set, |_| {}).unwrap()
            });
            assert!(solutions.iter().all(|solution| solution.converged() && solution.bodies == solutions[0].bodies));
            kinds(&solutions[0]).iter().zip(kinds(&alone)).for_each(|(got, want)| assert_close(got, &want, 1e-4));
        }
    }
}

/// Five strains are coupled as three, one and one. So many spheres take single precision at the looser tolerance, and their
/// ghosts are needed up to different degrees.
/// Without their slow modes in the preconditioner, these gaps take half as many iterations again.
#[test]
fn gaps_without_necks_cost_few_iterations_on_any_number_of_ranks() {
    let rng = &mut fastrand::Rng::with_seed(4);
    let sphere = |place: i32| {
        let center = [place % 2, place / 2 % 2, place / 4].map(|step| f64::from(step) / 2.0 + 0.01 * rng.f64());
        Body::sphere(center, 0.23 + 0.005 * rng.f64())
    };
    let problem = driven(Periodicity::Xyz, None, (0..8).map(sphere));
    let solve = |comm: &dyn Communicator| {
        let mut accuracy = fixed(1e-5, 2, 20);
        accuracy.gmres_tolerance = Some(1e-8);
        let plan = SolvePlan::distributed(&problem, accuracy, comm).unwrap();
        plan.solve(&operators(plan.key()), |_| {}).unwrap()
    };
    let forces = |solution: &Solution| Vec::from_iter(solution.bodies.iter().map(|body| body.force));
    let alone = solve(&SingleProcess);
    assert!(alone.iterations < 30, "{}", alone.iterations);
    for shared in on_ranks(3, |comm| solve(comm)) {
        assert!(shared.iterations.abs_diff(alone.iterations) <= 1);
        assert_close(&forces(&shared), &forces(&alone), 1e-5);
    }
}

#[test]
fn a_packing_costs_few_iterations_on_any_number_of_ranks() {
    let sphere = |place: usize| {
        let site = [[0, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1]][place % 4];
        let in_lattice = |axis: usize| (2 * ((place / 4) >> axis & 1) + site[axis]) as f64 / 4.0;
        let center = [0, 1, 2].map(|axis| in_lattice(axis) + 0.012 * ((3 * place + axis) as f64).powi(2).sin());
        Body::sphere(center, 0.165)
    };
    // A vacancy keeps it in double precision, whose rounding does not depend much on the ranks.
    let packing = problem(Periodicity::Xyz, (0..31).map(sphere));
    let solve = |comm: &dyn Communicator| {
        let plan = SolvePlan::distributed(&packing, Accuracy::new(1e-2), comm).unwrap();
        plan.permeability(&operators(plan.key()), |_| {}).unwrap()
    };
    let alone = solve(&SingleProcess);
    assert!(alone.flows[0].iterations < 60, "{}", alone.flows[0].iterations);
    for shared in on_ranks(3, |comm| solve(comm)) {
        assert!(shared.flows[0].iterations.abs_diff(alone.flows[0].iterations) <= 3);
        assert_close(&shared.tensor, &alone.tensor, 1e-6);
    }
}

#[test]
fn several_drives_among_unequal_spheres_give_the_answer_of_one() {
    let rng = &mut fastrand::Rng::with_seed(8);
    let sphere = |place: i32| {
        let center = [place % 3, place / 3 % 3, place / 9].map(f64::from);
        let center = [center[0] / 3.0, center[1] / 3.0, center[2] / 4.0].map(|x| x + 0.03 * rng.f64());
        Body::sphere(center, 0.05 + 0.04 * rng.f64()).with_motion(Motion::Free { force: ZERO, torque: ZERO })
    };
    let suspension = problem(Periodicity::Xyz, (0..36).map(sphere));
    let set = operators(suspension.cell.key(9, 45).unwrap());
    for tolerance in [1e-2, 1e-5] {
        let stresslets = |comm: &dyn Communicator| -> Vec<Vec3> {
            let plan = SolvePlan::distributed(&suspension, fixed(tolerance, 1, 12), comm).unwrap();
            let flows = plan.viscosity(&set, |_| {}).unwrap().flows;
            flows.iter().flat_map(|flow| &flow.bodies).flat_map(|body| body.stresslet).collect()
        };
        let (alone, shared) = (stresslets(&SingleProcess), on_ranks(5, |comm| stresslets(comm)));
        assert!(shared.iter().all(|own| *own == shared[0]));
        assert_close(&shared[0], &alone, tolerance / 10.0);
    }
}

/// A probe refines one end of the row, whose bodies then move to other ranks with their traces.
#[test]
fn bodies_are_dealt_anew_as_refinement_shifts_the_work() {
    let body = |place: i32| {
        let center = [2.3 * f64::from(place), 0.0, 0.0];
        let spheroid = Body::new(Shape::Spheroid { polar_radius: 1.2, equatorial_radius: 0.9 }, center);
        if place % 2 == 0 { Body::sphere(center, 1.0) } else { spheroid }
    };
    let mut row = problem(Periodicity::None, [0, 1, 2, 3, 6, 9, 12, 15].map(body));
    (row.flow, row.probes) = (Some(Flow::Velocity([1.0, 1.0, 0.0])), vec![[1.1, 0.0, 0.0]]);
    let (alone, set) = (solve(&row, 1e-4), operators(row.cell.key(9, 45).unwrap()));
    let shared = on_ranks(3, |comm| {
        SolvePlan::distributed(&row, Accuracy::new(1e-4), comm).unwrap().solve(&set, |_| {}).unwrap()
    });
    let forces = |solution: &Solution| solution.bodies.iter().map(|body| body.force).collect::<Vec<_>>();
    assert_close(&forces(&shared[0]), &forces(&alone), 1e-4);
    // A body that lost its trace would take the iteration back to its start.
    assert!(shared[0].iterations <= alone.iterations + 3, "{} and {}", shared[0].iterations, alone.iterations);
}

/// Each rank gets only the part of the walls' grids around its own spheres.
#[test]
fn a_long_slab_gives_the_answer_of_one_process() {
    let rng = &mut fastrand::Rng::with_seed(9);
    let spheres = (0..60).map(|x| Body::sphere([f64::from(x), rng.f64(), 0.25 + 0.2 * rng.f64()], 0.22));
    let mut slab = driven(Periodicity::Xy, Some(Wall::Slab { height: 0.7 }), spheres);
    slab.cell = Cell::with_vectors(Periodicity::Xy, &[[60.0, 0.0, 0.0], [0.3, 1.0, 0.0]]).unwrap();
    let slab = with_fields(slab, vec![[0.5, 0.5, 0.01], [-0.4, 0.3, 0.0], [30.5, 0.6, 0.68]]);
    let accuracy = fixed(1e-4, 1, 8);
    let kinds = |comm: &dyn Communicator| {
        let plan = SolvePlan::distributed(&slab, accuracy, comm).unwrap();
        let solution = plan.solve(&operators(plan.key()), |_| {}).unwrap();
        [solution.bodies.iter().map(|body| body.force).collect(), probes(&solution), gradients(&solution)]
    };
    let (alone, shared) = (kinds(&SingleProcess), on_ranks(10, |comm| kinds(comm)));
    shared[0].iter().zip(&alone).for_each(|(got, want)| assert_close(got, want, 1e-4));
}

#[test]
fn one_ranks_bad_input_is_an_error_on_all() {
    let set = operators(Key::for_tolerance(Periodicity::None, 1e-2).unwrap());
    let errors = on_ranks(3, |comm| {
        let point = [if comm.rank == 1 { f64::NAN } else { 0.0 }; 3];
        SumPlan::distributed(&set, Cell::free_space(), &[point], &[], comm).err()
    });
    assert!(matches!(
        errors[..],
        [Some(Error::OnRank { rank: 1, .. }), Some(Error::NotFinite { .. }), Some(Error::OnRank { .. })]
    ));
}

#[test]
fn one_rank_cancels_the_solve_of_all_at_any_step() {
    let spheres = driven(Periodicity::Xyz, None, [Body::sphere([0.2; 3], 0.2), Body::sphere([0.5; 3], 0.25)]);
    let in_slab = driven(Periodicity::Xy, Some(Wall::Slab { height: 1.0 }), spheres.bodies.clone());
    for (problem, last_step) in [&spheres, &in_slab].into_iter().flat_map(|problem| [(problem, 1), (problem, 3)]) {
        let endings = on_ranks(3, |comm| {
            let plan = SolvePlan::distributed(problem, Accuracy::new(1e-4), comm).unwrap();
            let mut steps = 0;
            let watch = |_| {
                steps += 1;
                if comm.rank == 1 && steps == last_step { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            (plan.permeability(&operators(plan.key()), watch).err(), steps)
        });
        assert_eq!(endings, vec![(Some(Error::Cancelled), last_step); 3]);
    }
}
