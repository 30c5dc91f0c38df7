//! Finds the peers, and builds the ports of the benchmarks for them.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::Result;
use crate::measure::Trial;
use crate::programs::{Program, Size};

/// The version of each peer that is on `PATH`.
#[derive(Default)]
pub struct Peers {
    bytecode: Option<String>,
    native: Option<String>,
    python: Option<String>,
}

impl Peers {
    pub fn installed() -> Self {
        Self {
            bytecode: ocaml_version("ocamlc"),
            native: ocaml_version("ocamlopt"),
            python: version("python3", "--version"),
        }
    }

    pub fn versions(&self) -> String {
        let peers = [("OCaml bytecode", &self.bytecode), ("OCaml native", &self.native), ("Python", &self.python)];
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

/// Compiles the port of a program, if it has one.
fn ocaml(compiler: &str, program: &Program) -> Result<Option<Trial>> {
    let Some(port) = &program.port else { return Ok(None) };
    let file = format!("{}.ml", program.name);
    // The compilers write their intermediate files beside the source, so they get a copy.
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers").join(compiler);
    let status = fs::create_dir_all(&folder)
        .and_then(|()| fs::copy(port, folder.join(&file)))
        .and_then(|_| Command::new(compiler).current_dir(&folder).args([&file, "-o", &program.name]).status())
        .map_err(|error| format!("cannot build {}: {error}", port.display()))?;
    if !status.success() {
        return Err(format!("{compiler} rejects {}", port.display()));
    }
    Ok(Some(Trial::new(Command::new(folder.join(&program.name)), &program.timed)))
}
