//! Checks a unit once, so that the interpreter need not check it at every step.
//!
//! In a verified unit every index is in range, no instruction reads a slot that was not pushed or
//! overwrites a return address, masks are balanced, and a clause touches its prompt only while the
//! machine still knows which one that is.

use std::fmt::{self, Display, Formatter};

use crate::instruction::Argument;
use crate::{
    Constant, EffectId, Function, FunctionId, FunctionKind, Handler, Holds, Instruction, Operand, OperationId,
    PROMPT_SLOTS, Scope, Shape,
};
use crate::{MAX_INT, MIN_INT};

/// Keeps sums of a few counts far from overflow, and arities within an object's header.
const MAX_COUNT: u32 = 1 << 24;

/// Why a unit was refused. It is always a bug in whatever made the unit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid(pub String);

impl Display for Invalid {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "invalid bytecode: {}", self.0)
    }
}

type Verdict<T = ()> = Result<T, &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// The state before each instruction of one function, if it can be reached.
pub type FrameStates = Vec<Option<FrameState>>;

/// Gives the states of each function of the unit, or the first rule that it breaks.
pub fn verify(scope: Scope) -> Result<Vec<FrameStates>, Invalid> {
    check_tables(scope).map_err(|why| Invalid(why.into()))?;
    scope.unit.functions.iter().map(|function| check_code(scope, function)).collect()
}

fn check_tables(scope: Scope) -> Verdict {
    let Scope { unit, declarations } = scope;
    let new = &unit.declarations;
    let counts = (unit.functions.iter().map(Function::inputs))
        .chain(unit.natives.iter().map(|native| native.arity))
        .chain(new.constructors.iter().map(|constructor| constructor.arity))
        .chain(new.operations.iter().map(|operation| operation.arity));
    require(counts.max().unwrap_or(0) < MAX_COUNT, "an arity is too large")?;
    require(declarations.constructors.len() < MAX_COUNT as usize, "there are too many constructors")?;
    require(declarations.globals < MAX_COUNT, "there are too many globals")?;
    let first_new = declarations.operations.len() - new.operations.len();
    let (old, recent) = declarations.operations.split_at(first_new);
    require(recent.is_sorted_by_key(|operation| operation.effect), "an effect's operations are apart")?;
    if let (Some(last), Some(next)) = (old.last(), recent.first()) {
        require(last.effect < next.effect, "an effect of an earlier unit is extended")?;
    }
    require(callable(scope, unit.entry)?.captures == 0, "the entry has captures")?;
    unit.constants.iter().try_for_each(|it| constant(scope, it))?;
    unit.handlers.iter().try_for_each(|it| handler(scope, it))
}

fn callable(scope: Scope<'_>, id: FunctionId) -> Verdict<&Function> {
    let function = scope.unit.functions.get(id.index()).ok_or("no such function")?;
    require(function.kind != FunctionKind::Clause, "a clause is used as a function")?;
    Ok(function)
}

fn constant(scope: Scope, constant: &Constant) -> Verdict {
    match constant {
        Constant::Int(value) => require((MIN_INT..=MAX_INT).contains(value), "an integer is out of range"),
        Constant::Bare(id) => {
            let constructor = scope.declarations.constructors.get(id.index()).ok_or("no such constructor")?;
            require(constructor.arity == 0, "a bare constructor has fields")
        }
        Constant::Function(id) => require(callable(scope, *id)?.captures == 0, "a constant function has captures"),
        Constant::Unit | Constant::Bool(_) | Constant::Float(_) | Constant::Text(_) => Ok(()),
    }
}

fn handler(scope: Scope, handler: &Handler) -> Verdict {
    require(handler.parameters <= handler.slots && handler.slots as usize <= PROMPT_SLOTS, "too many slots")?;
    require(!handler.shallow || handler.parameters == 0, "a shallow handler has parameters to replace")?;
    require(handler.holds == Holds::Nothing || handler.parameters > 0, "a handler has no parameter for what it holds")?;
    if let Some(effect) = handler.region {
        require(handler.parameters == 1 && handler.clauses.is_empty(), "a region is more than its parameter")?;
        region_effect(scope, effect)?;
    }
    let operations = &scope.declarations.operations;
    let mut handled: Vec<OperationId> = handler.clauses.iter().map(|clause| clause.0).collect();
    handled.sort_unstable();
    require(handled.windows(2).all(|pair| pair[0] != pair[1]), "a handler has two clauses for an operation")?;
    for &(id, clause) in &handler.clauses {
        let operation = operations.get(id.index()).ok_or("no such operation")?;
        let clause = scope.unit.functions.get(clause.index()).ok_or("no such clause")?;
        let fits =
            (clause.kind, clause.parameters, clause.captures) == (FunctionKind::Clause, operation.arity, handler.slots);
        require(fits, "a clause does not fit its operation and its prompt")?;
        require(!handler.shallow || !clause.code.iter().any(resumes_once), "a shallow clause resumes in place")?;
        for neighbour in [id.0.wrapping_sub(1), id.0 + 1].map(OperationId) {
            let is_sibling = operations.get(neighbour.index()).is_some_and(|it| it.effect == operation.effect);
            require(!is_sibling || handled.binary_search(&neighbour).is_ok(), "a handler misses an operation")?;
        }
    }
    if let Some(id) = handler.on_return {
        let clause = callable(scope, id)?;
        require((clause.parameters, clause.captures) == (1, handler.slots), "a return clause does not fit its prompt")?;
    }
    Ok(())
}

fn region_effect(scope: Scope, effect: EffectId) -> Verdict {
    require(!scope.declarations.has_operations(effect), "the effect of a region has operations")
}

fn resumes_once(instruction: &Instruction) -> bool {
    matches!(instruction, Instruction::ResumeOnce { .. })
}

/// Where a frame is in relation to the prompt whose clause it runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Placement {
    /// It is a clause on top of its operation, with its prompt at hand.
    OnItsOperation,
    /// It is a clause on top of its operation, between a `StepOutside` and its `StepInside`.
    SteppedOutside,
    /// It is no clause, or one that has left its place.
    Ordinary,
}

/// What is known of the frame before an instruction, on every path that leads there.
#[derive(Clone, Copy, PartialEq)]
pub struct FrameState {
    /// How many slots are in use, the return address included.
    pub height: u32,
    /// How many masks the function has begun and not yet ended.
    masks: u32,
    /// Whether the function is a clause that is still in place.
    pub placement: Placement,
    /// The slot of the continuation, if the clause has captured one and is still in place.
    pub captured: Option<u32>,
}

fn check_code(scope: Scope, function: &Function) -> Result<FrameStates, Invalid> {
    let refuse = |position: usize, why: &str| Invalid(format!("{why}, in `{}` at {position}", function.name));
    let length = function.code.len();
    if length >= MAX_COUNT as usize {
        return Err(refuse(0, "the function is too long"));
    }
    if function.sites.len() != length {
        return Err(refuse(0, "the sites do not match the code"));
    }
    let placement = if function.kind == FunctionKind::Clause { Placement::OnItsOperation } else { Placement::Ordinary };
    let mut states = vec![None; length + 1];
    states[0] = Some(FrameState { height: function.inputs() + 1, masks: 0, placement, captured: None });
    for position in 0..length {
        check_instruction(scope, function, position, &mut states).map_err(|why| refuse(position, why))?;
    }
    if states.pop().flatten().is_some() {
        return Err(refuse(length, "the code runs off its end"));
    }
    Ok(states)
}

/// Checks the instruction at `position`, and records the state at each one that can follow it.
fn check_instruction(scope: Scope, function: &Function, position: usize, states: &mut [Option<FrameState>]) -> Verdict {
    let instruction = &function.code[position];
    // Code that is never reached has no frame to hold its slots against, but it is still listed and searched.
    let height = states[position].map_or(MAX_COUNT, |state| state.height);
    let mut verdict = Ok(());
    instruction.each_argument(|it| verdict = verdict.and_then(|()| argument(scope, it, height)));
    verdict?;
    let Some(before) = states[position] else { return Ok(()) };
    let (pops, pushes) = instruction.pops_and_pushes(scope);
    require(pops < before.height, "the stack underflows")?;
    let kept = before.height - pops;
    require(kept + pushes < MAX_COUNT, "the frame is too large")?;
    check_frame(scope, function, instruction, kept)?;
    let after = FrameState { height: kept + pushes, ..state_after(scope, function, instruction, before)? };

    let next = (!instruction.is_final()).then_some(position + 1);
    for target in instruction.targets().iter().map(|label| label.index()).chain(next) {
        require(target > position && target <= function.code.len(), "a jump goes backwards or astray")?;
        require(*states[target].get_or_insert(after) == after, "two paths meet in different states")?;
    }
    Ok(())
}

fn argument(scope: Scope, argument: Argument, height: u32) -> Verdict {
    let Scope { unit, declarations } = scope;
    let defined = match argument {
        Argument::Operand(Operand::Slot(slot)) => (1..height).contains(&slot),
        Argument::Operand(Operand::Constant(id)) => id.index() < unit.constants.len(),
        Argument::Count(count) | Argument::Shape(Shape::Tuple(count)) => count < MAX_COUNT,
        Argument::Shape(Shape::Constructor(id)) | Argument::Constructor(id) => {
            id.index() < declarations.constructors.len()
        }
        Argument::Function(id) => callable(scope, id).is_ok(),
        Argument::Handler(id) => id.is_none_or(|id| id.index() < unit.handlers.len()),
        Argument::Native(id) => id.index() < unit.natives.len(),
        Argument::Operation(id) => id.index() < declarations.operations.len(),
        Argument::Global(id) => id.0 < declarations.globals,
        Argument::Operand(Operand::Top) | Argument::Flag(_) | Argument::Operator(_) | Argument::Test(_) => true,
        Argument::Access(_) | Argument::Effect(_) | Argument::Labels(_) => true,
    };
    require(defined, "an argument is out of range")
}

/// The rules on single instructions that the table does not state. `kept` is the height after pops.
fn check_frame(scope: Scope, function: &Function, instruction: &Instruction, kept: u32) -> Verdict {
    match *instruction {
        Instruction::Store { slot, .. } => require((1..kept).contains(&slot), "a store is outside the frame"),
        Instruction::Field { shape, index, .. } => require(index < scope.fields(shape), "no such field"),
        Instruction::Construct { shape } | Instruction::Unpack { shape, .. } => {
            require(scope.fields(shape) > 0, "a shape without fields is a constant")
        }
        Instruction::Switch { first, ref targets, .. } => {
            let end = first.index() + targets.len();
            require(end <= scope.declarations.constructors.len(), "a switch goes past the last constructor")
        }
        Instruction::Repeat => {
            require(kept > function.inputs() && function.kind != FunctionKind::Clause, "this frame cannot repeat")
        }
        Instruction::Access { effect, .. } => region_effect(scope, effect),
        Instruction::SetParameter { index, .. } => require(index < function.captures, "no such parameter"),
        Instruction::ResumeWith => {
            let fits = function.captures == 1 && function.parameters > 0 && kept == function.inputs() + 1;
            require(fits, "the frame is not that of a resume")
        }
        _ => Ok(()),
    }
}

/// Checks what `instruction` does with prompts and masks, and gives the state after it, but for the height.
fn state_after(
    scope: Scope,
    function: &Function,
    instruction: &Instruction,
    before: FrameState,
) -> Verdict<FrameState> {
    use Instruction as I;
    let looks_at_handlers = match instruction {
        I::Call { function } | I::TailCall { function } => scope.function(*function).kind != FunctionKind::Quiet,
        I::Apply { .. } | I::Handle { .. } | I::Perform { .. } | I::Mask { .. } | I::MaskAgain => true,
        I::Access { .. } | I::CancelPrompt { .. } | I::CountHandlers | I::KeepHandler { .. } => true,
        I::TailApply { .. } | I::TailHandle { .. } | I::TailPerform { .. } | I::ResumeWith => true,
        _ => false,
    };
    require(!looks_at_handlers || function.kind != FunctionKind::Quiet, "a quiet function looks at handlers")?;
    if instruction.leaves() {
        require(
            before.masks == 0 && before.placement != Placement::SteppedOutside,
            "the function leaves a mask behind",
        )?;
        return Ok(before);
    }
    require(
        !looks_at_handlers || before.placement != Placement::OnItsOperation,
        "a clause sees the handlers inside its prompt",
    )?;
    let moves = |from: Placement, placement: Placement| {
        require(before.placement == from && before.masks == 0, "the clause is not in its place")?;
        Ok(FrameState { placement, ..before })
    };
    match instruction {
        I::Mask { .. } | I::MaskAgain => Ok(FrameState { masks: before.masks + 1, ..before }),
        I::Unmask => Ok(FrameState { masks: before.masks.checked_sub(1).ok_or("there is no mask to end")?, ..before }),
        I::StepOutside => moves(Placement::OnItsOperation, Placement::SteppedOutside),
        I::StepInside => moves(Placement::SteppedOutside, Placement::OnItsOperation),
        I::SetParameter { .. } | I::Cleanups | I::RequireOpen => {
            moves(Placement::OnItsOperation, Placement::OnItsOperation)
        }
        I::Capture => Ok(FrameState {
            captured: Some(before.height),
            ..moves(Placement::OnItsOperation, Placement::OnItsOperation)?
        }),
        I::Abort | I::ResumeOnce { .. } => {
            Ok(FrameState { captured: None, ..moves(Placement::OnItsOperation, Placement::Ordinary)? })
        }
        _ => Ok(before),
    }
}
