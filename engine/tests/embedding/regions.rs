//! A script's references, which need no grant and last as long as its engine.

use hefty_engine::{ErrorKind, Value};

use crate::{assert_fails, call, done, engine, start, stressed, suspended};

#[test]
fn state_lasts_across_calls() {
    let mut engine = stressed(
        r#"use std;
        let seen = table::new();
        let note = fn(word: String) { table::update(seen, word, fn(n) { maybe::with_default(0, n) + 1 }); table::size(seen) };
        let counts = fn() { table::to_list(seen) };"#,
    );
    let sizes = ["a", "b", "a"].map(|word| call::<i64>(&mut engine, "note", word).unwrap());
    assert_eq!(sizes, [1, 2, 2]);
    assert_eq!(call::<Vec<(String, i64)>>(&mut engine, "counts", ()).unwrap(), [("a".into(), 2), ("b".into(), 1)]);
}

#[test]
fn a_handle_holds_a_reference_at_one_type() {
    let mut engine = stressed(
        "use std; use list;
        let make = fn() { ref::new([]) };
        let add = fn(place, item) { ref::update(place, fn(items) { [item, ..items] }) };
        let read = fn(place) { ref::get(place) };",
    );
    let place: Value = call(&mut engine, "make", ()).unwrap();
    call::<()>(&mut engine, "add", (&place, 1)).unwrap();
    assert_fails(call::<()>(&mut engine, "add", (&place, "two")), ErrorKind::Mismatch, "expected `Int`");
    assert_eq!(call::<Vec<i64>>(&mut engine, "read", &place).unwrap(), [1]);
    assert_fails(engine.read::<Vec<i64>>(&place), ErrorKind::Mismatch, "found `Ref[Global, List[Int]]`");
    assert_fails(call::<i64>(&mut engine, "read", 1), ErrorKind::Mismatch, "expected `Ref[");
}

#[test]
fn a_continuation_holds_its_regions_and_shares_the_top_level() {
    let mut engine = stressed(
        "use std;
        effect Ask { ask() Int }
        let total = ref::new(0);
        let run = fn() {
            region {
                let own = ref::new(1);
                let by = ask();
                ref::set(own, ref::get(own) + by);
                ref::set(total, ref::get(total) + by);
                (ref::get(own), ref::get(total))
            }
        };",
    );
    let question = suspended(start(&mut engine, "run", ()));
    assert_eq!(done::<(i64, i64)>(engine.resume(&question, 10)), (11, 10));
    assert_eq!(done::<(i64, i64)>(engine.resume(&question, 20)), (21, 30));
}

#[test]
fn a_host_cannot_use_what_belongs_to_a_region() {
    let mut engine = engine(
        "use std;
        effect Show { show_off(ref::Ref[s, Int]) () }
        let run = fn() { region { show_off(ref::new(1)) } };
        let read = fn(place) { ref::get(place) };
        let second = fn() { mask[ref::Heap] ref::get(ref::new(1)) };",
    );
    let shown = suspended(start(&mut engine, "run", ()));
    let place: Value = engine.arguments(&shown).unwrap();
    assert_fails(call::<i64>(&mut engine, "read", &place), ErrorKind::Unhandled, "a region other than");
    assert_fails(call::<i64>(&mut engine, "second", ()), ErrorKind::Unhandled, "a region other than");
}
