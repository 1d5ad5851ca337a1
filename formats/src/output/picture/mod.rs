//! Pictures, as PNG files.

mod flow;
mod paths;
mod slice;
mod solids;
mod streamlines;
mod stress;

use std::io::{self, Write};

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::register_font;

pub use flow::{flow, plot_size};
pub use paths::paths;
pub use stress::stress;

type Drawn = Result<(), Box<dyn std::error::Error>>;
type Canvas<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, BitMapBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

const FONT: (&str, u32) = ("sans-serif", 17);
const AXES: [&str; 3] = ["x", "y", "z"];

/// Pixels around a chart's plot: left, right, above and below.
const MARGINS: [u32; 4] = [112, 24, 44, 60];

/// Of the left margin, what stays clear. The vertical axis's name would else be centred near the picture's edge.
const CLEAR_MARGIN: u32 = 12;

fn write(out: &mut dyn Write, (width, height): (u32, u32), draw: impl FnOnce(&Canvas) -> Drawn) -> io::Result<()> {
    let mut pixels = vec![255; 3 * (width * height) as usize];
    // The font is built in, because a cluster's nodes often have none.
    let font =
        register_font(FONT.0, FontStyle::Normal, dejavu::sans::regular()).map_err(|_| "the font is unusable".into());
    let drawn = font.and_then(|()| draw(&BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area()));
    drawn.map_err(|error| io::Error::other(error.to_string()))?;
    let mut encoder = png::Encoder::new(out, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels).and_then(|()| writer.finish()).map_err(io::Error::from)
}

/// Few digits, in whichever notation is shorter.
fn label(value: f64, range: f64) -> String {
    let rounded: f64 = format!("{:.4e}", if value.abs() < 1e-9 * range { 0.0 } else { value }).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// Labelled axes whose plot fills `canvas` but for the margins.
fn chart<'a, 'b>(
    canvas: &'a Canvas<'b>,
    title: &str,
    names: [&str; 2],
    [x, y]: [[f64; 2]; 2],
) -> Result<Chart<'a, 'b>, Box<dyn std::error::Error>> {
    let [left, right, above, below] = MARGINS;
    canvas.draw_text(title, &TextStyle::from(FONT), (left as i32, 14))?;
    let mut builder = ChartBuilder::on(canvas);
    builder.margin_left(CLEAR_MARGIN).y_label_area_size(left - CLEAR_MARGIN);
    builder.margin_right(right).margin_top(above).x_label_area_size(below);

    // Plotters finds no ticks in a tiny range, so they are drawn in units of a power of ten near it.
    let [x_unit, y_unit] = [x, y].map(|[low, high]| 10_f64.powf((high - low).log10().floor()));
    let mut axes = builder.build_cartesian_2d(x[0] / x_unit..x[1] / x_unit, y[0] / y_unit..y[1] / y_unit)?;
    let along = |value: &f64| label(value * x_unit, x[1] - x[0]);
    let up = |value: &f64| label(value * y_unit, y[1] - y[0]);
    let (mut mesh, x_labels) = (axes.configure_mesh(), if names[0].is_empty() { 0 } else { 7 });
    mesh.disable_mesh()
        .set_all_tick_mark_size(5)
        .label_style(FONT)
        .x_labels(x_labels)
        .y_labels(7)
        .x_desc(names[0])
        .y_desc(names[1]);
    mesh.x_label_formatter(&along).y_label_formatter(&up).draw()?;
    Ok(builder.build_cartesian_2d(x[0]..x[1], y[0]..y[1])?)
}
