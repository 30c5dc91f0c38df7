//! What the checker found out and the text does not say, to be shown within it.

use std::ops::Range;

use hefty_frontend::core::Cause;
use hefty_frontend::hefty::{Expr, ExprKind, walk};
use hefty_frontend::index::Typed;
use hefty_frontend::source::{Span, clipped};

use super::Analysis;
use super::costs::{Cost, cost};
use super::names::Binder;

const LONGEST_ROW: usize = 100;

pub struct Hint {
    pub offset: usize,
    pub label: String,
    pub explanation: &'static str,
    /// Whether it is a row, which could have been written there.
    pub is_row: bool,
    /// Whether there is a space between it and the text before it, and after it.
    pub padding: [bool; 2],
}

const COPY: &str = "The frames between the operation and this handler are copied, as far as they are new since the last \
                    capture. `hefty profile` shows what is left of that once the program is optimised.";

fn worded(cost: Cost) -> (String, &'static str) {
    let Some(cause) = cost.cause() else {
        let (label, explanation) = match (cost.stays, cost.aborts) {
            (true, false) => ("in place", "The clause ends in `resume`, so it costs no more than a call."),
            (true, true) => {
                ("in place, or aborts", "Each path ends in `resume` or never resumes, so nothing is copied.")
            }
            (false, _) => ("aborts", "The clause never resumes, so it costs a jump, however deep the stack."),
        };
        return (label.into(), explanation);
    };
    let reason = match cause {
        Cause::WorkAfterResume => {
            let explanation = "Nothing is copied, but the clause's frame waits on the stack until `resume` returns.";
            return ("waits: work after resume".into(), explanation);
        }
        Cause::ResumesAgain => "resume is called again",
        Cause::ResumesUnderHandler => "resume is under a handler",
        Cause::ResumesWith => "work after resume_with",
        Cause::Shallow => "the handler is shallow",
        Cause::EscapesIntoData => "resume escapes into data",
        Cause::EscapesIntoClosure => "resume escapes into a closure",
        Cause::EscapesIntoCall => "resume is passed to a function",
    };
    (format!("copies: {reason}"), COPY)
}

/// `value` if it is a function, and then each function that the one before gives.
fn curried<'a>(value: &'a Expr<'a>) -> impl Iterator<Item = &'a Expr<'a>> {
    let next = |node: &&'a Expr<'a>| match node.kind {
        ExprKind::Function(function) => Some(&function.body),
        ExprKind::Block(_, result) => Some(result),
        _ => None,
    };
    std::iter::successors(Some(value), next)
}

impl Analysis<'_> {
    /// The hints within `range`, in order.
    pub fn hints(&mut self, range: Range<usize>) -> Vec<Hint> {
        let wanted = self.span_at(range.start).start..=self.span_at(range.end).start;
        let mut hints = self.rows(|span| wanted.contains(&span.start));
        let program = &self.compiler.program;
        for node in self.nodes() {
            match node.kind {
                ExprKind::BareElab(id, _)
                    if let Some(picks @ [_, ..]) = program.check_results.elaborations.get(&id).map(Vec::as_slice) =>
                {
                    let names: Vec<&str> = picks.iter().map(|pick| program[*pick].name.text).collect();
                    hints.push(Hint {
                        offset: self.range(node.span).start + "elab".len(),
                        label: format!("[{}]", names.join(", ")),
                        explanation: "This `elab` picks these elaborations, from the outermost in.",
                        is_row: false,
                        padding: [false; 2],
                    });
                }
                ExprKind::Handler(handler) => {
                    let is_understood = |body| walk::within([body]).all(|it| !matches!(it.kind, ExprKind::Error));
                    for clause in
                        handler.clauses.iter().filter(|it| wanted.contains(&it.head.end) && is_understood(&it.body))
                    {
                        let (label, explanation) = worded(cost(clause, handler.is_shallow));
                        let offset = self.range(clause.head).end;
                        hints.push(Hint { offset, label, explanation, is_row: false, padding: [true, false] });
                    }
                }
                _ => {}
            }
        }
        hints.retain(|hint| (range.start..=range.end).contains(&hint.offset));
        hints.sort_by_key(|hint| hint.offset);
        hints
    }

    /// Only a function with a name gets its row. That of an argument would repeat all the handlers around the call.
    fn rows(&mut self, is_wanted: impl Fn(Span) -> bool) -> Vec<Hint> {
        let mut hints = Vec::new();
        for binder in self.binders().into_values() {
            let Binder::Let(value) = binder else { continue };
            // The function that a test or a law stands for has only a name for its place.
            for node in curried(value) {
                if let ExprKind::Function(function) = node.kind
                    && function.result.is_none()
                    && super::contains(node.span, function.body.span)
                    && node.span != function.body.span
                    && is_wanted(function.body.span)
                    && let Some(parts) = self.compiler.describe(Typed::Expression(node.span)).and_then(|it| it.function)
                    && parts.row != "<>"
                {
                    hints.push(Hint {
                        offset: self.range(function.body.span).start,
                        label: clipped(&parts.row, LONGEST_ROW),
                        explanation: "The function may perform these effects.",
                        is_row: true,
                        padding: [false, true],
                    });
                }
            }
        }
        hints
    }
}
