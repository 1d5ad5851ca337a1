//! The whole flow at the user's points, from the layer potential at their targets.

use super::bodies::BodyMotions;
use super::sites::{Lift, Site, Sites};
use crate::comm::Comm;
use crate::flow_values::{Demand, ExtraFields, FlowValues, Gradient};
use crate::geometry::Boundary;
use crate::operator::{Sources, State};
use crate::problem::{LinearFlow, Scene};
use crate::vector::*;

/// The flow at some points, in the solver's units; `None` outside the fluid. A list that was not asked for is empty.
#[derive(Clone, Default)]
pub struct Readings {
    pub velocities: Vec<Option<Vec3>>,
    pub pressures: Vec<Option<f64>>,
    pub gradients: Vec<Option<Gradient>>,
}

/// The flow at some points, in two parts.
#[derive(Clone, Default)]
pub struct Observed {
    /// As the user sees it.
    pub whole: Readings,
    /// Without the imposed flow and the pressure's mean gradient. Those have no error of their own, and grow without bound
    /// with a point's distance.
    pub periodic: Readings,
}

/// What a solved flow has beside its layer potential.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub state: &'a State,
    pub motions: &'a BodyMotions,
    /// Minus the mean of ∇p.
    pub pressure_drop: Vec3,
}

pub struct Probes {
    /// As the user gave them. The pressure's origin may follow, and is not read.
    points: Vec<Vec3>,
    has_origin: bool,
    sites: Sites,
    extra: ExtraFields,
}

impl Readings {
    /// At so many points that were not read.
    pub fn missing(count: usize, extra: ExtraFields) -> Self {
        Self {
            velocities: vec![None; count],
            pressures: vec![None; if extra.pressure { count } else { 0 }],
            gradients: vec![None; if extra.gradient { count } else { 0 }],
        }
    }

    pub fn append(&mut self, other: Self) {
        self.velocities.extend(other.velocities);
        self.pressures.extend(other.pressures);
        self.gradients.extend(other.gradients);
    }

    pub fn is_finite(&self) -> bool {
        let vectors = self.velocities.iter().flatten().chain(self.gradients.iter().flatten().flatten());
        vectors.flatten().chain(self.pressures.iter().flatten()).all(|value| value.is_finite())
    }

    pub fn in_users_units(mut self, scene: &Scene) -> Self {
        let [speed, rate] = scene.units.motion();
        self.velocities.iter_mut().flatten().for_each(|velocity| *velocity = scale(speed, *velocity));
        self.pressures.iter_mut().flatten().for_each(|pressure| *pressure *= scene.units.pressure());
        self.gradients.iter_mut().flatten().flatten().for_each(|row| *row = scale(rate, *row));
        self
    }
}

impl Observed {
    pub fn append(&mut self, other: Self) {
        self.whole.append(other.whole);
        self.periodic.append(other.periodic);
    }
}

impl Probes {
    /// For the same points on all ranks.
    pub fn new(sources: &Sources, points: &[Vec3], demand: Demand) -> Self {
        let (scene, extra) = (&sources.share.scene, demand.extra);
        let origin = (extra.pressure && !points.is_empty()).then(|| scene.pressure_origin()).flatten();
        let points: Vec<Vec3> = points.iter().copied().chain(origin).collect();
        let sites = Sites::new(sources, &points.iter().map(|&point| scene.place(point)).collect::<Vec<_>>(), demand);
        Self { points, has_origin: origin.is_some(), sites, extra }
    }

    pub fn own_targets(&self, comm: Comm) -> &[Vec3] {
        self.sites.own_targets(comm)
    }

    /// Of all ranks.
    pub fn targets(&self) -> &[Vec3] {
        &self.sites.targets
    }

    /// From the layer `potential` at this rank's targets.
    pub fn read(&self, sources: &Sources, potential: &FlowValues, surroundings: Surroundings) -> Observed {
        let scene = &sources.share.scene;
        let at_targets = self.at_targets(sources, potential, surroundings);
        let mut values = self.at_points(scene, &at_targets, surroundings);
        self.count_pressure_from_origin(&mut values.pressures);
        let periodic = self.to_readings(&values);
        self.add_imposed(scene, &surroundings.state.imposed, &mut values);
        self.add_mean_pressure(scene, surroundings.pressure_drop, &mut values.pressures);
        Observed { whole: self.to_readings(&values), periodic }
    }

    /// Of all ranks. This is the periodic part, without the imposed flow and the mean gradient of the pressure.
    fn at_targets(
        &self,
        sources: &Sources,
        potential: &FlowValues,
        Surroundings { state, motions, .. }: Surroundings,
    ) -> FlowValues {
        let (scene, comm, targets) = (&sources.share.scene, sources.share.comm, &self.sites.targets);
        let mut values = FlowValues {
            velocities: comm.all_gather(&potential.velocities).concat(),
            pressures: comm.all_gather(&potential.pressures).concat(),
            gradients: comm.all_gather(&potential.gradients).concat(),
        };
        if sources.necks.are_present && !targets.is_empty() {
            let mut in_necks =
                sources.necks.flow(scene.cell, &motions.amplitudes(sources, &state.imposed), targets, self.extra);
            in_necks.lists_mut().into_iter().filter(|list| !list.is_empty()).for_each(|list| comm.sum(list));
            values.add_scaled(1.0, &in_necks);
        }
        for (velocity, &target) in values.velocities.iter_mut().zip(targets) {
            *velocity = add(*velocity, state.background(scene, target));
        }
        for (rows, &target) in values.gradients.iter_mut().zip(targets) {
            add_to(rows, &state.gradient_of_background(scene, target));
        }
        values
    }

    fn at_points(&self, scene: &Scene, at_targets: &FlowValues, surroundings: Surroundings) -> FlowValues {
        let mut values = FlowValues::zeros(self.points.len(), self.extra);
        for (point, site) in self.sites.all.iter().enumerate() {
            match site {
                Site::Outside => {}
                Site::Open(target) => values.add_point(point, 1.0, at_targets, *target),
                Site::InSkin(first, lift) => {
                    for (target, weight) in (*first..).zip(lift.skin.weights(lift.foot.height.max(0.0))) {
                        values.add_point(point, weight, at_targets, target);
                    }
                    let on_surface = surface_velocity(scene, lift, surroundings);
                    values.velocities[point] = velocity_in_skin(lift, on_surface, &at_targets.velocities[*first..]);
                }
            }
        }
        values
    }

    fn add_imposed(&self, scene: &Scene, imposed: &LinearFlow, values: &mut FlowValues) {
        for (velocity, &point) in values.velocities.iter_mut().zip(&self.points) {
            *velocity = add(*velocity, imposed.at(point, scene.units));
        }
        values.gradients.iter_mut().for_each(|rows| add_to(rows, &imposed.gradient));
    }

    fn count_pressure_from_origin(&self, pressures: &mut [f64]) {
        if let (true, Some(&at_origin)) = (self.has_origin, pressures.last()) {
            pressures.iter_mut().for_each(|pressure| *pressure -= at_origin);
        }
    }

    fn add_mean_pressure(&self, scene: &Scene, drop: Vec3, pressures: &mut [f64]) {
        if let (true, Some(&origin)) = (self.has_origin, self.points.last()) {
            for (pressure, &point) in pressures.iter_mut().zip(&self.points) {
                *pressure -= dot(drop, sub(point, origin)) / scene.units.length;
            }
        }
    }

    fn to_readings(&self, values: &FlowValues) -> Readings {
        Readings {
            velocities: self.in_fluid(&values.velocities),
            pressures: self.in_fluid(&values.pressures),
            gradients: self.in_fluid(&values.gradients),
        }
    }

    /// Without the pressure's origin.
    fn in_fluid<T: Copy>(&self, values: &[T]) -> Vec<Option<T>> {
        let sites = values.iter().zip(&self.sites.all).take(self.points.len() - usize::from(self.has_origin));
        sites.map(|(&value, site)| (!matches!(site, Site::Outside)).then_some(value)).collect()
    }
}

/// Relative to the imposed flow.
fn surface_velocity(scene: &Scene, Lift { body, foot, .. }: &Lift, surroundings: Surroundings) -> Vec3 {
    let Some(index) = *body else { return ZERO };
    let body = &scene.bodies[index];
    let normal = Boundary::Body(&body.solid).normal(foot.point);
    let arm = sub(foot.point, body.center);
    sub(
        body.surface_velocity(scene.units, surroundings.motions.of(scene, index), arm, normal),
        surroundings.state.imposed.change_over(arm),
    )
}

/// The velocity is known on the surface too, so it is interpolated.
fn velocity_in_skin(Lift { foot, skin, .. }: &Lift, on_surface: Vec3, at_levels: &[Vec3]) -> Vec3 {
    let height = foot.height.max(0.0);
    let levels = skin.weights(height).zip(skin.heights()).zip(at_levels);
    add(on_surface, sum(levels.map(|((weight, level), &value)| scale(weight * height / level, sub(value, on_surface)))))
}
