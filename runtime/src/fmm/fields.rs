//! The pressure and the velocity's gradient, from the same expansions as the velocity.

use peristokes_kernels::internal::Operators;

use super::distant::Distant;
use super::quantity::Quantity;
use super::{Expansions, Fmm, Strengths};
use crate::flow_values::ExtraFields;
use crate::vector::{Vec3, ZERO, add_to, basis};

/// The error of a pressure and of a gradient, over that of the velocity divided by its box's width, and over the order.
/// Errors vary on the scale of the proxies' spacing. Each is the largest seen in `cargo bench --bench orders`, rounded up.
const ERROR_GROWTH: [f64; 2] = [4.0, 2.5];

/// One field at the targets. It is empty unless it was asked for.
#[derive(Default)]
pub struct Field<Q> {
    pub values: Vec<Q>,
    /// The error is about this times the key's accuracy.
    pub far_field: f64,
}

impl<Q: Copy> Field<Q> {
    fn include(&mut self, distant: &Distant, at_distant: &Self) {
        distant.write(&at_distant.values, &mut self.values);
        self.far_field = self.far_field.max(at_distant.far_field);
    }
}

pub struct Fields {
    pub velocity: Field<Vec3>,
    /// At unit viscosity. In `xyz` it is the periodic part, whose mean is zero; elsewhere it is the sum over the images.
    pub pressure: Field<f64>,
    /// Row i has ∂uᵢ/∂xⱼ.
    pub gradient: Field<[Vec3; 3]>,
}

impl Fmm<'_> {
    /// [`Fmm::evaluate`] for one column, with the `extra` fields. All ranks must ask for the same.
    pub fn fields(&self, strengths: &Strengths, extra: ExtraFields) -> Fields {
        let mut fields = self.fields_in_tree(strengths, extra);
        if let Some(distant) = &self.distant {
            let Fields { velocity, pressure, gradient } = distant.fmm.fields(strengths, extra);
            fields.velocity.include(distant, &velocity);
            fields.pressure.include(distant, &pressure);
            fields.gradient.include(distant, &gradient);
        }
        fields
    }

    fn fields_in_tree(&self, strengths: &Strengths, extra: ExtraFields) -> Fields {
        let upward = self.share(self.upward_pass(std::slice::from_ref(strengths)), None);
        let far_images = self.periodize(&upward);
        let expansions = self.expansions(upward, &far_images);
        let mut values = vec![ZERO; self.given_targets];
        self.write_velocities(&expansions, &mut [&mut values]);
        let mut fields = Fields {
            velocity: Field { values, far_field: self.far_field::<Vec3>(&expansions) },
            pressure: Field::default(),
            gradient: Field::default(),
        };
        if extra.pressure {
            // Rotlets have no pressure, but their proxies would leave an error that no order makes small beside it.
            fields.pressure = match self.comm.any(!strengths.stokeslets.is_empty() || !strengths.stresslets.is_empty())
            {
                true => self.to_field(&expansions, &self.pressures(&expansions), ERROR_GROWTH[0]),
                false => Field { values: vec![0.0; self.given_targets], far_field: 0.0 },
            };
        }
        if extra.gradient {
            fields.gradient = self.to_field(&expansions, &self.gradients(&expansions), ERROR_GROWTH[1]);
        }
        fields
    }

    /// In the tree's order and the frame's lengths.
    fn gradients(&self, expansions: &Expansions) -> Vec<[Vec3; 3]> {
        let mut gradients: Vec<[Vec3; 3]> = self.evaluate_leaves(expansions).swap_remove(0);
        if self.frame.axes == 3 {
            let own = self.own_sources(expansions, 0).stresslets;
            let [flux] = self.comm.total([own.iter().map(|&stresslet| Operators::stresslet_flux(stresslet)).sum()]);
            let drift = [0, 1, 2].map(|axis| Operators::flux_velocity(flux / self.frame.volume(), ZERO, basis(axis)));
            gradients.iter_mut().for_each(|rows| add_to(rows, &drift));
        }
        gradients
    }

    /// Takes a pressure or a gradient to the user's order and lengths.
    fn to_field<Q: Quantity>(&self, expansions: &Expansions, in_tree_order: &[Q], growth: f64) -> Field<Q> {
        let (mut values, zoom) = (vec![Q::zeroed(); self.given_targets], self.frame.zoom);
        self.send_home(in_tree_order, &mut values);
        bytemuck::cast_slice_mut(&mut values).iter_mut().for_each(|value: &mut f64| *value *= zoom);
        let order = self.operators().key.order() as f64;
        Field { values, far_field: growth * order * zoom * self.far_field::<Q>(expansions) }
    }
}
