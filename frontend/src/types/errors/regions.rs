//! Messages about a value that would leave its region, and about an access that would reach the wrong one.

use crate::source::{Diagnostic, Span};
use crate::types::Checker;
use crate::types::term::Type;
use crate::types::unify::Clash;

impl<'a> Checker<'_, 'a> {
    pub(in crate::types) fn report_result_of_region(&mut self, result: Type<'a>, clash: Clash<'a>, span: Span) {
        if let Clash::TooLarge = clash {
            return self.report_too_large(span);
        }
        let shown = self.printer(&[result]).show(result);
        let diagnostic = Diagnostic::error(format!("a value of type `{shown}` cannot leave its region"))
            .at(span, "the region would give this")
            .help("give the contents instead, as `ref::get` and `array::to_list` do, or make the region larger");
        let diagnostic = self.with_cause(diagnostic, clash);
        self.diagnostics.push(diagnostic);
    }
}
