//! The points of a grid or a slice.

use peristokes_kernels::internal::vector::{Vec3, add};
use peristokes_runtime::Cell;

use crate::packing::Region;

/// Evenly spaced points, with x running fastest.
pub struct Lattice {
    pub origin: Vec3,
    pub spacing: Vec3,
    pub counts: [usize; 3],
}

impl Lattice {
    /// Both ends are included, and a single point lies in the middle.
    pub fn over([low, high]: [Vec3; 2], counts: [usize; 3]) -> Self {
        let origin = std::array::from_fn(|a| if counts[a] > 1 { low[a] } else { (low[a] + high[a]) / 2.0 });
        Self { origin, spacing: std::array::from_fn(|a| (high[a] - low[a]) / (counts[a].max(2) - 1) as f64), counts }
    }

    pub fn points(&self) -> impl Iterator<Item = Vec3> {
        let [nx, ny, nz] = self.counts;
        (0..nx * ny * nz).map(move |i| {
            add(self.origin, std::array::from_fn(|a| self.spacing[a] * [i % nx, i / nx % ny, i / nx / ny][a] as f64))
        })
    }
}

/// What a grid or a slice is about, within the more that it covers.
pub enum Focus {
    Cell(Box<Cell>),
    /// Of a bed.
    Region(Region),
}

impl Focus {
    /// A cell's faces belong to it.
    pub fn holds(&self, point: Vec3) -> bool {
        match self {
            Self::Cell(cell) => {
                let coordinates = cell.coordinates(point);
                coordinates[..cell.vectors().len()].iter().all(|coordinate| (coordinate - 0.5).abs() < 0.5 + 1e-9)
            }
            Self::Region(region) => region.holds(point),
        }
    }
}
