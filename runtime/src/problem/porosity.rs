//! The share of a cell or a channel that the fluid fills.

use rayon::prelude::*;

use super::{Problem, Scene};
use crate::Error;
use crate::geometry::{Contact, filled_volume};

impl Problem {
    /// The fluid's volume over that of an `xyz` cell, a slab or a pipe. Other cells have no porosity.
    ///
    /// What spheres share with each other, with their images or with the wall counts once, however they move.
    /// An overlap of any other shape is an error. The result is exact but for rounding, and good to about 1e-8
    /// where spheres cut a pipe.
    ///
    /// ```
    /// use peristokes_runtime::{Body, Cell, Periodicity, Problem};
    ///
    /// let mut problem = Problem::new(Cell::new(Periodicity::Xyz, 1.0)?);
    /// problem.bodies.push(Body::sphere([0.0; 3], 0.52));
    /// assert!(problem.porosity()?.is_some_and(|porosity| (porosity - 0.414893).abs() < 1e-6));
    /// # Ok::<(), peristokes_runtime::Error>(())
    /// ```
    pub fn porosity(&self) -> Result<Option<f64>, Error> {
        let scene = Scene::laid_out(self)?;
        if !scene.domain.is_closed() {
            return Ok(None);
        }
        let solids = scene.solids();
        let is_allowed = |contact: &Contact| contact.bodies().all(|body| solids[body].form.may_overlap());
        let overlaps: Vec<Contact> = scene.overlaps().collect();
        if let Some(contact) = overlaps.iter().find(|contact| !is_allowed(contact)) {
            return Err(scene.refusal(contact));
        }
        let filled = filled_volume(scene.cell, &solids, scene.domain.wall(), &overlaps);
        Ok(Some((1.0 - filled / scene.domain.volume()).clamp(0.0, 1.0)))
    }
}
