//! Imports go one way: between the crates, between the runtime's rows, and between any crate's folders.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up. Each uses only the rows before its own.
const CRATES: &[&[&str]] =
    &[&["store"], &["kernels"], &["precompute", "runtime"], &["formats"], &["driver"], &["cli"], &["python"]];
const RUNTIME: &[&[&str]] = &[
    &["clock", "dense", "error", "flow_values", "ranges", "simd"],
    &["geometry", "comm", "adapt"],
    &["problem", "quadrature"],
    &["surface", "fmm", "krylov"],
    &["operator"],
    &["measure"],
    &["solver"],
    &["motion"],
];

/// What each part uses.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// All code in a file or a folder, without its comments.
fn code_in(path: &Path) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code_in(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The name that follows each `crate::`, or all names in the braces there.
fn names_from_root(code: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        match path.starts_with('{') {
            true => names.extend(words(path.split(';').next().unwrap())),
            false => names.extend(words(path).next()),
        }
    }
    names
}

/// Of a crate's top modules. A name that the crate's root exports counts as the module that it comes from.
fn module_imports(name: &str) -> Imports {
    let mut modules = BTreeMap::new();
    for entry in fs::read_dir(workspace().join(name).join("src")).unwrap() {
        let path = entry.unwrap().path();
        modules.insert(path.file_stem().unwrap().to_str().unwrap().to_owned(), code_in(&path));
    }
    let root: String = ["lib", "main"].iter().filter_map(|root| modules.remove(*root)).collect();
    let mut homes: BTreeMap<&str, &str> = modules.keys().map(|module| (&**module, &**module)).collect();
    for export in root.split("use ").skip(1) {
        let mut names = words(export.split(';').next().unwrap()).skip_while(|&word| word == "crate");
        if let Some(module) = names.next().filter(|&module| modules.contains_key(module)) {
            homes.extend(names.filter(|&name| !modules.contains_key(name)).map(|name| (name, module)));
        }
    }
    let others_used = |module: &str, code: &str| {
        let used = names_from_root(code).into_iter().filter_map(|name| homes.get(name));
        used.filter(|&&used| used != module).map(|&used| used.to_owned()).collect()
    };
    modules.iter().map(|(module, code)| (module.clone(), others_used(module, code))).collect()
}

fn crate_imports() -> Imports {
    let list = |manifest: PathBuf, table: &str, next: &str| -> Vec<String> {
        let text = fs::read_to_string(manifest).unwrap();
        let section = text.split(table).nth(1).unwrap().split(next).next().unwrap();
        section.lines().map(str::to_owned).collect()
    };
    let members = list(workspace().join("Cargo.toml"), "members = [", "]").concat();
    let of_member = |member: &str| {
        let lines = list(workspace().join(member).join("Cargo.toml"), "[dependencies]", "\n[");
        let ours = lines.iter().filter_map(|line| words(line.strip_prefix("peristokes-")?).next());
        (member.to_owned(), ours.map(str::to_owned).collect())
    };
    words(&members).map(of_member).collect()
}

#[track_caller]
fn assert_downwards(imports: &Imports, rows: &[&[&str]]) {
    let row_of =
        |part: &str| rows.iter().position(|row| row.contains(&part)).unwrap_or_else(|| panic!("{part} has no row"));
    for (part, used) in imports {
        let row = row_of(part);
        for used in used {
            assert!(row_of(used) < row, "{part} uses {used}, which is not below it");
        }
    }
}

#[test]
fn each_crate_uses_only_those_below_it() {
    let imports = crate_imports();
    assert!(imports["runtime"].contains("kernels"));
    assert_downwards(&imports, CRATES);
}

#[test]
fn each_row_of_the_runtime_uses_only_those_below_it() {
    let imports = module_imports("runtime");
    assert!(imports["solver"].contains("operator") && imports["solver"].contains("error"));
    assert_downwards(&imports, RUNTIME);
}

#[test]
fn no_modules_need_each_other() {
    for name in ["kernels", "formats", "driver", "cli", "python"] {
        let mut left = module_imports(name);
        while let Some(lowest) = left.keys().find(|&module| left[module].iter().all(|used| !left.contains_key(used))) {
            left.remove(&lowest.clone());
        }
        assert!(left.is_empty(), "a circle of imports in {name} runs through some of {left:?}");
    }
}
