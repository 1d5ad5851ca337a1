//! Evenly spread streamlines of a plane field. Lengths are in pixels.

type Point = [f64; 2];

/// The side of a tile, which only one line may cross.
const TILE: f64 = 13.0;
const STEP: f64 = 1.5;
const MOST_STEPS: usize = 2000;

/// Shorter lines are only clutter.
const FEWEST_STEPS: usize = 24;

/// Only every so many points are drawn, which smooths their rounding to pixels.
const STRIDE: usize = 5;

/// Each line runs with the flow. `field` is `None` where there is none.
pub fn trace(size: [f64; 2], field: impl Fn(Point) -> Option<Point>) -> Vec<Vec<Point>> {
    let [columns, rows] = size.map(|side| (side / TILE) as usize + 1);
    let tile = |[x, y]: Point| {
        ((0.0..size[0]).contains(&x) && (0.0..size[1]).contains(&y))
            .then(|| (y / TILE) as usize * columns + (x / TILE) as usize)
    };
    let step = |from: Point, along: Point, length: f64| {
        let [u, v] = field(along)?;
        let speed = Some(u.hypot(v)).filter(|speed| speed.is_normal())?;
        Some([from[0] + length * u / speed, from[1] + length * v / speed])
    };
    let (mut is_taken, mut lines) = (vec![false; columns * rows], Vec::new());
    // Seeds in a scattered order, so that the first lines get far.
    for index in (0..columns * rows).map(|count| count * 7919 % (columns * rows)) {
        let (seed, mut crossed) = ([index % columns, index / columns].map(|i| (i as f64 + 0.5) * TILE), vec![index]);
        if std::mem::replace(&mut is_taken[index], true) {
            continue;
        }
        let [mut line, ahead] = [-STEP, STEP].map(|length| {
            let mut current = index;
            let points =
                std::iter::successors(Some(seed), |&point| step(point, step(point, point, length / 2.0)?, length));
            let mut may_enter = |next: usize| {
                std::mem::replace(&mut current, next) == next
                    || !std::mem::replace(&mut is_taken[next], true) && {
                        crossed.push(next);
                        true
                    }
            };
            points.take(MOST_STEPS).take_while(|&point| tile(point).is_some_and(&mut may_enter)).collect::<Vec<_>>()
        });
        line.reverse();
        line.extend(ahead.into_iter().skip(1));
        match line.len() >= FEWEST_STEPS {
            true => lines.push(line.into_iter().step_by(STRIDE).collect()),
            false => crossed.into_iter().for_each(|tile| is_taken[tile] = false),
        }
    }
    lines
}

/// An arrowhead halfway along a line.
pub fn arrow(line: &[Point]) -> Vec<Point> {
    let (from, [x, y]) = (line[line.len() / 2 - 1], line[line.len() / 2]);
    let [u, v] = [x - from[0], y - from[1]].map(|side| 0.9 * side);
    vec![[x - u - v / 2.0, y - v + u / 2.0], [x, y], [x - u + v / 2.0, y - v - u / 2.0]]
}
