//! Where each point lies, and at which targets the flow must be evaluated for it.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::comm::Comm;
use crate::flow_values::Demand;
use crate::geometry::{Boundary, Foot, PointIndex};
use crate::operator::Sources;
use crate::problem::{Scene, SceneBody};
use crate::surface::Skin;
use crate::vector::*;

/// A point within a surface's skin.
#[derive(Clone, Copy)]
pub struct Lift {
    /// `None` for the wall.
    pub body: Option<usize>,
    pub foot: Foot,
    pub skin: Skin,
}

#[derive(Clone, Copy)]
pub enum Site {
    Outside,
    /// With its target.
    Open(usize),
    /// With the first of its targets, which are the skin's levels.
    InSkin(usize, Lift),
}

pub struct Sites {
    pub all: Vec<Site>,
    /// Where the flow must be evaluated.
    pub targets: Vec<Vec3>,
}

/// A point as seen from one boundary.
#[derive(Clone, Copy)]
struct Sighting {
    clearance: f64,
    body: Option<usize>,
    /// The point's image next to that boundary.
    position: Vec3,
}

impl Sites {
    /// For the same points of the scene on all ranks.
    pub fn new(sources: &Sources, points: &[Vec3], demand: Demand) -> Self {
        let scene = &sources.share.scene;
        let sightings = nearest_boundaries(scene, points);
        let thick = if demand.extra.any() { thick_lifts(sources, &sightings, demand) } else { BTreeMap::new() };
        let lift =
            |(point, sighting): (usize, &Sighting)| thick.get(&point).copied().or_else(|| thin_lift(scene, sighting));
        let lifts: Vec<Option<Lift>> = sightings.par_iter().enumerate().map(lift).collect();

        let mut sites = Self { all: Vec::with_capacity(points.len()), targets: Vec::new() };
        for (sighting, lift) in sightings.into_iter().zip(lifts) {
            sites.push(sighting, lift);
        }
        sites
    }

    pub fn own_targets(&self, comm: Comm) -> &[Vec3] {
        &self.targets[comm.share(self.targets.len())]
    }

    fn push(&mut self, sighting: Sighting, lift: Option<Lift>) {
        let first = self.targets.len();
        match lift {
            _ if !sighting.is_in_fluid() => self.all.push(Site::Outside),
            Some(lift) => {
                self.all.push(Site::InSkin(first, lift));
                self.targets.extend(lift.levels());
            }
            None => {
                self.all.push(Site::Open(first));
                self.targets.push(sighting.position);
            }
        }
    }
}

impl Sighting {
    fn is_in_fluid(&self) -> bool {
        self.clearance >= -Skin::ROUNDING
    }

    fn is_within(&self, thickness: f64) -> bool {
        self.is_in_fluid() && self.clearance < thickness
    }

    fn lifted(&self, boundary: Boundary, skin: Skin) -> Option<Lift> {
        self.is_within(skin.thickness).then(|| Lift { body: self.body, foot: boundary.foot(self.position), skin })
    }
}

impl Lift {
    fn levels(&self) -> impl Iterator<Item = Vec3> + use<> {
        let Foot { point, upward, .. } = self.foot;
        self.skin.heights().map(move |height| add_scaled(point, height, upward))
    }
}

/// Each point as the wall sees it, or as a body does whose skin is closer.
fn nearest_boundaries(scene: &Scene, points: &[Vec3]) -> Vec<Sighting> {
    if points.is_empty() {
        return Vec::new();
    }
    let from_wall = |&position: &Vec3| {
        let clearance = scene.domain.wall().map_or(f64::INFINITY, |wall| wall.clearance(position));
        Sighting { clearance, body: None, position }
    };
    let index = PointIndex::new(scene.cell, points);
    let from_body = |(body, SceneBody { solid, .. }): (usize, &SceneBody)| {
        let mut seen = Vec::new();
        for found in index.within(solid.origin, (1.0 + Skin::THICKEST) * solid.size) {
            let clearance = solid.clearance(found.position);
            seen.push((found.index, Sighting { clearance, body: Some(body), position: found.position }));
        }
        seen
    };
    let mut nearest: Vec<Sighting> = points.iter().map(from_wall).collect();
    for (point, sighting) in scene.bodies.par_iter().enumerate().flat_map_iter(from_body).collect::<Vec<_>>() {
        if sighting.clearance < nearest[point].clearance {
            nearest[point] = sighting;
        }
    }
    nearest
}

fn thin_lift(scene: &Scene, sighting: &Sighting) -> Option<Lift> {
    let boundary = scene.boundary(sighting.body)?;
    sighting.lifted(boundary, Skin::thinnest(boundary))
}

/// By their points, the lifts that derivatives need beside panels. A skin is halved until no other surface is in its way.
fn thick_lifts(sources: &Sources, sightings: &[Sighting], demand: Demand) -> BTreeMap<usize, Lift> {
    let scene = &sources.share.scene;
    let lift = |(point, skin): (usize, Skin)| {
        let boundary = scene.boundary(sightings[point].body)?;
        let lift = sightings[point].lifted(boundary, skin)?;
        (skin.thickness > Skin::thinnest(boundary).thickness).then_some((point, lift))
    };
    let (mut skins, mut lifts) = (skins_of_panels(sources, sightings, demand), BTreeMap::new());
    while !skins.is_empty() {
        let trials: Vec<(usize, Lift)> = std::mem::take(&mut skins).into_par_iter().filter_map(lift).collect();
        let levels: Vec<Vec3> = trials.iter().flat_map(|(_, lift)| lift.levels()).collect();
        let mut clearances = nearest_boundaries(scene, &levels).into_iter().map(|level| level.clearance);
        for (point, lift) in trials {
            let half = Skin { thickness: lift.skin.thickness / 2.0, ..lift.skin };
            if clearances.by_ref().take(half.levels).fold(f64::INFINITY, f64::min) > half.thickness {
                lifts.insert(point, lift);
            } else {
                skins.push((point, half));
            }
        }
    }
    lifts
}

/// For each point that may be within one, from the rank that has its surface.
fn skins_of_panels(
    Sources { share, surfaces, .. }: &Sources,
    sightings: &[Sighting],
    demand: Demand,
) -> Vec<(usize, Skin)> {
    let mut by_body: BTreeMap<Option<usize>, Vec<usize>> = BTreeMap::new();
    for (point, sighting) in sightings.iter().enumerate() {
        let panelled = share.scene.boundary(sighting.body).filter(|&boundary| !boundary.has_series());
        if panelled.is_some_and(|boundary| sighting.is_within(Skin::THICKEST * boundary.placement().size)) {
            by_body.entry(sighting.body).or_default().push(point);
        }
    }
    let of_own = |(body, points): (Option<usize>, Vec<usize>)| {
        // One rank answers for the wall.
        let own = share.surface_of(share.scene.index_of_boundary(body));
        let surface = &surfaces[own.filter(|_| body.is_some() || share.comm.rank() == 0)?];
        let positions: Vec<Vec3> = points.iter().map(|&point| sightings[point].position).collect();
        let skins = surface.skins(&positions, demand)?;
        Some(points.into_iter().zip(skins).map(|(point, skin)| [point as f64, skin.thickness, skin.levels as f64]))
    };
    let own: Vec<Vec3> = by_body.into_iter().filter_map(of_own).flatten().collect();
    let skin = |[point, thickness, levels]: Vec3| (point as usize, Skin { thickness, levels: levels as usize });
    share.comm.all_gather(&own).into_iter().flatten().map(skin).collect()
}
