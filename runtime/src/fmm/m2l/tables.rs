//! The operator set's M2L, rearranged on first use for the loops that apply it.

use std::sync::{Arc, OnceLock};

use faer::c64;
use peristokes_kernels::internal::{Operators, PointSources, Symmetry, parity_sign};
use peristokes_kernels::{BoxShape, Periodicity};
use rayon::prelude::*;

use crate::fmm::by_part;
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
    /// The box's reflections of x and y, which give the other offsets with z ≥ 0.
    pub mirrors: Vec<[i32; 3]>,
    /// For each well-separated offset that no mirror gives, and each (kx, ky): the real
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
    /// The planes kz = 0, 1, ….
    fn all(operators: &Operators, boxes: &BoxShape, kind: Kernel) -> Vec<Self> {
        let (key, width) = (operators.key, 2 * operators.key.order() - 1);
        let signs = |mirror: usize| [0, 1, 2].map(|axis| parity_sign(1 << axis, mirror) as i32);
        let shared =
            Symmetry::of(boxes).mirrors.into_iter().filter(|mirror| operators.symmetry().mirrors.contains(mirror));
        let mirrors: Vec<[i32; 3]> = shared.map(signs).filter(|signs| signs[2] > 0).collect();
        let (reach, images) = if kind == Kernel::Folded { (1, 1) } else { (3, 0) };
        let by_plane = |offset: [i32; 3]| {
            let to_images = key.periodicity().offsets(images).map(|d| [0, 1, 2].map(|a| offset[a] - 2 * d[a]));
            let separated: Vec<[i32; 3]> = to_images.filter(|offset| offset.iter().any(|d| d.abs() > 1)).collect();
            let spectrum = (!separated.is_empty()).then(|| operators.m2l_spectrum(boxes, &separated))?;
            let parts =
                |tensor: &[c64; 6]| std::array::from_fn(|i| if i < 6 { tensor[i].re } else { tensor[i - 6].im });
            let planes = spectrum.chunks(width * width).map(|plane| (offset, plane.iter().map(parts).collect()));
            Some(planes.collect::<Vec<_>>())
        };
        let is_kept = |&[x, y, z]: &[i32; 3]| z >= 0 && mirrors.iter().all(|m| [m[0] * x, m[1] * y] <= [x, y]);
        let offsets: Vec<[i32; 3]> = Periodicity::Xyz.offsets(reach).filter(is_kept).collect();
        let spectra: Vec<_> = offsets.into_par_iter().filter_map(by_plane).collect();
        by_part(spectra).into_iter().map(|offsets| Self { width, mirrors: mirrors.clone(), offsets }).collect()
    }

    /// Where the offsets with z ≥ 0 at which it does not vanish are, among all [`OFFSETS`].
    pub fn places(&self) -> Vec<usize> {
        let mirrored = |&([x, y, z], _): &([i32; 3], _)| self.mirrors.iter().map(move |m| [m[0] * x, m[1] * y, z]);
        let mut places: Vec<usize> = self.offsets.iter().flat_map(mirrored).map(offset_index).collect();
        places.sort_unstable();
        places.dedup();
        places
    }
}

pub struct M2lTables {
    operators: Arc<Operators>,
    /// The shape that spaces the boxes.
    boxes: BoxShape,
    kernels: [OnceLock<Vec<KernelPlane>>; 2],
    point_sources: OnceLock<Vec<f64>>,
}

impl M2lTables {
    pub fn new(operators: &Arc<Operators>, boxes: BoxShape) -> Self {
        Self { operators: Arc::clone(operators), boxes, kernels: Default::default(), point_sources: OnceLock::new() }
    }

    /// The planes kz = 0, 1, ….
    pub fn kernel(&self, kind: Kernel) -> &[KernelPlane] {
        let kernel = &self.kernels[kind as usize];
        // Built outside the lock: a thread that waits in rayon may pick up a task that asks again.
        kernel.get().unwrap_or_else(|| {
            let planes = KernelPlane::all(&self.operators, &self.boxes, kind);
            kernel.get_or_init(|| planes)
        })
    }

    /// For each offset, the incoming coefficients of a unit point source; zero for touching boxes.
    pub fn point_sources(&self) -> &[f64] {
        self.point_sources.get_or_init(|| {
            let inner = &self.operators.bases.inner;
            let field = |offset: [i32; 3]| {
                let fluxes = &[f64::from(offset.iter().any(|d| d.abs() > 1))];
                let source = PointSources { positions: &[ZERO], fluxes, ..PointSources::default() };
                source.velocities(&inner.surface.placed(self.boxes.place(offset.map(f64::from)), 1.0))
            };
            inner.project(&Periodicity::Xyz.offsets(3).flat_map(field).collect::<Vec<Vec3>>())
        })
    }
}
