//! The connected sets of overlapping bodies.

use super::{Cell, Contact};
use crate::error::Obstacle;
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

/// What one body overlaps.
#[derive(Clone, Default)]
struct Links {
    /// Each with the way to its centre.
    bodies: Vec<(usize, Vec3)>,
    wall: bool,
}

impl Group {
    /// The groups of `count` bodies, in the order of their first members.
    pub fn all(cell: Cell, count: usize, contacts: &[Contact]) -> Vec<Self> {
        let links = links(count, contacts);
        let mut offsets = vec![None; count];
        let mut groups = Vec::new();
        for first in 0..count {
            if offsets[first].is_none() {
                groups.push(Self::grown_from(first, cell, &links, &mut offsets));
            }
        }
        groups
    }

    /// Breadth first, which keeps a group that wraps compact. It enters its members in `offsets`.
    fn grown_from(first: usize, cell: Cell, links: &[Links], offsets: &mut [Option<Vec3>]) -> Self {
        let mut group = Self { members: vec![(first, ZERO)], wraps: false, meets_wall: false };
        offsets[first] = Some(ZERO);
        let mut visited = 0;
        while let Some(&(body, offset)) = group.members.get(visited) {
            visited += 1;
            group.meets_wall |= links[body].wall;
            for &(neighbor, way) in &links[body].bodies {
                let reached = add(offset, way);
                match offsets[neighbor] {
                    // Two ways to one body differ by rounding, or by whole periods.
                    Some(known) => group.wraps |= cell.lattice().exact_shift(sub(reached, known)) != ZERO,
                    None => {
                        offsets[neighbor] = Some(reached);
                        group.members.push((neighbor, reached));
                    }
                }
            }
        }
        group.members.sort_by_key(|member| member.0);
        group
    }
}

fn links(count: usize, contacts: &[Contact]) -> Vec<Links> {
    let mut links = vec![Links::default(); count];
    for contact in contacts.iter().filter(|contact| contact.is_overlap()) {
        let (body, way) = (contact.body, contact.separation());
        match contact.other {
            Obstacle::Body(other) => {
                links[body].bodies.push((other, way));
                links[other].bodies.push((body, scale(-1.0, way)));
            }
            Obstacle::OwnImage => links[body].bodies.push((body, way)),
            Obstacle::Wall => links[body].wall = true,
        }
    }
    links
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Confinement, Contacts, Forms, Neighbors, Shape, Solid};
    use peristokes_kernels::Periodicity;

    /// Of spheres `[x, y, z, radius]` in a slab of period 2 and height 4.
    fn groups(spheres: &[[f64; 4]]) -> Vec<Group> {
        let cell = Cell::new(Periodicity::Xy, 1.0).unwrap();
        let solid = |&[x, y, z, radius]: &[f64; 4]| {
            let sphere = Forms::default().solid(&Shape::Sphere { radius }, basis(2)).unwrap();
            sphere.moved(2.0, cell.wrap(scale(0.5, [x, y, z])))
        };
        let solids: Vec<Solid> = spheres.iter().map(solid).collect();
        let solids: Vec<&Solid> = solids.iter().collect();
        let wall = Confinement::Slab { height: 2.0, floor: *cell.lattice() };
        let contacts = Contacts::new(&solids, Some(&wall), &Neighbors::new(cell, &solids)).within(0.0);
        Group::all(cell, solids.len(), &contacts)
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
