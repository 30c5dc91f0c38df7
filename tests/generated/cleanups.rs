//! Each scope that is entered is cleaned up once, and at the same moment however the program is run.

use std::collections::BTreeSet;

use hefty_frontend::{Optimisation, Optimisations};
use hefty_generator::counted_scopes;
use hefty_vm::{Compiling, Fault, Limits};

use crate::campaign::{Tally, seeds};
use crate::compare::STEPS;
use crate::observe::{on_machine, on_reference, with_checked};

/// The scopes that are still open at the end of `output`.
fn left_open(output: &str) -> Result<BTreeSet<&str>, String> {
    let mut open = BTreeSet::new();
    for line in output.lines() {
        match line.split_once(' ') {
            Some(("enter", scope)) => _ = open.insert(scope),
            Some(("clean", scope)) if !open.remove(scope) => return Err(format!("{scope} was cleaned up twice")),
            _ => {}
        }
    }
    Ok(open)
}

#[test]
fn every_scope_is_cleaned_up_once() {
    let (mut tally, mut compared, seeds) = (Tally::default(), 0, seeds(150));
    for seed in seeds.clone() {
        let source = counted_scopes(seed);
        let reference = with_checked(&source, |compiler, checked| on_reference(compiler, checked, &[], STEPS).0);
        // The generator does not follow rows, so the checker turns some programs down.
        let Some(expected) = reference.ok().filter(|it| it.fault != Some(Fault::StepLimit)) else { continue };
        compared += 1;
        let context = format!("seed {seed}\n{source}\n{expected:?}");
        let open = left_open(&expected.output).unwrap_or_else(|why| panic!("{why}: {context}"));
        assert!(
            open.is_empty() && expected.fault.is_none() || expected.fault == Some(Fault::CleanedUp),
            "{open:?}: {context}"
        );
        tally.add("resumed into a closed scope", expected.fault.is_some());
        tally.add("entered three scopes", expected.output.contains("enter 3"));

        let without = |it| Optimisations::ALL.without(it);
        let plain = Limits { steps: Some(20 * STEPS), ..Limits::default() };
        let native =
            Limits { compiling: if seed % 2 == 0 { Compiling::AtOnce } else { Compiling::AtRandom(seed) }, ..plain };
        let modes = [
            (Optimisations::ALL, plain),
            (without(Optimisation::Clauses), plain),
            (without(Optimisation::Simplify), Limits { stress: true, ..plain }),
            (Optimisations::ALL, native),
        ];
        for (index, (enabled, limits)) in modes.into_iter().enumerate() {
            let seen = with_checked(&source, |compiler, checked| on_machine(compiler, checked, enabled, limits));
            assert_eq!(seen.as_ref(), Ok(&expected), "in mode {index}, {context}");
        }
    }
    let total = seeds.end - seeds.start;
    tally.report(total);
    assert!(total < 100 || compared * 4 > total * 3, "only {compared} programs were compared");
}
