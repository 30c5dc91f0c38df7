//! Turns a function that calls itself in tail position into a loop.
//!
//! What holds at the loop's start depends on its body, and the other way round. So the body is translated from a guess,
//! and thrown away and translated again until every jump back fits the guess.

use cranelift_codegen::ir::{Block, Inst};

use super::exits::Place;
use super::join::Shape;
use super::{Target, Totals, Translator};
use crate::interpreter::routines::data;
use crate::jit::decode::Function;

/// The first turn of a loop with at most so many cells is kept apart. The later turns then start with all that it has
/// checked, looked up and unboxed.
const PEELED: usize = 120;

/// A moment of the translation, to which it can go back.
struct Mark {
    block: Block,
    last_instruction: Option<Inst>,
    last_block: Option<Block>,
    arrivals: usize,
    exits: usize,
    totals: Totals,
    size: usize,
}

impl Translator<'_> {
    fn mark(&self) -> Mark {
        let (block, layout) = (self.out.block, &self.out.function.layout);
        let (last_instruction, last_block) = (layout.last_inst(block), layout.last_block());
        let (arrivals, exits) = (self.arrivals.len(), self.around.exits.len());
        Mark { block, last_instruction, last_block, arrivals, exits, totals: self.totals, size: self.size() }
    }

    fn roll_back(&mut self, mark: &Mark) {
        let layout = &mut self.out.function.layout;
        while let Some(block) = layout.last_block().filter(|it| Some(*it) != mark.last_block) {
            layout.remove_block_and_insts(block);
        }
        while let Some(instruction) = layout.last_inst(mark.block).filter(|it| Some(*it) != mark.last_instruction) {
            layout.remove_inst(instruction);
        }
        self.arrivals.truncate(mark.arrivals);
        self.around.exits.truncate(mark.exits);
        (self.out.block, self.totals) =
            (mark.block, Totals { wasted: self.out.function.dfg.num_insts() - mark.size, ..mark.totals });
    }

    /// Ends the path with the whole of `function`, whose entry is at `place`.
    pub fn repeat(&mut self, function: &Function, place: Place) {
        if function.is_loop {
            // Otherwise each exit within the loop would want these in registers.
            self.store(|slot, _, facts| slot < place.base && facts.word.is_some());
        }
        let (entry, mark) = (self.take(), self.mark());
        self.active.push(place);
        self.resume(entry.clone());
        self.walk(function, place.base, function.direct);
        let mut entries = self.arrivals_since(mark.arrivals, Target::Loop(place));
        if !entries.is_empty() {
            let (before, now, mut earlier_tries) = (mark.totals, self.totals, Vec::new());
            if now.cells - before.cells > PEELED || now.loops > before.loops || now.waits > before.waits {
                self.roll_back(&mark);
                earlier_tries = std::mem::replace(&mut entries, vec![entry]);
            }
            self.totals.loops += 1;
            let (mark, mut shape) = (self.mark(), Shape::of(entries.iter().chain(&earlier_tries)));
            while !self.is_abandoned() {
                let start = self.open(&shape, false);
                let block = start.block;
                self.resume(start);
                self.check_fuel(|this| this.exit_to(place, Some(data::pause_here)));
                self.walk(function, place.base, function.direct);
                let jumps = self.arrivals_since(mark.arrivals, Target::Loop(place));
                let wider = Shape::of(entries.iter().chain(&earlier_tries).chain(&jumps));
                if wider == shape {
                    entries.into_iter().chain(jumps).for_each(|path| self.connect(path, &shape, block, place));
                    break;
                }
                self.roll_back(&mark);
                earlier_tries.extend(jumps);
                shape = wider;
            }
        }
        self.active.pop();
    }
}
