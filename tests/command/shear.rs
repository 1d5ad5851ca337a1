//! Linear flows: the reference answers, `viscosity`, and a sheared run's files.

use std::f64::consts::PI;

use crate::contacts::{assert_as_expected, matches_its_answers, reference_runs};
use crate::simulate::{SIMULATE, break_off, frozen_run};
use crate::support::*;

const COLUMNS: usize = 17;

/// Two spheres that collide in shear, and cross a reduction of the cell.
pub const COLLIDING: &str = "viscosity = 2\n[cell]\nperiodic = \"xyz\"\n[accuracy]\ntolerance = 1e-3\n\
    [flow]\nvelocity_gradient = [[0, 0, 0], [0, 0, 2], [0, 0, 0]]\n[time]\nend = 0.6\noutput_interval = 0.05\n\
    [repulsion]\nrange = 0.05\nstrength = 0.5\n\
    [[body]]\nshape = \"sphere\"\ncenter = [0, -0.4, 0.2]\nradius = 0.2\nmotion = \"free\"\n\
    [[body]]\nshape = \"sphere\"\ncenter = [0.05, 0, 0]\nradius = 0.2\nmotion = \"free\"\n";

#[test]
fn linear_flows_and_viscosities_match() {
    matches_its_answers("shear", 4);
}

#[test]
fn spheres_that_overlap_have_no_viscosity_until_they_are_shrunk() {
    let scratch = Scratch::new().with("p.csv", "# length = 1\nx,y,z,r\n0,0,0,0.2\n0.39,0,0,0.2\n");
    scratch.run("viscosity p.csv").fails(2, &["smallest gap is -1.000e-2", "--shrink 0.97"]);
    let shown = scratch.run("viscosity p.csv --shrink 0.97 --tolerance 1e-2 --out run").succeeds().stdout;
    let einstein = 1.0 + 2.5 * 8.0 / 3.0 * PI * 0.194_f64.powi(3);
    assert!(shown.contains(&format!("{einstein:.6}")) && shown.contains("relative viscosity"), "{shown}");
    assert!(scratch.read("run/result.json").contains("viscosity_tensor"));
}

#[test]
fn a_cases_bodies_are_freed_for_its_viscosity() {
    let case = |periodic: &str| {
        let spheroid = "shape = \"spheroid\"\npolar_radius = 0.1\nequatorial_radius = 0.05\ncenter = [0, 0, 0]";
        Scratch::new()
            .with("case.toml", format!("[cell]\nperiodic = \"{periodic}\"\n[[body]]\n{spheroid}\nvelocity = [1, 0, 0]"))
    };
    let result = case("xyz").run("viscosity case.toml --json --tolerance 1e-6").succeeds().json();
    // The resistance functions of such a spheroid give 2.582, as a mean over its orientations.
    let [viscosity, fraction] = ["relative_viscosity", "volume_fraction"].map(|key| result[key].as_f64().unwrap());
    assert_close(&[(viscosity - 1.0) / fraction], &[2.582], 5e-3);
    case("xy").run("viscosity case.toml").fails(2, &["triply periodic"]);
}

#[test]
fn bad_linear_flows_name_their_line() {
    for (tables, cause) in [
        ("periodic = \"xyz\"\n[flow]\nvelocity_gradient = [[1, 0, 0], [0, 0, 0], [0, 0, 0]]", "trace"),
        ("periodic = \"xyz\"\n[flow]\nvelocity_gradient = [[0, 1, 0]]", "1 rows"),
        ("periodic = \"x\"\n[wall]\nshape = \"pipe\"\nradius = 1\nupper_velocity = [1, 0, 0]", "takes no"),
        ("periodic = \"xy\"\n[wall]\nshape = \"slab\"\nheight = 1\nlower_velocity = [0, 0, 1]", "along itself"),
    ] {
        Scratch::new()
            .with("case.toml", format!("[cell]\n{tables}"))
            .run("solve case.toml")
            .fails(2, &["line 3", cause]);
    }
}

#[test]
fn a_run_that_is_killed_in_shear_resumes_to_the_same_stress() {
    let [whole, broken] = [(); 2].map(|()| Scratch::new().with("case.toml", COLLIDING));
    let want = whole.run(SIMULATE).succeeds().json();
    break_off(&broken, [1, 5, 7], &["run/trajectory.csv", "run/stress.csv"]);
    let got = broken.run(&format!("{SIMULATE} --resume")).succeeds().json();
    assert_close(&column(&got["bodies"], "center"), &column(&want["bodies"], "center"), 1e-3);
    assert_eq!(broken.read("run/cells.csv"), whole.read("run/cells.csv"));
    assert_close(&numbers(&got["relative_viscosity"]), &numbers(&want["relative_viscosity"]), 1e-3);
    let [got, want] = [&broken, &whole].map(|scratch| csv_numbers(&scratch.read("run/stress.csv")));
    assert_close(&got, &want, 2e-3);
    assert!(want.len() == 13 * COLUMNS && whole.path("run/stress.png").exists());

    // The flow is along y, and its gradient along z. The first row's gap is 0.05, where the repulsion sets in.
    let (rows, paths) = (want.chunks(COLUMNS), csv_numbers(&whole.read("run/trajectory.csv")));
    for (row, bodies) in rows.zip(paths.chunks(36)) {
        let apart = [2, 3, 4].map(|axis| bodies[axis] - bodies[18 + axis]);
        let distance = apart.iter().fold(0.0, |length, &part| part.hypot(length));
        let force = 0.5 * (0.05 / (distance - 0.4) - 1.0).max(0.0).powi(2);
        let expected = [2.0 * row[0], -force * apart[1] * apart[2] / distance, row[7] / 4.0, (row[3] - row[4]) / 4.0];
        assert_close(&[row[1], row[13], row[14], row[15]], &expected, 1e-9);
    }
    assert!(want.chunks(COLUMNS).any(|row| row[13] > 0.01));
}

/// It is the reference case of paths in shear, stopped before the cell's first reduction.
#[test]
fn the_frozen_checkpoint_of_format_2_goes_on_to_the_reference_paths() {
    let scratch = frozen_run(2);
    let later = scratch.read("case.toml").replace("end = 0.3", "end = 1.3");
    let scratch = scratch.with("case.toml", later);
    let result = scratch.run(&format!("{SIMULATE} --resume --tolerance 1e-5")).succeeds().json();
    assert_as_expected(&result, &reference_runs("shear-paths").1[0]);
    assert_eq!(
        csv_numbers(&scratch.read("run/stress.csv")).chunks(COLUMNS).map(|row| row[0]).collect::<Vec<_>>(),
        [0.0, 0.3, 1.3]
    );

    // Its folder had no cells. The shear along x has a rate of 1, and the last cell is reduced once.
    let cell = |time: f64, tilt: f64| [time, 1.0, 0.0, 0.0, tilt, 1.0, 0.0, 0.0, 0.0, 1.0];
    let cells = [cell(0.0, 0.0), cell(0.3, 0.3), cell(1.3, 0.3)];
    assert_close(&csv_numbers(&scratch.read("run/cells.csv")), cells.as_flattened(), 1e-12);
    assert_close(&numbers(&result["final_vectors"]), &cells[2][1..], 1e-12);
    assert_eq!(numbers(&result["vectors"]), cells[0][1..]);
}

#[test]
fn one_command_builds_all_that_a_sheared_run_needs() {
    let scratch = Scratch::new().with("case.toml", COLLIDING);
    let run = format!("{SIMULATE} --tolerance 1e-2 --store sets --no-build --resume");
    let refusal = scratch.run(&run).fails(1, &["--velocity-gradient 0,0,0,0,0,2,0,0,0"]).stderr;
    scratch.run(refusal.split('`').nth(1).unwrap().strip_prefix("peristokes ").unwrap()).succeeds();
    assert_eq!(scratch.run(&run).succeeds().json()["time"], 0.6);
}
