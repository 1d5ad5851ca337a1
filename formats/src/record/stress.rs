//! The rows of `stress.csv`.

use peristokes_kernels::internal::vector::*;
use peristokes_runtime::{MeanStress, Periodicity, Problem, Wall};

use crate::output::tables::cells;

const ENTRIES: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

/// A gradient whose square is below this share of its own is simple shear.
const ROUNDING: f64 = 1e-9;

/// The linear flow in a closed cell, as a rheologist describes it.
pub struct Rheometer {
    /// √(2 E : E), which is the shear rate of simple shear.
    rate: f64,
    viscosity: f64,
    /// In simple shear, the directions of the flow, its gradient and its vorticity. Otherwise they are x, y and z.
    axes: [Vec3; 3],
}

impl Rheometer {
    /// `None` if the problem has no such flow.
    pub fn of(problem: &Problem) -> Option<Self> {
        let [lower, upper] = problem.wall_velocities;
        let gradient = match problem.wall {
            Some(Wall::Slab { height }) => sub(upper, lower).map(|speed| [0.0, 0.0, speed / height]),
            None if problem.cell.periodicity() == Periodicity::Xyz => problem.velocity_gradient,
            _ => return None,
        };
        let twice_strain = (0..9).map(|entry| gradient[entry / 3][entry % 3] + gradient[entry % 3][entry / 3]);
        let rate = twice_strain.fold(0.0, f64::hypot) / std::f64::consts::SQRT_2;
        let axes = axes_of_simple_shear(gradient).unwrap_or([0, 1, 2].map(basis));
        (gradient != [ZERO; 3]).then_some(Self { rate, viscosity: problem.viscosity, axes })
    }

    /// The normal stress differences are over the fluid's viscosity times the rate. Without a strain, the last three cells are empty.
    pub fn row(&self, time: f64, stress: &MeanStress) -> String {
        let [total, of_repulsion] =
            [stress.total, stress.of_repulsion].map(|stress| ENTRIES.map(|[i, j]| stress[i][j]));
        let [flow, gradient, vorticity] =
            self.axes.map(|axis| dot(axis, components(stress.total, axis)) / (self.viscosity * self.rate));
        let properties = match stress.relative_viscosity {
            Some(viscosity) => cells(&[viscosity, flow - gradient, gradient - vorticity]),
            None => ",,,".to_owned(),
        };
        format!("{time:?}{}{properties}\n", cells(&[&[self.rate * time][..], &total, &of_repulsion].concat()))
    }
}

fn axes_of_simple_shear(gradient: [Vec3; 3]) -> Option<[Vec3; 3]> {
    let unit = gradient.map(|row| scale(1.0 / largest_component(&gradient), row));
    let steepest = unit.into_iter().max_by(|a, b| norm(*a).total_cmp(&norm(*b)))?;
    let [flow, across] = [components(unit, steepest), steepest].map(|axis| scale(1.0 / norm(axis), axis));
    let is_simple = largest_component(&unit.map(|row| combine(unit, row))) <= ROUNDING;
    is_simple.then_some([flow, across, cross(flow, across)])
}
