//! The cell as a packing's file states it.

use peristokes_kernels::internal::vector::{Vec3, basis, largest_component, largest_difference, scale};
use peristokes_runtime::{Cell, Periodicity};

use crate::error::{Error, Result};
use crate::notice::Notice;
use crate::place::Place;

/// Edges that differ by less than this share of their length are equal but for their printing.
const PRINTING: f64 = 1e-6;

#[derive(Clone)]
pub enum StatedCell {
    Missing,
    /// This line seems to give one, in a form that is not known.
    Unclear(Place),
    /// This line shears it, and does not say how.
    Sheared(Place),
    Edges([Vec3; 3], Place),
}

impl StatedCell {
    pub fn of_sides(sides: Vec3, place: Place) -> Self {
        Self::Edges(along_axes(sides), place)
    }

    pub fn edges(&self) -> Option<[Vec3; 3]> {
        if let Self::Edges(edges, _) = self { Some(*edges) } else { None }
    }

    /// The cell of the edges that are periodic. The others may be anything.
    pub fn cell(&self, periodicity: Periodicity) -> Result<Option<Cell>> {
        let Self::Edges(edges, place) = self else { return Ok(None) };
        let (edges, side) = (&edges[..periodicity.axes()], edges[0][0]);
        let cell = match side > 0.0 && are_alike(edges, &along_axes([side; 3])) {
            true => Cell::new(periodicity, side),
            false => Cell::with_vectors(periodicity, edges),
        };
        cell.map(Some).map_err(|error| Error::refused(error).at(place))
    }

    /// The same, or else the cell that is `given` by the `option`.
    pub fn or_given(
        &self,
        periodicity: Periodicity,
        given: Option<Cell>,
        option: &str,
        notices: &mut Vec<Notice>,
    ) -> Result<Option<Cell>> {
        if given.is_some_and(|given| sides_of(given.vectors()).is_some()) {
            self.refuse_if_sheared()?;
        }
        if let (Self::Edges(_, place), Some(given)) = (self, given)
            && let Some(own) = self.other_than(given)
        {
            let value = given.common_length().map_or_else(|| in_words(given.vectors()), |length| length.to_string());
            let file = place.file.display();
            notices.push(Notice::warning(format!("{file} gives its cell as {own}, so {option} {value} is not used")));
        }
        Ok(self.cell(periodicity)?.or(given))
    }

    /// The periodic edges in words, if they are stated and are not those of `cell`.
    pub fn other_than(&self, cell: Cell) -> Option<String> {
        let Self::Edges(edges, _) = self else { return None };
        let edges = &edges[..cell.vectors().len()];
        (!are_alike(edges, cell.vectors())).then(|| in_words(edges))
    }

    /// A cell may be assumed only for a file that seems to state none.
    pub fn refuse_if_unclear(&self, cure: &str) -> Result<()> {
        match self {
            Self::Unclear(place) => {
                Err(Error::malformed("this line seems to give the cell, but not in a known form").at(place).help(cure))
            }
            _ => self.refuse_if_sheared(),
        }
    }

    /// Such a file has no upright cell, whatever its sides are.
    fn refuse_if_sheared(&self) -> Result<()> {
        let Self::Sheared(place) = self else { return Ok(()) };
        Err(Error::malformed("this line shears the cell, but not in a known form")
            .at(place)
            .help("give the cell's three edges with --vectors, or as `vectors` in [cell]"))
    }
}

pub fn along_axes(sides: Vec3) -> [Vec3; 3] {
    [0, 1, 2].map(|axis| scale(sides[axis], basis(axis)))
}

/// The lengths of edges that lie along the axes.
pub fn sides_of(edges: &[Vec3]) -> Option<Vec3> {
    let sides = [0, 1, 2].map(|axis| edges.get(axis).map_or(0.0, |edge| edge[axis]));
    are_alike(edges, &along_axes(sides)).then_some(sides)
}

pub fn in_words(edges: &[Vec3]) -> String {
    match sides_of(edges) {
        Some(sides) => sides[..edges.len()].iter().map(f64::to_string).collect::<Vec<_>>().join(" × "),
        None => format!("{edges:?}"),
    }
}

/// As far as both lists go.
fn are_alike(edges: &[Vec3], others: &[Vec3]) -> bool {
    largest_difference(edges, others) <= PRINTING * largest_component(edges)
}
