//! Messages about a type that is not the one expected.

use super::{name_of, wrong_arity};
use crate::hefty::{Arm, ConstructorId, Expr, Program, TypeId};
use crate::source::{Diagnostic, Span};
use crate::types::print::Printer;
use crate::types::store::{Class, Rigid};
use crate::types::term::{Head, Type};
use crate::types::unify::Clash;
use crate::types::{Checker, Expected};

/// Why a type is expected.
#[derive(Clone, Copy)]
pub(in crate::types) enum Because<'a> {
    Nothing,
    Written(Span),
    /// It is the argument at this position of this callee.
    Argument(usize, &'a Expr<'a>),
    /// It is the argument at this position of the higher-order operation with this name.
    Computation(usize, &'a str),
    /// It is the value for the field at this position.
    Field(ConstructorId, usize),
    /// The fields that this constructor is not given are copied from it.
    Copied(ConstructorId),
    Operator(&'static str),
    /// An operator, whose other operand is a number.
    BesideNumber(&'static str),
    ComparedWith(Span),
    Condition,
    Guard,
    NoElse,
    FirstBranch(Span),
    FirstItem(Span),
    Pattern,
    /// An earlier alternative binds the same variable here.
    Alternative(Span),
    Handled(Span),
    Brackets(Head),
}

fn explained(program: &Program, diagnostic: Diagnostic, because: Because, wanted: &str) -> Diagnostic {
    let takes =
        |callee: &str, index: usize| format!("`{callee}` takes `{wanted}` as its argument number {}", index + 1);
    match because {
        Because::Nothing | Because::Pattern | Because::Brackets(_) => diagnostic,
        Because::Written(span) => diagnostic.at(span, "expected because of this"),
        Because::Argument(index, callee) => name_of(program, callee)
            .into_iter()
            .fold(diagnostic, |diagnostic, name| diagnostic.note(takes(name, index))),
        Because::Computation(index, name) => diagnostic.note(takes(name, index)),
        Because::Field(id, position) => diagnostic.note(format!(
            "the field `{}` of `{}` is `{wanted}`",
            program[id].field_names[position].text, program[id].name.text
        )),
        Because::Copied(id) => diagnostic.note(format!("`..` gives the other fields of `{}`", program[id].name.text)),
        Because::Guard => diagnostic.note("a guard is a `Bool`"),
        Because::Alternative(span) => diagnostic.at(span, format!("in this alternative it is `{wanted}`")),
        Because::Operator(operator) | Because::BesideNumber(operator) if operator.starts_with(['<', '>']) => diagnostic
            .note(format!(
                "`{operator}` works on `Int`, `Float` or `String`, with both sides alike; `compare` orders any data"
            )),
        Because::Operator(operator @ ("!" | "&&" | "||" | "++")) => {
            diagnostic.note(format!("`{operator}` works on `{wanted}`"))
        }
        Because::Operator(operator) | Because::BesideNumber(operator) => {
            diagnostic.note(format!("`{operator}` works on `Int` or on `Float`, with both sides alike"))
        }
        Because::ComparedWith(span) => diagnostic.at(span, "it is compared with this"),
        Because::Condition => diagnostic.note("the condition of an `if` is a `Bool`"),
        Because::NoElse => diagnostic.note("an `if` without `else` has the type `()`").help("add an `else`"),
        Because::FirstBranch(span) => diagnostic.at(span, format!("this earlier case gives `{wanted}`")),
        Because::FirstItem(span) => diagnostic.at(span, format!("the first item is `{wanted}`")),
        Because::Handled(span) => diagnostic.at(span, format!("this handler is for a body that gives `{wanted}`")),
    }
}

impl<'a> Checker<'_, 'a> {
    pub(in crate::types) fn printer(&mut self, types: &[Type<'a>]) -> Printer<'_, 'a> {
        Printer::for_diagnostic(self.store, self.program, types)
    }

    fn shown(&mut self, it: Type<'a>) -> String {
        self.printer(&[it]).show(it)
    }

    pub(in crate::types) fn report_mismatch(
        &mut self,
        found: Type<'a>,
        expected: Expected<'a>,
        clash: Clash<'a>,
        span: Span,
    ) {
        if let Clash::TooLarge = clash {
            return self.report_too_large(span);
        }
        let mut printer = self.printer(&[expected.type_, found]);
        let (wanted, got) = (printer.show(expected.type_), printer.show(found));
        printer.keeps_aliases = false;
        let written_out = [(&wanted, printer.show(expected.type_)), (&got, printer.show(found))];
        let aliases = written_out.into_iter().filter(|(short, long)| *short != long);
        let aliases: Vec<String> = aliases.map(|(short, long)| format!("`{short}` stands for `{long}`")).collect();
        let is_of_region = matches!(clash, Clash::Escapes(region) if self.store.occurrences(region, found) > 0);
        let diagnostic = match (clash, expected.because) {
            (Clash::Infinite, _) => Diagnostic::error("this would have an infinite type")
                .at(span, format!("`{wanted}` would have to be `{got}`"))
                .help("a type can contain itself only through a `type` declaration"),
            (_, Because::Brackets(head)) => {
                let (noun, keyword) =
                    if head == Head::Handler { ("a handler", "handle") } else { ("an elaboration", "elab") };
                Diagnostic::error(format!("expected {noun}, found `{got}`"))
                    .at(span, format!("`{keyword}` takes {noun} in its brackets"))
            }
            (_, Because::Pattern) => {
                Diagnostic::error(format!("this pattern is for `{got}`, but the value is `{wanted}`"))
                    .at(span, format!("expected `{wanted}`"))
            }
            _ if self.leaves_region(clash) && is_of_region => {
                Diagnostic::error(format!("a value of type `{got}` cannot leave its region"))
                    .at(span, "this would be known outside of the region")
            }
            _ if self.leaves_region(clash) => Diagnostic::error(format!("expected `{wanted}`, which is of a region"))
                .at(span, "this comes from outside the region"),
            (Clash::Escapes(_), _) => Diagnostic::error(format!("`{got}` cannot be used here"))
                .at(span, "its type would be known outside its scope"),
            _ => Diagnostic::error(format!("expected `{wanted}`, found `{got}`")).at(span, format!("this is `{got}`")),
        };
        let diagnostic = aliases.into_iter().fold(diagnostic, Diagnostic::note);
        let diagnostic = self.with_cause(explained(self.program, diagnostic, expected.because, &wanted), clash);
        let namesake = match expected.because {
            Because::Argument(index, callee) => self.namesake(callee, index, found),
            _ => None,
        };
        let help = match namesake {
            Some(path) => Some(format!("did you mean `{path}`? It takes `{got}` there")),
            None => self
                .remedy_for_regions(found, expected, clash)
                .or_else(|| self.remedy(found, expected))
                .map(String::from),
        };
        self.diagnostics.push(diagnostic.maybe_help(help));
    }

    /// Adds what the two types do not show by themselves.
    pub(super) fn with_cause(&mut self, diagnostic: Diagnostic, clash: Clash<'a>) -> Diagnostic {
        let diagnostic = match (clash, self.restricted_in_use) {
            (Clash::Differ(..) | Clash::Escapes(_), Some(id)) => {
                super::with_restriction(diagnostic, self.program[id].name)
            }
            _ => diagnostic,
        };
        let rigid = match clash {
            Clash::Lacks(label) => {
                let effect = self.printer(&[]).show_label(label);
                let diagnostic = diagnostic.note(format!("only one of the two rows has `{effect}`"));
                let diagnostic = self.thread_of(label).into_iter().fold(diagnostic, super::effects::in_thread);
                return label.origin.into_iter().fold(diagnostic, |diagnostic, origin| {
                    diagnostic.at(origin.first, format!("`{effect}` is performed here"))
                });
            }
            Clash::Assumes(named, claimant) => {
                let law = self.program[named.law].name.text;
                let diagnostic = diagnostic.at(named.span, format!("`{law}` is assumed here"));
                return match claimant {
                    Some(claimant) => diagnostic.at(claimant.head, format!("this does not claim `{law}`")),
                    None => diagnostic
                        .note(format!("a written row assumes only the laws that it lists, as in `<Effect/{{{law}}}>`")),
                };
            }
            Clash::InfiniteRow => {
                return diagnostic.note("the two rows end in the same variable, but differ before it");
            }
            Clash::OutsideOf(Class::Ordered) => {
                return diagnostic.note("a comparison elsewhere makes this an `Int`, a `Float` or a `String`");
            }
            Clash::OutsideOf(_) => return diagnostic.note("arithmetic elsewhere makes this an `Int` or a `Float`"),
            Clash::Escapes(rigid) => Some(rigid),
            Clash::Differ(left, right) => [left, right].into_iter().find(|it| self.store.free(*it).is_some()),
            Clash::Infinite | Clash::TooLarge => None,
        };
        match rigid.and_then(|it| self.store.free(it)).and_then(|(_, free)| Some((free.name?, free.rigid?))) {
            Some((name, Rigid::Written(span))) => {
                diagnostic.at(span, format!("`{name}` stands for whatever the caller chooses"))
            }
            Some((name, Rigid::EachCall(id))) => {
                let operation = self.program[id].name;
                diagnostic.at(
                    operation.span,
                    format!("each call of `{}` chooses `{name}`, so its clause must work for all", operation.text),
                )
            }
            Some((name, Rigid::Region(span))) => diagnostic.at(span, format!("`{name}` stands for this region")),
            None => diagnostic,
        }
    }

    fn remedy(&mut self, found: Type<'a>, expected: Expected<'a>) -> Option<&'static str> {
        let (found, wanted) = (self.store.resolve(found), self.store.resolve(expected.type_));
        let head = |it: Type| if let Type::Node(head, _) = it { Some(head) } else { None };
        if let Some(function) = found.function().filter(|_| wanted.function().is_none())
            && head(wanted).is_some()
            && head(self.store.resolve(function.result)) == head(wanted)
        {
            return Some(if function.parameters.is_empty() {
                "this is a function: add `()` to call it"
            } else {
                "this is a function: call it, with its arguments"
            });
        }
        if let Some(function) = wanted.function().filter(|it| it.parameters.is_empty() && found.function().is_none())
            && head(self.store.resolve(function.result)).is_none_or(|result| Some(result) == head(found))
        {
            return Some("to pass a computation, wrap it in a function: `fn() { … }`");
        }
        let (Head::Named(found), Head::Named(wanted)) = (head(found)?, head(wanted)?) else {
            return (head(found) == Some(Head::Elaboration) && head(wanted) == Some(Head::Handler))
                .then_some("an elaboration is applied with `elab[…]`")
                .or((head(found) == Some(Head::Handler) && head(wanted) == Some(Head::Elaboration))
                    .then_some("a handler is applied with `handle[…]`"));
        };
        match (found, wanted, expected.because) {
            (TypeId::STRING, _, Because::Operator("+")) => Some("strings are joined by `++`"),
            (_, TypeId::STRING, Because::Operator("++")) if Some(found) == self.program.list => {
                Some("lists are joined by `concat_list`")
            }
            (_, _, Because::Pattern) => None,
            (_, TypeId::STRING, Because::Operator("++")) => Some("any value goes into a string as `\"\\{value}\"`"),
            (TypeId::INT, TypeId::STRING, _) => Some("`show_int` of `std` writes an `Int` as a `String`"),
            (TypeId::INT, TypeId::FLOAT, _) | (TypeId::FLOAT, TypeId::INT, _) => {
                Some("a `Float` is written with a point, as in `2.0`, and is never made from an `Int` silently")
            }
            _ => None,
        }
    }

    /// Adds to an error, among the diagnostics from `first` on, about the `value` of a match that stands for a pipeline.
    pub(in crate::types) fn explain_pipeline(&mut self, value: &Expr, arm: &Arm, first: usize) {
        if let crate::hefty::ExprKind::Binary(_, operator, _) = value.kind
            && arm.pattern.variable().is_some_and(|id| self.program[id].name.text == "|>")
            && let Some(error) =
                self.diagnostics[first..].iter_mut().find(|it| it.labels.first().is_some_and(|it| it.0 == value.span))
        {
            let operator = operator.spelling();
            error
                .notes
                .push(format!("help: `|>` passes on all to its left; for one operand, write `a {operator} (b |> f)`"));
        }
    }

    pub(in crate::types) fn report_arity(
        &mut self,
        callee: &Expr,
        found: Type<'a>,
        wanted: usize,
        given: usize,
        span: Span,
    ) {
        let (name, shown) = (name_of(self.program, callee), self.shown(found));
        let help = match name {
            Some("resume") if given == 0 && wanted == 1 => {
                Some("`resume` takes the operation's result, even if that is `()`: `resume(())`")
            }
            Some("resume" | "resume_with") if wanted > 1 => {
                Some("after the first argument come the handler's next parameters")
            }
            _ => None,
        };
        self.diagnostics
            .push(wrong_arity(name, wanted, given, span).note(format!("its type is `{shown}`")).maybe_help(help));
    }

    pub(in crate::types) fn report_not_a_function(&mut self, found: Type<'a>, callee: &Expr) {
        let (subject, shown) =
            (name_of(self.program, callee).map_or("this".into(), |name| format!("`{name}`")), self.shown(found));
        let help = match (found, callee.kind) {
            (Type::Node(Head::Handler, _), _) => {
                Some("this handler has no parameters; it is applied as `handle[h] body`")
            }
            (_, crate::hefty::ExprKind::Mention(..)) => {
                Some("a parameter of an elaboration runs when it is mentioned, with no `()`")
            }
            (
                _,
                crate::hefty::ExprKind::If(..) | crate::hefty::ExprKind::Match(..) | crate::hefty::ExprKind::Block(..),
            ) => Some("if what follows in parentheses is the next step, put a `;` before it"),
            _ => None,
        };
        self.diagnostics.push(
            Diagnostic::error(format!("{subject} is not a function"))
                .at(callee.span, format!("its type is `{shown}`"))
                .maybe_help(help),
        );
    }

    pub(in crate::types) fn report_parameter_of_main(&mut self, found: Type<'a>, span: Span) {
        let diagnostic = Diagnostic::error(format!("`main` cannot take `{}` from the command line", self.shown(found)))
            .at(span, "no argument can be read as this")
            .note("its parameters may be `Int`, `Float`, `Bool` and `String`, or one `List[String]`");
        self.diagnostics.push(diagnostic);
    }
}
