//! A permeability is the flow rate under a unit pressure drop along each periodic axis.

use peristokes_kernels::Periodicity;

use crate::Error;
use crate::geometry::Cell;
use crate::problem::{Drive, Goal, LinearFlow, Permeability, Scene, Solution, Throughflow};
use crate::vector::{Vec3, ZERO, basis, norm, scale};

/// The scene's bodies and walls, with a drive along each periodic axis.
pub fn scene_for(scene: &Scene) -> Result<Scene, Error> {
    let bodies = &scene.bodies;
    let periodicity = scene.cell.periodicity();
    Error::require(
        bodies.iter().all(|body| body.is_held() && body.is_passive()),
        "a permeability needs bodies that are held still",
        "remove any motion and slip",
    )?;
    Error::require(
        scene.domain.wall().is_some() || periodicity == Periodicity::Xyz && !bodies.is_empty(),
        "a permeability needs a wall, or bodies in a triply periodic cell",
        "add a pipe or a slab, or give some bodies and set the periodicity to xyz",
    )?;
    let drive = |axis: usize| Drive { through: Throughflow::PressureDrop(basis(axis)), imposed: LinearFlow::default() };
    Ok(scene.driven_by((0..periodicity.axes()).map(drive).collect(), Goal::FlowRate))
}

/// `flows` answer the drives of [`scene_for`].
pub fn of_flows(scene: &Scene, flows: Vec<Solution>) -> Permeability {
    // The scene's unit pressure drop is viscosity/length, so its gradient is viscosity/length².
    let length = scene.units.length;
    let mean_velocity = |axis: usize| flows.get(axis).and_then(|flow| flow.mean_velocity).unwrap_or(ZERO);
    let columns = [0, 1, 2].map(|axis| scale(length * length, mean_velocity(axis)));
    let section = scene.domain.volume() / period_along_x(scene.cell) * length * length;
    Permeability {
        tensor: [0, 1, 2].map(|row| columns.map(|column| column[row])),
        conductance: scene.domain.wall().map(|_| columns[0][0] * section),
        flows,
    }
}

/// How far the edge that points most nearly along x gets.
fn period_along_x(cell: Cell) -> f64 {
    let alignment = |edge: &Vec3| edge[0].abs() / norm(*edge);
    let edges = cell.vectors().iter().chain(cell.lattice().periodic());
    edges.max_by(|a, b| alignment(a).total_cmp(&alignment(b))).map_or(1.0, |edge| edge[0].abs())
}
