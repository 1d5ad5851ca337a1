//! The rings of forces behind a wavy pipe, the circles on it at which their flow is fitted, and the matrix between the two.
//!
//! Both are evenly spaced in x. A ring lies where the curve x + i R(x) goes for an imaginary step of x, which keeps the rings as
//! smooth as the wall, and further from it where it is steep and their spacing wide.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;

use super::kernel::{Circle, Images, LANES, RingKernel};
use crate::geometry::Pipe;
use crate::quadrature::ring_decay;
use crate::simd::vectorized;

/// The circles for every two rings. With as many circles as rings, the matrix would be singular near the shortest waves.
pub const CIRCLES_PER_PAIR: usize = 3;

/// The kernel's terms cancel next to the wall, and its errors must stay below what the skeletons leave out.
const SPARE_FOLDINGS: f64 = 14.0;
const FOLDINGS_OF_ROUNDING: f64 = 40.0;

/// Over the e-foldings: the step from one sample to the next, as a share of their distance from a stretch. From 2 to 5, results
/// agree within a hundredth of the tolerance.
const SAMPLING_STEP: f64 = 4.0;

/// The rows and columns of its matrix have three components for each circle or ring: along the axis, outwards and around.
pub struct Meridian {
    pub circles: Vec<Circle>,
    pub rings: Vec<Circle>,
    /// For each ring, the e-foldings by which each further mode is weaker at the wall.
    pub decays: Vec<f64>,
    pub images: Images,
    /// By which the ripple of the single rings is weaker at the wall than their mean flow.
    pub foldings: f64,
    /// The wall's greatest length for a unit of x.
    stretch: f64,
    /// At the circles, and beneath the rings.
    normals: [Vec<[f64; 2]>; 2],
    /// A uniform pressure moves no fluid. This factor of the normals' product takes that null space from the first mode.
    leak: f64,
}

/// The kernels between some circles and rings.
pub struct Pairs<'a> {
    meridian: &'a Meridian,
    /// The circles and the rings, in ascending order.
    members: [Vec<usize>; 2],
    /// Ring by ring.
    kernels: Vec<RingKernel>,
}

impl Meridian {
    /// With an even number of `rings`, which follow the pipe's `outline`.
    pub fn new(pipe: &Pipe, outline: &Pipe, rings: usize, foldings: f64) -> Self {
        let places = |count: usize| (0..count).map(move |index| index as f64 / count as f64);
        let counts = [rings / 2 * CIRCLES_PER_PAIR, rings];
        let rings: Vec<Circle> = places(rings).map(|x| outline.behind(x, foldings / (TAU * rings as f64))).collect();
        let decay = |(x, &[along, radius]): (f64, &Circle)| {
            ring_decay(radius, pipe.radius_at(x), (along - x).hypot(radius - pipe.radius_at(x)))
        };
        Self {
            circles: places(counts[0]).map(|x| [x, pipe.radius_at(x)]).collect(),
            decays: places(counts[1]).zip(&rings).map(decay).collect(),
            images: Images::new(
                rings.iter().map(|ring| ring[1]).fold(pipe.widest, f64::max),
                (foldings + SPARE_FOLDINGS).min(FOLDINGS_OF_ROUNDING),
            ),
            normals: counts.map(|count| places(count).map(|x| pipe.normal_at(x)).collect()),
            leak: 1.0 / (8.0 * PI * pipe.widest.max(1.0)),
            stretch: pipe.stretch,
            rings,
            foldings,
        }
    }

    /// Behind a narrow part, a ring leaves out the modes that would hardly reach the wall.
    pub fn has_mode(&self, ring: usize, mode: usize) -> bool {
        (mode as f64 - 1.0) * self.decays[ring] <= self.foldings / 2.0
    }

    /// Those of so many circles or rings that stand for all that are not `inside`: the nearest, and then ever fewer.
    pub fn samples_around(&self, inside: &Range<usize>, count: usize) -> Vec<usize> {
        let (outside, growth) = (count - inside.len(), SAMPLING_STEP / (self.foldings * self.stretch));
        let further = |&distance: &usize| Some(distance + ((growth * distance as f64) as usize).max(1));
        let distances = std::iter::successors(Some(0), further).take_while(|distance| 2 * distance < outside);
        let mut samples: Vec<usize> = distances.flat_map(|distance| [distance, outside - 1 - distance]).collect();
        samples.dedup();
        samples.into_iter().map(|step| (inside.end + step) % count).collect()
    }

    /// For these `rows` and `columns`, in the modes up to the `highest`.
    pub fn pairs(&self, rows: &[usize], columns: &[usize], highest: usize) -> Pairs<'_> {
        let members = [rows, columns].map(|entries| {
            let mut members: Vec<usize> = entries.iter().map(|entry| entry / 3).collect();
            members.sort_unstable();
            members.dedup();
            members
        });
        let circles: Vec<Circle> = members[0].iter().map(|&circle| self.circles[circle]).collect();
        let of_ring = |&ring: &usize| {
            circles.chunks(LANES).map(move |circles| RingKernel::new(circles, self.rings[ring], &self.images, highest))
        };
        Pairs { meridian: self, kernels: members[1].par_iter().flat_map_iter(of_ring).collect(), members }
    }
}

impl Pairs<'_> {
    /// For some of its `rows` and `columns`.
    pub fn matrix(&self, rows: &[usize], columns: &[usize], mode: usize) -> Mat<f64> {
        let ([circles, rings], Meridian { normals, leak, .. }) = (&self.members, self.meridian);
        let place = |members: &[usize], entry: usize| members.partition_point(|&member| member < entry / 3);
        let normal = |side: usize, entry: usize| normals[side][entry / 3].get(entry % 3).copied().unwrap_or(0.0);
        let places: Vec<[usize; 2]> = rows.iter().map(|&row| [place(circles, row), row % 3]).collect();
        let (mut matrix, groups) = (Mat::zeros(rows.len(), columns.len()), circles.len().div_ceil(LANES));
        // The components of one ring share their blocks.
        let (mut blocks, mut by_ring) = (vec![Default::default(); groups], Vec::from_iter(0..columns.len()));
        by_ring.sort_unstable_by_key(|&j| columns[j]);
        for of_ring in by_ring.chunk_by(|&a, &b| columns[a] / 3 == columns[b] / 3) {
            let kernels = &self.kernels[place(rings, columns[of_ring[0]]) * groups..][..groups];
            vectorized(
                #[inline(always)]
                || {
                    for (blocks, kernel) in blocks.iter_mut().zip(kernels) {
                        *blocks = kernel.blocks(mode);
                    }
                },
            );
            for (j, force) in of_ring.iter().map(|&j| (j, columns[j] % 3)) {
                for (entry, &[place, component]) in matrix.col_as_slice_mut(j).iter_mut().zip(&places) {
                    *entry = blocks[place / LANES][force][component][place % LANES];
                }
            }
        }
        if mode == 0 {
            matrix += Mat::from_fn(rows.len(), columns.len(), |i, j| leak * normal(0, rows[i]) * normal(1, columns[j]));
        }
        matrix
    }
}
