//! How much of each pixel the bodies and walls cover, from their exact shapes.

use peristokes_kernels::internal::vector::{Vec3, largest, norm, sub};
use peristokes_runtime::{Error, Problem};

/// In pixels. Further from a surface, neither a pixel nor its neighbours meet it.
const REACH: f64 = 3.0;

pub struct Solids {
    size: [usize; 2],
    /// Row by row.
    shares: Vec<f64>,
}

impl Solids {
    /// For a plot of so many pixels. `point` gives the point at a place, from 0 to 1 along both sides.
    pub fn new(problem: &Problem, pixels: [f64; 2], point: impl Fn([f64; 2]) -> Vec3) -> Result<Self, Error> {
        let (size, at) = (pixels.map(|side| side as usize), |[i, j]: [f64; 2]| point([i / pixels[0], j / pixels[1]]));
        let center = |pixel: usize| at([pixel % size[0], pixel / size[0]].map(|index| index as f64 + 0.5));
        let centers: Vec<Vec3> = (0..size[0] * size[1]).map(center).collect();
        let side = largest([[1.0, 0.0], [0.0, 1.0]].map(|corner| norm(sub(at(corner), at([0.0; 2])))));
        let clearances = problem.clearances(&centers, REACH * side)?;
        let pixels = (0..size[1]).flat_map(|j| (0..size[0]).map(move |i| [i, j]));
        Ok(Self { size, shares: pixels.map(|pixel| solid_share(&clearances, size, pixel)).collect() })
    }

    /// The solid share of the pixel at this place.
    pub fn share(&self, place: [f64; 2]) -> f64 {
        let [i, j] = [0, 1].map(|side| ((place[side] * self.size[side] as f64) as usize).min(self.size[side] - 1));
        self.shares[j * self.size[0] + i]
    }
}

/// From the `clearances` of all pixels' centres. A surface may cross the plane at any angle, so their slope in the plane tells how
/// far the outline is.
fn solid_share(clearances: &[f64], size: [usize; 2], [i, j]: [usize; 2]) -> f64 {
    let at = |i: usize, j: usize| clearances[j.min(size[1] - 1) * size[0] + i.min(size[0] - 1)];
    let steepest = |[a, b]: [f64; 2]| (a - at(i, j)).abs().max((b - at(i, j)).abs());
    let along = steepest([at(i.saturating_sub(1), j), at(i + 1, j)]);
    let up = steepest([at(i, j.saturating_sub(1)), at(i, j + 1)]);
    if at(i, j).abs() >= along + up {
        return f64::from(at(i, j) < 0.0);
    }
    (0.5 - at(i, j) / along.hypot(up)).clamp(0.0, 1.0)
}
