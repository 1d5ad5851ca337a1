//! Discrete Fourier transforms of a whole family's surface values.
//!
//! The lines are short, odd in length and half padding, the input fills only a surface, and one
//! plane of frequencies is wanted at a time. Plain sums over all its fields at once suit that better than
//! an FFT. Positions and frequencies are both centred, so each pair ±j shares a cosine and a sine.
//!
//! A *row* `R` has one number for each of those fields, and `[R; 2]` has the real and the imaginary parts.

use std::f64::consts::TAU;

use peristokes_kernels::internal::{Kernel, Numbers, Operators};

use crate::simd::vectorized;

/// out(k) = Σⱼ in(j) exp(i · step · j · k), for centred j and k.
struct Line {
    inputs: usize,
    outputs: usize,
    /// For the lower half of the outputs, the weights of the sums and the differences of mirrored inputs.
    cosines: Vec<f64>,
    sines: Vec<f64>,
}

fn centred(index: usize, count: usize) -> f64 {
    index as f64 - (count - 1) as f64 / 2.0
}

#[inline(always)]
fn combine<R: Numbers>(weights: &[f64], rows: &[[R; 2]]) -> [R; 2] {
    let (mut re, mut im) = (R::ZERO, R::ZERO);
    for (&weight, row) in weights.iter().zip(rows) {
        re = re.plus(weight, &row[0]);
        im = im.plus(weight, &row[1]);
    }
    [re, im]
}

impl Line {
    fn new(inputs: usize, outputs: usize, step: f64) -> Self {
        let pairs = (0..outputs.div_ceil(2)).flat_map(|k| (0..inputs.div_ceil(2)).map(move |j| (j, k)));
        let (cosines, sines) = pairs
            .map(|(j, k)| {
                let (sine, cosine) = (step * centred(j, inputs) * centred(k, outputs)).sin_cos();
                // A middle input is its own mirror image, and so is summed twice.
                (if 2 * j + 1 == inputs { cosine / 2.0 } else { cosine }, sine)
            })
            .unzip();
        Self { inputs, outputs, cosines, sines }
    }

    /// Writes output k to `output[k · stride]`. `scratch` holds one more row than there are inputs.
    #[inline(always)]
    fn apply<'a, R: Numbers>(
        &self,
        input: impl Fn(usize) -> &'a [R; 2],
        output: &mut [[R; 2]],
        stride: usize,
        scratch: &mut [[R; 2]],
    ) {
        let half = self.inputs.div_ceil(2);
        let (sums, differences) = scratch.split_at_mut(half);
        for j in 0..half {
            let (low, high) = (input(j), input(self.inputs - 1 - j));
            sums[j] = [low[0].plus(1.0, &high[0]), low[1].plus(1.0, &high[1])];
            differences[j] = [low[0].plus(-1.0, &high[0]), low[1].plus(-1.0, &high[1])];
        }
        for (k, (cosines, sines)) in self.cosines.chunks(half).zip(self.sines.chunks(half)).enumerate() {
            let (even, odd) = (combine(cosines, sums), combine(sines, differences));
            output[k * stride] = [even[0].plus(-1.0, &odd[1]), even[1].plus(1.0, &odd[0])];
            output[(self.outputs - 1 - k) * stride] = [even[0].plus(1.0, &odd[1]), even[1].plus(-1.0, &odd[0])];
        }
    }

    /// Transforms a square of inputs along both of its axes.
    #[inline(always)]
    fn apply_square<'a, R: Numbers>(&self, input: impl Fn(usize) -> &'a [R; 2], output: &mut [[R; 2]]) {
        let (inputs, outputs) = (self.inputs, self.outputs);
        let mut work = vec![[R::ZERO; 2]; inputs * outputs + inputs + 1];
        let (halfway, scratch) = work.split_at_mut(inputs * outputs);
        for x in 0..inputs {
            self.apply(|y| input(x * inputs + y), &mut halfway[x..], inputs, scratch);
        }
        for ky in 0..outputs {
            self.apply(|x| &halfway[ky * inputs + x], &mut output[ky..], outputs, scratch);
        }
    }
}

pub struct Transform<'a> {
    order: usize,
    grid: &'a [[usize; 3]],
    forward: Line,
    inverse: Line,
}

impl<'a> Transform<'a> {
    pub fn new<K: Kernel>(operators: &'a Operators<K>) -> Self {
        let order = operators.key.order();
        let (period, grid) = (2 * order - 1, operators.bases.inner.surface.grid());
        let step = TAU / period as f64;
        Self { order, grid, forward: Line::new(order, period, -step), inverse: Line::new(period, order, step) }
    }

    pub fn plane_frequencies(&self) -> usize {
        self.forward.outputs.pow(2)
    }

    /// `factor` times exp(−i kz z), for each z of the grid.
    fn phases(&self, kz: usize, factor: f64) -> Vec<[f64; 2]> {
        let step = TAU * kz as f64 / self.forward.outputs as f64;
        (0..self.order).map(|z| (step * z as f64).sin_cos()).map(|(sin, cos)| [factor * cos, -factor * sin]).collect()
    }

    /// Writes one plane of the spectrum of `density`.
    pub fn forward<R: Numbers>(&self, kz: usize, density: &[R], spectrum: &mut [[R; 2]]) {
        let (phases, mut square) = (self.phases(kz, 1.0), vec![[R::ZERO; 2]; self.order.pow(2)]);
        vectorized(
            #[inline(always)]
            || {
                for (&[x, y, z], value) in self.grid.iter().zip(density) {
                    let [re, im] = &mut square[x * self.order + y];
                    *re = re.plus(phases[z][0], value);
                    *im = im.plus(phases[z][1], value);
                }
                self.forward.apply_square(|index| &square[index], spectrum);
            },
        );
    }

    /// Adds to `check` what one plane of its spectrum gives, together with the conjugate plane −kz.
    pub fn add_inverse<'b, R: Numbers>(&self, kz: usize, spectrum: impl Fn(usize) -> &'b [R; 2], check: &mut [R]) {
        let phases = self.phases(kz, if kz == 0 { 1.0 } else { 2.0 } / self.forward.outputs.pow(3) as f64);
        let mut square = vec![[R::ZERO; 2]; self.order.pow(2)];
        vectorized(
            #[inline(always)]
            || {
                self.inverse.apply_square(spectrum, &mut square);
                for (&[x, y, z], value) in self.grid.iter().zip(check) {
                    let [re, im] = &square[x * self.order + y];
                    *value = value.plus(phases[z][0], re).plus(phases[z][1], im);
                }
            },
        );
    }
}
