//! `hefty algebras`

use std::path::{Path, PathBuf};

use bumpalo::Bump;
use clap::Args;
use hefty_engine::unstable::frontend::algebra::{MOST_ATOMS, Property};
use hefty_engine::unstable::frontend::source::{Diagnostic, Sources, printable};
use hefty_engine::unstable::frontend::{Algebra, Compiler};

use super::options::{AlgebraFlags, ErasureFlag};
use crate::driver::{Files, Input, Status};
use crate::terminal;

/// Check a program under each effect algebra, or show which laws and conditions each one meets
#[derive(Args)]
pub struct Algebras {
    #[command(flatten)]
    erasure: ErasureFlag,
    /// The program, or `-` for standard input
    file: Option<PathBuf>,
}

impl Algebras {
    pub fn execute(self) -> Result<(), Status> {
        match self.file {
            Some(path) => verdicts(&path, self.erasure),
            None => terminal::print(&table()),
        }
    }
}

fn widest_name() -> usize {
    Algebra::ALL.iter().map(|algebra| algebra.name().len()).max().unwrap_or(0)
}

fn verdicts(path: &Path, erasure: ErasureFlag) -> Result<(), Status> {
    let input = Input::read(path).map_err(|diagnostic| terminal::fail(diagnostic, Status::USAGE))?;
    let files = Files::beside(path);
    Algebra::ALL.iter().try_for_each(|&effects| {
        terminal::print(&format!("{effects} {}\n", verdict(&input, &files, AlgebraFlags { effects, erasure })))
    })
}

fn verdict(input: &Input, files: &Files, flags: AlgebraFlags) -> String {
    let arena = Bump::new();
    let mut compiler = Compiler::new(&arena, files);
    flags.configure(&mut compiler);
    let checked = compiler.parse(&input.name, &input.module, &input.bytes).and_then(|parsed| compiler.check(parsed));
    let reason = |diagnostic: &Diagnostic| reason(diagnostic, &compiler.sources, &input.name);
    match checked {
        Ok(checked) if checked.hazards.is_empty() => "accepts".to_owned(),
        Ok(checked) => {
            let reasons: Vec<String> = checked.hazards.iter().map(|hazard| reason(&hazard.diagnostic)).collect();
            format!("accepts unsafely: {}", reasons.join("; "))
        }
        Err(_) => {
            let mut errors = compiler.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
            let first = errors.next().map(reason).unwrap_or_default();
            match errors.count() {
                0 => format!("rejects: {first}"),
                more => format!("rejects: {first}; and {more} more"),
            }
        }
    }
}

/// A message on one line. Its file is named unless it is `own_file`.
fn reason(diagnostic: &Diagnostic, sources: &Sources, own_file: &str) -> String {
    printable(&match diagnostic.labels.first().map(|label| sources.locate(label.0)) {
        Some(place) if place.file == own_file => format!("{}, at line {}", diagnostic.text, place.line),
        Some(place) => format!("{}, at line {} of {}", diagnostic.text, place.line, place.file),
        None => diagnostic.text.clone(),
    })
}

fn table() -> String {
    let width = widest_name();
    let line = |first: &str, cells: [&str; Property::ALL.len()]| {
        let cells = cells.iter().zip(Property::ALL).map(|(cell, it)| format!("  {cell:0$}", it.name().len()));
        format!("{first:width$}{}", cells.collect::<String>()).trim_end().to_owned()
    };
    let (mut lines, mut failures) = (vec![line("algebra", Property::ALL.map(Property::name))], Vec::new());
    for &algebra in Algebra::ALL {
        let witnesses = Property::ALL.map(|property| property.witness_against(algebra));
        lines.push(line(algebra.name(), witnesses.each_ref().map(|it| if it.is_some() { "no" } else { "yes" })));
        let failed = Property::ALL.into_iter().zip(witnesses).filter_map(|(property, it)| Some((property.name(), it?)));
        failures.extend(failed.map(|(property, witness)| format!("{algebra} fails {property}: {witness}")));
    }
    let meanings = Property::ALL.map(|property| format!("{}: {}", property.name(), property.meaning()));
    let bound =
        format!("A `yes` means that no collections with up to {MOST_ATOMS} labels and variables in all say otherwise.");
    [lines.join("\n"), meanings.join("\n"), failures.join("\n"), bound].join("\n\n") + "\n"
}
