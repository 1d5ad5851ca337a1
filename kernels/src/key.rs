//! What names an operator set, and how accurate each one is.

use std::fmt;
use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::kernel::Kernel;
use crate::shape::BoxShape;

/// The directions in which a cell repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Periodicity {
    /// Free space.
    None,
    /// Periodic along x.
    X,
    /// Periodic along x and y.
    Xy,
    /// Periodic along all three axes.
    Xyz,
}

impl Periodicity {
    /// Every periodicity, in the order of its number of periodic axes.
    pub const ALL: [Self; 4] = [Self::None, Self::X, Self::Xy, Self::Xyz];

    /// The number of periodic axes. They are always the first ones.
    pub fn axes(self) -> usize {
        self as usize
    }

    /// `none`, `x`, `xy` or `xyz`.
    pub fn name(self) -> &'static str {
        ["none", "x", "xy", "xyz"][self.axes()]
    }

    /// The integer offsets with coordinates in `-reach..=reach` along the periodic axes.
    #[doc(hidden)]
    pub fn offsets(self, reach: i32) -> impl Iterator<Item = [i32; 3]> {
        let span = move |axis| if axis < self.axes() { -reach..=reach } else { 0..=0 };
        span(0).flat_map(move |x| span(1).flat_map(move |y| span(2).map(move |z| [x, y, z])))
    }
}

impl fmt::Display for Periodicity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Periodicity {
    type Err = KeyError;

    fn from_str(name: &str) -> Result<Self, KeyError> {
        Self::ALL.into_iter().find(|p| p.name() == name).ok_or_else(|| KeyError::Periodicity(name.to_owned()))
    }
}

impl FromStr for BoxShape {
    type Err = KeyError;

    fn from_str(text: &str) -> Result<Self, KeyError> {
        Self::read(text).ok_or_else(|| KeyError::Shape(text.to_owned()))
    }
}

/// A request for an operator set that cannot exist.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The name is not that of a periodicity.
    #[error("unknown periodicity `{0}`; it must be none, x, xy or xyz")]
    Periodicity(String),
    /// The order is outside [`KeyOf::ORDERS`].
    #[error("order {0} is not available; it must be from {low} to {high}", low = ORDERS.start(), high = ORDERS.end())]
    Order(usize),
    /// The text is not that of a [`BoxShape`].
    #[error("`{0}` is no shape of a box; one looks like 1,0,0,0.2,1.1,0,0,0,1.05")]
    Shape(String),
    /// No order meets the tolerance.
    #[error("tolerance {tolerance:e} is out of reach; the best available is {best:e}")]
    Tolerance {
        /// What was asked for.
        tolerance: f64,
        /// The smallest tolerance that can be met.
        best: f64,
    },
}

const ORDERS: RangeInclusive<usize> = 4..=18;

/// A key rounds its shape in steps of at most this fraction of a cube's accuracy.
const ROUNDING_FRACTION: f64 = 0.05;

/// Names an operator set for the kernel `K`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyOf<K> {
    kernel: PhantomData<K>,
    periodicity: Periodicity,
    order: usize,
    levels: u32,
    shape: BoxShape,
}

impl<K: Kernel> KeyOf<K> {
    /// The multipole orders, counted as proxy points along an edge of a box.
    pub const ORDERS: RangeInclusive<usize> = ORDERS;

    /// The depth of the image hierarchy at which every periodicity has converged to rounding error.
    pub const DEFAULT_LEVELS: u32 = 45;

    /// The key with exactly this order, for cubic boxes.
    pub fn new(periodicity: Periodicity, order: usize, levels: u32) -> Result<Self, KeyError> {
        if Self::ORDERS.contains(&order) {
            Ok(Self { kernel: PhantomData, periodicity, order, levels, shape: BoxShape::CUBE })
        } else {
            Err(KeyError::Order(order))
        }
    }

    /// The key with the lowest order that meets `tolerance`, the default depth, and cubic boxes.
    pub fn for_tolerance(periodicity: Periodicity, tolerance: f64) -> Result<Self, KeyError> {
        Self::for_shape(periodicity, BoxShape::CUBE, tolerance)
    }

    /// The same for boxes of any shape, which take a higher order.
    #[doc(hidden)]
    pub fn for_shape(periodicity: Periodicity, shape: BoxShape, tolerance: f64) -> Result<Self, KeyError> {
        let of_order = |order: usize| Self { order, ..Self::best(periodicity) }.with_shape(shape);
        Self::ORDERS
            .map(of_order)
            .find(|key| key.order_accuracy() <= tolerance)
            .ok_or(KeyError::Tolerance { tolerance, best: rounded_up(of_order(*Self::ORDERS.end()).order_accuracy()) })
    }

    /// The key with the highest order, the default depth, and cubic boxes. Its accuracy is the best available.
    pub fn best(periodicity: Periodicity) -> Self {
        Self {
            kernel: PhantomData,
            periodicity,
            order: *Self::ORDERS.end(),
            levels: Self::DEFAULT_LEVELS,
            shape: BoxShape::CUBE,
        }
    }

    /// The same key for boxes of this shape. It keeps only the decimals that its order can tell apart.
    #[must_use]
    pub fn with_shape(self, shape: BoxShape) -> Self {
        Self { shape: shape.rounded(self.decimals()), ..self }
    }

    /// Whether boxes of this shape differ from the key's only by its rounding.
    pub fn covers(self, shape: BoxShape) -> bool {
        self.shape.distance(&shape) <= 0.1_f64.powi(self.decimals())
    }

    fn decimals(self) -> i32 {
        (-(ROUNDING_FRACTION * K::ORDER_ACCURACY[self.order - Self::ORDERS.start()]).log10() - 1e-9).ceil() as i32
    }

    /// The same key with another depth of the image hierarchy.
    #[must_use]
    pub fn with_levels(self, levels: u32) -> Self {
        Self { levels, ..self }
    }

    /// The directions in which the cell repeats.
    pub fn periodicity(self) -> Periodicity {
        self.periodicity
    }

    /// The multipole order.
    pub fn order(self) -> usize {
        self.order
    }

    /// The depth of the image hierarchy.
    pub fn levels(self) -> u32 {
        self.levels
    }

    /// The shape of the FMM's boxes.
    pub fn shape(self) -> BoxShape {
        self.shape
    }

    /// The relative error to expect from sums with this key's operators.
    pub fn accuracy(self) -> f64 {
        self.order_accuracy() + self.levels_accuracy()
    }

    /// The share of [`KeyOf::accuracy`] that a higher order would lower.
    pub fn order_accuracy(self) -> f64 {
        // Other boxes are as accurate as a cube with fewer proxies, whose place in the table is between two orders.
        let place = (self.order - 1) as f64 * self.shape.quality() + 1.0 - *Self::ORDERS.start() as f64;
        let below = (place as usize).min(K::ORDER_ACCURACY.len() - 1);
        let ratio = K::ORDER_ACCURACY.get(below + 1).map_or(1.0, |above| above / K::ORDER_ACCURACY[below]);
        K::ORDER_ACCURACY[below] * ratio.powf(place - below as f64)
    }

    /// The share of [`KeyOf::accuracy`] that comes from the images beyond the last level.
    pub fn levels_accuracy(self) -> f64 {
        // A dipole's images beyond a distance R leave a gradient of 1/R² on a line and
        // 1/R in a plane. In space the corner correction removes it, and 1/R² remains.
        let (first, ratio) = match self.periodicity {
            Periodicity::None => return 0.0,
            Periodicity::X => (0.3, 0.25_f64),
            Periodicity::Xy => (2.0, 0.5),
            Periodicity::Xyz => (0.1, 0.25),
        };
        first * ratio.powf(f64::from(self.levels))
    }
}

/// To two digits.
fn rounded_up(value: f64) -> f64 {
    let steps = 10f64.powi(1 - value.log10().floor() as i32);
    (value * steps - 1e-9).ceil() / steps
}

impl<K> fmt::Display for KeyOf<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, order {}, {} levels", self.periodicity, self.order, self.levels)?;
        if self.shape == BoxShape::CUBE { Ok(()) } else { write!(f, ", shape {}", self.shape) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Key;

    #[test]
    fn a_tolerance_picks_the_lowest_order_that_meets_it() {
        for digits in 2..=10 {
            let tolerance = 10f64.powi(-digits);
            let key = Key::for_tolerance(Periodicity::Xyz, tolerance).unwrap();
            assert!(key.order_accuracy() <= tolerance);
            if let Ok(lower) = Key::new(Periodicity::Xyz, key.order() - 1, 45) {
                assert!(lower.order_accuracy() > tolerance);
            }
        }
    }

    #[test]
    fn a_key_rounds_its_shape_and_covers_no_other() {
        let brick = |height: f64| BoxShape::of([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, height]]).0;
        let [low, high] = [6, 16].map(|order| Key::new(Periodicity::Xyz, order, 45).unwrap());
        assert_eq!(low.with_shape(brick(1.0 + 1e-7)), low);
        assert!(low.covers(brick(1.0 + 1e-7)) && !low.covers(brick(1.001)) && !high.covers(brick(1.0 + 1e-7)));
        assert_eq!(high.with_shape(brick(1.1 * 3.0 / 3.0)).shape().to_string(), "1,0,0,0,1,0,0,0,1.1");
        assert!(low.with_shape(brick(1.3)).order_accuracy() > low.order_accuracy());
    }

    #[test]
    fn impossible_requests_are_refused() {
        for tolerance in [1e-15, 0.0, -1.0, f64::NAN] {
            assert!(matches!(Key::for_tolerance(Periodicity::X, tolerance), Err(KeyError::Tolerance { .. })));
        }
        assert_eq!(Key::new(Periodicity::X, 3, 45), Err(KeyError::Order(3)));
        assert_eq!(Key::new(Periodicity::X, 19, 45), Err(KeyError::Order(19)));
        assert!("z".parse::<Periodicity>().is_err());
    }
}
