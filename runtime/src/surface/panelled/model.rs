//! A shape's panels and matrices in its own coordinates, which any number of surfaces share.

use std::sync::Arc;

use crate::comm::Comm;
use crate::flow_values::Demand;
use crate::geometry::{Boundary, Confinement, Curve, Form, Ring};
use crate::quadrature::{Circulant, PANEL_RINGS, Panels, SelfCorrection, Tolerance};
use crate::surface::resolution::{Panelling, Resolution};
use crate::vector::{Vec3, largest};

/// Equal for boundaries that can share a model. A shape is known by its address, which its model keeps in use.
pub type ModelKey = (usize, usize, Vec<u64>);

/// All that a model depends on.
pub struct Recipe<'a> {
    boundary: Boundary<'a>,
    curve: Arc<dyn Curve>,
    panelling: &'a Arc<Panelling>,
    tolerance: Tolerance,
}

pub struct Model {
    pub curve: Arc<dyn Curve>,
    pub panelling: Arc<Panelling>,
    /// This rank's panels: all of a body's, and a run of a pipe's.
    pub panels: Panels,
    pub correction: SelfCorrection,
    /// From a trace to its density: exact for a body of revolution, and close for the others.
    pub inverse: Circulant,
}

impl<'a> Recipe<'a> {
    /// `None` for a surface without panels.
    pub fn new(boundary: Boundary<'a>, resolution: &'a Resolution, tolerance: Tolerance) -> Option<Self> {
        let Resolution::Panelled(panelling) = resolution else { return None };
        let curve: Arc<dyn Curve> = match boundary {
            Boundary::Body(solid) => solid.form.clone(),
            Boundary::Wall(Confinement::Pipe(pipe)) => pipe.clone(),
            Boundary::Wall(Confinement::Slab { .. }) => return None,
        };
        Some(Self { boundary, curve, panelling, tolerance })
    }

    pub fn key(&self) -> ModelKey {
        let numbers = self.panelling.edges.iter().chain([&self.tolerance.0]).map(|number| number.to_bits());
        (Arc::as_ptr(&self.curve).addr(), self.panelling.fourier, numbers.collect())
    }

    pub fn is_wall(&self) -> bool {
        self.boundary.is_wall()
    }

    /// For a shape that is none of revolution, one that is, and whose inverse serves for it.
    fn straightened(&self) -> Option<impl Curve> {
        let Boundary::Body(solid) = self.boundary else { return None };
        match &*solid.form {
            Form::Tube(tube) => Some(tube.straightened()),
            Form::Sphere | Form::Spheroid { .. } | Form::Torus { .. } => None,
        }
    }

    /// About how many bytes the matrices take: two circulant operators, and a third while one is transposed. A tube's nodes also
    /// keep rows for about five panels each.
    pub fn bytes(&self) -> f64 {
        let (rows, fourier) = (3.0 * self.panelling.rings() as f64, self.panelling.fourier as f64);
        let near_rows = if self.straightened().is_some() { 5 * 3 * PANEL_RINGS } else { 0 };
        8.0 * rows * fourier * (3.0 * rows / 2.0 + near_rows as f64 * fourier)
    }

    pub fn build(&self, comm: Comm) -> Model {
        let (curve, Panelling { edges, fourier }) = (&*self.curve, &**self.panelling);
        let panels = own_panels(curve, self.panelling, self.tolerance, comm);
        let of_revolution = |curve: &dyn Curve, tolerance: Tolerance| {
            SelfCorrection::circulant_and_inverse(curve, &Panels::new(curve, edges.clone(), *fourier, tolerance), comm)
        };
        let (correction, inverse) = match self.straightened() {
            Some(straight) => (SelfCorrection::rows(curve, &panels), of_revolution(&straight, Tolerance(1e-3)).1),
            None => of_revolution(curve, self.tolerance),
        };
        Model { curve: Arc::clone(&self.curve), panelling: Arc::clone(self.panelling), panels, correction, inverse }
    }
}

/// This rank's run of them.
pub fn own_panels(curve: &dyn Curve, panelling: &Panelling, tolerance: Tolerance, comm: Comm) -> Panels {
    let own = comm.share(panelling.edges.len() - 1);
    Panels::new(curve, panelling.edges[own.start..=own.end].to_vec(), panelling.fourier, tolerance)
}

impl Model {
    /// A ball that holds every near target.
    pub fn near_ball(&self, demand: Demand) -> (Vec3, f64) {
        let zone = self.panels.near_zone(demand);
        let center = if let Some(period) = self.curve.period() {
            [0.0, 0.0, period * (self.panels.edges[0] + self.panels.edges[self.panels.count()]) / 2.0]
        } else {
            [0.0; 3]
        };
        let extent = |panel: usize| {
            let rings = self.panels.rings(panel).iter().map(|(ring, _)| ring);
            let furthest = |ring: &Ring| {
                let [x, y, z] = ring.coordinates(center);
                (x.hypot(y) + ring.radius).hypot(z)
            };
            largest(rings.map(furthest)) + zone.reach(panel)
        };
        (center, largest((0..self.panels.count()).map(extent)))
    }
}
