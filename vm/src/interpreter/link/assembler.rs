//! Collects cells, and puts off every copy for as long as it can.
//!
//! A push only notes where its value is. Most values are then read from there by the instruction
//! that pops them, and the copies that remain ride along in a call's cell.

use std::collections::HashMap;

use crate::heap::Word;
use crate::interpreter::code::{Cell, Note, Role, Routine};
use crate::interpreter::routines::{SlotB, Wide, data, fused};
use hefty_bytecode::SiteId;

/// Where a value really is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Slot(u32),
    Constant(Word),
}

/// The last cell, if its result can still be sent elsewhere.
#[derive(Clone, Copy)]
struct Producer {
    slot: u32,
    returning: Routine,
}

pub(super) struct Assembler {
    cells: Vec<Cell>,
    notes: Vec<Note>,
    /// What the next cells are given.
    pub note: Note,
    /// Pushed slots that were not written, from the lowest up.
    unwritten: Vec<(u32, Source)>,
    /// Copies, as destination and source, that come in this order before the next cell.
    queue: Vec<(u32, Source)>,
    producer: Option<Producer>,
}

impl Default for Assembler {
    fn default() -> Self {
        let note = Note {
            site: SiteId(0),
            function: SiteId(0),
            height: 0,
            role: Role::Nothing,
            may_pause: false,
            shortcut: 0,
            alone: None,
            reach: 0,
        };
        Self { cells: Vec::new(), notes: Vec::new(), note, unwritten: Vec::new(), queue: Vec::new(), producer: None }
    }
}

/// A copy between two low slots fits in one field of a cell.
fn packed((to, source): (u32, Source)) -> Option<u32> {
    let Source::Slot(from) = source else { return None };
    let ([a, b], [c, d]) = (u16::try_from(from).ok()?.to_ne_bytes(), u16::try_from(to).ok()?.to_ne_bytes());
    Some(u32::from_ne_bytes([a, b, c, d]))
}

/// Puts up to three packed copies in the last fields of `cell`.
fn with_moves(mut cell: Cell, moves: &[u32]) -> Cell {
    for (field, packed) in [&mut cell.d, &mut cell.c, &mut cell.b].into_iter().zip(moves.iter().rev()) {
        *field = *packed;
    }
    cell
}

impl Assembler {
    /// Lets each cell run the one after it too, where there is a routine for the pair.
    pub fn fuse(&mut self) {
        for index in (1..self.cells.len()).rev() {
            let (first, second) = (self.cells[index - 1], self.cells[index]);
            let Note { alone, reach, .. } = self.notes[index];
            let longest = fused::fuse(&first, &second).map(|routine| (routine, reach + 1));
            let shorter = || Some((fused::fuse(&first, &Cell { routine: alone?, ..second })?, 1));
            if let Some((routine, reach)) = longest.or_else(shorter) {
                self.cells[index - 1].routine = routine;
                self.notes[index - 1] = Note { alone: Some(first.routine), reach, ..self.notes[index - 1] };
            }
        }
    }

    pub fn finish(self) -> (Vec<Cell>, Vec<Note>) {
        (self.cells, self.notes)
    }

    pub fn cell(&mut self, index: usize) -> &mut Cell {
        &mut self.cells[index]
    }

    pub fn last_index(&self) -> usize {
        self.cells.len() - 1
    }

    pub fn set_height(&mut self, index: usize, height: u32) {
        self.notes[index].height = height;
    }

    /// Changes the note of the last cell, which is the one that ends an instruction.
    pub fn last_note_with(&mut self, change: impl FnOnce(&mut Note)) {
        if let Some(note) = self.notes.last_mut() {
            change(note);
        }
    }

    fn append(&mut self, cell: Cell) -> usize {
        self.producer = None;
        self.cells.push(cell);
        self.notes.push(self.note);
        self.cells.len() - 1
    }

    fn drain_queue(&mut self) {
        let queue = std::mem::take(&mut self.queue);
        let mut rest = &queue[..];
        while let Some(&(to, source)) = rest.first() {
            let moves: Vec<u32> = rest.iter().take(3).map_while(|copy| packed(*copy)).collect();
            self.append(match (moves.len(), source) {
                (3, _) => with_moves(Cell::new(data::moves::<3>), &moves),
                (2, _) => with_moves(Cell::new(data::moves::<2>), &moves),
                (_, Source::Slot(from)) => Cell { a: to, b: from, ..Cell::new(data::load::<SlotB, false>) },
                (_, Source::Constant(word)) => Cell { a: to, wide: word.0, ..Cell::new(data::load::<Wide, false>) },
            });
            rest = &rest[moves.len().max(1)..];
        }
    }

    pub fn emit(&mut self, cell: Cell) -> usize {
        self.drain_queue();
        self.append(cell)
    }

    /// Emits a cell that puts its result in slot `a`. The second routine returns it instead.
    pub fn produce(&mut self, [routine, returning]: [Routine; 2], cell: Cell) -> usize {
        let index = self.emit(Cell { routine, ..cell });
        self.producer = Some(Producer { slot: cell.a, returning });
        index
    }

    /// Emits a cell that first does the last queued copies. There is a routine for each number.
    pub fn emit_with_moves(&mut self, routines: &[Routine], cell: Cell) -> usize {
        let mut moves: Vec<u32> =
            self.queue.iter().rev().take(routines.len() - 1).map_while(|copy| packed(*copy)).collect();
        moves.reverse();
        self.queue.truncate(self.queue.len() - moves.len());
        self.emit(with_moves(Cell { routine: routines[moves.len()], ..cell }, &moves))
    }

    /// Writes every slot, as a jump's target expects, and gives the index of the next cell.
    pub fn label(&mut self) -> usize {
        self.write_all();
        self.drain_queue();
        self.producer = None;
        self.cells.len()
    }

    pub fn push(&mut self, slot: u32, source: Source) {
        self.unwritten.push((slot, source));
    }

    pub fn source(&self, slot: u32) -> Source {
        match self.unwritten.binary_search_by_key(&slot, |entry| entry.0) {
            Ok(index) => self.unwritten[index].1,
            Err(_) => Source::Slot(slot),
        }
    }

    /// Forgets the slots from `height` up.
    pub fn pop_to(&mut self, height: u32) {
        self.unwritten.truncate(self.unwritten.partition_point(|entry| entry.0 < height));
    }

    /// Writes the slots from `first` up.
    pub fn write_from(&mut self, first: u32) {
        let start = self.unwritten.partition_point(|entry| entry.0 < first);
        self.queue.extend(self.unwritten.drain(start..));
    }

    pub fn write_all(&mut self) {
        self.write_from(0);
    }

    /// Leaves `slot` as it is, for a call to put its return address in.
    pub fn reserve(&mut self, slot: u32) {
        if let Ok(index) = self.unwritten.binary_search_by_key(&slot, |entry| entry.0) {
            self.unwritten.remove(index);
        }
    }

    /// A slot that holds `source`: its own, or else `scratch`.
    pub fn slot_for(&mut self, source: Source, scratch: u32) -> u32 {
        if let Source::Slot(slot) = source {
            return slot;
        }
        self.queue.push((scratch, source));
        scratch
    }

    /// The last cell, if it is the one that made `source`.
    fn producer_of(&mut self, source: Source) -> Option<(&mut Cell, &mut Producer)> {
        let producer = self.producer.as_mut().filter(|it| self.queue.is_empty() && source == Source::Slot(it.slot))?;
        Some((self.cells.last_mut()?, producer))
    }

    /// Overwrites `slot`. Afterwards only the slots below `height` are in use.
    pub fn store(&mut self, slot: u32, source: Source, height: u32) {
        self.reserve(slot);
        if source == Source::Slot(slot) {
            return;
        }
        // An unwritten slot is above the one that it stands for.
        if self.unwritten.iter().rev().take_while(|entry| entry.0 > slot).any(|entry| entry.1 == Source::Slot(slot)) {
            self.write_from(slot);
        }
        match self.producer_of(source) {
            Some((cell, producer)) if producer.slot >= height => (cell.a, producer.slot) = (slot, slot),
            _ => self.queue.push((slot, source)),
        }
    }

    pub fn return_value(&mut self, source: Source) {
        self.unwritten.clear();
        if let Some((cell, producer)) = self.producer_of(source) {
            cell.routine = producer.returning;
            self.producer = None;
            return;
        }
        self.emit(match source {
            Source::Slot(slot) => Cell { b: slot, ..Cell::new(data::load::<SlotB, true>) },
            Source::Constant(word) => Cell { wide: word.0, ..Cell::new(data::load::<Wide, true>) },
        });
    }

    /// Copies `sources` to the slots from `first` on as if all at once, and forgets every other slot.
    pub fn rearrange(&mut self, first: u32, sources: &[Source], scratch: u32) {
        self.unwritten.clear();
        let mut waiting: HashMap<u32, u32> = HashMap::new();
        let mut readers: HashMap<u32, usize> = HashMap::new();
        let copies = (first..).zip(sources.iter().copied());
        for (to, source) in copies.clone() {
            if let Source::Slot(from) = source
                && from != to
            {
                waiting.insert(to, from);
                *readers.entry(from).or_default() += 1;
            }
        }
        // First every chain, from the end that nothing reads. What is left then is cycles.
        for in_cycles in [false, true] {
            for (start, _) in copies.clone() {
                let mut to = start;
                if in_cycles && waiting.contains_key(&start) {
                    self.queue.push((scratch, Source::Slot(start)));
                    readers.remove(&start);
                }
                while readers.get(&to).is_none_or(|count| *count == 0) {
                    let Some(from) = waiting.remove(&to) else { break };
                    self.queue.push((to, Source::Slot(if in_cycles && from == start { scratch } else { from })));
                    readers.entry(from).and_modify(|count| *count -= 1);
                    to = from;
                }
            }
        }
        self.queue.extend(copies.filter(|copy| matches!(copy.1, Source::Constant(_))));
    }
}
