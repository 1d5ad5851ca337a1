//! Runs under the real `mpirun`, of Open MPI or MPICH. `tests/run` builds the lean solver and a faulty rank for them.

use std::path::Path;

use crate::contacts::{arguments, assert_as_expected, reference_runs};
use crate::launchers::{assert_runs_alone_in_shells, assert_serial_commands_run_once};
use crate::reference::assert_same_flow;
use crate::service::{Server, TOKEN};
use crate::sum::thirds;
use crate::support::*;

const OPEN_MPI_OPTIONS: &str = "--allow-run-as-root --oversubscribe --mca btl self,vader --mca mpi_yield_when_idle 1";

fn is_mpich() -> bool {
    Run::of(&mut Scratch::new().launch("mpirun", "--version")).stdout.contains("HYDRA")
}

fn lean() -> String {
    std::env::var("PERISTOKES_LEAN").expect("tests/run sets PERISTOKES_LEAN to the build with MPI")
}

fn faulty_rank() -> String {
    std::env::var("PERISTOKES_FAULTY_RANK")
        .expect("tests/run sets PERISTOKES_FAULTY_RANK to tests/faulty_rank.rs, built")
}

/// Each entry is some ranks: options of `mpirun`, a program, and its arguments.
fn launch(scratch: &Scratch, groups: &[(&str, &str, &str)]) -> Run {
    let mut command = scratch.launch("mpirun", if is_mpich() { "" } else { OPEN_MPI_OPTIONS });
    // A job that hangs is ended, and so fails its test.
    command.env("MPIEXEC_TIMEOUT", "300");
    for (index, (options, program, arguments)) in groups.iter().enumerate() {
        command
            .args((index > 0).then_some(":"))
            .args(options.split_whitespace())
            .arg(Path::new(program))
            .args(arguments.split_whitespace());
    }
    Run::of(&mut command)
}

pub fn on_ranks(ranks: usize, scratch: &Scratch, arguments: &str) -> Run {
    launch(scratch, &[(&format!("-n {ranks}"), &lean(), arguments)])
}

#[test]
fn solves_agree_with_one_process() {
    for name in ["suspension-5", "pipe-wavy", "slab"] {
        let scratch = Scratch::new().with_copy(&project(&format!("tests/data/cases/{name}.toml")));
        let arguments = format!("solve {name}.toml --tolerance 1e-4 --json");
        let alone = scratch.run(&arguments).succeeds().json();
        for ranks in [1, 2, 3, 5] {
            let out = if ranks == 3 && name != "suspension-5" { "--out run" } else { "" };
            let result = on_ranks(ranks, &scratch, &format!("{arguments} {out}")).succeeds().json();
            assert!(result["ranks"] == ranks && result["operators"] == alone["operators"]);
            assert_same_flow(&result, &alone, [1.0, 1.0], 1e-4);
        }
    }
}

fn cloud(count: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let rows = (0..count).map(|_| [(); 9].map(|()| rng.f64().powi(2).to_string()).join(",") + "\n");
    std::iter::once("x,y,z,fx,fy,fz,tx,ty,tz\n".to_owned()).chain(rows).collect()
}

#[test]
fn sums_agree_with_one_process_even_where_ranks_have_no_points() {
    for (count, arguments) in [
        (6000, "sum s.csv --periodic xyz"),
        (6000, "sum s.csv --periodic none"),
        (2, "sum s.csv --periodic xyz --pressure --gradient"),
    ] {
        let scratch = Scratch::new().with("s.csv", cloud(count));
        let alone = csv_numbers(&scratch.run(arguments).succeeds().stdout);
        for ranks in [1, 2, 3, 5] {
            assert_close(&csv_numbers(&on_ranks(ranks, &scratch, arguments).succeeds().stdout), &alone, 1e-6);
        }
    }
}

#[test]
fn all_ranks_take_a_sums_stated_cell_and_remove_its_rounding() {
    let scratch = Scratch::new().with("s.csv", format!("# length = 3\n{}", thirds(["0.333333", "-0.666667"])));
    let arguments = "sum s.csv --periodic xy";
    let alone = csv_numbers(&scratch.run(&format!("{arguments} --length 3")).succeeds().stdout);
    for ranks in [2, 5] {
        let run = on_ranks(ranks, &scratch, arguments).succeeds();
        assert_eq!(run.stderr.matches("only their rounding").count(), 1);
        assert_close(&csv_numbers(&run.stdout), &alone, 1e-6);
    }
}

#[test]
fn the_lean_solver_makes_do_with_a_higher_order() {
    let (scratch, hash) = stocked();
    let run = on_ranks(2, &scratch, "sum s.csv --periodic xyz --tolerance 5e-2 --store a --json --out u.csv");
    assert_eq!(run.succeeds().json()["operators"]["hash"], hash);
}

#[test]
fn messages_longer_than_a_chunk_arrive_whole() {
    let scratch = Scratch::new().with("s.csv", cloud(3000));
    scratch.run(SUM).succeeds();
    let chunked = launch(&scratch, &[("-n 3", &faulty_rank(), "chunks 1001 s.csv")]);
    assert_close(&csv_numbers(&chunked.succeeds().stdout), &csv_numbers(&on_ranks(3, &scratch, SUM).stdout), 1e-12);
}

#[test]
fn only_rank_0_needs_the_store() {
    let (scratch, _) = stocked();
    let run = launch(
        &scratch,
        &[("-n 1", &lean(), &format!("{SUM} --store a")), ("-n 2", &lean(), &format!("{SUM} --store empty"))],
    );
    assert_close(&csv_numbers(&run.succeeds().stdout), &csv_numbers(&scratch.run(SUM).stdout), 1e-9);
}

#[test]
fn any_fault_ends_the_job_with_one_message() {
    let (scratch, hash) = stocked();
    let scratch = scratch.with("case.toml", SPHERE_CASE).with("other.toml", SPHERE_CASE.replace("0.2", "0.3"));
    let scratch = scratch.with("bad.toml", SPHERE_CASE.replace("0.2", "-1"));
    on_ranks(3, &scratch, "solve bad.toml").fails(2, &["line 5"]);
    on_ranks(3, &scratch, "solve").fails(2, &["CASE.toml"]);
    on_ranks(3, &scratch, "sum lost.csv --periodic x").fails(2, &["lost.csv"]);
    on_ranks(3, &scratch, &format!("{SUM} --store empty"))
        .fails(1, &["peristokes precompute --periodic xyz --order 5"]);

    let solve = "solve case.toml --order 5 --tolerance 1e-2 --store a";
    let with_last = |arguments: &str| launch(&scratch, &[("-n 2", &lean(), solve), ("-n 1", &lean(), arguments)]);
    with_last(&solve.replace("case", "lost")).fails(2, &["rank 2", "lost.toml"]);
    with_last(&solve.replace("case", "other")).fails(2, &["not the same on every rank"]);
    launch(&scratch, &[("-n 2", &lean(), solve), ("-n 1", &faulty_rank(), "panic")]).fails(1, &["rank 2 panicked"]);
    tamper(&scratch.path(&format!("a/objects/{hash}.ops")), |bytes| bytes.truncate(9000));
    on_ranks(3, &scratch, solve).fails(2, &["damaged"]);
}

#[test]
fn a_build_without_mpi_refuses_to_be_one_of_several() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    let arguments = format!("{SUM} --out u.csv");
    launch(&scratch, &[("-n 3", BINARY, &arguments)]).fails(2, &["3 ranks", "--features mpi"]);
    Run::of(scratch.command(&arguments).env("SLURM_STEP_NUM_TASKS", "4")).fails(2, &["4 ranks"]);
    assert_eq!(scratch.list(""), ["s.csv"]);
    Run::of(scratch.command(&arguments).env("SLURM_NTASKS", "4")).succeeds();
}

#[test]
fn the_build_with_mpi_leaves_it_alone_in_shells_and_for_serial_commands() {
    assert_runs_alone_in_shells(&lean());
    assert_serial_commands_run_once(&lean());
    let scratch = Scratch::new();
    assert_eq!(on_ranks(3, &scratch, "example").succeeds().stdout, scratch.run("example").stdout);
}

#[test]
fn ranks_find_each_other_however_they_are_told() {
    let (scratch, _) = stocked();
    let arguments = format!("{SUM} --store a --json --out u.csv");
    let in_shell = format!("SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=0 SLURM_PTY_PORT=42635 {} {arguments}", lean());
    assert_eq!(launch(&scratch, &[("-n 2", "env", &in_shell)]).succeeds().json()["ranks"], 2);
    if is_mpich() {
        assert_eq!(launch(&scratch, &[("-pmi-port -n 3", &lean(), &arguments)]).succeeds().json()["ranks"], 3);
        launch(&scratch, &[("-pmi-port -n 3", BINARY, &arguments)]).fails(2, &["3 ranks", "--features mpi"]);
    }
}

#[test]
fn ranks_share_the_cores_of_their_node() {
    let (scratch, _) = stocked();
    let threads = |ranks: u64| {
        let run = launch(
            &scratch,
            &[(&format!("-n {ranks} --bind-to none"), &lean(), &format!("{SUM} --store a --json --out u.csv"))],
        );
        run.succeeds().json()["threads"].as_u64().unwrap()
    };
    // A quota on CPU time may allow fewer cores than the ranks are bound to.
    let bound: u64 = Run::of(scratch.launch("nproc", "").env_remove("OMP_NUM_THREADS")).line().parse().unwrap();
    let usable = std::thread::available_parallelism().unwrap().get() as u64;
    assert_eq!([1, 2, 3].map(threads), [1, 2, 3].map(|ranks| (bound / ranks).clamp(1, usable)));
}

#[test]
fn the_lean_build_has_no_precompute_and_no_service() {
    let help = Run::of(&mut Scratch::new().launch(lean(), "--help")).succeeds().stdout;
    assert!(help.contains("solve") && !help.contains("  precompute") && !help.contains("  serve"));
}

#[test]
fn a_permeability_and_its_grid_agree_with_one_process() {
    let scratch = Scratch::new().with("p.txt", "0.2 0.2 0.2 0.2\n0.6 0.5 0.3 0.3\n");
    let arguments = "permeability p.txt --json --grid 4,4,4 --out";
    let alone = scratch.run(&format!("{arguments} alone")).succeeds().json();
    let shared = on_ranks(3, &scratch, &format!("{arguments} shared")).succeeds().json();
    assert_close(&numbers(&shared["permeability"]), &numbers(&alone["permeability"]), 1e-3);
    assert_eq!(scratch.list("shared"), scratch.list("alone"));
}

#[test]
fn overlaps_and_cut_walls_give_one_answer_on_any_number_of_ranks() {
    for (folder, index) in [("contact", 1), ("contact-walls", 0), ("sintered", 1)] {
        let (scratch, runs) = reference_runs(folder);
        let expected = &runs[index];
        let alone = scratch.run(&arguments(expected)).succeeds().json();
        let shared = on_ranks(3, &scratch, &arguments(expected)).succeeds().json();
        assert_as_expected(&shared, expected);
        assert_close(&numbers(&shared["permeability"]), &numbers(&alone["permeability"]), 1e-3);
        assert_eq!(shared["porosity"], alone["porosity"]);
    }
}

#[test]
fn a_simulation_resumes_on_another_number_of_ranks() {
    let until = |end: &str| crate::simulate::SINKING.replace("end = 3", end);
    let scratch = Scratch::new().with("short.toml", until("end = 0.3")).with("long.toml", until("end = 0.6"));
    let alone = scratch.run("simulate long.toml --out alone --json").succeeds().json();
    on_ranks(2, &scratch, "simulate short.toml --out run").succeeds();
    let resumed = on_ranks(3, &scratch, "simulate long.toml --out run --json --resume").succeeds().json();
    assert_close(&column(&resumed["bodies"], "center"), &column(&alone["bodies"], "center"), 1e-4);
    assert_eq!(scratch.read("run/trajectory.pvd"), scratch.read("alone/trajectory.pvd"));

    let before = scratch.contents("run");
    on_ranks(2, &scratch, "viscosity long.toml --out run").fails(2, &["holds an earlier run of `simulate`"]);
    on_ranks(2, &scratch, "simulate short.toml --out run --overwrite --no-build --store nothing")
        .fails(1, &["precompute"]);
    assert!(scratch.contents("run") == before);
}

/// The targets take several batches, and a fault in a late one must name its line.
#[test]
fn a_long_table_passes_through_rank_0_in_order() {
    let targets: String = (1..=250_000).map(|row| format!("{row:>20}.0,{:>12},0\n", 0)).collect();
    let scratch =
        Scratch::new().with("s.csv", "x,y,z,fx,fy,fz\n0,0,0,1,0,0").with("t.csv", format!("x,y,z\n{targets}"));
    let arguments = "sum s.csv --targets t.csv --periodic none --tolerance 1e-4";
    let alone = csv_numbers(&scratch.run(arguments).succeeds().stdout);
    let velocities = csv_numbers(&on_ranks(3, &scratch, arguments).succeeds().stdout);
    assert_close(&velocities, &alone, 1e-4);
    let distances: Vec<f64> =
        velocities.iter().step_by(3).map(|speed| 1.0 / (4.0 * std::f64::consts::PI * speed)).collect();
    assert_close(&distances, &(1..=250_000).map(f64::from).collect::<Vec<_>>(), 1e-2);
    on_ranks(3, &scratch.with("t.csv", format!("x,y,z\n{targets}1,2,oops")), arguments).fails(2, &["line 250002"]);
}

#[test]
fn the_lean_solver_fetches_by_hash_for_a_jammed_box_and_for_shear() {
    let scratch = Scratch::new().with("case.toml", crate::shear::COLLIDING);
    scratch.run("pack --spheres 30 --fraction 0.6 --size-ratio 1.2 --gap 0 --length 1,1.2,1.5 --out p.csv").succeeds();
    let first_hash = |options: &str| {
        let built = scratch.run(&format!("precompute --periodic xyz {options} --store a")).succeeds();
        built.stdout.lines().next().unwrap().to_owned()
    };
    let hashes = ["--length 1,1.2,1.5 --order 9", "--velocity-gradient 0,0,0,0,0,2,0,0,0 --order 6"].map(first_hash);
    let server = Server::start(&scratch, TOKEN, "");
    let runs =
        [("permeability p.csv", "permeability"), ("simulate case.toml --out run --overwrite", "relative_viscosity")];
    for ((command, key), hash) in runs.into_iter().zip(hashes) {
        let arguments = format!("{command} --tolerance 1e-2 --json");
        let fetching = format!("{arguments} --operators {hash} --store http://{}", server.address);
        let [alone, shared] =
            [scratch.run(&arguments), on_ranks(3, &scratch, &fetching)].map(|run| run.succeeds().json());
        assert_eq!(shared["operators"]["hash"], hash);
        assert_close(&numbers(&shared[key]), &numbers(&alone[key]), 1e-2);
    }
}
