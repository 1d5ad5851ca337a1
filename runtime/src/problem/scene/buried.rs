//! Spheres that lie wholly inside others. No fluid touches them, so a scene leaves them out, but they keep their rows in all
//! results.

use std::sync::Arc;

use super::Scene;
use crate::error::Obstacle;
use crate::geometry::Contact;

/// Their indices among the problem's bodies, in ascending order.
#[derive(Clone, Default)]
pub struct Buried(Arc<[usize]>);

impl Buried {
    /// The problem's index of one of the scene's bodies.
    pub fn index_in_problem(&self, body: usize) -> usize {
        self.0.iter().fold(body, |index, &buried| index + usize::from(buried <= index))
    }

    /// The same for what a body is close to.
    pub fn obstacle_in_problem(&self, other: Obstacle) -> Obstacle {
        if let Obstacle::Body(body) = other { Obstacle::Body(self.index_in_problem(body)) } else { other }
    }

    /// The scene's index of one of the problem's bodies, unless that is buried.
    pub fn index_in_scene(&self, body: usize) -> Option<usize> {
        self.0.binary_search(&body).err().map(|buried_before| body - buried_before)
    }

    /// The rows of the scene's bodies, from those of all.
    pub fn without<T: Clone>(&self, all: &[T]) -> Vec<T> {
        let rows = all.iter().enumerate().filter(|&(index, _)| self.index_in_scene(index).is_some());
        rows.map(|(_, row)| row.clone()).collect()
    }

    /// The rows of all bodies, from those of the scene's and the row `of_buried` for the index of each other one.
    pub fn with<T>(&self, rows: impl IntoIterator<Item = T>, of_buried: impl Fn(usize) -> T) -> Vec<T> {
        let (mut rows, mut all) = (rows.into_iter(), Vec::new());
        for &buried in self.0.iter() {
            all.extend(rows.by_ref().take(buried - all.len()));
            all.push(of_buried(buried));
        }
        all.extend(rows);
        all
    }
}

impl Scene<'_> {
    /// The overlaps must have been checked. Of two spheres that coincide, the later one is buried.
    pub(super) fn leave_out_buried_spheres(&mut self) {
        let inner = |contact: Contact| {
            let Obstacle::Body(other) = contact.other else { return None };
            let [first, second] = [contact.body, other].map(|body| self.bodies[body].solid.size);
            contact.is_nested().then_some(if first < second { contact.body } else { other })
        };
        let mut buried = self.contacts(|contacts| contacts.of_overlaps(inner));
        if buried.is_empty() {
            return;
        }
        buried.sort_unstable();
        buried.dedup();
        self.buried = Buried(buried.into());
        self.bodies = self.buried.without(&self.bodies).into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_keep_their_places() {
        let buried = Buried(vec![0, 2, 3, 6].into());
        let kept = buried.without(&[0, 1, 2, 3, 4, 5, 6]);
        assert_eq!(kept, [1, 4, 5]);
        assert_eq!([0, 1, 2].map(|body| buried.index_in_problem(body)), [1, 4, 5]);
        assert_eq!([3, 4].map(|body| buried.index_in_scene(body)), [None, Some(1)]);
        assert_eq!(buried.with(kept, |index| 10 + index), [10, 1, 12, 13, 4, 5, 16]);
    }
}
