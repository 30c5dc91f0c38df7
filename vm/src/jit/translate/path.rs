//! What is known at one point of one way through a piece: where each value is, and what has been checked.
//!
//! Slots are counted from the piece's own frame, and the frames of inlined calls follow it as they would on the stack.

use std::collections::BTreeMap;
use std::rc::Rc;

use cranelift_codegen::ir::{Block, Value};
use hefty_bytecode::PROMPT_SLOTS;
use rustc_hash::FxHashMap;

use super::loads::Load;
use crate::heap::{Header, Tag, Word};
use crate::interpreter::operands::EffectKey;
use crate::jit::decode::Slots;
use crate::stack::{HandlerTable, Kind};

/// A value of the program. A return address is a constant too.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Constant(Word),
    Variable(u32),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Class {
    #[default]
    Unknown,
    Int,
    /// A value that is only a tag.
    Bare,
    /// Only a tuple has its length here. Any other tag says all that has to be checked.
    Object(Header),
}

impl Class {
    /// Such a value may also be held in its word.
    pub const FLOAT: Self = Self::tagged(Tag::FLOAT);

    pub const fn tagged(tag: Tag) -> Self {
        Self::Object(Header::new(tag, 0))
    }

    pub fn of(header: Header) -> Self {
        if header.tag() == Tag::TUPLE { Self::Object(header) } else { Self::tagged(header.tag()) }
    }

    pub fn is_immediate(self) -> bool {
        matches!(self, Self::Int | Self::Bare)
    }
}

/// A variable that has a `float` or `parts` but no `word` is virtual: nothing has needed it in the heap so far. One
/// that has none of the three is only in the frame.
#[derive(Clone, Default)]
pub(super) struct Facts {
    pub class: Class,
    /// It is a reference or an array whose region was never captured. That lasts, since a capture drops the mirror.
    pub is_plain: bool,
    pub word: Option<Value>,
    pub float: Option<Value>,
    pub parts: Option<Rc<[Item]>>,
}

impl Facts {
    pub fn is_virtual(&self) -> bool {
        self.word.is_none() && (self.float.is_some() || self.parts.is_some())
    }
}

/// The content of a live slot.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Held {
    pub item: Item,
    /// Whether the frame in memory has it too.
    pub is_stored: bool,
}

/// Names a prompt by the way to it: the nearest for the first effect, outside that the nearest for the second, and so
/// on. [`CLAUSE`] at its start stands for the stack's `clause_prompt`.
pub(super) type Chain = Vec<EffectKey>;
pub(super) const CLAUSE: EffectKey = 0;

/// A prompt that has been found. Its slots in memory are always up to date.
#[derive(Clone)]
pub(super) struct Prompt {
    pub address: Value,
    pub table: Option<&'static HandlerTable>,
    pub slots: [Option<Item>; PROMPT_SLOTS],
}

/// The changes to the stack that have been put off.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Unsettled {
    /// The prompt of the clause that runs in place, if the stack does not have it.
    pub clause: Option<Chain>,
    /// The delimiters that have not been pushed, from the outermost in.
    pub unpushed: Vec<Unpushed>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Unpushed {
    /// A clause has stepped outside this prompt.
    Outside(Chain),
    /// A `Mask` or a `MaskBehind` of this effect.
    Mask(Kind, EffectKey),
}

#[derive(Clone)]
pub(super) struct Path {
    /// The block in which it goes on, which has no end yet.
    pub block: Block,
    /// The address of slot 0.
    pub frame: Value,
    pub fuel: Value,
    pub slots: Vec<Option<Held>>,
    pub facts: FxHashMap<u32, Facts>,
    pub prompts: BTreeMap<Chain, Prompt>,
    pub unsettled: Unsettled,
    /// What some words of the heap are known to hold, the oldest first.
    pub loads: Vec<(Load, Item)>,
    /// How many more delimiters there are than at the start of the piece, with those that were put off.
    pub delimiters: isize,
}

impl Path {
    pub fn new(block: Block, frame: Value, fuel: Value) -> Self {
        let (slots, facts, prompts, unsettled, loads) = Default::default();
        Self { block, frame, fuel, slots, facts, prompts, unsettled, loads, delimiters: 0 }
    }

    pub fn loaded(&self, load: Load) -> Option<Item> {
        self.loads.iter().find(|it| it.0 == load).map(|it| it.1)
    }

    pub fn held(&self, slot: usize) -> Option<Held> {
        *self.slots.get(slot)?
    }

    pub fn facts(&self, item: Item) -> Facts {
        match item {
            Item::Variable(variable) => self.facts[&variable].clone(),
            Item::Constant(word) => {
                let immediate = match word.to_bare() {
                    Some(_) => Class::Bare,
                    None if word.is_int() => Class::Int,
                    None => Class::FLOAT,
                };
                Facts { class: word.to_object().map_or(immediate, |it| Class::of(it.header())), ..Facts::default() }
            }
        }
    }

    pub fn class(&self, item: Item) -> Class {
        self.facts(item).class
    }

    pub fn learn(&mut self, item: Item, change: impl FnOnce(&mut Facts)) {
        if let Item::Variable(variable) = item {
            change(self.facts.get_mut(&variable).expect("a variable on a path has facts"));
        }
    }

    /// Notes that `item` has passed a test. If it was known to be something else, the path is never taken.
    pub fn learn_class(&mut self, item: Item, class: Class) {
        self.learn(item, |facts| *facts = Facts { class, word: facts.word, ..Facts::default() });
    }

    pub fn set(&mut self, slot: usize, item: Item) {
        if self.held(slot).is_none_or(|held| held.item != item) {
            self.slots.resize(self.slots.len().max(slot + 1), None);
            self.slots[slot] = Some(Held { item, is_stored: false });
        }
    }

    /// Forgets the slots of the frame at `base` that are not `live`, and all above it.
    pub fn keep(&mut self, base: usize, live: Slots) {
        let slots = self.slots.iter_mut().skip(base).zip(0..).skip(1);
        slots.filter(|(_, slot)| live.unbounded_shr(*slot) & 1 == 0).for_each(|(held, _)| *held = None);
        while self.slots.pop_if(|last| last.is_none()).is_some() {}
    }

    /// The slots that only registers have.
    pub fn unstored(&self) -> impl Iterator<Item = (usize, Item)> {
        let held = self.slots.iter().enumerate().filter_map(|(slot, held)| Some((slot, (*held)?)));
        held.filter(|(_, held)| !held.is_stored).map(|(slot, held)| (slot, held.item))
    }

    /// Lets go of the registers of all that the frame has, so that nothing is saved twice around a call.
    pub fn forget_registers(&mut self) {
        let mut kept = FxHashMap::default();
        for Held { item, is_stored } in self.slots.iter().flatten().copied() {
            if let (Item::Variable(variable), facts @ Facts { class, is_plain, .. }) = (item, self.facts(item)) {
                kept.insert(variable, if is_stored { Facts { class, is_plain, ..Facts::default() } } else { facts });
            }
        }
        self.facts = kept;
        self.loads.clear();
    }
}
