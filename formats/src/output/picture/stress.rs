//! A sheared suspension's viscosity and normal stress differences, against the strain.

use std::io::{self, Write};

use plotters::prelude::*;

use super::{Canvas, Drawn, FONT, MARGINS, chart};

const PLOT: [u32; 2] = [820, 280];
const COLORS: [RGBColor; 2] = [RGBColor(31, 98, 176), RGBColor(206, 92, 20)];

/// Curves that vary by less than this are drawn as flat.
const LEAST_RANGE: f64 = 1e-3;

/// Each row has the strain, the relative viscosity and the two differences. `mean` is the viscosity's over time.
pub fn stress(out: &mut dyn Write, rows: &[[f64; 4]], mean: f64) -> io::Result<()> {
    let curve = |column: usize| rows.iter().map(|row| (row[0], row[column])).collect::<Vec<_>>();
    let end = rows.last().map(|row| row[0]).filter(|&strain| strain > 0.0).unwrap_or(1.0);
    let size = (PLOT[0] + MARGINS[0] + MARGINS[1], 2 * (PLOT[1] + MARGINS[2] + MARGINS[3]));
    super::write(out, size, |canvas| {
        let panels = canvas.split_evenly((2, 1));
        let title = format!("Viscosity over the fluid's, with its mean of {mean:.4}");
        panel(&panels[0], [&title, "relative viscosity"], &[("", curve(1))], (end, mean))?;
        let differences = [("N₁", curve(2)), ("N₂", curve(3))];
        panel(&panels[1], ["Normal stress differences", "N / (viscosity × rate)"], &differences, (end, 0.0))
    })
}

/// Named curves up to the strain `end`, and a grey line at `level`.
fn panel(
    canvas: &Canvas,
    [title, name]: [&str; 2],
    curves: &[(&str, Vec<(f64, f64)>)],
    (end, level): (f64, f64),
) -> Drawn {
    let values = || curves.iter().flat_map(|(_, points)| points).map(|point| point.1);
    let (low, high) = (values().fold(level, f64::min), values().fold(level, f64::max));
    let margin = (0.08 * (high - low)).max(LEAST_RANGE);
    let chart = chart(canvas, title, ["strain", name], [[0.0, end], [low - margin, high + margin]])?;
    chart.plotting_area().draw(&PathElement::new([(0.0, level), (end, level)], RGBColor(170, 170, 170)))?;
    for (index, ((label, points), color)) in curves.iter().zip(COLORS).enumerate() {
        chart.plotting_area().draw(&PathElement::new(points.clone(), color.stroke_width(2)))?;
        let place = ((MARGINS[0] + PLOT[0]) as i32 - 70 + 40 * index as i32, 14);
        canvas.draw_text(label, &TextStyle::from(FONT).color(&color), place)?;
    }
    Ok(())
}
