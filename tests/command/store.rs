//! Building, keeping and finding operator sets.

use crate::support::*;

#[test]
fn one_key_gives_the_same_bytes_at_any_thread_count() {
    let scratch = Scratch::new();
    for periodic in ["x", "xyz"] {
        let files = [1, 2, 5].map(|threads| {
            let arguments = format!("precompute --periodic {periodic} --order 9 --threads {threads} --store {threads}");
            let hash = scratch.run(&arguments).line();
            std::fs::read(scratch.path(&format!("{threads}/objects/{hash}.ops"))).unwrap()
        });
        assert!(files[0] == files[1] && files[0] == files[2]);
    }
}

#[test]
fn a_missing_set_is_built_once_and_listed() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    let cure = "peristokes precompute --periodic xyz --order 5 --levels 45 --store a";
    scratch.run(&format!("{SUM} --store a --no-build")).fails(1, &[cure]);
    let first = scratch.run(&format!("{SUM} --store a")).succeeds().says(&["notice: building"]);
    let second = scratch.run(&format!("{SUM} --store a --no-build")).succeeds();
    assert_eq!((second.stdout, second.stderr.as_str()), (first.stdout, ""));

    let listed = &scratch.run("store list --store a --json").succeeds().json()["operators"][0];
    assert_eq!(listed["hash"], scratch.run(&cure["peristokes".len()..]).line());
    assert!(listed["periodic"] == "xyz" && listed["order"] == 5 && listed["levels"] == 45);
    assert_eq!(listed["bytes"], scratch.path(listed["path"].as_str().unwrap()).metadata().unwrap().len());
}

#[test]
fn stores_are_searched_in_order_and_the_first_gets_new_sets() {
    let (scratch, _) = stocked();
    Run::of(scratch.command(&format!("{SUM} --no-build")).env("PERISTOKES_STORE", "b,a")).succeeds();
    scratch.run("precompute --periodic x --order 4 --store b --store a").succeeds();
    assert_eq!([scratch.list("a/objects").len(), scratch.list("b/objects").len()], [1, 1]);
}

#[test]
fn a_hash_names_exactly_one_set() {
    let (scratch, hash) = stocked();
    let by_hash = format!("sum s.csv --store a --operators {}", &hash[..8]);
    let report = scratch.run(&format!("{by_hash} --periodic xyz --json --out u.csv")).succeeds().json();
    assert_eq!(report["operators"]["hash"], hash);
    scratch.run(&format!("{by_hash} --periodic x")).fails(2, &["is for xyz, order 5"]);
    scratch.run(&format!("{SUM} --store b --operators {hash}")).fails(2, &["no store has", "store list"]);
}

#[test]
fn a_damaged_set_is_named_and_never_used() {
    let (scratch, hash) = stocked();
    let sound = scratch.run(&format!("{SUM} --store a")).succeeds().stdout;
    tamper(&scratch.path(&format!("a/objects/{hash}.ops")), |bytes| bytes[20_000] ^= 4);
    for option in ["--no-build".to_owned(), format!("--operators {hash}")] {
        scratch.run(&format!("{SUM} --store a {option}")).fails(2, &[&hash, "damaged", "precompute"]);
    }
    assert_eq!(scratch.run(&format!("{SUM} --store a")).succeeds().says(&["damaged", "again"]).stdout, sound);
    assert_eq!(scratch.run(&format!("{SUM} --store a --no-build")).succeeds().stdout, sound);
}

#[test]
fn the_frozen_artifact_of_format_1_gives_the_right_sum() {
    let sums = project("tests/data/sums");
    let scratch = Scratch::new().with_copy(&sums.join("stresslets.csv")).with_copy(&sums.join("targets.csv"));
    let mut command = scratch.command("sum stresslets.csv --targets targets.csv --periodic xyz --order 5 --no-build");
    let run = Run::of(command.arg("--store").arg(project("artifacts/format-1"))).succeeds();
    let want = csv_numbers(&std::fs::read_to_string(sums.join("stresslets.xyz.csv")).unwrap());
    assert_close(&csv_numbers(&run.stdout), &want, 2e-3);
}

#[test]
fn lists_and_ranges_give_one_hash_a_line_and_skip_what_exists() {
    let (scratch, hash) = stocked();
    let run = scratch.run("precompute --periodic x,xyz --order 4..5,5 --store a").succeeds().says(&["[4/4]"]);
    assert_eq!((run.stdout.lines().nth(3), run.stderr.matches("building").count()), (Some(&hash[..]), 3));
    assert_eq!(scratch.run("precompute --periodic xyz --tolerance 2e-3 --store a").line(), hash);
    scratch.run("precompute --periodic x --order 6..4").fails(2, &["ascend"]);
}

#[test]
fn the_set_for_a_tolerance_serves_a_solve_that_would_prefer_a_higher_order() {
    let scratch = Scratch::new().with("case.toml", SPHERE_CASE.replace("0.2", "0.45"));
    let hash = scratch.run("precompute --periodic xyz --tolerance 2e-3 --store a").line();
    assert_eq!(
        scratch.run("solve case.toml --tolerance 2e-3 --store a --no-build --json").json()["operators"]["hash"],
        hash
    );
}

#[test]
fn show_gives_the_key_the_certificate_and_the_builder() {
    let (scratch, hash) = stocked();
    let shown = scratch.run(&format!("store show {} --store a --json", &hash[..6])).succeeds().json();
    assert!(shown["order"] == 5 && shown["built_by"].as_str().unwrap().starts_with("peristokes "));
    assert!(
        numbers(&shown["certificate"]["periodic"])[0] < 4e-2
            && numbers(&shown["bytes"]) < numbers(&shown["uncompressed_bytes"])
    );
}

#[test]
fn exported_sets_come_back_under_their_hashes_and_a_cut_file_is_refused() {
    let (scratch, hash) = stocked();
    scratch.run("precompute --periodic x --order 4 --store a").succeeds();
    scratch.run("store export --out all.tar --store a").succeeds();
    assert!(scratch.run("store import all.tar --store b").succeeds().stdout.contains(&hash));
    assert_eq!(
        [scratch.list("b/objects"), scratch.list("b/refs")],
        [scratch.list("a/objects"), scratch.list("a/refs")]
    );

    let whole = std::fs::read(scratch.path("all.tar")).unwrap();
    for length in [0, 512, 1024, 5000, whole.len() - 5000] {
        std::fs::write(scratch.path("cut.tar"), &whole[..length]).unwrap();
        scratch.run("store import cut.tar --store c").fails(2, &["cut.tar is damaged", "again"]);
    }
    scratch.run("store verify --deep --store c").succeeds();
}

#[test]
fn the_frozen_bundle_of_format_1_imports() {
    let scratch = Scratch::new().with_copy(&project("artifacts/bundle-1.tar"));
    let hash = scratch.run("store import bundle-1.tar --store a").line();
    assert_eq!(scratch.run("precompute --periodic none --order 4 --store a").line(), hash);
}

#[test]
fn every_standard_set_has_a_key() {
    let list = std::fs::read_to_string(project("artifacts/standard-sets.txt")).unwrap();
    for line in list.lines() {
        Scratch::new()
            .run(&format!("store fetch {line} --store empty"))
            .fails(1, &["no store has the operator set for"]);
    }
    assert_eq!(list.lines().count(), 4);
}
