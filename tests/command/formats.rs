//! Packings as DEM and packing codes write them, and the options that say what a file does not.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::*;

pub const ROWS: &str = "0.1 0.1 0.1 0.15\n0.6 0.5 0.2 0.2\n0.3 0.6 0.7 0.1\n";

pub fn check(content: &str, options: &str) -> Run {
    Scratch::new().with("p", content).run(&format!("check p --json {options}"))
}

pub fn dump(flags: &str, columns: &str, further: &str) -> String {
    let rows = ROWS.replace('\n', &format!(" {further}\n"));
    format!("ITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS {flags}\n0 2\n0 3\n0 4\nITEM: ATOMS {columns}\n{rows}")
}

#[track_caller]
fn assert_sides(run: Run, [x, y, z]: [f64; 3]) {
    let checked = run.succeeds().json();
    assert_eq!((&checked["vectors"], &checked["bodies"]), (&json!([[x, 0., 0.], [0., y, 0.], [0., 0., z]]), &json!(3)));
    assert_eq!(checked["length"].is_null(), x != y || y != z);
}

#[test]
fn the_reference_files_give_their_known_contents() {
    for (folder, count) in [("files", 36), ("misread", 26)] {
        assert_known_contents(&project("tests/data").join(folder), count);
    }
}

fn assert_known_contents(folder: &Path, count: usize) {
    let runs: Vec<Value> = serde_json::from_slice(&fs::read(folder.join("expected.json")).unwrap()).unwrap();
    assert_eq!(runs.len(), count);
    for expected in &runs {
        let run = Run::of(Scratch::new().command(&crate::contacts::arguments(expected)).current_dir(folder));
        assert_eq!(run.status.map(i64::from), expected["exit"].as_i64().or(Some(0)), "{expected}: {run:#?}");
        let says = |words: &str| run.stderr.contains(words);
        assert!(expected["says"].as_str().unwrap_or("").split('|').any(says), "{expected}: {run:#?}");
        for (key, want) in expected["result"].as_object().into_iter().flatten() {
            assert_close(&numbers(&run.json()[key]), &numbers(want), expected["within"].as_f64().unwrap());
        }
    }
}

#[test]
fn a_cell_is_taken_from_any_title_that_states_it() {
    for title in [
        "# length = 2 3 4",
        "# Lx=2, Ly=3, Lz=4",
        "# N = 3; Lx = 2; Ly = 3; Lz = 4; phi = 0.1",
        "% Lx Ly Lz\n% 2 3 4",
        "Lx,Ly,Lz\n2,3,4",
        "# phi Lx Ly Lz\n0.1 2 3 4\n# x y z r",
        "# Simulation box size [mm]: 2 x 3 x 4",
        "# box: 2 by 3 by 4",
        "# box_x 2\n# box_y 3\n# box_z 4",
        "# xmin = -1 xmax = 1 ymin = 0 ymax = 3 zmin = 1 zmax = 5",
        "# box bounds: 0 2 0 3 -2 2",
        "# domain: (0, 0, 0) (2, 3, 4)",
        "# cell vectors\n2 0 0\n0 3 0\n0 0 4",
        "# dimensions: 3\n# periodic cell = 2x3x4",
        "3\n0 2\n0 3\n0 4",
        "2 3 4",
    ] {
        assert_sides(check(&format!("{title}\n{ROWS}"), ""), [2.0, 3.0, 4.0]);
    }
    for title in [
        "# L = 2",
        "# Lx = Ly = Lz = 2",
        "# cube of side 2.",
        "# L = 2 mm with 3 spheres",
        "# L = 2, H = 2",
        "# L = 2, eta = 5",
        "# L = 2, Lz = 2",
        "# box 2 mm x 2 mm x 2 mm",
        "# box length\n2",
        "# N box_size steps\n3 2 1000",
    ] {
        assert_sides(check(&format!("{title}\n{ROWS}"), ""), [2.0; 3]);
    }
}

#[test]
fn no_cell_is_assumed_where_a_title_seems_to_give_one() {
    for title in [
        "# Lx = 2\n# Ly = 2",
        "# spheres in a box of side 2",
        "# 2 2 2",
        "# box = 2mm",
        "# 0 2 xlo xhi",
        "# length = 2\n# box = 3",
        "2.5",
        "# N box phi\n3 2 0.9",
        "# initial box size 2 3 4",
        "# box: 2 by 3",
        "# box: 2 x 3",
        "# box: 2 mm x 3 mm x 4 mm",
        "# box: 2 mm, 3 mm, 4 mm",
        "# sides 2 and 3",
        "# box: 2 wide, 4 high",
        "# box: 1 to 3",
        "# L = 2, H = 4",
        "# length = 2\n# box height = 4",
        "# L = 2\n# Lz = 4",
        "# L = 2*pi",
        "# volume = 24",
        "# size 2",
        "# width 2 depth 3 height 4",
        "# L/d = 2",
        "# box size 2 radii",
    ] {
        let content = format!("{title}\n{ROWS}");
        check(&content, "").fails(2, &["seems to give the cell", "--length"]);
        assert_sides(check(&content, "--length 2,3,4"), [2.0, 3.0, 4.0]);
    }
    for title in [
        "# 3 spheres in a periodic cell, seed 42",
        "Run number 7",
        "# coordinates scaled by L",
        "3",
        "# 0.5 0.5 0.5 0.1",
    ] {
        assert_sides(check(&format!("{title}\n{ROWS}"), "").says(&["length as 1"]), [1.0; 3]);
    }
    check(&ROWS.replacen(" 0.1", " #DIV/0!", 1), "--length 1").fails(2, &["line 1", "#DIV/0!"]);
    check(&format!("0.5 0.3 0.1\n{ROWS}"), "--length 1").fails(2, &["line 1", "neither a whole row"]);
}

#[test]
fn what_is_no_sphere_is_refused_by_name() {
    let xyz = "1\nProperties=species:S:1:pos:R:3:aspherical_shape:R:3\nX 0 0 0 0.1 0.1 0.2\n";
    let data = "title\n1 atoms\n0 1 xlo xhi\n0 1 ylo yhi\n0 1 zlo zhi\nAtoms # ellipsoid\n1 1 1 2.5 0 0 0\n";
    for (content, name) in [
        (&*dump("", "x y z radius c_shape[1] c_shape[2] c_shape[3]", "0.1 0.1 0.3"), "ellipsoids"),
        (&dump("", "x y z radius blockiness1 blockiness2", "2 4"), "superquadrics"),
        (xyz, "ellipsoids"),
        (data, "ellipsoids"),
        ("##PERIODIC:: 1 1 1\n0 Sphere 0 0 0 .1\n0 Capsule .4 .4 .4 .3 .05 .05 .05\n", "capsule"),
        ("2\n1 1\n1\n0.3\n1 0 0 1\nT T\n0.5 0.5\n", "discs"),
    ] {
        check(content, "").fails(2, &["not spheres", name]);
    }
    check(&dump("", "x y z radius shapex shapey shapez", "0 0 0"), "").succeeds();
}

#[test]
fn a_clump_of_held_spheres_is_their_union() {
    let rows = |clumps: [i32; 4]| {
        let row = |index: usize| format!("{} 0.5 0.5 0.2 {}\n", 0.2 + 0.1 * index as f64, clumps[index]);
        format!("##PERIODIC:: 1 1 1\n{}", [0, 1, 2, 3].map(row).concat())
    };
    let checked = check(&rows([7; 4]), "").succeeds().says(&["clumps"]).json();
    let (sphere, slice) = (4.0 / 3.0 * 0.008, 0.1 * (0.04 - 0.01 / 12.0));
    assert_close(&numbers(&checked["porosity"]), &[1.0 - std::f64::consts::PI * (sphere + 3.0 * slice)], 1e-9);
    check(&rows([-1; 4]), "").fails(2, &["overlap grossly"]);
    let case = "[cell]\nperiodic = \"xyz\"\n[[packing]]\nfile = \"p\"\nmotion = \"free\"";
    Scratch::new()
        .with("p", rows([7; 4]))
        .with("c.toml", case)
        .run("check c.toml")
        .fails(2, &["clumps cannot be free"]);
}

#[test]
fn a_refusal_names_the_option_that_cures_it() {
    let with_ids = ROWS.replace("\n0", "\n7 0").replacen('0', "7 0", 1);
    let twice = dump("", "x y z radius", "").repeat(2);
    for (content, wrong, cure, right) in [
        (&*with_ids, "", "--columns", "--columns id,x,y,z,r"),
        (&with_ids, "--columns x,y,z,r", "--columns", "--columns ,x,y,z,d"),
        (&with_ids, "--columns id,x,y,z,mass", "--radius", "--columns id,x,y,z,mass --radius 0.1"),
        (&dump("", "x y z c_size", ""), "", "--columns", "--columns x,y,z,r"),
        (
            &format!(
                "3\nAtoms. Timestep: 0\n{}",
                ROWS.replace(" 0.", " 0.0").replace("\n0.", "\n").replacen("0.", "", 1)
            ),
            "",
            "--radius",
            "--length 1 --radius 0.001",
        ),
        (&twice, "--frame 3", "--frame", "--frame 2"),
        (ROWS, "--frame 2", "--frame", "--frame 1"),
    ] {
        check(content, wrong).fails(2, &[cure]);
        assert_eq!(check(content, right).succeeds().json()["bodies"], 3);
    }
    check(&format!("x y z r\n{ROWS}"), "--radius 0.01").succeeds().says(&["--radius is not used"]);
    check(&twice, "--vectors 2,0,0,1,3,0,0,0,4").succeeds().says(&["2 × 3 × 4", "--vectors", "not used"]);
}

#[test]
fn a_case_takes_its_packings_cell_along_the_periodic_axes() {
    let check = |cell: &str, keys: &str| {
        let case = format!("[cell]\n{cell}\n[[packing]]\nfile = \"p\"\n{keys}");
        Scratch::new().with("c.toml", case).with("p", dump("pp pp ff", "x y z r", "")).run("check c.toml --json")
    };
    let taken = check("periodic = \"xy\"", "").succeeds().says(&["gives no size"]);
    assert_eq!(numbers(&taken.json()["vectors"]), [2.0, 0.0, 0.0, 0.0, 3.0, 0.0]);
    assert!(!taken.stderr.contains("warning"));
    for cell in ["periodic = \"xy\"\nlengths = [2, 3]", "periodic = \"x\"\nlength = 2", "periodic = \"none\""] {
        assert_eq!(check(cell, "").succeeds().stderr, "");
    }
    let tilted = check("periodic = \"xyz\"\nvectors = [[2, 0, 0], [1, 3, 0], [0, 0, 4]]", "");
    let tilted = tilted.succeeds().says(&["for a cell of 2 × 3 × 4", "not periodic along z"]).json();
    assert_eq!(tilted["vectors"][1], json!([1.0, 3.0, 0.0]));

    for columns in ["\"x,y,z,mass\"", "[\"x\", \"y\", \"z\", \"mass\"]"] {
        let sized = check("periodic = \"xyz\"", &format!("columns = {columns}\nradius = 0.25\nframe = 1"));
        assert_close(&numbers(&sized.succeeds().json()["porosity"]), &[1.0 - std::f64::consts::PI / 384.0], 1e-12);
    }
    check("periodic = \"xy\"\nlength = 2\nlengths = [2, 3]", "").fails(2, &["line 1", "two ways"]);
    check("periodic = \"xyz\"\nlengths = [2, 3]", "").fails(2, &["line 1", "help: "]);
    check("periodic = \"xy\"", "frame = 0").fails(2, &["line 3", "from 1"]);
}

#[test]
fn a_flow_may_be_given_by_its_gradient_or_its_mean_velocity() {
    let solve = |flow: &str| {
        let case =
            SPHERE_CASE.replace("[flow]\npressure_drop = [1, 0, 0]", &format!("lengths = [2, 1, 1.5]\n[flow]\n{flow}"));
        Scratch::new().with("c.toml", case).run("solve c.toml --tolerance 1e-3 --json").succeeds().json()
    };
    assert_close(&numbers(&solve("pressure_gradient = [-3, 0, 0]")["pressure_drop"]), &[6.0, 0.0, 0.0], 1e-12);
    assert_close(&numbers(&solve("mean_velocity = [0, 2, 0]")["flow_rate"]), &[0.0, 6.0, 0.0], 1e-12);
}

#[test]
fn many_bodies_in_one_place_are_thinned_or_refused_without_listing_their_pairs() {
    // Their pairs would take a terabyte.
    const COUNT: u32 = 100_000;
    let rows = |spacing: f64| -> String {
        let place =
            |index: u32| [index % 50, index / 50 % 50, index / 2500].map(|step| 0.5 + f64::from(step) * spacing);
        (0..COUNT).map(place).map(|[x, y, z]| format!("{x} {y} {z} 1e-6\n")).collect()
    };
    let repeated = check(&rows(0.0), "--length 1").succeeds().says(&["dropping 99999"]);
    assert_eq!(repeated.json()["bodies"], 1);
    check(&rows(1e-8), "--length 1 --allow-overlaps").fails(2, &["almost the same place"]);
    assert_close(&numbers(&check(&rows(3e-6), "--length 1").succeeds().json()["smallest_gap"]), &[1e-6], 1e-6);

    let body = "[[body]]\nshape = \"sphere\"\ncenter = [0, 0, 0]\nradius = 0.01\n";
    let case = Scratch::new().with("c.toml", [SPHERE_CASE, &body.repeat(8000)].concat());
    case.run("check c.toml").fails(2, &["line 9", "almost the same place"]);
}
