//! The walls' flow at the targets in one range of heights.
//!
//! It is summed on a grid at a few heights by Fourier transforms, and interpolated from there. So a target's cost does not grow with
//! the wall, and a rank gets only the part of the grid around its own targets.

use faer::c64;
use rayon::prelude::*;

use super::grid::Grid;
use super::shape::{Channel, Wave};
use super::stencil::{OVERSAMPLING, Stencil};
use crate::comm::Comm;
use crate::flow_values::{ExtraFields, FlowValues, turned_gradient};
use crate::quadrature::{PanelRule, Tolerance};
use crate::simd::vectorized;
use crate::vector::{Vec3, combine};

pub struct Band {
    range: [f64; 2],
    rule: PanelRule,
    heights: Vec<f64>,
    grid: Grid,
    stencil: Stencil,
    /// For each edge.
    gains: [Vec<f64>; 2],
    /// This rank's, each with its place.
    targets: Vec<(usize, Vec3)>,
    /// For each edge and rank, the lines of nodes that its targets need. They go on beyond the period.
    lines: [Vec<Vec<usize>>; 2],
}

impl Band {
    /// For the waves up to this wave `number`. All ranks call this together.
    pub fn new(
        channel: &dyn Channel,
        range: [f64; 2],
        heights: usize,
        number: f64,
        tolerance: Tolerance,
        targets: Vec<(usize, Vec3)>,
        comm: Comm,
    ) -> Self {
        let rule = PanelRule::new(heights);
        let (grid, stencil) = (Grid::new(channel.floor(), number, OVERSAMPLING), Stencil::new(tolerance));
        let lines = [0, 1].map(|edge| {
            let mut is_needed = vec![false; grid.counts[edge] + stencil.width];
            for (_, place) in &targets {
                is_needed[stencil.around(place[edge], grid.counts[edge]).0..][..stencil.width].fill(true);
            }
            comm.all_gather(&(0..is_needed.len()).filter(|&line| is_needed[line]).collect::<Vec<_>>())
        });
        let gains = [0, 1].map(|edge| stencil.gains(grid.most_crests[edge], grid.counts[edge]));
        Self {
            range,
            heights: rule.on(range).map(|(height, _)| height).collect(),
            rule,
            grid,
            stencil,
            gains,
            targets,
            lines,
        }
    }

    /// Sets the `values` at its targets, for this rank's rows of `waves`.
    pub fn evaluate(
        &self,
        channel: &dyn Channel,
        waves: &[Vec<Wave>],
        extra: ExtraFields,
        values: &mut FlowValues,
        comm: Comm,
    ) {
        let fields = 3 + usize::from(extra.pressure) + 9 * usize::from(extra.gradient);
        let width = (fields * self.heights.len()).div_ceil(2);
        let messages = self.share_out(&self.on_grid(channel, waves, extra, width, comm), width, comm);
        let (window, rank) = (self.window(&messages, width, comm), comm.rank());
        let at = |(_, place): &(usize, Vec3)| self.interpolate(&window, rank, *place, fields, 2 * width);
        let all: Vec<Vec<f64>> = self.targets.par_iter().with_min_len(64).map(at).collect();
        for (&(target, place), fields) in self.targets.iter().zip(all) {
            let (axes, vector) = (channel.axes(place), |first: usize| [0, 1, 2].map(|axis| fields[first + axis]));
            values.velocities[target] = combine(axes, vector(0));
            if extra.pressure {
                values.pressures[target] = fields[3];
            }
            if extra.gradient {
                let slopes = [9, 6, 3].map(|from_end| vector(fields.len() - from_end));
                values.gradients[target] = turned_gradient(axes, [0, 1, 2].map(|i| slopes.map(|slope| slope[i])));
            }
        }
    }

    /// At this rank's nodes. The fields are real, so each of the `width` complex numbers at a node holds two.
    fn on_grid(
        &self,
        channel: &dyn Channel,
        waves: &[Vec<Wave>],
        extra: ExtraFields,
        width: usize,
        comm: Comm,
    ) -> Vec<c64> {
        let of_row = |row: &Vec<Wave>| {
            let alive: Vec<Wave> =
                row.iter().filter(|wave| wave.number() < self.grid.highest_number).copied().collect();
            let (flows, mut paired) =
                (channel.flows(&alive, &self.heights, extra), Vec::with_capacity(alive.len() * width));
            for (wave, fields) in alive.iter().zip(flows.chunks((flows.len() / alive.len().max(1)).max(1))) {
                let gain: f64 =
                    (0..2).map(|edge| self.gains[edge][wave.crests[edge].unsigned_abs() as usize]).product();
                paired.extend(fields.chunks(2).map(|two| (two[0] + c64::I * two.get(1).unwrap_or(&c64::ZERO)) * gain));
            }
            (alive, paired)
        };
        let rows: Vec<_> = waves.par_iter().map(of_row).collect();
        let waves =
            rows.iter().flat_map(|(waves, paired)| waves.iter().map(|wave| wave.crests).zip(paired.chunks(width)));
        self.grid.to_nodes(waves, width, comm)
    }

    /// Sends each rank the values at those of this one's `own` nodes that lie on its lines.
    fn share_out(&self, own: &[c64], width: usize, comm: Comm) -> Vec<Vec<c64>> {
        let ([rows, columns], own_rows) = (self.grid.counts, self.grid.rows_of(comm.rank(), comm));
        let for_rank = |rank: usize| {
            let wanted = self.lines[0][rank].iter().map(|row| row % rows).filter(|row| own_rows.contains(row));
            let node = |row: usize, column: usize| {
                &own[((row - own_rows.start) * columns + column % columns) * width..][..width]
            };
            wanted
                .flat_map(|row| self.lines[1][rank].iter().map(move |&column| node(row, column)))
                .collect::<Vec<_>>()
                .concat()
        };
        comm.all_to_all((0..comm.size()).map(for_rank).collect())
    }

    /// The values at the crossings of this rank's lines, row by row.
    fn window<'a>(&self, messages: &'a [Vec<c64>], width: usize, comm: Comm) -> Vec<&'a [f64]> {
        let (rows, length) = (self.grid.counts[0], (self.lines[1][comm.rank()].len() * 2 * width).max(1));
        let mut parts: Vec<_> = messages.iter().map(|message| bytemuck::cast_slice(message).chunks(length)).collect();
        let owner = |row: usize| row % rows * comm.size() / rows;
        self.lines[0][comm.rank()].iter().filter_map(|&row| parts[owner(row)].next()).collect()
    }

    /// So many `fields` at a place, from the `window` of this `rank`, whose nodes have so many `numbers`.
    fn interpolate(&self, window: &[&[f64]], rank: usize, place: Vec3, fields: usize, numbers: usize) -> Vec<f64> {
        let [(row, across), (column, along)] = [0, 1].map(|edge| {
            let (first, weights) = self.stencil.around(place[edge], self.grid.counts[edge]);
            (self.lines[edge][rank].partition_point(|&line| line < first), weights.collect::<Vec<f64>>())
        });
        let mut at_heights = vec![0.0; numbers];
        vectorized(
            #[inline(always)]
            || {
                for (row, across) in window[row..].iter().zip(&across) {
                    for (along, node) in along.iter().zip(row[column * numbers..].chunks_exact(numbers)) {
                        at_heights.iter_mut().zip(node).for_each(|(sum, value)| *sum += across * along * value);
                    }
                }
            },
        );
        let weights = self.rule.interpolation(self.range, place[2]);
        let of_field =
            |field: usize| weights.iter().zip(at_heights[field..].iter().step_by(fields)).map(|(a, b)| a * b).sum();
        (0..fields).map(of_field).collect()
    }
}
