//! What a user may tell a reader that the file does not.

use std::path::Path;

use crate::error::{Error, Result};

pub const NAME_THE_COLUMNS: &str = "name every column, as in --columns id,x,y,z,r or `columns` in [[packing]]";
pub const GIVE_A_RADIUS: &str = "give all spheres one with --radius, or `radius` in [[packing]]";

/// `why` tells where the text is no table, if that is all that it could be.
pub fn of_no_known_format(path: &Path, why: &str) -> Error {
    Error::malformed(format!("{} is in no known format{why}", path.display())).help(
        "correct it, or write it as text columns x y z r, a LAMMPS dump or data file, YADE text, MercuryDPM .data, GSD, VTK, extended \
         XYZ, .sph, .xyzd, or the output of a Lubachevsky–Stillinger or Torquato–Jiao code; plain, gzip or zstd",
    )
}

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
