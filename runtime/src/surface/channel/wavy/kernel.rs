//! The velocity on one ring around the axis from forces on another, and on all its periodic images, mode by mode.
//!
//! A mode is a field (Uₓ, Uᵣ, −i U_θ) exp(i m θ), so a real matrix acts on its amplitudes U. All its entries follow from the
//! Fourier coefficients of d⁻³, X d⁻³ and X² d⁻³, where d is the distance between two points and X its part along the axis.

use std::f64::consts::PI;

use peristokes_kernels::internal::gauss_legendre;

use crate::quadrature::Interpolant;
use crate::simd::vectorized;
use crate::vector::Vec3;

/// A ring's place along the axis, and its radius.
pub type Circle = [f64; 2];

pub const LANES: usize = 8;
type Lanes = [f64; LANES];

/// Like `array::from_fn`, which does not always get the vector instructions of its caller.
macro_rules! lanes {
    (|$lane:ident| $value:expr) => {{
        let mut values = [0.0; LANES];
        for ($lane, value) in values.iter_mut().enumerate() {
            *value = $value;
        }
        values
    }};
}

/// Products of smaller numbers would become subnormal, and slow.
const NEGLIGIBLE: f64 = 1e-30;

/// A rule for the sum over the images, as shifts with weights.
///
/// It leaves out the far images' terms in 1/n, which diverge. They are a uniform stream, in proportion to the net force.
pub struct Images {
    rule: Vec<(f64, f64)>,
    /// By which what is left out is smaller than the whole.
    foldings: f64,
}

impl Images {
    /// For rings up to this `radius`. The far images are a polynomial in 1/n², from three times the distance of its singularity on.
    pub fn new(radius: f64, foldings: f64) -> Self {
        let singular = (2.0 * radius).hypot(0.5);
        let near = (3.0 * singular) as i32;
        let count = (foldings / (2.0 * (2.0 * f64::from(near + 1) / singular).ln())) as usize + 1;
        let places: Vec<f64> = gauss_legendre(count).into_iter().map(|(place, _)| place).collect();
        let (first_far, interpolant) = (f64::from(near + 1), Interpolant::new(places.clone()));
        let at_infinity = interpolant.weights([-1.0]);
        // Term by term at first, and then as an integral over 1/n.
        let last = 4096 + 64 * near;
        let of_integral =
            |(place, weight): (f64, f64)| ((f64::from(last) + 0.5) * 2.0 / (1.0 + place), weight / (1.0 + place));
        let terms = (near + 1..=last).map(|n| (f64::from(n), 1.0 / f64::from(n)));
        let mut weights = vec![0.0; count];
        for (n, weight) in terms.chain(gauss_legendre(4).into_iter().map(of_integral)) {
            let at_n = interpolant.weights([2.0 * (first_far / n).powi(2) - 1.0]);
            (0..count).for_each(|k| weights[k] += weight * (at_n[k] - at_infinity[k]));
        }
        let far = places.iter().zip(weights).flat_map(|(place, weight)| {
            let n = first_far * (2.0 / (1.0 + place)).sqrt();
            [(n, n * weight), (-n, n * weight)]
        });
        Self { rule: (-near..=near).map(|n| (f64::from(n), 1.0)).chain(far).collect(), foldings }
    }
}

/// From one ring to several circles, each in a lane of its own.
pub struct RingKernel {
    source: f64,
    targets: Lanes,
    /// The three coefficients for each mode, as far as they matter.
    sums: Vec<[Lanes; 3]>,
}

impl RingKernel {
    /// For up to [`LANES`] `targets`, and the modes up to the `highest`.
    pub fn new(targets: &[Circle], [x, source]: Circle, images: &Images, highest: usize) -> Self {
        let padded: [Circle; LANES] = std::array::from_fn(|lane| targets[lane.min(targets.len() - 1)]);
        let nearest = padded.map(|target| target[0] - x - (target[0] - x).round());
        let (mut kernel, mut scaled) =
            (Self { source, targets: padded.map(|target| target[1]), sums: Vec::new() }, Vec::new());
        vectorized(
            #[inline(always)]
            || {
                for &(shift, weight) in &images.rule {
                    let along = lanes!(|lane| nearest[lane] + shift);
                    let [factors, ratios] = kernel.inverse_cube(along, images.foldings, &mut scaled);
                    let wanted = &scaled[..scaled.len().min(highest + 3)];
                    kernel.add(wanted, [lanes!(|lane| weight / (8.0 * PI) * factors[lane]), ratios], along);
                }
            },
        );
        kernel
    }

    /// Finds the coefficients of d⁻³ for circles that are so far `along` the axis. Each is its `scaled` one, times the factor that is
    /// returned, times a power of the ratio that is.
    ///
    /// Their recurrence is stable downwards, and their sum is the value at the nearest point.
    #[inline(always)]
    fn inverse_cube(&self, along: Lanes, foldings: f64, scaled: &mut Vec<Lanes>) -> [Lanes; 2] {
        let nearest = lanes!(|lane| along[lane].powi(2) + (self.source - self.targets[lane]).powi(2));
        let excess = lanes!(|lane| nearest[lane] / (2.0 * self.source * self.targets[lane]));
        let ratios = lanes!(|lane| 1.0 / (1.0 + excess[lane] + (excess[lane] * (2.0 + excess[lane])).sqrt()));
        let slowest = ratios.into_iter().fold(0.0, |a, b| if b > a { b } else { a });
        scaled.resize((foldings / -slowest.ln()) as usize + 2, [0.0; LANES]);
        let (mut own, mut above, mut sum) = ([1.0; LANES], [0.0; LANES], [0.0; LANES]);
        for (mode, coefficient) in scaled.iter_mut().enumerate().skip(1).rev() {
            let (m, share) = (mode as f64, 1.0 / (mode as f64 + 0.5));
            let of_own = lanes!(|lane| 2.0 * m * share * (1.0 + excess[lane]) * ratios[lane]);
            let of_above = lanes!(|lane| (m - 0.5) * share * ratios[lane] * ratios[lane]);
            (*coefficient, sum) = (own, lanes!(|lane| ratios[lane] * (sum[lane] + own[lane])));
            (own, above) = (lanes!(|lane| of_own[lane] * own[lane] - of_above[lane] * above[lane]), own);
        }
        scaled[0] = own;
        [lanes!(|lane| 1.0 / (nearest[lane] * nearest[lane].sqrt() * (own[lane] + 2.0 * sum[lane]))), ratios]
    }

    #[inline(always)]
    fn add(&mut self, scaled: &[Lanes], [factors, ratios]: [Lanes; 2], along: Lanes) {
        if self.sums.len() < scaled.len() {
            self.sums.resize(scaled.len(), [[0.0; LANES]; 3]);
        }
        let mut powers = [1.0; LANES];
        for (sums, scaled) in self.sums.iter_mut().zip(scaled) {
            let mut terms = lanes!(|lane| factors[lane] * powers[lane] * scaled[lane]);
            for sum in sums {
                (*sum, terms) = (lanes!(|lane| sum[lane] + terms[lane]), lanes!(|lane| terms[lane] * along[lane]));
            }
            powers = lanes!(|lane| if powers[lane] > NEGLIGIBLE { powers[lane] * ratios[lane] } else { 0.0 });
        }
    }

    /// For each component of the ring's whole force, each component of the velocity.
    #[inline(always)]
    pub fn blocks(&self, mode: usize) -> [[Lanes; 3]; 3] {
        let mut near = [[[0.0; LANES]; 3]; 5];
        for (step, sums) in near.iter_mut().enumerate() {
            *sums = self.sums.get((mode + step).abs_diff(2)).copied().unwrap_or_default();
        }
        let mut blocks = [[[0.0; LANES]; 3]; 3];
        for lane in 0..LANES {
            let block = block([self.source, self.targets[lane]], |step, power| near[step][power][lane]);
            for (row, entries) in block.into_iter().enumerate() {
                [blocks[0][row][lane], blocks[1][row][lane], blocks[2][row][lane]] = entries;
            }
        }
        blocks
    }
}

/// Row by row, from a ring of radius a to a circle of radius b. It takes each `coefficient` for five modes around its own.
#[inline(always)]
fn block([a, b]: [f64; 2], coefficient: impl Fn(usize, usize) -> f64) -> [Vec3; 3] {
    // Those of the products with the cosine and the sine of the angle between the points, and of twice that angle.
    let own = |power: usize| coefficient(2, power);
    let cos = |power: usize| (coefficient(1, power) + coefficient(3, power)) / 2.0;
    let sin = |power: usize| (coefficient(1, power) - coefficient(3, power)) / 2.0;
    let (cos_2, sin_2) = ((coefficient(0, 0) + coefficient(4, 0)) / 2.0, (coefficient(0, 0) - coefficient(4, 0)) / 2.0);
    let (squares, product) = (a * a + b * b, a * b);
    // The same for 1/d, which is d² over d³.
    let inverse = own(2) + squares * own(0) - 2.0 * product * cos(0);
    let inverse_cos = cos(2) + squares * cos(0) - product * (own(0) + cos_2);
    let inverse_sin = sin(2) + squares * sin(0) - product * sin_2;
    let turning = product * sin_2 / 2.0 - inverse_sin;
    let radial = inverse_cos + squares * cos(0) - product * (3.0 * own(0) + cos_2) / 2.0;
    [
        [inverse + own(2), b * cos(1) - a * own(1), -b * sin(1)],
        [b * own(1) - a * cos(1), radial, turning - b * b * sin(0)],
        [a * sin(1), turning - a * a * sin(0), inverse_cos + product * (own(0) - cos_2) / 2.0],
    ]
}
