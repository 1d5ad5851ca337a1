//! Runs with little memory end with a message or a coarser answer, and not in a failed allocation.

use crate::support::*;

const PERMEABILITY: &str = "permeability p.csv --tolerance 1e-2 --json";

fn with_packing() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("pack --spheres 400 --fraction 0.5 --gap 0.02 --out p.csv").succeeds();
    scratch
}

fn with_free(amount: &str, scratch: &Scratch, arguments: &str) -> Run {
    Run::of(scratch.command(arguments).env("PERISTOKES_MEMORY", amount))
}

fn under_ulimit(option: &str, megabytes: u32, scratch: &Scratch, arguments: &str) -> Run {
    Run::of(&mut scratch.shell(&format!("ulimit {option} {}; exec \"$0\" {arguments}", 1000 * megabytes)))
}

#[test]
fn a_solve_under_ulimit_is_refused_or_cut_short_or_finished() {
    let scratch = with_packing();
    under_ulimit("-v", 250, &scratch, PERMEABILITY).succeeds();
    under_ulimit("-v", 50, &scratch, PERMEABILITY).fails(2, &["memory"]);
    for (option, megabytes, threads) in [("-v", 100, 1), ("-v", 100, 2), ("-v", 300, 8), ("-d", 85, 2)] {
        let run = under_ulimit(option, megabytes, &scratch, &format!("{PERMEABILITY} --threads {threads}"));
        let is_explained = matches!(run.status, Some(2 | 3)) && run.stderr.contains("memory");
        // The first threads' heaps may leave no room for the last one's stack.
        let has_too_many_threads = run.status == Some(1) && run.stderr.contains("lower --threads");
        assert!(run.status == Some(0) || is_explained || has_too_many_threads, "{option} {megabytes}: {run:#?}");
    }
}

#[test]
fn an_operator_set_that_would_not_fit_is_neither_built_nor_loaded() {
    let scratch = Scratch::new().with("s.csv", SOURCES).with("case.toml", SPHERE_CASE);
    under_ulimit("-v", 200, &scratch, "precompute --periodic xyz --order 16 --store a").fails(2, &["building", "MB"]);
    assert!(scratch.list("a").is_empty());

    let hash = scratch.run("precompute --periodic xyz --order 10").line();
    for arguments in [
        "sum s.csv --periodic xyz --order 10",
        &format!("sum s.csv --periodic xyz --operators {hash}"),
        "solve case.toml --tolerance 1e-2 --order 10",
    ] {
        with_free("40MB", &scratch, arguments).fails(2, &["order 10", "40 MB are free", "PERISTOKES_MEMORY"]);
        with_free("0.1 GiB", &scratch, arguments).succeeds();
    }
}

#[test]
fn refinement_leaves_room_for_the_operator_set() {
    let scratch = with_packing();
    scratch.run("precompute --periodic xyz --order 11").succeeds();
    let of_order = |order: u32| with_free("110MB", &scratch, &format!("{PERMEABILITY} --order {order}"));
    of_order(7).succeeds();
    assert_eq!(of_order(11).fails(3, &["would not fit in memory"]).json()["converged"], false);
}

#[test]
fn the_points_of_pictures_count_too() {
    let scratch = Scratch::new().with("case.toml", SPHERE_CASE);
    let solve = "solve case.toml --tolerance 1e-2";
    with_free("100MB", &scratch, solve).succeeds();
    with_free("100MB", &scratch, &format!("{solve} --out run")).fails(2, &["100 MB are free"]);
}

#[test]
fn a_sum_counts_its_points_and_keeps_its_answer_if_a_higher_order_would_not_fit() {
    let scratch =
        Scratch::new().with("s.csv", SOURCES).with("t.csv", "x,y,z\n".to_owned() + &"0,0,0\n".repeat(200_000));
    with_free("30MB", &scratch, SUM).succeeds();
    with_free("30MB", &scratch, &format!("{SUM} --targets t.csv")).fails(2, &["30 MB are free"]);

    // The far fields of a lattice of equal forces cancel.
    let rows = (0..512).map(|index| format!("{},{},{},1,0,0\n", index / 64, index / 8 % 8, index % 8));
    let scratch = scratch.with("lattice.csv", "x,y,z,fx,fy,fz\n".to_owned() + &rows.collect::<String>());
    let arguments = "sum lattice.csv --periodic xyz --length 8 --tolerance 1e-3";
    scratch.run(arguments).succeeds();
    let cramped = with_free("20MB", &scratch, arguments).fails(3, &["would not fit in memory"]);
    assert_eq!(csv_numbers(&cramped.stdout).len(), 3 * 512);
}

#[test]
fn a_stated_amount_must_be_one_and_holds_above_what_is_found() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    for amount in ["plenty", "0", "-1GB"] {
        with_free(amount, &scratch, SUM).fails(2, &["PERISTOKES_MEMORY", amount, "4GiB"]);
    }
    let mut command = scratch.shell("ulimit -v 130000; exec \"$0\" sum s.csv --periodic xyz --order 8 --threads 2");
    Run::of(&mut command).fails(2, &["memory"]);
    Run::of(command.env("PERISTOKES_MEMORY", "1G")).succeeds();
}

#[test]
#[ignore = "needs the right to mount"]
fn without_proc_the_machines_own_memory_is_the_limit() {
    let scratch = Scratch::new();
    let hidden = |line: &str| {
        Run::of(
            scratch.launch("unshare", "--mount sh -c").args([&format!("mount -t tmpfs none /proc && {line}"), BINARY]),
        )
    };
    let torus = |index: u32| {
        format!("[[body]]\nshape = \"torus\"\ncenter = [{index}, 0, 0]\nmajor_radius = 0.3\nminor_radius = 0.1\n")
    };
    let tori: String = (0..200).map(torus).collect();
    let case = format!("[cell]\nperiodic = \"none\"\n[accuracy]\npanels = 64\nfourier = 256\n{tori}");
    std::fs::write(scratch.path("huge.toml"), case).unwrap();
    let stderr = hidden("\"$0\" solve huge.toml").fails(2, &["memory"]).stderr;
    let number_after = |text: &str, words: &str| -> f64 {
        text.split_once(words).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    };
    let installed = 1024.0 * number_after(&std::fs::read_to_string("/proc/meminfo").unwrap(), "MemTotal:");
    assert_close(&[1e9 * number_after(&stderr, "the limit is")], &[0.75 * installed], 0.03);
}
