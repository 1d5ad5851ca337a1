//! A large upright box that a bed fills, whatever the shape of its vessel and of its surface.
//!
//! The solid fraction is averaged over a window of a few grains. It falls to half at the bed's boundary, and stray
//! spheres in the head space hardly raise it.

use peristokes_kernels::internal::vector::{Vec3, sub};

use super::region::Region;
use crate::packing::spheres::Sphere;

/// The voxels along a window.
const WINDOW: usize = 5;

/// The first voxels' side, in diameters. The window then holds 30 jammed spheres.
const FIRST_STEP: f64 = 0.6;

/// A looser bed gets a larger window, until that holds this many spheres times the porosity squared, by which dense
/// ones scatter less. Chance then leaves hardly any window below the threshold.
const FEWEST_IN_WINDOW: f64 = 100.0;

/// Doubles a voxel's volume.
const GROWTH: f64 = 1.26;

/// Enough for a million spheres.
const MOST_VOXELS: f64 = 8e6;

/// A voxel is in the bed above this share of the usual solid fraction.
const THRESHOLD: f64 = 0.5;

/// No fewer spheres fill a box seven grains wide.
const FEWEST_SPHERES: usize = 100;

pub struct Occupied {
    pub region: Region,
    /// The spheres' diameter, or their spacing if that is larger.
    pub grain: f64,
}

impl Occupied {
    /// The centres lie within one period along each axis that has one.
    pub fn find(spheres: &[Sphere], periods: [Option<f64>; 3]) -> Option<Self> {
        if spheres.len() < FEWEST_SPHERES {
            return None;
        }
        let moment = |power: i32| spheres.iter().map(|sphere| sphere.radius.powi(power)).sum::<f64>();
        let diameter = 2.0 * moment(3) / moment(2);
        let volume = std::f64::consts::FRAC_PI_6 * diameter.powi(3);
        let extent = extent(spheres, periods);
        let (grid, fractions, usual) = averaged(spheres, extent, periods, diameter, volume)?;

        let is_filled: Vec<bool> = fractions.iter().map(|&fraction| fraction > THRESHOLD * usual).collect();
        let [first, end] = grid.largest_box(&is_filled)?;
        let corner = |voxel: [usize; 3]| [0, 1, 2].map(|axis| grid.low[axis] + voxel[axis] as f64 * grid.steps[axis]);
        let is_periodic = [0, 1, 2].map(|axis| grid.is_periodic[axis] && end[axis] - first[axis] == grid.counts[axis]);
        let region = Region { corners: [corner(first), corner(end)], is_periodic };
        Some(Self { region, grain: diameter.max((volume / usual).cbrt()) })
    }
}

/// The corners around the centres, without those that have flown far away.
fn extent(spheres: &[Sphere], periods: [Option<f64>; 3]) -> [Vec3; 2] {
    let ranges = [0, 1, 2].map(|axis| {
        let mut along: Vec<f64> = spheres.iter().map(|sphere| sphere.center[axis]).collect();
        along.sort_by(f64::total_cmp);
        if let Some(period) = periods[axis] {
            return [along[0], along[0] + period];
        }
        // The tip of a heap lies less than three of these beyond its quartile.
        let [lower, upper] = [1, 3].map(|quartile| along[quartile * along.len() / 4]);
        along.retain(|&x| x >= lower - 3.0 * (upper - lower) && x <= upper + 3.0 * (upper - lower));
        [along.first(), along.last()].map(|end| end.copied().unwrap_or(0.0))
    });
    [0, 1].map(|end| ranges.map(|range| range[end]))
}

/// The grid, each voxel's solid fraction over its window, and the usual one. `None` if no window fits the bed.
fn averaged(
    spheres: &[Sphere],
    extent: [Vec3; 2],
    periods: [Option<f64>; 3],
    diameter: f64,
    volume: f64,
) -> Option<(Grid, Vec<f64>, f64)> {
    let sides = sub(extent[1], extent[0]);
    let narrowest = (0..3).filter(|&axis| periods[axis].is_none()).map(|axis| sides[axis]).reduce(f64::min)?;
    let mut step = FIRST_STEP * diameter;
    while step.is_normal() && sides.iter().map(|side| (side / step).max(1.0)).product::<f64>() > MOST_VOXELS {
        step *= GROWTH;
    }
    while step.is_normal() && WINDOW as f64 * step <= narrowest {
        let counts = sides.map(|side| (side / step).round().max(1.0) as usize);
        let steps = [0, 1, 2].map(|axis| sides[axis] / counts[axis] as f64);
        let grid = Grid { low: extent[0], steps, counts, is_periodic: periods.map(|period| period.is_some()) };
        let solid = grid.solid_fractions(spheres);
        let fractions = (0..3).fold(solid.clone(), |values, axis| grid.smoothed(&values, axis));
        let usual = weighted_median(&fractions, &solid)?;
        if usual * (WINDOW as f64 * step).powi(3) >= FEWEST_IN_WINDOW * (1.0 - usual).max(0.0).powi(2) * volume {
            return Some((grid, fractions, usual));
        }
        step *= GROWTH;
    }
    None
}

fn weighted_median(values: &[f64], weights: &[f64]) -> Option<f64> {
    let mut pairs: Vec<(f64, f64)> =
        values.iter().zip(weights).map(|(&v, &w)| (v, w)).filter(|it| it.1 > 0.0).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = weights.iter().sum::<f64>() / 2.0;
    let is_halfway = |pair: &(f64, f64)| {
        left -= pair.1;
        left <= 0.0
    };
    pairs.into_iter().find(is_halfway).map(|pair| pair.0)
}

/// The first voxel of a box, and the one beyond its last.
type Voxels = [[usize; 3]; 2];

struct Grid {
    low: Vec3,
    steps: Vec3,
    counts: [usize; 3],
    is_periodic: [bool; 3],
}

impl Grid {
    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        (x * self.counts[1] + y) * self.counts[2] + z
    }

    /// In the order of their indices.
    fn all(&self) -> impl Iterator<Item = [usize; 3]> {
        voxels_in([[0; 3], self.counts])
    }

    /// Each sphere's volume is spread over the voxels of the cube of that volume.
    fn solid_fractions(&self, spheres: &[Sphere]) -> Vec<f64> {
        let mut fractions = vec![0.0; self.counts.iter().product()];
        let voxel_volume: f64 = self.steps.iter().product();
        for sphere in spheres {
            let arm = sphere.volume().cbrt() / 2.0;
            let place = |axis: usize, arm: f64| (sphere.center[axis] + arm - self.low[axis]) / self.steps[axis];
            let is_near = |axis: usize| (-1.0..self.counts[axis] as f64 + 1.0).contains(&place(axis, 0.0));
            if !(0..3).all(is_near) {
                continue;
            }
            let voxel = |arm: f64| [0, 1, 2].map(|axis| (place(axis, arm) as usize).min(self.counts[axis] - 1));
            let cube = [voxel(-arm), voxel(arm).map(|last| last + 1)];
            let share = sphere.volume() / voxel_volume / voxels_in(cube).count() as f64;
            voxels_in(cube).for_each(|voxel| fractions[self.index(voxel)] += share);
        }
        fractions
    }

    /// The mean along one axis over the part of each window that lies in the grid. So a flat side of the bed that
    /// bounds the grid loses nothing.
    fn smoothed(&self, values: &[f64], axis: usize) -> Vec<f64> {
        let count = self.counts[axis];
        let mean = |mut voxel: [usize; 3]| {
            // Whole periods keep the places positive.
            let start = voxel[axis] + WINDOW * count - WINDOW / 2;
            let window = (start..start + WINDOW).filter(|place| self.is_periodic[axis] || place / count == WINDOW);
            let (mut sum, mut terms) = (0.0, 0.0);
            for place in window {
                voxel[axis] = place % count;
                sum += values[self.index(voxel)];
                terms += 1.0;
            }
            sum / terms
        };
        self.all().map(mean).collect()
    }

    /// Of the filled cubes that are nearly the largest, the one that lies most centrally.
    fn central_cube(&self, is_filled: &[bool]) -> Option<Voxels> {
        // The side of the largest filled cube that ends in each voxel.
        let mut sides = vec![0_u16; is_filled.len()];
        for voxel in self.all().filter(|&voxel| is_filled[self.index(voxel)]) {
            let before = voxels_in([voxel.map(|x| x.saturating_sub(1)), voxel.map(|x| x + 1)]);
            let least = before.filter(|&other| other != voxel).map(|other| sides[self.index(other)]).min();
            sides[self.index(voxel)] = 1 + least.filter(|_| !voxel.contains(&0)).unwrap_or(0);
        }
        let side = usize::from(*sides.iter().max()?).checked_sub(1)? * 3 / 4 + 1;
        let ends: Vec<[usize; 3]> = self.all().filter(|&end| usize::from(sides[self.index(end)]) >= side).collect();
        let mean = [0, 1, 2].map(|axis| ends.iter().map(|end| end[axis]).sum::<usize>() / ends.len());
        let distance = |end: &&[usize; 3]| (0..3).map(|axis| end[axis].abs_diff(mean[axis]).pow(2)).sum::<usize>();
        let end = ends.iter().min_by_key(distance)?.map(|last| last + 1);
        Some([end.map(|end| end - side), end])
    }

    /// A box that has grown against a rough side cannot slide along it, so slimmer ones are tried too.
    fn largest_box(&self, is_filled: &[bool]) -> Option<Voxels> {
        let first = self.grow(self.central_cube(is_filled)?, &[0, 1, 2], is_filled);
        let slimmer = [&[0][..], &[1], &[2], &[0, 1], &[0, 2], &[1, 2]].map(|sliding| {
            let mut voxels = first;
            for axis in (0..3).filter(|&axis| !sliding.contains(&axis) && first[1][axis] - first[0][axis] > 2) {
                (voxels[0][axis], voxels[1][axis]) = (first[0][axis] + 1, first[1][axis] - 1);
            }
            self.grow(self.grow(voxels, sliding, is_filled), &[0, 1, 2], is_filled)
        });
        // What counts is what the clearance leaves, and that takes about a window from each side's length.
        let inner = |side: usize| side.saturating_sub(WINDOW + 2).max(1);
        let volume = |[first, end]: &Voxels| (0..3).map(|axis| inner(end[axis] - first[axis])).product::<usize>();
        slimmer.into_iter().chain([first]).max_by_key(volume)
    }

    /// Moves the faces across `axes` outwards in turn, for as long as any finds a filled layer.
    fn grow(&self, mut voxels: Voxels, axes: &[usize], is_filled: &[bool]) -> Voxels {
        let mut faces: Vec<(usize, usize)> = axes.iter().flat_map(|&axis| [(axis, 0), (axis, 1)]).collect();
        while !faces.is_empty() {
            faces.retain(|&(axis, side)| {
                let next = if side == 0 { voxels[0][axis].checked_sub(1) } else { Some(voxels[1][axis]) };
                let Some(next) = next.filter(|&next| next < self.counts[axis]) else { return false };
                let mut layer = voxels;
                (layer[0][axis], layer[1][axis]) = (next, next + 1);
                let can_move = voxels_in(layer).all(|voxel| is_filled[self.index(voxel)]);
                if can_move {
                    voxels[side][axis] = layer[side][axis];
                }
                can_move
            });
        }
        voxels
    }
}

fn voxels_in([first, end]: Voxels) -> impl Iterator<Item = [usize; 3]> {
    let along = move |axis: usize| first[axis]..end[axis];
    along(0).flat_map(move |x| along(1).flat_map(move |y| along(2).map(move |z| [x, y, z])))
}
