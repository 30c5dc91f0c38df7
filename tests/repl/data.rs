//! Records and aliases in a session, `:test`, and a `let rec` that goes on in a later input.

use super::{Terminal, holds, holds_in, piped};
use crate::support::Folder;

#[test]
fn fields_and_aliases_follow_their_definitions() {
    let folder = Folder::new();
    holds_in(
        &folder,
        &[],
        r#"
        > type Point { Point(x: Int, y: Int) }
        > type Pair[a] = (a, a)
        > let old = Point(y = 1, x = 2)
        old : Point
        > type Point { Point(x: String) }
        > let x_of = fn(p) { p.x }
        x_of : fn(Point) String
        > let both: Pair[Int] = (old.x, old.y)
        both : Pair[Int]
        > [both.0, both.1]
        |     |> list::sum
        3 : Int
        > let text = "\{it} of \{old}"
        text : String
        > :doc Pair
        type Pair[a] = (a, a)
        > dict::from_list([(1, set::from_list(["b", "a"]))])
        dict::from_list([(1, set::from_list(["a", "b"]))]) : Dict[Int, Set[String]]
        > :save saved.hft
        "#,
    );
    holds_in(&folder, &["repl", "saved.hft"], "> text\n\"3 of Point::Point(x = 2, y = 1)\" : String");
}

#[test]
fn long_records_and_dictionaries_have_a_line_for_each_part() {
    let input = r#"type Book { Book(title: String, pages: Int) }
        dict::from_list([(1, Book(string::repeat_text(70, "a"), 2)), (2, Book("b", 3))])"#;
    let (first, last) =
        ("dict::from_list([\n  (1,\n   Book::Book(\n     title = ", "\n     pages = 2)),\n  (2, Book::Book(title");
    let out = piped(input).out;
    assert!(out.starts_with(first) && out.contains(last), "{out}");
}

#[test]
fn tests_run_as_they_were_last_defined_and_leave_nothing_behind() {
    holds(
        r#"
        > let count = ref::new(0)
        count : Ref[Global, Int]
        > let next = fn() { ref::update(count, fn(n) { n + 1 }); ref::get(count) }
        next : fn() <Heap[Global]> Int
        > test "first" { assert_eq(next(), 1) } test "second" { assert_eq([next()], [2]) }
        > test "leaves" { io::exit(4) }
        > test "broken" { 1 + true }
        ! expected `Int`
        > let next = 0
        next : Int
        > :test
        ok   first
        FAIL second
        FAIL leaves
        1 passed, 2 failed
        ! left: [1]
        ! the status 4
        > test "second" { io::println("runs") }
        > :test sec
        runs
        ok   second
        1 passed, 0 failed, 2 skipped
        > ref::get(count)
        0 : Int
        "#,
    );
    assert!(piped(":test").err.contains("no test was run"));
}

#[test]
fn a_reload_replaces_the_tests_of_its_file_and_an_import_adds_none() {
    let module = "pub let one = 1; test \"imported\" { () }";
    let folder = Folder::new().with("one.hft", module).with("main.hft", "use one; test \"old\" { () }");
    let session = r#"
        > :test
        ok   old
        1 passed, 0 failed
        > let _ = io::write_file("main.hft", "mod inner { test \"new\" { () } }")
        > :reload
        > :test
        ok   new
        1 passed, 0 failed
        "#;
    holds_in(&folder, &["repl", "main.hft"], session);
}

#[test]
fn an_and_adds_to_the_group_before_it() {
    let mut terminal = Terminal::open(&Folder::new(), "state", "1");
    terminal.types("let rec even = fn(n) { n == 0 || odd(n - 1) }\r");
    assert!(!terminal.sees("go on with `and odd =").contains("error"));
    terminal.asks("and odd = fn(n) { n + 1 }\r", "expected `Bool`");
    terminal.asks("and odd =\rfn(n) { n != 0 && even(n - 1) }\r", "odd : fn(Int) Bool");
    terminal.asks("and(even(10), odd(7))\r", "true : Bool");

    holds(
        "
        > let rec one = fn() { 1 };
        one : fn() Int
        > and two = fn() { one() + 1 };
        one : fn() Int
        two : fn() Int
        > two();
        2 : Int
        > and three = 3
        ! expected
        ",
    );
}
