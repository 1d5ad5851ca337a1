//! The forces on a slab's walls.
//!
//! Along the walls they follow from reciprocity with Couette's flow: a force on the fluid at the height z reaches the upper wall
//! with the share z/height, and the lower one with the rest. Across them, each is the integral of the pressure.

use super::bodies::Load;
use super::results::Results;
use crate::Error;
use crate::flow_values::{Demand, ExtraFields};
use crate::geometry::Confinement;
use crate::operator::{LayerPotential, Operator, State};
use crate::problem::Goal;
use crate::surface::Surface;
use crate::surface::sphere::Sphere;
use crate::vector::*;

pub struct WallGauge<'a> {
    operator: &'a Operator<'a>,
    height: f64,
    /// At the point where the pressure is zero, on one of the ranks.
    potential: LayerPotential<'a>,
}

impl<'a> WallGauge<'a> {
    /// `None` without a slab, or where only the motions are wanted.
    pub fn new(operator: &'a Operator) -> Result<Option<Self>, Error> {
        let (scene, comm) = (&operator.share.scene, operator.share.comm);
        let Some(&Confinement::Slab { height, .. }) = scene.domain.wall() else { return Ok(None) };
        let Some(origin) = (scene.goal != Goal::Motions).then(|| scene.pressure_origin()).flatten() else {
            return Ok(None);
        };
        let demand = Demand::of(ExtraFields { pressure: true, gradient: false });
        let points = [scene.place(origin)];
        let potential = LayerPotential::new(&operator.sources, &points[comm.share(1)], &[], demand)?;
        Ok(Some(Self { operator, height, potential }))
    }

    /// Of the fluid on the lower and the upper wall. The `results` lack only these, and this rank's necks at the upper
    /// wall carry the force `in_necks`.
    pub fn forces(&self, state: &State, results: &Results, in_necks: f64) -> [Vec3; 2] {
        let of_pressure = scale(self.height, results.pressure_drop);
        let of_flow = add_scaled(self.shear_from_bodies(state, results), 0.5, of_pressure);
        let [x, y, _] = sub(of_flow, state.imposed.change_over(basis(2)));
        let upper = [x, y, self.mean_pressure_on_upper_wall(state, in_necks)];
        let total = sub(of_pressure, results.loads.total_force);
        [sub(total, upper), upper]
    }

    /// What reaches the upper wall. Only x and y count.
    fn shear_from_bodies(&self, state: &State, results: &Results) -> Vec3 {
        let Operator { share, surfaces, .. } = self.operator;
        let of_body = |(surface, &index): (usize, &usize)| match surfaces[surface].as_sphere() {
            Some(sphere) if sphere.is_cut() => self.shear_from_cut_sphere(sphere, &state.responses[surface].density),
            _ => {
                let Load { screw: [force, torque], stresslet } = results.loads.own[surface];
                let on_shear = [stresslet[0][2] + torque[1] / 2.0, stresslet[1][2] - torque[0] / 2.0, 0.0];
                scale(-1.0 / self.height, add_scaled(on_shear, share.scene.bodies[index].center[2], force))
            }
        };
        share.comm.total(sum(share.indices().iter().enumerate().map(of_body)))
    }

    /// A force behind a wall goes to that one alone.
    fn shear_from_cut_sphere(&self, sphere: &Sphere, density: &[Vec3]) -> Vec3 {
        let behind = f64::from(sphere.ball.center[2] > self.height / 2.0);
        let force = sphere.load(density, ZERO)[0];
        [0, 1, 2].map(|axis| {
            behind * force[axis] + sphere.work_on(density, |point| scale(point[2] / self.height - behind, basis(axis)))
        })
    }

    /// Over the cell around the pressure's origin, where its mean gradient adds nothing.
    fn mean_pressure_on_upper_wall(&self, state: &State, in_necks: f64) -> f64 {
        let share = &self.operator.share;
        let at_origin: f64 = self.potential.flow(&state.responses).0.pressures.iter().sum();
        share.comm.total([in_necks + self.pressure_of_own_layers(state) - at_origin])[0]
    }

    /// The mean over the upper wall, for this rank's bodies. The forces of all layers add up to zero, so it is minus the
    /// force of those that lie above the wall: spheres' images there, and the caps that it cuts off.
    fn pressure_of_own_layers(&self, state: &State) -> f64 {
        let mut pressure = 0.0;
        for (surface, response) in self.operator.surfaces.iter().zip(&state.responses) {
            let Some(sphere) = surface.as_sphere() else { continue };
            let force = sphere.load(&response.density, ZERO)[0][2];
            if sphere.has_image_above() {
                pressure += force;
            } else if sphere.is_cut() && sphere.ball.center[2] > self.height / 2.0 {
                pressure += sphere.work_on(&response.density, |_| basis(2)) - force;
            }
        }
        pressure
    }
}
