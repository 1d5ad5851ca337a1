//! The adaptive kernel-independent FMM, with one layer of near images and P for the rest.

mod copies;
mod distant;
mod distribute;
mod downward;
mod families;
mod fields;
mod frame;
mod leaves;
mod lists;
mod m2l;
mod mean_force;
mod outgoing;
mod pressure;
mod quantity;
mod strained;
mod strengths;
mod sum;
mod translations;
mod tree;
mod upward;

use std::ops::Range;
use std::sync::Arc;

use peristokes_kernels::internal::{Operators, PointSources};

use crate::Error;
use crate::comm::{Address, Comm, Meanwhile, Route};
use crate::vector::{Vec3, ZERO, largest};
use distant::Distant;
use distribute::{GhostExpansions, HeldSources, Part};
use downward::Incoming;
pub use fields::Fields;
use frame::Frame;
use lists::Lists;
use outgoing::Outgoing;
use quantity::Quantity;
use strengths::TreeStrengths;
pub use sum::{Strengths, SumAccuracy, SumFields, SumPlan};
pub use translations::Translations;
use tree::{Point, ROOT, Tree};
use upward::OwnExpansions;

/// Families whose expansions go through one matrix product, and so share one reading of the matrix.
const BATCH_FAMILIES: usize = 8;

/// Choices that change an FMM's cost and its rounding-like errors, but not what it computes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// The most points in a leaf. By default it follows from the order.
    pub leaf_capacity: Option<usize>,
    /// Moves the boxes against the points, so that another value gives independent errors.
    pub variant: usize,
    /// Leaves up to this side sum their neighbours' Stokeslets in single precision. Zero keeps the ghosts' expansions in double too.
    pub rough_side: f64,
    /// Whether the net force is spread so evenly that even small boxes should give up its mean. See [`mean_force`].
    pub has_even_force: bool,
}

/// The sum over fixed sources and targets, planned for any strengths. Each rank gives some of the
/// points, in any order.
pub struct Fmm<'a> {
    translations: Arc<Translations>,
    comm: Comm<'a>,
    frame: Frame,
    tree: Tree,
    lists: Lists,
    sources: HeldSources<'a>,
    /// In the tree's order.
    targets: Vec<Vec3>,
    /// How many this rank gave.
    given_targets: usize,
    /// The way back to where they were given.
    targets_home: Route<'a>,
    /// The boxes whose outgoing expansions reach this rank's targets.
    expanded: Vec<usize>,
    ghosts: GhostExpansions<'a>,
    /// [`Tuning::rough_side`] in the frame's lengths.
    rough_width: f64,
    /// See [`mean_force`].
    level_without_mean: usize,
    /// Only [`Fmm::evaluate`] and [`Fmm::fields`] reach them.
    distant: Option<Box<Distant<'a>>>,
}

/// What the upward pass leaves, for each column.
pub struct Upward {
    /// Of this rank's own sources.
    strengths: Vec<TreeStrengths>,
    outgoing: Vec<Outgoing>,
}

/// The same before the ranks have shared their parts.
pub struct OwnUpward {
    strengths: Vec<TreeStrengths>,
    expansions: Vec<OwnExpansions>,
}

/// For each column, the root's incoming expansion. It is zero in free space.
pub struct FarImages(Vec<Vec<f64>>);

/// All that the targets' values come from, for each column.
struct Expansions<'a> {
    /// Of the sources that this rank holds.
    strengths: Vec<TreeStrengths>,
    outgoing: Vec<Outgoing>,
    incoming: Vec<Incoming<'a>>,
}

impl<'a> Fmm<'a> {
    pub fn new(
        translations: Arc<Translations>,
        [sources, targets]: [&[Vec3]; 2],
        tuning: Tuning,
        comm: Comm<'a>,
    ) -> Result<Self, Error> {
        let is_distant =
            if translations.cell.is_periodic(0) { Vec::new() } else { distant::are_distant([sources, targets], comm) };
        if !comm.any(is_distant.contains(&true)) {
            return Self::in_one_tree(translations, sources, targets, 0..targets.len(), tuning, comm);
        }
        let (indices, near): (Vec<usize>, Vec<usize>) = (0..targets.len()).partition(|&target| is_distant[target]);
        let select = |indices: &[usize]| indices.iter().map(|&index| targets[index]).collect::<Vec<_>>();
        let fmm = Self::new(Arc::clone(&translations), [sources, &select(&indices)], tuning, comm)?;
        let own = Self::in_one_tree(translations, sources, &select(&near), near.into_iter(), tuning, comm)?;
        Ok(Self { given_targets: targets.len(), distant: Some(Box::new(Distant { indices, fmm })), ..own })
    }

    /// The targets' values go to these `indices`.
    fn in_one_tree(
        translations: Arc<Translations>,
        sources: &[Vec3],
        targets: &[Vec3],
        indices: impl Iterator<Item = usize>,
        tuning: Tuning,
        comm: Comm<'a>,
    ) -> Result<Self, Error> {
        let operators = &*translations.operators;
        let capacity =
            tuning.leaf_capacity.unwrap_or_else(|| leaf_capacity(operators.key.order(), tuning.rough_side > 0.0));
        let frame = Frame::new(&translations, [sources, targets], tuning.variant, capacity, comm)?;
        let point = |index, position| Point { position, home: Address { rank: comm.rank(), index } };
        let mut copies = Vec::with_capacity(sources.len());
        for (index, &source) in sources.iter().enumerate() {
            frame.place_source(source).for_each(|copy| copies.push(point(index, copy)));
        }
        let placed = |(index, &target)| point(index, frame.place_target(target));
        let points = [copies, indices.zip(targets).map(placed).collect()];

        let capacity = capacity_in(&translations, &points, capacity, comm);
        let mut part = Part::new(&frame, operators, points, capacity, comm);
        let sources = HeldSources::new(&mut part, comm);
        let Part { mut tree, lists, numbering } = part;
        let expanded = lists.expanded_boxes(&tree, frame.axes > 0);
        let ghosts = GhostExpansions::new(&tree, &numbering, &lists.senders, &expanded, frame.axes > 0, comm);
        let (given_targets, points) = (targets.len(), std::mem::take(&mut tree.targets));
        let targets = points.iter().map(|point| point.position).collect();
        let targets_home = Route::new(comm, points.iter().map(|point| point.home));
        let rough_width = tuning.rough_side * frame.zoom;
        let mut fmm = Self {
            translations,
            comm,
            frame,
            tree,
            lists,
            sources,
            targets,
            given_targets,
            targets_home,
            expanded,
            ghosts,
            rough_width,
            level_without_mean: 0,
            distant: None,
        };
        fmm.level_without_mean = fmm.deepest_full_level(tuning.has_even_force);
        fmm.prepare_kernels();
        Ok(fmm)
    }

    /// Writes the velocity at each target for each column of strengths, and returns [`Fmm::downward_pass`]'s far field.
    pub fn evaluate(&self, strengths: &[Strengths], velocities: &mut [&mut [Vec3]]) -> f64 {
        let upward = self.share(self.upward_pass(strengths), None);
        let far_images = self.periodize(&upward);
        let far_field = self.downward_pass(upward, &far_images, velocities);
        let Some(distant) = &self.distant else { return far_field };
        let mut columns = vec![vec![ZERO; distant.indices.len()]; strengths.len()];
        let of_distant = distant.fmm.evaluate(strengths, &mut as_slices(&mut columns));
        columns.iter().zip(velocities).for_each(|(own, all)| distant.write(own, all));
        far_field.max(of_distant)
    }

    /// The paper's first step: every box's outgoing expansion of this rank's sources, for each column of strengths.
    ///
    /// In `x` and `xy` the forces must add up to zero.
    pub fn upward_pass(&self, strengths: &[Strengths]) -> OwnUpward {
        let strengths: Vec<_> = strengths.iter().map(|column| self.own_strengths(column)).collect();
        let positions = &self.sources.positions[self.sources.own.clone()];
        let sources: Vec<_> = strengths.iter().map(|column| self.point_sources(positions, column)).collect();
        let expansions = self.own_expansions(&sources);
        OwnUpward { strengths, expansions }
    }

    /// Completes the first step with the other ranks' sources, and does any other work `meanwhile`.
    pub fn share(&self, OwnUpward { strengths, expansions }: OwnUpward, meanwhile: Meanwhile) -> Upward {
        Upward { strengths, outgoing: self.share_expansions(expansions, meanwhile) }
    }

    /// The second step: P takes the root's outgoing expansion to the incoming one of all images beyond the nearest.
    pub fn periodize(&self, upward: &Upward) -> FarImages {
        let width = self.width(ROOT);
        let of_column = |outgoing: &Outgoing| {
            let incoming = self.translations.periodize(&outgoing.node(ROOT), outgoing.totals[ROOT].flux / width);
            incoming.into_iter().map(|coefficient| coefficient / width).collect()
        };
        FarImages(upward.outgoing.iter().map(of_column).collect())
    }

    /// The third step: M2L, L2L and the leaves' direct sums, which cover the nearest images too.
    ///
    /// Writes each column's velocities, and returns the size of the largest far field that went through an expansion.
    /// The error is about that size times the key's accuracy.
    pub fn downward_pass(&self, upward: Upward, far_images: &FarImages, velocities: &mut [&mut [Vec3]]) -> f64 {
        let expansions = self.expansions(upward, far_images);
        self.write_velocities(&expansions, velocities);
        self.far_field::<Vec3>(&expansions)
    }

    fn expansions(&self, Upward { strengths, outgoing }: Upward, far_images: &FarImages) -> Expansions<'_> {
        let from_m2l = self.multipole_to_local(&outgoing);
        let strengths: Vec<_> = strengths.into_iter().map(|own| self.held_strengths(own)).collect();
        let mut incoming = Vec::new();
        for (column, mut from_m2l) in from_m2l.into_iter().enumerate() {
            let sources = self.point_sources(&self.sources.positions, &strengths[column]);
            self.balance_near_boxes(outgoing[column].mean_force, &mut from_m2l);
            incoming.push(self.incoming_expansions(&sources, from_m2l, &far_images.0[column]));
        }
        Expansions { strengths, outgoing, incoming }
    }

    fn held_sources<'b>(&'b self, expansions: &'b Expansions, column: usize) -> PointSources<'b> {
        self.point_sources(&self.sources.positions, &expansions.strengths[column])
    }

    fn own_sources<'b>(&'b self, expansions: &'b Expansions, column: usize) -> PointSources<'b> {
        self.held_sources(expansions, column).slice(self.sources.own.clone())
    }

    fn write_velocities(&self, expansions: &Expansions, velocities: &mut [&mut [Vec3]]) {
        for (column, mut in_tree_order) in self.evaluate_leaves(expansions).into_iter().enumerate() {
            self.add_flux_drift(&self.own_sources(expansions, column), &mut in_tree_order);
            self.send_home(&in_tree_order, velocities[column]);
        }
    }

    /// Puts the targets' values where those were given.
    fn send_home<Q: Quantity>(&self, in_tree_order: &[Q], values: &mut [Q]) {
        values.fill(Q::zeroed());
        let width = size_of::<Q>() / size_of::<f64>();
        self.targets_home.push(bytemuck::cast_slice(in_tree_order), bytemuck::cast_slice_mut(values), width);
    }

    /// The size of the largest far field that went through an expansion, in the frame's lengths.
    fn far_field<Q: Quantity>(&self, Expansions { outgoing, incoming, .. }: &Expansions) -> f64 {
        let of_box = |(node, velocity): (usize, f64)| velocity * Q::per_width(self.width(node));
        let from_expansions = outgoing.iter().flat_map(|outgoing| self.far_velocities(outgoing));
        let from_sources = incoming.iter().flat_map(|incoming| incoming.from_sources.iter().copied());
        let own = largest(from_expansions.chain(from_sources).map(of_box));
        self.comm.largest(own) * self.translations.error_over_nominal()
    }

    /// This rank's cost in an evaluation, in direct pairs.
    pub fn work(&self) -> f64 {
        distribute::Work::new(&self.tree, &self.lists, self.operators()).total()
    }

    fn operators(&self) -> &Operators {
        &self.translations.operators
    }
}

/// The sources in `range`, of every column.
fn sliced<'a>(columns: &[PointSources<'a>], range: &Range<usize>) -> Vec<PointSources<'a>> {
    columns.iter().map(|column| column.slice(range.clone())).collect()
}

/// Columns as [`Fmm::evaluate`] writes them.
pub fn as_slices<T>(columns: &mut [Vec<T>]) -> Vec<&mut [T]> {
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

/// The children of a triply periodic root take one M2L product for all their images, so it pays to split it far sooner. Not so
/// between the stages of a deformation, where their tables are made anew for each few sums.
fn capacity_in(translations: &Translations, points: &[Vec<Point>; 2], usual: usize, comm: Comm) -> usize {
    let counts = comm.total(points.each_ref().map(|points| points.len() as f64));
    let is_cheap_to_split = translations.cell.is_periodic(2) && !translations.is_strained();
    if is_cheap_to_split && largest(counts) <= usual as f64 { usual / 3 } else { usual }
}
