//! A checked problem in the solver's units, where the viscosity and the period are 1.

use std::sync::Arc;

use peristokes_kernels::Periodicity;
use rayon::prelude::*;

use super::drive::Drive;
use crate::geometry::{Confinement, Contact, Contacts, Group, Pipe, Solid, is_outside};
use crate::motion::{Screw, rigid_velocity};
use crate::surface::Boundary;
use crate::vector::*;
use crate::{Body, Cell, Error, Motion, Obstacle, Problem, Shape, Slip, Wall};

/// The largest body, in periods. A larger one meets thousands of its own images.
const LARGEST_BODY: f64 = 8.0;

/// The smallest radius, relative to the scene. Positions are rounded at 1e-16 of the scene.
const SMALLEST_BODY: f64 = 1e-7;

/// The user's units. Velocities need none.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub length: f64,
    pub viscosity: f64,
}

impl Units {
    pub fn load(self) -> [f64; 2] {
        [self.viscosity * self.length, self.viscosity * self.length * self.length]
    }

    pub fn motion(self) -> [f64; 2] {
        [1.0, 1.0 / self.length]
    }

    pub fn pressure(self) -> f64 {
        self.viscosity / self.length
    }

    pub fn flow_rate(self) -> f64 {
        self.length * self.length
    }
}

#[derive(Clone)]
pub struct SceneBody<'a> {
    pub given: &'a Body,
    pub solid: Solid,
    pub center: Vec3,
    /// The centre in the user's units and image of the cell.
    pub users_center: Vec3,
    pub is_free: bool,
    /// The external load on a free body, or the motion of a prescribed one.
    pub screw: Screw,
}

impl SceneBody<'_> {
    /// The one velocity of a sphere's whole surface, if that is given.
    fn uniform_velocity(&self) -> Option<Vec3> {
        let [velocity, spin] = self.screw;
        let is_uniform = !self.is_free && spin == ZERO && matches!(self.given.slip, Slip::None);
        (self.solid.is_sphere() && is_uniform).then_some(velocity)
    }

    /// The velocity of the surface at `arm` from the centre, for this rigid motion.
    pub fn surface_velocity(&self, units: Units, motion: Screw, arm: Vec3, normal: Vec3) -> Vec3 {
        let polar_radius = match self.given.shape {
            Shape::Spheroid { polar_radius, .. } => polar_radius,
            _ => self.solid.placement.size * units.length,
        };
        let pole = scale(polar_radius, self.solid.placement.axes[2]);
        add(
            rigid_velocity(motion, arm),
            self.given.slip.velocity(self.users_center, pole, scale(units.length, arm), normal),
        )
    }
}

/// The results that must meet the tolerance.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Everything,
    FlowRate,
    Motions,
}

#[derive(Clone)]
pub struct Scene<'a> {
    pub problem: &'a Problem,
    pub cell: Cell,
    /// The user's point that is the origin here.
    pub origin: Vec3,
    pub units: Units,
    pub bodies: Vec<SceneBody<'a>>,
    pub wall: Option<Confinement>,
    /// Each gets its own solution from the same set-up. All are of one kind.
    pub drives: Vec<Drive>,
    pub goal: Goal,
    pub probes: Vec<Vec3>,
}

impl<'a> Scene<'a> {
    pub fn new(problem: &'a Problem) -> Result<Self, Error> {
        let mut scene = Self::laid_out(problem)?;
        scene
            .drives
            .push(Drive::new(problem, scene.units, &scene.bodies).map_err(|error| Error::Flow(Box::new(error)))?);
        scene.check_overlaps()?;
        Ok(scene)
    }

    /// The geometry alone, which may have overlaps.
    pub fn laid_out(problem: &'a Problem) -> Result<Self, Error> {
        let periodicity = problem.cell.periodicity();
        let viscosity = Error::check_positive("the viscosity", problem.viscosity)?;
        Error::check_finite("probe", &problem.probes)?;
        Error::check_finite("sample", &problem.samples)?;
        let of_body = |index| move |error| Error::Body { index, error: Box::new(error) };
        let solids: Vec<_> =
            problem.bodies.par_iter().enumerate().map(|(i, body)| checked_solid(body).map_err(of_body(i))).collect();
        let solids: Vec<Solid> = solids.into_iter().collect::<Result<_, _>>()?;

        let (origin, length) = match problem.bodies.first() {
            Some(first) if periodicity == Periodicity::None => {
                (first.center, largest(solids.iter().map(|s| s.placement.size)))
            }
            _ => (ZERO, problem.cell.length()),
        };
        let units = Units { length, viscosity };
        let place = |point| place(problem, origin, units, point);
        let mut bodies = Vec::with_capacity(solids.len());
        for (index, (given, solid)) in problem.bodies.iter().zip(solids).enumerate() {
            let (center, is_free) = (place(given.center), given.motion.is_free());
            let solid = solid.moved(length, center);
            check_size(&solid).map_err(of_body(index))?;
            let unit = if is_free { units.load() } else { units.motion() };
            bodies.push(SceneBody {
                given,
                solid,
                center,
                users_center: given.center,
                is_free,
                screw: [0, 1].map(|i| scale(1.0 / unit[i], given.motion.vectors()[i])),
            });
        }

        let wall = problem
            .wall
            .as_ref()
            .map(|wall| confinement(wall, problem.cell))
            .transpose()
            .map_err(|e| Error::Wall(Box::new(e)))?;
        let probes = problem.probes.iter().map(|&probe| place(probe)).collect();
        Ok(Self {
            problem,
            cell: Cell::new(periodicity, 1.0)?,
            origin,
            units,
            bodies,
            wall,
            drives: Vec::new(),
            goal: Goal::Everything,
            probes,
        })
    }

    /// A point of the user's.
    pub fn place(&self, point: Vec3) -> Vec3 {
        place(self.problem, self.origin, self.units, point)
    }

    pub fn contacts<T>(&self, ask: impl FnOnce(&Contacts) -> T) -> T {
        ask(&Contacts::new(self.cell, &self.solids(), self.wall.as_ref()))
    }

    /// Whether both sides of a contact have one given velocity, so that spheres may overlap there.
    pub fn is_rigid(&self, contact: &Contact) -> bool {
        let Some(velocity) = self.bodies[contact.body].uniform_velocity() else { return false };
        match contact.other {
            Obstacle::Body(other) => self.bodies[other].uniform_velocity() == Some(velocity),
            Obstacle::OwnImage => true,
            Obstacle::Wall => velocity == ZERO,
        }
    }

    /// Refuses overlaps that are not rigid, and spheres outside the channel.
    pub fn check_overlaps(&self) -> Result<(), Error> {
        let is_lost = |contact: &Contact| match (contact.other, &self.wall) {
            (Obstacle::Wall, Some(wall)) => is_outside(&self.bodies[contact.body].solid, wall),
            _ => false,
        };
        self.contacts(|contacts| contacts.check_overlaps(|contact| self.is_rigid(contact) && !is_lost(contact)))
    }

    /// The connected sets of overlapping bodies, in the order of their first members.
    pub fn groups(&self) -> Vec<Group> {
        Group::all(self.bodies.len(), &self.contacts(|contacts| contacts.within(0.0)))
    }

    /// Whether single layers on spheres are all there is, which makes the operator symmetric.
    pub fn has_spheres_alone(&self) -> bool {
        let is_plain = |body: &SceneBody| body.solid.is_sphere() && !matches!(body.given.slip, Slip::Function(_));
        self.wall.is_none() && self.bodies.iter().all(is_plain)
    }

    pub fn solids(&self) -> Vec<&Solid> {
        self.bodies.iter().map(|body| &body.solid).collect()
    }

    /// The bodies, then the wall.
    pub fn boundaries(&self) -> Vec<Boundary<'_>> {
        self.bodies.iter().map(|body| Boundary::Body(&body.solid)).chain(self.wall.iter().map(Boundary::Wall)).collect()
    }
}

fn place(problem: &Problem, origin: Vec3, units: Units, point: Vec3) -> Vec3 {
    problem.cell.wrap(sub(point, origin)).map(|x| x / units.length)
}

fn checked_solid(body: &Body) -> Result<Solid, Error> {
    Error::check_numbers("the centre", &body.center)?;
    let names = match body.motion {
        Motion::Prescribed { .. } => ["the velocity", "the angular velocity"],
        Motion::Free { .. } => ["the force", "the torque"],
    };
    names.into_iter().zip(body.motion.vectors()).try_for_each(|(name, vector)| Error::check_numbers(name, &vector))?;
    if let Slip::Squirmer { b1, b2 } = body.slip {
        Error::check_numbers("the slip", &[b1, b2])?;
        let has_poles = matches!(body.shape, Shape::Sphere { .. } | Shape::Spheroid { .. });
        Error::require(has_poles, "only spheres and spheroids take a slip [B1, B2]", "remove the slip")?;
    }
    Solid::new(&body.shape, body.axis)
}

fn check_size(solid: &Solid) -> Result<(), Error> {
    const CURE: &str = "check that the bodies and the cell's length have the same units";
    Error::require(solid.placement.size <= LARGEST_BODY, "the body is many times larger than the period", CURE)?;
    let is_resolved = solid.thickness() >= SMALLEST_BODY * largest(solid.placement.origin).max(1.0);
    Error::require(is_resolved, "the body's radius is under 1e-7 of the scene, where rounding spoils its shape", CURE)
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
            Ok(Confinement::Slab { height })
        }
    }
}
