//! Splits a wall's waves into bands with smooth edges, so that the flow of each is local.
//!
//! The flow of a band at a target depends only on the wall within a few of the band's own wavelengths. So the short waves need only a
//! window of the wall around the targets, and only the longest ones all of it.

use crate::quadrature::Tolerance;

/// Each band's waves are this many times as long as the last one's. A larger ratio takes fewer windows, but wider ones.
const RATIO: f64 = 3.0;

/// What an edge lets through beyond its range grows by up to a quarter of its e-foldings on the way from the wall.
const FOLDINGS_OF_EDGE: f64 = 4.0 / 3.0;

/// Band 0 has the shortest waves.
pub struct Bands {
    /// The wave number that none of the wall's waves reaches.
    highest: f64,
    edge: Edge,
}

impl Bands {
    pub fn new(highest: f64, tolerance: Tolerance) -> Self {
        Self { highest, edge: Edge::new(FOLDINGS_OF_EDGE * tolerance.foldings()) }
    }

    /// The wave number below which the first `count` bands leave something.
    pub fn top_of_rest(&self, count: usize) -> f64 {
        self.highest / RATIO.powi(count as i32)
    }

    /// The wave number at which a band ends. The first fades out beyond the wall's own waves.
    pub fn top(&self, band: usize) -> f64 {
        if band == 0 { self.highest + self.top_of_rest(1) } else { self.top_of_rest(band) }
    }

    /// How far along the wall a band's flow spreads.
    pub fn range(&self, band: usize) -> f64 {
        2.0 * self.edge.foldings / self.top_of_rest(band + 1)
    }

    /// The share of a wave that the first `count` bands leave.
    pub fn share_of_rest(&self, count: usize, wave_number: f64) -> f64 {
        let width = self.top_of_rest(count.max(1));
        self.edge.at((wave_number - (self.top(count) - width)) / width)
    }

    pub fn share(&self, band: usize, wave_number: f64) -> f64 {
        self.share_of_rest(band, wave_number) - self.share_of_rest(band + 1, wave_number)
    }
}

/// A step from 1 at 0 down to 0 at 1. Its slope is Kaiser's window I₀(β √(1 − t²)), whose transform is about the narrowest there is.
struct Edge {
    /// β.
    foldings: f64,
    /// The window's factors of (1 − t²)⁰, (1 − t²)¹, …
    series: Vec<f64>,
    /// Its integral.
    area: f64,
}

impl Edge {
    fn new(foldings: f64) -> Self {
        // The largest term is that of the power β/2, and those beyond twice that fall ever faster.
        let mut series = vec![1.0];
        for power in 1..foldings as usize + 12 {
            series.push(series[power - 1] * (foldings / (2 * power) as f64).powi(2));
        }
        Self { foldings, area: 2.0 * integral(&series, 1.0), series }
    }

    fn at(&self, x: f64) -> f64 {
        match x {
            ..=0.0 => 1.0,
            1.0.. => 0.0,
            _ => 0.5 - integral(&self.series, 2.0 * x - 1.0) / self.area,
        }
    }
}

/// From 0 to `t`, of a series in 1 − t². Each power's integral follows from the last one's, by parts.
fn integral(series: &[f64], t: f64) -> f64 {
    let (mut sum, mut of_power, mut at_end) = (0.0, 0.0, t);
    for (power, factor) in series.iter().enumerate() {
        of_power = (at_end + (2 * power) as f64 * of_power) / (2 * power + 1) as f64;
        sum += factor * of_power;
        at_end *= 1.0 - t * t;
    }
    sum
}
