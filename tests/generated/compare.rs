//! Judges one program: the evaluator and the VM, in several modes, must see the same.

use std::panic::catch_unwind;

use hefty_frontend::{Algebra, Optimisation, Optimisations};
use hefty_vm::{Compiling, Fault, Level, Limits};

use crate::observe::{Observation, Work, on_machine, on_reference, with_backtrace, with_checked, with_checked_under};
use hefty_generator::Program;

pub const STEPS: u64 = 60_000;
/// Stress mode collects at every step, so its time grows with the square of a long run.
const STEPS_UNDER_STRESS: u64 = 4_000;
/// Only a collection can show a fault of the write barrier, so programs with state get more.
const STEPS_WITH_STATE_UNDER_STRESS: u64 = 25_000;

pub enum Verdict {
    Rejected(String),
    /// The evaluator ran out of steps.
    TooLong,
    Agreed {
        failed: bool,
        was_stressed: bool,
        work: Work,
    },
    /// What kind of disagreement it is, and its details.
    Wrong(&'static str, String),
}

/// `turn` picks the optimisation that is off in the third run, when the JIT compiles in the fourth, and the algebra for a program with state.
pub fn judge(program: &Program, turn: u64) -> Verdict {
    catch_unwind(|| compare(program, turn)).unwrap_or_else(|_| Verdict::Wrong("a panic", String::new()))
}

fn limits(work: &Work, stress: bool) -> Limits {
    Limits { steps: Some(1_000 + 4 * work.steps), stress, ..Limits::default() }
}

fn compare(program: &Program, turn: u64) -> Verdict {
    let source = &program.source;
    let first = with_checked(source, |compiler, checked| {
        let (expected, work) = on_reference(compiler, checked, &[], STEPS);
        let is_comparable = !matches!(expected.fault, Some(Fault::StepLimit | Fault::WrongType | Fault::Unhandled(_)));
        let seen = is_comparable.then(|| with_backtrace(compiler, checked, Optimisations::ALL, limits(&work, false)));
        (expected, work, seen)
    });
    let (expected, work, (seen, levels)) = match first {
        Err(messages) => return Verdict::Rejected(messages),
        Ok((Observation { fault: Some(Fault::StepLimit), .. }, ..)) => return Verdict::TooLong,
        Ok((expected, _, None)) => return Verdict::Wrong("an accepted program went wrong", format!("{expected:?}")),
        Ok((expected, work, Some(seen))) => (expected, work, seen),
    };
    // The evaluator and the VM share the resolver, so only the same program without modules can show it wrong.
    if let Some(flat) = program.without_modules.as_ref().filter(|_| program.mutation().is_none()) {
        let plain = with_checked(flat, |compiler, checked| on_reference(compiler, checked, &[], STEPS).0);
        if plain.as_ref() != Ok(&expected) {
            return Verdict::Wrong("modules change the result", format!("with: {expected:?}\nwithout: {plain:?}"));
        }
    }
    let differs = |kind, mode: &str, seen: Observation| {
        (seen != expected).then(|| Verdict::Wrong(kind, format!("evaluator: {expected:?}\nVM{mode}: {seen:?}")))
    };
    let again = |enabled, stress| {
        with_checked(source, |compiler, checked| on_machine(compiler, checked, enabled, limits(&work, stress))).unwrap()
    };
    let was_stressed =
        work.steps <= if program.recipe.has_state { STEPS_WITH_STATE_UNDER_STRESS } else { STEPS_UNDER_STRESS };
    let off = Optimisation::ALL.get(turn as usize % (Optimisation::ALL.len() + 2));
    let enabled = off.map_or(Optimisations::ALL, |off| Optimisations::ALL.without(off.0));
    let mode = format!(" (stress: {was_stressed}, off: {})", off.map_or("nothing", |off| off.1));
    differs("the VM disagrees", "", seen)
        .or_else(|| differs("the VM disagrees without optimisations", "", again(Optimisations::NONE, false)))
        .or_else(|| differs("the VM disagrees in a mixed mode", &mode, again(enabled, was_stressed)))
        .or_else(|| in_native_code(source, turn, limits(&work, was_stressed), &expected, &levels))
        .or_else(|| under_another_algebra(program, turn))
        .unwrap_or(Verdict::Agreed { failed: expected.fault.is_some(), was_stressed, work })
}

/// The first run was too short to leave the interpreter, and failed with `levels` on its stack if it failed at all.
fn in_native_code(
    source: &str,
    turn: u64,
    limits: Limits,
    expected: &Observation,
    levels: &[Level],
) -> Option<Verdict> {
    let compiling = if turn.is_multiple_of(3) { Compiling::AtOnce } else { Compiling::AtRandom(turn) };
    let limits = Limits { compiling, stress: limits.stress && turn.is_multiple_of(2), ..limits };
    // Without the optimiser there is more for the JIT to inline, and the levels have other numbers.
    let is_optimised = !turn.is_multiple_of(5);
    let enabled = if is_optimised { Optimisations::ALL } else { Optimisations::ALL.without(Optimisation::Simplify) };
    let (seen, own) =
        with_checked(source, |compiler, checked| with_backtrace(compiler, checked, enabled, limits)).ok()?;
    let details =
        format!("{limits:?}, optimised: {is_optimised}\nexpected: {expected:?} {levels:?}\nnative: {seen:?} {own:?}");
    (seen != *expected || is_optimised && own != levels).then_some(Verdict::Wrong("native code disagrees", details))
}

/// The algebra bears on which masks of `Heap` the checker puts in, so each has to be compared on its own.
fn under_another_algebra(program: &Program, turn: u64) -> Option<Verdict> {
    let algebra = Algebra::ALL[turn as usize % Algebra::ALL.len()];
    if !program.recipe.has_state || algebra == Algebra::default() {
        return None;
    }
    let compared = with_checked_under(algebra, &program.source, |compiler, checked| {
        let (expected, work) = checked.hazards.is_empty().then(|| on_reference(compiler, checked, &[], STEPS))?;
        let seen = (expected.fault != Some(Fault::StepLimit))
            .then(|| on_machine(compiler, checked, Optimisations::ALL, limits(&work, false)))?;
        let is_stuck = matches!(expected.fault, Some(Fault::WrongType | Fault::Unhandled(_)));
        (is_stuck || seen != expected).then(|| format!("under `{algebra}`\nevaluator: {expected:?}\nVM: {seen:?}"))
    });
    Some(Verdict::Wrong("it goes wrong under another algebra", compared.ok()??))
}
