//! The walls' flow against that of forces behind them, which is summed directly.

use std::sync::Arc;

use peristokes_kernels::internal::PointSources;

use super::ChannelWall;
use crate::comm::SingleProcess;
use crate::flow_values::{Demand, ExtraFields, FlowValues};
use crate::geometry::{Confinement, Lattice, Pipe, PipeRadius};
use crate::quadrature::Tolerance;
use crate::surface::{Response, Surface};
use crate::vector::*;

/// Gives the walls the velocity of a periodic Stokes `flow`, and returns the largest relative error of any field at the `points`.
fn error(wall: &Confinement, density: usize, points: &[Vec3], flow: impl Fn(&[Vec3]) -> FlowValues) -> f64 {
    let wall = Arc::new(ChannelWall::new(wall, density, &[], 0.0, Tolerance(1e-9), &SingleProcess));
    let response = Response { density: Vec::new(), own: flow(wall.targets()).velocities };
    let near =
        wall.near_field(points.iter().copied().enumerate().collect(), Demand::of(ExtraFields::ALL), &SingleProcess);
    let mut both = [near.correction(&response, &SingleProcess), flow(points)];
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
