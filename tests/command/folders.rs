//! No run replaces its input or a user's file, and a folder holds one run.

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Stdio;

use crate::support::*;

const SPHERES: &str = "# length = 1\nx,y,z,r\n0.5,0.5,0.5,0.2\n";

/// A sphere in shear, with three outputs. It suits every command.
const CASE: &str = "[cell]\nperiodic = \"xyz\"\nlength = 1\n[accuracy]\ntolerance = 1e-2\n[output]\ngrid = [2, 2, 2]\n\
    [flow]\nvelocity_gradient = [[0, 1, 0], [0, 0, 0], [0, 0, 0]]\n[time]\nend = 0.02\noutput_interval = 0.01\n\
    [[packing]]\nfile = \"p.csv\"\nmotion = \"free\"\n";

const COMMANDS: [&str; 4] = ["solve", "permeability", "viscosity", "simulate --overwrite"];
const FLOW_FILES: [&str; 5] = ["bodies.csv", "flow.png", "result.json", "surfaces.vtu", "velocity.vti"];

fn scratch() -> Scratch {
    let unsheared = CASE.replace("[[0, 1, 0]", "[[0, 0, 0]").replace("end = 0.02", "end = 0.01") + "force = [1, 0, 0]";
    let scratch = Scratch::new().with("case.toml", CASE).with("other.toml", unsheared).with("p.csv", SPHERES);
    fs::create_dir_all(scratch.path("run/frames")).unwrap();
    scratch
}

/// The run fails with this status, and changes no file.
#[track_caller]
fn leaves_all(scratch: &Scratch, arguments: &str, status: i32, cause: &str) -> Run {
    let before = scratch.contents(".");
    let run = scratch.run(arguments).fails(status, &[cause, "help: "]);
    assert!(scratch.contents(".") == before, "{run:#?}");
    run
}

/// Without an operator set, any solve would fail in another way.
#[track_caller]
fn is_refused(scratch: &Scratch, arguments: &str, cause: &str) {
    leaves_all(scratch, &format!("{arguments} --no-build --store nothing"), 2, cause);
}

#[test]
fn no_input_is_replaced_under_any_of_its_names() {
    let scratch = scratch().with("bodies.csv", SPHERES).with("s.csv", SOURCES).with("t.csv", "x,y,z\n0,0,0\n");
    let scratch = scratch.with("probes.toml", format!("{CASE}[probes]\nfile = \"t.csv\""));
    symlink(".", scratch.path("here")).and_then(|()| symlink("s.csv", scratch.path("soft"))).unwrap();
    fs::hard_link(scratch.path("s.csv"), scratch.path("hard")).unwrap();
    for out in [".", "run/..", "here/here"] {
        is_refused(&scratch, &format!("permeability bodies.csv --out {out}"), "would replace the input");
    }
    for out in ["s.csv", "./t.csv", "soft", "hard", "run/../here/s.csv"] {
        is_refused(&scratch, &format!("{SUM} --targets t.csv --out {out}"), "would replace the input");
    }
    for (command, input) in COMMANDS.into_iter().zip(["t.csv", "p.csv", "probes.toml", "p.csv"]) {
        fs::hard_link(scratch.path(input), scratch.path("run/result.json")).unwrap();
        is_refused(&scratch, &format!("{command} probes.toml --out run"), "would replace the input");
        fs::remove_file(scratch.path("run/result.json")).unwrap();
    }
}

#[test]
fn nor_is_an_nfo_file_or_a_stored_set() {
    let (scratch, hash) = stocked();
    for command in ["store export", SUM] {
        leaves_all(&scratch, &format!("{command} --store a --out a/objects/{hash}.ops"), 2, "would replace the input");
    }
    let record = [0.5_f64, 0.5, 0.5, 0.4].map(f64::to_le_bytes).concat();
    let scratch = scratch.with("p.xyzd", record).with("p.nfo", "N: 1\nDimensions: 1 1 1\nFinal Porosity: 0.966490\n");
    symlink("p.nfo", scratch.path("result.json")).unwrap();
    is_refused(&scratch, "viscosity p.xyzd --out .", "p.nfo");
}

#[test]
fn an_earlier_runs_file_is_safe_while_it_is_an_input() {
    let scratch = scratch().with("probes.toml", format!("{CASE}[probes]\nfile = \"run/bodies.csv\""));
    scratch.run("solve case.toml --out run").succeeds();
    is_refused(&scratch, "solve probes.toml --out run", "would replace the input");
}

#[test]
fn a_users_file_in_the_way_is_refused_before_the_solve() {
    let of_simulation = [
        "result.json",
        "checkpoint.json",
        "trajectory.csv",
        "trajectory.pvd",
        "stress.csv",
        "cells.csv",
        "paths.png",
        "stress.png",
        "frames/bodies-000002.vtu",
    ];
    for (command, names) in COMMANDS.into_iter().zip([&FLOW_FILES[..], &FLOW_FILES, &["result.json"], &of_simulation]) {
        for name in names {
            let scratch = scratch().with(&format!("run/{name}"), "mine");
            is_refused(&scratch, &format!("{command} case.toml --out run"), &format!("{name} was not written"));
        }
    }
    is_refused(&scratch().with("frames", "mine"), "simulate case.toml --out .", "cannot write");
}

#[test]
fn a_users_other_files_stay_while_all_of_the_earlier_run_goes() {
    let own = ["run/notes.txt", "run/bodies.csv", "run/frames/sketch.vtu", "run/frames/bodies-000003.vtu"];
    let scratch = own.iter().fold(scratch(), |scratch, name| scratch.with(name, "mine"));
    scratch.run("simulate case.toml --out run").succeeds();
    let scratch = scratch.with("run/stress.png", "mine");
    scratch.run("simulate other.toml --out run --overwrite").succeeds();
    scratch.run("simulate other.toml --out run --resume").succeeds();
    let names =
        "bodies.csv checkpoint.json frames notes.txt paths.png result.json stress.png trajectory.csv trajectory.pvd";
    assert_eq!(scratch.list("run").join(" "), format!("{LIST} {names}"));
    assert_eq!(
        scratch.list("run/frames").join(" "),
        "bodies-000000.vtu bodies-000001.vtu bodies-000003.vtu sketch.vtu"
    );
    assert!(own.iter().chain(&["run/stress.png"]).all(|name| scratch.read(name) == "mine"));
}

#[test]
fn a_file_that_the_user_has_edited_is_the_users() {
    for (command, name) in [("solve", "run/bodies.csv"), ("simulate --overwrite", "run/trajectory.csv")] {
        let (scratch, arguments) = (scratch(), format!("{command} other.toml --out run"));
        scratch.run(&arguments).succeeds();
        let edited = scratch.read(name).replace("1,0.5,", "1,0.7,");
        let scratch = scratch.with(name, edited);
        is_refused(&scratch, &arguments, "has changed");
        fs::remove_file(scratch.path(name)).unwrap();
        scratch.run(&arguments).succeeds();
    }
}

#[test]
fn only_the_same_command_replaces_a_run_with_or_without_its_list() {
    let scratch = scratch();
    for command in COMMANDS {
        let arguments = format!("{command} case.toml --out run");
        scratch.run(&arguments).succeeds();
        let names = scratch.list("run");
        for has_list in [true, false] {
            if !has_list {
                fs::remove_file(scratch.path("run").join(LIST)).unwrap();
            }
            for other in COMMANDS.into_iter().filter(|&other| other != command) {
                is_refused(&scratch, &format!("{other} case.toml --out run"), "holds an earlier run of");
            }
            scratch.run(&arguments).succeeds();
            assert_eq!(scratch.list("run"), names);
        }
        // The hidden list stays behind.
        Run::of(&mut scratch.shell("rm -r run/*")).succeeds();
    }
}

#[test]
fn without_a_list_a_file_must_look_right_and_have_a_run_around_it() {
    let scratch = scratch();
    scratch.run("solve other.toml --out first").succeeds();
    fs::copy(scratch.path("first/flow.png"), scratch.path("run/flow.png")).unwrap();
    is_refused(&scratch, "solve other.toml --out run", "flow.png was not written");

    Run::of(&mut scratch.shell("cp first/* run && \"$0\" solve other.toml --out run --json > run/result.json"))
        .succeeds();
    fs::remove_file(scratch.path("run").join(LIST)).unwrap();
    is_refused(&scratch.with("run/bodies.csv", SPHERES), "solve other.toml --out run", "bodies.csv was not written");
}

#[test]
fn frozen_folders_are_resumed_and_replaced() {
    let frozen = |format: u32| {
        let scratch = Scratch::new();
        let folder = project(&format!("artifacts/folders-{format}/."));
        Run::of(scratch.launch("cp", "-r").arg(folder).arg(".")).succeeds();
        let later = scratch.read("case.toml").replace("end = 0.01", "end = 0.02");
        scratch.with("later.toml", later)
    };
    frozen(0).run("solve case.toml --out solve").succeeds();
    is_refused(&frozen(0), "permeability case.toml --out solve", "holds an earlier run of `solve`");
    for format in [0, 1] {
        let (resumed, replaced) = (frozen(format), frozen(format));
        is_refused(&resumed, "simulate case.toml --out simulate", "--resume");
        resumed.run("simulate later.toml --out simulate --resume").succeeds();
        assert_eq!(resumed.list("simulate/frames").len(), 3);
        for scratch in [resumed, replaced] {
            scratch.run("simulate later.toml --out simulate --overwrite").succeeds();
            assert_eq!(scratch.list("simulate/frames").len(), 2);
        }
    }
}

#[test]
fn nothing_is_cleared_before_the_run_can_start() {
    let scratch = scratch();
    scratch.run("simulate other.toml --out run").succeeds();
    for option in ["--overwrite", "--resume"] {
        leaves_all(
            &scratch,
            &format!("simulate other.toml --out run {option} --no-build --store nothing"),
            1,
            "precompute",
        );
    }
    leaves_all(&scratch, "simulate other.toml --out run --overwrite --order 4 --tolerance 1e-8", 3, "could not start");
}

#[test]
fn a_hard_linked_copy_of_a_run_stays_as_it_was() {
    let scratch = scratch().with("later.toml", CASE.replace("end = 0.02", "end = 0.03"));
    scratch.run("simulate case.toml --out run").succeeds();
    for (copy, rerun) in [("first", "later.toml --resume"), ("second", "other.toml --overwrite")] {
        Run::of(&mut scratch.shell(&format!("cp -al run {copy}"))).succeeds();
        let before = scratch.contents(copy);
        scratch.run(&format!("simulate {rerun} --out run")).succeeds();
        assert!(scratch.contents(copy) == before);
    }
}

/// Stops a second run at each call of each kind in turn. What is left must be of one run, and open to the next.
fn assert_never_mixed(command: &str, copied: &str) {
    let scratch = scratch();
    let visible = |folder: &str| {
        let files = scratch.contents(folder).into_iter().filter(|(name, _)| !name.contains("/."));
        files.map(|(name, content)| (name[folder.len()..].to_owned(), content)).collect::<Vec<_>>()
    };
    scratch.run(&format!("{command} case.toml --out first")).succeeds();
    scratch.run(&format!("{command} other.toml --out second")).succeeds();
    let (first, arguments) = (visible("first"), format!("{command} other.toml --out run"));
    for fault in FAULTS {
        for call in 1.. {
            Run::of(&mut scratch.shell(&format!("rm -r run && mkdir run && cp -r {copied} run"))).succeeds();
            let mut strace = scratch.launch("strace", &format!("-o trace --inject={fault}:when={call}"));
            if Run::of(strace.arg(BINARY).args(arguments.split(' '))).status == Some(0) {
                assert!(call > 1, "{fault}");
                break;
            }
            let left = visible("run");
            let old = left.iter().filter(|file| first.contains(file)).count();
            assert!(old == 0 || old == left.len(), "{fault} at call {call}");
            let has_result = left.iter().any(|(name, _)| name == "/result.json");
            assert!(
                !has_result || left == first || old == 0 && left.len() == visible("second").len(),
                "{fault} at call {call}"
            );
            scratch.run(&format!("{arguments} --no-build --store nothing")).fails(1, &["precompute"]);
        }
    }
}

const FAULTS: [&str; 3] =
    ["fsync:error=ENOSPC", "unlink,unlinkat:signal=KILL", "rename,renameat,renameat2:signal=KILL"];

#[test]
fn neither_a_full_disk_nor_a_kill_mixes_two_solves() {
    assert_never_mixed("solve", "first/.");
    // The copy then has no list.
    assert_never_mixed("solve", "first/*");
}

#[test]
fn nor_two_simulations() {
    assert_never_mixed("simulate --overwrite", "first/.");
}

#[test]
fn a_solve_that_fills_the_disk_leaves_the_earlier_run_whole() {
    let scratch = scratch();
    scratch.run("solve case.toml --out run").succeeds();
    let before = scratch.contents("run");
    Run::of(&mut scratch.shell("trap '' XFSZ; ulimit -f 8; \"$0\" solve other.toml --out run"))
        .fails(1, &["surfaces.vtu"]);
    assert!(scratch.contents("run") == before);
}

#[test]
fn a_simulation_under_way_keeps_other_runs_out() {
    let scratch = scratch();
    let endless = scratch.read("other.toml").replace("end = 0.01", "end = 900");
    let scratch = scratch.with("endless.toml", endless);
    let mut running = scratch.command("simulate endless.toml --out run").stderr(Stdio::null()).spawn().unwrap();
    while !scratch.path("run/trajectory.csv").exists() && running.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let others = COMMANDS.map(|command| scratch.run(&format!("{command} other.toml --out run")));
    running.kill().and_then(|()| running.wait()).unwrap();
    others.into_iter().for_each(|run| drop(run.fails(2, &["another run is writing"])));
}

#[test]
fn each_result_tells_its_version_input_and_tolerance() {
    let scratch = scratch().with("s.csv", SOURCES);
    let hash = |text: &str| blake3::hash(text.as_bytes()).to_string();
    for (index, command) in COMMANDS.into_iter().enumerate() {
        let printed = scratch.run(&format!("{command} case.toml --tolerance 0.02 --json --out {index}")).succeeds();
        assert_eq!(printed.stdout, scratch.read(&format!("{index}/result.json")));
        let result = printed.json();
        assert!(result["version"] == env!("CARGO_PKG_VERSION") && result["tolerance"] == 0.02);
        let input = serde_json::json!({"name": "case.toml", "hash": hash(CASE), "files": {"p.csv": hash(SPHERES)}});
        assert_eq!(result["input"], input);
    }
    let result = scratch.run("sum s.csv --targets p.csv --periodic xyz --tolerance 1e-2 --json --out u.csv").json();
    let input = serde_json::json!({"name": "s.csv", "hash": hash(SOURCES), "files": {"p.csv": hash(SPHERES)}});
    assert!(result["input"] == input && result["tolerance"] == 1e-2);
    let piped = Run::of(&mut scratch.shell("cat p.csv | \"$0\" permeability /dev/stdin --json")).succeeds().json();
    assert!(piped["input"]["hash"].is_null() && piped["tolerance"] == 1e-3);
}
