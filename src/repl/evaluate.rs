//! Compiles and runs the declarations and the expressions of an input.

use std::time::Instant;

use hefty_engine::unstable::frontend::Rejected;
use hefty_engine::unstable::frontend::session::{Evaluation, Part};
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::frontend::syntax::{Expr, Item};
use hefty_engine::unstable::profile::Report;
use hefty_engine::unstable::running::Outcome;
use hefty_engine::unstable::vm::{Context, Fault, Value};

use super::save::{Kept, What};
use super::{Done, Repl, Stop};
use crate::{driver, interrupt};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Manner {
    Plain,
    /// Declarations are not echoed.
    Quiet,
    Traced,
    Timed,
    Profiled,
}

impl From<Rejected> for Stop {
    fn from(_: Rejected) -> Self {
        Self::Failed
    }
}

impl<'a> Repl<'a> {
    pub(super) fn parse(&mut self, text: &str) -> Done<Vec<Item<'a>>> {
        self.inputs += 1;
        Ok(self.session.parse(&format!("<input {}>", self.inputs), text.as_bytes())?)
    }

    /// The argument of a command that takes one expression.
    pub(super) fn expression(&mut self, command: &str, text: &str) -> Done<&'a Expr<'a>> {
        match self.parse(text)?[..] {
            [Item::Expression(expression)] => Ok(expression),
            _ => self.fail(Diagnostic::error(format!("`:{command}` takes one expression"))),
        }
    }

    pub(super) fn typed(&mut self, text: &str) -> Done {
        let text = self.group.completed_by(text).unwrap_or_else(|| text.to_owned());
        let items = self.parse(&text)?;
        if !items.is_empty() {
            self.note_group(&items);
            self.last.clone_from(&text);
        }
        self.items(&items, Manner::Plain).inspect_err(|_| self.offer_to_go_on(&text))
    }

    pub(super) fn source(&mut self, name: &str, bytes: &[u8], manner: Manner) -> Done {
        let items = self.session.parse(name, bytes)?;
        self.items(&items, manner)
    }

    fn items(&mut self, items: &[Item<'a>], manner: Manner) -> Done {
        for item in items {
            let declarations = match *item {
                Item::Declarations(declarations) => declarations,
                Item::Expression(expression) => {
                    self.evaluate(expression, manner)?;
                    continue;
                }
            };
            let (part, variables) = self.session.declare(declarations)?;
            self.execute(part, manner, |_, _| Ok(()))?;
            self.keep_declarations(declarations);
            for variable in variables.into_iter().filter(|_| manner != Manner::Quiet) {
                let line = self.session.signature(variable);
                self.say(&line)?;
            }
        }
        Ok(())
    }

    pub(super) fn evaluate(&mut self, expression: &'a Expr<'a>, manner: Manner) -> Done {
        let (part, evaluation) = self.session.evaluate(expression, manner == Manner::Traced)?;
        let text = self.session.compiler.sources.text(expression.span);
        let uses_heap = evaluation.uses_heap;
        if self.proceed(part, evaluation, text, manner)? {
            let (what, was_layered) = (What::Result, self.session.was_layered());
            self.kept.push(Kept { span: expression.span, what, was_layered, has_written: uses_heap });
        }
        Ok(())
    }

    /// Runs an expression until it ends or waits, and says whether it ended. `origin` is its text.
    pub(super) fn proceed(
        &mut self,
        part: Part,
        evaluation: Evaluation<'a>,
        origin: &'a str,
        manner: Manner,
    ) -> Done<bool> {
        let (width, started) = (self.width, Instant::now());
        let outcome = self.execute(part, manner, |context, pair| Outcome::read(context, pair, width))?;
        let (elapsed, has_ended) = (started.elapsed(), matches!(outcome, Outcome::Finished(_)));
        match outcome {
            Outcome::Finished(value) => {
                let type_ = self.session.conclude(&evaluation);
                self.say(&format!("{value} : {}", hefty_engine::unstable::frontend::source::clipped(&type_, 1000)))?;
            }
            Outcome::Waits(operation, arguments) => self.wait(evaluation, operation, &arguments, origin)?,
        }
        if manner == Manner::Timed {
            self.say(&format!("time: {:.3} ms", elapsed.as_secs_f64() * 1000.0))?;
        }
        Ok(has_ended)
    }

    pub(super) fn execute<T>(
        &mut self,
        part: Part,
        manner: Manner,
        finish: impl for<'h> FnOnce(&mut Context<'h>, Value<'h>) -> Result<T, Fault>,
    ) -> Done<T> {
        self.report();
        self.settings.effects.admit(&self.session.compiler.sources, &self.session.hazards).or(Err(Stop::Failed))?;
        let (_, entry) = self.load_part(part)?;
        if manner == Manner::Profiled {
            self.machine.start_profile();
        }
        let outcome = self.machine.run(entry, |_| Ok(Vec::new()), finish);
        _ = self.machine.console().output.flush();
        if manner == Manner::Profiled {
            let table = Report::new(&self.session.compiler, &self.machine.finish_profile()).table();
            self.say(&table)?;
        }
        let failure = match outcome {
            Ok(_) if interrupt::is_pending() => return self.fail(Diagnostic::error(Fault::Interrupted.to_string())),
            Ok(result) => return Ok(result),
            Err(failure) => failure,
        };
        match driver::explain(&self.session.compiler, &failure, self.settings.limits) {
            (Some(diagnostic), _) => self.fail(diagnostic),
            (None, status) => Err(Stop::Quit(status)),
        }
    }
}
