//! Messages as JSON, for a tool to read. While they are gathered here, none goes to the terminal.

use std::cell::RefCell;
use std::collections::HashSet;

use hefty_engine::unstable::frontend::source::{Diagnostic, Sources, Span};
use serde_json::{Value, json};

thread_local! {
    static GATHERED: RefCell<Option<Vec<Value>>> = const { RefCell::new(None) };
}

/// Runs `work`, and gives a document with all that it has reported. A fault in a module is there once, however many
/// of the programs import it.
pub fn gathered<T>(work: impl FnOnce() -> T) -> (T, String) {
    GATHERED.set(Some(Vec::new()));
    let outcome = work();
    let (mut diagnostics, mut seen) = (GATHERED.take().unwrap_or_default(), HashSet::new());
    diagnostics.retain(|diagnostic| seen.insert(diagnostic.to_string()));
    (outcome, format!("{:#}\n", json!({ "diagnostics": diagnostics })))
}

/// Says whether messages are being gathered, and adds these if so.
pub fn takes(sources: &Sources, diagnostics: &[Diagnostic]) -> bool {
    GATHERED.with_borrow_mut(|gathered| {
        gathered.as_mut().map(|all| all.extend(diagnostics.iter().map(|it| entry(sources, it)))).is_some()
    })
}

fn place(sources: &Sources, span: Option<Span>, message: &str) -> Value {
    let [start, end] = [span, span.map(Span::after)].map(|span| span.map(|span| sources.locate(span)));
    let (start, end) = (start.as_ref(), end.as_ref());
    json!({
        "message": message,
        "file": start.map(|it| &it.file),
        "line": start.map(|it| it.line),
        "column": start.map(|it| it.column),
        "end_line": end.map(|it| it.line),
        "end_column": end.map(|it| it.column),
    })
}

fn entry(sources: &Sources, diagnostic: &Diagnostic) -> Value {
    let mut entry = place(sources, diagnostic.labels.first().map(|label| label.0), &diagnostic.text);
    entry["severity"] = if diagnostic.is_error() { "error" } else { "warning" }.into();
    entry["labels"] = diagnostic.labels.iter().map(|(span, message)| place(sources, Some(*span), message)).collect();
    entry["notes"] = json!(diagnostic.notes);
    entry
}
