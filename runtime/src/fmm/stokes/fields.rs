//! The pressure and the velocity's gradient, from the same expansions as the velocity.

use peristokes_kernels::Stokes;
use peristokes_kernels::internal::{Kernel, Sources, add_gradients};

use super::pressure::Pressure;
use super::strengths::Strengths;
use crate::flow_values::ExtraFields;
use crate::fmm::downward::Expansions;
use crate::fmm::passes::Field;
use crate::fmm::plan::Fmm;
use crate::fmm::quantity::Quantity;
use crate::vector::{Vec3, add_to, basis};

/// For [`Fmm::add_derivative`]. Each is the largest seen in `cargo bench --bench orders`, rounded up.
const GROWTH_IN_PRESSURE: f64 = 4.0;
const GROWTH_IN_GRADIENT: f64 = 2.5;

/// Each is empty unless it was asked for.
pub struct Fields {
    pub velocity: Field<Vec3>,
    /// At unit viscosity. In `xyz` it is the periodic part, whose mean is zero; elsewhere it is the sum over the images.
    pub pressure: Field<f64>,
    /// Row i has ∂uᵢ/∂xⱼ.
    pub gradient: Field<[Vec3; 3]>,
}

struct Gradient;

impl Quantity<Stokes> for Gradient {
    type Value = [Vec3; 3];

    fn add(columns: &[Sources<Stokes>], targets: &[Vec3], gradients: &mut [&mut [[Vec3; 3]]]) {
        columns.iter().zip(gradients).for_each(|(sources, sums)| add_gradients(&sources.into(), targets, sums));
    }
}

impl Fmm<'_, Stokes> {
    /// [`Fmm::evaluate`] for one column, with the `extra` fields. All ranks must ask for the same.
    pub fn fields(&self, strengths: &Strengths, extra: ExtraFields) -> Fields {
        let mut velocity = Field::zeros(self.given_targets);
        let mut pressure = Field::zeros(if extra.pressure { self.given_targets } else { 0 });
        let mut gradient = Field::zeros(if extra.gradient { self.given_targets } else { 0 });
        // The proxies of rotlets alone would leave an error that no order makes small beside their zero.
        let sums_pressure = extra.pressure && self.comm.any(strengths.has_pressure());
        for fmm in self.trees() {
            let expansions = &fmm.expansions_of(&[*strengths]);
            velocity.far_field = fmm.add_potentials(expansions, &mut [&mut velocity.values]).max(velocity.far_field);
            if sums_pressure {
                fmm.add_derivative::<Pressure>(
                    expansions,
                    fmm.pressures(expansions),
                    GROWTH_IN_PRESSURE,
                    &mut pressure,
                );
            }
            if extra.gradient {
                fmm.add_derivative::<Gradient>(
                    expansions,
                    fmm.gradients(expansions),
                    GROWTH_IN_GRADIENT,
                    &mut gradient,
                );
            }
        }
        Fields { velocity, pressure, gradient }
    }

    /// In the tree's order and the frame's lengths.
    fn gradients(&self, expansions: &Expansions<Stokes>) -> Vec<[Vec3; 3]> {
        let mut gradients = self.evaluate_leaves::<Gradient>(expansions).swap_remove(0);
        if let Some([flux, ..]) = self.moments(&self.own_sources(expansions, 0)) {
            let per_volume = [flux / self.frame.volume(), 0.0, 0.0, 0.0];
            let of_background = [0, 1, 2].map(|axis| Stokes::background(per_volume, basis(axis)));
            gradients.iter_mut().for_each(|rows| add_to(rows, &of_background));
        }
        gradients
    }
}
