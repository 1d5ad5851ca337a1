//! The flow of low degrees that equals a pair's exact one outside its neck.
//!
//! The neck is a ball around the gap, which is flattened beside a small sphere. The two flows are matched by least
//! squares on the outline of the spheres and the neck, and then agree everywhere outside it. Within it they must differ, and
//! are only kept from straying far.

use std::f64::consts::PI;

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;

use super::meridian::{self, Point};
use crate::dense::product;
use crate::surface::sphere::mirror::{EXTRA_DEGREES, image_of_family};
use crate::vector::{ZERO, largest};

/// The misfit falls by this many e-foldings for each degree and radian of a sphere that the neck covers.
const FOLDINGS_PER_DEGREE: f64 = 0.8;

/// That is only roughly so, and a stand-in has up to this many times the degrees that it should need.
const SPARE_DEGREES: f64 = 1.4;

/// The outline has this many points for each degree of a sphere; within the neck also for those of the other; and on the
/// neck for each degree and radian. Each part has a few more.
const POINTS_PER_DEGREE: f64 = 1.1;
const POINTS_FOR_OTHER: f64 = 0.25;
const POINTS_ON_ARC: f64 = 0.8;
const SPARE_POINTS: f64 = 2.0;

/// A stand-in's coefficients count this much beside its velocities in the neck. Those may be about so many times the true ones.
const WEIGHT_OF_FACTORS: f64 = 0.3;
const MOST_GROWTH: f64 = 5.0;
const MOST_FITS: usize = 3;

/// In its radii, how far a neck reaches on a sphere. Further on, it would meet the sphere's other necks.
const LONGEST_NECK: f64 = 1.1;

/// Bounds the cost beside a sphere that is far smaller. The misfit then shows that its flow is not resolved.
const HIGHEST_SEEN_DEGREE: f64 = 800.0;

/// A panel that is as long as it is far from a Stokeslet takes this many rings for twelve digits.
const SPARE_RINGS: usize = 12;

/// One of the pair's spheres.
#[derive(Clone, Copy)]
pub struct Member {
    /// Of its centre on the axis.
    pub height: f64,
    pub radius: f64,
    pub degree: usize,
    /// A small sphere beside a far larger one may lie wholly within their neck.
    pub is_within_neck: bool,
}

impl Member {
    /// At this angle from the gap.
    fn point(&self, angle: f64) -> Point {
        [self.radius * angle.sin(), self.height - self.radius.copysign(self.height) * angle.cos()]
    }

    fn seen_from_center(&self, points: &[Point]) -> Vec<Point> {
        points.iter().map(|[across, height]| [across / self.radius, (height - self.height) / self.radius]).collect()
    }

    fn foldings_per_degree(&self, neck: f64) -> f64 {
        // The flow of such a sphere and of its image comes from within twice its height.
        let of_multipoles = (neck / (2.0 * self.height.abs())).ln();
        if self.is_within_neck { of_multipoles } else { FOLDINGS_PER_DEGREE * self.meets(neck)[0].min(1.0) }
    }

    /// How far from the gap a neck of this radius reaches on it.
    fn extent_of(&self, neck: f64) -> f64 {
        if self.is_within_neck { neck } else { neck.min(LONGEST_NECK * self.radius) }
    }

    /// Where a neck of this radius meets it: the angle from the gap at its centre, and that from +z at the origin.
    fn meets(&self, neck: f64) -> [f64; 2] {
        let (Self { height, radius, .. }, neck) = (*self, self.extent_of(neck));
        let at_center = (height * height + radius * radius - neck * neck) / (2.0 * height.abs() * radius);
        let at_origin = (height * height + neck * neck - radius * radius) / (2.0 * height * neck);
        [at_center, at_origin].map(|cos| cos.clamp(-1.0, 1.0).acos())
    }
}

/// Two spheres on the z axis, the upper one first; or one above the wall z = 0.
pub struct Pair {
    pub members: Vec<Member>,
    /// The neck's radius.
    pub neck: f64,
}

/// Where the flows are matched.
pub struct Outline {
    pub points: Vec<Point>,
    /// The first so many lie outside the neck.
    exposed: usize,
    /// The one expected, which is the weight of the others.
    misfit: f64,
}

/// For each flow of one order.
pub struct Fit {
    /// A column of coefficients for each member.
    pub traces: Vec<Mat<f64>>,
    /// The largest error outside the neck.
    pub misfits: Vec<f64>,
}

impl Outline {
    /// The factors of the `flows` for each `wanted` column, and its misfit.
    ///
    /// The stand-in grows in the neck by as much as the misfit exceeds the one expected, so a fit that is much worse is
    /// made again with more caution.
    fn matched(&self, flows: &[&[f64]], wanted: &Mat<f64>) -> (Mat<f64>, Vec<f64>) {
        let mut expected = self.misfit;
        for _ in 1..MOST_FITS {
            let (solution, misfits) = self.least_squares(flows, wanted, expected);
            let relative = misfits.iter().zip(wanted.col_iter()).map(|(misfit, wanted)| misfit / wanted.norm_max());
            let fitting = largest(relative) / MOST_GROWTH;
            if fitting <= expected {
                return (solution, misfits);
            }
            expected = fitting;
        }
        self.least_squares(flows, wanted, expected)
    }

    /// The rows within the neck get this `weight`. Further ones keep the factors small, where large ones would cancel.
    fn least_squares(&self, flows: &[&[f64]], wanted: &Mat<f64>, weight: f64) -> (Mat<f64>, Vec<f64>) {
        let (rows, exposed) = (wanted.nrows(), 3 * self.exposed);
        let weighted = |row: usize, value: f64| if row < exposed { value } else { weight * value };
        let mut matrix = Mat::zeros(rows + flows.len(), flows.len());
        for (column, flow) in flows.iter().enumerate() {
            let entries = matrix.col_as_slice_mut(column);
            flow.iter().enumerate().for_each(|(row, &value)| entries[row] = weighted(row, value));
            entries[rows + column] = WEIGHT_OF_FACTORS * weight;
        }
        let right_side =
            |row: usize, column: usize| if row < rows { weighted(row, wanted[(row, column)]) } else { 0.0 };
        let solution = matrix.qr().solve_lstsq(Mat::from_fn(matrix.nrows(), wanted.ncols(), right_side));
        let errors = product(matrix.subrows(0, exposed), solution.as_ref()) - wanted.subrows(0, exposed);
        (solution, errors.col_iter().map(|errors| errors.norm_max()).collect())
    }
}

impl Pair {
    /// About the misfit that the degrees allow, for a unit velocity.
    pub fn expected_misfit(&self) -> f64 {
        let of_member = |(member, other): (&Member, &Member)| {
            // A sphere within the neck can stand in for its reflection at a plane too, so only the curvature is left.
            let share = if other.is_within_neck { other.height.abs() / member.radius } else { 1.0 };
            share * (-member.foldings_per_degree(self.neck) * member.degree as f64).exp()
        };
        largest(self.members.iter().zip(self.members.iter().rev()).map(of_member))
    }

    /// Drops the degrees that this `misfit` does not need, down to the `least` of each member. They would only be noise.
    pub fn trim(&mut self, misfit: f64, least: impl Iterator<Item = usize>) {
        for (member, least) in self.members.iter_mut().zip(least) {
            let needed = SPARE_DEGREES * -misfit.ln() / member.foldings_per_degree(self.neck);
            member.degree = member.degree.min(least.max(needed as usize));
        }
    }

    /// A difference within the neck counts as much as one of `misfit` times its size outside.
    pub fn outline(&self, misfit: f64) -> Outline {
        let (mut outside, mut within) = (self.arc_of_neck(), Vec::new());
        for (member, other) in self.members.iter().zip(self.members.iter().rev()) {
            let (degree, edge) = (member.degree as f64, member.meets(self.neck)[0]);
            let exposed = cap(PI - edge, POINTS_PER_DEGREE * degree).filter(|_| !member.is_within_neck);
            outside.extend(exposed.map(|angle| member.point(PI - angle)));
            // A smaller sphere's flow changes quickly beside it.
            let beside = evenly(other.degree as f64 * (1.0 - other.radius / member.radius)).filter(|_| edge > 0.0);
            outside.extend(beside.map(|x| member.point(edge * (PI / edge).powf(x * x))));
            let waves = degree * (edge / 2.0).sin() + other.degree as f64 * POINTS_FOR_OTHER;
            within.extend(cap(edge, waves).map(|angle| member.point(angle)));
        }
        let exposed = outside.len();
        Outline { points: [outside, within].concat(), exposed, misfit }
    }

    /// From the upper sphere to the lower one, or to the wall.
    fn arc_of_neck(&self) -> Vec<Point> {
        let [upper, lower] = [0, 1].map(|s| self.members.get(s).map_or(PI / 2.0, |member| member.meets(self.neck)[1]));
        let [first, last] = [0, 1].map(|s| self.members.get(s).map_or(self.neck, |member| member.extent_of(self.neck)));
        let waves = largest(self.members.iter().map(|member| {
            member.degree as f64 * if member.is_within_neck { 1.0 } else { member.extent_of(self.neck) / member.radius }
        }));
        let point = |x: f64| {
            let share = (1.0 - (PI * x).cos()) / 2.0;
            let (angle, distance) = (upper + share * (lower - upper), first + share * (last - first));
            [distance * angle.sin(), distance * angle.cos()]
        };
        evenly(POINTS_ON_ARC * waves * (lower - upper).hypot((last / first).ln()) + SPARE_POINTS).map(point).collect()
    }

    /// `exact` has the velocities on the outline. The members' point sources stay those of the `given` traces.
    pub fn fit(&self, order: usize, outline: &Outline, exact: Mat<f64>, given: &[Mat<f64>]) -> Fit {
        let flows: Vec<Mat<f64>> = (0..given.len()).map(|s| self.flows(s, order, &outline.points)).collect();
        let mut wanted = exact;
        flows.iter().zip(given).for_each(|(flows, given)| wanted -= product(flows.subcols(0, 1), given.subrows(0, 1)));

        let unknowns: Vec<(usize, usize)> = (0..flows.len())
            .flat_map(|s| (3 * order.max(1)..flows[s].ncols()).map(move |column| (s, column)))
            .collect();
        let columns: Vec<&[f64]> = unknowns.iter().map(|&(s, column)| flows[s].col_as_slice(column)).collect();
        let (solution, misfits) = outline.matched(&columns, &wanted);

        let mut traces: Vec<Mat<f64>> = flows.iter().map(|flows| Mat::zeros(flows.ncols(), wanted.ncols())).collect();
        traces.iter_mut().zip(given).for_each(|(traces, given)| traces.row_mut(0).copy_from(given.row(0)));
        unknowns
            .iter()
            .zip(solution.row_iter())
            .for_each(|(&(s, row), values)| traces[s].row_mut(row).copy_from(values));
        Fit { traces, misfits }
    }

    /// The coefficients on one member of the flow of the other's `traces`, or of its own image's, up to `degree`.
    pub fn seen_on(&self, s: usize, order: usize, traces: &[Mat<f64>], degree: usize) -> Mat<f64> {
        let of_other = &traces[traces.len() - 1 - s];
        let (own, other) = (self.members[s], self.members[self.members.len() - 1 - s]);
        let rings = match other.is_within_neck {
            true => meridian::graded_rings(
                degree,
                other.radius / own.radius,
                -own.height.signum(),
                other.degree + SPARE_RINGS,
            ),
            false => meridian::rings(degree + 2),
        };
        meridian::project(order, degree, rings, |directions| {
            product(self.flows_on(s, order, directions).as_ref(), of_other.as_ref())
        })
    }

    /// From the other's coefficients to those on one member, up to its own degree.
    pub fn coupling(&self, s: usize, order: usize, foldings: f64) -> Mat<f64> {
        let degree = self.members[s].degree;
        let rings = (degree + self.seen_degree(s, 2.0 * foldings)) / 2 + 2;
        meridian::project(order, degree, meridian::rings(rings), |directions| self.flows_on(s, order, directions))
    }

    /// From the other's coefficients to velocities on one member.
    fn flows_on(&self, s: usize, order: usize, directions: &[Point]) -> Mat<f64> {
        let Member { height, radius, .. } = self.members[s];
        let points: Vec<Point> = directions.iter().map(|[sin, cos]| [radius * sin, height + radius * cos]).collect();
        if self.members.len() == 1 { self.flows_of_image(order, &points) } else { self.flows(1 - s, order, &points) }
    }

    /// Of a member's stand-ins and extra velocities. Those count by themselves up to the sphere's own `degree`, and beyond
    /// it only in products.
    pub fn degrees_of_bands(&self, s: usize, degree: usize, misfit: f64) -> [usize; 2] {
        let [squared, linear] = [1.0, 2.0].map(|power| self.seen_degree(s, -power * misfit.ln()));
        [self.members[s].degree, squared.max(linear.min(degree))]
    }

    /// The degree on one member beyond which the square of the other's flow has fallen by so many e-`foldings`.
    ///
    /// The degrees of a neighbour's multipole follow a negative binomial distribution.
    fn seen_degree(&self, s: usize, foldings: f64) -> usize {
        let (own, other) = (self.members[s], self.members[self.members.len() - 1 - s]);
        let ratio = own.radius / other.radius;
        let mean = ratio * (other.degree + EXTRA_DEGREES) as f64;
        let degree = mean + (foldings * mean * (1.0 + ratio)).sqrt();
        own.degree.max(degree.min(HIGHEST_SEEN_DEGREE) as usize)
    }

    /// From a member's coefficients to velocities; at a wall, with its image.
    fn flows(&self, s: usize, order: usize, points: &[Point]) -> Mat<f64> {
        let member = &self.members[s];
        let own = meridian::flows(order, member.degree, &member.seen_from_center(points));
        if self.members.len() == 1 { own + self.flows_of_image(order, points) } else { own }
    }

    fn flows_of_image(&self, order: usize, points: &[Point]) -> Mat<f64> {
        let Member { height, radius, degree, .. } = self.members[0];
        let image = Member { height: -height, degree: degree + EXTRA_DEGREES, ..self.members[0] };
        let mut reflection = Mat::zeros(3 * (image.degree + 1), 3 * (degree + 1));
        for column in 3 * order..reflection.ncols() {
            let mut unit = vec![ZERO; degree + 1];
            unit[column / 3][column % 3] = 1.0;
            reflection
                .col_as_slice_mut(column)
                .copy_from_slice(image_of_family(order, &unit, height / radius).as_flattened());
        }
        product(meridian::flows(order, image.degree, &image.seen_from_center(points)).as_ref(), reflection.as_ref())
    }
}

/// The middles of so many parts of the way from 0 to 1.
fn evenly(count: f64) -> impl Iterator<Item = f64> {
    (0..count as usize).map(move |part| (part as f64 + 0.5) / count.floor())
}

/// Angles from a pole to the `edge` of a cap, whose cosines are Chebyshev's points for this `degree`.
fn cap(edge: f64, degree: f64) -> impl Iterator<Item = f64> {
    evenly(degree + SPARE_POINTS).map(move |x| 2.0 * ((edge / 2.0).sin() * (PI / 2.0 * x).sin()).asin())
}
