//! Runs a program's `main`, or an expression that may wait for the user, and reads what comes of it.

use hefty_bytecode::OperationId;
use hefty_frontend::session::{Evaluation, Session};
use hefty_frontend::source::{Diagnostic, Span};
use hefty_frontend::{Checked, Compiler, Main};
use hefty_vm::{Context, Entry, Failure, Fault, Machine, Value, View};

use super::arguments::Arguments;
use super::pretty_value;

pub fn main_of<'c>(compiler: &Compiler, checked: &'c Checked) -> Result<&'c Main, Diagnostic> {
    checked.main.as_ref().ok_or_else(|| {
        let name = &compiler.sources.file(Span::default()).name;
        Diagnostic::error(format!("`{name}` has no `main` to run")).help("bind the program's result: `let main = …;`")
    })
}

/// Runs a program and prints its result, unless that is `()`.
pub fn run_main(machine: &mut Machine, entry: Entry, arguments: &Arguments) -> Result<(), Failure> {
    machine.run(
        entry,
        |context| arguments.values(context),
        |context, result| match context.view(result) {
            View::Unit => Ok(()),
            _ => context.print(result).and_then(|()| Ok(context.console.output.write_all(b"\n")?)),
        },
    )
}

/// How the run of an [`Evaluation`] ended, with its result or the operation's arguments as text.
pub enum Outcome {
    Finished(String),
    Waits(OperationId, String),
}

impl Outcome {
    /// Reads what the evaluation's unit gave. A result is wrapped at `width` columns.
    pub fn read<'h>(context: &Context<'h>, pair: Value<'h>, width: usize) -> Result<Self, Fault> {
        let View::Tuple(&[operation, value]) = context.view(pair) else { return Err(Fault::WrongType) };
        Ok(match u32::try_from(operation.to_int()?) {
            Err(_) => Self::Finished(pretty_value::result(context, value, width)),
            Ok(id) => Self::Waits(OperationId(id), pretty_value::line(context, value.fields())),
        })
    }
}

/// Says what an operation waits for. It fails, with what to say then, if no value can answer the operation.
pub fn describe_wait<'a>(
    session: &mut Session<'a>,
    evaluation: &Evaluation<'a>,
    operation: OperationId,
    arguments: &str,
) -> Result<String, String> {
    let call = format!("{}({arguments})", session.compiler.program[operation].name.text);
    match session.wanted(evaluation, operation) {
        Some(wanted) => Ok(format!("{call} waits for {wanted}")),
        None => Err(format!("{call} was performed, and no value can answer it")),
    }
}
