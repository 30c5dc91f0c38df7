//! The verdicts on laws, each put above the law or the handler that it is about.

use std::collections::BTreeMap;
use std::path::Path;

use hefty_frontend::Compiler;
use hefty_frontend::hefty::{Claims, Law};
use hefty_frontend::source::{Diagnostic, Span};

use super::{Analysis, Place, Problem};

/// The verdict on one law, under one handler or elaboration or else in its theory.
pub struct Finding {
    pub subject: String,
    pub subject_at: Span,
    pub law: String,
    pub law_at: Span,
    /// The verdict in a word, such as `proved`.
    pub outcome: &'static str,
    /// The verdict as `hefty laws` prints it, with its proof or its counterexample on the lines after the first.
    pub report: String,
    /// What is wrong, if the law is claimed.
    pub complaint: Option<Diagnostic>,
}

/// Holds an accepted program against its laws, for as long as the last argument says that the answer is wanted.
/// It is the host's to give, since a counterexample is confirmed on the VM.
pub type Examine = fn(&mut Compiler, &Path, &dyn Fn() -> bool) -> Vec<Finding>;

#[derive(Clone)]
pub struct Lens {
    pub place: Place,
    pub title: String,
    pub details: String,
}

#[derive(Default)]
pub struct Verdicts {
    pub lenses: Vec<Lens>,
    /// The claims that do not stand.
    pub problems: Vec<Problem>,
}

impl Analysis<'_> {
    /// What each handler and elaboration of the program's own files claims.
    fn claims(&self) -> impl Iterator<Item = Claims<'_>> {
        let own = self.compiler.program.declarations.iter().filter(|it| !it.is_library).map(|it| &it.uses);
        own.flat_map(|uses| {
            uses.handlers.iter().map(|it| it.claims).chain(uses.elaborations.iter().map(|it| it.claims))
        })
    }

    /// Whether [`Self::verdicts`] has work to do, which may take seconds.
    pub fn has_laws_to_try(&self) -> bool {
        let laws = &self.compiler.program.laws;
        self.is_accepted()
            && !laws.is_empty()
            && (self.claims().next().is_some() || laws.iter().any(|it| self.is_in_file(it.name.span)))
    }

    /// Whether a verdict could be an error.
    pub fn has_claims(&self) -> bool {
        let is_own_theorem = |law: &Law| law.premises.is_some() && self.is_in_file(law.name.span);
        self.claims().any(|claims| !claims.respects.is_empty()) || self.compiler.program.laws.iter().any(is_own_theorem)
    }

    pub fn verdicts(&mut self, examine: Examine, is_wanted: &dyn Fn() -> bool) -> Verdicts {
        let findings = match self.has_laws_to_try() {
            true => examine(&mut self.compiler, self.modules.path(), is_wanted),
            false => Vec::new(),
        };
        let mut lenses = Vec::new();
        for law in self.compiler.program.laws.iter().filter(|law| self.is_in_file(law.name.span)) {
            let (place, before) = (self.place(law.name.span), lenses.len());
            lenses.extend(findings.iter().filter(|it| it.law_at == law.name.span).map(|it| {
                let first_line = it.report.lines().next().unwrap_or_default();
                let title = first_line.replacen(&format!(" {} ", it.law), " ", 1);
                Lens { place: place.clone(), title, details: it.report.clone() }
            }));
            if lenses.len() == before {
                let title =
                    if self.is_accepted() { "no handler to try it on" } else { "not tried while there are errors" };
                lenses.push(Lens { place, title: title.into(), details: title.into() });
            }
        }
        // The laws of other files are summed up above the handler.
        let mut groups: BTreeMap<_, Vec<&Finding>> = BTreeMap::new();
        for finding in findings.iter().filter(|it| self.is_in_file(it.subject_at) && !self.is_in_file(it.law_at)) {
            groups.entry((finding.subject_at.start, finding.outcome)).or_default().push(finding);
        }
        lenses.extend(groups.into_values().map(|group| {
            let laws: Vec<&str> = group.iter().map(|it| &*it.law).collect();
            let title = format!("{}: {}", group[0].outcome, laws.join(", "));
            Lens {
                place: self.place(group[0].subject_at),
                title,
                details: group.iter().map(|it| &*it.report).collect(),
            }
        }));
        let complaints = findings.iter().filter_map(|finding| finding.complaint.as_ref());
        Verdicts { lenses, problems: complaints.map(|it| self.problem(it)).collect() }
    }
}
