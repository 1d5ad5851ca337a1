//! All that the operator sets and the FMM know of an equation.

mod gathered;
mod value;

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;

use crate::gauss::SurfaceRule;
use crate::numbers::Numbers;
use crate::pair::Rounding;
use crate::vector::Vec3;
pub use gathered::Gathered;
pub use value::Value;

/// The most kinds of dipole that a kernel has.
pub const DIPOLE_KINDS: usize = 2;

/// The field of a kernel's unit monopoles at one place.
pub type Tensor<K> = <<K as Kernel>::Value as Value>::Tensor;

/// The Green's function G of an elliptic equation. It is symmetric and even, turns with space, and falls as 1/r.
///
/// A *monopole* of strength f has the field G f. Proxies are monopoles. A *dipole* has a field that falls as 1/r². It may
/// have a *flux*, which no monopoles around it can imitate, so that expansions carry it apart, at their box's centre.
pub trait Kernel: Copy + Debug + Eq + Hash + Send + Sync + 'static {
    /// The field at a point, and the strength of a monopole.
    type Value: Value;
    /// The sums over the sources on which the [`Kernel::background`] depends.
    type Moments: Numbers;

    /// As stored sets have it.
    const NAME: &str;
    /// For each kind of dipole, the number of vectors that give one. Its field is linear in each.
    const DIPOLES: &[usize];
    /// For each order from 4 up, the relative error of a sum whose field has the size of its far field.
    const ORDER_ACCURACY: [f64; 15];
    /// For each order from 4 up, −log₁₀ of the smallest singular value kept, relative to the largest. Smaller ones belong
    /// to densities that the proxies do not resolve, and keeping them costs accuracy.
    const CUTOFF_DIGITS: [f64; 15];

    /// G at the separation `r`.
    fn tensor(r: Vec3) -> Tensor<Self>;

    /// Adds each column's field at the targets. The columns have the same positions and the same kinds of source.
    ///
    /// Returns the bound of [`Rounding::Bounded`], or zero. Many equal targets in a row must cost no more than one.
    fn add_fields(
        columns: &[Sources<Self>],
        targets: &[Vec3],
        values: &mut [&mut [Self::Value]],
        rounding: Rounding,
    ) -> f64;

    /// That of all these sources.
    fn flux(sources: &Sources<Self>) -> f64;

    /// Those of these sources about a `center`.
    fn moments(sources: &Sources<Self>, center: Vec3) -> Self::Moments;

    /// The part of a triply periodic sum that no proxies can hold, in a cell of unit volume. The `moments` are about the
    /// cell's centre, from which the target is measured too.
    fn background(moments: Self::Moments, target: Vec3) -> Self::Value;

    /// At `target`, the field that P subtracts where one `component` drifts by 1 along an edge. `slope` is that edge's
    /// dual, and so many `axes` are periodic.
    fn drift(component: usize, slope: Vec3, axes: usize, target: Vec3) -> Self::Value;

    /// For each component, the field of a unit strength in every `volume` inside a `surface`, without its background.
    fn uniform_fields(surface: &SurfaceRule, volume: f64, target: Vec3) -> Vec<Self::Value>;

    /// The sources on a `surface` that measure a `component`'s integral inside it, over `volume`. By reciprocity, their
    /// field at a monopole times its strength is that monopole's share.
    fn mean_layer(surface: &SurfaceRule, volume: f64, component: usize) -> SourceList<Self>;

    /// The mean over a cell of the background and of the sources' 27 nearest images. `surface` surrounds those cells.
    fn near_mean(surface: &SurfaceRule, volume: f64, sources: &Sources<Self>) -> Self::Value;
}

/// Point sources of a kernel. Each list of strengths is either empty or has an entry for each position.
#[derive(Clone, Copy, Debug)]
pub struct Sources<'a, K: Kernel> {
    /// Where they are.
    pub positions: &'a [Vec3],
    /// The strengths of the monopoles.
    pub monopoles: &'a [K::Value],
    /// For each of the [`Kernel::DIPOLES`], the vectors of one source after another.
    pub dipoles: [&'a [Vec3]; DIPOLE_KINDS],
    /// Of sources that have a flux and nothing else.
    pub fluxes: &'a [f64],
    /// A source contributes nothing to a target within this distance of it.
    pub cutoff: f64,
}

impl<'a, K: Kernel> Sources<'a, K> {
    /// Monopoles alone.
    pub fn monopoles(positions: &'a [Vec3], monopoles: &'a [K::Value]) -> Self {
        Self { positions, monopoles, dipoles: Default::default(), fluxes: &[], cutoff: 0.0 }
    }

    /// Fluxes alone.
    pub fn fluxes(positions: &'a [Vec3], fluxes: &'a [f64]) -> Self {
        Self { fluxes, ..Self::monopoles(positions, &[]) }
    }

    /// The sources in `range`.
    #[must_use]
    pub fn slice(&self, range: Range<usize>) -> Self {
        fn part<'a, T>(all: &'a [T], range: &Range<usize>, each: usize) -> &'a [T] {
            if all.is_empty() { all } else { &all[each * range.start..each * range.end] }
        }
        let mut dipoles = self.dipoles;
        dipoles.iter_mut().zip(K::DIPOLES).for_each(|(kind, &vectors)| *kind = part(kind, &range, vectors));
        Self {
            positions: part(self.positions, &range, 1),
            monopoles: part(self.monopoles, &range, 1),
            dipoles,
            fluxes: part(self.fluxes, &range, 1),
            cutoff: self.cutoff,
        }
    }

    /// Adds their field at each target.
    pub fn add_field(&self, targets: &[Vec3], values: &mut [K::Value]) {
        K::add_fields(std::slice::from_ref(self), targets, &mut [values], Rounding::None);
    }

    /// Their field at each target.
    pub fn field(&self, targets: &[Vec3]) -> Vec<K::Value> {
        let mut values = vec![K::Value::ZERO; targets.len()];
        self.add_field(targets, &mut values);
        values
    }
}

/// [`Sources`] that own their lists.
#[derive(Clone, Debug)]
pub struct SourceList<K: Kernel> {
    /// As [`Sources::positions`].
    pub positions: Vec<Vec3>,
    /// The strengths of the monopoles.
    pub monopoles: Vec<K::Value>,
    /// As [`Sources::dipoles`].
    pub dipoles: [Vec<Vec3>; DIPOLE_KINDS],
}

impl<K: Kernel> SourceList<K> {
    /// Monopoles alone, each with its position.
    pub fn monopoles(sources: impl IntoIterator<Item = (Vec3, K::Value)>) -> Self {
        let (positions, monopoles) = sources.into_iter().unzip();
        Self { positions, monopoles, dipoles: Default::default() }
    }

    /// As the sums take them.
    pub fn sources(&self) -> Sources<'_, K> {
        let dipoles = self.dipoles.each_ref().map(Vec::as_slice);
        Sources { dipoles, ..Sources::monopoles(&self.positions, &self.monopoles) }
    }
}
