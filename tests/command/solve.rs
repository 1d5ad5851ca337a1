//! What `solve` prints and writes.

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn the_result_has_every_key_and_the_file_matches_the_output() {
    let probes = "[probes]\npoints = [[0.5, 0.5, 0.55], [0.1, 0.1, 0.1]]\n";
    let scratch = Scratch::new().with("case.toml", [SPHERE_CASE, probes].concat());
    let result = scratch.run("solve case.toml --tolerance 1e-3 --json --out run/a --threads 3").succeeds().json();
    assert_eq!(result, serde_json::from_str::<Value>(&scratch.read("run/a/result.json")).unwrap());

    assert_eq!([&result["converged"], &result["ranks"], &result["threads"]], [&json!(true), &json!(1), &json!(3)]);
    assert!(numbers(&result["error_estimate"])[0] <= 1e-3);
    assert!(result["iterations"].is_u64() && result["unknowns"].is_u64());
    assert!(["operators", "setup", "evaluation", "total"].iter().all(|key| result["seconds"][key].is_f64()));
    assert_eq!([&result["operators"]["periodic"], &result["operators"]["levels"]], [&json!("xyz"), &json!(45)]);
    assert_close(&column(&result["bodies"], "force"), &[1.0, 0.0, 0.0], 1e-12);
    assert_eq!(
        result["probes"][0],
        json!({"position": [0.5, 0.5, 0.55], "in_fluid": false, "velocity": null, "pressure": null, "velocity_gradient": null})
    );
    assert_eq!(result["probes"][1]["in_fluid"], true);
}

#[test]
fn probes_give_the_pressure_of_their_own_image_and_the_gradient_unless_the_case_declines() {
    let case = [SPHERE_CASE, "[probes]\npoints = [[0.1, 0.2, 0.3], [2.1, 0.2, 0.3], [0, 0, 0]]\n"].concat();
    let scratch = Scratch::new().with("case.toml", &case).with("bare.toml", case.clone() + "pressure = false");
    let result = scratch.run("solve case.toml --tolerance 1e-3 --json").succeeds().json();
    let pressures = column(&result["probes"], "pressure");
    assert_close(&[pressures[0] - pressures[1], pressures[2]], &[2.0, 0.0], 1e-6);
    assert_eq!(result["pressure_origin"], json!([0.0, 0.0, 0.0]));
    assert!(numbers(&result["fields_error_estimate"])[0] <= 1e-3);

    let bare = scratch.run("solve bare.toml --tolerance 1e-3 --json").succeeds().json();
    assert!(bare["probes"][0]["pressure"].is_null() && bare["pressure_origin"].is_null());
    assert_close(&column(&bare["probes"], "velocity_gradient"), &column(&result["probes"], "velocity_gradient"), 2e-3);
}

#[test]
fn fields_that_miss_the_tolerance_fail_only_a_case_that_insists_on_them() {
    let case = "[cell]\nperiodic = \"xy\"\n[wall]\nshape = \"slab\"\nheight = 1\n[flow]\npressure_drop = [1, 0, 0]\n\
                [[body]]\nshape = \"sphere\"\ncenter = [0.5, 0.5, 0.202]\nradius = 0.2\n\
                motion = \"free\"\nforce = [0, 0, -0.1]\n\
                [probes]\npoints = [[0.5, 0.5, 0.001], [0.2, 0.2, 0.5]]\n";
    let scratch = Scratch::new().with("case.toml", case).with("strict.toml", [case, "pressure = true"].concat());
    let run = scratch.run("solve case.toml --tolerance 1e-3 --order 6 --json").succeeds();
    assert!(run.stderr.contains("misses the tolerance 1e-3, and is null"), "{}", run.stderr);
    assert!(run.json()["probes"][0]["pressure"].is_null() || run.json()["probes"][0]["velocity_gradient"].is_null());
    assert!(numbers(&run.json()["fields_error_estimate"])[0] <= 1e-3);
    scratch.run("solve strict.toml --tolerance 1e-3 --order 6").fails(3, &["order 6 is too low"]);
}

#[test]
fn a_packing_file_gives_the_spheres_that_body_entries_do() {
    let second = "[[body]]\nshape = \"sphere\"\ncenter = [0.95, 0.1, 0]\nradius = 0.15\n";
    let scratch = Scratch::new()
        .with("bodies.toml", [SPHERE_CASE, second].concat())
        .with("packed.toml", ["[[packing]]\nfile = \"more.xyzr\"\n", SPHERE_CASE].concat())
        .with("more.xyzr", "0.95 0.1 0 0.15\n");
    let bodies =
        |case| scratch.run(&format!("solve {case} --tolerance 1e-3 --json")).succeeds().json()["bodies"].clone();
    assert_eq!(bodies("packed.toml"), bodies("bodies.toml"));
}

#[test]
fn a_missed_tolerance_exits_with_3_and_keeps_the_results() {
    let scratch = Scratch::new().with("case.toml", SPHERE_CASE);
    let run = scratch.run("solve case.toml --order 4 --out run").fails(3, &["not reached", "order 4 is too low"]);
    assert!(run.stdout.contains("NOT converged"));
    assert_eq!(serde_json::from_str::<Value>(&scratch.read("run/result.json")).unwrap()["converged"], false);
}

#[test]
fn a_fixed_discretisation_gives_a_sphere_the_degree_that_its_nodes_resolve() {
    let scratch = Scratch::new().with("case.toml", [SPHERE_CASE, "[accuracy]\npanels = 2\nfourier = 12\n"].concat());
    let run = scratch.run("solve case.toml --tolerance 1e-3 --json --verbose").succeeds();
    assert_eq!(run.says(&["near corrections", "memory"]).json()["unknowns"], 3 * (9 + 1) * (9 + 1));
}

#[test]
fn the_answer_does_not_depend_on_the_threads() {
    let scratch = Scratch::new().with_copy(&project("tests/data/cases/suspension-5.toml"));
    let [one, four] = [1, 4].map(|threads| {
        scratch.run(&format!("solve suspension-5.toml --tolerance 1e-3 --json --threads {threads}")).succeeds().json()
    });
    assert_close(&column(&one["bodies"], "force"), &column(&four["bodies"], "force"), 1e-10);
}

#[test]
fn every_example_solves() {
    for entry in std::fs::read_dir(project("examples")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "toml") {
            let scratch = Scratch::new();
            let run = Run::of(scratch.command("solve --tolerance 1e-2 --json").arg(&path));
            assert_eq!(run.succeeds().json()["converged"], true);
        }
    }
}

#[test]
fn free_bodies_lose_a_net_force_that_is_only_rounding() {
    let run = |forces: [&str; 3], command: &str| {
        let body = |(x, force)| {
            format!(
                "[[body]]\nshape = \"sphere\"\ncenter = [{x}, 0, 0]\nradius = 0.05\nmotion = \"free\"\nforce = [{force}, 0, 0]\n"
            )
        };
        let bodies: String = [0.1, 0.4, 0.8].into_iter().zip(forces).map(body).collect();
        let case = format!("[cell]\nperiodic = \"xy\"\nlength = 1\n[time]\nend = 0.01\n{bodies}");
        Scratch::new().with("case.toml", case).run(&format!("{command} case.toml --tolerance 1e-3 --json"))
    };
    let velocities = |run: Run| column(&run.succeeds().json()["bodies"], "velocity");
    let thirds: Vec<f64> = velocities(run(["1", "1", "-2"], "solve")).iter().map(|speed| speed / 3.0).collect();
    let rounded = ["0.333333", "0.333333", "-0.666667"];
    assert_close(&velocities(run(rounded, "solve").says(&["only their rounding"])), &thirds, 1e-5);
    run(rounded, "simulate --out run").succeeds().says(&["only their rounding"]);
    run(["0.333333", "0.333333", "-0.6667"], "solve").fails(2, &["add up"]);
}
