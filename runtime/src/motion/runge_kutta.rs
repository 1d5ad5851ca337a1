//! The embedded pair of orders 5 and 4 of Dormand and Prince (1980).

/// For each stage after the first, the weights of the earlier rates. The last stage is the step's
/// end, so its rate is the next step's first.
pub const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];

/// The weights of the difference between the two orders.
pub const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339_200.0, 22.0 / 525.0, -1.0 / 40.0];

/// `start` plus `step` times the weighted `rates`, for each body.
pub fn advance<const N: usize>(
    start: &[[f64; N]],
    step: f64,
    weights: &[f64],
    rates: &[Vec<[f64; N]>],
) -> Vec<[f64; N]> {
    let change =
        |body: usize, i: usize| weights.iter().zip(rates).map(|(weight, rates)| weight * rates[body][i]).sum::<f64>();
    start.iter().enumerate().map(|(body, start)| std::array::from_fn(|i| start[i] + step * change(body, i))).collect()
}

/// The factor for the next step, after one whose error was `excess` times the allowed.
pub fn growth(excess: f64) -> f64 {
    (0.85 * excess.powf(-0.2)).clamp(0.2, 4.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_errors_fall_with_the_sixth_and_fifth_power_of_the_step() {
        // y′ = y² from 1 gives 1/(1 − t).
        let errors = |step: f64| {
            let (mut rates, mut end) = (vec![vec![[1.0]]], 1.0);
            for weights in STAGES {
                end = advance(&[[1.0]], step, weights, &rates)[0][0];
                rates.push(vec![[end * end]]);
            }
            [end - 1.0 / (1.0 - step), advance(&[[0.0]], step, &ERROR, &rates)[0][0]]
        };
        let (long, short) = (errors(0.02), errors(0.01));
        assert!(
            (long[0] / short[0]).abs() > 45.0 && (28.0..36.0).contains(&(long[1] / short[1])),
            "{long:?} {short:?}"
        );
    }
}
