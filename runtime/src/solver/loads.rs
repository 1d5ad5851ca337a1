//! Imposes given forces and torques by taking rigid motions out of the traces.
//!
//! The motion taken out is then an unknown of the problem in its own right: a free body's velocity,
//! or the uniform stream. This is the paper's subtraction of the mean density, and it keeps the
//! system square and of the second kind.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use rayon::prelude::*;

use crate::motion::{Screw, rigid_velocity};
use crate::quadrature::product;
use crate::surface::{Response, Surface};
use crate::vector::*;

/// The force and the torque about `center` that a density exerts on the fluid.
pub fn load(surface: &Surface, density: &[Vec3], center: Vec3) -> Screw {
    let nodes = surface.layer.positions.iter().zip(&surface.layer.force_weights).zip(density);
    nodes.fold([ZERO; 2], |[force, torque], ((&position, &weight), &density)| {
        [add_scaled(force, weight, density), add_scaled(torque, weight, cross(sub(position, center), density))]
    })
}

/// Some surfaces that move together, with their responses to unit rigid motions.
pub struct RigidModes {
    /// Each surface's index and responses: three translations, and three rotations if they count.
    members: Vec<(usize, Vec<Response>)>,
    center: Vec3,
    resistance: Mat<f64>,
    /// From a load to the motion that exerts it.
    mobility: Mat<f64>,
}

impl RigidModes {
    /// Translations and rotations of one surface.
    pub fn of_body(surfaces: &[Surface], index: usize, center: Vec3) -> Self {
        Self::new(surfaces, vec![index], center, 6)
    }

    /// Translations of several surfaces together.
    pub fn translations(surfaces: &[Surface], members: Vec<usize>) -> Self {
        Self::new(surfaces, members, ZERO, 3)
    }

    fn new(surfaces: &[Surface], members: Vec<usize>, center: Vec3, count: usize) -> Self {
        let respond = |surface: &Surface, mode: usize| {
            let motion = [0, 1].map(|part| if mode / 3 == part { basis(mode % 3) } else { ZERO });
            surface.respond(
                &surface.nodes().iter().map(|&node| rigid_velocity(motion, sub(node, center))).collect::<Vec<_>>(),
            )
        };
        let responses = |index: usize| (index, (0..count).map(|mode| respond(&surfaces[index], mode)).collect());
        let members: Vec<(usize, Vec<Response>)> = members.into_par_iter().map(responses).collect();
        let mut resistance = Mat::<f64>::zeros(count, count);
        for (index, responses) in &members {
            for (mode, response) in responses.iter().enumerate() {
                let load = load(&surfaces[*index], &response.density, center);
                resistance
                    .col_as_slice_mut(mode)
                    .iter_mut()
                    .zip(load.as_flattened())
                    .for_each(|(entry, load)| *entry += load);
            }
        }
        Self { members, center, mobility: resistance.partial_piv_lu().inverse(), resistance }
    }

    /// Columns: the force for a unit velocity along each axis.
    pub fn resistance(&self) -> [Vec3; 3] {
        [0, 1, 2].map(|j| [0, 1, 2].map(|i| self.resistance[(i, j)]))
    }

    /// Columns: the velocity for a unit force along each axis.
    pub fn mobility(&self) -> [Vec3; 3] {
        [0, 1, 2].map(|j| [0, 1, 2].map(|i| self.mobility[(i, j)]))
    }

    /// Subtracts the motion that makes the members' load `wanted`, and returns it. `responses`
    /// starts at the surface with index `first`.
    pub fn impose(&self, surfaces: &[Surface], first: usize, responses: &mut [Response], wanted: Screw) -> Screw {
        let mut excess = wanted.map(|part| scale(-1.0, part));
        for (index, _) in &self.members {
            let load = load(&surfaces[*index], &responses[index - first].density, self.center);
            excess = [add(excess[0], load[0]), add(excess[1], load[1])];
        }
        let count = self.mobility.nrows();
        let amplitudes =
            product(self.mobility.as_ref(), Mat::from_fn(count, 1, |mode, _| excess[mode / 3][mode % 3]).as_ref());
        for (index, modes) in &self.members {
            modes
                .iter()
                .zip(amplitudes.col_as_slice(0))
                .for_each(|(mode, amplitude)| responses[index - first].add_scaled(-amplitude, mode));
        }
        let mut motion = [ZERO; 2];
        motion.as_flattened_mut()[..count].copy_from_slice(amplitudes.col_as_slice(0));
        motion
    }
}
