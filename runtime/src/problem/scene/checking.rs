//! From a problem to its scene.

use std::sync::Arc;

use peristokes_kernels::Periodicity;
use rayon::prelude::*;

use super::crowding::DENSE;
use super::{Buried, Goal, Points, Pores, Scene, SceneBody, body};
use crate::error::{Error, Obstacle};
use crate::geometry::{Contact, Forms, PointIndex, Solid};
use crate::problem::{Body, Domain, Drive, LinearFlow, Problem, Units};
use crate::vector::*;

/// Free bodies' forces that add up to less than this fraction of their norm cancel but for rounding.
const BALANCED: f64 = 1e-7;

impl Scene {
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        Error::check_finite("probe", &problem.probes)?;
        let points = Arc::new(Points::of(problem)?);
        let mut scene = Self { probes: problem.probes[..].into(), points, ..Self::laid_out(problem)? };
        let drive = scene.checked_drive(problem).map_err(|error| Error::Flow(Box::new(error)))?;
        scene.drives.push(drive);
        scene.check_overlaps()?;
        let overlaps = scene.leave_out_buried_spheres(&problem.bodies);
        scene.follow_drift();
        scene.close_pores(&overlaps)?;
        scene.count_overlaps_once(&overlaps);
        scene.choose_unit_of_speed(0.0)?;
        scene.mark_embedded_spheres();
        Ok(scene)
    }

    /// The geometry alone, which may have overlaps.
    pub fn laid_out(problem: &Problem) -> Result<Self, Error> {
        let viscosity = Error::check_positive("the viscosity", problem.viscosity)?;
        let solids = checked_solids(problem)?;
        let (origin, length) = origin_and_length(problem, &solids);
        let mut scene = Self {
            cell: problem.cell.normalized(),
            users_cell: problem.cell,
            users_gradient: problem.velocity_gradient,
            origin,
            units: Units { length, viscosity, speed: 1.0 },
            bodies: Arc::default(),
            neighbors: Arc::new(PointIndex::new(problem.cell, Vec::new())),
            buried: Buried::default(),
            domain: Domain::FreeSpace,
            pores: Pores::default(),
            most_filled: DENSE,
            imposed: LinearFlow::default(),
            drives: Vec::new(),
            goal: Goal::Everything,
            probes: Arc::default(),
            points: Arc::default(),
        };
        let mut bodies = Vec::with_capacity(solids.len());
        for (index, (given, solid)) in problem.bodies.iter().zip(solids).enumerate() {
            let body = SceneBody::new(given, solid, scene.place(given.center), scene.units, scene.cell);
            bodies.push(body.map_err(|error| error.of_body(index))?);
        }
        scene.bodies = bodies.into();
        scene.index_bodies();
        scene.domain = Domain::of(problem)?;
        scene.imposed = LinearFlow::of(problem, &scene.domain, scene.units)?;
        Ok(scene)
    }

    fn checked_drive(&self, problem: &Problem) -> Result<Drive, Error> {
        let drive = Drive::of(problem, &self.domain, self.imposed, self.units)?;
        if self.held_bodies().next().is_none() {
            self.check_balance(self.bodies.iter().map(|body| body.screw()[0]))?;
        }
        Ok(drive)
    }

    /// Refuses `forces` on free bodies that do not add up to zero, where nothing else would balance them.
    pub fn check_balance(&self, forces: impl Iterator<Item = Vec3> + Clone) -> Result<(), Error> {
        let net = sum(forces.clone());
        if !self.domain.is_open_cell()
            || norm(net) <= BALANCED * forces.fold(0.0, |size, force| norm(force).hypot(size))
        {
            Ok(())
        } else {
            Err(Error::NetForce { force: scale(self.units.load()[0], net), periodicity: self.cell.periodicity() })
        }
    }

    /// The overlaps must have been checked. Of two spheres that coincide, the later one is buried. Returns the overlaps of the others.
    fn leave_out_buried_spheres(&mut self, given: &[Body]) -> Vec<Contact> {
        let inner = |contact: &Contact| {
            let Obstacle::Body(other) = contact.other else { return None };
            let [first, second] = [contact.body, other].map(|body| self.bodies[body].solid.size);
            contact.is_nested().then_some(if first < second { contact.body } else { other })
        };
        let overlaps: Vec<Contact> = self.overlaps().collect();
        let buried: Vec<usize> = overlaps.iter().filter_map(inner).collect();
        if buried.is_empty() {
            return overlaps;
        }
        self.buried = Buried::new(buried, given);
        self.bodies = self.buried.without(&self.bodies).into();
        self.index_bodies();
        self.overlaps().collect()
    }
}

fn checked_solids(problem: &Problem) -> Result<Vec<Solid>, Error> {
    let mut forms = Forms::default();
    let checked = |(index, body)| body::checked_solid(body, &mut forms).map_err(|error| error.of_body(index));
    problem.bodies.iter().enumerate().map(checked).collect()
}

/// Free space has no period, and takes its frame from the bodies.
fn origin_and_length(problem: &Problem, solids: &[Solid]) -> (Vec3, f64) {
    match problem.bodies.first() {
        Some(first) if problem.cell.periodicity() == Periodicity::None => {
            (first.center, largest(solids.iter().map(|solid| solid.size)))
        }
        _ => (ZERO, problem.cell.length()),
    }
}
