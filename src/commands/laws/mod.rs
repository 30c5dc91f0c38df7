//! `hefty laws`, and the part of it that `hefty check` needs.

mod confirm;
mod natives;
mod report;

use std::path::{Path, PathBuf};

use clap::Args;
use hefty_engine::unstable::frontend::Compiler;
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::laws::{Effort, Study, Subject, Unnamed, Verdict, has_claims};

pub(super) use self::confirm::Text;
use self::report::{Claim, Entry};
pub(super) use self::report::{indented, listing};
use crate::driver::{self, Status};
use crate::terminal;

/// Prove or refute that handlers and elaborations respect the laws of their effects
#[derive(Args)]
pub struct Laws {
    /// Show the steps of each proof
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    effort: EffortFlags,
    /// Check the library, or one module of it, in place of a program
    #[arg(long, value_name = "MODULE", conflicts_with = "file")]
    library: Option<Option<String>>,
    /// The program, or `-` for standard input
    #[arg(value_name = "FILE", required_unless_present = "library")]
    file: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct EffortFlags {
    /// How many random instances have to agree
    #[arg(long, value_name = "COUNT", default_value_t = Effort::default().instances as u32)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    instances: u32,
    /// Draw other random instances
    #[arg(long, value_name = "NUMBER", default_value_t = Effort::default().seed)]
    seed: u64,
}

impl EffortFlags {
    pub fn effort(&self) -> Effort {
        Effort { instances: self.instances as usize, seed: self.seed }
    }
}

/// Holds the subjects of one program against their laws.
struct Examiner<'e> {
    text: &'e Text,
    effort: Effort,
    is_for_claims_only: bool,
}

impl Examiner<'_> {
    fn subject<'a>(&self, study: &Study<'a>, subject: &Subject<'a>) -> impl Iterator<Item = Entry> {
        let all = study.laws_for(subject);
        let wanted = all.clone().into_iter().filter(|law| !self.is_for_claims_only || subject.claim(*law).is_some());
        wanted.map(move |law| {
            let (verdict, needs_pub) =
                self.text.confirming(|confirm| study.verdict(subject, law, self.effort, confirm));
            let claim = subject.claim(law).map(|at| Claim { at, law: study.law_span(law) });
            Entry { subject: subject.name.clone(), law: study.law_name(law, &all), claim, verdict, needs_pub }
        })
    }

    /// Gives a copy of it a name at the end of the program, and examines that.
    fn unnamed(&self, study: &Study, unnamed: &Unnamed) -> Vec<Entry> {
        let name = format!("unnamed_on_line_{}", study.sources.locate(unnamed.span).line);
        let copy = unnamed.moved.as_ref().map(|moved| format!("let {name} = {moved};")).unwrap_or_default();
        let text = self.text.followed_by(&copy);
        let examine = |study: &Study| {
            let subject =
                study.subjects.last().filter(|subject| subject.name == name && study.is_copy(subject, unnamed))?;
            Some(
                Examiner { text: &text, is_for_claims_only: true, ..*self }.subject(study, subject).collect::<Vec<_>>(),
            )
        };
        let examined = unnamed.moved.as_ref().and_then(|_| text.checked(|compiler| text.studied(compiler, examine)));
        let mut examined = examined.flatten().unwrap_or_default();
        let entries = unnamed.respects.iter().map(|named| {
            let (law, claim) =
                (study.law_name(named.law, &[]), Claim { at: named.span, law: study.law_span(named.law) });
            let found = examined.iter().position(|entry| entry.law == law).map(|index| examined.remove(index));
            let reason = "it depends on its surroundings; make it the result of a top-level function";
            let (mut verdict, needs_pub) =
                found.map_or((Verdict::Untried(reason.into()), false), |it| (it.verdict, it.needs_pub));
            if let Verdict::Refuted(counterexample) = &mut verdict {
                counterexample.programs.iter_mut().for_each(|program| *program = format!("{copy}\n{program}"));
            }
            Entry { subject: name.clone(), law, claim: Some(claim), verdict, needs_pub }
        });
        entries.collect()
    }

    /// Those of the program's own files.
    fn program(&self, study: &Study) -> impl Iterator<Item = Entry> {
        let own = study.subjects.iter().filter(|subject| !subject.is_library);
        let unnamed = study.unnamed_claimants().into_iter().flat_map(|unnamed| self.unnamed(study, &unnamed));
        own.flat_map(|subject| self.subject(study, subject)).chain(unnamed)
    }
}

/// An error for each claim of an accepted program that is refuted, and a warning for each that could
/// not be tried. `path` is where the program came from.
pub fn refuted_claims(compiler: &mut Compiler, path: &Path) -> Vec<Diagnostic> {
    if !has_claims(&compiler.program) {
        return Vec::new();
    }
    let text = Text::of(compiler, path);
    let examiner = Examiner { text: &text, effort: Effort::default(), is_for_claims_only: true };
    text.studied(compiler, |study| examiner.program(study).filter_map(|entry| entry.complaint(true)).collect())
}

impl Laws {
    pub fn execute(self) -> Result<(), Status> {
        let Some(path) = &self.file else { return self.library() };
        driver::with_file(path, |compiler, parsed| {
            driver::check(compiler, parsed)?;
            let text = Text::of(compiler, path);
            let examiner = Examiner { text: &text, effort: self.effort.effort(), is_for_claims_only: false };
            let (count, holds) = text.studied(compiler, |study| self.show(study, examiner.program(study)))?;
            if count == 0 {
                let warning = Diagnostic::warning("no named handler or elaboration has a law to be held against");
                terminal::fail(warning.help("a law is written `law name(x, y) { … } ~ { … }`"), Status::SUCCESS);
            }
            holds.then_some(()).ok_or(Status::REJECTED)
        })
    }

    /// Each module is examined in a program that imports it and nothing else.
    fn library(&self) -> Result<(), Status> {
        let wanted = self.library.clone().flatten();
        let all = || hefty_engine::unstable::stdlib::MODULES.iter().map(|(name, _)| *name);
        if let Some(unknown) = wanted.as_deref().filter(|wanted| all().all(|name| name != *wanted)) {
            let diagnostic = Diagnostic::error(format!(
                "the library has no module `{}`",
                hefty_engine::unstable::frontend::source::printable(unknown)
            ));
            let help = hefty_engine::unstable::frontend::source::closest(unknown, all())
                .map(|near| format!("did you mean `{near}`?"));
            return Err(terminal::fail(diagnostic.maybe_help(help), Status::USAGE));
        }
        let mut all_hold = true;
        for module in all().filter(|name| wanted.as_deref().is_none_or(|wanted| wanted == *name)) {
            let (text, prefix) = (Text::importing(module), format!("{module}::"));
            let examine = |study: &Study| {
                let examiner = Examiner { text: &text, effort: self.effort.effort(), is_for_claims_only: false };
                let own =
                    study.subjects.iter().filter(|it| it.module.starts_with(&prefix) && !it.is_private_to_library);
                let entries = own.flat_map(|subject| {
                    let name = format!("{}{}", subject.module, subject.name.rsplit("::").next().unwrap_or_default());
                    examiner.subject(study, subject).map(move |entry| Entry { subject: name.clone(), ..entry })
                });
                self.show(study, entries)
            };
            let shown = text.checked(|compiler| text.studied(compiler, examine));
            let broken =
                || terminal::fail(Diagnostic::error(format!("the module `{module}` is rejected")), Status::REJECTED);
            all_hold &= shown.ok_or_else(broken)??.1;
        }
        all_hold.then_some(()).ok_or(Status::REJECTED)
    }

    /// Prints each entry as it comes. Gives their number, and whether no claim was refuted.
    fn show(&self, study: &Study, entries: impl Iterator<Item = Entry>) -> Result<(usize, bool), Status> {
        let (mut count, mut complaints) = (0, Vec::new());
        for entry in entries {
            terminal::print(&entry.lines(self.explain))?;
            complaints.extend(entry.complaint(false));
            count += 1;
        }
        terminal::report(study.sources, &complaints);
        Ok((count, !complaints.iter().any(Diagnostic::is_error)))
    }
}
