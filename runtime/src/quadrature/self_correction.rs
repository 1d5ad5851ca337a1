//! A surface's action on its own nodes, to which the smooth rule of the FMM needs a correction.

use std::ops::Range;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::grid::from_components;
use super::on_surface::{Integrator, Targets};
use super::{Circulant, Grid, PANEL_RINGS, PANEL_ROWS, Panels};
use crate::comm::Comm;
use crate::dense::product;
use crate::flow_values::Demand;
use crate::geometry::Curve;
use crate::vector::{Vec3, add_scaled, norm, scale};

/// What the exact on-surface operator, ½ I included, adds to the smooth rule.
pub enum SelfCorrection {
    /// For a surface of revolution.
    Circulant(Circulant),
    /// For each ring, the near panels, and for each of these a row for every node's component.
    Rows(Vec<Vec<(usize, Mat<f64>)>>),
}

impl SelfCorrection {
    /// The correction at the nodes, for a density with these modes.
    pub fn apply(&self, grid: &Grid, modes: &Mat<f64>, comm: Comm) -> Vec<Vec3> {
        let rings = match self {
            Self::Circulant(circulant) => return grid.to_nodes(circulant.apply_shared(modes, comm).as_ref()),
            Self::Rows(rings) => rings,
        };
        let panels: Vec<Mat<f64>> = (0..modes.nrows() / PANEL_ROWS)
            .map(|panel| {
                Mat::from_fn(PANEL_ROWS * modes.ncols(), 1, |i, _| {
                    modes[(PANEL_ROWS * panel + i / modes.ncols(), i % modes.ncols())]
                })
            })
            .collect();
        let on_ring = |(index, near): (usize, &Vec<(usize, Mat<f64>)>)| {
            let parts = near.iter().map(|(panel, rows)| product(rows.transpose(), panels[*panel].as_ref()));
            let total = parts.fold(Mat::<f64>::zeros(3 * grid.fourier(), 1), |total, part| total + part);
            let local = MatRef::from_column_major_slice(total.col_as_slice(0), 3, grid.fourier()).to_owned();
            from_components(&grid.rings[index..=index], &grid.angles, &local)
        };
        let corrections: Vec<Vec3> = rings.par_iter().enumerate().flat_map_iter(on_ring).collect();
        corrections
            .into_iter()
            .zip(grid.to_nodes(modes.as_ref()))
            .map(|(c, density)| add_scaled(c, 0.5, density))
            .collect()
    }

    /// The correction of a surface with no symmetry.
    pub fn rows(curve: &dyn Curve, panels: &Panels) -> Self {
        let integrator = Integrator::new(curve, panels);
        let near_panels = |ring: usize| {
            let targets = Targets::on_ring(panels, ring, &panels.grid.angles);
            let near = (0..panels.count()).filter(|&panel| integrator.is_near(&targets, panel, 0));
            near.map(|panel| (panel, integrator.exact(&targets, panel, 0) - integrator.smooth(&targets, panel, 0)))
                .collect()
        };
        Self::Rows((0..panels.grid.rings.len()).into_par_iter().map(near_panels).collect())
    }

    /// For a surface of revolution: the correction, and the inverse of the whole on-surface operator.
    ///
    /// A surface that encloses the fluid has a null vector. Its operator is completed by the normal
    /// times the density's mean normal component.
    pub fn circulant_and_inverse(curve: &dyn Curve, panels: &Panels, comm: Comm) -> (Self, Circulant) {
        let (integrator, grid) = (Integrator::new(curve, panels), &panels.grid);
        let images = match curve.period() {
            None => 0,
            Some(period) => {
                let reach = (0..panels.count()).map(|panel| {
                    panels.near_zone(Demand::VELOCITY).reach(panel).max(3.0 * panels.rings(panel)[0].0.radius)
                });
                (reach.fold(0.0, f64::max) / period).ceil() as i32 + 1
            }
        };
        let own = comm.share(panels.count());
        let rows = assemble(grid, PANEL_RINGS * own.start..PANEL_RINGS * own.end, |ring, rows| {
            let targets = Targets::on_ring(panels, ring, &grid.angles[..1]);
            for (panel, image) in
                (0..panels.count()).flat_map(|panel| (-images..=images).map(move |image| (panel, image)))
            {
                if integrator.is_near(&targets, panel, image) {
                    let exact = integrator.exact(&targets, panel, image);
                    rows[0].add(PANEL_RINGS * panel, &(&exact - integrator.smooth(&targets, panel, image)));
                    rows[1].add(PANEL_RINGS * panel, &exact);
                } else {
                    rows[1].add(PANEL_RINGS * panel, &integrator.far(&targets, panel, image));
                }
            }
        });
        let [mut correction, mut whole] = rows.map(|rows| rows.dealt_by_mode(comm));
        for matrices in [&mut correction, &mut whole] {
            for matrix in &mut matrices.0 {
                (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += 0.5);
            }
            if grid.rings[0].0.side < 0.0 && comm.rank() == 0 {
                complete_null_vector(grid, &mut matrices.0[0]);
            }
        }
        whole.0.par_iter_mut().for_each(|matrix| *matrix = matrix.partial_piv_lu().inverse());
        (Self::Circulant(correction), whole)
    }
}

fn complete_null_vector(grid: &Grid, axisymmetric: &mut Mat<f64>) {
    let areas: Vec<Vec3> = grid.layer.areas.iter().step_by(grid.fourier()).copied().collect();
    let total: f64 = areas.iter().map(|&area| norm(area)).sum();
    let normals: Vec<Vec3> = areas.iter().map(|&area| scale(1.0 / norm(area), area)).collect();
    for (column, area) in areas.as_flattened().iter().enumerate() {
        for (entry, normal) in axisymmetric.col_as_slice_mut(column).iter_mut().zip(normals.as_flattened()) {
            *entry += normal * area / total;
        }
    }
}

/// The three rows of one target ring in each mode's matrix.
struct ModeRows<'a>(Vec<faer::MatMut<'a, f64>>);

impl ModeRows<'_> {
    /// Adds the rows of a target at θ = 0 for the source rings from `first_ring` on.
    fn add(&mut self, first_ring: usize, rows: &Mat<f64>) {
        let columns = 2 * self.0.len();
        for i in 0..3 {
            for (source, modes) in rows.col_as_slice(i).chunks(columns).enumerate() {
                // An azimuthal amplitude goes with the sine where the other two go with the cosine.
                let (part, sign) = match (i == 1, source % 3 == 1) {
                    (false, true) => (1, 1.0),
                    (true, false) => (1, -1.0),
                    _ => (0, 1.0),
                };
                for (m, matrix) in self.0.iter_mut().enumerate() {
                    matrix[(3 * first_ring + source, i)] += sign * modes[2 * m + part];
                }
            }
        }
    }
}

/// Has `fill` write each target ring's rows of `N` operators, in parallel.
fn assemble<const N: usize>(
    grid: &Grid,
    rings: Range<usize>,
    fill: impl Fn(usize, &mut [ModeRows; N]) + Sync,
) -> [Circulant; N] {
    let size = 3 * grid.rings.len();
    // Transposed while they are filled, so that each task writes whole columns.
    let mut operators: [Vec<Mat<f64>>; N] =
        std::array::from_fn(|_| vec![Mat::zeros(size, 3 * rings.len()); grid.modes()]);
    let mut tasks: Vec<[ModeRows; N]> = rings.clone().map(|_| std::array::from_fn(|_| ModeRows(Vec::new()))).collect();
    for (operator, matrices) in operators.iter_mut().enumerate() {
        for matrix in matrices {
            let mut rest = matrix.as_mut();
            for task in &mut tasks {
                let own;
                (own, rest) = rest.split_at_col_mut(3);
                task[operator].0.push(own);
            }
        }
    }
    tasks.into_par_iter().zip(rings).for_each(|(mut rows, ring)| fill(ring, &mut rows));
    operators.map(|matrices| Circulant(matrices.into_iter().map(|matrix| matrix.transpose().to_owned()).collect()))
}
