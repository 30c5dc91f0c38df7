//! Chooses the cells for each instruction of a function.

use super::assembler::{Assembler, Source};
use super::{Entries, Linker, Patch, liveness};
use crate::Native;
use crate::heap::{Header, Tag, Word};
use crate::interpreter::code::{Cell, HandlerTable, Note, Role, Routine};
use crate::interpreter::maps::{MapWriter, Moment};
use crate::interpreter::routines::data::MANY;
use crate::interpreter::routines::numbers::{Arithmetic, GREATER, LESS, SAME};
use crate::interpreter::routines::{SlotB, SlotC, Wide, calls, data, effects, numbers};
use crate::stack::RED_ZONE;
use hefty_bytecode::{
    Function, FunctionId, Instruction, Label, Operand, OperationId, Operator, Place, Scope, Shape, States, Test,
};

/// The words above a frame's height that its cells may use: a prompt's slots after a result.
const SCRATCH: u32 = 7;

/// A cell whose routine is chosen later.
const BLANK: Cell = Cell::new(calls::wrong_type);

/// A routine that puts its result in a slot, and its twin that returns the result.
macro_rules! twins {
    ($module:ident::$routine:ident $(, $generic:tt)*) => {
        [$module::$routine::<$($generic,)* false> as Routine, $module::$routine::<$($generic,)* true>]
    };
}

pub(super) struct Selector<'l> {
    pub linker: &'l mut Linker,
    pub scope: Scope<'l>,
    pub constants: &'l [Word],
    pub natives: &'l [Native],
    pub tables: *const HandlerTable,
    pub switches: Vec<Box<[i32]>>,
    pub patches: Vec<(usize, Patch)>,
    pub maps: MapWriter,
    pub out: Assembler,
}

/// One instruction's view of the frame.
struct Here<'f> {
    id: FunctionId,
    function: &'f Function,
    /// The height before the instruction, and after its pops.
    height: u32,
    kept: u32,
    /// The cell's jumps, to be aimed when every label is known.
    jumps: &'f mut Vec<(usize, Vec<Label>)>,
}

impl Selector<'_> {
    pub fn function(&mut self, id: FunctionId, states: &States) -> Entries {
        let heights: Vec<Option<u32>> = states.iter().map(|state| state.map(|it| it.height)).collect();
        let function = self.scope.function(id);
        let size = heights.iter().flatten().max().map_or(0, |height| height + SCRATCH);
        let check_room = |out: &mut Assembler, height: u32| {
            if size as usize > RED_ZONE {
                out.emit(Cell { b: size, c: height, ..Cell::new(calls::check_room) });
            }
        };
        (self.out.note.site, self.out.note.function) = (function.site, function.site);
        let closure = self.out.label();
        if function.captures > 0 {
            check_room(&mut self.out, function.parameters + 2);
            let routines = [data::open::<1> as Routine, data::open::<2>, data::open::<3>];
            let routine = routines.get(function.captures as usize - 1).copied().unwrap_or(data::open::<MANY>);
            self.out.emit(Cell { a: function.parameters + 1, ..Cell::new(routine) });
            self.out.set_height(closure, function.parameters + 2);
        }
        let direct = self.out.label();
        check_room(&mut self.out, function.inputs() + 1);

        let code = &function.code;
        let mut is_target = vec![false; code.len()];
        for instruction in code.iter().zip(&heights).filter_map(|(it, height)| height.map(|_| it)) {
            instruction.targets().iter().for_each(|label| is_target[label.index()] = true);
        }
        let liveness = liveness::analyse(self.scope, function, states, &is_target, &mut self.maps);
        let (mut cells, mut jumps, mut fused) = (vec![0; code.len()], Vec::new(), false);
        for (position, instruction) in code.iter().enumerate() {
            let Some(height) = heights[position].filter(|_| !std::mem::take(&mut fused)) else { continue };
            if is_target[position] {
                cells[position] = self.out.label();
            }
            self.out.note = Note { site: function.sites[position], height, ..self.out.note };
            let kept = height - instruction.pops_and_pushes(self.scope).0;
            let mut here = Here { id, function, height, kept, jumps: &mut jumps };
            let next = code.get(position + 1).filter(|_| !is_target[position + 1]);
            fused =
                next.filter(|_| !self.linker.checks_types).is_some_and(|next| self.pair(instruction, next, &mut here));
            if !fused {
                self.single(instruction, &mut here);
            }
            if let Some(state) = states[position] {
                self.annotate(instruction, state.place, state.captured);
            }
            if let Some((moment, map)) = liveness.within[position] {
                self.maps.set(self.out.last_index(), moment, map);
            }
            if may_move_the_frame(instruction) {
                check_room(&mut self.out, heights[position + 1].unwrap_or(kept));
            }
        }
        self.aim(jumps, &cells);
        self.out.set_height(direct, function.inputs() + 1);
        // Without captures the two are one cell, and the two maps are the same.
        self.maps.set(closure, Moment::Paused, liveness.closure);
        self.maps.set(direct, Moment::Paused, liveness.direct);
        Entries { direct, closure, unread: liveness.unread }
    }

    /// Notes what a profile has to know of the cell that `instruction` ended in.
    fn annotate(&mut self, instruction: &Instruction, place: Place, captured: Option<u32>) {
        use Instruction as I;
        self.out.last_note_with(|note| match *instruction {
            I::Capture => (note.role, note.may_pause) = (Role::Capture, true),
            _ if instruction.may_pause() => note.may_pause = true,
            _ if place == Place::OnItsOperation && instruction.leaves() => note.role = Role::ResumeInPlace,
            I::Perform { .. } | I::TailPerform { .. } => note.role = Role::Perform,
            I::Abort if captured.is_none() => note.role = Role::Abort,
            I::ResumeOnce { .. } => note.role = Role::ResumeOnce(captured),
            I::ResumeWith => note.role = Role::ResumeWith,
            I::Mark { operation, is_clause } => note.role = Role::Mark(operation, is_clause),
            _ => {}
        });
    }

    fn aim(&mut self, jumps: Vec<(usize, Vec<Label>)>, cells: &[usize]) {
        for (from, labels) in jumps {
            let offset = |label: &Label| ((cells[label.index()] - from) * size_of::<Cell>()) as i32;
            let cell = self.out.cell(from);
            // Only a switch has counted its targets.
            if cell.d == 0 {
                cell.d = labels.first().map_or(0, offset) as u32;
            } else {
                self.switches.push(labels.iter().map(offset).collect());
                cell.wide = self.switches.last().map_or(0, |offsets| Word::address(offsets.as_ptr()).0);
            }
        }
    }

    /// Pops the operands, and says where they are.
    fn operands<const N: usize>(&mut self, operands: [Operand; N], here: &Here) -> [Source; N] {
        let mut top = here.kept..here.height;
        let sources = operands.map(|operand| match operand {
            Operand::Top => self.out.source(top.next().expect("it was counted among the pops")),
            Operand::Slot(slot) => self.out.source(slot),
            Operand::Constant(id) => Source::Constant(self.constants[id.index()]),
        });
        self.out.pop_to(here.kept);
        sources
    }

    fn slots<const N: usize>(&mut self, sources: [Source; N], here: &Here) -> [u32; N] {
        let mut scratch = here.height..;
        sources.map(|source| self.out.slot_for(source, scratch.next().expect("the range has no end")))
    }

    fn operand_slots<const N: usize>(&mut self, operands: [Operand; N], here: &Here) -> [u32; N] {
        let sources = self.operands(operands, here);
        self.slots(sources, here)
    }

    fn sources_from(&self, first: u32, here: &Here) -> Vec<Source> {
        (first..here.height).map(|slot| self.out.source(slot)).collect()
    }

    fn header(&self, shape: Shape) -> Header {
        let tag = match shape {
            Shape::Tuple(_) => Tag::TUPLE,
            Shape::Constructor(id) => Tag::constructor(id),
        };
        Header::new(tag, self.scope.fields(shape) as usize)
    }

    fn jump(&mut self, cell: Cell, targets: &[Label], here: &mut Here) {
        self.out.write_all();
        here.jumps.push((self.out.emit(cell), targets.to_vec()));
    }

    fn call(&mut self, routines: &[Routine], cell: Cell, function: FunctionId) {
        self.patches.push((self.out.emit_with_moves(routines, cell), Patch::Direct(function)));
    }

    /// Writes every slot but the one where a call's return address goes.
    fn prepare_call(&mut self, here: &Here) {
        self.out.reserve(here.kept);
        self.out.write_all();
    }

    /// Does two instructions with one cell, if they are a pair that it knows.
    fn pair(&mut self, first: &Instruction, second: &Instruction, here: &mut Here) -> bool {
        match (first, second) {
            (
                &Instruction::Expect { value: value @ Operand::Slot(_), constructor, target },
                &Instruction::Unpack { value: same, shape },
            ) if value == same && shape == Shape::Constructor(constructor) => {
                let [b] = self.operand_slots([value], here);
                let routine = unpack::<true>(self.scope.fields(shape));
                self.jump(Cell { a: here.kept, b, wide: self.header(shape).0, ..Cell::new(routine) }, &[target], here);
            }
            (Instruction::Capture, Instruction::Abort) => {
                self.out.write_all();
                self.out.emit(Cell { a: here.height, ..Cell::new(effects::capture::<true>) });
            }
            _ => return false,
        }
        true
    }

    fn single(&mut self, instruction: &Instruction, here: &mut Here) {
        use Instruction as I;
        let (height, kept) = (here.height, here.kept);
        let result = Cell { a: kept, ..BLANK };
        match *instruction {
            I::Push { value } => match self.operands([value], here) {
                [Source::Slot(slot)] if slot == kept => {}
                [source] => self.out.push(kept, source),
            },
            I::Frame => self.out.push(kept, Source::Constant(Word::ZERO)),
            I::Pop { .. } => self.out.pop_to(kept),
            I::Slide { .. } => {
                let source = self.out.source(height - 1);
                self.out.pop_to(kept);
                match source {
                    Source::Slot(slot) if slot >= kept => self.out.store(kept, source, kept + 1),
                    _ => self.out.push(kept, source),
                }
            }
            I::Store { slot, value } => {
                let [source] = self.operands([value], here);
                self.out.store(slot, source, kept);
            }
            I::GetGlobal { global } => _ = self.out.produce(twins!(data::get_global), Cell { b: global.0, ..result }),
            I::SetGlobal { global, value } => {
                let [b] = self.operand_slots([value], here);
                self.out.emit(Cell { a: global.0, b, ..Cell::new(data::set_global) });
            }
            I::Compute { operator, left, right } => self.compute(operator, [left, right], here),
            I::CallNative { native } => {
                self.out.write_all();
                let wide = Word::address(&self.natives[native.index()]).0;
                self.out.produce(twins!(data::call_native), Cell { b: kept, wide, ..result });
            }
            I::Construct { shape } => self.construct(shape, here),
            I::Unpack { value, shape } => {
                let [b] = self.operand_slots([value], here);
                let routine = unpack::<false>(self.scope.fields(shape));
                self.out.emit(Cell { routine, b, wide: self.header(shape).0, ..result });
            }
            I::Field { value, shape, index } => {
                let [b] = self.operand_slots([value], here);
                self.out.produce(twins!(data::field), Cell { b, c: index, wide: self.header(shape).0, ..result });
            }
            I::Close { function } => {
                let cell = self.close(Tag::closure(self.scope.function(function).parameters), Word::ZERO, here);
                self.patches.push((cell, Patch::Closure(function)));
            }
            I::MakeHandler { handler } => {
                _ = self.close(Tag::HANDLER, Word::address(self.tables.wrapping_add(handler.index())), here)
            }

            I::Jump { target } => self.jump(Cell::new(data::jump), &[target], here),
            I::Branch { test, left, right, when, target } => {
                let cell = self.branch(test, [left, right], when, here);
                self.jump(cell, &[target], here);
            }
            I::Expect { value, constructor, target } => {
                let ([b], header) = (self.operand_slots([value], here), self.header(Shape::Constructor(constructor)));
                if self.linker.checks_types {
                    let c = self.out.slot_for(Source::Constant(Word::bare(header.tag())), height + 1);
                    self.out.emit(Cell { b, c, ..Cell::new(data::require_alike::<false>) });
                }
                let (routine, wide): (Routine, u64) = match header.length() {
                    0 => (numbers::branch::<Wide, { LESS | GREATER }>, Word::bare(header.tag()).0),
                    _ => (unpack::<true>(0), header.0),
                };
                self.jump(Cell { b, wide, ..Cell::new(routine) }, &[target], here);
            }
            I::Switch { value, first, ref targets } => {
                let [b] = self.operand_slots([value], here);
                let cell = Cell { b, c: Tag::constructor(first).0, d: targets.len() as u32, ..Cell::new(data::switch) };
                self.jump(cell, targets, here);
            }

            I::Repeat => {
                self.out.pop_to(here.function.inputs() + 1);
                self.out.write_all();
                self.call(&TAIL_CALLS, BLANK, here.id);
            }
            I::Call { function } => {
                self.prepare_call(here);
                self.call(&[calls::call::<0>, calls::call::<1>, calls::call::<2>, calls::call::<3>], result, function);
            }
            I::TailCall { function } => {
                self.out.rearrange(1, &self.sources_from(kept, here), height);
                self.call(&TAIL_CALLS, BLANK, function);
            }
            I::Apply { arguments } => {
                let b = self.out.slot_for(self.out.source(kept), kept);
                self.prepare_call(here);
                let routines =
                    [calls::apply::<0, false> as Routine, calls::apply::<1, false>, calls::apply::<2, false>];
                self.out.emit_with_moves(&routines, Cell { b, wide: arguments.into(), ..result });
            }
            I::TailApply { arguments } => {
                let mut sources = self.sources_from(kept + 1, here);
                let b = match self.out.source(kept) {
                    Source::Slot(slot) if slot > arguments => slot,
                    callee => {
                        sources.push(callee);
                        arguments + 1
                    }
                };
                self.out.rearrange(1, &sources, height);
                let routines = [calls::apply::<0, true> as Routine, calls::apply::<1, true>, calls::apply::<2, true>];
                self.out.emit_with_moves(&routines, Cell { b, wide: arguments.into(), ..BLANK });
            }
            I::Return { value } => {
                let [source] = self.operands([value], here);
                self.out.return_value(source);
            }

            I::Handle { handler, body } | I::TailHandle { handler, body } => {
                let is_tail = instruction.leaves();
                if is_tail {
                    self.out.rearrange(2, &self.sources_from(kept, here), height + 1);
                } else {
                    self.out.reserve(kept + 1);
                    self.prepare_call(here);
                }
                let routines = [twins!(effects::handle, false), twins!(effects::handle, true)];
                let table = Word::address(self.tables.wrapping_add(handler.map_or(0, |id| id.index())));
                let cell = Cell { a: if is_tail { 0 } else { kept }, b: self.scope.function(body).inputs(), ..BLANK };
                self.call(
                    &[routines[usize::from(handler.is_some())][usize::from(is_tail)]],
                    cell.with_pair(table),
                    body,
                );
            }
            I::Perform { operation } => {
                self.prepare_call(here);
                let shortcut = self.linker.ways.get(&operation).copied().unwrap_or(effects::CALL);
                let routines = match shortcut {
                    effects::READ => performs::<{ effects::READ }>(),
                    effects::WRITE => performs::<{ effects::WRITE }>(),
                    effects::ADD => performs::<{ effects::ADD }>(),
                    _ => performs::<{ effects::CALL }>(),
                };
                self.perform(routines, kept, operation);
                self.out.last_note_with(|note| note.shortcut = shortcut);
            }
            I::TailPerform { operation } => {
                self.out.rearrange(1, &self.sources_from(kept, here), height);
                self.perform(performs::<{ effects::TAIL_CALL }>(), 0, operation);
            }
            I::Mask { effect, behind } => {
                let routine = twins!(effects::mask)[usize::from(behind)];
                self.out.emit(Cell { b: self.linker.key(effect), ..Cell::new(routine) });
            }
            I::CancelPrompt { effect, target } => {
                let cell = Cell { a: height, b: self.linker.key(effect), ..Cell::new(effects::cancel_prompt) };
                self.jump(cell, &[target], here);
            }
            I::Unmask => _ = self.out.emit(Cell::new(effects::unmask)),

            I::StepOutside => _ = self.out.emit(Cell::new(effects::step_outside)),
            I::StepInside => _ = self.out.emit(Cell::new(effects::step_inside)),
            I::SetParameter { index, value } => {
                let routines = [effects::set_parameter::<SlotB> as Routine, effects::set_parameter::<Wide>];
                let cell = self.with_operand(routines, value, here);
                self.out.emit(Cell { a: index, ..cell });
            }
            I::ResumeOnce { value } => {
                let cell =
                    self.with_operand([effects::resume_once::<SlotB>, effects::resume_once::<Wide>], value, here);
                self.on_whole_frame(cell, here);
            }
            I::Mark { .. } => _ = self.out.emit(Cell::new(data::moves::<0>)),
            I::CountHandlers => _ = self.out.emit(Cell { a: kept, ..Cell::new(effects::count_handlers) }),
            I::KeepHandler { global } => _ = self.out.emit(Cell { a: global.0, ..Cell::new(effects::keep_handler) }),
            I::Capture => self.on_whole_frame(Cell::new(effects::capture::<false>), here),
            I::Abort => self.on_whole_frame(Cell::new(effects::abort), here),
            I::ResumeWith => self.on_whole_frame(Cell::new(effects::resume_with), here),
        }
    }

    /// Emits a cell that is told the frame's height, and may move or freeze the frame.
    fn on_whole_frame(&mut self, cell: Cell, here: &Here) {
        self.out.write_all();
        self.out.emit(Cell { a: here.kept, ..cell });
    }

    fn with_operand(&mut self, [on_slot, on_constant]: [Routine; 2], value: Operand, here: &Here) -> Cell {
        match self.operands([value], here) {
            [Source::Slot(b)] => Cell { b, ..Cell::new(on_slot) },
            [Source::Constant(word)] => Cell { wide: word.0, ..Cell::new(on_constant) },
        }
    }

    fn perform(&mut self, routines: [Routine; 2], a: u32, id: OperationId) {
        let operation = self.scope.operation(id);
        let cell = Cell { a, b: self.linker.key(operation.effect), c: id.0, wide: operation.arity.into(), ..BLANK };
        self.out.emit_with_moves(&routines, cell);
    }

    fn close(&mut self, tag: Tag, code: Word, here: &Here) -> usize {
        let count = here.height - here.kept;
        let only = self.out.source(here.kept);
        let (routines, b) = match (count, only) {
            (1, Source::Slot(slot)) => {
                self.out.pop_to(here.kept);
                (twins!(data::close, 1), slot)
            }
            (2, _) => (twins!(data::close, 2), here.kept),
            (3, _) => (twins!(data::close, 3), here.kept),
            _ => (twins!(data::close, MANY), here.kept),
        };
        self.out.write_from(here.kept);
        self.out.produce(routines, Cell { a: here.kept, b, c: tag.0, d: count, wide: code.0, ..BLANK })
    }

    fn construct(&mut self, shape: Shape, here: &Here) {
        let header = self.header(shape);
        let cell = Cell { a: here.kept, wide: header.0, ..BLANK };
        let (routines, cell) = match header.length() {
            1 => {
                let [b] = self.operand_slots([Operand::Top], here);
                (twins!(data::construct, 1), Cell { b, ..cell })
            }
            2 => {
                let [b, c] = self.operand_slots([Operand::Top; 2], here);
                (twins!(data::construct, 2), Cell { b, c, ..cell })
            }
            3 => {
                let [b, c, d] = self.operand_slots([Operand::Top; 3], here);
                (twins!(data::construct, 3), Cell { b, c, d, ..cell })
            }
            _ => {
                self.out.write_from(here.kept);
                (twins!(data::construct, MANY), Cell { b: here.kept, ..cell })
            }
        };
        self.out.produce(routines, cell);
    }

    fn compute(&mut self, operator: Operator, operands: [Operand; 2], here: &Here) {
        let routines = match operator {
            Operator::Add => return self.compute_ints::<numbers::Add>(operands, here),
            Operator::Subtract => return self.compute_ints::<numbers::Subtract>(operands, here),
            Operator::Multiply => return self.compute_ints::<numbers::Multiply>(operands, here),
            Operator::Divide => return self.compute_ints::<numbers::Divide>(operands, here),
            Operator::Modulo => return self.compute_ints::<numbers::Modulo>(operands, here),
            Operator::FloatAdd => floats::<numbers::Add>(),
            Operator::FloatSubtract => floats::<numbers::Subtract>(),
            Operator::FloatMultiply => floats::<numbers::Multiply>(),
            Operator::FloatDivide => floats::<numbers::Divide>(),
            Operator::FloatModulo => floats::<numbers::Modulo>(),
            Operator::Concatenate => {
                // It is a safepoint.
                self.out.write_all();
                twins!(data::concatenate)
            }
        };
        let [b, c] = self.operand_slots(operands, here);
        self.out.produce(routines, Cell { a: here.kept, b, c, ..BLANK });
    }

    fn compute_ints<A: Arithmetic>(&mut self, operands: [Operand; 2], here: &Here) {
        let cell = Cell { a: here.kept, ..BLANK };
        let (routines, cell) = match self.operands(operands, here) {
            [Source::Slot(b), Source::Constant(right)] => {
                (twins!(numbers::compute, A, SlotB, Wide), Cell { b, wide: right.0, ..cell })
            }
            [Source::Constant(left), Source::Slot(b)] => {
                (twins!(numbers::compute, A, Wide, SlotB), Cell { b, wide: left.0, ..cell })
            }
            sources => {
                let [b, c] = self.slots(sources, here);
                (twins!(numbers::compute, A, SlotB, SlotC), Cell { b, c, ..cell })
            }
        };
        self.out.produce(routines, cell);
    }

    fn branch(&mut self, test: Test, operands: [Operand; 2], when: bool, here: &Here) -> Cell {
        let sources = self.operands(operands, here);
        if self.linker.checks_types {
            let [b, c] = self.slots(sources, here);
            let routine = twins!(data::require_alike)[usize::from(matches!(test, Test::Less | Test::LessOrEqual))];
            self.out.emit(Cell { b, c, ..Cell::new(routine) });
        }
        let outcomes = match test {
            Test::Equal => SAME,
            Test::Less | Test::FloatLess => LESS,
            Test::LessOrEqual | Test::FloatLessOrEqual => LESS | SAME,
            Test::FloatGreater => GREATER,
            Test::FloatGreaterOrEqual => GREATER | SAME,
        };
        let taken = if when { outcomes } else { outcomes ^ (LESS | SAME | GREATER) };
        let mirrored = taken & SAME | (taken & LESS) << 2 | (taken & GREATER) >> 2;
        let routine = match (test, sources) {
            (Test::FloatLess, _) => twins!(numbers::branch_floats, LESS)[usize::from(when)],
            (Test::FloatLessOrEqual, _) => twins!(numbers::branch_floats, { LESS | SAME })[usize::from(when)],
            (Test::FloatGreater, _) => twins!(numbers::branch_floats, GREATER)[usize::from(when)],
            (Test::FloatGreaterOrEqual, _) => twins!(numbers::branch_floats, { GREATER | SAME })[usize::from(when)],
            (_, [Source::Slot(b), Source::Constant(word)]) if !word.is_pointer() => {
                return Cell { b, wide: word.0, ..Cell::new(branch::<Wide>(taken)) };
            }
            (_, [Source::Constant(word), Source::Slot(b)]) if !word.is_pointer() => {
                return Cell { b, wide: word.0, ..Cell::new(branch::<Wide>(mirrored)) };
            }
            (Test::Equal, _) => twins!(data::branch_equal)[usize::from(when)],
            _ => branch::<SlotC>(taken),
        };
        let [b, c] = self.slots(sources, here);
        Cell { b, c, ..Cell::new(routine) }
    }
}

const TAIL_CALLS: [Routine; 4] =
    [calls::tail_call::<0>, calls::tail_call::<1>, calls::tail_call::<2>, calls::tail_call::<3>];

fn performs<const WAY: u8>() -> [Routine; 2] {
    [effects::perform::<0, WAY>, effects::perform::<1, WAY>]
}

fn floats<A: Arithmetic>() -> [Routine; 2] {
    twins!(numbers::compute_floats, A)
}

fn unpack<const TESTS: bool>(fields: u32) -> Routine {
    match fields {
        0 => data::unpack::<0, TESTS>,
        1 => data::unpack::<1, TESTS>,
        2 => data::unpack::<2, TESTS>,
        3 => data::unpack::<3, TESTS>,
        _ => data::unpack::<MANY, TESTS>,
    }
}

fn branch<R: crate::interpreter::routines::Source>(outcomes: u8) -> Routine {
    let routines = [
        numbers::branch::<R, 1> as Routine,
        numbers::branch::<R, 2>,
        numbers::branch::<R, 3>,
        numbers::branch::<R, 4>,
        numbers::branch::<R, 5>,
        numbers::branch::<R, 6>,
    ];
    routines[usize::from(outcomes) - 1]
}

/// Whether the frame may afterwards be in a buffer that was not checked for its size.
fn may_move_the_frame(instruction: &Instruction) -> bool {
    instruction.waits()
        || matches!(instruction, Instruction::Capture | Instruction::Abort | Instruction::CancelPrompt { .. })
}
