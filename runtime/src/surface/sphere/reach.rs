//! Which degrees of a sphere matter at which distance, and how many of them go through the FMM.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::harmonics::count;
use super::mirror::EXTRA_DEGREES;
use super::proxies::Proxies;
use crate::geometry::{Cell, Solid};
use crate::vector::{Vec3, bounds, sub};

/// The lowest order gives a Poiseuille flow's harmonics exactly. The highest has matrices of 40 MB.
const PROXY_ORDERS: std::ops::RangeInclusive<usize> = 3..=22;

/// The cost of a point in the FMM, in direct pairs for each digit of the cutoff, from profiles at 1e-2 to 1e-9.
const PAIRS_PER_POINT_AND_DIGIT: f64 = 1500.0;

/// The cost of coupling two spheres, in direct pairs over the cube of their degree plus two.
const PAIRS_PER_CUBED_DEGREE: f64 = 0.7;

/// The cost of one harmonic of Lamb's solution at a point.
const PAIRS_PER_HARMONIC: f64 = 1.2;

/// What rounding proxies to single precision does to the results, as the cutoff that does as much, for an origin one
/// radius away. Their forces cancel, so it is far above the rounding error.
const ROUNDED_PROXIES: f64 = 5e-6;

/// In direct pairs, for the source's degree and the target's.
pub fn coupling_cost(source: usize, target: usize) -> f64 {
    PAIRS_PER_CUBED_DEGREE * ((source + 2).pow(3) + (target + 2).pow(3)) as f64 / 2.0
}

/// The velocity, relative to the one on a sphere, below which a degree of its flow is left out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cutoff(pub f64);

impl Cutoff {
    /// The degree of a sphere of this `radius` that matters to another, whose centre is `distance` away. A point is
    /// a sphere of radius zero.
    pub fn degree(self, radius: f64, other: f64, distance: f64) -> usize {
        // The other answers as if from the image, in its surface, of this one's nearest point.
        let ratio = radius / (distance - other * other / (distance - radius));
        if distance <= radius + other || ratio >= 1.0 {
            return usize::MAX;
        }
        ((self.0 * distance / radius.max(other)).ln() / ratio.ln()).ceil().max(1.0) as usize
    }

    /// In radii: how far from a sphere the origin may be, where its proxies are rounded to single precision.
    pub fn rough_extent(self) -> f64 {
        self.0 / ROUNDED_PROXIES
    }

    /// In radii: the distance beyond which proxies of this order stand in for a sphere, even to one as large.
    fn reach(self, order: usize) -> f64 {
        let to_a_point = self.0.powf(-1.0 / (order + 1) as f64).max(2.0);
        to_a_point + 1.0 / (to_a_point - 1.0)
    }
}

/// What every rank knows of a sphere at one resolution.
#[derive(Clone, Copy, Debug)]
pub struct Ball {
    pub center: Vec3,
    pub radius: f64,
    pub degree: usize,
    pub proxy_order: usize,
    /// Within this distance of the centre, the proxies' flow must be replaced by the sphere's.
    pub reach: f64,
}

impl Ball {
    /// In the flat wall at this height. Each of the sphere's degrees goes into higher ones there, and so its proxies must too.
    pub fn image_in(self, plane: f64) -> Self {
        let ([x, y, z], proxy_order) = (self.center, (self.proxy_order + EXTRA_DEGREES).min(*PROXY_ORDERS.end()));
        Self { center: [x, y, 2.0 * plane - z], degree: self.degree + EXTRA_DEGREES, proxy_order, ..self }
    }

    /// Those of each order are built once.
    pub fn proxies(&self) -> &'static Proxies {
        static BY_ORDER: [OnceLock<Proxies>; *PROXY_ORDERS.end() + 1] = [const { OnceLock::new() }; _];
        BY_ORDER[self.proxy_order].get_or_init(|| Proxies::new(self.proxy_order))
    }
}

/// How densely the spheres lie.
pub struct Crowd {
    cell: Cell,
    spheres: usize,
    extent: Vec3,
}

impl Crowd {
    pub fn new(cell: Cell, centers: &[Vec3]) -> Self {
        let [low, high] = bounds(centers.iter());
        Self { cell, spheres: centers.len(), extent: sub(high, low) }
    }

    /// About how many spheres and images lie within a distance of one.
    pub fn within(&self, distance: f64) -> f64 {
        let share = |axis: usize| match self.cell.is_periodic(axis) {
            true => 2.0 * distance,
            false => (2.0 * distance / self.extent[axis]).min(1.0),
        };
        (self.spheres as f64 * PI / 6.0 * (0..3).map(share).product::<f64>()).max(1.0)
    }

    /// Chooses the proxies that cost least: more of them load the FMM, and fewer have more neighbours within reach.
    ///
    /// A sphere near other surfaces has `nodes` of theirs for each sphere to correct, and may need the FMM's flow `on_grid`.
    /// Its reach stays within its `room`, beyond which lie sources that nothing corrects.
    pub fn ball(&self, sphere: &Solid, degree: usize, nodes: f64, on_grid: bool, room: f64, cutoff: Cutoff) -> Ball {
        let (center, radius) = (sphere.origin, sphere.size);
        let cost = |order: usize| {
            let sources = Proxies::count(order) as f64;
            let targets = nodes + if on_grid { 2.0 * count(degree) as f64 } else { sources };
            let per_neighbor = sources * targets
                + coupling_cost(order + 1, order + 1)
                + nodes * PAIRS_PER_HARMONIC * count(order + 1) as f64;
            sources * PAIRS_PER_POINT_AND_DIGIT * -cutoff.0.log10()
                + self.within(radius * cutoff.reach(order)) * per_neighbor
        };
        let orders = PROXY_ORDERS.filter(|&order| radius * cutoff.reach(order) < room);
        let proxy_order = orders.min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(*PROXY_ORDERS.end());
        Ball { center, radius, degree, proxy_order, reach: radius * cutoff.reach(proxy_order) }
    }
}
