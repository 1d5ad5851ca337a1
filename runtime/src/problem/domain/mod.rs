//! What bounds the fluid, what drives it, and what closes the system.
//!
//! The rest of the solver asks these questions, and not which wall or periodicity there is.

mod closing;
mod drive;
mod imposed;

use std::f64::consts::PI;
use std::sync::Arc;

use peristokes_kernels::Periodicity;

use crate::Error;
use crate::geometry::{Cell, Confinement, Pipe};
use crate::problem::{Problem, Wall};
pub use closing::Closing;
pub use drive::{Drive, Throughflow};
pub use imposed::LinearFlow;

/// The space that the fluid and the bodies fill, in a cell whose length, area or volume is 1.
#[derive(Clone, Debug)]
pub enum Domain {
    FreeSpace,
    /// Periodic in `x` or `xy` and open beyond, so that nothing but held bodies can balance a net force.
    OpenCell,
    /// Periodic in `xyz`.
    FullCell,
    /// A pipe or a slab.
    Channel(Confinement),
}

impl Domain {
    pub fn of(problem: &Problem) -> Result<Self, Error> {
        Ok(match (&problem.wall, problem.cell.periodicity()) {
            (Some(wall), _) => Self::with_wall(wall, problem.cell).map_err(|error| Error::Wall(Box::new(error)))?,
            (None, Periodicity::None) => Self::FreeSpace,
            (None, Periodicity::Xyz) => Self::FullCell,
            (None, _) => Self::OpenCell,
        })
    }

    fn with_wall(wall: &Wall, cell: Cell) -> Result<Self, Error> {
        match wall {
            Wall::Pipe(radius) => {
                let is_periodic = cell.periodicity() == Periodicity::X;
                Error::require(is_periodic, "a pipe is periodic along x alone", "set the periodicity to x")?;
                Ok(Self::Channel(Confinement::Pipe(Arc::new(Pipe::new(radius, cell.length())?))))
            }
            Wall::Slab { height } => {
                let is_periodic = cell.periodicity() == Periodicity::Xy;
                Error::require(is_periodic, "a slab is periodic along x and y", "set the periodicity to xy")?;
                let height = Error::check_positive("the height", *height)? / cell.length();
                Error::check_within("the height in periods", height, 1e-3..=1e3, "from 1e-3 to 1000")?;
                Ok(Self::Channel(Confinement::Slab { height, floor: *cell.normalized().lattice() }))
            }
        }
    }

    pub fn wall(&self) -> Option<&Confinement> {
        match self {
            Self::FreeSpace | Self::OpenCell | Self::FullCell => None,
            Self::Channel(wall) => Some(wall),
        }
    }

    /// The wall, if it is a pipe that its Poiseuille flow does not stick to.
    pub fn wavy_pipe(&self) -> Option<&Pipe> {
        Some(self.wall()?.wavy_pipe()?)
    }

    /// Whether a flow rate, a pressure drop and a mean stress are defined: the fluid has no open side.
    pub fn is_closed(&self) -> bool {
        match self {
            Self::FreeSpace | Self::OpenCell => false,
            Self::FullCell | Self::Channel(_) => true,
        }
    }

    /// Whether the stream is a result, and free bodies alone may exert no net force.
    pub fn is_open_cell(&self) -> bool {
        matches!(self, Self::OpenCell)
    }

    pub fn is_full_cell(&self) -> bool {
        matches!(self, Self::FullCell)
    }

    /// Of one period of a closed domain, bodies included.
    pub fn volume(&self) -> f64 {
        self.wall().map_or(1.0, Confinement::volume)
    }

    /// The largest area through which the flow rate of a closed domain passes.
    pub fn widest_section(&self) -> f64 {
        if let Some(Confinement::Pipe(pipe)) = self.wall() { PI * pipe.widest.powi(2) } else { self.volume() }
    }
}
