//! The bodies' paths, seen from two sides.

use std::io::{self, Write};

use peristokes_kernels::internal::vector::{Vec3, bounds, largest, sub};
use plotters::prelude::*;

use super::{AXES, MARGINS, chart};

const SIDE: u32 = 520;

/// Each body's centre at each output. `size` is the least extent worth showing.
pub fn paths(out: &mut dyn Write, paths: &[Vec<Vec3>], size: f64) -> io::Result<()> {
    let [low, high] = bounds(paths.iter().flatten());
    let extent = sub(high, low);
    // Each view fills its panel, so the axes differ in scale.
    let range = |axis: usize| {
        [-0.55, 0.55]
            .map(|side| (low[axis] + high[axis]) / 2.0 + side * extent[axis].max(size).max(1e-3 * largest(extent)))
    };
    let width = SIDE + MARGINS[0] + MARGINS[1];
    super::write(out, (2 * width, SIDE + MARGINS[2] + MARGINS[3]), |canvas| {
        for (panel, (upward, title)) in
            canvas.split_evenly((1, 2)).iter().zip([(1, "Paths of the centres, from ○ to ●"), (2, "")])
        {
            let chart = chart(panel, title, [AXES[0], AXES[upward]], [range(0), range(upward)])?;
            for (body, path) in paths.iter().enumerate() {
                let color = HSLColor((0.6 + 0.618 * body as f64).fract(), 0.65, 0.42);
                let points: Vec<(f64, f64)> = path.iter().map(|point| (point[0], point[upward])).collect();
                for (&end, style) in points
                    .first()
                    .zip(Some(color.stroke_width(1)))
                    .into_iter()
                    .chain(points.last().zip(Some(color.filled())))
                {
                    chart.plotting_area().draw(&Circle::new(end, 5, style))?;
                }
                chart.plotting_area().draw(&PathElement::new(points, color.stroke_width(2)))?;
            }
        }
        Ok(())
    })
}
