//! The declarations that programs have in common. Each program gets only those that it mentions.

use crate::Generator;

const ITEMS: &str = "type Items[a] { Cons(a, Items[a]), Nil() }";
const ITEMS_OF_THE_LIBRARY: &str = "use list::{List as Items, Cons, Nil};";

/// Each with the words that show that the text after it needs it.
const PRELUDE: &[(&[&str], &str)] = &[
    (&["Items[", "[]", " [", "([", "\n[", "![", "[["], ITEMS),
    (
        &["Shape", "Dot(", "Line(", "Blank(", "Fork(", "Tag(", "Wide("],
        "type Shape { Dot(), Line(Int), Blank(), Fork(Shape, Shape), Tag(String, Bool), Wide(Int, Int, Bool, Int, Int, Shape) }",
    ),
    (&["mix("], "let mix = fn(a, b) { (a * 31 + b) % 1009 };"),
    (&["real("], "let real = fn(x: Float) Float { x };"),
    // The optimiser cannot see through a recursion, and so knows nothing of the result.
    (&["pass("], "let rec pass = fn(x, n) { if n == 0 { x } else { pass(x, n - 1) } };"),
    (&["hide("], "let hide = fn(x) { pass(x, 1) };"),
    (&["call_on("], "let call_on = fn(f, x) { f(x) };"),
    (&["count("], "let rec count = fn(items) { match items { [] => 0, [_, ..rest] => 1 + count(rest) } };"),
    (
        &["rank("],
        r#"let rank = fn(text) { match text { "" => 0, "a" => 1, "b" => 2, "ab" => 3, "aa" => 4, _ => 5 } };"#,
    ),
    (
        &["weigh("],
        "let rec weigh = fn(shape) {\nmatch shape {\nDot() => 1, Line(n) => n, Blank() => 2, Fork(a, b) => mix(weigh(a), weigh(b)),\n\
         Tag(_, b) => if b { 3 } else { 4 }, Wide(a, b, _, c, d, rest) => a - b + c * 2 - d * 3 + weigh(rest),\n}\n};",
    ),
    (
        &["probe("],
        "let probe = fn(text) {\nlet at = fn(index) { maybe::with_default(0, string::to_code(drop(index, text))) };\n\
         let size = length(text);\nmix(mix(size, at(0)), mix(at(size / 2), at(size - 1)))\n};",
    ),
    (&["Task[", "Ready(", "Later("], "type Task[a, e] { Ready(a), Later(fn() <|e> Task[a, e]) }"),
    (&["force("], "let rec force = fn(task) { match task { Ready(x) => x, Later(rest) => force(rest()) } };"),
    (&["Here(", "There("], "type Place[a] { Here(held: a, level: Int), There(level: Int, note: String, held: a) }"),
    (&["Only("], "type Single[a] { Only(held: a, level: Int) }"),
    (&["Box("], "type Boxed[a] { Box(a) }"),
    (&["unbox("], "let unbox = fn(Box(x)) { x };"),
    (
        &["Port("],
        "type Ports[a] { Port(fn(a) <lambda::by_need::Memo> (), fn() <lambda::by_need::Memo> maybe::Maybe[a]) }",
    ),
    (&["new_port("], "effect Supply { new_port() Ports[a] }"),
    (&["Exit("], "type Exits[a] { Exit(fn(a) <control::Jump> Int) }"),
    (&["halt("], "effect Halt { halt(Int) Int }"),
    (&["Again("], "type Reentry { Again(Int, fn(Reentry) Int) }"),
    (&["reenter("], "effect Reenter { reenter() Reentry }"),
    (&["counted!("], "effect Counted! { counted!(a) a }"),
    (&["fresh("], "effect Fresh[s] { fresh() s }"),
    (&["park("], "effect Park[s, t] { park(s) t, wait() t }"),
    (&["Parked("], "type Run[s, t] { Done(Int), Parked(s, fn(t) Run[s, t]), Waiting(fn(t) Run[s, t]) }"),
    (
        &["hPark"],
        "let hPark = handler { return(n) { Done(n) } park(x) { Parked(x, resume) } wait() { Waiting(resume) } };",
    ),
    (
        &["finish("],
        "let rec finish = fn(run, job) {\n\
         match run { Done(n) => n, Parked(_, rest) => finish(rest(job), job), Waiting(rest) => finish(rest(job), job) }\n};",
    ),
];

impl Generator {
    /// The part of the prelude and the effects that have to come before `text`.
    pub(super) fn needed_by(&self, text: &str) -> Vec<String> {
        let (mut text, mut needed) = (text.to_owned(), Vec::new());
        for effect in self.effects[..self.higher_order.end].iter().rev() {
            if text.contains(&effect.name) || effect.operations.iter().any(|operation| text.contains(&operation.name)) {
                needed.push(self.effect_declaration(effect));
                text.extend(needed.last().cloned());
            }
        }
        for &(words, declaration) in PRELUDE.iter().rev() {
            if words.iter().any(|word| text.contains(word)) {
                needed.push(
                    if self.has_library && declaration == ITEMS { ITEMS_OF_THE_LIBRARY } else { declaration }.into(),
                );
                text += declaration;
            }
        }
        needed.reverse();
        needed
    }
}
