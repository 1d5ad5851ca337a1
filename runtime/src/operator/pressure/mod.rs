//! The preconditioner's level for the pressure between packed spheres.
//!
//! A surface that pushes fluid into the pores of a packing meets a hundred times the resistance that it would alone. That is
//! nearly all pressure, and makes the iteration's slow modes. So this level finds about the pressure that a residual's normal
//! velocities would raise: over several spheres by [`darcy`]'s law, and between two in the [`gaps`]. Each part is a positive
//! matrix between a map and its transpose, which keeps the preconditioner symmetric and positive.

mod darcy;
mod gaps;

use std::array::from_fn;
use std::f64::consts::PI;

use rayon::prelude::*;

use super::application::Operator;
use crate::problem::{Goal, Scene, SceneBody};
use crate::surface::Surface;
use crate::surface::sphere::{Ball, DegreeWeights, NormalHarmonics};
use crate::vector::{Vec3, ZERO, add_to, largest, norm, scale};
use darcy::Darcy;
use gaps::Gaps;

/// The iteration picks off the slow modes of fewer by itself.
const FEWEST_SPHERES: usize = 8;

/// Thinner suspensions take few steps anyway, and are too far from the fits.
const LEAST_FRACTION: f64 = 0.25;

/// In mean radii. A larger sphere has more pores beside it than its low degrees tell apart. A cautious bound, not a fit.
const LARGEST_RADIUS: f64 = 2.5;

/// Every rank holds and transforms the whole grid, so its share of a step and of the messages grows with the ranks.
const MOST_RANKS: usize = 4;

/// The pressure in a gap has little above this degree.
const HIGHEST_DEGREE: usize = 8;

/// The speed at which the spheres' stirring raises the best pressure to start from, over that at which lone ones would bear the drag.
/// From 0.5 to 0.7 do equally well, at volume fractions from 0.3 to 0.63.
const STIRRING: f64 = 0.6;

/// What the grid and the gaps take on every rank, for each sphere.
const BYTES_PER_SPHERE: f64 = 1500.0;

/// The constants that suit one volume fraction.
struct Fit {
    /// Those of the fine level beside this one.
    weights: DegreeWeights,
    /// One over the permeability, and the length over which the pressure is smoothed, both in the [`larger_radius`].
    resistivity: f64,
    smoothing: f64,
    /// That of the gap between spheres that touch, over their radius.
    resistance_of_gap: f64,
}

const LOOSE_FRACTION: f64 = 0.3;
const JAMMED_FRACTION: f64 = 0.63;

/// Rounded from a descent on the dissipation's error after 7 and 10 steps, for 125 equal spheres at random. The least is broad.
/// The resistivities are lowered to its edge, since 1,000 unequal spheres take more steps at its middle.
const LOOSE: Fit = Fit {
    weights: [[1.0, 0.5, 0.47], [1.0, 0.63, 0.73], [1.3, 0.93, 1.1]],
    resistivity: 40.0,
    smoothing: 0.7,
    resistance_of_gap: 25.0,
};
const JAMMED: Fit = Fit {
    weights: [[2.4, 0.12, 0.35], [1.0, 0.88, 0.47], [2.0, 1.5, 1.3]],
    resistivity: 120.0,
    smoothing: 0.5,
    resistance_of_gap: 47.0,
};

impl Fit {
    /// Each constant goes geometrically from one fit to the other. Pressed packings do as well with the jammed one.
    fn at(fraction: f64) -> Self {
        let way = ((fraction - LOOSE_FRACTION) / (JAMMED_FRACTION - LOOSE_FRACTION)).min(1.0);
        let between = |loose: f64, jammed: f64| loose * (jammed / loose).powf(way);
        Self {
            weights: from_fn(|l| from_fn(|kind| between(LOOSE.weights[l][kind], JAMMED.weights[l][kind]))),
            resistivity: between(LOOSE.resistivity, JAMMED.resistivity),
            smoothing: between(LOOSE.smoothing, JAMMED.smoothing),
            resistance_of_gap: between(LOOSE.resistance_of_gap, JAMMED.resistance_of_gap),
        }
    }
}

/// For each of this rank's spheres, a number for each of its [`NormalHarmonics`].
type Amplitudes = Vec<Vec<f64>>;

pub struct PressureLevel<'a> {
    /// Those of the fine level beside this one.
    pub weights: DegreeWeights,
    harmonics: NormalHarmonics,
    darcy: Darcy<'a>,
    gaps: Gaps<'a>,
}

impl<'a> PressureLevel<'a> {
    /// For a symmetric `operator`. `None` if its scene needs none.
    pub fn new(operator: &Operator<'a>) -> Option<Self> {
        let share = &operator.share;
        Self::suits(&share.scene, share.comm.size()).then(|| {
            let (fit, harmonics) = (Fit::at(share.scene.held_fraction()), NormalHarmonics::new(HIGHEST_DEGREE));
            let balls: Vec<Ball> = operator.layers().map(|sphere| sphere.ball).collect();
            let darcy = Darcy::new(share, &balls, larger_radius(&share.scene), &fit);
            Self { weights: fit.weights, darcy, gaps: Gaps::new(share, &harmonics, &fit), harmonics }
        })
    }

    /// The fits are for the permeability of held spheres in `xyz`.
    fn suits(scene: &Scene, ranks: usize) -> bool {
        let is_packed = |body: &SceneBody| body.is_held() && body.solid.is_sphere();
        scene.goal == Goal::FlowRate
            && ranks <= MOST_RANKS
            && scene.domain.is_full_cell()
            && scene.bodies.len() >= FEWEST_SPHERES
            && scene.bodies.iter().all(is_packed)
            && scene.held_fraction() >= LEAST_FRACTION
            && largest(scene.bodies.iter().map(|body| body.solid.size)) <= LARGEST_RADIUS * mean_radius(scene)
    }

    /// What it takes on each of so many `ranks`.
    pub fn bytes(scene: &Scene, ranks: usize) -> f64 {
        if Self::suits(scene, ranks) { BYTES_PER_SPHERE * scene.bodies.len() as f64 } else { 0.0 }
    }

    /// A start for a pressure `drop`, which saves over a step: its even gradient, and the unevenness of the spheres in its way.
    pub fn expected_traces(&self, operator: &Operator, drop: Vec3) -> Vec<Vec3> {
        let scene = &operator.share.scene;
        let stirring = scale(STIRRING / (6.0 * PI * moment_of_radii(scene, 1)), drop);
        let (mut velocities, mut traces) = (vec![ZERO; operator.entries()], vec![ZERO; operator.entries()]);
        let (volumes, direction) = (moment_of_radii(scene, 3), scale(1.0 / norm(drop), drop));
        for (sphere, entries) in operator.layers().zip(&operator.ranges) {
            // Each bears the drop in proportion to its volume.
            let force = -norm(drop) * sphere.ball.radius.powi(3) / volumes;
            let gradient = self.harmonics.at(direction, |degree| if degree == 1 { force } else { 0.0 });
            add_to(&mut traces[entries.clone()], &sphere.trace(&self.harmonics.density(&gradient)));
            add_to(&mut velocities[entries.clone()], &sphere.rigid_trace([scale(-1.0, stirring), ZERO], ZERO));
        }
        self.add(operator, &velocities, &mut traces);
        traces
    }

    /// Adds the pressure that a `residual` raises to a column of `traces`.
    pub fn add(&self, operator: &Operator, residual: &[Vec3], traces: &mut [Vec3]) {
        let velocities: Amplitudes =
            operator.ranges.par_iter().map(|entries| self.harmonics.works(&residual[entries.clone()])).collect();
        let mut pressures: Amplitudes = velocities.iter().map(|own| vec![0.0; own.len()]).collect();
        self.darcy.add_pressures(&velocities, &mut pressures);
        self.gaps.add_pressures(&velocities, &mut pressures);
        for ((sphere, entries), pressure) in operator.layers().zip(&operator.ranges).zip(pressures) {
            add_to(&mut traces[entries.clone()], &sphere.trace(&self.harmonics.density(&pressure)));
        }
    }
}

/// Sauter's, which sets the size of the pores.
fn mean_radius(scene: &Scene) -> f64 {
    moment_of_radii(scene, 3) / moment_of_radii(scene, 2)
}

/// A mean that favours the larger spheres, on which Darcy's law overstates the pressure first.
fn larger_radius(scene: &Scene) -> f64 {
    moment_of_radii(scene, 6) / moment_of_radii(scene, 5)
}

fn moment_of_radii(scene: &Scene, power: i32) -> f64 {
    scene.bodies.iter().map(|body| body.solid.size.powi(power)).sum()
}
