//! A checked program in; a verdict on each handler and law, or on each pair of handlers, out.
//!
//! The prover goes first: it normalises both sides of a law under the handler, with the law's
//! parameters unknown. Where it finds no proof, the search runs random instances on the reference
//! evaluator. A difference is reported only once the VM has shown it too, on the very text that the
//! user is given. All work is counted in steps, so the same program always gets the same verdicts.

mod commute;
mod context;
mod prove;
pub mod reference;
mod resumes;
mod search;
mod subjects;
mod types;
mod typing;
mod unnamed;

pub use self::commute::{Order, Pair};
pub use self::context::LawContext;
pub use self::resumes::Resumes;
pub use self::subjects::{Subject, has_claims};
use self::typing::LawTyping;
pub use self::unnamed::UnnamedClaimant;
use hefty_frontend::hefty::LawId;

/// Compiles the program with some text after it, runs that on the VM, and gives `main` as printed.
pub type Confirm<'c> = &'c dyn Fn(&str) -> Option<String>;

#[derive(Clone, Copy)]
pub struct Effort {
    /// How many random instances have to agree.
    pub instances: usize,
    pub seed: u64,
}

impl Default for Effort {
    fn default() -> Self {
        Self { instances: 2000, seed: 0 }
    }
}

/// Two programs that should have the same result, and do not.
#[derive(Debug)]
pub struct Counterexample {
    /// Each declares `main`, and goes after the text of the program.
    pub programs: [String; 2],
    /// As the VM printed them.
    pub results: [String; 2],
}

#[derive(Debug)]
pub enum Verdict {
    /// With the steps of the proof, a line each.
    Proved(Vec<String>),
    Refuted(Counterexample),
    Tested {
        agreed: usize,
        /// The instances in which a side failed or ran out of steps.
        unfinished: usize,
    },
    /// With the reason.
    Untried(String),
}

impl<'a> LawContext<'a> {
    pub fn verdict(&self, subject: &Subject<'a>, law: LawId, effort: Effort, confirm: Confirm) -> Verdict {
        self.proof(subject, law).map_or_else(|| self.test(subject, law, effort, confirm), Verdict::Proved)
    }

    /// The prover alone.
    pub fn proof(&self, subject: &Subject<'a>, law: LawId) -> Option<Vec<String>> {
        prove::of_subject(self, subject, law, &LawTyping::new(self, subject, law).ok()?)
    }

    /// The search alone.
    pub fn test(&self, subject: &Subject<'a>, law: LawId, effort: Effort, confirm: Confirm) -> Verdict {
        search::test(self, subject, law, effort, confirm)
    }
}
