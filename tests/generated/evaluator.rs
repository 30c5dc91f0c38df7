//! The parts of the reference evaluator's interface that running `main` does not reach.

use bumpalo::Bump;
use hefty_frontend::hefty::{OperationId, Program, VariableId};
use hefty_laws::reference::{Computation, Counts, Evaluator, Fault, Outcome, Request, Value};

use crate::observe::{on_reference, with_checked};

const CHOICES: &str = "
    effect Flip { flip(Int) Bool }
    let both = handler { flip(_) { resume(true) + resume(false) } };
    let pick = fn(n) { if flip(n) { n } else if mask[Flip] flip(0) { 20 } else { 300 } };
";

fn with_evaluator(source: &str, work: impl for<'a> FnOnce(&'a Program<'a>, Evaluator<'a>)) {
    with_checked(source, |compiler, _| {
        let arena = Bump::new();
        let mut evaluator = Evaluator::new(&compiler.program, &arena, 1_000);
        evaluator.declare_up_to(compiler.program.declarations.len()).unwrap();
        work(&compiler.program, evaluator);
    })
    .unwrap();
}

fn global<'a>(program: &Program, evaluator: &Evaluator<'a>, name: &str) -> Value<'a> {
    let index = program.variables.iter().position(|variable| variable.name.text == name).unwrap();
    evaluator.global(VariableId(index as u32)).unwrap()
}

fn request(outcome: Result<Outcome, Fault>) -> Request {
    let Ok(Outcome::Unhandled(request)) = outcome else { panic!("no operation was left unhandled") };
    request
}

#[test]
fn an_unhandled_operation_can_be_answered_more_than_once() {
    with_evaluator(CHOICES, |program, mut evaluator| {
        let pick = global(program, &evaluator, "pick");
        let first = request(evaluator.run(&[], Computation::Apply(pick, &[Value::Int(1)])));
        assert!(matches!(first, Request { arguments: [Value::Int(1)], masks: 0, .. }));
        let second = request(evaluator.answer(&first, Computation::Return(Value::Bool(false))));
        assert!(matches!(second, Request { arguments: [Value::Int(0)], masks: 1, .. }));
        for (request, leaf) in [(first, 1), (second, 20)] {
            let outcome = evaluator.answer(&request, Computation::Return(Value::Bool(true)));
            assert!(matches!(outcome, Ok(Outcome::Returned(Value::Int(value))) if value == leaf));
        }
    });
}

#[test]
fn a_trial_runs_under_handler_values_and_counts_its_operations() {
    with_evaluator(CHOICES, |program, evaluator| {
        let (pick, both) = (global(program, &evaluator, "pick"), global(program, &evaluator, "both"));
        let (arena, mut trial) = (Bump::new(), evaluator.clone());
        trial.arena = &arena;
        let outcome = trial.run(&[both, both], Computation::Apply(pick, &[Value::Int(1)]));
        assert!(matches!(outcome, Ok(Outcome::Returned(Value::Int(322)))));
        assert_eq!(trial.counts(OperationId(0)), Counts { performs: 2, resumes: 4 });
    });
}

#[test]
fn deep_recursion_and_deep_data_need_no_native_stack() {
    let source = "
        type Nat { S(Nat), Z() }
        let rec nat = fn(n) { if n == 0 { Z() } else { S(nat(n - 1)) } };
        let main = { let n = nat(50000); (n == n, n) };
    ";
    let (seen, _) = with_checked(source, |compiler, checked| on_reference(compiler, checked, &[], 5_000_000)).unwrap();
    assert!(seen.output == format!("(true, {}Nat::Z(){})\n", "Nat::S(".repeat(50_000), ")".repeat(50_000)));
}

#[test]
fn a_string_that_doubles_runs_out_of_steps() {
    let source = r#"let rec grow = fn(text) { grow(text ++ text) }; let main = grow("a") + 1;"#;
    let (seen, _) = with_checked(source, |compiler, checked| on_reference(compiler, checked, &[], 100_000)).unwrap();
    assert_eq!(seen.fault, Some(Fault::StepLimit));
}
