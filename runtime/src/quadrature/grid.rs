//! Rings of equally spaced nodes, and the Fourier modes of vector fields on them.
//!
//! A field's *modes* are a matrix. Row `3 · ring + component` holds the radial, azimuthal or axial
//! component on one ring; columns `2m` and `2m + 1` hold its cos mθ and sin mθ coefficients.

use std::f64::consts::TAU;

use faer::{Mat, MatRef};
use peristokes_kernels::internal::PointSources;

use crate::dense::product;
use crate::flow_values::{ExtraFields, FlowValues};
use crate::geometry::{Placement, Ring};
use crate::vector::{Vec3, combine, components, scale};

/// Quadrature nodes of the combined layer potential.
#[derive(Clone, Debug, Default)]
pub struct Layer {
    pub positions: Vec<Vec3>,
    /// The normal into the fluid, times the node's area.
    pub areas: Vec<Vec3>,
    /// The node's force for a unit density.
    pub force_weights: Vec<f64>,
}

impl Layer {
    /// The nodes of `rings` at `angles`, each with its quadrature weight.
    pub fn of(rings: &[(Ring, f64)], angles: &[([f64; 2], f64)]) -> Self {
        let mut layer = Self::default();
        for (ring, ring_weight) in rings {
            layer.positions.extend(angles.iter().map(|&(angle, _)| ring.point(angle)));
            layer.areas.extend(angles.iter().map(|&(angle, weight)| scale(ring_weight * weight, ring.area(angle))));
            layer.force_weights.extend(angles.iter().map(|&(_, weight)| ring_weight * weight * ring.force_measure));
        }
        layer
    }

    pub fn placed(&self, placement: &Placement) -> Self {
        Self {
            positions: self.positions.iter().map(|&position| placement.to_scene(position)).collect(),
            areas: self.areas.iter().map(|&area| scale(placement.size.powi(2), placement.rotate(area))).collect(),
            force_weights: self.force_weights.iter().map(|weight| placement.size * weight).collect(),
        }
    }

    /// Each node's Stokeslet and stresslet, for the nodes from `first` on.
    pub fn strengths(&self, first: usize, density: &[Vec3]) -> impl Iterator<Item = (Vec3, [Vec3; 2])> {
        let weights = self.force_weights[first..].iter().zip(&self.areas[first..]);
        density.iter().zip(weights).map(|(&density, (&weight, &area))| (scale(weight, density), [density, area]))
    }

    /// The flow at `targets` of the nodes from `first` on that `density` covers.
    pub fn flow(&self, first: usize, density: &[Vec3], targets: &[Vec3], extra: ExtraFields) -> FlowValues {
        let (stokeslets, stresslets): (Vec<_>, Vec<_>) = self.strengths(first, density).unzip();
        let forces = PointSources::forces(&self.positions[first..][..density.len()], &stokeslets);
        FlowValues::of_sources(&PointSources { stresslets: &stresslets, ..forces }, targets, extra)
    }
}

/// The nodes of a surface in its own coordinates, ring by ring.
pub struct Grid {
    /// With their weights along s.
    pub rings: Vec<(Ring, f64)>,
    /// The cosine and sine of each node's angle.
    pub angles: Vec<[f64; 2]>,
    pub layer: Layer,
    /// Modes to nodes.
    synthesis: Mat<f64>,
    /// Nodes to modes.
    analysis: Mat<f64>,
}

impl Grid {
    pub fn new(rings: Vec<(Ring, f64)>, fourier: usize) -> Self {
        let step = TAU / fourier as f64;
        let angles: Vec<[f64; 2]> =
            (0..fourier).map(|j| (step * j as f64).sin_cos()).map(|(sin, cos)| [cos, sin]).collect();
        // The highest cosine of an even count has no sine beside it, and is left out.
        let columns = 2 * fourier.div_ceil(2);
        let synthesis = Mat::from_fn(columns, fourier, |column, j| angles[column / 2 * j % fourier][column % 2]);
        let weight = |column: usize| if column < 2 { 1.0 } else { 2.0 } / fourier as f64;
        let analysis = Mat::from_fn(fourier, columns, |j, column| weight(column) * synthesis[(column, j)]);
        let layer = Layer::of(&rings, &angles.iter().map(|&angle| (angle, step)).collect::<Vec<_>>());
        Self { rings, angles, layer, synthesis, analysis }
    }

    pub fn fourier(&self) -> usize {
        self.angles.len()
    }

    /// The number of wave numbers m, from 0.
    pub fn modes(&self) -> usize {
        self.synthesis.nrows() / 2
    }

    pub fn to_modes(&self, field: &[Vec3]) -> Mat<f64> {
        let mut local = Mat::zeros(3 * self.rings.len(), self.fourier());
        for (j, &angle) in self.angles.iter().enumerate() {
            let column = local.col_as_slice_mut(j).as_chunks_mut::<3>().0;
            for (index, (value, (ring, _))) in column.iter_mut().zip(&self.rings).enumerate() {
                *value = components(ring.frame(angle), field[index * self.fourier() + j]);
            }
        }
        product(local.as_ref(), self.analysis.as_ref())
    }

    /// `modes` may have more or fewer columns than this grid's own.
    pub fn to_nodes(&self, modes: MatRef<f64>) -> Vec<Vec3> {
        let columns = modes.ncols().min(self.synthesis.nrows());
        let local = product(modes.get(.., ..columns), self.synthesis.get(..columns, ..));
        from_components(&self.rings, &self.angles, &local)
    }
}

/// The vectors, ring by ring, whose radial, azimuthal and axial components at each angle are a
/// column of `local`.
pub fn from_components(rings: &[(Ring, f64)], angles: &[[f64; 2]], local: &Mat<f64>) -> Vec<Vec3> {
    let mut field = vec![[0.0; 3]; rings.len() * angles.len()];
    for (j, &angle) in angles.iter().enumerate() {
        for (index, (&value, (ring, _))) in local.col_as_slice(j).as_chunks::<3>().0.iter().zip(rings).enumerate() {
            field[index * angles.len() + j] = combine(ring.frame(angle), value);
        }
    }
    field
}
