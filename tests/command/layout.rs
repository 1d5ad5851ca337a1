//! Imports go one way: between the crates, between the runtime's rows, between any crate's folders, and between the
//! files of the runtime's busiest folders.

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

/// Each path of a `use` tree, such as `a::{b, c::d}`, as its names.
fn paths_in(tree: &str) -> Vec<Vec<&str>> {
    let (mut paths, mut prefixes, mut path) = (Vec::new(), vec![Vec::new()], Vec::new());
    for piece in tree.split_inclusive(['{', ',', '}']) {
        path.extend(words(piece).take_while(|&word| word != "as"));
        if piece.ends_with('{') {
            prefixes.push(path.clone());
            continue;
        }
        if words(piece).next().is_some() {
            paths.push(path);
        }
        if piece.ends_with('}') {
            prefixes.pop();
        }
        path = prefixes[prefixes.len() - 1].clone();
    }
    paths
}

/// The paths that a file's code imports or spells out, without its tests and without what it only passes on.
fn paths_used(code: &str) -> Vec<Vec<&str>> {
    let mut paths = Vec::new();
    for statement in code.split("#[cfg(test)]\nmod tests {").next().unwrap().split(';').map(str::trim) {
        match statement.split_once("use ").filter(|(before, _)| before.is_empty() || before.ends_with([' ', '\n'])) {
            Some((before, _)) if before.ends_with("pub ") || before.ends_with(") ") => {}
            Some((_, tree)) => paths.extend(paths_in(tree)),
            None => {
                let tokens = statement.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
                let names_an_item = |token: &&str| token.contains("::") || token.starts_with(char::is_uppercase);
                paths.extend(tokens.filter(names_an_item).map(|token| words(token).collect()));
            }
        }
    }
    paths
}

/// Each source file below a folder, with its module's path from that folder.
fn files_below(folder: &Path) -> Vec<(Vec<String>, PathBuf)> {
    let mut files = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = vec![path.file_stem().unwrap().to_str().unwrap().to_owned()];
        match name[0].as_str() {
            "tests" => {}
            "mod" => files.push((Vec::new(), path)),
            _ if path.is_file() => files.push((name, path)),
            _ => files.extend(files_below(&path).into_iter().map(|(rest, file)| ([&name[..], &rest].concat(), file))),
        }
    }
    files
}

/// From the crate's root, the `path` that a `module` uses. One that starts outside the crate leads to no module of it.
fn resolved<'a>(module: &[&'a str], path: &[&'a str]) -> Vec<&'a str> {
    let mut whole = module.to_vec();
    for &name in path {
        match name {
            "crate" => whole.clear(),
            "super" => drop(whole.pop()),
            "self" => {}
            _ => whole.push(name),
        }
    }
    whole
}

/// Among the files and subfolders of the runtime's `folder`. A name that its `mod.rs` passes on counts as the file that it
/// comes from, and any other name there as `mod`.
fn file_imports(source: &Path, folder: &[&str]) -> Imports {
    let place = source.join(folder.join("/"));
    let (files, root) = (files_below(&place), code_in(&place.join("mod.rs")));
    let parts: BTreeSet<&str> = files.iter().filter_map(|(module, _)| Some(module.first()?.as_str())).collect();
    let mut homes: BTreeMap<&str, &str> = parts.iter().map(|&part| (part, part)).collect();
    for path in root.split("use ").skip(1).flat_map(|rest| paths_in(rest.split(';').next().unwrap())) {
        if parts.contains(path[0]) {
            homes.entry(path[path.len() - 1]).or_insert(path[0]);
        }
    }

    let mut imports = Imports::new();
    for (module, file) in &files {
        let (part, code) = (module.first().map_or("mod", String::as_str), code_in(file));
        let module: Vec<&str> = folder.iter().copied().chain(module.iter().map(String::as_str)).collect();
        let paths = paths_used(&code).into_iter().map(|path| resolved(&module, &path));
        let names = paths.filter_map(|path| path.strip_prefix(folder)?.first().copied());
        let used = names.map(|name| homes.get(name).copied().unwrap_or("mod")).filter(|&used| used != part);
        imports.entry(part.to_owned()).or_default().extend(used.map(str::to_owned));
    }
    imports
}

/// The parts that lie on a circle of imports, or between two.
fn in_circles(mut imports: Imports) -> Vec<String> {
    loop {
        let uses_another = |part: &String| imports[part].iter().any(|used| imports.contains_key(used));
        let is_used = |part: &String| imports.values().any(|used| used.contains(part));
        match imports.keys().find(|part| !uses_another(part) || !is_used(part)).cloned() {
            Some(part) => imports.remove(&part),
            None => return imports.into_keys().collect(),
        };
    }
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
        let circles = in_circles(module_imports(name));
        assert!(circles.is_empty(), "a circle of imports in {name} runs through some of {circles:?}");
    }
}

#[test]
fn no_files_of_these_folders_need_each_other() {
    let source = workspace().join("runtime/src");
    let of_fmm = file_imports(&source, &["fmm"]);
    assert!(of_fmm["plan"].contains("tree") && of_fmm["stokes"].contains("plan") && of_fmm["m2l"].contains("lists"));

    for folder in ["adapt", "fmm", "geometry", "measure", "motion", "operator", "problem", "surface/sphere/pairs"] {
        let circles = in_circles(file_imports(&source, &folder.split('/').collect::<Vec<_>>()));
        assert!(circles.is_empty(), "a circle of imports in {folder} runs through some of {circles:?}");
    }
}
