//! What each surface fails to resolve, which tells where to refine.

use super::observer::SolvedFlow;
use crate::comm::Comm;
use crate::operator::Operator;
use crate::problem::Goal;
use crate::surface::{Tails, map_surfaces};
use crate::vector::largest;

/// Of this rank, and the worst over the flows. None is below the misfit of the necks at its surface.
pub fn of_surfaces(operator: &Operator, flows: &[SolvedFlow], misfits: &[f64]) -> Vec<Tails> {
    let Operator { share, surfaces, .. } = operator;
    let of_surface = |i: usize, comm: Comm| {
        let tails = flows.iter().map(|flow| surfaces[i].tails(&flow.traces[i], &flow.state.responses[i], comm));
        let tails = tails.reduce(Tails::worse).unwrap_or_default();
        Tails { spectral: tails.spectral.max(misfits[i]), ..tails }
    };
    let mut tails = map_surfaces(surfaces, share.comm, of_surface);
    if share.scene.goal == Goal::FlowRate {
        weigh_by_power(operator, flows, &mut tails);
    }
    tails
}

/// A flow rate is a dissipation, which a sphere's tail changes by about its own power and not by its velocity. So the
/// tail becomes the error that the flow would have if all spheres were like this one.
fn weigh_by_power(Operator { share, surfaces, .. }: &Operator, flows: &[SolvedFlow], tails: &mut [Tails]) {
    let speed = largest(flows.iter().map(|flow| flow.scales.speed));
    let dissipation = largest(flows.iter().flat_map(|flow| flow.results.flow_rate));
    let speed_per_power = speed / dissipation.max(f64::MIN_POSITIVE);
    for (tails, _) in tails.iter_mut().zip(surfaces.iter()).filter(|(_, surface)| surface.as_sphere().is_some()) {
        tails.spectral = tails.power * share.scene.bodies.len() as f64 * speed_per_power;
        // An iteration that stops early leaves the highest degrees too small to show their decay.
        tails.decay = 0.0;
    }
}
