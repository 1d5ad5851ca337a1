//! The connected sets of overlapping bodies.

use rayon::prelude::*;

use super::Scene;
use crate::vector::*;

/// Bodies that overlaps join into one solid. A lone body is a group of one.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// By rising index, each with the offset of its centre from the first one's, unwrapped along the overlaps.
    pub members: Vec<(usize, Vec3)>,
    /// Whether it joins its own periodic image. The offsets then hold for one way through it.
    pub wraps: bool,
    pub meets_wall: bool,
}

impl Scene {
    /// In the order of their first members.
    pub fn groups(&self) -> Vec<Group> {
        // What each body overlaps: the wall, or another with the way to its centre.
        let mut links: Vec<Vec<(Option<usize>, Vec3)>> = vec![Vec::new(); self.bodies.len()];
        for contact in self.overlaps().collect::<Vec<_>>() {
            links[contact.body].push((contact.other_body(), contact.separation()));
            if let Some(other) = contact.other_body() {
                links[other].push((Some(contact.body), scale(-1.0, contact.separation())));
            }
        }
        let mut offsets = vec![None; links.len()];
        let new_group = |first: usize| offsets[first].is_none().then(|| self.group_from(first, &links, &mut offsets));
        (0..links.len()).filter_map(new_group).collect()
    }

    /// Breadth first, which keeps a group that wraps compact. It enters its members in `offsets`.
    fn group_from(&self, first: usize, links: &[Vec<(Option<usize>, Vec3)>], offsets: &mut [Option<Vec3>]) -> Group {
        let mut group = Group { members: vec![(first, ZERO)], wraps: false, meets_wall: false };
        offsets[first] = Some(ZERO);
        let mut visited = 0;
        while let Some(&(body, offset)) = group.members.get(visited) {
            visited += 1;
            for &(other, way) in &links[body] {
                let reached = add(offset, way);
                match other.map(|other| (other, offsets[other])) {
                    None => group.meets_wall = true,
                    // Two ways to one body differ by rounding, or by whole periods.
                    Some((_, Some(known))) => {
                        group.wraps |= self.cell.lattice().exact_shift(sub(reached, known)) != ZERO
                    }
                    Some((other, None)) => {
                        offsets[other] = Some(reached);
                        group.members.push((other, reached));
                    }
                }
            }
        }
        group.members.sort_by_key(|member| member.0);
        group
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Body, Cell, Periodicity, Problem, Wall};

    /// Of spheres `[x, y, z, radius]` in a slab of period 2 and height 4.
    fn groups(spheres: &[[f64; 4]]) -> Vec<Group> {
        let mut problem = Problem::new(Cell::new(Periodicity::Xy, 2.0).unwrap());
        problem.wall = Some(Wall::Slab { height: 4.0 });
        problem.bodies = spheres.iter().map(|&[x, y, z, radius]| Body::sphere([x, y, z], radius)).collect();
        Scene::laid_out(&problem).unwrap().groups()
    }

    #[test]
    fn a_chain_is_unwrapped_across_the_cell() {
        let chain = [[0.8, 0.0, 1.0, 0.3], [0.0, 0.0, 0.1, 0.2], [-0.1, 0.0, 1.0, 0.3], [5.4, 0.0, 1.0, 0.35]];
        let found = groups(&chain);
        let (indices, offsets): (Vec<usize>, Vec<Vec3>) = found[0].members.iter().copied().unzip();
        assert_eq!((found.len(), indices, found[0].wraps, found[0].meets_wall), (2, vec![0, 2, 3], false, false));
        assert!(largest_difference(&offsets, &[ZERO, [0.55, 0.0, 0.0], [0.3, 0.0, 0.0]]) < 1e-14);
        assert_eq!(found[1], Group { members: vec![(1, ZERO)], wraps: false, meets_wall: true });
    }

    #[test]
    fn a_group_wraps_only_if_it_overlaps_its_image() {
        let wraps = |spheres: &[[f64; 4]]| groups(spheres).iter().map(|group| group.wraps).collect::<Vec<_>>();
        assert_eq!(wraps(&[[0.0, 0.0, 2.0, 1.01]]), [true]);
        assert_eq!(wraps(&[[0.0, 0.0, 2.0, 1.0]]), [false]);
        assert_eq!(wraps(&[[0.0, 0.0, 2.0, 0.51], [1.0, 0.0, 2.0, 0.5]]), [true]);
        assert_eq!(wraps(&[[0.0, 0.0, 2.0, 0.5], [1.0, 0.0, 2.0, 0.5]]), [false, false]);
        assert_eq!(wraps(&[[0.0, 0.0, 2.0, 0.3], [0.5, 0.0, 2.0, 0.3], [0.25, 0.4, 2.0, 0.3]]), [false]);
    }
}
