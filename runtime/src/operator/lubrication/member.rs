//! A sphere with narrow gaps, and what their extra velocities do on it.

use faer::Mat;

use crate::geometry::Screw;
use crate::surface::sphere::neck::{Amplitudes, Band, MOTIONS, Neck, Turn, resistances, traces_of_motions};
use crate::surface::sphere::{Ball, harmonic_count, inner_resistance};
use crate::vector::*;

/// One end of one of a rank's necks.
#[derive(Clone, Copy)]
pub struct Place {
    pub neck: usize,
    pub end: usize,
}

pub struct Member {
    pub surface: usize,
    pub center: Vec3,
    pub places: Vec<Place>,
    degree: usize,
    /// From each neck's axes to the scene's.
    pub turns: Vec<Turn>,
    /// The load in its own motion and in each neck's, for a unit of each of those and then for the slips.
    resistance: Mat<f64>,
}

/// The traces that a sphere's own motion, or one of its necks, gives it.
struct Traces<'a> {
    axes: [Vec3; 3],
    bands: &'a [Band],
}

impl Member {
    pub fn new(surface: usize, ball: &Ball, places: Vec<Place>, necks: &[Neck]) -> Self {
        let rigid = traces_of_motions(ball.radius, ZERO, 1.0);
        let of_necks = places.iter().map(|place| {
            let neck = &necks[place.neck];
            Traces { axes: neck.frame.axes, bands: &neck.ends[place.end].extras }
        });
        let all: Vec<Traces> =
            [Traces { axes: [0, 1, 2].map(basis), bands: &rigid }].into_iter().chain(of_necks).collect();
        let turn = |(traces, place): (&Traces, &Place)| {
            let order = traces.order().max(necks[place.neck].slow_modes.highest_order());
            Turn::new(traces.axes, [order, ball.degree], ball.degree)
        };
        let turns = all[1..].iter().zip(&places).map(turn).collect();

        let mut resistance = works(ball, &all);
        let slips = resistance.ncols() - 1;
        for (first, place) in (MOTIONS..).step_by(MOTIONS).zip(&places) {
            let neck = &necks[place.neck];
            for (motion, row) in neck.resistance.iter().enumerate() {
                for (column, entry) in (first..first + MOTIONS).chain([slips]).zip(row) {
                    resistance[(first + motion, column)] += entry / neck.ends.len() as f64;
                }
            }
        }
        Self { surface, center: ball.center, places, degree: ball.degree, turns, resistance }
    }

    /// In its own motion and in each neck's, for its `own` motion and the amplitudes of all necks.
    pub fn loads(&self, own: Screw, amplitudes: &[Amplitudes]) -> Vec<Screw> {
        let of_necks = self.places.iter().flat_map(|place| &amplitudes[place.neck][..MOTIONS]);
        let factors = own.as_flattened().iter().chain(of_necks).chain([&amplitudes[self.places[0].neck][MOTIONS]]);
        let mut loads = vec![[ZERO; 2]; self.places.len() + 1];
        for (column, factor) in factors.enumerate() {
            let sums = loads.as_flattened_mut().as_flattened_mut().iter_mut();
            sums.zip(self.resistance.col_as_slice(column)).for_each(|(sum, entry)| *sum += factor * entry);
        }
        loads
    }

    /// The work of a density on the extra velocity of each neck's motions.
    pub fn works_of(&self, density: &[Vec3], necks: &[Neck]) -> Vec<Screw> {
        let work = |(place, turn): (&Place, &Turn)| {
            let extras = &necks[place.neck].ends[place.end].extras;
            let density = turn.back(density, extras[0].order);
            [0, 3].map(|first| [0, 1, 2].map(|axis| density.dot(&extras[first + axis])))
        };
        self.places.iter().zip(&self.turns).map(work).collect()
    }

    /// The harmonics of the sum over its necks of `bands_of` each, times its amplitudes.
    pub fn sum<'a>(&self, amplitudes: &[Amplitudes], bands_of: impl Fn(Place) -> &'a [Band]) -> Vec<Vec3> {
        let mut field = vec![ZERO; harmonic_count(self.degree)];
        for (&place, turn) in self.places.iter().zip(&self.turns) {
            turn.add(&Band::combination(bands_of(place), &amplitudes[place.neck], self.degree), &mut field);
        }
        field
    }
}

impl Traces<'_> {
    fn order(&self) -> usize {
        self.bands.iter().map(|band| band.order).max().unwrap_or(0)
    }
}

/// The work of each trace's density on each motion's trace. Between two necks, that done on the fluid inside the sphere
/// comes off again: the extra velocities stir it, and the exact flows do not.
fn works(ball: &Ball, all: &[Traces]) -> Mat<f64> {
    let highest = all.iter().map(|traces| traces.bands[0].degree).fold(ball.degree, usize::max);
    let own = resistances(ball.radius, ball.degree);
    let outer = |l: usize| add_scaled(own.get(l).copied().unwrap_or(ZERO), -ball.radius, inner_resistance(l));
    let between: Vec<Vec3> = [ZERO].into_iter().chain((1..=highest).map(outer)).collect();

    let size = MOTIONS * all.len();
    let mut works = Mat::zeros(size, size + 1);
    for (a, tests) in all.iter().enumerate() {
        for (b, traces) in all.iter().enumerate() {
            // The motions' part is symmetric.
            let drives = if b < a { MOTIONS } else { 0 }..traces.bands.len();
            if drives.clone().all(|drive| traces.bands[drive].is_zero()) {
                continue;
            }
            let axes = traces.axes.map(|axis| components(tests.axes, axis));
            let turn = Turn::new(
                axes,
                [traces.order(), tests.bands[0].order],
                tests.bands[0].degree.min(traces.bands[0].degree),
            );
            for drive in drives {
                let density = turn.turned(&traces.bands[drive]).weighted(if a == b { &own } else { &between });
                for (motion, test) in tests.bands[..MOTIONS].iter().enumerate() {
                    let (row, work) = (MOTIONS * a + motion, density.dot(test));
                    if drive == MOTIONS {
                        works[(row, size)] += work;
                    } else {
                        works[(row, MOTIONS * b + drive)] = work;
                        works[(MOTIONS * b + drive, row)] = work;
                    }
                }
            }
        }
    }
    works
}
