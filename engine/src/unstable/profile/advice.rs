//! What the compiler knows of why the costliest clauses cost what they do.

use std::collections::BTreeMap;

use hefty_frontend::Compiler;
use hefty_frontend::core::{Cause, Owner};
use hefty_vm::profile::{Counts, Profile};

use super::{Place, place_of};

/// A capture costs about as much as copying this many words.
const WORDS_PER_CAPTURE: u64 = 40;

pub struct Advice {
    pub operation: String,
    pub clause: Place,
    pub text: String,
}

fn explained(cause: Cause, line: usize, counts: Counts) -> String {
    let (why, remedy) = match cause {
        Cause::WorkAfterResume => {
            return format!(
                "captures, because there is work after `resume` on line {line}. If that work were carried in a parameter of the handler, the clause could end in `resume` and run in place."
            );
        }
        Cause::ResumesAgain => {
            ("`resume` is called again", "That is the price of a search: failing earlier saves the most.")
        }
        Cause::ResumesUnderHandler => {
            ("`resume` is called under a handler or a mask", "Called directly, it would need no copy.")
        }
        Cause::ResumesWith => ("there is work after `resume_with`", "As the clause's last step it would run in place."),
        Cause::Shallow => (
            "the handler is shallow, and `resume` is used",
            "A deep handler with a parameter can often do the same in place.",
        ),
        Cause::EscapesIntoData => (
            "`resume` escapes into a constructor",
            "If the consumer were called from the clause, that could end in `resume` and run in place.",
        ),
        Cause::EscapesIntoClosure => (
            "`resume` escapes into a closure",
            "State that is threaded through returned functions runs in place as a parameter: `handler(state) { … }`.",
        ),
        Cause::EscapesIntoCall if counts.later_resumes > 0 => (
            "`resume` is passed to a function that calls it again and again",
            "That is the price of a search: failing earlier saves the most.",
        ),
        Cause::EscapesIntoCall => {
            ("`resume` is passed to a function", "Called directly in the clause, it would need no copy.")
        }
    };
    format!("copies, because {why} on line {line}. {remedy}")
}

pub(super) fn advise(compiler: &Compiler, profile: &Profile) -> Vec<Advice> {
    let mut by_clause = BTreeMap::new();
    for route in profile.routes.iter().filter(|route| route.counts.captured > 0) {
        *by_clause.entry((route.clause, route.operation)).or_insert_with(Counts::default) += route.counts;
    }
    let mut costliest = Vec::from_iter(by_clause);
    costliest.sort_by_key(|(_, counts)| {
        std::cmp::Reverse(counts.words + WORDS_PER_CAPTURE * (counts.captured + counts.later_resumes))
    });
    let advice = costliest.into_iter().filter_map(|((clause, operation), counts)| {
        let (known, site) = (compiler.sites.advice.get(&clause)?, compiler.sites.innermost(clause));
        // Whatever was inlined into the clause goes by its call there.
        let line = compiler.sources.locate(compiler.sites.chain(known.site).last()?.span).line;
        let operation = compiler.program[operation].name.text.to_owned();
        (site.owner != Owner::Session).then(|| Advice {
            operation,
            clause: place_of(compiler, site.span),
            text: explained(known.cause, line, counts),
        })
    });
    advice.collect()
}
