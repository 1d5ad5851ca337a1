//! The pressure and the velocity's gradient, from the same expansions as the velocity.

use peristokes_kernels::Stokes;
use peristokes_kernels::internal::{Gradients, Kernel, sum_field};

use super::strengths::Strengths;
use crate::flow_values::{ExtraFields, FlowValues, Gradient};
use crate::fmm::downward::Expansions;
use crate::fmm::plan::Fmm;
use crate::vector::{add_to, basis};

/// By how much the errors exceed what [`Fmm::add_derivative`] expects. Each is the largest seen in
/// `cargo bench --bench orders`, rounded up.
const GROWTH_IN_PRESSURE: f64 = 4.0;
const GROWTH_IN_GRADIENT: f64 = 2.5;

impl Fmm<'_, Stokes> {
    /// [`Fmm::evaluate`] for one column, with the `extra` fields. All ranks must ask for the same. The far fields are those of
    /// the velocity, the pressure and the gradient.
    ///
    /// In `xyz` the pressure is the periodic part, whose mean is zero; elsewhere it is the sum over the images.
    pub fn fields(&self, strengths: &Strengths, extra: ExtraFields) -> (FlowValues, [f64; 3]) {
        let (mut flow, mut far_fields) = (FlowValues::zeros(self.given_targets, extra), [0.0; 3]);
        // The proxies of rotlets alone would leave an error that no order makes small beside their zero.
        let sums_pressure = extra.pressure && self.comm.any(strengths.has_pressure());
        for fmm in self.trees() {
            let columns = &fmm.expansions_of(&[*strengths]);
            far_fields[0] = fmm.add_potentials(columns, &mut [&mut flow.velocities]).max(far_fields[0]);
            if sums_pressure {
                let far_field = fmm.add_derivative(columns, fmm.pressures(columns), &mut flow.pressures);
                far_fields[1] = (GROWTH_IN_PRESSURE * far_field).max(far_fields[1]);
            }
            if extra.gradient {
                let far_field = fmm.add_derivative(columns, fmm.gradients(columns), &mut flow.gradients);
                far_fields[2] = (GROWTH_IN_GRADIENT * far_field).max(far_fields[2]);
            }
        }
        (flow, far_fields)
    }

    /// Of the first column, in the tree's order and the frame's lengths.
    fn gradients(&self, columns: &[Expansions<Stokes>]) -> Vec<Gradient> {
        let mut gradients = self.evaluate_leaves(columns, sum_field::<Gradients>).swap_remove(0);
        if let Some([flux, ..]) = self.moments(&columns[0]) {
            let per_volume = [flux / self.frame.volume(), 0.0, 0.0, 0.0];
            let of_background = [0, 1, 2].map(|axis| Stokes::background(per_volume, basis(axis)));
            gradients.iter_mut().for_each(|rows| add_to(rows, &of_background));
        }
        gradients
    }
}
