//! From the solver's units to the user's.

/// What is 1 in a scene, in the user's units.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub length: f64,
    pub viscosity: f64,
    /// A power of two, so that it rounds nothing.
    pub speed: f64,
}

impl Units {
    /// Of a force and a torque.
    pub fn load(self) -> [f64; 2] {
        let force = self.viscosity * self.length * self.speed;
        [force, force * self.length]
    }

    /// Of a velocity and an angular velocity.
    pub fn motion(self) -> [f64; 2] {
        [self.speed, self.speed / self.length]
    }

    pub fn time(self) -> f64 {
        self.length / self.speed
    }

    pub fn pressure(self) -> f64 {
        self.viscosity / self.length * self.speed
    }

    pub fn flow_rate(self) -> f64 {
        self.length * self.length * self.speed
    }

    /// Whether results of every kind keep their digits as floats.
    pub fn are_representable(self) -> bool {
        let ([force, torque], [velocity, spin]) = (self.load(), self.motion());
        [force, torque, velocity, spin, self.pressure(), self.flow_rate()].into_iter().all(f64::is_normal)
    }
}
