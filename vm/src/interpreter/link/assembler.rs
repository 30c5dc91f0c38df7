//! Collects cells, and puts off every copy for as long as it can.
//!
//! A push only notes where its value is. Most values are then read from there by the instruction
//! that pops them, and the copies that remain ride along in a call's cell.

use std::collections::HashMap;

use crate::heap::Word;
use crate::interpreter::code::{Cell, Note, Role, Routine};
use crate::interpreter::form::Form;
use crate::interpreter::operands::{Compute, Inputs, Move, Moves, Operands, Output};
use crate::interpreter::routines::{FirstSlot, Immediate, data, fused};
use hefty_bytecode::SiteId;

/// Where a value really is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Location {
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
    unwritten: Vec<(u32, Location)>,
    /// Copies, as destination and location, that come in this order before the next cell.
    queue: Vec<(u32, Location)>,
    producer: Option<Producer>,
}

impl Default for Assembler {
    fn default() -> Self {
        let note = Note {
            site: SiteId(0),
            function: SiteId(0),
            height: 0,
            form: Form::Header,
            returns: false,
            role: Role::Nothing,
            may_pause: false,
            fast_path: 0,
            alone: None,
            reach: 0,
        };
        Self { cells: Vec::new(), notes: Vec::new(), note, unwritten: Vec::new(), queue: Vec::new(), producer: None }
    }
}

/// The copy in the form that rides along in a cell, if it is between two low slots.
fn as_move((to, location): (u32, Location)) -> Option<Move> {
    let Location::Slot(from) = location else { return None };
    Some(Move { from: from.try_into().ok()?, to: to.try_into().ok()? })
}

/// Fills up `moves` with copies that the routine will not do.
fn padded<const N: usize>(moves: &[Move]) -> [Move; N] {
    std::array::from_fn(|index| moves.get(index).copied().unwrap_or_default())
}

/// A cell that copies a value to the slot `result`, or with `RETURN` gives it to the caller.
fn load<const RETURN: bool>(result: u32, location: Location) -> Cell {
    match location {
        Location::Slot(slot) => Compute { result, inputs: Inputs::slot(slot) }.cell(data::load::<FirstSlot, RETURN>),
        Location::Constant(word) => {
            Compute { result, inputs: Inputs::constant(word) }.cell(data::load::<Immediate, RETURN>)
        }
    }
}

impl Assembler {
    /// Lets each cell run the one after it too, where there is a routine for the pair.
    pub fn fuse(&mut self) {
        for index in (1..self.cells.len()).rev() {
            let (first, second) = (self.cells[index - 1], self.cells[index]);
            let Note { alone, reach, .. } = self.notes[index];
            let longest = fused::fuse(&first, &second).map(|routine| (routine, reach + 1));
            let shorter = || Some((fused::fuse(&first, &Cell::with_raw(alone?, second.raw))?, 1));
            if let Some((routine, reach)) = longest.or_else(shorter) {
                self.cells[index - 1].set_routine(routine);
                self.notes[index - 1] = Note { alone: Some(first.routine()), reach, ..self.notes[index - 1] };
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

    fn append(&mut self, form: Form, cell: Cell) -> usize {
        self.producer = None;
        self.cells.push(cell);
        self.notes.push(Note { form, ..self.note });
        self.cells.len() - 1
    }

    fn drain_queue(&mut self) {
        let queue = std::mem::take(&mut self.queue);
        let mut rest = &queue[..];
        while let Some(&(to, location)) = rest.first() {
            let moves: Vec<Move> = rest.iter().take(3).map_while(|copy| as_move(*copy)).collect();
            match moves.len() {
                3 => self.append(Form::Moves, Moves { moves: padded(&moves) }.cell(data::moves::<3>)),
                2 => self.append(Form::Moves, Moves { moves: padded(&moves) }.cell(data::moves::<2>)),
                _ => self.append(Form::Load, load::<false>(to, location)),
            };
            rest = &rest[moves.len().max(1)..];
        }
    }

    pub fn emit(&mut self, form: Form, cell: Cell) -> usize {
        self.drain_queue();
        self.append(form, cell)
    }

    /// Emits a cell that puts its result in a slot. The second routine returns the result instead.
    pub fn produce(&mut self, form: Form, [routine, returning]: [Routine; 2], operands: impl Operands) -> usize {
        let cell = operands.cell(routine);
        let index = self.emit(form, cell);
        self.producer = Some(Producer { slot: cell.operands::<Output>().result, returning });
        index
    }

    /// Emits a cell that first does up to `N` of the last queued copies. There is a routine for each number.
    pub fn emit_with_moves<const N: usize, O: Operands>(
        &mut self,
        form: Form,
        routines: &[Routine],
        operands: impl FnOnce([Move; N]) -> O,
    ) -> usize {
        let mut moves: Vec<Move> = self.queue.iter().rev().take(N).map_while(|copy| as_move(*copy)).collect();
        moves.reverse();
        self.queue.truncate(self.queue.len() - moves.len());
        self.emit(form, operands(padded(&moves)).cell(routines[moves.len()]))
    }

    /// Writes every slot, as a jump's target expects, and gives the index of the next cell.
    pub fn label(&mut self) -> usize {
        self.write_all();
        self.drain_queue();
        self.producer = None;
        self.cells.len()
    }

    pub fn push(&mut self, slot: u32, location: Location) {
        self.unwritten.push((slot, location));
    }

    pub fn location(&self, slot: u32) -> Location {
        match self.unwritten.binary_search_by_key(&slot, |entry| entry.0) {
            Ok(index) => self.unwritten[index].1,
            Err(_) => Location::Slot(slot),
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

    /// A slot that holds `location`: its own, or else `scratch`.
    pub fn slot_for(&mut self, location: Location, scratch: u32) -> u32 {
        if let Location::Slot(slot) = location {
            return slot;
        }
        self.queue.push((scratch, location));
        scratch
    }

    /// The last cell, if it is the one that made `location`.
    fn producer_of(&mut self, location: Location) -> Option<(&mut Cell, &mut Producer)> {
        let producer =
            self.producer.as_mut().filter(|it| self.queue.is_empty() && location == Location::Slot(it.slot))?;
        Some((self.cells.last_mut()?, producer))
    }

    /// Overwrites `slot`. Afterwards only the slots below `height` are in use.
    pub fn store(&mut self, slot: u32, location: Location, height: u32) {
        self.reserve(slot);
        if location == Location::Slot(slot) {
            return;
        }
        // An unwritten slot is above the one that it stands for.
        if self.unwritten.iter().rev().take_while(|entry| entry.0 > slot).any(|entry| entry.1 == Location::Slot(slot)) {
            self.write_from(slot);
        }
        match self.producer_of(location) {
            Some((cell, producer)) if producer.slot >= height => {
                (cell.operands_mut::<Output>().result, producer.slot) = (slot, slot)
            }
            _ => self.queue.push((slot, location)),
        }
    }

    pub fn return_value(&mut self, location: Location) {
        self.unwritten.clear();
        if let Some((cell, producer)) = self.producer_of(location) {
            cell.set_routine(producer.returning);
            self.producer = None;
        } else {
            self.emit(Form::Load, load::<true>(0, location));
        }
        self.last_note_with(|note| note.returns = true);
    }

    /// Copies `locations` to the slots from `first` on as if all at once, and forgets every other slot.
    pub fn rearrange(&mut self, first: u32, locations: &[Location], scratch: u32) {
        self.unwritten.clear();
        let mut waiting: HashMap<u32, u32> = HashMap::new();
        let mut readers: HashMap<u32, usize> = HashMap::new();
        let copies = (first..).zip(locations.iter().copied());
        for (to, location) in copies.clone() {
            if let Location::Slot(from) = location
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
                    self.queue.push((scratch, Location::Slot(start)));
                    readers.remove(&start);
                }
                while readers.get(&to).is_none_or(|count| *count == 0) {
                    let Some(from) = waiting.remove(&to) else { break };
                    self.queue.push((to, Location::Slot(if in_cycles && from == start { scratch } else { from })));
                    readers.entry(from).and_modify(|count| *count -= 1);
                    to = from;
                }
            }
        }
        self.queue.extend(copies.filter(|copy| matches!(copy.1, Location::Constant(_))));
    }
}
