//! The top level's references last from one input to the next.

use super::{holds, holds_in};
use crate::support::Folder;

#[test]
fn a_failed_input_leaves_references_and_their_types_as_they_were() {
    holds(
        "> let place = ref::new([])
        place : Ref[Global, List[a]]
        > let items = array::new(1, 0)
        items : Array[Global, Int]
        > ref::set(place, [1]); array::push(items, 1); 1 / 0
        () : ()
        () : ()
        ! division by zero
        > :type ref::set(place, [true])
        ref::set(place, [true]) : <Heap[Global]> ()
        > (ref::get(place) == [\"a\"], array::length(items))
        (false, 1) : (Bool, Int)
        > ref::set(place, [1])
        ! found `List[Int]`
        > :reset
        > ref::get(ref::new(2))
        2 : Int",
    );
}

#[test]
fn a_result_is_of_the_top_level_and_has_one_type() {
    holds(
        "> ref::new([])
        <ref> : Ref[Global, List[a]]
        > let place = it
        place : Ref[Global, List[a]]
        > ref::set(place, [1])
        () : ()
        > ref::set(place, [true])
        ! found `List[Bool]`
        > region { ref::new(1) }
        ! cannot leave its region
        > mask[ref::Heap] ref::new(1)
        ! a region other than that of the top level",
    );
}

#[test]
fn each_answer_starts_from_its_own_region_and_shares_the_top_level() {
    holds(
        "> effect Ask { ask() Int } let runs = ref::new(0)
        runs : Ref[Global, Int]
        > let count = fn() { ref::update(runs, fn(n) { n + 1 }); ref::get(runs) }
        count : fn() <Heap[Global]> Int
        > region { let own = ref::new(1); ref::update(own, fn(n) { n + ask() }); (ref::get(own), count()) }
        @1: ask() waits for Int
        > :resume 5
        (6, 1) : (Int, Int)
        > :resume count()
        (3, 3) : (Int, Int)
        > :with handler { ask() { resume(count()) } }
        > region { ref::get(ref::new(ask())) + count() }
        9 : Int",
    );
}

/// Under a kept handler an input is checked twice.
#[test]
fn a_closure_with_locals_reaches_past_a_region_under_a_kept_handler() {
    holds(
        "> effect Ask { ask() Int } let outer = ref::new(1)
        outer : Ref[Global, Int]
        > :with handler { ask() { resume(10) } }
        > region { let own = ref::new(5); let f = fn() { ref::set(outer, 2); let seen = ref::get(own); seen }; f() }
        5 : Int
        > region { let f = fn() { let seen = ref::get(outer); seen + ask() }; f() + ref::get(ref::new(1)) }
        13 : Int",
    );
}

#[test]
fn a_brace_on_the_next_line_starts_no_region() {
    let folder = Folder::new().with("inputs.hft", "let region = 1;\nregion\n{ 2 }\n");
    holds_in(&folder, &["repl", "inputs.hft"], "1 : Int\n2 : Int");
}

#[test]
fn a_saved_session_repeats_its_writes() {
    let folder = Folder::new();
    let session = "let place = ref::new(1)\nref::set(place, 2)\nlet seen = ref::get(place)\n:save saved.hft\n";
    folder.feed(&[], session).ok();
    holds_in(&folder, &["repl", "saved.hft"], "> (seen, ref::get(place))\n(2, 2) : (Int, Int)");
}

#[test]
fn a_module_may_make_references_and_an_access_is_one_instruction() {
    let folder = Folder::new().with("counter.hft", "use std;\npub let count = ref::new(3);");
    holds_in(&folder, &[], "> ref::get(counter::count)\n3 : Int");
    let listing = folder.feed(&[], ":dump bytecode array::set(array::new(1, 0), 0, 1)\n").ok();
    assert!(listing.contains("array_set") && !listing.contains("Call") && !listing.contains("Apply"), "{listing}");
}
