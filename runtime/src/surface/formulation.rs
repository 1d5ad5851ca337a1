//! What kind of equation each surface contributes. The solver chooses its methods from this, and not from the shapes.

use crate::problem::{Scene, SceneBody, Slip};

/// How a surface represents its flow, and how it imposes its boundary condition.
#[derive(Clone, Copy, PartialEq)]
pub enum Formulation {
    /// A single layer that is tested with its own basis functions. Among such surfaces the operator is symmetric and positive,
    /// and the solution has the least dissipation of all densities.
    GalerkinSingleLayer,
    /// Anything else, such as a layer that meets its condition at nodes.
    General,
}

impl Formulation {
    /// That which all of the scene's bodies share. A wall leaves its channel's Green's function, which is symmetric and positive too.
    pub fn of(scene: &Scene) -> Self {
        let is_galerkin = scene.bodies.iter().all(|body| Self::of_body(body) == Self::GalerkinSingleLayer);
        if is_galerkin { Self::GalerkinSingleLayer } else { Self::General }
    }

    fn of_body(body: &SceneBody) -> Self {
        match body.slip() {
            // Its net flux takes a point source, which is no single layer.
            Slip::Function(_) => Self::General,
            _ if body.solid.is_sphere() => Self::GalerkinSingleLayer,
            _ => Self::General,
        }
    }
}
