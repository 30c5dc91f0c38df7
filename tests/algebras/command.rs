//! `hefty algebras`, as a user runs it.

use crate::support::{Folder, hefty};

#[test]
fn the_table_is_the_one_in_the_docs() {
    let table = Folder::new().hefty(&["algebras"]).ok();
    assert!(
        include_str!("../../docs/reference/algebras.md").contains(&format!("$ hefty algebras\n{table}```")),
        "{table}"
    );
}

#[test]
fn a_line_has_every_hazard_or_the_first_error() {
    let source = "effect Tell[a] { tell(a) () }
let hInts = handler { tell(n: Int) {} };
let hBools = handler { tell(b: Bool) {} };
let main = handle[hInts] handle[hBools] {
    tell(1);
    tell(2);
    mask[Tell] ()
};";
    insta::assert_snapshot!(hefty(&["algebras"], source).ok());
}

#[test]
fn a_program_that_does_not_parse_is_a_verdict_too() {
    let verdicts = Folder::new().feed(&["algebras", "-"], "let = 1;").ok();
    assert_eq!(verdicts.lines().filter(|line| line.contains(" rejects: expected")).count(), 8, "{verdicts}");
}

#[test]
fn a_reason_in_another_file_names_it() {
    let folder = Folder::new().with("main.hft", "use other;").with("other.hft", "\npub let x = 1 + true;");
    let verdicts = folder.hefty(&["algebras", "main.hft"]).ok();
    assert!(verdicts.starts_with("sets rejects: expected `Int`, found `Bool`, at line 2 of other.hft\n"), "{verdicts}");
}

#[test]
fn check_warns_of_a_hazard_and_run_refuses_it() {
    let source = include_str!("../cases/algebras/one_effect_at_two_types.hft");
    hefty(&["check", "--effects", "multisets"], source).fails(0, &["warning", "condition (4)"]);
    hefty(&["run", "--effects", "multisets"], source).fails(1, &["condition (4)", "--allow-unsafe"]);
    hefty(&["run", "--effects", "multisets", "--allow-unsafe"], source).fails(3, &["condition (4)", "wrong type"]);
}

#[test]
fn an_effect_behind_a_variable_reaches_the_console() {
    let source = r#"use std; use io;
        let second = fn(f: fn() <|e1> (), g: fn() <|e2> (), both: fn() <|e1, e2> ()) <|e1, e2> () { both() };
        let main = fn() { second(fn() {}, fn() { println("never") }, fn() { println("heard") }) };"#;
    for name in ["sets", "multisets", "erasable-sets", "erasable-multisets"] {
        assert_eq!(hefty(&["run", "--effects", name], source).ok(), "heard\n");
    }
}

#[test]
fn an_unreadable_file_is_wrong_usage() {
    Folder::new().hefty(&["algebras", "absent.hft"]).fails(2, &["cannot read `absent.hft`"]);
}
