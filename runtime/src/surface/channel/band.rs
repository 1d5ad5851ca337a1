//! The walls' flow at the targets in one range of heights.
//!
//! It is summed on a grid at a few heights by Fourier transforms, and interpolated from there. So a target's cost does not grow with
//! the wall, and a rank gets only the part of the grid around its own targets.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::grid::{Grid, Run};
use super::shape::{EvenChannel, Wave};
use super::stencil::{OVERSAMPLING, Stencil};
use crate::comm::Comm;
use crate::flow_values::{ExtraFields, FlowValues, turned_gradient};
use crate::quadrature::{PanelRule, Tolerance};
use crate::simd::vectorized;
use crate::vector::{Vec3, combine, largest};

/// What each height gains. A whole band is about as thick as it is far from the flow's singularities behind the wall, where Bernstein's
/// ellipse gives 1.3 to 1.8.
const FOLDINGS_PER_HEIGHT: f64 = 1.3;

pub struct HeightBand {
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
    /// For each edge, those of all ranks within the period. Only there are the waves summed.
    all_lines: [Vec<usize>; 2],
}

impl HeightBand {
    /// Sorts the targets into bands that double in thickness away from each wall, and so need ever fewer waves. Each then shrinks
    /// to the heights that its targets have.
    pub fn for_targets(
        channel: &dyn EvenChannel,
        half_width: f64,
        highest_number: f64,
        tolerance: Tolerance,
        targets: &[Vec3],
        comm: Comm,
    ) -> Vec<Self> {
        let foldings = tolerance.foldings();
        let thinnest = foldings / highest_number;
        let distance_of = |place: Vec3| (half_width - (place[2] - half_width).abs()).max(0.0);
        let level_at = |distance: f64| (distance.min(half_width * (1.0 - 1e-6)) / thinnest + 1.0).log2() as usize;
        let levels = level_at(half_width) + 1;
        let mut members = vec![Vec::new(); channel.walls().len() * levels];
        for (target, place) in targets.iter().map(|&point| channel.place(point)).enumerate() {
            members[usize::from(place[2] > half_width) * levels + level_at(distance_of(place))].push((target, place));
        }
        let band = |(index, members): (usize, Vec<(usize, Vec3)>)| {
            let distances = || members.iter().map(|&(_, place)| distance_of(place));
            let nearest = half_width - comm.largest(largest(distances().map(|distance| half_width - distance)));
            let farthest = comm.largest(largest(distances()));
            let whole = (thinnest * ((index % levels) as f64).exp2()).min(half_width);
            let thickness = (farthest - nearest).max(1e-4 * whole);
            let range =
                [farthest - thickness, farthest].map(|end| if index < levels { end } else { 2.0 * half_width - end });
            let heights = (foldings / (FOLDINGS_PER_HEIGHT + (whole / thickness).ln())) as usize + 2;
            let number = highest_number.min(foldings / nearest);
            Self::new(channel, range, heights, number, tolerance, members, comm)
        };
        members.into_iter().enumerate().filter(|(_, members)| comm.any(!members.is_empty())).map(band).collect()
    }

    /// For the waves up to this wave `number`. All ranks call this together.
    fn new(
        channel: &dyn EvenChannel,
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
        let within_period =
            |edge: usize| BTreeSet::from_iter(lines[edge].iter().flatten().map(|line| line % grid.counts[edge]));
        let all_lines = [0, 1].map(|edge| Vec::from_iter(within_period(edge)));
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
            all_lines,
        }
    }

    /// Sets the `values` at its targets, for this rank's rows of `waves`.
    pub fn evaluate(
        &self,
        channel: &dyn EvenChannel,
        waves: &[Vec<Wave>],
        extra: ExtraFields,
        values: &mut FlowValues,
        comm: Comm,
    ) {
        let fields = 3 + usize::from(extra.pressure) + 9 * usize::from(extra.gradient);
        let width = fields * self.heights.len();
        let messages = self.share_out(&self.on_grid(channel, waves, extra, width, comm), width, comm);
        let (window, rank) = (self.window(&messages, width, comm), comm.rank());
        let at = |(_, place): &(usize, Vec3)| self.interpolate(&window, rank, *place, fields, width);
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

    /// The `width` numbers at each crossing of the lines, for this rank's rows.
    fn on_grid(
        &self,
        channel: &dyn EvenChannel,
        waves: &[Vec<Wave>],
        extra: ExtraFields,
        width: usize,
        comm: Comm,
    ) -> Vec<Vec<f64>> {
        let amplitudes = |waves: &[Wave]| {
            let mut flows = channel.flows(waves, &self.heights, extra);
            for (wave, fields) in waves.iter().zip(flows.chunks_mut(width)) {
                let gain: f64 =
                    (0..2).map(|edge| self.gains[edge][wave.crests[edge].unsigned_abs() as usize]).product();
                fields.iter_mut().for_each(|field| *field *= gain);
            }
            flows
        };
        let runs: Vec<Run> =
            waves.par_iter().filter_map(|row| Run::below(self.grid.highest_number, row, amplitudes)).collect();
        self.grid.to_nodes(&runs, width, [&self.all_lines[0], &self.all_lines[1]], comm)
    }

    /// Sends each rank the values at those of this one's `own` crossings that lie on its lines.
    fn share_out(&self, own: &[Vec<f64>], width: usize, comm: Comm) -> Vec<Vec<f64>> {
        let ([rows, columns], own_rows) = (self.grid.counts, self.grid.rows_of(comm.rank(), comm));
        let place = |edge: usize, line: usize| self.all_lines[edge].partition_point(|&other| other < line);
        let for_rank = |rank: usize| {
            let wanted = self.lines[0][rank].iter().map(|row| row % rows).filter(|row| own_rows.contains(row));
            let starts: Vec<usize> =
                self.lines[1][rank].iter().map(|column| place(1, column % columns) * width).collect();
            let wanted = wanted.map(|row| &own[place(0, row) - place(0, own_rows.start)]);
            wanted.flat_map(|row| starts.iter().map(|&start| &row[start..][..width])).collect::<Vec<_>>().concat()
        };
        comm.all_to_all((0..comm.size()).map(for_rank).collect())
    }

    /// The values at the crossings of this rank's lines, row by row.
    fn window<'a>(&self, messages: &'a [Vec<f64>], width: usize, comm: Comm) -> Vec<&'a [f64]> {
        let (rows, length) = (self.grid.counts[0], (self.lines[1][comm.rank()].len() * width).max(1));
        let mut parts: Vec<_> = messages.iter().map(|message| message.chunks(length)).collect();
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
