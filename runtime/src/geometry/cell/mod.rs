//! The periodic cell, its lattice, and the boxes that tile it.

mod deformation;
mod lattice;
mod tiling;

use peristokes_kernels::{Key, KeyError, Periodicity};

use crate::Error;
use crate::vector::*;
pub use deformation::Deformation;
pub use lattice::Lattice;
pub use tiling::Tiling;

/// Edges that span less than this share of the box with their lengths are flat but for rounding.
const FLAT: f64 = 1e-12;

/// A cell that repeats along its edges: a cube, a box, or a tilted one.
///
/// ```
/// use peristokes_runtime::{Cell, Periodicity};
///
/// let cell = Cell::with_vectors(Periodicity::Xy, &[[2.0, 0.0, 0.0], [1.0, 3.0, 0.0]])?;
/// assert_eq!(cell.coordinates([2.0, 3.0, 7.0]), [0.5, 1.0, 7.0]);
/// assert_eq!(cell.common_length(), None);
/// # Ok::<(), peristokes_runtime::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    periodicity: Periodicity,
    length: f64,
    given: Lattice,
    /// By its shortest edges.
    reduced: Lattice,
    /// In a [`Deformation`], what the given edges were at the stage whose operator set serves the cell. At any scale.
    stage: Option<[Vec3; 3]>,
}

impl Cell {
    /// The most by which the lattice's shortest edges may differ in length.
    pub const LARGEST_ASPECT_RATIO: f64 = 128.0;

    /// A cell with period `length`. In free space the length has no effect on the flow.
    pub fn new(periodicity: Periodicity, length: f64) -> Result<Self, Error> {
        Ok(Self::cube(periodicity, Error::check_positive("the cell's length", length)?))
    }

    /// A box, with one length for each periodic axis.
    pub fn with_lengths(periodicity: Periodicity, lengths: &[f64]) -> Result<Self, Error> {
        Error::check_count("lengths", lengths.len(), periodicity.axes())?;
        let edge = |(axis, &length)| Ok(scale(Error::check_positive("the cell's length", length)?, basis(axis)));
        Self::with_vectors(periodicity, &lengths.iter().enumerate().map(edge).collect::<Result<Vec<_>, Error>>()?)
    }

    /// Any cell, with one edge for each periodic axis. Those of `xy` lie in the plane z = 0, and that of `x` along x.
    ///
    /// The edges may be left-handed, and need not be the lattice's shortest.
    pub fn with_vectors(periodicity: Periodicity, vectors: &[[f64; 3]]) -> Result<Self, Error> {
        check_edges(periodicity, vectors)?;
        let given = Lattice::new(vectors);
        if given.is_along_axes && vectors.iter().all(|&edge| largest(edge) == vectors[0][0]) {
            return Self::new(periodicity, given.edges[0][0]);
        }
        let sizes = given.edges.map(largest);
        let fullness = determinant([0, 1, 2].map(|axis| given.edges[axis].map(|x| x / sizes[axis]))).abs();
        Error::require(fullness > FLAT, "the cell is flat", "give edges that point in independent directions")?;
        let root = |value: f64| value.powf(1.0 / vectors.len() as f64);
        let length = root(fullness) * sizes.map(root).iter().product::<f64>();
        let cell = Self { periodicity, length, given, reduced: given.reduced(), stage: None };

        let ratio = largest(cell.periods()) / cell.shortest_period();
        Error::check_range("the cell's aspect ratio", ratio, ratio <= Self::LARGEST_ASPECT_RATIO, "at most 128")?;
        Ok(cell)
    }

    /// Unbounded space.
    pub fn free_space() -> Self {
        Self::cube(Periodicity::None, 1.0)
    }

    fn cube(periodicity: Periodicity, length: f64) -> Self {
        let given = Lattice::new(&[0, 1, 2].map(|axis| scale(length, basis(axis)))[..periodicity.axes()]);
        Self { periodicity, length, given, reduced: given, stage: None }
    }

    /// The directions in which the cell repeats.
    pub fn periodicity(self) -> Periodicity {
        self.periodicity
    }

    /// The period; or else the side of the cube or square that is as large as the cell.
    pub fn length(self) -> f64 {
        self.length
    }

    /// The period, if all are equal and along the axes.
    pub fn common_length(self) -> Option<f64> {
        (self.given == Self::cube(self.periodicity, self.length).given).then_some(self.length)
    }

    /// The periodic edges, as they were given.
    pub fn vectors(&self) -> &[[f64; 3]] {
        self.given.periodic()
    }

    /// The cell's volume, or its area in `xy` and its length in `x`.
    pub fn volume(self) -> f64 {
        determinant(self.given.edges).abs()
    }

    /// The multiples of the edges that make up `point`. Along an axis that is not periodic, its coordinate stays.
    pub fn coordinates(&self, point: [f64; 3]) -> [f64; 3] {
        self.given.coordinates(point)
    }

    /// The inverse of [`Cell::coordinates`].
    pub fn point(&self, coordinates: [f64; 3]) -> [f64; 3] {
        self.given.point(coordinates)
    }

    /// The image of `point` in the cell that has the lattice's shortest edges and the origin at its centre.
    pub fn wrap(&self, point: [f64; 3]) -> [f64; 3] {
        self.reduced.wrap(point)
    }

    /// The same lattice by its shortest edges. A [`Deformation`]'s cell then takes an operator set of its own.
    #[must_use]
    pub fn reduced(self) -> Self {
        Self { given: self.reduced, stage: None, ..self }
    }

    /// The key of this cell's operator set, at exactly this order.
    pub fn key(self, order: usize, levels: u32) -> Result<Key, KeyError> {
        Ok(Key::new(self.periodicity, order, levels)?.with_shape(self.tiling().shape_of_set))
    }

    /// The key with the lowest order that meets `tolerance` in this cell, and the default depth.
    pub fn key_for_tolerance(self, tolerance: f64) -> Result<Key, KeyError> {
        Key::for_shape(self.periodicity, self.tiling().shape_of_set, tolerance)
    }

    /// The same, or else the key with the highest order.
    #[doc(hidden)]
    pub fn key_nearest_to(self, tolerance: f64) -> Key {
        let shape = self.tiling().shape_of_set;
        Key::for_shape(self.periodicity, shape, tolerance).unwrap_or(Key::best(self.periodicity).with_shape(shape))
    }

    /// Whether the operator set with this key serves the cell.
    pub fn suits(self, key: Key) -> bool {
        key.periodicity() == self.periodicity && key.covers(self.tiling().shape_of_set)
    }

    /// The FMM's boxes.
    pub(crate) fn tiling(&self) -> Tiling {
        match self.stage {
            Some(edges) => Tiling::carried(&Lattice::new(&edges), &self.given),
            None => Tiling::of(&self.reduced),
        }
    }

    /// By its shortest edges.
    pub(crate) fn lattice(&self) -> &Lattice {
        &self.reduced
    }

    pub(crate) fn is_periodic(self, axis: usize) -> bool {
        axis < self.periodicity.axes()
    }

    /// The distance to the nearest image; in free space, the length.
    pub(crate) fn shortest_period(self) -> f64 {
        self.periods().reduce(f64::min).unwrap_or(self.length)
    }

    fn periods(&self) -> impl Iterator<Item = f64> {
        self.reduced.periodic().iter().map(|edge| self.length * norm(edge.map(|x| x / self.length)))
    }

    /// In units of its own length, where its volume or area is 1.
    pub(crate) fn normalized(self) -> Self {
        let scaled = |lattice: Lattice| lattice.map(|edge| edge.map(|x| x / self.length));
        Self { length: 1.0, given: scaled(self.given), reduced: scaled(self.reduced), ..self }
    }

    /// The edges as they were given.
    pub(crate) fn as_given(&self) -> &Lattice {
        &self.given
    }
}

fn check_edges(periodicity: Periodicity, vectors: &[Vec3]) -> Result<(), Error> {
    Error::check_count("edges", vectors.len(), periodicity.axes())?;
    Error::check_numbers("each component of the cell's edges", vectors.as_flattened())?;
    for &edge in vectors {
        Error::check_positive("the length of each of the cell's edges", largest(edge))?;
    }
    let are_periodic = vectors.iter().all(|edge| edge[vectors.len()..].iter().all(|&x| x == 0.0));
    match periodicity {
        Periodicity::X => {
            Error::require(are_periodic && vectors[0][0] > 0.0, "the edge of x must point along x", "give its length")
        }
        _ => Error::require(are_periodic, "the edges of xy must lie in the plane z = 0", "set their z components to 0"),
    }
}
