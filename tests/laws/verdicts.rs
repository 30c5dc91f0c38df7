//! Each program in `programs/` lists, in comments, all the verdicts that it has to get.

use std::collections::BTreeSet;

use crate::{hefty, hefty_with};

const VERDICTS: [&str; 6] = ["proved", "refuted", "tested", "untried", "separate", "interact"];

fn has_its_verdicts(source: &str, command: &str, instances: &str) {
    has_its_verdicts_and_status(source, command, instances, 0);
}

/// Also pastes each counterexample after the program, and runs it.
fn has_its_verdicts_and_status(source: &str, command: &str, instances: &str, status: i32) {
    let ran = hefty(source, &[command, "--instances", instances]);
    assert_eq!((ran.status, ran.errors.is_empty()), (status, status == 0), "{}", ran.errors);
    let comments = source.lines().filter_map(|line| line.trim_start().strip_prefix("# "));
    let is_verdict =
        |line: &&str| matches!(line.split(' ').collect::<Vec<_>>()[..], [_, _, last] if VERDICTS.contains(&last));
    assert_eq!(BTreeSet::from_iter(ran.verdicts()), comments.filter(is_verdict).collect());

    let (programs, verdicts) = (ran.programs(), ran.verdicts());
    let differences = verdicts.iter().filter(|line| line.ends_with("refuted") || line.ends_with("interact"));
    assert_eq!(programs.len(), 2 * differences.count());
    assert!(programs.chunks(2).all(|pair| pair[0].0 != pair[1].0), "{}", ran.output);
    for (result, program) in programs {
        let pasted = hefty(&format!("{source}{program}"), &["run"]);
        assert_eq!(pasted.output.trim_end(), result, "{program}{}", pasted.errors);
    }
}

#[test]
fn local_algebraic_effect_theories() {
    has_its_verdicts(include_str!("programs/local_theories.hft"), "laws", "120");
}

#[test]
fn an_equation_that_holds_only_in_a_theory() {
    has_its_verdicts(include_str!("programs/choosing_from_lists.hft"), "laws", "60");
}

#[test]
fn programs_that_are_equal_in_a_theory() {
    has_its_verdicts(include_str!("programs/theorems.hft"), "laws", "30");
}

#[test]
fn programs_that_differ_in_a_weaker_theory() {
    has_its_verdicts_and_status(include_str!("programs/weaker_theories.hft"), "laws", "2000", 1);
}

#[test]
fn operations_that_are_algebraic_or_not() {
    has_its_verdicts(include_str!("programs/algebraicity.hft"), "laws", "100");
}

#[test]
fn hefty_algebras() {
    has_its_verdicts(include_str!("programs/hefty_algebras.hft"), "laws", "100");
}

#[test]
fn handling_higher_order_effects() {
    has_its_verdicts(include_str!("programs/separate_concerns.hft"), "commute", "250");
}

#[test]
fn handlers_that_restart_a_continuation() {
    let source = include_str!("programs/restarting.hft");
    has_its_verdicts(source, "commute", "6000");
    assert!(hefty(source, &["test"]).output.ends_with("2 passed, 0 failed\n"));
}

#[test]
fn faults_that_are_well_hidden() {
    has_its_verdicts(include_str!("programs/well_hidden.hft"), "laws", "2000");
}

#[test]
fn elaborations_that_are_used_together() {
    has_its_verdicts(include_str!("programs/composed.hft"), "laws", "150");
}

#[test]
fn proofs_by_rewriting_cases_and_induction() {
    has_its_verdicts(include_str!("programs/proofs.hft"), "laws", "200");
}

#[test]
fn handlers_and_laws_with_state() {
    has_its_verdicts(include_str!("programs/state.hft"), "laws", "100");
}

#[test]
fn the_order_of_handlers_with_state() {
    has_its_verdicts(include_str!("programs/order_with_state.hft"), "commute", "150");
}

#[test]
fn no_claim_of_the_library_is_refuted_or_untried() {
    let ran = hefty_with(&[], &["laws", "--library", "--instances", "150"]);
    assert_eq!((ran.status, ran.errors.as_str()), (0, ""), "{}", ran.output);
    insta::assert_snapshot!("library", ran.verdicts().join("\n"));
}
