//! `hefty laws` and `hefty commute`: their verdicts, what they print, and the soundness of the prover.

mod command;
mod false_laws;
mod generator;
mod soundness;
#[path = "../support/mod.rs"]
mod support;
mod verdicts;

use std::fs;
use std::process::Command;

struct Run {
    status: i32,
    output: String,
    errors: String,
}

/// Runs the command in a directory that has only `files`.
fn hefty_with(files: &[(&str, &str)], words: &[&str]) -> Run {
    let directory = tempfile::tempdir().unwrap();
    for (name, text) in files {
        fs::write(directory.path().join(name), text).unwrap();
    }
    let ended = Command::new(support::HEFTY).args(words).current_dir(&directory).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { status: ended.status.code().unwrap(), output: text(ended.stdout), errors: text(ended.stderr) }
}

/// Runs the command on `source`, as `example.hft`.
fn hefty(source: &str, words: &[&str]) -> Run {
    hefty_with(&[("example.hft", source)], &[words, &["example.hft"]].concat())
}

impl Run {
    /// The lines of the form `NAME NAME VERDICT`, without their details.
    fn verdicts(&self) -> Vec<&str> {
        let lines = self.output.lines().filter(|line| !line.starts_with(' '));
        lines.map(|line| line.split(": ").next().unwrap()).collect()
    }

    /// Each program that was printed, with the result in the comment above it.
    fn programs(&self) -> Vec<(&str, String)> {
        let mut programs: Vec<(&str, String)> = Vec::new();
        for line in self.output.lines().filter_map(|line| line.strip_prefix("    ")) {
            match line.strip_prefix("# with ") {
                Some(heading) => programs.push((heading.split_once(": ").unwrap().1, String::new())),
                None => programs.last_mut().into_iter().for_each(|(_, text)| *text += &format!("{line}\n")),
            }
        }
        programs
    }
}
