//! Rules for ∫ K(t) cos mt dt and ∫ K(t) sin mt dt around a ring, where K peaks at t = 0.

use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

use faer::Mat;

use super::{PanelRule, Tolerance};

/// Each graded interval is this many times longer than the last. Sixteen Gauss nodes then reach
/// rounding error.
const GRADING: f64 = 4.0;
const INTERVAL_NODES: usize = 16;

/// The radians of the highest mode's phase that one interval may span.
const INTERVAL_PHASE: f64 = 20.0;

/// The innermost interval of the last level is 1e-16 long.
const LEVELS: usize = 28;

/// Nodes t in 0..=π, each of which stands for the pair ±t.
pub struct AngularRule {
    pub cosines: Vec<f64>,
    pub sines: Vec<f64>,
    /// 1 − cos t, without cancellation.
    pub versines: Vec<f64>,
    /// Weight times cos mt, a column for each m.
    pub even: Mat<f64>,
    /// Weight times sin mt.
    pub odd: Mat<f64>,
}

impl AngularRule {
    fn new(nodes: &[(f64, f64)], modes: usize) -> Self {
        let list = |f: fn(f64) -> f64| nodes.iter().map(|node| f(node.0)).collect();
        let table = |f: fn(f64) -> f64| Mat::from_fn(nodes.len(), modes, |j, m| nodes[j].1 * f(m as f64 * nodes[j].0));
        Self {
            cosines: list(f64::cos),
            sines: list(f64::sin),
            versines: list(|t| 2.0 * (t / 2.0).sin().powi(2)),
            even: table(f64::cos),
            odd: table(f64::sin),
        }
    }

    /// The rule of the nodes themselves.
    pub fn trapezoidal(fourier: usize) -> Self {
        let step = TAU / fourier as f64;
        let node = |j: usize| (step * j as f64, if (2 * j).is_multiple_of(fourier) { step / 2.0 } else { step });
        Self::new(&(0..=fourier / 2).map(node).collect::<Vec<_>>(), fourier.div_ceil(2))
    }
}

/// Rules graded towards t = 0, each built when first needed.
pub struct GradedRules {
    modes: usize,
    tolerance: Tolerance,
    levels: Vec<OnceLock<AngularRule>>,
}

impl GradedRules {
    pub fn new(modes: usize, tolerance: Tolerance) -> Self {
        Self { modes, tolerance, levels: (0..LEVELS).map(|_| OnceLock::new()).collect() }
    }

    /// The rule for a kernel that is singular at t = ±i `decay`. It leaves out the modes that have
    /// decayed below the tolerance.
    pub fn for_decay(&self, decay: f64) -> &AngularRule {
        let level = ((PI / decay).log(GRADING).ceil() as usize).min(LEVELS - 1);
        self.levels[level].get_or_init(|| {
            let edge = |step: usize| if step == 0 { 0.0 } else { PI * GRADING.powi(step as i32 - 1 - level as i32) };
            let modes = self.modes.min(((self.tolerance.foldings() / edge(1)) as usize).saturating_add(4));
            let (gauss, mut nodes) = (PanelRule::new(INTERVAL_NODES), Vec::new());
            for (low, length) in (0..=level).map(|step| (edge(step), edge(step + 1) - edge(step))) {
                let pieces = ((modes + 3) as f64 * length / INTERVAL_PHASE).ceil();
                for piece in 0..pieces as usize {
                    nodes.extend(gauss.on([piece, piece + 1].map(|end| low + length * end as f64 / pieces)));
                }
            }
            AngularRule::new(&nodes, modes)
        })
    }
}
