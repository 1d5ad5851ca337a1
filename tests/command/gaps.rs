//! Narrow gaps: the reference answers, what a user is told, and dense suspensions from `pack` to `simulate`.

use crate::contacts::matches_its_answers;
use crate::support::*;

fn pair(first: &str, distance: f64) -> String {
    let free = "motion = \"free\"\nforce = [1, 0, 1]";
    format!(
        "[cell]\nperiodic = \"none\"\n[[body]]\n{first}\ncenter = [0, 0, 0]\n\
         [[body]]\nshape = \"sphere\"\nradius = 1\ncenter = [{distance}, 0, 0]\n{free}\n"
    )
}

const SPHERE: &str = "shape = \"sphere\"\nradius = 1";

#[test]
fn spheres_with_narrow_gaps_match() {
    matches_its_answers("gaps", 4);
}

#[test]
fn moving_spheres_that_touch_get_a_notice_and_miss_the_tolerance() {
    let solve = |distance: f64| Scratch::new().with("case.toml", pair(SPHERE, distance)).run("solve case.toml --json");
    solve(2.0).fails(3, &["bodies 1 and 2", "treated as 1e-6 radii", "infinite force"]);
    assert!(!solve(2.0001).succeeds().stderr.contains("gap"));
}

#[test]
fn a_gap_of_another_shape_is_named_where_it_slows_the_run() {
    let spheroid = "shape = \"spheroid\"\npolar_radius = 1.2\nequatorial_radius = 1";
    let solve = |distance: f64| {
        Scratch::new()
            .with("case.toml", pair(spheroid, distance))
            .run("solve case.toml --tolerance 1e-3")
            .succeeds()
            .stderr
    };
    let narrow = solve(2.05);
    assert!(narrow.contains("gap of 5.0e-2 radii between bodies 1 and 2") && narrow.contains("slow"), "{narrow}");
    assert!(!solve(3.0).contains("gap"));
}

#[test]
fn pack_reaches_jamming() {
    let scratch = Scratch::new();
    scratch.run("pack --spheres 100 --fraction 0.64 --size-ratio 1 --gap 0.0001 --out p.csv").succeeds();
    let checked = scratch.run("check p.csv --json").succeeds().json();
    assert!(checked["smallest_gap_in_radii"].as_f64().unwrap() >= 0.999e-4);
    assert_close(&numbers(&checked["porosity"]), &[0.36], 1e-9);
}

/// Carnahan and Starling give the pair distribution at contact. Within a hundredth of a diameter it falls by about 3%.
#[test]
fn shuffled_spheres_have_the_contacts_of_a_hard_sphere_fluid() {
    let packed =
        Scratch::new().run("pack --spheres 2000 --fraction 0.4 --size-ratio 1 --gap 0 --shuffle 300").succeeds();
    let spheres = csv_numbers(packed.stdout.split_once('\n').unwrap().1);
    let (spheres, diameter) = (spheres.as_chunks::<4>().0, 2.0 * spheres[3]);
    let apart = |a: &[f64; 4], b: &[f64; 4]| (0..3).map(|i| a[i] - b[i]).fold(0.0, |sum, d| (d - d.round()).hypot(sum));
    let distances: Vec<f64> =
        (0..2000).flat_map(|i| spheres[..i].iter().map(move |other| apart(&spheres[i], other))).collect();
    assert!(distances.iter().all(|&distance| distance >= diameter));
    let close = distances.iter().filter(|&&distance| distance < 1.01 * diameter).count();
    assert_close(&[close as f64], &[0.97 * 2000.0 * 12.0 * 0.4 * 0.01 * 0.8 / 0.6_f64.powi(3)], 0.15);
}

#[test]
fn a_dense_suspension_is_sheared_through_near_contacts() {
    let case = "[cell]\nperiodic = \"xyz\"\n[[packing]]\nfile = \"p.csv\"\nmotion = \"free\"\n\
                [flow]\nvelocity_gradient = [[0, 1, 0], [0, 0, 0], [0, 0, 0]]\n[time]\nend = 1\n[repulsion]\nrange = 2e-4\nstrength = 1\n";
    let scratch = Scratch::new().with("case.toml", case);
    scratch.run("pack --spheres 8 --fraction 0.4 --size-ratio 1.5 --gap 0.0005 --out p.csv").succeeds();
    let result = scratch.run("simulate case.toml --tolerance 1e-2 --out run --json").succeeds().json();
    assert!(result["steps"].as_u64().unwrap() < 40, "{result}");

    // After this strain, the lattice is cubic again.
    let (first, rows) = (
        csv_numbers(scratch.read("p.csv").split_once('\n').unwrap().1),
        csv_numbers(&scratch.read("run/trajectory.csv")),
    );
    let last = rows[rows.len() / 2..].chunks(rows.len() / 16).zip(first.chunks(4));
    let moved: String = last.map(|(row, sphere)| format!("{},{},{},{}\n", row[2], row[3], row[4], sphere[3])).collect();
    let checked = scratch
        .with("last.csv", format!("# length = 1\nx,y,z,r\n{moved}"))
        .run("check last.csv --json")
        .succeeds()
        .json();
    assert!((1e-5..1e-3).contains(&checked["smallest_gap_in_radii"].as_f64().unwrap()), "{checked}");
}
