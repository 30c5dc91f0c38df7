//! The library under each algebra.

use std::io;
use std::path::Path;

use hefty_frontend::{Algebra, Loader};

use crate::judge::{algebra, said, with_library, with_outcome};

#[test]
fn every_module_loads() {
    let source: String = hefty_stdlib::MODULES.iter().map(|(name, _)| format!("use {name};\n")).collect();
    let source = format!("use std;\n{source}");
    for &algebra in Algebra::ALL {
        assert_eq!(with_outcome(algebra, &source, said), "", "under `{algebra}`");
    }
}

/// Each module is checked as a program, in which no error is held back.
#[test]
fn every_function_has_a_type() {
    let mut errors = String::new();
    for &algebra in Algebra::ALL {
        for (name, source) in hefty_stdlib::MODULES {
            let module = format!("mod {name}_copy {{ {source} }}");
            with_outcome(algebra, &module, |compiler, checked| {
                if checked.is_none() && with_outcome(Algebra::default(), &module, |_, checked| checked.is_some()) {
                    errors += &format!("{name} under `{algebra}`:\n{}", said(compiler, None));
                }
            });
        }
    }
    assert!(errors.is_empty(), "{errors}");
}

struct Pairs;

impl Loader for Pairs {
    fn library(&self) -> &[(&'static str, &'static str)] {
        &[
            ("std", ""),
            (
                "pairs",
                "pub let both = fn(f: fn() <|e1> Int, g: fn() <|e2> Int) <|e1, e2> Int { f() + g() };
pub let twice = fn(f) { both(f, f) };
pub let one = fn() { 1 };
pub effect Ask { ask() Int }
let further = fn() { mask[Ask] ask() };
pub let outer = fn() { further() };",
            ),
        ]
    }

    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

#[test]
fn a_function_without_a_type_is_an_error_only_where_it_is_used() {
    let messages = |name: &str, main: &str| {
        with_library(&Pairs, algebra(name), &format!("use std; use pairs;\nlet main = {main};"), said)
    };
    assert_eq!(messages("simple-rows", "one()"), "");
    assert_eq!(messages("sets", "both(one, one) + twice(one)"), "");
    insta::assert_snapshot!(messages("simple-rows", "both(one, one) + twice(one)"));
}

#[test]
fn a_hazard_in_the_library_is_traced_to_the_program() {
    let source = "use std; use pairs;\nlet two = one() + 1;\nlet far = fn() { outer() };";
    insta::assert_snapshot!(with_library(&Pairs, algebra("sets"), source, said));
}
