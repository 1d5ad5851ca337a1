//! Where nobody gives the cell's size: a stated one, or length 1 with a notice, or a refusal.

use crate::simulate::{SIMULATE, SINKING};
use crate::support::*;

const ASSUMED: &str = "taking its length as 1";
const PAIR: &str = "x,y,z,fx,fy,fz\n0,0,0,1,0,0\n5.5,0,0,-1,0,0\n";

fn check(periodic: &str, rest: &str) -> Run {
    let scratch = Scratch::new().with("mm.csv", "x,y,z,r\n5e-4,5e-4,5e-4,4e-4\n");
    scratch.with("case.toml", format!("[cell]\nperiodic = \"{periodic}\"\n{rest}")).run("check case.toml --json")
}

fn sphere(center: &str, radius: f64) -> String {
    format!("[[body]]\nshape = \"sphere\"\ncenter = [{center}]\nradius = {radius:e}\n")
}

#[test]
fn a_case_that_does_not_suit_a_unit_cell_is_refused() {
    let slab = "[wall]\nshape = \"slab\"\nheight = 10\n";
    let spheroid =
        "[[body]]\nshape = \"spheroid\"\ncenter = [2e-6, 0, 0]\npolar_radius = 2e-6\nequatorial_radius = 1e-6\n";
    for (periodic, rest, cause) in [
        ("xyz", "[[packing]]\nfile = \"mm.csv\"\n", "the bodies, with mm.csv"),
        ("xyz", &sphere("5e-4, 5e-4, 5e-4", 4e-4), "the bodies"),
        ("xyz", &sphere("0, 0, 0", 0.6), "the bodies"),
        ("x", &(sphere("0, 0, 0", 0.1) + &sphere("5.5, 0, 0", 0.1)), "the bodies"),
        ("xy", spheroid, "the bodies"),
        ("x", "[wall]\nshape = \"pipe\"\nprofile = [[0, 1], [2.4, 1.2], [5.1, 1], [7.7, 0.8]]\n", "profile"),
        ("xy", &format!("{slab}[probes]\npoints = [[50, 0, 5]]\n"), "the probes"),
    ] {
        check(periodic, rest).fails(2, &["case.toml, line 1", "gives no size", cause, "`length`"]);
    }
    let given = check("xyz", "length = 1\n[[packing]]\nfile = \"mm.csv\"\n").succeeds();
    assert!(given.stderr.is_empty() && given.json()["length"] == 1.0);
}

#[test]
fn a_case_that_suits_one_gets_it_with_a_notice() {
    let far_probe = sphere("0.5, 0.5, 0.5", 0.2) + "[probes]\npoints = [[7.1, 0, 0]]\n";
    let wide_ring =
        "[[body]]\nshape = \"torus\"\ncenter = [0, 0, 0]\naxis = [1, 0, 0]\nmajor_radius = 3\nminor_radius = 0.2\n";
    for (periodic, rest) in [("xyz", &far_probe[..]), ("xy", &sphere("0.5, 0.5, 30", 0.2)), ("x", wide_ring)] {
        assert_eq!(check(periodic, rest).succeeds().says(&[ASSUMED]).json()["length"], 1.0);
    }
    assert_eq!(check("none", &sphere("5, 5, 5", 3.0)).succeeds().stderr, "");
}

#[test]
fn a_packings_length_counts_however_close_to_1_it_is() {
    let scratch = Scratch::new().with("p.csv", "# length = 1.0000005\nx,y,z,r\n0.5,0.5,0.5,0.2\n");
    let scratch = scratch.with("case.toml", "[cell]\nperiodic = \"xyz\"\n[[packing]]\nfile = \"p.csv\"\n");
    assert_eq!(scratch.run("check case.toml --json").succeeds().json()["length"], 1.0000005);
}

#[test]
fn a_run_goes_on_once_its_assumed_length_is_written_out() {
    let with =
        |size: &str, end: &str| SINKING.replace("[accuracy]", &format!("{size}\n[accuracy]")).replace("end = 3", end);
    let scratch = Scratch::new().with("case.toml", with("", "end = 0.1"));
    scratch.run(SIMULATE).succeeds().says(&[ASSUMED]);
    let scratch = scratch.with("case.toml", with("length = 1.5", "end = 0.2"));
    scratch.run(&format!("{SIMULATE} --resume")).fails(2, &["has changed"]);
    let scratch = scratch.with("case.toml", with("length = 1.0", "end = 0.2"));
    assert_eq!(scratch.run(&format!("{SIMULATE} --resume")).succeeds().json()["time"], 0.2);
}

#[test]
fn a_sum_takes_the_cell_that_its_sources_or_targets_state() {
    let scratch = Scratch::new().with("bare.csv", PAIR).with("titled.csv", format!("# length = 20\n{PAIR}"));
    let sum = |arguments: &str| scratch.run(&format!("sum {arguments} --order 5")).succeeds();
    for periodic in ["x", "xy", "xyz"] {
        let want = sum(&format!("bare.csv --periodic {periodic} --length 20")).stdout;
        for files in ["titled.csv", "bare.csv --targets titled.csv", "titled.csv --length 20"] {
            let run = sum(&format!("{files} --periodic {periodic}"));
            assert_eq!((&run.stdout, &run.stderr[..]), (&want, ""));
        }
        let overruled = sum(&format!("titled.csv --periodic {periodic} --length 1")).says(&["--length 1 is not used"]);
        assert_eq!(overruled.stdout, want);
        assert_ne!(sum(&format!("bare.csv --periodic {periodic}")).says(&["bare.csv", ASSUMED]).stdout, want);
    }
    assert!(!sum("bare.csv --periodic none").stderr.contains(ASSUMED));
}

#[test]
fn a_sum_refuses_titles_that_disagree_or_are_unclear() {
    let scratch = Scratch::new().with("s.csv", format!("# length = 20\n{PAIR}"));
    let scratch = scratch.with("t.csv", "# length = 10\n1,2,3\n").with("u.csv", format!("# length = 20, 30\n{PAIR}"));
    scratch.run("sum s.csv --targets t.csv --periodic xyz").fails(2, &["t.csv, line 1", "10 × 10 × 10", "20 × 20"]);
    scratch.run("sum u.csv --periodic xy").fails(2, &["u.csv, line 1", "--length"]);
    scratch.run("sum u.csv --periodic xy --length 20,30 --order 4").succeeds();
}

#[test]
fn pack_tells_that_it_takes_a_unit_cube() {
    let scratch = Scratch::new();
    let given = scratch.run("pack --spheres 3 --length 1").succeeds();
    assert_eq!((scratch.run("pack --spheres 3").says(&[ASSUMED]).stdout, String::new()), (given.stdout, given.stderr));
}
