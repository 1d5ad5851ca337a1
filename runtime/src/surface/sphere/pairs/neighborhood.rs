//! The densities that act on a rank's spheres in one application: their own, their images', and the ghosts'.

use std::borrow::Cow;
use std::ops::Range;

use peristokes_kernels::internal::binary_unit;

use super::batch::{AnyTables, Tables};
use super::ghosts::{Column, Ghosts, Interleaved};
use crate::comm::Meanwhile;
use crate::surface::sphere::harmonics::count;
use crate::vector::{Vec3, largest, largest_component, scale};

pub struct Neighborhood<'a> {
    own: Vec<Column<'a>>,
    /// For each column, a power of two in which it fits any precision.
    pub(super) units: Vec<f64>,
    /// The columns that are coupled together: three, or one.
    pub(super) groups: Vec<Range<usize>>,
    pub(super) harmonics: Harmonics<'a>,
}

/// Each group's, with the tables that couple them.
pub enum Harmonics<'a> {
    Single(&'a Tables<f32>, Vec<Interleaved<'a, f32>>),
    Double(&'a Tables<f64>, Vec<Interleaved<'a, f64>>),
}

impl<'a> Neighborhood<'a> {
    /// Adds the ghosts to this rank's `own` densities. They travel while the work is done `meanwhile`.
    pub(super) fn gather(
        own: Vec<Column<'a>>,
        ghosts: &'a Ghosts,
        tables: &'a AnyTables,
        meanwhile: Meanwhile,
    ) -> Self {
        // The low degrees tell the size well enough.
        let size = |column: &Column| largest(column.iter().map(|density| largest_component(&density[1..count(2)])));
        let sizes = ghosts.comm.largest_of_each(&own.iter().map(size).collect::<Vec<_>>());
        let (units, groups): (Vec<f64>, _) = (sizes.into_iter().map(binary_unit).collect(), in_groups(own.len()));
        let harmonics = match tables {
            AnyTables::Single(tables) => Harmonics::Single(tables, ghosts.fetch(&own, &units, &groups, meanwhile)),
            AnyTables::Double(tables) => Harmonics::Double(tables, ghosts.fetch(&own, &units, &groups, meanwhile)),
        };
        Self { own, units, groups, harmonics }
    }

    /// A source's density in one column of a group. Of a ghost, only so many `harmonics`.
    pub(super) fn density(&self, group: usize, column: usize, source: usize, harmonics: usize) -> Cow<'_, [Vec3]> {
        if let Some(own) = self.own[column].get(source) {
            return Cow::Borrowed(own);
        }
        let unscaled = |kinds: Vec3| scale(self.units[column], kinds);
        Cow::Owned(match &self.harmonics {
            Harmonics::Single(_, all) => all[group].density(column, source).take(harmonics).map(unscaled).collect(),
            Harmonics::Double(_, all) => all[group].density(column, source).take(harmonics).map(unscaled).collect(),
        })
    }
}

fn in_groups(columns: usize) -> Vec<Range<usize>> {
    let threes = (0..columns / 3).map(|group| 3 * group..3 * group + 3);
    threes.chain((columns / 3 * 3..columns).map(|column| column..column + 1)).collect()
}
