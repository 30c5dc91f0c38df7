//! `:with` and `:without`.

use hefty_engine::unstable::frontend::session::Layer;
use hefty_engine::unstable::frontend::source::{Diagnostic, clipped, printable};

use super::evaluate::Manner;
use super::{Done, Repl};

impl Repl<'_> {
    pub(super) fn with(&mut self, argument: &str) -> Done {
        if argument.is_empty() {
            let lines: String = (1..)
                .zip(&self.session.layers)
                .map(|(number, layer)| format!("{number}: {}\n", clipped(&printable(layer.text), 80)))
                .collect();
            return self.say(if lines.is_empty() { "nothing is kept around the inputs" } else { &lines });
        }
        let expression = self.expression("with", argument)?;
        let (part, layer) = self.session.layer(expression)?;
        self.execute(part, Manner::Quiet, |_, _| Ok(()))?;
        let facts = self.machine.handler_facts(layer.global).filter(|_| !layer.is_elaboration);
        if facts.is_some() {
            // The session is the body of a handler that always resumes, and has not returned yet.
            self.machine.drop_return_clause(layer.global);
        }
        self.session.keep(layer, facts);
        Ok(())
    }

    /// Removes the innermost that `argument` names, by its number, its text or its effect.
    pub(super) fn without(&mut self, argument: &str) -> Done {
        let (layers, program) = (&mut self.session.layers, &self.session.compiler.program);
        if argument == "all" {
            layers.clear();
            return Ok(());
        }
        let is_named = |(index, layer): &(usize, &Layer)| {
            argument == (index + 1).to_string()
                || layer.text.starts_with(argument)
                || layer.handled.iter().any(|id| program[*id].name.text == argument)
        };
        match layers.iter().enumerate().rfind(is_named) {
            Some((index, _)) => _ = layers.remove(index),
            None if layers.is_empty() => return self.fail(Diagnostic::error("nothing is kept around the inputs")),
            None => {
                return self.fail(
                    Diagnostic::error(format!("`{argument}` is not kept around the inputs"))
                        .help("`:with` lists what is"),
                );
            }
        }
        Ok(())
    }
}
