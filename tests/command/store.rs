//! Building, keeping and finding operator sets.

use crate::support::*;

const SUM: &str = "sum s.csv --periodic xyz --order 5";

/// A folder whose store `a` holds the set that [`SUM`] needs, and that set's hash.
fn stocked() -> (Scratch, String) {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    let hash = scratch.run("precompute --periodic xyz --order 5 --store a").line();
    (scratch, hash)
}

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
