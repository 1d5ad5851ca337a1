//! A cell that a linear flow carries along.

use peristokes_kernels::Periodicity;

use super::Cell;
use crate::Error;
use crate::geometry::matrix::{check_gradient, exponential, scaled, strain_rate};
use crate::vector::*;

/// The most strain from one stage to the next, measured as in simple shear. Boxes then deform from their set's shape by half
/// as much, and their corners stay about within its proxies. With 0.25, errors at order 10 grew up to eightfold.
const STRAIN_PER_STAGE: f64 = 0.1;

/// A cell that neither repeats nor grows too long is followed for so many stages, each of which takes an operator set.
const MOST_STAGES: usize = 1000;

/// What counts as rounding, relative to the gradient.
const ROUNDING: f64 = 1e-12;

/// A triply periodic cell whose edges move with the flow G x.
///
/// Its way is cut into *stages*. The operator set of a stage's cell serves all cells that are closest to it in time, so
/// a few sets cover a whole cycle of simple shear.
///
/// ```
/// use peristokes_runtime::{Cell, Deformation, Periodicity};
///
/// let shear = [[0.0, 1.0, 0.0], [0.0; 3], [0.0; 3]];
/// let deformation = Deformation::new(Cell::new(Periodicity::Xyz, 1.0)?, shear)?;
/// let keys = deformation.stages(f64::INFINITY).iter().map(|cell| cell.key(7, 45)).collect::<Result<Vec<_>, _>>()?;
/// let cell = deformation.cell_at(1234.567)?;
/// assert!(keys.iter().any(|&key| cell.suits(key)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Deformation {
    gradient: [Vec3; 3],
    /// The time from one stage to the next.
    interval: f64,
    /// By their shortest edges. The first is the start.
    stages: Vec<Cell>,
    /// Whether the first follows the last.
    repeats: bool,
}

impl Deformation {
    /// From `cell` at time zero. `gradient` has ∂uᵢ/∂xⱼ in row i, and no trace.
    pub fn new(cell: Cell, gradient: [[f64; 3]; 3]) -> Result<Self, Error> {
        let is_triply_periodic = cell.periodicity == Periodicity::Xyz;
        Error::require(is_triply_periodic, "only a triply periodic cell can deform", "set the periodicity to xyz")?;
        check_gradient(gradient)?;
        let (start, longest) = (cell.reduced(), (STRAIN_PER_STAGE / strain_rate(gradient)).min(f64::MAX));
        let cycle = cycle_of(start, gradient).and_then(|time| {
            // With an even number, the second half of a box's cycle mirrors the first and shares its sets.
            let count = 2.0 * (time / longest / 2.0 * (1.0 - ROUNDING)).ceil();
            (count <= MOST_STAGES as f64).then_some((time / count, count as usize))
        });
        let (interval, count) = cycle.unwrap_or((longest, if longest < f64::MAX { MOST_STAGES } else { 1 }));
        let next = |&cell: &Cell| carried(cell, gradient, interval).ok().map(Cell::reduced);
        let as_stage = |cell: Cell| Cell { stage: Some(cell.given.edges), ..cell };
        let stages: Vec<Cell> = std::iter::successors(Some(start), next).take(count).map(as_stage).collect();
        let repeats = longest == f64::MAX || cycle.is_some() && stages.len() == count;
        Ok(Self { gradient, interval, stages, repeats })
    }

    /// The last time at which there is a cell. It is infinite if the lattice repeats, as a box in simple shear does.
    ///
    /// Other cells end before they pass [`Cell::LARGEST_ASPECT_RATIO`], or at a strain of 100.
    pub fn end(&self) -> f64 {
        if self.repeats { f64::INFINITY } else { (self.stages.len() - 1) as f64 * self.interval }
    }

    /// The cells whose operator sets serve all times up to `until`. Some may share a key.
    pub fn stages(&self, until: f64) -> &[Cell] {
        &self.stages[..=((until / self.interval).round() as usize).min(self.stages.len() - 1)]
    }

    /// The cell at `time`, by edges that are close to its shortest. Its keys are those of the nearest stage.
    pub fn cell_at(&self, time: f64) -> Result<Cell, Error> {
        Error::check_range("the time", time, time >= 0.0 && time.is_finite(), "zero or more, and finite")?;
        Error::require(
            time <= self.end(),
            "the flow has deformed the cell to its limit: an aspect ratio of 128, or a strain of 100 without repeating",
            "end the run sooner, or shear a box along one of its edges",
        )?;
        let number = (time / self.interval).round();
        let stage = self.stages[number as usize % self.stages.len()];
        let cell = carried(stage, self.gradient, (-number).mul_add(self.interval, time))?;
        Ok(Cell { stage: stage.stage, ..cell })
    }
}

/// The time after which simple shear has moved every edge by whole periods, if it soon does.
fn cycle_of(cell: Cell, gradient: [Vec3; 3]) -> Option<f64> {
    let rates = cell.given.edges.map(|edge| cell.coordinates(components(gradient, edge)));
    let fastest = largest_component(&rates);
    let shares = rates.map(|rate| rate.map(|x| x / fastest));
    let is_simple_shear = largest_component(&shares.map(|share| combine(shares, share))) <= ROUNDING;
    let is_whole = |periods: &f64| {
        shares.as_flattened().iter().all(|share| (periods * share - (periods * share).round()).abs() <= ROUNDING)
    };
    (1..=100).map(f64::from).find(is_whole).filter(|_| is_simple_shear).map(|periods| periods / fastest)
}

/// The cell with its edges moved for this `time`.
fn carried(cell: Cell, gradient: [Vec3; 3], time: f64) -> Result<Cell, Error> {
    let map = exponential(scaled(time, gradient));
    Cell::with_vectors(cell.periodicity, &cell.given.edges.map(|edge| components(map, edge)))
}
