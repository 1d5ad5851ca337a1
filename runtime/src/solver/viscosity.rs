//! A viscosity is the mean stress of free bodies in each of five strains.

use peristokes_kernels::Periodicity;

use crate::Error;
use crate::geometry::matrix::{STRAINS, contraction};
use crate::problem::{Drive, Goal, LinearFlow, Scene, Shortfall, Solution, Throughflow, Viscosity};
use crate::vector::ZERO;

/// With more than this share of the dissipation in contacts, a viscosity has not even one digit.
const JAMMED: f64 = 0.5;

/// The scene's bodies, with a drive for each strain.
pub fn scene_for(scene: &Scene) -> Result<Scene, Error> {
    Error::require(
        scene.cell.periodicity() == Periodicity::Xyz,
        "a viscosity needs a triply periodic cell",
        "set the periodicity to xyz",
    )?;
    Error::require(
        scene.bodies.iter().all(|body| body.is_free && body.is_passive()),
        "a viscosity needs free bodies without a load",
        "free them, and remove any force, torque and slip",
    )?;
    let drive =
        |gradient| Drive { through: Throughflow::FlowRate(ZERO), imposed: LinearFlow { at_origin: ZERO, gradient } };
    Ok(scene.driven_by(STRAINS.map(drive).to_vec(), Goal::MeanStress))
}

/// `flows` answer the drives of [`scene_for`]. A viscosity that is mostly that of the least gap is refused.
pub fn of_flows(scene: &Scene, flows: Vec<Solution>) -> Result<Viscosity, Error> {
    if let Some(Shortfall::Touching { body, other }) = flows[0].shortfall.filter(|_| flows[0].error_estimate > JAMMED) {
        return Err(Error::Jammed { body, other });
    }
    let of_bodies = |row: usize, column: usize| {
        let stresslets = flows[column].bodies.iter().map(|body| contraction(STRAINS[row], body.stresslet));
        stresslets.sum::<f64>() / (2.0 * scene.units.load()[1])
    };
    // The tensor is symmetric, and the two estimates of an entry differ by their errors.
    let entry = |i: usize, j: usize| f64::from(i == j) + (of_bodies(i, j) + of_bodies(j, i)) / 2.0;
    Ok(Viscosity { tensor: std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j))), flows })
}
