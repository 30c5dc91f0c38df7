//! What the JIT knows of single cells: how often each has run, and what it has met.

use hefty_bytecode::Access;
use rustc_hash::FxHashMap;

use super::decode::before_moves;
use crate::heap::{Tag, Word};
use crate::interpreter::code::{Cell, Routine};
use crate::interpreter::form::Form;
use crate::interpreter::operands::{AccessRegion, Apply, Compute, Handle, Inputs, Perform, Slot};
use crate::interpreter::routines::calls::code_of;
use crate::stack::{HandlerTable, Stack, handler_table_of};

/// A cell that has met more functions or handlers than this gets code that works for any.
const MOST_GUESSES: usize = 2;

/// By the address of the cell.
pub(super) type Sites = FxHashMap<*const Cell, Site>;

#[derive(Clone, Copy)]
pub(super) enum Seen {
    Code(*const Cell),
    Handler(&'static HandlerTable),
}

impl Seen {
    pub fn address(self) -> Word {
        match self {
            Self::Code(code) => Word::address(code),
            Self::Handler(table) => Word::address(table),
        }
    }

    /// The handler whose continuations have this code, if any do.
    #[allow(unsafe_code)]
    pub fn continued(self) -> Option<&'static HandlerTable> {
        let Self::Code(code) = self else { return None };
        // SAFETY: it was the code of a closure, and the JIT forgets its sites before a unit is unloaded.
        unsafe { HandlerTable::continued_by(code) }
    }
}

/// What a piece needs in order to start.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    /// How many slots are in use at its start.
    pub height: usize,
    /// So many words from the start of its frame have to be within the segment's limit.
    pub reach: usize,
    /// How many delimiters it may push.
    pub delimiters: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    /// A call starts here.
    Function,
    /// The interpreter comes here after native code has left: after a call, or at or after a cell that changes segments.
    Continuation,
}

pub(super) struct Site {
    /// The routine that the cell had before the JIT touched it.
    pub original: Routine,
    /// The routine that does the cell's work in the interpreter. Unlike a fused one, it passes over no other site.
    pub plain: Routine,
    pub form: Form,
    /// The kind of piece that may start here.
    pub start: Option<Start>,
    /// Whether the interpreter still reports each arrival.
    pub is_watched: bool,
    /// How many arrivals it has reported.
    pub heat: u32,
    /// The code of the closures that it has called, or the handlers that it has installed or reached.
    pub seen: Vec<Seen>,
    /// It has met what no guess covers: too many of those, objects to compare, or a captured region.
    pub is_varied: bool,
    /// It has met a case that its inline code leaves to a helper.
    pub is_unusual: bool,
    /// It has compared floats.
    pub has_met_floats: bool,
    /// The routine that runs its piece.
    pub piece: Option<(Routine, Needs)>,
    /// Whether the worker has yet to finish a piece for it.
    pub is_waiting: bool,
    /// How many pieces have started here, and how often a guess of the last one was wrong.
    pub versions: u32,
    pub misses: u32,
}

/// Whether native code for such a cell depends on what the cell has met, or on whether it has ever run.
pub(super) fn is_guessed(form: Form) -> bool {
    form.is_call()
        || form.leaves_place()
        || matches!(form, Form::Access | Form::Compare | Form::BranchEqual { .. } | Form::CallNative)
}

impl Site {
    pub fn new(cell: &Cell, form: Form) -> Self {
        Self {
            original: cell.routine(),
            plain: cell.routine(),
            form,
            start: None,
            is_watched: false,
            heat: 0,
            seen: Vec::new(),
            is_varied: false,
            is_unusual: false,
            has_met_floats: false,
            piece: None,
            is_waiting: false,
            versions: 0,
            misses: 0,
        }
    }

    /// Notes that `cell` is about to run in the frame that `slot` reads.
    #[inline(always)]
    pub fn observe(&mut self, cell: &Cell, stack: &mut Stack, slot: impl Fn(Slot) -> Word) {
        self.heat = self.heat.saturating_add(1);
        let Inputs { first, second, .. } = cell.operands::<Compute>().inputs;
        let inputs = || [slot(first), slot(second)];
        let mut seen = None;
        match self.form {
            Form::Apply => {
                let Apply { callee, ref moves, arguments, .. } = *cell.operands();
                seen = code_of(slot(before_moves(callee, moves)), Tag::closure(arguments as u32)).map(Seen::Code);
            }
            Form::Handle { is_known: false } => {
                let Handle { frame, inputs, .. } = *cell.operands();
                seen = handler_table_of(slot(frame + 2 + inputs)).map(|(table, _)| Seen::Handler(table));
            }
            Form::Perform => seen = stack.nearest_handler(cell.operands::<Perform>().effect).map(Seen::Handler),
            Form::Capture { .. } | Form::Abort => {
                seen = stack.handler_with_segment().map(Seen::Handler);
                self.is_varied |= seen.is_none();
            }
            Form::Compare => {
                self.is_varied |= !inputs().iter().all(|word| word.is_int());
                self.has_met_floats |= inputs()[0].to_float().is_some();
            }
            Form::BranchEqual { .. } if inputs().iter().all(|word| word.is_pointer()) => {
                let is_tiny = |word: &Word| word.to_text().is_some_and(|text| (1..=8).contains(&text.bytes()));
                (self.is_varied, self.is_unusual) = (true, self.is_unusual || !inputs().iter().any(is_tiny));
            }
            Form::Access => {
                let AccessRegion { arguments: [first, ..], access, .. } = *cell.operands();
                self.is_varied |= match Access::ALL[access as usize] {
                    Access::RefGet | Access::RefSet => {
                        slot(first).to_reference().is_none_or(|it| !it.has_one_version())
                    }
                    Access::ArrayGet | Access::ArraySet | Access::ArrayLength | Access::ArrayPush => {
                        slot(first).to_array().is_none_or(|it| !it.has_one_version())
                    }
                    _ => false,
                };
            }
            _ => {}
        }
        match seen.filter(|new| self.seen.iter().all(|old| old.address() != new.address())) {
            Some(new) if self.seen.len() < MOST_GUESSES => self.seen.push(new),
            Some(_) => self.is_varied = true,
            None => {}
        }
    }
}
