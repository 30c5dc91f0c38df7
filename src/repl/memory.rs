//! Decides when to free the values and the code that no later input could reach.
//!
//! Finding them takes a walk over all that is alive. The inputs pay for it, each with a fixed amount and with
//! what it allocates, so that a session takes time in proportion to its work however much it holds.

use std::collections::HashMap;

use hefty_engine::unstable::frontend::core::SiteId;
use hefty_engine::unstable::frontend::session::Part;
use hefty_engine::unstable::vm::Entry;
use hefty_engine::unstable::{bytecode, loading};

use super::{Done, Repl};

/// In words that are looked at. It is enough for the walk of a small session.
const PAID_BY_EACH_INPUT: usize = 2048;
/// Looking up the global of a name takes about as long as looking at so many words.
const WORK_FOR_A_NAME: usize = 16;

#[derive(Default)]
pub(super) struct Memory {
    /// Those of each unit that is loaded.
    sites: HashMap<Entry, Vec<SiteId>>,
    /// What the inputs have paid since the last walk, and what that took.
    paid: usize,
    last_work: usize,
    /// The part of that which went into finding the globals that have names.
    work_for_names: usize,
    allocated: usize,
}

impl Repl<'_> {
    pub(super) fn load_part(&mut self, part: Part) -> Done<(bytecode::Unit, Entry)> {
        let (unit, sites) = self.session.compile(part);
        match self.machine.load_removable(&unit) {
            Ok(entry) => {
                self.memory.sites.insert(entry, sites);
                Ok((unit, entry))
            }
            Err(invalid) => self.fail(loading::refused(invalid)),
        }
    }

    pub(super) fn free_unreachable(&mut self) {
        let (memory, allocated) = (&mut self.memory, self.machine.allocated());
        memory.paid += PAID_BY_EACH_INPUT + (allocated - std::mem::replace(&mut memory.allocated, allocated)) / 8;
        // A short try costs no more than an input pays, and succeeds as soon as a large value has died.
        let budget = match memory.paid >= memory.last_work {
            true => usize::MAX,
            false if memory.work_for_names < PAID_BY_EACH_INPUT => PAID_BY_EACH_INPUT,
            false => return,
        };
        let mut roots = self.session.named_globals();
        roots.extend(self.waiting.values().map(|waiting| waiting.evaluation.continuation));
        memory.work_for_names = WORK_FOR_A_NAME * roots.len();
        if let Some(unloaded) = self.machine.unload_unreachable(&roots, self.session.library_globals(), budget) {
            (memory.paid, memory.last_work) = (0, memory.work_for_names + unloaded.work);
            for sites in unloaded.entries.iter().filter_map(|entry| memory.sites.remove(entry)) {
                self.session.compiler.sites.release(sites);
            }
        }
    }
}
