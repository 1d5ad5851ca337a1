//! `peristokes pack`.
//!
//! Spheres are dropped at random free places, the largest first. Those that find none are dropped
//! anywhere, and overlapping pairs are then pushed apart.

use std::f64::consts::PI;
use std::io::{self, Write};

use peristokes_kernels::Periodicity;
use peristokes_kernels::internal::vector::{Vec3, add_scaled, norm, sub};

use crate::args::PackArgs;
use crate::failure::{Failure, Result};
use crate::output;

/// Tries to find a free place. Dropping alone jams near a volume fraction of 0.35.
const DROPS: usize = 300;
const MOST_SWEEPS: usize = 5000;

/// Pushing a pair a little past contact ends the sweeps in a finite number.
const OVERSHOOT: f64 = 1e-3;

pub fn run(args: &PackArgs) -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(args.seed);
    let mut radii: Vec<f64> = (0..args.spheres).map(|_| 1.0 + (args.size_ratio - 1.0) * rng.f64()).collect();
    radii.sort_by(|a, b| b.total_cmp(a));
    let unit = (args.fraction / radii.iter().map(|radius| 4.0 / 3.0 * PI * radius.powi(3)).sum::<f64>()).cbrt();
    radii.iter_mut().for_each(|radius| *radius *= unit);

    let centers =
        place(radii.iter().map(|radius| radius * (1.0 + args.gap / 2.0)).collect(), &mut rng).ok_or_else(|| {
            Failure::input("the spheres jam before they fit in the cell")
                .help("lower --fraction or --gap, or raise --spheres")
        })?;
    let write = |out: &mut dyn Write| -> io::Result<()> {
        writeln!(out, "# length = {:?}\nx,y,z,r", args.length)?;
        centers.iter().zip(&radii).try_for_each(|(&[x, y, z], &radius)| {
            let [x, y, z, radius] = [x, y, z, radius].map(|value| value * args.length);
            writeln!(out, "{x:?},{y:?},{z:?},{radius:?}")
        })
    };
    match &args.out {
        Some(path) => output::write_file(path, write),
        None => output::print(write),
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
