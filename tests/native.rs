//! Programs that run long enough to be compiled do just what the interpreter does.

mod support;

use support::{Folder, Ran};

/// Runs the program with the JIT, as it is by default and in its modes for testing, and without it.
#[track_caller]
fn agreed(flags: &[&str], source: &str) -> Ran {
    let folder = Folder::new().with("a.hft", source);
    let run = |mode: &[&str]| folder.hefty(&[&["run"], mode, flags, &["a.hft"]].concat());
    let interpreted = run(&["--disable=jit"]);
    for mode in [&[][..], &["--stress-jit=0"], &["--stress-jit=7"]] {
        assert_eq!(run(mode), interpreted, "with {mode:?}");
    }
    interpreted
}

/// A program that calls `function` on `usual` until it is hot, and then on `last`, from the same place.
fn hot(declarations: &str, usual: &str, last: &str) -> String {
    format!(
        "use std; use list;
{declarations}
let rec turns = fn(left, results) {{
    let (x, y) = if left == 0 {{ {last} }} else {{ {usual} }};
    let result = function(x, y);
    if left == 0 {{ [result, ..take_list(1, results)] }} else {{ turns(left - 1, [result]) }}
}};
let main = fn() {{ turns(60000, []) }};"
    )
}

const MAX: &str = "4611686018427387903";
const MIN: &str = "(-4611686018427387903 - 1)";

#[test]
fn each_operator_overflows_where_it_does_in_the_interpreter() {
    let cases = [
        ("x + y", MAX, "1"),
        ("x + y", MIN, "-1"),
        ("x - y", MIN, "1"),
        ("x - y", "0", MIN),
        ("x * y", MAX, "2"),
        ("x * y", MIN, "-1"),
        ("x / y", MIN, "-1"),
        ("x + 1", MAX, "0"),
        ("1 + x", MAX, "0"),
        ("x + -1", MIN, "0"),
        ("x - 1", MIN, "0"),
        ("x - -1", MAX, "0"),
        ("0 - x", MIN, "0"),
        ("x * 2", MAX, "0"),
        ("3 * x", MIN, "0"),
        ("x / -1", MIN, "0"),
    ];
    for (body, x, y) in cases {
        let source =
            hot(&format!("let function = fn(x: Int, y: Int) {{ {body} }};"), "(left, 3)", &format!("({x}, {y})"));
        agreed(&[], &source).fails(3, &["overflow", "a.hft:2:"]);
    }
}

#[test]
fn division_rounds_down_whatever_the_signs_and_the_divisor() {
    let source = format!(
        "use std; use list;
let all = fn(x, y) {{ [x / y, x % y, x / 8, x % 8, x / 7, x % 7, x / -7, x % -7, x / 1, x % 1, x % -1, x / {MAX}] }};
let digest = fn(x, total) {{
    let results = flat_map(fn(y) {{ all(x, y) }}, [3, -3, 4, 1, {MAX}, {MIN}]);
    foldl(fn(result, total) {{ (total * 31 + result % 1000003) % 1000000007 }}, total, results)
}};
let main = fn() {{ (foldl(digest, 0, concat_list(range(-3000, 3000), [{MAX}, {MIN}])), all(-7, 2)) }};"
    );
    assert!(
        agreed(&[], &source)
            .ok()
            .contains("Cons(-4, List::Cons(1, List::Cons(-1, List::Cons(1, List::Cons(-1, List::Cons(0")
    );
    agreed(&[], &hot("let function = fn(x: Int, y) { x % y };", "(left, 3)", "(1, 0)")).fails(3, &["zero"]);
}

#[test]
fn floats_keep_their_nans_and_their_zeros() {
    let function = "let function = fn(x: Float, y: Float) {
    (x < y, x <= y, x > y, x >= y, x + 0.0 == y + 0.0, x % y, x * y, float::sqrt(x), float::abs_float(y))
};";
    for last in ["(0.0 / 0.0, 1.0)", "(-0.0, 0.0)", "(-5.5, 2.0)", "(1.0 / 0.0, -1.0 / 0.0)"] {
        agreed(&[], &hot(function, "(float::to_float(left), 3.0)", last)).ok();
    }
}

#[test]
fn a_scanner_sees_every_kind_of_string() {
    let source = r#"use std; use list; use maybe; use string;
let look = fn(text, index) {
    let char = string::slice(index, index + 1, text);
    let classes = (string::is_digit(char), string::is_letter(char), string::is_space(char), string::to_code(char));
    (char, classes, take(index, text), drop(index, text), char == "a", take(index, text) == "abcdefgh", length(text))
};
let ascii = join(map(fn(code) { with_default("", string::from_code(code)) }, range(0, 128)));
let texts = ["", "a", "abcdefghi", "abcdefgx", "é1", ascii, drop(3, ascii), ascii ++ "é", drop(1, "é" ++ ascii)];
let weigh = fn(shown) { foldl(fn(char, sum) { (sum * 7 + with_default(0, string::to_code(char))) % 1000003 }, 0, explode(shown)) };
let digest = fn(text, total) {
    foldl(fn(index, total) { (total * 31 + weigh(show(look(text, index)))) % 1000000007 }, total, range(-2, 131))
};
let main = fn() { foldl(fn(_, total) { foldl(digest, total, texts) }, 0, range(0, 8)) };"#;
    agreed(&[], source).ok();
}

#[test]
fn a_fault_in_inlined_code_has_the_whole_backtrace() {
    let declarations = "effect Ask { ask(Int) Int }
let rec inner = fn(x, y) { if x > 0 { 1 + inner(x - 1, y) } else { 1 + ask(y) } };
let function = fn(x, y) {
    handle[handler { ask(y) { resume(1 + region { array::get(array::new(2, 0), y) }) } }] 1 + inner(x, y)
};";
    agreed(&[], &hot(declarations, "(left % 4, 1)", "(3, 2)")).fails(3, &["index", "inner"]);
    agreed(&[], &hot(declarations, "(left % 4, 1)", "(0, -1)")).fails(3, &["-1"]);
}

#[test]
fn a_guess_gives_way_to_another_handler_closure_or_kind_of_value() {
    let source = "use std; use list;
effect Ask { ask() Int }
let rec total = fn(left, step, sum) { if left == 0 { sum } else { total(left - 1, step, step(sum) + ask()) } };
let rec same = fn(left, x, y, count) { if left == 0 { count } else { same(left - 1, x, y, if x == y { count + 1 } else { count }) } };
let handlers = [
    handler { ask() { resume(1) } },
    handler { ask() { resume(2) } },
    handler { ask() { resume(3) + 0 } },
    handler { ask() { 4 } },
];
let steps = [fn(x) { x }, fn(x) { x + 1 }, fn(x) { x - 1 }];
let main = fn() {
    let sums = flat_map(fn(step) { map(fn(h) { handle[h] total(30000, step, 0) }, handlers) }, steps);
    show((sums == [30000, 60000, 90000, 4, 60000, 90000, 120000, 4, 0, 30000, 60000, 4],
        same(30000, 1, 1, 0), same(30000, [1], [1], 0), same(30000, 0.0 / 0.0, 0.0 / 0.0, 0)))
};";
    for flags in [&[][..], &["--disable=simplify"]] {
        assert!(agreed(flags, source).ok().contains("(true, 30000, 30000, 0)"));
    }
}

#[test]
fn a_hot_loop_sees_that_its_region_has_been_captured() {
    let source = "use std;
effect Flip { flip() Bool }
let rec bump = fn(cell, items, left) {
    if left > 0 { ref::set(cell, ref::get(cell) + 1); array::set(items, 0, array::get(items, 0) + 2); bump(cell, items, left - 1) }
};
let main = fn() {
    handle[handler { flip() { resume(true) * 1000000 + resume(false) } }] region {
        let (cell, items) = (ref::new(0), array::new(1, 0));
        bump(cell, items, 50000);
        bump(cell, items, if flip() { 20000 } else { 10000 });
        ref::get(cell) + array::get(items, 0)
    }
};";
    assert_eq!(agreed(&[], source).ok(), "210000180000\n");
}

#[test]
fn a_limit_of_steps_ends_the_run_at_the_same_place() {
    let source = "use std; use cell;
let rec fib = fn(n) { if n < 2 { put(get() + 1); n } else { fib(n - 1) + fib(n - 2) } };
let rec forever = fn(n) { forever(n + fib(12)) };
let main = fn() { let h = if length(show(0)) > 0 { hCell(0) } else { hCell(1) }; handle[h] forever(0) };";
    let folder = Folder::new().with("a.hft", source);
    for steps in 300_000..300_012 {
        let run =
            |flags: &[&str]| folder.hefty(&[&["run", "--max-steps", &steps.to_string()], flags, &["a.hft"]].concat());
        assert_eq!(run(&[]).fails(3, &["steps"]), run(&["--disable=jit"]).err);
    }
}

#[test]
fn the_limits_of_the_stack_and_the_heap_hold() {
    let run = |flag: &str, body: &str| support::hefty(&["run", flag], format!("use std; use list; {body}"));
    agreed(&["--max-stack=8M"], "let rec f = fn(n) { 1 + f(n + 1) }; let main = fn() { f(0) };").fails(3, &["stack"]);
    run("--max-memory=16M", "let rec f = fn(l) { f([1, ..l]) }; let main = fn() Int { f([]) };").fails(3, &["memory"]);
    let masks =
        "effect E { e() Int } let rec f = fn(n: Int) <E|r> Int { handle[handler { e() { resume(n) } }] 1 + f(n) };
let main = fn() { handle[handler { e() { 0 } }] f(0) };";
    run("--max-stack=8M", masks).fails(3, &["stack"]);
}

#[cfg(all(target_os = "linux", feature = "jit"))]
mod pages {
    use std::os::unix::process::CommandExt;

    use super::*;

    /// Gives the permissions of the executable pages that belong to no file, once the program is hot.
    fn anonymous_code(flags: &[&str], is_refused: bool) -> Vec<String> {
        let source = "use std; use io;
let rec fib = fn(n) { if n < 2 { n } else { fib(n - 1) + fib(n - 2) } };
let main = fn() { assert_eq(fib(25), 75025); print(result::ok_or(\"\", read_file(\"/proc/self/maps\"))) };";
        let folder = Folder::new().with("a.hft", source);
        let mut command = folder.command(&[&["run"], flags, &["a.hft"]].concat());
        let refuse = || {
            // SAFETY: the call takes only numbers, and changes only the child.
            #[allow(unsafe_code)]
            let status = unsafe {
                libc::prctl(libc::PR_SET_MDWE, libc::PR_MDWE_REFUSE_EXEC_GAIN as libc::c_ulong, 0usize, 0usize, 0usize)
            };
            if status == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
        };
        if is_refused {
            // SAFETY: between the fork and the exec it makes one system call, and does not allocate.
            #[allow(unsafe_code)]
            unsafe {
                command.pre_exec(refuse)
            };
        }
        // A kernel before 6.3 cannot be asked to refuse.
        let Some(output) =
            command.output().map(Some).or_else(|error| if is_refused { Ok(None) } else { Err(error) }).unwrap()
        else {
            return Vec::new();
        };
        let maps = Ran::from(output).ok();
        assert!(maps.contains("[stack]"), "{maps}");
        let fields = maps.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        fields.filter(|it| it.len() == 5 && it[1].contains('x')).map(|it| it[1].to_owned()).collect()
    }

    #[test]
    fn native_code_is_never_writable() {
        assert_eq!(anonymous_code(&[], false), ["r-xp"]);
    }

    #[test]
    fn the_interpreter_runs_if_the_flag_or_the_system_says_so() {
        assert!(anonymous_code(&["--disable=jit"], false).is_empty());
        assert!(anonymous_code(&[], true).is_empty());
    }
}

mod within_a_host {
    use std::io::{self, Write};
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::path::Path;

    use bumpalo::Bump;
    use hefty::driver::{self, Arguments, Files};
    use hefty_frontend::Compiler;
    use hefty_vm::{Compiling, Console, Limits};

    /// Runs a program on a thread with that much stack, and says whether it ended well, or nothing if it panicked.
    fn outcome(source: &'static str, compiling: Compiling, stack: usize) -> Option<bool> {
        struct Panics;
        impl Write for Panics {
            fn write(&mut self, _: &[u8]) -> io::Result<usize> {
                panic!("the host's writer")
            }

            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }
        let run = move || {
            let (arena, files) = (Bump::new(), Files::beside(Path::new("a.hft")));
            let mut compiler = Compiler::new(&arena, &files);
            let checked =
                compiler.parse("a.hft", "a", source.as_bytes()).and_then(|it| compiler.check(it)).ok().unwrap();
            let console = Console { output: Box::new(Panics), ..Console::detached() };
            let mut machine = driver::machine(Limits { compiling, ..Limits::default() }, console);
            let entry = driver::load(&mut compiler, &checked, &mut machine).ok().unwrap();
            catch_unwind(AssertUnwindSafe(|| driver::run(&mut machine, entry, &Arguments::default()).is_ok())).ok()
        };
        std::thread::Builder::new().stack_size(stack).spawn(run).unwrap().join().unwrap()
    }

    #[test]
    fn a_panic_unwinds_to_the_host() {
        let source = "use std; use io;
let rec down = fn(n) { if n == 0 { print(\"x\"); 0 } else { 1 + down(n - 1) } };
let main = fn() { down(100); () };";
        for compiling in [Compiling::Never, Compiling::AtOnce] {
            assert_eq!(outcome(source, compiling, 8 << 20), None);
        }
    }

    #[test]
    fn a_deep_recursion_fits_on_a_small_thread() {
        let source = "use std;
let rec down = fn(n, x: Float, y: Float) { if n == 0 { x } else { down(n - 1, y, x) * (x + y) * (x - y) * (x * y) } };
let main = fn() { assert_eq(down(1000000, 0.0, 0.0), 0.0) };";
        for stack in [96 << 10, 160 << 10, 1 << 20] {
            assert_eq!(outcome(source, Compiling::AtOnce, stack), Some(true));
        }
    }
}

/// A float is held in its word from 2^-127 up to 2^129, and is an object otherwise.
#[test]
fn floats_keep_their_values_on_both_sides_of_what_a_word_holds() {
    let source = "use std; use list;
let rec powers = fn(x, left) { if left == 0 { [] } else { [x, -x, x * 1.9999999999999998, ..powers(x * 2.0, left - 1)] } };
let edges = [0.0, -0.0, 1.0 / 0.0, 5e-324, ..concat_list(powers(1.4693679385278594e-39, 4), powers(1.7014118346046923e38, 4))];
let main = region {
    let (place, seen) = (ref::new(0.0), table::new());
    let pass = fn(x) { ref::set(place, x * 0.5 * 2.0); table::set(seen, ref::get(place), ()); (ref::get(place) == x, x < 0.0) };
    loop::repeat(300, fn(_) { let _ = map(pass, edges); });
    let nan = 0.0 / 0.0;
    (length_list(filter(fn(x) { pass(x).0 }, edges)), table::size(seen), [nan] == [nan], [0.0] == [-0.0], sort(edges) == sort(reverse(edges)))
};";
    assert_eq!(agreed(&[], source).ok(), "(27, 26, false, true, true)\n");
}

#[test]
fn bits_and_whole_parts_are_those_of_the_natives() {
    let source = format!(
        "use std; use list; use int; use float::{{floor, truncate, to_float}};
let all = fn(x, y) {{
    let (count, part) = (y % 70, to_float(x / 8) / 3.0);
    [bit_and(x, y), bit_or(x, y), bit_xor(x, y), wrapping_add(x, y), wrapping_mul(x, y), count_ones(x), shift_left(x, count),
     shift_right(x, count), shift_right_unsigned(x, count), floor(part), truncate(part), floor(to_float(x / 2))]
}};
let digest = fn(x, total) {{
    foldl(fn(it, total) {{ (total * 31 + it % 1000003) % 1000000007 }}, total, flat_map(fn(y) {{ all(x, y) }}, [x, 62, 63, {MAX}, {MIN}]))
}};
let main = fn() {{ (foldl(digest, 0, concat_list(range(-3000, 3000), [{MAX}, {MIN}])), all(-9, 2)) }};"
    );
    let expected =
        [2, -9, -11, -7, -18, 62, -36, -3, (1_i64 << 61) - 3, -1, 0, -5].map(|it| format!("List::Cons({it}, "));
    assert!(agreed(&[], &source).ok().contains(&expected.concat()));
}

#[test]
fn what_was_read_is_read_again_after_a_write_through_another_name() {
    let source = "use std; use loop;
let turn = fn(i, one, other, items, same) {
    ref::set(one, i);
    ref::set(other, i + 1);
    let (first, at, count) = (array::get(items, 0), array::get(items, i % 3), array::length(items));
    array::set(same, i % 2, array::get(same, i % 2) + 1);
    let changes = ref::get(one) - i + 10 * (array::get(items, 0) - first) + 100000 * (array::get(items, i % 3) - at);
    array::push(same, i);
    let grown = array::length(items) - count;
    let _ = array::pop(same);
    changes + 1000 * grown + 10000 * (array::length(items) - count)
};
let main = fn() { region {
    let (one, two, items, others, total) = (ref::new(0), ref::new(0), array::new(3, 0), array::new(3, 0), ref::new(0));
    let sum = fn(other, same) {
        ref::set(total, 0);
        repeat(60000, fn(i) { ref::set(total, ref::get(total) + turn(i, one, other, items, same)) });
        ref::get(total)
    };
    (sum(two, others), sum(one, items))
} };";
    assert_eq!(agreed(&[], source).ok(), "(0, 2060360000)\n");
}

/// The depths lie on both sides of what is thawed whole, and of each size of the chunks in which frames are copied.
#[test]
fn continuations_of_every_size_keep_their_frames_parameters_and_captures() {
    let source = "use std; use list;
effect Walk { step(Int) Int  twice() Int  stop(Int) a }
effect Ask { ask() Int }
type Rest { Done(Int), More(Int, fn(Int, Int) <> Rest) }
let rec finish = fn(rest) { match rest { Done(n) => n, More(n, go) => finish(go(n + 1, n)) + finish(go(n, 7)) % 2 } };
let hWalk = fn(bonus) {
    handler(seen) {
        return(n) { Done(n + seen + bonus) }
        step(n) { More(n + seen + bonus, resume) }
        twice() { Done(finish(resume(1, seen + 1)) + 3 * finish(resume(2, seen))) }
        stop(n) { Done(n - bonus) }
    }
};
let rec down = fn(depth, x: Float, last) { if depth == 0 { last() } else { down(depth - 1, x * 2.0, last) + float::round(x) % 7 } };
let walk = fn(i) {
    let asked = fn() { handle[handler { ask() { resume(i) } }] { step(1) + ask() } };
    let last = fn() { if i % 5 == 0 { stop(twice()) } else if i % 7 == 0 { asked() } else { step(i) + twice() } };
    finish(handle[hWalk(i)(0)] { let first = down(i % 23, 1.0, last); down(i % 3, 1.0, fn() { step(first) }) })
};
let main = fn() { (walk(1), foldl(fn(i, total) { (total * 31 + walk(i)) % 1000000007 }, 0, range(0, 6000))) };";
    // The optimiser would remove the inner handler.
    assert_eq!(agreed(&["--disable=handlers"], source).ok(), agreed(&[], source).ok());
}

#[test]
fn a_hot_comparison_meets_floats_pairs_and_long_strings() {
    let order = "let function = fn(x, y) { (compare(x, y), x == y) };";
    let cases = [
        ("(1.5, 2.5)", "(-0.0, 0.0)", "(0, true)"),
        ("(1.5, 2.5)", "(-1.5, -2.5)", "(1, false)"),
        ("(1.5, 2.5)", "(1e300, 2.5)", "(1, false)"),
        ("((left, 1.5), (left, 2.5))", "((1, 0.0), (1, -0.0))", "(0, true)"),
        ("((left, 1.5), (left, 2.5))", "((1, 0.0), (-1, 2.5))", "(1, false)"),
        (r#"("a", show_int(left % 9))"#, r#"("123456789", show_int(123456789))"#, "(0, true)"),
    ];
    for (usual, last, expected) in cases {
        assert!(agreed(&[], &hot(order, usual, last)).ok().starts_with(&format!("List::Cons({expected}, ")), "{last}");
    }
}
