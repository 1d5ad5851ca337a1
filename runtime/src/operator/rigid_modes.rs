//! Imposes a free body's force and torque by taking a rigid motion out of its trace.
//!
//! The motion taken out is then an unknown of the problem in its own right. This is the paper's subtraction of the mean
//! density, and it keeps the system square and of the second kind.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::dense::product;
use crate::geometry::Screw;
use crate::surface::{Response, Surface};
use crate::vector::*;

/// A body's responses to unit rigid motions.
pub struct RigidModes {
    center: Vec3,
    /// To three translations and three rotations.
    responses: Vec<Response>,
    /// From a load to the motion that exerts it.
    mobility: Mat<f64>,
}

impl RigidModes {
    pub fn new(surface: &dyn Surface, center: Vec3) -> Self {
        let respond = |mode: usize| {
            let motion = [0, 1].map(|part| if mode / 3 == part { basis(mode % 3) } else { ZERO });
            surface.respond(&surface.rigid_trace(motion, center))
        };
        let responses: Vec<Response> = (0..6).map(respond).collect();
        let loads: Vec<Screw> = responses.iter().map(|response| surface.load(&response.density, center)).collect();
        let resistance = Mat::from_fn(6, 6, |row, mode| loads[mode].as_flattened()[row]);
        Self { center, responses, mobility: resistance.partial_piv_lu().inverse() }
    }

    /// Adds the motion that makes the load `wanted`, and returns it.
    pub fn impose(&self, surface: &dyn Surface, response: &mut Response, wanted: Screw) -> Screw {
        let load = surface.load(&response.density, self.center);
        let missing = Mat::from_fn(6, 1, |row, _| wanted[row / 3][row % 3] - load[row / 3][row % 3]);
        let motion = product(self.mobility.as_ref(), missing.as_ref());
        self.responses
            .iter()
            .zip(motion.col_as_slice(0))
            .for_each(|(mode, &amplitude)| response.add_scaled(amplitude, mode));
        [0, 3].map(|first| [0, 1, 2].map(|axis| motion[(first + axis, 0)]))
    }
}
