//! Hazards at the REPL, where a program comes an input at a time.

use crate::support::{Folder, Ran};

const QUIETLY: &str = "effect Tell[a] { tell(a) () }
let quietly = fn(f: fn() <|e> Int) <|e> Int { handle[handler { tell(b) { if b { 0 } else { 1 } } }] f() };
";
const MIXED: &str = "handle[handler { tell(n) { n + 0 } }] quietly(fn() { tell(1); 2 })\n";

fn session(flags: &[&str], input: &str) -> Ran {
    Folder::new().feed(&[&["--effects", "sets"], flags].concat(), input)
}

#[test]
fn a_hazard_between_two_inputs_refuses_the_second_each_time() {
    let ran = session(&[], &format!("{QUIETLY}{MIXED}quietly(fn() {{ 40 + 2 }})\n{MIXED}"));
    assert_eq!(ran.err.matches("condition (4)").count(), 2, "{ran:#?}");
    assert!(ran.out.contains("42") && !ran.err.contains("wrong type"), "{ran:#?}");
}

#[test]
fn a_hazard_that_was_allowed_is_not_raised_again() {
    let input = "effect Ask { ask() Int }\nlet far = fn() { mask[Ask] ask() };\n40 + 2\n";
    let ran = session(&["--allow-unsafe"], input);
    assert_eq!((ran.err.matches("condition (3)").count(), ran.out.contains("42")), (1, true), "{ran:#?}");
}

#[test]
fn the_library_that_a_failed_input_loaded_is_still_surveyed() {
    let input = "use std;
use cell; 1 + true
use cell;
let quietly = fn(f: fn() <|e> Int) <|e> (Int, Bool) { handle[hCell(true)] f() };
quietly(fn() { 40 + 2 })
handle[hCell(1)] quietly(fn() { get() + 1 })
";
    let ran = session(&[], input);
    assert!(ran.err.contains("`Cell` at two types") && ran.out.contains("(42, true)"), "{ran:#?}");
}
