//! Chooses the cells for each instruction of a function.

use super::assembler::{Assembler, Location};
use super::{EntryPoints, Linker, Patch, liveness};
use crate::heap::{Header, Tag, Word};
use crate::interpreter::code::{Cell, Extent, Note, Role, Routine};
use crate::interpreter::form::Form;
use crate::interpreter::maps::{MapWriter, Moment};
use crate::interpreter::operands::{
    AccessRegion, Apply, Branch, Call, CallNative, CancelPrompt, CheckRoom, Close, Compute, Construct, Distance, Field,
    GetGlobal, Handle, Inputs, KeepHandler, Mask, Open, Operands, Output, Perform, RequireAlike, ResumeOnce, SetGlobal,
    SetParameter, Switch, Unpack, WholeFrame,
};
use crate::interpreter::routines::data::MANY;
use crate::interpreter::routines::numbers::{Arithmetic, GREATER, LESS, SAME};
use crate::interpreter::routines::{
    FirstSlot, Immediate, SecondSlot, Source, calls, cleanup, data, effects, numbers, regions,
};
use crate::stack::{HandlerTable, RED_ZONE};
use crate::{COMPARE, Native};
use hefty_bytecode::{
    Access, EffectId, FrameStates, Function, FunctionId, Instruction, Label, Operand, OperationId, Operator, Placement,
    Scope, Shape, Test,
};

/// The words above a frame's height that its cells may use: a prompt's slots after a result.
const SCRATCH: u32 = 7;

/// Both forms of a routine whose last parameter is a flag: without it, and with it. For a routine with a result, the
/// flag says to return that in place of putting it in a slot.
macro_rules! both {
    ($module:ident::$routine:ident $(, $generic:tt)*) => {
        [$module::$routine::<$($generic,)* false> as Routine, $module::$routine::<$($generic,)* true>]
    };
}

/// What choosing the cells of one unit reads, and what it has made so far.
pub(super) struct Selector<'l> {
    pub linker: &'l mut Linker,
    pub scope: Scope<'l>,
    pub constants: &'l [Word],
    pub natives: &'l [Native],
    pub handler_tables: *const HandlerTable,
    pub switches: Vec<Box<[Distance]>>,
    pub functions: Vec<Extent>,
    pub patches: Vec<(usize, Patch)>,
    pub maps: MapWriter,
    pub out: Assembler,
}

/// Where a cell may jump to, by the view of its operands.
enum Jump {
    Branch(Label),
    Unpack(Label),
    CancelPrompt(Label),
    Switch(Vec<Label>),
}

/// One instruction's view of the frame.
struct Cursor<'f> {
    id: FunctionId,
    function: &'f Function,
    /// How many slots are in use before the instruction.
    height: u32,
    /// How many are left after its pops.
    kept: u32,
    /// The function's jumps, each with the index of its cell. They are aimed when every label is known.
    jumps: &'f mut Vec<(usize, Jump)>,
}

impl Selector<'_> {
    pub fn function(&mut self, id: FunctionId, states: &FrameStates) -> EntryPoints {
        let heights: Vec<Option<u32>> = states.iter().map(|state| state.map(|it| it.height)).collect();
        let function = self.scope.function(id);
        let size = heights.iter().flatten().max().map_or(0, |height| height + SCRATCH);
        let check_room = |out: &mut Assembler, height: u32| {
            if size as usize > RED_ZONE {
                out.emit(Form::CheckRoom, CheckRoom { needed: size, height }.cell(calls::check_room));
            }
        };
        (self.out.note.site, self.out.note.function) = (function.site, function.site);
        self.out.emit(Form::Header, Cell::new(calls::wrong_type));
        let closure = self.out.label();
        if function.captures > 0 {
            check_room(&mut self.out, function.parameters + 2);
            let routines = [data::open::<1> as Routine, data::open::<2>, data::open::<3>];
            let routine = routines.get(function.captures as usize - 1).copied().unwrap_or(data::open::<MANY>);
            self.out
                .emit(Form::Open, Open { closure: function.parameters + 1, count: function.captures }.cell(routine));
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
            let mut at = Cursor { id, function, height, kept, jumps: &mut jumps };
            let next = code.get(position + 1).filter(|_| !is_target[position + 1]);
            fused = next
                .filter(|_| !self.linker.checks_types)
                .is_some_and(|next| self.combined(instruction, next, &mut at));
            if !fused {
                self.single(instruction, &mut at);
            }
            if let Some(state) = states[position] {
                self.annotate(instruction, state.placement, state.captured);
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
        let Function { parameters, captures, .. } = *function;
        self.functions.push(Extent { closure, direct, end: self.out.last_index() + 1, parameters, captures, size });
        EntryPoints { direct, closure, unread: liveness.unread }
    }

    /// Notes what a profile has to know of the cell that `instruction` ended in.
    fn annotate(&mut self, instruction: &Instruction, placement: Placement, captured: Option<u32>) {
        use Instruction as I;
        self.out.last_note_with(|note| match *instruction {
            I::Capture => (note.role, note.may_pause) = (Role::Capture, true),
            _ if instruction.may_pause() => note.may_pause = true,
            _ if placement == Placement::OnItsOperation && instruction.leaves() => note.role = Role::ResumeInPlace,
            I::Perform { .. } | I::TailPerform { .. } => note.role = Role::Perform,
            I::Abort if captured.is_none() => note.role = Role::Abort,
            I::ResumeOnce { .. } => note.role = Role::ResumeOnce(captured),
            I::ResumeWith => note.role = Role::ResumeWith,
            I::Mark { operation, is_clause } => note.role = Role::Mark(operation, is_clause),
            _ => {}
        });
    }

    /// Fills in the jumps of a function. `cells` has the index of the cell at each label.
    fn aim(&mut self, jumps: Vec<(usize, Jump)>, cells: &[usize]) {
        for (from, jump) in jumps {
            let distance = |label: Label| ((cells[label.index()] - from) * size_of::<Cell>()) as Distance;
            let cell = self.out.cell(from);
            match jump {
                Jump::Branch(label) => cell.operands_mut::<Branch>().jump = distance(label),
                Jump::Unpack(label) => cell.operands_mut::<Unpack>().jump = distance(label),
                Jump::CancelPrompt(label) => cell.operands_mut::<CancelPrompt>().jump = distance(label),
                Jump::Switch(labels) => {
                    let distances = self.switches.push_mut(labels.into_iter().map(distance).collect());
                    cell.operands_mut::<Switch>().jumps = Word::address(distances.as_ptr());
                }
            }
        }
    }

    /// Pops the operands, and says where they are.
    fn operands<const N: usize>(&mut self, operands: [Operand; N], at: &Cursor) -> [Location; N] {
        let mut top = at.kept..at.height;
        let locations = operands.map(|operand| match operand {
            Operand::Top => self.out.location(top.next().expect("it was counted among the pops")),
            Operand::Slot(slot) => self.out.location(slot),
            Operand::Constant(id) => Location::Constant(self.constants[id.index()]),
        });
        self.out.pop_to(at.kept);
        locations
    }

    fn slots<const N: usize>(&mut self, locations: [Location; N], at: &Cursor) -> [u32; N] {
        let mut scratch = at.height..;
        locations.map(|location| self.out.slot_for(location, scratch.next().expect("the range has no end")))
    }

    fn operand_slots<const N: usize>(&mut self, operands: [Operand; N], at: &Cursor) -> [u32; N] {
        let locations = self.operands(operands, at);
        self.slots(locations, at)
    }

    fn locations_from(&self, first: u32, at: &Cursor) -> Vec<Location> {
        (first..at.height).map(|slot| self.out.location(slot)).collect()
    }

    fn header(&self, shape: Shape) -> Header {
        let tag = match shape {
            Shape::Tuple(_) => Tag::TUPLE,
            Shape::Constructor(id) => Tag::constructor(id),
        };
        Header::new(tag, self.scope.fields(shape) as usize)
    }

    fn jump(&mut self, form: Form, cell: Cell, jump: Jump, at: &mut Cursor) {
        self.out.write_all();
        at.jumps.push((self.out.emit(form, cell), jump));
    }

    fn call(&mut self, routines: &[Routine; 4], frame: u32, function: FunctionId) {
        let cell = self.out.emit_with_moves(Form::Call, routines, |moves| Call { frame, moves, code: Word::ZERO });
        self.patches.push((cell, Patch::Callee(function)));
    }

    /// Writes every slot but the one where a call's return address goes.
    fn prepare_call(&mut self, at: &Cursor) {
        self.out.reserve(at.kept);
        self.out.write_all();
    }

    /// Does two instructions with one cell, if they are a pair that it knows.
    fn combined(&mut self, first: &Instruction, second: &Instruction, at: &mut Cursor) -> bool {
        match (first, second) {
            (
                &Instruction::Expect { value: value @ Operand::Slot(_), constructor, target },
                &Instruction::Unpack { value: same, shape },
            ) if value == same && shape == Shape::Constructor(constructor) => {
                let [value] = self.operand_slots([value], at);
                let operands = Unpack { fields: at.kept, value, jump: 0, header: self.header(shape) };
                let cell = operands.cell(unpack::<true>(self.scope.fields(shape)));
                self.jump(Form::Unpack { tests: true }, cell, Jump::Unpack(target), at);
            }
            (Instruction::Capture, Instruction::Abort) => {
                self.on_whole_frame(Form::Capture { aborts: true }, effects::capture::<true>, at)
            }
            _ => return false,
        }
        true
    }

    fn single(&mut self, instruction: &Instruction, at: &mut Cursor) {
        use Instruction as I;
        let (height, kept) = (at.height, at.kept);
        match *instruction {
            I::Push { value } => match self.operands([value], at) {
                [Location::Slot(slot)] if slot == kept => {}
                [location] => self.out.push(kept, location),
            },
            I::Frame => self.out.push(kept, Location::Constant(Word::ZERO)),
            I::Pop { .. } => self.out.pop_to(kept),
            I::Slide { .. } => {
                let location = self.out.location(height - 1);
                self.out.pop_to(kept);
                match location {
                    Location::Slot(slot) if slot >= kept => self.out.store(kept, location, kept + 1),
                    _ => self.out.push(kept, location),
                }
            }
            I::Store { slot, value } => {
                let [location] = self.operands([value], at);
                self.out.store(slot, location, kept);
            }
            I::GetGlobal { global } => {
                self.out.produce(
                    Form::GetGlobal,
                    both!(data::get_global),
                    GetGlobal { result: kept, global: global.0 },
                );
            }
            I::SetGlobal { global, value } => {
                let [value] = self.operand_slots([value], at);
                self.out.emit(Form::SetGlobal, SetGlobal { global: global.0, value }.cell(data::set_global));
            }
            I::Compute { operator, left, right } => self.compute(operator, [left, right], at),
            I::CallNative { native } if self.natives[native.index()].name == COMPARE.name && height == kept + 2 => {
                let inputs = Inputs::slots(self.operand_slots([Operand::Top; 2], at));
                self.out.produce(Form::Compare, both!(data::compare), Compute { result: kept, inputs });
            }
            I::CallNative { native } => {
                self.out.write_all();
                let native = Word::address(&self.natives[native.index()]);
                self.out.produce(
                    Form::CallNative,
                    both!(data::call_native),
                    CallNative { result: kept, arguments: kept, native },
                );
            }
            I::Construct { shape } => self.construct(shape, at),
            I::Unpack { value, shape } => {
                let [value] = self.operand_slots([value], at);
                let operands = Unpack { fields: kept, value, jump: 0, header: self.header(shape) };
                self.out.emit(Form::Unpack { tests: false }, operands.cell(unpack::<false>(self.scope.fields(shape))));
            }
            I::Field { value, shape, index } => {
                let [value] = self.operand_slots([value], at);
                self.out.produce(
                    Form::Field,
                    both!(data::field),
                    Field { result: kept, value, index, header: self.header(shape) },
                );
            }
            I::Close { function } => {
                let cell = self.close(Tag::closure(self.scope.function(function).parameters), Word::ZERO, at);
                self.patches.push((cell, Patch::Closure(function)));
            }
            I::MakeHandler { handler } => {
                _ = self.close(Tag::HANDLER, Word::address(self.handler_tables.wrapping_add(handler.index())), at)
            }

            I::Jump { target } => self.jump(
                Form::Jump,
                Branch { jump: 0, inputs: Inputs::NONE }.cell(data::jump),
                Jump::Branch(target),
                at,
            ),
            I::Branch { test, left, right, when, target } => {
                let (form, routine, inputs) = self.branch(test, [left, right], when, at);
                self.jump(form, Branch { jump: 0, inputs }.cell(routine), Jump::Branch(target), at);
            }
            I::Expect { value, constructor, target } => {
                let ([value], header) = (self.operand_slots([value], at), self.header(Shape::Constructor(constructor)));
                let bare = Word::bare(header.tag());
                if self.linker.checks_types {
                    let right = self.out.slot_for(Location::Constant(bare), height + 1);
                    self.out.emit(
                        Form::RequireAlike,
                        RequireAlike { left: value, right }.cell(data::require_alike::<false>),
                    );
                }
                if header.length() == 0 {
                    let operands = Branch { jump: 0, inputs: Inputs::slot_and_constant(value, bare) };
                    let (form, routine) = branch::<Immediate>(LESS | GREATER);
                    self.jump(form, operands.cell(routine), Jump::Branch(target), at);
                } else {
                    let operands = Unpack { fields: 0, value, jump: 0, header };
                    self.jump(Form::Unpack { tests: true }, operands.cell(unpack::<true>(0)), Jump::Unpack(target), at);
                }
            }
            I::Switch { value, first, ref targets } => {
                let ([value], first) = (self.operand_slots([value], at), Tag::constructor(first));
                let operands = Switch { value, first, count: targets.len() as u32, jumps: Word::ZERO };
                self.jump(Form::Switch, operands.cell(data::switch), Jump::Switch(targets.clone()), at);
            }

            I::Repeat => {
                self.out.pop_to(at.function.inputs() + 1);
                self.out.write_all();
                self.call(&TAIL_CALLS, 0, at.id);
            }
            I::Call { function } => {
                self.prepare_call(at);
                self.call(&[calls::call::<0>, calls::call::<1>, calls::call::<2>, calls::call::<3>], kept, function);
            }
            I::TailCall { function } => {
                self.out.rearrange(1, &self.locations_from(kept, at), height);
                self.call(&TAIL_CALLS, 0, function);
            }
            I::Apply { arguments } => {
                let callee = self.out.slot_for(self.out.location(kept), kept);
                self.prepare_call(at);
                self.apply::<false>(kept, callee, arguments);
            }
            I::TailApply { arguments } => {
                let mut locations = self.locations_from(kept + 1, at);
                let callee = match self.out.location(kept) {
                    Location::Slot(slot) if slot > arguments => slot,
                    callee => {
                        locations.push(callee);
                        arguments + 1
                    }
                };
                self.out.rearrange(1, &locations, height);
                self.apply::<true>(0, callee, arguments);
            }
            I::Return { value } => {
                let [location] = self.operands([value], at);
                self.out.return_value(location);
            }

            I::Handle { handler, body } | I::TailHandle { handler, body } => {
                let is_tail = instruction.leaves();
                if is_tail {
                    self.out.rearrange(2, &self.locations_from(kept, at), height + 1);
                } else {
                    self.out.reserve(kept + 1);
                    self.prepare_call(at);
                }
                let routines =
                    if handler.is_some() { both!(effects::handle, true) } else { both!(effects::handle, false) };
                let operands = Handle {
                    frame: if is_tail { 0 } else { kept },
                    inputs: self.scope.function(body).inputs(),
                    handler_table: Word::address(self.handler_tables.wrapping_add(handler.map_or(0, |id| id.index()))),
                    body: Word::ZERO,
                };
                self.patches.push((
                    self.out.emit(
                        Form::Handle { is_known: handler.is_some() },
                        operands.cell(routines[usize::from(is_tail)]),
                    ),
                    Patch::Body(body),
                ));
            }
            I::Perform { operation } => {
                self.prepare_call(at);
                let fast_path = self.linker.fast_paths.get(&operation).copied().unwrap_or(effects::CALL);
                let routines = match fast_path {
                    effects::READ => performs::<{ effects::READ }>(),
                    effects::WRITE => performs::<{ effects::WRITE }>(),
                    effects::ADD => performs::<{ effects::ADD }>(),
                    _ => performs::<{ effects::CALL }>(),
                };
                self.perform(routines, kept, operation);
                self.out.last_note_with(|note| note.fast_path = fast_path);
            }
            I::TailPerform { operation } => {
                self.out.rearrange(1, &self.locations_from(kept, at), height);
                self.perform(performs::<{ effects::TAIL_CALL }>(), 0, operation);
            }
            I::Mask { effect, behind } => {
                self.out.emit(
                    Form::Mask { behind },
                    Mask { effect: self.linker.key(self.scope, effect) }
                        .cell(both!(effects::mask)[usize::from(behind)]),
                );
            }
            I::CancelPrompt { effect, target } => {
                let operands = CancelPrompt { height, effect: self.linker.key(self.scope, effect), jump: 0 };
                self.jump(Form::CancelPrompt, operands.cell(effects::cancel_prompt), Jump::CancelPrompt(target), at);
            }
            I::Access { access, effect } => self.access(access, effect, at),
            I::MaskAgain => {
                self.out.write_all();
                self.out.pop_to(kept);
                self.out.emit(Form::MaskAgain, WholeFrame { height }.cell(cleanup::mask_again));
            }
            I::Unmask => _ = self.out.emit(Form::Unmask, Cell::new(effects::unmask)),

            I::StepOutside => _ = self.out.emit(Form::StepOutside, Cell::new(effects::step_outside)),
            I::StepInside => _ = self.out.emit(Form::StepInside, Cell::new(effects::step_inside)),
            I::SetParameter { index, value } => {
                let routines = [effects::set_parameter::<FirstSlot> as Routine, effects::set_parameter::<Immediate>];
                let (routine, inputs) = self.one_input(routines, value, at);
                self.out.emit(Form::SetParameter, SetParameter { index, inputs }.cell(routine));
            }
            I::ResumeOnce { value } => {
                let routines = [effects::resume_once::<FirstSlot> as Routine, effects::resume_once::<Immediate>];
                let (routine, inputs) = self.one_input(routines, value, at);
                self.out.write_all();
                self.out.emit(Form::ResumeOnce, ResumeOnce { height: kept, inputs }.cell(routine));
            }
            I::Mark { .. } => _ = self.out.emit(Form::Moves, Cell::new(data::moves::<0>)),
            I::CountHandlers => {
                _ = self.out.emit(Form::CountHandlers, Output { result: kept }.cell(effects::count_handlers))
            }
            I::KeepHandler { global } => {
                _ = self.out.emit(Form::KeepHandler, KeepHandler { global: global.0 }.cell(effects::keep_handler))
            }
            I::Cleanups => {
                self.out.write_all();
                self.out.emit(Form::Cleanups, Output { result: kept }.cell(cleanup::cleanups));
            }
            I::RequireOpen => _ = self.out.emit(Form::RequireOpen, Cell::new(cleanup::require_open)),
            I::Capture => self.on_whole_frame(Form::Capture { aborts: false }, effects::capture::<false>, at),
            I::Abort => self.on_whole_frame(Form::Abort, effects::abort, at),
            I::ResumeWith => self.on_whole_frame(Form::ResumeWith, effects::resume_with, at),
        }
    }

    /// Emits a cell that may move or freeze the frame, and so needs every slot written.
    fn on_whole_frame(&mut self, form: Form, routine: Routine, at: &Cursor) {
        self.out.write_all();
        self.out.emit(form, WholeFrame { height: at.kept }.cell(routine));
    }

    /// Pops `value`, and picks the routine that reads it from where it is.
    fn one_input(&mut self, [on_slot, on_constant]: [Routine; 2], value: Operand, at: &Cursor) -> (Routine, Inputs) {
        match self.operands([value], at) {
            [Location::Slot(slot)] => (on_slot, Inputs::slot(slot)),
            [Location::Constant(word)] => (on_constant, Inputs::constant(word)),
        }
    }

    fn apply<const TAIL: bool>(&mut self, frame: u32, callee: u32, arguments: u32) {
        let routines = [calls::apply::<0, TAIL> as Routine, calls::apply::<1, TAIL>, calls::apply::<2, TAIL>];
        self.out.emit_with_moves(Form::Apply, &routines, |moves| Apply {
            frame,
            callee,
            moves,
            arguments: arguments.into(),
        });
    }

    fn perform(&mut self, routines: [Routine; 2], frame: u32, id: OperationId) {
        let operation = self.scope.operation(id);
        let (effect, arguments) = (self.linker.key(self.scope, operation.effect), operation.arity.into());
        self.out.emit_with_moves(Form::Perform, &routines, |moves| Perform {
            frame,
            effect,
            operation: id.0,
            moves,
            arguments,
        });
    }

    fn access(&mut self, access: Access, effect: EffectId, at: &Cursor) {
        let routines = match access {
            Access::RefGet => both!(regions::get_reference),
            Access::RefSet => both!(regions::set_reference),
            Access::ArrayGet => both!(regions::get_item),
            Access::ArraySet => both!(regions::set_item),
            Access::ArrayLength => both!(regions::array_length),
            _ if access.is_bulk() => {
                // It starts with a safepoint, where a collection reads every slot.
                self.out.write_all();
                both!(regions::access_in_bulk)
            }
            _ => both!(regions::access),
        };
        let mut locations = [Location::Slot(0); 3];
        locations[..access.arity() as usize].copy_from_slice(&self.locations_from(at.kept, at));
        self.out.pop_to(at.kept);
        let (arguments, effect) = (self.slots(locations, at), self.linker.key(self.scope, effect));
        self.out.produce(
            Form::Access,
            routines,
            AccessRegion { result: at.kept, arguments, effect, access: access as u32 },
        );
    }

    fn close(&mut self, tag: Tag, code: Word, at: &Cursor) -> usize {
        let count = at.height - at.kept;
        let only = self.out.location(at.kept);
        let (routines, captures) = match (count, only) {
            (1, Location::Slot(slot)) => {
                self.out.pop_to(at.kept);
                (both!(data::close, 1), slot)
            }
            (2, _) => (both!(data::close, 2), at.kept),
            (3, _) => (both!(data::close, 3), at.kept),
            _ => (both!(data::close, MANY), at.kept),
        };
        self.out.write_from(at.kept);
        self.out.produce(Form::Close, routines, Close { result: at.kept, captures, tag, count, code })
    }

    fn construct(&mut self, shape: Shape, at: &Cursor) {
        let header = self.header(shape);
        let (routines, fields) = match header.length() {
            1 => {
                let [only] = self.operand_slots([Operand::Top], at);
                (both!(data::construct, 1), [only, 0, 0])
            }
            2 => {
                let [first, second] = self.operand_slots([Operand::Top; 2], at);
                (both!(data::construct, 2), [first, second, 0])
            }
            3 => (both!(data::construct, 3), self.operand_slots([Operand::Top; 3], at)),
            _ => {
                self.out.write_from(at.kept);
                (both!(data::construct, MANY), [at.kept, 0, 0])
            }
        };
        self.out.produce(Form::Construct, routines, Construct { result: at.kept, fields, header });
    }

    fn compute(&mut self, operator: Operator, operands: [Operand; 2], at: &Cursor) {
        let routines = match operator {
            Operator::Add => return self.compute_ints::<numbers::Add>(operator, operands, at),
            Operator::Subtract => return self.compute_ints::<numbers::Subtract>(operator, operands, at),
            Operator::Multiply => return self.compute_ints::<numbers::Multiply>(operator, operands, at),
            Operator::Divide => return self.compute_ints::<numbers::Divide>(operator, operands, at),
            Operator::Modulo => return self.compute_ints::<numbers::Modulo>(operator, operands, at),
            Operator::FloatAdd => floats::<numbers::Add>(),
            Operator::FloatSubtract => floats::<numbers::Subtract>(),
            Operator::FloatMultiply => floats::<numbers::Multiply>(),
            Operator::FloatDivide => floats::<numbers::Divide>(),
            Operator::FloatModulo => floats::<numbers::Modulo>(),
            Operator::Concatenate => {
                // It starts with a safepoint, where a collection reads every slot.
                self.out.write_all();
                both!(data::concatenate)
            }
        };
        let inputs = Inputs::slots(self.operand_slots(operands, at));
        self.out.produce(Form::Compute { operator, is_reversed: false }, routines, Compute { result: at.kept, inputs });
    }

    fn compute_ints<A: Arithmetic>(&mut self, operator: Operator, operands: [Operand; 2], at: &Cursor) {
        let locations = self.operands(operands, at);
        let form =
            Form::Compute { operator, is_reversed: matches!(locations, [Location::Constant(_), Location::Slot(_)]) };
        let (routines, inputs) = match locations {
            [Location::Slot(left), Location::Constant(right)] => {
                (both!(numbers::compute, A, FirstSlot, Immediate), Inputs::slot_and_constant(left, right))
            }
            [Location::Constant(left), Location::Slot(right)] => {
                (both!(numbers::compute, A, Immediate, FirstSlot), Inputs::slot_and_constant(right, left))
            }
            locations => (both!(numbers::compute, A, FirstSlot, SecondSlot), Inputs::slots(self.slots(locations, at))),
        };
        self.out.produce(form, routines, Compute { result: at.kept, inputs });
    }

    /// Pops the operands of a branch, and picks the routine that tests them where they are.
    fn branch(&mut self, test: Test, operands: [Operand; 2], when: bool, at: &Cursor) -> (Form, Routine, Inputs) {
        let locations = self.operands(operands, at);
        if self.linker.checks_types {
            let [left, right] = self.slots(locations, at);
            let routine = both!(data::require_alike)[usize::from(matches!(test, Test::Less | Test::LessOrEqual))];
            self.out.emit(Form::RequireAlike, RequireAlike { left, right }.cell(routine));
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
        let on_floats = |routines: [Routine; 2]| (Form::BranchFloats { outcomes, when }, routines[usize::from(when)]);
        let on_constant = |(form, routine), slot, word| (form, routine, Inputs::slot_and_constant(slot, word));
        let (form, routine) = match (test, locations) {
            (Test::FloatLess, _) => on_floats(both!(numbers::branch_floats, LESS)),
            (Test::FloatLessOrEqual, _) => on_floats(both!(numbers::branch_floats, { LESS | SAME })),
            (Test::FloatGreater, _) => on_floats(both!(numbers::branch_floats, GREATER)),
            (Test::FloatGreaterOrEqual, _) => on_floats(both!(numbers::branch_floats, { GREATER | SAME })),
            (_, [Location::Slot(slot), Location::Constant(word)]) if !word.is_pointer() => {
                return on_constant(branch::<Immediate>(taken), slot, word);
            }
            (_, [Location::Constant(word), Location::Slot(slot)]) if !word.is_pointer() => {
                return on_constant(branch::<Immediate>(mirrored), slot, word);
            }
            (Test::Equal, _) => (Form::BranchEqual { when }, both!(data::branch_equal)[usize::from(when)]),
            _ => branch::<SecondSlot>(taken),
        };
        (form, routine, Inputs::slots(self.slots(locations, at)))
    }
}

const TAIL_CALLS: [Routine; 4] =
    [calls::tail_call::<0>, calls::tail_call::<1>, calls::tail_call::<2>, calls::tail_call::<3>];

fn performs<const FAST_PATH: u8>() -> [Routine; 2] {
    [effects::perform::<0, FAST_PATH>, effects::perform::<1, FAST_PATH>]
}

fn floats<A: Arithmetic>() -> [Routine; 2] {
    both!(numbers::compute_floats, A)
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

fn branch<R: Source>(outcomes: u8) -> (Form, Routine) {
    let routines = [
        numbers::branch::<R, 1> as Routine,
        numbers::branch::<R, 2>,
        numbers::branch::<R, 3>,
        numbers::branch::<R, 4>,
        numbers::branch::<R, 5>,
        numbers::branch::<R, 6>,
    ];
    (Form::Branch { outcomes }, routines[usize::from(outcomes) - 1])
}

/// Whether the frame may afterwards be in a buffer that was not checked for its size.
fn may_move_the_frame(instruction: &Instruction) -> bool {
    instruction.waits()
        || matches!(instruction, Instruction::Capture | Instruction::Abort | Instruction::CancelPrompt { .. })
}
