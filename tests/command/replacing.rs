//! What `--out` does to the logs, links and files that are there already.

use std::os::unix::fs::{MetadataExt, symlink};

use crate::shared_store::{run_as, set_mode};
use crate::simulate::SINKING;
use crate::support::*;

const PACK: &str = "pack --spheres 4 --length 1";

fn mode(scratch: &Scratch, name: &str) -> u32 {
    scratch.path(name).metadata().unwrap().mode() & 0o777
}

#[test]
fn a_log_is_added_to_under_any_of_its_names() {
    let spheres = Scratch::new().run(PACK).succeeds().stdout;
    for (out, redirection) in [
        ("/dev/stdout", ">>"),
        ("/dev/stderr", "2>>"),
        ("/dev/fd/1", ">>"),
        ("/dev/fd/7", "7>>"),
        ("/proc/self/fd/7", "7>>"),
        ("link", ">>"),
        ("log", ">>"),
    ] {
        let scratch = Scratch::new().with("log", "earlier\n");
        symlink("/dev/stdout", scratch.path("link")).unwrap();
        Run::of(&mut scratch.shell(&format!("\"$0\" {PACK} --out {out} {redirection} log"))).succeeds();
        assert_eq!(scratch.read("log"), format!("earlier\n{spheres}"), "{out}");
    }
}

#[test]
fn a_scripts_output_stays_in_order() {
    let scratch = Scratch::new();
    Run::of(&mut scratch.shell("{ echo before; \"$0\" example /dev/stdout; echo after; } > log")).succeeds();
    assert_eq!(scratch.read("log"), format!("before\n{}after\n", scratch.run("example").stdout));
}

#[test]
fn a_descriptor_for_reading_is_not_written_to() {
    let scratch = Scratch::new().with("input", "kept");
    Run::of(&mut scratch.shell(&format!("\"$0\" {PACK} --out /dev/stdin < input"))).fails(2, &["reading only"]);
    assert_eq!(scratch.read("input"), "kept");
}

#[test]
fn links_stay_links_even_if_they_lead_nowhere_yet() {
    let scratch = Scratch::new();
    symlink("target", scratch.path("link")).and_then(|()| symlink("circle", scratch.path("circle"))).unwrap();
    for seed in [1, 2] {
        scratch.run(&format!("{PACK} --seed {seed} --out link")).succeeds();
        assert_eq!(scratch.read("target"), scratch.run(&format!("{PACK} --seed {seed}")).stdout);
    }
    scratch.run(&format!("{PACK} --out circle")).fails(2, &["circle"]);
    assert!(scratch.path("link").is_symlink() && scratch.path("circle").is_symlink());
}

#[test]
fn a_replaced_file_keeps_its_mode_and_a_new_one_follows_the_umask() {
    let scratch = Scratch::new();
    let pack = || Run::of(&mut scratch.shell(&format!("umask 027; \"$0\" {PACK} --out p.csv"))).succeeds();
    pack();
    assert_eq!(mode(&scratch, "p.csv"), 0o640);
    for wanted in [0o600, 0o664, 0o444] {
        set_mode(&scratch, "p.csv", wanted);
        pack();
        assert_eq!(mode(&scratch, "p.csv"), wanted);
    }
}

#[test]
fn a_replaced_file_keeps_its_access_list() {
    let scratch = Scratch::new().with("p.csv", "").with("plain.csv", "");
    let lists = || Run::of(&mut scratch.launch("getfacl", "--numeric p.csv plain.csv")).succeeds().stdout;
    Run::of(&mut scratch.shell("setfacl -m u:4001:rw,g::-,o::- p.csv && setfacl -d -m u:4002:r .")).succeeds();
    let before = lists();
    for name in ["p.csv", "plain.csv"] {
        scratch.run(&format!("{PACK} --out {name}")).succeeds();
    }
    assert_eq!(lists(), before);
}

#[test]
#[ignore = "needs root"]
fn a_replaced_file_keeps_its_owners_or_else_shuts_the_new_group_out() {
    let scratch = Scratch::new();
    let access = || {
        let file = scratch.path("home/p.csv").metadata().unwrap();
        (file.uid(), file.gid(), mode(&scratch, "home/p.csv"))
    };
    Run::of(&mut scratch.shell("mkdir home && touch home/p.csv && chown -R 4001:77 home")).succeeds();
    set_mode(&scratch, "home/p.csv", 0o660);
    scratch.run(&format!("{PACK} --out home/p.csv")).succeeds();
    assert_eq!(access(), (4001, 77, 0o660));
    run_as(4001, &scratch, &format!("{PACK} --out home/p.csv")).succeeds();
    assert_eq!(access(), (4001, 4242, 0o600));
}

#[test]
fn a_private_simulation_stays_private_when_it_resumes() {
    let until = |end: &str| SINKING.replace("end = 3", end);
    let scratch = Scratch::new().with("short.toml", until("end = 0.1")).with("long.toml", until("end = 0.2"));
    scratch.run("simulate short.toml --out run").succeeds();
    let names = scratch.list("run");
    let files: Vec<_> = names.iter().filter(|name| *name != "frames").map(|name| format!("run/{name}")).collect();
    files.iter().for_each(|file| set_mode(&scratch, file, 0o600));
    scratch.run("simulate long.toml --out run --resume").succeeds();
    assert_eq!(files.iter().map(|file| mode(&scratch, file)).collect::<Vec<_>>(), [0o600; 6]);
    assert_eq!(scratch.list("run"), names);
}
