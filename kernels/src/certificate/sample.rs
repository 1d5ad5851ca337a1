//! The seeded sources on which certificates are measured.

use crate::operators::Operators;
use crate::pair::PointSources;
use crate::shape::BoxShape;
use crate::vector::{Vec3, ZERO, add_scaled, scale, sum};

const SOURCES: usize = 6;

/// Seeded points in a centred cube or box.
pub struct Points(fastrand::Rng);

impl Points {
    pub fn new() -> Self {
        Self(fastrand::Rng::with_seed(0x5707e5))
    }

    pub fn take(&mut self, count: usize, side: f64) -> Vec<Vec3> {
        (0..count).map(|_| [(); 3].map(|()| side * (self.0.f64() - 0.5))).collect()
    }

    pub fn in_box(&mut self, count: usize, side: f64, shape: &BoxShape) -> Vec<Vec3> {
        self.take(count, side).into_iter().map(|point| shape.place(point)).collect()
    }
}

/// Sources of every kind in the box of side 1.
pub struct Sample {
    positions: Vec<Vec3>,
    stokeslets: Vec<Vec3>,
    stresslets: Vec<[Vec3; 2]>,
    rotlets: Vec<Vec3>,
}

impl Sample {
    pub fn new(points: &mut Points, shape: &BoxShape, with_net_force: bool) -> Self {
        let (positions, mut stokeslets) = (points.in_box(SOURCES, 0.9, shape), points.take(SOURCES, 2.0));
        if !with_net_force {
            let net = sum(stokeslets.iter().copied());
            stokeslets.iter_mut().for_each(|force| *force = add_scaled(*force, -1.0 / SOURCES as f64, net));
        }
        // These sizes give the three kinds about equal shares of the far field.
        let stresslets = points.take(SOURCES, 1.0).into_iter().zip(points.take(SOURCES, 1.0)).map(Into::into).collect();
        Self { positions, stokeslets, stresslets, rotlets: points.take(SOURCES, 1.0) }
    }

    pub fn sources(&self) -> PointSources<'_> {
        let Self { positions, stokeslets, stresslets, rotlets } = self;
        PointSources { positions, stokeslets, stresslets, rotlets, ..PointSources::default() }
    }

    fn fluxes(&self) -> impl Iterator<Item = f64> {
        self.stresslets.iter().map(|&stresslet| Operators::stresslet_flux(stresslet))
    }

    pub fn flux(&self) -> f64 {
        self.fluxes().sum()
    }

    pub fn flux_moment(&self) -> Vec3 {
        sum(self.fluxes().zip(&self.positions).map(|(flux, &position)| scale(flux, position)))
    }

    /// The outgoing coefficients of everything but the point source at the centre.
    pub fn outgoing(&self, operators: &Operators) -> Vec<f64> {
        let outer = &operators.bases.outer;
        let mut check = self.sources().velocities(outer.surface.points());
        let sink = PointSources { positions: &[ZERO], fluxes: &[-self.flux()], ..PointSources::default() };
        crate::pair::add_velocities(&sink, outer.surface.points(), &mut check);
        outer.project(&check)
    }
}
