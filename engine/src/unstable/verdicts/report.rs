//! Puts verdicts into words.

use hefty_frontend::source::{Diagnostic, Span, clipped, plural};
use hefty_laws::{Counterexample, Verdict};

/// Two results are shown on the verdict's own line if they have at most this many bytes together.
const SHORT: usize = 60;
/// A result above its program is clipped to this length.
const LONG: usize = 1_000;

const SIDES: [&str; 2] = ["with the left side", "with the right side"];

/// Stands in place of a handler's name in the verdict on a theorem.
pub const THEORY: &str = "theory";

/// The verdict on one subject and one law.
pub struct Report {
    pub subject: String,
    pub subject_at: Span,
    pub law: String,
    pub law_at: Span,
    /// Where the subject claims the law, if it does.
    pub claim: Option<Span>,
    pub verdict: Verdict,
    /// Whether the counterexample names something that is private to a module.
    pub needs_pub: bool,
}

pub fn indented(text: &str) -> String {
    text.lines().map(|line| format!("    {line}\n")).collect()
}

/// Each program, under a comment with its heading and its result.
pub fn listing(counterexample: &Counterexample, headings: [&str; 2], needs_pub: bool) -> String {
    let Counterexample { programs, results } = counterexample;
    let [first, second] =
        [0, 1].map(|side| format!("# {}: {}\n{}", headings[side], clipped(&results[side], LONG), programs[side]));
    let advice = if needs_pub { "# to run these, first make the private names in them `pub`\n" } else { "" };
    format!("{advice}{first}\n{second}")
}

impl Report {
    pub fn lines(&self, explains: bool) -> String {
        let (verdict, more) = match &self.verdict {
            Verdict::Proved(steps) => ("proved".to_owned(), if explains { steps.join("\n") } else { String::new() }),
            Verdict::Refuted(counterexample) => {
                let difference = match &counterexample.results {
                    [left, right] if left.len() + right.len() <= SHORT => format!("{left} is not {right}"),
                    _ => "the results differ".to_owned(),
                };
                (format!("refuted: {difference}"), listing(counterexample, SIDES, self.needs_pub))
            }
            Verdict::Tested { agreed, unfinished } => {
                let others = format!("; {unfinished} more failed or ran out of steps");
                let others = if *unfinished > 0 { &others[..] } else { "" };
                (format!("tested: no difference in {}{others}", plural(*agreed, "random instance")), String::new())
            }
            Verdict::Untried(reason) => (format!("untried: {reason}"), String::new()),
        };
        format!("{} {} {verdict}\n{}", self.subject, self.law, indented(&more))
    }

    /// The verdict in a word.
    pub fn outcome(&self) -> &'static str {
        match self.verdict {
            Verdict::Proved(_) => "proved",
            Verdict::Refuted(_) => "refuted",
            Verdict::Tested { .. } => "tested",
            Verdict::Untried(_) => "untried",
        }
    }

    /// What to say if the law is claimed and the claim does not stand.
    pub fn complaint(&self, shows_programs: bool) -> Option<Diagnostic> {
        let (Report { subject, law, .. }, claim) = (self, self.claim?);
        // A theorem is its own claim.
        let is_theorem = claim == self.law_at;
        match &self.verdict {
            Verdict::Refuted(counterexample) => {
                let mut diagnostic = if is_theorem {
                    Diagnostic::error(format!("the law `{law}` does not follow from its `given` laws"))
                        .at(claim, "handlers that respect those can tell its sides apart")
                        .help(
                            "correct a side, name more laws after `given`, or drop `given` to leave it to each handler",
                        )
                } else {
                    Diagnostic::error(format!("`{subject}` does not respect the law `{law}`"))
                        .at(claim, "claimed here")
                        .at(self.law_at, "the law")
                        .help("correct the clauses, drop the claim, or name the laws that it rests on after `given`")
                };
                if shows_programs {
                    let programs = listing(counterexample, SIDES, self.needs_pub);
                    diagnostic =
                        diagnostic.note(format!("by the law, these two programs would have one result:\n{programs}"));
                }
                Some(diagnostic)
            }
            Verdict::Untried(reason) => {
                let question = match is_theorem {
                    true => format!("the law `{law}` follows from its `given` laws"),
                    false => format!("`{subject}` respects the law `{law}`"),
                };
                let diagnostic = Diagnostic::warning(format!("whether {question} could not be tried"));
                Some(diagnostic.at(claim, "claimed here").note(reason))
            }
            Verdict::Proved(_) | Verdict::Tested { .. } => None,
        }
    }
}
