//! The adaptive kernel-independent FMM, with one layer of near images and P for the rest.

mod distribute;
mod downward;
mod frame;
mod leaves;
mod lists;
mod m2l;
mod tree;
mod upward;

use std::ops::Range;
use std::sync::Arc;

use peristokes_kernels::OperatorSet;
use peristokes_kernels::internal::{Operators, PointSources};

use crate::comm::{Address, Comm, Route};
use crate::vector::{Vec3, largest};
use crate::{Cell, Error};
use distribute::{GhostExpansions, HeldSources, Part};
use frame::Frame;
use lists::Lists;
use m2l::M2lTables;
use tree::{Point, Tree};

/// Families whose expansions go through one matrix product, and so share one reading of the matrix.
const BATCH_FAMILIES: usize = 8;

/// An operator set with the tables derived from it, which any number of plans can share.
pub struct Translations<'a> {
    pub operators: &'a Operators,
    net_force_rows: [Vec<f64>; 3],
    m2l: M2lTables,
}

impl<'a> Translations<'a> {
    pub fn new(set: &'a OperatorSet, cell: Cell) -> Result<Arc<Self>, Error> {
        let (operators, found) = (set.operators(), set.key().periodicity());
        if found != cell.periodicity() {
            return Err(Error::WrongOperators { cell: cell.periodicity(), operators: found });
        }
        Ok(Arc::new(Self { operators, net_force_rows: operators.bases.net_force_rows(), m2l: M2lTables::default() }))
    }
}

/// Choices that change an FMM's cost and its rounding-like errors, but not what it computes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// The most points in a leaf. By default it follows from the order.
    pub leaf_capacity: Option<usize>,
    /// Moves the boxes against the points, so that another value gives independent errors.
    pub variant: usize,
    /// Leaves up to this side sum their neighbours' Stokeslets in single precision.
    pub rough_side: f64,
}

/// The sum over fixed sources and targets, planned for any strengths. Each rank gives some of the
/// points, in any order.
pub struct Fmm<'a> {
    translations: Arc<Translations<'a>>,
    comm: Comm<'a>,
    frame: Frame,
    tree: Tree,
    lists: Lists,
    sources: HeldSources<'a>,
    /// The positions of the tree's targets, and the way back to where they were given.
    targets: (Vec<Vec3>, Route<'a>),
    /// The boxes whose outgoing expansions reach this rank's targets.
    expanded: Vec<usize>,
    ghosts: GhostExpansions<'a>,
    /// [`Tuning::rough_side`] in the frame's lengths.
    rough_width: f64,
}

impl<'a> Fmm<'a> {
    pub fn new(
        translations: Arc<Translations<'a>>,
        cell: Cell,
        [sources, targets]: [&[Vec3]; 2],
        tuning: Tuning,
        comm: Comm<'a>,
    ) -> Result<Self, Error> {
        let operators = translations.operators;
        let frame = Frame::new(cell, sources, targets, tuning.variant, comm)?;
        let capacity =
            tuning.leaf_capacity.unwrap_or_else(|| leaf_capacity(operators.key.order(), tuning.rough_side > 0.0));
        let place =
            |(index, &point)| Point { position: frame.place(point), home: Address { rank: comm.rank(), index } };
        let points = [sources, targets].map(|points| points.iter().enumerate().map(place).collect());

        let mut part = Part::new(&frame, operators, points, capacity, comm);
        let sources = HeldSources::new(&mut part, comm);
        let Part { mut tree, lists, numbering } = part;
        let expanded = lists.expanded_boxes(&tree, cell.is_periodic(0));
        let ghosts = GhostExpansions::new(&tree, &numbering, &expanded, comm);
        let points = std::mem::take(&mut tree.targets);
        let targets = (
            points.iter().map(|point| point.position).collect(),
            Route::new(comm, points.iter().map(|point| point.home)),
        );
        let rough_width = tuning.rough_side * frame.zoom;
        let fmm = Self { translations, comm, frame, tree, lists, sources, targets, expanded, ghosts, rough_width };
        fmm.prepare_kernels();
        Ok(fmm)
    }

    /// Writes the velocity at each target for each column of strengths, and returns the size of the largest far
    /// field that went through an expansion. The error is about that size times the key's accuracy.
    ///
    /// The positions in `strengths` are ignored. In `x` and `xy` the forces must add up to zero.
    pub fn evaluate(&self, strengths: &[PointSources], velocities: &mut [&mut [Vec3]]) -> f64 {
        let fetched: Vec<[Vec<f64>; 3]> = strengths.iter().map(|strengths| self.fetch(strengths)).collect();
        let sources: Vec<PointSources> = fetched.iter().map(|strengths| self.held_sources(strengths)).collect();
        let own = sliced(&sources, &self.sources.own);

        let outgoing = self.upward_pass(&own);
        let columns = sources.iter().zip(&outgoing).zip(self.multipole_to_local(&outgoing));
        let incoming: Vec<_> =
            columns.map(|((sources, outgoing), m2l)| self.downward_pass(sources, outgoing, m2l)).collect();
        let sorted = self.evaluate_leaves(&sources, &outgoing, &incoming);

        for ((own, mut sorted), velocities) in own.iter().zip(sorted).zip(velocities) {
            self.add_flux_drift(own, &mut sorted);
            velocities.fill([0.0; 3]);
            self.targets.1.push(sorted.as_flattened(), velocities.as_flattened_mut(), 3);
        }
        let expanded = outgoing.iter().map(|outgoing| self.far_field_size(outgoing));
        self.comm.largest(largest(expanded.chain(incoming.iter().map(|incoming| incoming.largest_from_sources))))
    }

    fn held_sources<'b>(&'b self, [stokeslets, stresslets, rotlets]: &'b [Vec<f64>; 3]) -> PointSources<'b> {
        PointSources {
            positions: &self.sources.positions,
            stokeslets: stokeslets.as_chunks().0,
            stresslets: stresslets.as_chunks().0.as_chunks().0,
            rotlets: rotlets.as_chunks().0,
            fluxes: &[],
            cutoff: self.frame.coincidence,
        }
    }

    /// This rank's cost in an evaluation, in direct pairs.
    pub fn work(&self) -> f64 {
        distribute::work(&self.tree, &self.lists, self.operators()).iter().sum()
    }

    /// The held sources' strengths of each kind that some rank gives, in the frame's units.
    fn fetch(&self, strengths: &PointSources) -> [Vec<f64>; 3] {
        let PointSources { stokeslets, stresslets, rotlets, .. } = strengths;
        let (given, zoom) =
            ([stokeslets, stresslets.as_flattened(), rotlets].map(<[Vec3]>::as_flattened), self.frame.zoom);
        let counts = self.comm.total(given.map(|values| values.len() as f64));
        [(0, 3, 1.0), (1, 6, 1.0), (2, 3, zoom)].map(|(kind, width, factor)| {
            let mut values = if counts[kind] > 0.0 { self.sources.route.pull(given[kind], width) } else { Vec::new() };
            values.iter_mut().for_each(|value| *value = *value * zoom * factor);
            values
        })
    }

    fn operators(&self) -> &'a Operators {
        self.translations.operators
    }
}

/// The sources in `range`, of every column.
fn sliced<'a>(columns: &[PointSources<'a>], range: &Range<usize>) -> Vec<PointSources<'a>> {
    columns.iter().map(|column| column.slice(range.clone())).collect()
}

/// Columns as [`Fmm::evaluate`] writes them.
pub fn as_slices(columns: &mut [Vec<Vec3>]) -> Vec<&mut [Vec3]> {
    columns.iter_mut().map(Vec::as_mut_slice).collect()
}

/// From the parts of each column to the columns of each part.
fn by_part<T>(columns: impl IntoIterator<Item: IntoIterator<Item = T>>) -> Vec<Vec<T>> {
    let mut parts: Vec<Vec<T>> = Vec::new();
    for (index, part) in columns.into_iter().flat_map(|column| column.into_iter().enumerate()) {
        parts.resize_with(parts.len().max(index + 1), Vec::new);
        parts[index].push(part);
    }
    parts
}

/// Splitting a leaf of n points saves about 24 n² pairs and adds M2L for eight boxes, whose cost
/// grows with the cube of the order. The factors are the fastest in the benchmarks, and pairs in single precision cost less.
fn leaf_capacity(order: usize, is_rough: bool) -> usize {
    let factor = if is_rough { 36.0 } else { 20.0 };
    (factor * (order as f64).powf(1.5)) as usize
}
