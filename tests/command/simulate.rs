//! `simulate`: its files, its halts, and resuming.

use std::process::Stdio;
use std::time::Duration;

use crate::support::*;

/// Two unlike spheres that sink through the faces of the cell.
pub const SINKING: &str = "[cell]\nperiodic = \"xyz\"\n[accuracy]\ntolerance = 1e-4\n[time]\nend = 3\noutput_interval = 0.1\n\
    [[body]]\nshape = \"sphere\"\ncenter = [0.2, 0.2, 0.2]\nradius = 0.15\nmotion = \"free\"\nforce = [0, 0, -2]\n\
    [[body]]\nshape = \"sphere\"\ncenter = [0.6, 0.5, 0.7]\nradius = 0.1\nmotion = \"free\"\nforce = [0.1, 0, -0.3]\n";

pub const SIMULATE: &str = "simulate case.toml --out run --json";

/// The time and the body of each row.
fn labels(scratch: &Scratch) -> Vec<f64> {
    csv_numbers(&scratch.read("run/trajectory.csv")).chunks(18).flat_map(|row| [row[0], row[1]]).collect()
}

/// Kills a run, and each that resumes it, once it has so many frames. The `tables` are left with a part of a row.
pub fn break_off(scratch: &Scratch, frames: [usize; 3], tables: &[&str]) {
    for (frames, signal) in frames.into_iter().zip(["-KILL", "-TERM", "-KILL"]) {
        let mut command = scratch.command(&format!("{SIMULATE} --resume"));
        let mut process = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while scratch.list("run/frames").len() < frames && process.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(2));
        }
        Run::of(scratch.launch("sh", "-c").arg(format!("kill {signal} {}", process.id())));
        process.wait().unwrap();
        tables.iter().for_each(|table| tamper(&scratch.path(table), |bytes| bytes.extend(b"9.5,1,0.3")));
    }
}

#[test]
fn a_killed_and_resumed_run_ends_where_an_unbroken_one_does() {
    let [whole, broken] = [(); 2].map(|()| Scratch::new().with("case.toml", SINKING));
    let want = whole.run(SIMULATE).succeeds().json();
    assert!(want["time"] == 3.0 && column(&want["bodies"], "center")[2] < -0.5);
    assert_eq!(
        labels(&whole),
        (0..62).flat_map(|row| [f64::from(row / 2) / 10.0, f64::from(row % 2 + 1)]).collect::<Vec<_>>()
    );
    assert_eq!(
        whole.list("run"),
        [LIST, "checkpoint.json", "frames", "paths.png", "result.json", "trajectory.csv", "trajectory.pvd"]
    );

    break_off(&broken, [1, 9, 17], &["run/trajectory.csv"]);
    let got = broken.run(&format!("{SIMULATE} --resume")).succeeds().json();
    ["center", "axis"]
        .iter()
        .for_each(|key| assert_close(&column(&got["bodies"], key), &column(&want["bodies"], key), 1e-4));
    assert_eq!(
        (labels(&broken), broken.read("run/trajectory.pvd")),
        (labels(&whole), whole.read("run/trajectory.pvd"))
    );
    assert_eq!(broken.list("run/frames"), whole.list("run/frames"));
}

/// The case of a frozen checkpoint, with the run's files in the folder `run`.
pub fn frozen_run(format: impl std::fmt::Display) -> Scratch {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("run")).unwrap();
    for file in std::fs::read_dir(project(&format!("artifacts/checkpoint-{format}"))).unwrap().map(Result::unwrap) {
        let folder = if file.file_name() == "case.toml" || file.file_name() == "spheres.csv" { "" } else { "run" };
        std::fs::write(scratch.path(folder).join(file.file_name()), std::fs::read(file.path()).unwrap()).unwrap();
    }
    scratch
}

fn frozen() -> Scratch {
    frozen_run(1)
}

#[test]
fn the_frozen_checkpoints_of_formats_1_and_3_go_on_to_a_later_end() {
    [1, 3].into_iter().for_each(|format| goes_on_around_its_circle(frozen_run(format)));
}

fn goes_on_around_its_circle(scratch: Scratch) {
    let later =
        scratch.read("case.toml").replace("end = 1", "end = 2.25 # later").replace("[0, 0, 0]", "[0.0, 0.0, 0.0]");
    let scratch = scratch.with("case.toml", later);
    let (result, (sin, cos)) = (scratch.run(&format!("{SIMULATE} --resume")).succeeds().json(), 2.25_f64.sin_cos());
    assert_close(&column(&result["bodies"], "center"), &[1.0 - cos, 0.0, sin], 2e-6);
    assert_close(&column(&result["bodies"], "axis"), &[sin, 0.0, cos], 2e-6);
    assert_eq!(labels(&scratch), [0.0, 0.5, 1.0, 1.5, 2.0, 2.25].map(|time| [time, 1.0]).concat());
}

#[test]
fn a_run_of_format_1_keeps_the_bodies_with_which_it_began() {
    let scratch = frozen_run("1-tidied");
    for end in ["end = 1.5", "end = 2"] {
        let later = scratch.read("case.toml").replace("end = 1.5", "end = 1").replace("end = 1", end);
        std::fs::write(scratch.path("case.toml"), later).unwrap();
        let result = scratch.run(&format!("{SIMULATE} --resume")).succeeds().json();
        // The buried sphere has no row, and the lone one has the radius 0.9996.
        let lone = numbers(&result["bodies"][3]["center"]);
        assert_close(&lone[2..], &[result["time"].as_f64().unwrap() / 0.9996], 1e-5);
    }
}

#[test]
fn a_changed_boolean_is_a_changed_case() {
    let case = frozen().read("case.toml") + "[probes]\npoints = [[5, 0, 0]]\npressure = true\n";
    let scratch = Scratch::new().with("case.toml", &case);
    scratch.run(SIMULATE).succeeds();
    scratch
        .with("case.toml", case.replace("true", "false"))
        .run(&format!("{SIMULATE} --resume"))
        .fails(2, &["has changed"]);
}

#[test]
fn an_earlier_run_is_neither_overwritten_nor_resumed_with_another_case() {
    let rows = frozen().read("run/trajectory.csv");
    for (file, from, to, option, cause) in [
        ("case.toml", "", "", "", "earlier run"),
        ("case.toml", "radius = 0.5", "radius = 0.6", "--resume", "has changed"),
        ("case.toml", "end = 1", "end = 0.5", "--resume", "has changed"),
        ("case.toml", "", "", "--resume --tolerance 1e-3", "--tolerance 1e-6"),
        ("run/checkpoint.json", "\"format\": 1", "\"format\": 4", "--resume", "newer"),
        ("run/checkpoint.json", "\"format\": 1", "\"format\": 2", "--resume", "damaged"),
        ("run/checkpoint.json", "steps", "stops", "--resume", "damaged"),
    ] {
        let scratch = frozen();
        let changed = scratch.read(file).replace(from, to);
        let scratch = scratch.with(file, changed);
        scratch.run(&format!("{SIMULATE} {option}")).fails(2, &[cause, "help: "]);
        assert_eq!(scratch.read("run/trajectory.csv"), rows);
    }
    let scratch = frozen();
    scratch.run(&format!("{SIMULATE} --overwrite")).succeeds();
    assert_eq!(labels(&scratch), labels(&frozen()));
}

#[test]
fn a_run_that_cannot_go_on_names_the_bodies_and_keeps_its_output() {
    let case = "[cell]\nperiodic = \"xy\"\n[wall]\nshape = \"slab\"\nheight = 1\n[time]\nend = 1\noutput_interval = 0.25\n\
                [[body]]\nshape = \"sphere\"\ncenter = [0, 0, 0.7]\nradius = 0.1\nvelocity = [3, 0, -1]\n";
    let scratch = Scratch::new().with("case.toml", case);
    let result = scratch
        .run(&format!("{SIMULATE} --order 4"))
        .fails(1, &["body 1 (case.toml, line 9) and the wall met at time 5.99"])
        .json();
    assert!(result["converged"] == false && column(&result["bodies"], "center")[2] > 0.1);
    assert_eq!(labels(&scratch), [0.0, 1.0, 0.25, 1.0, 0.5, 1.0]);
    assert!(scratch.path("run/paths.png").exists());
}
