//! Which method iterates, on how many drives at once, and when it stops.

use std::f64::consts::PI;

use crate::operator::Operator;
use crate::problem::{Accuracy, Goal, Scene, TOLERANCE_FRACTION, Throughflow};
use crate::surface::Formulation;
use crate::vector::{Vec3, ZERO};

/// The fraction of the tolerance that conjugate gradients may leave in a permeability: in the first pass, whose error the
/// second one shows, and in the others.
const FIRST_DISSIPATION_FRACTION: f64 = 2.0;
const DISSIPATION_FRACTION: f64 = 0.6;

/// How much sooner GMRES may stop for a flow rate or a mean stress, in which most of a residual cancels.
const SLACK_OF_MEAN: f64 = 5.0;

/// Where held bodies slow a channel's flow by up to this, as point forces would, the first pass's residual is still below its other errors.
const HARMLESS_SLOWING: f64 = 3.0;

/// No method can tell residuals below this fraction of the right-hand side from rounding.
const SMALLEST_RESIDUAL: f64 = 1e-15;

/// A pass starts with the last one's error e as its residual. Its own results will be off by more
/// than this times e², relative to the flow, so solving further would be wasted.
const NEXT_ERROR: f64 = 3e-3;

/// A residual's largest value over its mean, where no gap is narrow. One that gathers in a gap
/// changes the forces by its value there, which a mean over the surfaces hides.
const USUAL_PEAK: f64 = 5.0;

/// A residual squeezes the fluid out of a narrow gap far faster than it is itself. So it must fall this much further for probes, and
/// for the force on a sphere that is held this many radii from a wall.
const RESIDUAL_FOR_GAPS: f64 = 0.02;
const NARROW_AT_WALL: std::ops::Range<f64> = 1e-9..0.05;

/// A pass that took no step would leave its new degrees empty, and so show neither a change nor a tail. So it lowers its
/// residual at least to the first fraction, unless that is below the second fraction of its aim.
const LEAST_PROGRESS: f64 = 0.5;
const NEGLIGIBLE: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// For all drives together.
    ConjugateGradients,
    Gmres {
        drives_at_once: usize,
    },
}

impl Method {
    /// Galerkin single layers make the operator symmetric, but necks make the motions of free bodies no simple constraint. A sphere
    /// that a wall cuts makes it nearly singular, where conjugate gradients stall before any result but a dissipation is reached. Only GMRES
    /// raises the slow modes of a narrow gap.
    ///
    /// Drives that step together share the work on close pairs. Nodes would gain little, for that many times the Krylov vectors.
    pub fn of(scene: &Scene, has_necks: bool) -> Self {
        let may_stall = scene.goal != Goal::FlowRate && scene.bodies.iter().any(|body| scene.gap_at_wall(body) < 0.0);
        let has_slow_modes = has_necks || (0..scene.bodies.len()).any(|body| scene.gap_without_neck(body).is_some());
        match Formulation::of(scene) {
            Formulation::GalerkinSingleLayer if !has_slow_modes && !may_stall => Self::ConjugateGradients,
            Formulation::GalerkinSingleLayer => Self::Gmres { drives_at_once: scene.drives.len() },
            Formulation::General => Self::Gmres { drives_at_once: 1 },
        }
    }
}

/// Whether the aim is a permeability among Galerkin single layers. That is the least dissipation of all densities, so its
/// error is the square of theirs.
pub fn minimizes_dissipation(scene: &Scene) -> bool {
    scene.goal == Goal::FlowRate && Formulation::of(scene) == Formulation::GalerkinSingleLayer
}

/// When the iteration stops. Residuals are root mean squares over each surface, then over the surfaces.
#[derive(Clone, Copy)]
pub enum Stop {
    /// At this fraction of the right-hand side.
    Relative(f64),
    /// At this velocity.
    Absolute(f64),
    /// For a pass that will be compared with the one before: at `velocity`, or sooner if its resolution cannot be that accurate
    /// for a flow of this `speed`. It always makes the [`LEAST_PROGRESS`].
    Compared { velocity: f64, speed: f64 },
    /// Once the dissipation, and so a permeability, is within this fraction of its limit.
    Dissipation(f64),
}

impl Stop {
    /// For the first pass of a refinement.
    pub fn first(scene: &Scene, accuracy: &Accuracy) -> Self {
        let usual = match minimizes_dissipation(scene) {
            true => Self::Dissipation(FIRST_DISSIPATION_FRACTION * accuracy.aim()),
            false => Self::Relative(
                slack(scene) * TOLERANCE_FRACTION * TOLERANCE_FRACTION * accuracy.aim() / screening(scene),
            ),
        };
        usual.unless_given(accuracy)
    }

    /// For the pass after so many. Later ones solve further than the first, so that the comparison sees the iteration's
    /// error too. Tails up to `floor` stay, in a flow of this `speed`.
    pub fn later(scene: &Scene, accuracy: &Accuracy, passes: u32, floor: f64, speed: f64) -> Self {
        let usual = match minimizes_dissipation(scene) {
            true => Self::Dissipation(DISSIPATION_FRACTION * accuracy.aim()),
            false => Self::Compared { velocity: floor * slack(scene) / f64::from(passes * passes), speed },
        };
        usual.unless_given(accuracy)
    }

    /// For a resolution that is known to be good enough: at the tolerance times `velocity`.
    pub fn trusted(accuracy: &Accuracy, velocity: f64) -> Self {
        Self::Absolute(accuracy.aim() * velocity).unless_given(accuracy)
    }

    fn unless_given(self, accuracy: &Accuracy) -> Self {
        accuracy.gmres_tolerance.map_or(self, Self::Relative)
    }

    /// The norm to reach, from a `residual` of this `norm`.
    pub(super) fn target(self, operator: &Operator, residual: &[Vec3], norm: f64, right_side: f64) -> f64 {
        let (scene, has_necks) = (&operator.share.scene, operator.sources.necks.are_present);
        let is_at_wall = scene.held_bodies().any(|body| NARROW_AT_WALL.contains(&scene.gap_at_wall(body)));
        let is_squeezed = has_necks && !scene.probes.is_empty() || is_at_wall && scene.goal == Goal::Everything;
        let target = match self {
            Self::Relative(fraction) | Self::Dissipation(fraction) => return fraction * right_side,
            Self::Absolute(velocity) | Self::Compared { velocity, .. } if is_squeezed => {
                RESIDUAL_FOR_GAPS * velocity.min(norm)
            }
            Self::Absolute(velocity) => evenness(operator, residual, norm) * velocity,
            Self::Compared { velocity, speed } => {
                // New stand-ins may leave a residual that is no error of the last pass.
                let wasted = if has_necks { 0.0 } else { NEXT_ERROR * norm * (norm / speed).min(1.0) };
                let most = if norm > NEGLIGIBLE * velocity { LEAST_PROGRESS * norm } else { f64::INFINITY };
                (evenness(operator, residual, norm) * velocity).max(wasted).min(most)
            }
        };
        target.max(SMALLEST_RESIDUAL * right_side)
    }
}

fn aims_at_mean(scene: &Scene) -> bool {
    matches!(scene.goal, Goal::FlowRate | Goal::MeanStress)
}

/// A pressure drop in a channel has Poiseuille's flow as its right-hand side. Held bodies slow that by about Darcy's factor, of which this is
/// the part that the first pass has no room for.
fn screening(scene: &Scene) -> f64 {
    let Throughflow::PressureDrop(drop) = scene.drives[0].through else { return 1.0 };
    let resistance = 6.0 * PI * scene.held_bodies().map(|body| body.solid.thickness()).sum::<f64>();
    let slowing = resistance * scene.domain.poiseuille_rate() / scene.domain.volume().powi(2);
    if drop == ZERO { 1.0 } else { (slowing / HARMLESS_SLOWING).max(1.0) }
}

fn slack(scene: &Scene) -> f64 {
    if aims_at_mean(scene) { SLACK_OF_MEAN } else { 1.0 }
}

/// Below 1 for a `residual` of this `norm` that gathers in one place, if the results feel that.
fn evenness(operator: &Operator, residual: &[Vec3], norm: f64) -> f64 {
    let scene = &operator.share.scene;
    // The motion of a free sphere whose gaps are resolved is a mean too.
    let is_mean = aims_at_mean(scene) || operator.sources.necks.are_present && scene.held_bodies().next().is_none();
    if is_mean { 1.0 } else { (USUAL_PEAK * norm / operator.peak(residual)).min(1.0) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Body, Cell, Periodicity, Problem, Slip, Wall};

    #[test]
    fn the_method_follows_from_what_the_surfaces_declare() {
        let method = |problem: &Problem, has_necks: bool| {
            let scene = Scene::new(problem).unwrap();
            Method::of(&scene.driven_by(vec![scene.drives[0]; 2], Goal::FlowRate), has_necks)
        };
        let mut spheres = Problem::new(Cell::new(Periodicity::Xy, 1.0).unwrap());
        spheres.bodies.push(Body::sphere([0.5; 3], 0.2));
        assert_eq!(method(&spheres, false), Method::ConjugateGradients);
        assert_eq!(method(&spheres, true), Method::Gmres { drives_at_once: 2 });

        let (mut in_slab, mut pumping) = (spheres.clone(), spheres);
        in_slab.wall = Some(Wall::Slab { height: 1.0 });
        pumping.bodies[0].slip = Slip::from_fn(|_, normal| normal);
        assert_eq!(method(&in_slab, false), Method::ConjugateGradients);
        assert_eq!(method(&pumping, false), Method::Gmres { drives_at_once: 1 });
    }
}
