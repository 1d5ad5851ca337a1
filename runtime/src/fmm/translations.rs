//! An operator set as one cell uses it.

use std::sync::Arc;

use faer::Mat;
use peristokes_kernels::OperatorSetOf;
use peristokes_kernels::internal::{Kernel, Numbers, Operators, PARITIES, SurfaceBasis, Value};

use super::m2l::M2lTables;
use super::strained::Strained;
use crate::Error;
use crate::geometry::{Cell, Tiling};
use crate::simd::{add_multiple, inner_product};
use crate::vector::{Vec3, combine, scale};

/// Boxes whose shape is off by δ strain the far field by as much, which changes it by up to this many times δ.
const ERROR_OVER_STRAIN: f64 = 4.0;

/// An operator set with the tables derived from it, which any number of plans in one cell can share.
pub struct Translations<K: Kernel> {
    pub operators: Arc<Operators<K>>,
    pub(super) cell: Cell,
    pub(super) tiling: Tiling,
    net_rows: Vec<Vec<f64>>,
    pub(super) m2l: M2lTables<K>,
    /// Takes the place of the set's matrices in a cell that has deformed away from the set's shape.
    pub(super) strained: Option<Strained<K>>,
}

impl<K: Kernel> Translations<K> {
    pub fn new(set: &OperatorSetOf<K>, cell: Cell) -> Result<Arc<Self>, Error> {
        let (operators, key, tiling) = (set.operators(), set.key(), cell.tiling());
        if key.periodicity() != cell.periodicity() {
            return Err(Error::WrongOperators { cell: cell.periodicity(), operators: key.periodicity() });
        }
        if !key.covers(tiling.shape_of_set) {
            let needed = key.with_shape(tiling.shape_of_set).shape();
            return Err(Error::WrongShape { cell: Box::new(needed), operators: Box::new(key.shape()) });
        }
        let boxes = if key.covers(tiling.shape) { key.shape() } else { tiling.shape };
        Ok(Arc::new(Self {
            operators: Arc::clone(operators),
            cell,
            tiling,
            net_rows: operators.bases.net_rows(),
            m2l: M2lTables::new(operators, boxes),
            strained: (boxes != key.shape()).then(|| Strained::new(operators, boxes)),
        }))
    }

    pub(super) fn inner(&self) -> TurnedBasis<'_, K> {
        TurnedBasis { basis: &self.operators.bases.inner, axes: self.tiling.axes }
    }

    pub(super) fn outer(&self) -> TurnedBasis<'_, K> {
        TurnedBasis { basis: &self.operators.bases.outer, axes: self.tiling.axes }
    }

    /// M2M, as [`Operators::merge`].
    pub(super) fn merge(&self, children: &[f64], fluxes: &[[f64; PARITIES]]) -> Vec<f64> {
        match &self.strained {
            Some(strained) => strained.merge(children, fluxes),
            None => self.operators.merge(children, fluxes),
        }
    }

    /// L2L: what each parent's incoming expansion adds to those of its family.
    pub(super) fn to_children(&self, parents: &[f64]) -> Vec<f64> {
        if let Some(strained) = &self.strained {
            return strained.to_children(parents);
        }
        let mut children = vec![0.0; PARITIES * parents.len()];
        self.operators.add_to_children(parents, &mut children);
        children
    }

    /// P, as [`Operators::periodize`].
    pub(super) fn periodize(&self, outgoing: &[f64], flux: f64) -> Vec<f64> {
        match &self.strained {
            Some(strained) => strained.periodize(outgoing, flux),
            None => self.operators.periodize(outgoing, flux),
        }
    }

    /// That of the monopoles with these outgoing coefficients.
    pub(super) fn net_strength(&self, expansion: &[f64]) -> K::Value {
        K::Value::from_fn(|i| inner_product(&self.net_rows[i], expansion)).along(transposed(self.tiling.axes))
    }

    /// Gives outgoing coefficients this net `strength`, by a monopole that is spread evenly over the box.
    pub(super) fn set_net_strength(&self, expansion: &mut [f64], strength: K::Value) {
        let strength = strength.along(self.tiling.axes);
        for (component, row) in self.net_rows.iter().enumerate() {
            let missing = strength[component] - inner_product(row, expansion);
            add_multiple(expansion, missing, self.uniform_source().col_as_slice(component));
        }
    }

    /// The outgoing coefficients of such a monopole alone.
    pub(super) fn spread_evenly(&self, strength: K::Value) -> Vec<f64> {
        let strength = strength.along(self.tiling.axes);
        self.uniform_source().row_iter().map(|row| K::Value::from_fn(|i| row[i]).dot(strength)).collect()
    }

    fn uniform_source(&self) -> &Mat<f64> {
        self.strained.as_ref().map_or(&self.operators.uniform_source, |strained| &strained.uniform_source)
    }

    /// The error of a far field over the key's accuracy. It exceeds 1 by what rounding the shape has cost.
    pub(super) fn error_over_nominal(&self) -> f64 {
        if self.strained.is_some() {
            return 1.0;
        }
        let key = self.operators.key;
        1.0 + ERROR_OVER_STRAIN * key.shape().distance(&self.tiling.shape) / key.order_accuracy()
    }
}

/// A proxy surface, turned to lie as the boxes do. Points and fields are along the user's axes, and coefficients stay the set's.
pub struct TurnedBasis<'a, K: Kernel> {
    basis: &'a SurfaceBasis<K>,
    axes: [Vec3; 3],
}

impl<K: Kernel> TurnedBasis<'_, K> {
    /// Around a box of this `width`, as seen from its centre.
    pub fn proxies(&self, width: f64) -> Vec<Vec3> {
        let axes = self.axes.map(|axis| scale(width, axis));
        self.basis.surface.points().iter().map(|&point| combine(axes, point)).collect()
    }

    pub fn project(&self, mut fields: Vec<K::Value>) -> Vec<f64> {
        fields.iter_mut().for_each(|value| *value = value.along(self.axes));
        self.basis.project(&fields)
    }

    pub fn expand(&self, coefficients: &[f64]) -> Vec<K::Value> {
        let users_axes = transposed(self.axes);
        self.basis.expand(coefficients).into_iter().map(|value| value.along(users_axes)).collect()
    }
}

/// The user's axes, as seen along these.
fn transposed(axes: [Vec3; 3]) -> [Vec3; 3] {
    [0, 1, 2].map(|a| axes.map(|axis| axis[a]))
}
