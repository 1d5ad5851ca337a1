//! Permeabilities of spheres that touch, overlap or cut a wall, and of case files.

use std::f64::consts::PI;
use std::fs;

use serde_json::Value;

use crate::support::*;

/// A working folder with the files of a folder in `tests/data`, and the runs of its `expected.json`.
pub fn reference_runs(name: &str) -> (Scratch, Vec<Value>) {
    let files = fs::read_dir(project("tests/data").join(name)).unwrap();
    let scratch = files.fold(Scratch::new(), |scratch, file| scratch.with_copy(&file.unwrap().path()));
    let runs = serde_json::from_str(&scratch.read("expected.json")).unwrap();
    (scratch, runs)
}

pub fn arguments(expected: &Value) -> String {
    format!("{} --json", expected["run"].as_str().unwrap().replace("{scratch}", "run"))
}

/// The numbers of a key of `expected.json`, such as `bodies.force` or `permeability.0.0`.
pub fn values_of(result: &Value, key: &str) -> Vec<f64> {
    match (result.pointer(&format!("/{}", key.replace('.', "/"))), key.split_once('.')) {
        (None, Some((list, key))) => column(&result[list], key),
        (entry, _) => numbers(entry.unwrap_or(&Value::Null)),
    }
}

/// Each result must lie within the run's allowance and the reference's own uncertainty.
#[track_caller]
pub fn assert_as_expected(got: &Value, expected: &Value) {
    for (key, want) in expected["result"].as_object().unwrap() {
        let allowed = expected["within"].as_f64().unwrap() + expected["uncertainty"][key].as_f64().unwrap();
        assert_close(&values_of(got, key), &numbers(want), allowed);
    }
}

pub fn matches_its_answers(name: &str, count: usize) {
    let (scratch, runs) = reference_runs(name);
    assert_eq!(runs.len(), count);
    for expected in &runs {
        assert_as_expected(&scratch.run(&arguments(expected)).succeeds().json(), expected);
    }
}

#[test]
fn touching_and_overlapping_spheres_match() {
    matches_its_answers("contact", 4);
}

#[test]
fn sintered_spheres_match() {
    matches_its_answers("sintered", 3);
}

#[test]
fn spheres_that_cut_a_wall_match() {
    matches_its_answers("contact-walls", 2);
}

#[test]
fn check_gives_the_reference_porosities() {
    let (scratch, runs) = reference_runs("contact");
    for expected in &runs {
        let checked = scratch.run(&arguments(expected).replace("permeability", "check")).succeeds().json();
        assert_close(&numbers(&checked["porosity"]), &numbers(&expected["result"]["porosity"]), 1e-9);
    }
}

fn permeability_of(case: &str, options: &str) -> Run {
    Scratch::new().with("case.toml", case).run(&format!("permeability case.toml --json {options}"))
}

#[test]
fn an_empty_channel_has_poiseuilles_conductance_and_no_tensor_across_it() {
    let slab = "[cell]\nperiodic = \"xy\"\nlength = 2\n[wall]\nshape = \"slab\"\nheight = 3";
    let pipe = "[cell]\nperiodic = \"x\"\nlength = 2\n[wall]\nshape = \"pipe\"\nradius = 0.5";
    for (case, conductance, tensor) in
        [(slab, 2.0 * 27.0 / 12.0, &[0.75, 0.0, 0.0, 0.75][..]), (pipe, PI / 128.0, &[1.0 / 32.0])]
    {
        let result = permeability_of(case, "").succeeds().json();
        assert_close(&numbers(&result["conductance"]), &[conductance], 1e-3);
        assert_close(&numbers(&result["permeability"]), tensor, 1e-3);
        assert!(result["permeability"][2][0].is_null() && result["permeability"][0][2].is_null());
        assert!(result["porosity"] == 1.0 && result["kozeny_carman"].is_null());
    }
}

#[test]
fn a_cases_bodies_are_held_whatever_their_shape_and_motion() {
    let held = SPHERE_CASE
        .replace("\"sphere\"", "\"spheroid\"\npolar_radius = 0.3")
        .replace("\nradius", "\nequatorial_radius");
    let moving = format!("viscosity = 7\n{}motion = \"free\"\nslip = [1, 0]", held.replace("[1, 0, 0]", "[0, 2, 0]"));
    let result = permeability_of(&moving, "").succeeds().json();
    let flow = Scratch::new().with("case.toml", held).run("solve case.toml --tolerance 1e-4 --json").succeeds().json();
    assert_close(&numbers(&result["permeability"][0]), &numbers(&flow["flow_rate"]), 1e-3);
    assert_close(&numbers(&result["porosity"]), &[1.0 - 4.0 / 3.0 * PI * 0.3 * 0.04], 1e-12);
    assert!(result["conductance"].is_null() && result["kozeny_carman"].is_null());
    assert!(result["bodies"] == 1 && result["spheres"] == 0);
}

#[test]
fn the_tolerance_is_the_options_else_the_cases_else_that_of_a_packing() {
    let unknowns = |table: &str, options: &str| {
        let result = permeability_of(&[SPHERE_CASE, table].concat(), options).succeeds().json();
        (result["unknowns"].clone(), result["operators"]["order"].clone())
    };
    let (usual, tight) = (unknowns("", "--tolerance 1e-3"), unknowns("", "--tolerance 1e-6"));
    assert_ne!(usual, tight);
    assert_eq!(unknowns("", ""), usual);
    assert_eq!(unknowns("[accuracy]\nmax_iterations = 500", ""), usual);
    assert_eq!(unknowns("[accuracy]\ntolerance = 1e-6", ""), tight);
    assert_eq!(unknowns("[accuracy]\ntolerance = 1e-6", "--tolerance 1e-3"), usual);
}

#[test]
fn a_case_without_a_permeability_is_refused() {
    for (case, options, cause) in [
        (SPHERE_CASE.replace("xyz", "xy"), "", "needs a wall"),
        ("[cell]\nperiodic = \"xyz\"".to_owned(), "", "needs a wall"),
        (SPHERE_CASE.replace("0.2", "0.9").replace("[flow]", "length = 1\n[flow]"), "", "no room for fluid"),
        (SPHERE_CASE.to_owned(), "--shrink 0.9", "for packings"),
    ] {
        permeability_of(&case, &format!("--no-build --store empty {options}")).fails(2, &[cause, "help: "]);
    }
}

#[test]
fn loads_on_overlapping_spheres_come_with_a_notice_and_add_up() {
    let case = [SPHERE_CASE, "[[body]]\nshape = \"sphere\"\ncenter = [0.89, 0.5, 0.5]\nradius = 0.2"].concat();
    let scratch = Scratch::new().with("case.toml", case);
    let result = scratch.run("solve case.toml --tolerance 1e-2 --json").succeeds().says(&["total load"]).json();
    let forces = column(&result["bodies"], "force");
    assert_close(&[0, 1, 2].map(|axis| forces[axis] + forces[3 + axis]), &[1.0, 0.0, 0.0], 1e-2);
    scratch.run("permeability case.toml --tolerance 1e-2 --out run").succeeds().says(&["total load"]);
    assert!(!scratch.run("permeability case.toml --tolerance 1e-2").succeeds().stderr.contains("total load"));
}

#[test]
#[cfg(target_os = "linux")]
fn check_predicts_the_memory_of_deep_overlaps() {
    let sites = (0..64).map(|i| format!("{} {} {} 0.53\n", i & 3, i >> 2 & 3, i >> 4));
    let scratch = Scratch::new().with("pressed.txt", sites.collect::<String>());
    let figure = |command: &str, key: &str| {
        let result = scratch.run(&format!("{command} pressed.txt --length 4 --tolerance 2e-3 --threads 2 --json"));
        numbers(&result.succeeds().json()[key])[0]
    };
    // The first run may build its operator set.
    figure("permeability", "peak_memory");
    let ratio = figure("check", "memory") / figure("permeability", "peak_memory");
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
}
