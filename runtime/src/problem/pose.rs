//! Where a body is, and how it has turned.

use crate::Error;
use crate::geometry::Screw;
use crate::vector::*;

/// A body's place at some time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    /// Its centre, which is never wrapped into the cell.
    pub center: [f64; 3],
    /// The unit quaternion `[w, x, y, z]` of its rotation since the start.
    pub rotation: [f64; 4],
}

impl Pose {
    /// A vector that was fixed in the body at the start, as it is now.
    pub fn turn(&self, vector: [f64; 3]) -> [f64; 3] {
        let [w, axis @ ..] = self.rotation;
        let twice = scale(2.0, cross(axis, vector));
        sum([vector, scale(w, twice), cross(axis, twice)])
    }

    pub(crate) fn to_numbers(self) -> [f64; 7] {
        std::array::from_fn(|i| if i < 3 { self.center[i] } else { self.rotation[i - 3] })
    }

    /// Normalises the quaternion.
    pub(crate) fn from_numbers([x, y, z, rotation @ ..]: [f64; 7]) -> Self {
        let length = rotation.iter().map(|q| q * q).sum::<f64>().sqrt();
        Self { center: [x, y, z], rotation: rotation.map(|q| q / length) }
    }

    /// The rate of change of a pose's numbers. The quaternion's is ½ ω q.
    pub(crate) fn rate([_, _, _, w, axis @ ..]: [f64; 7], [[u, v, s], spin]: Screw) -> [f64; 7] {
        let [x, y, z] = scale(0.5, add_scaled(cross(spin, axis), w, spin));
        [u, v, s, -0.5 * dot(spin, axis), x, y, z]
    }

    pub(crate) fn check_all(poses: &[Self], bodies: usize) -> Result<(), Error> {
        Error::check_count("poses", poses.len(), bodies)?;
        Error::check_finite("pose", poses.iter().map(|pose| pose.to_numbers()))?;
        let is_unit = |pose: &Self| (pose.rotation.iter().map(|q| q * q).sum::<f64>() - 1.0).abs() < 1e-9;
        Error::require(poses.iter().all(is_unit), "a rotation is no unit quaternion", "divide it by its length")
    }
}
