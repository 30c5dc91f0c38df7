//! Runs one source text on the reference evaluator, and tells what could be seen of it.

use std::path::Path;

use bumpalo::Bump;
use hefty::driver::Files;
use hefty_frontend::reference::{Evaluator, Value};
use hefty_frontend::{Checked, Compiler, ParameterType};
use hefty_vm::Fault;

#[derive(Debug, PartialEq, Eq)]
pub struct Observation {
    /// What the program printed, and then its value.
    pub output: String,
    pub fault: Option<Fault>,
}

/// Hands the checked program to `work`, or gives the compiler's messages.
pub fn with_checked<T>(source: &str, work: impl FnOnce(&mut Compiler, &Checked) -> T) -> Result<T, String> {
    let (arena, files) = (Bump::new(), Files::beside(Path::new("tests/generated/program.hft")));
    let mut compiler = Compiler::new(&arena, &files);
    match compiler.parse("program.hft", "program", source.as_bytes()).and_then(|parsed| compiler.check(parsed)) {
        Ok(checked) => Ok(work(&mut compiler, &checked)),
        Err(_) => Err(compiler.messages.iter().map(|message| compiler.sources.render(message, false)).collect()),
    }
}

/// Also gives the number of steps that it took.
pub fn on_reference(compiler: &Compiler, checked: &Checked, words: &[String], steps: u64) -> (Observation, u64) {
    let (arena, main) = (Bump::new(), checked.main.as_ref().expect("the program has a `main`"));
    let arguments = main.parameters.iter().flatten().zip(words).map(|((_, type_), word)| match type_ {
        ParameterType::Int => Value::Int(word.parse().unwrap()),
        ParameterType::String => Value::Text(word),
        other => panic!("no test passes an argument as {other:?}"),
    });
    let mut evaluator = Evaluator::new(&compiler.program, &arena, steps);
    let shown = evaluator.main(main, &arguments.collect::<Vec<_>>()).and_then(|value| match value {
        Value::Unit => Ok(String::new()),
        _ => Ok(evaluator.show(value)? + "\n"),
    });
    let output = evaluator.output + shown.as_deref().unwrap_or_default();
    (Observation { output, fault: shown.err() }, steps - evaluator.steps)
}
