//! The Stokes flow of a wave between two flat walls.

use faer::c64;

use super::shape::{Amplitude, Channel, EvenChannel, Wave};
use crate::flow_values::ExtraFields;
use crate::geometry::Lattice;
use crate::vector::{Vec3, basis};

pub struct Slab {
    pub height: f64,
    pub floor: Lattice,
}

/// The flow (`value` + z · `growth`) exp(i k·x − |k| z), at the distance z from one wall. Its pressure goes as twice the growth
/// across the wall.
struct Decaying {
    value: Amplitude,
    growth: Amplitude,
}

impl Decaying {
    /// The Stokes flow with this value on the wall.
    fn new(wave: &Wave, value: Amplitude) -> Self {
        let [x, y] = wave.vector.map(|part| c64::I * part);
        let divergence = value[0] * x + value[1] * y - value[2] * wave.number();
        Self { value, growth: [divergence * x / wave.number(), divergence * y / wave.number(), -divergence] }
    }
}

impl Slab {
    /// The flows that decay away from the lower and the upper wall. The latter is seen in a mirror, where its fluid lies above it too.
    fn split(&self, wave: &Wave) -> [Decaying; 2] {
        let [lower, [x, y, z]] = wave.on_walls;
        let upper = [x, y, -z];
        if wave.crests == [0, 0] {
            let shear = |[x, y, _]: Amplitude, z| Decaying {
                value: [x, y, z],
                growth: [-x, -y, c64::ZERO].map(|u| u / self.height),
            };
            return [shear(lower, (lower[2] + z) / 4.0), shear(upper, -(lower[2] + z) / 4.0)];
        }
        let [sum, difference] =
            [1.0, -1.0].map(|sign| self.solve_pair(wave, sign, [0, 1, 2].map(|a| lower[a] + upper[a] * sign)));
        [1.0, -1.0].map(|sign| Decaying::new(wave, [0, 1, 2].map(|a| (sum[a] + difference[a] * sign) / 2.0)))
    }

    /// Solves (I + sign · T) a = `trace`, where T takes a wall's wave to its mirrored value on the other wall.
    fn solve_pair(&self, wave: &Wave, sign: f64, trace: Amplitude) -> Amplitude {
        let ([x, y], h) = (wave.vector.map(|k| k / wave.number()), wave.number() * self.height);
        let e = sign * (-h).exp();
        let (along, across, normal) = (c64::I * (trace[0] * x + trace[1] * y), trace[1] * x - trace[0] * y, trace[2]);
        // T (along, normal) = e⁻ʰ (along − h d, h d − normal), with d = along − normal.
        let matrix = [[1.0 + e * (1.0 - h), e * h], [e * h, 1.0 - e * (1.0 + h)]];
        let determinant = 1.0 - e * e - 2.0 * e * h;
        let solved = -c64::I * (along * matrix[1][1] - normal * matrix[0][1]) / determinant;
        let across = across / (1.0 + e);
        [solved * x - across * y, solved * y + across * x, (normal * matrix[0][0] - along * matrix[1][0]) / determinant]
    }
}

impl Channel for Slab {
    fn floor(&self) -> Lattice {
        self.floor
    }

    fn walls(&self) -> Vec<f64> {
        vec![0.0, self.height]
    }

    fn point(&self, place: Vec3) -> Vec3 {
        self.floor.point(place)
    }

    fn place(&self, point: Vec3) -> Vec3 {
        self.floor.coordinates(point)
    }

    fn axes(&self, _: Vec3) -> [Vec3; 3] {
        [0, 1, 2].map(basis)
    }
}

impl EvenChannel for Slab {
    fn flows(&self, waves: &[Wave], heights: &[f64], extra: ExtraFields) -> Vec<c64> {
        let mut flows = Vec::with_capacity(3 * waves.len() * heights.len());
        for wave in waves {
            let (sides, number) = (self.split(wave), wave.number());
            for &height in heights {
                let (mut velocity, mut pressure, mut slope) = ([c64::ZERO; 3], c64::ZERO, [c64::ZERO; 3]);
                for (Decaying { value, growth }, (z, up)) in
                    sides.iter().zip([(height, 1.0), (self.height - height, -1.0)])
                {
                    let decay = (-number * z).exp();
                    for (axis, factor) in [decay, decay, up * decay].into_iter().enumerate() {
                        let own = value[axis] + growth[axis] * z;
                        velocity[axis] += own * factor;
                        slope[axis] += (growth[axis] - own * number) * (up * factor);
                    }
                    pressure += growth[2] * (2.0 * decay);
                }
                flows.extend(velocity);
                flows.extend(extra.pressure.then_some(pressure));
                if extra.gradient {
                    flows.extend(wave.vector.into_iter().flat_map(|k| velocity.map(|u| u * c64::I * k)).chain(slope));
                }
            }
        }
        flows
    }
}
