//! Runs one source text on the reference evaluator or on the VM, and tells what could be seen of it.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::Path;
use std::rc::Rc;

use bumpalo::Bump;
use hefty::driver::{self, Arguments, Files};
use hefty_frontend::hefty::{OperationId, Program};
use hefty_frontend::{Algebra, Checked, Compiler, Optimisations, ParameterType};
use hefty_laws::reference::{Counts, Evaluator, Value};
use hefty_vm::{Console, Fault, Level, Limits};

#[derive(Debug, PartialEq, Eq)]
pub struct Observation {
    /// What the program printed, and then its value.
    pub output: String,
    pub fault: Option<Fault>,
}

/// What the evaluator did.
pub struct Work {
    pub steps: u64,
    /// For each operation.
    pub counts: Vec<Counts>,
}

/// Hands the checked program to `work`, or gives the compiler's messages.
pub fn with_checked<T>(source: &str, work: impl FnOnce(&mut Compiler, &Checked) -> T) -> Result<T, String> {
    with_checked_under(Algebra::default(), source, work)
}

pub fn with_checked_under<T>(
    algebra: Algebra,
    source: &str,
    work: impl FnOnce(&mut Compiler, &Checked) -> T,
) -> Result<T, String> {
    with_checked_as(|compiler| compiler.set_algebra(algebra), source, work)
}

pub fn with_checked_as<T>(
    configure: impl FnOnce(&mut Compiler),
    source: &str,
    work: impl FnOnce(&mut Compiler, &Checked) -> T,
) -> Result<T, String> {
    let (arena, files) = (Bump::new(), Files::beside(Path::new("tests/generated/program.hft")));
    let mut compiler = Compiler::new(&arena, &files);
    configure(&mut compiler);
    match compiler.parse("program.hft", "program", source.as_bytes()).and_then(|parsed| compiler.check(parsed)) {
        Ok(checked) => Ok(work(&mut compiler, &checked)),
        Err(_) => Err(compiler.diagnostics.iter().map(|message| compiler.sources.render(message, false)).collect()),
    }
}

pub fn evaluator<'a>(program: &'a Program<'a>, arena: &'a Bump, steps: u64) -> Evaluator<'a> {
    let mut evaluator = Evaluator::new(program, arena, steps);
    evaluator.natives = &crate::natives::call;
    evaluator
}

pub fn on_reference(compiler: &Compiler, checked: &Checked, words: &[String], steps: u64) -> (Observation, Work) {
    let (arena, main) = (Bump::new(), checked.main.as_ref().expect("the program has a `main`"));
    let arguments = main.parameters.iter().flatten().zip(words).map(|((_, type_), word)| match type_ {
        ParameterType::Int => Value::Int(word.parse().unwrap()),
        ParameterType::String => Value::Text(word),
        other => panic!("no test passes an argument as {other:?}"),
    });
    let mut evaluator = evaluator(&compiler.program, &arena, steps);
    let shown = evaluator.main(main, &arguments.collect::<Vec<_>>()).and_then(|value| match value {
        Value::Unit => Ok(String::new()),
        _ => Ok(evaluator.show(value)? + "\n"),
    });
    let counts = (0..compiler.program.operations.len()).map(|id| evaluator.counts(OperationId(id as u32))).collect();
    let output = evaluator.output + shown.as_deref().unwrap_or_default();
    (Observation { output, fault: shown.err() }, Work { steps: steps - evaluator.steps, counts })
}

#[derive(Clone, Default)]
struct Captured(Rc<RefCell<Vec<u8>>>);

impl Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A compiler serves for only one such run, since it remembers what it has emitted.
pub fn on_machine(compiler: &mut Compiler, checked: &Checked, enabled: Optimisations, limits: Limits) -> Observation {
    with_backtrace(compiler, checked, enabled, limits).0
}

/// The same, with the inner levels of the stack if the run fails.
pub fn with_backtrace(
    compiler: &mut Compiler,
    checked: &Checked,
    enabled: Optimisations,
    limits: Limits,
) -> (Observation, Vec<Level>) {
    let captured = Captured::default();
    let mut machine = driver::machine(limits, Console { output: Box::new(captured.clone()), ..Console::detached() });
    compiler.optimisations = enabled;
    let (fault, levels) = match driver::load(compiler, checked, &mut machine) {
        Ok(entry) => driver::run(&mut machine, entry, &Arguments::default())
            .err()
            .map(|it| (it.fault, it.backtrace.inner))
            .unzip(),
        Err(message) => (Some(Fault::Native(compiler.sources.render(&message, false))), None),
    };
    (
        Observation { output: String::from_utf8_lossy(&captured.0.borrow()).into_owned(), fault },
        levels.unwrap_or_default(),
    )
}
