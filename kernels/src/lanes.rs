//! Vectors of single or double precision.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

/// A floating-point type of either precision.
pub trait Real: Pod + Default + Send + Sync + Into<f64> {
    /// Vectors of this type, on the instructions of `S`.
    type Lanes<S: Simd>: Lanes<Real = Self>;

    /// The lanes of the widest vector of any CPU.
    const MOST_LANES: usize = 64 / size_of::<Self>();

    /// The nearest number of this type.
    fn rounded(value: f64) -> Self;
    /// The arithmetic on its vectors.
    fn lanes<S: Simd>(simd: S) -> Self::Lanes<S>;
}

/// Arithmetic on vectors, so that one loop serves both precisions.
pub trait Lanes: Copy {
    /// What one lane holds.
    type Real: Real;
    /// All lanes.
    type Vector: Pod;
    /// The number of lanes.
    const COUNT: usize = size_of::<Self::Vector>() / size_of::<Self::Real>();

    /// The same in every lane.
    fn splat(self, value: Self::Real) -> Self::Vector;
    /// a + b.
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// a − b.
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// a b.
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// c + a b.
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    /// c − a b.
    fn mul_sub(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;

    /// The lanes of both, taken in turn. The compiler makes one shuffle of each result.
    #[inline(always)]
    fn interleaved(pair: [Self::Vector; 2]) -> [Self::Vector; 2] {
        let mut result = pair;
        let (from, to): (&[Self::Real], &mut [Self::Real]) = (cast_slice(&pair), cast_slice_mut(&mut result));
        for lane in 0..Self::COUNT {
            (to[2 * lane], to[2 * lane + 1]) = (from[lane], from[Self::COUNT + lane]);
        }
        result
    }

    /// From each lane to its number, which is rounded.
    #[inline(always)]
    fn from_fn(number: impl Fn(usize) -> f64) -> Self::Vector {
        let mut vector = [Self::Vector::zeroed()];
        for (lane, own) in cast_slice_mut(&mut vector).iter_mut().enumerate() {
            *own = Self::Real::rounded(number(lane));
        }
        vector[0]
    }

    /// Each lane has a `row` of eight numbers. These are their columns, times a `factor` and rounded.
    #[inline(always)]
    fn from_rows<'a>(factor: f64, row: impl Fn(usize) -> &'a [f64]) -> [Self::Vector; 8] {
        // Copying whole rows first keeps the compiler from gathering single numbers.
        let (mut rows, mut vectors) = ([[0.0; 8]; f32::MOST_LANES], [Self::Vector::zeroed(); 8]);
        for lane in 0..Self::COUNT {
            rows[lane].copy_from_slice(&row(lane)[..8]);
        }
        for (rounded, number) in cast_slice_mut(&mut vectors).iter_mut().zip(rows.as_flattened()) {
            *rounded = Self::Real::rounded(factor * number);
        }
        transposed::<Self>(vectors, Self::COUNT)
    }

    /// The inverse of [`Lanes::from_rows`]: writes each lane to one of the `rows`.
    #[inline(always)]
    fn to_rows<'a>(columns: [Self::Vector; 8], factor: f64, rows: impl Iterator<Item = &'a mut [f64]>) {
        let (vectors, mut numbers) = (transposed::<Self>(columns, 8), [[0.0; 8]; f32::MOST_LANES]);
        for (number, &rounded) in numbers.as_flattened_mut().iter_mut().zip(cast_slice::<_, Self::Real>(&vectors)) {
            *number = factor * rounded.into();
        }
        for (row, numbers) in rows.zip(&numbers[..Self::COUNT]) {
            row[..8].copy_from_slice(numbers);
        }
    }

    /// [`Lanes::splat`], rounded.
    #[inline(always)]
    fn constant(self, value: f64) -> Self::Vector {
        self.splat(Self::Real::rounded(value))
    }
}

/// The transpose of a matrix with so many `rows`, whose numbers fill the vectors. Each perfect shuffle moves the highest bit of a
/// number's index to the lowest place.
#[inline(always)]
fn transposed<L: Lanes>(mut vectors: [L::Vector; 8], rows: usize) -> [L::Vector; 8] {
    for _ in 0..rows.ilog2() {
        let before = vectors;
        for pair in 0..4 {
            [vectors[2 * pair], vectors[2 * pair + 1]] = L::interleaved([before[pair], before[pair + 4]]);
        }
    }
    vectors
}

/// Compiles `work`, which must be marked `#[inline(always)]`, once for each instruction set.
///
/// Asking for `FnOnce` matters: any other closure is called through a shim that may not be inlined,
/// and would then run on the baseline instructions.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

macro_rules! precision {
    ($lanes:ident, $real:ty, $vector:ident, $splat:ident, [$($binary:ident: $on_two:ident),*], $mul_add:ident, $mul_sub:ident) => {
        #[derive(Clone, Copy)]
        pub struct $lanes<S>(pub(crate) S);

        impl Real for $real {
            type Lanes<S: Simd> = $lanes<S>;

            #[inline(always)]
            fn rounded(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn lanes<S: Simd>(simd: S) -> $lanes<S> {
                $lanes(simd)
            }
        }

        impl<S: Simd> Lanes for $lanes<S> {
            type Real = $real;
            type Vector = S::$vector;

            #[inline(always)]
            fn splat(self, value: $real) -> S::$vector {
                self.0.$splat(value)
            }

            $(
                #[inline(always)]
                fn $binary(self, a: S::$vector, b: S::$vector) -> S::$vector {
                    self.0.$on_two(a, b)
                }
            )*

            #[inline(always)]
            fn mul_add(self, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                self.0.$mul_add(a, b, c)
            }

            #[inline(always)]
            fn mul_sub(self, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                self.0.$mul_sub(a, b, c)
            }
        }
    };
}

precision!(Single, f32, f32s, splat_f32s, [add: add_f32s, sub: sub_f32s, mul: mul_f32s], mul_add_e_f32s, negate_mul_add_e_f32s);
precision!(Double, f64, f64s, splat_f64s, [add: add_f64s, sub: sub_f64s, mul: mul_f64s], mul_add_e_f64s, negate_mul_add_e_f64s);
