//! Prompts and masks, and the look-up of an operation's handler among them.
//!
//! They are nodes on a stack of their own. Each node caches the nearest prompt for a few effects.
//! It starts with the cache of the node outside it, and a resume pushes its nodes anew, so no entry
//! outlives a move of its continuation. What a cache does not have is found by a short walk, or else in
//! the stack's index.

use super::{Segment, Stack};
use crate::Fault;
use crate::heap::Word;
use crate::interpreter::code::{Clause, HandlerTable};
use hefty_bytecode::{HANDLER, PROMPT_SLOTS};

const CACHED: usize = 8;
/// A look-up passes at most so many nodes. Most stacks are no higher, and never need the index.
const LONGEST_WALK: usize = 8;

/// The numbers are even so that the collector takes them for integers.
#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub(crate) enum Kind {
    Prompt = 0,
    /// The start of a segment that has no prompt: the first one, or that of a shallow resume.
    Bottom = 2,
    Mask = 4,
    MaskBehind = 6,
    /// A clause runs in place above it: look-up goes on outside that clause's prompt.
    Outside = 8,
}

/// An effect's key, which is never zero, and the offset of its nearest prompt.
#[derive(Clone, Copy)]
#[repr(C)]
struct Entry {
    key: u32,
    offset: u32,
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Delimiter {
    cache: [Entry; CACHED],
    pub slots: [Word; PROMPT_SLOTS],
    pub clauses: *const Clause,
    pub table: *const HandlerTable,
    /// For a prompt without a segment of its own, the depth of the return address of its `Handle`.
    /// For `Outside`, the stamp of its clause.
    pub depth: usize,
    pub kind: Kind,
    /// The index has had it since it was last pushed, and therefore has all the nodes outside it too.
    is_indexed: bool,
    /// A prompt's segment, as an offset; a mask's key; for `Outside`, the distance to its prompt.
    pub(super) detail: u32,
}

impl Delimiter {
    pub(super) const ROOT: Self = Self {
        cache: [Entry { key: 0, offset: 0 }; CACHED],
        slots: [Word::ZERO; PROMPT_SLOTS],
        clauses: std::ptr::null(),
        table: std::ptr::null(),
        depth: 0,
        kind: Kind::Bottom,
        is_indexed: true,
        detail: 0,
    };

    #[inline(always)]
    pub fn prompt(&self) -> Option<&'static HandlerTable> {
        // SAFETY: a prompt has a table, and tables live as long as the machine.
        (self.kind == Kind::Prompt).then(|| unsafe { &*self.table })
    }

    pub(super) fn live_slots(&mut self) -> &mut [Word] {
        let count = self.prompt().map_or(0, |table| table.slots);
        &mut self.slots[..count]
    }

    /// How many places further out the node is whose handlers this one inherits.
    fn distance_to_outer(&self) -> usize {
        1 + if self.kind == Kind::Outside { self.detail as usize / size_of::<Delimiter>() } else { 0 }
    }

    #[inline(always)]
    fn entry(&mut self, key: u32) -> &mut Entry {
        &mut self.cache[key as usize % CACHED]
    }
}

impl Stack {
    pub(super) fn live_nodes(&self) -> &[Delimiter] {
        // SAFETY: the nodes up to `top` were pushed.
        unsafe { std::slice::from_raw_parts(self.first_node, self.top.offset_from_unsigned(self.first_node) + 1) }
    }

    pub(super) fn live_nodes_mut(&mut self) -> &mut [Delimiter] {
        // SAFETY: the nodes up to `top` were pushed, and nothing else refers to them now.
        unsafe { std::slice::from_raw_parts_mut(self.first_node, self.live_nodes().len()) }
    }

    #[inline(always)]
    pub fn node_at(&self, offset: usize) -> *mut Delimiter {
        self.first_node.wrapping_byte_add(offset)
    }

    #[inline(always)]
    fn offset_of(&self, node: *const Delimiter) -> usize {
        node.addr() - self.first_node.addr()
    }

    #[inline(always)]
    pub(super) fn segment_of(&mut self, prompt: &Delimiter) -> *mut Segment {
        self.segments.as_mut_ptr().wrapping_byte_add(prompt.detail as usize)
    }

    /// # Safety
    /// `has_spare` holds, and `outer` is a live node.
    #[inline(always)]
    unsafe fn push_node(&mut self, outer: *const Delimiter, kind: Kind, detail: u32) -> *mut Delimiter {
        // SAFETY: there is room for one more node.
        unsafe {
            self.top = self.top.add(1);
            (*self.top).cache = (*outer).cache;
            ((*self.top).kind, (*self.top).is_indexed, (*self.top).detail) = (kind, false, detail);
        }
        self.top
    }

    /// Pushes a prompt that belongs to the running segment. The caller fills its slots.
    ///
    /// # Safety
    /// There is room for a node.
    #[inline(always)]
    pub unsafe fn push_prompt(&mut self, table: &HandlerTable) -> *mut Delimiter {
        let segment = self.segment.addr() - self.segments.as_ptr().addr();
        // SAFETY: `top` is live, and so is the node that is pushed.
        unsafe {
            let node = self.push_node(self.top, Kind::Prompt, segment as u32);
            ((*node).table, (*node).clauses) = (table, table.clauses);
            let offset = self.offset_of(node) as u32;
            *(*node).entry(table.key) = Entry { key: table.key, offset };
            for &key in &table.more_keys {
                *(*node).entry(key) = Entry { key, offset };
            }
            node
        }
    }

    /// Pushes any node but a prompt.
    ///
    /// # Safety
    /// There is room for a node, and for `Outside` the distance leads to a live prompt.
    #[inline(always)]
    pub unsafe fn push_other(&mut self, kind: Kind, detail: u32) {
        // SAFETY: the root is no prompt, so every prompt has a node outside it.
        unsafe {
            let outer = if kind == Kind::Outside { self.top.byte_sub(detail as usize) } else { self.top };
            let node = self.push_node(outer, kind, detail);
            if kind == Kind::Mask {
                (*node).entry(detail).key = 0;
            }
        }
    }

    /// Hides the prompt of the clause that runs in place, and every node inside it.
    ///
    /// # Safety
    /// There is room for a node, and `found` is that prompt.
    #[inline(always)]
    pub unsafe fn step_outside(&mut self) {
        let distance = self.offset_of(self.top) + size_of::<Delimiter>() - self.found;
        // SAFETY: as the caller promises.
        unsafe {
            self.push_other(Kind::Outside, distance as u32);
            (*self.top).depth = self.stamp;
        }
    }

    /// # Safety
    /// The innermost node is the one that `step_outside` pushed.
    #[inline(always)]
    pub unsafe fn step_inside(&mut self) {
        // SAFETY: that node is live, and is not the root.
        unsafe {
            self.found = self.offset_of(self.top) - (*self.top).detail as usize;
            self.stamp = (*self.top).depth;
            self.top = self.top.sub(1);
        }
    }

    /// How many of the program's own handlers are around the running code, as far as 64.
    #[inline(never)]
    pub fn visible_handlers(&self) -> usize {
        let nodes = self.live_nodes();
        let outwards =
            std::iter::successors(Some(nodes.len() - 1), |&index| index.checked_sub(nodes[index].distance_to_outer()));
        outwards
            .take(256)
            .filter(|index| nodes[*index].prompt().is_some_and(|table| table.noun == HANDLER))
            .take(64)
            .count()
    }

    /// The offset of the nearest prompt for the effect, if the innermost node knows it.
    #[inline(always)]
    pub fn cached(&self, key: u32) -> Option<usize> {
        // SAFETY: `top` is live.
        let entry = *unsafe { &mut *self.top }.entry(key);
        (entry.key == key).then_some(entry.offset as usize)
    }

    /// Searches for the nearest prompt that no mask hides. If there is one, `cached` then gives it.
    #[inline]
    pub fn search(&mut self, key: u32) -> Result<bool, Fault> {
        let innermost = self.top;
        // Segments of the least size are for bringing out bugs, and so is using the index sooner.
        let (mut node, mut hidden, mut left) = (innermost, 0, LONGEST_WALK.min(self.largest_segment + 2));
        // It and the nodes that the walk passed before it see the same prompt.
        let mut last_alike = innermost;
        // SAFETY: the nodes up to `top` are live, and the walk ends at the root, which is indexed.
        unsafe {
            let offset = loop {
                if hidden == 0 && (*node).entry(key).key == key {
                    break (*node).entry(key).offset;
                }
                if !(*node).is_indexed && left == 0 {
                    self.update_index()?;
                }
                if (*node).is_indexed {
                    let position = node.offset_from_unsigned(self.first_node);
                    let Some(offset) = self.index.prompt(position, key, hidden) else { return Ok(false) };
                    break offset;
                }
                match (*node).kind {
                    Kind::Prompt if (*(*node).table).handles(key) => match hidden {
                        0 => break self.offset_of(node) as u32,
                        _ => hidden -= 1,
                    },
                    Kind::Mask if (*node).detail == key => hidden += 1,
                    Kind::MaskBehind if (*node).detail == key && hidden > 0 => hidden += 1,
                    _ => {}
                }
                let outer = node.sub((*node).distance_to_outer());
                if hidden == 0 && last_alike == node {
                    last_alike = outer;
                }
                (node, left) = (outer, left - 1);
            };
            // Any node that is pushed on one of these will inherit the answer.
            node = innermost;
            loop {
                *(*node).entry(key) = Entry { key, offset };
                if node == last_alike {
                    return Ok(true);
                }
                node = node.sub((*node).distance_to_outer());
            }
        }
    }

    /// Gives the index the nodes that were pushed since it was last used.
    #[cold]
    fn update_index(&mut self) -> Result<(), Fault> {
        let first_new = self.live_nodes().iter().rposition(|node| node.is_indexed).map_or(0, |position| position + 1);
        self.index.truncate(first_new);
        for position in first_new..self.live_nodes().len() {
            let offset = position * size_of::<Delimiter>();
            // SAFETY: the node is live.
            let (node, index) = (unsafe { &mut *self.node_at(offset) }, &mut self.index);
            index.push(position - node.distance_to_outer());
            if let Some(table) = node.prompt() {
                // A handler without clauses has the key zero.
                let keys = table.more_keys.iter().chain([&table.key]).filter(|key| **key != 0);
                keys.for_each(|key| index.add_prompt(*key, offset as u32));
            } else if node.kind == Kind::Mask {
                index.hide_nearest(node.detail);
            } else if node.kind == Kind::MaskBehind {
                index.hide_second(node.detail);
            }
            node.is_indexed = true;
            // A position in the index has 32 bits.
            if index.bytes() > self.max_bytes.min(16 << 30) {
                return Err(Fault::StackLimit);
            }
        }
        Ok(())
    }

    /// Whether `frame` is all that runs under the innermost prompt, and a mask of the effect with `key`
    /// would leave nothing of that prompt to be seen. If so, the prompt is now `found`.
    #[inline(always)]
    pub fn find_prompt_to_cancel(&mut self, key: u32, frame: *const Word) -> bool {
        // SAFETY: `top` is live.
        let node = unsafe { &*self.top };
        let cancels = node.prompt().is_some_and(|table| {
            table.key == key
                && table.on_return.is_null()
                && table.more_keys.is_empty()
                && self.current().depth(frame) == if table.has_segment { 0 } else { node.depth + 1 }
        });
        if cancels {
            self.found = self.offset_of(node);
        }
        cancels
    }
}
