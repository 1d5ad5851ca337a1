//! Imposes given forces and torques by taking rigid motions out of the traces.
//!
//! The motion taken out is then an unknown of the problem in its own right: a free body's velocity,
//! or the uniform stream. This is the paper's subtraction of the mean density, and it keeps the
//! system square and of the second kind.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use rayon::prelude::*;

use crate::comm::{Comm, SingleProcess};
use crate::dense::product;
use crate::geometry::Screw;
use crate::surface::{Response, Surface};
use crate::vector::*;

/// The [`Surface::load`] of several surfaces on all ranks.
pub fn total_load<'a>(members: impl Iterator<Item = (&'a Surface, &'a Response)>, center: Vec3, comm: Comm) -> Screw {
    let loads = members.map(|(surface, response)| surface.load(&response.density, center));
    let mut total = loads.fold([ZERO; 2], |total, load| [add(total[0], load[0]), add(total[1], load[1])]);
    comm.sum(total.as_flattened_mut());
    total
}

/// Some surfaces that move together, with their responses to unit rigid motions.
pub struct RigidModes<'a> {
    /// The ranks that have members.
    comm: Comm<'a>,
    /// Each surface's index and responses: three translations, and three rotations if they count.
    members: Vec<(usize, Vec<Response>)>,
    center: Vec3,
    /// From a load to the motion that exerts it.
    mobility: Mat<f64>,
}

impl<'a> RigidModes<'a> {
    /// Translations and rotations of one surface.
    pub fn of_body(surfaces: &[Surface], index: usize, center: Vec3) -> Self {
        Self::new(surfaces, vec![index], center, 6, &SingleProcess)
    }

    /// Translations of several surfaces together.
    pub fn translations(surfaces: &[Surface], members: Vec<usize>, comm: Comm<'a>) -> Self {
        Self::new(surfaces, members, ZERO, 3, comm)
    }

    fn new(surfaces: &[Surface], members: Vec<usize>, center: Vec3, count: usize, comm: Comm<'a>) -> Self {
        let responses = |index: usize, comm: Comm| {
            let respond = |mode: usize| {
                let motion = [0, 1].map(|part| if mode / 3 == part { basis(mode % 3) } else { ZERO });
                surfaces[index].respond(&surfaces[index].rigid_trace(motion, center), comm)
            };
            (index, (0..count).map(respond).collect())
        };
        let (walls, bodies): (Vec<usize>, Vec<usize>) =
            members.into_iter().partition(|&index| surfaces[index].is_wall());
        let mut members: Vec<(usize, Vec<Response>)> =
            bodies.into_par_iter().map(|index| responses(index, &SingleProcess)).collect();
        members.extend(walls.into_iter().map(|index| responses(index, comm)));

        let loads = |mode: usize| {
            total_load(members.iter().map(|(index, responses)| (&surfaces[*index], &responses[mode])), center, comm)
        };
        let loads: Vec<Screw> = (0..count).map(loads).collect();
        let resistance = Mat::from_fn(count, count, |row, mode| loads[mode].as_flattened()[row]);
        Self { comm, members, center, mobility: resistance.partial_piv_lu().inverse() }
    }

    /// Subtracts the motion that makes the members' load `wanted`, and returns it. `responses`
    /// starts at the surface with index `first`.
    pub fn impose(&self, surfaces: &[Surface], first: usize, responses: &mut [Response], wanted: Screw) -> Screw {
        let members = self.members.iter().map(|(index, _)| (&surfaces[*index], &responses[index - first]));
        let load = total_load(members, self.center, self.comm);
        let excess = [sub(load[0], wanted[0]), sub(load[1], wanted[1])];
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
