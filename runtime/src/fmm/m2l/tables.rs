//! The operator set's M2L, rearranged on first use for the loops that apply it.

use std::sync::OnceLock;

use peristokes_kernels::Periodicity;
use peristokes_kernels::internal::{Operators, PointSources};
use rayon::prelude::*;

use crate::vector::{Vec3, ZERO};

/// The offsets from a source box to a target box, each coordinate in −3..=3.
pub const OFFSETS: usize = 7 * 7 * 7;

pub const fn offset_index(offset: [i32; 3]) -> usize {
    (((offset[0] + 3) * 7 + offset[1] + 3) * 7 + offset[2] + 3) as usize
}

/// From child `source` of the parent in `direction` to child `target`.
pub const fn offset_between(target: usize, source: usize, direction: [i32; 3]) -> [i32; 3] {
    let (t, s) = (target as i32, source as i32);
    [
        (t & 1) - (s & 1) - 2 * direction[0],
        (t >> 1 & 1) - (s >> 1 & 1) - 2 * direction[1],
        (t >> 2) - (s >> 2) - 2 * direction[2],
    ]
}

/// The kernel's spectrum on one plane of constant kz.
pub struct KernelPlane {
    /// Frequencies along kx and along ky.
    pub width: usize,
    /// For each well-separated offset without negative coordinates, and each (kx, ky): the real
    /// parts of the tensor's six entries, then the imaginary parts.
    pub offsets: Vec<([i32; 3], Vec<[f64; 12]>)>,
}

/// Which kernel some families use.
#[derive(Clone, Copy, PartialEq)]
pub enum Kernel {
    /// That between two boxes.
    Plain,
    /// Its sum over the images of the source, for the children of a periodic root. All their neighbours are images of
    /// themselves, so one product does for up to 26.
    Folded,
}

impl KernelPlane {
    fn new(operators: &Operators, kind: Kernel, kz: i32) -> Self {
        let last = operators.key.order() as i32 - 1;
        let frequencies = || (-last..=last).flat_map(move |kx| (-last..=last).map(move |ky| [kx, ky, kz]));
        let (reach, images) = if kind == Kernel::Folded { (1, 1) } else { (3, 0) };
        let spectrum = |offset: [i32; 3]| {
            let to_images =
                operators.key.periodicity().offsets(images).map(|d| [0, 1, 2].map(|a| offset[a] - 2 * d[a]));
            let mut sums: Option<Vec<[f64; 12]>> = None;
            for at in to_images.filter_map(|offset| operators.m2l.at_offset(offset)) {
                let sums = sums.get_or_insert_with(|| vec![[0.0; 12]; frequencies().count()]);
                for (sum, tensor) in sums.iter_mut().zip(frequencies().map(at)) {
                    *sum = std::array::from_fn(|i| sum[i] + if i < 6 { tensor[i].re } else { tensor[i - 6].im });
                }
            }
            Some((offset, sums?))
        };
        let offsets = Periodicity::Xyz.offsets(reach).filter(|offset| offset.iter().all(|&d| d >= 0));
        Self { width: 2 * last as usize + 1, offsets: offsets.filter_map(spectrum).collect() }
    }

    /// Where the offsets with z ≥ 0 at which it does not vanish are, among all [`OFFSETS`].
    pub fn places(&self) -> Vec<usize> {
        let mirrored = |&([x, y, z], _): &([i32; 3], _)| [[x, y, z], [-x, y, z], [x, -y, z], [-x, -y, z]];
        let mut places: Vec<usize> = self.offsets.iter().flat_map(mirrored).map(offset_index).collect();
        places.sort_unstable();
        places.dedup();
        places
    }
}

#[derive(Default)]
pub struct M2lTables {
    kernels: [OnceLock<Vec<KernelPlane>>; 2],
    point_sources: OnceLock<Vec<f64>>,
}

impl M2lTables {
    /// The planes kz = 0, 1, ….
    pub fn kernel(&self, operators: &Operators, kind: Kernel) -> &[KernelPlane] {
        let (kernel, last) = (&self.kernels[kind as usize], operators.key.order() as i32 - 1);
        // Built outside the lock: a thread that waits in rayon may pick up a task that asks again.
        kernel.get().unwrap_or_else(|| {
            let planes = (0..last + 1).into_par_iter().map(|kz| KernelPlane::new(operators, kind, kz)).collect();
            kernel.get_or_init(|| planes)
        })
    }

    /// For each offset, the incoming coefficients of a unit point source; zero for touching boxes.
    pub fn point_sources(&self, operators: &Operators) -> &[f64] {
        self.point_sources.get_or_init(|| {
            let inner = &operators.bases.inner;
            let field = |offset: [i32; 3]| {
                let fluxes = &[f64::from(offset.iter().any(|d| d.abs() > 1))];
                let source = PointSources { positions: &[ZERO], fluxes, ..PointSources::default() };
                source.velocities(&inner.surface.placed(offset.map(f64::from), 1.0))
            };
            inner.project(&Periodicity::Xyz.offsets(3).flat_map(field).collect::<Vec<Vec3>>())
        })
    }
}
