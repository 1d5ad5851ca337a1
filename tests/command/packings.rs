//! `permeability`, `check` and `pack`, on packings as other programs write them.

use std::f64::consts::PI;

use serde_json::Value;

use crate::support::*;

/// In a cell from −2 to 2.
const SPHERES: [[f64; 4]; 3] = [[-1.0, -1.0, 0.5, 0.75], [1.0, -0.5, 0.0, 1.0], [0.25, 1.5, -1.75, 0.5]];

fn rows(row: impl Fn([f64; 4]) -> String) -> String {
    SPHERES.map(|sphere| row(sphere) + "\n").concat()
}

fn plain() -> String {
    rows(|[x, y, z, r]| format!("{x} {y} {z} {r}"))
}

fn dump(columns: &str, rows: &str) -> String {
    format!(
        "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS pp pp pp\n-2 2\n-2 2\n-2.0e+00 2\nITEM: ATOMS {columns}\n{rows}"
    )
}

fn extended_xyz() -> String {
    let comment = r#"Lattice="4.0 0 0 0 4.0 0 0 0 4.0" Properties=species:S:1:pos:R:3:mass:R:1:radius:R:1 pbc="T T T""#;
    format!("3\n{comment}\n{}", rows(|[x, y, z, r]| format!("Si {x} {y} {z} 28 {r}")))
}

fn binary(factor: f64) -> Vec<u8> {
    SPHERES.iter().flat_map(|&[x, y, z, r]| [x, y, z, 2.0 * factor * r]).flat_map(f64::to_le_bytes).collect()
}

fn porosity() -> f64 {
    1.0 - SPHERES.iter().map(|sphere| 4.0 / 3.0 * PI * sphere[3].powi(3)).sum::<f64>() / 64.0
}

fn permeability(name: &str, content: impl AsRef<[u8]>, options: &str) -> Run {
    let info = format!("N: 3\n Dimensions: 4 4 4\nFinal Porosity: {} (Tolerance: 1.0001)\n", porosity());
    let scratch = Scratch::new().with(name, content).with("described.nfo", info);
    scratch.run(&format!("permeability {name} --json --tolerance 1e-2 {options}"))
}

fn tensor(run: Run) -> Vec<f64> {
    numbers(&run.succeeds().json()["permeability"])
}

#[test]
fn the_touching_simple_cubic_array_has_zick_and_homsys_drag() {
    let result = Scratch::new()
        .with("p.txt", "0.5 0.5 0.5 0.5")
        .run("permeability p.txt --json")
        .succeeds()
        .says(&["length as 1"])
        .json();
    let k = 1.0 / (6.0 * PI * 0.5 * 42.1);
    assert_close(&numbers(&result["permeability"]), &[k, 0.0, 0.0, 0.0, k, 0.0, 0.0, 0.0, k], 5e-3);
    assert_close(&numbers(&result["porosity"]), &[1.0 - PI / 6.0], 1e-12);
    assert_close(&numbers(&result["kozeny_carman"]), &[(1.0 - PI / 6.0).powi(3) / (5.0 * PI * PI)], 1e-12);
}

#[test]
fn the_tensor_is_symmetric_and_gives_the_flow_of_a_solve() {
    let case = "viscosity = 3\n[cell]\nperiodic = \"xyz\"\nlength = 4\n[flow]\npressure_drop = [0, 6, 0]\n[[packing]]\nfile = \"p.dump\"";
    let scratch = Scratch::new().with("case.toml", case).with("p.dump", dump("x y z radius", &plain()));
    let k = tensor(scratch.run("permeability p.dump --tolerance 1e-5 --json"));
    assert_close(&k, &[0, 3, 6, 1, 4, 7, 2, 5, 8].map(|index| k[index]), 2e-5);
    let flow = numbers(&scratch.run("solve case.toml --tolerance 1e-5 --json").succeeds().json()["flow_rate"]);
    assert_close(&[1, 4, 7].map(|index| k[index] * 6.0 / (3.0 * 4.0) * 16.0), &flow, 2e-5);
}

#[test]
fn every_format_gives_the_same_answer() {
    let want = tensor(permeability("p.txt", plain(), "--length 4"));
    let scaled =
        rows(|[x, y, z, r]| format!("{} 7 {} {} {}", 2.0 * r, (z + 2.0) / 4.0, (x + 2.0) / 4.0, (y + 2.0) / 4.0));
    for (name, content, options, notice) in [
        (
            "p.csv",
            format!("Diameter;X;Y;Z\r\n{}", rows(|[x, y, z, r]| format!("{};{x};{y};{z}", 2.0 * r).replace('.', ",")))
                .into_bytes(),
            "--length 4",
            "",
        ),
        (
            "p.out",
            format!("Number of Spheres: 3\nDomain Length (x,y,z):  4, 4, 4\nPorosity: 0.9\n{}", plain()).into(),
            "",
            "",
        ),
        ("p.txt", format!("{}3 -1 0.5 0.75\n1 3.5 4 1\n", plain()).into(), "--length 4", "dropping 2 periodic copies"),
        ("p.txt", rows(|[x, y, z, r]| format!("{x} {y} {z} {}", 2.0 * r)).into(), "--length 4 --shrink 0.5", ""),
        ("p.dump", dump("diameter id zs xs ys", &scaled).into(), "--length 5", "--length 5 is not used"),
        (
            "p.dump",
            (dump("x y z radius", &plain().replace("0.75", "0.1")) + &dump("xu yu zu radius", &plain())).into(),
            "",
            "2 frames",
        ),
        ("p.xyz", extended_xyz().into(), "", ""),
        ("described.xyzd", binary(0.9), "", "final porosity"),
        ("bare.xyzd", binary(1.0), "--length 4", "as written"),
    ] {
        assert_close(&tensor(permeability(name, content, options).says(&[notice])), &want, 1e-9);
    }
}

#[test]
fn a_packing_that_cannot_be_used_is_refused_with_the_cause() {
    let whole = dump("x y z radius", &plain());
    for (name, content, cause) in [
        ("p.txt", plain().into_bytes(), "--length"),
        ("p.txt", rows(|sphere| sphere.map(|value| (value * 1e-4).to_string()).join(" ")).into(), "--length"),
        ("p.txt", format!("centres and diameters\n{}", plain()).into(), "speaks of diameters"),
        ("p.txt", Vec::new(), "no spheres"),
        ("p.dump", whole.replace("-2.0e+00", "2").into(), "line 5"),
        ("p.dump", whole.replace("radius", "type").into(), "spheres' size"),
        ("p.dump", whole.replace("\n3\n", "\n4\n").into(), "4 spheres are announced"),
        ("p.dump", whole[..whole.find("ITEM: ATOMS").unwrap()].into(), "ends without"),
        ("p.xyz", extended_xyz().replace("0 4.0\"", "0\"").into(), "nine numbers"),
        ("bare.xyzd", plain().into(), "diameters"),
        ("described.xyzd", binary(1.0)[..64].into(), "it is for 3 spheres"),
        ("bare.xyzd", binary(1.0)[..70].into(), "binary records"),
        ("bare.xyzd", binary(-1.0), "record 1"),
    ] {
        permeability(name, content, "").fails(2, &[cause, "help: "]);
    }
}

#[test]
fn no_cut_or_scrambled_packing_makes_the_program_panic() {
    let mut rng = fastrand::Rng::with_seed(2);
    for (name, content) in
        [("p.dump", dump("x y z radius", &plain()).into()), ("p.xyz", extended_xyz().into()), ("p.xyzd", binary(1.0))]
    {
        for _ in 0..100 {
            let mut bytes = content[..content.len() - rng.usize(..2) * rng.usize(..content.len())].to_vec();
            let place = rng.usize(..bytes.len());
            bytes[place] = rng.choice(*b"-0e9:= \n\xff").unwrap();
            let run = Scratch::new().with(name, bytes).run(&format!("check {name} --length 4"));
            assert!(matches!(run.status, Some(0 | 2)), "{run:#?}");
        }
    }
}

#[test]
fn pack_gives_the_suspension_asked_for_and_check_measures_it() {
    let scratch = Scratch::new();
    for fraction in [0.1, 0.5] {
        let arguments = format!("pack --spheres 60 --fraction {fraction} --gap 0.05 --length 3 --seed 4");
        scratch.run(&format!("{arguments} --out p.csv")).succeeds();
        assert_eq!(scratch.run(&arguments).stdout, scratch.read("p.csv"));
        assert_ne!(scratch.run(&arguments.replace("seed 4", "seed 5")).stdout, scratch.read("p.csv"));
        let checked: Value = scratch.run("check p.csv --json").succeeds().json();
        assert!(
            checked["bodies"] == 60
                && checked["length"] == 3.0
                && numbers(&checked["smallest_gap_in_radii"])[0] >= 0.05
        );
        assert_close(&numbers(&checked["porosity"]), &[1.0 - fraction], 1e-12);
    }
    scratch.run("pack --spheres 2 --fraction 0.6 --gap 1").fails(2, &["jam"]);
    scratch
        .run("pack --spheres 2 --fraction 0.6 --gap 1 --out missing/p.csv")
        .fails(2, &["cannot write missing/p.csv"]);
}

#[test]
fn check_reports_a_case_without_solving_it() {
    let scratch = Scratch::new().with("case.toml", [SPHERE_CASE, "[accuracy]\npanels = 2\nfourier = 8"].concat());
    let checked = scratch.run("check case.toml --json --store unused").succeeds().json();
    assert!(checked["bodies"] == 1 && checked["unknowns"] == 3 * 7 * 7 && checked["memory"].is_u64());
    assert_close(&numbers(&checked["smallest_gap"]), &[0.6], 1e-12);
    assert_eq!(scratch.list(""), ["case.toml"]);
}

#[test]
fn what_cannot_fit_is_refused_before_it_starts() {
    let spheroid = "[[body]]\nshape = \"spheroid\"\ncenter = [0, 0, 0]\npolar_radius = 0.1\nequatorial_radius = 0.05\n";
    for (table, cause) in [
        ("[output]\ngrid = [999, 999, 999]", "limit of 16777216"),
        (&[spheroid, "[accuracy]\npanels = 1000\nfourier = 1000"].concat(), "GB of memory"),
    ] {
        Scratch::new().with("case.toml", [SPHERE_CASE, table].concat()).run("solve case.toml").fails(2, &[cause]);
    }
    let scratch = Scratch::new();
    for (name, cause) in [("p.txt", "limit of"), ("p.xyzd", "limit is 1000000")] {
        std::fs::File::create(scratch.path(name)).and_then(|file| file.set_len(3 << 30)).unwrap();
        scratch.run(&format!("permeability {name}")).fails(2, &[cause]);
    }
}
