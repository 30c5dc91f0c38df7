//! When each generation is collected, and how much of a cycle of the old one is done at a time.

use super::nursery::{Evacuation, Nursery};
use super::{Heap, Object, Word};

/// The allowance of the nursery while few objects survive, which is small enough for the processor's cache.
const LEAST_NURSERY: usize = 1 << 20;
/// The allowance grows up to this as more objects survive, which gives them more time to die.
const MOST_NURSERY: usize = 8 << 20;
/// The bytes of allowance for each byte that survived the last collection.
const NURSERY_PER_SURVIVOR: usize = 8;
/// The room after the allowance, for what is allocated on the way to a safepoint. Any more than that starts old.
const SLACK: usize = 256 << 10;
/// Under stress the nursery is so small that some objects fit in it and some do not.
const NURSERY_UNDER_STRESS: usize = 256;
/// Under stress so many whole cycles take turns with one in about so many slices.
const TURNS_UNDER_STRESS: usize = 8;

/// Between two cycles the old objects grow by as much as is alive, but by at least this.
const LEAST_GROWTH: usize = 384 << 10;
/// More growth than this is allowed only as a third of what is alive.
const GENEROUS_GROWTH: usize = 128 << 20;
/// The bytes that are marked for each byte that becomes old during a cycle.
const MARKED_PER_PROMOTED: usize = 10;
/// A slice marks at least this many bytes, so that the cycle ends even if nothing becomes old.
const LEAST_SLICE: usize = 4 << 20;
/// It marks at most this many, which bounds the pause, unless the program has just made a large object.
const MOST_SLICE: usize = 16 << 20;

/// What is known of the old objects from one collection to the next.
#[derive(Default)]
pub(super) struct Pace {
    /// The bytes that the last cycle found alive.
    alive: usize,
    /// The size of the old objects at which the next cycle starts.
    threshold: usize,
    /// Their size at the end of the last collection.
    settled: usize,
    /// The bytes of them that started old since then.
    started_old: usize,
    /// The bytes of roots that the last collection of the nursery scanned.
    scanned: usize,
    /// The bytes of marking that the cycle under way is behind.
    debt: usize,
    /// How many cycles have ended.
    cycles: usize,
}

/// What a collection did with the old objects.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outcome {
    /// It did nothing, or a slice of a cycle.
    Unfinished,
    Freed,
    /// It freed what it could, and the rest is more than the limit allows.
    OverLimit,
}

impl Heap {
    /// The bytes that the last cycle found alive.
    pub fn alive(&self) -> usize {
        self.pace.alive
    }

    /// Empties the nursery. `roots` gives the size in bytes of what it scanned, which the next
    /// collection pays again. `prune` is shown each new old object that may hold frames, before that is
    /// scanned, and clears what will never be read.
    ///
    /// # Safety
    /// `roots` visits every word that is used afterwards, but for those in objects and the pinned ones. The next call
    /// on the heap is one of `collect_old`.
    pub unsafe fn collect_young(
        &mut self,
        roots: impl FnOnce(&mut Evacuation) -> usize,
        prune: impl FnMut(&mut Evacuation, Object),
    ) {
        self.pace.started_old = self.old.bytes() - self.pace.settled;
        let mut evacuation = Evacuation { nursery: &self.nursery, old: &self.old, waiting: self.remembered.get_mut() };
        self.pace.scanned = roots(&mut evacuation);
        // SAFETY: these are words of old objects, and nothing has been freed since they were written.
        self.written.get_mut().drain(..).for_each(|place| evacuation.visit(unsafe { &mut *place }));
        evacuation.finish(prune);
        *self.allocated.get_mut() += self.nursery.used() as u64;
    }

    /// Does as much of a cycle as is due, or with `is_forced` a whole one. It calls `roots` if it starts one.
    ///
    /// # Safety
    /// The nursery was just emptied. No word but those of `roots`, and those that they reach, is used afterwards.
    pub unsafe fn collect_old(&mut self, is_forced: bool, roots: impl FnOnce() -> Vec<Word>) -> Outcome {
        let (bytes, pace) = (self.old.bytes(), &self.pace);
        let (promoted, is_due) = (bytes - pace.settled, bytes >= pace.threshold || self.is_stressed);
        let survivors = promoted - pace.started_old;
        // Only a whole cycle knows what is alive now, so only that may find the limit broken.
        let is_whole = is_forced
            || is_due && self.is_over_limit()
            || self.is_stressed && !pace.cycles.is_multiple_of(TURNS_UNDER_STRESS);
        let mut outcome = Outcome::Unfinished;
        // SAFETY: the nursery holds nothing that is alive, and the caller passes all the roots.
        unsafe {
            if is_whole || is_due && !self.old.is_marking() {
                self.old.start_cycle(&roots());
            }
            if self.old.is_marking() {
                let budget = if is_whole { usize::MAX } else { self.slice(promoted) / 8 };
                if let Some(alive) = self.old.mark(budget) {
                    let growth = self.plan_growth(alive);
                    self.old.end_cycle(growth, self.limit, self.is_stressed);
                    outcome = if is_whole && self.is_over_limit() { Outcome::OverLimit } else { Outcome::Freed };
                }
            }
            // While marking is behind, a small nursery gives it more slices.
            let for_survivors = if self.pace.debt > 0 { 0 } else { survivors * NURSERY_PER_SURVIVOR };
            self.renew_nursery(for_survivors.min(MOST_NURSERY).max(self.pace.scanned));
        }
        self.pace.settled = self.old.bytes();
        outcome
    }

    /// Old objects never move, so the holes between them have to be bounded too.
    fn is_over_limit(&self) -> bool {
        self.old.bytes() > self.limit || self.old.footprint() / 2 > self.limit.max(LEAST_GROWTH)
    }

    /// How many bytes to mark, now that so many have become old.
    fn slice(&mut self, promoted: usize) -> usize {
        let pace = &mut self.pace;
        if self.is_stressed {
            return 64 + self.old.bytes() / TURNS_UNDER_STRESS;
        }
        pace.debt += promoted * MARKED_PER_PROMOTED;
        let slice = pace.debt.clamp(LEAST_SLICE, MOST_SLICE + pace.started_old * MARKED_PER_PROMOTED / 2);
        pace.debt = pace.debt.saturating_sub(slice);
        // The barrier has shaded at most one object for each word of the allowance, and a slice must outrun that.
        slice.max(2 * self.nursery.charged())
    }

    /// Sets the start of the next cycle, and gives the growth until then.
    fn plan_growth(&mut self, alive: usize) -> usize {
        let pace = &mut self.pace;
        // Close to the limit the heap still grows by a fraction, or collections would never pause.
        let room = self.limit.saturating_sub(alive).max(self.limit / 8);
        let work = alive + pace.scanned;
        let growth = work.clamp(LEAST_GROWTH, GENEROUS_GROWTH).max(work / 3).min(room);
        (pace.alive, pace.threshold, pace.debt, pace.cycles) = (alive, alive + growth, 0, pace.cycles + 1);
        growth
    }

    /// Empties the nursery, and gives it an allowance of about `wanted` bytes.
    ///
    /// # Safety
    /// No object that is in it is used again.
    pub(super) unsafe fn renew_nursery(&mut self, wanted: usize) {
        let allowance = wanted.max(LEAST_NURSERY).min(self.limit / 8);
        let (needed, capacity) = (allowance + SLACK, self.nursery.capacity());
        if self.is_stressed {
            // The new nursery is at another address, so that a pointer which was not updated finds no object.
            self.nursery = Nursery::new(NURSERY_UNDER_STRESS);
        } else if capacity < needed || capacity > 2 * needed.max(MOST_NURSERY) {
            self.nursery = Nursery::new(needed + needed / 2);
        }
        // SAFETY: the caller uses no object of the nursery again.
        unsafe { self.nursery.clear(allowance) };
    }
}
