//! The set-up of a sum: its tree, its lists, and what travels between the ranks.

use std::borrow::Cow;
use std::sync::Arc;

use peristokes_kernels::internal::{Kernel, Operators};

use super::distant::by_distance;
use super::distribute::{GhostExpansions, HeldSources, Work, own_part};
use super::frame::Frame;
use super::lists::Lists;
use super::m2l::M2l;
use super::translations::Translations;
use super::tree::{Node, Point, Tree, boxes_of};
use crate::Error;
use crate::comm::{Address, Comm, Route};
use crate::vector::{Vec3, largest};

/// Families whose expansions go through one matrix product, and so share one reading of the matrix.
pub const BATCH_FAMILIES: usize = 8;

/// Products in single precision leave some 1e-7 of a far field, which does not show beside the error of such a set.
const ROUGH_M2L_ACCURACY: f64 = 1e-5;

/// Choices that change an FMM's cost and its rounding-like errors, but not what it computes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// The most points in a leaf. By default it follows from the order.
    pub leaf_capacity: Option<usize>,
    /// Moves the boxes against the points, so that another value gives independent errors.
    pub variant: usize,
    /// Leaves up to this side sum their neighbours in single precision. Zero keeps M2L and the ghosts' expansions in double too.
    pub rough_side: f64,
    /// The most that those sums may change the values, over the largest. Without it, their rounding is not checked.
    pub rounding_limit: Option<f64>,
    /// Whether the net strength is spread so evenly that even small boxes should give up its mean. See [`mean_source`](super::mean_source).
    pub has_even_force: bool,
}

/// The sum over fixed sources and targets, planned for any strengths. Each rank gives some of the
/// points, in any order.
pub struct Fmm<'a, K: Kernel> {
    pub(super) translations: Arc<Translations<K>>,
    pub(super) comm: Comm<'a>,
    pub(super) frame: Frame,
    pub(super) tree: Tree,
    pub(super) lists: Lists,
    pub(super) sources: HeldSources<'a>,
    /// In the tree's order.
    pub(super) targets: Vec<Vec3>,
    /// How many this rank gave, with the distant ones.
    pub(super) given_targets: usize,
    /// The way back to where they were given.
    pub(super) targets_home: Route<'a>,
    /// The boxes whose outgoing expansions reach this rank's targets.
    pub(super) expanded: Vec<usize>,
    pub(super) ghosts: GhostExpansions<'a>,
    /// [`Tuning::rough_side`] in the frame's lengths.
    pub(super) rough_width: f64,
    pub(super) rounding_limit: Option<f64>,
    /// See [`mean_source`](super::mean_source).
    pub(super) level_without_mean: usize,
    /// The plans for the [distant](super::distant) targets, which the single steps of an evaluation do not reach.
    pub(super) distant: Vec<Self>,
}

impl<'a, K: Kernel> Fmm<'a, K> {
    pub fn new(
        translations: Arc<Translations<K>>,
        [sources, targets]: [&[Vec3]; 2],
        tuning: Tuning,
        comm: Comm<'a>,
    ) -> Result<Self, Error> {
        let groups = by_distance(translations.cell, [sources, targets], comm);
        let plan = |group: &Vec<usize>| Self::in_one_tree(&translations, [sources, targets], group, tuning, comm);
        Ok(Self { distant: groups[1..].iter().map(plan).collect::<Result<_, _>>()?, ..plan(&groups[0])? })
    }

    /// For one `group` of the targets.
    fn in_one_tree(
        translations: &Arc<Translations<K>>,
        [sources, all_targets]: [&[Vec3]; 2],
        group: &[usize],
        tuning: Tuning,
        comm: Comm<'a>,
    ) -> Result<Self, Error> {
        let operators = &*translations.operators;
        let targets: &[Vec3] = &match group.len() == all_targets.len() {
            true => Cow::Borrowed(all_targets),
            false => group.iter().map(|&index| all_targets[index]).collect(),
        };
        let capacity = tuning.leaf_capacity.unwrap_or_else(|| {
            leaf_capacity(operators.key.order(), tuning.rough_side > 0.0 && tuning.rounding_limit.is_none())
        });
        let frame =
            Frame::new(&translations.cell, &translations.tiling, [sources, targets], tuning.variant, capacity, comm)?;
        let point = |index, position| Point { position, home: Address { rank: comm.rank(), index } };
        let mut copies = Vec::with_capacity(sources.len());
        for (index, &source) in sources.iter().enumerate() {
            frame.place_source(source).for_each(|copy| copies.push(point(index, copy)));
        }
        let placed = |(&index, &target)| point(index, frame.place_target(target));
        let points = [copies, group.iter().zip(targets).map(placed).collect()];

        let capacity = capacity_in(translations, &points, capacity, comm);
        let (mut tree, mut lists, numbering) = own_part(&frame, operators, Tree::seed(&frame, points), capacity, comm);
        let sources = HeldSources::new(&frame, std::mem::take(&mut tree.sources), &mut lists, &numbering, comm);
        let expanded = lists.expanded_boxes(&tree, frame.axes > 0);
        let points = std::mem::take(&mut tree.targets);
        let fmm = Self {
            translations: Arc::clone(translations),
            targets: points.iter().map(|point| point.position).collect(),
            given_targets: all_targets.len(),
            targets_home: Route::new(comm, points.iter().map(|point| point.home)),
            ghosts: GhostExpansions::new(&tree, &numbering, &expanded, frame.axes > 0, comm),
            rough_width: tuning.rough_side * frame.zoom,
            rounding_limit: tuning.rounding_limit,
            level_without_mean: deepest_full_level(&frame, &tree, tuning.has_even_force, comm),
            distant: Vec::new(),
            comm,
            frame,
            tree,
            lists,
            sources,
            expanded,
        };
        fmm.m2l().prepare();
        Ok(fmm)
    }

    /// This rank's cost in an evaluation, in direct pairs.
    pub fn work(&self) -> f64 {
        Work::new(&self.tree, &self.lists, self.operators()).total()
    }

    pub(super) fn operators(&self) -> &Operators<K> {
        &self.translations.operators
    }

    pub(super) fn m2l(&self) -> M2l<'_, K> {
        let has_rough_leaves = self.width(self.tree.nodes.len() - 1) <= self.rough_width;
        let is_rough = has_rough_leaves && self.operators().key.order_accuracy() >= ROUGH_M2L_ACCURACY;
        M2l { tables: &self.translations.m2l, tree: &self.tree, lists: &self.lists, unit: self.frame.unit, is_rough }
    }

    /// A box's side in the frame's lengths.
    pub(super) fn width(&self, node: usize) -> f64 {
        self.tree.nodes[node].side * self.frame.unit
    }

    /// In free space nothing is far from a box on the first two levels.
    pub(super) fn first_expanded_level(&self) -> usize {
        if self.frame.axes == 0 { 2 } else { 0 }
    }

    pub(super) fn is_expanded(&self, node: usize) -> bool {
        self.tree.nodes[node].side <= self.frame.side_on(self.first_expanded_level())
    }
}

/// The level whose boxes give up the mean source; zero if it stays. An empty box has no expansion to take it from, so this is
/// the deepest level that has none. Only an even source is worth following below the shortest period.
fn deepest_full_level(frame: &Frame, tree: &Tree, is_even: bool, comm: Comm) -> usize {
    let levels = match frame.axes {
        3 if is_even => usize::MAX,
        3 => frame.root_side.log2() as usize,
        _ => 0,
    };
    let is_full = |&level: &usize| {
        let nodes = &tree.nodes[tree.levels.get(level).map(boxes_of).unwrap_or_default()];
        let [filled] = comm.total([nodes.iter().map(Node::own_share).sum()]);
        let boxes: f64 = frame.periods.iter().map(|period| (period / frame.side_on(level)).max(1.0)).product();
        filled > boxes - 0.5
    };
    (1..=levels).take_while(is_full).count()
}

/// Splitting a leaf of n points saves about 24 n² pairs and adds M2L for eight boxes, whose cost
/// grows with the cube of the order. The factors are the fastest in the benchmarks, and [unbounded](Tuning::rounding_limit) rounding makes pairs cheaper.
fn leaf_capacity(order: usize, is_rough: bool) -> usize {
    let factor = if is_rough { 36.0 } else { 20.0 };
    (factor * (order as f64).powf(1.5)) as usize
}

/// The children of a triply periodic root take one M2L product for all their images, so it pays to split it far sooner. Not so
/// between the stages of a deformation, where their tables are made anew for each few sums.
fn capacity_in<K: Kernel>(translations: &Translations<K>, points: &[Vec<Point>; 2], usual: usize, comm: Comm) -> usize {
    let counts = comm.total(points.each_ref().map(|points| points.len() as f64));
    let is_cheap_to_split = translations.cell.is_periodic(2) && translations.strained.is_none();
    if is_cheap_to_split && largest(counts) <= usual as f64 { usual / 3 } else { usual }
}
