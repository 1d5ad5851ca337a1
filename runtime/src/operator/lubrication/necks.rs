//! The necks at a rank's spheres, and what they add to the results. A neck between two ranks is built on both.

use rayon::prelude::*;

use super::member::{Member, Place};
use crate::flow_values::{ExtraFields, FlowValues};
use crate::geometry::{Cell, PointIndex, Screw};
use crate::operator::share::Share;
use crate::problem::{LinearFlow, NarrowGap};
use crate::surface::sphere::Layout;
use crate::surface::sphere::neck::{Amplitudes, MOTIONS, Neck};
use crate::vector::*;

#[derive(Default)]
pub struct Necks {
    pub(super) all: Vec<Neck>,
    pub(super) members: Vec<Member>,
    /// The place of each among all ranks' narrow gaps.
    pub(super) numbers: Vec<usize>,
    /// Those whose first end is this rank's.
    own: Vec<usize>,
    /// Whether any rank has one, and whether any has one at a free sphere.
    pub are_present: bool,
    pub hold_free_spheres: bool,
}

impl Necks {
    pub fn new(share: &Share, layout: &Layout) -> Self {
        let scene = &share.scene;
        let gaps = scene.narrow_gaps();
        if gaps.is_empty() {
            return Self::default();
        }
        let hold_free_spheres = gaps.iter().flat_map(|gap| gap.contact.bodies()).any(|body| scene.bodies[body].is_free);
        let surface_of = |body: usize| share.indices().binary_search(&body).ok();
        let is_here = |(_, gap): &(usize, NarrowGap)| gap.contact.bodies().any(|body| surface_of(body).is_some());
        let (numbers, gaps): (Vec<usize>, Vec<NarrowGap>) = gaps.into_iter().enumerate().filter(is_here).unzip();

        let ball_of = |body: usize| &layout.balls[layout.roles[body].map_or(0, |role| role.ball)];
        let neck = |(gap, clearance)| Neck::new(scene, gap, |body| ball_of(body).degree, clearance, layout.cutoff);
        let all: Vec<Neck> = gaps.par_iter().zip(scene.radii_of_necks(&gaps)).map(neck).collect();

        let mut places = vec![Vec::new(); share.indices().len()];
        for (neck, gap) in gaps.iter().enumerate() {
            let ends = gap.contact.bodies().enumerate().filter_map(|(end, body)| Some((end, surface_of(body)?)));
            ends.for_each(|(end, surface)| places[surface].push(Place { neck, end }));
        }
        let members = places.into_par_iter().enumerate().filter(|(_, places)| !places.is_empty());
        let member =
            |(surface, places): (usize, _)| Member::new(surface, ball_of(share.indices()[surface]), places, &all);
        let own = (0..all.len()).filter(|&neck| surface_of(all[neck].ends[0].body).is_some()).collect();
        Self { members: members.map(member).collect(), all, numbers, own, are_present: true, hold_free_spheres }
    }

    /// For the motion of any rank's body in an imposed flow, and its slip.
    fn amplitudes(&self, motion_of: impl Fn(usize) -> Screw, imposed: &LinearFlow) -> Vec<Amplitudes> {
        self.all.iter().map(|neck| neck.amplitudes(|end| motion_of(neck.ends[end].body), Some(imposed))).collect()
    }

    /// Adds `sign` times what the necks put into each surface's trace for these motions of the bodies. That depends on the
    /// degrees, and what is left does not.
    pub fn add_to_traces(
        &self,
        sign: f64,
        motion_of: impl Fn(usize) -> Screw,
        imposed: &LinearFlow,
        traces: &mut [Vec<Vec3>],
    ) {
        let amplitudes = self.amplitudes(motion_of, imposed);
        for member in &self.members {
            let end = |place: Place| &self.all[place.neck].ends[place.end];
            let stand_ins = member.sum(&amplitudes, |place| &end(place).stand_ins);
            let extras = member.sum(&amplitudes, |place| &end(place).extras);
            for (trace, (stand_in, extra)) in traces[member.surface].iter_mut().zip(stand_ins.into_iter().zip(extras)) {
                *trace = add_scaled(*trace, sign, sub(stand_in, extra));
            }
        }
    }

    /// Takes the stand-ins for these motions out of the velocity that each sphere's own layer has on it.
    pub fn remove_stand_ins(&self, motion_of: impl Fn(usize) -> Screw, imposed: &LinearFlow, traces: &mut [Vec<Vec3>]) {
        let amplitudes = self.amplitudes(motion_of, imposed);
        for member in &self.members {
            let stand_ins = member.sum(&amplitudes, |place| &self.all[place.neck].ends[place.end].stand_ins);
            traces[member.surface]
                .iter_mut()
                .zip(stand_ins)
                .for_each(|(trace, stand_in)| *trace = sub(*trace, stand_in));
        }
    }

    /// For each of so many surfaces, the largest velocity by which the stand-in of one of its necks is off.
    pub fn misfits(&self, motion_of: impl Fn(usize) -> Screw, imposed: &LinearFlow, surfaces: usize) -> Vec<f64> {
        let amplitudes = self.amplitudes(motion_of, imposed);
        let of_neck = |neck: usize| {
            (0..=MOTIONS).map(|drive| (amplitudes[neck][drive] * self.all[neck].misfits[drive]).abs()).sum()
        };
        let mut misfits = vec![0.0; surfaces];
        for member in &self.members {
            misfits[member.surface] = largest(member.places.iter().map(|place| of_neck(place.neck)));
        }
        misfits
    }

    /// What this rank's necks add to the spheres' flow at `points`.
    pub fn flow(
        &self,
        cell: Cell,
        motion_of: impl Fn(usize) -> Screw,
        imposed: &LinearFlow,
        points: &[Vec3],
        extra: ExtraFields,
    ) -> FlowValues {
        let (amplitudes, index) = (self.amplitudes(motion_of, imposed), PointIndex::new(cell, points));
        let of_neck = |&neck: &usize| {
            let found = index.within(self.all[neck].frame.origin, self.all[neck].radius());
            let (places, positions): (Vec<usize>, Vec<Vec3>) = found.map(|found| (found.index, found.position)).unzip();
            (!places.is_empty()).then(|| (places, self.all[neck].rest(&amplitudes[neck], &positions, extra)))
        };
        let mut flow = FlowValues::zeros(points.len(), extra);
        for (places, rest) in self.own.par_iter().filter_map(of_neck).collect::<Vec<_>>() {
            flow.add_at(places, 1.0, &rest);
        }
        flow
    }
}
