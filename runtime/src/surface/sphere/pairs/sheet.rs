//! Applies a stored matrix to one order of one pair, which is one lane of a field.
//!
//! Each pair has a matrix of its own, so here the lanes run over the two families and the columns instead.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use faer::Mat;

use super::axial::lowest_degree;
use super::field::Entry;
use crate::simd::{Lanes, Real};
use crate::surface::sphere::harmonics::{Family, X};

/// So many sums are kept in registers. It holds whole degrees of two kinds and of three.
pub const TILE: usize = 6;

type Tile<S> = [[S; TILE]; TILE];

/// One order's matrix from the larger sphere of a pair to the smaller, which lies above it on the z axis. Rows and columns run
/// over the degrees, and within each over the kinds. Such matrices are most of the memory of a pressed packing.
pub struct Block {
    tiles_in_row: usize,
    tiles: Tiles,
}

enum Tiles {
    Single(Vec<Tile<f32>>),
    Double(Vec<Tile<f64>>),
}

impl Block {
    pub fn new(matrix: &Mat<f64>, is_single: bool) -> Self {
        let tiles = if is_single { Tiles::Single(tiled(matrix)) } else { Tiles::Double(tiled(matrix)) };
        Self { tiles_in_row: matrix.ncols().div_ceil(TILE), tiles }
    }

    pub fn is_single(&self) -> bool {
        matches!(self.tiles, Tiles::Single(_))
    }
}

/// The tiles go row by row, and their entries column by column.
fn tiled<S: Real>(matrix: &Mat<f64>) -> Vec<Tile<S>> {
    let in_row = matrix.ncols().div_ceil(TILE);
    let mut tiles = vec![Tile::<S>::zeroed(); in_row * matrix.nrows().div_ceil(TILE)];
    for column in 0..matrix.ncols() {
        for (row, entries) in matrix.col_as_slice(column).chunks(TILE).enumerate() {
            let in_tile = &mut tiles[row * in_row + column / TILE][column % TILE];
            in_tile.iter_mut().zip(entries).for_each(|(rounded, &entry)| *rounded = S::rounded(entry));
        }
    }
    tiles
}

/// At order 0 no kind mixes with X, so the cosines' matrix serves all.
#[inline(always)]
pub fn families(order: usize) -> [Option<Family>; 2] {
    [Some(Family { order, is_sine: false }), (order > 0).then_some(Family { order, is_sine: true })]
}

/// Where a sheet lies in a field.
#[derive(Clone, Copy)]
pub struct Place {
    pub lane: usize,
    pub order: usize,
    /// If not, the pair is mirrored in z, and its matrices are transposed.
    pub is_from_larger: bool,
}

/// A row for each degree and kind, which holds a number for each family and column.
///
/// Of its `K` kinds the last is in the place of X, and the others in those of V and W.
pub struct Sheet<L: Lanes, const C: usize, const K: usize> {
    place: Place,
    degree: usize,
    /// All rows of a row's first vector, and then of any further ones. They fill whole tiles.
    vectors: Vec<[L::Vector; TILE]>,
}

impl<L: Lanes, const C: usize, const K: usize> Sheet<L, C, K> {
    const VECTORS_IN_ROW: usize = (2 * C).div_ceil(L::COUNT);

    #[inline(always)]
    pub fn zeros(place: Place, degree: usize) -> Self {
        let tiles = (K * (degree + 1 - lowest_degree(place.order))).div_ceil(TILE);
        Self { place, degree, vectors: vec![[L::Vector::zeroed(); TILE]; Self::VECTORS_IN_ROW * tiles] }
    }

    /// Each column is multiplied by its factor.
    #[inline(always)]
    pub fn read(lanes: L, place: Place, degree: usize, field: &[Entry<L, C>], factors: [f64; C]) -> Self {
        let mut sheet = Self::zeros(place, degree);
        let (rows, from): (_, &[L::Real]) = (sheet.rows(), cast_slice(field.as_flattened().as_flattened()));
        let to: &mut [L::Real] = cast_slice_mut(sheet.vectors.as_flattened_mut());
        Self::for_each_number(
            place,
            degree,
            rows,
            #[inline(always)]
            |here, in_field| to[here] = from[in_field],
        );
        sheet.apply_signs(lanes, factors);
        sheet
    }

    /// Replaces what the field has in its place.
    #[inline(always)]
    pub fn write(mut self, lanes: L, field: &mut [Entry<L, C>]) {
        self.apply_signs(lanes, [1.0; C]);
        let from: &[L::Real] = cast_slice(self.vectors.as_flattened());
        let to: &mut [L::Real] = cast_slice_mut(field.as_flattened_mut().as_flattened_mut());
        Self::for_each_number(
            self.place,
            self.degree,
            self.rows(),
            #[inline(always)]
            |here, in_field| to[in_field] = from[here],
        );
    }

    /// Adds what the `block` makes of a `source` in the same place.
    #[inline(always)]
    pub fn add_product<const J: usize>(&mut self, lanes: L, block: &Block, source: &Sheet<L, C, J>) {
        let (length, in_row) = (self.rows() / TILE, block.tiles_in_row);
        for (sums, terms) in self.vectors.chunks_mut(length).zip(source.vectors.chunks(source.rows() / TILE)) {
            match (&block.tiles, self.place.is_from_larger) {
                (Tiles::Single(tiles), true) => multiply::<L, _, false>(lanes, tiles, in_row, terms, sums),
                (Tiles::Single(tiles), false) => multiply::<L, _, true>(lanes, tiles, in_row, terms, sums),
                (Tiles::Double(tiles), true) => multiply::<L, _, false>(lanes, tiles, in_row, terms, sums),
                (Tiles::Double(tiles), false) => multiply::<L, _, true>(lanes, tiles, in_row, terms, sums),
            }
        }
    }

    /// With those that only fill a tile.
    #[inline(always)]
    fn rows(&self) -> usize {
        self.vectors.len() / Self::VECTORS_IN_ROW * TILE
    }

    /// Calls `visit` with the index of each number here, and in a field.
    #[inline(always)]
    fn for_each_number(place: Place, degree: usize, rows: usize, mut visit: impl FnMut(usize, usize)) {
        for (index, family) in families(place.order).into_iter().enumerate() {
            let Some(family) = family else { continue };
            for (step, degree) in (lowest_degree(place.order)..degree + 1).enumerate() {
                let [poloidal, toroidal] = family.slots(degree);
                for kind in 0..K {
                    let (slot, in_entry) = if kind + 1 == K { (toroidal, X) } else { (poloidal, kind) };
                    for column in 0..C {
                        let in_row = index * C + column;
                        visit(
                            (in_row / L::COUNT * rows + K * step + kind) * L::COUNT + in_row % L::COUNT,
                            ((slot * C + column) * 3 + in_entry) * L::COUNT + place.lane,
                        );
                    }
                }
            }
        }
    }

    /// Those of the sines' X, and those that turn z into −z, up to one that all rows share.
    #[inline(always)]
    fn apply_signs(&mut self, lanes: L, factors: [f64; C]) {
        let (length, mirror) = (self.rows() / TILE, if self.place.is_from_larger { 1.0 } else { -1.0 });
        for (part, tiles) in self.vectors.chunks_mut(length).enumerate() {
            let in_row = |lane: usize| part * L::COUNT + lane;
            let of_sine = |lane: usize| if in_row(lane) < C { 1.0 } else { -1.0 };
            let mut signs = [
                L::from_fn(|lane| factors[in_row(lane) % C]),
                L::from_fn(|lane| factors[in_row(lane) % C] * of_sine(lane) * mirror),
            ];
            for kinds in tiles.as_flattened_mut().as_chunks_mut::<K>().0 {
                for kind in 0..K {
                    kinds[kind] = lanes.mul(kinds[kind], signs[usize::from(kind + 1 == K)]);
                }
                signs = [lanes.mul(signs[0], lanes.constant(mirror)), lanes.mul(signs[1], lanes.constant(mirror))];
            }
        }
    }
}

#[inline(always)]
fn multiply<L: Lanes, S: Real, const IS_TRANSPOSED: bool>(
    lanes: L,
    tiles: &[Tile<S>],
    tiles_in_row: usize,
    terms: &[[L::Vector; TILE]],
    sums: &mut [[L::Vector; TILE]],
) {
    for (output, sums) in sums.iter_mut().enumerate() {
        let mut kept = *sums;
        for (input, terms) in terms.iter().enumerate() {
            let tile =
                &tiles[if IS_TRANSPOSED { input * tiles_in_row + output } else { output * tiles_in_row + input }];
            for term in 0..TILE {
                for sum in 0..TILE {
                    let entry = if IS_TRANSPOSED { tile[sum][term] } else { tile[term][sum] };
                    kept[sum] = lanes.mul_add(lanes.constant(entry.into()), terms[term], kept[sum]);
                }
            }
        }
        *sums = kept;
    }
}
