//! Which bodies a rank has. Every rank has a part of the wall.

use std::sync::Arc;

use bytemuck::Pod;

use crate::comm::{Address, Comm};
use crate::geometry::Boundary;
use crate::problem::{Scene, SceneBody};
use crate::surface::{Resolution, Resolutions};

/// For each rank, the indices of its bodies in the scene, in ascending order.
pub type Deal = Arc<[Vec<usize>]>;

/// This rank's surfaces are its bodies, in the order given, and then the wall.
#[derive(Clone)]
pub struct Share<'a> {
    pub scene: Arc<Scene>,
    pub comm: Comm<'a>,
    pub bodies: Deal,
}

impl Share<'_> {
    /// The scene's index of each of this rank's bodies.
    pub fn indices(&self) -> &[usize] {
        &self.bodies[self.comm.rank()]
    }

    /// The body of one of this rank's surfaces, or `None` for the wall.
    pub fn body(&self, surface: usize) -> Option<&SceneBody> {
        self.indices().get(surface).map(|&index| &self.scene.bodies[index])
    }

    /// Of this rank's surfaces.
    pub fn boundaries(&self) -> Vec<Boundary<'_>> {
        self.select(&self.scene.boundaries())
    }

    /// The place of one of them among the scene's bodies and then the wall.
    pub fn index_in_scene(&self, surface: usize) -> usize {
        self.scene.index_of_boundary(self.indices().get(surface).copied())
    }

    /// The inverse, if this rank has that boundary.
    pub fn surface_of(&self, boundary: usize) -> Option<usize> {
        if boundary < self.scene.bodies.len() {
            self.indices().binary_search(&boundary).ok()
        } else {
            Some(self.indices().len())
        }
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

    /// Those of all surfaces, from those of each rank's own. All ranks have the same for the wall.
    pub fn gather_resolutions(&self, mut own: Vec<Resolution>) -> Resolutions {
        let wall = own.split_off(self.indices().len());
        let numbers = self.comm.all_gather(&own.iter().flat_map(Resolution::to_numbers).collect::<Vec<_>>());
        let mut lists: Vec<&[f64]> = numbers.iter().map(Vec::as_slice).collect();
        // Each rank's bodies are in the scene's order.
        self.homes().into_iter().map(|home| Resolution::take_from(&mut lists[home.rank])).chain(wall).collect()
    }
}
