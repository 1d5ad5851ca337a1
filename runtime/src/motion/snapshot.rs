//! The bodies' motions and the mean stress at one moment.

use std::sync::Arc;

use super::carrier::Carrier;
use super::encounters::fastest;
use super::state::{Halt, Stepping};
use crate::geometry::matrix::{self, contraction, deviator, scaled};
use crate::geometry::{Matrix, Screw};
use crate::measure::Touching;
use crate::problem::{Gap, Pose, Scene, Shortfall};
use crate::solver::{Care, Follower};
use crate::vector::ZERO;

/// The mean stress Σ over a cell or a channel: symmetric, and without its trace, which the pressure takes up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeanStress {
    /// Of the fluid, the bodies' stresslets and the repulsion.
    pub total: [[f64; 3]; 3],
    /// The repulsion's share: minus the sum of each pair's separation times its force, over the volume.
    pub of_repulsion: [[f64; 3]; 3],
    /// Σ : E/(2μ E : E), if the imposed flow has a strain E.
    pub relative_viscosity: Option<f64>,
}

impl MeanStress {
    /// From the flow's mean stress and the repulsion's `virial`, in the scene's units.
    fn new(of_flow: Matrix, virial: Matrix, scene: &Scene) -> Self {
        let of_repulsion = scaled(1.0 / scene.domain.volume(), deviator(virial));
        let (total, strain) = (matrix::sum([of_flow, of_repulsion]), scene.imposed.strain());
        Self {
            total: scaled(scene.units.pressure(), total),
            of_repulsion: scaled(scene.units.pressure(), of_repulsion),
            relative_viscosity: (strain != [ZERO; 3])
                .then(|| contraction(total, strain) / contraction(strain, strain) / 2.0),
        }
    }
}

pub struct Snapshot {
    pub scene: Arc<Scene>,
    pub poses: Vec<Pose>,
    /// In the scene's units, and relative to the imposed flow.
    pub motions: Vec<Screw>,
    pub stress: Option<MeanStress>,
    /// About the error of those velocities, if they were checked.
    pub velocity_error: f64,
    /// Of the repulsion.
    virial: Matrix,
}

impl Snapshot {
    /// Zero where there is none.
    pub fn viscosity(&self) -> f64 {
        self.stress.and_then(|stress| stress.relative_viscosity).unwrap_or(0.0)
    }
}

/// Solves for the bodies wherever they have got to.
pub struct Mover<'a> {
    pub start: Scene,
    pub carrier: Carrier,
    pub follower: Follower<'a>,
    pub stepping: Stepping,
    /// The largest so far.
    pub error_estimate: f64,
}

impl<'a> Mover<'a> {
    pub fn solve(&mut self, poses: Vec<Pose>, time: f64, care: Care) -> Result<Snapshot, Halt> {
        let mut scene = self.start.moved_to(&poses, self.carrier.cell_at(time)?);
        scene.check_overlaps()?;
        let virial = self.stepping.repulsion.map_or([ZERO; 3], |repulsion| repulsion.push(&mut scene));
        let scene = Arc::new(scene);
        self.follower.move_to(Arc::clone(&scene), time)?;
        self.snapshot(scene, poses, virial, care)
    }

    /// Solves again for the `last` snapshot that was taken, and checks its resolution. Nothing has moved, so its system serves.
    pub fn check(&mut self, last: Snapshot) -> Result<Snapshot, Halt> {
        self.snapshot(last.scene, last.poses, last.virial, Care::Checked)
    }

    fn snapshot(&mut self, scene: Arc<Scene>, poses: Vec<Pose>, virial: Matrix, care: Care) -> Result<Snapshot, Halt> {
        let solved = self.follower.solve(care)?;
        if let Some(cause) = solved.shortfall {
            return Err(self.inaccurate(&scene, cause, solved.error_estimate));
        }
        self.error_estimate = self.error_estimate.max(solved.error_estimate);
        let stress = solved.mean_stress.map(|of_flow| MeanStress::new(of_flow, virial, &scene));
        Ok(Snapshot {
            scene,
            poses,
            motions: solved.screws,
            stress,
            virial,
            velocity_error: solved.error_estimate * solved.speed,
        })
    }

    /// Spheres that touch at the start would stay together for ever, unless a repulsion parts them.
    pub fn check_touching(&self, start: &Snapshot, tolerance: f64) -> Result<(), Halt> {
        let Snapshot { scene, motions, .. } = start;
        let touching = Touching::of(scene, |body| motions[body], &scene.imposed);
        match touching.error_of_motions(fastest(scene, motions)) {
            Some((error, cause)) if error > tolerance && self.stepping.repulsion.is_none() => {
                Err(self.inaccurate(scene, cause, error))
            }
            _ => Ok(()),
        }
    }

    fn inaccurate(&self, scene: &Scene, cause: Shortfall, error_estimate: f64) -> Halt {
        let near = scene.contacts(|radius| radius.min(1.0));
        let gaps = near.iter().filter(|contact| !scene.is_rigid(contact));
        let narrowest = gaps.min_by(|a, b| (a.width / a.radius).total_cmp(&(b.width / b.radius)));
        let narrowest = narrowest.map(|contact| Gap::of(contact, scene));
        Halt::Inaccurate { cause, error_estimate, narrowest, key: Box::new(self.follower.key()) }
    }
}
