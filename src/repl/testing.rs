//! `:test`: runs the tests that were typed or loaded.

use hefty_engine::unstable::frontend::source::{Diagnostic, printable};

use super::evaluate::Manner;
use super::{Done, Repl, Stop};
use crate::interrupt;

impl Repl<'_> {
    /// Runs those with `filter` in their names. Each is an input of its own that is taken back, so it leaves nothing
    /// behind for the next.
    pub(super) fn test(&mut self, filter: &str) -> Done {
        let program = &self.session.compiler.program;
        let all = self.session.tests().iter().map(|id| (*id, program[*id].name.text));
        let (chosen, skipped): (Vec<_>, Vec<_>) = all.partition(|(_, name)| name.contains(filter));
        let mut passed = 0;
        for &(test, name) in &chosen {
            let done = self.atomically(|repl| {
                let part = repl.session.call(test).map_err(Stop::from);
                let outcome = part.and_then(|part| repl.execute(part, Manner::Quiet, |_, _| Ok(())));
                if let Err(Stop::Quit(status)) = outcome {
                    let diagnostic = Diagnostic::error(format!("the test ended the run, with the status {}", status.0));
                    repl.session.compiler.diagnostics.push(diagnostic);
                }
                passed += usize::from(outcome.is_ok());
                repl.say(&format!("{} {}", if outcome.is_ok() { "ok  " } else { "FAIL" }, printable(name)))?;
                Err(Stop::Undone)
            });
            if matches!(done, Err(Stop::Quit(_))) || interrupt::is_pending() {
                return done;
            }
        }
        let left_out = if skipped.is_empty() { String::new() } else { format!(", {} skipped", skipped.len()) };
        self.say(&format!("{passed} passed, {} failed{left_out}", chosen.len() - passed))?;
        if chosen.is_empty() {
            let help = match skipped.is_empty() {
                true => "type one, as `test \"name\" { … }`, or `:load` a file that has some",
                false => "no name has that text in it",
            };
            self.session.compiler.diagnostics.push(Diagnostic::warning("no test was run").help(help));
            self.report();
        }
        Ok(())
    }
}
