//! Guesses a moving scene's solution from those at nearby times, which saves a solve its first iterations.

use crate::geometry::Screw;
use crate::measure::SolvedFlow;
use crate::surface::Surfaces;
use crate::vector::*;

/// The solutions that are kept: about those of one step.
const KEPT: usize = 7;

/// A line through two solutions is followed for at most this many times their distance, since it magnifies their errors.
const FURTHEST: f64 = 2.0;

struct Record {
    time: f64,
    /// For each of this rank's surfaces.
    traces: Vec<Vec<Vec3>>,
    motions: Vec<Screw>,
}

#[derive(Default)]
pub struct Forecast {
    records: Vec<Record>,
}

impl Forecast {
    pub fn record(&mut self, time: f64, flow: &SolvedFlow) {
        self.records.retain(|record| record.time != time);
        self.records.drain(..self.records.len().saturating_sub(KEPT - 1));
        self.records.push(Record { time, traces: flow.traces.clone(), motions: flow.results.motions.found.clone() });
    }

    /// Moves the last `flow`, which is on these `surfaces`, to `time`.
    pub fn advance(&self, flow: &mut SolvedFlow, surfaces: &Surfaces, time: f64) {
        let Some((near, far)) = self.line_to(time) else { return };
        let share = (time - near.time) / (far.time - near.time);
        let blend = |values: &mut [Vec3], near: &[Vec3], far: &[Vec3]| {
            for (value, (&near, &far)) in values.iter_mut().zip(near.iter().zip(far)) {
                *value = add_scaled(near, share, sub(far, near));
            }
        };
        blend(flow.results.motions.found.as_flattened_mut(), near.motions.as_flattened(), far.motions.as_flattened());
        for (index, trace) in flow.traces.iter_mut().enumerate() {
            let [near, far] = [near, far].map(|record| &record.traces[index]);
            // Harmonics keep their places as the degree changes, and nodes do not.
            if surfaces[index].as_sphere().is_some() || [near.len(), far.len()] == [trace.len(); 2] {
                blend(trace, near, far);
            }
        }
    }

    /// The nearest record, and the nearest other one that is far enough from it.
    fn line_to(&self, time: f64) -> Option<(&Record, &Record)> {
        let distance = |record: &Record| (record.time - time).abs();
        let by_distance = |a: &&Record, b: &&Record| distance(a).total_cmp(&distance(b));
        let near = self.records.iter().min_by(by_distance)?;
        let others = self.records.iter().filter(|far| FURTHEST * (far.time - near.time).abs() > distance(near));
        Some((near, others.min_by(by_distance)?))
    }
}
