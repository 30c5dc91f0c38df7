//! The generator as a proptest strategy.

use proptest::prop_assert;
use proptest::test_runner::{Config, RngAlgorithm, TestError, TestRng, TestRunner};

use crate::observe::with_checked;
use hefty_generator::{Form, programs};

#[test]
fn a_failing_program_shrinks_to_a_small_one_that_is_well_typed() {
    let config = Config { max_shrink_iters: 10_000, failure_persistence: None, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let longest = std::cell::Cell::new(0);
    let outcome = runner.run(&programs(), |program| {
        let fails = program.forms.contains(Form::Mask) && (longest.get() > 0 || program.source.len() > 6_000);
        longest.set(longest.get().max(if fails { program.source.len() } else { 0 }));
        prop_assert!(!fails);
        Ok(())
    });
    let Err(TestError::Fail(_, smallest)) = outcome else { panic!("no long program has a mask") };
    assert!(smallest.source.contains("mask[") && smallest.source.len() * 4 < longest.get(), "{smallest:?}");
    assert_eq!(with_checked(&smallest.source, |_, _| ()), Ok(()));
}
