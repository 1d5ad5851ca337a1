//! The sheets of overlapping spheres that cut the pores off, found exactly.
//!
//! A union of balls has the holes of its *nerve*, which has an edge where two of them meet and a triangle where three do. A
//! sheet is a set of triangles that has no rim in the periodic cell, or whose rim lies on the wall. The pores run through the
//! cell in just those directions that lie in every sheet.
//!
//! Each triangle rests on a point that lies in all three of its members by more than rounding, and all else is done in integers.
//! So no sheet is found that is not there, and a crystal is no special case.

mod cycles;
mod nerve;
mod pipe;
mod planes;

use super::{Contact, Lattice, Pipe};
use crate::vector::*;
use cycles::Chain;
use nerve::Nerve;

#[derive(Clone, Copy)]
pub struct Ball {
    pub center: Vec3,
    pub radius: f64,
}

/// What a sheet may end on.
#[derive(Clone, Copy)]
pub enum Sleeve<'a> {
    /// For each axis that has walls across it, where the lower and the upper one lie.
    Planes([Option<[f64; 2]>; 3]),
    Pipe(&'a Pipe),
}

pub struct Sheet {
    /// Its area in one cell, as a vector, up to a factor.
    pub area: Vec3,
    /// One of its members.
    pub ball: usize,
}

/// Enough of them to make up all others. Bodies without a ball take no part.
pub fn sheets(lattice: &Lattice, balls: &[Option<Ball>], overlaps: &[Contact], sleeve: Sleeve) -> Vec<Sheet> {
    let nerve = Nerve::new(lattice, balls, overlaps);
    let mut triangles = nerve.triangles();
    triangles.extend(match sleeve {
        Sleeve::Planes(walls) => planes::triangles(&nerve, walls),
        Sleeve::Pipe(pipe) => pipe::triangles(&nerve, pipe, overlaps),
    });
    let sheet = |Chain { area, ball, .. }| Sheet { area: combine(lattice.duals, area.map(|n| n as f64)), ball };
    cycles::with_area(triangles, &nerve.spanning_forest()).into_iter().map(sheet).collect()
}
