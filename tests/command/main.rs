//! The `peristokes` binary, run as users run it, in scratch folders.

mod bad_input;
mod readers;
mod reference;
mod solve;
mod store;
mod sum;
mod support;
