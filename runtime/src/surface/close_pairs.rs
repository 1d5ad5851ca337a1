//! The near step between surfaces that are coupled unknown to unknown, and not through their targets.
//!
//! The operator knows close pairs by this interface alone. Spheres have them, and other surfaces get an empty coupling.

use std::sync::Arc;

use super::any::Surface;
use super::library::Library;
use super::response::Response;
use super::sphere::{Coupling, Layout, Neighborhood, Pairs, Sphere};
use crate::comm::{Comm, Meanwhile};
use crate::geometry::Cell;

pub struct ClosePairs<'a> {
    surfaces: Arc<[Surface]>,
    /// Where the spheres are among those.
    places: Vec<usize>,
    of_spheres: Pairs<'a>,
}

impl<'a> ClosePairs<'a> {
    /// For this rank's `surfaces`, which the `library` has just built. `deal` lists each rank's bodies. A `sibling` differs only
    /// in its cutoff, and lends its matrices.
    pub fn new(
        cell: Cell,
        surfaces: &Arc<[Surface]>,
        layout: &Layout,
        library: &Library,
        deal: &[Vec<usize>],
        sibling: Option<&Self>,
        comm: Comm<'a>,
    ) -> Self {
        let owners: Vec<Vec<usize>> = deal.iter().map(|bodies| layout.balls_of(bodies)).collect();
        let sibling = sibling.map(|sibling| &sibling.of_spheres);
        Self {
            surfaces: Arc::clone(surfaces),
            places: (0..surfaces.len()).filter(|&place| surfaces[place].as_sphere().is_some()).collect(),
            of_spheres: Pairs::new(cell, layout, &owners, |order| library.proxies(order), sibling, comm),
        }
    }

    /// The densities that act on this rank's surfaces. Each column has a response for each of those, and the other ranks'
    /// travel while the work is done `meanwhile`.
    pub fn gather<'b>(&'b self, columns: &[&'b [Response]], meanwhile: Meanwhile) -> Neighborhood<'b> {
        let densities = |column: &&'b [Response]| self.places.iter().map(|&place| &column[place].density[..]).collect();
        self.of_spheres.gather(&self.spheres(), columns.iter().map(densities).collect(), meanwhile)
    }

    /// For each column, what each surface gets from its neighbours.
    pub fn couple(&self, neighborhood: Neighborhood) -> Vec<Vec<Coupling>> {
        let for_all_surfaces = |of_spheres: Vec<Coupling>| {
            let mut all = vec![Coupling::default(); self.surfaces.len()];
            self.places.iter().zip(of_spheres).for_each(|(&place, coupling)| all[place] = coupling);
            all
        };
        self.of_spheres.couple(&self.spheres(), &neighborhood).into_iter().map(for_all_surfaces).collect()
    }

    /// This rank's cost for one column, in direct pairs.
    pub fn work(&self) -> f64 {
        self.of_spheres.work(&self.spheres())
    }

    fn spheres(&self) -> Vec<&Sphere> {
        self.surfaces.iter().filter_map(Surface::as_sphere).collect()
    }
}
