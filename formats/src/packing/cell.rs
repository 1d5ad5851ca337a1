//! The cell in which a packing is solved as periodic.

use peristokes_kernels::internal::vector::{Vec3, bounds, largest, sub};
use peristokes_runtime::{Cell, Periodicity};

use super::options::ReadOptions;
use super::spheres::Spheres;
use super::stated_cell::{StatedCell, in_words, sides_of};
use crate::error::{Error, Result};
use crate::notice::Notice;

const GIVE_A_CELL: &str = "pass the cell as --length or --vectors, or --bed if the packing is not periodic";

impl Spheres {
    /// The file's cell, or else that of the options.
    pub(super) fn known_cell(&self, options: &ReadOptions, notices: &mut Vec<Notice>) -> Result<Option<Cell>> {
        let given = options.given_cell()?;
        if given.is_some_and(|given| sides_of(given.vectors()).is_some()) {
            self.cell.refuse_if_sheared()?;
        }
        if let Some((given, own)) = given.and_then(|given| Some((given, self.cell.other_than(given)?))) {
            let value = given.common_length().map_or_else(|| in_words(given.vectors()), |length| length.to_string());
            let (file, option) = (self.file().display(), options.cell_option());
            notices.push(Notice::warning(format!("{file} gives its cell as {own}, so {option} {value} is not used")));
        }
        Ok(self.cell.cell(Periodicity::Xyz)?.or(given))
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
        let [low, high] = bounds(self.spheres.iter().map(|sphere| &sphere.center));
        let span = largest(sub(high, low));
        let furthest = largest([low, high].concat());
        let radius = self.largest_radius();
        // Periodic copies reach a radius beyond each face. Eight random centres rarely keep to half a cell.
        let is_larger = span > 1.1 + 2.0 * radius || furthest > 2.0 || radius > 0.55;
        let is_smaller =
            self.spheres.len() >= 8 && span + 2.0 * radius < 0.6 || furthest.max(radius) < 0.02 && furthest > 0.0;
        if !is_larger && !is_smaller {
            return Ok(());
        }
        let message = format!(
            "{} gives no cell, and its spheres do not suit one of length 1: the centres span {span:.4e} and the \
             largest radius is {radius:.4e}",
            self.file().display()
        );
        Err(Error::invalid(message).help(GIVE_A_CELL))
    }
}
