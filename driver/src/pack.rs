//! Seeded random suspensions of spheres.
//!
//! Spheres are dropped at random free places, the largest first. Those that find none are dropped
//! anywhere, and overlapping pairs are then pushed apart.

use std::f64::consts::PI;

use peristokes_kernels::Periodicity;
use peristokes_kernels::internal::vector::{Vec3, add_scaled, norm, sub};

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
    pub length: f64,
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

        let centers = place(radii.iter().map(|radius| radius * (1.0 + self.gap / 2.0)).collect(), &mut rng)?;
        let scaled = |([x, y, z], radius): (Vec3, f64)| [x, y, z, radius].map(|value| value * self.length);
        Some(centers.into_iter().zip(radii).map(scaled).collect())
    }
}

/// Centres in the unit cell for spheres of descending radii.
fn place(radii: Vec<f64>, rng: &mut fastrand::Rng) -> Option<Vec<Vec3>> {
    if radii[0] > 0.5 {
        return None;
    }
    let edge = (0.5 / radii[0]).min((radii.len() as f64).cbrt()) as usize;
    let mut bins = Bins { edge, members: vec![Vec::new(); edge.pow(3)], centers: Vec::new(), radii };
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

/// The spheres, sorted into cubes at least as wide as the largest.
struct Bins {
    edge: usize,
    members: Vec<Vec<usize>>,
    centers: Vec<Vec3>,
    radii: Vec<f64>,
}

impl Bins {
    fn bin(&self, point: Vec3) -> usize {
        point.iter().fold(0, |bin, x| bin * self.edge + (x.rem_euclid(1.0) * self.edge as f64) as usize % self.edge)
    }

    /// The others that `sphere` would overlap at `center`, each with the vector from it to `center`.
    fn overlaps(&self, sphere: usize, center: Vec3) -> impl Iterator<Item = (usize, Vec3)> {
        let around =
            Periodicity::Xyz.offsets(1).map(|d| self.bin(add_scaled(center, 1.0 / self.edge as f64, d.map(f64::from))));
        let mut bins: Vec<usize> = around.collect();
        bins.sort_unstable();
        bins.dedup();
        let others = bins.into_iter().flat_map(|bin| &self.members[bin]).filter(move |&&other| other != sphere);
        others
            .map(move |&other| (other, sub(center, self.centers[other]).map(|d| d - d.round())))
            .filter(move |&(other, apart)| norm(apart) < self.radii[sphere] + self.radii[other])
    }

    /// Moves each sphere off those that it overlaps, and tells whether any had to move.
    fn push_apart(&mut self) -> bool {
        let mut has_moved = false;
        for sphere in 0..self.centers.len() {
            let (from, mut to) = (self.centers[sphere], self.centers[sphere]);
            for (other, apart) in self.overlaps(sphere, from) {
                let wanted = (1.0 + OVERSHOOT) * (self.radii[sphere] + self.radii[other]);
                (to, has_moved) = (add_scaled(to, 0.7 * (wanted / norm(apart) - 1.0), apart), true);
            }
            self.centers[sphere] = to.map(|x| x.rem_euclid(1.0));
            let (old, new) = (self.bin(from), self.bin(self.centers[sphere]));
            self.members[old].retain(|&member| member != sphere);
            self.members[new].push(sphere);
        }
        has_moved
    }
}
