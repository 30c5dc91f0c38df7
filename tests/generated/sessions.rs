//! Runs a range of seeds through the REPL, and shrinks the first failure.

use std::ops::Range;

use crate::campaign::{Complaint, Tally, fail, save, seeds};
use crate::repl::{Repl, has_error};
use crate::scripts::{self, Written};
use hefty_generator::{Form, Genre, Program, Recipe};

/// Gives the replies, unless no script could be written.
fn try_out(repl: &mut Repl, program: &Program, seed: u64, write: impl Fn(&Program) -> Written) -> Option<Vec<String>> {
    save(program, seed);
    let mut run = |program: &Program| -> Result<_, Complaint> {
        let script = write(program).map_err(|messages| ("a sound program is rejected", messages))?;
        script.map(|script| repl.run(&script)).transpose()
    };
    run(program).unwrap_or_else(|(kind, _)| fail(program.clone(), seed, kind, |smaller| run(smaller).err()))
}

#[test]
fn the_repl_gives_a_program_the_value_of_its_file() {
    let (seeds, mut repl, mut tally) = (seeds(100), Repl::new(), Tally::default());
    for seed in seeds.clone() {
        let program = if seed % 5 == 4 { Recipe::new(seed).with_data() } else { Recipe::new(seed) }.program();
        tally.add("compared", try_out(&mut repl, &program, seed, scripts::of_file).is_some());
        // Only a mutant of a program with the library is tried, since the REPL has rules of its own for keys.
        if let Some(mutant) = program.mutant(seed).filter(|_| program.forms.contains(Form::Library)) {
            try_out(&mut repl, &mutant, seed, |mutant| Ok(Some(scripts::daring(mutant))));
        }
    }
    tally.report_compared(seeds.end - seeds.start);
}

#[test]
fn the_repl_keeps_handlers_and_resumes_as_the_evaluator_does() {
    compare_sessions(seeds(120), |seed| Recipe::of(Genre::Session, seed));
}

#[test]
fn the_repl_keeps_state_and_undoes_the_writes_of_a_failed_input() {
    compare_sessions(seeds(40), |seed| Recipe::of(Genre::Session, seed).with_state());
}

fn compare_sessions(seeds: Range<u64>, recipe: fn(u64) -> Recipe) {
    let (mut repl, mut tally) = (Repl::new(), Tally::default());
    for seed in seeds.clone() {
        let program = recipe(seed).program();
        if let Some(replies) = try_out(&mut repl, &program, seed, |program| scripts::of_session(program, seed)) {
            tally.add_forms(&program, Form::OF_SESSIONS);
            tally.add("compared", true);
            tally.add("had three operations waiting", replies.iter().any(|reply| reply.starts_with("@3: ")));
        }
    }
    tally.report_compared(seeds.end - seeds.start);
}

#[test]
fn the_repl_lets_no_daring_input_go_wrong() {
    try_daring(seeds(200), |seed| Recipe::of(Genre::DaringSession, seed), Form::OF_DARING_SESSIONS);
}

#[test]
fn the_repl_lets_no_daring_input_with_state_go_wrong() {
    let forms = [Form::GlobalRegion, Form::Region, Form::FailingInput];
    try_daring(seeds(50), |seed| Recipe::of(Genre::DaringSession, seed).with_state(), &forms);
}

fn try_daring(seeds: Range<u64>, recipe: fn(u64) -> Recipe, forms: &[Form]) {
    let (mut repl, mut tally) = (Repl::new(), Tally::default());
    for seed in seeds.clone() {
        let program = recipe(seed).program();
        let replies = try_out(&mut repl, &program, seed, |program| Ok(Some(scripts::daring(program))));
        let replies = replies.unwrap_or_default();
        let refused = replies.iter().filter(|reply| has_error(reply)).count();
        tally.add_forms(&program, forms);
        tally.add("had an input refused", refused > 0);
        tally.add("had three in four inputs accepted", refused * 4 <= replies.len());
    }
    tally.report(seeds.end - seeds.start);
}
