//! Which bodies a rank has. Every rank has a part of the wall.

use bytemuck::Pod;

use crate::comm::{Address, Comm};
use crate::problem::{Scene, SceneBody};

/// This rank's surfaces are its bodies, in the order given, and then the wall.
pub struct Share<'a> {
    pub scene: &'a Scene<'a>,
    pub comm: Comm<'a>,
    /// For each rank, the indices of its bodies in the scene.
    pub bodies: Vec<Vec<usize>>,
}

impl<'a> Share<'a> {
    /// The scene's index of each of this rank's bodies.
    pub fn indices(&self) -> &[usize] {
        &self.bodies[self.comm.rank()]
    }

    /// The body of one of this rank's surfaces, or `None` for the wall.
    pub fn body(&self, surface: usize) -> Option<&'a SceneBody<'a>> {
        self.indices().get(surface).map(|&index| &self.scene.bodies[index])
    }

    /// For each body of the scene, its rank and its surface there.
    pub fn homes(&self) -> Vec<Address> {
        Address::of_all(&self.bodies)
    }

    /// This rank's entries of a list for all bodies and then the wall.
    pub fn select<T: Clone>(&self, all: &[T]) -> Vec<T> {
        self.indices().iter().map(|&index| &all[index]).chain(&all[self.scene.bodies.len()..]).cloned().collect()
    }

    /// The values of all bodies, from those of each rank's own.
    pub fn gather<T: Pod>(&self, own: &[T]) -> Vec<T> {
        self.comm.gather_in_order(&self.bodies, own)
    }

    /// The inverse of [`Share::select`], for lists of numbers. The wall's, if any, is this rank's own.
    pub fn collect(&self, mut own: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let wall = own.split_off(self.indices().len());
        let lengths = self.comm.all_gather(&own.iter().map(Vec::len).collect::<Vec<_>>());
        let mut all = vec![Vec::new(); self.scene.bodies.len()];
        for ((bodies, lengths), values) in self.bodies.iter().zip(lengths).zip(self.comm.all_gather(&own.concat())) {
            let mut values = values.into_iter();
            bodies.iter().zip(lengths).for_each(|(&body, length)| all[body].extend(values.by_ref().take(length)));
        }
        all.extend(wall);
        all
    }
}
