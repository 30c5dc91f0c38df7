//! What a session frees, and what it must not.

use super::{holds, piped};
use crate::support::Folder;

/// Each list takes about a quarter of the limit.
#[test]
fn large_values_are_freed_once_nothing_reaches_them() {
    let folder = Folder::new().with("a.hft", "use b;").with("b.hft", "pub let table = std::list::range(0, 100000);");
    let inputs = [
        "list::range(0, 100000)",
        "let big = list::range(0, 100000)\nlet size = fn() { list::length_list(big) }",
        "let big = list::range(0, 100000); 1 / 0",
        "mod m { pub let big = list::range(0, 100000); }",
        ":load a.hft",
        "{ let big = list::range(0, 100000); ask() + list::length_list(big) }\n:resume 1\n:drop",
        ":with cell::hCell(list::range(0, 100000))\ncell::put([1, ..cell::get()])\n:without",
    ];
    for input in inputs {
        let session = format!("effect Ask {{ ask() Int }}\n{}\"done\"", format!("{input}\n").repeat(12));
        let ran = folder.feed(&["repl", "--max-memory=16M"], session);
        let errors = ran.err.lines().filter(|line| line.starts_with("error") && !line.contains("division"));
        assert!(ran.out.ends_with("\"done\" : String\n") && errors.count() == 0, "{input}\n{:.1000}", ran.err);
    }
}

#[test]
fn what_only_code_reaches_is_kept() {
    holds(
        "> effect One! { one!() String } effect Ask { ask() Int } use cell
        > \"a\" ++ \"b\"
        \"ab\" : String
        > let lazy = elaboration One! -> <> { one!() { it } }
        lazy : elaboration One! -> <>
        > let n = [1, 2]
        n : List[Int]
        > let f = fn() { n }
        f : fn() List[Int]
        > :with hCell(fn() { [0] })
        > put(fn() { [3, ..f()] })
        () : ()
        > (ask(), n, \"constant\")
        @1: ask() waits for Int
        > mod m { let secret = [4]; pub let reveal = fn() { secret }; } use m::reveal; mod m {}
        > let (n, f) = (0, 0)
        n : Int
        f : Int
        > list::sum(list::range(0, 100000))
        4999950000 : Int
        > let held = get()
        held : fn() List[Int]
        > (elab one!(), held(), reveal())
        (\"ab\", [3, 1, 2], [4]) : (String, List[Int], List[Int])
        > :resume 5
        (5, [1, 2], \"constant\") : (Int, List[Int], String)",
    );
}

#[test]
fn a_continuation_keeps_the_code_of_a_layer_that_is_gone() {
    holds(
        "> effect Tick { tick() Int } effect Ask { ask() Int }
        > :with (handler(n) { return(_) { 0 } tick() { resume(n, n + 1) } })(10)
        > (tick(), ask(), tick())
        @1: ask() waits for Int
        > :without all
        > let other = fn(x) { x / 0 }
        other : fn(Int) Int
        > :resume 1
        (10, 1, 11) : (Int, Int, Int)
        > other(1)
        ! in `other` at <input 4>:1:21",
    );
}

#[cfg(target_os = "linux")]
#[test]
fn an_input_leaves_little_behind() {
    let resident = "io::println(result::ok_or(\"\", io::read_file(\"/proc/self/status\")))\n";
    let inputs = "handle[hThrow] { io::print(\"\"); put(get() + 1) }\nlet f = fn() { handle[hCell(0)] get() }\n:resume 1\n1 / 0\n";
    let start = "use cell; use except; effect Ask { ask() Int }\nask()\n:with hCell(0)\n";
    let out = piped(&format!("{start}{}{resident}{}{resident}", inputs.repeat(100), inputs.repeat(1000))).out;
    let sizes = out.lines().filter_map(|line| line.strip_prefix("VmRSS:")?.trim_end_matches("kB").trim().parse().ok());
    let [before, after]: [usize; 2] = sizes.collect::<Vec<_>>().try_into().unwrap();
    // An input keeps about 4 KiB, but the allocator takes memory from the system in large steps.
    assert!(after < before + 4000 * 16, "it grew from {before} to {after} KiB");
}
