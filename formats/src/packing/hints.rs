//! What a user may tell a reader that the file does not.

use crate::error::{Error, Result};

pub const NAME_THE_COLUMNS: &str = "name every column, as in --columns id,x,y,z,r or `columns` in [[packing]]";
pub const GIVE_A_RADIUS: &str = "give all spheres one with --radius, or `radius` in [[packing]]";

#[derive(Clone, Copy, Debug)]
pub struct Hints<'a> {
    pub columns: Option<&'a [String]>,
    pub radius: Option<f64>,
    /// From 1.
    pub frame: Option<usize>,
}

impl Hints<'_> {
    pub fn check(&self) -> Result<()> {
        if self.radius.is_some_and(|radius| !(radius > 0.0 && radius.is_normal())) {
            return Err(Error::invalid("`radius` must be positive").help("give it in the units of the file"));
        }
        if self.frame == Some(0) {
            return Err(Error::invalid("there is no frame 0").help("count the frames from 1"));
        }
        Ok(())
    }
}
