//! The linear flow that is imposed from outside: a velocity gradient, Couette's flow between sliding walls, or a drift
//! that all things share.
//!
//! The solver takes all velocities relative to it, and a body's relative to the flow at its centre. They are then the same for
//! every image, and zero on the walls.

use super::Domain;
use crate::Error;
use crate::geometry::matrix::{check_gradient, deviator, outer, scaled};
use crate::geometry::{Confinement, Matrix};
use crate::problem::{Problem, Units, Wall};
use crate::vector::*;

/// In the solver's units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LinearFlow {
    /// At the user's origin.
    pub at_origin: Vec3,
    pub gradient: Matrix,
}

impl LinearFlow {
    pub fn of(problem: &Problem, domain: &Domain, units: Units) -> Result<Self, Error> {
        check_velocity_gradient(problem, domain).map_err(|error| Error::Flow(Box::new(error)))?;
        check_wall_velocities(problem).map_err(|error| Error::Wall(Box::new(error)))?;
        let [lower, upper] = problem.wall_velocities;
        let gradient = match problem.wall {
            Some(Wall::Slab { height }) => outer(sub(upper, lower), [0.0, 0.0, 1.0 / height]),
            _ => problem.velocity_gradient,
        };
        Ok(Self { at_origin: lower, gradient: scaled(units.length, gradient) })
    }

    /// At a point of the user's.
    pub fn at(&self, point: Vec3, units: Units) -> Vec3 {
        add_scaled(self.at_origin, 1.0 / units.length, self.change_over(point))
    }

    pub fn change_over(&self, arm: Vec3) -> Vec3 {
        components(self.gradient, arm)
    }

    /// In `xyz` a gradient adds nothing, since the flow rate is that of the periodic part.
    pub fn flow_rate(&self, domain: &Domain) -> Vec3 {
        match domain.wall() {
            Some(&Confinement::Slab { height, .. }) => {
                scale(height, add(self.at_origin, self.change_over([0.0, 0.0, height / 2.0])))
            }
            _ => self.at_origin,
        }
    }

    pub fn has_gradient(&self) -> bool {
        self.gradient != [ZERO; 3]
    }

    /// E.
    pub fn strain(&self) -> Matrix {
        deviator(self.gradient)
    }
}

fn check_velocity_gradient(problem: &Problem, domain: &Domain) -> Result<(), Error> {
    check_gradient(problem.velocity_gradient)?;
    Error::require(
        problem.velocity_gradient == [ZERO; 3] || matches!(domain, Domain::FreeSpace | Domain::FullCell),
        "a velocity gradient needs free space or a triply periodic cell",
        "set the periodicity to none or xyz, or shear a slab by the velocities of its walls",
    )
}

fn check_wall_velocities(problem: &Problem) -> Result<(), Error> {
    let velocities = problem.wall_velocities;
    Error::check_numbers("each component of its velocities", velocities.as_flattened())?;
    Error::require(
        velocities == [ZERO; 2] || matches!(problem.wall, Some(Wall::Slab { .. })),
        "only a slab's walls can slide",
        "remove the velocities",
    )?;
    Error::require(
        velocities.iter().all(|velocity| velocity[2] == 0.0),
        "a wall can only slide along itself",
        "set the z component of its velocity to 0",
    )
}
