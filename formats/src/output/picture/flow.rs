//! A slice through the flow: the speed with streamlines, and the pressure with isobars.

use std::io::{self, Write};

use peristokes_kernels::internal::binary_unit;
use peristokes_kernels::internal::vector::{Vec3, largest, norm};
use peristokes_runtime::Problem;
use plotters::prelude::*;

use super::slice::Slice;
use super::solids::Solids;
use super::{AXES, Canvas, Chart, Drawn, MARGINS, chart, label, streamlines};
use crate::output::lattice::{Focus, Lattice};

/// Pixels: the plot's longer side as a rule and at most, the least for its shorter one, and the colour bar with its labels.
const LONG_SIDE: [f64; 2] = [760.0, 2400.0];
const SHORT_SIDE: f64 = 160.0;
const BAR: u32 = 162;

/// A slice that is this many times as wide as high has its pressure below its speed.
const WIDE: f64 = 1.5;

/// The solids beside the speed, and beside the pressure.
const SOLIDS: [RGBColor; 2] = [RGBColor(205, 205, 205), RGBColor(110, 110, 110)];
const OUTLINE: RGBColor = RGBColor(220, 40, 30);

/// From the lowest pressure to the highest.
const PRESSURES: [RGBColor; 5] = [
    RGBColor(40, 80, 165),
    RGBColor(125, 175, 220),
    RGBColor(250, 245, 225),
    RGBColor(240, 150, 95),
    RGBColor(170, 30, 40),
];
const ISOBARS: f64 = 20.0;

/// The share of the fluid whose pressure may lie beyond either end of the colours. A narrow gap would else take them all.
const OFF_SCALE: f64 = 2e-3;

/// Differences of pressure under this share of the viscous stress across the plot are only the solver's errors.
const LEAST_PRESSURE: f64 = 1e-2;

/// What both panels show.
struct Plane<'a> {
    lattice: &'a Lattice,
    focus: &'a Focus,
    /// The axis that goes with x.
    upward: usize,
    sides: [f64; 2],
    pixels: [f64; 2],
}

/// The colours of one panel.
struct Scale {
    name: &'static str,
    range: [f64; 2],
    /// Of the range's shares.
    color: fn(f64) -> RGBColor,
    solid: RGBColor,
}

/// Colours each pixel by its place, from 0 to 1 along both sides.
fn paint(chart: &Chart, color: impl Fn([f64; 2]) -> RGBColor) -> Drawn {
    let area = chart.plotting_area().strip_coord_spec();
    let (width, height) = area.dim_in_pixel();
    for (i, j) in (0..height).flat_map(|j| (0..width).map(move |i| (i, j))) {
        area.draw_pixel(
            (i as i32, j as i32),
            &color([(f64::from(i) + 0.5) / f64::from(width), 1.0 - (f64::from(j) + 0.5) / f64::from(height)]),
        )?;
    }
    Ok(())
}

/// In pixels, for a slice with these sides. A long one gets more, and is stretched across only beyond that.
pub fn plot_size(sides: [f64; 2]) -> [f64; 2] {
    let longer = largest(sides);
    let pixels = (SHORT_SIDE * longer / sides[0].min(sides[1])).clamp(LONG_SIDE[0], LONG_SIDE[1]);
    sides.map(|side| (pixels * side / longer).max(SHORT_SIDE).round())
}

/// This `share` of the way from one colour to another.
fn blend(from: RGBColor, to: RGBColor, share: f64) -> RGBColor {
    let mix = |from: u8, to: u8| (f64::from(from) + share * (f64::from(to) - f64::from(from)) + 0.5) as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

fn color_of_pressure(share: f64) -> RGBColor {
    let place = share * (PRESSURES.len() - 1) as f64;
    let lower = (place as usize).min(PRESSURES.len() - 2);
    blend(PRESSURES[lower], PRESSURES[lower + 1], place - lower as f64)
}

/// The images around a tilted cell are pale. So is the margin of a bed's region, which is outlined.
pub fn flow(
    out: &mut dyn Write,
    problem: &Problem,
    lattice: &Lattice,
    focus: &Focus,
    velocities: &[Option<Vec3>],
    pressures: &[Option<f64>],
) -> io::Result<()> {
    let plane = Plane::new(lattice, focus);
    // In the user's units, their squares may overflow or vanish.
    let unit = binary_unit(largest(velocities.iter().flatten().flatten().copied()));
    let velocities =
        plane.slice(velocities.iter().map(|velocity| velocity.map(|u| u.map(|part| part / unit))).collect());
    let pressures = plane.slice(pressures.iter().map(|pressure| pressure.map(|pressure| [pressure])).collect());
    let fastest = Some(largest(plane.in_focus(&velocities).map(norm))).filter(|speed| speed.is_normal()).unwrap_or(1.0);
    let stress = problem.viscosity * unit * fastest / largest(plane.sides);
    let range = range_of_pressures(plane.in_focus(&pressures).flatten().collect(), LEAST_PRESSURE * stress);

    let (width, height) = plane.size_of_panel();
    let is_wide = plane.pixels[0] > WIDE * plane.pixels[1];
    super::write(out, if is_wide { (width, 2 * height) } else { (2 * width, height) }, |canvas| {
        let (first, second) = if is_wide { canvas.split_vertically(height) } else { canvas.split_horizontally(width) };
        let solids = Solids::new(problem, plane.pixels, |place| plane.point_at(place))?;
        plane.draw_speed(&first, &solids, &velocities, [fastest, unit])?;
        plane.draw_pressure(&second, &solids, &pressures, range)
    })
}

/// At least `least` to either side of its middle.
fn range_of_pressures(mut pressures: Vec<f64>, least: f64) -> [f64; 2] {
    pressures.sort_unstable_by(f64::total_cmp);
    let at = |share: f64| pressures.get((share * pressures.len() as f64) as usize).copied().unwrap_or(0.0);
    let (low, high) = (at(OFF_SCALE), at(1.0 - OFF_SCALE));
    [-1.0, 1.0].map(|side| (low + high) / 2.0 + side * least.max((high - low) / 2.0))
}

impl<'a> Plane<'a> {
    fn new(lattice: &'a Lattice, focus: &'a Focus) -> Self {
        let upward = if lattice.counts[1] > 1 { 1 } else { 2 };
        let sides = [0, upward].map(|a| lattice.spacing[a] * (lattice.counts[a] - 1) as f64);
        Self { lattice, focus, upward, sides, pixels: plot_size(sides) }
    }

    fn slice<const N: usize>(&self, values: Vec<Option<[f64; N]>>) -> Slice<N> {
        Slice { counts: [0, self.upward].map(|axis| self.lattice.counts[axis]), values }
    }

    /// The seams around a bed's region are far faster than the bed, and must not set the colours.
    fn in_focus<const N: usize>(&self, slice: &Slice<N>) -> impl Iterator<Item = [f64; N]> {
        self.lattice.points().zip(&slice.values).filter_map(|(point, value)| value.filter(|_| self.focus.holds(point)))
    }

    fn point_at(&self, place: [f64; 2]) -> Vec3 {
        let mut point = self.lattice.origin;
        point[0] += place[0] * self.sides[0];
        point[self.upward] += place[1] * self.sides[1];
        point
    }

    fn size_of_panel(&self) -> (u32, u32) {
        let [left, right, above, below] = MARGINS;
        (self.pixels[0] as u32 + left + right + BAR, self.pixels[1] as u32 + above + below)
    }

    /// The `velocities` and the `fastest` are in this `unit`.
    fn draw_speed(&self, canvas: &Canvas, solids: &Solids, velocities: &Slice<3>, [fastest, unit]: [f64; 2]) -> Drawn {
        let Self { pixels, sides, upward, .. } = *self;
        let scale =
            Scale { name: "speed", range: [0.0, unit * fastest], color: ViridisRGB::get_color, solid: SOLIDS[0] };
        let color = |place| (scale.color)((velocities.at(place).map_or(0.0, norm) / fastest).min(1.0));
        let direction = |[x, y]: [f64; 2]| {
            let place = Some([x / pixels[0], y / pixels[1]]).filter(|&place| solids.share(place) < 0.5)?;
            let velocity = velocities.at(place).filter(|&velocity| norm(velocity) > 1e-6 * fastest)?;
            Some([velocity[0] / fastest * pixels[0] / sides[0], velocity[upward] / fastest * pixels[1] / sides[1]])
        };
        let lines = streamlines::trace(pixels, direction);
        let strokes: Vec<_> = lines.into_iter().flat_map(|line| [streamlines::arrow(&line), line]).collect();
        self.draw_panel(canvas, "Flow", &scale, solids, color, &strokes)
    }

    fn draw_pressure(&self, canvas: &Canvas, solids: &Solids, pressures: &Slice<1>, range: [f64; 2]) -> Drawn {
        let scale = Scale { name: "pressure", range, color: color_of_pressure, solid: SOLIDS[1] };
        let share = |place| pressures.at(place).map(|[pressure]| (pressure - range[0]) / (range[1] - range[0]));
        let color = |[x, y]: [f64; 2]| {
            let Some(own) = share([x, y]) else { return scale.solid };
            let rises =
                [[x + 1.0 / self.pixels[0], y], [x, y + 1.0 / self.pixels[1]]].map(|to| share(to).unwrap_or(own) - own);
            let pixels_from_isobar =
                ((own * ISOBARS).fract() - 0.5).abs() / (ISOBARS * norm([rises[0], rises[1], 0.0]));
            let ink = if (0.0..1.0).contains(&own) { (1.0 - pixels_from_isobar).max(0.0) } else { 0.0 };
            blend((scale.color)(own.clamp(0.0, 1.0)), BLACK, 0.4 * ink)
        };
        self.draw_panel(canvas, "Pressure", &scale, solids, color, &[])
    }

    /// The fluid in its `color`, the solids, white `strokes` in pixels, and the bar of the `scale`.
    fn draw_panel(
        &self,
        canvas: &Canvas,
        subject: &str,
        scale: &Scale,
        solids: &Solids,
        color: impl Fn([f64; 2]) -> RGBColor,
        strokes: &[Vec<[f64; 2]>],
    ) -> Drawn {
        let Self { lattice: Lattice { origin, .. }, focus, upward, sides, pixels } = *self;
        let (left, right) = canvas.split_horizontally(self.size_of_panel().0 - BAR);
        let title = format!("{subject} in the plane {} = {}", AXES[3 - upward], label(origin[3 - upward], sides[0]));
        let ranges = [0, 1].map(|side| [0.0, sides[side]].map(|end| origin[side * upward] + end));
        let plot = chart(&left, &title, [AXES[0], AXES[upward]], ranges)?;
        paint(&plot, |place| {
            let share = solids.share(place);
            let color = if share < 1.0 { blend(color(place), scale.solid, share) } else { scale.solid };
            if focus.holds(self.point_at(place)) { color } else { blend(color, WHITE, 0.5) }
        })?;
        paint(&chart(&right, "", ["", scale.name], [[0.0, 1.0], scale.range])?, |place| (scale.color)(place[1]))?;

        let area = plot.plotting_area().strip_coord_spec();
        for stroke in strokes {
            let points: Vec<(i32, i32)> =
                stroke.iter().map(|[x, y]| (x.round() as i32, (pixels[1] - y).round() as i32)).collect();
            area.draw(&PathElement::new(points, WHITE.mix(0.85)))?;
        }
        if let Focus::Region(region) = focus {
            let corners = region.corners.map(|corner| (corner[0], corner[upward]));
            plot.plotting_area().draw(&Rectangle::new(corners, OUTLINE.stroke_width(3)))?;
        }
        Ok(())
    }
}
