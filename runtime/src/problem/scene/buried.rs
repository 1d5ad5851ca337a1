//! Spheres that lie wholly inside others. No fluid touches them, so a scene leaves them out, but they keep their rows in all
//! results.

use std::sync::Arc;

use crate::error::Obstacle;
use crate::problem::Body;
use crate::vector::Vec3;

/// In the order of the problem's bodies.
#[derive(Clone, Default)]
pub struct Buried(Arc<[BuriedSphere]>);

/// As the problem gives it.
pub struct BuriedSphere {
    pub index: usize,
    pub center: Vec3,
    pub velocity: Vec3,
}

impl Buried {
    /// Those of the `given` bodies that have these indices, in any order.
    pub fn new(mut indices: Vec<usize>, given: &[Body]) -> Self {
        indices.sort_unstable();
        indices.dedup();
        let sphere = |index: usize| BuriedSphere {
            index,
            center: given[index].center,
            velocity: given[index].motion.vectors()[0],
        };
        Self(indices.into_iter().map(sphere).collect())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The problem's index of one of the scene's bodies.
    pub fn index_in_problem(&self, body: usize) -> usize {
        self.0.iter().fold(body, |index, buried| index + usize::from(buried.index <= index))
    }

    /// The same for what a body is close to.
    pub fn obstacle_in_problem(&self, other: Obstacle) -> Obstacle {
        if let Obstacle::Body(body) = other { Obstacle::Body(self.index_in_problem(body)) } else { other }
    }

    /// The scene's index of one of the problem's bodies, unless that is buried.
    pub fn index_in_scene(&self, body: usize) -> Option<usize> {
        self.0.binary_search_by_key(&body, |buried| buried.index).err().map(|buried_before| body - buried_before)
    }

    /// The rows of the scene's bodies, from those of all.
    pub fn without<T: Clone>(&self, all: &[T]) -> Vec<T> {
        let rows = all.iter().enumerate().filter(|&(index, _)| self.index_in_scene(index).is_some());
        rows.map(|(_, row)| row.clone()).collect()
    }

    /// The rows of all bodies, from those of the scene's and the row `of_buried` for each other one.
    pub fn with<T>(&self, rows: impl IntoIterator<Item = T>, of_buried: impl Fn(&BuriedSphere) -> T) -> Vec<T> {
        let (mut rows, mut all) = (rows.into_iter(), Vec::new());
        for buried in self.0.iter() {
            all.extend(rows.by_ref().take(buried.index - all.len()));
            all.push(of_buried(buried));
        }
        all.extend(rows);
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_keep_their_places() {
        let buried =
            Buried([0, 2, 3, 6].map(|index| BuriedSphere { index, center: [0.0; 3], velocity: [0.0; 3] }).into());
        let kept = buried.without(&[0, 1, 2, 3, 4, 5, 6]);
        assert_eq!(kept, [1, 4, 5]);
        assert_eq!([0, 1, 2].map(|body| buried.index_in_problem(body)), [1, 4, 5]);
        assert_eq!([3, 4].map(|body| buried.index_in_scene(body)), [None, Some(1)]);
        assert_eq!(buried.with(kept, |sphere| 10 + sphere.index), [10, 1, 12, 13, 4, 5, 16]);
    }
}
