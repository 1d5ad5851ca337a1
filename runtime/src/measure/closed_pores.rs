//! The results that closed pores give without a solve.

use crate::geometry::Confinement;
use crate::problem::{BodyState, CheckedSample, Mesh, Scene, Solution};
use crate::surface::Skin;
use crate::vector::*;

impl Solution {
    /// Of a scene in which nothing moves, and that has no pressure drop.
    pub(crate) fn at_rest(scene: &Scene) -> Self {
        let (points, tensor) = (&scene.points, [ZERO; 3]);
        let [probes, samples, checked] =
            [&scene.probes[..], &points.samples, &points.checked_samples].map(|points| in_fluid(scene, points));
        let (of_probes, of_samples) = (points.probe_fields, points.sample_fields);
        let sample = CheckedSample {
            velocity: ZERO,
            pressure: of_samples.pressure.then_some(0.0),
            gradient: of_samples.gradient.then_some(tensor),
            errors: [0.0; 3],
        };
        let is_slab = matches!(scene.domain.wall(), Some(Confinement::Slab { .. }));
        let has_pressures = is_slab || of_probes.pressure && !probes.is_empty() || of_samples.pressure;
        let unloaded = |mesh: &Mesh| mesh.quadrilaterals().map(|_| ZERO).collect();
        Self {
            bodies: vec![BodyState::default(); scene.bodies.len() + scene.buried.count()],
            probes: filled(&probes, true, ZERO),
            probe_pressures: filled(&probes, of_probes.pressure, 0.0),
            probe_gradients: filled(&probes, of_probes.gradient, tensor),
            samples: filled(&samples, true, ZERO),
            sample_pressures: filled(&samples, of_samples.pressure, 0.0),
            sample_gradients: filled(&samples, of_samples.gradient, tensor),
            checked_samples: filled(&checked, true, sample),
            pressure_origin: has_pressures.then(|| scene.pressure_origin()).flatten(),
            tractions: points.traction_meshes.iter().map(unloaded).collect(),
            flow_rate: Some(ZERO),
            pressure_drop: Some(ZERO),
            mean_velocity: Some(ZERO),
            pressure_gradient: Some(ZERO),
            wall_forces: is_slab.then_some([ZERO; 2]),
            fields_error_estimate: (of_probes.any() && probes.contains(&true)).then_some(0.0),
            closed_directions: scene.pores.closed.clone(),
            ..Self::default()
        }
    }

    /// Adds a `drop` along the closed directions, which is minus the mean of ∇p in the user's units.
    ///
    /// The barrier's spheres share its load by their volumes. Nothing says how high the pressure in each pore then is.
    pub(crate) fn hold_drop(&mut self, scene: &Scene, drop: Vec3) {
        if drop == ZERO {
            return;
        }
        let (length, barrier) = (scene.units.length, &scene.pores.barrier);
        let over_period = scale(length, drop);
        let over_edges = components(scene.cell.as_given().edges, over_period);
        self.pressure_drop = self.pressure_drop.map(|of_rest| add(of_rest, over_edges));
        self.pressure_gradient = self.pressure_gradient.map(|of_rest| sub(of_rest, drop));

        let volume = |body: usize| scene.bodies[body].solid.volume();
        let per_volume = scene.domain.volume() / barrier.iter().map(|&body| volume(body)).sum::<f64>();
        let mut shares = vec![0.0; scene.bodies.len()];
        barrier.iter().for_each(|&body| shares[body] = per_volume * volume(body));
        for (state, share) in self.bodies.iter_mut().zip(scene.buried.with(shares, |_| 0.0)) {
            state.force = add_scaled(state.force, share * length, scale(length, over_period));
        }
        self.checked_samples.iter_mut().flatten().for_each(|sample| sample.pressure = None);
    }
}

/// Whether each of the user's points is.
fn in_fluid(scene: &Scene, points: &[Vec3]) -> Vec<bool> {
    let placed: Vec<Vec3> = points.iter().map(|&point| scene.place(point)).collect();
    scene.clearances_of_points(&placed, 0.0).into_iter().map(|clearance| clearance >= -Skin::ROUNDING).collect()
}

fn filled<T: Copy>(in_fluid: &[bool], is_wanted: bool, value: T) -> Vec<Option<T>> {
    in_fluid.iter().filter(|_| is_wanted).map(|is_in_fluid| is_in_fluid.then_some(value)).collect()
}
