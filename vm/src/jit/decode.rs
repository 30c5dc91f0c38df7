//! The cells of a function go in. Out come its steps, each with the slots that are live before it.
#![allow(unsafe_code)]

use hefty_bytecode::{Access, Operator};

use crate::Native;
use crate::heap::{Header, Tag, Word};
use crate::interpreter::code::{Cell, Code, Extent, Linked, Note, Role};
use crate::interpreter::form::Form;
use crate::interpreter::maps::{self, Moment};
use crate::interpreter::operands::{self as view, Distance, EffectKey, Inputs, Move, Slot};
use crate::stack::HandlerTable;

/// A function with a larger frame, or with more cells, stays with the interpreter.
const MOST_SLOTS: u32 = Slots::BITS;
const MOST_CELLS: usize = 4000;

/// A bit for each slot of a frame.
pub(super) type Slots = u128;

#[derive(Clone, Copy)]
pub(super) enum Input {
    Slot(Slot),
    Constant(Word),
}

#[derive(Clone, Copy)]
pub(super) enum Test {
    /// The words themselves have one of these outcomes.
    Words(u8),
    /// Whether the floats have one of these outcomes is the flag.
    Floats(u8, bool),
    /// Whether the values are equal is the flag.
    Equal(bool),
}

/// What a cell does. A target is the index of a later step, and a `frame` is 0 in tail position.
pub(super) enum Action {
    Nothing,
    Load(Input),
    GetGlobal(u32),
    SetGlobal(u32, Input),
    Compute(Operator, [Input; 2]),
    Compare([Input; 2]),
    CallNative {
        native: &'static Native,
        arguments: Slot,
    },
    Construct(Tag, Vec<Input>),
    Open(Slot),
    Field {
        value: Slot,
        header: Header,
        index: usize,
    },
    Unpack {
        value: Slot,
        header: Header,
        fields: Option<Slot>,
        otherwise: Option<usize>,
    },
    Switch {
        value: Slot,
        first: Tag,
        targets: Vec<usize>,
    },
    Jump(usize),
    Branch {
        test: Test,
        inputs: [Input; 2],
        target: usize,
    },
    Call {
        frame: Slot,
        code: *const Cell,
        inputs: u32,
    },
    /// The slot of the callee is the one that it has before the moves.
    Apply {
        frame: Slot,
        callee: Slot,
        arguments: u32,
    },
    Handle {
        frame: Slot,
        inputs: u32,
        table: Option<&'static HandlerTable>,
        body: *const Cell,
    },
    Perform {
        frame: Slot,
        effect: EffectKey,
        operation: u32,
        arguments: u32,
    },
    Access(Access, EffectKey, Vec<Input>),
    Mask {
        effect: EffectKey,
        behind: bool,
    },
    Unmask,
    CancelPrompt {
        effect: EffectKey,
        target: usize,
    },
    StepOutside,
    StepInside,
    RequireOpen,
    SetParameter(usize, Input),
    ResumeOnce(Input),
    /// A `Capture`, an `Abort`, or both.
    LeavePlace {
        captures: bool,
        aborts: bool,
    },
    /// Only its routine can do it. It reads the slots below this one.
    Interpreted {
        reads: Slot,
    },
}

pub(super) struct Step {
    pub cell: *const Cell,
    pub note: Note,
    /// The copies that come before the action, each from one slot to another.
    pub moves: Vec<(Slot, Slot)>,
    pub action: Action,
    /// The slot of its result, if it has one and does not return it.
    pub result: Option<Slot>,
    /// The slots that are read from here on, by the code or by a collection.
    pub live: Slots,
    /// Those that stay live while it waits for a call.
    pub waiting: Slots,
    /// Whether the function may still call itself from here on.
    pub may_recur: bool,
}

pub(super) struct Function {
    /// They start where a call of its closure does.
    pub steps: Vec<Step>,
    /// The index of the step at which a direct call starts.
    pub direct: usize,
    pub extent: Extent,
    /// In how many places it calls itself other than in tail position.
    pub recursions: usize,
    /// Whether it calls itself in tail position.
    pub is_loop: bool,
}

/// The function of a cell that may be compiled.
pub(super) fn extent_of(code: &Code, cell: *const Cell) -> Option<(&Linked, Extent)> {
    let (unit, index) = code.find(cell)?;
    let extent = *unit.functions.get(unit.functions.partition_point(|it| it.end <= index))?;
    Some((unit, extent))
}

pub(super) fn is_compilable(unit: &Linked, extent: &Extent) -> bool {
    unit.compiles && extent.size < MOST_SLOTS && extent.end - extent.closure <= MOST_CELLS
}

/// The slot that holds, before `moves`, what `slot` holds after them.
pub(super) fn before_moves(slot: Slot, moves: &[Move]) -> Slot {
    let moves = moves.iter().rev().filter(|it| it.from != 0);
    moves.fold(slot, |slot, it| if Slot::from(it.to) == slot { it.from.into() } else { slot })
}

pub(super) fn range(first: Slot, count: u32) -> Slots {
    !Slots::MAX.unbounded_shl(count) << first
}

impl Function {
    pub fn decode(code: &Code, unit: &Linked, extent: Extent) -> Self {
        let cells = (extent.closure..extent.end).map(|index| (&unit.cells[index], unit.notes[index]));
        let steps = cells.enumerate().map(|(index, (cell, note))| step(code, cell, note, index)).collect();
        let mut function =
            Self { steps, direct: extent.direct - extent.closure, extent, recursions: 0, is_loop: false };
        let entry = function.entry();
        let is_recursion = |it: &&Step| matches!(it.action, Action::Call { frame: 1.., code, .. } if code == entry);
        function.recursions = function.steps.iter().filter(is_recursion).count();
        function.is_loop =
            function.steps.iter().any(|it| matches!(it.action, Action::Call { frame: 0, code, .. } if code == entry));
        function.find_live_slots(&unit.maps);
        function.find_recurring_steps();
        function
    }

    /// The cell at which a direct call starts.
    pub fn entry(&self) -> *const Cell {
        self.steps[self.direct].cell
    }

    pub fn index_of(&self, cell: *const Cell) -> usize {
        (cell.addr() - self.steps[0].cell.addr()) / size_of::<Cell>()
    }

    /// How many values a call that starts at the step with this index passes, if one can start there.
    pub fn inputs_at(&self, index: usize) -> Option<u32> {
        let Extent { parameters, captures, .. } = self.extent;
        (index == self.direct).then_some(parameters + captures).or((index == 0).then_some(parameters + 1))
    }

    fn find_recurring_steps(&mut self) {
        for index in (0..self.steps.len()).rev() {
            let (step, may_recur) =
                (&self.steps[index], |index: usize| self.steps.get(index).is_some_and(|it| it.may_recur));
            self.steps[index].may_recur = match step.action {
                Action::Call { code, .. } if code == self.entry() => true,
                Action::Jump(target) => may_recur(target),
                Action::Switch { ref targets, .. } => targets.iter().copied().any(may_recur),
                Action::Branch { target, .. } | Action::Unpack { otherwise: Some(target), .. } if may_recur(target) => {
                    true
                }
                _ => !step.note.returns && (step.result.is_some() || !step.note.form.is_call()) && may_recur(index + 1),
            };
        }
    }

    /// Jumps go forwards, so one pass from the end is exact. A slot that the collector's map keeps counts as read.
    fn find_live_slots(&mut self, maps: &[u64]) {
        for index in (0..self.steps.len()).rev() {
            let (step, live_at) = (&self.steps[index], |index: usize| self.steps.get(index).map_or(0, |it| it.live));
            let kept = |moment, height| !maps::first_dead(maps, self.extent.closure + index, moment) & range(0, height);
            let read = |inputs: &[Input]| {
                inputs
                    .iter()
                    .fold(0, |slots, input| if let Input::Slot(slot) = input { slots | 1 << slot } else { slots })
            };
            let next = if step.note.returns { 0 } else { live_at(index + 1) };
            let is_used = step.result.is_none_or(|slot| next >> slot & 1 == 1);
            let next = next & !step.result.map_or(0, |slot| 1 << slot);
            let waits_in = match step.action {
                Action::Call { frame, .. } | Action::Apply { frame, .. } => Some(frame),
                Action::Handle { frame, .. } | Action::Perform { frame, .. } => Some(frame),
                Action::ResumeOnce(_) => step.result,
                _ => None,
            };
            let waiting = waits_in.map_or(0, |frame| next & range(0, frame) | kept(Moment::Waiting, frame));

            let mut live = match step.action {
                Action::Load(_) if !is_used => next,
                Action::Nothing | Action::GetGlobal(_) | Action::Mask { .. } | Action::Unmask => next,
                Action::StepOutside | Action::StepInside | Action::RequireOpen | Action::LeavePlace { .. } => next,
                Action::Load(input) | Action::SetGlobal(_, input) | Action::SetParameter(_, input) => {
                    next | read(&[input])
                }
                Action::Compute(_, inputs) | Action::Compare(inputs) => next | read(&inputs),
                Action::Construct(_, ref inputs) | Action::Access(_, _, ref inputs) => next | read(inputs),
                Action::CallNative { native, arguments } => next | range(arguments, native.arity),
                Action::Open(closure) => next & range(0, closure) | 1 << closure,
                Action::Field { value, .. } => next | 1 << value,
                Action::Unpack { value, header, fields, otherwise } => {
                    let written = fields.map_or(0, |first| range(first, header.length() as u32));
                    next & !written | otherwise.map_or(0, live_at) | 1 << value
                }
                Action::Switch { value, ref targets, .. } => {
                    targets.iter().fold(1 << value, |all, it| all | live_at(*it))
                }
                Action::Jump(target) => live_at(target),
                Action::Branch { inputs, target, .. } => next | live_at(target) | read(&inputs),
                Action::Call { frame, inputs: count, .. }
                | Action::Apply { frame, arguments: count, .. }
                | Action::Perform { frame, arguments: count, .. } => waiting | range(frame + 1, count),
                Action::Handle { frame, inputs, table, .. } => {
                    waiting | range(frame + 2, inputs + table.map_or(1, |it| it.slots as u32))
                }
                Action::CancelPrompt { target, .. } => next | live_at(target),
                Action::ResumeOnce(input) => waiting | read(&[input]),
                Action::Interpreted { reads: 0 } => next,
                Action::Interpreted { reads } => range(0, reads),
            };
            for &(from, to) in step.moves.iter().rev() {
                live = live & !(1 << to) | (live >> to & 1) << from;
            }
            if let Action::Apply { callee: slot, .. } = step.action {
                live |= 1 << slot;
            }
            if let Role::ResumeOnce(Some(slot)) = step.note.role {
                live |= 1 << slot;
            }
            if step.note.may_pause || self.inputs_at(index).is_some() {
                live |= kept(Moment::Paused, step.note.height);
            }
            (self.steps[index].live, self.steps[index].waiting) = (live & !1, waiting & !1);
        }
    }
}

fn inputs(Inputs { first, second, constant }: Inputs) -> [Input; 2] {
    [first, second].map(|slot| if slot == 0 { Input::Constant(constant) } else { Input::Slot(slot) })
}

fn step(code: &Code, cell: &Cell, note: Note, index: usize) -> Step {
    let target = |distance: Distance| index + distance as usize / size_of::<Cell>();
    let branch = |test: Test| {
        let view::Branch { jump, inputs: tested } = *cell.operands();
        Action::Branch { test, inputs: inputs(tested), target: target(jump) }
    };
    let slots = |first: Slot, count: u32| (first..first + count).map(Input::Slot);
    let computed = inputs(cell.operands::<view::Compute>().inputs);
    let mut moves: &[Move] = &[];
    let action = match note.form {
        Form::Header | Form::CheckRoom => Action::Nothing,
        Form::Load => Action::Load(computed[0]),
        Form::Moves => {
            moves = &cell.operands::<view::Moves>().moves;
            Action::Nothing
        }
        Form::GetGlobal => Action::GetGlobal(cell.operands::<view::GetGlobal>().global),
        Form::SetGlobal => {
            let view::SetGlobal { global, value } = *cell.operands();
            Action::SetGlobal(global, Input::Slot(value))
        }
        Form::Compute { operator, is_reversed: false } => Action::Compute(operator, computed),
        Form::Compute { operator, is_reversed: true } => Action::Compute(operator, [computed[1], computed[0]]),
        Form::Compare => Action::Compare(computed),
        Form::CallNative => {
            let view::CallNative { arguments, native, .. } = *cell.operands();
            // SAFETY: the unit keeps the `Native`, and the JIT forgets its steps before a unit is unloaded.
            Action::CallNative { native: unsafe { &*native.to_address() }, arguments }
        }
        Form::Construct => {
            let view::Construct { fields, header, .. } = *cell.operands();
            let fields = match header.length() {
                count @ 1..=3 => fields[..count].iter().map(|slot| Input::Slot(*slot)).collect(),
                count => slots(fields[0], count as u32).collect(),
            };
            Action::Construct(header.tag(), fields)
        }
        Form::Close => {
            let view::Close { captures, tag, count, code, .. } = *cell.operands();
            Action::Construct(tag, [Input::Constant(code)].into_iter().chain(slots(captures, count)).collect())
        }
        Form::Open => Action::Open(cell.operands::<view::Open>().closure),
        Form::Field => {
            let view::Field { value, index, header, .. } = *cell.operands();
            Action::Field { value, header, index: index as usize }
        }
        Form::Unpack { tests } => {
            let view::Unpack { fields, value, jump, header } = *cell.operands();
            Action::Unpack {
                value,
                header,
                fields: (fields != 0).then_some(fields),
                otherwise: tests.then(|| target(jump)),
            }
        }
        Form::Switch => {
            let view::Switch { value, first, count, jumps } = *cell.operands();
            // SAFETY: the unit keeps so many distances at that address.
            let distances = unsafe { std::slice::from_raw_parts(jumps.to_address(), count as usize) };
            Action::Switch { value, first, targets: distances.iter().copied().map(target).collect() }
        }
        Form::Jump => Action::Jump(target(cell.operands::<view::Branch>().jump)),
        Form::Branch { outcomes } => branch(Test::Words(outcomes)),
        Form::BranchFloats { outcomes, when } => branch(Test::Floats(outcomes, when)),
        Form::BranchEqual { when } => branch(Test::Equal(when)),
        Form::Call => {
            let call: &view::Call = cell.operands();
            let (_, callee) = extent_of(code, call.code.to_address()).expect("a call names a function");
            moves = &call.moves;
            Action::Call {
                frame: call.frame,
                code: call.code.to_address(),
                inputs: callee.parameters + callee.captures,
            }
        }
        Form::Apply => {
            let apply: &view::Apply = cell.operands();
            moves = &apply.moves;
            Action::Apply {
                frame: apply.frame,
                callee: before_moves(apply.callee, moves),
                arguments: apply.arguments as u32,
            }
        }
        Form::Handle { is_known } => {
            let view::Handle { frame, inputs, handler_table, body } = *cell.operands();
            // SAFETY: the table of a known handler belongs to the cell's own unit.
            let table = is_known.then(|| unsafe { &*handler_table.to_address() });
            Action::Handle { frame, inputs, table, body: body.to_address() }
        }
        Form::Perform => {
            let perform @ &view::Perform { frame, effect, operation, arguments, .. } = cell.operands();
            moves = &perform.moves;
            Action::Perform { frame, effect, operation, arguments: arguments as u32 }
        }
        Form::Access => {
            let view::AccessRegion { arguments, access, effect, .. } = *cell.operands();
            let access = Access::ALL[access as usize];
            Action::Access(
                access,
                effect,
                arguments[..access.arity() as usize].iter().map(|it| Input::Slot(*it)).collect(),
            )
        }
        Form::Mask { behind } => Action::Mask { effect: cell.operands::<view::Mask>().effect, behind },
        Form::Unmask => Action::Unmask,
        Form::CancelPrompt => {
            let view::CancelPrompt { effect, jump, .. } = *cell.operands();
            Action::CancelPrompt { effect, target: target(jump) }
        }
        Form::StepOutside => Action::StepOutside,
        Form::StepInside => Action::StepInside,
        Form::SetParameter => Action::SetParameter(cell.operands::<view::SetParameter>().index as usize, computed[0]),
        Form::ResumeOnce => Action::ResumeOnce(computed[0]),
        Form::RequireOpen => Action::RequireOpen,
        Form::Capture { aborts } => Action::LeavePlace { captures: true, aborts },
        Form::Abort => Action::LeavePlace { captures: false, aborts: true },
        Form::Cleanups | Form::CountHandlers | Form::KeepHandler => Action::Interpreted { reads: 0 },
        Form::ResumeWith | Form::RequireAlike | Form::MaskAgain => Action::Interpreted { reads: note.height },
    };
    let result = (note.form.has_result() && !note.returns).then(|| cell.operands::<view::Output>().result);
    let moves = moves.iter().filter(|it| it.from != 0).map(|it| (it.from.into(), it.to.into())).collect();
    Step { cell, note, moves, action, result: result.filter(|slot| *slot != 0), live: 0, waiting: 0, may_recur: false }
}
