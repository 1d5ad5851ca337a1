//! The answers of independent methods, which `tests/data/README.md` describes.

use std::f64::consts::PI;
use std::fs;

use serde_json::Value;

use crate::contacts::reference_runs;
use crate::support::*;

#[test]
fn sums_meet_their_tolerance_in_every_periodicity() {
    let (folder, mut checked) = (project("tests/data/sums"), 0);
    for entry in fs::read_dir(&folder).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let [sources, periodic, _] = name.split('.').collect::<Vec<_>>()[..] else { continue };
        let scratch = Scratch::new().with_copy(&folder.join("targets.csv"));
        let scratch = scratch.with_copy(&folder.join(format!("{sources}.csv")));
        let want = csv_numbers(&fs::read_to_string(folder.join(&name)).unwrap());
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let arguments =
                format!("sum {sources}.csv --targets targets.csv --periodic {periodic} --tolerance {tolerance}");
            assert_close(&csv_numbers(&scratch.run(&arguments).succeeds().stdout), &want, tolerance);
        }
        checked += 1;
    }
    assert_eq!(checked, 14);
}

#[test]
fn pressures_and_gradients_meet_their_tolerance() {
    let (scratch, runs) = reference_runs("field-sums");
    assert_eq!(runs.len(), 4);
    let fields = |table: &str| {
        let numbers = csv_numbers(table);
        let mut fields: [Vec<f64>; 3] = [0..3, 3..4, 4..13]
            .map(|columns| numbers.chunks(13).flat_map(|row| row[columns.clone()].to_vec()).collect());
        let mean = fields[1].iter().sum::<f64>() / fields[1].len() as f64;
        fields[1].iter_mut().for_each(|pressure| *pressure -= mean);
        fields
    };
    for expected in &runs {
        let got = fields(&scratch.run(expected["run"].as_str().unwrap()).succeeds().stdout);
        for (got, want) in got.iter().zip(fields(&scratch.read(expected["table"].as_str().unwrap()))) {
            assert_close(got, &want, expected["within"].as_f64().unwrap());
        }
    }
}

/// The largest error of any kind of result, beyond the answer's own uncertainty, and that kind. One that nearly
/// vanishes is measured against its natural size.
pub fn error_of_flow(got: &Value, want: &Value, [length, viscosity]: [f64; 2]) -> (f64, &'static str) {
    let kind = |result: &Value, key: &str| match key {
        "probes" => column(&result["probes"], "velocity"),
        "flow_rate" | "pressure_drop" => numbers(&result[key]),
        _ => column(&result["bodies"], key),
    };
    let (speed, size) = (largest(&[kind(want, "probes"), kind(want, "velocity")].concat()), length / 10.0);
    let drag = largest(&kind(want, "force")).max(6.0 * PI * viscosity * speed * size);
    let natural_sizes = [
        ("force", drag),
        ("torque", drag * size),
        ("velocity", speed),
        ("angular_velocity", speed / size),
        ("probes", speed),
        ("flow_rate", speed * size * size),
        ("pressure_drop", viscosity * speed / size),
    ];
    let errors = natural_sizes.map(|(key, natural)| {
        let (values, uncertainty) = (kind(want, key), want["uncertainty"][key].as_f64().unwrap_or(0.0));
        let error = distance(&kind(got, key), &values) - uncertainty * largest(&values);
        assert!(!error.is_nan(), "{key} is no number");
        (error / largest(&values).max(natural), key)
    });
    errors.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

#[track_caller]
pub fn assert_same_flow(got: &Value, want: &Value, units: [f64; 2], tolerance: f64) {
    let (error, key) = error_of_flow(got, want, units);
    assert!(error <= tolerance, "{key} is off by {error:e}, and may be by {tolerance:e}");
}

/// The result of a case in `tests/data/cases`, its answer, and its length and viscosity.
pub fn solve_reference_case(name: &str, tolerance: f64) -> (Value, Value, [f64; 2]) {
    let path = project(&format!("tests/data/cases/{name}.toml"));
    let case: toml::Table = fs::read_to_string(&path).unwrap().parse().unwrap();
    let units = [&case["cell"]["length"], &case["viscosity"]].map(|value| value.as_float().unwrap());
    let want = serde_json::from_slice(&fs::read(path.with_extension("json")).unwrap()).unwrap();
    let got = Scratch::new().with_copy(&path).run(&format!("solve {name}.toml --tolerance {tolerance} --json"));
    (got.succeeds().json(), want, units)
}

fn matches_its_answer(name: &str) {
    let (got, want, units) = solve_reference_case(name, 1e-6);
    assert_same_flow(&got, &want, units, 1e-6);
}

#[test]
fn triply_periodic_cases_match() {
    ["cubic-array", "suspension-5", "shapes"].into_iter().for_each(matches_its_answer);
}

#[test]
fn slabs_match() {
    ["slab", "slab-tall"].into_iter().for_each(matches_its_answer);
}

#[test]
fn pipes_match() {
    ["pipe", "pipe-wavy"].into_iter().for_each(matches_its_answer);
}

#[test]
fn free_bodies_match() {
    ["free-in-pipe", "sedimentation"].into_iter().for_each(matches_its_answer);
}
