//! Turns the runtime's indices into lines of the user's files.

use std::path::Path;

use peristokes_runtime::{Error, Obstacle};

use crate::fault::{Fault, OPEN_THE_GAPS};
use crate::place::{Place, Places, share};

#[derive(Clone, Debug)]
pub struct Origins {
    pub bodies: Places,
    pub wall: Place,
    pub flow: Place,
    pub viscosity: Place,
}

impl Origins {
    /// For a file that gives nothing but bodies, which are yet to be added.
    pub fn all_at(place: &Place) -> Self {
        Self { bodies: Places::default(), wall: place.clone(), flow: place.clone(), viscosity: place.clone() }
    }

    /// The case file, or the packing if there is none.
    pub fn file(&self) -> &Path {
        &self.flow.file
    }

    /// Who is on either side of a gap.
    pub fn sides(&self, body: usize, other: Obstacle) -> String {
        let place = self.bodies.get(body);
        match other {
            Obstacle::Body(other) => {
                format!("bodies {} and {} ({})", body + 1, other + 1, place.and(&self.bodies.get(other)))
            }
            other => format!("body {} ({place}) and {other}", body + 1),
        }
    }

    /// The runtime's error, with the lines that it concerns.
    pub fn explain(&self, error: &Error) -> Fault {
        match error {
            Error::Body { index, error } => {
                Fault::from(&**error).at(format_args!("{} (body {})", self.bodies.get(*index), index + 1))
            }
            Error::Wall(error) => Fault::from(&**error).at(format_args!("{} (the wall)", self.wall)),
            Error::Flow(error) => Fault::from(&**error).at(format_args!("{} (the flow)", self.flow)),
            Error::OutOfRange { .. } => Fault::from(error).at(&self.viscosity),
            &Error::Overlap { body, other, depth } => self.explain_overlap(body, other, depth),
            &Error::Jammed { body, other } => {
                let sides = self.sides(body, other);
                Fault::new(format!(
                    "the viscosity is infinite, since spheres that touch carry the stress: for one, {sides}"
                ))
                .help(OPEN_THE_GAPS)
            }
            error => Fault::from(error).at(self.file().display()),
        }
    }

    fn explain_overlap(&self, body: usize, other: Obstacle, depth: f64) -> Fault {
        let place = &self.bodies.get(body);
        let number = body + 1;
        let percent = share(depth);
        match other {
            Obstacle::Body(second) => {
                let message = format!("bodies {number} and {} overlap by {percent} of the smaller radius", second + 1);
                Fault::new(message).at(place.and(&self.bodies.get(second))).help(
                    "move them apart or make them smaller; their periodic images count too. Only spheres with one \
                     prescribed velocity, and no spin or slip, may overlap",
                )
            }
            _ => {
                let cure = match other {
                    Obstacle::Wall => {
                        "move it into the fluid, or make it smaller. Only a held sphere without slip may cut the \
                         wall, and none may lie wholly beyond it"
                    }
                    _ => "make it smaller, or the cell longer. Only a prescribed sphere without spin or slip may do so",
                };
                Fault::new(format!("body {number} overlaps {other} by {percent} of its radius")).at(place).help(cure)
            }
        }
    }
}
