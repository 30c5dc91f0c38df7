//! Messages about the laws that rows assume and handlers claim.

use crate::hefty::{Assumption, EffectId, Installed, NamedLaw, Program};
use crate::source::{Diagnostic, Span, listed};
use crate::types::laws::Claimant;

/// How operations could reach a handler with no row to tell of it.
#[derive(Clone, Copy)]
pub(in crate::types) enum Route {
    /// The handler is around code that its function or its clause was given.
    AroundCaller,
    /// The operations are those of a clause for this higher-order effect.
    AtCall(EffectId),
    /// The operations come from this call, in a function with a wider row.
    Widened(Span),
}

pub(in crate::types) fn irrelevant_law(
    program: &Program,
    named: NamedLaw,
    own: &[EffectId],
    wanted: &[EffectId],
) -> Diagnostic {
    let names = |effects: &[EffectId], conjunction: &str| match effects {
        [] => "no effect".to_owned(),
        _ => listed(effects.iter().map(|id| program[*id].name.text), conjunction),
    };
    let law = program[named.law].name;
    Diagnostic::error(format!("the law `{}` does not apply here", law.text))
        .at(named.span, format!("expected a law of {}", names(wanted, "or")))
        .at(law.span, format!("it speaks of {}", names(own, "and")))
}

pub(super) fn how_to_claim(law: &str) -> String {
    format!("if it does obey the law, add `respects {law}`; `hefty laws` tells whether it does")
}

/// `handler` is the name of the one that does not claim `law`, if it has one.
pub(super) fn unclaimed(law: &str, effect: &str, handler: Option<&str>) -> String {
    let handler = handler.map_or("its handler".into(), |name| format!("`{name}`"));
    format!("the law `{law}` is assumed of `{effect}`, but {handler} does not claim it")
}

pub(in crate::types) fn given_not_met(
    program: &Program,
    effect: EffectId,
    given: NamedLaw,
    handler: &Claimant,
    call: Span,
) -> Diagnostic {
    let (law, effect) = (program[given.law].name.text, program[effect].name.text);
    Diagnostic::error(unclaimed(law, effect, handler.name))
        .at(call, format!("the clause for this runs here, under the nearest handler of `{effect}`"))
        .at(given.span, format!("`{law}` is assumed here"))
        .at(handler.head, format!("this does not claim `{law}`"))
        .help(how_to_claim(law))
}

pub(in crate::types) fn assumption_may_be_lost(
    program: &Program,
    handler: &Installed,
    assumed: &Assumption,
    route: Route,
) -> Diagnostic {
    let (law, effect) = (program[assumed.law.law].name.text, program[assumed.effect].name.text);
    let (text, lack, help) = match (handler.is_written, route) {
        (true, _) => (
            format!("the law `{law}` is assumed of `{effect}`, but the written type of a handler leaves it out"),
            format!("the handler here is not known to respect `{law}`"),
            format!("write `{effect}/{{{law}}}` in the handler's type"),
        ),
        (false, Route::AroundCaller) => (
            format!("the law `{law}` is assumed of `{effect}`, but a handler in a clause does not claim it"),
            format!("this does not claim `{law}`"),
            how_to_claim(law),
        ),
        (false, _) => (unclaimed(law, effect, handler.name), format!("this does not claim `{law}`"), how_to_claim(law)),
    };
    let diagnostic =
        Diagnostic::warning(text).at(handler.head, lack).at(assumed.law.span, format!("`{law}` is assumed here"));
    match route {
        Route::AroundCaller => diagnostic
            .note(format!(
                "a clause runs its caller's code under that handler, which then gets the operations of `{effect}`"
            ))
            .help(help),
        Route::AtCall(own) => diagnostic
            .note(format!(
                "a clause for `{}` runs at the call, where that handler may be the nearest of `{effect}`",
                program[own].name.text
            ))
            .help(help),
        Route::Widened(call) => diagnostic
            .at(call, format!("this runs under a handler of `{effect}` that its row does not mention"))
            .help(format!("write `{effect}/{{{law}}}` in the row of the function around that call")),
    }
}
