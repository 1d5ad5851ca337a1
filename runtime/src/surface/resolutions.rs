//! The resolutions of a whole scene. Every rank holds several such lists, and most bodies are alike, so equal ones are held once.

use std::collections::HashMap;
use std::ops::Index;
use std::sync::Arc;

use super::Resolution;
use crate::problem::Scene;

/// For the bodies, and then the wall. Clones share their memory.
#[derive(Clone, Default)]
pub struct Resolutions {
    distinct: Arc<[Resolution]>,
    /// Each surface's among those.
    places: Arc<[u32]>,
}

impl Resolutions {
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Resolution> + Clone {
        self.places.iter().map(|&place| &self.distinct[place as usize])
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// Three for each of a sphere's harmonics, and for each node of another surface.
    pub fn unknowns(&self, scene: &Scene) -> usize {
        let is_sphere = |surface: usize| scene.bodies.get(surface).is_some_and(|body| body.solid.is_sphere());
        let count = |(surface, resolution): (usize, &Resolution)| match is_sphere(surface) {
            true => (resolution.degree() + 1).pow(2),
            false => resolution.nodes(),
        };
        3 * self.iter().enumerate().map(count).sum::<usize>()
    }
}

impl Index<usize> for Resolutions {
    type Output = Resolution;

    fn index(&self, surface: usize) -> &Resolution {
        &self.distinct[self.places[surface] as usize]
    }
}

impl FromIterator<Resolution> for Resolutions {
    fn from_iter<I: IntoIterator<Item = Resolution>>(all: I) -> Self {
        let (mut distinct, mut known) = (Vec::new(), HashMap::new());
        let place = |resolution: Resolution| {
            let edges: Vec<u64> = resolution.edges.iter().map(|edge| edge.to_bits()).collect();
            *known.entry((resolution.rings, resolution.fourier, edges)).or_insert_with(|| {
                distinct.push(resolution);
                distinct.len() as u32 - 1
            })
        };
        Self { places: all.into_iter().map(place).collect(), distinct: distinct.into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_resolutions_are_held_once_and_come_back_in_order() {
        let panels = |middle: f64| Resolution { rings: 20, fourier: 8, edges: vec![0.0, middle, 1.0] };
        let given = [Resolution::sphere(7.0), panels(0.5), panels(0.25), Resolution::sphere(7.0), panels(0.5)];
        let all: Resolutions = given.iter().cloned().collect();
        assert!(all.iter().eq(&given));
        assert_eq!((all.distinct.len(), &all[2]), (3, &given[2]));
    }
}
