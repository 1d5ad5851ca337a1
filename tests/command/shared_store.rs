//! A folder that many processes and users share, with everything that can go wrong in it.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::time::{Duration, SystemTime};

use peristokes_store::{FolderStore, Matrix};

use crate::support::*;

const PRECOMPUTE: &str = "precompute --periodic xyz --order 5 --store a";
const REFERENCE: &str = "a/refs/stokes-xyz-order5-levels45-recipe1";

fn is_root(scratch: &Scratch) -> bool {
    scratch.path("").metadata().unwrap().uid() == 0
}

pub fn set_mode(scratch: &Scratch, name: &str, mode: u32) {
    fs::set_permissions(scratch.path(name), Permissions::from_mode(mode)).unwrap();
}

/// Runs as this user of group 4242 if the tests run as root, whom permissions do not bind.
pub fn run_as(user: u32, scratch: &Scratch, arguments: &str) -> Run {
    if !scratch.path("peristokes").exists() {
        // A child process copies, so that no other test's fork holds the new program open for writing.
        assert!(scratch.launch("cp", "").args([BINARY, "peristokes"]).status().unwrap().success());
        set_mode(scratch, "", 0o755);
    }
    let mut command = scratch.launch(scratch.path("peristokes"), arguments);
    if is_root(scratch) {
        command.uid(user).gid(4242);
    }
    Run::of(&mut command)
}

#[test]
fn sixteen_racing_writers_print_one_hash() {
    let scratch = Scratch::new();
    let start = |_| scratch.command(PRECOMPUTE).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let writers: Vec<_> = (0..16).map(start).collect();
    let hashes: Vec<String> =
        writers.into_iter().map(|writer| Run::from(writer.wait_with_output().unwrap()).line()).collect();
    assert!(hashes.iter().all(|hash| *hash == hashes[0]));
    assert_eq!(scratch.list("a/objects"), [format!("{}.ops", hashes[0])]);
}

#[test]
fn a_writer_killed_at_any_moment_of_publishing_leaves_a_sound_store() {
    let (_, hash) = stocked();
    for step in 0..40 {
        let scratch = Scratch::new();
        let mut writer = scratch.command(PRECOMPUTE).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        // Publishing begins with this folder, and takes a few milliseconds.
        while !scratch.path("a/objects").exists() && writer.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        std::thread::sleep(Duration::from_micros(15 * step * step));
        writer.kill().and_then(|()| writer.wait()).unwrap();
        scratch.run("store verify --deep --store a").succeeds();
        assert_eq!(scratch.run(PRECOMPUTE).line(), hash);
    }
}

/// A limit on the size of files makes writes fail part-way, as a full disk does, and needs no mount.
#[test]
fn a_full_disk_publishes_nothing_and_a_run_goes_on() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    let cramped = |arguments: &str| {
        Run::of(
            scratch.launch("sh", "-c").arg(format!("trap '' XFSZ; ulimit -f 100; exec \"$0\" {arguments}")).arg(BINARY),
        )
    };
    assert_eq!(cramped(PRECOMPUTE).fails(1, &["no store can keep"]).stdout, "");
    assert_eq!(
        cramped(&format!("{SUM} --store a")).succeeds().says(&["warning: no store can keep"]).stdout,
        scratch.run(SUM).stdout
    );
    assert!(scratch.list("a/objects").is_empty() && scratch.list("a/refs").is_empty());
}

#[test]
fn two_users_publish_into_one_setgid_folder_and_read_each_others_sets() {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    fs::create_dir(scratch.path("a")).unwrap();
    if is_root(&scratch) {
        std::os::unix::fs::chown(scratch.path("a"), None, Some(4242)).unwrap();
    }
    set_mode(&scratch, "a", 0o2775);
    let hash = run_as(4001, &scratch, PRECOMPUTE).line();
    run_as(4002, &scratch, "precompute --periodic x --order 4 --store a").succeeds();
    run_as(4002, &scratch, &format!("{SUM} --store a --no-build")).succeeds();
    run_as(4001, &scratch, "store verify --deep --store a").succeeds();
    assert_eq!(scratch.path(&format!("a/objects/{hash}.ops")).metadata().unwrap().mode() & 0o222, 0);
    assert_eq!(scratch.path("a/objects").metadata().unwrap().mode() & 0o2070, 0o2070);
}

#[test]
fn a_read_only_store_is_read_and_passed_over_for_new_sets() {
    let (scratch, _) = stocked();
    fs::create_dir(scratch.path("own")).unwrap();
    set_mode(&scratch, "own", 0o777);
    ["a", "a/objects", "a/refs"].into_iter().for_each(|folder| set_mode(&scratch, folder, 0o555));
    run_as(4001, &scratch, &format!("{SUM} --store a --no-build")).succeeds();
    run_as(4001, &scratch, "precompute --periodic x --order 4 --store a").fails(1, &["writable"]);
    run_as(4001, &scratch, "precompute --periodic x --order 4 --store a --store own").succeeds();
    assert_eq!([scratch.list("a/objects").len(), scratch.list("own/objects").len()], [1, 1]);
    ["a", "a/objects", "a/refs"].into_iter().for_each(|folder| set_mode(&scratch, folder, 0o755));
}

#[test]
fn every_kind_of_damage_is_named_and_the_next_store_serves() {
    let (sound, hash) = stocked();
    let (object, want) = (format!("a/objects/{hash}.ops"), sound.run(SUM).stdout);
    let other = Scratch::new().run("precompute --periodic xyz --order 4 --store a").line();
    type Change<'a> = &'a dyn Fn(&mut Vec<u8>);
    let faults: [(&str, Change, &str); 6] = [
        (&object, &|bytes| bytes.truncate(bytes.len() / 2), "cut short"),
        (&object, &|bytes| bytes.clear(), "cut short"),
        (&object, &|bytes| bytes[300_000] ^= 1, "damaged"),
        (&object, &|bytes| bytes[8] = 2, "format version 2"),
        (REFERENCE, &|bytes| *bytes = other.clone().into_bytes(), "refers to the artifact for stokes-xyz-order4"),
        (REFERENCE, &|bytes| *bytes = b"../../s.csv".to_vec(), "does not hold a hash"),
    ];
    for (file, change, cause) in faults {
        let (scratch, _) = stocked();
        scratch.run("precompute --periodic xyz --order 4 --store a").succeeds();
        tamper(&scratch.path(file), change);
        scratch.run("store verify --store a").fails(1, &[file, cause]);
        scratch.run(&format!("{SUM} --store a --no-build")).fails(2, &[file, cause, "help: "]);
        let next = Run::of(scratch.command(&format!("{SUM} --no-build --store a --store")).arg(sound.path("a")));
        assert_eq!(next.succeeds().says(&["warning: ", cause]).stdout, want);
        assert_eq!(scratch.run(PRECOMPUTE).line(), hash);
        scratch.run("store verify --deep --store a").succeeds();
    }
}

#[test]
fn an_intact_artifact_with_a_wrong_p_fails_its_certificate() {
    let (scratch, hash) = stocked();
    let mut artifact = FolderStore::new(scratch.path("a")).load(&hash.parse().unwrap()).unwrap();
    let block = artifact.matrices.get_mut("periodizer.3").unwrap();
    *block = Matrix::from_fn(block.rows(), block.columns(), |i, j| -block.values()[j * block.rows() + i]);
    let wrong = FolderStore::new(scratch.path("b")).put(&artifact, |_| false).unwrap();

    scratch.run("store verify --store b").succeeds();
    scratch.run("store verify --deep --store b").fails(1, &["certificate"]);
    scratch.run(&format!("{SUM} --store b --store a --operators {wrong}")).fails(2, &["certificate"]);
    scratch.run("store export --out all.tar --store b").fails(2, &["certificate"]);
    assert_eq!(
        scratch.run(&format!("{SUM} --store b")).succeeds().says(&["certificate"]).stdout,
        scratch.run(SUM).stdout
    );
    assert_eq!(scratch.run("precompute --periodic xyz --order 5 --store b").line(), hash);
}

#[test]
fn gc_spares_what_is_pinned_named_new_or_being_written() {
    let (scratch, named) = stocked();
    let orphan = |order: u32| {
        let hash = scratch.run(&format!("precompute --periodic x --order 4 --levels {order} --store a")).line();
        fs::remove_file(scratch.path(&format!("a/refs/stokes-x-order4-levels{order}-recipe1"))).unwrap();
        hash
    };
    let [pinned, old, new] = [1, 2, 3].map(orphan);
    scratch.run(&format!("store pin {} --store a", &pinned[..10])).succeeds();
    let scratch = scratch.with("a/objects/tmp-new", "").with("a/objects/tmp-slow", "").with("a/objects/tmp-dead", "");
    let age = |name: &str| {
        let file = File::open(scratch.path(&format!("a/objects/{name}"))).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(3 * 24 * 3600)).map(|()| file).unwrap()
    };
    [&named, &pinned, &old].into_iter().for_each(|hash| drop(age(&format!("{hash}.ops"))));
    let (slow, _) = (age("tmp-slow"), age("tmp-dead"));
    slow.lock().unwrap();
    let remaining = |options: &str| {
        scratch.run(&format!("store gc --store a {options}")).succeeds();
        scratch.run("store verify --store a").succeeds();
        let names = scratch.list("a/objects").concat();
        [&pinned, &new, "tmp-new", "tmp-slow", &named, &old, "tmp-dead"].map(|name| u8::from(names.contains(name)))
    };
    assert_eq!(remaining("--all --dry-run"), [1; 7]);
    assert_eq!(remaining(""), [1, 1, 1, 1, 1, 0, 0]);
    assert_eq!(remaining("--all"), [1, 1, 1, 1, 0, 0, 0]);
}
