//! Vectors of single or double precision.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use pulp::Simd;

/// A floating-point type of either precision.
pub trait Real: Pod + Default + Send + Sync + Into<f64> {
    /// Vectors of this type, on the instructions of `S`.
    type Lanes<S: Simd>: Lanes<Real = Self>;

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

    /// [`Lanes::splat`], rounded.
    #[inline(always)]
    fn constant(self, value: f64) -> Self::Vector {
        self.splat(Self::Real::rounded(value))
    }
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
