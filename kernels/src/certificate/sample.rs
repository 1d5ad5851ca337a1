//! The seeded sources on which certificates are measured.

use crate::kernel::{Kernel, SourceList, Sources};
use crate::numbers::Numbers;
use crate::operators::Operators;
use crate::shape::BoxShape;
use crate::vector::{Vec3, ZERO};

const SOURCES: usize = 6;

/// Seeded points in a centred cube or box.
pub struct Points(fastrand::Rng);

impl Points {
    pub fn new() -> Self {
        Self(fastrand::Rng::with_seed(0x5707e5))
    }

    pub fn take<T: Numbers>(&mut self, count: usize, side: f64) -> Vec<T> {
        (0..count).map(|_| T::from_fn(|_| side * (self.0.f64() - 0.5))).collect()
    }

    pub fn in_box(&mut self, count: usize, side: f64, shape: &BoxShape) -> Vec<Vec3> {
        self.take(count, side).into_iter().map(|point| shape.place(point)).collect()
    }

    /// Sources of every kind in the box of side 1. Their sizes give the kinds about equal shares of the far field.
    pub fn sample<K: Kernel>(&mut self, shape: &BoxShape, with_net_strength: bool) -> SourceList<K> {
        let (positions, mut monopoles) = (self.in_box(SOURCES, 0.9, shape), self.take::<K::Value>(SOURCES, 2.0));
        if !with_net_strength {
            let net = K::Value::total(monopoles.iter().copied());
            monopoles.iter_mut().for_each(|strength| *strength = strength.plus(-1.0 / SOURCES as f64, &net));
        }
        let mut sample = SourceList { positions, monopoles, dipoles: Default::default() };
        for (kind, &vectors) in sample.dipoles.iter_mut().zip(K::DIPOLES) {
            let drawn: Vec<Vec3> = self.take(vectors * SOURCES, 1.0);
            kind.extend((0..drawn.len()).map(|index| drawn[index % vectors * SOURCES + index / vectors]));
        }
        sample
    }
}

/// The outgoing coefficients of everything but the flux, which stays at the centre.
pub fn outgoing<K: Kernel>(operators: &Operators<K>, sample: &Sources<K>) -> Vec<f64> {
    let outer = &operators.bases.outer;
    let mut check = sample.field(outer.surface.points());
    Sources::<K>::fluxes(&[ZERO], &[-K::flux(sample)]).add_field(outer.surface.points(), &mut check);
    outer.project(&check)
}
