//! The film's flows against Stokes's equations, on the flank of a wavy pipe.

use std::sync::Arc;

use super::column::{Film, Reynolds};
use crate::flow_values::{ExtraFields, FlowValues, errors_in_stokes_equations};
use crate::geometry::{Pipe, PipeRadius, Placement};
use crate::vector::*;

fn film(rounds: usize) -> Film {
    let pipe = Pipe::new(&PipeRadius::Series { mean: 0.3, cos: vec![0.05], sin: Vec::new() }, 1.0).unwrap();
    let [along, outwards] = pipe.normal_at(0.3);
    let (origin, normal) = ([0.3, pipe.radius_at(0.3), 0.0], [along, outwards, 0.0]);
    let frame = Placement { origin, axes: [cross(basis(2), normal), basis(2), normal], size: 0.1 };
    Film { pipe: Arc::new(pipe), frame, width: 1e-3, rounds }
}

fn values(film: &Film, points: &[Vec3]) -> FlowValues {
    let factors = |seed: f64| std::array::from_fn(|term| (seed + term as f64).sin());
    let flow = Reynolds { pressure: factors(0.0), sliding: [1.0, 2.0].map(factors) };
    FlowValues::concat(points.iter().map(|&[x, y, z]| {
        let column = film.column([x, y]).unwrap();
        column.profile(&flow, column.inner(0.01)).values(z - column.floor.value(), ExtraFields::ALL)
    }))
}

#[test]
fn a_flow_sticks_to_the_wall_and_has_no_divergence() {
    for film in [1, 2].map(film) {
        let column = film.column([0.1, -0.2]).unwrap();
        let on_wall = [0.1, -0.2, column.floor.value()];
        assert!(film.pipe.clearance(film.frame.to_scene(on_wall)).abs() < 1e-14);
        let flow = values(&film, &[on_wall, column.top()]);
        assert_eq!(flow.velocities[0], ZERO);
        let gradient = flow.gradients[1];
        assert!((0..3).map(|axis| gradient[axis][axis]).sum::<f64>().abs() < 1e-12 * largest_component(&gradient));
    }
}

#[test]
fn the_second_round_gains_the_square_of_the_slope() {
    let [first, second] = [1, 2]
        .map(film)
        .map(|film| errors_in_stokes_equations([0.04, -0.03, 1e-3], 1e-6, |points: &[Vec3]| values(&film, points)));
    assert!(first[0] < 1e-6 && second[0] < 1e-6 && second[1] < 0.03 * first[1], "{first:?} and {second:?}");
}
