//! A verified unit goes in, with the height of the frame at each instruction. Out come its cells, the notes and the
//! maps of dead slots that go with them, and its handler tables.
//!
//! The linker chooses for each instruction the routine that fits its operands, and fuses it with its neighbours. It
//! keeps the invariants on which the [routines](super::routines) rely, and has every slot below the height written
//! wherever the machine can pause or a frame can wait.

mod assembler;
mod liveness;
mod select;

use std::collections::HashMap;

use self::assembler::Assembler;
use super::code::{Cell, Linked};
use super::maps::MapWriter;
use super::operands::{Call, Close, EffectKey, Handle};
use super::routines::{calls, effects};
use crate::Native;
use crate::heap::{Heap, Tag, Word};
use crate::stack::{Clause, HandlerTable, RawOperands};
use hefty_bytecode::{
    Constant, EffectId, FrameStates, Function, FunctionId, Handler, Holds, Instruction, Invalid, Operand, OperationId,
    Operator, Scope,
};

/// What is kept from one unit to the next.
#[derive(Default)]
pub(crate) struct Linker {
    /// Effects are numbered as they are first used, so that few share an entry of a delimiter's cache.
    /// The flag says that the effect had operations, so that no `Perform` ever has the key of a region.
    keys: HashMap<(EffectId, bool), EffectKey>,
    /// For each operation, the fast path of the first clause that had one. Every later `Perform` of it tries that.
    fast_paths: HashMap<OperationId, u8>,
    /// Whether conditions and comparisons look at the types of their operands too.
    pub checks_types: bool,
    /// The objects that cells point to. They are pinned, and are roots of every collection.
    pub constants: Vec<Word>,
}

/// Where a function's code starts, for a direct call and for a closure.
#[derive(Clone, Copy)]
struct EntryPoints {
    direct: usize,
    closure: usize,
    /// If it is a clause, a bit for each slot of its prompt that it never reads.
    unread: u64,
}

/// An operand that is the address of a function, which may come later in the unit.
enum Patch {
    /// The code of a `Call`.
    Callee(FunctionId),
    /// The body of a `Handle`.
    Body(FunctionId),
    /// The code of a `Close`.
    Closure(FunctionId),
}

impl Linker {
    fn key(&mut self, scope: Scope, effect: EffectId) -> EffectKey {
        let next = self.keys.len() as u32 + 1;
        *self.keys.entry((effect, scope.declarations.has_operations(effect))).or_insert(next)
    }

    /// The key of each effect, by its number, or zero if it has none yet.
    pub fn effect_keys(&self) -> Vec<EffectKey> {
        let mut keys = vec![0; self.keys.keys().map(|it| it.0.index() + 1).max().unwrap_or(0)];
        self.keys.iter().for_each(|((effect, _), key)| keys[effect.index()] = *key);
        keys
    }

    /// Gives the code, and the address of the unit's entry.
    pub fn link(
        &mut self,
        scope: Scope,
        states: &[FrameStates],
        heap: &Heap,
        known: &[Native],
    ) -> Result<(Linked, *const Cell), Invalid> {
        let unit = scope.unit;
        let natives = unit.natives.iter().map(|import| {
            let native = known.iter().find(|native| native.name == import.name && native.arity == import.arity);
            native.copied().ok_or_else(|| Invalid(format!("there is no native function `{}`", import.name)))
        });
        let natives: Vec<Native> = natives.collect::<Result<_, _>>()?;
        let constants: Vec<Word> = unit.constants.iter().map(|it| heap.pinned(constant(scope, heap, it))).collect();
        self.constants.extend(constants.iter().filter(|word| word.is_pointer()));
        for &(operation, clause) in unit.handlers.iter().flat_map(|handler| &handler.clauses) {
            let fast_path = with_fast_path(scope, scope.function(clause)).fast_path;
            if fast_path != effects::CALL {
                self.fast_paths.entry(operation).or_insert(fast_path);
            }
        }

        // Cells point to the handler tables, which point to cells. The room is made first, and never moves.
        let mut handler_tables = Vec::with_capacity(unit.handlers.len());
        let mut selector = select::Selector {
            linker: self,
            scope,
            constants: &constants,
            natives: &natives,
            handler_tables: handler_tables.as_ptr(),
            switches: Vec::new(),
            functions: Vec::new(),
            patches: Vec::new(),
            maps: MapWriter::default(),
            out: Assembler::default(),
        };
        let entries: Vec<EntryPoints> =
            (0..).map(FunctionId).zip(states).map(|(id, states)| selector.function(id, states)).collect();
        let select::Selector { switches, functions, patches, maps, mut out, .. } = selector;
        if unit.fuses {
            out.fuse();
        }
        let (mut cells, notes) = out.finish();

        let first = cells.as_ptr();
        let direct = |id: FunctionId| first.wrapping_add(entries[id.index()].direct);
        for (index, patch) in patches {
            let cell = &mut cells[index];
            match patch {
                Patch::Callee(id) => cell.operands_mut::<Call>().code = Word::address(direct(id)),
                Patch::Body(id) => cell.operands_mut::<Handle>().body = Word::address(direct(id)),
                Patch::Closure(id) => {
                    cell.operands_mut::<Close>().code = Word::address(first.wrapping_add(entries[id.index()].closure))
                }
            }
        }
        for (constant, word) in unit.constants.iter().zip(constants) {
            if let (Constant::Function(id), Some(closure)) = (constant, word.to_object()) {
                closure.set_code(direct(*id));
            }
        }
        for handler in &unit.handlers {
            let address = handler_tables.as_ptr_range().end;
            let clauses = handler.clauses.iter().map(|clause| clause.1).chain(handler.on_return);
            let is_read_by_machine = handler.region.is_some() || handler.holds != Holds::Nothing;
            let slots = if is_read_by_machine { 0 } else { (1 << handler.slots) - 1 };
            let unread = clauses.fold(slots, |unread, id| unread & entries[id.index()].unread);
            handler_tables.push(HandlerTable { unread, ..self.handler_table(scope, handler, address, direct) });
        }
        let maps = maps.finish(cells.len());
        let compiles = unit.compiles && !self.checks_types;
        let linked = Linked { cells, notes, functions, handler_tables, maps, compiles, _kept: (switches, natives) };
        Ok((linked, direct(unit.entry)))
    }

    fn handler_table(
        &mut self,
        scope: Scope,
        handler: &Handler,
        address: *const HandlerTable,
        code: impl Fn(FunctionId) -> *const Cell,
    ) -> HandlerTable {
        let operations = || handler.clauses.iter().map(|clause| clause.0.index());
        let (lowest, highest) = (operations().min().unwrap_or(0), operations().max().unwrap_or(0));
        let absent = Clause { code: std::ptr::null(), fast_path: effects::CALL, slot: 0 };
        let mut clauses = vec![absent; highest - lowest + 1].into_boxed_slice();
        let (mut keys, mut has_segment) = (Vec::new(), false);
        let mut aborts = false;
        for &(operation, id) in &handler.clauses {
            let function = scope.function(id);
            clauses[operation.index() - lowest] = Clause { code: code(id), ..with_fast_path(scope, function) };
            aborts |= function.code.contains(&Instruction::Abort);
            keys.push(self.key(scope, scope.operation(operation).effect));
            has_segment |=
                function.code.iter().any(|it| matches!(it, Instruction::Capture | Instruction::ResumeOnce { .. }));
        }
        keys.extend(handler.region.map(|effect| self.key(scope, effect)));
        keys.sort_unstable();
        keys.dedup();
        HandlerTable {
            header: Cell::new(calls::wrong_type),
            // A resume's frame holds a return address, a value, the parameters and the continuation.
            resume: Cell::with_raw(
                effects::resume,
                RawOperands::for_frame(handler.parameters + 3).sealed(HandlerTable::code_at(address)),
            ),
            clauses: clauses.as_ptr().wrapping_sub(lowest),
            on_return: handler.on_return.map_or(std::ptr::null(), code),
            key: keys.pop().unwrap_or(0),
            more_keys: keys.into(),
            slots: handler.slots as usize,
            parameters: handler.parameters as usize,
            unread: 0,
            shallow: handler.shallow,
            has_segment,
            holds: handler.holds,
            always_resumes: !has_segment && !aborts,
            site: handler.site,
            noun: handler.noun,
            all_clauses: clauses,
            first_operation: lowest,
        }
    }
}

fn constant(scope: Scope, heap: &Heap, constant: &Constant) -> Word {
    match constant {
        Constant::Unit => Word::UNIT,
        Constant::Bool(true) => Word::TRUE,
        Constant::Bool(false) => Word::FALSE,
        Constant::Int(value) => Word::int(*value),
        Constant::Float(value) => heap.float(*value),
        Constant::Text(text) => heap.text(text).word(),
        Constant::Bare(id) => Word::bare(Tag::constructor(*id)),
        Constant::Function(id) => heap.object(Tag::closure(scope.function(*id).parameters), [Word::ZERO]),
    }
}

/// Finds how a `Perform` can do the work of `clause` without calling it. The result has no code yet.
fn with_fast_path(scope: Scope, clause: &Function) -> Clause {
    use Instruction::{Compute, Return, SetParameter};
    use Operand::{Slot, Top};
    let first_slot = clause.parameters + 1;
    let answers_unit = |value: Operand| {
        clause.parameters > 0
            && matches!(value, Operand::Constant(id) if scope.unit.constants[id.index()] == Constant::Unit)
    };
    let (fast_path, slot) = match clause.code[..] {
        [Return { value: Slot(slot) }] if slot >= first_slot => (effects::READ, slot - first_slot),
        [SetParameter { index, value: Slot(1) }, Return { value }] if answers_unit(value) => (effects::WRITE, index),
        [
            Compute { operator: Operator::Add, left: Slot(left), right: Slot(right) },
            SetParameter { index, value: Top },
            Return { value },
        ] if answers_unit(value) && (left.min(right), left.max(right)) == (1, first_slot + index) => {
            (effects::ADD, index)
        }
        _ => (effects::CALL, 0),
    };
    Clause { code: std::ptr::null(), fast_path, slot }
}
