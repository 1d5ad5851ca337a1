//! How finely each boundary is discretised, at first and after each solve.

use std::f64::consts::{PI, TAU};

use crate::adapt::Mark;
use crate::geometry::{Boundary, Confinement, Curve, Form, Placement, Solid, closest_approach};
use crate::problem::Discretization;
use crate::quadrature::{PANEL_RINGS, Tolerance};
use crate::vector::{Vec3, largest, norm, sub};

/// A sphere has one ring more than its degree. The fewest hold a squirmer, and a tail above it.
const SPHERE_RINGS: [usize; 2] = [5, 256];

/// Refinement stops here unless the flow is smooth, as where narrow gaps are resolved or a far smaller body is near. At a contact
/// more would not help either.
const MOST_RINGS_AT_CONTACTS: usize = 160;

/// In radii. No wall resolves a narrower gap than the first, and its flow converges as that at a contact does. The wall
/// then starts as for the second, with about the finest waves that the body has.
const TOUCHING: f64 = 1e-3;
const GAP_OF_CONTACT: f64 = 0.01;

const MOST_FOURIER: usize = 1024;
const MOST_PANELS: usize = 512;

/// A pass halves a panel once, and a solve has no more passes than this.
const MOST_HALVINGS: f64 = 14.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Resolution {
    /// For a slab, the rows of nodes on both walls together.
    pub rings: usize,
    /// The nodes of a ring or row.
    pub fourier: usize,
    /// The ends of the panels, for the surfaces that have panels.
    pub edges: Vec<f64>,
}

/// The velocity that a surface's finest features carry, which is about its error there.
#[derive(Clone, Debug, Default)]
pub struct Tails {
    /// In the highest Fourier modes or spherical harmonics.
    pub spectral: f64,
    /// The e-foldings by which those fall from one wave number to the next; zero if that is not known.
    pub decay: f64,
    /// In each panel's highest polynomials.
    pub panels: Vec<f64>,
    /// For a sphere: the rate of work of its highest degrees, each by itself.
    pub power: f64,
}

/// The finest waves that a surface has in one direction, at one place.
#[derive(Clone, Copy)]
pub struct Waves {
    pub number: f64,
    /// The same at the finest resolution that is allowed.
    pub highest_possible: f64,
    /// For the direction along the panels, the one there.
    pub panel: Option<usize>,
}

impl Waves {
    pub fn of_sphere(degree: usize, radius: f64) -> Self {
        Self { number: degree as f64 / radius, highest_possible: SPHERE_RINGS[1] as f64 / radius, panel: None }
    }

    /// Of a ring or a row with so many nodes, which are this far apart.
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

impl Tails {
    /// Makes that of a panel, or else the spectral one, at least `tail`.
    pub fn raise(&mut self, panel: Option<usize>, tail: f64) {
        match panel {
            Some(panel) => self.panels[panel] = self.panels[panel].max(tail),
            None if tail > self.spectral => (self.spectral, self.decay) = (tail, 0.0),
            None => {}
        }
    }

    /// From the amplitude at each wave number. The highest `window` count, since symmetry may
    /// silence some.
    pub fn of_spectrum(amplitudes: &[f64], window: usize) -> Self {
        let (count, window) = (amplitudes.len(), window.min(amplitudes.len() / 4).max(1));
        let level = |end: usize| largest(amplitudes[end - window..end].iter().copied());
        let middle = count.div_ceil(2).max(window);
        let decay = (level(middle) / level(count)).ln() / (count - middle).max(1) as f64;
        Self { spectral: level(count), decay: if decay > 0.0 { decay } else { 0.0 }, ..Self::default() }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self {
            spectral: factor * self.spectral,
            panels: self.panels.iter().map(|tail| factor * tail).collect(),
            ..*self
        }
    }

    pub fn worse(self, other: Self) -> Self {
        let panels = self.panels.iter().zip(&other.panels).map(|(a, b)| a.max(*b)).collect();
        Self { panels, power: self.power.max(other.power), ..if self.spectral > other.spectral { self } else { other } }
    }

    pub fn worst(&self) -> f64 {
        largest(self.parts())
    }

    pub fn parts(&self) -> impl Iterator<Item = f64> {
        self.panels.iter().copied().chain([self.spectral])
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

fn fourier_count(at_least: f64) -> usize {
    (at_least.ceil() as usize).min(MOST_FOURIER).next_multiple_of(4)
}

impl Resolution {
    /// Few distinct counts among the high ones keep the shared matrices few.
    pub fn sphere(at_least: f64) -> Self {
        let rings = (at_least.ceil() as usize).clamp(SPHERE_RINGS[0], SPHERE_RINGS[1]);
        let rings = rings.next_multiple_of((rings / 24 + 1).next_power_of_two());
        Self { rings, fourier: 2 * rings, edges: Vec::new() }
    }

    /// A sphere's highest degree. Where the Fourier nodes limit it, half as many degrees again as they resolve make up
    /// for those that the rings would resolve at low orders.
    pub fn degree(&self) -> usize {
        (self.rings - 1).min(3 * self.fourier / 4)
    }

    fn panelled(edges: Vec<f64>, fourier: usize) -> Self {
        Self { rings: PANEL_RINGS * (edges.len() - 1), fourier, edges }
    }

    fn slab(fourier: usize) -> Self {
        Self { rings: 2 * fourier, fourier, edges: Vec::new() }
    }

    pub fn nodes(&self) -> usize {
        self.rings * self.fourier
    }

    /// The finer of two for a sphere or a slab. Panels stay as they are.
    pub fn at_least<'a>(&'a self, other: &'a Self) -> &'a Self {
        if self.edges.is_empty() && other.nodes() > self.nodes() { other } else { self }
    }

    /// The user's choice for a body.
    pub fn fixed(Discretization { panels, fourier }: Discretization) -> Self {
        Self::panelled(even_panels(panels), fourier)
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
            let (point, gap) = match (wall.mirrors(solid), solid.placement()) {
                ([None, None], _) => closest_approach(solid, |point| wall.clearance(point)),
                ([Some(_), Some(_)], Placement { origin, size, .. }) => (origin, wall.volume() - size),
                (_, Placement { origin, size, .. }) => (origin, wall.volume() - wall.clearance(origin) - size),
            };
            let gap = if gap > TOUCHING * solid.thickness() { gap } else { GAP_OF_CONTACT * solid.thickness() };
            (point, (gap * (gap + 2.0 * solid.thickness())).sqrt())
        };
        let singularities: Vec<(Vec3, f64)> = bodies.iter().map(singularity).collect();
        let wave_number =
            foldings / singularities.iter().map(|singularity| singularity.1).fold(f64::INFINITY, f64::min);
        let Confinement::Pipe(pipe) = wall else { return Self::slab(fourier_count(2.0 * wave_number / TAU + 8.0)) };

        let is_long = |low: f64, high: f64| {
            singularities.iter().any(|&([x, ..], depth)| {
                let apart = ((x - (low + high) / 2.0 + 0.5).rem_euclid(1.0) - 0.5).abs();
                (high - low) / 2.0 * (foldings / PANEL_RINGS as f64).sinh()
                    > depth.hypot((apart - (high - low) / 2.0).max(0.0))
            })
        };
        // The smooth rule must hold a short way from the wall, or every target would need a correction.
        let reach = pipe.widest.min(0.3);
        let for_reach = tolerance.foldings() / (reach / pipe.widest).ln_1p();
        let for_bodies = singularities.iter().map(|&([x, ..], depth)| {
            let radius = pipe.radius_at(x);
            2.0 * foldings / -(-(depth / radius).min(0.9)).ln_1p()
        });
        let panels = even_panels(4.max((2 * pipe.waves()).min(32)));
        Self::panelled(halve_while(panels, is_long), fourier_count(for_bodies.fold(for_reach, f64::max)))
    }

    /// Refines each part as the `mark` says. A sphere goes furthest where the flow `is_smooth`.
    pub fn refined(&self, boundary: Boundary, tails: &Tails, mark: Mark, is_smooth: bool) -> Self {
        let grown = |waves: usize| mark.grown(waves, tails.spectral, tails.decay);
        match boundary {
            Boundary::Body(solid) if solid.is_sphere() => {
                // A step that the limit cuts short would show too little of the error.
                let wanted = grown(self.rings).round();
                let most = if is_smooth { SPHERE_RINGS[1] } else { MOST_RINGS_AT_CONTACTS } as f64;
                let is_cut_short = 3.0 * (wanted - most) > wanted - self.rings as f64;
                if is_cut_short { self.clone() } else { Self::sphere(wanted.min(most)) }
            }
            Boundary::Wall(Confinement::Slab { .. }) => Self::slab(fourier_count(2.0 * grown(self.fourier / 2))),
            _ => Self::panelled(
                halve(&self.edges, |panel| tails.panels[panel] > mark.threshold),
                fourier_count(2.0 * grown(self.fourier / 2)),
            ),
        }
    }
}
