//! Remembers what was read from the heap, with what has been checked of it. So a loop reads a field, a global or the
//! length of an array only in its first turn, and keeps a reference's value in a register. Checked arithmetic is
//! remembered in the same way, since Cranelift moves none out of a loop.

use cranelift_codegen::ir::Value;
use hefty_bytecode::Operator;

use super::path::{Class, Item, Path};
use super::{At, Translator};
use crate::heap::Word;

/// A path remembers at most so many, since each may take a register.
const MOST_LOADS: usize = 32;

/// A word that was read. A `Value` is the object that has it, which does not move while a piece runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Load {
    Global(u32),
    /// A word that never changes.
    Part(Value, usize),
    /// The value of a reference.
    Content(Value),
    /// Those of an array.
    Elements(Value),
    /// This and the next are words of some elements.
    Length(Value),
    ItemAt(Value, Number),
    Computed(Operator, [Number; 2]),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Number {
    Constant(Word),
    In(Value),
}

impl Load {
    /// Whether a write to this word may change `other`, which is so if their objects may be the same.
    fn may_change(self, other: Self) -> bool {
        use Load::*;
        match (self, other) {
            (Content(_), Content(_)) | (Length(_), Length(_)) => true,
            (ItemAt(_, Number::Constant(own)), ItemAt(_, Number::Constant(theirs))) => own == theirs,
            (ItemAt(..), ItemAt(..)) => true,
            _ => self == other,
        }
    }
}

impl Path {
    /// Forgets all that was read from references and arrays.
    pub fn forget_contents(&mut self) {
        self.loads.retain(|(load, _)| matches!(load, Load::Global(_) | Load::Part(..) | Load::Computed(..)));
    }
}

impl Translator<'_> {
    /// An integer, as a part of a [`Load`].
    pub fn number(&mut self, at: At, item: Item) -> Number {
        let word = self.int(at, item);
        if let Item::Constant(word) = item { Number::Constant(word) } else { Number::In(word) }
    }

    /// What the path knows to be there, or else what `read` finds.
    pub fn load(&mut self, load: Load, class: Class, read: impl FnOnce(&mut Self) -> Value) -> Item {
        self.path.loaded(load).unwrap_or_else(|| {
            let word = read(self);
            let item = self.of_word(word, class);
            self.remember(load, item);
            item
        })
    }

    pub fn remember(&mut self, load: Load, item: Item) {
        if self.path.loads.len() == MOST_LOADS {
            self.path.loads.remove(0);
        }
        self.path.loads.push((load, item));
    }

    /// Notes that `item` was written.
    pub fn replace(&mut self, load: Load, item: Item) {
        self.path.loads.retain(|(other, _)| !load.may_change(*other));
        // Without its word, a float stays unboxed from one turn of a loop to the next.
        let item = self.path.facts(item).float.map_or(item, |float| self.of_float(float));
        self.remember(load, item);
    }
}
