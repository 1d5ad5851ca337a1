//! A checked body in the solver's units.

use crate::Error;
use crate::geometry::{Cell, Forms, Placement, Screw, Solid, rigid_velocity};
use crate::problem::{Body, LinearFlow, Motion, Pose, Slip, Units};
use crate::vector::*;

/// The largest body, in the shortest periods. A larger one meets thousands of its own images.
const LARGEST_BODY: f64 = 8.0;

/// The smallest radius, relative to the scene. Positions are rounded at 1e-16 of the scene.
const SMALLEST_BODY: f64 = 1e-7;

#[derive(Clone)]
pub struct SceneBody {
    pub solid: Solid,
    pub center: Vec3,
    users_center: Vec3,
    pub is_free: bool,
    /// Whether another sphere or the wall reaches deep into it, in a scene where that matters to narrow gaps.
    pub is_embedded: bool,
    /// `None` without a load, a motion or a slip, as in a porous medium. Every rank holds each of them.
    activity: Option<Box<Activity>>,
}

#[derive(Clone)]
struct Activity {
    screw: Screw,
    slip: Slip,
}

impl SceneBody {
    /// `solid` is the body's [`checked_solid`], and `center` its place in the scene.
    pub fn new(given: &Body, solid: Solid, center: Vec3, units: Units, cell: Cell) -> Result<Self, Error> {
        let solid = solid.moved(units.length, center);
        check_size(&solid, cell)?;
        let is_free = given.motion.is_free();
        let unit = if is_free { units.load() } else { units.motion() };
        let screw = [0, 1].map(|i| scale(1.0 / unit[i], given.motion.vectors()[i]));
        let is_active = screw != [ZERO; 2] || !matches!(given.slip, Slip::None);
        let activity = is_active.then(|| Box::new(Activity { screw, slip: given.slip.clone() }));
        Ok(Self { solid, center, users_center: given.center, is_free, is_embedded: false, activity })
    }

    /// The centre in the user's units and image of the cell.
    pub fn users_center(&self) -> Vec3 {
        self.users_center
    }

    pub fn slip(&self) -> &Slip {
        self.activity.as_ref().map_or(&Slip::None, |activity| &activity.slip)
    }

    /// Whether it has neither a load, nor a given motion, nor a slip.
    pub fn is_passive(&self) -> bool {
        self.activity.is_none()
    }

    /// The external load on a free body, or the motion of a prescribed one.
    pub fn screw(&self) -> Screw {
        self.activity.as_ref().map_or([ZERO; 2], |activity| activity.screw)
    }

    /// For a free body.
    pub fn add_load(&mut self, load: Screw) {
        let activity = self.activity.get_or_insert_with(|| Box::new(Activity { screw: [ZERO; 2], slip: Slip::None }));
        add_to(&mut activity.screw, &load);
    }

    pub fn scale_screw(&mut self, factor: f64) {
        if let Some(activity) = &mut self.activity {
            activity.screw = activity.screw.map(|part| scale(factor, part));
        }
    }

    /// Turns the body from its start as the pose says, and puts it at `center`.
    pub fn move_to(&mut self, pose: &Pose, center: Vec3) {
        let Placement { origin, axes, size } = self.solid.placement();
        let origin = add(center, pose.turn(sub(origin, self.center)));
        let placement = Placement { origin, axes: axes.map(|axis| pose.turn(axis)), size };
        self.solid = Solid::placed(self.solid.form.clone(), placement);
        self.center = center;
        self.users_center = pose.center;
    }

    /// For its `motion` relative to the imposed flow.
    pub fn users_motion(&self, [velocity, spin]: Screw, imposed: &LinearFlow, units: Units) -> Screw {
        let velocity =
            if self.is_free { add(velocity, imposed.at(self.users_center(), units)) } else { self.screw()[0] };
        [scale(units.motion()[0], velocity), scale(units.motion()[1], spin)]
    }

    pub fn is_held(&self) -> bool {
        !self.is_free
    }

    /// The one velocity of its whole surface, if that is given and lets it overlap others.
    pub fn uniform_velocity(&self) -> Option<Vec3> {
        let [velocity, spin] = self.screw();
        let is_uniform = !self.is_free && spin == ZERO && matches!(self.slip(), Slip::None);
        (self.solid.form.may_overlap() && is_uniform).then_some(velocity)
    }

    /// The velocity of the surface at `arm` from the centre, for this rigid motion.
    pub fn surface_velocity(&self, units: Units, motion: Screw, arm: Vec3, normal: Vec3) -> Vec3 {
        let polar_radius = self.solid.form.polar_radius().unwrap_or(1.0) * self.solid.size * units.length;
        let pole = scale(polar_radius, self.solid.placement().axes[2]);
        let slip = self.slip().velocity(self.users_center(), pole, scale(units.length, arm), normal);
        add_scaled(rigid_velocity(motion, arm), 1.0 / units.speed, slip)
    }
}

pub fn checked_solid(body: &Body, forms: &mut Forms) -> Result<Solid, Error> {
    Error::check_numbers("the centre", &body.center)?;
    let names = match body.motion {
        Motion::Prescribed { .. } => ["the velocity", "the angular velocity"],
        Motion::Free { .. } => ["the force", "the torque"],
    };
    names.into_iter().zip(body.motion.vectors()).try_for_each(|(name, vector)| Error::check_numbers(name, &vector))?;
    let solid = forms.solid(&body.shape, body.axis)?;
    if let Slip::Squirmer { b1, b2 } = body.slip {
        Error::check_numbers("the slip", &[b1, b2])?;
        let has_poles = solid.form.polar_radius().is_some();
        Error::require(has_poles, "only spheres and spheroids take a slip [B1, B2]", "remove the slip")?;
    }
    Ok(solid)
}

fn check_size(solid: &Solid, cell: Cell) -> Result<(), Error> {
    const CURE: &str = "check that the bodies and the cell's length have the same units";
    Error::require(
        solid.size <= LARGEST_BODY * cell.shortest_period(),
        "the body is many times larger than the period",
        CURE,
    )?;
    let is_resolved = solid.thickness() >= SMALLEST_BODY * largest(solid.origin).max(1.0);
    Error::require(is_resolved, "the body's radius is under 1e-7 of the scene, where rounding spoils its shape", CURE)
}
