//! Fits the rings' forces to a velocity at the circles by least squares, at a cost that is linear in their number.
//!
//! The pipe is halved until its *stretches* are short. A stretch acts on the others only through a few of its columns, and feels them
//! only through a few of its rows. Its further unknowns appear in no equations but its own, so a QR factorisation eliminates them.
//! The few equations that are left pass on to the stretch of which it is a half.

use std::ops::Range;

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, MatRef, Par};
use rayon::prelude::*;

use super::meridian::{CIRCLES_PER_PAIR, Meridian};
use super::skeleton::Skeleton;
use crate::dense::product;

/// In rings, for each e-folding. The skeletons of shorter stretches would keep most of them.
const LONGEST_LEAF: f64 = 2.0;

/// The e-foldings by which the skeletons are better than the rings' ripple, since their errors add up along the pipe.
const SPARE_FOLDINGS: f64 = 4.0;

/// The same for the mode that has the pressure along the pipe, whose forces nearly cancel.
const SPARE_IN_FIRST_MODE: f64 = 10.0;
const ROUNDING: f64 = 2e-15;

/// One mode's factors for a stretch.
pub struct Fit {
    parts: Parts,
    /// Of its unknowns, and of the rows at which it feels the other stretches.
    outgoing: Skeleton,
    incoming: Skeleton,
    /// The factors of its equations, for the unknowns that it eliminates, the outgoing ones, and the incoming velocities. Only the
    /// rows of R that give the first are kept.
    q: Mat<f64>,
    r: Mat<f64>,
}

enum Parts {
    Leaf {
        rows: Range<usize>,
        columns: Vec<usize>,
    },
    /// With each half's incoming velocities for the other's outgoing unknowns.
    Halves {
        halves: Box<[Fit; 2]>,
        across: [Mat<f64>; 2],
    },
}

/// Some equations: (`of_unknowns`) (the forces at the `columns`) + (`of_velocities`) (the other stretches' flow at the `rows`).
struct Equations {
    rows: Vec<usize>,
    columns: Vec<usize>,
    of_unknowns: Mat<f64>,
    of_velocities: Mat<f64>,
}

/// A right-hand side in the basis of each stretch's Q.
struct Projection {
    own: Mat<f64>,
    halves: Vec<Projection>,
}

/// What all stretches are built from.
struct Factoring<'a> {
    meridian: &'a Meridian,
    modes: &'a [usize],
    highest: usize,
}

/// The three rows or columns of each circle or ring.
fn components(members: impl IntoIterator<Item = usize>) -> Vec<usize> {
    members.into_iter().flat_map(|member| 3 * member..3 * member + 3).collect()
}

fn circles_of(rings: &Range<usize>) -> Range<usize> {
    rings.start / 2 * CIRCLES_PER_PAIR..rings.end / 2 * CIRCLES_PER_PAIR
}

fn stacked(upper: MatRef<f64>, lower: MatRef<f64>) -> Mat<f64> {
    faer::concat![[upper], [lower]]
}

impl Factoring<'_> {
    /// For each mode: the factors of the stretch with these `rings`, and the equations that it leaves.
    fn stretch(&self, rings: Range<usize>) -> Vec<(Fit, Equations)> {
        let is_leaf = rings.len() as f64 <= (LONGEST_LEAF * self.meridian.foldings).max(4.0);
        let (parts, equations): (Vec<_>, Vec<_>) =
            if is_leaf { self.leaf(&rings) } else { self.halves(&rings) }.into_iter().unzip();
        let skeletons = self.skeletons(&rings, &equations);
        let all = parts.into_par_iter().zip(equations).zip(skeletons);
        all.map(|((parts, equations), skeletons)| Fit::eliminate(parts, &equations, skeletons)).collect()
    }

    fn leaf(&self, rings: &Range<usize>) -> Vec<(Parts, Equations)> {
        let (circles, rows) = (circles_of(rings), components(circles_of(rings)));
        let pairs = self.meridian.pairs(&rows, &components(rings.clone()), self.highest);
        let of_mode = |&mode: &usize| {
            let columns = components(rings.clone().filter(|&ring| self.meridian.has_mode(ring, mode)));
            let (of_unknowns, of_velocities) =
                (pairs.matrix(&rows, &columns, mode), Mat::identity(rows.len(), rows.len()));
            let parts = Parts::Leaf { rows: 3 * circles.start..3 * circles.end, columns: columns.clone() };
            (parts, Equations { rows: rows.clone(), columns, of_unknowns, of_velocities })
        };
        self.modes.par_iter().map(of_mode).collect()
    }

    fn halves(&self, rings: &Range<usize>) -> Vec<(Parts, Equations)> {
        let middle = rings.start + rings.len() / 4 * 2;
        let (first, second) = rayon::join(|| self.stretch(rings.start..middle), || self.stretch(middle..rings.end));
        let pairs = [[&first, &second], [&second, &first]].map(|[own, other]| {
            let rows: Vec<usize> = own.iter().flat_map(|(_, left)| &left.rows).copied().collect();
            let columns: Vec<usize> = other.iter().flat_map(|(_, left)| &left.columns).copied().collect();
            self.meridian.pairs(&rows, &columns, self.highest)
        });
        let join = |((first, a), (second, b), &mode): ((Fit, Equations), (Fit, Equations), &usize)| {
            let across = [pairs[0].matrix(&a.rows, &b.columns, mode), pairs[1].matrix(&b.rows, &a.columns, mode)];
            let equations = a.joined(&b, &across);
            (Parts::Halves { halves: Box::new([first, second]), across }, equations)
        };
        (first, second, self.modes).into_par_iter().map(join).collect()
    }

    /// For each mode, the outgoing and the incoming one.
    fn skeletons(&self, rings: &Range<usize>, equations: &[Equations]) -> Vec<[Skeleton; 2]> {
        let Self { meridian, modes, highest } = *self;
        let far_rows = components(meridian.samples_around(&circles_of(rings), meridian.circles.len()));
        let far_rings = meridian.samples_around(rings, meridian.rings.len());
        let all = |of: fn(&Equations) -> &[usize]| equations.iter().flat_map(of).copied().collect::<Vec<_>>();
        let outwards = meridian.pairs(&far_rows, &all(|own| &own.columns), highest);
        let inwards = meridian.pairs(&all(|own| &own.rows), &components(far_rings.iter().copied()), highest);
        let of_mode = |(own, &mode): (&Equations, &usize)| {
            let tolerance = (-meridian.foldings - if mode == 0 { SPARE_IN_FIRST_MODE } else { SPARE_FOLDINGS }).exp();
            let far_columns = components(far_rings.iter().copied().filter(|&ring| meridian.has_mode(ring, mode)));
            let incoming = inwards.matrix(&own.rows, &far_columns, mode).transpose().to_owned();
            [outwards.matrix(&far_rows, &own.columns, mode), incoming]
                .map(|matrix| Skeleton::of(matrix, tolerance.max(ROUNDING)))
        };
        equations.par_iter().zip(modes).map(of_mode).collect()
    }
}

impl Equations {
    fn joined(&self, other: &Self, across: &[Mat<f64>; 2]) -> Self {
        let (a, b) = (&self.of_velocities, &other.of_velocities);
        let coupling = [product(a.as_ref(), across[0].as_ref()), product(b.as_ref(), across[1].as_ref())];
        let zeros = [Mat::<f64>::zeros(a.nrows(), b.ncols()), Mat::zeros(b.nrows(), a.ncols())];
        Self {
            rows: [&self.rows[..], &other.rows].concat(),
            columns: [&self.columns[..], &other.columns].concat(),
            of_unknowns: faer::concat![[self.of_unknowns, coupling[0]], [coupling[1], other.of_unknowns]],
            of_velocities: faer::concat![[*a, zeros[0]], [zeros[1], *b]],
        }
    }
}

impl Fit {
    /// For each of the `modes`.
    pub fn of_modes(meridian: &Meridian, modes: &[usize]) -> Vec<Self> {
        let Some(&highest) = modes.iter().max() else { return Vec::new() };
        let whole = Factoring { meridian, modes, highest }.stretch(0..meridian.rings.len());
        whole.into_iter().map(|(fit, _)| fit).collect()
    }

    /// The forces of so many `rings` for each column of `velocities`.
    pub fn solve(&self, velocities: MatRef<f64>, rings: usize) -> Mat<f64> {
        let (none, mut forces) = (Mat::zeros(0, velocities.ncols()), Mat::zeros(3 * rings, velocities.ncols()));
        self.substitute(&self.project(velocities, None), [none.as_ref(); 2], &mut forces);
        forces
    }

    /// The root of the sum of the squares by which they miss.
    pub fn misfit(&self, velocities: MatRef<f64>) -> f64 {
        let mut squares = 0.0;
        self.project(velocities, Some(&mut squares));
        squares.sqrt()
    }

    /// An outgoing unknown stands for its own column's force and for its share of the others'.
    fn eliminate(parts: Parts, equations: &Equations, [outgoing, incoming]: [Skeleton; 2]) -> (Self, Equations) {
        let pick =
            |of: &Mat<f64>, columns: &[usize]| Mat::from_fn(of.nrows(), columns.len(), |i, j| of[(i, columns[j])]);
        let Equations { of_unknowns, of_velocities, .. } = equations;
        let of_outgoing = pick(of_unknowns, &outgoing.kept);
        let of_own = pick(of_unknowns, &outgoing.others) - product(of_outgoing.as_ref(), outgoing.weights.as_ref());
        let of_incoming = pick(of_velocities, &incoming.kept)
            + product(pick(of_velocities, &incoming.others).as_ref(), incoming.weights.transpose());
        let factors = faer::concat![[of_own, of_outgoing, of_incoming]].qr();
        let (r, own, kept) = (factors.thin_R(), outgoing.others.len(), outgoing.kept.len());
        let left = Equations {
            rows: incoming.select(&equations.rows),
            columns: outgoing.select(&equations.columns),
            of_unknowns: r.get(own.., own..own + kept).to_owned(),
            of_velocities: r.get(own.., own + kept..).to_owned(),
        };
        (Self { parts, outgoing, incoming, q: factors.compute_thin_Q(), r: r.get(..own, ..).to_owned() }, left)
    }

    /// It adds the squares of what no forces can match to the `misfit`.
    fn project(&self, velocities: MatRef<f64>, mut misfit: Option<&mut f64>) -> Projection {
        let (side, halves) = match &self.parts {
            Parts::Leaf { rows, .. } => (velocities.get(rows.clone(), ..).to_owned(), Vec::new()),
            Parts::Halves { halves, .. } => {
                let projections = halves.each_ref().map(|half| half.project(velocities, misfit.as_deref_mut()));
                let [first, second] = [0, 1].map(|half| projections[half].own.get(halves[half].r.nrows().., ..));
                (stacked(first, second), projections.into())
            }
        };
        let own = product(self.q.transpose(), side.as_ref());
        if let Some(misfit) = misfit {
            *misfit += (side - product(self.q.as_ref(), own.as_ref())).squared_norm_l2();
        }
        Projection { own, halves }
    }

    /// Sets the stretch's `forces`, given its outgoing unknowns and incoming velocities.
    fn substitute(&self, projection: &Projection, [outgoing, incoming]: [MatRef<f64>; 2], forces: &mut Mat<f64>) {
        let count = self.r.nrows();
        let mut own =
            projection.own.get(..count, ..) - product(self.r.get(.., count..), stacked(outgoing, incoming).as_ref());
        solve_upper_triangular_in_place(self.r.get(.., ..count), own.as_mut(), Par::Seq);
        let kept = outgoing - product(self.outgoing.weights.as_ref(), own.as_ref());
        let unknowns = self.outgoing.in_order(kept.as_ref(), own.as_ref());
        match &self.parts {
            Parts::Leaf { columns, .. } => {
                columns
                    .iter()
                    .zip(unknowns.row_iter())
                    .for_each(|(&column, row)| forces.row_mut(column).copy_from(row));
            }
            Parts::Halves { halves, across } => {
                let from_outside = self.incoming.interpolate(incoming);
                let unknowns: [MatRef<f64>; 2] = unknowns.split_at_row(across[1].ncols()).into();
                let from_outside: [MatRef<f64>; 2] = from_outside.split_at_row(across[0].nrows()).into();
                for half in 0..2 {
                    let incoming = from_outside[half] + product(across[half].as_ref(), unknowns[1 - half]);
                    halves[half].substitute(&projection.halves[half], [unknowns[half], incoming.as_ref()], forces);
                }
            }
        }
    }
}
