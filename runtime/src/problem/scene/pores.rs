//! The directions along which the pores do not connect, and what that means for the flow.
//!
//! A pressure drop along such a direction moves nothing: the pressure jumps across the solid that closes the pores, and that
//! takes the whole load. So a scene solves only for the rest of its drive, and the results get that load afterwards.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Goal, Scene};
use crate::Error;
use crate::geometry::{Ball, Confinement, Contact, Sleeve, sheets};
use crate::problem::{LinearFlow, Slip, Throughflow};
use crate::vector::*;

/// Unit vectors that differ by less are the same. Distinct sheets of a lattice differ by far more, and so does a flow that is not
/// meant to lie along one from one that is typed with six digits.
const SAME_DIRECTION: f64 = 2e-6;

/// A part of a vector below this fraction is what rounding has left of none.
const ROUNDING: f64 = 1e-13;

#[derive(Clone, Default)]
pub struct Pores {
    /// Orthonormal, among the periodic directions, and along the axes where they can be.
    pub closed: Vec<Vec3>,
    /// The bodies of the groups that close them, in order.
    pub barrier: Arc<[usize]>,
    /// What the problem's own pressure drop has along them: minus the mean of ∇p, in the user's units.
    pub held_drop: Vec3,
}

impl Pores {
    pub fn closed_part(&self, vector: Vec3) -> Vec3 {
        part_along(&self.closed, vector)
    }

    pub fn open_part(&self, vector: Vec3) -> Vec3 {
        if self.closed.is_empty() { vector } else { part_across(&self.closed, vector) }
    }

    /// An orthonormal basis of the open directions among so many `axes`. It starts with what is open of x.
    pub fn open(&self, axes: usize) -> Vec<Vec3> {
        further_directions(&self.closed, (0..axes).map(basis))
    }

    /// Adds the directions of these `normals`.
    fn close(&mut self, normals: impl IntoIterator<Item = Vec3>, axes: usize) {
        self.closed.extend(further_directions(&self.closed, normals));
        self.closed = further_directions(&self.open(axes), (0..axes).map(basis));
    }
}

fn part_along(directions: &[Vec3], vector: Vec3) -> Vec3 {
    sum(directions.iter().map(|&direction| scale(dot(direction, vector), direction)))
}

/// With exact zeros.
fn part_across(directions: &[Vec3], vector: Vec3) -> Vec3 {
    let rounding = ROUNDING * largest(vector);
    sub(vector, part_along(directions, vector))
        .map(|component| if component.abs() <= rounding { 0.0 } else { component })
}

/// The orthonormal ones that the `candidates` add to those that are `known`.
fn further_directions(known: &[Vec3], candidates: impl IntoIterator<Item = Vec3>) -> Vec<Vec3> {
    let mut all = known.to_vec();
    for candidate in candidates {
        // The second time removes the rounding of the first.
        let rest = part_across(&all, part_across(&all, candidate));
        if norm(rest) > SAME_DIRECTION * norm(candidate) {
            all.push(rest.map(|component| component / norm(rest)));
        }
    }
    all.split_off(known.len())
}

impl Scene {
    /// Finds the closed directions, and takes them out of the drive. The `overlaps` must have been checked.
    pub(super) fn close_pores(&mut self, overlaps: &[Contact]) -> Result<(), Error> {
        // A slip of any kind may feed one pore from another.
        if !self.domain.is_closed() || self.bodies.iter().any(|body| matches!(body.slip(), Slip::Function(_))) {
            return Ok(());
        }
        let sleeve = match self.domain.wall() {
            None => Sleeve::Planes([None; 3]),
            Some(Confinement::Slab { height, .. }) => Sleeve::Planes([None, None, Some([0.0, *height])]),
            Some(Confinement::Pipe(pipe)) => Sleeve::Pipe(pipe),
        };
        let axes = self.cell.periodicity().axes();
        let mut sheets = sheets(self.cell.lattice(), &self.balls(Some), overlaps, sleeve);
        sheets.iter_mut().for_each(|sheet| sheet.area[axes..].fill(0.0));
        sheets.retain(|sheet| sheet.area != ZERO);
        if sheets.is_empty() {
            return Ok(());
        }
        self.pores.close(sheets.iter().map(|sheet| sheet.area), axes);
        self.pores.barrier = self.groups_with(sheets.iter().map(|sheet| sheet.ball)).into();
        self.check_barrier()?;
        self.leave_closed_drive_out().map_err(|error| Error::Flow(Box::new(error)))
    }

    /// For a box that is cut out of a larger packing, closes each axis along which nothing would pass it in a tight sleeve. It
    /// has the user's `corners`, and along each axis it either `is_periodic`, or no overlap crosses the cell's faces around it.
    pub fn close_pores_of_box(&mut self, corners: [Vec3; 2], is_periodic: [bool; 3]) {
        let overlaps: Vec<Contact> = self.overlaps().collect();
        let middle = self.place(scale(0.5, add(corners[0], corners[1])));
        let halves = scale(0.5 / self.units.length, sub(corners[1], corners[0]));
        let is_closed = |&along: &usize| {
            let wall = |axis: usize| (axis != along && !is_periodic[axis]).then_some([-halves[axis], halves[axis]]);
            let is_level = |center: &Vec3| is_periodic[along] || center[along].abs() <= halves[along];
            let balls = self.balls(|center| Some(self.cell.wrap(sub(center, middle))).filter(is_level));
            let sheets = sheets(self.cell.lattice(), &balls, &overlaps, Sleeve::Planes([0, 1, 2].map(wall)));
            sheets.iter().any(|sheet| sheet.area[along] != 0.0)
        };
        let closed: Vec<Vec3> = (0..3).filter(is_closed).map(basis).collect();
        self.pores.close(closed, 3);
    }

    /// For each body that is a sphere, and whose centre gets a `place`.
    fn balls(&self, place: impl Fn(Vec3) -> Option<Vec3>) -> Vec<Option<Ball>> {
        let solids = self.solids().into_iter().map(|solid| solid.is_sphere().then_some(solid));
        solids.map(|solid| Some(Ball { center: place(solid?.origin)?, radius: solid?.size })).collect()
    }

    /// The members of all groups that hold one of these bodies, in order.
    fn groups_with(&self, bodies: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut is_named = vec![false; self.bodies.len()];
        bodies.for_each(|body| is_named[body] = true);
        let groups = self.groups().into_iter().filter(|group| group.members.iter().any(|member| is_named[member.0]));
        let mut members: Vec<usize> = groups.flat_map(|group| group.members).map(|member| member.0).collect();
        members.sort_unstable();
        members
    }

    /// The flow rate along the closed directions, on top of the imposed flow's. All there moves with the barrier.
    pub fn closed_flow_rate(&self) -> Vec3 {
        self.pores.barrier.first().map_or(ZERO, |&body| self.pores.closed_part(self.flow_rate_with(body)))
    }

    /// If all moved as this body does.
    fn flow_rate_with(&self, body: usize) -> Vec3 {
        scale(self.domain.volume(), self.given_motion(&self.bodies[body])[0])
    }

    /// Whether the barrier allows this flow rate, on top of the imposed flow's.
    fn allows(&self, rate: Vec3) -> bool {
        let sizes = [rate, self.closed_flow_rate(), self.imposed.flow_rate(&self.domain)];
        largest(sub(self.pores.closed_part(rate), sizes[1])) <= SAME_DIRECTION * largest_component(&sizes)
    }

    fn check_barrier(&self) -> Result<(), Error> {
        Error::require(
            self.pores.barrier.iter().all(|&body| self.allows(self.flow_rate_with(body))),
            "closed layers of spheres move against each other, and the fluid between them cannot give way",
            "give them one velocity across themselves",
        )
    }

    fn leave_closed_drive_out(&mut self) -> Result<(), Error> {
        match self.drives[0].through {
            Throughflow::PressureDrop(drop) => {
                let held = part_across(&self.pores.open(3), drop);
                self.pores.held_drop = scale(self.units.pressure() / self.units.length, held);
                self.drives[0].through = Throughflow::PressureDrop(self.pores.open_part(drop));
                if held != ZERO {
                    Arc::make_mut(&mut self.points).probe_fields.pressure = false;
                }
                Ok(())
            }
            Throughflow::FlowRate(rate) | Throughflow::Stream(rate) => Error::require(
                self.allows(rate),
                "no flow rate can pass this way: overlapping spheres close the pores, so that they are not connected",
                "give a pressure drop, or a flow along the open directions; `permeability` shows them",
            ),
        }
    }

    /// Whether closed pores keep all of the fluid at rest, so that there is nothing to solve for.
    pub fn is_at_rest(&self) -> bool {
        let is_idle = |through: Throughflow| self.pores.open_part(through.vector()) == ZERO;
        !self.pores.closed.is_empty()
            && matches!(self.goal, Goal::Everything | Goal::FlowRate)
            && self.imposed == LinearFlow::default()
            && self.drives.iter().all(|drive| is_idle(drive.through))
            && self.bodies.iter().all(|body| body.is_held() && body.is_passive())
    }
}
