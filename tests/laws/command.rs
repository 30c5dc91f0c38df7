//! What the commands print, and how they meet programs that are out of the ordinary.

use crate::{hefty, hefty_with};

const CHOICE: &str = "effect Choice { choose() Bool }
law comm(x, y) { if choose() { x() } else { y() } } ~ { if choose() { y() } else { x() } }
";

fn laws_with_choice(more: &str) -> crate::Run {
    hefty(&format!("{CHOICE}{more}\n"), &["laws", "--instances", "50"])
}

#[test]
fn a_refuted_claim_fails_and_is_pointed_at() {
    let ran = laws_with_choice("let hLeft = handler respects comm { choose() { resume(true) } };");
    assert_eq!(ran.status, 1);
    insta::assert_snapshot!("refuted_claim", ran.output + &ran.errors);
}

#[test]
fn a_refuted_law_that_is_not_claimed_is_no_failure() {
    let ran = laws_with_choice("let hLeft = handler { choose() { resume(true) } };");
    assert_eq!((ran.status, ran.verdicts(), ran.errors.as_str()), (0, vec!["hLeft comm refuted"], ""));
}

#[test]
fn a_false_claim_does_not_stop_a_run() {
    let source =
        format!("{CHOICE}let main = handle[handler respects comm {{ choose() {{ resume(true) }} }}] choose();");
    assert_eq!(hefty(&source, &["run"]).output, "true\n");
}

#[test]
fn the_steps_of_proofs_are_shown_on_request() {
    let ran = hefty(include_str!("programs/proofs.hft"), &["laws", "--explain", "--instances", "200"]);
    insta::assert_snapshot!("explained", ran.output);
}

#[test]
fn a_handler_that_loops_or_fails_gets_an_answer() {
    let ran = hefty(
        &format!(
            "{CHOICE}let rec spin = fn(n) {{ spin(n + 1) }};
let hLoop = handler respects comm {{ choose() {{ spin(0) }} }};
let hFail = handler {{ choose() {{ resume(1 / 0 == 0) }} }};
let hNever = {{ spin(0); hFail }};"
        ),
        &["laws", "--instances", "50"],
    );
    assert_eq!(ran.status, 0);
    insta::assert_snapshot!("untried", ran.output + &ran.errors);
}

#[test]
fn main_is_not_run() {
    let ran = hefty(
        &format!(
            "use std; use io;\n{CHOICE}let hLeft = handler {{ choose() {{ resume(true) }} }};
let rec spin = fn() {{ spin() }};
let main = {{ println(\"started\"); spin() }};"
        ),
        &["laws"],
    );
    assert_eq!(ran.verdicts(), ["hLeft comm refuted"]);
}

#[test]
fn a_handler_that_depends_on_the_world_is_left_untried() {
    let source = format!(
        "use std; use io;\n{CHOICE}let side = clock() > 0.0;\nlet h = handler {{ choose() {{ resume(side) }} }};"
    );
    let ran = hefty(&source, &["laws", "--instances", "10"]);
    assert_eq!(ran.verdicts(), ["h comm untried"], "{}", ran.errors);
}

#[test]
fn a_claim_is_followed_through_names_and_calls() {
    let ran = laws_with_choice(
        "let hFixed = fn(side) { let inner = handler respects comm { choose() { resume(side) } }; inner };
let hRight = hFixed(false);",
    );
    assert_eq!(ran.verdicts(), ["hFixed comm refuted", "hRight comm refuted"]);
    assert!(ran.errors.contains("`hRight` does not respect the law `comm`"), "{}", ran.errors);
}

#[test]
fn a_claim_without_a_name_is_checked_with_the_locals_that_it_needs() {
    let more = "let first = handle[handler respects comm { choose() { resume(true) } }] choose();
let second = fn(side) { handle[handler respects comm { choose() { resume(side) } }] choose() };
let third = fn(n: Int) { let k = 2; let k = k - 1; let rec mix = fn(a, b) { n * (a + k * b) };
    handle[handler respects comm { return(x: Int) { x } choose() { mix(resume(true), resume(false)) } }] 1 };
let fourth = fn((k, _)) {
    handle[handler respects comm { return(x: Int) { x } choose() { resume(true) + k * resume(false) } }] 1 };
effect Pick! { pick!(Bool) Bool }
let fifth = elaboration Pick! -> <> { pick!(b) { handle[handler respects comm { choose() { resume(b) } }] true } };";
    let ran = laws_with_choice(more);
    let verdicts = [(3, "refuted"), (4, "refuted"), (6, "proved"), (8, "refuted"), (10, "untried")];
    assert_eq!(ran.verdicts(), verdicts.map(|(line, verdict)| format!("unnamed_on_line_{line} comm {verdict}")));
    assert_eq!((ran.status, ran.programs().len()), (1, 6));
    for (result, program) in ran.programs() {
        assert_eq!(hefty(&format!("{CHOICE}{more}\n{program}"), &["run"]).output.trim_end(), result, "{program}");
    }
}

#[test]
fn a_handler_in_a_clause_is_held_against_the_assumptions_that_it_may_meet() {
    let source = |claim: &str, row: &str| {
        format!(
            "{CHOICE}effect Both! {{ both!(Int) Int }}
effect Pause {{ pause() () }}
let hSum = handler respects comm {{ return(x: Int) {{ x }} choose() {{ resume(true) + resume(false) }} }};
let hMax = handler {claim} {{ choose() {{ let (a, b) = (resume(true), resume(false)); if a < b {{ b }} else {{ a }} }} }};
let hTimes = handler {claim} {{ return(x: Int) {{ x }} choose() {{ resume(true) * resume(false) }} }};
let eBoth = elaboration Both! -> <Choice> {{ both!(body) {{ handle[hMax] body }} }};
let hPause = handler {{ pause() {{ handle[hTimes] resume(()) }} }};
let either = fn() <{row}|e> Int {{ if choose() {{ 2 }} else {{ 3 }} }};
let main = handle[hSum] elab both!(either()) + handle[hPause] {{ pause(); either() }};"
        )
    };
    let ran = hefty(&source("", "Choice/{comm}"), &["run"]);
    assert_eq!((ran.status, ran.output.as_str()), (0, "9\n"));
    insta::assert_snapshot!("intercepted", ran.errors);
    for quiet in [source("respects comm", "Choice/{comm}"), source("", "Choice")] {
        assert_eq!(hefty(&quiet, &["check"]).errors, "");
    }
}

#[test]
fn counterexamples_reach_into_modules() {
    let module =
        format!("pub {}pub let hLeft = handler {{ choose() {{ resume(true) }} }};", CHOICE.replace("law", "pub law"));
    let source = "use coin::{comm};\n";
    let ran = hefty_with(&[("coin.hft", &module), ("example.hft", source)], &["laws", "example.hft"]);
    assert_eq!(ran.verdicts(), ["coin::hLeft comm refuted"]);
    for (result, program) in ran.programs() {
        let pasted =
            hefty_with(&[("coin.hft", &module), ("example.hft", &format!("{source}{program}"))], &["example.hft"]);
        assert_eq!(pasted.output.trim_end(), result, "{program}{}", pasted.errors);
    }
}

#[test]
fn a_private_handler_is_held_to_its_claim() {
    let ran = laws_with_choice("mod hidden { let hLeft = handler respects comm { choose() { resume(true) } }; }");
    assert_eq!((ran.status, ran.verdicts()), (1, vec!["hidden::hLeft comm refuted"]));
    assert!(ran.output.contains("first make the private names in them `pub`"), "{}", ran.output);
}

#[test]
fn a_handler_meets_the_laws_that_it_imports_and_the_library_is_not_listed() {
    let source = "use std; use output; let hLast = handler(last) { return(_) { last } out(s) { resume((), s) } };";
    assert_eq!(hefty(source, &["laws"]).verdicts(), ["hLast out_out refuted", "hLast out_empty refuted"]);
}

#[test]
fn a_law_at_other_types_is_untried() {
    let source = "effect Tell[a] { tell(a) () }
law twice(n: Int) { tell(n); tell(n) } ~ { tell(n) }
let hText = handler { return(_) { \"\" } tell(s) { s ++ resume(()) } };";
    assert_eq!(hefty(source, &["laws"]).verdicts(), ["hText twice untried"]);
}

#[test]
fn a_seed_decides_the_instances() {
    let output =
        |seed| hefty(include_str!("programs/local_theories.hft"), &["laws", "--instances", "5", "--seed", seed]).output;
    let first = output("1");
    assert_eq!(first, output("1"));
    assert_ne!(first, output("2"));
}

#[test]
fn deep_and_long_code_needs_no_native_stack() {
    let deep = format!("{}resume(true){}", "(0 + ".repeat(3_000), ")".repeat(3_000));
    let ran = laws_with_choice(&format!("let hDeep = handler {{ choose() {{ {deep} }} }};"));
    assert_eq!((ran.status, ran.verdicts()), (0, vec!["hDeep comm refuted"]), "{}", ran.errors);

    let long = format!("law long() {{ {} 1 }} ~ {{ 2 }}", "choose(); ".repeat(1_500));
    let ran = laws_with_choice(&format!("{long} let hLeft = handler {{ choose() {{ resume(true) }} }};"));
    assert_eq!((ran.status, ran.verdicts()), (0, vec!["hLeft comm refuted", "hLeft long refuted"]), "{}", ran.errors);
}

#[test]
fn nothing_to_check_is_said() {
    for (command, warning) in [("laws", "has a law to be held against"), ("commute", "no two named handlers")] {
        let ran = hefty("let main = 1;", &[command]);
        assert!(ran.status == 0 && ran.output.is_empty() && ran.errors.contains(warning), "{}", ran.errors);
    }
}

#[test]
fn bad_input_has_its_status() {
    assert_eq!(hefty("let main = nothing;", &["laws"]).status, 1);
    assert_eq!(hefty("let main = nothing;", &["commute"]).status, 1);
    assert_eq!(hefty_with(&[], &["laws"]).status, 2);
    assert_eq!(hefty("", &["laws", "--instances", "0"]).status, 2);
    let ran = hefty_with(&[], &["laws", "--library", "choise"]);
    assert!(ran.status == 2 && ran.errors.contains("did you mean `choice`?"), "{}", ran.errors);
}

#[test]
fn handlers_cannot_be_swapped_past_a_law_that_is_not_claimed() {
    let source = format!(
        "{CHOICE}effect Ask {{ ask() Bool }}
let hLeft = handler {{ choose() {{ resume(true) }} }};
let hToss = handler given comm {{ ask() {{ resume(choose()) }} }};"
    );
    let expected = "hLeft hToss untried: one is `given` a law that the other does not claim\n";
    assert_eq!(hefty(&source, &["commute"]).output, expected);
}

#[test]
fn commute_explains_each_verdict() {
    let source = "use std; use list; use state; use abort;
effect Flip { flip() Bool }
effect Tick { tick() () }
let hCounter = hState;
let hGiveUp = hAbort;
let hBoth = handler { return(x) { [x] } flip() { concat_list(resume(true), resume(false)) } };
let hTicks = handler { return(_: Int) { 0 } tick() { 1 + resume(()) } };";
    insta::assert_snapshot!("commute", hefty(source, &["commute", "--instances", "300"]).output);
}

#[test]
fn a_theorem_that_does_not_follow_fails_a_check() {
    let source = "effect Ask { ask() Int }
law query(z) { ask(); z() } ~ { z() }
law zero() given query { ask() } ~ { 0 }
";
    let ran = hefty(source, &["check"]);
    assert_eq!(ran.status, 1);
    insta::assert_snapshot!("refuted_theorem", ran.errors);
}
