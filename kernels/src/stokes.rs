//! The kernel of the Stokes equations. Its field is the velocity, its monopoles are Stokeslets, and its dipoles are
//! stresslets and rotlets. A flux is the volume per time that leaves a source.

use std::f64::consts::PI;

use crate::gauss::SurfaceRule;
use crate::kernel::{Kernel, SourceList, Sources, Value};
use crate::pair::{Field, PointSources, Rounding, Velocities, add_field, stokeslet};
use crate::vector::{Vec3, ZERO, add_scaled, basis, dot, norm, scale, sub, sum};

/// The Stokes equations at unit viscosity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stokes;

impl<'a> From<&Sources<'a, Stokes>> for PointSources<'a> {
    fn from(sources: &Sources<'a, Stokes>) -> Self {
        let Sources { positions, monopoles, dipoles: [stresslets, rotlets], fluxes, cutoff } = *sources;
        Self { positions, stokeslets: monopoles, stresslets: stresslets.as_chunks().0, rotlets, fluxes, cutoff }
    }
}

/// [`Kernel::add_fields`] for any field of Stokes flow.
pub fn sum_field<F: Field>(
    columns: &[Sources<Stokes>],
    targets: &[Vec3],
    values: &mut [&mut [F::Value]],
    rounding: Rounding,
) -> f64 {
    add_field::<F>(&columns.iter().map(PointSources::from).collect::<Vec<_>>(), targets, values, rounding)
}

/// Each flux among the sources, with its position. That of a stresslet `[q, n]` is q·n.
fn fluxes(sources: &Sources<Stokes>) -> impl Iterator<Item = (f64, Vec3)> {
    let PointSources { positions, stresslets, fluxes, .. } = sources.into();
    let of_stresslets = stresslets.iter().map(|&[q, n]| dot(q, n)).zip(positions.iter().copied());
    of_stresslets.chain(fluxes.iter().copied().zip(positions.iter().copied()))
}

impl Kernel for Stokes {
    type Value = Vec3;
    /// Σ Qⱼ and Σ Qⱼ yⱼ, for the fluxes Qⱼ at yⱼ.
    type Moments = [f64; 4];

    const NAME: &str = "stokes";
    const DIPOLES: &[usize] = &[2, 1];
    /// Each is the largest seen in the study `cargo bench --bench orders`, rounded up.
    const ORDER_ACCURACY: [f64; 15] =
        [2e-2, 2e-3, 3e-4, 4e-5, 1.5e-5, 2e-6, 3e-7, 7e-8, 1.5e-8, 3e-9, 1e-9, 2e-10, 1.5e-10, 6e-11, 2e-11];
    const CUTOFF_DIGITS: [f64; 15] =
        [5.0, 6.0, 6.7, 7.8, 8.7, 9.7, 10.8, 11.7, 12.7, 13.3, 14.0, 14.0, 14.0, 14.0, 14.0];

    #[inline]
    fn tensor(r: Vec3) -> [f64; 6] {
        let rows = stokeslet(r);
        std::array::from_fn(|entry| rows[Vec3::ENTRIES[entry].0][Vec3::ENTRIES[entry].1])
    }

    fn add_fields(
        columns: &[Sources<Self>],
        targets: &[Vec3],
        velocities: &mut [&mut [Vec3]],
        rounding: Rounding,
    ) -> f64 {
        sum_field::<Velocities>(columns, targets, velocities, rounding)
    }

    fn flux(sources: &Sources<Self>) -> f64 {
        fluxes(sources).map(|(flux, _)| flux).sum()
    }

    fn moments(sources: &Sources<Self>, center: Vec3) -> [f64; 4] {
        let flux = Self::flux(sources);
        let [x, y, z] = add_scaled(sum(fluxes(sources).map(|(flux, position)| scale(flux, position))), -flux, center);
        [flux, x, y, z]
    }

    /// An even sink takes up the flux, and its divergence is not zero.
    #[inline]
    fn background([flux, moment @ ..]: [f64; 4], target: Vec3) -> Vec3 {
        add_scaled(moment, -flux / 3.0, target)
    }

    /// Proxies hold only flows without divergence. The axes that are not periodic take it up. In `xyz` all three do, and
    /// what that leaves is the background's to remove.
    fn drift(component: usize, slope: Vec3, axes: usize, target: Vec3) -> Vec3 {
        let relief = if axes == 3 { 0 } else { axes };
        let share = slope[component] / (3 - relief) as f64;
        let expansion = [0, 1, 2].map(|axis| if axis >= relief { share * target[axis] } else { 0.0 });
        sub(scale(dot(slope, target), basis(component)), expansion)
    }

    /// ∫ Sᵢⱼ dV = (1/8π) ∮ (δᵢⱼ r̂·ν − νᵢ r̂ⱼ) dA, where r̂ points from the target to the surface.
    fn uniform_fields(surface: &SurfaceRule, volume: f64, target: Vec3) -> Vec<Vec3> {
        let (mut rows, factor) = ([ZERO; 3], 0.125 / PI / volume);
        for &(point, area) in surface {
            let r = sub(point, target);
            let direction = scale(factor / norm(r), r);
            for i in 0..3 {
                rows[i] = sub(rows[i], scale(area[i], direction));
                rows[i][i] += dot(direction, area);
            }
        }
        rows.to_vec()
    }

    /// Without divergence, ∫ u dV = ∮ x (u·ν) dA.
    fn mean_layer(surface: &SurfaceRule, volume: f64, component: usize) -> SourceList<Self> {
        SourceList::monopoles(surface.iter().map(|&(x, area)| (x, scale(x[component] / volume, area))))
    }

    /// The near images over the cell are the sources over 27 cells. There ∫ u dV = ∮ x (u·ν) dA − Σ Qⱼ yⱼ, and the
    /// background cancels the last term.
    fn near_mean(surface: &SurfaceRule, volume: f64, sources: &Sources<Self>) -> Vec3 {
        let points: Vec<Vec3> = surface.iter().map(|&(x, _)| x).collect();
        sum(sources.field(&points).into_iter().zip(surface).map(|(u, &(x, area))| scale(dot(u, area) / volume, x)))
    }
}
