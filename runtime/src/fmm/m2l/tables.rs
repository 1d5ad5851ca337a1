//! The operator set's M2L, rearranged on first use for the loops that apply it.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use peristokes_kernels::internal::{Kernel, Operators, Sources, Symmetry, Tensor, parity_sign};
use peristokes_kernels::{BoxShape, Periodicity};
use rayon::prelude::*;

use crate::ranges::by_part;
use crate::vector::ZERO;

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

/// For each (kx, ky), the real and the imaginary part.
type Spectrum<K> = Vec<[Tensor<K>; 2]>;

/// The kernel's spectrum on one plane of constant kz.
pub struct KernelPlane<K: Kernel> {
    /// Frequencies along kx and along ky.
    pub width: usize,
    /// The box's reflections of x and y, which give the other offsets with z ≥ 0.
    pub mirrors: Vec<[i32; 3]>,
    /// At each well-separated offset that no mirror gives.
    pub offsets: Vec<([i32; 3], Spectrum<K>)>,
    /// Where the offsets with z ≥ 0 at which it does not vanish are, among all [`OFFSETS`].
    pub places: Vec<usize>,
}

/// Which kernel some families use.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// That between two boxes.
    Plain,
    /// Its sum over the images of the source, for the children of a periodic root. All their neighbours are images of
    /// themselves, so one product does for up to 26.
    Folded,
}

impl<K: Kernel> KernelPlane<K> {
    /// The planes kz = 0, 1, ….
    fn all(operators: &Operators<K>, boxes: &BoxShape, kind: Kind) -> Vec<Self> {
        let (key, width) = (operators.key, 2 * operators.key.order() - 1);
        let signs = |mirror: usize| [0, 1, 2].map(|axis| parity_sign(1 << axis, mirror) as i32);
        let shared =
            Symmetry::of(boxes).mirrors.into_iter().filter(|mirror| operators.symmetry().mirrors.contains(mirror));
        let mirrors: Vec<[i32; 3]> = shared.map(signs).filter(|signs| signs[2] > 0).collect();
        let (reach, images) = if kind == Kind::Folded { (1, 1) } else { (3, 0) };
        let by_plane = |offset: [i32; 3]| {
            let to_images = key.periodicity().offsets(images).map(|d| [0, 1, 2].map(|a| offset[a] - 2 * d[a]));
            let separated: Vec<[i32; 3]> = to_images.filter(|offset| offset.iter().any(|d| d.abs() > 1)).collect();
            let spectrum = (!separated.is_empty()).then(|| operators.m2l_spectrum(boxes, &separated))?;
            let planes = spectrum.chunks(width * width).map(|plane| (offset, plane.to_vec()));
            Some(planes.collect::<Vec<_>>())
        };
        let is_kept = |&[x, y, z]: &[i32; 3]| z >= 0 && mirrors.iter().all(|m| [m[0] * x, m[1] * y] <= [x, y]);
        let offsets: Vec<[i32; 3]> = Periodicity::Xyz.offsets(reach).filter(is_kept).collect();
        let spectra: Vec<_> = offsets.into_par_iter().filter_map(by_plane).collect();
        let mirrored = |[x, y, z]: [i32; 3]| mirrors.iter().map(move |m| offset_index([m[0] * x, m[1] * y, z]));
        let places: BTreeSet<usize> = spectra.iter().flat_map(|planes| mirrored(planes[0].0)).collect();
        let plane = |offsets| Self { width, mirrors: mirrors.clone(), offsets, places: Vec::from_iter(places.clone()) };
        by_part(spectra).into_iter().map(plane).collect()
    }
}

pub struct M2lTables<K: Kernel> {
    pub operators: Arc<Operators<K>>,
    /// The shape that spaces the boxes.
    boxes: BoxShape,
    kernels: [OnceLock<Vec<KernelPlane<K>>>; 2],
    of_fluxes: OnceLock<Vec<f64>>,
}

impl<K: Kernel> M2lTables<K> {
    pub fn new(operators: &Arc<Operators<K>>, boxes: BoxShape) -> Self {
        Self { operators: Arc::clone(operators), boxes, kernels: Default::default(), of_fluxes: OnceLock::new() }
    }

    /// The planes kz = 0, 1, ….
    pub fn kernel(&self, kind: Kind) -> &[KernelPlane<K>] {
        let kernel = &self.kernels[kind as usize];
        // Built outside the lock: a thread that waits in rayon may pick up a task that asks again.
        kernel.get().unwrap_or_else(|| {
            let planes = KernelPlane::all(&self.operators, &self.boxes, kind);
            kernel.get_or_init(|| planes)
        })
    }

    /// For each offset, the incoming coefficients of a unit flux; zero for touching boxes.
    pub fn of_fluxes(&self) -> &[f64] {
        self.of_fluxes.get_or_init(|| {
            let inner = &self.operators.bases.inner;
            let field = |offset: [i32; 3]| {
                let fluxes = &[f64::from(offset.iter().any(|d| d.abs() > 1))];
                let source = Sources::<K>::fluxes(&[ZERO], fluxes);
                source.field(&inner.surface.placed(self.boxes.place(offset.map(f64::from)), 1.0))
            };
            inner.project(&Periodicity::Xyz.offsets(3).flat_map(field).collect::<Vec<_>>())
        })
    }
}
