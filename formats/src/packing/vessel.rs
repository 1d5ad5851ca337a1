//! Signs that spheres were poured into a vessel, which many formats cannot say: head space, and walls.
//!
//! Both leave one slab of the cell that no sphere reaches into. A crystal has such slabs too, but several alike; and
//! a few spheres, or a dilute array, leave one by chance.

use peristokes_kernels::internal::vector::{Vec3, duals, largest, norm};
use peristokes_runtime::Cell;

use super::spheres::Spheres;

/// Spheres count with this share of their radius, since those of DEM codes press into a wall.
const CORE: f64 = 0.85;

/// In mean radii, by which the widest empty slab must exceed the next. That at a wall is `2 (1 − CORE)` wide.
const DISTINCT: f64 = 0.15;

/// Random spheres leave a slab empty once in exp(this) packings, if their count's logarithm plus this many are expected in it.
const RARE: f64 = 12.0;

/// A floor is flat to this share of a radius, under at least so many spheres.
const FLAT: f64 = 0.01;
const FEWEST_ON_FLOOR: usize = 3;

/// The least solid fraction of spheres that rest on each other, in a vessel only a few of them wide.
const LOOSEST_PILE: f64 = 0.3;

/// The rarity from which six clear faces are walls. Chance is ruled out far sooner, but people place a few dozen spheres
/// inside a cell that they mean to repeat: the paper's 25 have a rarity of 15.
const CLOSED: f64 = 2.0 * RARE;

/// Below this solid fraction, the space that a wall keeps clear is under half the spheres' spacing, and no wider than their pores.
const DILUTE: f64 = 0.05;

/// Fewer are too easily a cell of a crystal.
const FEWEST_IN_PILE: usize = 8;

/// The share of the solid that may still be falling through the head space.
const STRAYS: f64 = 0.02;

/// In spacings of the spheres. The layers of a crystal lie about one apart.
const HEAD_SPACE: f64 = 1.5;

/// In spacings within a single layer, which with less space above it is taken for an array.
const ABOVE_A_LAYER: f64 = 3.0;

impl Spheres {
    /// In words, for spheres without their periodic copies.
    pub fn sign_of_vessel(&self, cell: Cell) -> Option<String> {
        let normals = duals(cell.vectors().try_into().ok()?);
        let profiles = [0, 1, 2].map(|edge| Profile::new(self, cell, edge, normals[edge]));
        let widths = profiles.iter().map(|profile| profile.empty_slab().or_else(|| profile.head_space_with_strays()));
        let found = widths.enumerate().filter_map(|(edge, width)| Some((edge, width?)));
        let file = self.file().display();
        let Some((edge, width)) = found.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return is_closed_box(&profiles)
                .then(|| format!("{file} looks walled, not periodic: no sphere crosses any face of the cell"));
        };
        let (axis, profile) = (["x", "y", "z"][edge], &profiles[edge]);
        Some(match width > profile.mean_radius() {
            true => {
                let percent = 100.0 * width / profile.height;
                format!("{file} looks poured, not periodic: {percent:.0}% of the cell along {axis} is empty")
            }
            false => format!("{file} looks walled, not periodic: no sphere crosses the cell's faces along {axis}"),
        })
    }
}

/// Whether the spheres keep clear of all six faces. Chance may explain that of each pair, and yet not of all three.
fn is_closed_box(profiles: &[Profile; 3]) -> bool {
    let rarity: Option<f64> = profiles.iter().map(Profile::rarity_of_clear_faces).sum();
    rarity.is_some_and(|rarity| rarity > CLOSED) && profiles[0].solid() > DILUTE * profiles[0].area * profiles[0].height
}

/// The spheres as seen across one pair of the cell's faces.
struct Profile {
    /// Each sphere's distance from a face, and its radius, by rising distance.
    spheres: Vec<(f64, f64)>,
    /// Between the faces.
    height: f64,
    /// Of a face.
    area: f64,
}

impl Profile {
    fn new(packing: &Spheres, cell: Cell, edge: usize, normal: Vec3) -> Self {
        let height = 1.0 / norm(normal);
        let distance = |center: Vec3| cell.coordinates(center)[edge].rem_euclid(1.0) * height;
        let mut spheres: Vec<_> = packing.spheres.iter().map(|it| (distance(it.center), it.radius)).collect();
        spheres.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { spheres, height, area: cell.volume() / height }
    }

    fn count(&self) -> f64 {
        self.spheres.len() as f64
    }

    fn mean_radius(&self) -> f64 {
        self.spheres.iter().map(|(_, radius)| radius).sum::<f64>() / self.count()
    }

    fn space_above_a_layer(&self) -> f64 {
        ABOVE_A_LAYER * (self.area / self.count()).sqrt()
    }

    /// The width of a slab that no sphere reaches into, if neither a crystal nor chance explains it.
    fn empty_slab(&self) -> Option<f64> {
        let slabs = self.empty_slabs();
        let (&[start, end], others) = slabs.split_first()?;
        let (width, radius) = (end - start, self.mean_radius());
        if width < others.first().map_or(0.0, |[start, end]| end - start) + DISTINCT * radius {
            return None;
        }
        // Upwards from the slab's middle.
        let levels: Vec<(f64, f64)> = self
            .spheres
            .iter()
            .map(|&(at, radius)| ((at - (start + end) / 2.0).rem_euclid(self.height), radius))
            .collect();
        let is_one_layer = largest(levels.iter().map(|(level, _)| level - levels[0].0)) < radius;
        if is_one_layer && width <= self.space_above_a_layer() {
            return None;
        }
        let expected = self.count() * (width + 2.0 * CORE * radius) / self.height;
        let is_pile = self.is_dense_without(width) && (width > 2.0 * radius || has_floor(&levels, radius));
        (expected > self.count().ln() + RARE || is_pile).then_some(width)
    }

    /// Where each starts and ends, from the widest on.
    fn empty_slabs(&self) -> Vec<[f64; 2]> {
        let extent = |&(at, radius): &(f64, f64)| {
            let start = (at - CORE * radius).rem_euclid(self.height);
            [start, start + 2.0 * CORE * radius]
        };
        let mut extents: Vec<[f64; 2]> = self.spheres.iter().map(extent).collect();
        extents.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut reached = largest(extents.iter().map(|extent| extent[1])) - self.height;
        let mut slabs = Vec::new();
        for [start, end] in extents {
            slabs.extend((start > reached).then_some([reached, start]));
            reached = reached.max(end);
        }
        slabs.sort_by(|a, b| (b[1] - b[0]).total_cmp(&(a[1] - a[0])));
        slabs
    }

    /// Minus the logarithm of the chance that random spheres leave a plane clear, if just one slab is empty.
    ///
    /// That is the number which a plane would cut. Cells start at the origin or lie around it; a slab elsewhere could have
    /// followed any of the spheres.
    fn rarity_of_clear_faces(&self) -> Option<f64> {
        let [[start, end]] = self.empty_slabs()[..] else { return None };
        let holds = |plane: f64| (plane - start).rem_euclid(self.height) < end - start;
        let places = if holds(0.0) || holds(self.height / 2.0) { 1.0 } else { self.count() };
        Some(self.count() * 2.0 * CORE * self.mean_radius() / self.height - places.ln())
    }

    fn solid(&self) -> f64 {
        self.spheres.iter().map(|(_, radius)| 4.0 / 3.0 * std::f64::consts::PI * radius.powi(3)).sum()
    }

    fn is_dense_without(&self, width: f64) -> bool {
        self.spheres.len() >= FEWEST_IN_PILE && self.solid() > LOOSEST_PILE * self.area * (self.height - width)
    }

    /// The width of a slab that holds only strays, if it is the only one and chance does not explain it.
    fn head_space_with_strays(&self) -> Option<f64> {
        let largest_radius = largest(self.spheres.iter().map(|(_, radius)| *radius));
        let volumes: Vec<f64> = self.spheres.iter().map(|(_, radius)| (radius / largest_radius).powi(3)).collect();
        let total: f64 = volumes.iter().sum();
        let widths = self.widths_holding(&volumes, STRAYS * total);
        let first = (0..widths.len()).max_by(|&a, &b| widths[a].total_cmp(&widths[b]))?;
        let (start, width) = (self.spheres[first].0, widths[first]);

        let is_elsewhere = |&index: &usize| {
            let beyond = (self.spheres[index].0 - start).rem_euclid(self.height);
            beyond >= width && beyond + widths[index] <= self.height * (1.0 + f64::EPSILON.sqrt())
        };
        let next_widest = largest((0..widths.len()).filter(is_elsewhere).map(|index| widths[index]));
        // As many equal spheres would scatter as much.
        let count = total * total / volumes.iter().map(|volume| volume * volume).sum::<f64>();
        let is_rare = count * width / self.height > 2.0 * (STRAYS * count + count.ln() + RARE);
        let spacing = (self.area * self.height / self.count()).cbrt().max(2.0 * largest_radius);
        let least = (HEAD_SPACE * spacing.max(next_widest)).max(self.space_above_a_layer() + 2.0 * largest_radius);
        (is_rare && width > least).then_some(width)
    }

    /// From each centre upwards, the widest slab whose other centres have at most the `allowed` volume.
    fn widths_holding(&self, volumes: &[f64], allowed: f64) -> Vec<f64> {
        let count = volumes.len();
        let (mut widths, mut end, mut held) = (Vec::new(), 1, 0.0);
        for first in 0..count {
            if end <= first {
                (end, held) = (first + 1, 0.0);
            } else if first > 0 {
                held -= volumes[first];
            }
            while end < first + count && held + volumes[end % count] <= allowed {
                held += volumes[end % count];
                end += 1;
            }
            widths.push(self.spheres[end % count].0 + (end / count) as f64 * self.height - self.spheres[first].0);
        }
        widths
    }
}

/// Whether several spheres touch one plane below all, or one above.
fn has_floor(levels: &[(f64, f64)], mean_radius: f64) -> bool {
    [1.0, -1.0].into_iter().any(|up| {
        let bottoms = || levels.iter().map(|(level, radius)| up * level - radius);
        let floor = bottoms().fold(f64::INFINITY, f64::min);
        bottoms().filter(|bottom| bottom - floor < FLAT * mean_radius).count() >= FEWEST_ON_FLOOR
    })
}
