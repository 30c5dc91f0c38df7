//! An accepted program goes in, and the verdicts on its laws come out. A counterexample is confirmed on the machine.

mod confirm;
mod natives;
mod report;

use hefty_frontend::hefty::LawId;
use hefty_laws::{Effort, LawContext, Subject, UnnamedClaimant, Verdict};

pub use self::confirm::Text;
use self::report::THEORY;
pub use self::report::{Report, indented, listing};

/// Holds the subjects of one program against their laws.
pub struct Examiner<'e> {
    pub text: &'e Text<'e>,
    pub effort: Effort,
    pub is_for_claims_only: bool,
}

impl Examiner<'_> {
    pub fn subject<'a>(&self, context: &LawContext<'a>, subject: &Subject<'a>) -> impl Iterator<Item = Report> {
        let all = context.laws_for(subject);
        let wanted = all.clone().into_iter().filter(|law| !self.is_for_claims_only || subject.claim(*law).is_some());
        wanted.map(move |law| {
            let (verdict, needs_pub) =
                self.text.confirming(context, |confirm| context.verdict(subject, law, self.effort, confirm));
            Report {
                subject: subject.name.clone(),
                subject_at: context.subject_span(subject),
                law: context.law_name(law, &all),
                law_at: context.law_span(law),
                claim: subject.claim(law),
                verdict,
                needs_pub,
            }
        })
    }

    /// Appends a named copy of `unnamed` to the program, and examines that copy.
    fn unnamed(&self, context: &LawContext, unnamed: &UnnamedClaimant) -> Vec<Report> {
        let name = format!("unnamed_on_line_{}", context.sources.locate(unnamed.span).line);
        let copy = unnamed.moved.as_ref().map(|moved| format!("let {name} = {moved};")).unwrap_or_default();
        let text = self.text.followed_by(&copy);
        let examine = |context: &LawContext| {
            let subject =
                context.subjects.last().filter(|subject| subject.name == name && context.is_copy(subject, unnamed))?;
            Some(
                Examiner { text: &text, is_for_claims_only: true, ..*self }
                    .subject(context, subject)
                    .collect::<Vec<_>>(),
            )
        };
        let examined =
            unnamed.moved.as_ref().and_then(|_| text.checked(|compiler| text.with_law_context(compiler, examine)));
        let mut examined = examined.flatten().unwrap_or_default();
        let reports = unnamed.respects.iter().map(|named| {
            let (law, law_at) = (context.law_name(named.law, &[]), context.law_span(named.law));
            let found = examined.iter().position(|report| report.law == law).map(|index| examined.remove(index));
            let reason = "it depends on its surroundings; make it the result of a top-level function";
            let (mut verdict, needs_pub) =
                found.map_or((Verdict::Untried(reason.into()), false), |it| (it.verdict, it.needs_pub));
            if let Verdict::Refuted(counterexample) = &mut verdict {
                counterexample.programs.iter_mut().for_each(|program| *program = format!("{copy}\n{program}"));
            }
            Report {
                subject: name.clone(),
                subject_at: unnamed.span,
                law,
                law_at,
                claim: Some(named.span),
                verdict,
                needs_pub,
            }
        });
        reports.collect()
    }

    fn theorem(&self, context: &LawContext, law: LawId) -> Report {
        let (verdict, needs_pub) =
            self.text.confirming(context, |confirm| context.verdict_in_theory(law, self.effort, confirm));
        let (law_at, law) = (context.law_span(law), context.law_name(law, &context.theorems()));
        Report { subject: THEORY.into(), subject_at: law_at, law, law_at, claim: Some(law_at), verdict, needs_pub }
    }

    /// Examines the theorems, handlers and elaborations of the program's own files.
    pub fn program(&self, context: &LawContext) -> impl Iterator<Item = Report> {
        let own = context.subjects.iter().filter(|subject| !subject.is_library);
        let unnamed = context.unnamed_claimants().into_iter().flat_map(|unnamed| self.unnamed(context, &unnamed));
        let theorems = context.theorems().into_iter().map(|law| self.theorem(context, law));
        theorems.chain(own.flat_map(|subject| self.subject(context, subject))).chain(unnamed)
    }
}
