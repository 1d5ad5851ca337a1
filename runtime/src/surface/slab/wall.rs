//! The flow of one wall at each rank's targets. What a rank gets for it does not grow with the wall.
//!
//! The waves are spread over the ranks. A rank gets the longest ones as they are, and each band of shorter ones as values in a
//! window around its targets. Where the wall is small or its targets are far from it, the longest ones are all that it needs.

use std::f64::consts::TAU;

use faer::c64;
use rayon::prelude::*;

use super::bands::Bands;
use super::grid::{Crests, Grid, send_waves};
use super::half_space::{HalfSpace, Wave};
use super::window::{Footprint, Window};
use crate::comm::{Comm, SingleProcess};
use crate::flow_values::{ExtraFields, FlowValues};
use crate::quadrature::Tolerance;
use crate::vector::Vec3;

/// A wave in a window over one that is sent as it is. Both take as many bytes and sums, but the window takes two transforms too.
const COST_IN_WINDOW: f64 = 1.5;

/// Of each pair of opposite waves the one from `[0, 0]` on, with its velocity on the wall.
pub type HalfSpectrum = Vec<(Crests, [c64; 3])>;

/// The plane z = 0, with the fluid above it.
pub struct Wall<'a> {
    grid: &'a Grid,
    /// Where the mean of its tangential flow has fallen to zero.
    height: f64,
    tolerance: Tolerance,
    bands: Bands,
}

/// What one rank needs of it.
struct Need {
    footprint: Footprint,
    /// The bands that it takes in windows.
    windows: usize,
    /// The wave number up to which it takes what those leave.
    highest: f64,
}

impl<'a> Wall<'a> {
    pub fn new(grid: &'a Grid, height: f64, tolerance: Tolerance) -> Self {
        Self { grid, height, tolerance, bands: Bands::new(grid.highest_wave_number(), tolerance) }
    }

    /// `own` is this rank's part of the waves. It is fastest for targets sorted by height.
    pub fn flow(&self, own: &HalfSpectrum, targets: &[Vec3], extra: ExtraFields, comm: Comm) -> FlowValues {
        let needs = self.needs(targets, comm);
        let mut values = self.sum(self.grid, &self.long_waves(own, &needs, comm), targets, extra);
        for band in 0..needs.iter().map(|need| need.windows).max().unwrap_or(0) {
            let grid = Grid::resolving(self.grid.floor, self.bands.top(band));
            let windows: Vec<_> = needs.iter().map(|need| self.window(need, band, &grid)).collect();
            let parts = self.deal_windows(own, &grid, &windows, comm);
            if let Some(window) = &windows[comm.rank()] {
                let local = window.grid();
                let waves = self.waves_of_band(band, &local, &window.join(&parts, comm));
                values.add_scaled(1.0, &self.sum(&local, &waves, &window.localize(targets), extra));
            }
        }
        values
    }

    /// Every rank's.
    fn needs(&self, targets: &[Vec3], comm: Comm) -> Vec<Need> {
        let nearest = targets.iter().map(|target| target[2].max(f64::MIN_POSITIVE)).fold(f64::INFINITY, f64::min);
        let alive = self.grid.highest_wave_number().min(self.tolerance.foldings() / nearest);
        let Footprint([[a, b], [c, d]]) = Footprint::of(targets, self.grid);
        let all = comm.each([a, b, c, d, alive]);
        all.into_iter().map(|[a, b, c, d, alive]| self.need(Footprint([[a, b], [c, d]]), alive)).collect()
    }

    /// The cheapest, for targets at which waves have died out beyond the wave number `alive`.
    fn need(&self, footprint: Footprint, alive: f64) -> Need {
        let highest = |windows: usize| self.bands.top_of_rest(windows).min(alive);
        let of_window = |band: usize| self.extent(footprint, band).share_of_wall() * self.bands.top(band).powi(2);
        let cost =
            |&windows: &usize| highest(windows).powi(2) + COST_IN_WINDOW * (0..windows).map(of_window).sum::<f64>();
        let choices = (0..).take_while(|&windows| self.bands.top_of_rest(windows) > TAU);
        let windows = choices.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
        Need { footprint, windows, highest: highest(windows) }
    }

    /// The part of the wall from which a band reaches the targets.
    fn extent(&self, footprint: Footprint, band: usize) -> Footprint {
        footprint.widened(self.bands.range(band), &self.grid.floor)
    }

    fn window<'b>(&self, need: &Need, band: usize, grid: &'b Grid) -> Option<Window<'b>> {
        (band < need.windows).then(|| Window::new(grid, self.extent(need.footprint, band)))
    }

    /// What this rank's windows leave.
    fn long_waves(&self, own: &HalfSpectrum, needs: &[Need], comm: Comm) -> Vec<(Crests, Wave)> {
        let for_rank = |need: &Need| {
            own.iter().filter(|(wave, _)| self.grid.wave_number(*wave) <= need.highest).copied().collect()
        };
        let wave = |(crests, value): (Crests, [c64; 3])| {
            let share = self.bands.share_of_rest(needs[comm.rank()].windows, self.grid.wave_number(crests));
            match crests {
                [0, 0] => (crests, Wave::shear(value, self.height)),
                _ => (crests, Wave::decaying(self.grid.wave_vector(crests), value.map(|part| part * share))),
            }
        };
        send_waves(needs.iter().map(for_rank).collect(), comm).into_iter().map(wave).collect()
    }

    /// Sums the waves that a `grid` resolves at its nodes, and returns each rank's part of this one's window.
    fn deal_windows(&self, own: &HalfSpectrum, grid: &Grid, windows: &[Option<Window>], comm: Comm) -> Vec<Vec<Vec3>> {
        let with_opposites =
            own.iter().filter(|(wave, _)| *wave != [0, 0]).map(|&(wave, value)| (wave, value.map(|part| part * 2.0)));
        let values: Vec<Vec3> =
            grid.sum_at_nodes(with_opposites, comm).into_iter().map(|sum| sum.map(|part| part.re)).collect();
        let part =
            |window: &Option<Window>| window.as_ref().map_or_else(Vec::new, |window| window.cut_out(&values, comm));
        comm.all_to_all(windows.iter().map(part).collect())
    }

    /// A band's share of the waves in the `values` on a window's `grid`.
    fn waves_of_band(&self, band: usize, grid: &Grid, values: &[Vec3]) -> Vec<(Crests, Wave)> {
        let alone = &SingleProcess;
        let spectrum = grid.to_waves(values.iter().map(|value| value.map(c64::from)).collect(), alone);
        let wave = |crests: Crests| {
            let share = self.bands.share(band, grid.wave_number(crests)) / grid.len() as f64;
            (
                crests,
                Wave::decaying(grid.wave_vector(crests), spectrum[grid.slot(crests, alone)].map(|part| part * share)),
            )
        };
        grid.waves(alone).into_par_iter().filter(|&crests| crests > [0, 0]).map(wave).collect()
    }

    fn sum(&self, grid: &Grid, waves: &[(Crests, Wave)], targets: &[Vec3], extra: ExtraFields) -> FlowValues {
        let flow = HalfSpace::new(grid, waves.iter().copied(), self.tolerance, extra);
        FlowValues::concat(
            targets.par_chunks(128).with_max_len(1).map(|targets| flow.values(targets)).collect::<Vec<_>>(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Lattice;
    use crate::vector::largest;

    /// Across a corner of the wall, from the wall itself up to where the first bands have died out.
    fn targets_in_corner(rng: &mut fastrand::Rng) -> Vec<Vec3> {
        let heights = (0..48).map(|step| 0.3 * (f64::from(step) / 48.0).powi(3));
        heights.map(|z| [0.04 * rng.f64() - 0.02, 0.04 * rng.f64() - 0.02, z]).collect()
    }

    #[test]
    fn windows_give_the_flow_of_the_whole_series_for_white_noise() {
        let rng = &mut fastrand::Rng::with_seed(3);
        let (tilted, long) = ([[1.0, 0.0, 0.0], [0.4, 1.0, 0.0]], [[0.1, 0.0, 0.0], [0.0, 10.0, 0.0]]);
        for (edges, density, tolerance) in
            [(tilted, 400, 1e-3), (tilted, 800, 1e-5), (long, 400, 1e-8), (long, 500, 1e-12)]
        {
            let grid = Grid::new(Lattice::new(&edges), density);
            let wall = Wall::new(&grid, 0.5, Tolerance(tolerance));
            let half = grid.waves(&SingleProcess).into_iter().filter(|&wave| wave >= [0, 0]);
            let own: HalfSpectrum =
                half.map(|wave| (wave, [(); 3].map(|()| c64::new(rng.f64() - 0.5, rng.f64() - 0.5)))).collect();
            let targets = targets_in_corner(rng);
            assert!(wall.needs(&targets, &SingleProcess)[0].windows >= 2);

            let everything = Need { footprint: Footprint([[0.0, 1.0]; 2]), windows: 0, highest: f64::INFINITY };
            let want =
                wall.sum(&grid, &wall.long_waves(&own, &[everything], &SingleProcess), &targets, ExtraFields::ALL);
            let got = wall.flow(&own, &targets, ExtraFields::ALL, &SingleProcess);
            for (got, want) in got.lists().into_iter().zip(want.lists()) {
                let error = largest(got.iter().zip(want).map(|(got, want)| got - want)) / largest(want.iter().copied());
                assert!(error < tolerance, "{error} at {tolerance}");
            }
        }
    }

    #[test]
    fn what_a_rank_needs_hardly_grows_with_the_wall() {
        let floor = Lattice::new(&[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);
        let waves_for_fifty_rows = |density: usize| {
            let grid = Grid::new(floor, density);
            let (wall, footprint) =
                (Wall::new(&grid, 0.1, Tolerance(1e-4)), Footprint([[0.0, 50.0 / density as f64]; 2]));
            let need = wall.need(footprint, f64::INFINITY);
            let in_window = |band| wall.extent(footprint, band).share_of_wall() * wall.bands.top(band).powi(2);
            need.highest.powi(2) + (0..need.windows).map(in_window).sum::<f64>()
        };
        assert!(waves_for_fifty_rows(1024) < 2.0 * waves_for_fifty_rows(256));
    }
}
