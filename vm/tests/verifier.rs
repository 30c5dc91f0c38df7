//! Each rule of the verifier refuses a unit that breaks it and no other.

use hefty_bytecode::FunctionKind::{Clause, Ordinary, Quiet};
use hefty_bytecode::Operand::{Slot, Top};
use hefty_bytecode::{Instruction as I, *};
use hefty_vm::{Console, Limits, MAX_INT, MIN_INT, Machine, Native, Value};

const ENTRY: FunctionId = FunctionId(0);
const CLAUSE: FunctionId = FunctionId(1);
const QUIET: FunctionId = FunctionId(2);
/// It has a parameter and a capture, as the handler's return clause must.
const CLOSURE: FunctionId = FunctionId(3);
const NO_FUNCTION: FunctionId = FunctionId(4);

const ZERO: Operand = Operand::Constant(ConstantId(0));
const PUSH: I = I::Push { value: ZERO };
const RETURN: I = I::Return { value: ZERO };
const MASK: I = I::Mask { effect: EffectId(0), behind: false };
const HUGE: u32 = 1 << 24;

fn function(kind: FunctionKind, parameters: u32, captures: u32) -> Function {
    Function {
        name: "f".into(),
        site: SiteId(0),
        kind,
        parameters,
        captures,
        code: vec![RETURN],
        sites: vec![SiteId(0)],
    }
}

fn operation(effect: u32) -> Operation {
    Operation { name: "ask".into(), effect: EffectId(effect), arity: 0 }
}

/// A valid unit with something in every table.
fn unit() -> Unit {
    Unit {
        declarations: Declarations {
            constructors: [0, 2]
                .map(|arity| Constructor { name: "C".into(), arity, notation: Default::default() })
                .into(),
            operations: vec![operation(0), operation(1), operation(1)],
            globals: 1,
        },
        constants: vec![Constant::Int(0)],
        natives: vec![NativeImport { name: "nothing".into(), arity: 0 }],
        handlers: vec![Handler {
            noun: HANDLER,
            site: SiteId(0),
            shallow: false,
            parameters: 1,
            slots: 1,
            clauses: vec![(OperationId(0), CLAUSE)],
            on_return: Some(CLOSURE),
            region: None,
            holds: Default::default(),
        }],
        functions: vec![
            function(Ordinary, 0, 0),
            function(Clause, 0, 1),
            function(Quiet, 0, 0),
            function(Ordinary, 1, 1),
        ],
        entry: ENTRY,
        fuses: true,
        compiles: true,
    }
}

fn machine() -> Machine {
    let nothing = Native { name: "nothing", arity: 0, function: |_, _| Ok(Value::UNIT) };
    Machine::new(Limits::default(), &[nothing], Console::detached())
}

fn set_code(unit: &mut Unit, id: FunctionId, code: &[I]) {
    let function = &mut unit.functions[id.index()];
    (function.code, function.sites) = (code.to_vec(), vec![SiteId(0); code.len()]);
}

#[track_caller]
fn refuses(reason: &str, spoil: impl FnOnce(&mut Unit)) {
    let mut unit = unit();
    spoil(&mut unit);
    let refusal = machine().load(&unit).err().map(|invalid| invalid.0);
    assert!(refusal.as_ref().is_some_and(|text| text.starts_with(reason)), "{refusal:?}");
}

/// The code is followed by a return.
#[track_caller]
fn refuses_code(reason: &str, id: FunctionId, code: &[I]) {
    refuses(reason, |unit| set_code(unit, id, &[code, &[RETURN]].concat()));
}

#[test]
fn the_unit_that_the_others_spoil_is_accepted_and_runs() {
    let mut machine = machine();
    let entry = machine.load(&unit()).unwrap();
    assert_eq!(machine.run(entry, |_| Ok(Vec::new()), |_, result| result.to_int()).unwrap(), 0);
}

#[test]
fn counts_are_bounded() {
    refuses("an arity is too large", |unit| unit.functions[2].parameters = HUGE);
    refuses("an arity is too large", |unit| unit.functions[3].captures = u32::MAX);
    refuses("an arity is too large", |unit| unit.natives[0].arity = HUGE);
    refuses("an arity is too large", |unit| unit.declarations.constructors[1].arity = HUGE);
    refuses("an arity is too large", |unit| unit.declarations.operations[1].arity = HUGE);
    refuses("there are too many globals", |unit| unit.declarations.globals = HUGE);
    refuses_code("the frame is too large", ENTRY, &[I::Unpack { value: ZERO, shape: Shape::Tuple(HUGE - 1) }]);
}

#[test]
#[ignore = "takes a gigabyte"]
fn tables_are_bounded() {
    let nameless = Constructor { name: String::new(), arity: 0, notation: Default::default() };
    refuses("there are too many constructors", |unit| unit.declarations.constructors.resize(HUGE as usize, nameless));
    refuses("the function is too long", |unit| unit.functions[0].code.resize(HUGE as usize, RETURN));
}

#[test]
fn an_effect_is_declared_in_one_piece() {
    refuses("an effect's operations are apart", |unit| unit.declarations.operations.push(operation(0)));
    let (mut machine, mut second) = (machine(), unit());
    machine.load(&unit()).unwrap();
    second.declarations.operations = vec![operation(1)];
    assert_eq!(machine.load(&second).err().unwrap().0, "an effect of an earlier unit is extended");
}

#[test]
fn a_region_is_one_parameter_for_an_effect_without_operations() {
    let access = |effect: u32| I::Access { access: Access::TableNew, effect: EffectId(effect) };
    refuses("a region is more than its parameter", |unit| unit.handlers[0].region = Some(EffectId(2)));
    refuses("the effect of a region has operations", |unit| {
        (unit.handlers[0].region, unit.handlers[0].clauses) = (Some(EffectId(0)), Vec::new());
    });
    refuses_code("the effect of a region has operations", ENTRY, &[access(1)]);
    refuses_code("a quiet function looks at handlers", QUIET, &[access(2)]);
}

#[test]
fn the_entry_the_constants_and_the_natives_exist() {
    refuses("no such function", |unit| unit.entry = NO_FUNCTION);
    refuses("a clause is used as a function", |unit| unit.entry = CLAUSE);
    refuses("the entry has captures", |unit| unit.entry = CLOSURE);
    refuses("there is no native function", |unit| unit.natives[0].name = "other".into());
    refuses("there is no native function", |unit| unit.natives[0].arity = 1);
    for (reason, constant) in [
        ("an integer is out of range", Constant::Int(MAX_INT + 1)),
        ("an integer is out of range", Constant::Int(MIN_INT - 1)),
        ("a bare constructor has fields", Constant::Bare(ConstructorId(1))),
        ("no such constructor", Constant::Bare(ConstructorId(2))),
        ("no such function", Constant::Function(NO_FUNCTION)),
        ("a clause is used as a function", Constant::Function(CLAUSE)),
        ("a constant function has captures", Constant::Function(CLOSURE)),
    ] {
        refuses(reason, |unit| unit.constants.push(constant));
    }
}

#[test]
fn a_handler_fits_its_prompt_and_covers_its_effects() {
    refuses("too many slots", |unit| unit.handlers[0].slots = PROMPT_SLOTS as u32 + 1);
    refuses("too many slots", |unit| unit.handlers[0].parameters = 2);
    refuses("a shallow handler has parameters", |unit| unit.handlers[0].shallow = true);
    refuses("a shallow clause resumes in place", |unit| {
        (unit.handlers[0].shallow, unit.handlers[0].parameters) = (true, 0);
        set_code(unit, CLAUSE, &[I::ResumeOnce { value: ZERO }, RETURN]);
    });
    for (reason, operation, clause) in [
        ("no such operation", 3, CLAUSE),
        ("no such clause", 1, NO_FUNCTION),
        ("a clause does not fit", 1, QUIET),
        ("a handler misses an operation", 1, CLAUSE),
        ("a handler misses an operation", 2, CLAUSE),
        ("a handler has two clauses", 0, CLAUSE),
    ] {
        refuses(reason, |unit| unit.handlers[0].clauses.push((OperationId(operation), clause)));
    }
    refuses("a clause does not fit", |unit| unit.functions[1].parameters = 1);
    refuses("a clause does not fit", |unit| unit.functions[1].captures = 2);
    refuses("a return clause does not fit", |unit| unit.handlers[0].on_return = Some(QUIET));
    refuses("a clause is used as a function", |unit| unit.handlers[0].on_return = Some(CLAUSE));
}

#[test]
fn every_argument_is_in_range_even_in_code_that_is_never_reached() {
    for instruction in [
        I::Push { value: Slot(0) },
        I::Push { value: Operand::Constant(ConstantId(1)) },
        I::Pop { count: HUGE },
        I::Construct { shape: Shape::Tuple(HUGE) },
        I::Construct { shape: Shape::Constructor(ConstructorId(2)) },
        I::Expect { value: ZERO, constructor: ConstructorId(2), target: Label(1) },
        I::Call { function: NO_FUNCTION },
        I::Call { function: CLAUSE },
        I::MakeHandler { handler: HandlerId(1) },
        I::Handle { handler: Some(HandlerId(1)), body: QUIET },
        I::CallNative { native: NativeId(1) },
        I::Perform { operation: OperationId(3) },
        I::GetGlobal { global: GlobalId(1) },
    ] {
        refuses_code("an argument is out of range", ENTRY, std::slice::from_ref(&instruction));
        refuses_code("an argument is out of range", ENTRY, &[RETURN, instruction]);
    }
    let switch = I::Switch { value: ZERO, first: ConstructorId(1), targets: vec![Label(1); 2] };
    refuses_code("a switch goes past the last constructor", ENTRY, &[switch]);
    refuses_code("no such field", ENTRY, &[I::Field { value: ZERO, shape: Shape::Tuple(2), index: 2 }]);
    refuses_code("no such parameter", CLAUSE, &[I::SetParameter { index: 1, value: ZERO }]);
    refuses_code("a shape without fields", ENTRY, &[I::Construct { shape: Shape::Tuple(0) }]);
    refuses_code("a shape without fields", ENTRY, &[I::Unpack { value: ZERO, shape: Shape::Tuple(0) }]);
}

#[test]
fn code_stays_within_its_frame() {
    refuses_code("an argument is out of range", ENTRY, &[PUSH, I::Push { value: Slot(2) }]);
    refuses_code("the stack underflows", ENTRY, &[I::Return { value: Top }]);
    refuses_code("the stack underflows", ENTRY, &[PUSH, I::Slide { count: 1 }]);
    refuses_code("the stack underflows", ENTRY, &[I::Call { function: QUIET }]);
    refuses_code("a store is outside the frame", ENTRY, &[I::Store { slot: 0, value: ZERO }]);
    refuses_code("a store is outside the frame", ENTRY, &[PUSH, I::Store { slot: 1, value: Top }]);
    refuses_code("this frame cannot repeat", CLOSURE, &[I::Pop { count: 1 }, I::Repeat]);
    refuses_code("this frame cannot repeat", CLAUSE, &[I::Repeat]);
    refuses_code("the frame is not that of a resume", ENTRY, &[I::ResumeWith]);
    refuses_code("the frame is not that of a resume", CLOSURE, &[PUSH, I::ResumeWith]);
}

#[test]
fn control_goes_forwards_and_paths_agree() {
    refuses("the sites do not match", |unit| unit.functions[0].sites.clear());
    refuses("the code runs off its end", |unit| set_code(unit, ENTRY, &[]));
    refuses("the code runs off its end", |unit| set_code(unit, ENTRY, &[PUSH]));
    refuses_code("the code runs off its end", ENTRY, &[I::Jump { target: Label(2) }]);
    refuses_code("a jump goes backwards or astray", ENTRY, &[I::Jump { target: Label(0) }]);
    refuses_code("a jump goes backwards or astray", ENTRY, &[I::Jump { target: Label(3) }]);
    let skip = I::Branch { test: Test::Equal, left: ZERO, right: ZERO, when: true, target: Label(2) };
    for (id, skipped) in [(ENTRY, PUSH), (ENTRY, MASK), (CLAUSE, I::Abort)] {
        refuses_code("two paths meet in different states", id, &[skip.clone(), skipped]);
    }
}

#[test]
fn masks_are_balanced() {
    refuses_code("the function leaves a mask behind", ENTRY, &[MASK]);
    refuses_code("the function leaves a mask behind", CLAUSE, &[I::StepOutside]);
    refuses_code("there is no mask to end", ENTRY, &[I::Unmask]);
    refuses_code("there is no mask to end", CLAUSE, &[I::StepOutside, I::Unmask]);
    refuses_code("the clause is not in its place", CLAUSE, &[I::StepOutside, MASK, I::StepInside]);
}

#[test]
fn only_code_that_may_look_at_handlers_does() {
    let push_then = |instruction: I| [PUSH, PUSH, PUSH, instruction];
    for code in [
        I::Call { function: ENTRY },
        I::Apply { arguments: 0 },
        I::Handle { handler: None, body: QUIET },
        I::Perform { operation: OperationId(0) },
        MASK,
        I::CountHandlers,
        I::MaskAgain,
        I::KeepHandler { global: GlobalId(0) },
    ]
    .map(push_then)
    {
        refuses_code("a quiet function looks at handlers", QUIET, &code);
        refuses_code("a clause sees the handlers inside its prompt", CLAUSE, &code);
    }
    for code in [
        I::TailCall { function: ENTRY },
        I::TailApply { arguments: 0 },
        I::TailHandle { handler: None, body: QUIET },
        I::TailPerform { operation: OperationId(0) },
    ]
    .map(push_then)
    {
        refuses_code("a quiet function looks at handlers", QUIET, &code);
    }
}

#[test]
fn a_clause_touches_its_prompt_only_from_its_place() {
    let (set, resume) = (I::SetParameter { index: 0, value: ZERO }, I::ResumeOnce { value: ZERO });
    for instruction in [I::StepOutside, set, I::Cleanups, I::RequireOpen, I::Capture, I::Abort, resume.clone()] {
        refuses_code("the clause is not in its place", CLOSURE, std::slice::from_ref(&instruction));
        for departure in [I::StepOutside, I::Abort, resume.clone()] {
            refuses_code("the clause is not in its place", CLAUSE, &[departure, instruction.clone()]);
        }
    }
    refuses_code("the clause is not in its place", CLAUSE, &[I::StepInside]);
}
