//! Messages that only another algebra than the default gives.

use crate::source::{Diagnostic, Span};
use crate::types::collections::MOST_JOINED;
use crate::types::postponed::Postponed;
use crate::types::term::Type;
use crate::types::{Algebra, Checker};

pub(in crate::types) fn unsafe_mask(algebra: Algebra, effect: &str, mask: Span) -> Diagnostic {
    Diagnostic::warning(format!("masking `{effect}` needs condition (3), which `{algebra}` lacks"))
        .at(mask, "an operation under this could find no handler")
        .note(format!("`{algebra}` loses count of the handlers of an effect, and a mask needs one more of them"))
        .help(format!("`{}`, the default, keeps count", Algebra::default()))
}

pub(in crate::types) fn unsafe_types(
    algebra: Algebra,
    effect: &str,
    span: Span,
    cause: String,
    is_always_erased: bool,
) -> Diagnostic {
    let diagnostic =
        Diagnostic::warning(format!("`{effect}` at two types needs condition (4), which `{algebra}` lacks"))
            .at(span, cause)
            .note("types are erased, so an operation goes to the nearest handler, even if that is for other types")
            .help("an `erasable-` algebra keeps the labels of one effect in their order");
    match is_always_erased {
        true => diagnostic.note("the types of this effect are erased even with `--no-erase`"),
        false => diagnostic.help("or `--no-erase` has each operation find the handler for its types"),
    }
}

pub(in crate::types) fn untyped_in_library(algebra: Algebra, name: &str, span: Span, cause: &Diagnostic) -> Diagnostic {
    let diagnostic =
        Diagnostic::error(format!("the library's `{name}` has no type under `{algebra}`")).at(span, "used here");
    let place = cause.labels.first().map(|label| label.0);
    place
        .into_iter()
        .fold(diagnostic, |diagnostic, place| diagnostic.at(place, &cause.text))
        .help(format!("the library is written for `{}`, the default", Algebra::default()))
}

impl<'a> Checker<'_, 'a> {
    fn shown_rows(&mut self, rows: [Type<'a>; 2]) -> [String; 2] {
        let mut printer = self.printer(&rows);
        rows.map(|row| printer.show_row(row))
    }

    pub(in crate::types) fn report_overflow(&mut self) {
        self.diagnostics.extend(self.store.solving.overflow.take().map(|span| {
            Diagnostic::error("this row is too large")
                .at(span, format!("it would pass the limit of {MOST_JOINED} variables"))
                .note("a row that holds one variable twice doubles at each use")
        }));
    }

    pub(in crate::types) fn report_no_best_row(&mut self, goal: Postponed<'a>) {
        let [left, right] = self.shown_rows(goal.rows());
        let label = match goal {
            Postponed::Call(_) => format!("this performs `{left}`, which has to fit in `{right}`"),
            Postponed::Same(..) => format!("`{left}` has to be the same as `{right}`"),
        };
        let diagnostic =
            Diagnostic::error(format!("the effects here have no best type under `{}`", self.store.algebra))
                .at(goal.span(), label)
                .note("they can be shared out among the row variables in several ways, and none covers the others")
                .help("add an annotation that says which holds what, on the parameters or on the `let`");
        self.diagnostics.push(diagnostic);
    }

    pub(in crate::types) fn report_other_rows(&mut self, rows: [Type<'a>; 2], span: Span) {
        let [left, right] = self.shown_rows(rows);
        let diagnostic = Diagnostic::error(format!("the rows `{left}` and `{right}` are not the same"))
            .at(span, "they would have to be, for this to fit")
            .help("if a row variable was inferred wrongly, add an annotation that says what it holds");
        self.diagnostics.push(diagnostic);
    }

    /// Why a row with several variables may not include one of them.
    pub(super) fn with_order_of_variables(&mut self, diagnostic: Diagnostic, row: Type<'a>) -> Diagnostic {
        let algebra = self.store.algebra;
        if !self.store.tail(row).is_compound_row() || algebra.swaps_variables() {
            return diagnostic;
        }
        diagnostic.note(format!(
            "under `{algebra}` nothing moves past a row variable, which could hold the same effect at other types"
        ))
    }
}
