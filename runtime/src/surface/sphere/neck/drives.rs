//! The velocities on a pair for which its flow is found exactly: six relative motions, and then the slip.

use faer::Mat;

use super::band::Band;
use super::stand_in::{Member, Pair};
use crate::geometry::{Placement, Screw, rigid_velocity};
use crate::problem::{Scene, Slip};
use crate::surface::sphere::GridKey;
use crate::surface::sphere::harmonics::{self, Family, amplitudes, count};
use crate::vector::*;

/// The velocity and the angular velocity, along each axis of the gap.
pub const MOTIONS: usize = 6;

/// A slip's higher orders disturb a gap no more than the flow through it does.
const HIGHEST_ORDER_OF_SLIP: usize = 3;

const DEGREE_OF_SQUIRMER: usize = 2;

/// The degrees of a slip below this share of its largest are rounding errors.
const ROUNDING: f64 = 1e-14;

/// Spheres of about one size share the motion. Else the larger rests, since it would stir far more fluid.
const LARGEST_SHARING_RATIO: f64 = 1.5;

/// For each member, along the axes of `frame`.
pub fn all(scene: &Scene, bodies: &[usize], pair: &Pair, frame: &Placement) -> Vec<Vec<Band>> {
    let of_member = |((member, &body), share): ((&Member, &usize), f64)| {
        let mut drives = of_motions(member.radius, [0.0, 0.0, -member.height], share);
        drives.push(of_slip(scene, body, frame, member.degree, HIGHEST_ORDER_OF_SLIP));
        drives
    };
    pair.members.iter().zip(bodies).zip(shares(pair)).map(of_member).collect()
}

/// The motion of each member for a unit motion of the upper one against the lower.
pub fn shares(pair: &Pair) -> Vec<f64> {
    match pair.members[..] {
        [upper, lower] if upper.radius > LARGEST_SHARING_RATIO * lower.radius => vec![0.0, -1.0],
        [upper, lower] if lower.radius > LARGEST_SHARING_RATIO * upper.radius => vec![1.0, 0.0],
        [_, _] => vec![0.5, -0.5],
        _ => vec![1.0],
    }
}

pub fn unit_motion(index: usize) -> Screw {
    [0, 1].map(|part| if index / 3 == part { basis(index % 3) } else { ZERO })
}

/// The traces of `share` times each unit motion about a point at `arm` from the centre.
pub fn of_motions(radius: f64, arm: Vec3, share: f64) -> Vec<Band> {
    let trace = |index: usize| {
        let motion = unit_motion(index).map(|part| scale(share, part));
        let at_center = [rigid_velocity(motion, scale(-1.0, arm)), motion[1]];
        Band::of_field(&harmonics::of_rigid_motion(at_center, radius), 1)
    };
    (0..MOTIONS).map(trace).collect()
}

/// A sphere's slip along the axes of `frame`, up to its `degree` and this `order`.
pub fn of_slip(scene: &Scene, body: usize, frame: &Placement, degree: usize, order: usize) -> Band {
    let body = &scene.bodies[body];
    let degree = match body.slip() {
        Slip::None => return Band::zero(0, 0),
        Slip::Squirmer { .. } => DEGREE_OF_SQUIRMER,
        Slip::Function(_) => degree,
    };
    let transform = GridKey { degree, is_oversampled: true }.build();
    let slip = |&direction: &Vec3| {
        let normal = frame.rotate(direction);
        frame.unrotate(body.surface_velocity(scene.units, [ZERO; 2], scale(body.solid.size, normal), normal))
    };
    let field = transform.to_harmonics(&transform.grid.layer.positions.iter().map(slip).collect::<Vec<_>>());
    let sizes = amplitudes(&field);
    let degree = sizes.iter().rposition(|&size| size > ROUNDING * largest(sizes.iter().copied())).unwrap_or(0);
    Band::of_field(&field[..count(degree)], order.min(degree))
}

/// The parts of some drives that have one order, as columns of coefficients.
pub struct Columns {
    pub order: usize,
    /// Each column's drive and family.
    pub labels: Vec<(usize, Family)>,
}

impl Columns {
    /// For each order that `drives` have. They come member by member.
    pub fn all(drives: &[Vec<Band>]) -> Vec<Self> {
        let highest = drives.iter().flatten().map(|band| band.order).max().unwrap_or(0);
        let of_order = |order: usize| {
            let labels = (0..drives[0].len()).flat_map(|drive| Family::both(order).map(|family| (drive, family)));
            Self {
                order,
                labels: labels.filter(|&(drive, family)| drives.iter().any(|own| own[drive].has(family))).collect(),
            }
        };
        (0..=highest).map(of_order).filter(|columns| !columns.labels.is_empty()).collect()
    }

    /// Of one member's `bands`.
    pub fn gather(&self, bands: &[Band]) -> Mat<f64> {
        let degree = self.labels.iter().map(|&(drive, _)| bands[drive].degree).fold(self.order, usize::max);
        Mat::from_fn(3 * (degree + 1), self.labels.len(), |row, column| {
            let (drive, family) = self.labels[column];
            bands[drive].get(family, row / 3)[row % 3]
        })
    }

    pub fn add_to(&self, bands: &mut [Band], coefficients: &Mat<f64>) {
        for (column, &(drive, family)) in self.labels.iter().enumerate() {
            bands[drive].add_family(family, coefficients.col_as_slice(column).as_chunks().0);
        }
    }
}

/// A family's load, from the one that [`super::bispherical::Flows::load`] gives for the cosines.
pub fn load_of(family: Family, [force, torque]: [f64; 2]) -> Screw {
    match (family.order, family.is_sine) {
        (0, false) => [[0.0, 0.0, force], ZERO],
        (0, true) => [ZERO, [0.0, 0.0, -torque]],
        (_, false) => [[force, 0.0, 0.0], [0.0, torque, 0.0]],
        (_, true) => [[0.0, force, 0.0], [-torque, 0.0, 0.0]],
    }
}
