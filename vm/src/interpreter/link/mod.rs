//! Turns verified bytecode into cells, choosing for each instruction the routine that fits its
//! operands and fusing it with its neighbours.

mod assembler;
mod liveness;
mod select;

use std::collections::HashMap;

use self::assembler::Assembler;
use super::code::{Cell, Clause, HandlerTable, Linked};
use super::maps::MapWriter;
use super::routines::effects;
use crate::Native;
use crate::heap::{Heap, Tag, Word};
use hefty_bytecode::{
    Constant, EffectId, Function, FunctionId, Handler, Instruction, Invalid, Operand, OperationId, Operator, Scope,
    States,
};

/// What is kept from one unit to the next.
#[derive(Default)]
pub(crate) struct Linker {
    /// Effects are numbered as they are first used, so that few share an entry of a node's cache.
    keys: HashMap<EffectId, u32>,
    /// For an operation, the way in which the first clause that needs no call can be done.
    ways: HashMap<OperationId, u8>,
    /// Conditions and comparisons look at the types of their operands too.
    pub checks_types: bool,
    /// Cells hold these, so they are pinned, and are roots.
    pub constants: Vec<Word>,
}

/// Where a function's code starts, for a direct call and for a closure.
#[derive(Clone, Copy)]
struct Entries {
    direct: usize,
    closure: usize,
    /// If it is a clause, a bit for each slot of its prompt that it never reads.
    unread: u64,
}

/// A cell whose `wide` is the address of code that may come later.
enum Patch {
    Direct(FunctionId),
    Closure(FunctionId),
}

impl Linker {
    fn key(&mut self, effect: EffectId) -> u32 {
        let next = self.keys.len() as u32 + 1;
        *self.keys.entry(effect).or_insert(next)
    }

    /// Gives the code, and the address of the unit's entry.
    pub fn link(
        &mut self,
        scope: Scope,
        states: &[States],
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
            let fast_path = shortcut(scope, scope.function(clause)).fast_path;
            if fast_path != effects::CALL {
                self.ways.entry(operation).or_insert(fast_path);
            }
        }

        // Cells point to the tables, which point to cells. The room is made first, and never moves.
        let mut tables = Vec::with_capacity(unit.handlers.len());
        let mut selector = select::Selector {
            linker: self,
            scope,
            constants: &constants,
            natives: &natives,
            tables: tables.as_ptr(),
            switches: Vec::new(),
            patches: Vec::new(),
            maps: MapWriter::default(),
            out: Assembler::default(),
        };
        let entries: Vec<Entries> =
            (0..).map(FunctionId).zip(states).map(|(id, states)| selector.function(id, states)).collect();
        let select::Selector { switches, patches, maps, mut out, .. } = selector;
        if unit.fuses {
            out.fuse();
        }
        let (mut cells, notes) = out.finish();

        let first = cells.as_ptr();
        let direct = |id: FunctionId| first.wrapping_add(entries[id.index()].direct);
        for (index, patch) in patches {
            cells[index].wide = Word::address(match patch {
                Patch::Direct(id) => direct(id),
                Patch::Closure(id) => first.wrapping_add(entries[id.index()].closure),
            })
            .0;
        }
        for (constant, word) in unit.constants.iter().zip(constants) {
            if let (Constant::Function(id), Some(closure)) = (constant, word.to_object()) {
                closure.set_code(direct(*id));
            }
        }
        for handler in &unit.handlers {
            let address = tables.as_ptr_range().end;
            let clauses = handler.clauses.iter().map(|clause| clause.1).chain(handler.on_return);
            let unread = clauses.fold((1 << handler.slots) - 1, |unread, id| unread & entries[id.index()].unread);
            tables.push(HandlerTable { unread, ..self.table(scope, handler, address, direct) });
        }
        let maps = maps.finish(cells.len());
        Ok((Linked { cells, notes, tables, maps, _kept: (switches, natives) }, direct(unit.entry)))
    }

    fn table(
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
            clauses[operation.index() - lowest] = Clause { code: code(id), ..shortcut(scope, function) };
            aborts |= function.code.contains(&Instruction::Abort);
            keys.push(self.key(scope.operation(operation).effect));
            has_segment |=
                function.code.iter().any(|it| matches!(it, Instruction::Capture | Instruction::ResumeOnce { .. }));
        }
        keys.sort_unstable();
        keys.dedup();
        HandlerTable {
            resume: Cell {
                a: handler.parameters + 3,
                wide: HandlerTable::seal(address.cast()),
                ..Cell::new(effects::resume)
            },
            clauses: clauses.as_ptr().wrapping_sub(lowest),
            on_return: handler.on_return.map_or(std::ptr::null(), code),
            key: keys.pop().unwrap_or(0),
            more_keys: keys.into(),
            slots: handler.slots as usize,
            parameters: handler.parameters as usize,
            unread: 0,
            shallow: handler.shallow,
            has_segment,
            always_resumes: !has_segment && !aborts,
            site: handler.site,
            noun: handler.noun,
            _clauses: clauses,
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

/// The clause, but for its code, with the way in which a `Perform` can do without calling it.
fn shortcut(scope: Scope, clause: &Function) -> Clause {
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
