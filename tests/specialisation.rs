//! Specialised code does what the general code does, fails as it does, and is rid of what it was meant to be.

mod support;

use support::{Folder, hefty};

const SPECIALISATIONS: &str = "arguments";

const PRELUDE: &str = "use std; use io; use list; use loop;
effect Coin { flip() Bool }
let say = fn(n: Int) { print(show(n) ++ \" \"); n };
let hBoth = handler { return(x) { [x] } flip() { concat_list(resume(true), resume(false)) } };
let rec twice = fn(f, n, x) { if n == 0 { x } else { twice(f, n - 1, f(f(x))) } };
let rec swap = fn(f, g, n, x) { if n == 0 { f(x) } else { swap(g, f, n - 1, g(x)) } };
let rec grow = fn(f, n, x) { if n == 0 { f(x) } else { grow(fn(y) { f(y) + n }, n - 1, x) } };
let rec even = fn(f, n, x) { if n == 0 { x } else { 1 + odd(n - 1, f(x), f) } }
and odd = fn(n, x, f) { if n == 0 { f(x) } else if n == 2 { even(fn(y) { y * 3 }, n - 1, x) } else { even(f, n - 1, x) } };
let rec keep = fn(f, n, x) { if n == 0 { [f] } else { [fn(y) { f(y) + x }, ..keep(f, n - 1, f(x))] } };
";

/// Each calls the function `@`, of an integer.
const CALLERS: &[&str] = &[
    "sum(map(@, [1, 2]))",
    "foldr(fn(x, total) { (@)(x + total) }, say(1), [say(2), 0])",
    "sum(filter(fn(x) { (@)(x) > 2 }, [1, 2]))",
    "sum(sort_with(fn(a, b) { (@)(a) - b }, [3, 1, 2]))",
    "{ repeat(2, fn(i) { repeat(i + 1, fn(j) { say((@)(i + j)); () }) }); 0 }",
    "twice(@, say(1), say(2))",
    "swap(@, fn(x) { x + 10 }, 3, 1)",
    "grow(@, 2, 2)",
    "even(@, 5, 1)",
    "sum(map(fn(f) { f(2) }, keep(@, 1, 1)))",
    "{ let f = @; twice(f, 1, twice(f, 1, 2)) }",
    "twice(fn(x) { twice(@, x % 2, x) }, 1, 1)",
];

/// A program that prints the value of each expression, in which `own` is a local variable.
fn program(prelude: &str, expressions: &[String]) -> String {
    let lines =
        expressions.iter().map(|it| format!("let _ = println(show(handle[hBoth] {{ let own = say(2); {it} }}));\n"));
    format!("{PRELUDE}{prelude}{}let main = ();", lines.collect::<String>())
}

fn agree(optimisation: &str, prelude: &str, expressions: &[String]) {
    // A longer program would use up the allowance for specialising.
    for expressions in expressions.chunks(24) {
        let folder = Folder::new().with("a.hft", program(prelude, expressions));
        let output = |words: &[&str]| folder.hefty(&[words, &["a.hft"]].concat()).ok();
        let plain = output(&["run", "--no-optimise"]);
        assert_eq!(plain.lines().count(), expressions.len());
        for ((seen, expected), expression) in output(&["run"]).lines().zip(plain.lines()).zip(expressions) {
            assert_eq!(seen, expected, "{expression}");
        }
        assert_ne!(output(&["dump", "bytecode"]), output(&["dump", "bytecode", "--disable", optimisation]));
    }
}

/// Each expression must end in a division by zero.
fn fail_alike(prelude: &str, expressions: &[String]) {
    for expression in expressions {
        let source = program(prelude, std::slice::from_ref(expression));
        let message = |words: &[&str]| hefty(words, &source).fails(3, &["division by zero"]);
        assert_eq!(message(&["run"]), message(&["run", "--disable", SPECIALISATIONS]), "{expression}");
    }
}

/// Each of `outer` with each of `inner` for its `@`.
fn mixes(outer: &[impl AsRef<str>], inner: &[impl AsRef<str>]) -> Vec<String> {
    outer.iter().flat_map(|outer| inner.iter().map(|inner| outer.as_ref().replace('@', inner.as_ref()))).collect()
}

/// Holds that `optimisation` is what rids `source` of every instruction with one of these names.
fn is_rid_of(instructions: &[&str], optimisation: &str, source: &str) {
    let has_any = |words: &[&str]| {
        let listing = hefty(&[&["dump", "bytecode"], words].concat(), source).ok();
        listing.split_whitespace().any(|word| instructions.contains(&word))
    };
    assert_eq!((has_any(&[]), has_any(&["--disable", optimisation])), (false, true), "{source}");
}

#[test]
fn functions_as_arguments() {
    let functions = [
        "say",
        "fn(x) { say(x + own) }",
        "fn(x) { if x == 2 && flip() { own } else { x + 1 } }",
        "{ let early = say(7); fn(x) { x + early } }",
        "if flip() { say } else { fn(x) { x - own } }",
    ];
    agree("arguments", "", &mixes(CALLERS, &functions));
}

#[test]
fn an_argument_fails_with_the_same_backtrace() {
    let prelude = "let rec divide = fn(a, b) { if a < 0 { divide(-a, b) } else { a / b } };\n";
    let functions = ["fn(x) { x / (own - 2) }", "fn(x) { divide(x, own - 2) }", "fn(x) { 1 + divide(x, own - 2) }"];
    fail_alike(prelude, &mixes(CALLERS, &functions));
}

#[test]
fn a_known_argument_needs_no_closure() {
    let bodies = [
        "sum(map(fn(x) { x * n }, filter(fn(x) { x % n == 0 }, range(0, n))))",
        "foldl(fn(x, total) { foldr(fn(y, total) { x * y + total }, total, range(0, x)) }, 0, range(0, n))",
        "(sort_with(fn(a, b) { a % n - b % n }, range(0, n)), sort_by(fn(a) { a % n }, range(0, n)))",
        "region { let at = ref::new(0); loop::while(fn() { ref::get(at) < n }, fn() { ref::set(at, ref::get(at) + 1) }) }",
        "{ let rec a = fn(f, i) { if i > 0 { b(i - 1, f) } else { 0 } } and b = fn(i, f) { f(i) + a(f, i) }; a(fn(x) { x + n }, n) }",
    ];
    for source in mixes(&["use std; use list; let main = fn(n: Int) { @ };"], &bodies) {
        is_rid_of(&["Close", "Apply", "TailApply"], "arguments", &source);
    }
}
