//! Snapshots of what only another algebra than the default says.

use crate::judge::{algebra, said, with_outcome};

fn shown(name: &str, source: &str) -> String {
    format!("--effects {name}\n{source}\n\n{}", with_outcome(algebra(name), source, said))
}

macro_rules! snapshots {
    ($($test:ident: $algebra:literal, $source:literal;)*) => {$(
        #[test]
        fn $test() {
            insta::with_settings!({ omit_expression => true }, { insta::assert_snapshot!(shown($algebra, $source)) });
        }
    )*};
}

snapshots! {
    a_mask_without_condition_3: "sets",
"effect Stop { stop() a }
let main = handle[handler { stop() { 0 } }] mask[Stop] stop();";

    two_types_in_one_row: "scoped-rows",
"effect Tell[a] { tell(a) () }
let hInts = handler { tell(n) { n + 0 } };
let hBools = handler { return(_) { 0 } tell(b) { if b { 0 } else { 42 } } };
let main = handle[hInts] handle[hBools] tell(42);";

    a_variable_that_passes_a_label: "multisets",
"effect Tell[a] { tell(a) () }
let quietly = fn(f: fn() <|e> Int) <|e> Int { handle[handler { tell(b: Bool) { 0 } }] f() };
let main = handle[handler { tell(n) { n } }] quietly(fn() { tell(1); 2 });";

    variables_that_may_hold_one_effect: "sets",
"effect Tell[a] { tell(a) () }
let both = fn(f: fn() <|e1> (), g: fn() <|e2> ()) <|e1, e2> () { f(); g() };
let ints = handle[handler { tell(n: Int) {} }] tell(1);
let bools = handle[handler { tell(b: Bool) {} }] both(fn() { tell(true) }, fn() {});";

    two_variables_in_a_row: "simple-rows",
"let both = fn(f: fn() <|e1> Int, g: fn() <|e2> Int) <|e1, e2> Int { f() + g() };";

    a_variable_behind_another: "erasable-sets",
"let both = fn(f: fn() <|e1> Int, g: fn() <|e2> Int) <|e1, e2> Int { f() + g() };";

    a_call_with_no_best_type: "multisets",
"effect Ask { ask() Int }
let both = fn(f: fn() <|e1> Int, g: fn() <|e2> Int) <|e1, e2> Int { f() + g() };
let asked = fn(f, g) { handle[handler { ask() { resume(1) } }] both(f, g) };";

    an_equation_with_no_best_solution: "sets",
"effect Ask { ask() Int }
type Task[e1, e2] { Task(fn() <|e1, e2> Int) }
let task = Task(ask);";

    rows_that_turn_out_to_differ: "sets",
"effect Ask { ask() Int }
type Task[e1, e2] { Task(fn() <|e1, e2> Int) }
let pure = fn(task: Task[<>, <>]) { 0 };
let main = pure(Task(ask));";

    a_row_that_doubles_at_each_use: "multisets",
"let twice = fn(f: fn() <|e> Int) <|e, e> Int { f() };
let often = fn(f) { twice(fn() { twice(fn() { twice(fn() { twice(f) }) }) }) };
let too_often = fn(f) { often(fn() { often(fn() { often(f) }) }) };";

    a_repeat_is_not_reported_as_missing: "simple-rows",
"effect Ask { ask() Int }
effect Stop { stop() a }
let twice = fn() <Ask, Ask, Stop> Int { ask() };
let once = fn() <Ask> Int { twice() };";
}

#[test]
fn a_name_that_is_no_algebra() {
    let refusals = ["multiset", "lists"].map(|name| name.parse::<hefty_frontend::Algebra>().unwrap_err());
    insta::assert_snapshot!(refusals.join("\n"));
}
