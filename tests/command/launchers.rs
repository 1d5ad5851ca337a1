//! The variables and the processes that launchers leave around a run, as Slurm 22.05 and MPICH 4.0 do.

use std::process::Command;

use crate::support::*;

const SOLO: &str = "sum s.csv --periodic xyz --order 5 --json --out u.csv";

/// In the shell of `srun -n 4 --pty bash`.
const INTERACTIVE: &str = "SLURM_STEP_NUM_TASKS=4 SLURM_NTASKS=4 SLURM_PROCID=0 SLURM_PTY_PORT=42635";

fn with_sources() -> Scratch {
    Scratch::new().with("s.csv", SOURCES)
}

fn run_under(variables: &str, mut command: Command) -> Run {
    Run::of(command.envs(variables.split_whitespace().map(|entry| entry.split_once('=').unwrap())))
}

/// What holds for the builds with and without MPI alike.
pub fn assert_runs_alone_in_shells(program: &str) {
    let scratch = with_sources();
    for variables in [
        INTERACTIVE,
        &format!("{INTERACTIVE} PMI_RANK=0 PMI_SIZE=4 PMI_FD=10"),
        &format!("{INTERACTIVE} PMIX_RANK=0"),
        "SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0",
        "SLURM_NTASKS=4 SLURM_PROCID=0",
        "OMPI_COMM_WORLD_SIZE=4 OMPI_COMM_WORLD_RANK=3 PERISTOKES_MPI=off",
    ] {
        assert_eq!(run_under(variables, scratch.launch(program, SOLO)).succeeds().json()["ranks"], 1, "{variables}");
    }
}

/// The same.
pub fn assert_serial_commands_run_once(program: &str) {
    let scratch = Scratch::new();
    for arguments in ["--help", "--version", "solve --help", "example", "pack --spheres 4", "completions bash"] {
        let on_rank = |rank| {
            let variables = format!("SLURM_STEP_NUM_TASKS=4 SLURM_STEP_ID=0 SLURM_JOB_ID=1 SLURM_PROCID={rank}");
            run_under(&variables, scratch.launch(program, arguments)).succeeds().stdout
        };
        let alone = Run::of(&mut scratch.launch(program, arguments)).stdout;
        assert_eq!([0, 1, 3].map(on_rank), [alone, String::new(), String::new()]);
    }
    run_under("PMI_ID=0 MPI_LOCALNRANKS=2", scratch.launch(program, "store list --store a")).succeeds();
    run_under("PMI_ID=1", scratch.launch(program, "example")).succeeds().says(&["only rank 0", "PERISTOKES_MPI=off"]);
}

#[test]
fn a_command_in_a_jobs_shell_is_one_process() {
    assert_runs_alone_in_shells(BINARY);
}

#[test]
fn commands_that_are_never_parallel_run_under_any_launcher() {
    assert_serial_commands_run_once(BINARY);
    let scratch = Scratch::new().with("case.toml", SPHERE_CASE);
    for arguments in ["check case.toml", "precompute --periodic x --order 4"] {
        assert!(!run_under("PMI_RANK=0 PMI_SIZE=4", scratch.command(arguments)).succeeds().stdout.is_empty());
    }
}

#[test]
fn the_tasks_of_a_step_are_told_from_the_commands_of_its_shell() {
    let scratch = with_sources();
    let as_task = format!("export SLURM_TASK_PID=$$; \"$0\" {SOLO} > log 2>&1; exit");
    let scratch = scratch.with("slurm_script", &as_task);
    let with_terminal = |task: &str| format!("TASK='{task}' script -qec 'bash -c \"$TASK\" {BINARY}' /dev/null");
    let without = |task: &str| format!("setsid -w bash -c '{task}' \"$0\"");
    let replaced = as_task.replace("; \"$0\"", "; exec \"$0\"");
    let as_batch = format!(
        "export TASK='{replaced}'; exec -a 'slurmstepd: [2.batch]' bash -c 'setsid -w bash -c \"$TASK\" \"$0\"; exit' \"$0\""
    );
    for (line, is_alone) in [
        (with_terminal(&as_task), true),
        (with_terminal(&replaced), false),
        (without(&as_task), false),
        ("setsid -w bash -c \"$(< slurm_script)\" \"$0\" job/slurm_script".to_owned(), true),
        (as_batch, true),
    ] {
        let status = run_under(INTERACTIVE, scratch.shell(&line)).status;
        let log = scratch.read("log");
        assert_eq!((status, log.contains("4 ranks")), (Some(if is_alone { 0 } else { 2 }), !is_alone), "{line}: {log}");
    }
}

/// The namespace hides the task, or gives its number to another process.
#[test]
#[ignore = "needs the right to make a PID namespace"]
fn in_a_pid_namespace_a_task_is_still_told_from_a_shells_command() {
    let scratch = with_sources();
    let contain = "unshare --user --map-root-user --pid --fork";
    for container in [format!("{contain} --mount-proc"), contain.to_owned()] {
        let task = format!("export SLURM_TASK_PID=$$; {container} {BINARY} {SOLO} > log 2>&1 < /dev/null; exit");
        let in_shell = format!("TASK='{task}' script -qec 'bash -c \"$TASK\"' /dev/null");
        assert_eq!(run_under(INTERACTIVE, scratch.shell(&in_shell)).status, Some(0), "{}", scratch.read("log"));
        let as_rank = run_under(INTERACTIVE, scratch.shell(&format!("setsid -w bash -c '{task}'")));
        assert!(as_rank.status == Some(2) && scratch.read("log").contains("4 ranks"), "{}", scratch.read("log"));
    }
}

#[test]
fn every_launcher_is_noticed_even_within_an_interactive_job() {
    let scratch = with_sources();
    for (variables, count) in [
        ("PMI_PORT=node:36701 PMI_ID=0 MPI_LOCALNRANKS=3", "at least 3 ranks"),
        ("PALS_RANKID=0 PALS_LOCAL_SIZE=2", "at least 2 ranks"),
        ("PALS_RANKID=5 PALS_LOCAL_SIZE=1", "at least 6 ranks"),
        ("PMIX_RANK=1", "at least 2 ranks"),
        ("MV2_COMM_WORLD_RANK=0 MV2_COMM_WORLD_SIZE=2", "on 2 ranks"),
        (&format!("{INTERACTIVE} OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=4"), "on 4 ranks"),
        (&format!("{INTERACTIVE} PMI_RANK=0 PMI_SIZE=4 MPI_LOCALNRANKS=4"), "on 4 ranks"),
        (&format!("{INTERACTIVE} PERISTOKES_MPI=on"), "on 4 ranks"),
    ] {
        run_under(variables, scratch.command(SOLO)).fails(2, &[count, "--features mpi", "PERISTOKES_MPI=off"]);
    }
    run_under("PERISTOKES_MPI=maybe", scratch.command(SOLO)).fails(2, &["`maybe`", "on or off"]);
    assert_eq!(scratch.list(""), ["s.csv"]);
}
