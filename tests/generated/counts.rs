//! The profiler counts the operations and the resumes that the reference evaluator does.

use hefty::driver::{self, Arguments};
use hefty_generator::Recipe;
use hefty_vm::profile::Counts;
use hefty_vm::{Compiling, Console, Limits};

use crate::observe;

#[test]
fn counts_agree_with_the_reference_evaluator() {
    let mut compared = 0;
    for seed in 0..400 {
        let source = Recipe::new(seed).program().source;
        let agreed = observe::with_checked(&source, |compiler, checked| {
            let (seen, work) = observe::on_reference(compiler, checked, &[], 200_000);
            if seen.fault.is_some() {
                return;
            }
            compiler.instruments.marks = true;
            let compiling = if seed % 3 == 0 { Compiling::AtRandom(seed) } else { Compiling::WhenHot };
            let limits = Limits { stress: seed % 4 == 0, compiling, ..Limits::default() };
            let mut machine = driver::machine(limits, Console::detached());
            let entry = driver::load(compiler, checked, &mut machine).unwrap();
            machine.start_profile();
            driver::run(&mut machine, entry, &Arguments::default()).unwrap();
            let (profile, program) = (machine.finish_profile(), &compiler.program);
            let mut counts = vec![Counts::default(); program.operations.len()];
            let routes = hefty_engine::unstable::profile::routes(compiler, &profile);
            let routes = routes.iter().filter(|route| !program[route.operation].name.is_higher_order());
            routes.for_each(|route| counts[route.operation.index()] += route.counts);
            profile
                .marks
                .iter()
                .filter(|mark| !mark.is_clause && compiler.sites.event(mark.site).is_none())
                .for_each(|mark| counts[mark.operation.index()].performs += mark.count);
            for ((own, reference), operation) in counts.iter().zip(work.counts).zip(&program.operations) {
                // The evaluator does `IO` at the top level itself, with no handler to resume.
                let resumes =
                    if program.is_handled_at_top_level(operation.effect) { own.resumes } else { reference.resumes };
                assert_eq!(
                    (own.performs, own.resumes),
                    (reference.performs, resumes),
                    "{} in seed {seed}:\n{source}",
                    operation.name.text
                );
                compared += own.performs;
            }
        });
        agreed.unwrap();
    }
    assert!(compared > 2000, "only {compared} operations were compared");
}
