//! The cell in which a packing is solved as periodic.

use peristokes_kernels::internal::vector::{Vec3, bounds, sub};
use peristokes_runtime::{Cell, Periodicity};

use super::options::ReadOptions;
use super::spheres::Spheres;
use super::stated_cell::StatedCell;
use super::unit_cell::misfit;
use crate::error::{Error, Result};
use crate::notice::Notice;

const GIVE_A_CELL: &str = "pass the cell as --length or --vectors, or --bed if the packing is not periodic";

impl Spheres {
    /// The file's cell, or else that of the options.
    pub(super) fn known_cell(&self, options: &ReadOptions, notices: &mut Vec<Notice>) -> Result<Option<Cell>> {
        self.cell.or_given(Periodicity::Xyz, options.given_cell()?, options.cell_option(), notices)
    }

    /// The same as edges, which for a bed need not be fit for a cell.
    pub(super) fn edges(&self, options: &ReadOptions) -> Result<Option<[Vec3; 3]>> {
        Ok(match (&self.cell, options.given_cell()?) {
            (StatedCell::Edges(edges, _), _) => Some(*edges),
            (_, given) => given.and_then(|cell| cell.vectors().try_into().ok()),
        })
    }

    /// The unit cube, if nothing speaks against it.
    pub(super) fn assumed_cell(&self, notices: &mut Vec<Notice>) -> Result<Cell> {
        self.cell.refuse_if_unclear(GIVE_A_CELL)?;
        self.check_suits_unit_cell()?;
        notices.push(Notice::new(format!("{} gives no cell; taking its length as 1", self.file().display())));
        Cell::new(Periodicity::Xyz, 1.0).map_err(Error::refused)
    }

    /// The smallest box that holds all spheres whole.
    pub(super) fn enclosing_cell(&self) -> Result<Cell> {
        let corners: Vec<Vec3> =
            self.spheres.iter().flat_map(|it| [-it.radius, it.radius].map(|arm| it.center.map(|x| x + arm))).collect();
        let [low, high] = bounds(corners.iter());
        Cell::with_lengths(Periodicity::Xyz, &sub(high, low))
            .map_err(|error| Error::refused(error).at(self.file().display()))
    }

    fn check_suits_unit_cell(&self) -> Result<()> {
        let centers: Vec<Vec3> = self.spheres.iter().map(|sphere| sphere.center).collect();
        let Some(misfit) = misfit(&centers, self.largest_radius(), 3) else { return Ok(()) };
        let message =
            format!("{} gives no cell, and its spheres do not suit one of length 1: {misfit}", self.file().display());
        Err(Error::invalid(message).help(GIVE_A_CELL))
    }
}
