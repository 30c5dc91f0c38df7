//! The compiler's messages, each at a place that an editor can show.

use hefty_frontend::source::{Diagnostic, clipped};

use super::{Analysis, Origin, Place};

const LONGEST_LINE: usize = 2_000;

/// An error or a warning.
#[derive(Clone, PartialEq)]
pub struct Problem {
    pub place: Place,
    pub is_error: bool,
    /// What is wrong is on the first line, and any explanation and help on the next ones.
    pub message: String,
    /// The other places that explain it.
    pub related: Vec<(Place, String)>,
}

impl Analysis<'_> {
    /// The errors and warnings of the file, and of the files that it imports.
    pub fn problems(&self) -> Vec<Problem> {
        self.compiler.diagnostics.iter().map(|diagnostic| self.problem(diagnostic)).collect()
    }

    pub fn is_accepted(&self) -> bool {
        !self.compiler.diagnostics.iter().any(Diagnostic::is_error)
    }

    pub(super) fn problem(&self, diagnostic: &Diagnostic) -> Problem {
        let mut related: Vec<_> = diagnostic.labels.iter().map(|(span, it)| (self.place(*span), it.clone())).collect();
        // Nobody can mend the library, so a fault that shows there goes to the program's own part in it.
        let (place, label) = match related.iter().position(|it| matches!(it.0.file.origin, Origin::Path(_))) {
            Some(index) => related.remove(index),
            None => (self.place(self.span_at(0)), String::new()),
        };
        let label = Some(&label).filter(|label| !diagnostic.text.contains(*label));
        let lines = [&diagnostic.text].into_iter().chain(label).chain(&diagnostic.notes).flat_map(|it| it.lines());
        let message = lines.map(|line| clipped(line, LONGEST_LINE)).collect::<Vec<_>>().join("\n");
        Problem { place, is_error: diagnostic.is_error(), message, related }
    }
}
