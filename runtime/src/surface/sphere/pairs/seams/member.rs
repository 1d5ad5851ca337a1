//! One sphere's part in the seams.

use std::ops::Range;
use std::sync::Arc;

use super::kernel::{Fields, currents};
use super::matrices::{Matrices, Ring, SeamMatrices, own_fields};
use super::sites::{Seam, Sites};
use crate::surface::sphere::Ball;
use crate::surface::sphere::harmonics::{V, X, slots};
use crate::surface::sphere::pairs::links::Link;
use crate::surface::sphere::pairs::meridian;
use crate::vector::{Vec3, add_scaled, dot, scale};

pub struct Member {
    pub degree: usize,
    /// For each degree from 1.
    own: Vec<Fields>,
    pub ends: Vec<End>,
    pub links: Vec<Link>,
    /// For each of those.
    pub matrices: Vec<Arc<Matrices>>,
}

/// A seam, as one of its spheres has it.
pub struct End {
    pub axis: Vec3,
    /// 0 on the larger sphere.
    pub side: usize,
    matrices: Arc<Matrices>,
    /// Among its sphere's: for m = 0, cos φ, sin φ, cos 2φ, ….
    pub amplitudes: Range<usize>,
    /// See [`Sites::damping`].
    pub damping: f64,
}

impl End {
    pub fn ring(&self) -> &Ring {
        &self.matrices.rings[self.side]
    }

    /// See [`Matrices::sizes`].
    pub fn sizes(&self) -> &[f64] {
        &self.matrices.sizes
    }
}

impl Member {
    /// Without any ends yet.
    pub fn new(
        &Ball { radius, degree, .. }: &Ball,
        range: f64,
        links: Vec<Link>,
        matrices: Vec<Arc<Matrices>>,
    ) -> Self {
        Self { degree, own: own_fields(meridian::Member { radius, degree }, range), ends: Vec::new(), links, matrices }
    }

    /// Returns the place of its amplitudes.
    pub fn add_end(&mut self, seam: &Seam, side: usize, sites: &Sites, known: &SeamMatrices) -> Range<usize> {
        let (matrices, start) = (known.get(seam.pattern(sites.layout)), self.amplitudes());
        let amplitudes = start..start + 2 * matrices.rings[side].len() - 1;
        let damping = sites.damping(seam);
        self.ends.push(End { axis: seam.axis, side, matrices, amplitudes: amplitudes.clone(), damping });
        amplitudes
    }

    /// Their number.
    pub fn amplitudes(&self) -> usize {
        self.ends.last().map_or(0, |last| last.amplitudes.end)
    }

    /// Adds what its force and its current cause on itself, times a `factor`, to one column.
    pub fn add_own_fields<const C: usize>(
        &self,
        [forces, own_currents]: [&[Vec3]; 2],
        column: usize,
        factor: f64,
        [velocities, potentials]: [&mut [[Vec3; C]]; 2],
    ) {
        for (degree, own) in (1..).zip(&self.own) {
            let ([of_normal, of_gradient], tests) = (own.velocity_of_current, currents(degree));
            let between = [0, 1].map(|kind| dot(tests[kind], own.potential_of_current[kind]));
            for slot in slots(degree) {
                let (force, current) = (scale(factor, forces[slot]), scale(factor, own_currents[slot]));
                let (velocity, potential) = (&mut velocities[slot][column], &mut potentials[slot][column]);
                *velocity = add_scaled(add_scaled(*velocity, current[V], of_normal), current[X], of_gradient);
                potential[V] += dot(force, of_normal) + between[0] * current[V];
                potential[X] += dot(force, of_gradient) + between[1] * current[X];
            }
        }
    }
}
