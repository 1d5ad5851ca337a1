//! The quantities that a solve reports, and how two sets of them are compared.

use std::f64::consts::PI;

use peristokes_kernels::Periodicity;

use super::drive::Drive;
use super::field::Field;
use super::flow_rate::FlowMeter;
use super::operator::{Operator, Part, State};
use super::probes::Probes;
use super::scene::{Goal, Scene, Units};
use super::share::Share;
use crate::geometry::{Confinement, Group};
use crate::motion::Screw;
use crate::surface::Surface;
use crate::vector::*;
use crate::{BodyState, Solution, Timings};

/// Velocities under this fraction of the flow's speed count as nearly vanishing.
const VANISHING: f64 = 1e-2;

/// In the solver's units.
pub struct Results {
    /// The fluid's force and torque on each body.
    loads: Vec<Screw>,
    pub motions: Vec<Screw>,
    probes: Vec<Option<Vec3>>,
    pub flow_rate: Vec3,
    pressure_drop: Vec3,
    stream: Vec3,
    /// The velocity that errors are relative to.
    pub speed: f64,
    /// The velocity that a uniform error in the flow is relative to. A flow rate adds such an error
    /// up over its whole section.
    pub mean_speed: f64,
    /// The length that turns it into the natural size of the other kinds.
    length: f64,
}

/// What turns a solved state into results.
pub struct Observer<'a> {
    pub share: &'a Share<'a>,
    pub surfaces: &'a [Surface],
    pub operator: &'a Operator<'a>,
    pub meter: &'a FlowMeter,
    pub probes: &'a Probes,
    /// At this rank's share of the probes' targets, then at the meter's gauge points.
    pub field: Option<Field<'a>>,
}

impl Observer<'_> {
    /// `surface_speed` is the largest of the given boundary values.
    pub fn observe(&self, state: &mut State, drive: Drive, surface_speed: f64) -> Results {
        let Self { share, surfaces, operator, meter, probes, field } = self;
        let (scene, comm) = (share.scene, share.comm);
        let mut at_targets = field.as_ref().map_or_else(Vec::new, |field| {
            field.evaluate(&[&state.responses], &mut Timings::default()).values.concat()
        });
        let gauged = at_targets.split_off(probes.own_targets(comm).len());
        operator.adjust_pressure_drop(state, &gauged, Part::Whole(drive));
        let unknown = |(i, &index): (usize, &usize)| match &scene.bodies[index] {
            body if body.is_free => state.free_motions[i].concat(),
            body => surfaces[i].load(&state.responses[i].density, body.center).concat(),
        };
        let found = share.collect(share.indices().iter().enumerate().map(unknown).collect());
        let (loads, motions): (Vec<Screw>, Vec<Screw>) = (scene.bodies.iter().zip(found))
            .map(|(body, found)| (body, [0, 1].map(|part| found.as_chunks().0[part])))
            .map(|(body, found)| if body.is_free { (body.screw, found) } else { (found, body.screw) })
            .map(|(on_fluid, motion)| (on_fluid.map(|part| sub(ZERO, part)), motion))
            .unzip();
        let carried = meter.measure(share, surfaces, &state.responses, state.stream, &gauged);
        let (flow_rate, pressure_drop) = match (drive, &scene.wall) {
            (Drive::Stream(_), _) => (ZERO, ZERO),
            (Drive::PressureDrop(drop), _) => (add_scaled(carried, meter.per_pressure_drop, drop), drop),
            (Drive::FlowRate(rate), None) => (rate, sum(loads.iter().map(|load| load[0]))),
            (Drive::FlowRate(rate), Some(_)) => (rate, state.pressure_drop),
        };
        let probes = probes.velocities(share, state, &at_targets, &motions);

        let mean_flow = match &scene.wall {
            None if scene.cell.periodicity() == Periodicity::Xyz => largest(flow_rate),
            None => largest(state.stream),
            Some(Confinement::Slab { height }) => largest(flow_rate) / height,
            Some(Confinement::Pipe(pipe)) => largest(flow_rate) / (PI * pipe.widest.powi(2)),
        };
        let spin = largest(
            motions.iter().zip(&scene.bodies).map(|(motion, body)| largest(motion[1]) * body.solid.placement.size),
        );
        let flow_speed = largest([mean_flow, spin, surface_speed]);
        let body_speed = largest(motions.iter().flat_map(|motion| motion[0]));
        let reported = largest(probes.iter().flatten().flatten().copied()).max(body_speed);
        let speed = reported.max(if probes.iter().any(Option::is_some) { VANISHING * flow_speed } else { flow_speed });
        // A tenth of the period, unless the bodies are far smaller.
        let length = scene.bodies.iter().map(|body| body.solid.placement.size).reduce(f64::max).unwrap_or(0.1);
        let length = if scene.cell.periodicity() == Periodicity::None { length } else { length.min(0.1) };
        let mean_speed = match (drive, meter.exposed_area) {
            (Drive::PressureDrop(_), Some(area)) => speed.min(largest(flow_rate).max(speed * length * length) / area),
            (Drive::FlowRate(_), Some(area)) => {
                speed.min(largest([largest(flow_rate) / area, body_speed, spin, surface_speed]))
            }
            _ => speed,
        };
        Results { loads, motions, probes, flow_rate, pressure_drop, stream: state.stream, speed, mean_speed, length }
    }
}

impl Results {
    /// Each kind of result, with its natural size.
    fn kinds(&self, scene: &Scene, groups: &[Group]) -> Vec<(Vec<Vec3>, f64)> {
        let (speed, length) = (self.speed, self.length);
        let part = |screws: &[Screw], part: usize| screws.iter().map(|screw| screw[part]).collect::<Vec<_>>();
        let mut kinds = vec![(part(&self.motions, 0), speed), (part(&self.motions, 1), speed / length)];
        match scene.goal {
            Goal::Motions => return kinds,
            Goal::FlowRate => return vec![(vec![self.flow_rate], speed * length * length)],
            Goal::Everything => kinds.push((self.probes.iter().flatten().copied().collect(), speed)),
        }
        for loads in self.defined_loads(groups) {
            let drag = largest_component(&part(&loads, 0)).max(6.0 * PI * speed * length);
            kinds.extend([(part(&loads, 0), drag), (part(&loads, 1), drag * length)]);
        }
        if has_flow_rate(scene) {
            kinds.extend([(vec![self.flow_rate], speed * length * length), (vec![self.pressure_drop], speed / length)]);
        } else {
            kinds.push((vec![self.stream], speed));
        }
        kinds
    }

    /// The pressure in an overlap is arbitrary, so only a group's total load is defined, and not even that at a wall. A
    /// group that wraps around the cell has no torque. Lone bodies must not hide behind a large group, so the totals come
    /// once as they are and once for each member.
    fn defined_loads(&self, groups: &[Group]) -> [Vec<Screw>; 2] {
        let total = |group: &Group| {
            let force = sum(group.members.iter().map(|&(body, _)| self.loads[body][0]));
            let torques =
                group.members.iter().map(|&(body, arm)| add(self.loads[body][1], cross(arm, self.loads[body][0])));
            [force, if group.wraps && group.members.len() > 1 { ZERO } else { sum(torques) }]
        };
        let share = |group: &Group| total(group).map(|part| scale(1.0 / group.members.len() as f64, part));
        let defined = || groups.iter().filter(|group| !group.meets_wall);
        [defined().map(total).collect(), defined().map(share).collect()]
    }

    /// The largest relative change of any kind of result.
    pub fn change_from(&self, earlier: &Self, scene: &Scene, groups: &[Group]) -> f64 {
        largest(self.kinds(scene, groups).into_iter().zip(earlier.kinds(scene, groups)).map(
            |((now, natural), (before, _))| {
                largest_difference(&now, &before) / largest_component(&now).max(natural).max(f64::MIN_POSITIVE)
            },
        ))
    }

    pub fn is_finite(&self, scene: &Scene) -> bool {
        let kinds = self.kinds(scene, &[]).into_iter().flat_map(|(values, _)| values);
        largest(kinds.chain(self.loads.iter().flatten().copied()).flatten()).is_finite()
    }

    /// In the user's units, with no figures on the solve itself yet.
    pub fn to_solution(&self, scene: &Scene) -> Solution {
        let units: Units = scene.units;
        let body = |(load, motion): (&Screw, &Screw)| BodyState {
            force: scale(units.load()[0], load[0]),
            torque: scale(units.load()[1], load[1]),
            velocity: motion[0],
            angular_velocity: scale(units.motion()[1], motion[1]),
        };
        let is_open = !has_flow_rate(scene) && scene.cell.periodicity() != Periodicity::None;
        Solution {
            bodies: self.loads.iter().zip(&self.motions).map(body).collect(),
            probes: self.probes.clone(),
            samples: Vec::new(),
            flow_rate: has_flow_rate(scene).then(|| scale(units.flow_rate(), self.flow_rate)),
            pressure_drop: has_flow_rate(scene).then(|| scale(units.pressure(), self.pressure_drop)),
            stream: is_open.then_some(self.stream),
            error_estimate: 0.0,
            shortfall: None,
            iterations: 0,
            unknowns: 0,
            work: 0.0,
            timings: Timings::default(),
        }
    }
}

fn has_flow_rate(scene: &Scene) -> bool {
    scene.wall.is_some() || scene.cell.periodicity() == Periodicity::Xyz
}
