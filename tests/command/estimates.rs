//! The error estimate against the true error, over the reference answers.

use std::fs;

use serde_json::Value;

use crate::contacts::{reference_runs, values_of};
use crate::reference::{error_of_flow, solve_reference_case};
use crate::support::*;

const TOLERANCES: [f64; 3] = [1e-2, 3e-3, 1e-3];

/// A run's name, and its true error over its estimate.
type Ratio = (String, f64);

fn ratio(name: &str, tolerance: f64, error: f64, result: &Value) -> Ratio {
    (format!("{name} at {tolerance}"), error / result["error_estimate"].as_f64().unwrap())
}

fn ratios_of_cases(tolerance: f64) -> Vec<Ratio> {
    let mut ratios = Vec::new();
    for file in fs::read_dir(project("tests/data/cases")).unwrap() {
        let file = file.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".toml") else { continue };
        let (got, want, units) = solve_reference_case(name, tolerance);
        ratios.push(ratio(name, tolerance, error_of_flow(&got, &want, units).0, &got));
    }
    ratios
}

fn ratios_of_folder(folder: &str, tolerance: f64) -> Vec<Ratio> {
    let (scratch, runs) = reference_runs(folder);
    let mut ratios = Vec::new();
    for expected in &runs {
        let run = expected["run"].as_str().unwrap().split(" --tolerance").next().unwrap();
        let got = scratch.run(&format!("{run} --tolerance {tolerance} --json")).succeeds().json();
        let errors = expected["result"].as_object().unwrap().iter().map(|(key, want)| {
            let (want, uncertainty) = (numbers(want), expected["uncertainty"][key].as_f64().unwrap_or(0.0));
            distance(&values_of(&got, key), &want) / largest(&want) - uncertainty
        });
        ratios.push(ratio(run, tolerance, errors.fold(0.0, f64::max), &got));
    }
    ratios
}

#[test]
fn the_error_is_under_the_estimate_nine_times_in_ten_and_never_twice_above_it() {
    let mut ratios = Vec::new();
    for tolerance in TOLERANCES {
        ratios.extend(ratios_of_cases(tolerance));
        for folder in ["contact", "cell-packings", "gaps", "shear", "size-ratio"] {
            ratios.extend(ratios_of_folder(folder, tolerance));
        }
    }
    let above: Vec<&Ratio> = ratios.iter().filter(|(_, ratio)| *ratio > 1.0).collect();
    assert!(ratios.len() >= 50 && 10 * above.len() <= ratios.len(), "{above:?} of {}", ratios.len());
    assert!(ratios.iter().all(|(_, ratio)| *ratio < 2.0), "{above:?}");
}

#[test]
fn a_sphere_beside_one_thirty_times_its_size_converges_at_the_default_tolerance() {
    let (scratch, runs) = reference_runs("size-ratio");
    let got = scratch.run("solve thirty.toml --json").succeeds().json();
    for (key, want) in runs[0]["result"].as_object().unwrap() {
        assert_close(&values_of(&got, key), &numbers(want), runs[0]["within"].as_f64().unwrap());
    }
}

#[test]
fn each_pass_shows_its_provisional_result() {
    let (scratch, _) = reference_runs("shear");
    let scratch = scratch.with("case.toml", SPHERE_CASE);
    let trace = |result: &Value| (0..3).map(|i| numbers(&result["permeability"])[4 * i]).sum::<f64>() / 3.0;
    type Reading<'a> = &'a dyn Fn(&Value) -> f64;
    let runs: [(&str, &str, Reading); 3] = [
        ("permeability case.toml", "permeability", &trace),
        ("viscosity cubic-0.3.xyz", "relative viscosity", &|result| numbers(&result["relative_viscosity"])[0]),
        ("solve case.toml", "largest force", &|result| numbers(&result["bodies"][0]["force"])[0]),
    ];
    for (command, name, wanted) in runs {
        let run = scratch.run(&format!("{command} --tolerance 1e-3 --json")).succeeds();
        let shown = run.stderr.lines().filter_map(|line| line.split_once(&format!("iterations, {name} ")));
        let shown: Vec<f64> = shown.map(|(_, rest)| rest.split(',').next().unwrap().parse().unwrap()).collect();
        assert!(shown.len() >= 2, "{}", run.stderr);
        assert_close(&shown[shown.len() - 1..], &[wanted(&run.json())], 1e-5);
    }
}

#[test]
fn verbose_names_the_errors_that_add_up_to_the_estimate() {
    let run = Scratch::new().with("case.toml", SPHERE_CASE).run("solve case.toml --tolerance 1e-4 --verbose --json");
    let budget = run.stderr.lines().rev().find_map(|line| line.split_once("  from ")).unwrap().1;
    let parts: Vec<(&str, &str)> = budget.split(", ").map(|part| part.rsplit_once(' ').unwrap()).collect();
    assert!(["refined surfaces", "iteration", "order"].iter().all(|name| parts.iter().any(|part| part.0 == *name)));
    let total = parts.iter().fold(0.0, |total: f64, part| total.hypot(part.1.parse().unwrap()));
    assert_close(&[total], &numbers(&run.json()["error_estimate"]), 0.05);
}
