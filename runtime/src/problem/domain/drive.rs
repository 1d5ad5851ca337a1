//! What drives the flow through each domain.

use super::{Domain, LinearFlow};
use crate::Error;
use crate::geometry::Confinement;
use crate::problem::{Flow, Problem, Units};
use crate::vector::*;

/// One right-hand side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drive {
    pub through: Throughflow,
    pub imposed: LinearFlow,
}

/// In the solver's units, and along the axes: as if the cell were a unit cube. It comes on top of the imposed flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Throughflow {
    /// Far from the bodies.
    Stream(Vec3),
    PressureDrop(Vec3),
    FlowRate(Vec3),
}

impl Throughflow {
    pub fn vector(self) -> Vec3 {
        let (Self::Stream(vector) | Self::PressureDrop(vector) | Self::FlowRate(vector)) = self;
        vector
    }
}

impl Drive {
    /// The problem's own, on top of its `imposed` flow.
    pub fn of(problem: &Problem, domain: &Domain, imposed: LinearFlow, units: Units) -> Result<Self, Error> {
        let any_held = problem.bodies.iter().any(|body| !body.motion.is_free());
        let Some(flow) = problem.flow else { return Ok(Self { through: unforced(domain, any_held), imposed }) };
        check_flow(flow, domain, any_held)?;
        let cell = *problem.cell.normalized().as_given();
        let at_rate = |rate: Vec3| Throughflow::FlowRate(sub(rate, imposed.flow_rate(domain)));
        let through = match flow {
            Flow::Velocity(velocity) => Throughflow::Stream(velocity),
            Flow::PressureDrop(drops) => {
                Throughflow::PressureDrop(combine(cell.duals, scale(1.0 / units.pressure(), drops)))
            }
            Flow::PressureGradient(gradient) => {
                Throughflow::PressureDrop(scale(-units.length / units.pressure(), gradient))
            }
            Flow::FlowRate(rates) => at_rate(cell.point(scale(1.0 / units.flow_rate(), rates))),
            Flow::MeanVelocity(velocity) => at_rate(scale(domain.volume(), velocity)),
        };
        Ok(Self { through, imposed })
    }
}

/// Where the problem gives no flow.
fn unforced(domain: &Domain, any_held: bool) -> Throughflow {
    match (domain, any_held) {
        (Domain::FreeSpace, _) | (Domain::OpenCell, false) => Throughflow::Stream(ZERO),
        (Domain::FullCell, false) => Throughflow::FlowRate(ZERO),
        (Domain::OpenCell | Domain::FullCell, true) | (Domain::Channel(_), _) => Throughflow::PressureDrop(ZERO),
    }
}

fn check_flow(flow: Flow, domain: &Domain, any_held: bool) -> Result<(), Error> {
    Error::require(
        !domain.is_open_cell(),
        "x and xy without a wall take no flow: the stream is a result",
        "add a wall, or remove the flow",
    )?;
    let (Flow::PressureDrop(vector)
    | Flow::FlowRate(vector)
    | Flow::Velocity(vector)
    | Flow::PressureGradient(vector)
    | Flow::MeanVelocity(vector)) = flow;
    Error::check_numbers("each component", &vector)?;
    let is_stream = matches!(flow, Flow::Velocity(_));
    match domain {
        Domain::FreeSpace | Domain::OpenCell => {
            return Error::require(
                is_stream,
                "free space has no pressure drop or flow rate",
                "give the velocity at infinity",
            );
        }
        Domain::FullCell => Error::require(
            any_held || !matches!(flow, Flow::PressureDrop(_) | Flow::PressureGradient(_)),
            "no body is prescribed, so nothing resists a pressure drop",
            "give a flow rate, or hold a body",
        )?,
        Domain::Channel(wall) => {
            let (across, cure) = match wall {
                Confinement::Pipe(_) => (&vector[1..], "set its y and z components to 0"),
                Confinement::Slab { .. } => (&vector[2..], "set its z component to 0"),
            };
            Error::require(across.iter().all(|&component| component == 0.0), "it points through the wall", cure)?;
        }
    }
    Error::require(!is_stream, "a periodic cell has no velocity at infinity", "give a pressure drop or a flow rate")
}
