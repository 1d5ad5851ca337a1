//! What a sum of a user's points needs beside the FMM: checks of its input, and an estimate of its error.

use std::collections::HashMap;

use bytemuck::Pod;
use peristokes_kernels::internal::{Kernel, Numbers};
use peristokes_kernels::{KeyOf, OperatorSetOf, Periodicity};

use super::plan::{Fmm, Tuning};
use super::translations::Translations;
use crate::Error;
use crate::comm::Comm;
use crate::geometry::Cell;
use crate::vector::{Vec3, largest, largest_component, sub};

/// The largest net strength in `x` and `xy` that counts as rounding, relative to the monopoles' norm.
const NET_STRENGTH_LIMIT: f64 = 1e-6;

/// Of the root. Points that are closer than this may pass for one.
const RESOLUTION: f64 = 4e-18;

/// Values below this fraction of the far field count as nearly vanishing.
const VANISHING: f64 = 1e-3;

/// A sum takes single precision if its set is no more accurate than this, and it has so many points that the time matters.
const ROUGH_ACCURACY: f64 = 3e-5;
const ROUGH_POINTS: f64 = 4000.0;

/// The bound on the rounding of random sources is a third of this or less.
const MOST_ROUNDING: f64 = 1e-4;

/// How accurate one evaluation was.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SumAccuracy {
    /// The expected error over the largest value. It exceeds the key's accuracy where the
    /// sources' far fields cancel at the targets.
    pub error_estimate: f64,
    /// Whether the values are under a thousandth of those far fields. The estimate is then
    /// relative to that thousandth.
    pub nearly_vanishes: bool,
}

/// The net strength of all ranks' `monopoles`, in `x` and `xy`, if it would change the sum by more than the key's accuracy.
pub fn unbalanced_strength<K: Kernel>(monopoles: &[K::Value], key: KeyOf<K>, comm: Comm) -> Option<K::Value> {
    if !matches!(key.periodicity(), Periodicity::X | Periodicity::Xy) {
        return None;
    }
    let mut net = K::Value::total(monopoles.iter().copied());
    comm.sum(net.as_mut());
    let own = monopoles.iter().fold(0.0, |size, &strength| strength.dot(strength).sqrt().hypot(size));
    let size = comm.each([own]).into_iter().fold(0.0, |size, [own]| own.hypot(size));
    (largest_component(&[net]) > key.order_accuracy().min(NET_STRENGTH_LIMIT) * size).then_some(net)
}

impl<'a, K: Kernel> Fmm<'a, K> {
    /// Plans a sum over points of which nothing is known. If one rank gets an error, they all do.
    pub(super) fn checked(
        operators: &OperatorSetOf<K>,
        cell: Cell,
        [sources, targets]: [&[Vec3]; 2],
        leaf_capacity: Option<usize>,
        comm: Comm<'a>,
    ) -> Result<Self, Error> {
        let checked = Error::check_finite("source", sources).and(Error::check_finite("target", targets));
        let translations = comm.agree(checked.and(Translations::new(operators, cell)))?;
        let [points] = comm.total([(sources.len() + targets.len()) as f64]);
        let accuracy = operators.key().order_accuracy();
        let rounding_limit =
            (accuracy >= ROUGH_ACCURACY && points >= ROUGH_POINTS).then(|| accuracy.min(MOST_ROUNDING));
        let rough_side = rounding_limit.map_or(0.0, |_| f64::INFINITY);
        let tuning = Tuning { leaf_capacity, rough_side, rounding_limit, ..Tuning::default() };
        let fmm = Fmm::new(translations, [sources, targets], tuning, comm)?;
        if !cell.is_periodic(0) {
            fmm.check_resolution()?;
        }
        Ok(fmm)
    }

    /// Refuses sources that lie so far apart that the root cannot tell one of them from a target beside it.
    fn check_resolution(&self) -> Result<(), Error> {
        let place = |point: Vec3| point.map(|x| ((x / RESOLUTION).round() + 0.0).to_bits());
        // Only coordinates near zero have digits that fine.
        let may_differ = |point: &&Vec3| point.iter().any(|x| x.abs() < RESOLUTION / f64::EPSILON);
        let sources: HashMap<_, Vec3> =
            self.sources.positions.iter().filter(may_differ).map(|&source| (place(source), source)).collect();
        let to_source = |&target: &Vec3| Some(largest(sub(*sources.get(&place(target))?, target)));
        let distance = self.comm.largest(largest(self.targets.iter().filter(may_differ).filter_map(to_source)));
        if distance > self.frame.coincidence {
            let [spread, limit] = [self.frame.unit, distance / RESOLUTION].map(|length| length / self.frame.zoom);
            return Err(Error::TooSpreadOut { spread, limit });
        }
        Ok(())
    }

    pub(super) fn accuracy<T: Pod>(&self, values: &[T], far_field: f64) -> Result<SumAccuracy, Error> {
        let size = self.comm.largest(largest(bytemuck::cast_slice(values).iter().copied()));
        if !size.is_finite() {
            return Err(Error::Overflow);
        }
        let cancellation = if far_field > 0.0 { far_field / size.max(VANISHING * far_field) } else { 0.0 };
        Ok(SumAccuracy {
            error_estimate: (self.operators().key.accuracy() * cancellation)
                .max(self.rounding_limit.unwrap_or(f64::EPSILON)),
            nearly_vanishes: size < VANISHING * far_field,
        })
    }
}
