//! What a user is told about narrow gaps.

use peristokes_formats::{Case, Notice};
use peristokes_runtime::{Gap, SolvePlan};

/// If some moving spheres touch.
pub fn notice_of_widened(case: &Case, plan: &SolvePlan) -> Option<Notice> {
    let gaps = plan.widened_gaps();
    let others = match gaps.len() {
        0 => return None,
        1 => String::new(),
        count => format!(", as do {} more pairs", count - 1),
    };
    Some(Notice::new(format!(
        "{} touch and may move against each other{others}; such a gap is treated as {:e} radii wide",
        case.sides(gaps[0].body, gaps[0].other),
        SolvePlan::NARROWEST_GAP
    )))
}

pub fn notice_of_slow(case: &Case, gap: &Gap) -> Notice {
    Notice::new(format!(
        "the narrow gap of {:.1e} radii between {} makes this run slow; only gaps among whole spheres and walls are solved locally",
        gap.width.max(0.0) / gap.radius,
        case.sides(gap.body, gap.other)
    ))
}
