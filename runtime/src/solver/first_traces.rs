//! Where a pass starts: from an earlier one's traces, at its own resolution and on the ranks that now have the bodies.

use std::collections::HashMap;

use rayon::prelude::*;

use super::pass::Pass;
use crate::measure::SolvedFlow;
use crate::operator::{Operator, Share};
use crate::vector::{Vec3, ZERO};

/// For each drive. Without an `earlier` pass they are zero.
pub fn first_traces(operator: &Operator, earlier: Option<&Pass>) -> Vec<Vec<Vec3>> {
    let Operator { share, surfaces, sources, .. } = operator;
    let Some(earlier) = earlier else { return vec![vec![ZERO; operator.entries()]; share.scene.drives.len()] };
    let before = earlier.share(&share.scene, share.comm);
    let resampled = |flow: &SolvedFlow| {
        let arrived = arriving_traces(share, &before, flow);
        let resample = |i: usize| {
            let boundary = share.index_in_scene(i);
            let trace = before.surface_of(boundary).map_or_else(|| &arrived[&boundary], |place| &flow.traces[place]);
            surfaces[i].resample(trace, &earlier.settings.resolutions[boundary])
        };
        let mut traces: Vec<_> = (0..surfaces.len()).into_par_iter().map(resample).collect();
        sources.necks.add_to_traces(1.0, &flow.results.motions.amplitudes(sources, &flow.results.imposed), &mut traces);
        traces.concat()
    };
    earlier.measured.flows.iter().map(resampled).collect()
}

/// Sends off the traces of the bodies that leave this rank, and returns those that come, by body.
fn arriving_traces(share: &Share, before: &Share, flow: &SolvedFlow) -> HashMap<usize, Vec<Vec3>> {
    let (comm, homes) = (share.comm, share.homes());
    let (mut labels, mut values) = (vec![Vec::new(); comm.size()], vec![Vec::new(); comm.size()]);
    for (&body, trace) in
        before.indices().iter().zip(&flow.traces).filter(|&(&body, _)| homes[body].rank != comm.rank())
    {
        labels[homes[body].rank].push([body, trace.len()]);
        values[homes[body].rank].extend_from_slice(trace);
    }
    let labels = comm.all_to_all(labels).concat();
    let mut values = comm.all_to_all(values).into_iter().flatten();
    labels.into_iter().map(|[body, length]| (body, values.by_ref().take(length).collect())).collect()
}
