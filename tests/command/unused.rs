//! Input that plays no part gets a notice, and all other input gets none.

use crate::support::*;

/// One key or table on each of the lines 1, 4, 6, 8, 10, 12 and 15.
const FULL: &str = "viscosity = 2\n[cell]\nperiodic = \"xyz\"\n[flow]\nflow_rate = [1, 0, 0]\n\
    [probes]\npoints = [[0, 0, 0]]\n[output]\ngrid = [2, 2, 2]\n[time]\nend = 0.01\n\
    [repulsion]\nrange = 0.01\nstrength = 1\n\
    [[body]]\nshape = \"sphere\"\ncenter = [0.5, 0.5, 0.5]\nradius = 0.2\nmotion = \"free\"\nforce = [1, 0, 0]\nslip = [1, 0]\n";

/// What stands before the verb in each such notice.
fn unused(scratch: &Scratch, arguments: &str) -> Vec<String> {
    let said = scratch.run(arguments).succeeds().stderr;
    let subjects = said.lines().filter_map(|line| line.strip_prefix("notice: ")?.split_once(" plays no part"));
    subjects.map(|(subject, _)| subject.replace("case.toml, line ", "")).collect()
}

#[test]
fn each_command_names_the_parts_of_a_case_that_it_passes_over() {
    let scratch = Scratch::new().with("case.toml", FULL);
    let of = |command: &str| unused(&scratch, &format!("{command} case.toml --tolerance 1e-2")).join("; ");
    assert_eq!(of("check"), "");
    assert_eq!(of("solve --out flow"), "10: [time]; 12: [repulsion]");
    assert_eq!(of("solve"), "8: [output]; 10: [time]; 12: [repulsion]");
    assert_eq!(of("simulate --out film"), "6: [probes]; 8: [output]");
    let of_media = "1: `viscosity`; 4: [flow]; 6: [probes]; 8: [output]; 10: [time]; 12: [repulsion]";
    assert_eq!(of("viscosity"), format!("{of_media}; 15: `force`; 15: `slip`"));
    assert_eq!(of("permeability"), format!("{of_media}; 15: `motion = \"free\"`; 15: `force`; 15: `slip`"));
}

#[test]
fn so_do_parts_that_lack_what_they_act_on() {
    let sphere = |x: u32| format!("[[body]]\nshape = \"sphere\"\ncenter = [{x}, 0, 0]\nradius = 1\naxis = [1, 0, 0]\n");
    let free_space =
        format!("[cell]\nperiodic = \"none\"\nlength = 2\n[probes]\npressure = true\n{}{}", sphere(0), sphere(5));
    assert_eq!(
        unused(&Scratch::new().with("case.toml", free_space), "solve case.toml --tolerance 1e-2 --levels 45"),
        ["1: `length`", "4: [probes]", "6, and 1 more: a sphere's `axis`", "--levels"]
    );
    let slab =
        "[cell]\nperiodic = \"xy\"\nlength = 1\n[wall]\nshape = \"slab\"\nheight = 1\nupper_velocity = [1, 0, 0]\n";
    assert_eq!(
        unused(&Scratch::new().with("case.toml", slab), "permeability case.toml --allow-overlaps"),
        ["4: `upper_velocity`", "--allow-overlaps"]
    );
}

#[test]
fn so_do_options() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    assert_eq!(unused(&scratch, "pack --spheres 2 --json"), ["--json"]);
    assert_eq!(unused(&scratch, "sum s.csv --periodic none --length 2 --tolerance 1e-2"), ["--length"]);
}
