//! A shape's panels and matrices in its own coordinates, which any number of surfaces share.

use std::sync::Arc;

use crate::flow_values::Demand;
use crate::geometry::{Boundary, Curve, Form, Ring};
use crate::quadrature::{Circulant, PANEL_RINGS, Panels, SelfCorrection, Tolerance};
use crate::surface::resolution::{Panelling, Resolution};
use crate::vector::{ZERO, largest};

/// Equal for boundaries that can share a model. A shape is known by its address, which its model keeps in use.
pub type ModelKey = (usize, usize, Vec<u64>);

/// All that a model depends on.
pub struct Recipe<'a> {
    form: &'a Arc<Form>,
    panelling: &'a Arc<Panelling>,
    tolerance: Tolerance,
}

pub struct Model {
    pub curve: Arc<dyn Curve>,
    pub panelling: Arc<Panelling>,
    pub panels: Panels,
    pub correction: SelfCorrection,
    /// From a trace to its density: exact for a body of revolution, and close for the others.
    pub inverse: Circulant,
}

impl<'a> Recipe<'a> {
    /// `None` for a surface without panels.
    pub fn new(boundary: Boundary<'a>, resolution: &'a Resolution, tolerance: Tolerance) -> Option<Self> {
        let (Boundary::Body(solid), Resolution::Panelled(panelling)) = (boundary, resolution) else { return None };
        Some(Self { form: &solid.form, panelling, tolerance })
    }

    pub fn key(&self) -> ModelKey {
        let numbers = self.panelling.edges.iter().chain([&self.tolerance.0]).map(|number| number.to_bits());
        (Arc::as_ptr(self.form).addr(), self.panelling.fourier, numbers.collect())
    }

    /// For a shape that is none of revolution, one that is, and whose inverse serves for it.
    fn straightened(&self) -> Option<impl Curve> {
        match &**self.form {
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

    pub fn build(&self) -> Model {
        let (curve, Panelling { edges, fourier }) = (&**self.form, &**self.panelling);
        let panels = Panels::new(curve, edges.clone(), *fourier, self.tolerance);
        let of_revolution = |curve: &dyn Curve, tolerance: Tolerance| {
            SelfCorrection::circulant_and_inverse(curve, &Panels::new(curve, edges.clone(), *fourier, tolerance))
        };
        let (correction, inverse) = match self.straightened() {
            Some(straight) => (SelfCorrection::rows(curve, &panels), of_revolution(&straight, Tolerance(1e-3)).1),
            None => of_revolution(curve, self.tolerance),
        };
        Model { curve: self.form.clone(), panelling: Arc::clone(self.panelling), panels, correction, inverse }
    }
}

impl Model {
    /// The distance from its origin within which every near target lies.
    pub fn reach(&self, demand: Demand) -> f64 {
        let zone = self.panels.near_zone(demand);
        let extent = |panel: usize| {
            let rings = self.panels.rings(panel).iter().map(|(ring, _)| ring);
            let furthest = |ring: &Ring| {
                let [x, y, z] = ring.coordinates(ZERO);
                (x.hypot(y) + ring.radius).hypot(z)
            };
            largest(rings.map(furthest)) + zone.reach(panel)
        };
        largest((0..self.panels.count()).map(extent))
    }
}
