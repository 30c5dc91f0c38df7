//! The operations that wait for the user to be their handler.

use hefty_engine::unstable::frontend::hefty::OperationId;
use hefty_engine::unstable::frontend::session::Evaluation;
use hefty_engine::unstable::frontend::source::{Diagnostic, clipped, listed, printable};
use hefty_engine::unstable::running::describe_wait;

use super::evaluate::Manner;
use super::save::{Kept, What};
use super::{Done, Repl};

#[derive(Clone)]
pub(super) struct Waiting<'a> {
    pub evaluation: Evaluation<'a>,
    operation: OperationId,
    /// The operation with its arguments, and the type that it waits for.
    summary: String,
    /// The input that it is in.
    origin: &'a str,
}

impl<'a> Repl<'a> {
    pub(super) fn wait(
        &mut self,
        evaluation: Evaluation<'a>,
        operation: OperationId,
        arguments: &str,
        origin: &'a str,
    ) -> Done {
        let summary = match describe_wait(&mut self.session, &evaluation, operation, arguments) {
            Ok(summary) => summary,
            Err(ending) => return self.abandon(&evaluation).and_then(|()| self.say(&ending)),
        };
        self.waited += 1;
        let number = self.waited;
        let hint = if self.is_interactive && number == 1 {
            "\n    You are its handler: answer with :resume VALUE, as often as you like."
        } else {
            ""
        };
        self.say(&format!("@{number}: {summary}{hint}"))?;
        self.waiting.insert(number, Waiting { evaluation, operation, summary, origin });
        Ok(())
    }

    /// The one that `argument` starts by naming, or else the latest; and the rest of `argument`.
    fn chosen<'t>(&mut self, argument: &'t str) -> Done<(usize, &'t str)> {
        let (word, rest) = match argument.strip_prefix('@') {
            Some(named) => named.split_at(named.find(|it: char| !it.is_ascii_digit()).unwrap_or(named.len())),
            None => ("", argument),
        };
        let number =
            if argument.starts_with('@') { word.parse().ok() } else { self.waiting.keys().next_back().copied() };
        match number.filter(|number| self.waiting.contains_key(number)) {
            Some(number) => Ok((number, rest.trim())),
            None if self.waiting.is_empty() => {
                self.fail(Diagnostic::error("nothing is waiting").help("an operation waits when no handler takes it"))
            }
            None => {
                let there = listed(self.waiting.keys().map(|number| format!("@{number}")), "and");
                self.fail(Diagnostic::error(format!("nothing waits as `@{word}`")).help(format!("there is {there}")))
            }
        }
    }

    pub(super) fn resume(&mut self, argument: &str) -> Done {
        let (number, value) = self.chosen(argument)?;
        let Waiting { evaluation, operation, origin, .. } = self.waiting[&number].clone();
        let value = self.expression("resume", if value.is_empty() { "()" } else { value })?;
        let (part, next) = self.session.answer(&evaluation, operation, value)?;
        let uses_heap = next.uses_heap;
        if self.proceed(part, next, origin, Manner::Plain)? {
            self.kept.push(Kept {
                span: value.span,
                what: What::Answer(origin),
                was_layered: false,
                has_written: uses_heap,
            });
        }
        Ok(())
    }

    pub(super) fn list_waiting(&mut self) -> Done {
        let line = |(number, it): (&usize, &Waiting)| {
            format!("@{number}: {}, in {}\n", it.summary, clipped(&printable(it.origin), 50))
        };
        let lines: String = self.waiting.iter().map(line).collect();
        self.say(if lines.is_empty() { "nothing is waiting" } else { &lines })
    }

    /// `:where` and `:drop` take a number with or without its `@`.
    fn numbered(&mut self, argument: &str) -> Done<usize> {
        let named = if argument.is_empty() { String::new() } else { format!("@{}", argument.trim_start_matches('@')) };
        self.chosen(&named).map(|(number, _)| number)
    }

    pub(super) fn show_place(&mut self, argument: &str) -> Done {
        let number = self.numbered(argument)?;
        let Waiting { evaluation, summary, .. } = &self.waiting[&number];
        let backtrace = self.machine.continuation_backtrace(evaluation.continuation).unwrap_or_default();
        let lines: String = hefty_engine::unstable::backtrace::describe(&self.session.compiler, &backtrace)
            .iter()
            .map(|line| format!("\n    {line}"))
            .collect();
        self.say(&format!("@{number}: {summary}{lines}"))
    }

    pub(super) fn drop_waiting(&mut self, argument: &str) -> Done {
        let numbers = if argument == "all" {
            self.waiting.keys().rev().copied().collect()
        } else {
            vec![self.numbered(argument)?]
        };
        for number in numbers {
            // It stays until its cleanups have run, so that its continuation is not freed.
            let outcome = self.abandon(&self.waiting[&number].evaluation.clone());
            self.waiting.remove(&number);
            outcome?;
        }
        Ok(())
    }

    fn abandon(&mut self, evaluation: &Evaluation<'a>) -> Done {
        let part = self.session.abandon(evaluation)?;
        part.map_or(Ok(()), |part| self.execute(part, Manner::Plain, |_, _| Ok(())))
    }
}
