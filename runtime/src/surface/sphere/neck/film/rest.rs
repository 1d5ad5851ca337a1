//! How far the rests of a film reach, and Reynolds's flow for each drive.

use std::array::from_fn;
use std::f64::consts::TAU;

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::Drives;
use super::column::{Column, Film, Reynolds, TERMS};
use crate::flow_values::{ExtraFields, FlowValues};
use crate::geometry::Jet;
use crate::problem::faded;
use crate::surface::sphere::neck::{Amplitudes, MOTIONS};
use crate::vector::*;

/// At a sphere's degree L, the rests' spectrum has fallen by f e-foldings, and that leaves an error of about exp(−2f). So f is this times ln L
/// at most. It is less where the rests would else not fall by so many times f within the neck. Both were fitted at degrees from 12 to 60.
const FOLDINGS_PER_LOGARITHM: f64 = 2.5;
const FOLDINGS_IN_NECK: f64 = 5.0;

/// The rests count until they have fallen by twice f, and by this.
const SPARE_FOLDINGS: f64 = 8.0;

/// Lubrication theory is asymptotic. Its second round does harm unless the rests' scale is below this, times the film's bend.
const SCALE_OF_SECOND_ROUND: f64 = 0.016;

/// In that scale, the gaps between which the rests are faded out. The harmonics alone are as good there.
const FADING: [f64; 2] = [2.0, 4.0];

/// In radii, between the places at which Reynolds's flow meets the sphere's velocity.
const SPACING: f64 = 3e-3;

/// The film ends where it has thickened by less than this share of what its bends promise. That is sought on so many rings and rays.
const LEAST_THICKENING: f64 = 0.5;
const SEARCH: usize = 8;

/// The rests of a neck's drives.
pub struct FilmRest {
    pub(super) film: Film,
    /// The thickness's second derivatives along x and y.
    pub(super) bends: [f64; 2],
    pub(super) flows: [Reynolds; MOTIONS + 1],
    /// They fall by one e-folding where the film thickens by this, and count up to that distance from the z axis.
    pub(super) scale: f64,
    pub(super) reach: f64,
    pub(super) weight: f64,
}

impl FilmRest {
    /// `None` where the harmonics need no help, or the gap holds no film. The `clearance` is in radii.
    pub(super) fn new(film: Film, drives: &Drives, degree: usize, clearance: f64, weight: f64) -> Option<Self> {
        let thickness = film.column([0.0; 2])?.thickness;
        let bends = [0, 1].map(|axis| thickness.slope(axis).slope(axis).value());
        let (rim, thickening) = extent(&film, bends, (2.0 * (clearance / 2.0).asin()).sin())?;

        let (waves, bend) = (degree as f64, bends[0].max(bends[1]));
        let foldings =
            (FOLDINGS_PER_LOGARITHM * waves.ln()).min(waves * (thickening / (2.0 * FOLDINGS_IN_NECK * bend)).sqrt());
        let scale = 2.0 * bend * foldings / (waves * waves);
        let reach = rim.min((2.0 * scale * (2.0 * foldings + SPARE_FOLDINGS) / bends[0].min(bends[1])).sqrt());
        let weight = weight * faded(film.width / scale, FADING)?;
        let film = Film { rounds: if scale / bend < SCALE_OF_SECOND_ROUND { 2 } else { 1 }, ..film };
        let flows = reynolds_flows(&film, drives)?;
        Some(Self { film, bends, flows, scale, reach, weight })
    }

    /// Each one's velocity on the sphere above a place.
    pub(super) fn on_sphere(&self, place: [f64; 2]) -> [Vec3; MOTIONS + 1] {
        let Some(column) = self.film.column(place) else { return Default::default() };
        let envelope = column.inner(self.scale);
        self.flows.each_ref().map(|flow| column.profile(flow, envelope).velocity(column.thickness.value()))
    }

    /// Each one's largest speed where it is cut off.
    pub(super) fn on_rim(&self) -> Amplitudes {
        let velocities: Vec<_> = circle(self.reach).map(|place| self.on_sphere(place)).collect();
        from_fn(|drive| largest(velocities.iter().map(|velocities| norm(velocities[drive]))))
    }

    /// The sum of the rests with these `amplitudes`, at `points` and along the axes of the neck.
    pub fn values(&self, amplitudes: &Amplitudes, points: &[Vec3], extra: ExtraFields) -> FlowValues {
        let mut values = FlowValues::zeros(points.len(), extra);
        for (index, [x, y, z]) in points.iter().map(|&point| self.film.frame.to_own(point)).enumerate() {
            let Some(column) = (x.hypot(y) < self.reach).then(|| self.film.column([x, y])).flatten() else { continue };
            let (envelope, height) = (column.inner(self.scale), z - column.floor.value());
            for (flow, amplitude) in self.flows.iter().zip(amplitudes) {
                let profile = column.profile(flow, envelope);
                values.add_point(index, self.weight * amplitude, &profile.values(height, extra), 0);
            }
        }
        values.enlarged(self.film.frame.size)
    }
}

fn circle(radius: f64) -> impl Iterator<Item = [f64; 2]> {
    (0..SEARCH).map(move |ray| (TAU * ray as f64 / SEARCH as f64).sin_cos()).map(move |(y, x)| [radius * x, radius * y])
}

/// How far the film goes on widening, up to the `widest` radius; and the least by which it has thickened there.
fn extent(film: &Film, bends: [f64; 2], widest: f64) -> Option<(f64, f64)> {
    let thickening = |[x, y]: [f64; 2]| {
        let (gain, promised) =
            (film.column([x, y])?.thickness.value() - film.width, bends[0] * x * x + bends[1] * y * y);
        (promised > 0.0 && gain > LEAST_THICKENING * promised / 2.0).then_some(gain)
    };
    let on_ring = |ring: usize| {
        let radius = widest * ring as f64 / SEARCH as f64;
        Some((radius, circle(radius).map(thickening).try_fold(f64::INFINITY, |least, gain| Some(least.min(gain?)))?))
    };
    (1..=SEARCH).map_while(on_ring).last()
}

/// For each drive, the flow that has its velocity at as many places around the narrowest one as a polynomial has terms.
fn reynolds_flows(film: &Film, drives: &Drives) -> Option<[Reynolds; MOTIONS + 1]> {
    let place = |term: usize| Jet::powers(term).map(|steps| SPACING * (steps as f64 - 1.0));
    let columns: Vec<Column> = (0..TERMS).map(|term| film.column(place(term))).collect::<Option<_>>()?;
    let lift =
        |column: &Column, flow: &Reynolds| column.profile(flow, column.whole()).velocity(column.thickness.value())[2];
    let fit = |of_term: &dyn Fn(&Column, usize) -> f64| {
        let factors = Mat::from_fn(TERMS, TERMS, |row, term| of_term(&columns[row], term)).partial_piv_lu();
        let columns = &columns;
        move |wanted: &dyn Fn(&Column) -> f64| -> [f64; TERMS] {
            let solution = factors.solve(Mat::from_fn(TERMS, 1, |row, _| wanted(&columns[row])));
            from_fn(|term| solution[(term, 0)])
        }
    };
    let polynomial_through = fit(&|column, term| column.monomials[term].value());
    let pressure_that_lifts = fit(&|column, term| {
        lift(column, &Reynolds { pressure: from_fn(|own| f64::from(own == term)), ..Reynolds::default() })
    });
    Some(from_fn(|drive| {
        let sliding = [0, 1].map(|axis| polynomial_through(&|column| drives.velocity(drive, column.top())[axis]));
        let sheared = Reynolds { sliding, ..Reynolds::default() };
        let pressure = pressure_that_lifts(&|column| drives.velocity(drive, column.top())[2] - lift(column, &sheared));
        Reynolds { pressure, sliding }
    }))
}
