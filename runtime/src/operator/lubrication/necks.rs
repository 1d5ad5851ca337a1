//! The necks at a rank's spheres, and what they add to the results. A neck between two ranks is built on both.

use rayon::prelude::*;

use super::member::{Member, Place};
use crate::flow_values::{ExtraFields, FlowValues};
use crate::geometry::{Cell, PointIndex, Screw};
use crate::operator::share::Share;
use crate::problem::{LinearFlow, NarrowGap};
use crate::surface::sphere::Layout;
use crate::surface::sphere::neck::{Amplitudes, Band, End, MOTIONS, Neck};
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
    /// That of the layout which they were built for.
    pub(super) cutoff: f64,
}

impl Necks {
    pub fn new(share: &Share, layout: &Layout) -> Self {
        let scene = &share.scene;
        let gaps = scene.narrow_gaps();
        if gaps.is_empty() {
            return Self::default();
        }
        let hold_free_spheres = gaps.iter().flat_map(|gap| gap.contact.bodies()).any(|body| scene.bodies[body].is_free);
        let is_here = |(_, gap): &(usize, NarrowGap)| gap.contact.bodies().any(|body| share.surface_of(body).is_some());
        let (numbers, gaps): (Vec<usize>, Vec<NarrowGap>) = gaps.into_iter().enumerate().filter(is_here).unzip();

        let ball_of = |body: usize| &layout.balls[layout.roles[body].map_or(0, |role| role.ball)];
        let neck = |(gap, clearance): (&NarrowGap, f64)| match scene.pipe_at(&gap.contact) {
            Some(pipe) => Neck::at_pipe(scene, pipe, gap, ball_of(gap.contact.body).degree, clearance),
            None => Neck::exact(scene, gap, |body| ball_of(body).degree, clearance, layout.cutoff),
        };
        let all: Vec<Neck> = gaps.par_iter().zip(scene.radii_of_necks(&gaps)).map(neck).collect();

        let mut places = vec![Vec::new(); share.indices().len()];
        for (neck, gap) in gaps.iter().enumerate() {
            let ends = gap.contact.bodies().enumerate().filter_map(|(end, body)| Some((end, share.surface_of(body)?)));
            ends.for_each(|(end, surface)| places[surface].push(Place { neck, end }));
        }
        let members = places.into_par_iter().enumerate().filter(|(_, places)| !places.is_empty());
        let member =
            |(surface, places): (usize, _)| Member::new(surface, ball_of(share.indices()[surface]), places, &all);
        let own = (0..all.len()).filter(|&neck| share.surface_of(all[neck].ends[0].body).is_some()).collect();
        let (members, cutoff) = (members.map(member).collect(), layout.cutoff.0);
        Self { members, all, numbers, own, are_present: true, hold_free_spheres, cutoff }
    }

    /// For the motion of any rank's body in an imposed flow, and its slip.
    pub fn amplitudes(&self, motion_of: impl Fn(usize) -> Screw, imposed: &LinearFlow) -> Vec<Amplitudes> {
        self.all.iter().map(|neck| neck.amplitudes(|end| motion_of(neck.ends[end].body), Some(imposed))).collect()
    }

    /// Adds `sign` times what the necks put into each surface's trace. That depends on the degrees, and what is left does not.
    pub fn add_to_traces(&self, sign: f64, amplitudes: &[Amplitudes], traces: &mut [Vec<Vec3>]) {
        self.add_bands(sign, |end| &end.stand_ins, amplitudes, traces);
        self.add_bands(-sign, |end| &end.extras, amplitudes, traces);
    }

    /// The same for some of each end's `bands`.
    pub fn add_bands(
        &self,
        sign: f64,
        bands: fn(&End) -> &[Band],
        amplitudes: &[Amplitudes],
        traces: &mut [Vec<Vec3>],
    ) {
        for member in &self.members {
            let terms = member.sum(amplitudes, |place| bands(&self.all[place.neck].ends[place.end]));
            traces[member.surface].iter_mut().zip(terms).for_each(|(sum, term)| *sum = add_scaled(*sum, sign, term));
        }
    }

    /// Raises each surface's entry of `misfits` to the largest velocity by which the stand-in of one of its necks is off.
    pub fn raise_misfits(&self, amplitudes: &[Amplitudes], misfits: &mut [f64]) {
        let of_neck = |neck: usize| {
            (0..=MOTIONS).map(|drive| (amplitudes[neck][drive] * self.all[neck].misfits[drive]).abs()).sum()
        };
        for Member { surface, places, .. } in &self.members {
            misfits[*surface] = places.iter().map(|place| of_neck(place.neck)).fold(misfits[*surface], f64::max);
        }
    }

    /// What this rank's necks add to the spheres' flow at `points`.
    pub fn flow(&self, cell: Cell, amplitudes: &[Amplitudes], points: &[Vec3], extra: ExtraFields) -> FlowValues {
        let index = PointIndex::new(cell, points);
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
