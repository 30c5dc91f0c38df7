//! Checks one source text under one algebra, in process.

use std::path::Path;

use bumpalo::Bump;
use hefty::driver::Files;
use hefty_frontend::{Algebra, Checked, Compiler, Loader};
use hefty_laws::reference::Evaluator;
use hefty_vm::Fault;

pub fn algebra(name: &str) -> Algebra {
    name.parse().unwrap()
}

pub fn with_library<T>(
    loader: &dyn Loader,
    algebra: Algebra,
    source: &str,
    work: impl FnOnce(&mut Compiler, Option<Checked>) -> T,
) -> T {
    let arena = Bump::new();
    let mut compiler = Compiler::new(&arena, loader);
    compiler.set_algebra(algebra);
    let checked = compiler.parse("main.hft", "main", source.as_bytes()).and_then(|parsed| compiler.check(parsed));
    work(&mut compiler, checked.ok())
}

pub fn with_outcome<T>(algebra: Algebra, source: &str, work: impl FnOnce(&mut Compiler, Option<Checked>) -> T) -> T {
    with_library(&Files::beside(Path::new("tests/algebras/main.hft")), algebra, source, work)
}

/// The errors, or else the hazards.
pub fn said(compiler: &mut Compiler, checked: Option<Checked>) -> String {
    let messages = match checked {
        Some(checked) => checked.hazards.into_iter().map(|hazard| hazard.diagnostic).collect(),
        None => compiler.diagnostics.clone(),
    };
    messages.iter().map(|message| compiler.sources.render(message, false)).collect()
}

/// `ok`, `no`, or the numbers of the conditions that it lacks.
pub fn verdict(algebra: Algebra, source: &str) -> String {
    with_outcome(algebra, source, |_, checked| match checked {
        None => "no".to_owned(),
        Some(checked) if checked.hazards.is_empty() => "ok".to_owned(),
        Some(checked) => checked.hazards.iter().map(|hazard| hazard.condition.to_string()).collect(),
    })
}

/// Runs it on the reference evaluator, which looks at the type of every value that it uses.
pub fn gets_stuck(compiler: &Compiler, checked: &Checked) -> bool {
    let (arena, main) = (Bump::new(), checked.main.as_ref().expect("the program has a `main`"));
    let outcome = Evaluator::new(&compiler.program, &arena, 20_000).main(main, &[]);
    matches!(outcome, Err(Fault::Unhandled(_) | Fault::WrongType))
}
