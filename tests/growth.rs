//! Functions and handlers that nest by the thousand compile in room that grows in step with the program.

mod support;

use std::path::Path;

use bumpalo::Bump;
use hefty::driver::Files;
use hefty_frontend::{Compiler, Optimisation, Optimisations};
use support::Folder;

const PRELUDE: &str = "use std; use except;
effect Ask { ask() Int }
effect Get[s] { get() s }
effect One! { one!() Int }
let hAsk = handler { ask() { resume(1) } };
let hGet = handler(s) { get() { resume(s, s) } };
let eOne = elaboration One! -> <> { one!() { 1 } };
let rec apply = fn(f, x) { if x < 0 { apply(f, 0) } else { f(x) } };
";

/// What opens a level and what closes it. Each binds `x@` to `$`, and gives the value of what it holds.
const LEVELS: [(&str, &str); 12] = [
    ("apply(fn(x@) { ", " }, $)"),
    ("(fn(x@) { ", " })($)"),
    ("{ let f = fn(x@) { ", " }; if x < 0 { f(0) } else { f($) } }"),
    ("{ let rec f = fn(x@) { if x@ < 0 { f(0) } else { ", " } }; f($) }"),
    ("{ let rec f = fn(y) { apply(g, y + x - 1) } and g = fn(x@) { if x@ < 0 { f(0) } else { ", " } }; f($) }"),
    ("handle[hAsk] { let x@ = $ * ask(); ", " }"),
    ("handle[hGet($)] { let x@ = get(); ", " }"),
    ("handle[handler { ask() { resume($) } }] { let x@ = ask(); ", " }"),
    ("handle[handler { ask() { let x@ = $; resume(", ") } }] ask()"),
    ("handle[handler { ask() { resume($) + 0 * x } return(x@) { ", " } }] ask()"),
    ("handle[hAsk] mask[Ask] { let x@ = $; ", " }"),
    ("elab[eOne] { let x@ = $ * one!(); ", " }"),
];

/// A program with these levels, and what it prints for the argument 1. The innermost level adds up
/// the variables, each with a weight of its own.
fn nest(levels: &[(&str, &str)]) -> (String, String) {
    let at = |text: &str, level: usize| text.replace('@', &level.to_string()).replace('$', &format!("(x + {level})"));
    let opened: String = levels.iter().enumerate().map(|(level, it)| at(it.0, level)).collect();
    let closed: String = levels.iter().enumerate().rev().map(|(level, it)| at(it.1, level)).collect();
    let terms: Vec<String> = (0..levels.len()).map(|level| format!("{level} * x{level}")).collect();
    let sum: usize = (0..levels.len()).map(|level| level * (level + 1)).sum();
    (format!("{PRELUDE}let main = fn(x: Int) {{ {opened}{}{closed} }};", terms.join(" + ")), format!("{sum}\n"))
}

fn printed(source: &str, flags: &[&str]) -> String {
    Folder::new().with("a.hft", source).hefty(&[&["run"], flags, &["a.hft", "1"]].concat()).ok()
}

/// The bytes of all the trees and types that compiling it makes, and the number of its instructions.
fn room(source: &str, enabled: Optimisations) -> [usize; 2] {
    let (mut arena, files) = (Bump::new(), Files::beside(Path::new("tests/a.hft")));
    let mut compiler = Compiler::new(&arena, &files);
    compiler.optimisations = enabled;
    let Ok(checked) = compiler.parse("a.hft", "", source.as_bytes()).and_then(|parsed| compiler.check(parsed)) else {
        panic!("{}", compiler.sources.render(&compiler.diagnostics[0], false));
    };
    let core = compiler.core(&checked);
    let instructions = compiler.emit(core).functions.iter().map(|function| function.code.len()).sum();
    drop(compiler);
    [arena.iter_allocated_chunks().map(<[_]>::len).sum(), instructions]
}

fn grows_in_step(name: &str, source: impl Fn(usize) -> String) {
    let [small, large] = [300, 1200].map(|size| room(&source(size), Optimisations::ALL));
    // The allowance for removing handlers reaches a greater share of the small program, which shrinks by that.
    let general = room(&source(300), Optimisations::ALL.without(Optimisation::Handlers));
    let small = [small[0], small[1].max(general[1])];
    assert!(small.iter().zip(large).all(|(small, large)| large < 5 * small), "{name}: {small:?}, then {large:?}");
}

#[test]
fn each_kind_of_level_takes_constant_room() {
    for level in LEVELS {
        grows_in_step(level.0, |depth| nest(&vec![level; depth]).0);
        let (source, sum) = nest(&[level; 600]);
        assert_eq!(printed(&source, &[]), sum, "{}", level.0);
    }
}

#[test]
fn mixed_levels_keep_every_variable() {
    let mut state = 1_usize;
    for depth in [31, 32, 33, 34, 49, 65, 130, 300, 700] {
        let mut pick = || {
            state = state * 48_271 % 2_147_483_647;
            LEVELS[state % LEVELS.len()]
        };
        let (source, sum) = nest(&(0..depth).map(|_| pick()).collect::<Vec<_>>());
        for flags in [&[][..], &["--disable", "simplify"], &["--disable", "lifting"]] {
            assert_eq!(printed(&source, flags), sum, "{depth} levels, {flags:?}");
        }
    }
}

#[test]
fn a_curried_function_takes_constant_room_for_each_parameter() {
    let curried = |count: usize| {
        let opened: String = (0..count).map(|index| format!("fn(x{index}) {{ ")).collect();
        let terms: String = (0..count).map(|index| format!(" + x{index}")).collect();
        format!("let f = {opened}0{terms}{}; let main = fn(x: Int) {{ f{} }};", " }".repeat(count), "(x)".repeat(count))
    };
    grows_in_step("curried", curried);
    assert_eq!(printed(&curried(4000), &[]), "4000\n");
}

#[test]
fn a_local_function_does_not_capture_all_that_its_callees_do() {
    let chain = |count: usize| {
        let link = |index: usize| {
            let next = index + 1;
            format!(
                "let x{next} = x * {next}; let rec f{next} = fn(y) {{ if y > 0 {{ f{next}(y - 1) }} else {{ x{next} + f{index}(y) }} }};\n"
            )
        };
        format!(
            "let main = fn(x: Int) {{ let f0 = fn(y) {{ y }}; {} f{count}(1) }};",
            String::from_iter((0..count).map(link))
        )
    };
    grows_in_step("chain", chain);
    assert_eq!(printed(&chain(2000), &[]), "2001000\n");
}

/// Groups so deep that their captures are not searched for, which capture nothing or one variable.
#[test]
fn deep_recursive_functions_with_few_captures_run() {
    for (innermost, expected) in [("7", "7\n"), ("x", "1\n")] {
        let (opened, closed) = ("let rec f = fn(y) { if y > 0 { f(y - 1) } else { ", " } }; f(2)");
        let source = format!("let main = fn(x: Int) {{ {}{innermost}{} }};", opened.repeat(500), closed.repeat(500));
        assert_eq!(printed(&source, &[]), expected);
    }
}

#[test]
fn arguments_of_higher_order_operations_nest() {
    let catches = |depth: usize| {
        let (source, sum) = nest(&vec![("catch!(throw($), fn(x@) { ", " })"); depth]);
        let source = source.replace("fn(x: Int) { ", "fn(x: Int) { handle[handler { throw(_) { 0 } }] elab ");
        (source, sum)
    };
    grows_in_step("catch!", |depth| catches(depth).0);
    assert_eq!(printed(&catches(600).0, &[]), catches(600).1);
}
