//! Decides whether handlers respect their laws. A checked program goes in, and a verdict comes out for each handler
//! and law, for each theorem, or for each pair of handlers.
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
mod state;
mod subjects;
mod theorems;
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

/// Compiles the program with the given text after it, runs it on the VM, and returns `main` as printed. It returns
/// `None` if that program is rejected or fails.
pub type Confirm<'c> = &'c dyn Fn(&str) -> Option<String>;

/// How hard the search for a counterexample tries.
#[derive(Clone, Copy)]
pub struct Effort {
    /// How many random instances have to agree.
    pub instances: usize,
    /// The same seed gives the same instances.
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
    /// Each of these declares `main`, and is meant to be appended to the text of the program.
    pub programs: [String; 2],
    /// What the VM printed for each program.
    pub results: [String; 2],
}

#[derive(Debug)]
pub enum Verdict {
    /// The law holds. The strings are the steps of the proof, one line each.
    Proved(Vec<String>),
    Refuted(Counterexample),
    /// There is no proof, and the search found no difference.
    Tested {
        /// The number of instances in which both sides had the same result.
        agreed: usize,
        /// The number of instances in which a side failed or ran out of steps.
        unfinished: usize,
    },
    /// There is no proof, and no instance could be compared. The string says why.
    Untried(String),
}

impl<'a> LawContext<'a> {
    /// Tries to prove that `subject` respects `law`, and searches for a counterexample if that fails.
    pub fn verdict(&self, subject: &Subject<'a>, law: LawId, effort: Effort, confirm: Confirm) -> Verdict {
        self.proof(subject, law).map_or_else(|| self.test(subject, law, effort, confirm), Verdict::Proved)
    }

    /// Runs only the prover, and returns the steps of the proof if it finds one.
    pub fn proof(&self, subject: &Subject<'a>, law: LawId) -> Option<Vec<String>> {
        self.direct_proof(subject, law).or_else(|| self.proof_by_premises(subject, law))
    }

    fn direct_proof(&self, subject: &Subject<'a>, law: LawId) -> Option<Vec<String>> {
        prove::of_subject(self, subject, law, &LawTyping::new(self, subject, law).ok()?)
    }

    /// Runs only the search for a counterexample.
    pub fn test(&self, subject: &Subject<'a>, law: LawId, effort: Effort, confirm: Confirm) -> Verdict {
        search::test(self, subject, law, effort, confirm)
    }
}
