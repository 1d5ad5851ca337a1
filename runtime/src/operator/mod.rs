//! The preconditioned boundary integral operator at one resolution.
//!
//! It takes each surface's trace to the fluid's velocity on all surfaces. [`Operator::apply`] has the paper's four steps, and
//! [`closure`] what closes the system in each kind of cell.

mod application;
mod balance;
mod blocks;
mod closure;
mod coarse;
mod corrections;
mod flow_meter;
mod lubrication;
mod potential;
mod pressure;
mod reflection;
mod right_sides;
mod rigid_modes;
mod share;
mod sources;
mod symmetric;

pub use application::Operator;
pub use closure::{Part, State};
pub use coarse::CoarseLevel;
pub use lubrication::{Necks, PairBoost, boosted_gaps};
pub use potential::{LayerPotential, Velocities};
pub use pressure::PressureLevel;
pub use right_sides::RightSides;
pub use share::{Deal, Share};
pub use sources::{Sources, tuning_for};
