//! Runs that may not build: the sets that they make do with, and `precompute` for a file.

use serde_json::Value;

use crate::support::*;

/// The probe lies so close to the sphere that its pressure needs a higher order than the plan expects.
const RAISED: &str = "[cell]\nperiodic = \"xyz\"\nlength = 1\n[flow]\npressure_drop = [1, 0, 0]\n\
    [accuracy]\ntolerance = 1e-3\n[[body]]\nshape = \"sphere\"\ncenter = [0.5, 0.5, 0.5]\nradius = 0.3\n\
    [probes]\npoints = [[0.5, 0.5, 0.801]]\npressure = true\n";

const SHEARED: &str = "[cell]\nperiodic = \"xyz\"\nlength = 1\n[accuracy]\ntolerance = 5e-2\n[time]\nend = 0.11\n\
    [flow]\nvelocity_gradient = [[0, 1, 0], [0, 0, 0], [0, 0, 0]]\n\
    [[body]]\nshape = \"sphere\"\ncenter = [0.5, 0.5, 0.5]\nradius = 0.1\nmotion = \"free\"\n";

fn order_of(run: Run) -> u64 {
    run.succeeds().json()["operators"]["order"].as_u64().unwrap()
}

fn keys(sets: &Value) -> Vec<[Value; 4]> {
    let key = |set: &Value| ["periodic", "order", "levels", "shape"].map(|part| set[part].clone());
    sets.as_array().unwrap().iter().map(key).collect()
}

#[test]
fn the_nearest_higher_order_serves_only_a_run_that_may_not_build() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    scratch.run("precompute --periodic xyz --length 1,1,1.25 --order 4,9,10 --store a").succeeds();
    let sum = "sum s.csv --periodic xyz --length 1,1,1.25 --tolerance 2e-3 --store a --json --out u.csv";
    assert_eq!(order_of(scratch.run(&format!("{sum} --no-build"))), 9);
    scratch.run(&format!("{sum} --no-build --order 6")).fails(1, &["no store has", "order 6"]);
    assert!(order_of(scratch.run(sum)) < 9);
}

#[test]
fn a_damaged_set_gives_way_to_a_higher_one() {
    let (scratch, hash) = stocked();
    scratch.run("precompute --periodic xyz --order 8 --store a").succeeds();
    tamper(&scratch.path(&format!("a/objects/{hash}.ops")), |bytes| bytes[20_000] ^= 4);
    let run = scratch.run("sum s.csv --periodic xyz --tolerance 2e-3 --store a --no-build --json --out u.csv");
    assert_eq!(order_of(run.says(&["damaged"])), 8);
}

#[test]
fn a_raised_order_is_served_by_a_higher_one() {
    let scratch = Scratch::new().with("case.toml", RAISED);
    let first = scratch.run("check case.toml --json").json()["order"].as_u64().unwrap();
    let raised = order_of(scratch.run("solve case.toml --json"));
    assert!(raised > first);
    let solve = "solve case.toml --store a --no-build --json";
    scratch.run(&format!("precompute case.toml --order {first} --store a")).line();
    scratch.run(solve).fails(3, &["too low", "precompute"]);
    scratch.run(&format!("precompute case.toml --order {} --store a", raised + 2)).line();
    assert_eq!(order_of(scratch.run(solve).says(&[&format!("going on at order {}", raised + 2)])), raised + 2);
}

#[test]
fn higher_orders_serve_the_stages_of_a_cell_that_deforms() {
    let scratch = Scratch::new().with("case.toml", SHEARED);
    assert_eq!(scratch.run("precompute case.toml --order 7 --store a").succeeds().stdout.lines().count(), 2);
    assert_eq!(order_of(scratch.run("simulate case.toml --out run --store a --no-build --json")), 7);
}

#[test]
fn a_cell_that_deforms_raises_its_stages_to_what_is_stored() {
    let dragged = SHEARED.replace("5e-2", "2e-3").replace("radius = 0.1", "radius = 0.45") + "force = [-300, 0, 0]\n";
    let scratch = Scratch::new().with("case.toml", dragged);
    let simulate = "simulate case.toml --out run --overwrite --store a --no-build --json";
    let stages = "--periodic xyz --velocity-gradient 0,1,0,0,0,0,0,0,0 --end 0.11";
    scratch.run(&format!("precompute {stages} --tolerance 2e-3 --store a")).succeeds();
    scratch.run(simulate).fails(3, &["too low", "precompute"]);
    scratch.run("precompute case.toml --order 9 --store a").succeeds();
    assert_eq!(scratch.run(simulate).succeeds().says(&["going on at order 9"]).json()["time"], 0.11);
}

#[test]
fn precompute_builds_what_check_lists_and_a_run_then_builds_nothing() {
    let scratch = Scratch::new().with("case.toml", RAISED).with("sheared.toml", SHEARED);
    let scratch = scratch.with("p.txt", "0 0 0\n1 1 1\n");
    for (file, run) in [
        ("case.toml", "solve case.toml"),
        ("sheared.toml", "simulate sheared.toml --out run"),
        (
            "p.txt --length 2 --radius 0.8 --tolerance 1e-2",
            "permeability p.txt --length 2 --radius 0.8 --tolerance 1e-2",
        ),
    ] {
        let listed = scratch.run(&format!("check {file} --json")).succeeds().json();
        let built = scratch.run(&format!("precompute {file} --store a --json")).succeeds().json();
        assert_eq!(keys(&built["operators"]), keys(&listed["operator_sets"]));
        assert_eq!(built["operators"][0]["order"], listed["order"]);
        assert!(!scratch.run(&format!("{run} --store a")).succeeds().stderr.contains("building"));
    }
    assert!(scratch.run("check sheared.toml").stdout.contains("(2 shapes)"));
}

#[test]
fn the_highest_order_stands_in_for_the_far_ones_of_other_shapes_than_cubes() {
    let scratch = Scratch::new().with("case.toml", RAISED.replace("length = 1", "lengths = [1, 1.1, 1.2]"));
    let report = scratch.run("check case.toml --json").succeeds().json();
    let first = report["order"].as_f64().unwrap();
    let want: Vec<f64> = (0..5).map(|raise| first + f64::from(raise)).chain([18.0]).collect();
    assert_eq!(column(&report["operator_sets"], "order"), want);
}

#[test]
fn options_that_would_play_no_part_are_refused() {
    let scratch = Scratch::new().with("case.toml", RAISED);
    for (arguments, cause) in [
        ("precompute", "required"),
        ("precompute case.toml --periodic xyz", "cannot be used with"),
        ("precompute case.toml --velocity-gradient 0,1,0,0,0,0,0,0,0", "cannot be used with"),
        ("precompute case.toml --length 2", "[cell]"),
        ("precompute --periodic xyz --radius 1", "cannot be used with"),
        ("store fetch --levels 45", "--periodic"),
        ("store fetch --length 1", "--periodic"),
    ] {
        scratch.run(&format!("{arguments} --store a")).fails(2, &[cause]);
    }
}
