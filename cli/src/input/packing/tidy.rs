//! Makes a real packing fit for a solve: finds its cell, drops periodic copies, removes rounding overlaps.

use std::f64::consts::PI;

use peristokes_kernels::internal::vector::largest;
use peristokes_runtime::{Body, Cell, Gap, Obstacle, Problem};

use super::{CUBIC, Packing};
use crate::failure::{Failure, Result};
use crate::input::share;
use crate::output::log;

/// In radii: the largest overlap, and the largest distance between copies, that rounding explains.
const ROUNDING: f64 = 1e-3;

/// An overlap this small is none to the solver.
const TOUCHING: f64 = 1e-10;

/// One sphere at a corner has eight copies.
const MOST_COPIES: f64 = 8.0;

impl Packing {
    /// The period: the file's, else `given`, else 1.
    pub fn period(&self, given: Option<f64>) -> Result<f64> {
        let file = self.spheres[0].place.file.display();
        match (self.length()?, given) {
            (Some(own), Some(given)) if (given / own - 1.0).abs() > CUBIC => {
                log::warning(format_args!("{file} gives its cell's length as {own}, so --length {given} is not used"));
                Ok(own)
            }
            (Some(length), _) | (None, Some(length)) => Ok(length),
            (None, None) => {
                let along = |axis: usize| self.spheres.iter().map(move |sphere| sphere.center[axis]);
                let span = largest(
                    (0..3).map(|axis| along(axis).fold(f64::MIN, f64::max) - along(axis).fold(f64::MAX, f64::min)),
                );
                let (furthest, radius) =
                    (largest((0..3).flat_map(along)), largest(self.spheres.iter().map(|sphere| sphere.radius)));
                // Periodic copies reach a radius beyond each face. Eight random centres rarely keep to half a cell.
                let is_larger = span > 1.1 + 2.0 * radius || furthest > 2.0 || radius > 0.55;
                let is_smaller = span + 2.0 * radius < if self.spheres.len() >= 8 { 0.6 } else { 0.0 }
                    || furthest.max(radius) < 0.02 && furthest > 0.0;
                if is_larger || is_smaller {
                    let message = format!(
                        "{file} gives no cell, and its spheres do not suit one of length 1: the centres span {span:.4e} and the largest radius is {radius:.4e}"
                    );
                    return Err(Failure::input(message).help("pass the cell's side as --length"));
                }
                log::notice(format_args!("{file} gives no cell; taking its length as 1"));
                Ok(1.0)
            }
        }
    }

    pub fn volume_fraction(&self, length: f64) -> f64 {
        self.spheres.iter().map(|sphere| 4.0 / 3.0 * PI * (sphere.radius / length).powi(3)).sum()
    }

    pub fn problem(&self, cell: Cell) -> Problem {
        let mut problem = Problem::new(cell);
        problem.bodies.extend(self.spheres.iter().map(|sphere| Body::sphere(sphere.center, sphere.radius)));
        problem
    }

    /// Multiplies the radii by `shrink`, which the user sets with the words in `option`.
    pub fn tidy(&mut self, cell: Cell, shrink: f64, option: &str) -> Result<()> {
        let file = self.spheres[0].place.file.clone();
        self.scale_radii(shrink);
        // The search for overlaps would take very long.
        if cell.periodicity().axes() == 3 && self.volume_fraction(cell.length()) > MOST_COPIES {
            let message = format!(
                "the spheres would fill a cell of length {} {:.1e} times over",
                cell.length(),
                self.volume_fraction(cell.length())
            );
            return Err(Failure::input(message)
                .at(file.display())
                .help("give the cell's length in the units of the file, with --length or in [cell]"));
        }
        let overlaps = self.problem(cell).gaps(0.0).map_err(|error| match error {
            peristokes_runtime::Error::Body { index, error } => Failure::from(*error).at(&self.spheres[index].place),
            error => Failure::from(error).at(file.display()),
        })?;
        let partner = |gap: &Gap| if let Obstacle::Body(other) = gap.other { other } else { gap.body };
        let radii = |gap: &Gap| [gap.body, partner(gap)].map(|index| self.spheres[index].radius);
        let is_copy = |gap: &&Gap| {
            partner(gap) != gap.body
                && largest([radii(gap)[0] - radii(gap)[1], radii(gap)[0] + radii(gap)[1] + gap.width])
                    < ROUNDING * gap.radius
        };
        let mut is_kept = vec![true; self.spheres.len()];
        overlaps.iter().filter(is_copy).for_each(|gap| is_kept[partner(gap)] = false);

        let overlaps = overlaps.iter().filter(|gap| is_kept[gap.body] && is_kept[partner(gap)]);
        let factor = overlaps.clone().map(|gap| 1.0 + gap.width / radii(gap).iter().sum::<f64>()).fold(1.0, f64::min);
        let deepest = overlaps.map(|gap| (-gap.width / gap.radius, gap)).max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((depth, gap)) = deepest.filter(|&(depth, _)| depth > ROUNDING * (1.0 + 1e-6)) {
            let (first, second) = (&self.spheres[gap.body].place, &self.spheres[partner(gap)].place);
            let failure = match partner(gap) == gap.body {
                true => Failure::input(format!(
                    "the sphere overlaps its own periodic image by {} of its radius",
                    share(depth)
                ))
                .at(first),
                false => Failure::input(format!("the spheres overlap by {} of the smaller radius", share(depth)))
                    .at(first.and(second)),
            };
            let cure = (1e4 * factor * shrink).floor() / 1e4;
            let doubt =
                if factor < 0.8 { "; but check first that the sizes are radii, and the cell's length" } else { "" };
            return Err(failure.help(if cure > 0.0 {
                format!("{option} {cure} to separate them{doubt}")
            } else {
                "remove one of them".to_owned()
            }));
        }
        let depth = deepest.map_or(0.0, |deepest| deepest.0);
        if is_kept.contains(&false) {
            log::notice(format_args!(
                "{}: dropping {} periodic copies of spheres",
                file.display(),
                is_kept.iter().filter(|&&kept| !kept).count()
            ));
            self.spheres =
                self.spheres.drain(..).zip(is_kept).filter_map(|(sphere, is_kept)| is_kept.then_some(sphere)).collect();
        }
        if depth > TOUCHING {
            log::notice(format_args!(
                "{}: shrinking the radii by a factor of {factor:.9}, to remove overlaps of up to {depth:.1e} radii",
                file.display()
            ));
            self.scale_radii(factor);
        }
        Ok(())
    }

    fn scale_radii(&mut self, factor: f64) {
        self.spheres.iter_mut().for_each(|sphere| sphere.radius *= factor);
    }
}
