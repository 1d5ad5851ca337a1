//! What the readers of packings share.

pub mod frame;
pub mod layout;
pub mod roles;
pub mod statements;
pub mod titles;
pub mod trajectory;
