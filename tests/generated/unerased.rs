//! With `--no-erase`, what is accepted with no warning never gets stuck, and the VM does what the evaluator does.

use hefty_frontend::{Algebra, Checked, Compiler, Optimisations};
use hefty_generator::{Genre, Recipe};
use hefty_vm::{Compiling, Fault, Limits};

use crate::campaign::{Complaint, Tally, fail, seeds, with_data, with_state, with_watchers};
use crate::compare::STEPS;
use crate::observe::{Observation, on_machine, on_reference, with_checked_as};
use crate::repl::{Expected, Repl, Script};
use crate::{labels, scripts};

/// Those that lack condition (4).
const ALGEBRAS: [&str; 4] = ["sets", "multisets", "simple-rows", "scoped-rows"];

/// What `work` makes of the program, if it is accepted with no warning.
fn if_safe<T>(algebra: &str, erases: bool, source: &str, work: impl FnOnce(&mut Compiler, &Checked) -> T) -> Option<T> {
    let configure = |compiler: &mut Compiler| {
        compiler.set_algebra(algebra.parse::<Algebra>().unwrap());
        compiler.erases_types = erases;
    };
    with_checked_as(configure, source, |compiler, checked| checked.hazards.is_empty().then(|| work(compiler, checked)))
        .ok()?
}

struct Run {
    seen: Observation,
    /// Whether it would have had a warning if its types were erased.
    needs_types: bool,
}

/// Gives nothing if the program is not accepted without a warning, or takes too long. `turn` picks a mode of the VM.
fn judge(algebra: &str, source: &str, turn: u64) -> Result<Option<Run>, Complaint> {
    let evaluated =
        |erases| if_safe(algebra, erases, source, |compiler, checked| on_reference(compiler, checked, &[], STEPS).0);
    let Some(expected) = evaluated(false).filter(|it| it.fault != Some(Fault::StepLimit)) else { return Ok(None) };
    let complaint = |kind, other: &Observation| {
        Err((kind, format!("under `{algebra}`\nevaluator: {expected:?}\nother: {other:?}")))
    };
    if matches!(expected.fault, Some(Fault::WrongType | Fault::Unhandled(_))) {
        return complaint("stuck with no warning", &expected);
    }
    let plain = Limits { steps: Some(1_000 * STEPS), ..Limits::default() };
    let other = match turn % 3 {
        0 => (Optimisations::NONE, plain),
        1 => (Optimisations::ALL, Limits { compiling: Compiling::AtRandom(turn), ..plain }),
        _ => (Optimisations::NONE, Limits { compiling: Compiling::AtRandom(turn), ..plain }),
    };
    for (enabled, limits) in [(Optimisations::ALL, plain), other] {
        let seen = if_safe(algebra, false, source, |compiler, checked| on_machine(compiler, checked, enabled, limits));
        if let Some(seen) = seen.filter(|seen| *seen != expected) {
            return complaint("the VM disagrees", &seen);
        }
    }
    match evaluated(true) {
        Some(erased) if erased != expected && erased.fault != Some(Fault::StepLimit) => {
            complaint("erasing changes a program that has no warning", &erased)
        }
        erased => Ok(Some(Run { seen: expected, needs_types: erased.is_none() })),
    }
}

#[test]
fn programs_with_one_effect_at_many_types_never_get_stuck() {
    let (seeds, mut tally) = (seeds(24), Tally::default());
    for seed in seeds.clone() {
        let source = labels::program(seed);
        for algebra in ALGEBRAS {
            let run =
                judge(algebra, &source, seed).unwrap_or_else(|it| panic!("seed {seed}: {}\n{source}\n{}", it.0, it.1));
            assert!(run.as_ref().is_none_or(|it| it.seen.fault.is_none()), "seed {seed} under `{algebra}`:\n{source}");
            tally.add(&format!("ran under {algebra}, and needed its types"), run.is_some_and(|it| it.needs_types));
        }
    }
    tally.report(seeds.end - seeds.start);
}

#[test]
fn programs_of_every_form_and_their_mutants_never_get_stuck() {
    let (seeds, mut tally) = (seeds(40), Tally::default());
    let recipes = [Recipe::new, with_state, with_data, with_watchers, |seed| Recipe::new(seed).with_cleanups()];
    for seed in seeds.clone() {
        let (program, algebra) = (recipes[seed as usize % recipes.len()](seed).program(), ALGEBRAS[seed as usize % 4]);
        for program in [program.mutant(seed), Some(program)].into_iter().flatten() {
            match judge(algebra, &program.source, seed) {
                Ok(run) => tally.add(if program.mutation().is_some() { "mutant ran" } else { "ran" }, run.is_some()),
                Err((kind, _)) => fail(program, seed, kind, |smaller| judge(algebra, &smaller.source, seed).err()),
            }
        }
    }
    tally.report(seeds.end - seeds.start);
}

const FLAGS: &[&str] = &["--effects", "multisets", "--no-erase"];

#[test]
fn the_repl_gives_such_a_program_the_value_of_its_file() {
    let (seeds, mut repl, mut tally) = (seeds(20), Repl::with(FLAGS), Tally::default());
    for seed in seeds.clone() {
        let (source, mut script) = (labels::program(seed), Script::default());
        let seen =
            if_safe("multisets", false, &source, |compiler, checked| on_reference(compiler, checked, &[], STEPS).0);
        let Some(Observation { output, fault: None }) = seen else { continue };
        source.split_inclusive(";\n").fold(String::new(), |input, more| {
            let input = input + more;
            if input.matches('{').count() > input.matches('}').count() {
                return input;
            }
            script.add(input.trim_end(), Expected::NoError);
            String::new()
        });
        script.add("main", Expected::Line(format!("{} : Int", output.trim_end())));
        repl.run(&script).unwrap_or_else(|(kind, details)| panic!("seed {seed}: {kind}\n{details}"));
        tally.add("compared", true);
    }
    tally.report(seeds.end - seeds.start);
}

#[test]
fn the_repl_lets_no_daring_input_go_wrong() {
    let mut repl = Repl::with(FLAGS);
    for seed in seeds(30) {
        let recipe = Recipe::of(if seed % 3 == 0 { Genre::Session } else { Genre::DaringSession }, seed);
        let program = if seed % 4 == 0 { recipe.with_state() } else { recipe }.program();
        if let Err((kind, _)) = repl.run(&scripts::daring(&program)) {
            fail(program, seed, kind, |smaller| repl.run(&scripts::daring(smaller)).err());
        }
    }
}
