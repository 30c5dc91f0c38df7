//! Specialised code does what the general code does, fails as it does, and is rid of what it was meant to be.

mod support;

use support::{Folder, hefty};

const SPECIALISATIONS: &str = "arguments,handlers,tuples";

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

const STEPS: &str = "effect Step { step(Int) Int }
effect Other { other() Int }
let hOuter = handler(count) { step(n) { resume(say(count + n), count + 1) } };
let hOther = fn(answer) { handler { other() { resume(say(answer)) } } };
let hPaused = handler { return(x) { x } other() { resume(1) + resume(2) } };
let rec steps = fn(n, total) { if n == 0 { total } else { steps(n - 1, total + step(n)) } };
let rec rows = fn(n, total) { if n == 0 { total } else { rows(n - 1, steps(n, total) + 1) } };
let rec tree = fn(n) { if n == 0 { step(1) } else { tree(n - 1) + 2 * tree(n - 1) } };
let rec ping = fn(n) { if n == 0 { 0 } else { step(n); pong(n - 1) } } and pong = fn(n) { if step(n) > 3 { ping(n) } else { 7 } };
let rec hidden = fn(n, f) { if n == 0 { f } else { head([f]); hidden(n - 1, f) } };
";

const HANDLERS: &[&str] = &[
    "handler { step(n) { resume(n + own) } }",
    "handler { return(x) { say(x) + 1 } step(n) { resume(step(n) + other()) } }",
    "(handler(s) { return(x) { x + 1000 * s } step(n) { resume(s, say(s + n)) } })(say(3))",
    "(handler(s, t) { step(n) { if s > 3 { say(t) + step(s) } else { resume(t, s + n, s) } } })(own, 1)",
    "(handler(a, b, c, d) { return(x) { x + d } step(n) { resume(a, b, c + n, d, a) } })(1, 2, 3, 4)",
    "(handler(s) { return(x) { x + s } step(n) { match (n, s) { (1, 0) => 9, (2, _) => resume(0, 0), _ => resume(n, s + 1) } } })(0)",
    "(handler(s) { return(x) { x + s } step(n) { resume(if n == 2 && flip() { s } else { 0 }, s + n) } })(0)",
];

const BODIES: &[&str] = &[
    "say(1)",
    "say(4) + step(say(2)) * step(3) + say(5)",
    "{ let a = if flip() { step(2) } else { say(5) }; a + step(a) }",
    "steps(3, 0) + steps(1, 0)",
    "rows(2, 0)",
    "tree(1)",
    "ping(3)",
    "{ repeat(2, fn(i) { for_each(fn(j) { if i < j { say(step(j)); () } }, [1, 3]) }); step(0) }",
    "match (step(1), own) { (0, _) => steps(1, 0), (_, 3) => 1, (n, _) => n } + step(1)",
    "step(1) + mask[Step] steps(2, 0)",
    "{ step(1); mask[Step] hidden(1, step)(4) }",
    "step(1) + hidden(1, step)(4)",
    "handle[hOther(5)] (other() + mask[Other] (other() + steps(2, other())))",
    "mask[Other] (other() + steps(2, other()))",
    "step(1) + handle[hOuter(50)] (steps(2, 0) + mask[Step] step(1))",
    "step(1) + handle[handler { step(n) { resume(n) + 1 } }] steps(2, 0)",
    "step(1) + handle[handler { step(n) { resume(n) + 1 } }] (step(2) + mask[Step] step(3))",
    "handle[handler { step(n) { resume(step(n)) + 1 } }] step(1)",
    "handle[hPaused] (other() + step(1))",
    "region { let r = ref::new(step(1)); ref::set(r, step(ref::get(r))); ref::get(r) }",
    "step(1) + region { let r = ref::new(own); ref::set(r, other()); ref::get(r) }",
    "{ let f = fn(x) { step(x) + own }; if own > 1 { f(1) + f(3) } else { f(0) } }",
];

/// Each of the bodies under each of the handlers, with more of each effect outside.
fn handled(handlers: &[&str], bodies: &[&str]) -> Vec<String> {
    let outside = "handle[hOther(70)] handle[hOther(60)] handle[hOuter(100)] { hidden(1, say)(1) + (@) }";
    mixes(&[outside], &mixes(&handlers.iter().map(|it| format!("handle[{it}] {{ @ }}")).collect::<Vec<_>>(), bodies))
}

#[test]
fn handlers_around_bodies() {
    agree("handlers", STEPS, &handled(HANDLERS, BODIES));
}

#[test]
fn an_operation_that_is_run_in_place_of_another_finds_its_handler() {
    let source = "effect Step { step() Int } effect Run { run(fn() <Run|e> Int) <Run|e> Int }
        let hRun = handler { run(f) { resume_with(f) } };
        let hStep = handler(s) { step() { resume(s, s + 1) } };
        let main = handle[hStep(100)] handle[hRun] handle[hStep(1)] (step() + run(fn() { step() }) + step());";
    assert_eq!(hefty(&["run"], source).ok(), "6\n");
}

#[test]
fn a_removed_handler_is_still_in_the_backtrace() {
    let handlers = [
        "handler { step(n) { resume(n / (own - 2)) } }",
        "handler { step(n) { resume(divide(n, own - 2)) } }",
        "handler { step(n) { n / (own - 2) } }",
        "handler { return(x) { divide(x, own - 2) } step(n) { resume(n) } }",
        "(handler(s) { step(n) { resume(n, divide(n, s)) } })(0)",
    ];
    let prelude = format!("{STEPS}let rec divide = fn(a, b) {{ if a < 0 {{ divide(-a, b) }} else {{ a / b }} }};\n");
    fail_alike(&prelude, &handled(&handlers, &["step(1)", "rows(2, 0) + 1", "tree(2)", "ping(2)"]));
    let bodies = ["divide(step(1), 0)", "{ let x = divide(1, 0); step(1); x }", "mask[Step] divide(1, 0)"];
    fail_alike(&prelude, &handled(&HANDLERS[..4], &bodies));
}

#[test]
fn a_known_handler_needs_no_prompt() {
    let bodies = [
        "handle[hCell(n)] loop::while(fn() { get() > 0 }, fn() { put(get() - 1) })",
        "handle[hCell(0)] loop::repeat(n, fn(i) { loop::repeat(i, fn(j) { if j % 2 == 0 { put(get() + j) } }) })",
        "handle[hThrow] handle[hCell(0)] for_each(fn(x) { if x > get() { put(x) } else { throw(x) } }, range(1, n))",
        "handle[reader::hReader(n)] map(fn(x) { x + reader::ask() }, range(0, n))",
        "stream::to_list(stream::take(n, stream::filter(fn(x) { x % n == 1 }, stream::count_from(n))))",
    ];
    for source in mixes(&["use std; use list; use cell; use except; let main = fn(n: Int) { @ };"], &bodies) {
        is_rid_of(&["Handle", "TailHandle", "Perform", "TailPerform", "Mask"], "handlers", &source);
    }
}

#[test]
fn a_loop_through_a_handler_and_its_mask_stays_in_constant_space() {
    let source = "effect Step { step() Int }
        let h = handler { step() { resume(1) } };
        let rec down = fn(n, next) { if n % 2 == 0 { down(n - step(), next) } else { mask[Step] next(n) } };
        let rec once = fn(n) { if n < 0 { n } else { handle[h] { let less = n - step(); mask[Step] once(less) } } };
        let rec more = fn(n) { if n < 0 { n } else { handle[h] down(n - 1, more) } };
        let main = (once(200000), more(200000));";
    assert_eq!(hefty(&["run", "--max-stack", "100K"], source).ok(), "(-1, -1)\n");
}

#[test]
fn tuples_that_are_passed_along() {
    let prelude = "type Point { Point(Int, Int) }
        let rec walk = fn(n, (a, b), m) { if n == 0 { a * b + m } else { walk(say(n - 1), (say(b), a + b), say(m)) } };
        let rec settle = fn(n, pair) { if n == 0 { pair } else { let (a, b) = pair; settle(n - 1, if a > b { pair } else { (b + n, a) }) } };
        let rec leaves = fn(n, pair) { if n == 0 { pair } else { let (a, b) = pair; leaves(n - 1, leaves(n - 1, (b, a + n))) } };
        let rec shown = fn(n, pair) { let (a, b) = pair; if n == 0 { [pair] } else { [pair, ..shown(n - 1, (b, a))] } };
        let rec later = fn(n, Point(x, y)) { if n == 0 { fn() { x - y } } else { later(n - 1, Point(y, x + 1)) } };
        let rec value = fn(n, (a, b)) { if n == 0 { a - b } else { value(n - 1, (b, a + 1)) } };
        let rec there = fn(n, (a, b)) { if n == 0 { a } else { back((b, a + n), n - 1) } } and back = fn((a, b), n) { there(n, (a * 2, b)) };
        let order = fn(a, b) { if a < b { (say(a), say(b)) } else if a == b { settle(1, (a, b)) } else { (say(b), say(a) + a * b - a / 2) } };\n";
    let uses = [
        "walk(say(2), @, say(9))",
        "settle(3, @)",
        "leaves(2, @)",
        "shown(2, @)",
        "{ let (x, y) = @; later(3, Point(x, y))() }",
        "(value(2, @), map(fn(f) { f(1, (own, 4)) }, [value]))",
        "there(3, @)",
        "{ let (a, b) = @; let (c, d) = order(b, say(a)); a + 10 * b + 100 * c + 1000 * d }",
        "foldl(fn(x, (a, b)) { if flip() { (a + x, b) } else { (b, a) } }, @, [1, 2])",
    ];
    let pairs = ["(say(1), own)", "if flip() { (own, say(3)) } else { order(own, 2) }", "order(say(5), own)"];
    agree("tuples", prelude, &mixes(&uses, &pairs));
    fail_alike(prelude, &mixes(&uses, &["(1, 1 / (own - 2))"]));
}

#[test]
fn a_tuple_that_is_taken_apart_is_not_made() {
    let sources = [
        "let rec fib = fn(n, (a, b)) { if n == 0 { a } else { fib(n - 1, (b, a + b)) } }; let main = fn(n: Int) { fib(n, (0, 1)) };",
        "type Point { Point(Int, Int) }
        let rec far = fn(Point(x, y)) { if x > y { 1 + far(Point(x - 1, y)) + far(Point(x, y + 1)) } else { 0 } };
        let main = fn(n: Int) { far(Point(n, 0)) };",
        "let order = fn(a, b) { if a < b { (a * a + 1, b * b - a) } else { (b * b + 1, a * a - b) } };
        let main = fn(n: Int) { let (a, b) = order(n, 3); let (c, d) = order(b, a); c - d };",
        "effect Next { next() Int }
        let rec total = fn(n) { if n == 0 { next() } else { next(); total(n - 1) } };
        let main = fn(n: Int) { handle[(handler(a, b, c, d) { next() { resume(a, b, c, d, a + b) } })(0, 1, 2, n)] total(n) };",
    ];
    sources.into_iter().for_each(|source| is_rid_of(&["Construct"], "tuples", source));
}

#[test]
fn a_handler_stays_if_its_body_takes_too_long_to_read() {
    let body = format!("ask(){}", " + n".repeat(900));
    let source = format!(
        "use std; use reader; let rec f = fn(n) {{ if n < 0 {{ f(0) }} else {{ handle[hReader(5)] {body} }} }}; let main = f(1);"
    );
    assert_eq!(hefty(&["run"], source).ok(), "905\n");
}

#[test]
fn a_recursion_through_a_handler_is_not_unrolled() {
    let source = "use std; use reader;
        let rec nest = fn(n) { if n == 0 { 0 } else { handle[hReader(ask() + 1)] (ask() + nest(n - 1)) } };
        let main = fn(n: Int) { handle[hReader(0)] nest(n) };";
    let listing = |words: &[&str]| hefty(&[&["dump", "bytecode"], words].concat(), source).ok();
    assert_eq!(listing(&[]), listing(&["--disable", "handlers"]));
}
