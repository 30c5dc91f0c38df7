//! Makes scripts for the REPL out of generated programs, and has the reference evaluator tell their results.

use std::collections::BTreeMap;

use bumpalo::Bump;
use hefty_frontend::hefty::{Program as Tree, VariableId};
use hefty_laws::reference::{Computation, Evaluator, Outcome, Value};
use hefty_vm::{Fault, quoted};

use crate::compare::STEPS;
use crate::observe::{evaluator, on_reference, with_checked};
use crate::repl::{Expected, Script};
use hefty_generator::{Answer, Input, Program, Random};

/// The compiler's messages if it rejects the program, and nothing if the evaluator does not get to its end.
pub type Written = Result<Option<Script>, String>;

/// Any input may be refused, but what is saved has to load.
pub fn daring(program: &Program) -> Script {
    let mut script = Script::default();
    for input in &program.inputs {
        if let Input::Accepted(text) | Input::Daring(text) = input {
            script.add(text, Expected::Anything);
        }
    }
    script.save_and_load();
    script
}

/// A file, one declaration at a time. `main` has the value that it has in the file, also after `:save` and `:load`.
pub fn of_file(program: &Program) -> Written {
    let (seen, _) = with_checked(&program.source, |compiler, checked| on_reference(compiler, checked, &[], STEPS))?;
    let mut script = daring(program);
    match seen.fault {
        Some(Fault::StepLimit) => return Ok(None),
        Some(fault) => script.mentions = format!("error: {fault}"),
        None => {
            // A program prints only numbers, and its value is a pair.
            let (printed, value) = seen.output.split_at(seen.output.find('(').unwrap_or(0));
            let check =
                || (format!("show(main) == {}", quoted(value.trim_end())), Expected::Line("true : Bool".into()));
            script.inputs.iter_mut().for_each(|input| input.1 = Expected::NoError);
            script.inputs.insert(program.inputs.len(), check());
            script.inputs.push(check());
            script.mentions = printed.into();
        }
    }
    Ok(Some(script))
}

pub fn of_session(program: &Program, seed: u64) -> Written {
    with_checked(&program.source, |compiler, checked| {
        let arena = Bump::new();
        let mut evaluator = evaluator(&compiler.program, &arena, STEPS);
        let Ok(Value::Tuple(results)) = evaluator.main(checked.main.as_ref()?, &[]) else { return None };
        let (mut script, mut results) = (Script::default(), results.iter());
        for input in &program.inputs {
            match input {
                Input::Accepted(text) => script.add(text, Expected::NoError),
                Input::Refused(text) => script.add(text, Expected::Error),
                Input::Daring(text) => script.add(text, Expected::Anything),
                Input::Number(text) => script.add(text, result(&mut evaluator, *results.next()?).ok()?),
                Input::Waits { function, answers } => {
                    being_the_handler(&mut script, &compiler.program, &mut evaluator, function, answers, seed).ok()?;
                }
            }
        }
        script.save_and_load();
        Some(script)
    })
}

fn result<'a>(evaluator: &mut Evaluator<'a>, value: Value<'a>) -> Result<Expected, Fault> {
    Ok(Expected::Line(format!("{} : Int", evaluator.show(value)?)))
}

/// Calls `function`, and then answers and drops the operations that wait, in any order and any number of times.
fn being_the_handler<'a>(
    script: &mut Script,
    tree: &Tree,
    evaluator: &mut Evaluator<'a>,
    function: &str,
    answers: &[Answer],
    seed: u64,
) -> Result<(), Fault> {
    let global = |evaluator: &Evaluator<'a>, name: &str| {
        let index = tree.variables.iter().position(|variable| variable.name.text == name);
        index.and_then(|index| evaluator.global(VariableId(index as u32))).expect("the file declares it")
    };
    let (mut random, mut waiting, mut count) = (Random(!seed), BTreeMap::new(), 0);
    let mut input = format!("{function}()");
    let mut outcome = evaluator.run(&[], Computation::Apply(global(evaluator, function), &[]))?;
    for _ in 0..8 {
        let expected = match outcome {
            Outcome::Returned(value) => result(evaluator, value)?,
            Outcome::Unhandled(request) => {
                let name = tree[request.operation].name.text;
                let fitting: Vec<&Answer> = answers.iter().filter(|answer| answer.operation == name).collect();
                if fitting.is_empty() {
                    Expected::Line(format!("{name}("))
                } else {
                    count += 1;
                    waiting.insert(count, (request, fitting));
                    Expected::Line(format!("@{count}: {name}("))
                }
            }
        };
        script.add(&input, expected);
        if let Some((dropped, _)) = random.one_in(10).then(|| waiting.pop_first()).flatten() {
            script.add(&format!(":drop @{dropped}"), Expected::NoError);
            script.add(&format!(":resume @{dropped}"), Expected::Error);
        }
        let Some(&latest) = waiting.keys().next_back() else { break };
        let number = if random.one_in(3) { random.pick(&Vec::from_iter(waiting.keys().copied())) } else { latest };
        let (request, fitting) = &waiting[&number];
        let Answer { text, global: name, .. } = random.pick(fitting);
        input = if number == latest { format!(":resume {text}") } else { format!(":resume @{number} {text}") };
        outcome = evaluator.answer(request, Computation::Return(global(evaluator, name)))?;
    }
    Ok(())
}
