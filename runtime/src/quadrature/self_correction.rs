//! A surface's action on its own nodes, to which the smooth rule of the FMM needs a correction.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use peristokes_kernels::internal::as_columns;
use rayon::prelude::*;

use super::circulant::flattened;
use super::grid::from_components;
use super::on_surface::Integrator;
use super::{Circulant, Grid, PANEL_ROWS, Panels};
use crate::dense::product;
use crate::flow_values::Demand;
use crate::geometry::Curve;
use crate::ranges::by_part;
use crate::vector::{Vec3, add_scaled};

/// What the exact on-surface operator, ½ I included, adds to the smooth rule.
pub enum SelfCorrection {
    /// For a surface of revolution.
    Circulant(Circulant),
    /// For each ring, the near panels, and for each of these a row for every node's component.
    Rows(Vec<Vec<(usize, Mat<f64>)>>),
}

impl SelfCorrection {
    /// The correction at the nodes, for a density with these modes.
    pub fn apply(&self, grid: &Grid, modes: &Mat<f64>) -> Vec<Vec3> {
        let rings = match self {
            Self::Circulant(circulant) => return grid.to_nodes(circulant.apply(modes).as_ref()),
            Self::Rows(rings) => rings,
        };
        let by_rows = flattened(modes.transpose());
        let of_panels = as_columns(&by_rows, PANEL_ROWS * modes.ncols());
        let on_ring = |(index, near): (usize, &Vec<(usize, Mat<f64>)>)| {
            let parts = near.iter().map(|(panel, rows)| product(rows.transpose(), of_panels.subcols(*panel, 1)));
            let total = parts.fold(Mat::<f64>::zeros(3 * grid.fourier(), 1), |total, part| total + part);
            from_components(&grid.rings[index..=index], &grid.angles, &as_columns(total.col_as_slice(0), 3).to_owned())
        };
        let corrections: Vec<Vec3> = rings.par_iter().enumerate().flat_map_iter(on_ring).collect();
        let densities = grid.to_nodes(modes.as_ref());
        corrections.into_iter().zip(densities).map(|(rest, density)| add_scaled(rest, 0.5, density)).collect()
    }

    /// The correction of a surface with no symmetry.
    pub fn rows(curve: &dyn Curve, panels: &Panels) -> Self {
        let integrator = Integrator::new(curve, panels);
        let near_panels = |ring: usize| {
            let blocks =
                (0..panels.count()).map(|panel| (panel, integrator.block(ring, &panels.grid.angles, panel, 0)));
            let near = blocks.filter(|(_, block)| block.is_near());
            near.map(|(panel, block)| (panel, block.exact() - block.smooth())).collect()
        };
        Self::Rows((0..panels.grid.rings.len()).into_par_iter().map(near_panels).collect())
    }

    /// For a surface of revolution: the correction, and the inverse of the whole on-surface operator.
    pub fn circulant_and_inverse(curve: &dyn Curve, panels: &Panels) -> (Self, Circulant) {
        let [mut correction, mut whole] = integrals(curve, panels);
        for matrix in correction.0.iter_mut().chain(&mut whole.0) {
            (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += 0.5);
        }
        whole.0.par_iter_mut().for_each(|matrix| *matrix = matrix.partial_piv_lu().inverse());
        (Self::Circulant(correction), whole)
    }
}

/// How many images on each side may be near.
fn near_images(curve: &dyn Curve, panels: &Panels) -> i32 {
    let Some(period) = curve.period() else { return 0 };
    let zone = panels.near_zone(Demand::VELOCITY);
    let reach = (0..panels.count()).map(|panel| zone.reach(panel).max(3.0 * panels.rings(panel)[0].0.radius));
    (reach.fold(0.0, f64::max) / period).ceil() as i32 + 1
}

/// For a surface of revolution: the correction, and the whole integral.
fn integrals(curve: &dyn Curve, panels: &Panels) -> [Circulant; 2] {
    let (integrator, images, grid) = (Integrator::new(curve, panels), near_images(curve, panels), &panels.grid);
    let size = 3 * grid.rings.len();
    // Row by row while they are filled, so that each task writes one stretch of each mode's matrix.
    let mut operators = [(); 2].map(|()| vec![vec![0.0; size * size]; grid.modes()]);
    let [corrections, wholes] =
        operators.each_mut().map(|modes| by_part(modes.iter_mut().map(|all| all.chunks_mut(3 * size))));
    corrections.into_par_iter().zip(wholes).enumerate().for_each(|(index, (mut correction, mut whole))| {
        for (panel, image) in (0..panels.count()).flat_map(|panel| (-images..=images).map(move |image| (panel, image)))
        {
            let block = integrator.block(index, &grid.angles[..1], panel, image);
            if block.is_near() {
                let exact = block.exact();
                add_block(&mut correction, panel, &(&exact - block.smooth()));
                add_block(&mut whole, panel, &exact);
            } else {
                add_block(&mut whole, panel, &block.far());
            }
        }
    });
    operators
        .map(|modes| Circulant(modes.into_iter().map(|rows| as_columns(&rows, size).transpose().to_owned()).collect()))
}

/// Adds a panel's `block` for a target at θ = 0 to the three rows of the target's ring, in each of the `modes`' matrices.
fn add_block(modes: &mut [&mut [f64]], panel: usize, block: &Mat<f64>) {
    for i in 0..3 {
        for (source, moments) in block.col_as_slice(i).chunks(2 * modes.len()).enumerate() {
            // An azimuthal amplitude goes with the sine where the other two go with the cosine.
            let (part, sign) = match (i == 1, source % 3 == 1) {
                (false, true) => (1, 1.0),
                (true, false) => (1, -1.0),
                _ => (0, 1.0),
            };
            for (m, rows) in modes.iter_mut().enumerate() {
                rows[i * rows.len() / 3 + PANEL_ROWS * panel + source] += sign * moments[2 * m + part];
            }
        }
    }
}
