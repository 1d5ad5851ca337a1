//! Turns each table of a case file into the runtime's types. The runtime checks the values.

use peristokes_runtime::{
    Accuracy, Body, Cell, Discretization, Flow, Motion, Periodicity, PipeRadius, Shape, Slip, Wall,
};

use super::schedule::Schedule;
use super::schema::*;
use crate::error::{Error, Result};

/// Refuses the first key that is given but is not among those that `what` takes.
fn only(what: &str, takes: &[&str], keys: &[(&str, bool)]) -> Result<()> {
    match keys.iter().find(|(key, is_given)| *is_given && !takes.contains(key)) {
        Some((key, _)) => Err(Error::invalid(format!("{what} takes no `{key}`"))
            .help(format!("remove it; {what} takes {}", takes.join(", ")))),
        None => Ok(()),
    }
}

fn needed<T>(what: &str, key: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| Error::invalid(format!("{what} needs `{key}`")).help("add that key"))
}

pub fn periodicity(name: &str) -> Result<Periodicity> {
    name.to_lowercase()
        .parse()
        .map_err(|error| Error::invalid(error).help("name the directions in which the cell repeats"))
}

/// `None` if the table gives no size.
pub fn cell(table: &CellTable, periodicity: Periodicity) -> Result<Option<Cell>> {
    let cell = match (table.length, &table.lengths, &table.vectors) {
        (None, None, None) => return Ok(None),
        (Some(length), None, None) => Cell::new(periodicity, length.0),
        (None, Some(lengths), None) => {
            Cell::with_lengths(periodicity, &lengths.iter().map(|length| length.0).collect::<Vec<_>>())
        }
        (None, None, Some(edges)) => {
            Cell::with_vectors(periodicity, &edges.iter().map(|edge| edge.0).collect::<Vec<_>>())
        }
        _ => {
            return Err(
                Error::invalid("the cell's size is given in two ways").help("keep one of length, lengths and vectors")
            );
        }
    };
    cell.map(Some).map_err(Error::refused)
}

pub fn body(table: &BodyTable) -> Result<Body> {
    let (what, takes): (_, &[_]) = match table.shape {
        BodyShape::Sphere => ("a sphere", &["radius", "axis"]),
        BodyShape::Spheroid => ("a spheroid", &["polar_radius", "equatorial_radius", "axis"]),
        BodyShape::Torus => ("a torus", &["major_radius", "minor_radius", "axis"]),
        BodyShape::Tube => ("a tube", &["centerline"]),
    };
    let lengths = [
        ("radius", table.radius),
        ("polar_radius", table.polar_radius),
        ("equatorial_radius", table.equatorial_radius),
        ("major_radius", table.major_radius),
        ("minor_radius", table.minor_radius),
    ];
    only(what, takes, &lengths.map(|(key, value)| (key, value.is_some())))?;
    only(what, takes, &[("centerline", table.centerline.is_some()), ("axis", table.motion_keys().axis.is_some())])?;
    let [radius, polar, equatorial, major, minor] =
        lengths.map(|(key, value)| needed(what, key, value).map(|value| value.0));
    let placed = |shape| needed(what, "center", table.center).map(|center| Body::new(shape, center.0));
    let body = match table.shape {
        BodyShape::Sphere => placed(Shape::Sphere { radius: radius? })?,
        BodyShape::Spheroid => placed(Shape::Spheroid { polar_radius: polar?, equatorial_radius: equatorial? })?,
        BodyShape::Torus => placed(Shape::Torus { major_radius: major?, minor_radius: minor? })?,
        BodyShape::Tube => {
            let rows: Vec<_> = needed(what, "centerline", table.centerline.as_ref())?.iter().map(|row| row.0).collect();
            Body::tube(&rows, table.center.map(|center| center.0))
        }
    };
    moving(body, &table.motion_keys())
}

pub fn moving(body: Body, keys: &MotionKeys) -> Result<Body> {
    let [[velocity, angular_velocity], [force, torque]] =
        [keys.prescribed, keys.free].map(|pair| pair.map(|v| v.map_or([0.0; 3], |v| v.0)));
    let (motion, others, message, cure) = match keys.motion.unwrap_or_default() {
        MotionKind::Prescribed => (
            Motion::Prescribed { velocity, angular_velocity },
            keys.free,
            "a prescribed body takes no force or torque",
            "set motion = \"free\"",
        ),
        MotionKind::Free => (
            Motion::Free { force, torque },
            keys.prescribed,
            "a free body takes no velocity or angular_velocity",
            "set motion = \"prescribed\"",
        ),
    };
    if others.iter().any(Option::is_some) {
        return Err(Error::invalid(message).help(format!("remove it, or {cure}")));
    }
    let axis = keys.axis.map_or(body.axis, |axis| axis.0);
    Ok(body
        .with_axis(axis)
        .with_motion(motion)
        .with_slip(keys.slip.map_or(Slip::None, |Numbers([b1, b2])| Slip::Squirmer { b1, b2 })))
}

pub fn wall(table: &WallTable) -> Result<Wall> {
    let WallTable { shape, radius, cos, sin, profile, height, lower_velocity, upper_velocity } = table;
    let keys = [
        ("radius", radius.is_some()),
        ("cos", cos.is_some()),
        ("sin", sin.is_some()),
        ("profile", profile.is_some()),
        ("height", height.is_some()),
        ("lower_velocity", lower_velocity.is_some()),
        ("upper_velocity", upper_velocity.is_some()),
    ];
    let amplitudes = |list: &Option<Vec<Finite>>| list.iter().flatten().map(|amplitude| amplitude.0).collect();
    Ok(match (shape, profile) {
        (WallShape::Slab, _) => {
            only("a slab", &["height", "lower_velocity", "upper_velocity"], &keys)?;
            Wall::Slab { height: needed("a slab", "height", *height)?.0 }
        }
        (WallShape::Pipe, Some(points)) => {
            only("a pipe with a profile", &["profile"], &keys)?;
            Wall::Pipe(PipeRadius::Profile(points.iter().map(|point| point.0).collect()))
        }
        (WallShape::Pipe, None) => {
            only("a pipe", &["radius", "cos", "sin", "profile"], &keys)?;
            Wall::Pipe(PipeRadius::Series {
                mean: needed("a pipe", "radius", *radius)?.0,
                cos: amplitudes(cos),
                sin: amplitudes(sin),
            })
        }
    })
}

pub fn wall_velocities(table: &WallTable) -> [[f64; 3]; 2] {
    [table.lower_velocity, table.upper_velocity].map(|velocity| velocity.map_or([0.0; 3], |velocity| velocity.0))
}

pub fn velocity_gradient(table: &FlowTable) -> Result<[[f64; 3]; 3]> {
    match table.velocity_gradient.as_deref() {
        None => Ok([[0.0; 3]; 3]),
        Some([x, y, z]) => Ok([x.0, y.0, z.0]),
        Some(rows) => Err(Error::invalid(format!("the velocity gradient has {} rows", rows.len()))
            .help("give three, with the derivatives of one component of the velocity in each")),
    }
}

pub fn flow(table: &FlowTable) -> Result<Option<Flow>> {
    let FlowTable { pressure_drop, pressure_gradient, flow_rate, mean_velocity, velocity, .. } = *table;
    let given = [
        pressure_drop.map(|v| Flow::PressureDrop(v.0)),
        pressure_gradient.map(|v| Flow::PressureGradient(v.0)),
        flow_rate.map(|v| Flow::FlowRate(v.0)),
        mean_velocity.map(|v| Flow::MeanVelocity(v.0)),
        velocity.map(|v| Flow::Velocity(v.0)),
    ];
    match given.into_iter().flatten().collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [flow] => Ok(Some(flow)),
        _ => Err(Error::invalid("the flow is given in two ways")
            .help("keep one of pressure_drop, pressure_gradient, flow_rate, mean_velocity and velocity")),
    }
}

pub fn accuracy(table: &AccuracyTable, default_tolerance: f64) -> Result<Accuracy> {
    let mut accuracy = Accuracy::new(table.tolerance.map_or(default_tolerance, |tolerance| tolerance.0));
    if table.panels.or(table.fourier).is_some() {
        let what = "a fixed discretisation";
        accuracy.discretization = Some(Discretization {
            panels: needed(what, "panels", table.panels)?,
            fourier: needed(what, "fourier", table.fourier)?,
        });
    }
    accuracy.gmres_tolerance = table.gmres_tolerance.map(|tolerance| tolerance.0);
    accuracy.max_iterations = table.max_iterations.unwrap_or(accuracy.max_iterations);
    accuracy.check().map_err(Error::refused)?;
    Ok(accuracy)
}

/// 256³. The velocities alone take 400 MB.
const MOST_GRID_POINTS: usize = 1 << 24;

/// Each is a file.
const MOST_OUTPUTS: f64 = 1e5;

pub fn grid(counts: &[usize]) -> Result<[usize; 3]> {
    let is_allowed = |counts: &[usize; 3]| {
        (1..=MOST_GRID_POINTS).contains(&counts.iter().fold(1, |product: usize, &count| product.saturating_mul(count)))
    };
    let refusal = || {
        Error::invalid(format!(
            "the grid {counts:?} is not three counts with a product from 1 to the limit of {MOST_GRID_POINTS}"
        ))
        .help("give a grid such as 64, 64, 64")
    };
    counts.try_into().ok().filter(is_allowed).ok_or_else(refusal)
}

pub fn output_grid(table: &OutputTable) -> Result<Option<[usize; 3]>> {
    table.grid.as_deref().map(grid).transpose()
}

pub fn schedule(table: &TimeTable) -> Result<Schedule> {
    let (end, interval) = (table.end.0, table.output_interval.map(|interval| interval.0));
    match interval.unwrap_or(end) {
        interval if end <= 0.0 || interval <= 0.0 => {
            Err(Error::invalid("`end` and `output_interval` must be positive").help("correct them"))
        }
        interval if end / interval > MOST_OUTPUTS => {
            Err(Error::too_large(format!("there would be more than the limit of {MOST_OUTPUTS} outputs"))
                .help("raise `output_interval`"))
        }
        _ => Ok(Schedule { end, interval }),
    }
}
