//! What a profiled run gives. Counts are exact; time and allocation are sampled.

use std::time::Duration;

use crate::{Level, Snapshots};
use hefty_bytecode::{OperationId, SiteId};

/// What the operations of one route did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// How often the operation was performed.
    pub performs: u64,
    /// How often the clause resumed in place. This and the next two count the ways in which a clause leaves its place.
    /// One that an outer handler ends before that is in none of them, and one that it resumes twice counts twice.
    pub in_place: u64,
    /// How often the clause dropped its continuation without capturing it.
    pub aborted: u64,
    /// How often the clause captured its continuation.
    pub captured: u64,
    /// How many resumes there were, those in place included.
    pub resumes: u64,
    /// The resumes of a continuation that had been resumed before.
    pub later_resumes: u64,
    /// How many frames the captures froze.
    pub frames: u64,
    /// How many words the captures and the resumes copied.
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
    /// Where the operation is performed.
    pub call: SiteId,
    /// Where the clause is.
    pub clause: SiteId,
    pub counts: Counts,
    /// How many of its continuations were alive, at about the time when the heap was fullest.
    pub live: u64,
    /// How many bytes only those continuations kept alive.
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
    /// The levels from the innermost out. A recursion is there only once.
    pub stack: Vec<Level>,
    pub activity: Activity,
    /// The time that was charged to this stack and activity.
    pub time: Duration,
    /// The allocation that was charged to them.
    pub bytes: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    /// How many bytes were allocated during the profile.
    pub allocated: u64,
    /// The most bytes that were in the heap, garbage included.
    pub peak: u64,
    /// The most bytes that a collection found alive.
    pub peak_alive: u64,
    /// How many collections there were.
    pub collections: u64,
    /// How long they took together.
    pub paused: Duration,
    /// How long the slowest took.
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
    pub snapshots: Snapshots,
}
