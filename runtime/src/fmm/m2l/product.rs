//! The products of kernel and density spectra, summed over the V lists. Frequencies fill the lanes.
//!
//! A complex, symmetric 3 × 3 tensor times a vector takes 36 real multiplications as written, and 18
//! here. Symmetry leaves six complex products,
//!
//! uᵢ = (Kᵢᵢ − Σⱼ Kᵢⱼ) fᵢ + Σⱼ Kᵢⱼ (fᵢ + fⱼ), with j ≠ i,
//!
//! and Gauss's rule takes three real ones for each. The extra additions happen once a box, not once
//! a pair of boxes. Each of the 18 *channels* is a real, scalar convolution over the boxes.
//! A tensor of any other size likewise has three for each of its entries.

use bytemuck::pod_align_to_mut;
use peristokes_kernels::internal::{Kernel, Numbers, Tensor, Value, parity_sign};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::tables::{KernelPlane, OFFSETS, offset_between, offset_index};
use crate::fmm::lists::Neighbor;
use crate::fmm::tree::FAMILY;
use crate::simd::{Lanes, Real};

/// One number for each component of each child of a family: entry `8 · component + child`.
pub type Row<K> = <<K as Kernel>::Value as Value>::OfFamily;

/// The offsets between the children of two given parents span this many entries of a kernel table.
const WINDOW: usize = offset_index([1, 1, 1]) - offset_index([-1, -1, -1]) + 1;

/// (a + ib)(c + id) = a (c + d) − (a + b) d + i (a (c + d) + (b − a) c).
struct GaussTerm {
    /// The factors of a and b.
    kernel: [f64; 2],
    /// Whether c and d enter.
    input: [bool; 2],
    /// The term's share in the real and the imaginary part.
    output: [f64; 2],
}

const GAUSS_TERMS: [GaussTerm; 3] = [
    GaussTerm { kernel: [1.0, 0.0], input: [true, true], output: [1.0, 1.0] },
    GaussTerm { kernel: [1.0, 1.0], input: [false, true], output: [-1.0, 0.0] },
    GaussTerm { kernel: [-1.0, 1.0], input: [true, false], output: [0.0, 1.0] },
];

/// A source family's place among the spectra, and the start of its window in the kernel table.
#[derive(Clone, Copy)]
struct Link {
    source: u32,
    window: u32,
}

pub struct Product {
    /// The columns and families whose spectra are needed, in the order of the spectra.
    pub sources: Vec<(usize, usize)>,
    /// The columns and families that have neighbours, in the order of the products.
    pub targets: Vec<(usize, usize)>,
    links: Vec<Vec<Link>>,
}

impl Product {
    pub fn new(neighbors: &[&[Neighbor]], columns: usize) -> Self {
        let in_each_column = |families: Vec<usize>| -> Vec<(usize, usize)> {
            (0..columns).flat_map(|column| families.iter().map(move |&family| (column, family))).collect()
        };
        let targets = in_each_column((0..neighbors.len()).filter(|&family| !neighbors[family].is_empty()).collect());
        let mut sources: Vec<usize> = neighbors.iter().copied().flatten().map(|neighbor| neighbor.family).collect();
        sources.sort_unstable();
        sources.dedup();
        let sources = in_each_column(sources);
        let links_of = |&(column, family): &(usize, usize)| {
            let link = |neighbor: &Neighbor| Link {
                source: sources.partition_point(|&source| source < (column, neighbor.family)) as u32,
                window: offset_index(offset_between(0, FAMILY - 1, neighbor.direction)) as u32,
            };
            neighbors[family].iter().map(link).collect()
        };
        let links = targets.iter().map(links_of).collect();
        Self { sources, targets, links }
    }

    /// Products that add up to this one. Each has about equally many sources, `most` at most, and the targets that they reach.
    pub fn parts(&self, most: usize) -> impl Iterator<Item = Self> {
        let size = self.sources.len().div_ceil(self.sources.len().div_ceil(most));
        self.sources.chunks(size).zip((0..).step_by(size)).map(move |(sources, first)| {
            let within = |link: &Link| {
                let source = link.source.checked_sub(first).filter(|&source| (source as usize) < size)?;
                Some(Link { source, ..*link })
            };
            let links = self.links.iter().map(|links| links.iter().filter_map(within).collect::<Vec<_>>());
            let (targets, links) =
                self.targets.iter().copied().zip(links).filter(|(_, links)| !links.is_empty()).unzip();
            Self { sources: sources.to_vec(), targets, links }
        })
    }

    /// `spectra` is laid out by source family, then frequency; `products` by chunk of frequencies,
    /// then target family, then frequency. The `unit` brings the spectra into the range of `R`.
    pub fn multiply<K: Kernel, R: Real>(
        &self,
        kernel: &KernelPlane<K>,
        spectra: &[[Row<K>; 2]],
        unit: f64,
        products: &mut [[Row<K>; 2]],
    ) {
        let chunks = products.par_chunks_mut(R::MOST_LANES * self.targets.len()).enumerate();
        chunks.for_each_init(Vec::<R>::new, |scratch, (index, products)| {
            let first = R::MOST_LANES * index;
            Arch::new().dispatch(ChunkTask { product: self, kernel, spectra, unit, first, products, scratch });
        });
    }
}

struct ChunkTask<'a, K: Kernel, R> {
    product: &'a Product,
    kernel: &'a KernelPlane<K>,
    spectra: &'a [[Row<K>; 2]],
    unit: f64,
    /// The first frequency.
    first: usize,
    products: &'a mut [[Row<K>; 2]],
    scratch: &'a mut Vec<R>,
}

/// One vector of frequencies for each child.
type Children<L> = [<L as Lanes>::Vector; FAMILY];

/// The real and the imaginary part of one of the complex factors, at each offset.
type Entries<L> = [[<L as Lanes>::Vector; 2]; OFFSETS];

impl<K: Kernel, R: Real> WithSimd for ChunkTask<'_, K, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { product, kernel, spectra, unit, first, products, scratch } = self;
        let (simd, lanes) = (R::lanes(simd), R::Lanes::<S>::COUNT);
        let (sources, targets) = (product.sources.len(), product.targets.len());
        // A part is the real or the imaginary one of a component.
        let (components, parts, entries) = (K::Value::COUNT, 2 * K::Value::COUNT, Tensor::<K>::COUNT);
        let count = (2 * entries + 1) * OFFSETS + FAMILY * ((parts + 1) * sources + parts * targets);
        scratch.resize(lanes * count + R::MOST_LANES, R::default());
        let aligned = scratch.as_ptr().align_offset(size_of::<R>() * R::MOST_LANES).min(R::MOST_LANES);
        let vectors = pod_align_to_mut(&mut scratch[aligned..]).1;
        let (tensors, rest) = vectors.split_at_mut(2 * entries * OFFSETS);
        let tensors: &mut [Entries<R::Lanes<S>>] = tensors.as_chunks_mut().0.as_chunks_mut().0;
        let (table, rest) = rest.split_at_mut(OFFSETS);
        let (channel, rest) = rest.as_chunks_mut::<FAMILY>().0.split_at_mut(sources);
        let (inputs, rest) = rest.split_at_mut(parts * sources);
        let outputs = &mut rest[..parts * targets];

        for lane_zero in (0..R::MOST_LANES).step_by(lanes) {
            gather_kernel(simd, kernel, first + lane_zero, tensors);
            for (source, spectrum) in spectra.chunks(spectra.len() / sources).enumerate() {
                let rows = &spectrum[first + lane_zero..][..lanes];
                for part in 0..parts {
                    let children =
                        |lane: usize| &rows[lane][part / components].as_ref()[FAMILY * (part % components)..];
                    inputs[part * sources + source] = R::Lanes::<S>::from_rows(1.0 / unit, children);
                }
            }
            outputs.fill([simd.constant(0.0); FAMILY]);
            for (entry, factors) in tensors.iter().enumerate() {
                for term in &GAUSS_TERMS {
                    fill_table(simd, factors, &kernel.places, term, table);
                    run_channel::<_, K::Value>(simd, &product.links, table, entry, term, inputs, channel, outputs);
                }
            }
            for (target, rows) in products.chunks_mut(R::MOST_LANES).enumerate() {
                for part in 0..parts {
                    let rows = rows[lane_zero..][..lanes].iter_mut().map(|row| row[part / components].as_mut());
                    let children = rows.map(|row| &mut row[FAMILY * (part % components)..]);
                    R::Lanes::<S>::to_rows(outputs[part * targets + target], unit, children);
                }
            }
        }
    }
}

/// Spreads the stored offsets over the half with z ≥ 0. Touching boxes keep their zeros.
#[inline(always)]
fn gather_kernel<L: Lanes, K: Kernel>(simd: L, kernel: &KernelPlane<K>, first: usize, tensors: &mut [Entries<L>]) {
    let (width, tensors) = (kernel.width, &mut tensors[..Tensor::<K>::COUNT]);
    for mirror in &kernel.mirrors {
        let reflect = |k: usize, axis: usize| if mirror[axis] < 0 { width - 1 - k } else { k };
        // Frequencies past the plane are padding, and any value will do for them.
        let frequencies: [usize; f32::MOST_LANES] = std::array::from_fn(|lane| {
            reflect((first + lane) / width % width, 0) * width + reflect((first + lane) % width, 1)
        });
        let reflected_axes = usize::from(mirror[0] < 0) | usize::from(mirror[1] < 0) << 1;
        let signs = K::Value::from_fn(|component| parity_sign(K::Value::PARITIES[component], reflected_axes));
        for (offset, spectrum) in &kernel.offsets {
            let here = offset_index([mirror[0] * offset[0], mirror[1] * offset[1], offset[2]]);
            let mut rows = [&spectrum[0]; f32::MOST_LANES];
            (0..L::COUNT).for_each(|lane| rows[lane] = &spectrum[frequencies[lane]]);
            for part in 0..2 {
                for entry in 0..Tensor::<K>::COUNT {
                    let (i, j) = K::Value::ENTRIES[entry];
                    let mut values = L::from_fn(|lane| rows[lane][part][entry]);
                    if i != j {
                        values = simd.mul(values, simd.constant(signs[i] * signs[j]));
                        tensors[i][here][part] = simd.sub(tensors[i][here][part], values);
                        tensors[j][here][part] = simd.sub(tensors[j][here][part], values);
                    }
                    tensors[entry][here][part] = values;
                }
            }
        }
    }
}

/// One channel's kernel at these places and the opposite ones. The others keep their zeros.
#[inline(always)]
fn fill_table<L: Lanes>(simd: L, factors: &Entries<L>, places: &[usize], term: &GaussTerm, table: &mut [L::Vector]) {
    let (re_factor, im_factor) = (simd.constant(term.kernel[0]), simd.constant(term.kernel[1]));
    let table = &mut table[..OFFSETS];
    for &here in places {
        let [re, im] = factors[here];
        let (re, im) = (simd.mul(re, re_factor), simd.mul(im, im_factor));
        // The kernel is even, so the opposite offset has the conjugate spectrum.
        (table[here], table[OFFSETS - 1 - here]) = (simd.add(re, im), simd.sub(re, im));
    }
}

#[inline(always)]
#[expect(clippy::too_many_arguments, reason = "the scratch slices must stay separate borrows")]
fn run_channel<L: Lanes, V: Value>(
    simd: L,
    links: &[Vec<Link>],
    table: &[L::Vector],
    entry: usize,
    term: &GaussTerm,
    inputs: &[Children<L>],
    channel: &mut [Children<L>],
    outputs: &mut [Children<L>],
) {
    let ((i, j), components) = (V::ENTRIES[entry], V::COUNT);
    let parts = (0..2 * components).filter(|part| part % components == i || part % components == j);
    for (index, part) in parts.clone().filter(|part| term.input[part / components]).enumerate() {
        let input = &inputs[part * channel.len()..][..channel.len()];
        if index == 0 {
            channel.copy_from_slice(input);
        } else {
            for (sum, &value) in channel.as_flattened_mut().iter_mut().zip(input.as_flattened()) {
                *sum = simd.add(*sum, value);
            }
        }
    }
    let shares: Vec<(usize, f64)> =
        parts.map(|part| (part, term.output[part / components])).filter(|share| share.1 != 0.0).collect();
    for (target, neighbors) in links.iter().enumerate() {
        let sums = convolve(simd, neighbors, table, channel);
        for &(part, share) in &shares {
            for (output, sum) in outputs[part * links.len() + target].iter_mut().zip(sums) {
                *output = simd.mul_add(sum, simd.constant(share), *output);
            }
        }
    }
}

/// Where in a window the kernel from each source child to each target child is.
const PLACES: [[usize; FAMILY]; FAMILY] = {
    let mut places = [[0; FAMILY]; FAMILY];
    let mut pair = 0;
    while pair < FAMILY * FAMILY {
        let (source, target) = (pair / FAMILY, pair % FAMILY);
        places[source][target] = offset_index(offset_between(target, source, [0; 3])) - offset_index([-1, -1, -1]);
        pair += 1;
    }
    places
};

/// The hot loop. The 64 products between two families use only 27 values of the kernel.
#[inline(always)]
fn convolve<L: Lanes>(simd: L, links: &[Link], table: &[L::Vector], channel: &[Children<L>]) -> Children<L> {
    let mut sums = [simd.constant(0.0); FAMILY];
    for link in links {
        let (window, input) = (&table[link.window as usize..][..WINDOW], &channel[link.source as usize]);
        for source in 0..FAMILY {
            for target in 0..FAMILY {
                sums[target] = simd.mul_add(window[PLACES[source][target]], input[source], sums[target]);
            }
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each link as its target, its source and its window.
    fn links_of(product: &Product) -> Vec<[(usize, usize); 3]> {
        let links = product.targets.iter().zip(&product.links);
        let all = links.flat_map(|(&target, links)| links.iter().map(move |link| (target, link)));
        all.map(|(target, link)| [target, product.sources[link.source as usize], (0, link.window as usize)]).collect()
    }

    #[test]
    fn the_parts_of_a_product_have_each_link_once() {
        let neighbor = |family: usize| Neighbor { family, direction: [family as i32 % 3 - 1, 1, 0] };
        let lists = [vec![], [3, 4, 9, 11].map(neighbor).to_vec(), [1, 4, 5, 7, 9].map(neighbor).to_vec()];
        let product = Product::new(&lists.each_ref().map(Vec::as_slice), 3);
        let mut whole = links_of(&product);
        whole.sort_unstable();
        assert_eq!(whole.len(), 27);
        for most in [1, 4, 20, 21, 50] {
            assert!(
                product.parts(most).all(|part| part.sources.len() <= most && !part.links.iter().any(Vec::is_empty))
            );
            let mut links: Vec<_> = product.parts(most).flat_map(|part| links_of(&part)).collect();
            links.sort_unstable();
            assert_eq!(links, whole);
        }
    }
}
