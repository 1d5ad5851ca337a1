//! Which overlaps are kept, shrunk away, dropped or refused. `check` tells, without a solve.

use std::f64::consts::PI;

use crate::support::*;

const FREE: &str = "motion = \"free\"";

/// `p.txt`, and a `case.toml` of it with these further keys.
fn packed(rows: &str, keys: &str) -> Scratch {
    let case = format!("[cell]\nperiodic = \"xyz\"\nlength = 1\n[[packing]]\nfile = \"p.txt\"\n{keys}");
    Scratch::new().with("p.txt", rows).with("case.toml", case)
}

/// They touch across the cell's face at a radius of 0.2.
fn pair(radius: f64) -> String {
    format!("x y z r\n0.1 0.5 0.5 0.2\n0.7 0.5 0.5 {radius}\n")
}

fn table(spheres: impl IntoIterator<Item = [f64; 4]>) -> String {
    spheres.into_iter().map(|[x, y, z, radius]| format!("{x} {y} {z} {radius}\n")).collect()
}

fn suspension(fraction: f64) -> Vec<[f64; 4]> {
    let rows = Scratch::new().run(&format!("pack --spheres 200 --fraction {fraction}")).succeeds().stdout;
    csv_numbers(rows.split_once('\n').unwrap().1).as_chunks().0.to_vec()
}

/// 64 spheres, which touch at a radius of 0.125.
fn lattice(radius: f64) -> Vec<[f64; 4]> {
    (0..64).map(|i| [i % 4, i / 4 % 4, i / 16].map(|n| f64::from(n) / 4.0)).map(|[x, y, z]| [x, y, z, radius]).collect()
}

fn smallest_gap(run: Run) -> f64 {
    numbers(&run.succeeds().json()["smallest_gap"])[0]
}

#[test]
fn spheres_that_move_as_one_are_shrunk_only_on_request() {
    for radius in [0.20015, 0.21, 0.3] {
        let scratch = packed(&pair(radius), "velocity = [1, 0, 0]");
        for file in ["p.txt", "case.toml"] {
            let run = scratch.run(&format!("check {file} --json"));
            assert_eq!(run.stderr.contains("slow convergence"), radius == 0.3);
            assert_close(&[smallest_gap(run)], &[0.2 - radius], 1e-9);
        }
        let shrunk = smallest_gap(scratch.run("check p.txt --json --shrink 0.7"));
        assert_close(&[shrunk], &[0.4 - 0.7 * (0.2 + radius)], 1e-9);
    }
}

#[test]
fn other_spheres_lose_a_rounding_overlap_and_a_larger_one_names_its_cure() {
    for keys in [FREE, "angular_velocity = [0, 0, 1]", "slip = [1, 0]"] {
        let run = packed(&pair(0.20015), keys).run("check case.toml --json").says(&["shrinking 2 of the spheres"]);
        assert!(smallest_gap(run).abs() < 1e-12);
        let scratch = packed(&pair(0.21), &format!("{keys}\nallow_overlaps = true"));
        scratch.run("check case.toml").fails(2, &["p.txt, lines 2 and 3", "5.0%", "shrink = 0.9756"]);
        packed(&pair(0.21), &format!("{keys}\nshrink = 0.9756")).run("check case.toml").succeeds();
    }
}

#[test]
fn a_misread_packing_is_refused_unless_the_user_insists() {
    let doubled = |fraction| table(suspension(fraction).into_iter().map(|[x, y, z, r]| [x, y, z, 2.0 * r]));
    let in_larger_cell = table(suspension(0.45).into_iter().map(|sphere| sphere.map(|value| 1.25 * value)));
    let with_ids = table((1..).zip(lattice(0.1)).take(12).map(|(id, [x, y, ..])| [f64::from(id), x, y, 0.3]));
    let shifted = format!("x y z r\n{with_ids}");
    for rows in [doubled(0.4), doubled(0.02), in_larger_cell, shifted, "0 0 0 0.62".to_owned()] {
        let (scratch, causes) = (packed(&rows, ""), ["p.txt", "diameters", "cell", "columns"]);
        scratch.run("permeability p.txt --length 1").fails(2, &causes).says(&["--allow-overlaps"]);
        scratch.run("solve case.toml").fails(2, &causes).says(&["allow_overlaps = true"]);
        scratch.run("check p.txt --length 1 --allow-overlaps").succeeds().says(&["slow convergence"]);
        packed(&rows, "allow_overlaps = true").run("check case.toml").succeeds();
    }
}

#[test]
fn sintered_spheres_and_a_few_deep_pairs_are_no_misreading() {
    let sintered = lattice(0.125 / 0.9);
    let mut dented = lattice(0.127);
    [0, 22, 42].into_iter().for_each(|index| dented[index][0] += 0.1);
    for spheres in [sintered, dented] {
        packed(&table(spheres), "").run("check p.txt").succeeds().says(&["slow convergence"]);
    }
}

#[test]
fn a_sphere_inside_another_adds_no_volume() {
    let scratch = packed("0.55 0.5 0.5 0.05\n0.5 0.5 0.5 0.2\n", "");
    let repeated = [SPHERE_CASE, "[[body]]\nshape = \"sphere\"\ncenter = [1.5, 0.5, 0.5]\nradius = 0.2\n"].concat();
    let scratch = scratch.with("repeated.toml", &repeated).with("free.toml", repeated + FREE);
    for (file, place) in [("p.txt", "p.txt, line 1"), ("case.toml", "p.txt, line 1"), ("repeated.toml", "line 9")] {
        let checked = scratch.run(&format!("check {file} --json")).succeeds().says(&[place, "wholly inside"]).json();
        assert_eq!(checked["bodies"], 2);
        assert_close(&numbers(&checked["porosity"]), &[1.0 - 4.0 / 3.0 * PI * 0.008], 1e-12);
    }
    scratch.run("check free.toml").fails(2, &["lines 5 and 9"]);
}

#[test]
fn a_held_sphere_may_cut_a_wall_but_not_lie_beyond_it() {
    let check = |z: &str| {
        let slab = SPHERE_CASE.replace("\"xyz\"", "\"xy\"\n[wall]\nshape = \"slab\"\nheight = 2");
        Scratch::new().with("case.toml", slab.replace("0.5]", z)).run("check case.toml --json")
    };
    let checked = check("0]").succeeds().says(&["slow convergence", "the wall"]).json();
    assert_close(&numbers(&checked["smallest_gap_in_radii"]), &[-1.0], 1e-12);
    assert_close(&numbers(&checked["porosity"]), &[1.0 - PI * 0.008 / 3.0], 1e-12);
    check("-0.3]").fails(2, &["wholly beyond"]);
}

#[test]
fn shrink_has_one_range_as_an_option_and_in_a_case() {
    for (shrink, status) in [("0", 2), ("-0.5", 2), ("1.01", 2), ("1", 0), ("5e-5", 0)] {
        let case = format!("[cell]\nperiodic = \"xyz\"\n[[packing]]\nfile = \"p.txt\"\nshrink = {shrink}");
        let scratch = Scratch::new().with("p.txt", "# length = 1\n0 0 0 0.3\n").with("case.toml", case);
        for run in [scratch.run(&format!("check p.txt --shrink {shrink}")), scratch.run("check case.toml")] {
            assert_eq!(run.status, Some(status), "{run:#?}");
            assert_eq!(run.stderr.contains("above 0 and at most 1"), status == 2);
        }
    }
}
