//! Cleanups: around the expressions of any program, and in small programs of their own that count them.

use crate::scope::Scope;
use crate::types::Type;
use crate::{Form, Generator, Random};

#[rustfmt::skip]
const THREADS: &[(&str, &str)] = &[
    ("result::to_maybe(handle[thread::hScheduler] thread::race(fn() { `Pause, Async: a` }, fn() { `Pause, Async: a` }))",
     "Maybe[a]"),
    ("result::to_maybe(handle[thread::hScheduler] thread::both(fn() { `Pause, Async: a` }, fn() { `Pause, Async: b` }))",
     "Maybe[(a, b)]"),
    ("result::to_maybe(handle[thread::hScheduler] { let line = thread::bounded_channel(1); \
      thread::start(fn() { resource::ensure(fn() { thread::send(line, 1); thread::send(line, 2); thread::send(line, 3) }, \
      fn() { `Pause, Async: ()` }) }); (thread::receive(line), `Pause, Async: a`) })", "Maybe[(Int, a)]"),
    ("result::to_maybe(handle[thread::hScheduler] thread::group(fn() { thread::start(fn() { `Pause, Async: ()` }); \
      `Pause, Async: a` }))", "Maybe[a]"),
];

impl Generator {
    pub(super) fn with_cleanup(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        if !self.program.recipe.has_cleanups || self.node.fuel < 2 {
            return None;
        }
        match self.random.below(40) {
            0..6 => {
                self.note(Form::Cleanup);
                let (body, mut own) = (self.expression(scope, goal, self.share(1)), scope.clone());
                let steps = self.trace(scope).into_iter().map(|it| it + ";\n").collect::<String>()
                    + &self.step(&mut own, self.share(4));
                Some(format!("resource::ensure(fn() {{\n{body}\n}}, fn() {{\n{steps}()\n}})"))
            }
            6 if self.node.fuel > 3 && scope.row.has_room() => {
                self.note(Form::ThreadsWithCleanups);
                let (template, result) = self.random.pick(THREADS);
                Some(self.filled(scope, goal, template, result))
            }
            _ => None,
        }
    }
}

const PRELUDE: &str = r#"use std; use io::print; use resource;
effect A { a() Int }
effect B { b() Int }
effect C { c() Int }
let count = ref::new(0);
let scope = fn(body, cleanup) {
    ref::update(count, fn(n) { n + 1 });
    let name = show_int(ref::get(count));
    ensure(fn() { print("enter " ++ name ++ "\n"); body() }, fn() { print("clean " ++ name ++ "\n"); let _ = cleanup(); })
};
let say = fn(n) { print(show_int(n) ++ "\n"); n };
let hAll = handler { a() { resume(say(-1)) } b() { resume(say(-2)) } c() { resume(say(-3)) } };
"#;

/// A program that prints `enter N` and `clean N` for each scope. Its clauses treat `resume` in every way, but never keep
/// it without resuming or discontinuing it. So unless it fails, it cleans up after each scope that it enters.
pub fn counted_scopes(seed: u64) -> String {
    let mut writer = Writer { random: Random(seed), numbers: 0 };
    let body = (0..3).fold(writer.scope(16), |body, _| format!("handle[{}] {body}", writer.handler(12)));
    format!("{PRELUDE}let main = {}{body};\n", "handle[hAll] ".repeat(9))
}

struct Writer {
    random: Random,
    numbers: usize,
}

/// What comes after the answer in a call of `resume`, if one is in scope.
type Resume = Option<&'static str>;

impl Writer {
    fn handler(&mut self, fuel: usize) -> String {
        let (head, next, first) = self.random.pick(&[
            ("handler", "", ""),
            ("handler", "", ""),
            ("shallow handler", "", ""),
            ("handler(s)", ", s + 1", "(0)"),
            ("handler(s, t, u, v)", ", t, u, v, s", "(1, 2, 3, 4)"),
        ]);
        let (operation, fuel) = (self.random.pick(&["a", "b", "c"]), 1 + self.random.below(fuel.max(1)));
        let on_return = if self.random.one_in(3) { "return(x) { say(x) }" } else { "" };
        format!("({head} {{ {on_return} {operation}() {{\n{}\n}} }}){first}", self.expression(fuel, Some(next)))
    }

    fn scope(&mut self, fuel: usize) -> String {
        let cleanup = if self.random.one_in(3) { self.expression(fuel / 4, None) } else { "0".into() };
        format!("scope(fn() {{\n{}\n}}, fn() {{ {cleanup} }})", self.expression(fuel.saturating_sub(1), None))
    }

    fn test(&mut self, fuel: usize, resume: Resume) -> String {
        match self.random.below(8) {
            0 => self.random.pick(&["true", "false"]).into(),
            1 | 2 if fuel > 1 => {
                let (left, operator) = (self.test(fuel / 2, resume), self.random.pick(&["&&", "||"]));
                format!("({left} {operator} {})", self.test(fuel / 2, resume))
            }
            _ => format!("({}) % 2 == 0", self.expression(fuel / 2, resume)),
        }
    }

    fn use_of_resume(&mut self, fuel: usize, next: &'static str) -> String {
        let (answer, work) = (self.expression(fuel / 2, Some(next)), self.expression(fuel / 2, None));
        let wrapped = format!("fn(x) {{ resume(x{next}) }}");
        match self.random.below(10) {
            0 => format!("resume_with(fn() {{ 7 }}{next})"),
            1 => format!("{{ let k = {wrapped}; let x = holding(k, fn() {{ {work} }}); k(x) }}"),
            2 => format!("{{ let k = {wrapped}; let x = holding(k, fn() {{ {work} }}); discontinue(k); x }}"),
            3 => format!("{{ discontinue(resume{next}); {answer} }}"),
            _ => format!("resume({answer}{next})"),
        }
    }

    fn expression(&mut self, fuel: usize, resume: Resume) -> String {
        self.numbers += 1;
        let (number, half) = (self.numbers, fuel / 2);
        match (self.random.below(if fuel == 0 { 6 } else { 19 }), resume) {
            (0..3, Some(next)) if fuel == 0 => format!("resume({number}{next})"),
            (0..4, Some(next)) if fuel > 0 => self.use_of_resume(fuel, next),
            (0..4, _) => format!("{}()", self.random.pick(&["a", "b", "c"])),
            (4 | 5, _) if fuel == 0 => format!("say({number})"),
            (4..7, _) => self.scope(fuel),
            (7 | 8, _) => format!("({} + {})", self.expression(half, resume), self.expression(half, resume)),
            (9 | 10, _) => {
                format!("{{ let _ = {};\n{} }}", self.expression(half, resume), self.expression(half, resume))
            }
            (11 | 12, _) => {
                let (test, then) = (self.test(half, resume), self.expression(half, resume));
                format!("(if {test} {{ {then} }} else {{ {} }})", self.expression(half, resume))
            }
            (13, _) => {
                let (test, then) = (self.test(half, resume), self.expression(half, resume));
                format!("{{ if {test} {{ let _ = {then}; }}; {} }}", self.expression(half / 2, resume))
            }
            (14, _) => {
                let [left, right] = [(); 2].map(|()| self.test(half / 2, resume));
                let [one, two, three] = [(); 3].map(|()| self.expression(half, resume));
                let guard =
                    if self.random.one_in(2) { format!(" if {}", self.test(half, resume)) } else { String::new() };
                format!(
                    "(match ({left}, {right}) {{ (true, true) => {one}, (_, false){guard} => {two}, _ => {three} }})"
                )
            }
            (15, _) => format!("(mask[{}] {})", self.random.pick(&["A", "B", "C"]), self.expression(half, None)),
            _ => format!("(handle[{}] {})", self.handler(half), self.expression(half + 1, resume)),
        }
    }
}
