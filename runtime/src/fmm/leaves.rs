//! The last step: velocities at the targets of each leaf.

use peristokes_kernels::Periodicity;
use peristokes_kernels::internal::{Operators, PointSources, add_velocities};
use rayon::prelude::*;

use super::Fmm;
use super::downward::Incoming;
use super::tree::FAMILY;
use super::upward::Outgoing;
use crate::vector::{Vec3, ZERO, add, add_scaled, scale, sum};

/// The most targets in one task, so that a tree of a single leaf still uses every core.
const TASK_TARGETS: usize = 256;

impl Fmm<'_> {
    /// The velocities in the tree's order.
    pub(super) fn evaluate_leaves(
        &self,
        sources: &PointSources,
        outgoing: &Outgoing,
        incoming: &Incoming,
        (flux, moment): (f64, Vec3),
    ) -> Vec<Vec3> {
        let tree = &self.tree;
        let mut velocities = vec![ZERO; self.targets.0.len()];
        let leaves = tree.leaves().into_iter().filter(|&leaf| !tree.nodes[leaf].targets.is_empty());
        let (mut families, mut rest) = (Vec::new(), velocities.as_mut_slice());
        families.resize_with(tree.families.len(), Vec::new);
        for leaf in leaves {
            families[leaf / FAMILY].extend(rest.split_off_mut(..tree.nodes[leaf].targets.len()).map(|own| (leaf, own)));
        }

        let first_expanded = tree.levels.get(self.first_expanded_level()).map_or(usize::MAX, |level| level.start);
        families.into_par_iter().enumerate().with_max_len(1).filter(|(_, leaves)| !leaves.is_empty()).for_each(
            |(family, leaves)| {
                let outer = &self.operators().bases.outer;
                let densities =
                    if family >= first_expanded { outer.expand(incoming.family(family)) } else { Vec::new() };
                leaves.into_par_iter().for_each(|(leaf, velocities)| {
                    let (node, proxies) = (&tree.nodes[leaf], outer.surface.points());
                    let targets = &self.targets.0[node.targets.clone()];
                    self.add_expansions(leaf, outgoing, targets, velocities);
                    let density = densities.chunks(proxies.len()).nth(leaf % FAMILY);
                    targets.par_chunks(TASK_TARGETS).zip(velocities.par_chunks_mut(TASK_TARGETS)).for_each(
                        |(targets, velocities)| {
                            if let Some(density) = density {
                                let local = self.frame.localize(targets, node.center, node.side);
                                add_velocities(&PointSources::forces(proxies, density), &local, velocities);
                            }
                            self.add_direct(leaf, sources, targets, velocities);
                        },
                    );
                });
            },
        );
        let volume = self.frame.unit.powi(3);
        for (velocity, &target) in velocities.iter_mut().zip(&self.targets.0) {
            *velocity = add_scaled(*velocity, 1.0 / volume, Operators::flux_velocity(flux, moment, target));
        }
        velocities
    }

    fn add_direct(&self, leaf: usize, sources: &PointSources, targets: &[Vec3], velocities: &mut [Vec3]) {
        for (range, shift) in &self.lists.nodes[leaf].direct {
            let near = sources.slice(range.clone());
            if *shift == ZERO {
                add_velocities(&near, targets, velocities);
            } else {
                // Each side moves half a period towards the face between them, which does not round there.
                let moved = |points: &[Vec3], periods: f64| -> Vec<Vec3> {
                    points.iter().map(|&point| add_scaled(point, periods * self.frame.unit, *shift)).collect()
                };
                let positions = moved(near.positions, 0.5);
                add_velocities(&PointSources { positions: &positions, ..near }, &moved(targets, -0.5), velocities);
            }
        }
    }

    fn add_expansions(&self, leaf: usize, outgoing: &Outgoing, targets: &[Vec3], velocities: &mut [Vec3]) {
        let (inner, images) = (&self.operators().bases.inner, &self.lists.nodes[leaf].expansions);
        let scaled = |node: usize| outgoing.node(node).iter().map(move |value| value / self.width(node));
        let densities = inner.expand(&images.iter().flat_map(|image| scaled(image.node)).collect::<Vec<_>>());
        for (image, density) in images.iter().zip(densities.chunks(inner.surface.points().len())) {
            let node = &self.tree.nodes[image.node];
            let local = self.frame.localize(targets, add(node.center, image.shift), node.side);
            add_velocities(&PointSources::forces(inner.surface.points(), density), &local, velocities);
            let fluxes = &[outgoing.totals[image.node].flux / self.width(image.node).powi(2)];
            add_velocities(&PointSources { positions: &[ZERO], fluxes, ..PointSources::default() }, &local, velocities);
        }
    }

    /// What [`Operators::flux_velocity`] needs of all ranks' sources. It is zero but in `xyz`.
    pub(super) fn flux_moments(&self, own: &PointSources) -> (f64, Vec3) {
        if self.frame.cell.periodicity() != Periodicity::Xyz {
            return (0.0, ZERO);
        }
        let fluxes = own.stresslets.iter().map(|&stresslet| Operators::stresslet_flux(stresslet));
        let [x, y, z] = sum(fluxes.clone().zip(own.positions).map(|(flux, &position)| scale(flux, position)));
        let [flux, x, y, z] = self.comm.total([fluxes.sum(), x, y, z]);
        (flux, [x, y, z])
    }
}
