//! Each fault gets one message with the place and the cure, and nothing is written.

use crate::support::*;

#[track_caller]
fn refuses(scratch: Scratch, arguments: &str, parts: &[&str]) {
    let files = scratch.list("");
    let run = scratch.run(&format!("{arguments} --out result --store store")).fails(2, parts).says(&["help: "]);
    assert_eq!((run.stdout.as_str(), scratch.list("")), ("", files));
}

#[test]
fn faults_in_a_case_file_are_named_by_line() {
    let overlapping =
        "radius = 0.2\n[[body]]\nshape = \"sphere\"\ncenter = [1.8, 0.5, 0.5]\nradius = 0.2\nmotion = \"free\"";
    let faults: [(&str, &str, &[&str]); 13] = [
        ("radius", "raduis", &["line 8", "raduis"]),
        ("0.2", "nan", &["line 8", "not a finite number"]),
        ("0.2", "-0.2", &["line 5", "positive"]),
        ("0.2", "\"0.2\"", &["line 8", "a number"]),
        ("0.2", "0.52\nslip = [1, 0]", &["line 5", "own periodic image"]),
        ("radius = 0.2", overlapping, &["lines 5 and 9", "overlap by 50.0%"]),
        ("radius = 0.2", "", &["line 5", "needs `radius`"]),
        ("radius = 0.2", "radius = 0.2\nforce = [1, 0, 0]", &["line 5", "motion = \"free\""]),
        ("[1, 0, 0]", "[1, 0, 0, 0]", &["line 4", "4 numbers"]),
        ("xyz", "yz", &["line 2", "none, x, xy or xyz"]),
        ("xyz", "x", &["line 3", "without a wall"]),
        ("[cell]", "viscosity = 0\n[cell]", &["line 1", "viscosity"]),
        ("[cell]", "[[packing]]\nfile = \"lost.xyzr\"\n[cell]", &["line 1", "lost.xyzr"]),
    ];
    for (from, to, parts) in faults {
        let scratch = Scratch::new().with("case.toml", SPHERE_CASE.replace(from, to));
        refuses(scratch, "solve case.toml", &[&["case.toml"], parts].concat());
    }
    refuses(Scratch::new(), "solve case.toml", &["cannot read case.toml"]);
    refuses(Scratch::new().with("case.toml", ""), "solve case.toml", &["case.toml", "cell"]);
}

#[test]
fn faults_in_a_packing_are_named_by_line() {
    let case = "[cell]\nperiodic = \"xyz\"\n[[packing]]\nfile = \"p.xyzr\"\nmotion = \"free\"\n";
    for (second, place) in [
        ("0.5 0.5 0.5 -0.1", "line 2"),
        ("0.5 NaN 0.5 0.1", "line 2"),
        ("0.5 0.5 0.1", "line 2"),
        ("0.9 0 0 0.1", "lines 1 and 2"),
    ] {
        let scratch = Scratch::new().with("case.toml", case).with("p.xyzr", format!("0 0 0 0.1\n{second}\n"));
        refuses(scratch, "solve case.toml", &["p.xyzr", place]);
    }
}

#[test]
fn faults_in_sources_are_named_by_line() {
    for (from, to, part) in [
        ("0.75", "inf", "line 3"),
        ("0.75,", "", "line 3"),
        ("0.75", "#N/A", "line 3"),
        ("0.25,0.5,0.125", "#DIV/0!,0.5,0.125", "line 2"),
        ("fz", "w", "fz is missing"),
        ("fy", "fx", "two columns"),
        ("x,y,z,fx,fy,fz\n", "", "header"),
    ] {
        refuses(Scratch::new().with("s.csv", SOURCES.replace(from, to)), "sum s.csv --periodic xyz", &["s.csv", part]);
    }
    refuses(Scratch::new().with("s.csv", [0_u8; 64]), "sum s.csv --periodic xyz", &["not a text file"]);
    refuses(Scratch::new().with("s.csv", SOURCES), "sum s.csv --periodic xyz --length -1", &["--length"]);
}

#[test]
fn foolish_options_are_refused() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    for option in ["--tolerance 0", "--tolerance nan", "--order 19", "--threads 0", "--repeat 0", "--operators ../x"] {
        scratch.run(&format!("sum s.csv --periodic x {option}")).fails(2, &[option.split(' ').next().unwrap()]);
    }
    scratch.run("sum s.csv --periodic x --out no/such/u.csv").fails(2, &["cannot write"]);
}

#[test]
fn no_cut_or_scrambled_case_makes_the_program_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    for name in ["pipe-wavy", "slab", "sedimentation"] {
        let text = std::fs::read(project(&format!("tests/data/cases/{name}.toml"))).unwrap();
        for _ in 0..40 {
            let mut text = text[..text.len() - rng.usize(..2) * rng.usize(..text.len())].to_vec();
            let place = rng.usize(..text.len());
            text[place] = rng.choice(*b"-0e9.[=\n\xff").unwrap();
            let run = Scratch::new().with("case.toml", text).run("solve case.toml --no-build --store empty");
            assert!(matches!(run.status, Some(1 | 2)) && run.stderr.starts_with("error: "), "{run:#?}");
        }
    }
}
