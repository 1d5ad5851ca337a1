//! The triangles that have a pipe's wall as a corner.
//!
//! What lies behind that wall is not convex. So a ball has an edge for each *patch* in which it reaches there, and a sheet's area
//! is the number of turns that its rim makes around the axis. A ball's own angles count from the side on which its centre lies.
//! It reaches the wall on the opposite side only where it fills the whole section, and is then a sheet by itself.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;

use super::Ball;
use super::cycles::Chain;
use super::nerve::{Nerve, Seam};
use crate::geometry::{Contact, Pipe, Placement, is_overlap};
use crate::vector::*;

/// Around a circle: at least, and for each wave of the wall that its length could span.
const LEAST_SAMPLES: f64 = 64.0;
const SAMPLES_PER_WAVE: f64 = 16.0;

/// Each takes a third off the range in which a minimum lies, so these find its value but for rounding.
const NARROWINGS: usize = 48;

/// A point behind the wall that two balls share.
struct Crossing {
    edge: usize,
    /// From each of their centres, along the axis.
    offsets: [f64; 2],
    /// By which their own angles differ there.
    turns: i64,
}

pub fn triangles(nerve: &Nerve, pipe: &Pipe, overlaps: &[Contact]) -> Vec<Chain> {
    let mut meets_wall = vec![false; nerve.balls.len()];
    overlaps
        .iter()
        .filter(|overlap| overlap.other_body().is_none())
        .for_each(|overlap| meets_wall[overlap.body] = true);
    let is_at_wall = |edge: &usize| nerve.edges[*edge].0.ends.iter().all(|&ball| meets_wall[ball]);
    let edges = (0..nerve.edges.len()).into_par_iter().filter(is_at_wall);
    let crossings: Vec<Crossing> = edges.flat_map_iter(|edge| crossings(edge, nerve.edges[edge].1, pipe)).collect();

    let triangle = |(crossing, [first, second]): (&Crossing, [usize; 2])| {
        let ball = nerve.edges[crossing.edge].0.ends[0];
        Chain::new(ball, [(crossing.edge, 1), (second, 1), (first, -1)], [crossing.turns, 0, 0])
    };
    let is_plug = |&ball: &usize| meets_wall[ball] && nerve.balls[ball].is_some_and(|ball| fills_section(ball, pipe));
    let plugs = (0..nerve.balls.len()).filter(is_plug).map(|ball| Chain::new(ball, [], [1, 0, 0]));
    crossings.iter().zip(edges_to_patches(nerve, pipe, &crossings)).map(triangle).chain(plugs).collect()
}

fn from_axis([_, y, z]: Vec3) -> f64 {
    y.hypot(z)
}

fn fills_section(Ball { center, radius }: Ball, pipe: &Pipe) -> bool {
    let gap = |angle: f64| pipe.radius_at(center[0] + radius * angle.cos()) + from_axis(center) - radius * angle.sin();
    !overlapping_angles(pipe, radius, gap).is_empty()
}

/// One or more in each arc of the edge's seam that lies behind the wall.
fn crossings(edge: usize, balls: [Ball; 2], pipe: &Pipe) -> Vec<Crossing> {
    let Some(seam) = Seam::of(balls) else { return Vec::new() };
    let circle = Placement::along(seam.center, seam.axis, seam.radius);
    let point = |angle: f64| circle.to_scene([angle.cos(), angle.sin(), 0.0]);
    let crossing = |point: Vec3| {
        let around = |[_, y, z]: Vec3| z.atan2(y);
        let turns = balls.map(|ball| ((around(ball.center) - around(point) + PI) / TAU).floor() as i64);
        Crossing { edge, offsets: balls.map(|ball| point[0] - ball.center[0]), turns: turns[0] - turns[1] }
    };
    let gap = |angle: f64| pipe.radius_at(point(angle)[0]) - from_axis(point(angle));
    overlapping_angles(pipe, balls[0].radius, gap).into_iter().map(point).map(crossing).collect()
}

/// The minima of the `gap` around a circle of at most this radius, where they are overlaps.
fn overlapping_angles(pipe: &Pipe, radius: f64, gap: impl Fn(f64) -> f64) -> Vec<f64> {
    let count = (LEAST_SAMPLES + SAMPLES_PER_WAVE * TAU * radius * pipe.waves() as f64) as usize;
    let angle = |sample: f64| TAU * sample / count as f64;
    let gaps: Vec<f64> = (0..count).map(|sample| gap(angle(sample as f64))).collect();
    let is_lowest = |&at: &usize| gaps[at] < gaps[(at + count - 1) % count] && gaps[at] <= gaps[(at + 1) % count];
    let narrowed = |[low, high]: [f64; 2], _| {
        let thirds = [(2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0];
        if gap(thirds[0]) < gap(thirds[1]) { [low, thirds[1]] } else { [thirds[0], high] }
    };
    let minimum = |at: usize| (0..NARROWINGS).fold([-1.0, 1.0].map(|side| angle(at as f64 + side)), narrowed)[0];
    (0..count).filter(is_lowest).map(minimum).filter(|&angle| is_overlap(gap(angle), radius)).collect()
}

/// For each crossing, the indices of the edges from its two balls to the patches that it lies in.
fn edges_to_patches(nerve: &Nerve, pipe: &Pipe, crossings: &[Crossing]) -> Vec<[usize; 2]> {
    let on_ball = |(index, side): (usize, usize)| {
        let (edge, balls) = nerve.edges[crossings[index].edge];
        (edge.ends[side], crossings[index].offsets[side], balls[side])
    };
    let mut places: Vec<(usize, usize)> = (0..crossings.len()).flat_map(|index| [(index, 0), (index, 1)]).collect();
    places.sort_by(|&a, &b| on_ball(a).0.cmp(&on_ball(b).0).then(on_ball(a).1.total_cmp(&on_ball(b).1)));

    let bend = pipe.largest_bend();
    let are_joined = |&a: &(usize, usize), &b: &(usize, usize)| {
        let ((first, start, ball), (second, end, _)) = (on_ball(a), on_ball(b));
        first == second && reaches_wall_throughout(ball, [start, end], pipe, bend)
    };
    let mut edges = vec![[0; 2]; crossings.len()];
    for (patch, places) in places.chunk_by(are_joined).enumerate() {
        places.iter().for_each(|&(index, side)| edges[index][side] = nerve.edges.len() + patch);
    }
    edges
}

/// Between these offsets along the axis. A ball's outline is concave, so only the wall's `bend` can hide a break between two places.
fn reaches_wall_throughout(ball: Ball, [start, end]: [f64; 2], pipe: &Pipe, bend: f64) -> bool {
    let depth = |offset: f64| {
        let outline = from_axis(ball.center) + ((ball.radius - offset) * (ball.radius + offset)).max(0.0).sqrt();
        outline - pipe.radius_at(ball.center[0] + offset)
    };
    let (least, middle) = (depth(start).min(depth(end)), (start + end) / 2.0);
    let holds_in = |half| reaches_wall_throughout(ball, half, pipe, bend);
    is_overlap(-2.0 * least, ball.radius)
        && (least > bend * (end - start).powi(2) / 4.0 || holds_in([start, middle]) && holds_in([middle, end]))
}
