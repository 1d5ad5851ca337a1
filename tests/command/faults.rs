//! Inputs that invite a wrong number. Each gives the right one, a null or a failure that names the cause.

use crate::support::*;

const FREE_SPACE: &str = "[cell]\nperiodic = \"none\"\n";

fn sphere(center: [f64; 3], radius: f64) -> String {
    format!("[[body]]\nshape = \"sphere\"\ncenter = {center:?}\nradius = {radius:?}\n")
}

#[test]
fn an_overlap_from_rounding_changes_only_its_own_spheres() {
    let case = "[flow]\nvelocity_gradient = [[-1, 0, 0], [0, 0, 0], [0, 0, 1]]\n[[packing]]\nfile = \"s.csv\"\nmotion = \"free\"\n";
    let scratch = Scratch::new().with("case.toml", [FREE_SPACE, case].concat());
    let scratch = scratch.with("s.csv", "x,y,z,r\n-1.0005,0,0,1\n1.0005,0,0,1\n0,1000,0,1\n0,1001.9991,0,1\n");
    let result = scratch.run("solve case.toml --json").succeeds().says(&["shrinking 2 of the spheres"]).json();
    assert_close(&numbers(&result["bodies"][0]["velocity"]), &[0.004042285, 0.0, 0.0], 1e-4);
}

#[test]
fn a_fixed_resolution_still_gets_the_order_that_it_needs() {
    let case = "[cell]\nperiodic = \"xyz\"\n[flow]\npressure_gradient = [-1, 0, 0]\n[[packing]]\nfile = \"jammed-8.xyz\"\n\
                [accuracy]\npanels = 2\nfourier = 16\n";
    let scratch = Scratch::new().with("case.toml", case).with_copy(&project("tests/data/contact/jammed-8.xyz"));
    let [loose, tight] = ["1e-2", "1e-6"].map(|tolerance| {
        numbers(&scratch.run(&format!("solve case.toml --tolerance {tolerance} --json")).succeeds().json()["flow_rate"])
    });
    assert_close(&loose, &tight, 1e-2);
    scratch.run("solve case.toml --tolerance 1e-4 --order 4").fails(3, &["order 4 is too low"]);
}

#[test]
fn a_pressure_that_misses_the_tolerance_is_null() {
    let case = "[flow]\nvelocity = [0, 1, 0]\n[probes]\npoints = [[0, 0.03, 0], [0, 2, 0]]\n";
    let spheres = [-1.0, 1.0].map(|x| sphere([x, 0.0, 0.0], 1.0)).concat();
    let scratch = Scratch::new().with("case.toml", [FREE_SPACE, case, &spheres].concat());
    let result = scratch.run("solve case.toml --tolerance 1e-3 --json").succeeds().says(&["at 1 of the probes"]).json();
    assert!(result["probes"][0]["pressure"].is_null() && result["probes"][0]["in_fluid"] == true);
    assert_close(&numbers(&result["probes"][1]["pressure"]), &[-0.370890], 1e-3);
    assert!(result["fields_error_estimate"].as_f64().unwrap() <= 1e-3);
}

#[test]
fn failures_name_the_bodies_that_cause_them() {
    let scratch = Scratch::new().with("touching.csv", "# length = 1\nx,y,z,r\n0.5,0.5,0.5,0.5\n");
    scratch.run("viscosity touching.csv --tolerance 1e-2").fails(2, &["infinite", "line 3", "--shrink"]);

    let spheroid =
        "[[body]]\nshape = \"spheroid\"\ncenter = [0, 0, 0]\npolar_radius = 1500\nequatorial_radius = 1000\n";
    let speck = [FREE_SPACE, spheroid, &sphere([1001.5, 0.0, 0.0], 1.0), "velocity = [1, 0, 0]\n"].concat();
    scratch.with("speck.toml", speck).run("solve speck.toml --tolerance 1e-2").fails(3, &["sizes of bodies 2 and 1"]);

    let pair =
        [FREE_SPACE, &sphere([0.0; 3], 1.0), &sphere([2.0, 0.0, 0.0], 1.0), "motion = \"free\"\nforce = [1, 1, 0]\n"];
    let scratch = Scratch::new().with("pair.toml", pair.concat() + "[time]\nend = 1\n");
    for command in ["solve pair.toml", "simulate pair.toml --out run"] {
        scratch.run(&format!("{command} --tolerance 1e-2")).fails(3, &["bodies 1 and 2", "touch"]);
    }
}

#[test]
fn every_table_has_a_row_for_a_buried_sphere() {
    let moving = "velocity = [1, 0, 0]\n";
    let bodies =
        [&sphere([0.0; 3], 1.0), moving, &sphere([0.1, 0.0, 0.0], 0.2), moving, &sphere([0.0, 10.0, 0.0], 2.0)];
    let scratch = Scratch::new().with("case.toml", [FREE_SPACE, &bodies.concat(), "[time]\nend = 2\n"].concat());
    scratch.run("solve case.toml --out flow --tolerance 1e-3").succeeds().says(&["no load"]);
    assert_eq!(
        csv_numbers(&scratch.read("flow/bodies.csv")).chunks(16).map(|row| row[4] != 0.0).collect::<Vec<_>>(),
        [true, false, true]
    );
    let result = scratch.run("simulate case.toml --out run --json").succeeds().json();
    assert_close(&column(&result["bodies"], "center"), &[2.0, 0.0, 0.0, 2.1, 0.0, 0.0, 0.0, 10.0, 0.0], 1e-12);
}

#[test]
fn a_buried_sphere_changes_no_property_of_the_medium() {
    let outer = ["[cell]\nperiodic = \"xyz\"\nlength = 4\n", &sphere([0.0; 3], 1.0), &sphere([2.0; 3], 0.5)].concat();
    let with_buried = [outer.clone(), sphere([0.1, 0.0, 0.0], 0.2), sphere([4.0, 0.0, 0.0], 1.0)].concat();
    let [plain, buried] = [outer, with_buried]
        .map(|case| Scratch::new().with("case.toml", case).run("permeability case.toml --json").succeeds().json());
    for key in ["permeability", "porosity", "kozeny_carman"] {
        assert_close(&numbers(&buried[key]), &numbers(&plain[key]), 1e-9);
    }
}
