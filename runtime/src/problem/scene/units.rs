//! From the solver's units to the user's.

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
