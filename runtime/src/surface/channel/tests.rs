//! The walls' flow against that of forces behind them, which is summed directly.

use std::sync::Arc;

use peristokes_kernels::internal::PointSources;

use super::{ChannelWall, Fineness, Interior, area_of_floors};
use crate::comm::SingleProcess;
use crate::flow_values::{ExtraFields, FlowValues};
use crate::geometry::{Confinement, Lattice, Pipe, PipeRadius};
use crate::quadrature::Tolerance;
use crate::surface::Surface;
use crate::vector::*;

/// Of forces that add up to zero, and of their images along x. The sums over ever more images are extrapolated in 1/n².
fn periodic_flow(positions: &[Vec3], forces: &[Vec3], points: &[Vec3]) -> FlowValues {
    let counts: [i32; 4] = [16, 24, 32, 48];
    let square = |count: i32| (f64::from(count) + 0.5).powi(2);
    let weight = |count: i32| {
        counts
            .iter()
            .filter(|&&other| other != count)
            .map(|&other| square(count) / (square(count) - square(other)))
            .product::<f64>()
    };
    let mut flow = FlowValues::zeros(points.len(), ExtraFields::ALL);
    for image in -48..=48_i32 {
        let shifted: Vec<Vec3> = points.iter().map(|&point| add_scaled(point, f64::from(image), basis(0))).collect();
        let share: f64 = counts.into_iter().filter(|&count| image.abs() <= count).map(weight).sum();
        flow.add_scaled(
            share,
            &FlowValues::of_sources(&PointSources::forces(positions, forces), &shifted, ExtraFields::ALL),
        );
    }
    flow
}

/// Gives the walls the velocity of a periodic Stokes `flow`, and returns the largest relative error of any field at the `points`.
fn error(wall: &Confinement, density: usize, points: &[Vec3], flow: impl Fn(&[Vec3]) -> FlowValues) -> f64 {
    let (tolerance, comm) = (Tolerance(1e-9), &SingleProcess);
    let fineness = Fineness { density, area: area_of_floors(wall, density as f64, tolerance), tolerance };
    let interior = Interior::new(wall, fineness, comm);
    interior.release();
    let wall = ChannelWall::new(Arc::new(interior), &[], 0.0, comm);
    let plan = wall.plan_flow(points, comm);
    let (mut found, forces) = wall.flow(&plan, &flow(wall.targets()).velocities, ExtraFields::ALL, comm);
    if let Some(behind) = plan.sources() {
        found.add_scaled(1.0, &periodic_flow(behind, &forces, points));
    }
    let mut both = [found, flow(points)];
    for values in &mut both {
        let constant = values.pressures[0];
        values.pressures.iter_mut().for_each(|pressure| *pressure -= constant);
    }
    let of_field = |(got, want): (&[f64], &[f64])| {
        largest(got.iter().zip(want).map(|(got, want)| got - want)) / largest(want.iter().copied())
    };
    largest(both[0].lists().into_iter().zip(both[1].lists()).map(of_field))
}

#[test]
fn a_pipe_continues_the_flow_of_a_row_of_forces_outside_it() {
    // Third differences along the row, whose far images add next to nothing.
    let cell =
        (0..4).zip([1.0, -3.0, 3.0, -1.0]).map(|(n, weight)| (0.11 * f64::from(n), scale(weight, [0.5, -0.7, 0.9])));
    let row =
        (-300..=300).flat_map(|image| cell.clone().map(move |(x, force)| ([x + f64::from(image), 0.3, -0.4], force)));
    let (positions, forces): (Vec<Vec3>, Vec<Vec3>) = row.unzip();
    let flow =
        |points: &[Vec3]| FlowValues::of_sources(&PointSources::forces(&positions, &forces), points, ExtraFields::ALL);
    let pipe = Pipe::new(&PipeRadius::Series { mean: 0.25, cos: Vec::new(), sin: Vec::new() }, 1.0).unwrap();
    let points = [[0.3, 0.0, 0.0], [0.1, 0.15, -0.2], [0.95, -0.1, 0.05], [0.2, 0.1, -0.17], [0.6, 0.0, 0.24]];
    let error = error(&Confinement::Pipe(Arc::new(pipe)), 56, &points, flow);
    assert!(error < 1e-8, "{error:e}");
}

#[test]
fn a_wavy_pipe_continues_the_flow_of_forces_outside_it_and_of_a_stream() {
    let (positions, force) = ([[0.45, 0.3, -0.35], [0.9, -0.5, 0.3]], [0.5, -0.7, 0.9]);
    let flow = |points: &[Vec3]| {
        let mut flow = periodic_flow(&positions, &[force, scale(-1.0, force)], points);
        flow.velocities.iter_mut().for_each(|velocity| *velocity = add(*velocity, [0.1, 0.2, -0.3]));
        flow
    };
    let pipe = Pipe::new(&PipeRadius::Series { mean: 0.22, cos: vec![0.06], sin: vec![0.0, 0.02] }, 1.0).unwrap();
    let on_wall = [0.6, 0.0, pipe.radius_at(0.6)];
    let points = [[0.3, 0.0, 0.0], [0.1, 0.15, -0.2], [0.95, -0.1, 0.05], [0.45, 0.1, -0.1], on_wall];
    let error = error(&Confinement::Pipe(Arc::new(pipe)), 56, &points, flow);
    assert!(error < 1e-7, "{error:e}");
}

#[test]
fn a_tilted_slab_continues_waves_that_decay_from_either_wall() {
    let floor = Lattice::new(&[[1.0, 0.0, 0.0], [0.4, 1.0, 0.0]]);
    // For a harmonic p = cos(k·x) exp(∓|k| z), the velocity z ∇p − p ẑ has the pressure 2 ∂p/∂z.
    let flow = |points: &[Vec3]| {
        let mut values = FlowValues::zeros(points.len(), ExtraFields::ALL);
        for (crests, up, wall) in [([1.0, 0.0], 1.0, 0.0), ([-7.0, 9.0], 1.0, 0.0), ([2.0, 3.0], -1.0, 0.8)] {
            let k = scale(std::f64::consts::TAU, combine(floor.duals, [crests[0], crests[1], 0.0]));
            let rates = [faer::c64::I * k[0], faer::c64::I * k[1], (-up * norm(k)).into()];
            for (index, &[x, y, z]) in points.iter().enumerate() {
                let (z, is_z) = (z - wall, |axis: usize| f64::from(axis == 2));
                let p = (rates[0] * x + rates[1] * y + rates[2] * z).exp();
                let velocity = [0, 1, 2].map(|i| p * (rates[i] * z - is_z(i)));
                let gradient =
                    [0, 1, 2].map(|i| [0, 1, 2].map(|j| (velocity[i] * rates[j] + p * rates[i] * is_z(j)).re));
                values.velocities[index] = add(values.velocities[index], velocity.map(|u| u.re));
                values.pressures[index] += 2.0 * (p * rates[2]).re;
                add_to(&mut values.gradients[index], &gradient);
            }
        }
        values
    };
    let points = [0.0, 0.01, 0.1, 0.39, 0.41, 0.7, 0.8].map(|z| [3.0 * z - 0.5, 0.3 - z, z]);
    let error = error(&Confinement::Slab { height: 0.8, floor }, 96, &points, flow);
    assert!(error < 1e-9, "{error:e}");
}
