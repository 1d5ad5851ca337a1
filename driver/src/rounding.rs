//! Removes a net force that is only the rounding of the forces.
//!
//! The digits that were written are read off the numbers themselves, so files, cases and arrays get one rule.

use peristokes_formats::Notice;
use peristokes_kernels::internal::vector::{Vec3, largest, largest_component, sum};
use peristokes_runtime::{Communicator, Motion, Periodicity, Problem, SingleProcess};

/// Over the largest force. Less than this is the noise of adding doubles, which no solve or sum minds.
const NOISE: f64 = 1e-11;

/// Over the largest force. The rounding of very many could otherwise hide one that is missing.
const LARGEST_REMAINDER: f64 = 1e-2;

/// Such as 1, 0.25 or 1500 were meant as they stand.
const EXACT_DIGITS: i32 = 2;

/// Arrays may have been through a step or two in single precision, which their digits do not show.
const SINGLE_PRECISION: f64 = 2.0 * f32::EPSILON as f64;

/// Whether the forces must add up to zero, unless a wall or a held body takes the rest.
pub fn needs_balance(periodicity: Periodicity) -> bool {
    matches!(periodicity, Periodicity::X | Periodicity::Xy)
}

/// This rank's `forces`, if those of all ranks add up to a remainder that their rounding explains. It is taken from each in
/// proportion to that one's rounding, and so none changes by more. All ranks must call this.
pub fn without_remainder(forces: &[Vec3], comm: &dyn Communicator) -> Option<(Vec<Vec3>, Notice)> {
    let net = comm.total(sum(forces.iter().copied()));
    let size = comm.largest(largest_component(forces));
    if !(size.is_finite() && largest(net) > NOISE * size && largest(net) < LARGEST_REMAINDER * size) {
        return None;
    }
    let finest = Digits::finest(forces, comm);
    let roundings: Vec<Vec3> = forces.iter().map(|&force| finest.rounding_of(force)).collect();
    let total = comm.total(sum(roundings.iter().copied()));
    if (0..3).any(|axis| net[axis].abs() > total[axis]) {
        return None;
    }
    let balance = |(force, rounding): (&Vec3, &Vec3)| {
        [0, 1, 2].map(|axis| force[axis] - net[axis] * (rounding[axis] / total[axis]))
    };
    let [x, y, z] = net;
    let text = format!("the forces add up to [{x:.1e}, {y:.1e}, {z:.1e}], which is only their rounding; removing it");
    Some((forces.iter().zip(&roundings).map(balance).collect(), Notice::new(text)))
}

/// The same for a problem in which the free bodies' forces must balance.
pub fn problem_without_remainder(problem: &Problem) -> Option<(Problem, Notice)> {
    if !needs_balance(problem.cell.periodicity()) || problem.wall.is_some() {
        return None;
    }
    let force_of = |motion| if let Motion::Free { force, .. } = motion { Some(force) } else { None };
    let forces: Vec<Vec3> = problem.bodies.iter().map(|body| force_of(body.motion)).collect::<Option<_>>()?;
    let (forces, notice) = without_remainder(&forces, &SingleProcess)?;
    let mut balanced = problem.clone();
    for (body, new) in balanced.bodies.iter_mut().zip(forces) {
        if let Motion::Free { force, .. } = &mut body.motion {
            *force = new;
        }
    }
    Some((balanced, notice))
}

/// Of the shortest decimal number that gives a double.
#[derive(Clone, Copy)]
struct Digits {
    significant: i32,
    /// After the point; negative for a number that ends in zeros before it.
    decimals: i32,
}

impl Digits {
    fn of(value: f64) -> Self {
        let text = format!("{:e}", value.abs());
        let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
        let significant = mantissa.bytes().filter(u8::is_ascii_digit).count() as i32;
        Self { significant, decimals: significant - 1 - exponent.parse().unwrap_or(0) }
    }

    /// The most of either kind. A writer keeps one of them fixed, and a number with fewer has only lost its last zeros.
    fn finest(forces: &[Vec3], comm: &dyn Communicator) -> Self {
        let own = forces.as_flattened().iter().filter(|&&value| value != 0.0).map(|&value| Self::of(value));
        let most = |[a, b]: [i32; 2], [c, d]: [i32; 2]| [a.max(c), b.max(d)];
        let own = own.map(|digits| [digits.significant, digits.decimals]).fold([i32::MIN; 2], most);
        let [significant, decimals] = comm.all_gather(&[own]).concat().into_iter().fold(own, most);
        Self { significant, decimals }
    }

    /// The most by which each component may be off, if it was written with these digits.
    fn rounding_of(self, force: Vec3) -> Vec3 {
        let of_writing = |value: f64| match Self::of(value) {
            own if own.significant <= EXACT_DIGITS => 0.0,
            own => 0.5 * 10f64.powi(-self.decimals.min(own.decimals + self.significant - own.significant)),
        };
        force.map(|value| of_writing(value).max(SINGLE_PRECISION * largest(force)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn along_x(values: &[f64]) -> Option<Vec<f64>> {
        let forces: Vec<Vec3> = values.iter().map(|&x| [x, 0.0, 0.0]).collect();
        without_remainder(&forces, &SingleProcess).map(|(forces, _)| forces.iter().map(|force| force[0]).collect())
    }

    #[test]
    fn what_any_way_of_writing_leaves_is_removed() {
        let writers: [fn(f64) -> f64; 4] = [
            |value| format!("{value:.4}").parse().unwrap(),
            |value| format!("{value:.5e}").parse().unwrap(),
            |value| format!("{:.3e}", 3e-21 * value).parse().unwrap(),
            |value| f64::from(value as f32),
        ];
        for count in [5, 40, 3000] {
            let values: Vec<f64> = (1..count).map(|i| f64::from(i * i).sin() * f64::from(i).cos()).collect();
            let exact = [&values[..], &[-values.iter().sum::<f64>()]].concat();
            assert_eq!(along_x(&exact), None);
            for write in writers {
                let written: Vec<f64> = exact.iter().copied().map(write).collect();
                let (balanced, size) = (along_x(&written).unwrap_or(written.clone()), largest(written.clone()));
                assert!(balanced.iter().sum::<f64>().abs() <= NOISE * size);
                assert!(largest(balanced.iter().zip(&written).map(|(new, old)| new - old)) < 5e-4 * size);
            }
        }
    }

    #[test]
    fn a_remainder_that_the_digits_do_not_explain_stays() {
        for values in [
            &[1.0][..],
            &[1.0, -0.999],
            &[1.0, -0.99999],
            &[1.0, 1.0, -1.999],
            &[0.33, 0.33, -0.67],
            &[0.333333, 0.333333, -0.66667],
            &[0.333333, 0.125, -0.4587],
            &[f64::NAN, 1.0],
            &[f64::INFINITY, 1.0],
        ] {
            assert_eq!(along_x(values), None, "{values:?}");
        }
        let one_too_many: Vec<f64> = (0..100_001).map(|i| if i % 2 == 0 { 0.123 } else { -0.123 }).collect();
        assert_eq!(along_x(&one_too_many), None);
    }

    #[test]
    fn a_force_of_zero_stays_zero() {
        assert_eq!(along_x(&[0.333, 0.0, 0.333, -0.667]).unwrap()[1], 0.0);
    }
}
