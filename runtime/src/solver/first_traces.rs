//! Where a pass starts: from an earlier one's traces, at its own resolution and on the ranks that now have the bodies.

use std::borrow::Cow;
use std::collections::HashMap;

use rayon::prelude::*;

use super::pass::Pass;
use crate::measure::SolvedFlow;
use crate::operator::{Operator, PressureLevel, Share};
use crate::problem::Drive;
use crate::vector::{Vec3, ZERO};

/// For each drive. Without an `earlier` pass they are zero, or what a level for the `pressure` expects.
pub fn first_traces(operator: &Operator, pressure: Option<&PressureLevel>, earlier: Option<&Pass>) -> Vec<Vec<Vec3>> {
    let Operator { share, surfaces, sources, seams, .. } = operator;
    let Some(earlier) = earlier else {
        let afresh = |drive: &Drive| match pressure {
            Some(level) => level.expected_traces(operator, drive.through.vector()),
            None => vec![ZERO; operator.entries()],
        };
        return share.scene.drives.iter().map(afresh).collect();
    };
    let before = earlier.share(&share.scene, share.comm);
    let resolution = |surface: usize| &earlier.settings.resolutions[share.index_in_scene(surface)];
    let resampled = |flow: &SolvedFlow| {
        let arrived = dealt_anew(share, &before, &flow.traces);
        let resample = |i: usize| surfaces[i].resample(&arrived[i], resolution(i));
        let mut traces: Vec<_> = (0..surfaces.len()).into_par_iter().map(resample).collect();
        sources.necks.add_to_traces(1.0, &flow.results.motions.amplitudes(sources, &flow.results.imposed), &mut traces);
        if let Some(seams) = seams.as_ref().filter(|_| earlier.has_seams) {
            let records = dealt_anew(share, &before, &flow.currents);
            let of_seams = seams.resume(&records, |surface| resolution(surface).degree().unwrap_or(0), &mut traces);
            traces.push(of_seams);
        }
        let mut column = traces.concat();
        column.resize(operator.entries(), ZERO);
        column
    };
    earlier.measured.flows.iter().map(resampled).collect()
}

/// A list for each of this rank's surfaces, from the `lists` of those that each rank had `before`.
fn dealt_anew<'a>(share: &Share, before: &Share, lists: &'a [Vec<Vec3>]) -> Vec<Cow<'a, [Vec3]>> {
    let (comm, homes) = (share.comm, share.homes());
    let (mut labels, mut values) = (vec![Vec::new(); comm.size()], vec![Vec::new(); comm.size()]);
    for (&body, list) in before.indices().iter().zip(lists).filter(|&(&body, _)| homes[body].rank != comm.rank()) {
        labels[homes[body].rank].push([body, list.len()]);
        values[homes[body].rank].extend_from_slice(list);
    }
    let labels = comm.all_to_all(labels).concat();
    let mut values = comm.all_to_all(values).into_iter().flatten();
    let mut arrived: HashMap<usize, Vec<Vec3>> =
        labels.into_iter().map(|[body, length]| (body, values.by_ref().take(length).collect())).collect();
    let list = |boundary: usize| match before.surface_of(boundary) {
        Some(place) => Cow::Borrowed(&lists[place][..]),
        None => Cow::Owned(arrived.remove(&boundary).unwrap_or_default()),
    };
    (0..share.indices().len() + usize::from(share.scene.domain.wall().is_some()))
        .map(|surface| share.index_in_scene(surface))
        .map(list)
        .collect()
}
