//! Uses run one way: among the parts of the machine, and among the crates.

use std::fs;
use std::path::{Path, PathBuf};

/// The modules of this crate, from the top down. Each may use those of its own layer and of the ones beneath.
const LAYERS: &[&[&str]] = &[
    &["machine"],
    &["jit", "profiler"],
    &["interpreter"],
    &["host", "inspection", "native", "value"],
    &["stack"],
    &["clock", "failure", "profile", "steps"],
    &["heap"],
];

/// The folder of each crate, and the crates of the project that it may depend on outside its tests.
const CRATES: &[(&str, &[&str])] = &[
    ("bytecode", &[]),
    ("frontend", &["bytecode"]),
    ("vm", &["bytecode"]),
    ("stdlib", &["bytecode", "vm"]),
    ("laws", &["bytecode", "frontend"]),
    ("ide", &["bytecode", "frontend", "laws"]),
    ("engine", &["bytecode", "frontend", "ide", "laws", "stdlib", "vm"]),
    (".", &["engine", "ide"]),
    ("playground", &["engine", "ide"]),
];

fn here() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).expect("the folder can be listed").map(|entry| entry.expect("so can its entries").path())
}

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    if path.is_dir() { entries(&path).flat_map(files_under).collect() } else { vec![path] }
}

fn leading_name(text: &str) -> &str {
    text.trim_start().split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap_or_default()
}

/// The first name of the path that `text` starts with, or of each path in a group between braces.
fn first_names(text: &str) -> Vec<&str> {
    let (mut names, mut depth) = (vec![leading_name(text)], 0);
    for (index, character) in text.char_indices() {
        depth += i32::from(character == '{') - i32::from(character == '}');
        match (depth, character) {
            (0, _) => break,
            (1, '{' | ',') => names.push(leading_name(&text[index + 1..])),
            _ => {}
        }
    }
    names.into_iter().filter(|name| !name.is_empty()).collect()
}

/// The names that `source` takes from the root of the crate, which is `depth` modules above it.
fn names_from_root(source: &str, depth: usize) -> Vec<String> {
    let code: String = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let mut names = Vec::new();
    for prefix in ["crate::".to_owned(), "super::".repeat(depth)] {
        let paths = code.match_indices(&prefix).map(|(index, _)| &code[index + prefix.len()..]);
        names.extend(paths.flat_map(first_names).map(str::to_owned));
    }
    names
}

/// The layer of a module, or of the module from which `lib.rs` exports a name. Other crates are beneath them all.
fn layer(name: &str, root: &str) -> usize {
    let mut exports = root.split("pub use ").skip(1).filter_map(|rest| rest.split(';').next()?.split_once("::"));
    let module = exports.find(|(_, names)| first_names(names).contains(&name)).map_or(name, |export| export.0);
    let position = LAYERS.iter().position(|layer| layer.contains(&module));
    let other_crate = module.starts_with("hefty_").then_some(LAYERS.len());
    position.or(other_crate).unwrap_or_else(|| panic!("`{name}` has no place in `LAYERS`"))
}

#[test]
fn no_part_of_the_machine_uses_one_above_it() {
    let sources = here().join("src");
    let (root, mut upwards) = (read(&sources.join("lib.rs")), Vec::new());
    for file in files_under(sources.clone()).iter().filter(|file| !file.ends_with("lib.rs")) {
        let path = file.strip_prefix(&sources).expect("it was found there").with_extension("");
        let modules: Vec<&str> = path.iter().filter_map(|part| part.to_str()).filter(|part| *part != "mod").collect();
        for name in names_from_root(&read(file), modules.len()) {
            if layer(&name, &root) < layer(modules[0], &root) {
                upwards.push(format!("{} uses `{name}`", path.display()));
            }
        }
    }
    assert!(upwards.is_empty(), "{upwards:#?}");
}

#[test]
fn a_use_is_found_however_it_is_written() {
    let source = "use crate::{A, b::{C, D}};\n// crate::Comment\nuse super::Near;\nfn f(_: super::super::e::F) {}";
    assert_eq!(names_from_root(source, 2), ["A", "b", "e"]);
}

#[test]
fn no_crate_depends_on_one_that_it_may_not() {
    let project = here().join("..");
    for folder in entries(&project).filter(|folder| folder.join("src/lib.rs").exists()) {
        assert!(CRATES.iter().any(|(name, _)| folder.ends_with(name)), "{} is not in `CRATES`", folder.display());
    }
    for (folder, allowed) in CRATES {
        let mut section = "";
        for line in read(&project.join(folder).join("Cargo.toml")).lines().filter(|line| !line.starts_with('#')) {
            if line.starts_with('[') {
                section = line;
            }
            if section.contains("dependencies") && !section.contains("dev-") && !section.contains("workspace") {
                let used = line.split_once("hefty-").map(|(_, rest)| leading_name(rest));
                assert!(used.is_none_or(|name| allowed.contains(&name)), "`{folder}` may not have `{line}`");
            }
        }
    }
}
