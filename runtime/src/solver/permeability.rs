//! A permeability is the flow rate under a unit pressure drop along each periodic axis.

use peristokes_kernels::Periodicity;

use crate::Error;
use crate::geometry::Cell;
use crate::problem::{Drive, Goal, LinearFlow, Permeability, Scene, Solution, Throughflow};
use crate::vector::{Vec3, ZERO, basis, norm, scale};

/// The scene's bodies and walls, with a drive along each open direction. If there is none, it has one drive that is zero.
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
    let mut drops = scene.pores.open(periodicity.axes());
    drops.resize(drops.len().max(1), ZERO);
    let drive = |drop: Vec3| Drive { through: Throughflow::PressureDrop(drop), imposed: LinearFlow::default() };
    let mut driven = scene.driven_by(drops.into_iter().map(drive).collect(), Goal::FlowRate);
    driven.pores.held_drop = ZERO;
    Ok(driven)
}

/// `flows` answer the drives of [`scene_for`].
pub fn of_flows(scene: &Scene, flows: Vec<Solution>) -> Permeability {
    let flows = if scene.pores.closed.is_empty() { flows } else { along_axes(scene, &flows) };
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

/// The flow under a unit drop along each periodic axis, from the `flows` along the open directions.
fn along_axes(scene: &Scene, flows: &[Solution]) -> Vec<Solution> {
    let along = |axis: usize| {
        let weights = scene.drives.iter().map(|drive| drive.through.vector()[axis]);
        let mut flow = Solution::superposed(&flows[0], flows, weights);
        if axis > 0 {
            (flow.checked_samples, flow.tractions) = Default::default();
        }
        let unit = scene.units.pressure() / scene.units.length;
        flow.hold_drop(scene, scale(unit, scene.pores.closed_part(basis(axis))));
        flow
    };
    (0..scene.cell.periodicity().axes()).map(along).collect()
}

/// How far the edge that points most nearly along x gets.
fn period_along_x(cell: Cell) -> f64 {
    let alignment = |edge: &Vec3| edge[0].abs() / norm(*edge);
    let edges = cell.vectors().iter().chain(cell.lattice().periodic());
    edges.max_by(|a, b| alignment(a).total_cmp(&alignment(b))).map_or(1.0, |edge| edge[0].abs())
}
