//! How finely each boundary is discretised, at first and after each solve.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::channel::area_of_floors;
use super::tails::{Tails, Waves};
use crate::adapt::Mark;
use crate::geometry::{Confinement, Curve, Form, Placement, Solid, closest_approach};
use crate::problem::Discretization;
use crate::quadrature::{PANEL_RINGS, Tolerance};
use crate::vector::{Vec3, norm, sub};

/// A sphere has one ring more than its degree. The fewest hold a squirmer, and a tail above it.
const SPHERE_RINGS: [usize; 2] = [5, 256];

/// Refinement stops here unless the flow is smooth, as where narrow gaps are resolved or a far smaller body is near. At a contact
/// more would not help either.
const MOST_RINGS_AT_CONTACTS: usize = 160;

/// In radii. At a narrower gap, or a contact, the wall starts as for this one, with about the finest waves that the body has.
const GAP_OF_CONTACT: f64 = 0.04;

const MOST_FOURIER: usize = 1024;
const MOST_NODES_OF_CHANNEL: f64 = 2.1e6;
const MOST_PANELS: usize = 512;

/// A pass halves a panel once, and a solve has no more passes than this.
const MOST_HALVINGS: f64 = 14.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Resolution {
    Sphere {
        degree: usize,
    },
    Panelled(Arc<Panelling>),
    /// Of a wall.
    Waves {
        /// The nodes along a unit of length.
        density: usize,
        /// Of its floors: the planes onto which it is unrolled.
        area: f64,
    },
}

#[derive(Debug, PartialEq)]
pub struct Panelling {
    /// The ends of the panels.
    pub edges: Vec<f64>,
    /// The nodes of a ring.
    pub fourier: usize,
}

/// For a scene's bodies, and then its wall.
pub type Resolutions = Arc<[Resolution]>;

impl Panelling {
    pub fn rings(&self) -> usize {
        PANEL_RINGS * (self.edges.len() - 1)
    }
}

impl Waves {
    pub fn of_sphere(degree: usize, radius: f64) -> Self {
        Self { number: degree as f64 / radius, highest_possible: SPHERE_RINGS[1] as f64 / radius, panel: None }
    }

    pub fn of_wall(density: usize, area: f64) -> Self {
        Self { number: PI * density as f64, highest_possible: PI * highest_density(area), panel: None }
    }

    /// Of a ring with so many nodes, which are this far apart.
    pub fn of_fourier(nodes: usize, spacing: f64) -> Self {
        let number = PI / spacing;
        Self { number, highest_possible: number * MOST_FOURIER as f64 / nodes as f64, panel: None }
    }

    /// Gauss's nodes need π for each wavelength, where even ones need two.
    pub fn of_panel(panel: usize, spacing: f64) -> Self {
        let number = 2.0 / spacing;
        Self { number, highest_possible: number * MOST_HALVINGS.exp2(), panel: Some(panel) }
    }
}

fn even_panels(count: usize) -> Vec<f64> {
    (0..=count).map(|edge| edge as f64 / count as f64).collect()
}

/// Halves panels for as long as `is_long` holds for their ends.
fn halve_while(mut edges: Vec<f64>, is_long: impl Fn(f64, f64) -> bool) -> Vec<f64> {
    loop {
        let finer = halve(&edges, |panel| is_long(edges[panel], edges[panel + 1]));
        if finer == edges {
            return edges;
        }
        edges = finer;
    }
}

fn halve(edges: &[f64], is_marked: impl Fn(usize) -> bool) -> Vec<f64> {
    let middles =
        (0..edges.len() - 1).filter(|&panel| is_marked(panel)).map(|panel| (edges[panel] + edges[panel + 1]) / 2.0);
    let mut finer: Vec<f64> = edges.iter().copied().chain(middles).collect();
    finer.sort_by(f64::total_cmp);
    if finer.len() > MOST_PANELS + 1 { edges.to_vec() } else { finer }
}

/// On a channel's walls of this `area`.
fn highest_density(area: f64) -> f64 {
    (MOST_NODES_OF_CHANNEL / area).sqrt()
}

fn fourier_count(at_least: f64) -> usize {
    (at_least.ceil() as usize).min(MOST_FOURIER).next_multiple_of(4)
}

impl Resolution {
    /// With at least so many rings. Few distinct counts among the high ones keep the shared matrices few.
    pub fn sphere(rings: f64) -> Self {
        let rings = (rings.ceil() as usize).clamp(SPHERE_RINGS[0], SPHERE_RINGS[1]);
        Self::Sphere { degree: rings.next_multiple_of((rings / 24 + 1).next_power_of_two()) - 1 }
    }

    fn panelled(edges: Vec<f64>, fourier: usize) -> Self {
        Self::Panelled(Arc::new(Panelling { edges, fourier }))
    }

    fn waves(density: f64, area: f64) -> Self {
        Self::Waves { density: (density.min(highest_density(area)).ceil() as usize).next_multiple_of(4), area }
    }

    pub fn degree(&self) -> Option<usize> {
        if let Self::Sphere { degree } = self { Some(*degree) } else { None }
    }

    pub fn panelling(&self) -> Option<&Panelling> {
        if let Self::Panelled(panelling) = self { Some(panelling) } else { None }
    }

    /// A body's, for a message: its degree or Fourier nodes, and the count and the list of its edges.
    pub fn to_numbers(&self) -> Vec<f64> {
        let (waves, edges) =
            self.panelling().map_or((self.degree().unwrap_or(0), &[][..]), |own| (own.fourier, &own.edges));
        [&[waves as f64, edges.len() as f64], edges].concat()
    }

    /// Takes the first from a list of such `numbers`.
    pub fn take_from(numbers: &mut &[f64]) -> Self {
        let (waves, (edges, rest)) = (numbers[0] as usize, numbers[2..].split_at(numbers[1] as usize));
        *numbers = rest;
        if edges.is_empty() { Self::Sphere { degree: waves } } else { Self::panelled(edges.to_vec(), waves) }
    }

    /// The length of a trace: its harmonics or nodes.
    pub fn entries(&self) -> usize {
        match self {
            Self::Sphere { degree } => (degree + 1).pow(2),
            Self::Panelled(panelling) => panelling.rings() * panelling.fourier,
            Self::Waves { density, area } => (area * density.pow(2) as f64) as usize,
        }
    }

    /// Three for each of a sphere's harmonics, and for each node of a body with panels. A wall has none.
    pub fn unknowns(all: &[Self]) -> usize {
        3 * all.iter().filter(|own| !matches!(own, Self::Waves { .. })).map(Self::entries).sum::<usize>()
    }

    /// The finer of two for a sphere or a channel. Panels stay as they are.
    pub fn at_least(&self, other: &Self) -> Self {
        if self.panelling().is_none() && other.entries() > self.entries() { other } else { self }.clone()
    }

    /// The user's choice for a body. Where the Fourier nodes limit a sphere, half as many degrees again as they resolve make up
    /// for those that the rings would resolve at low orders.
    pub fn fixed(solid: &Solid, Discretization { panels, fourier }: Discretization) -> Self {
        match solid.is_sphere() {
            true => Self::Sphere { degree: (PANEL_RINGS * panels - 1).min(3 * fourier / 4) },
            false => Self::panelled(even_panels(panels), fourier),
        }
    }

    /// A start for refinement: enough for the body's own shape, but blind to its neighbours.
    pub fn for_body(solid: &Solid, tolerance: Tolerance) -> Self {
        let foldings = tolerance.foldings();
        // Ten rings follow a curve to 1e-3 over 2.5 radians, and the error goes with the ninth power.
        let turn = 2.5 * (-(foldings - 14.0).max(0.0) / 14.0).exp();
        let turns_far = |low: f64, high: f64| {
            let tangents: Vec<Vec3> =
                (0..=8).map(|j| solid.form.ring(low + (high - low) * f64::from(j) / 8.0).tangent([1.0, 0.0])).collect();
            tangents.windows(2).map(|pair| norm(sub(pair[1], pair[0])) / norm(pair[0]).min(norm(pair[1]))).sum::<f64>()
                > turn
        };
        match *solid.form {
            Form::Sphere => Self::sphere(0.55 * foldings - 1.0),
            Form::Torus { .. } => {
                Self::panelled(even_panels((TAU / turn).ceil() as usize), fourier_count(1.2 * foldings))
            }
            Form::Spheroid { .. } | Form::Tube(_) => {
                Self::panelled(halve_while(even_panels(2), turns_far), fourier_count(0.7 * foldings + 2.0))
            }
        }
    }

    /// Resolves the flow that each body induces on the wall by `foldings` e-foldings.
    pub fn for_wall(wall: &Confinement, bodies: &[&Solid], foldings: f64, tolerance: Tolerance) -> Self {
        // That flow is singular where a sphere's images in the wall accumulate.
        let singularity = |solid: &&Solid| {
            // A sphere's image leaves only the opposite wall to resolve it, or else both walls the images.
            let (point, gap) = match (wall.mirrors(solid, bodies.len()), solid.placement()) {
                ([None, None], _) => closest_approach(solid, |point| wall.clearance(point)),
                ([Some(_), Some(_)], Placement { origin, size, .. }) => (origin, wall.volume() - size),
                (_, Placement { origin, size, .. }) => (origin, wall.volume() - wall.clearance(origin) - size),
            };
            let gap = gap.max(GAP_OF_CONTACT * solid.thickness());
            (point, (gap * (gap + 2.0 * solid.thickness())).sqrt())
        };
        let singularities: Vec<(Vec3, f64)> = bodies.iter().map(singularity).collect();
        let wave_number =
            foldings / singularities.iter().map(|singularity| singularity.1).fold(f64::INFINITY, f64::min);
        let density = 2.0 * wave_number / TAU + 8.0;
        Self::waves(density, area_of_floors(wall, density, tolerance))
    }

    /// Refines each part as the `mark` says. A sphere goes furthest where the flow `is_smooth`.
    pub fn refined(&self, tails: &Tails, mark: Mark, is_smooth: bool) -> Self {
        let grown = |waves: usize| mark.grown(waves, tails.spectral, tails.decay);
        match self {
            Self::Sphere { degree } => {
                // A step that the limit cuts short would show too little of the error.
                let wanted = grown(degree + 1).round();
                let most = if is_smooth { SPHERE_RINGS[1] } else { MOST_RINGS_AT_CONTACTS } as f64;
                let is_cut_short = 3.0 * (wanted - most) > wanted - (degree + 1) as f64;
                if is_cut_short { self.clone() } else { Self::sphere(wanted.min(most)) }
            }
            Self::Panelled(panelling) => Self::panelled(
                halve(&panelling.edges, |panel| tails.panels[panel] > mark.threshold),
                fourier_count(2.0 * grown(panelling.fourier / 2)),
            ),
            &Self::Waves { density, area } => Self::waves(2.0 * grown(density / 2), area),
        }
    }
}
