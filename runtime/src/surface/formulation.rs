//! What kind of equation each surface contributes. The solver chooses its methods from this, and not from the shapes.

use crate::geometry::Confinement;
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
    /// That which all of the scene's surfaces share.
    pub fn of(scene: &Scene) -> Self {
        let mut all = scene.bodies.iter().map(Self::of_body).chain(scene.domain.wall().map(Self::of_wall));
        if all.all(|own| own == Self::GalerkinSingleLayer) { Self::GalerkinSingleLayer } else { Self::General }
    }

    fn of_body(body: &SceneBody) -> Self {
        match body.slip() {
            // Its net flux takes a point source, which is no single layer.
            Slip::Function(_) => Self::General,
            _ if body.solid.is_sphere() => Self::GalerkinSingleLayer,
            _ => Self::General,
        }
    }

    fn of_wall(wall: &Confinement) -> Self {
        // Eliminating a wall leaves its channel's Green's function, which is symmetric and positive too.
        if wall.wavy_pipe().is_none() { Self::GalerkinSingleLayer } else { Self::General }
    }
}
