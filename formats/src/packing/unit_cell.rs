//! Whether a cell that nobody has stated may be taken to have length 1.

use peristokes_kernels::internal::vector::{Vec3, bounds, largest, sub};

/// What speaks against that length along the first `axes`, if anything does. `radius` is the largest.
pub fn misfit(centers: &[Vec3], radius: f64, axes: usize) -> Option<String> {
    centers.first()?;
    let [low, high] = bounds(centers.iter());
    let span = |axes: usize| largest(sub(high, low).into_iter().take(axes));
    let furthest = |axes: usize| largest([&low[..axes], &high[..axes]].concat());
    // Periodic copies reach a radius beyond each face. Eight random centres rarely keep to half a cell.
    let is_larger = span(axes) > 1.1 + 2.0 * radius || furthest(axes) > 2.0 || radius > 0.55;
    let is_clustered = centers.len() >= 8 && span(3) + 2.0 * radius < 0.6;
    let is_tiny = furthest(3).max(radius) < 0.02 && furthest(3) > 0.0;
    (is_larger || is_clustered || is_tiny).then(|| {
        let of_radius = if radius > 0.0 { format!(", and the largest radius is {radius:.4e}") } else { String::new() };
        format!("the positions span {:.4e} and reach {:.4e}{of_radius}", span(3), furthest(3))
    })
}
