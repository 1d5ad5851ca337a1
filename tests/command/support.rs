//! Runs the binary, and reads what it wrote.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_peristokes");

/// One held sphere under a pressure drop. Its `[[body]]` is on line 5.
pub const SPHERE_CASE: &str = "[cell]\nperiodic = \"xyz\"\n[flow]\npressure_drop = [1, 0, 0]\n\
                               [[body]]\nshape = \"sphere\"\ncenter = [0.5, 0.5, 0.5]\nradius = 0.2\n";

/// Two opposite Stokeslets.
pub const SOURCES: &str = "x,y,z,fx,fy,fz\n0.25,0.5,0.125,1.5,0,-2\n0.75,0.25,0.5,-1.5,0,2\n";

/// In which a folder of results lists its files.
pub const LIST: &str = ".peristokes-files";

/// A path in the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A working folder. Runs in it share one store with all other tests, unless they name their own.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// With a copy of one of the project's files, under its own name.
    pub fn with_copy(self, path: &Path) -> Self {
        self.with(path.file_name().unwrap().to_str().unwrap(), fs::read(path).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The content of each file in and below a folder, by its name.
    pub fn contents(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let of_entry = |name: String| match self.path(&name) {
            path if path.is_symlink() => BTreeMap::new(),
            path if path.is_dir() => self.contents(&name),
            path => BTreeMap::from([(name, fs::read(path).unwrap())]),
        };
        self.list(folder).iter().flat_map(|name| of_entry(format!("{folder}/{name}"))).collect()
    }

    /// `program` with the blank-separated `arguments`, ready to run here.
    pub fn launch(&self, program: impl AsRef<Path>, arguments: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command.env("PERISTOKES_STORE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("store"));
        command
    }

    /// A line for the shell, in which `"$0"` is the binary.
    pub fn shell(&self, line: &str) -> Command {
        let mut command = self.launch("bash", "-c");
        command.args([line, BINARY]);
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        self.launch(BINARY, arguments)
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }
}

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: status.code(), stdout: text(stdout), stderr: text(stderr) }
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{self:#?}");
        self
    }

    /// Ends with this status and exactly one error, and says all of `parts`.
    #[track_caller]
    pub fn fails(self, status: i32, parts: &[&str]) -> Self {
        assert_eq!((self.status, self.stderr.matches("error: ").count()), (Some(status), 1), "{self:#?}");
        self.says(parts)
    }

    #[track_caller]
    pub fn says(self, parts: &[&str]) -> Self {
        parts.iter().for_each(|part| assert!(self.stderr.contains(part), "no `{part}` in {self:#?}"));
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self:#?}"))
    }

    /// The one line of standard output.
    #[track_caller]
    pub fn line(self) -> String {
        assert_eq!(self.stdout.lines().count(), 1, "{self:#?}");
        self.succeeds().stdout.trim().to_owned()
    }
}

/// The numbers of a CSV table with a header, row by row.
pub fn csv_numbers(table: &str) -> Vec<f64> {
    table.lines().skip(1).flat_map(|row| row.split(',')).map(|cell| cell.parse().unwrap()).collect()
}

/// The numbers in a JSON value or in nested lists of them.
pub fn numbers(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| value.as_f64().into_iter().collect(), |list| list.iter().flat_map(numbers).collect())
}

/// The numbers under `key` in each entry of a list.
pub fn column(list: &Value, key: &str) -> Vec<f64> {
    list.as_array().unwrap().iter().flat_map(|entry| numbers(&entry[key])).collect()
}

pub fn largest(values: &[f64]) -> f64 {
    peristokes_kernels::internal::vector::largest(values.iter().copied())
}

#[track_caller]
pub fn distance(got: &[f64], want: &[f64]) -> f64 {
    assert_eq!(got.len(), want.len());
    largest(&got.iter().zip(want).map(|(a, b)| a - b).collect::<Vec<_>>())
}

/// Within `tolerance` of the largest wanted value.
#[track_caller]
pub fn assert_close(got: &[f64], want: &[f64], tolerance: f64) {
    let error = distance(got, want) / largest(want);
    assert!(error <= tolerance, "error {error:e} over {tolerance:e}");
}

/// Changes a file that a store keeps read-only.
pub fn tamper(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::remove_file(path).and_then(|()| fs::write(path, bytes)).unwrap();
}

pub const SUM: &str = "sum s.csv --periodic xyz --length 1 --order 5";

/// A folder whose store `a` holds the set that [`SUM`] needs, and that set's hash.
pub fn stocked() -> (Scratch, String) {
    let scratch = Scratch::new().with("s.csv", SOURCES);
    let hash = scratch.run("precompute --periodic xyz --order 5 --store a").line();
    (scratch, hash)
}
