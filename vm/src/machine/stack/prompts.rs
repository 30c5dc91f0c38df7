//! Prompts and masks, and the look-up of an operation's handler among them.
//!
//! They are nodes on a stack of their own. Each node caches the nearest prompt for a few effects.
//! It starts with the cache of the node outside it, and a resume pushes its nodes anew, so no entry
//! outlives a move of its continuation.

use super::{Segment, Stack};
use crate::bytecode::{HANDLER, PROMPT_SLOTS};
use crate::heap::Word;
use crate::machine::code::{Clause, Table};

const CACHED: usize = 8;

/// The numbers are even so that the collector takes them for integers.
#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
pub(in crate::machine) enum Kind {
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
pub(in crate::machine) struct Node {
    cache: [Entry; CACHED],
    pub slots: [Word; PROMPT_SLOTS],
    pub clauses: *const Clause,
    pub table: *const Table,
    /// For a prompt without a segment of its own, the depth of the return address of its `Handle`.
    /// For `Outside`, the stamp of its clause.
    pub depth: usize,
    pub kind: Kind,
    /// A prompt's segment, as an offset; a mask's key; for `Outside`, the distance to its prompt.
    pub(super) detail: u32,
}

impl Node {
    pub(super) const ROOT: Self = Self {
        cache: [Entry { key: 0, offset: 0 }; CACHED],
        slots: [Word::ZERO; PROMPT_SLOTS],
        clauses: std::ptr::null(),
        table: std::ptr::null(),
        depth: 0,
        kind: Kind::Bottom,
        detail: 0,
    };

    #[inline(always)]
    pub fn prompt(&self) -> Option<&'static Table> {
        // SAFETY: a prompt has a table, and tables live as long as the machine.
        (self.kind == Kind::Prompt).then(|| unsafe { &*self.table })
    }

    pub(super) fn live_slots(&mut self) -> &mut [Word] {
        let count = self.prompt().map_or(0, |table| table.slots);
        &mut self.slots[..count]
    }

    #[inline(always)]
    fn entry(&mut self, key: u32) -> &mut Entry {
        &mut self.cache[key as usize % CACHED]
    }
}

impl Stack {
    pub(super) fn live_nodes(&self) -> &[Node] {
        // SAFETY: the nodes up to `top` were pushed.
        unsafe { std::slice::from_raw_parts(self.first_node, self.top.offset_from_unsigned(self.first_node) + 1) }
    }

    pub(super) fn live_nodes_mut(&mut self) -> &mut [Node] {
        // SAFETY: the nodes up to `top` were pushed, and nothing else refers to them now.
        unsafe { std::slice::from_raw_parts_mut(self.first_node, self.live_nodes().len()) }
    }

    #[inline(always)]
    pub fn node_at(&self, offset: usize) -> *mut Node {
        self.first_node.wrapping_byte_add(offset)
    }

    #[inline(always)]
    fn offset_of(&self, node: *const Node) -> usize {
        node.addr() - self.first_node.addr()
    }

    #[inline(always)]
    pub(super) fn segment_of(&mut self, prompt: &Node) -> *mut Segment {
        self.segments.as_mut_ptr().wrapping_byte_add(prompt.detail as usize)
    }

    /// # Safety
    /// `has_spare` holds, and `outer` is a live node.
    #[inline(always)]
    unsafe fn push_node(&mut self, outer: *const Node, kind: Kind, detail: u32) -> *mut Node {
        // SAFETY: there is room for one more node.
        unsafe {
            self.top = self.top.add(1);
            (*self.top).cache = (*outer).cache;
            ((*self.top).kind, (*self.top).detail) = (kind, detail);
        }
        self.top
    }

    /// Pushes a prompt that belongs to the running segment. The caller fills its slots.
    ///
    /// # Safety
    /// There is room for a node.
    #[inline(always)]
    pub unsafe fn push_prompt(&mut self, table: &Table) -> *mut Node {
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
        let distance = self.offset_of(self.top) + size_of::<Node>() - self.found;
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
        let outwards = std::iter::successors(Some(nodes.len() - 1), |&index| match nodes[index].kind {
            Kind::Outside => index.checked_sub(1 + nodes[index].detail as usize / size_of::<Node>()),
            _ => index.checked_sub(1),
        });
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
    #[cold]
    pub fn search(&mut self, key: u32) -> bool {
        let nodes = self.live_nodes_mut();
        let innermost = nodes.len() - 1;
        let (mut index, mut hidden, mut stations) = (innermost, 0_usize, Vec::new());
        let offset = loop {
            let node = &mut nodes[index];
            if hidden == 0 {
                if node.entry(key).key == key {
                    break node.entry(key).offset;
                }
                // Effects that share an entry leave their answers at different nodes on the way, so
                // that neither has to walk far again.
                if (index + key as usize / CACHED).is_multiple_of(5) {
                    stations.push(index);
                }
            }
            match node.kind {
                Kind::Prompt if node.prompt().is_some_and(|table| table.handles(key)) => match hidden {
                    0 => break (index * size_of::<Node>()) as u32,
                    _ => hidden -= 1,
                },
                Kind::Mask if node.detail == key => hidden += 1,
                Kind::MaskBehind if node.detail == key && hidden > 0 => hidden += 1,
                Kind::Outside => index -= node.detail as usize / size_of::<Node>(),
                _ if index == 0 => return false,
                _ => {}
            }
            index -= 1;
        };
        for index in stations.into_iter().chain([innermost]) {
            *nodes[index].entry(key) = Entry { key, offset };
        }
        true
    }
}
