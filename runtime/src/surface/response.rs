//! A surface's density, and what that puts into the FMM.

use crate::vector::{Vec3, ZERO, add_scaled};

/// What a surface does for a given trace.
#[derive(Clone, Debug)]
pub struct Response {
    pub density: Vec<Vec3>,
    /// The surface's exact velocity at its own nodes, less what the FMM will count for it there. A sphere has
    /// only what its narrow gaps add, in harmonics.
    pub own: Vec<Vec3>,
}

impl Response {
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        for (mine, theirs) in [(&mut self.density, &other.density), (&mut self.own, &other.own)] {
            mine.iter_mut().zip(theirs).for_each(|(mine, &theirs)| *mine = add_scaled(*mine, factor, theirs));
        }
    }
}

/// What a density puts at a surface's [`Surface::sources`]. There may be no stresslets.
#[derive(Default)]
pub struct Strengths {
    pub stokeslets: Vec<Vec3>,
    pub stresslets: Vec<[Vec3; 2]>,
}

impl Strengths {
    /// Once any source has a stresslet, all have one.
    pub fn append(&mut self, Self { stokeslets, stresslets }: Self) {
        if !stresslets.is_empty() {
            self.stresslets.resize(self.stokeslets.len(), [ZERO; 2]);
            self.stresslets.extend(stresslets);
        }
        self.stokeslets.extend(stokeslets);
        if !self.stresslets.is_empty() {
            self.stresslets.resize(self.stokeslets.len(), [ZERO; 2]);
        }
    }
}
