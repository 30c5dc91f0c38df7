//! Errors and warnings about a script, as plain data.

use std::fmt::{self, Display, Formatter};

use hefty_frontend::source::{self, Sources};

/// An error or a warning about a script. It displays as the `hefty` command shows it, without colour.
///
/// ```
/// let error = hefty_engine::Engine::new("sum.hft", "let sum = 1 + true;").unwrap_err();
/// let diagnostic = &error.diagnostics()[0];
/// assert_eq!(diagnostic.message, "expected `Int`, found `Bool`");
/// assert_eq!((diagnostic.labels[0].line, diagnostic.labels[0].column), (1, 15));
/// assert!(diagnostic.to_string().contains("sum.hft:1:15"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it is an error or a warning.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// The first label is where the fault is, and the others explain it. There may be none.
    pub labels: Vec<Label>,
    /// Further explanations, help, and the backtrace of a run-time error.
    pub notes: Vec<String>,
    rendered: String,
}

/// How serious a [`Diagnostic`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The script was rejected, or its run has failed.
    Error,
    /// The script can run, but may not do what its author meant.
    Warning,
}

/// A place in the source, and what a [`Diagnostic`] says of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// The name that the script was compiled under, or that of a module followed by `.hft`.
    pub file: String,
    /// The line, counted from one.
    pub line: usize,
    /// The column, counted from one and in characters.
    pub column: usize,
    /// What is said of the place, which may be nothing.
    pub message: String,
}

impl Diagnostic {
    pub(crate) fn new(diagnostic: source::Diagnostic, sources: &Sources) -> Self {
        let rendered = sources.render(&diagnostic, false).trim_end().to_owned();
        let severity = if diagnostic.is_error() { Severity::Error } else { Severity::Warning };
        let labels = diagnostic.labels.into_iter().map(|(span, message)| {
            let source::Location { file, line, column } = sources.locate(span);
            Label { file, line, column, message }
        });
        Self { severity, message: diagnostic.text, labels: labels.collect(), notes: diagnostic.notes, rendered }
    }
}

impl Display for Diagnostic {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(&self.rendered)
    }
}
