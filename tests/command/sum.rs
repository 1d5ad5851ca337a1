//! What `sum` prints and writes.

use crate::support::*;

#[test]
fn the_sources_are_the_targets_by_default() {
    let scratch = Scratch::new().with("one.csv", "x,y,z,fx,fy,fz\n7.5,-3,0,0,4,0\n");
    let hasimoto = -2.837_297_479 * 4.0 / (6.0 * std::f64::consts::PI * 2.0);
    let run = scratch.run("sum one.csv --periodic xyz --length 2").succeeds();
    assert!(run.stdout.starts_with("ux,uy,uz\n"));
    assert_close(&csv_numbers(&run.stdout), &[0.0, hasimoto, 0.0], 1e-6);
}

#[test]
fn the_pressure_and_the_gradient_follow_the_velocity() {
    let scratch = Scratch::new().with("s.csv", "x,y,z,fx,fy,fz\n0,0,0,8,0,0\n").with("t.csv", "x,y,z\n3,4,0\n");
    let run = |options: &str| scratch.run(&format!("sum s.csv --targets t.csv --periodic none {options}")).succeeds();
    let (velocity, pressure) = ([0.272, 0.096, 0.0], [0.048]);
    let gradient = [-0.00192, -0.06656, 0.0, -0.00256, -0.02208, 0.0, 0.0, 0.0, 0.024];
    let all = run("--gradient --pressure").stdout;
    assert!(all.starts_with("ux,uy,uz,p,dux_dx,dux_dy,dux_dz,duy_dx,duy_dy,duy_dz,duz_dx,duz_dy,duz_dz\n"));
    let want: Vec<f64> = velocity.iter().chain(&pressure).chain(&gradient).map(|x| x / std::f64::consts::PI).collect();
    assert_close(&csv_numbers(&all), &want, 1e-12);
    assert!(run("--pressure").stdout.starts_with("ux,uy,uz,p\n"));
    assert_close(&csv_numbers(&run("--gradient").stdout)[3..], &want[4..], 1e-12);
}

#[test]
fn no_sources_give_no_velocity() {
    let scratch = Scratch::new().with("none.csv", "x,y,z,fx,fy,fz\n").with("targets.csv", "x,y,z\n0,0,0\n");
    assert_eq!(scratch.run("sum none.csv --periodic x --order 4").succeeds().stdout, "ux,uy,uz\n");
    let run = scratch.run("sum none.csv --targets targets.csv --periodic xyz --order 4").succeeds();
    assert_eq!(csv_numbers(&run.stdout), [0.0; 3]);
}

#[test]
fn json_needs_a_file_for_the_velocities() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    scratch.run("sum s.csv --periodic xy --json").fails(2, &["--out"]);
    let report = scratch.run("sum s.csv --periodic xy --order 5 --json --out u.csv --repeat 3").succeeds().json();
    assert_eq!(report["operators"]["order"], 5);
    assert!(report["seconds"]["evaluation"].is_f64());
    assert_eq!(scratch.read("u.csv"), scratch.run("sum s.csv --periodic xy --order 5").stdout);
}

#[test]
fn a_net_force_is_refused_where_the_sum_diverges() {
    let scratch = Scratch::new().with("s.csv", "x,y,z,fx,fy,fz\n0,0,0,1,0,0\n");
    for periodic in ["x", "xy"] {
        scratch
            .run(&format!("sum s.csv --periodic {periodic} --out u.csv"))
            .fails(2, &["s.csv", "net force", "help: "]);
    }
    assert_eq!(scratch.list(""), ["s.csv"]);
}

#[test]
fn a_tolerance_out_of_reach_names_the_best_available() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    let run = scratch.run("sum s.csv --periodic none --tolerance 1e-15").fails(3, &["best available is 2e-11"]);
    assert_eq!(csv_numbers(&run.stdout).len(), 6);
}

#[test]
fn no_targets_give_an_empty_table_at_the_usual_order() {
    let scratch = Scratch::new().with("s.csv", SOURCES).with("t.csv", "");
    let order = |options: &str| {
        let run = scratch.run(&format!("sum s.csv --periodic none --tolerance 1e-3 --json --out u.csv {options}"));
        run.succeeds().json()["operators"]["order"].as_u64()
    };
    assert!(order("") >= order("--targets t.csv"));
    assert_eq!(scratch.read("u.csv"), "ux,uy,uz\n");
}

#[test]
fn a_net_force_that_is_only_rounding_is_removed() {
    let scratch = Scratch::new().with("rounded.csv", thirds(["0.333333", "-0.666667"]));
    let scratch = scratch.with("whole.csv", thirds(["1", "-2"])).with("real.csv", thirds(["0.333333", "-0.6667"]));
    for periodic in ["x", "xy"] {
        let sum = |file: &str| scratch.run(&format!("sum {file} --periodic {periodic} --length 1"));
        let want: Vec<f64> = csv_numbers(&sum("whole.csv").succeeds().stdout).iter().map(|u| u / 3.0).collect();
        assert_close(&csv_numbers(&sum("rounded.csv").succeeds().says(&["only their rounding"]).stdout), &want, 2e-6);
        sum("real.csv").fails(2, &["real.csv", "net force"]);
    }
    assert!(!scratch.run("sum rounded.csv --periodic xyz --order 4").succeeds().stderr.contains("rounding"));
}

/// Two sources with the first force, and one with the other.
pub fn thirds([each, last]: [&str; 2]) -> String {
    format!("x,y,z,fx,fy,fz\n0.1,0.2,0.3,{each},0,0\n0.6,0.4,0.7,{each},0,0\n0.3,0.8,0.5,{last},0,0\n")
}
