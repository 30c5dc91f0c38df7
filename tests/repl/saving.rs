//! What `:save` writes, a fresh session loads with the same meanings.

use super::{holds_in, with_folders};
use crate::support::Folder;

/// Runs `session`, saves it at `path`, and holds a session that has loaded that to `transcript`. Gives the file.
#[track_caller]
fn saves(folder: &Folder, session: &str, path: &str, transcript: &str) -> String {
    let lines: String = session.lines().map(|line| format!("{}\n", line.trim())).collect();
    let ran = folder.feed(&[], format!("{lines}:save! {path}\n"));
    assert!(ran.err.is_empty(), "{}", ran.err);
    holds_in(folder, &["repl", path], transcript);
    folder.read(path)
}

#[test]
fn what_depends_on_a_comment_is_a_comment() {
    let session = "use cell; effect Ask { ask() Int }
        let x = 1; let first = fn() { x }
        :with hCell(5)
        let x = get()
        let y = x + 1
        mod m { pub let z = y; }
        use m::z
        get() + 1
        let layered = it
        ask() * 2
        :resume 3
        let answered = it
        if false { ask() } else { 4 }
        let unhandled = it
        7
        it + 1
        # The last.
        let plain = fn(x) { x + it }";
    let transcript = "> (first(), plain(0))
        (1, 8) : (Int, Int)
        > x + 1
        ! found `Unsaved`
        > y
        ! unknown name";
    let saved = saves(&Folder::new(), session, "out.hft", transcript);
    let kept = ["x = get()", "y = x + 1", "z = y", "use m::z", "get() + 1", "ask() * 2", ":resume 3", "# The last."];
    assert!(kept.iter().all(|text| saved.contains(text)), "{saved}");
}

#[test]
fn types_and_effects_keep_the_meaning_that_they_had_in_each_input() {
    let session = "type T { A() } effect E { old(T) Int }
        let h = handler { old(_) { resume(1) } }; let a = fn() { handle[h] old(A()) }
        type U { C(T), D() } type T { B(U) } effect E { new(T) Int }
        type P { P(List[Int]) }
        type List { Empty() }";
    let transcript = "> (a(), B(C(B(D()))), P([1]))
        (1, T::B(U::C(T::B(U::D()))), P::P([1])) : (Int, T, P)";
    saves(&Folder::new(), session, "out.hft", transcript);
}

#[test]
fn modules_that_would_not_be_found_are_copied_in() {
    let folder = with_folders(&["far", "out"])
        .with("near.hft", "pub let base = 1;")
        .with("far/start.hft", "use near; let far = base + near::base;")
        .with("far/near.hft", "use away; use std::list; pub let base = sum([z, 10]); # The end.")
        .with("far/away.hft", "pub let z = 10;")
        .with("out/list.hft", "pub let sum = 0;");
    let session = "let sum = 0\nlet home = near::base\n:load far/start.hft";
    for path in ["saved.hft", "far/saved.hft", "out/saved.hft"] {
        saves(
            &folder,
            session,
            path,
            "> (home, far, near::base, list::sum([1]))\n(1, 40, 20, 1) : (Int, Int, Int, Int)",
        );
    }
    let beside = saves(&folder, "use near", "saved.hft", "> base\n1 : Int");
    assert_eq!(beside, "use std;\nuse list::{List, Cons, Nil};\nuse near;\n");
    saves(&folder, "use near; let next = base + 1", "near.hft", "> next\n2 : Int");
}

#[cfg(unix)]
#[test]
fn a_failed_save_leaves_the_old_content() {
    let session = format!("let text = \"{}\"\n:save! out.hft\n", "a".repeat(10_000));
    let folder = Folder::new().with("out.hft", "let old = 1;").with("session", session);
    let ran = folder.shell("ulimit -f 2; hefty < session");
    assert!(ran.err.contains("cannot write `out.hft`"), "{ran:#?}");
    assert_eq!(folder.read("out.hft"), "let old = 1;");
}
