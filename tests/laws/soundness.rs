//! Nothing that the prover proves is refuted by the search.
//!
//! `HEFTY_LAWS_PROGRAMS=2000 cargo test --release --test laws sound -- --nocapture` is a longer run.

use std::path::Path;

use bumpalo::Bump;
use hefty::driver::Files;
use hefty_frontend::Compiler;
use hefty_frontend::laws::{Effort, Study, Verdict};
use hefty_frontend::reference::Fault;

use crate::generator::Generator;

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

fn examine(source: &str, effort: Effort, tally: &mut Tally) {
    let (arena, files) = (Bump::new(), Files::beside(Path::new("tests/laws/generated.hft")));
    let mut compiler = Compiler::new(&arena, &files);
    if compiler.parse("generated.hft", "", source.as_bytes()).and_then(|parsed| compiler.check(parsed)).is_err() {
        panic!("{source}\n{}", compiler.sources.render(&compiler.messages[0], false));
    }
    let study = Study::new(&mut compiler, &|_, name, _| Err(Fault::Native(name.to_owned())));
    let is_generated = |name: &str| name.ends_with(|last: char| last.is_ascii_digit());
    for subject in study.subjects.iter().filter(|subject| is_generated(&subject.name)) {
        for law in study.laws_for(subject) {
            let Some(steps) = study.proof(subject, law) else {
                tally.unproved += 1;
                continue;
            };
            let uses = |words: &[&str]| usize::from(steps.iter().any(|step| words.iter().any(|it| step.contains(it))));
            tally.proved += 1;
            tally.by_cases += uses(&["if `"]);
            tally.by_given += uses(&["by `", "by the lemma"]);
            tally.by_induction += uses(&["by induction"]);
            // The search asks for the VM only once the reference evaluator has seen a difference.
            let name = format!("{} {}", subject.name, study.law_name(law, &[]));
            let refute =
                |program: &str| panic!("{source}\n{name} is proved:\n{}\nbut not for\n{program}", steps.join("\n"));
            let verdict = study.test(subject, law, effort, &refute);
            assert!(matches!(verdict, Verdict::Tested { .. }), "{source}\n{name}: {verdict:?}");
        }
    }
}

#[test]
fn the_prover_is_sound_on_generated_handlers_and_laws() {
    let programs = std::env::var("HEFTY_LAWS_PROGRAMS").map_or(PROGRAMS, |count| count.parse().unwrap());
    let mut tally = Tally::default();
    for seed in 0..programs {
        let instances = if programs > PROGRAMS { 150 } else { 25 };
        examine(&Generator(seed).program(), Effort { instances, seed }, &mut tally);
    }
    println!("{tally:?}");
    let rarest = tally.by_cases.min(tally.by_given).min(tally.by_induction);
    assert!(tally.proved >= 100 && tally.unproved >= 100 && rarest >= 2, "the programs try too little: {tally:?}");
}
