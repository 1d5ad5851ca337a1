//! Where a pass starts: from an earlier one's traces, at its own resolution and on the ranks that now have the bodies.

use std::collections::HashMap;

use super::pass::Pass;
use crate::comm::{Comm, SingleProcess};
use crate::geometry::Boundary;
use crate::measure::SolvedFlow;
use crate::operator::{Operator, Share};
use crate::surface::sphere::Layout;
use crate::surface::{Library, Request, Surface, map_surfaces};
use crate::vector::{Vec3, ZERO};

/// For each drive. Without an `earlier` pass they are zero.
pub fn first_traces(operator: &Operator, earlier: Option<&Pass>) -> Vec<Vec<Vec3>> {
    let Operator { share, surfaces, .. } = operator;
    let Some(earlier) = earlier else { return vec![vec![ZERO; operator.entries()]; share.scene.drives.len()] };
    let before = earlier.share(&share.scene, share.comm);
    let rebuilt = surfaces_of_arrivals(share, &before, earlier);
    let resampled = |flow: &SolvedFlow| {
        let arrived = arriving_traces(share, &before, flow);
        let resample = |i: usize, comm: Comm| {
            let Some(body) = share.indices().get(i) else {
                let wall = before.indices().len();
                return surfaces[i].resample(&earlier.surfaces[wall], &flow.traces[wall], comm);
            };
            match before.indices().binary_search(body) {
                Ok(place) => surfaces[i].resample(&earlier.surfaces[place], &flow.traces[place], comm),
                Err(_) => surfaces[i].resample(rebuilt.get(body).unwrap_or(&surfaces[i]), &arrived[body], comm),
            }
        };
        let mut traces = map_surfaces(surfaces, share.comm, resample);
        let motion_of = |body: usize| flow.results.motions.of(&share.scene, body);
        operator.sources.necks.add_to_traces(1.0, motion_of, &flow.results.imposed, &mut traces);
        traces.concat()
    };
    earlier.measured.flows.iter().map(resampled).collect()
}

/// The earlier surfaces of the bodies that come from other ranks. A sphere's harmonics need none.
fn surfaces_of_arrivals(share: &Share, before: &Share, earlier: &Pass) -> HashMap<usize, Surface> {
    let (solids, settings) = (share.scene.solids(), &earlier.settings);
    let is_wanted = |&body: &usize| before.indices().binary_search(&body).is_err() && !solids[body].is_sphere();
    let bodies: Vec<usize> = share.indices().iter().copied().filter(is_wanted).collect();
    let request = |&body: &usize| Request {
        boundary: Boundary::Body(solids[body]),
        resolution: &settings.resolutions[body],
        role: None,
    };
    let no_spheres = Layout { balls: Vec::new(), spheres: 0, roles: Vec::new(), cutoff: settings.cutoffs.iteration };
    let requests: Vec<Request> = bodies.iter().map(request).collect();
    let surfaces = Library::default().surfaces(&requests, &no_spheres, settings.quadrature, &SingleProcess);
    bodies.into_iter().zip(surfaces).collect()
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
