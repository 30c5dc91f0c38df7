//! The cell at which a piece starts goes in, with what the JIT has seen. Out comes the piece, in Cranelift's IR.
//!
//! The translator runs the steps on what it knows of their values, one [`Path`] at a time, and writes code for the
//! rest. It puts off every store to a frame, and every allocation, until something needs it. At any step it can bring
//! the stack to the state that the interpreter would have there, and exit.

mod calls;
mod continuations;
mod counts;
mod data;
mod delimiters;
mod effects;
mod exits;
mod join;
mod loads;
mod loops;
mod natives;
mod numbers;
mod path;
mod regions;
mod steps;
mod text;
mod values;

use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, Block, BlockArg, InstBuilder};
use cranelift_codegen::isa::CallConv;
use rustc_hash::FxHashMap;

use self::exits::Place;
use self::path::{Facts, Held, Path};
use super::backend::Stubs;
use super::builder::{
    Builder, EXIT_DETAIL, FRAME, HEAP, MIRROR_FLOOR, NOTHING, ROUTINE, STACK, function_signature, signature,
};
use super::decode::{Function, Slots, Step};
use super::exits::RareExit;
use super::routines;
use super::sites::{Needs, Sites, Start};
use crate::heap;
use crate::interpreter::code::Cell;
use crate::interpreter::operands::Slot;
use crate::interpreter::{Observer, State};
use crate::stack::{Clause, RED_ZONE, layout};

/// Calls are inlined until a piece has about so many instructions. A function has many continuations, so they get less.
const FUNCTION_BUDGET: usize = 1000;
const CONTINUATION_BUDGET: usize = 350;
/// A translation is given up after so many steps, with those of the loops that it has thrown away.
const MOST_WORK: usize = 30_000;
/// The interpreter is quicker over fewer cells than this than the way into native code and out again.
const FEWEST_CELLS: usize = 4;

pub(super) struct Surroundings<'s> {
    pub state: &'s State,
    pub observer: Option<&'s mut dyn Observer>,
    pub sites: &'s Sites,
    /// Those that were decoded, by their first cells.
    pub functions: &'s mut FxHashMap<*const Cell, Rc<Function>>,
    pub exits: &'s mut Vec<RareExit>,
    pub stubs: Stubs,
    /// That of C.
    pub convention: CallConv,
    /// Whether cells that have never run get code too.
    pub is_eager: bool,
    /// Whether a piece is left out if it would gain nothing.
    pub is_thrifty: bool,
}

/// One step of a function whose frame starts at the slot `base`.
#[derive(Clone, Copy)]
struct At<'f> {
    function: &'f Function,
    index: usize,
    base: usize,
}

impl<'f> At<'f> {
    fn step(self) -> &'f Step {
        &self.function.steps[self.index]
    }

    fn slot(self, slot: Slot) -> usize {
        self.base + slot as usize
    }

    fn place(self) -> Place {
        Place { cell: self.step().cell, base: self.base }
    }
}

/// Where a path goes that leaves the function whose steps are being translated.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    /// Back to the start of a function that is active.
    Loop(Place),
    /// To the caller of the frame at this slot, which now holds the result.
    Return(usize),
}

/// What the piece has in it so far.
#[derive(Clone, Copy, Default)]
struct Totals {
    /// The steps that took some code.
    cells: usize,
    /// The instructions that were thrown away.
    wasted: usize,
    loops: usize,
    /// The calls of other pieces, and those of them that it waits for.
    calls: usize,
    waits: usize,
    returns: usize,
    reach: usize,
    delimiters: usize,
    /// Whether it counts on no region having been captured.
    expects_one_version: bool,
}

/// The blocks in which many paths end.
#[derive(Clone, Copy)]
struct Ends {
    /// It takes the frame, after all has been written out.
    exited: Block,
    /// It takes the frame and the number of a rare exit.
    exited_rarely: Block,
    /// In a continuation's piece, it takes the result, the fuel and the frame.
    returned: Block,
}

struct Translator<'s> {
    around: Surroundings<'s>,
    out: Builder,
    /// The cell at which the piece starts, and the entry of its function.
    root: *const Cell,
    home: *const Cell,
    start: Start,
    /// The path that is being translated. Its block is the builder's.
    path: Path,
    /// The number of the last variable.
    variables: u32,
    /// The entries of the functions that are being translated, from the outermost in.
    active: Vec<Place>,
    /// The paths that wait for one of those functions to take them up.
    arrivals: Vec<(Target, Path)>,
    /// For each `Perform` that is being translated: the slot of its clause's frame, its cell, and the clause if known.
    routes: Vec<(usize, *const Cell, Option<Clause>)>,
    ends: Ends,
    totals: Totals,
    budget: usize,
    work: usize,
}

/// Gives nothing if the piece would gain nothing, or take too long to translate.
pub(super) fn piece(mut around: Surroundings, root: *const Cell, start: Start) -> Option<(ir::Function, Needs)> {
    let exits = around.exits.len();
    for budget in [if start == Start::Function { FUNCTION_BUDGET } else { CONTINUATION_BUDGET }, 0] {
        let mut translator = Translator::new(around, root, start, budget);
        let height = translator.translate()?;
        let Totals { cells, loops, calls, returns, reach, delimiters, .. } = translator.totals;
        // A return in a recursion is likely to go to native code again.
        let is_recursive = translator.function_at(root).is_some_and(|function| function.recursions > 0);
        let returns_natively = returns > 0 && (start == Start::Function || is_recursive);
        let gains = cells >= FEWEST_CELLS || loops + calls > 0 || returns_natively || !translator.around.is_thrifty;
        if !translator.is_abandoned() && gains {
            return Some((translator.out.function, Needs { height, reach, delimiters }));
        }
        let is_abandoned = translator.is_abandoned();
        around = translator.around;
        around.exits.truncate(exits);
        is_abandoned.then_some(())?;
    }
    None
}

impl<'s> Translator<'s> {
    fn new(around: Surroundings<'s>, root: *const Cell, start: Start, budget: usize) -> Self {
        let own =
            if start == Start::Function { function_signature(usize::MAX) } else { signature(around.convention, 4, 1) };
        let (mut out, parameters) = Builder::new(own, std::ptr::from_ref(around.state).expose_provenance());
        let path = Path::new(out.block, parameters[0], parameters[1]);
        let ends =
            Ends { exited: out.new_block(true), exited_rarely: out.new_block(true), returned: out.new_block(false) };
        let (active, arrivals, routes, totals) = Default::default();
        Self {
            around,
            out,
            root,
            home: root,
            start,
            path,
            variables: 0,
            active,
            arrivals,
            routes,
            ends,
            totals,
            budget,
            work: 0,
        }
    }

    /// How many instructions the piece has.
    fn size(&self) -> usize {
        self.out.function.dfg.num_insts() - self.totals.wasted
    }

    fn is_abandoned(&self) -> bool {
        self.work > MOST_WORK
    }

    /// Puts the path aside. Nothing is written until one is resumed.
    fn take(&mut self) -> Path {
        let empty = Path::new(self.out.block, self.path.frame, self.path.fuel);
        Path { block: self.out.block, ..std::mem::replace(&mut self.path, empty) }
    }

    fn resume(&mut self, path: Path) {
        (self.out.block, self.path) = (path.block, path);
    }

    fn arrive(&mut self, target: Target) {
        let path = self.take();
        self.arrivals.push((target, path));
    }

    fn arrivals_since(&mut self, first: usize, target: Target) -> Vec<Path> {
        self.arrivals.extract_if(first.., |arrival| arrival.0 == target).map(|arrival| arrival.1).collect()
    }

    fn make_room_for(&mut self, function: &Function, base: usize) {
        let size = function.extent.size as usize;
        self.totals.reach = self.totals.reach.max(base + if size > RED_ZONE { size } else { 0 });
    }

    /// Writes the whole piece, and gives the height of its frame at the start.
    fn translate(&mut self) -> Option<usize> {
        let function = self.function_at(self.root)?;
        let (index, parameters) =
            (function.index_of(self.root), self.out.function.dfg.block_params(self.out.block).to_vec());
        let live = function.steps[index].live;
        self.home = function.entry();

        // The checks at the start are written last, when it is known what the piece needs.
        let (checks, body) = (self.out.new_block(false), self.out.new_block(false));
        let (registers, passed) = match self.start {
            Start::Function => ([parameters[0], parameters[1]], &parameters[2..]),
            Start::Continuation => ([parameters[1], parameters[3]], &[][..]),
        };
        self.out.go_to(checks, &registers);
        self.path = Path::new(checks, self.out.parameter(checks, I64), self.out.parameter(checks, I64));
        let height = (Slots::BITS - (live | 1).leading_zeros()) as usize;
        self.path.slots.resize(height, None);
        for slot in (1..height).filter(|slot| live >> slot & 1 == 1) {
            let word = passed.get(slot - 1).copied();
            let item = self.variable(Facts { word, ..Facts::default() });
            self.path.slots[slot] = Some(Held { item, is_stored: word.is_none() });
        }
        let (at_start, fuel) = (self.path.clone(), self.out.parameter(body, I64));
        self.resume(Path { block: body, fuel, ..at_start.clone() });
        if self.start == Start::Function {
            self.activate(&function, self.root, 0);
        } else {
            self.make_room_for(&function, 0);
            self.walk(&function, 0, index);
        }

        self.resume(at_start);
        self.write_checks();
        self.out.go_to(body, &[self.path.fuel]);
        self.write_ends(checks);
        Some(height)
    }

    fn write_checks(&mut self) {
        let cramped = |this: &mut Self| this.exit_to(Place { cell: this.root, base: 0 }, Some(routines::cramped));
        let (Totals { reach, delimiters, waits, calls, .. }, otherwise) = (self.totals, self.aside(cramped));
        let mut bounds =
            vec![(self.out.plus(self.path.frame, 8 * reach as i64), self.out.read_state(STACK + layout::LIMIT))];
        if waits > 0 && self.start == Start::Function {
            bounds.push((self.out.read_state(MIRROR_FLOOR), self.out.ins().get_stack_pointer(I64)));
        }
        if delimiters > 0 {
            let innermost = self.innermost();
            let highest = self.out.plus(innermost, delimiters as i64 * i64::from(layout::delimiter::SIZE));
            bounds.push((highest, self.out.read_state(STACK + layout::LAST_DELIMITER)));
        }
        for (lower, upper) in bounds {
            let is_broken = self.out.ins().icmp(IntCC::UnsignedGreaterThan, lower, upper);
            self.out.leave_if(is_broken, otherwise);
        }
        if self.totals.expects_one_version {
            let miss = self.aside(|this| this.miss_at(Place { cell: this.root, base: 0 }));
            let has_closed = self.out.read_as(I8, self.out.state, (HEAP + heap::layout::HAS_CLOSED_EPOCH) as i32);
            self.out.leave_if(has_closed, miss);
        }
        // A function that calls no other piece soon gives control back to one that looks at the fuel.
        if calls > 0 || self.start == Start::Continuation {
            self.check_fuel(cramped);
        }
    }

    /// `checks` is the block at which the piece starts again if it returns to its own cell.
    fn write_ends(&mut self, checks: Block) {
        let Ends { exited, exited_rarely, returned } = self.ends;
        let out = &mut self.out;
        out.block = exited_rarely;
        let [frame, number] = [(); 2].map(|()| out.parameter(exited_rarely, I64));
        out.write_state(EXIT_DETAIL, number);
        let routine = out.address(routines::finish_exit as *const ());
        out.write_state(ROUTINE, routine);
        out.write_state(FRAME, frame);
        out.go_to(exited, &[frame]);

        out.block = exited;
        let frame = out.parameter(exited, I64);
        if self.start == Start::Function {
            let nothing = out.word(NOTHING);
            out.ins().return_(&[nothing, nothing, frame]);
            return out.function.layout.remove_block(returned);
        }
        out.end_routine();

        out.block = returned;
        let [value, fuel, frame] = [(); 3].map(|()| out.parameter(returned, I64));
        let ((address, frame), elsewhere) = (out.pop_frame(frame, value), out.new_block(false));
        let is_own = out.test(address, IntCC::Equal, self.root.addr() as i64);
        out.ins().brif(is_own, checks, &[frame, fuel].map(BlockArg::Value), elsewhere, &[]);
        out.block = elsewhere;
        out.save_registers(address, frame, fuel, None);
        out.end_routine();
    }
}
