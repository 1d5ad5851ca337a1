//! The background flow: a uniform stream, a wall's Poiseuille flow and an imposed linear flow; and what determines each.

use peristokes_kernels::Periodicity;

use super::body::SceneBody;
use super::{LinearFlow, Scene};
use crate::Error;
use crate::problem::{Flow, Problem, Wall};
use crate::vector::*;

/// Free bodies' forces that add up to less than this fraction of their norm cancel but for rounding.
const BALANCED: f64 = 1e-7;

/// One right-hand side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drive {
    pub through: Throughflow,
    pub imposed: LinearFlow,
}

/// In the solver's units, and along the axes: as if the cell were a unit cube. It comes on top of the imposed flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Throughflow {
    /// No wall, and a given stream.
    Stream(Vec3),
    /// With a wall, this drives its Poiseuille flow. Without one, it is the opposite of the net force
    /// on the fluid, which the stream adjusts to.
    PressureDrop(Vec3),
    /// With a wall the pressure drop adjusts to this, and without one the stream.
    FlowRate(Vec3),
}

impl Throughflow {
    pub fn new(problem: &Problem, scene: &Scene) -> Result<Self, Error> {
        let bodies = &scene.bodies;
        let periodicity = problem.cell.periodicity();
        let any_held = bodies.iter().any(SceneBody::is_held);
        let Some(flow) = problem.flow else {
            return Ok(match periodicity {
                _ if any_held && periodicity != Periodicity::None || problem.wall.is_some() => Self::PressureDrop(ZERO),
                Periodicity::Xyz => Self::FlowRate(ZERO),
                Periodicity::None => Self::Stream(ZERO),
                _ => scene.check_balance(bodies.iter().map(|body| body.screw()[0])).map(|()| Self::Stream(ZERO))?,
            });
        };

        Error::require(
            !scene.is_open_cell(),
            "x and xy without a wall take no flow: the stream is a result",
            "add a wall, or remove the flow",
        )?;
        let (Flow::PressureDrop(vector)
        | Flow::FlowRate(vector)
        | Flow::Velocity(vector)
        | Flow::PressureGradient(vector)
        | Flow::MeanVelocity(vector)) = flow;
        Error::check_numbers("each component", &vector)?;
        if periodicity == Periodicity::None {
            Error::require(
                matches!(flow, Flow::Velocity(_)),
                "free space has no pressure drop or flow rate",
                "give the velocity at infinity",
            )?;
            return Ok(Self::Stream(vector));
        }
        let cure = if matches!(problem.wall, Some(Wall::Pipe(_))) {
            "set its y and z components to 0"
        } else {
            "set its z component to 0"
        };
        Error::require(vector[periodicity.axes()..].iter().all(|&c| c == 0.0), "it points through the wall", cure)?;
        let is_pressure = matches!(flow, Flow::PressureDrop(_) | Flow::PressureGradient(_));
        Error::require(
            !is_pressure || any_held || problem.wall.is_some(),
            "no body is prescribed, so nothing resists a pressure drop",
            "give a flow rate, or hold a body",
        )?;
        Ok(match Self::in_periodic_cell(flow, scene)? {
            Self::FlowRate(rate) => Self::FlowRate(sub(rate, scene.imposed.flow_rate(scene.wall.as_ref()))),
            through => through,
        })
    }

    fn in_periodic_cell(flow: Flow, scene: &Scene) -> Result<Self, Error> {
        let (units, cell) = (scene.units, scene.cell.as_given());
        match flow {
            Flow::PressureDrop(drops) => {
                Ok(Self::PressureDrop(combine(cell.duals, scale(1.0 / units.pressure(), drops))))
            }
            Flow::PressureGradient(gradient) => {
                Ok(Self::PressureDrop(scale(-units.length / units.pressure(), gradient)))
            }
            Flow::FlowRate(rates) => Ok(Self::FlowRate(cell.point(scale(1.0 / units.flow_rate(), rates)))),
            Flow::MeanVelocity(velocity) => Ok(Self::FlowRate(scale(scene.channel_volume(), velocity))),
            Flow::Velocity(_) => Err(Error::Invalid {
                reason: "a periodic cell has no velocity at infinity",
                cure: "give a pressure drop or a flow rate",
            }),
        }
    }
}

impl Scene {
    /// Whether nothing but held bodies can balance a net force: in `x` and `xy` without a wall.
    pub fn is_open_cell(&self) -> bool {
        self.wall.is_none() && matches!(self.cell.periodicity(), Periodicity::X | Periodicity::Xy)
    }

    /// Refuses `forces` on free bodies that do not add up to zero.
    pub fn check_balance(&self, forces: impl Iterator<Item = Vec3> + Clone) -> Result<(), Error> {
        let net = sum(forces.clone());
        if norm(net) <= BALANCED * forces.fold(0.0, |size, force| norm(force).hypot(size)) {
            Ok(())
        } else {
            Err(Error::NetForce { force: scale(self.units.load()[0], net), periodicity: self.cell.periodicity() })
        }
    }
}
