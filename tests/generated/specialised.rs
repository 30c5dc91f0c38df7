//! Specialising happens in enough of the generated programs, and changes no backtrace.

use hefty::driver::{self, Arguments};
use hefty_engine::unstable::backtrace::describe;
use hefty_frontend::{Optimisation, Optimisations};
use hefty_generator::Recipe;
use hefty_vm::{Console, Fault, Limits};

use crate::campaign::seeds;
use crate::observe::with_checked;

const SPECIALISATIONS: [Optimisation; 3] = [Optimisation::Arguments, Optimisation::Handlers, Optimisation::Tuples];

/// The lines of the backtrace, if the program is accepted and fails by itself.
fn backtrace(source: &str, enabled: Optimisations) -> Option<Vec<String>> {
    let run = with_checked(source, |compiler, checked| {
        compiler.optimisations = enabled;
        let mut machine = driver::machine(Limits { steps: Some(50_000), ..Limits::default() }, Console::detached());
        let entry = driver::load(compiler, checked, &mut machine).unwrap();
        let failure = driver::run(&mut machine, entry, &Arguments::default()).err();
        failure.filter(|it| it.fault != Fault::StepLimit).map(|it| describe(compiler, &it.backtrace))
    });
    run.ok()?
}

/// The program with a division by zero for one of its numbers, which may be in a pattern.
fn spoiled(source: &str, seed: u64) -> String {
    let is_number =
        |at: &usize| matches!(source.as_bytes()[at - 1..at + 2], [b' ' | b'(', b'0'..=b'9', b' ' | b')' | b',']);
    let numbers: Vec<usize> = (1..source.len() - 1).filter(is_number).collect();
    let Some(&at) = numbers.get(seed as usize % numbers.len().max(1)) else { return source.into() };
    format!("{}(1 / 0){}", &source[..at], &source[at + 1..])
}

#[test]
fn specialising_keeps_backtraces() {
    let general = SPECIALISATIONS.into_iter().fold(Optimisations::ALL, Optimisations::without);
    let mut compared = 0;
    for seed in seeds(400) {
        let source = spoiled(&Recipe::new(seed).program().source, seed);
        if let Some(lines) = backtrace(&source, Optimisations::ALL) {
            assert_eq!(Some(lines), backtrace(&source, general), "seed {seed}:\n{source}");
            compared += 1;
        }
    }
    assert!(compared >= 100, "only {compared} programs failed");
}

#[test]
fn each_specialisation_applies_to_generated_programs() {
    for optimisation in SPECIALISATIONS {
        let others = SPECIALISATIONS.into_iter().filter(|it| *it != optimisation);
        let alone = others.fold(Optimisations::ALL, Optimisations::without);
        let applies = |seed: &u64| {
            let source = Recipe::new(*seed).program().source;
            let [with, without] = [alone, alone.without(optimisation)].map(|enabled| {
                let size = with_checked(&source, |compiler, checked| {
                    compiler.optimisations = enabled;
                    compiler.core(checked).entry.body.size_within(usize::MAX)
                });
                size.unwrap()
            });
            with != without
        };
        assert_eq!((0..200).filter(applies).take(10).count(), 10, "{optimisation:?}");
    }
}
