//! An operator set as one cell uses it.

use std::sync::Arc;

use faer::Mat;
use peristokes_kernels::OperatorSetOf;
use peristokes_kernels::internal::{Bases, Kernel, Numbers, Operators, PARITIES, SurfaceBasis, Value};

use super::m2l::M2lTables;
use super::strained::Strained;
use crate::Error;
use crate::geometry::{Cell, Tiling};
use crate::vector::{Vec3, basis, combine};

/// Boxes whose shape is off by δ strain the far field by as much, which changes it by up to this many times δ.
const ERROR_OVER_STRAIN: f64 = 4.0;

/// An operator set with the tables derived from it, which any number of plans in one cell can share.
pub struct Translations<K: Kernel> {
    pub operators: Arc<Operators<K>>,
    pub(super) cell: Cell,
    pub(super) tiling: Tiling,
    pub(super) inner: TurnedBasis<K>,
    pub(super) outer: TurnedBasis<K>,
    pub(super) net_rows: Vec<Vec<f64>>,
    pub(super) m2l: M2lTables<K>,
    /// Takes the place of the set's matrices in a cell that has deformed away from the set's shape.
    strained: Option<Strained<K>>,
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
            inner: TurnedBasis::new(operators, |bases| &bases.inner, tiling.axes),
            outer: TurnedBasis::new(operators, |bases| &bases.outer, tiling.axes),
            tiling,
            net_rows: operators.bases.net_rows(),
            m2l: M2lTables::new(operators, boxes),
            strained: (boxes != key.shape()).then(|| Strained::new(operators, boxes)),
        }))
    }

    pub(super) fn is_strained(&self) -> bool {
        self.strained.is_some()
    }

    /// M2M, as [`Operators::merge`].
    pub(super) fn merge(&self, children: &[f64], fluxes: &[[f64; PARITIES]]) -> Vec<f64> {
        match &self.strained {
            Some(strained) => strained.merge(children, fluxes),
            None => self.operators.merge(children, fluxes),
        }
    }

    /// L2L, as [`Operators::add_to_children`].
    pub(super) fn add_to_children(&self, parents: &[f64], children: &mut [f64]) {
        match &self.strained {
            Some(strained) => strained.add_to_children(parents, children),
            None => self.operators.add_to_children(parents, children),
        }
    }

    /// P, as [`Operators::periodize`].
    pub(super) fn periodize(&self, outgoing: &[f64], flux: f64) -> Vec<f64> {
        match &self.strained {
            Some(strained) => strained.periodize(outgoing, flux),
            None => self.operators.periodize(outgoing, flux),
        }
    }

    /// As [`Operators::uniform_source`].
    pub(super) fn uniform_source(&self) -> &Mat<f64> {
        self.strained.as_ref().map_or(&self.operators.uniform_source, |strained| &strained.uniform_source)
    }

    /// The outgoing coefficients of a monopole that is spread evenly over a box.
    pub(super) fn spread_evenly(&self, strength: K::Value) -> Vec<f64> {
        let strength = self.to_box(strength);
        self.uniform_source().row_iter().map(|row| K::Value::from_fn(|i| row[i]).dot(strength)).collect()
    }

    /// A value along the axes of the set's boxes.
    pub(super) fn to_box(&self, value: K::Value) -> K::Value {
        value.along(self.tiling.axes)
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
pub struct TurnedBasis<K: Kernel> {
    operators: Arc<Operators<K>>,
    /// Which of their bases it is.
    select: fn(&Bases<K>) -> &SurfaceBasis<K>,
    /// `None` if they are the user's.
    axes: Option<[Vec3; 3]>,
    pub points: Vec<Vec3>,
}

impl<K: Kernel> TurnedBasis<K> {
    fn new(operators: &Arc<Operators<K>>, select: fn(&Bases<K>) -> &SurfaceBasis<K>, axes: [Vec3; 3]) -> Self {
        let points = select(&operators.bases).surface.points().iter().map(|&point| combine(axes, point)).collect();
        Self {
            operators: Arc::clone(operators),
            select,
            axes: Some(axes).filter(|&axes| axes != [0, 1, 2].map(basis)),
            points,
        }
    }

    pub fn project(&self, mut fields: Vec<K::Value>) -> Vec<f64> {
        if let Some(axes) = self.axes {
            fields.iter_mut().for_each(|value| *value = value.along(axes));
        }
        (self.select)(&self.operators.bases).project(&fields)
    }

    pub fn expand(&self, coefficients: &[f64]) -> Vec<K::Value> {
        let mut fields = (self.select)(&self.operators.bases).expand(coefficients);
        if let Some(axes) = self.axes {
            let users_axes = [0, 1, 2].map(|a| axes.map(|axis| axis[a]));
            fields.iter_mut().for_each(|value| *value = value.along(users_axes));
        }
        fields
    }
}
