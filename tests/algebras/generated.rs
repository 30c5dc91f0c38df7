//! A generated program, or a mutant of one, that is accepted with no hazard never gets stuck.

use std::collections::BTreeMap;

use hefty_frontend::Algebra;
use hefty_frontend::algebra::{Atom, Collection, EffectAlgebra};

use crate::judge::{algebra, gets_stuck, said, with_outcome};
use hefty_generator::{Program, Recipe, shrunk};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    Rejected,
    Safe,
    WarnedAndRan,
    WarnedAndStuck,
    StuckUnwarned,
}

pub fn fate(algebra: Algebra, source: &str) -> Fate {
    with_outcome(algebra, source, |compiler, checked| match checked {
        None => Fate::Rejected,
        Some(checked) => match (checked.hazards.is_empty(), gets_stuck(compiler, &checked)) {
            (true, false) => Fate::Safe,
            (true, true) => Fate::StuckUnwarned,
            (false, false) => Fate::WarnedAndRan,
            (false, true) => Fate::WarnedAndStuck,
        },
    })
}

/// `HEFTY_SEED` is the first seed, and `HEFTY_PROGRAMS` how many there are.
pub fn seeds(usual_count: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().expect("a whole number"));
    let first = number("HEFTY_SEED").unwrap_or(0);
    first..first + number("HEFTY_PROGRAMS").unwrap_or(usual_count)
}

fn fail(what: &str, algebra: Algebra, program: Program, is_alike: impl FnMut(&Program) -> bool) -> ! {
    let smallest = shrunk(program, is_alike);
    panic!("{what} under `{algebra}`\n{smallest:?}\n{}", with_outcome(algebra, &smallest.source, said));
}

#[test]
fn what_is_accepted_with_no_hazard_is_never_stuck() {
    let tally = fates(seeds(60).map(|seed| (seed, Recipe::new(seed))));
    let count = |algebra: &Algebra, kind, fate| tally.get(&(algebra.name(), kind, fate)).copied().unwrap_or(0);
    for algebra in Algebra::ALL {
        assert!(count(algebra, "sound", Fate::Safe) > 10 * count(algebra, "sound", Fate::Rejected), "{algebra}");
    }
    let stuck: usize = Algebra::ALL.iter().map(|algebra| count(algebra, "mutant", Fate::WarnedAndStuck)).sum();
    assert!(stuck > 0, "the programs do not tell the algebras apart");
}

#[test]
fn no_access_reaches_the_wrong_region_without_a_hazard() {
    let tally = fates(seeds(6).map(|seed| (seed, Recipe::new(seed).with_state())));
    for algebra in Algebra::ALL {
        assert!(tally.contains_key(&(algebra.name(), "sound", Fate::Safe)), "{algebra}");
    }
}

/// Counts the fates of each program and of two mutants, by algebra and by kind. It fails if one is stuck unwarned.
fn fates(recipes: impl Iterator<Item = (u64, Recipe)>) -> BTreeMap<(&'static str, &'static str, Fate), usize> {
    let (mut tally, mut beyond_default) = (BTreeMap::new(), 0);
    for (seed, recipe) in recipes {
        let program = recipe.program();
        for program in [program.mutant(seed), program.mutant(!seed), Some(program)].into_iter().flatten() {
            let by_default = fate(Algebra::default(), &program.source);
            for &algebra in Algebra::ALL {
                let own = if algebra == Algebra::default() { by_default } else { fate(algebra, &program.source) };
                if own == Fate::StuckUnwarned {
                    fail("stuck with no warning", algebra, program, |smaller| fate(algebra, &smaller.source) == own);
                }
                beyond_default += usize::from(own == Fate::Safe && by_default == Fate::Rejected);
                let kind = if program.mutation().is_some() { "mutant" } else { "sound" };
                *tally.entry((algebra.name(), kind, own)).or_default() += 1;
            }
        }
    }
    tally.iter().for_each(|((algebra, kind, fate), count)| println!("{count:>8}  {algebra} {kind} {fate:?}"));
    println!("{beyond_default:>8}  safe, and rejected by the default");
    tally
}

#[test]
fn another_algebra_may_safely_accept_what_the_default_rejects() {
    let source = "effect Ask { ask() Int }
        let twice = fn() <Ask, Ask> Int { ask() };
        let main = handle[handler { ask() { resume(1) } }] twice();";
    assert_eq!([Algebra::default(), algebra("sets")].map(|it| fate(it, source)), [Fate::Rejected, Fate::Safe]);
}

/// The default, with its goals solved through the interface as the others' are.
struct WithoutPairing;

impl EffectAlgebra for WithoutPairing {
    fn name(&self) -> &'static str {
        "without-pairing"
    }

    fn join(&self, left: &[Atom], right: &[Atom]) -> Option<Collection> {
        Algebra::default().join(left, right)
    }

    fn equivalent(&self, left: &[Atom], right: &[Atom]) -> bool {
        Algebra::default().equivalent(left, right)
    }
}

#[test]
fn pairing_gives_the_types_that_solving_through_the_interface_does() {
    let types = |algebra, program: &Program| {
        with_outcome(algebra, &program.source, |compiler, checked| checked.map(|_| compiler.signatures()))
    };
    let differs = |program: &Program| types(Algebra::default(), program) != types(Algebra(&WithoutPairing), program);
    for seed in seeds(60) {
        let program = Recipe::new(seed).program();
        if let Some(program) = [program.mutant(seed), Some(program)].into_iter().flatten().find(differs) {
            fail("the types differ", Algebra(&WithoutPairing), program, differs);
        }
    }
}
