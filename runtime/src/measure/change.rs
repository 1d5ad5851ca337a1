//! How two passes' results are compared, which is what the tolerance means.

use std::f64::consts::PI;

use super::bodies::Load;
use super::probes::Readings;
use super::results::Results;
use super::scales::Scales;
use crate::comm::Comm;
use crate::geometry::Screw;
use crate::geometry::matrix::{self, deviator, outer, scaled};
use crate::problem::{Goal, Group, Scene};
use crate::vector::*;

/// A drive's flow rate counts as at least this share of the largest, or a nearly closed direction would take all the work.
pub const WEAKEST_DRIVE: f64 = 1.0 / 3.0;

/// All results of one kind, such as the forces.
struct Kind {
    values: Vec<Vec3>,
    /// Errors are relative to this, where all values are smaller.
    natural_size: f64,
}

/// The largest relative change of any kind of result but the probes' pressures and gradients, unless the goal is a flow rate.
pub fn between(passes: [&Results; 2], scales: Scales, scene: &Scene, groups: &[Group], comm: Comm) -> f64 {
    let [now, before] = passes.map(|results| kinds(results, scales, scene, groups, comm));
    let change = |(now, before): (&Kind, &Kind)| {
        let size = largest_component(&now.values).max(now.natural_size).max(f64::MIN_POSITIVE);
        largest_difference(&now.values, &before.values) / size
    };
    let at_probes = if scene.goal == Goal::Everything { of_probes(passes, scales)[0] } else { 0.0 };
    largest(now.iter().zip(&before).map(change)).max(at_probes)
}

/// The same for the flow rates of all `drives`, each with its two passes.
pub fn of_flow_rates<'a>(drives: impl Iterator<Item = ([&'a Results; 2], Scales)> + Clone) -> f64 {
    let strongest = largest(drives.clone().flat_map(|([now, _], _)| now.flow_rate));
    let change = |([now, before], Scales { speed, length, .. }): ([&Results; 2], Scales)| {
        let sizes = [largest(now.flow_rate), WEAKEST_DRIVE * strongest, speed * length * length, f64::MIN_POSITIVE];
        largest(sub(now.flow_rate, before.flow_rate)) / largest(sizes)
    };
    largest(drives.map(change))
}

/// The same for the probes' velocities, pressures and gradients.
pub fn of_probes(passes: [&Results; 2], scales: Scales) -> [f64; 3] {
    let changes = at_points(passes.map(|results| &results.probes.periodic));
    let sizes = [scales.speed.max(f64::MIN_POSITIVE), scales.derivatives[0], scales.derivatives[1]];
    [0, 1, 2].map(|field| largest(changes.iter().map(|change| change[field])) / sizes[field])
}

/// The change of the velocity, the pressure and the gradient at each point; zero where there is none.
pub fn at_points([now, before]: [&Readings; 2]) -> Vec<[f64; 3]> {
    fn both<T: Copy>(lists: [&Vec<Option<T>>; 2], point: usize) -> Option<(T, T)> {
        (*lists[0].get(point)?).zip(*lists[1].get(point)?)
    }
    let at = |point: usize| {
        [
            both([&now.velocities, &before.velocities], point).map_or(0.0, |(a, b)| largest(sub(a, b))),
            both([&now.pressures, &before.pressures], point).map_or(0.0, |(a, b)| (a - b).abs()),
            both([&now.gradients, &before.gradients], point).map_or(0.0, |(a, b)| largest_difference(&a, &b)),
        ]
    };
    (0..now.velocities.len()).map(at).collect()
}

/// Those that the scene's goal holds to the tolerance.
fn kinds(results: &Results, scales: Scales, scene: &Scene, groups: &[Group], comm: Comm) -> Vec<Kind> {
    let Scales { speed, length, length_of_loads, .. } = scales;
    let single = |value: Vec3, natural_size: f64| Kind { values: vec![value], natural_size };
    let flow_rate = single(results.flow_rate, speed * length * length);
    let mean_stress = || Kind { values: results.mean_stress(scene).to_vec(), natural_size: 0.0 };
    let mut kinds = Vec::from(of_screws(&results.motions.all(scene).collect::<Vec<_>>(), speed, 1.0 / length));
    match scene.goal {
        Goal::MeanStress => return vec![mean_stress()],
        Goal::Motions => {
            kinds.extend((scene.is_rheometer() && results.imposed.strain() != [ZERO; 3]).then(mean_stress));
            return kinds;
        }
        Goal::FlowRate | Goal::Probes => return Vec::new(),
        Goal::Everything => {}
    }
    let drag_in =
        |loads: &[Screw]| largest(loads.iter().flat_map(|load| load[0])).max(6.0 * PI * speed * length_of_loads);
    let loads = results.loads.gather(comm);
    let [totals, shares] = defined_loads(&loads, groups, scene);
    kinds.extend([&totals, &shares].into_iter().flat_map(|loads| of_screws(loads, drag_in(loads), length_of_loads)));
    kinds.push(Kind { values: defined_stresslets(&loads, groups), natural_size: drag_in(&shares) * length_of_loads });
    if let Some(forces) = results.wall_forces.filter(|_| groups.iter().all(|group| !group.meets_wall)) {
        kinds.push(Kind { values: forces.to_vec(), natural_size: drag_in(&totals) });
    }
    if scene.domain.is_closed() {
        kinds.extend([flow_rate, single(results.pressure_drop, speed / length)]);
    } else {
        kinds.push(single(results.stream, speed));
    }
    kinds
}

/// The linear parts, of natural `size`; and the angular ones, of `ratio` times that.
fn of_screws(screws: &[Screw], size: f64, ratio: f64) -> [Kind; 2] {
    let part = |part: usize| screws.iter().map(|screw| screw[part]).collect();
    [Kind { values: part(0), natural_size: size }, Kind { values: part(1), natural_size: size * ratio }]
}

/// The pressure in an overlap is arbitrary, so only a group's total load is defined, and not even that at a wall. Lone
/// bodies must not hide behind a large group, so the totals come once as they are and once for each member.
///
/// Nor is it defined how the groups that close the pores share the load across them.
fn defined_loads(loads: &[Load], groups: &[Group], scene: &Scene) -> [Vec<Screw>; 2] {
    let mut totals = Vec::new();
    let mut shares = Vec::new();
    for group in groups.iter().filter(|group| !group.meets_wall) {
        let mut total = total_load(loads, group);
        if scene.pores.barrier.binary_search(&group.members[0].0).is_ok() {
            total[0] = scene.pores.open_part(total[0]);
        }
        totals.push(total);
        shares.push(total.map(|part| scale(1.0 / group.members.len() as f64, part)));
    }
    [totals, shares]
}

/// A group that wraps around the cell has no torque.
fn total_load(loads: &[Load], group: &Group) -> Screw {
    let force = sum(group.members.iter().map(|&(body, _)| loads[body].screw[0]));
    let torque =
        sum(group.members.iter().map(|&(body, arm)| add(loads[body].screw[1], cross(arm, loads[body].screw[0]))));
    [force, if group.wraps && group.members.len() > 1 { ZERO } else { torque }]
}

/// The rows of each group's stresslet, for each member. One that wraps around the cell has none.
fn defined_stresslets(loads: &[Load], groups: &[Group]) -> Vec<Vec3> {
    let of_member = |&(body, arm): &(usize, Vec3)| [loads[body].stresslet, deviator(outer(loads[body].screw[0], arm))];
    let of_group =
        |group: &Group| scaled(1.0 / group.members.len() as f64, matrix::sum(group.members.iter().flat_map(of_member)));
    groups.iter().filter(|group| !group.meets_wall && !group.wraps).flat_map(of_group).collect()
}
