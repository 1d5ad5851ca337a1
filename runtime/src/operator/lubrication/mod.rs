//! What narrow gaps do to the closure: a sphere's load then depends on its neighbours' motions too.
//!
//! So the free spheres at such gaps find their motions together, from a sparse system in which each sphere feels only
//! itself and its necks. That takes the gaps' stiffness out of the operator.

mod at_wall;
mod boost;
mod member;
mod necks;
mod pair_boost;

use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

pub use at_wall::WallBoost;
pub use boost::Boost;
pub use necks::Necks;
pub use pair_boost::{PairBoost, boosted_gaps};

use super::share::Share;
use crate::comm::{Address, Route};
use crate::geometry::{Matrix, Screw};
use crate::krylov::truss::{Bar, Truss};
use crate::krylov::{self, cg};
use crate::problem::LinearFlow;
use crate::surface::sphere::neck::{Amplitudes, MOTIONS};
use crate::surface::{Response, Surface, Surfaces};
use crate::vector::*;
use member::Member;

/// The error left in the motions, over the cutoff. GMRES takes this solve for linear.
const ERROR_PER_CUTOFF: f64 = 1e-2;

/// Only stiff gaps between ranks take more than some tens.
const MOST_ITERATIONS: usize = 5000;

/// A neck that resists squeezing this many times as much as a sphere resists motion is a bar in the preconditioner.
const STIFF: f64 = 2.0;

pub struct Lubrication<'a> {
    share: Share<'a>,
    surfaces: Surfaces,
    necks: Arc<Necks>,
    /// Where each neck's ends are, among this rank's bodies and then the ghosts.
    ends: Vec<Vec<usize>>,
    /// Other ranks' bodies at this one's necks.
    ghosts: Route<'a>,
    /// For each of this rank's bodies, whether its motion is found here.
    is_unknown: Vec<bool>,
    /// The preconditioner: for the velocities, and each body's resistance to turning.
    truss: Truss,
    turning: Vec<f64>,
    /// Whether some solve for the motions has not got there.
    has_failed: AtomicBool,
}

impl<'a> Lubrication<'a> {
    /// `None` if no rank has a neck.
    pub fn new(share: &Share<'a>, surfaces: &Surfaces, necks: &Arc<Necks>) -> Option<Self> {
        if !necks.are_present {
            return None;
        }
        let (ends, ghosts) = locate_ends(share, necks);
        let mut is_unknown = vec![false; share.indices().len()];
        for member in &necks.members {
            is_unknown[member.surface] = share.body(member.surface).is_some_and(|body| body.is_free);
        }
        let (truss, turning) = preconditioner(share, necks, &ends, &is_unknown);
        Some(Self {
            share: share.clone(),
            surfaces: Arc::clone(surfaces),
            necks: Arc::clone(necks),
            ends,
            ghosts,
            is_unknown,
            truss,
            turning,
            has_failed: AtomicBool::new(false),
        })
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    pub fn moves(&self, surface: usize) -> bool {
        self.is_unknown[surface]
    }

    /// Gives the free spheres at necks the motions that each one's `load` asks for, and all spheres at necks their extra
    /// velocities. Given motions and slips count only in the whole operator, which is `given` its imposed flow.
    pub fn close(
        &self,
        responses: &mut [Response],
        motions: &mut [Screw],
        load: impl Fn(usize) -> Screw,
        given: Option<&LinearFlow>,
    ) {
        if given.is_none() && !self.necks.hold_free_spheres {
            return;
        }
        for (member, sphere) in self.members() {
            responses[member.surface].density.resize(sphere.entries(), ZERO);
        }
        if self.necks.hold_free_spheres {
            let found = self.solve(self.unbalanced_loads(responses, load, given));
            (0..motions.len()).filter(|&i| self.is_unknown[i]).for_each(|i| motions[i] = found[i]);
        }
        let amplitudes = self.amplitudes(motions, given);
        let extra =
            |member: &Member| member.sum(&amplitudes, |place| &self.necks.all[place.neck].ends[place.end].extras);
        let extras: Vec<Vec<Vec3>> = self.necks.members.par_iter().map(extra).collect();
        for ((member, sphere), extra) in self.members().zip(extras) {
            let response = &mut responses[member.surface];
            for trace in [&sphere.rigid_trace(motions[member.surface], member.center), &extra] {
                add_to(&mut response.density, &sphere.respond(trace).density);
            }
            response.own = extra.into_iter().map(|kinds| sub(ZERO, kinds)).collect();
        }
    }

    /// The necks' part of [`Closure::exerted`](super::closure::Closure::exerted).
    pub fn exerted(&self, responses: &[Response], amplitudes: &[Amplitudes]) -> (Vec<(Screw, Matrix)>, f64) {
        let in_necks = self.loads_in_necks(responses, amplitudes);
        let bodies = self.is_unknown.len();
        let loads =
            self.add_at_ends(vec![[ZERO; 2]; bodies], |neck, end| self.necks.all[neck].load_on(end, in_necks[neck]));
        let moments = self.add_at_ends(vec![[ZERO; 3]; bodies], |neck, end| {
            let is_here = self.ends[neck][end] < bodies;
            self.necks.all[neck].moment_on(end, in_necks[neck], is_here.then_some(&amplitudes[neck]))
        });
        let at_wall = self.necks.all.iter().zip(in_necks).filter(|(neck, _)| neck.ends.len() == 1);
        let at_upper_wall = at_wall.filter(|(neck, _)| neck.frame.axes[2][2] < 0.0);
        (loads.into_iter().zip(moments).collect(), at_upper_wall.map(|(neck, load)| neck.load_on(0, load)[0][2]).sum())
    }

    /// This rank's part of the load in each neck's relative motions, in a closed, whole state.
    fn loads_in_necks(&self, responses: &[Response], amplitudes: &[Amplitudes]) -> Vec<Screw> {
        let (_, in_necks) = self.of_members(|member, sphere| {
            let Response { density, own } = &responses[member.surface];
            let mut without_extras = sphere.respond(own).density;
            add_to(&mut without_extras, density);
            let mut loads = member.loads([ZERO; 2], amplitudes);
            add_to(loads[1..].as_flattened_mut(), member.works_of(&without_extras, &self.necks.all).as_flattened());
            loads
        });
        in_necks
    }

    fn members(&self) -> impl Iterator<Item = (&Member, &dyn Surface)> {
        self.necks.members.iter().map(|member| (member, &*self.surfaces[member.surface]))
    }

    /// For the `motions` of this rank's free bodies and, in the whole operator, for all that is given.
    fn amplitudes(&self, motions: &[Screw], given: Option<&LinearFlow>) -> Vec<Amplitudes> {
        let (scene, mut own) = (&self.share.scene, motions.to_vec());
        if given.is_some() {
            let bodies = own.iter_mut().zip(self.share.indices());
            bodies.for_each(|(motion, &index)| add_to(motion, &scene.given_motion(&scene.bodies[index])));
        }
        let ghosts = self.ghosts.pull(own.as_flattened().as_flattened(), MOTIONS);
        let motion =
            |place: usize| own.get(place).copied().unwrap_or_else(|| bytemuck::cast_slice(&ghosts)[place - own.len()]);
        let necks = self.necks.all.iter().zip(&self.ends);
        necks.map(|(neck, ends)| neck.amplitudes(|end| motion(ends[end]), given)).collect()
    }

    /// Each body's load, from each member's in its own motion and in those of its necks.
    fn collect(&self, loads_of: impl Fn(&Member, &dyn Surface) -> Vec<Screw> + Sync) -> Vec<Screw> {
        let (own, in_necks) = self.of_members(loads_of);
        self.add_at_ends(own, |neck, end| self.necks.all[neck].load_on(end, in_necks[neck]))
    }

    /// The members' loads in their own motions, body by body; and their sum in each neck.
    fn of_members(&self, loads_of: impl Fn(&Member, &dyn Surface) -> Vec<Screw> + Sync) -> (Vec<Screw>, Vec<Screw>) {
        let members = self.necks.members.par_iter().with_min_len(64);
        let all: Vec<Vec<Screw>> = members.map(|member| loads_of(member, &*self.surfaces[member.surface])).collect();
        let mut own = vec![[ZERO; 2]; self.is_unknown.len()];
        let mut in_necks = vec![[ZERO; 2]; self.ends.len()];
        for (member, loads) in self.necks.members.iter().zip(all) {
            own[member.surface] = loads[0];
            member.places.iter().zip(&loads[1..]).for_each(|(place, load)| add_to(&mut in_necks[place.neck], load));
        }
        (own, in_necks)
    }

    /// Adds what each rank has `at_end` of each neck to the `totals` of this rank's bodies.
    fn add_at_ends<const N: usize>(
        &self,
        mut totals: Vec<[Vec3; N]>,
        at_end: impl Fn(usize, usize) -> [Vec3; N],
    ) -> Vec<[Vec3; N]> {
        totals.resize(self.is_unknown.len() + self.ghosts.len(), [ZERO; N]);
        for (neck, ends) in self.ends.iter().enumerate() {
            ends.iter().enumerate().for_each(|(end, &place)| add_to(&mut totals[place], &at_end(neck, end)));
        }
        let of_ghosts = totals.split_off(self.is_unknown.len());
        self.ghosts.push(of_ghosts.as_flattened().as_flattened(), totals.as_flattened_mut().as_flattened_mut(), 3 * N);
        totals
    }

    /// The given loads less those of the responses, while the free spheres rest.
    fn unbalanced_loads(
        &self,
        responses: &[Response],
        load: impl Fn(usize) -> Screw,
        given: Option<&LinearFlow>,
    ) -> Vec<Screw> {
        let amplitudes = self.amplitudes(&vec![[ZERO; 2]; self.is_unknown.len()], given);
        let exerted = self.collect(|member, sphere| {
            let density = &responses[member.surface].density;
            let mut loads = member.loads([ZERO; 2], &amplitudes);
            add_to(&mut loads[0], &sphere.load(density, member.center));
            add_to(loads[1..].as_flattened_mut(), member.works_of(density, &self.necks.all).as_flattened());
            loads
        });
        let unbalanced = |(surface, exerted): (usize, Screw)| {
            let load = load(surface);
            [sub(load[0], exerted[0]), sub(load[1], exerted[1])]
        };
        self.of_unknowns(exerted.into_iter().enumerate().map(unbalanced).collect())
    }

    fn of_unknowns(&self, mut screws: Vec<Screw>) -> Vec<Screw> {
        screws
            .iter_mut()
            .zip(&self.is_unknown)
            .filter(|(_, is_unknown)| !**is_unknown)
            .for_each(|(screw, _)| *screw = [ZERO; 2]);
        screws
    }

    /// The motions that take these loads, by conjugate gradients.
    fn solve(&self, loads: Vec<Screw>) -> Vec<Screw> {
        let resist = |columns: &cg::Columns| {
            let motions: &[Screw] = bytemuck::cast_slice(&columns[0]);
            let amplitudes = self.amplitudes(motions, None);
            let loads = self.collect(|member, _| member.loads(motions[member.surface], &amplitudes));
            vec![self.of_unknowns(loads).into_flattened().into_flattened()]
        };
        let mut iteration = cg::Iteration::new(vec![loads.into_flattened().into_flattened()], self.share.comm);
        let mut first = None;
        for steps in 0.. {
            let guess = vec![self.guess(bytemuck::cast_slice(&iteration.residuals[0]))];
            let energy = krylov::products(&guess, &iteration.residuals, self.share.comm)[(0, 0)];
            if energy <= (ERROR_PER_CUTOFF * self.necks.cutoff).powi(2) * *first.get_or_insert(energy) {
                break;
            } else if steps == MOST_ITERATIONS || !iteration.step(guess, resist) {
                self.has_failed.store(true, Ordering::Relaxed);
                break;
            }
        }
        bytemuck::cast_slice(&iteration.solutions[0]).to_vec()
    }

    fn guess(&self, loads: &[Screw]) -> Vec<f64> {
        let mut velocities: Vec<Vec3> = loads.iter().map(|load| load[0]).collect();
        self.truss.solve(&mut velocities);
        let spins = loads.iter().zip(&self.turning).map(|(load, resistance)| scale(1.0 / resistance, load[1]));
        velocities.into_iter().zip(spins).flat_map(|(velocity, spin)| [velocity, spin]).flatten().collect()
    }
}

/// Returns [`Lubrication::ends`] and the ghosts.
fn locate_ends<'a>(share: &Share<'a>, necks: &Necks) -> (Vec<Vec<usize>>, Route<'a>) {
    let homes = share.homes();
    let (mut ghosts, mut places) = (Vec::new(), HashMap::new());
    let mut place = |body: usize| match homes[body] {
        Address { rank, index } if rank == share.comm.rank() => index,
        home => *places.entry(body).or_insert_with(|| {
            ghosts.push(home);
            share.indices().len() + ghosts.len() - 1
        }),
    };
    let ends = necks.all.iter().map(|neck| neck.ends.iter().map(|end| place(end.body)).collect()).collect();
    (ends, Route::new(share.comm, ghosts.into_iter()))
}

/// Stiff necks are bars. All else that resists a sphere is spread evenly over the directions.
fn preconditioner(share: &Share, necks: &Necks, ends: &[Vec<usize>], is_unknown: &[bool]) -> (Truss, Vec<f64>) {
    let radii: Vec<f64> = share.indices().iter().map(|&index| share.scene.bodies[index].solid.size).collect();
    let mut springs: Vec<f64> = radii.iter().map(|radius| 6.0 * PI * radius).collect();
    let mut turning: Vec<f64> = radii.iter().map(|radius| 8.0 * PI * radius.powi(3)).collect();
    let mut bars = Vec::new();
    for (neck, ends) in necks.all.iter().zip(ends) {
        let ends = [0, 1].map(|end| ends.get(end).copied().filter(|&place| is_unknown.get(place) == Some(&true)));
        let [sliding, stiffness] = [0, 2].map(|motion| neck.resistance[motion][motion].max(0.0));
        let is_stiff = ends.iter().flatten().any(|&place| stiffness > STIFF * 6.0 * PI * radii[place]);
        for &place in ends.iter().flatten() {
            springs[place] += (2.0 * sliding + if is_stiff { 0.0 } else { stiffness }) / 3.0;
            turning[place] += 2.0 / 3.0 * sliding * radii[place].powi(2);
        }
        bars.extend(is_stiff.then_some(Bar { ends, direction: neck.frame.axes[2], stiffness }));
    }
    (Truss::new(springs, &bars), turning)
}
