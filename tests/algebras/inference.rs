//! What each algebra makes of small programs.

use hefty_frontend::Algebra;

use crate::judge::{algebra, gets_stuck, said, verdict, with_outcome};
use crate::support::{directives, files};

pub const PRELUDE: &str = "effect Ask { ask() Int }
effect Stop { stop() a }
effect Tell[a] { tell(a) () }
let hAsk = handler { ask() { resume(1) } };
let hStop = handler { stop() { 0 } };
let hInts = handler { tell(n) { n + 0; resume(()) } };
let hBools = handler { tell(b) { if b { resume(()) } else { resume(()) } } };
let hAny = handler { tell(_) { resume(()) } };
";

const BOTH: &str = "let both = fn(f: fn() <|e1> a, g: fn() <|e2> b) <|e1, e2> b { f(); g() };\n";

/// `expected` has a verdict for sets, multisets, simple and scoped rows, and then for their erasable forms.
#[track_caller]
fn assert_verdicts(program: &str, expected: &str) {
    let source = format!("{PRELUDE}{program}");
    let verdicts: Vec<String> = Algebra::ALL.iter().map(|algebra| verdict(*algebra, &source)).collect();
    let messages = || Algebra::ALL.iter().map(|algebra| with_outcome(*algebra, &source, said)).collect::<String>();
    assert_eq!(verdicts[..4].join(" ") + " | " + &verdicts[4..8].join(" "), expected, "{}", messages());
}

#[track_caller]
fn assert_stuck_under_sets(program: &str) {
    let source = format!("{PRELUDE}{program}");
    assert!(with_outcome(algebra("sets"), &source, |compiler, checked| gets_stuck(compiler, &checked.unwrap())));
}

#[track_caller]
fn last_type(name: &str, program: &str) -> String {
    with_outcome(algebra(name), &format!("{PRELUDE}{program}"), |compiler, checked| {
        assert!(checked.is_some(), "{}", said(compiler, None));
        compiler.signatures().pop().unwrap().1
    })
}

#[test]
fn a_repeat_needs_a_second_handler_only_where_it_counts() {
    let twice = "let twice = fn() <Ask, Ask> Int { ask() };";
    assert_verdicts(&format!("{twice} let main = handle[hAsk] twice();"), "ok no ok no | ok no ok no");
    assert_verdicts(&format!("{twice} let main = handle[hAsk] handle[hAsk] twice();"), "ok ok ok ok | ok ok ok ok");
    assert_eq!(last_type("sets", twice), "fn() <Ask> Int");
    assert_eq!(last_type("multisets", twice), "fn() <Ask, Ask> Int");
}

#[test]
fn any_mask_in_use_needs_condition_3() {
    assert_verdicts("let main = handle[hAsk] mask[Ask] ask();", "3 no 3 no | 3 no 3 no");
    assert_verdicts("let main = handle[hAsk] handle[hAsk] mask[Ask] ask();", "3 ok 3 ok | 3 ok 3 ok");
    assert_verdicts("let main = handle[hInts] mask[Tell] tell(1);", "3 no 3 no | 3 no 3 no");
    assert_verdicts("let main = mask[Ask] 1;", "no no no no | no no no no");
    assert_verdicts("let main = handle[hInts] handle[hBools] mask[Tell] tell(1);", "34 4 34 4 | 3 ok 3 ok");
    assert_verdicts("use std; use stream; let main = 1;", "ok ok ok ok | ok ok ok ok");
}

#[test]
fn an_operation_is_typed_past_a_handler_for_other_types_unless_erasable() {
    let program = "let main = handle[hInts] handle[hBools] tell(1);";
    assert_verdicts(program, "4 4 4 4 | no no no no");
    assert_stuck_under_sets(program);
    assert_verdicts("let main = handle[hInts] tell(true);", "no no no no | no no no no");
    assert_eq!(last_type("scoped-rows", "let f = fn() { tell(1); tell(true) };"), "fn() <Tell[Int], Tell[Bool]> ()");
}

#[test]
fn types_that_never_meet_are_no_hazard() {
    assert_verdicts("let main = (handle[hInts] tell(1), handle[hBools] tell(true));", "ok ok ok ok | ok ok ok ok");
    assert_verdicts("let main = handle[hAny] handle[hInts] tell(1);", "ok ok ok ok | ok ok ok ok");
    assert_verdicts(&format!("{BOTH}let main = handle[hAsk] both(ask, fn() {{ 1 }});"), "ok ok no no | no no no no");
    let program = "let main = handle[hAny] handle[hAsk] both(ask, fn() { tell(1) });";
    assert_eq!(verdict(algebra("sets"), &(PRELUDE.replace("if b {", "if b > 0 {") + BOTH + program)), "ok");
}

#[test]
fn two_types_are_found_behind_a_row_variable() {
    let program = "let quietly = fn(f: fn() <|e> a) <|e> a { handle[hBools] f() };
        let main = handle[hInts] quietly(fn() { tell(1) });";
    assert_verdicts(program, "4 4 no no | no no no no");
    assert_stuck_under_sets(program);
}

#[test]
fn two_types_are_found_behind_type_variables() {
    let program = "let nested = fn(outer: handler <Tell[a]> () -> (), inner: handler <Tell[b], Tell[a]> () -> <Tell[a]> (), x: a) {
            handle[outer] handle[inner] tell(x)
        };
        let main = nested(hInts, hBools, 1);";
    assert_verdicts(program, "4 4 4 4 | no no no no");
    assert_stuck_under_sets(program);
}

#[test]
fn two_types_are_found_in_two_uses_of_one_handler() {
    let source = "effect Cell[s] { get() s }
        let with = fn(value: s, body: fn() <Cell[s]|e> a) <|e> a { handle[handler { get() { resume(value) } }] body() };
        let next = fn() { get() + 1 };
        let main = with(1, fn() { with(true, fn() { next() }) });";
    assert_eq!(verdict(algebra("scoped-rows"), source), "4");
    assert_eq!(verdict(algebra("scoped-rows"), &source.replace("true", "2")), "ok");
}

#[test]
fn two_types_are_found_in_two_variables() {
    let program =
        format!("{BOTH}let main = handle[hInts] handle[hBools] both(fn() {{ tell(true) }}, fn() {{ tell(1) }});");
    assert_verdicts(&program, "4 4 no no | no no no no");
    assert_stuck_under_sets(&program);
}

#[test]
fn an_erasable_collection_includes_only_its_first_variables() {
    assert_verdicts(BOTH, "ok ok no no | no no no no");
    let first = "let first = fn(f: fn() <|e1> a, g: fn() <|e2> a) <|e1, e2> a { f() };";
    assert_verdicts(
        &format!("{first} let main = handle[hAsk] handle[hStop] first(ask, stop);"),
        "ok ok no no | ok ok no no",
    );
    assert_verdicts(&format!("{first} let main = handle[hAsk] first(ask, stop);"), "no no no no | no no no no");
}

#[test]
fn variables_add_up_only_in_a_multiset() {
    assert_verdicts(&format!("{BOTH}let main = handle[hAsk] both(ask, ask);"), "ok no no no | no no no no");
    assert_verdicts(&format!("{BOTH}let main = handle[hAsk] both(ask, stop);"), "no no no no | no no no no");
}

#[test]
fn a_row_of_several_variables_is_inferred() {
    for name in ["sets", "multisets"] {
        let sum = "let sum = fn(f: fn() <|e1> Int, g: fn() <|e2> Int) { let x = f(); x + g() + ask() };";
        assert_eq!(last_type(name, sum), "fn(fn() <|e1> Int, fn() <|e2> Int) <Ask|e1, e2> Int");
        let again = format!("{BOTH}let again = fn(f, g) {{ both(f, g) }};");
        assert_eq!(last_type(name, &again), "fn(fn() <|e> a, fn() <|e1> b) <|e, e1> b");
        let known = format!("{BOTH}let known = fn() {{ both(ask, fn() {{ both(stop, fn() {{ 1 }}) }}) }};");
        assert_eq!(last_type(name, &known), "fn() <Ask, Stop> Int");
        let either = "let run = fn(f: fn() <Ask|e1, e2> Int) <|e1, e2> Int { handle[hAsk] f() };
            let either = fn() { run(fn() { ask() + stop() }) };";
        assert_eq!(last_type(name, either), "fn() <Stop> Int");
    }
}

#[test]
fn a_label_that_either_variable_could_use_needs_an_annotation_in_a_multiset() {
    let inferred = format!("{BOTH}let asked = fn(f, g) {{ handle[hAsk] both(f, g) }};");
    assert_eq!(last_type("sets", &inferred), "fn(fn() <Ask|e> a, fn() <Ask|e1> b) <|e, e1> b");
    assert_verdicts(&inferred, "ok no no no | no no no no");
    let written = inferred.replace("fn(f, g)", "fn(f: fn() <Ask|e1> a, g: fn() <|e2> b)");
    assert_eq!(last_type("multisets", &written), "fn(fn() <Ask|e1> a, fn() <|e2> b) <|e1, e2> b");
}

#[test]
fn a_function_may_be_passed_where_more_variables_are_allowed() {
    let program = "let call = fn(f: fn() <|e> Int, g: fn() <|e> Int) <|e> Int { f() + g() };
        let sum = fn(f: fn() <|e1> Int, g: fn() <|e2> Int) <|e1, e2> Int { call(fn() { f() + g() }, g) + call(f, g) };";
    assert_verdicts(program, "ok ok no no | no no no no");
}

#[test]
fn recursion_and_data_may_hold_several_variables() {
    let program = "type Pair[e1, e2] { Pair(fn() <|e1> Int, fn() <|e1, e2> Int) }
        let rec total = fn(n: Int, pair: Pair[e1, e2]) <|e1, e2> Int {
            match pair { Pair(f, g) => if n == 0 { g() } else { f() + total(n - 1, pair) } }
        };
        let main = handle[hStop] handle[hAsk] total(3, Pair(ask, fn() { ask() + stop() }));";
    // The uses of a type's variables are not followed, so they might hold `Tell`, which has two types.
    assert_verdicts(program, "4 4 no no | ok ok no no");
    assert_eq!(verdict(algebra("sets"), &(PRELUDE.replace("if b {", "if b > 0 {") + program)), "ok");
}

#[test]
fn each_call_of_an_operation_may_choose_several_variables() {
    let program = "effect Par { par(fn() <|e1> Int, fn() <|e2> Int) <|e1, e2> Int }
        let hPar = handler { par(f, g) { resume_with(fn() { f() + g() }) } };
        let main = handle[hStop] handle[hAsk] handle[hPar] par(ask, stop);";
    let source = PRELUDE.replace("if b {", "if b > 0 {") + program;
    assert_eq!([verdict(algebra("sets"), &source), verdict(algebra("multisets"), &source)], ["ok", "ok"]);
    assert_eq!(verdict(algebra("sets"), &source.replace("handle[hAsk]", "")), "no");
    assert_eq!(verdict(algebra("sets"), &source.replace("resume_with(fn() { f() + g() })", "resume(f())")), "no");
}

#[test]
fn a_clause_may_resume_with_a_computation_under_another_handler() {
    let program = "let h = handler { ask() { handle[hStop] resume_with(fn() { 2 }) } }; let main = handle[h] ask();";
    assert_verdicts(program, "ok ok ok ok | ok ok ok ok");
}

#[test]
fn what_the_default_accepts_of_the_cases_every_algebra_accepts() {
    let mut accepted = 0;
    for path in ["core", "papers"].map(|group| files(&format!("tests/cases/{group}"), "hft")).concat() {
        let source = std::fs::read_to_string(&path).unwrap();
        if directives(&source, "reject").is_empty() {
            for &algebra in Algebra::ALL {
                with_outcome(algebra, &source, |compiler, checked| {
                    assert!(checked.is_some(), "{path:?} under `{algebra}`:\n{}", said(compiler, None));
                });
            }
            accepted += 1;
        }
    }
    assert!(accepted >= 50, "only {accepted} cases were checked");
}
