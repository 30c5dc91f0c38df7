//! Finds the peers, and builds the ports of the benchmarks for them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Result;
use crate::measure::Trial;
use crate::programs::{self, Program, Size};

/// Seconds that one machine took for a program of the effect-handlers-bench suite, at its timed size. OCaml ran the
/// suite's own programs, with the multicont library where a continuation is resumed twice.
pub struct Reference {
    pub name: &'static str,
    pub native: f64,
    pub bytecode: f64,
    /// Absent where Guile crashes.
    pub guile: Option<f64>,
}

const fn reference(name: &'static str, native: f64, bytecode: f64, guile: Option<f64>) -> Reference {
    Reference { name, native, bytecode, guile }
}

/// The programs that are compared with OCaml. Only the ratios within a row are used.
pub const REFERENCES: [Reference; 11] = [
    reference("countdown", 0.086, 0.629, Some(4.24)),
    reference("fibonacci_recursive", 0.103, 0.434, Some(0.29)),
    reference("product_early", 0.122, 0.587, Some(0.17)),
    reference("iterator", 0.154, 0.919, Some(5.42)),
    reference("nqueens", 0.059, 0.160, Some(3.88)),
    reference("generator", 0.141, 0.475, Some(3.45)),
    reference("tree_explore", 0.243, 0.927, Some(1.80)),
    reference("triples", 0.385, 0.494, Some(2.48)),
    reference("parsing_dollars", 0.113, 0.925, Some(4.68)),
    reference("resume_nontail", 0.216, 0.650, None),
    reference("handler_sieve", 0.946, 2.635, Some(10.43)),
];

/// The version of each peer that is on `PATH`.
#[derive(Default)]
pub struct Peers {
    bytecode: Option<String>,
    native: Option<String>,
    guile: Option<String>,
    python: Option<String>,
}

impl Peers {
    pub fn installed() -> Self {
        Self {
            bytecode: ocaml_version("ocamlc"),
            native: ocaml_version("ocamlopt"),
            guile: version("guile", "--version"),
            python: version("python3", "--version"),
        }
    }

    pub fn versions(&self) -> String {
        let peers = [
            ("OCaml bytecode", &self.bytecode),
            ("OCaml native", &self.native),
            ("Guile", &self.guile),
            ("Python", &self.python),
        ];
        let found: Vec<_> =
            peers.iter().filter_map(|(name, version)| Some(format!("{name} {}", version.as_ref()?))).collect();
        if found.is_empty() { "none".to_owned() } else { found.join(", ") }
    }

    pub fn bytecode(&self, program: &Program) -> Result<Option<Trial>> {
        if self.bytecode.is_some() { ocaml("ocamlc", program) } else { Ok(None) }
    }

    pub fn native(&self, program: &Program) -> Result<Option<Trial>> {
        if self.native.is_some() { ocaml("ocamlopt", program) } else { Ok(None) }
    }

    pub fn guile(&self, program: &Program) -> Result<Option<Trial>> {
        if self.guile.is_none() {
            return Ok(None);
        }
        let command = || {
            let mut command = Command::new("guile");
            command.env("XDG_CACHE_HOME", build_folder("guile"));
            command.arg("--auto-compile").arg(programs::folder("peers").join("guile.scm")).arg(&program.name);
            command
        };
        // The first run compiles the file, which must not be timed.
        Trial::new(command(), &program.small).run()?;
        Ok(Some(Trial::new(command(), &program.timed)))
    }

    /// A Python that starts and does nothing.
    pub fn python(&self) -> Option<Trial> {
        self.python.as_ref()?;
        // What is on `PATH` may be a version manager's script, which takes far longer than the interpreter.
        let found = Command::new("python3").args(["-c", "import sys; print(sys.executable)"]).output().ok()?;
        let interpreter = Command::new(String::from_utf8_lossy(&found.stdout).trim_end());
        Some(Trial::new(interpreter, &Size::new("-S -c pass", "")))
    }
}

/// The last word of the first line that the program prints.
fn version(program: &str, flag: &str) -> Option<String> {
    let output = Command::new(program).arg(flag).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).lines().next()?.split_whitespace().next_back()?.to_owned())
}

/// An OCaml older than 5 has no effects, and counts as absent.
fn ocaml_version(compiler: &str) -> Option<String> {
    let version = version(compiler, "-version")?;
    let major: u32 = version.split('.').next()?.parse().ok()?;
    (major >= 5).then_some(version)
}

fn build_folder(peer: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers").join(peer)
}

/// Compiles the port of a program, if it has one.
fn ocaml(compiler: &str, program: &Program) -> Result<Option<Trial>> {
    let file = format!("{}.ml", program.name);
    let port = programs::folder("peers").join(&file);
    if !port.exists() {
        return Ok(None);
    }
    // The compilers write their intermediate files beside the source, so they get a copy.
    let folder = build_folder(compiler);
    let status = fs::create_dir_all(&folder)
        .and_then(|()| fs::copy(&port, folder.join(&file)))
        .and_then(|_| Command::new(compiler).current_dir(&folder).args([&file, "-o", &program.name]).status())
        .map_err(|error| format!("cannot build {}: {error}", port.display()))?;
    if !status.success() {
        return Err(format!("{compiler} rejects {}", port.display()));
    }
    Ok(Some(Trial::new(Command::new(folder.join(&program.name)), &program.timed)))
}
