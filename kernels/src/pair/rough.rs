//! Sums in single precision, which fills twice the lanes.
//!
//! Rounded positions cannot tell close points apart. So the sources within a gap of the box around the targets stay in double
//! precision. The gaps of the others bound the error.

use std::f64::consts::PI;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use super::PointSources;
use super::field::{Field, Rounding};
use crate::lanes::vectorized;
use crate::vector::{Vec3, add, scale, sub};

/// Between a rounded source and the targets' box, in halves of its longest side. A narrower gap would loosen the bound, and save
/// little. The widest keeps all powers of a distance within range.
const NARROWEST_GAP: f32 = 0.1;
const WIDEST_GAP: f32 = 1e3;

/// Strengths outside this range might overflow or vanish as they are scaled.
const STRENGTHS: std::ops::Range<f64> = 1e-270..1e270;

/// More than all terms together can lose by underflow, relative to the largest strength.
const UNDERFLOW: f64 = 1e-25;

/// With fewer targets, rounding a source takes longer than it saves.
const FEWEST_TARGETS: usize = 9;

/// The power of two that brings numbers of this size into any precision's range, and changes no digit.
pub fn binary_unit(size: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    if size.is_normal() { f64::from_bits(size.to_bits() & EXPONENT_BITS) } else { 1.0 }
}

/// [`Field::add`], mostly in single precision, and about the most that rounding can have changed a value. Where single precision
/// gains nothing or cannot hold the numbers, it adds nothing and gives `None`.
pub fn add_roughly<F: Field>(
    columns: &[PointSources],
    targets: &[Vec3],
    values: &mut [&mut [F::Value]],
    rounding: Rounding,
) -> Option<f64> {
    let (split, rounded) = vectorized(
        #[inline(always)]
        || {
            let (split, mut rounded) = (Split::new(columns.first()?, targets, rounding)?, Vec::new());
            for column in columns {
                rounded.push(Rounded::new::<F>(column, &split, rounding)?);
            }
            Some((split, rounded))
        },
    )?;
    if !split.exact.is_empty() {
        let exact: Vec<_> = columns.iter().map(|column| Chosen::new(column, &split.exact)).collect();
        F::add(&exact.iter().map(Chosen::sources).collect::<Vec<_>>(), targets, values);
    }

    let sources: Vec<_> = rounded.iter().map(|column| column.sources(&split)).collect();
    let mut sums = vec![F::Value::zeroed(); columns.len() * targets.len()];
    F::add(&sources, &split.targets, &mut sums.chunks_mut(targets.len()).collect::<Vec<_>>());

    let mut error = 0.0_f64;
    for ((values, sums), column) in values.iter_mut().zip(sums.chunks(targets.len())).zip(&rounded) {
        let unit = column.unit * split.zoom.powi(F::DECAY);
        for (value, sum) in cast_slice_mut::<_, f64>(values).iter_mut().zip(cast_slice::<_, f64>(sums)) {
            *value += unit * sum;
        }
        error = error.max(unit * column.error);
    }
    Some(error)
}

/// `map` and `collect`, but sure to be compiled for the caller's vector instructions.
#[inline(always)]
fn mapped<T, U: Copy + Default>(items: impl ExactSizeIterator<Item = T>, map: impl Fn(T) -> U) -> Vec<U> {
    let mut all = vec![U::default(); items.len()];
    for (own, item) in all.iter_mut().zip(items) {
        *own = map(item);
    }
    all
}

/// The largest magnitude. Magnitudes are ordered as their bits are, and the compiler compares integers in vectors.
#[inline(always)]
fn size(numbers: &[f64]) -> f64 {
    let mut bits = 0;
    for number in numbers {
        bits = bits.max(number.abs().to_bits() as i64);
    }
    f64::from_bits(bits as u64)
}

#[inline(always)]
fn to_single([x, y, z]: Vec3) -> [f32; 3] {
    [x as f32, y as f32, z as f32]
}

/// Takes the entries at these ascending `indices` out of a list that has any. The last ones fill their places.
fn without<T>(mut list: Vec<T>, indices: &[usize]) -> Vec<T> {
    if !list.is_empty() {
        for &index in indices.iter().rev() {
            list.swap_remove(index);
        }
    }
    list
}

/// The points in single precision, as seen from the centre of the targets' box.
struct Split {
    /// Multiplies all lengths, so that the longest side of that box is 2.
    zoom: f64,
    targets: Vec<[f32; 3]>,
    /// The indices of the sources that stay in double precision.
    exact: Vec<usize>,
    /// Of the others.
    positions: Vec<[f32; 3]>,
    /// The inverse of each source's gap, or zero for the exact ones.
    nearness: Vec<f32>,
}

impl Split {
    #[inline(always)]
    fn new(sources: &PointSources, targets: &[Vec3], rounding: Rounding) -> Option<Self> {
        let (mut low, mut high) = (*targets.first()?, *targets.first()?);
        for target in targets {
            for axis in 0..3 {
                low[axis] = if target[axis] < low[axis] { target[axis] } else { low[axis] };
                high[axis] = if target[axis] > high[axis] { target[axis] } else { high[axis] };
            }
        }
        let half_sides = scale(0.5, sub(high, low));
        let (center, zoom) = (add(low, half_sides), 1.0 / size(&half_sides));
        // Points that count as one must not have a gap between them.
        let is_resolved = zoom * sources.cutoff.max(1e-18) < f64::from(NARROWEST_GAP) / 2.0;
        if targets.len() < FEWEST_TARGETS || !is_resolved {
            return None;
        }
        let placed = |point: &Vec3| to_single(scale(zoom, sub(*point, center)));
        let (positions, half_sides) = (mapped(sources.positions.iter(), placed), to_single(scale(zoom, half_sides)));
        let least = if rounding == Rounding::Bounded { NARROWEST_GAP } else { f32::NEG_INFINITY };
        let nearness = mapped(positions.iter(), |[x, y, z]| {
            let gap = (x.abs() - half_sides[0]).max(y.abs() - half_sides[1]).max(z.abs() - half_sides[2]);
            if (least <= gap) & (gap <= WIDEST_GAP) { 1.0 / gap } else { 0.0 }
        });
        let exact: Vec<usize> = (0..).zip(&nearness).filter(|(_, own)| **own == 0.0).map(|(index, _)| index).collect();
        Some(Self {
            zoom,
            targets: mapped(targets.iter(), placed),
            positions: without(positions, &exact),
            exact,
            nearness,
        })
    }

    /// What rounding changes at most, for sources of these `strengths` whose fields fall with this `power` of the distance.
    ///
    /// Each is taken to be as close as its gap allows, and all errors to have one sign. A distance is off by the rounding of a
    /// position, which is the gap plus 1 at most.
    #[inline(always)]
    fn error<'a>(&self, strengths: impl ExactSizeIterator<Item = &'a [f32; 3]>, power: i32) -> f64 {
        let terms = mapped(strengths.zip(&self.nearness), |([x, y, z], &nearness)| {
            (0..power).fold((x.abs() + y.abs() + z.abs()) * (1.0 + nearness), |term, _| term * nearness)
        });
        let ((chunks, rest), mut sums) = (terms.as_chunks::<16>(), [0.0; 16]);
        for chunk in chunks {
            (0..16).for_each(|lane| sums[lane] += chunk[lane]);
        }
        f64::from(power) * f64::from(f32::EPSILON * sums.iter().chain(rest).sum::<f32>()) * (0.125 / PI)
    }
}

/// Some of a column's sources.
struct Chosen {
    positions: Vec<Vec3>,
    stokeslets: Vec<Vec3>,
    stresslets: Vec<[Vec3; 2]>,
    rotlets: Vec<Vec3>,
    cutoff: f64,
}

impl Chosen {
    fn new(column: &PointSources, indices: &[usize]) -> Self {
        fn picked<T: Copy>(list: &[T], indices: &[usize]) -> Vec<T> {
            if list.is_empty() { Vec::new() } else { indices.iter().map(|&index| list[index]).collect() }
        }
        Self {
            positions: picked(column.positions, indices),
            stokeslets: picked(column.stokeslets, indices),
            stresslets: picked(column.stresslets, indices),
            rotlets: picked(column.rotlets, indices),
            cutoff: column.cutoff,
        }
    }

    fn sources(&self) -> PointSources<'_> {
        let Self { positions, stokeslets, stresslets, rotlets, cutoff } = self;
        PointSources { positions, stokeslets, stresslets, rotlets, fluxes: &[], cutoff: *cutoff }
    }
}

/// A column's strengths at the [`Split::positions`], for the lengths of those.
struct Rounded {
    /// The largest, by which all are divided.
    unit: f64,
    stokeslets: Vec<[f32; 3]>,
    /// Each has an n of size 1, since only the product of the two vectors need be within range.
    stresslets: Vec<[[f32; 3]; 2]>,
    rotlets: Vec<[f32; 3]>,
    /// The bound on their field's rounding, if one is wanted.
    error: f64,
}

impl Rounded {
    #[inline(always)]
    fn new<F: Field>(column: &PointSources, split: &Split, rounding: Rounding) -> Option<Self> {
        let of_stresslets = size(&mapped(column.stresslets.iter(), |[q, n]| size(q) * size(n)));
        let of_dipoles = split.zoom * size(&[of_stresslets, size(column.rotlets.as_flattened())]);
        let unit = size(&[size(column.stokeslets.as_flattened()), of_dipoles]);
        if !STRENGTHS.contains(&unit) || !column.fluxes.is_empty() {
            return None;
        }
        let (for_forces, for_dipoles) = (1.0 / unit, split.zoom / unit);
        let stokeslets = mapped(column.stokeslets.iter(), |&force| to_single(scale(for_forces, force)));
        let rotlets = mapped(column.rotlets.iter(), |&torque| to_single(scale(for_dipoles, torque)));
        let stresslets = mapped(column.stresslets.iter(), |&[q, n]| {
            let length = size(&n);
            let divisor = if length > 0.0 { length } else { 1.0 };
            [scale(for_dipoles, scale(length, q)), [n[0] / divisor, n[1] / divisor, n[2] / divisor]].map(to_single)
        });
        let mut error = 0.0;
        if rounding == Rounding::Bounded {
            error = UNDERFLOW + split.error(stokeslets.iter(), F::DECAY) + split.error(rotlets.iter(), F::DECAY + 1);
            // A stresslet's kernel has a larger factor than the others.
            error += 3.0 * split.error(stresslets.iter().map(|[q, _]| q), F::DECAY + 1);
        }
        Some(Self {
            unit,
            stokeslets: without(stokeslets, &split.exact),
            stresslets: without(stresslets, &split.exact),
            rotlets: without(rotlets, &split.exact),
            error,
        })
    }

    fn sources<'a>(&'a self, split: &'a Split) -> PointSources<'a, f32> {
        let Self { stokeslets, stresslets, rotlets, .. } = self;
        PointSources { positions: &split.positions, stokeslets, stresslets, rotlets, ..PointSources::default() }
    }
}
