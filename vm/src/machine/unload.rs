//! Frees the globals and the code that a session can no longer reach.
//!
//! Code reaches the globals that it reads, and a value reaches the code that it holds an address in. Those
//! addresses look like integers, so a unit stays if any word that could be one lies within it.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Entry, Machine};
use crate::heap::{Tag, Word};
use crate::stack::HandlerTable;
use hefty_bytecode::{GlobalId, Instruction, Invalid, Unit};

/// What belongs to one unit besides its code.
struct Removable {
    /// The address of its cells, by which the machine knows it.
    cells: usize,
    /// The starts of its stretches of memory.
    stretches: Vec<usize>,
    reads: Box<[GlobalId]>,
    constants: Box<[Word]>,
    /// Altered copies of its tables. Handler values point to these, so each has a box of its own.
    #[allow(clippy::vec_box)]
    copies: Vec<Box<HandlerTable>>,
}

/// The units that may be unloaded, each by the number of its entry.
#[derive(Default)]
pub(crate) struct Units {
    all: FxHashMap<usize, Removable>,
    /// By its start, the end of each stretch of memory that a value may point into, and its unit.
    stretches: BTreeMap<usize, (usize, usize)>,
    /// The globals that have a value, or will get one.
    assigned: FxHashSet<GlobalId>,
}

impl Units {
    fn add_stretch<T>(&mut self, unit: usize, Range { start, end }: Range<*const T>) {
        if let Some(owner) = self.all.get_mut(&unit).filter(|_| start != end) {
            owner.stretches.push(start.addr());
            self.stretches.insert(start.addr(), (end.addr(), unit));
        }
    }

    fn holding(&self, address: usize) -> Option<usize> {
        let (_, &(end, unit)) = self.stretches.range(..=address).next_back()?;
        (address <= end).then_some(unit)
    }

    /// Keeps a changed copy of `table` for as long as the original's unit, if that may be unloaded.
    pub fn keep_copy(&mut self, table: &HandlerTable, copy: HandlerTable) -> Option<&HandlerTable> {
        let (unit, copy) = (self.holding(std::ptr::from_ref(table).addr())?, Box::new(copy));
        self.add_stretch(unit, std::slice::from_ref(&*copy).as_ptr_range());
        let copies = &mut self.all.get_mut(&unit)?.copies;
        copies.push(copy);
        copies.last().map(|copy| &**copy)
    }
}

/// A walk over all that is reachable.
struct Walk<'m> {
    units: &'m Units,
    globals: &'m [Word],
    reached_units: FxHashSet<usize>,
    reached_globals: FxHashSet<GlobalId>,
    /// A bit for each word of the pages that hold objects, which takes far less room than a set of addresses.
    reached_objects: FxHashMap<u64, [u64; 8]>,
    waiting: Vec<Word>,
    work: usize,
}

impl Walk<'_> {
    fn reach(&mut self, global: GlobalId) {
        self.work += 1;
        if self.reached_globals.insert(global) {
            self.waiting.extend(self.globals.get(global.index()));
        }
    }

    fn is_new(&mut self, object: Word) -> bool {
        let (page, index) = (self.reached_objects.entry(object.0 >> 12).or_default(), object.0 as usize >> 3 & 511);
        let before = page[index / 64];
        page[index / 64] |= 1 << (index % 64);
        before != page[index / 64]
    }

    /// Gives nothing if that takes more than `budget`.
    fn finish(&mut self, follows_reads: bool, budget: usize) -> Option<()> {
        while let Some(word) = self.waiting.pop() {
            let Some(object) = word.to_object().filter(|_| self.is_new(word)) else { continue };
            self.work += 1 + object.words().len();
            if self.work > budget {
                return None;
            }
            self.waiting.extend(object.words().iter().filter(|word| word.is_pointer()));
            let tag = object.header().tag();
            if tag == Tag::TUPLE || tag == Tag::ELEMENTS || tag.to_constructor().is_some() {
                continue;
            }
            let units = self.units;
            for unit in object.words().iter().filter_map(|word| units.holding(word.0 as usize)) {
                if self.reached_units.insert(unit) && follows_reads {
                    units.all[&unit].reads.iter().for_each(|global| self.reach(*global));
                }
            }
        }
        Some(())
    }
}

/// What `unload_unreachable` did.
pub struct Unloaded {
    /// They cannot be run any more.
    pub entries: Vec<Entry>,
    /// About how many words it looked at.
    pub work: usize,
}

impl Machine {
    /// Loads a unit that `unload_unreachable` may take away again, and which is to be run before that.
    pub fn load_removable(&mut self, unit: &Unit) -> Result<Entry, Invalid> {
        let first_constant = self.linker.constants.len();
        let entry = self.load(unit)?;
        let (units, mut reads) = (&mut self.session.units, FxHashSet::default());
        for instruction in unit.functions.iter().flat_map(|function| &function.code) {
            match *instruction {
                Instruction::GetGlobal { global } | Instruction::KeepHandler { global } => _ = reads.insert(global),
                Instruction::SetGlobal { global, .. } => _ = units.assigned.insert(global),
                _ => {}
            }
        }
        let Some((&cells, linked)) = self.state.code.0.range(..=self.entries[entry.0].0.addr()).next_back() else {
            return Ok(entry);
        };
        let (reads, constants) = (reads.into_iter().collect(), self.linker.constants[first_constant..].into());
        units.all.insert(entry.0, Removable { cells, stretches: Vec::new(), reads, constants, copies: Vec::new() });
        units.add_stretch(entry.0, linked.cells.as_ptr_range());
        units.add_stretch(entry.0, linked.handler_tables.as_ptr_range());
        Ok(entry)
    }

    /// Clears each global and unloads each removable unit that neither `roots` nor `closed` reach. The code in
    /// the values of `closed` reads no globals but those. Does nothing if it would take more than `budget`.
    pub fn unload_unreachable(&mut self, roots: &[GlobalId], closed: &[GlobalId], budget: usize) -> Option<Unloaded> {
        // Native code leaves stale words in the dead slots of a continuation, which a collection clears.
        self.collect_between_runs();
        let (units, globals) = (&self.session.units, &self.state.globals[..]);
        let mut walk = Walk {
            units,
            globals,
            reached_units: FxHashSet::default(),
            reached_globals: closed.iter().copied().collect(),
            reached_objects: FxHashMap::default(),
            waiting: self.session.saved.iter().map(|saved| saved.1).collect(),
            // The collection at the end scans the globals, but that is quick.
            work: closed.len() + units.all.len() + globals.len() / 16,
        };
        walk.waiting.extend(self.session.checkpoint);
        roots.iter().for_each(|root| walk.reach(*root));
        walk.finish(true, budget)?;
        walk.waiting.extend(closed.iter().filter_map(|global| globals.get(global.index())));
        walk.finish(false, budget)?;

        let Walk { reached_units, reached_globals, work, .. } = walk;
        let units = &mut self.session.units;
        let dead: Vec<(usize, Removable)> = units.all.extract_if(|unit, _| !reached_units.contains(unit)).collect();
        for global in units.assigned.extract_if(|global| !reached_globals.contains(global)) {
            self.state.globals[global.index()] = Word::ZERO;
        }
        let constants: FxHashSet<u64> = dead.iter().flat_map(|(_, unit)| &unit.constants).map(|word| word.0).collect();
        self.linker.constants.retain(|word| !constants.contains(&word.0));
        // A collection looks at the code of new continuations even if they are dead, but only once.
        self.collect_between_runs();
        if !dead.is_empty() {
            self.state.with_compiler(|compiler, state| compiler.discard(state));
        }
        for (number, unit) in &dead {
            unit.stretches.iter().for_each(|start| _ = self.session.units.stretches.remove(start));
            self.state.code.0.remove(&unit.cells);
            // No list of arguments has this length, so `run` refuses the entry.
            self.entries[*number] = (std::ptr::null(), usize::MAX);
        }
        Some(Unloaded { entries: dead.iter().map(|(number, _)| Entry(*number)).collect(), work })
    }

    pub(super) fn collect_between_runs(&mut self) {
        (self.state.pc, self.state.frame) = (std::ptr::null(), self.state.stack.clear());
        // SAFETY: the stack is as at the start of a run: one frame, which has only its return address. If the heap
        // is over its limit, the next run finds that out.
        _ = unsafe { self.collect(self.state.frame.add(1)) };
    }

    /// The bytes that the heap has ever handed out.
    pub fn allocated(&self) -> usize {
        self.state.heap.allocated() as usize
    }
}
