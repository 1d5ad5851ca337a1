//! Which of a wall's waves a rank takes in windows, and which as they are.

use std::f64::consts::TAU;

use super::bands::Bands;
use super::window::Footprint;
use crate::geometry::Lattice;

/// A wave in a window over one that is sent as it is. Both take as many bytes and sums, but the window takes two transforms too.
const COST_IN_WINDOW: f64 = 1.5;

pub struct Need {
    /// Of the rank's targets.
    footprint: Footprint,
    /// The bands that it takes in windows.
    pub windows: usize,
    /// The wave number up to which it takes what those leave.
    pub highest: f64,
}

impl Need {
    /// For targets at which waves have died out beyond the wave number `alive`.
    pub fn cheapest(bands: &Bands, floor: &Lattice, footprint: Footprint, alive: f64) -> Self {
        let with = |windows: usize| Self { footprint, windows, highest: bands.top_of_rest(windows).min(alive) };
        let choices = (0..).take_while(|&windows| bands.top_of_rest(windows) > TAU).map(with);
        choices.min_by(|a, b| a.cost(bands, floor).total_cmp(&b.cost(bands, floor))).unwrap_or_else(|| with(0))
    }

    /// The part of the wall from which a band reaches the targets, if it comes in a window.
    pub fn extent(&self, bands: &Bands, floor: &Lattice, band: usize) -> Option<Footprint> {
        (band < self.windows).then(|| self.footprint.widened(bands.range(band), floor))
    }

    /// In proportion to the waves.
    fn cost(&self, bands: &Bands, floor: &Lattice) -> f64 {
        let in_window = |band| Some(self.extent(bands, floor, band)?.share_of_wall() * bands.top(band).powi(2));
        self.highest.powi(2) + COST_IN_WINDOW * (0..).map_while(in_window).sum::<f64>()
    }
}
