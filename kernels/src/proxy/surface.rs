//! A box of proxy points, and the split of fields on it by mirror parity.

use std::marker::PhantomData;
use std::ops::Range;

use super::symmetry::{PARITIES, Symmetry, parity_sign, walsh_hadamard};
use crate::kernel::Value;
use crate::shape::BoxShape;
use crate::vector::Vec3;

/// The side of the surface that carries outgoing densities and incoming check values.
const INNER_SIDE: f64 = 1.05;
/// The side of the surface that carries outgoing check values and incoming densities.
const OUTER_SIDE: f64 = 2.95;

/// A point of one octant with its mirror images.
#[derive(Clone, Debug)]
struct Orbit {
    /// Images repeat for a point on a mirror plane.
    images: [usize; PARITIES],
    /// Makes the folding orthonormal.
    weight: f64,
    /// Where each term of each component's Walsh–Hadamard transform goes; none where it must vanish.
    slots: Vec<[Option<u32>; PARITIES]>,
}

/// One vector of the basis in which [`ProxySurface::fold`] writes fields.
#[derive(Clone, Debug)]
pub struct ParityVector {
    /// Its place in a folded field.
    pub slot: usize,
    /// Its only component that is not zero.
    pub component: usize,
    /// The mirror images of one point.
    pub points: [usize; PARITIES],
    /// Its value at each of them. Those of a repeated point add up.
    pub weights: [f64; PARITIES],
}

/// The points of a uniform grid that lie on the surface of a centred box. Its fields have values `V`.
#[derive(Clone, Debug)]
pub struct ProxySurface<V> {
    value: PhantomData<V>,
    spacing: f64,
    grid: Vec<[usize; 3]>,
    points: Vec<Vec3>,
    orbits: Vec<Orbit>,
    symmetry: Symmetry,
    block_starts: Vec<usize>,
}

impl<V: Value> ProxySurface<V> {
    /// The surface just outside the box, with `order` points along an edge.
    pub fn inner(order: usize, shape: &BoxShape) -> Self {
        Self::new(order, INNER_SIDE, shape)
    }

    /// The surface just inside the box's neighbours. One more point along an edge halves the error.
    pub fn outer(order: usize, shape: &BoxShape) -> Self {
        Self::new(order + 1, OUTER_SIDE, shape)
    }

    fn new(edge: usize, side: f64, shape: &BoxShape) -> Self {
        let last = edge - 1;
        let grid: Vec<[usize; 3]> = (0..edge.pow(3))
            .map(|i| [i / (edge * edge), i / edge % edge, i % edge])
            .filter(|index| index.iter().any(|&i| i == 0 || i == last))
            .collect();
        let spacing = side / last as f64;
        let points =
            grid.iter().map(|index| shape.place(index.map(|i| (i as f64 - last as f64 / 2.0) * spacing))).collect();

        let mut orbits = Vec::new();
        let mut members: [Vec<(usize, usize)>; PARITIES] = Default::default();
        for index in grid.iter().filter(|index| index.iter().all(|&i| 2 * i <= last)) {
            let planes: usize = (0..3).filter(|&a| 2 * index[a] == last).map(|a| 1 << a).sum();
            for (parity, members) in members.iter_mut().enumerate() {
                // A mirror may also flip a component.
                let components = (0..V::COUNT).filter(|&c| (parity ^ V::PARITIES[c]) & planes == 0);
                members.extend(components.map(|c| (orbits.len(), c)));
            }
            let images = std::array::from_fn(|mirror| {
                let image = std::array::from_fn(|a| if mirror >> a & 1 == 1 { last - index[a] } else { index[a] });
                grid.partition_point(|other| *other < image)
            });
            let weight = f64::from(8 << planes.count_ones()).sqrt().recip();
            orbits.push(Orbit { images, weight, slots: vec![[None; PARITIES]; V::COUNT] });
        }

        let (symmetry, mut block_starts, mut slot) = (Symmetry::of(shape), vec![0], 0);
        for block in 0..symmetry.blocks() {
            for parity in (0..PARITIES).filter(|&parity| symmetry.block_of(parity) == block) {
                for &(orbit, component) in &members[parity] {
                    orbits[orbit].slots[component][parity ^ V::PARITIES[component]] = Some(slot as u32);
                    slot += 1;
                }
            }
            block_starts.push(slot);
        }
        Self { value: PhantomData, spacing, grid, points, orbits, symmetry, block_starts }
    }

    /// From one point to the next, in edges of the box.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// That of the box.
    pub fn symmetry(&self) -> &Symmetry {
        &self.symmetry
    }

    /// Each point's indices in the grid.
    pub fn grid(&self) -> &[[usize; 3]] {
        &self.grid
    }

    /// The points, in the lexicographic order of their indices.
    pub fn points(&self) -> &[Vec3] {
        &self.points
    }

    /// The points around a box with this centre and side.
    pub fn placed(&self, center: Vec3, side: f64) -> Vec<Vec3> {
        self.points.iter().map(|&point| crate::vector::add_scaled(center, side, point)).collect()
    }

    /// The count of numbers in a field on the surface.
    pub fn values(&self) -> usize {
        V::COUNT * self.points.len()
    }

    /// The entries of a folded field that are in one block.
    pub fn block(&self, block: usize) -> Range<usize> {
        self.block_starts[block]..self.block_starts[block + 1]
    }

    /// The basis of definite parities, grouped by the points on which its vectors live.
    pub fn basis_by_orbit(&self) -> impl Iterator<Item = Vec<ParityVector>> {
        self.orbits.iter().map(|orbit| {
            let vector = |component: usize, term: usize| {
                let weights = std::array::from_fn(|mirror| orbit.weight * parity_sign(term, mirror));
                let slot = orbit.slots[component][term]? as usize;
                Some(ParityVector { slot, component, points: orbit.images, weights })
            };
            (0..V::COUNT * PARITIES).filter_map(|index| vector(index / PARITIES, index % PARITIES)).collect()
        })
    }

    /// Writes `field` in the orthonormal basis of definite parities.
    pub fn fold(&self, field: &[V], folded: &mut [f64]) {
        for orbit in &self.orbits {
            for (component, slots) in orbit.slots[..V::COUNT].iter().enumerate() {
                let mut values = [0.0; PARITIES];
                values.iter_mut().zip(&orbit.images).for_each(|(value, &image)| *value = field[image][component]);
                let terms = walsh_hadamard(values);
                for (slot, term) in slots.iter().zip(terms) {
                    if let Some(slot) = slot {
                        folded[*slot as usize] = orbit.weight * term;
                    }
                }
            }
        }
    }

    /// The inverse of [`ProxySurface::fold`].
    pub fn unfold(&self, folded: &[f64], field: &mut [V]) {
        field.fill(V::ZERO);
        for orbit in &self.orbits {
            for (component, slots) in orbit.slots[..V::COUNT].iter().enumerate() {
                let mut values = [0.0; PARITIES];
                values
                    .iter_mut()
                    .zip(slots)
                    .for_each(|(value, slot)| *value = slot.map_or(0.0, |slot| folded[slot as usize]));
                let terms = walsh_hadamard(values);
                for (&image, term) in orbit.images.iter().zip(terms) {
                    field[image][component] += orbit.weight * term;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::largest_difference;

    #[test]
    fn folding_is_orthonormal_at_even_and_odd_orders() {
        let mut rng = fastrand::Rng::with_seed(2);
        for order in 4..8 {
            let surface = ProxySurface::inner(order, &BoxShape::CUBE);
            assert_eq!(surface.points().len(), 6 * (order - 1).pow(2) + 2);
            let field: Vec<Vec3> = surface.points().iter().map(|_| [(); 3].map(|()| rng.f64())).collect();
            let (mut folded, mut back) = (vec![0.0; surface.values()], field.clone());
            surface.fold(&field, &mut folded);
            surface.unfold(&folded, &mut back);
            let square = |values: &[f64]| values.iter().map(|v| v * v).sum::<f64>();
            assert!((square(&folded) / square(field.as_flattened()) - 1.0).abs() < 1e-14);
            assert!(largest_difference(&field, &back) < 1e-15);
        }
    }

    #[test]
    fn a_shear_has_the_parity_of_its_two_axes() {
        let surface = ProxySurface::inner(5, &BoxShape::CUBE);
        let shear: Vec<Vec3> = surface.points().iter().map(|p| [p[2], 0.0, 0.0]).collect();
        let mut folded = vec![0.0; surface.values()];
        surface.fold(&shear, &mut folded);
        for parity in 0..PARITIES {
            assert_eq!(folded[surface.block(parity)].iter().any(|&v| v != 0.0), parity == 0b101);
        }
    }
}
