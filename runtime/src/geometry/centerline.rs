//! Tells whether one tube's rows are a moved, turned and scaled copy of another's.

use crate::Error;
use crate::vector::*;

/// Rows that differ by less than this, in a centerline's own unit, are equal but for rounding.
const ROUNDING: f64 = 1e-12;

pub struct Centerline {
    /// The mean of the given positions.
    pub middle: Vec3,
    /// The largest distance of a given position from the middle.
    pub unit: f64,
    /// `[x, y, z, radius]`, from the middle and in that unit.
    pub rows: Vec<[f64; 4]>,
}

fn position(&[x, y, z, _]: &[f64; 4]) -> Vec3 {
    [x, y, z]
}

impl Centerline {
    pub fn new(given: &[[f64; 4]]) -> Result<Self, Error> {
        Error::check_numbers("the centerline", given.as_flattened())?;
        given.iter().try_for_each(|row| Error::check_positive("the tube's radius", row[3]).map(drop))?;
        let middle = scale(1.0 / given.len() as f64, sum(given.iter().map(position)));
        let arms = || given.iter().map(|row| sub(position(row), middle));
        // Squares of the lengths as given could overflow.
        let rough = largest(arms().flatten()).max(f64::MIN_POSITIVE);
        let unit = rough * largest(arms().map(|arm| norm(arm.map(|x| x / rough)))).max(1.0);
        let rows = arms().zip(given).map(|([x, y, z], row)| [x, y, z, row[3]].map(|length| length / unit)).collect();
        Ok(Self { middle, unit, rows })
    }

    /// The images of the axes under the rotation that takes each row to the `other`'s, if there is one.
    pub fn rotation_onto(&self, other: &Self) -> Option<[Vec3; 3]> {
        let pairs = || self.rows.iter().zip(&other.rows);
        let is_alike =
            |(a, b): (&[f64; 4], &[f64; 4])| largest([a[3] - b[3], norm(position(a)) - norm(position(b))]) < ROUNDING;
        if self.rows.len() != other.rows.len() || !pairs().all(is_alike) {
            return None;
        }
        let anchors = self.anchors();
        let [from, to] = [self, other].map(|centerline| centerline.frame(anchors));
        let axes = [0, 1, 2].map(|axis| combine(to, components(from, basis(axis))));
        pairs().all(|(a, b)| norm(sub(combine(axes, position(a)), position(b))) < ROUNDING).then_some(axes)
    }

    /// The two rows that fix an orientation best: the furthest from the middle, and the furthest from the line to that one.
    fn anchors(&self) -> [usize; 2] {
        let furthest = |distance: &dyn Fn(Vec3) -> f64| {
            let distances = self.rows.iter().map(|row| distance(position(row))).enumerate();
            distances.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(row, _)| row)
        };
        let first = furthest(&norm);
        [first, furthest(&|point| norm(cross(position(&self.rows[first]), point)))]
    }

    /// Right-handed, so that a mirror image is no copy.
    fn frame(&self, anchors: [usize; 2]) -> [Vec3; 3] {
        let [first, second] = anchors.map(|row| position(&self.rows[row]));
        let normal = cross(first, second);
        [first, cross(normal, first), normal].map(|axis| scale(1.0 / norm(axis), axis))
    }
}
