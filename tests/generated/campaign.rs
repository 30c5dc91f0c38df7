//! Runs a range of seeds, shrinks the first failure, and tallies what the programs held.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use crate::compare::{Verdict, judge};
use hefty_generator::{Form, Mutation, Program, Recipe, shrunk};

/// What kind of fault it is, and its details.
pub type Complaint = (&'static str, String);

/// `HEFTY_SEED` is the first seed, and `HEFTY_PROGRAMS` how many there are.
pub fn seeds(usual_count: u64) -> Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().expect("a whole number"));
    let first = number("HEFTY_SEED").unwrap_or(0);
    first..first + number("HEFTY_PROGRAMS").unwrap_or(usual_count)
}

/// Saves the program if `HEFTY_SAVE` names a folder, since a crash of the VM leaves no other trace.
pub fn save(program: &Program, seed: u64) {
    if let Some(folder) = std::env::var_os("HEFTY_SAVE") {
        std::fs::write(Path::new(&folder).join(format!("{seed}.hft")), &program.source).unwrap();
    }
    if seed % 50_000 == 49_999 {
        eprintln!("at seed {seed}");
    }
}

fn try_out(program: &Program, seed: u64) -> Verdict {
    save(program, seed);
    judge(program, seed)
}

fn complaint(program: &Program, verdict: Verdict) -> Option<Complaint> {
    match verdict {
        Verdict::Wrong(kind, details) => Some((kind, details)),
        Verdict::Rejected(messages) if program.mutation().is_none() => Some(("a sound program is rejected", messages)),
        _ => None,
    }
}

/// Shrinks `program` as far as `complain` still finds the same kind of fault in it.
pub fn fail(program: Program, seed: u64, kind: &str, mut complain: impl FnMut(&Program) -> Option<Complaint>) -> ! {
    eprintln!("seed {seed}: {kind}; shrinking");
    let smallest = shrunk(program, |smaller| complain(smaller).is_some_and(|(same, _)| same == kind));
    panic!("{kind}\n{smallest:?}\n{}", complain(&smallest).unwrap_or_default().1);
}

/// How many programs each thing was true of.
#[derive(Default)]
pub struct Tally(BTreeMap<String, u64>);

impl Tally {
    pub fn add(&mut self, what: &str, holds: bool) {
        *self.0.entry(what.into()).or_default() += u64::from(holds);
    }

    pub fn add_forms(&mut self, program: &Program, forms: &[Form]) {
        forms.iter().for_each(|form| self.add(&format!("form {form:?}"), program.forms.contains(*form)));
    }

    /// Prints it, and holds every line to one program in 200. Other seeds than the usual ones must be enough to tell.
    pub fn report(&self, total: u64) {
        for (what, count) in &self.0 {
            println!("{count:>9} {:>5.1}%  {what}", 100.0 * *count as f64 / total as f64);
        }
        for (what, count) in self.0.iter().filter(|_| total >= 5_000 || seeds(0) == (0..0)) {
            assert!(count * 200 >= total, "only {count} of {total} programs: {what}");
        }
    }

    pub fn report_compared(&self, total: u64) {
        self.report(total);
        assert!(total < 100 || self.0["compared"] * 10 >= total * 9, "too many programs run out of steps");
    }
}

pub fn with_state(seed: u64) -> Recipe {
    Recipe::new(seed).with_state()
}

/// One in four also has state.
pub fn with_data(seed: u64) -> Recipe {
    if seed % 4 == 3 { with_state(seed) } else { Recipe::new(seed) }.with_data()
}

/// One in three also has state, and another has cleanups.
pub fn with_watchers(seed: u64) -> Recipe {
    match seed % 3 {
        0 => Recipe::new(seed),
        1 => with_state(seed),
        _ => Recipe::new(seed).with_cleanups(),
    }
    .with_watchers()
}

#[test]
fn the_evaluator_and_the_machine_agree() {
    compare_all(seeds(700), Recipe::new, Form::OF_FILES);
}

#[test]
fn the_evaluator_and_the_machine_agree_on_state() {
    compare_all(seeds(200), with_state, Form::OF_STATE);
}

#[test]
fn the_evaluator_and_the_machine_agree_on_data() {
    compare_all(seeds(100), with_data, Form::OF_DATA);
}

#[test]
fn a_mutant_with_data_that_is_accepted_does_not_go_wrong() {
    try_mutants(seeds(40), with_data, &[Mutation::ChangeType]);
}

#[test]
fn the_evaluator_and_the_machine_agree_on_cleanups() {
    // A guard is one more place at which a clause can use `resume`, or stop mentioning it.
    let recipe = |seed| if seed % 3 == 2 { Recipe::new(seed).with_data() } else { Recipe::new(seed) }.with_cleanups();
    compare_all(seeds(60), recipe, Form::OF_CLEANUPS);
}

#[test]
fn the_evaluator_and_the_machine_agree_on_watchers() {
    compare_all(seeds(45), with_watchers, Form::OF_WATCHERS);
}

#[test]
fn a_mutant_that_is_accepted_does_not_go_wrong() {
    try_mutants(seeds(450), Recipe::new, Mutation::OF_FILES);
}

#[test]
fn a_mutant_with_state_that_is_accepted_does_not_go_wrong() {
    try_mutants(seeds(80), with_state, Mutation::OF_STATE);
}

fn compare_all(seeds: Range<u64>, recipe: fn(u64) -> Recipe, forms: &[Form]) {
    let mut tally = Tally::default();
    let total = seeds.end - seeds.start;
    for seed in seeds {
        let program = recipe(seed).program();
        match try_out(&program, seed) {
            Verdict::Agreed { failed, was_stressed, work } => {
                tally.add_forms(&program, forms);
                tally.add("compared", true);
                tally.add("compared under stress", was_stressed);
                tally.add("ran into a run-time error", failed);
                tally.add("ran ten operations or more", work.counts.iter().map(|it| it.performs).sum::<u64>() >= 10);
                tally.add("resumed an operation more than once", work.counts.iter().any(|it| it.resumes > it.performs));
            }
            verdict => {
                if let Some((kind, _)) = complaint(&program, verdict) {
                    fail(program, seed, kind, |smaller| complaint(smaller, judge(smaller, seed)));
                }
            }
        }
    }

    tally.report_compared(total);
}

fn try_mutants(seeds: Range<u64>, recipe: fn(u64) -> Recipe, mutations: &[Mutation]) {
    let mut tally = Tally::default();
    for seed in seeds.clone() {
        let Some(mutant) = recipe(seed).program().mutant(seed) else { continue };
        let verdict = try_out(&mutant, seed);
        if let Verdict::Wrong(kind, _) = verdict {
            fail(mutant, seed, kind, |smaller| complaint(smaller, judge(smaller, seed)));
        }
        let is_rejected = matches!(verdict, Verdict::Rejected(_));
        tally.add("accepted", !is_rejected);
        for &mutation in mutations {
            tally.add(&format!("mutation {mutation:?}"), mutant.mutation() == Some(mutation));
        }
        tally.add("rejected", is_rejected);
    }
    tally.report(seeds.end - seeds.start);
}
