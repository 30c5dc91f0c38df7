//! What the checker says. The messages here need no types; those in the submodules print some.

mod algebras;
mod effects;
mod fields;
mod laws;
mod mismatch;
mod namesakes;
mod regions;

pub(super) use algebras::{unsafe_mask, unsafe_types, untyped_in_library};
pub(super) use laws::{Route, assumption_may_be_lost, given_not_met, irrelevant_law};
pub(super) use mismatch::Because;

use super::Checker;
use super::term::{Kind, Type};
use crate::hefty::{Binary, EffectDefinition, Expr, ExprKind, OperationDefinition, Program, VariableId};
use crate::limits::MAX_TYPE_SIZE;
use crate::source::{Diagnostic, Span, listed, plural};
use crate::syntax::Name;

impl<'a> Checker<'_, 'a> {
    pub(super) fn fail(&mut self, diagnostic: Diagnostic) -> Type<'a> {
        self.diagnostics.push(diagnostic);
        Type::Error
    }

    pub(super) fn has_error_within(&self, span: Span) -> bool {
        let mut places = self.diagnostics.iter().filter(|it| it.is_error()).filter_map(|it| it.labels.first());
        places.any(|(place, _)| (span.start..span.end).contains(&place.start))
    }

    pub(super) fn report_too_large(&mut self, span: Span) {
        if self.too_large_in.replace(self.declaration) != Some(self.declaration) {
            self.diagnostics.push(type_too_large(span));
        }
    }
}

pub(super) fn type_too_large(span: Span) -> Diagnostic {
    Diagnostic::error("this type is too large")
        .at(span, format!("written out, it would pass the limit of {MAX_TYPE_SIZE} parts"))
        .note("each effect in a row is two parts")
        .help("a type that doubles at each step can be kept small by a `type` declaration")
}

/// What a message can call `expression`, if it is a name.
pub(super) fn name_of<'a>(program: &Program<'a>, expression: &Expr) -> Option<&'a str> {
    match expression.kind {
        ExprKind::Variable(id) | ExprKind::Mention(_, id) => Some(program[id].name.text),
        ExprKind::Constructor(id) => Some(program[id].name.text),
        ExprKind::Operation(id) => Some(program[id].name.text),
        _ => None,
    }
}

fn noun(kind: Kind) -> &'static str {
    if kind == Kind::Row { "a row" } else { "a type" }
}

pub(super) fn wrong_kind(wanted: Kind, span: Span) -> Diagnostic {
    let (found, help) = match wanted {
        Kind::Row => ("a type", "a row is written `<>`, `<Ask|e>`, or as a variable"),
        Kind::Value => ("a row", "a parameter takes a row only if its declaration uses it as one"),
    };
    Diagnostic::error(format!("expected {}, found {found}", noun(wanted)))
        .at(span, format!("expected {}", noun(wanted)))
        .help(help)
}

pub(super) fn variable_of_two_kinds(name: &str, here: Kind, span: Span) -> Diagnostic {
    Diagnostic::error(format!("`{name}` stands for both a type and a row"))
        .at(span, format!("here it is {}", noun(here)))
        .help("give one of them another name")
}

pub(super) fn two_row_variables(first: Name, second: Name) -> Diagnostic {
    Diagnostic::error("a row cannot end in two variables")
        .at(second.span, "a second one")
        .note(format!(
            "a row is a list of labels, so nothing would tell where `{}` ends and `{}` starts",
            first.text, second.text
        ))
        .help("use one variable for both")
}

pub(super) fn hole_in_definition(span: Span) -> Diagnostic {
    Diagnostic::error("a declaration cannot leave a type to be inferred").at(span, "write the type, or a variable")
}

pub(super) fn undeclared_type_variable(name: &str, span: Span) -> Diagnostic {
    Diagnostic::error(format!("the type variable `{name}` is not declared"))
        .at(span, "a name in lower case is a variable")
        .help(format!("list it after the type's name, as in `type Name[{name}]`"))
}

fn applied(effect: &EffectDefinition) -> String {
    format!("{}[{}]", effect.name.text, effect.parameters.iter().map(|name| name.text).collect::<Vec<_>>().join(", "))
}

pub(super) fn own_effect_at_other_types(operation: &OperationDefinition, effect: &EffectDefinition) -> Diagnostic {
    Diagnostic::error(format!("the row of `{}` has its own effect at other types", operation.name.text)).at(
        operation.result.row.map_or(operation.name.span, |row| row.span),
        format!("the nearest handler is the one for `{}`", applied(effect)),
    )
}

pub(super) fn wrong_arity(name: Option<&str>, wanted: usize, given: usize, span: Span) -> Diagnostic {
    let callee = name.map_or("this function".into(), |name| format!("`{name}`"));
    Diagnostic::error(format!("{callee} takes {}, but is given {given}", plural(wanted, "argument")))
        .at(span, "in this call")
}

const ONE_TYPE_FOR_A_KEY: &str = "a channel, a slot or a label has one type for as long as its handler lives";

/// Explains a mismatch in a declaration that uses `restricted`.
fn with_restriction(diagnostic: Diagnostic, restricted: Name) -> Diagnostic {
    diagnostic
        .at(restricted.span, "this is not generalised, since it may keep a handler and its keys alive")
        .note(ONE_TYPE_FOR_A_KEY)
}

/// `uses` are places, each with what a variable of the type of `name` stands for there.
pub(super) fn generalised_over_key(name: Name, uses: &[(Span, String)]) -> Diagnostic {
    let diagnostic = Diagnostic::error(format!("`{}` may be used at only one type", name.text))
        .at(name.span, "this may keep a handler and its keys alive");
    let diagnostic =
        uses.iter().fold(diagnostic, |diagnostic, (span, it)| diagnostic.at(*span, format!("used at `{it}`")));
    diagnostic
        .note(format!("{ONE_TYPE_FOR_A_KEY}, and code that comes later makes one for this type"))
        .help("write out its type, without variables of its own, or make it anew for each use")
}

pub(super) fn missing_case(case: &str, span: Span, is_binder: bool) -> Diagnostic {
    match is_binder {
        true => Diagnostic::error(format!("this pattern does not match `{case}`"))
            .at(span, "here every value must match")
            .help("use a `match`, with an arm for each case"),
        false => Diagnostic::error(format!("this match misses the case `{case}`"))
            .at(span, "not every value has an arm")
            .help(format!("add `{case} => …`")),
    }
}

pub(super) fn dropped_value(type_: &str, step: &Expr) -> Diagnostic {
    let help = match step.kind {
        ExprKind::Binary(_, Binary::Equal, _) => "to check that this holds, wrap it in `assert(…)`",
        _ => "no value is changed in place, so bind the result with `let`; to drop it, write `let _ = …;`",
    };
    Diagnostic::warning("this step does nothing")
        .at(step.span, format!("it performs no effect, and its value of type `{type_}` is dropped"))
        .help(help)
}

pub(super) fn dropped_result(type_: &str, step: Span) -> Diagnostic {
    Diagnostic::warning("this `Result` is dropped, and any error with it")
        .at(step, format!("this is `{type_}`"))
        .help("look at it with `match`; to drop it, write `let _ = …;`")
}

pub(super) fn unreachable_arm(span: Span) -> Diagnostic {
    Diagnostic::warning("this arm is never reached").at(span, "the arms before it match all that it does")
}

pub(super) fn match_too_complex(span: Span) -> Diagnostic {
    Diagnostic::error("this match is too complex to check")
        .at(span, "the search for a missing case passed its limit")
        .help("split it into several")
}

pub(super) fn target_with_parameters(effect: &EffectDefinition, span: Span, operation: Option<&str>) -> Diagnostic {
    Diagnostic::error(format!("`{}` takes type parameters, so it cannot be a target", effect.name.text))
        .at(span, "the handler at a call could be for other types")
        .help(format!(
            "put it in the operation's own row instead: `{}(…) <{}|e> …`",
            operation.unwrap_or("op!"),
            applied(effect)
        ))
}

pub(super) fn masked_target(effect: &str, mask: Span, elaborated: &str, target: Span) -> Diagnostic {
    Diagnostic::error(format!("`{effect}` cannot be masked, since it is a target of an elaboration"))
        .at(mask, format!("under this, a clause for `{elaborated}` might find no handler"))
        .at(target, "the target is declared here")
        .help(format!("put it in the row of each operation of `{elaborated}` instead: `<{effect}|e>`"))
}

pub(super) fn masked_target_of_clause(effect: &str, mask: Span, operation: &str, target: Span) -> Diagnostic {
    Diagnostic::error(format!("`{effect}` cannot be masked, since a clause performs it through `resume_with`"))
        .at(mask, format!("under this, the clause for `{operation}` might find no handler"))
        .at(target, format!("this runs at the call of `{operation}`"))
        .help(format!("put it in the operation's own row: `{operation}(…) <{effect}|e> …`"))
}

pub(super) fn masked_and_passed_on(effect: &str, mask: Span, handler: Span) -> Diagnostic {
    Diagnostic::error(format!("`{effect}` cannot be masked, since a shallow handler passes it on"))
        .at(mask, "an operation under this could reach a handler for other types")
        .at(handler, format!("this resumes with no new handler for `{effect}`"))
        .help("resume under a handler of its own: `handle[…] resume(…)`")
}

pub(super) fn no_elaboration(program: &Program, effect: &str, elab: Span, elsewhere: &[VariableId]) -> Diagnostic {
    let paths = elsewhere.iter().filter_map(|id| {
        Some(format!("{}{}", program.declarations[program[*id].declaration?].module, program[*id].name.text))
    });
    let paths: Vec<String> = paths.filter(|path| path.contains("::")).collect();
    let help = match paths.first() {
        Some(first) => format!("import {}, or name it: `elab[{first}]`", listed(&paths, "or")),
        None => format!("bind one before this: `let e = elaboration {effect} -> <…> {{ … }};`"),
    };
    Diagnostic::error(format!("no elaboration for `{effect}` is in scope")).at(elab, "this needs one").help(help)
}

pub(super) fn nothing_to_elaborate(elab: Span) -> Diagnostic {
    Diagnostic::warning("this `elab` does nothing")
        .at(elab, "its body is not known to perform a higher-order effect")
        .note("it picks its elaborations here, and not for the effects that a caller passes in later")
        .help("name the elaboration, as in `elab[eCatch]`, or write the effect in the row of what the body calls")
}

pub(super) fn ambiguous_elaboration(effect: &str, elab: Span, candidates: &[Name]) -> Diagnostic {
    let names = listed(candidates.iter().map(|name| name.text), "and");
    let diagnostic = Diagnostic::error(format!("more than one elaboration for `{effect}` is in scope: {names}"))
        .at(elab, "this cannot choose");
    let diagnostic =
        candidates.iter().take(4).fold(diagnostic, |diagnostic, name| diagnostic.at(name.span, "a candidate"));
    diagnostic.help(format!("name the one that you mean: `elab[{}]`", candidates[0].text))
}
