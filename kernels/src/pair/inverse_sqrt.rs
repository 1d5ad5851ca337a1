//! 1/√x to rounding error, from the hardware's estimate where that beats a root and a division.

use pulp::Simd;

/// The smallest argument of [`InverseSqrt::inverse_sqrt`]. AVX2 estimates in single precision.
pub const SMALLEST_SQUARE: f64 = 1e-36;

pub trait InverseSqrt: Simd {
    /// Accurate for arguments from [`SMALLEST_SQUARE`] to its inverse.
    #[inline(always)]
    fn inverse_sqrt(self, x: Self::f64s) -> Self::f64s {
        self.div_f64s(self.splat_f64s(1.0), self.sqrt_f64s(x))
    }
}

impl InverseSqrt for pulp::Scalar {}

#[cfg(target_arch = "aarch64")]
impl InverseSqrt for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use pulp::x86::{V3, V4};
    use pulp::{Simd, cast};

    use super::InverseSqrt;

    /// With e = 1 − x y², 1/√x = y (1 + e/2 + 3e²/8 + …). `series` lists the factors from the last.
    #[inline(always)]
    fn polish<S: Simd, const N: usize>(simd: S, x: S::f64s, y: S::f64s, series: [f64; N]) -> S::f64s {
        let e = simd.negate_mul_add_f64s(simd.mul_f64s(x, y), y, simd.splat_f64s(1.0));
        let mut sum = simd.splat_f64s(series[0]);
        for &factor in &series[1..] {
            sum = simd.mul_add_f64s(sum, e, simd.splat_f64s(factor));
        }
        simd.mul_add_f64s(simd.mul_f64s(y, e), sum, y)
    }

    impl InverseSqrt for V3 {
        #[inline(always)]
        fn inverse_sqrt(self, x: Self::f64s) -> Self::f64s {
            let estimate = self.avx._mm256_cvtps_pd(self.sse._mm_rsqrt_ps(self.avx._mm256_cvtpd_ps(cast(x))));
            polish(self, x, cast(estimate), [35.0 / 128.0, 5.0 / 16.0, 3.0 / 8.0, 0.5])
        }
    }

    impl InverseSqrt for V4 {
        #[inline(always)]
        fn inverse_sqrt(self, x: Self::f64s) -> Self::f64s {
            polish(self, x, cast(self.avx512f._mm512_rsqrt14_pd(cast(x))), [5.0 / 16.0, 3.0 / 8.0, 0.5])
        }
    }
}
