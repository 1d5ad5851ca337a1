//! The adaptive kernel-independent FMM, with one layer of near images and P for the rest.

mod downward;
mod frame;
mod leaves;
mod lists;
mod m2l;
mod tree;
mod upward;

use std::sync::Arc;

use peristokes_kernels::OperatorSet;
use peristokes_kernels::internal::{Operators, PointSources};
use rayon::prelude::*;

use crate::vector::{Vec3, scale};
use crate::{Cell, Error};
use frame::Frame;
use lists::Lists;
use m2l::M2lTables;
use tree::Tree;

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
}

/// The sum over fixed sources and targets, planned for any strengths.
pub struct Fmm<'a> {
    translations: Arc<Translations<'a>>,
    frame: Frame,
    tree: Tree,
    lists: Lists,
}

impl<'a> Fmm<'a> {
    pub fn new(
        translations: Arc<Translations<'a>>,
        cell: Cell,
        sources: &[Vec3],
        targets: &[Vec3],
        tuning: Tuning,
    ) -> Result<Self, Error> {
        let operators = translations.operators;
        let frame = Frame::new(cell, sources, targets, tuning.variant)?;
        let capacity = tuning.leaf_capacity.unwrap_or_else(|| leaf_capacity(operators.key.order()));
        let tree = Tree::new(&frame, sources, targets, capacity);
        let lists = Lists::new(&frame, &tree, operators.bases.inner.surface.points().len().min(capacity));
        if lists.neighbors.iter().any(|neighbors| !neighbors.is_empty()) {
            translations.m2l.kernel(operators);
        }
        Ok(Self { translations, frame, tree, lists })
    }

    /// Writes the velocity at each target, and returns the size of the largest far field that went
    /// through an expansion. The error is about that size times the key's accuracy.
    ///
    /// The positions in `strengths` are ignored. In `x` and `xy` the forces must add up to zero.
    pub fn evaluate(&self, strengths: &PointSources, velocities: &mut [Vec3]) -> f64 {
        let sorted = SortedStrengths::new(self, strengths);
        let sources = PointSources {
            positions: &self.tree.sources.positions,
            stokeslets: &sorted.stokeslets,
            stresslets: &sorted.stresslets,
            rotlets: &sorted.rotlets,
            fluxes: &[],
            cutoff: self.frame.coincidence,
        };
        let outgoing = self.upward_pass(&sources);
        let incoming = self.downward_pass(&sources, &outgoing);
        let sorted = self.evaluate_leaves(&sources, &outgoing, &incoming);
        for (&index, velocity) in self.tree.targets.original.iter().zip(sorted) {
            velocities[index] = velocity;
        }
        self.far_field_size(&outgoing).max(incoming.largest_from_sources)
    }

    fn operators(&self) -> &'a Operators {
        self.translations.operators
    }
}

/// Splitting a leaf of n points saves about 24 n² pairs and adds M2L for eight boxes, whose cost
/// grows with the cube of the order. The factor is the fastest in the benchmarks.
fn leaf_capacity(order: usize) -> usize {
    (20.0 * (order as f64).powf(1.5)) as usize
}

/// Strengths in the tree's order and the frame's units.
struct SortedStrengths {
    stokeslets: Vec<Vec3>,
    stresslets: Vec<[Vec3; 2]>,
    rotlets: Vec<Vec3>,
}

impl SortedStrengths {
    fn new(fmm: &Fmm, strengths: &PointSources) -> Self {
        fn sort<T: Copy + Send + Sync>(order: &[usize], values: &[T], convert: impl Fn(T) -> T + Sync) -> Vec<T> {
            order[..values.len()].par_iter().with_min_len(4096).map(|&index| convert(values[index])).collect()
        }
        let (order, zoom) = (&fmm.tree.sources.original, fmm.frame.zoom);
        Self {
            stokeslets: sort(order, strengths.stokeslets, |force| scale(zoom, force)),
            stresslets: sort(order, strengths.stresslets, |pair| pair.map(|factor| scale(zoom, factor))),
            rotlets: sort(order, strengths.rotlets, |torque| scale(zoom, scale(zoom, torque))),
        }
    }
}
