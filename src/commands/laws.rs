//! `hefty laws`, and the parts of it that `hefty check` and `hefty lsp` need.

use std::path::{Path, PathBuf};

use clap::Args;
use hefty_engine::unstable::frontend::Compiler;
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::laws::{Effort, LawContext, has_claims};
use hefty_engine::unstable::verdicts::{Examiner, Report, Text};
use hefty_ide::analysis::Finding;

use crate::driver::{self, Status};
use crate::terminal;

/// Prove or refute that handlers and elaborations respect the laws of their effects, and that theorems hold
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
    /// The program, or `-` for standard input [default: the project's program]
    #[arg(value_name = "FILE")]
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

/// An error for each claim of an accepted program that is refuted, and a warning for each that could
/// not be tried. `path` is where the program came from.
pub fn refuted_claims(compiler: &mut Compiler, path: &Path) -> Vec<Diagnostic> {
    if !has_claims(&compiler.program) {
        return Vec::new();
    }
    let text = Text::of(compiler, path);
    let examiner = Examiner { text: &text, effort: Effort::default(), is_for_claims_only: true };
    text.with_law_context(compiler, |context| {
        examiner.program(context).filter_map(|report| report.complaint(true)).collect()
    })
}

fn finding(report: Report) -> Finding {
    let (outcome, lines, complaint) = (report.outcome(), report.lines(true), report.complaint(true));
    let Report { subject, subject_at, law, law_at, .. } = report;
    Finding { subject, subject_at, law, law_at, outcome, report: lines, complaint }
}

/// The verdicts for an editor, as far as it still `is_waiting` for them.
pub fn findings(compiler: &mut Compiler, path: &Path, is_waiting: &dyn Fn() -> bool) -> Vec<Finding> {
    let text = Text::of(compiler, path);
    let examiner = Examiner { text: &text, effort: Effort::default(), is_for_claims_only: false };
    text.with_law_context(compiler, |context| {
        examiner.program(context).take_while(|_| is_waiting()).map(finding).collect()
    })
}

impl Laws {
    pub fn execute(self) -> Result<(), Status> {
        if self.library.is_some() {
            return self.library();
        }
        let path = &driver::program(self.file.as_deref())?;
        driver::with_file(path, |compiler, parsed| {
            driver::check(compiler, parsed)?;
            let text = Text::of(compiler, path);
            let examiner = Examiner { text: &text, effort: self.effort.effort(), is_for_claims_only: false };
            let (count, holds) =
                text.with_law_context(compiler, |context| self.show(context, examiner.program(context)))?;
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
            let examine = |context: &LawContext| {
                let examiner = Examiner { text: &text, effort: self.effort.effort(), is_for_claims_only: false };
                let own =
                    context.subjects.iter().filter(|it| it.module.starts_with(&prefix) && !it.is_private_to_library);
                let reports = own.flat_map(|subject| {
                    let name = format!("{}{}", subject.module, subject.name.rsplit("::").next().unwrap_or_default());
                    examiner.subject(context, subject).map(move |report| Report { subject: name.clone(), ..report })
                });
                self.show(context, reports)
            };
            let shown = text.checked(|compiler| text.with_law_context(compiler, examine));
            let broken =
                || terminal::fail(Diagnostic::error(format!("the module `{module}` is rejected")), Status::REJECTED);
            all_hold &= shown.ok_or_else(broken)??.1;
        }
        all_hold.then_some(()).ok_or(Status::REJECTED)
    }

    /// Prints each report as it comes. Gives their number, and whether no claim was refuted.
    fn show(&self, context: &LawContext, reports: impl Iterator<Item = Report>) -> Result<(usize, bool), Status> {
        let (mut count, mut complaints) = (0, Vec::new());
        for report in reports {
            terminal::print(&report.lines(self.explain))?;
            complaints.extend(report.complaint(false));
            count += 1;
        }
        terminal::report(context.sources, &complaints);
        Ok((count, !complaints.iter().any(Diagnostic::is_error)))
    }
}
