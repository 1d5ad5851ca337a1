//! A permeability is the flow rate under a unit pressure drop along each periodic axis.

use peristokes_kernels::Periodicity;

use crate::Error;
use crate::geometry::Confinement;
use crate::problem::{Body, Drive, Goal, Motion, Permeability, Scene, Slip, Solution};
use crate::vector::{ZERO, basis, scale};

/// The scene's bodies and walls, with a drive along each periodic axis.
pub fn scene_for<'a>(scene: &Scene<'a>) -> Result<Scene<'a>, Error> {
    let bodies = &scene.problem.bodies;
    let periodicity = scene.cell.periodicity();
    let is_held = |body: &Body| body.motion == Motion::HELD && matches!(body.slip, Slip::None);
    Error::require(
        bodies.iter().all(is_held),
        "a permeability needs bodies that are held still",
        "remove any motion and slip",
    )?;
    Error::require(
        scene.wall.is_some() || periodicity == Periodicity::Xyz && !bodies.is_empty(),
        "a permeability needs a wall, or bodies in a triply periodic cell",
        "add a pipe or a slab, or give some bodies and set the periodicity to xyz",
    )?;
    let drives = (0..periodicity.axes()).map(|axis| Drive::PressureDrop(basis(axis))).collect();
    Ok(Scene { drives, goal: Goal::FlowRate, probes: Vec::new(), ..scene.clone() })
}

/// `flows` answer the drives of [`scene_for`].
pub fn of_flows(scene: &Scene, flows: Vec<Solution>) -> Permeability {
    // The scene's unit pressure drop is viscosity/length, so its gradient is viscosity/length².
    let flow_rate = |axis: usize| flows.get(axis).and_then(|flow| flow.flow_rate).unwrap_or(ZERO);
    let mean_section = scene.wall.as_ref().map_or(1.0, Confinement::volume);
    let columns = [0, 1, 2].map(|axis| scale(1.0 / mean_section, flow_rate(axis)));
    Permeability {
        tensor: [0, 1, 2].map(|row| columns.map(|column| column[row])),
        conductance: scene.wall.as_ref().map(|_| flow_rate(0)[0] * scene.units.length.powi(2)),
        flows,
    }
}
