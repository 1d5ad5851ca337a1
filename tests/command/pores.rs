//! Pores that do not connect.

use serde_json::{Value, json};

use crate::support::*;

const SEALED: &str = "# box size 1 x 1 x 1\nx,y,z,r\n0.1,0.2,0.3,0.73\n";

const PLUGGED: &str = "[cell]\nperiodic = \"x\"\nlength = 1\n[wall]\nshape = \"pipe\"\nradius = 0.2\n[[body]]\nshape = \"sphere\"\n\
                       center = [0.5, 0, 0]\nradius = 0.25\n[probes]\npoints = [[0, 0, 0]]\n[flow]\n";

/// A cubic array of 14 spheres each way that ends in the open, with this spacing along z.
fn bed(spacing: f64, radius: f64) -> Scratch {
    let layers = (14.0 / spacing) as usize;
    let row = |at: usize| format!("{},{},{},{radius}\n", at % 14, at / 14 % 14, (at / 196) as f64 * spacing);
    Scratch::new().with("bed.csv", format!("x,y,z,r\n{}", String::from_iter((0..196 * layers).map(row))))
}

#[test]
fn a_sealed_cell_needs_no_operator_set() {
    let scratch = Scratch::new().with("p.csv", SEALED);
    let run = |command: &str| scratch.run(&format!("{command} p.csv --allow-overlaps --json")).succeeds();
    let result =
        run("permeability --no-build --store empty --out out --grid 4,4,4 --tolerance 1e-9").says(&["sealed"]).json();
    assert_eq!(numbers(&result["permeability"][1]), [0.0; 3]);
    assert_eq!(
        [&result["operators"], &result["converged"], &result["iterations"]],
        [&Value::Null, &json!(true), &json!(0)]
    );
    assert!(scratch.list("out").contains(&"flow.png".to_owned()));

    let check = run("check").says(&["sealed"]).json();
    assert_eq!((&check["closed_directions"], &check["operator_sets"]), (&result["closed_directions"], &json!([])));
}

#[test]
fn a_plugged_pipe_takes_a_pressure_drop_and_no_flow_rate() {
    let solve = |flow: &str| {
        Scratch::new()
            .with("c.toml", format!("{PLUGGED}{flow} = [1, 0, 0]"))
            .run("solve c.toml --json --no-build --store empty")
    };
    let result = solve("pressure_drop").succeeds().says(&["not connected", "take the pressure drop"]).json();
    assert_eq!([numbers(&result["flow_rate"]), numbers(&result["probes"][0]["velocity"])], [[0.0; 3]; 2]);
    assert!(result["probes"][0]["pressure"].is_null());
    solve("flow_rate").fails(2, &["no flow rate can pass", "c.toml"]);
}

#[test]
fn a_bed_is_closed_although_the_seams_of_its_block_are_open() {
    let closed = |spacing: f64, radius: f64| {
        let check = bed(spacing, radius).run("check bed.csv --bed --allow-overlaps --json").succeeds().json();
        check["closed_directions"].clone()
    };
    assert_eq!(closed(1.0, 0.7), json!([]));
    assert_eq!(closed(1.2, 0.72), json!([[0.0, 0.0, 1.0]]));
    assert_eq!(closed(0.8, 0.66), json!([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]));

    let run = bed(1.0, 0.72).run("permeability bed.csv --bed --allow-overlaps --json --no-build --store empty");
    let result = run.succeeds().says(&["sealed"]).json();
    assert_eq!((numbers(&result["permeability"][0]), &result["sampling_error"]), (vec![0.0; 3], &json!(0.0)));
}
