//! Where the root box lies, in coordinates that keep the digits of the user's points.
//!
//! Points are only wrapped and multiplied by a power of two, neither of which rounds. Boxes are
//! measured in multiples of [`Frame::unit`], where their centres and sides are exact too.

use peristokes_kernels::Periodicity;

use crate::Error;
use crate::comm::Comm;
use crate::geometry::Cell;
use crate::vector::{Vec3, add, bounds, largest, scale, sub};

/// The root's centre is a multiple of this, so that centres many levels down are still exact.
const CENTER_GRAIN: f64 = 1.0 / 1024.0;

/// A root 2ᵏ periods wide holds 4ᵏ cells in `xy`, whose rounding errors add up to 2ᵏ · 1e-16.
const WIDEST_ROOT: f64 = (1 << 20) as f64;

/// Irrational steps, so that no two variants put box faces through the same points.
const VARIANT_STEP: Vec3 = [0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_2];

pub struct Frame {
    pub cell: Cell,
    /// The power of two by which lengths are multiplied.
    pub zoom: f64,
    /// The zoomed period or, in free space, the zoomed side of the root.
    pub unit: f64,
    /// In units.
    pub root_center: Vec3,
    /// In units. Above 1 if the points spread further than a period along an open axis; the root
    /// then holds several images of the cell, and the lowest is the one with the points.
    pub root_side: f64,
    /// The zoomed distance within which two points are the same one.
    pub coincidence: f64,
    /// Added to every point along the periodic axes.
    offset: Vec3,
}

impl Frame {
    pub fn new(cell: Cell, sources: &[Vec3], targets: &[Vec3], variant: usize, comm: Comm) -> Result<Self, Error> {
        let [low, high] = bounds(sources.iter().chain(targets));
        let has_points = comm.each([(sources.len() + targets.len()) as f64]);
        let corners = [low, high].map(|corner| comm.each(corner));
        let [low, high] =
            bounds(corners.iter().flat_map(|all| {
                all.iter().zip(&has_points).filter(|(_, count)| count[0] > 0.0).map(|(corner, _)| corner)
            }));
        let (periodic_axes, length) = (cell.periodicity().axes(), cell.length());
        let spread = largest((periodic_axes..3).map(|axis| high[axis] - low[axis]));
        let fraction = VARIANT_STEP.map(|step| (step * variant as f64).fract());

        let (unit, root_side) = if cell.periodicity() == Periodicity::None {
            let side = spread * (1.0 + 2.0 * CENTER_GRAIN + 0.1 * fraction[0]);
            (if side > 0.0 { side } else { largest(low).max(1.0) }, 1.0)
        } else {
            // Rounding the centre may leave points a grain outside the root, well inside its proxies.
            (length, (spread / length * (1.0 - 1e-12)).max(1.0).log2().ceil().exp2())
        };
        let zoom = (-unit.log2().floor()).exp2();
        if root_side > WIDEST_ROOT || !zoom.is_normal() || !(unit * zoom).is_normal() {
            return Err(Error::TooSpreadOut { spread, limit: WIDEST_ROOT * length });
        }
        let root_center = std::array::from_fn(|axis| {
            let middle = (low[axis] / 2.0 + high[axis] / 2.0) / unit;
            if cell.is_periodic(axis) {
                (root_side - 1.0) / 2.0
            } else {
                (middle / CENTER_GRAIN).round() * CENTER_GRAIN
            }
        });

        // x and x + length differ by a rounding error once wrapped, and must still count as one point.
        let (first, last) = (&low[..periodic_axes], &high[..periodic_axes]);
        let has_images = first.iter().zip(last).any(|(low, high)| high - low > 0.999 * length);
        let coincidence =
            if has_images { 4.0 * f64::EPSILON * zoom * largest(first.iter().chain(last).copied()) } else { 0.0 };
        let offset = std::array::from_fn(|axis| if cell.is_periodic(axis) { length * fraction[axis] } else { 0.0 });
        Ok(Self { cell, zoom, unit: unit * zoom, root_center, root_side, coincidence, offset })
    }

    /// A user's point in the frame.
    pub fn place(&self, point: Vec3) -> Vec3 {
        self.cell.wrap(add(point, self.offset)).map(|x| x * self.zoom)
    }

    /// Placed points as seen from a box whose side becomes 1.
    pub fn localize(&self, points: &[Vec3], center: Vec3, side: f64) -> Vec<Vec3> {
        // The centre as a sum of two floats: for a tiny box, one would be off by much of its side.
        let high = center.map(|c| c * self.unit);
        let low: Vec3 = std::array::from_fn(|axis| center[axis].mul_add(self.unit, -high[axis]));
        let inverse = 1.0 / (side * self.unit);
        points.iter().map(|&point| scale(inverse, sub(sub(point, high), low))).collect()
    }
}
