//! The driver, called as a program that embeds the solver would.

mod answers;
mod errors;
mod events;
mod inputs;
mod kept;
mod ranks;
mod support;
