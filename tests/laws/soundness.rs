//! Nothing that the prover proves is refuted by the search, or by an instance that comes with the law.
//!
//! `HEFTY_LAWS_PROGRAMS=2000 cargo test --release --test laws sound -- --nocapture` is a longer run.

use std::path::Path;

use bumpalo::Bump;
use hefty::driver::Files;
use hefty_frontend::Compiler;
use hefty_laws::reference::Fault;
use hefty_laws::{Effort, LawContext, Verdict};

use crate::generator::Generator;
use crate::hefty;

const PROGRAMS: u64 = 20;

#[derive(Debug, Default)]
struct Tally {
    proved: usize,
    /// Of the proofs, those that take more than running both sides.
    by_cases: usize,
    by_given: usize,
    by_induction: usize,
    unproved: usize,
}

fn programs() -> u64 {
    std::env::var("HEFTY_LAWS_PROGRAMS").map_or(PROGRAMS, |count| count.parse().unwrap())
}

fn examine(source: &str, effort: Effort, tally: &mut Tally) {
    let (arena, files) = (Bump::new(), Files::beside(Path::new("tests/laws/generated.hft")));
    let mut compiler = Compiler::new(&arena, &files);
    if compiler.parse("generated.hft", "", source.as_bytes()).and_then(|parsed| compiler.check(parsed)).is_err() {
        panic!("{source}\n{}", compiler.sources.render(&compiler.diagnostics[0], false));
    }
    let context = LawContext::new(&mut compiler, &|_, name, _| Err(Fault::Native(name.to_owned())));
    let is_generated = |name: &str| name.ends_with(|last: char| last.is_ascii_digit());
    for subject in context.subjects.iter().filter(|subject| is_generated(&subject.name)) {
        for law in context.laws_for(subject) {
            let Some(steps) = context.proof(subject, law) else {
                tally.unproved += 1;
                continue;
            };
            let uses = |words: &[&str]| usize::from(steps.iter().any(|step| words.iter().any(|it| step.contains(it))));
            tally.proved += 1;
            tally.by_cases += uses(&["if `"]);
            tally.by_given += uses(&["by `", "by the lemma"]);
            tally.by_induction += uses(&["by induction"]);
            // The search asks for the VM only once the reference evaluator has seen a difference.
            let name = format!("{} {}", subject.name, context.law_name(law, &[]));
            let refute =
                |program: &str| panic!("{source}\n{name} is proved:\n{}\nbut not for\n{program}", steps.join("\n"));
            let verdict = context.test(subject, law, effort, &refute);
            assert!(matches!(verdict, Verdict::Tested { .. }), "{source}\n{name}: {verdict:?}");
        }
    }
}

#[test]
fn the_prover_is_sound_on_generated_handlers_and_laws() {
    let programs = programs();
    let mut tally = Tally::default();
    for seed in 0..programs {
        let instances = if programs > PROGRAMS { 150 } else { 25 };
        examine(&Generator(seed).program(), Effort { instances, seed }, &mut tally);
    }
    println!("{tally:?}");
    let rarest = tally.by_cases.min(tally.by_given).min(tally.by_induction);
    assert!(tally.proved >= 100 && tally.unproved >= 100 && rarest >= 2, "the programs try too little: {tally:?}");
}

/// The search takes its types from the same place as the prover, and so could share a blind spot. These
/// programs bring their own instance, which the VM runs.
fn no_witness_refutes_a_proof(count: u64, write: fn(&mut Generator) -> String) {
    let (mut proved, mut refuted, mut both) = (0, 0, Vec::new());
    for seed in 0..count {
        let source = write(&mut Generator(seed));
        let (ran, checked) = (hefty(&source, &["run"]), hefty(&source, &["laws", "--instances", "1"]));
        assert_eq!(ran.status, 0, "{source}{}", ran.errors);
        let (is_proved, is_refuted) = (
            checked.verdicts().iter().any(|it| ["h claim proved", "theory claim proved"].contains(it)),
            ran.output != "true\n",
        );
        proved += u64::from(is_proved);
        refuted += u64::from(is_refuted);
        both.extend((is_proved && is_refuted).then_some(source));
    }
    println!("of {count} laws, {proved} are proved and {refuted} are refuted");
    assert!(both.is_empty(), "{} false laws are proved, as in\n{}", both.len(), both[0]);
    assert!(proved.min(refuted) >= count / 10, "the programs try too little");
}

#[test]
fn the_prover_is_sound_on_handlers_that_are_handed_functions() {
    no_witness_refutes_a_proof(5 * programs(), Generator::handed_functions);
}

#[test]
fn the_prover_is_sound_on_local_elaborations() {
    no_witness_refutes_a_proof(2 * programs(), Generator::local_elaborations);
}

#[test]
fn the_prover_is_sound_on_given_laws_at_narrower_types() {
    no_witness_refutes_a_proof(2 * programs(), Generator::narrow_given);
}

#[test]
fn the_prover_is_sound_on_handlers_that_thread_a_number() {
    no_witness_refutes_a_proof(2 * programs(), Generator::accumulators);
}

#[test]
fn the_prover_is_sound_on_handlers_around_an_argument() {
    no_witness_refutes_a_proof(2 * programs(), Generator::scopes);
}

#[test]
fn the_prover_is_sound_on_theorems() {
    no_witness_refutes_a_proof(2 * programs(), Generator::theorems);
}
