//! The flow of one wall at each rank's targets. What a rank gets for it does not grow with the wall.
//!
//! The waves are spread over the ranks. A rank gets the longest ones as they are, and each band of shorter ones as values in a
//! window around its targets. Where the wall is small or its targets are far from it, the longest ones are all that it needs.

use faer::c64;
use rayon::prelude::*;

use super::bands::Bands;
use super::grid::{Crests, Grid, send_waves};
use super::half_space::{HalfSpace, Wave};
use super::need::Need;
use super::window::{Footprint, Window};
use crate::comm::{Comm, SingleProcess};
use crate::flow_values::{ExtraFields, FlowValues};
use crate::quadrature::Tolerance;
use crate::vector::Vec3;

/// Of each pair of opposite waves the one from `[0, 0]` on, with its velocity on the wall.
pub type HalfSpectrum = Vec<(Crests, [c64; 3])>;

/// The plane z = 0, with the fluid above it, as it reaches fixed targets.
pub struct Wall {
    grid: Grid,
    /// Where the mean of its tangential flow has fallen to zero.
    height: f64,
    tolerance: Tolerance,
    bands: Bands,
    /// This rank's.
    targets: Vec<Vec3>,
    /// For each rank.
    needs: Vec<Need>,
    /// For each band that some rank takes in a window.
    windows: Vec<Windows>,
}

/// The windows of one band.
struct Windows {
    /// The coarsest that resolves the band on the whole wall.
    whole: Grid,
    of_ranks: Vec<Option<Window>>,
    /// This rank's window as a wall of its own.
    own: Option<Grid>,
}

impl Wall {
    /// All ranks call this together. Its flow is fastest for targets sorted by height.
    pub fn new(grid: &Grid, height: f64, tolerance: Tolerance, targets: Vec<Vec3>, comm: Comm) -> Self {
        let bands = Bands::new(grid.highest_wave_number(), tolerance);
        let nearest = targets.iter().map(|target| target[2].max(f64::MIN_POSITIVE)).fold(f64::INFINITY, f64::min);
        let alive = grid.highest_wave_number().min(tolerance.foldings() / nearest);
        let Footprint([[a, b], [c, d]]) = Footprint::of(&targets, grid);
        let need =
            |[a, b, c, d, alive]: [f64; 5]| Need::cheapest(&bands, &grid.floor, Footprint([[a, b], [c, d]]), alive);
        let needs: Vec<Need> = comm.each([a, b, c, d, alive]).into_iter().map(need).collect();

        let of_band = |band: usize| {
            let whole = Grid::resolving(grid.floor, bands.top(band));
            let window = |need: &Need| Some(Window::new(&whole, need.extent(&bands, &grid.floor, band)?));
            let of_ranks: Vec<_> = needs.iter().map(window).collect();
            Windows { own: of_ranks[comm.rank()].as_ref().map(Window::grid), whole, of_ranks }
        };
        let windows = (0..needs.iter().map(|need| need.windows).max().unwrap_or(0)).map(of_band).collect();
        Self { grid: grid.clone(), height, tolerance, bands, targets, needs, windows }
    }

    /// `own` is this rank's part of the waves.
    pub fn flow(&self, own: &HalfSpectrum, extra: ExtraFields, comm: Comm) -> FlowValues {
        let mut values = self.sum(&self.grid, &self.long_waves(own, comm), &self.targets, extra);
        for (band, windows) in self.windows.iter().enumerate() {
            let parts = windows.deal(own, comm);
            if let (Some(window), Some(local)) = (&windows.of_ranks[comm.rank()], &windows.own) {
                let waves = self.waves_of_band(band, local, &window.join(&parts, comm));
                values.add_scaled(1.0, &self.sum(local, &waves, &window.localize(&self.targets), extra));
            }
        }
        values
    }

    /// What this rank's windows leave.
    fn long_waves(&self, own: &HalfSpectrum, comm: Comm) -> Vec<(Crests, Wave)> {
        let for_rank = |need: &Need| {
            own.iter().filter(|(wave, _)| self.grid.wave_number(*wave) <= need.highest).copied().collect()
        };
        let wave = |(crests, value): (Crests, [c64; 3])| {
            let share = self.bands.share_of_rest(self.needs[comm.rank()].windows, self.grid.wave_number(crests));
            match crests {
                [0, 0] => (crests, Wave::shear(value, self.height)),
                _ => (crests, Wave::decaying(self.grid.wave_vector(crests), value.map(|part| part * share))),
            }
        };
        send_waves(self.needs.iter().map(for_rank).collect(), comm).into_iter().map(wave).collect()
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

impl Windows {
    /// Sums the waves at the nodes of the whole wall, and returns each rank's part of this one's window.
    fn deal(&self, own: &HalfSpectrum, comm: Comm) -> Vec<Vec<Vec3>> {
        let with_opposites =
            own.iter().filter(|(wave, _)| *wave != [0, 0]).map(|&(wave, value)| (wave, value.map(|part| part * 2.0)));
        let values: Vec<Vec3> =
            self.whole.sum_at_nodes(with_opposites, comm).into_iter().map(|sum| sum.map(|part| part.re)).collect();
        let part =
            |window: &Option<Window>| window.as_ref().map_or_else(Vec::new, |window| window.cut_out(&values, comm));
        comm.all_to_all(self.of_ranks.iter().map(part).collect())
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
            let half = grid.waves(&SingleProcess).into_iter().filter(|&wave| wave >= [0, 0]);
            let own: HalfSpectrum =
                half.map(|wave| (wave, [(); 3].map(|()| c64::new(rng.f64() - 0.5, rng.f64() - 0.5)))).collect();
            let mut wall = Wall::new(&grid, 0.5, Tolerance(tolerance), targets_in_corner(rng), &SingleProcess);
            assert!(wall.windows.len() >= 2);
            let got = wall.flow(&own, ExtraFields::ALL, &SingleProcess);

            wall.windows.clear();
            (wall.needs[0].windows, wall.needs[0].highest) = (0, f64::INFINITY);
            let want = wall.flow(&own, ExtraFields::ALL, &SingleProcess);
            for (got, want) in got.lists().into_iter().zip(want.lists()) {
                let error = largest(got.iter().zip(want).map(|(got, want)| got - want)) / largest(want.iter().copied());
                assert!(error < tolerance, "{error} at {tolerance}");
            }
        }
    }

    #[test]
    fn what_a_rank_gets_hardly_grows_with_the_wall() {
        let values_for_fifty_rows = |density: usize| {
            let (grid, comm) = (Grid::new(Lattice::new(&[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]), density), &SingleProcess);
            let targets = [0.0, 50.0 / density as f64].map(|x| [x, x, 0.0]).to_vec();
            let wall = Wall::new(&grid, 0.1, Tolerance(1e-4), targets, comm);
            let own: HalfSpectrum = grid.waves(comm).into_iter().map(|wave| (wave, [c64::ONE; 3])).collect();
            let in_windows = wall.windows.iter().map(|windows| windows.deal(&own, comm).concat().len());
            wall.long_waves(&own, comm).len() + in_windows.sum::<usize>()
        };
        assert!(values_for_fifty_rows(1024) < 2 * values_for_fifty_rows(256));
    }
}
