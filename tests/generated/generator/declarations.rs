//! A whole program: its effects, its declarations, and `main`.

use super::effects::TRACE;
use super::scope::Scope;
use super::types::{Label, Row, Tail, Type};
use super::{Form, Generator};

/// Each with the words that show that the text after it needs it.
const PRELUDE: &[(&[&str], &str)] = &[
    (&["Items[", "[]", " [", "([", "\n[", "![", "[["], "type Items[a] { Cons(a, Items[a]), Nil() }"),
    (
        &["Shape", "Dot(", "Line(", "Blank(", "Fork(", "Tag(", "Wide("],
        "type Shape { Dot(), Line(Int), Blank(), Fork(Shape, Shape), Tag(String, Bool), Wide(Int, Int, Bool, Int, Int, Shape) }",
    ),
    (&["mix("], "let mix = fn(a, b) { (a * 31 + b) % 1009 };"),
    (&["real("], "let real = fn(x: Float) Float { x };"),
    // The optimiser cannot see through a recursion, and so knows nothing of the result.
    (
        &["hide("],
        "let rec pass = fn(x, n) { if n == 0 { x } else { pass(x, n - 1) } };\nlet hide = fn(x) { pass(x, 1) };",
    ),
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
];

const HASHING: &str =
    "handler(seen) { return(x) { (x, seen) } trace(n) { resume((), (seen * 31 + n % 1009) % 1000003) } }(0)";
const PRINTING: &str = r#"handler { return(x) { (x, 0) } trace(n) { resume(io::print(show_int(n) ++ " ")) } }"#;

impl Generator {
    pub(super) fn whole_program(&mut self) -> String {
        let (is_crowded, prints) = (self.random.one_in(12), self.random.one_in(80));
        (self.has_std, self.may_fail) = (prints || self.random.one_in(80), self.random.one_in(12));
        (self.resumes_often, self.left_out) = (self.random.one_in(2), self.random.next() & self.random.next());
        self.add_trace();
        for _ in 0..if is_crowded { 9 + self.random.below(10) } else { 1 + self.random.below(3) } {
            self.add_effect(is_crowded);
        }
        let algebraic = self.effects.len();
        (0..self.random.pick(&[0, 0, 0, 1, 1, 2])).for_each(|_| self.add_higher_order_effect());

        let row = Row::new(&[], Tail::Closed);
        let mut scope = Scope { variables: Vec::new(), row, functions: 0, looping: Vec::new(), is_careless: false };
        let mut text = self.declarations(&mut scope, algebraic);
        let (goal, fuel) = (self.data_type(1), self.random.pick(&[16, 24, 36, 50, 80]));
        let inside = scope.within(&Row::new(&[Label::plain(TRACE)], Tail::Closed));
        let body = self.child(fuel, |this| match is_crowded {
            true => this.crowd(inside, &goal, algebraic),
            false => this.elab(&inside, &goal).or_else(|| this.handle(&inside, &goal)).unwrap_or_default(),
        });
        text += &format!("let program = fn() <Trace> {} {{\n{body}\n}};\n", self.written(&goal).unwrap_or_default());
        text += &format!("let main = handle[{}] program();\n", if prints { PRINTING } else { HASHING });
        text = self.with_what_it_needs(text);
        for (is_used, form, line) in [(prints, Form::Output, "use io;\n"), (self.has_std, Form::Library, "use std;\n")]
        {
            if is_used {
                self.note(form);
                text.insert_str(0, line);
            }
        }
        text
    }

    fn declarations(&mut self, scope: &mut Scope, algebraic: usize) -> String {
        let mut text = String::new();
        let mut add = |this: &mut Self, write: &mut dyn FnMut(&mut Self) -> String| {
            let fuel = this.random.pick(&[4, 8, 12]);
            text += &this.child(fuel, |this| if this.node.fuel == 0 { String::new() } else { write(this) + ";\n" });
        };
        for _ in 0..self.random.below(4) {
            add(self, &mut |this| match this.random.below(8) {
                0..3 => this.function_declaration(scope),
                3..5 => this.handler_declaration(scope),
                5 | 6 => this.handling_declaration(scope),
                _ => {
                    let type_ = this.data_type(1);
                    let value = this.expression(scope, &type_, this.node.fuel);
                    format!("let {} = {value}", this.bind(scope, &type_))
                }
            });
        }
        for effect in algebraic..self.effects.len() {
            for _ in 0..if self.effects[effect].is_single { 1 } else { 2 } {
                add(self, &mut |this| this.elaboration_declaration(scope, effect));
            }
        }
        text
    }

    /// Handles more effects at once than the machine's look-up cache has entries.
    fn crowd(&mut self, mut scope: Scope, goal: &Type, algebraic: usize) -> String {
        let mut effects: Vec<usize> = (1..algebraic).collect();
        self.random.shuffle(&mut effects);
        let mut text = String::new();
        for effect in effects {
            let (labels, fuel) = ([self.label(effect)], self.random.pick(&[0, 0, 0, 0, 0, 3]));
            self.child(1, |this| {
                if this.node.fuel > 0 {
                    let handler = this.child(fuel, |this| this.deep_handler(&scope, &labels, &Type::Int, &Type::Int));
                    (text, scope.row) = (format!("{text}handle[{handler}] "), scope.row.with(&labels));
                }
            });
        }
        if scope.row.labels.len() > 8 {
            self.note(Form::MoreThanEightEffects);
        }
        let parts: Vec<String> =
            [1, 1, 1, 1, 1, self.share(2), 1, 1, 1, 1, 1].map(|fuel| self.expression(&scope, &Type::Int, fuel)).into();
        scope.row = Row::new(&[Label::plain(TRACE)], Tail::Closed);
        self.converted(&scope, format!("({text}{})", super::expressions::digest(&parts)), &Type::Int, goal)
    }

    fn with_what_it_needs(&self, mut text: String) -> String {
        for effect in self.effects.iter().rev() {
            if text.contains(&effect.name) || effect.operations.iter().any(|operation| text.contains(&operation.name)) {
                text.insert_str(0, &self.effect_declaration(effect));
            }
        }
        for (words, declaration) in PRELUDE.iter().rev() {
            if words.iter().any(|word| text.contains(word)) {
                text.insert_str(0, &format!("{declaration}\n"));
            }
        }
        text
    }
}
