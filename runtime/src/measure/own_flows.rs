//! How fast each body's own layer moves the fluid on it. That tells which of very unequal bodies cause the flow.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::results::Results;
use crate::operator::{Operator, State};
use crate::problem::Scene;
use crate::surface::Surface;
use crate::surface::sphere::neck::Amplitudes;
use crate::vector::*;

/// Surfaces count as unequal from this ratio of sizes on.
pub const UNEQUAL: f64 = 4.0;

/// For each of this rank's bodies, the velocity that its force causes on it, and about the largest beside that. What its necks
/// carry is left out. The list is empty unless the scene's surfaces are unequal.
pub struct OwnFlows(pub Vec<[f64; 2]>);

pub fn has_unequal_surfaces(scene: &Scene) -> bool {
    let sizes = || scene.bodies.iter().map(|body| body.solid.size);
    let smallest = sizes().fold(f64::INFINITY, f64::min);
    !scene.bodies.is_empty() && (scene.domain.wall().is_some() || largest(sizes()) > UNEQUAL * smallest)
}

impl OwnFlows {
    pub fn of(operator: &Operator, state: &State, amplitudes: &[Amplitudes]) -> Self {
        let Operator { share, surfaces, sources, .. } = operator;
        if !has_unequal_surfaces(&share.scene) {
            return Self(Vec::new());
        }
        let of_sphere = |index: usize| Some(surfaces[index].as_sphere()?.trace(&state.responses[index].density));
        let mut traces: Vec<Vec<Vec3>> = (0..share.indices().len()).map(|i| of_sphere(i).unwrap_or_default()).collect();
        sources.necks.add_bands(-1.0, |end| &end.stand_ins, amplitudes, &mut traces);

        let of_body = |(index, trace): (usize, &Vec<Vec3>)| {
            // The density of a combined layer is a velocity too.
            let (density, peak) = match surfaces[index].as_sphere() {
                Some(sphere) => (&sphere.density(trace), sphere.peak(trace)),
                None => (&state.responses[index].density, largest_component(&state.responses[index].density)),
            };
            let size = share.scene.bodies[share.indices()[index]].solid.size;
            let mean = norm(surfaces[index].load(density, ZERO)[0]) / (6.0 * PI * size);
            [mean, (peak - mean).max(0.0)]
        };
        Self(traces.par_iter().enumerate().map(of_body).collect())
    }

    /// The size of the largest body, where each counts by how fast its own flow is beside the fastest. All ranks call this together.
    pub fn size_of_stirrers(&self, Operator { share, .. }: &Operator, results: &Results) -> f64 {
        if !has_unequal_surfaces(&share.scene) {
            return f64::INFINITY;
        }
        let (mut fastest, mut strongest) = (0.0_f64, 0.0_f64);
        for ((&index, [mean, rest]), load) in share.indices().iter().zip(&self.0).zip(&results.loads.own) {
            let size = share.scene.bodies[index].solid.size;
            let speed = (mean + rest).max(norm(load.screw[0]) / (6.0 * PI * size));
            (fastest, strongest) = (fastest.max(speed), strongest.max(size * speed));
        }
        let (fastest, strongest) = (share.comm.largest(fastest), share.comm.largest(strongest));
        if fastest > 0.0 { strongest / fastest } else { f64::INFINITY }
    }
}
