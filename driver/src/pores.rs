//! What a user is told about pores that do not connect.

use peristokes_formats::{Case, Notice};
use peristokes_kernels::internal::vector::{Vec3, basis};
use peristokes_runtime::SolvePlan;

/// If some directions are closed.
pub fn notice_of_closed(case: &Case, plan: &SolvePlan) -> Option<Notice> {
    let closed: Vec<String> = plan.closed_directions().iter().map(|&direction| in_words(direction)).collect();
    let pores = if case.bed().is_some() { "the pores of the bed's region" } else { "the pores" };
    (!closed.is_empty()).then(|| {
        Notice::new(match closed.len() == case.problem().cell.periodicity().axes() {
            true => format!("{pores} are not connected: overlapping spheres have sealed them, so no fluid passes"),
            false => format!(
                "{pores} are not connected along {}: overlapping spheres have closed them, so no fluid passes that way",
                closed.join(" and ")
            ),
        })
    })
}

/// If the case's own pressure drop has a part along them.
pub fn notice_of_held_drop(plan: &SolvePlan) -> Option<Notice> {
    plan.holds_pressure_drop().then(|| {
        Notice::new(
            "the spheres that close the pores take the pressure drop across them, and share its load by their volumes. The \
             pressure in each pore is then arbitrary: probes and grids give none, and pictures and tractions leave its jumps out",
        )
    })
}

fn in_words(direction @ [x, y, z]: Vec3) -> String {
    let axis = (0..3).find(|&axis| direction == basis(axis));
    axis.map_or_else(|| format!("({x:.4}, {y:.4}, {z:.4})"), |axis| ["x", "y", "z"][axis].to_owned())
}
