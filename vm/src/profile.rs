//! What a profiled run gives. Counts are exact; time and allocation are sampled.

use std::time::Duration;

use crate::Level;
use hefty_bytecode::{OperationId, SiteId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub performs: u64,
    /// How the clause left its place. One that an outer handler ends before that has no outcome, and
    /// one that it resumes twice has two.
    pub in_place: u64,
    pub aborted: u64,
    pub captured: u64,
    pub resumes: u64,
    /// The resumes of a continuation that had been resumed before.
    pub later_resumes: u64,
    /// The frames that captures froze, and the words that captures and resumes copied.
    pub frames: u64,
    pub words: u64,
}

impl Counts {
    pub fn never_resumed(&self) -> u64 {
        self.captured.saturating_sub(self.resumes - self.in_place - self.later_resumes)
    }
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, more: Self) {
        self.performs += more.performs;
        self.in_place += more.in_place;
        self.aborted += more.aborted;
        self.captured += more.captured;
        self.resumes += more.resumes;
        self.later_resumes += more.later_resumes;
        self.frames += more.frames;
        self.words += more.words;
    }
}

/// The operations from one call that went to one clause.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub operation: OperationId,
    pub call: SiteId,
    pub clause: SiteId,
    pub counts: Counts,
    /// About when the most was alive: its continuations, and the bytes that nothing else held.
    pub live: u64,
    pub live_bytes: u64,
}

/// How often a `Mark` ran.
#[derive(Clone, Copy, Debug)]
pub struct Marked {
    pub operation: OperationId,
    pub is_clause: bool,
    pub site: SiteId,
    pub count: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Activity {
    Running,
    Copying,
    Collecting,
}

#[derive(Clone, Debug)]
pub struct Sample {
    /// From the innermost level out. A recursion is there once.
    pub stack: Vec<Level>,
    pub activity: Activity,
    pub time: Duration,
    pub bytes: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    pub allocated: u64,
    /// The most in the heap, garbage included, and the most that a collection found alive.
    pub peak: u64,
    pub peak_alive: u64,
    pub collections: u64,
    pub paused: Duration,
    pub longest_pause: Duration,
}

#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub elapsed: Duration,
    pub routes: Vec<Route>,
    pub marks: Vec<Marked>,
    pub samples: Vec<Sample>,
    pub samples_taken: u64,
    pub memory: Memory,
}
