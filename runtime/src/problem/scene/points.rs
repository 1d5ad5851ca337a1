//! Where results are wanted, beside those of the bodies.

use crate::Error;
use crate::flow_values::ExtraFields;
use crate::problem::{Mesh, Problem};
use crate::vector::Vec3;

/// The problem's fields of these names, in the user's units.
#[derive(Clone, Default)]
pub struct Points {
    pub samples: Vec<Vec3>,
    pub samples_of_picture: usize,
    pub checked_samples: Vec<Vec3>,
    pub probe_fields: ExtraFields,
    pub sample_fields: ExtraFields,
    pub traction_meshes: Vec<Mesh>,
}

impl Points {
    pub fn of(problem: &Problem) -> Result<Self, Error> {
        Error::check_finite("sample", &problem.samples)?;
        Error::check_finite("sample", &problem.checked_samples)?;
        problem.traction_meshes.iter().try_for_each(|mesh| check_mesh(mesh, problem))?;
        Ok(Self {
            samples: problem.samples.clone(),
            samples_of_picture: problem.samples_of_picture.min(problem.samples.len()),
            checked_samples: problem.checked_samples.clone(),
            probe_fields: problem.probe_fields,
            sample_fields: problem.sample_fields,
            traction_meshes: problem.traction_meshes.clone(),
        })
    }
}

fn check_mesh(mesh: &Mesh, problem: &Problem) -> Result<(), Error> {
    Error::check_finite("point of a mesh", &mesh.points)?;
    Error::require(
        mesh.body.map_or(problem.wall.is_some(), |body| body < problem.bodies.len()),
        "a mesh for the traction belongs to no surface of the problem",
        "take the meshes once the bodies and the wall are given",
    )
}
