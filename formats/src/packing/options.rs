//! What a user may say about a file, beyond what it holds.

use peristokes_runtime::{Cell, Periodicity};

use super::hints::Hints;
use crate::error::{Error, Result};

/// What a user may say about a file, beyond what it holds.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The side of a packing's cell, if its file does not give it. The default is 1.
    pub length: Option<f64>,
    /// Any `xyz` cell, in place of `length`.
    pub cell: Option<Cell>,
    /// What a warning calls `cell` or `length`.
    #[doc(hidden)]
    pub cell_option: Option<&'static str>,
    /// A name for each column, such as `id`, `x`, `y`, `z`, and `r` or `d`. Unknown names are skipped.
    pub columns: Option<Vec<String>>,
    /// Of every sphere, if the file gives no sizes.
    pub radius: Option<f64>,
    /// Counted from 1. The default is the last whole frame.
    pub frame: Option<usize>,
    /// Whether the packing is a bed that is not periodic. The default is what its file says. Where the spheres look
    /// poured or walled, or are too few for a bed, it must be given.
    pub bed: Option<bool>,
    /// Where `bed` must be given, warn and take the packing as periodic. For a check, which solves nothing.
    #[doc(hidden)]
    pub only_warns_of_beds: bool,
    /// A factor for every radius of a packing, above 0 and at most 1.
    pub shrink: Option<f64>,
    /// Go on although spheres overlap grossly throughout a packing.
    pub allow_overlaps: bool,
}

impl ReadOptions {
    pub(crate) fn hints(&self) -> Hints<'_> {
        Hints { columns: self.columns.as_deref(), radius: self.radius, frame: self.frame }
    }

    pub(crate) fn given_cell(&self) -> Result<Option<Cell>> {
        match (self.cell, self.length) {
            (Some(cell), None) if cell.periodicity() == Periodicity::Xyz => Ok(Some(cell)),
            (None, length) => {
                length.map(|length| Cell::new(Periodicity::Xyz, length).map_err(Error::refused)).transpose()
            }
            _ => Err(Error::invalid("a packing takes one cell, which is periodic in xyz")
                .help("give such a `cell`, or a `length`")),
        }
    }

    /// A case file has keys for all of them but `allow_overlaps`.
    pub(crate) fn refuse_for_case_file(&self) -> Result<()> {
        let given = [
            (self.length.is_some() || self.cell.is_some(), self.cell_option(), "give the size in [cell]"),
            (self.columns.is_some(), "--columns", "set `columns` in [[packing]]"),
            (self.radius.is_some(), "--radius", "set `radius` in [[packing]]"),
            (self.frame.is_some(), "--frame", "set `frame` in [[packing]]"),
            (self.shrink.is_some(), "--shrink", "set `shrink` in [[packing]]"),
            (self.bed == Some(true), "--bed", "name the packing's own file"),
        ];
        match given.into_iter().find(|(is_given, ..)| *is_given) {
            Some((_, option, cure)) => Err(Error::invalid(format!("{option} is for packings, not cases")).help(cure)),
            None => Ok(()),
        }
    }

    pub(crate) fn cell_option(&self) -> &'static str {
        self.cell_option.unwrap_or("--length")
    }
}
