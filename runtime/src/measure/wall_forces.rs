//! The forces on a slab's walls, by reciprocity with Couette's flow.
//!
//! A force on the fluid at the height z reaches the upper wall with the share z/height, and the lower one with the rest.

use super::loads::Load;
use super::results::Results;
use crate::geometry::Confinement;
use crate::operator::{Operator, State};
use crate::surface::sphere::Sphere;
use crate::vector::*;

/// Of the fluid on the lower and the upper wall, if there are such. The `results` lack only these.
pub fn of(operator: &Operator, state: &State, results: &Results) -> Option<[Vec3; 2]> {
    let Operator { share, surfaces, .. } = operator;
    let Some(Confinement::Slab { height, .. }) = share.scene.wall else { return None };
    let of_body =
        |(surface, &index): (usize, &usize)| match surfaces[surface].as_sphere().filter(|sphere| sphere.is_cut()) {
            Some(sphere) => of_cut_sphere(sphere, &state.responses[surface].density, height),
            None => {
                let Load { screw: [force, torque], stresslet } = results.loads.own[surface];
                let on_shear = [stresslet[0][2] + torque[1] / 2.0, stresslet[1][2] - torque[0] / 2.0, 0.0];
                scale(-1.0 / height, add_scaled(on_shear, share.scene.bodies[index].center[2], force))
            }
        };
    let of_bodies = share.comm.total(sum(share.indices().iter().enumerate().map(of_body)));
    let of_pressure = scale(height, results.pressure_drop);
    let total = sub(of_pressure, results.loads.total_force);

    let [x, y, _] = sub(add_scaled(of_bodies, 0.5, of_pressure), state.imposed.change_over(basis(2)));
    let upper = [x, y, total[2] / 2.0];
    Some([sub(total, upper), upper])
}

/// What reaches the upper wall from a sphere that a wall cuts. A force behind a wall goes to that one alone.
fn of_cut_sphere(sphere: &Sphere, density: &[Vec3], height: f64) -> Vec3 {
    let behind = f64::from(sphere.ball.center[2] > height / 2.0);
    let force = sphere.load(density, ZERO)[0];
    [0, 1, 2].map(|axis| {
        behind * force[axis] + sphere.work_on(density, |point| scale(point[2] / height - behind, basis(axis)))
    })
}
