//! Packings that are not periodic. A crystal cut to any shape must give the results of its periodic cell.

use std::f64::consts::PI;

use serde_json::Value;

use crate::support::*;

const RADIUS: f64 = 0.35;

/// The points of a simple cubic lattice in a box from the origin.
fn crystal([x, y, z]: [u32; 3]) -> Vec<[f64; 3]> {
    (0..x * y * z).map(|i| [i % x, i / x % y, i / x / y].map(|step| f64::from(step) + 0.5)).collect()
}

fn dump(flags: &str, [x, y, z]: [u32; 3], centers: &[[f64; 3]]) -> Scratch {
    let rows: String = centers.iter().map(|[x, y, z]| format!("{x} {y} {z} {RADIUS}\n")).collect();
    let count = centers.len();
    let header = format!("ITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS {flags}\n0 {x}\n0 {y}\n0 {z}\n");
    Scratch::new().with("bed.dump", format!("{header}ITEM: ATOMS x y z radius\n{rows}"))
}

fn corners(result: &Value) -> [[f64; 3]; 2] {
    numbers(&result["region"]).as_chunks().0.try_into().unwrap()
}

/// Of the crystal within a box, by the midpoint rule.
fn porosity_within([low, high]: [[f64; 3]; 2]) -> f64 {
    let offsets = [0, 1, 2].map(|axis| {
        let points = (0..301).map(|step| low[axis] + (f64::from(step) + 0.5) / 301.0 * (high[axis] - low[axis]));
        points.map(|x| (x.rem_euclid(1.0) - 0.5).powi(2)).collect::<Vec<_>>()
    });
    let in_plane = offsets[0].iter().flat_map(|x| offsets[1].iter().map(move |y| x + y));
    let fluid: usize = in_plane.map(|xy| offsets[2].iter().filter(|&z| xy + z > RADIUS * RADIUS).count()).sum();
    fluid as f64 / 301_f64.powi(3)
}

#[test]
fn a_beds_region_has_the_permeability_of_its_crystal() {
    let one =
        Scratch::new().with("p.txt", format!("0 0 0 {RADIUS}")).run("permeability p.txt --json").succeeds().json();
    assert!(one["region"].is_null() && one["bed"].is_null() && one["sampling_error"].is_null());
    for (flags, counts, sides) in [("ff ff ff", [10, 9, 9], [12, 9, 30]), ("pp pp fm", [4, 5, 9], [4, 5, 30])] {
        let scratch = dump(flags, sides, &crystal(counts));
        let bed = scratch.run("permeability bed.dump --json --out run").succeeds().says(&["not periodic"]).json();
        assert_close(&numbers(&bed["permeability"]), &numbers(&one["permeability"]), 0.02);
        assert!(numbers(&bed["error_estimate"])[0] <= 1e-2 && numbers(&bed["sampling_error"])[0] < 0.05);
        assert_eq!(bed["bodies"], counts.iter().product::<u32>());
        assert_eq!(bed["bed"]["solved"], scratch.read("run/bodies.csv").lines().count() - 1);
    }
}

#[test]
fn the_region_keeps_clear_of_a_round_wall_the_head_space_and_strays() {
    let from_axis = |[x, y, _]: [f64; 3]| (x - 10.0).hypot(y - 10.0);
    let mut centers: Vec<[f64; 3]> = crystal([20, 20, 24]).into_iter().filter(|&it| from_axis(it) < 10.0).collect();
    centers.extend((0..40).map(|stray| [10.0, 10.0, 26.0 + 1.5 * f64::from(stray)]).chain([[3.0, 3.0, -1e5]]));
    let checked = dump("ff ff ff", [20, 20, 90], &centers).run("check bed.dump --json").succeeds().json();

    let [low, high] = corners(&checked);
    for corner in [low, high, [low[0], high[1], 0.0], [high[0], low[1], 0.0]] {
        assert!((5.0..8.5).contains(&from_axis(corner)), "{corner:?}");
    }
    assert!((1.5..5.0).contains(&low[2]) && (19.0..22.5).contains(&high[2]), "{low:?} {high:?}");
    let is_inside = |center: &&[f64; 3]| (0..3).all(|axis| (low[axis]..high[axis]).contains(&center[axis]));
    assert_eq!(checked["bed"]["in_region"], centers.iter().filter(is_inside).count());
    assert_close(&numbers(&checked["porosity"]), &[porosity_within([low, high])], 1e-3);
}

#[test]
fn a_large_bed_is_sampled_in_its_middle() {
    let checked = dump("ff ff ff", [30; 3], &crystal([30; 3])).run("check bed.dump --json").succeeds().json();
    let [low, high] = corners(&checked);
    assert_close(&[0, 1, 2].map(|axis| low[axis] + high[axis]), &[30.0; 3], 1e-9);
    assert!((1500..2700).contains(&checked["bed"]["in_region"].as_u64().unwrap()));
}

#[test]
fn the_options_overrule_the_file() {
    let check = |flags, options: &str| {
        dump(flags, [9, 9, 20], &crystal([9; 3])).run(&format!("check bed.dump --json {options}"))
    };
    let periodic = check("ff ff ff", "--no-bed").succeeds();
    assert!(periodic.stderr.is_empty() && periodic.json()["region"].is_null());
    assert_close(&numbers(&periodic.json()["porosity"]), &[1.0 - 0.6 * PI * RADIUS.powi(3)], 1e-12);
    assert_eq!(check("pp pp pp", "--bed").succeeds().json()["region"], check("ff ff ff", "").json()["region"]);
    check("pp pp pp", "").succeeds().says(&["along z is empty", "--bed"]);
}

#[test]
fn a_bed_too_small_for_a_region_is_solved_only_on_request() {
    let scratch = dump("pp ff pp", [9, 4, 9], &crystal([9, 4, 9]));
    let run = scratch.run("check bed.dump --json");
    let checked = run.succeeds().says(&["warning", "not periodic along y", "too small"]).json();
    assert!(checked["region"].is_null() && checked["bodies"] == 324);
    for arguments in ["permeability bed.dump", "permeability bed.dump --bed", "viscosity bed.dump"] {
        scratch.run(arguments).fails(2, &["not periodic", "--no-bed"]);
    }
}

/// Whether `check` warns that spheres in an upright cell need `--bed` or `--no-bed`.
fn looks_like_a_bed(spheres: impl IntoIterator<Item = [f64; 4]>, sides: [f64; 3]) -> bool {
    let rows: String = spheres.into_iter().map(|[x, y, z, r]| format!("{x},{y},{z},{r}\n")).collect();
    let scratch = Scratch::new().with("p.csv", format!("# box size {sides:?}\nx,y,z,r\n{rows}"));
    let looks = scratch.run("check p.csv").succeeds().stderr.contains("--bed");
    if looks {
        scratch.run("permeability p.csv").fails(2, &["looks", "--bed", "--no-bed"]);
        assert_eq!(scratch.run("check p.csv --no-bed").succeeds().stderr, "");
    }
    looks
}

fn random_packing(count: usize, fraction: f64, seed: u32) -> Vec<[f64; 4]> {
    let packed = Scratch::new().run(&format!("pack --spheres {count} --fraction {fraction} --seed {seed}")).succeeds();
    csv_numbers(packed.stdout.split_once('\n').unwrap().1).as_chunks().0.to_vec()
}

#[test]
fn a_pile_or_a_walled_box_is_asked_about_along_any_axis() {
    let periodic = random_packing(400, 0.5, 1);
    for axis in 0..3 {
        let between_walls = || periodic.iter().copied().filter(|it| it[axis] > it[3] && it[axis] < 1.0 - it[3]);
        let sides = |height: f64| [0, 1, 2].map(|other| if other == axis { height } else { 1.0 });
        assert!(looks_like_a_bed(between_walls(), sides(1.0)));
        assert!(looks_like_a_bed(between_walls(), sides(1.3)));

        // These leave no slab empty.
        let stray = |step: u32| {
            let mut stray = [0.5, 0.5, 0.5, periodic[0][3]];
            stray[axis] = 1.05 + 0.1 * f64::from(step);
            stray[(axis + 1) % 3] = 0.17 * f64::from(step);
            stray
        };
        assert!(looks_like_a_bed(between_walls().chain((0..5).map(stray)), sides(1.5)));
    }
}

#[test]
fn a_loose_sample_in_a_closed_box_is_asked_about_unless_it_is_small() {
    for (count, fraction, shift) in [(25, 0.2, 0.0), (50, 0.2, 0.0), (50, 0.2, -0.5), (80, 0.1, 0.0), (100, 0.2, 0.3)] {
        let radius = (0.75 * fraction / PI / count as f64).cbrt();
        let (mut rng, mut spheres) = (fastrand::Rng::with_seed(1), Vec::<[f64; 4]>::new());
        while spheres.len() < count {
            let [x, y, z] = [(); 3].map(|()| shift + radius + (1.0 - 2.0 * radius) * rng.f64());
            if spheres.iter().all(|it| (it[0] - x).hypot(it[1] - y).hypot(it[2] - z) > 2.0 * radius) {
                spheres.push([x, y, z, radius]);
            }
        }
        assert_eq!(looks_like_a_bed(spheres, [1.0; 3]), count > 25, "{count} {fraction} {shift}");
    }
}

#[test]
fn a_case_that_takes_a_piles_cell_is_asked_about_too() {
    let rows: String = crystal([4, 4, 4]).iter().map(|[x, y, z]| format!("{x} {y} {z} 0.49\n")).collect();
    for title in ["# box size 4 4 7", "# box size 4 4 4\n# pbc T T F"] {
        let case = |size: &str| format!("[cell]\nperiodic = \"xyz\"\n{size}\n[[packing]]\nfile = \"p.txt\"");
        let scratch = Scratch::new().with("p.txt", format!("{title}\n{rows}")).with("bare.toml", case(""));
        for command in ["permeability", "viscosity"] {
            scratch.run(&format!("{command} bare.toml")).fails(2, &["line 4", "not periodic", "size in [cell]"]);
        }
        scratch.run("check bare.toml").succeeds().says(&["not periodic"]);
        let sized = scratch.with("sized.toml", case("lengths = [4, 4, 7]"));
        sized.run("permeability sized.toml --tolerance 1e-1").succeeds().says(&["not periodic"]);
    }
}

#[test]
fn crystals_and_random_packings_stay_periodic() {
    for (count, fraction) in [(8, 0.01), (8, 0.35), (20, 0.3), (20, 0.45), (300, 0.001), (300, 0.5)] {
        assert!((0..4).all(|seed| !looks_like_a_bed(random_packing(count, fraction, seed), [1.0; 3])));
    }
    for counts in [[1, 1, 1], [2, 2, 2], [6, 6, 1], [1, 1, 5], [7, 7, 7]] {
        for (radius, stretch) in [(0.5, 1.0), (0.05, 1.0), (0.5, 2.5), (0.05, 2.5)] {
            let spheres = crystal(counts).into_iter().map(|[x, y, z]| [x, y, stretch * z, radius]);
            let [x, y, z] = counts.map(f64::from);
            assert!(!looks_like_a_bed(spheres, [x, y, stretch * z]), "{counts:?} {radius} {stretch}");
        }
    }
}
