//! Seeded random suspensions of spheres.
//!
//! Spheres are dropped at random free places, the largest first. Those that find none are dropped
//! anywhere, and overlapping pairs are then pushed apart.

use std::f64::consts::PI;

use peristokes_kernels::Periodicity;
use peristokes_kernels::internal::vector::{Vec3, add_scaled, combine, components, duals, norm, scale, sub};
use peristokes_runtime::Cell;

/// Tries to find a free place. Dropping alone jams near a volume fraction of 0.35.
const DROPS: usize = 300;
const MOST_SWEEPS: usize = 5000;

/// Pushing a pair a little past contact ends the sweeps in a finite number.
const OVERSHOOT: f64 = 1e-3;

/// The options of `peristokes pack`, which has checked their ranges.
#[doc(hidden)]
pub struct Suspension {
    pub spheres: u32,
    pub fraction: f64,
    pub size_ratio: f64,
    pub gap: f64,
    pub cell: Cell,
    pub seed: u64,
}

impl Suspension {
    /// Each sphere's centre and radius, or `None` if they jam.
    pub fn pack(&self) -> Option<Vec<[f64; 4]>> {
        let mut rng = fastrand::Rng::with_seed(self.seed);
        let mut radii: Vec<f64> = (0..self.spheres).map(|_| 1.0 + (self.size_ratio - 1.0) * rng.f64()).collect();
        radii.sort_by(|a, b| b.total_cmp(a));
        let unit = (self.fraction / radii.iter().map(|radius| 4.0 / 3.0 * PI * radius.powi(3)).sum::<f64>()).cbrt();
        radii.iter_mut().for_each(|radius| *radius *= unit);

        let (length, reduced) = (self.cell.length(), self.cell.reduced());
        let edges = [0, 1, 2].map(|axis| reduced.vectors()[axis].map(|x| x / length));
        let places = place(edges, radii.iter().map(|radius| radius * (1.0 + self.gap / 2.0)).collect(), &mut rng)?;
        let sphere = |(place, radius): (Vec3, f64)| {
            let [x, y, z] = self.in_cell(scale(length, combine(edges, place)));
            [x, y, z, radius * length]
        };
        Some(places.into_iter().zip(radii).map(sphere).collect())
    }

    /// The image in the cell as it was given.
    fn in_cell(&self, point: Vec3) -> Vec3 {
        sub(point, self.cell.point(self.cell.coordinates(point).map(f64::floor)))
    }
}

/// The centres of spheres of descending radii, in multiples of the shortest `edges` of a cell of volume 1.
fn place(edges: [Vec3; 3], radii: Vec<f64>, rng: &mut fastrand::Rng) -> Option<Vec<Vec3>> {
    if edges.iter().any(|&edge| 2.0 * radii[0] > norm(edge)) {
        return None;
    }
    let mut bins = Bins::new(edges, radii);
    for sphere in 0..bins.radii.len() {
        let mut places = std::iter::repeat_with(|| [(); 3].map(|()| rng.f64())).enumerate();
        let (_, center) =
            places.find(|&(tries, center)| tries == DROPS || bins.overlaps(sphere, center).next().is_none())?;
        let bin = bins.bin(center);
        bins.members[bin].push(sphere);
        bins.centers.push(center);
    }
    (0..MOST_SWEEPS).any(|_| !bins.push_apart()).then_some(bins.centers)
}

/// The spheres, sorted into parts of the cell that are at least as wide as the largest, or as the cell.
struct Bins {
    edges: [Vec3; 3],
    duals: [Vec3; 3],
    counts: [usize; 3],
    /// The images that could overlap, from the one with the nearest coordinates.
    images: Vec<Vec3>,
    members: Vec<Vec<usize>>,
    /// In multiples of the edges.
    centers: Vec<Vec3>,
    radii: Vec<f64>,
}

impl Bins {
    fn new(edges: [Vec3; 3], radii: Vec<f64>) -> Self {
        let duals = duals(edges);
        let heights = duals.map(|dual| 1.0 / norm(dual));
        let counts =
            heights.map(|height| ((height * (0.5 / radii[0]).min((radii.len() as f64).cbrt())) as usize).max(1));
        let is_within_reach = |image: &[i32; 3]| (0..3).all(|a| image[a] == 0 || heights[a] < 4.0 * radii[0]);
        let images = Periodicity::Xyz.offsets(1).filter(is_within_reach).map(|image| image.map(f64::from)).collect();
        Self {
            edges,
            duals,
            counts,
            images,
            members: vec![Vec::new(); counts.iter().product()],
            centers: Vec::new(),
            radii,
        }
    }

    fn bin(&self, point: Vec3) -> usize {
        let axes = point.iter().zip(self.counts);
        axes.fold(0, |bin, (x, count)| bin * count + (x.rem_euclid(1.0) * count as f64) as usize % count)
    }

    /// The others that `sphere` would overlap at `center`, each with the vector from it to `center`.
    fn overlaps(&self, sphere: usize, center: Vec3) -> impl Iterator<Item = (usize, Vec3)> {
        let beside = |d: [i32; 3]| [0, 1, 2].map(|a| center[a] + 1.0 / self.counts[a] as f64 * f64::from(d[a]));
        let mut bins: Vec<usize> = Periodicity::Xyz.offsets(1).map(|d| self.bin(beside(d))).collect();
        bins.sort_unstable();
        bins.dedup();
        let others = bins.into_iter().flat_map(|bin| &self.members[bin]).filter(move |&&other| other != sphere);
        let images_of = move |&other: &usize| {
            let nearest = sub(center, self.centers[other]).map(|d| d - d.round());
            self.images.iter().map(move |&image| (other, combine(self.edges, sub(nearest, image))))
        };
        others.flat_map(images_of).filter(move |&(other, apart)| norm(apart) < self.radii[sphere] + self.radii[other])
    }

    /// Moves each sphere off those that it overlaps, and tells whether any had to move.
    fn push_apart(&mut self) -> bool {
        let mut has_moved = false;
        for sphere in 0..self.centers.len() {
            let (from, mut to) = (self.centers[sphere], self.centers[sphere]);
            for (other, apart) in self.overlaps(sphere, from) {
                let wanted = (1.0 + OVERSHOOT) * (self.radii[sphere] + self.radii[other]);
                (to, has_moved) =
                    (add_scaled(to, 0.7 * (wanted / norm(apart) - 1.0), components(self.duals, apart)), true);
            }
            self.centers[sphere] = to.map(|x| x.rem_euclid(1.0));
            let (old, new) = (self.bin(from), self.bin(self.centers[sphere]));
            self.members[old].retain(|&member| member != sphere);
            self.members[new].push(sphere);
        }
        has_moved
    }
}
