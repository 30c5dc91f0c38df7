//! Work that burns no fuel fits on a small native stack, whether or not the compiler made its tail calls.
//!
//! `.ci/run` runs this under profiles in which it does not make them.

use hefty_bytecode::FunctionKind::{Clause, Ordinary};
use hefty_bytecode::Operand::{Slot, Top};
use hefty_bytecode::{Instruction as I, *};
use hefty_vm::{Console, Limits, Machine, Value};

/// So many cells overflow the stack below even if each keeps only a return address on it.
const COUNT: usize = 40_000;
const NATIVE_STACK: usize = 128 << 10;

const MAIN: FunctionId = FunctionId(0);
const CLAUSE: FunctionId = FunctionId(1);
const BODY: FunctionId = FunctionId(2);
const ZERO: Operand = Operand::Constant(ConstantId(0));
const ONE: Operand = Operand::Constant(ConstantId(1));
const RETURN: I = I::Return { value: Top };
const ASK: I = I::Perform { operation: OperationId(0) };
/// Answers with the one slot of its prompt, for which there is a fast path.
const READS: &[I] = &[I::Return { value: Slot(1) }];

fn add(left: Operand, right: Operand) -> I {
    I::Compute { operator: Operator::Add, left, right }
}

/// Calls `function` on the value of `argument`, under a handler whose slot holds 1.
fn handled(function: FunctionId, argument: I) -> [I; 5] {
    [I::Frame, I::Frame, argument, I::Push { value: ONE }, I::Handle { handler: Some(HandlerId(0)), body: function }]
}

/// Gives 0 for 0, and otherwise one more than what `call` pushes.
fn recursion(call: &[I]) -> Vec<I> {
    let base = I::Branch { test: Test::Equal, left: Slot(1), right: ZERO, when: false, target: Label(2) };
    [&[base, I::Return { value: ZERO }], call, &[add(Top, ONE), RETURN]].concat()
}

fn predecessor() -> I {
    I::Compute { operator: Operator::Subtract, left: Slot(1), right: ONE }
}

/// Pushes 0, does `step` `COUNT` times, and returns what is then on top.
fn straight(step: &[I]) -> Vec<I> {
    let steps = std::iter::repeat_n(step, COUNT).flatten().cloned();
    [I::Push { value: ZERO }].into_iter().chain(steps).chain([RETURN]).collect()
}

/// Runs `body` on `COUNT` under a handler with that clause, and expects `COUNT` back.
fn assert_counts(body: Vec<I>, clause: &[I]) {
    let function = |kind, parameters, captures, code: Vec<I>| {
        let sites = vec![SiteId(0); code.len()];
        Function { name: "f".into(), site: SiteId(0), kind, parameters, captures, code, sites }
    };
    let main = [&handled(BODY, I::Push { value: Slot(1) })[..], &[RETURN]].concat();
    let operations = vec![Operation { name: "ask".into(), effect: EffectId(0), arity: 0 }];
    let unit = Unit {
        declarations: Declarations { operations, ..Declarations::default() },
        constants: vec![Constant::Int(0), Constant::Int(1)],
        natives: Vec::new(),
        handlers: vec![Handler {
            noun: HANDLER,
            site: SiteId(0),
            shallow: false,
            parameters: 0,
            slots: 1,
            clauses: vec![(OperationId(0), CLAUSE)],
            on_return: None,
            region: None,
            holds: Default::default(),
        }],
        functions: vec![
            function(Ordinary, 1, 0, main),
            function(Clause, 0, 1, clause.to_vec()),
            function(Ordinary, 1, 0, body),
        ],
        entry: MAIN,
        fuses: true,
        compiles: true,
    };
    let run = move || {
        let mut machine = Machine::new(Limits::default(), &[], Console::detached());
        let entry = machine.load(&unit).expect("the unit is valid");
        let count = |machine: &mut Machine| {
            let result = machine.run(entry, |_| Ok(vec![Value::int(COUNT as i64)?]), |_, result| result.to_int());
            result.map_err(|failure| failure.fault)
        };
        let plain = count(&mut machine);
        // A profile puts routines of its own in the cells.
        machine.start_profile();
        [plain, count(&mut machine)]
    };
    let thread = std::thread::Builder::new().stack_size(NATIVE_STACK).spawn(run).expect("a thread can be started");
    assert_eq!(thread.join().expect("the machine does not panic"), [Ok(COUNT as i64), Ok(COUNT as i64)]);
}

#[test]
fn a_long_run_of_returns() {
    assert_counts(recursion(&[I::Frame, predecessor(), I::Call { function: BODY }]), READS);
}

#[test]
fn long_straight_code() {
    let wrap = I::Construct { shape: Shape::Tuple(1) };
    let unwrap = I::Field { value: Top, shape: Shape::Tuple(1), index: 0 };
    assert_counts(straight(&[add(Top, ONE), wrap, unwrap]), READS);
}

#[test]
fn operations_that_need_no_call() {
    assert_counts(straight(&[I::Frame, ASK, add(Top, Top)]), READS);
}

#[test]
fn returns_through_nested_handlers() {
    let captures = [I::Capture, I::Abort, I::Push { value: Slot(1) }, I::TailApply { arguments: 1 }];
    for clause in [READS, &captures] {
        assert_counts(recursion(&handled(BODY, predecessor())), clause);
    }
}

#[test]
fn returns_into_clauses_that_wait_for_their_resume() {
    let counts_afterwards = [I::ResumeOnce { value: ZERO }, add(Top, ONE), RETURN];
    assert_counts(straight(&[I::Frame, ASK, add(Top, Top)]), &counts_afterwards);
}
