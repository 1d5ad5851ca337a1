//! A checked problem in the solver's units, where the viscosity and the cell's volume, area or length are 1, and the
//! strongest drive is about 1.

mod body;
mod buried;
mod clearance;
mod crowding;
mod drive;
mod evenness;
mod imposed;
mod narrow;
mod points;
mod speeds;
mod units;

use std::sync::Arc;

use peristokes_kernels::Periodicity;
use rayon::prelude::*;

use super::{Gap, Pose, Problem, Slip, Wall};
use crate::error::{Error, Obstacle};
use crate::geometry::{Boundary, Cell, Confinement, Contact, Contacts, Group, Matrix, Pipe, Screw, Solid, is_outside};
use crate::vector::*;
pub use body::SceneBody;
use buried::Buried;
pub use buried::BuriedSphere;
pub use crowding::{drag, hindrance};
pub use drive::{Drive, Throughflow};
pub use imposed::LinearFlow;
pub use narrow::{NARROWEST_GAP, NarrowGap};
pub use points::Points;
pub use units::Units;

/// Velocities that differ by less than this share of the imposed flow are equal but for rounding.
const ROUNDING: f64 = 1e-12;

/// The results that must meet the tolerance.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Everything,
    FlowRate,
    /// And the mean stress, if there is a gradient.
    Motions,
    MeanStress,
    /// The flow at the probes alone, as far as a fair cost allows. An earlier solve has met all else.
    Probes,
}

#[derive(Clone)]
pub struct Scene {
    pub cell: Cell,
    /// The same in the user's units.
    pub users_cell: Cell,
    /// The problem's velocity gradient, in the user's units.
    pub users_gradient: Matrix,
    /// The user's point that is the origin here.
    pub origin: Vec3,
    pub units: Units,
    /// Scenes that differ in their drives alone share them.
    pub bodies: Arc<[SceneBody]>,
    /// The problem's bodies that are not among those.
    pub buried: Buried,
    pub wall: Option<Confinement>,
    /// What the prescribed bodies' motions are relative to. Only scenes without them have drives that differ from it.
    pub imposed: LinearFlow,
    /// Each gets its own solution from the same set-up. All are of one kind.
    pub drives: Vec<Drive>,
    pub goal: Goal,
    /// As the user gave them.
    pub probes: Arc<[Vec3]>,
    pub points: Arc<Points>,
}

impl Scene {
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        Error::check_finite("probe", &problem.probes)?;
        let points = Arc::new(Points::of(problem)?);
        let mut scene = Self { probes: problem.probes[..].into(), points, ..Self::laid_out(problem)? };
        let through = Throughflow::new(problem, &scene).map_err(|error| Error::Flow(Box::new(error)))?;
        scene.drives.push(Drive { through, imposed: scene.imposed });
        scene.check_overlaps()?;
        scene.leave_out_buried_spheres(&problem.bodies);
        scene.follow_drift();
        scene.choose_unit_of_speed(0.0)?;
        scene.mark_embedded_spheres();
        Ok(scene)
    }

    /// The geometry alone, which may have overlaps.
    pub fn laid_out(problem: &Problem) -> Result<Self, Error> {
        let viscosity = Error::check_positive("the viscosity", problem.viscosity)?;
        let solids = checked_solids(problem)?;
        let (origin, length) = origin_and_length(problem, &solids);
        let mut scene = Self {
            cell: problem.cell.normalized(),
            users_cell: problem.cell,
            users_gradient: problem.velocity_gradient,
            origin,
            units: Units { length, viscosity, speed: 1.0 },
            bodies: Arc::default(),
            buried: Buried::default(),
            wall: None,
            imposed: LinearFlow::default(),
            drives: Vec::new(),
            goal: Goal::Everything,
            probes: Arc::default(),
            points: Arc::default(),
        };
        let mut bodies = Vec::with_capacity(solids.len());
        for (index, (given, solid)) in problem.bodies.iter().zip(solids).enumerate() {
            let body = SceneBody::new(given, solid, scene.place(given.center), scene.units, scene.cell);
            bodies.push(body.map_err(|error| error.of_body(index))?);
        }
        scene.bodies = bodies.into();
        if let Some(wall) = &problem.wall {
            scene.wall = Some(confinement(wall, problem.cell).map_err(|error| Error::Wall(Box::new(error)))?);
        }
        scene.imposed = LinearFlow::of(problem, scene.units)?;
        Ok(scene)
    }

    /// For another goal than all results, and so without probes.
    pub fn aiming_at(&self, goal: Goal) -> Self {
        Self { goal, probes: Arc::default(), ..self.clone() }
    }

    /// The same for other drives, whose unit of speed is the user's. The bodies must have no loads or motions.
    pub fn driven_by(&self, drives: Vec<Drive>, goal: Goal) -> Self {
        Self { imposed: drives[0].imposed, drives, units: Units { speed: 1.0, ..self.units }, ..self.aiming_at(goal) }
    }

    /// With the bodies moved from their start, in the user's `cell`. They keep their shapes' identity, and so their matrices.
    pub fn moved_to(&self, poses: &[Pose], cell: Cell) -> Self {
        let mut scene = Self { cell: cell.normalized(), users_cell: cell, ..self.clone() };
        for (body, pose) in poses.iter().enumerate() {
            let center = scene.place(pose.center);
            scene.bodies_mut()[body].move_to(pose, center);
        }
        scene
    }

    pub fn bodies_mut(&mut self) -> &mut [SceneBody] {
        Arc::make_mut(&mut self.bodies)
    }

    /// A point of the user's.
    pub fn place(&self, point: Vec3) -> Vec3 {
        self.users_cell.wrap(sub(point, self.origin)).map(|x| x / self.units.length)
    }

    /// A prescribed body's motion, relative to the imposed flow; zero for a free one.
    pub fn given_motion(&self, body: &SceneBody) -> Screw {
        let [velocity, spin] = body.screw();
        if body.is_free { [ZERO; 2] } else { [sub(velocity, self.imposed.at(body.users_center(), self.units)), spin] }
    }

    pub fn contacts<T>(&self, ask: impl FnOnce(&Contacts) -> T) -> T {
        ask(&Contacts::new(self.cell, &self.solids(), self.wall.as_ref()))
    }

    /// Whether both sides of a contact have one given velocity, so that spheres may overlap there.
    pub fn is_rigid(&self, contact: &Contact) -> bool {
        let arm_to_wall = add_scaled(contact.arms[0], -contact.width, contact.normal);
        let arms = if contact.other == Obstacle::Wall { [arm_to_wall; 2] } else { contact.arms };
        let (mut slipping, mut rounding) = (ZERO, 0.0);
        for (body, (arm, sign)) in contact.bodies().zip(arms.into_iter().zip([1.0, -1.0])) {
            let body = &self.bodies[body];
            let Some(velocity) = body.uniform_velocity() else { return false };
            let of_flow = [self.imposed.at(body.users_center(), self.units), self.imposed.change_over(arm)];
            slipping = add_scaled(slipping, sign, sub(velocity, sum(of_flow)));
            rounding += ROUNDING * largest_component(&of_flow);
        }
        largest(slipping) <= rounding
    }

    /// Refuses overlaps that are not rigid, and spheres outside the channel.
    pub fn check_overlaps(&self) -> Result<(), Error> {
        let is_lost = |contact: &Contact| match (contact.other, &self.wall) {
            (Obstacle::Wall, Some(wall)) => is_outside(&self.bodies[contact.body].solid, wall),
            _ => false,
        };
        let is_allowed = |contact: &Contact| self.is_rigid(contact) && !is_lost(contact);
        let refused = self.contacts(|contacts| contacts.first_refused_overlap(is_allowed));
        refused.map_or(Ok(()), |contact| Err(Gap::of(&contact, self).refusal()))
    }

    /// The connected sets of overlapping bodies, in the order of their first members.
    pub fn groups(&self) -> Vec<Group> {
        Group::all(self.cell, self.bodies.len(), &self.contacts(|contacts| contacts.within(0.0)))
    }

    /// Whether single layers on spheres are all there is, which makes the operator symmetric.
    pub fn has_spheres_alone(&self) -> bool {
        let is_plain = |body: &SceneBody| body.solid.is_sphere() && !matches!(body.slip(), Slip::Function(_));
        self.wall.is_none() && self.bodies.iter().all(is_plain)
    }

    /// Whether the aim is a permeability among spheres alone. That is the least dissipation of all densities, so its
    /// error is the square of theirs.
    pub fn minimizes_dissipation(&self) -> bool {
        self.goal == Goal::FlowRate && self.has_spheres_alone()
    }

    /// Those whose motion is given.
    pub fn held_bodies(&self) -> impl Iterator<Item = &SceneBody> + Clone {
        self.bodies.iter().filter(|body| body.is_held())
    }

    /// The share of their space that the bodies fill.
    pub fn volume_fraction(&self) -> f64 {
        crowding::volume_fraction(self.cell, self.wall.as_ref(), self.bodies.iter())
    }

    /// The same for the held bodies alone.
    pub fn held_fraction(&self) -> f64 {
        crowding::volume_fraction(self.cell, self.wall.as_ref(), self.held_bodies())
    }

    /// How many free bodies push the fluid one way: their net force over the largest; and by how much that slows them.
    pub fn settling(&self) -> (f64, f64) {
        let free = || self.bodies.iter().filter(|body| body.is_free);
        let strongest = largest(free().map(|body| norm(body.screw()[0]))).max(f64::MIN_POSITIVE);
        let count = norm(sum(free().map(|body| body.screw()[0]))) / strongest;
        let share = count / free().count().max(1) as f64;
        (count, if self.is_closed() { crowding::hindrance(share * self.volume_fraction()) } else { 1.0 })
    }

    /// Whether a flow rate and a pressure drop are defined: the fluid has no open side.
    pub fn is_closed(&self) -> bool {
        self.wall.is_some() || self.cell.periodicity() == Periodicity::Xyz
    }

    /// Whether a gradient is imposed on a closed cell, whose mean stress is then of interest.
    pub fn is_rheometer(&self) -> bool {
        self.is_closed() && self.imposed.has_gradient()
    }

    /// The volume of a closed cell or channel, bodies included.
    pub fn channel_volume(&self) -> f64 {
        self.wall.as_ref().map_or(1.0, Confinement::volume)
    }

    pub fn solids(&self) -> Vec<&Solid> {
        self.bodies.iter().map(|body| &body.solid).collect()
    }

    /// The bodies, then the wall.
    pub fn boundaries(&self) -> Vec<Boundary<'_>> {
        self.bodies.iter().map(|body| Boundary::Body(&body.solid)).chain(self.wall.iter().map(Boundary::Wall)).collect()
    }
}

/// The first error is that of the first bad body, however the threads run.
fn checked_solids(problem: &Problem) -> Result<Vec<Solid>, Error> {
    let checked: Vec<_> = problem.bodies.par_iter().map(body::checked_solid).collect();
    checked.into_iter().enumerate().map(|(index, solid)| solid.map_err(|error| error.of_body(index))).collect()
}

/// Free space has no period, and takes its frame from the bodies.
fn origin_and_length(problem: &Problem, solids: &[Solid]) -> (Vec3, f64) {
    match problem.bodies.first() {
        Some(first) if problem.cell.periodicity() == Periodicity::None => {
            (first.center, largest(solids.iter().map(|solid| solid.size)))
        }
        _ => (ZERO, problem.cell.length()),
    }
}

fn confinement(wall: &Wall, cell: Cell) -> Result<Confinement, Error> {
    match wall {
        Wall::Pipe(radius) => {
            Error::require(
                cell.periodicity() == Periodicity::X,
                "a pipe is periodic along x alone",
                "set the periodicity to x",
            )?;
            Ok(Confinement::Pipe(Arc::new(Pipe::new(radius, cell.length())?)))
        }
        Wall::Slab { height } => {
            Error::require(
                cell.periodicity() == Periodicity::Xy,
                "a slab is periodic along x and y",
                "set the periodicity to xy",
            )?;
            let height = Error::check_positive("the height", *height)? / cell.length();
            Error::check_range("the height in periods", height, (1e-3..=1e3).contains(&height), "from 1e-3 to 1000")?;
            Ok(Confinement::Slab { height, floor: *cell.normalized().lattice() })
        }
    }
}
