//! Turns the runtime's indices into lines of the user's files.

use std::path::Path;

use peristokes_runtime::{Error, Gap, Obstacle};

use crate::fault::Fault;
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
    pub fn sides(&self, gap: &Gap) -> String {
        match gap.other {
            Obstacle::Body(other) => format!(
                "bodies {} and {} ({})",
                gap.body + 1,
                other + 1,
                self.bodies.get(gap.body).and(&self.bodies.get(other))
            ),
            other => format!("body {} ({}) and {other}", gap.body + 1, self.bodies.get(gap.body)),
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
