//! Counts the continuations that are alive, and what only they keep alive.

use rustc_hash::FxHashSet;

use super::Profiler;
use crate::heap::Word;
use crate::stack::Frozen;

#[derive(Default)]
struct Walk {
    /// The objects that were reached, by their words.
    seen: FxHashSet<u64>,
    /// The continuations that were reached, and whose contents have yet to be walked.
    continuations: Vec<Frozen>,
}

impl Walk {
    /// The bytes that `words` reach for the first time, short of any continuation.
    fn bytes_from(&mut self, words: &[Word]) -> u64 {
        let (mut waiting, mut bytes) = (words.to_vec(), 0);
        while let Some(word) = waiting.pop() {
            let Some(object) = word.to_object().filter(|_| self.seen.insert(word.0)) else { continue };
            if let Some(continuation) = Frozen::continuation(word) {
                self.continuations.push(continuation);
            } else {
                bytes += object.bytes() as u64;
                waiting.extend(object.words().iter().filter(|word| word.is_pointer()));
            }
        }
        bytes
    }
}

impl Profiler {
    /// What several continuations share is charged to one of them.
    pub fn take_census(&mut self, roots: &[Word]) {
        self.routes.iter_mut().for_each(|route| (route.live, route.live_bytes) = (0, 0));
        if self.routes.iter().all(|route| route.counts.captured == 0) {
            return;
        }
        let mut walk = Walk::default();
        walk.bytes_from(roots);
        while let Some(continuation) = walk.continuations.pop() {
            let Some(object) = continuation.word().to_object() else { continue };
            let (bytes, route) =
                (object.bytes() as u64 + walk.bytes_from(object.words()), self.route_of(continuation.stamp()));
            (route.live, route.live_bytes) = (route.live + 1, route.live_bytes + bytes);
        }
    }
}
