//! Random programs of laws, handlers and elaborations. The clauses are near to sensible ones and the
//! sides of a law are near to each other, so that many laws hold and many just fail to.

mod theorems;
mod witnessed;

const PRELUDE: &str = "use std; use list; use maybe;
effect Act { get() Int  put(Int) ()  flip() Bool  stop() a }
effect Out { out(Int) () }
effect Throw { throw() a }
effect Scope! { scope!(a) a  either!(a, a) a }
effect Quiet! { quiet!(a) a }
law any_order(a: Int, b: Int, z) { out(a); out(b); z() } ~ { out(b); out(a); z() }
law summed(a: Int, b: Int, z) { out(a); out(b); z() } ~ { out(a + b); z() }
law last_wins(a: Int, b: Int, z) { out(a); out(b); z() } ~ { out(b); z() }
law silent_zero(z) { out(0); z() } ~ { z() }
let hThrow = handler { return(x) { Just(x) } throw() { Nothing() } };
let hMute = handler { out(_) { resume(()) } };
let hTotal = handler(t) { return(x) { (x, t) } out(n) { resume((), t + n) } };
let hDouble = handler { out(n) { resume(out(2 * n)) } };
";

/// The return clause, the answer of `stop`, and ways to join two answers `$`.
const ANSWERS: [(&str, &str, &[&str]); 5] = [
    ("x + s", "0", &["$ + $", "$ - $", "$ * $", "{ let a = $; let b = $; if a < b { a } else { b } }"]),
    ("[x]", "[]", &["concat_list($, $)", "{ let a = $; concat_list($, a) }", "match $ { [] => $, found => found }"]),
    ("Just((x, s))", "Nothing()", &["match $ { Nothing() => $, found => found }", "{ $; $ }"]),
    ("out(x)", "()", &["{ $; $ }"]),
    ("x > s", "false", &["($ || $)", "($ && $)", "($ == $)"]),
];

pub struct Generator(pub u64);

impl Generator {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % count
    }

    fn pick<'o>(&mut self, options: &[&'o str]) -> &'o str {
        options[self.below(options.len())]
    }

    /// `template` with something from `fill` for each `$`.
    fn filled(&mut self, template: &str, mut fill: impl FnMut(&mut Self) -> String) -> String {
        template.split('$').map(str::to_owned).reduce(|so_far, piece| so_far + &fill(self) + &piece).unwrap()
    }

    fn int(&mut self, names: &[&str]) -> String {
        let template = self.pick(&[
            "$",
            "$",
            "$",
            "$",
            "0",
            "1",
            "($ + $)",
            "($ + 1)",
            "($ * $)",
            "($ % 2)",
            "(if $ < $ { $ } else { $ })",
            "(if $ == 2 { 0 } else { $ })",
        ]);
        self.filled(template, |this| this.pick(names).to_owned())
    }

    fn given(&mut self) -> &'static str {
        self.pick(&["", "", "given any_order", "given summed", "given last_wins", "given any_order, silent_zero"])
    }

    /// `usual`, most of the time.
    fn near(&mut self, usual: &str, names: &[&str]) -> String {
        if self.below(4) > 0 { usual.to_owned() } else { self.int(names) }
    }

    fn handler(&mut self) -> String {
        let (on_return, on_stop, joins) = ANSWERS[self.below(ANSWERS.len())];
        let given = self.given();
        let mut clause = |names: &[&str], answers: &[&str], state: &str| {
            let twice = self.pick(joins);
            let template = match self.below(if answers.len() > 1 { 12 } else { 24 }) {
                0 | 1 if !given.is_empty() => format!("out({}); $", self.int(names)),
                2 => format!("if {} < {} {{ $ }} else {{ $ }}", self.int(names), self.int(names)),
                3 => twice.to_owned(),
                4..10 if answers.len() > 1 => twice.to_owned(),
                4 if given.is_empty() => "handle[hMute] $".to_owned(),
                _ => "$".to_owned(),
            };
            let mut turn = 0;
            self.filled(&template, |this| {
                turn += 1;
                let answer =
                    if answers[0] == "s" { this.near("s", names) } else { answers[turn % answers.len()].to_owned() };
                format!("resume({answer}, {})", this.near(state, names))
            })
        };
        let (get, put) = (clause(&["s"], &["s"], "s"), clause(&["s", "n"], &["()"], "n"));
        let flip = clause(&["s"], &["false", "true"], "s");
        let first_state = self.pick(&["", "(0)"]);
        format!(
            "(handler(s: Int) {given} {{ return(x: Int) {{ {on_return} }} get() {{ {get} }} put(n) {{ {put} }} flip() {{ {flip} }} stop() {{ {on_stop} }} }}){first_state}"
        )
    }

    fn elaboration(&mut self) -> String {
        let scope = self.pick(&[
            "m",
            "m; m",
            "out(0); m",
            "handle[hMute] m",
            "handle[hDouble] m",
            "let (r, t) = handle[hTotal(0)] m; out(t); r",
            "let r = m; out(1); r",
            "out(0); handle[hMute] m",
            "match handle[hThrow] m { Just(r) => r, Nothing() => throw() }",
            "match handle[hThrow] m { Just(r) => r, Nothing() => { out(1); throw() } }",
        ]);
        let either = self.pick(&[
            "m",
            "k",
            "m; k",
            "scope!(m)",
            "match handle[hThrow] m { Just(r) => r, Nothing() => k }",
            "match handle[hThrow] m { Just(r) => r, Nothing() => k }",
            "match handle[hThrow] m { Just(_) => m, Nothing() => k }",
            "match handle[hThrow] k { Just(r) => r, Nothing() => m }",
        ]);
        let quiet = self.pick(&["m", "handle[hMute] m", "handle[hDouble] m"]);
        format!(
            "elaboration Scope!, Quiet! -> <Out, Throw> {} {{
                scope!(m) {{ {scope} }} either!(m, k) {{ {either} }} quiet!(m) {{ {quiet} }}
            }}",
            self.given()
        )
    }

    fn step(&mut self) -> String {
        let template = self.pick(&[
            "put($)",
            "put($)",
            "let a = get()",
            "let b = get()",
            "get()",
            "flip()",
            "put(get())",
            "let a = m()",
            "let b = $",
        ]);
        self.filled(template, |this| this.near("a", &["a", "b"]))
    }

    fn ending(&mut self, depth: usize) -> String {
        let template = match depth {
            0 => self.pick(&["x(a)", "x(a)", "x(b)", "y()", "y()", "stop()"]),
            _ => self.pick(&[
                "$",
                "$",
                "if flip() { $ } else { $ }",
                "if flip() { $ } else { $ }",
                "if a == b { $ } else { $ }",
            ]),
        };
        self.filled(template, |this| this.ending(depth - 1))
    }

    fn law(&mut self) -> String {
        let left: Vec<String> = (0..self.below(4)).map(|_| self.step()).collect();
        let (mut right, ending) = (left.clone(), self.ending(2));
        let (mut other_ending, place) = (ending.clone(), self.below(left.len().max(1)));
        match self.below(if left.is_empty() { 3 } else { 7 }) {
            0 => other_ending = self.ending(1),
            1 => other_ending = ending.replace("if flip()", "if !flip()"),
            2 => other_ending = format!("if flip() {{ {ending} }} else {{ {} }}", self.pick(&[&ending, "stop()"])),
            3 => _ = right.remove(place),
            4 => right.insert(place, left[place].clone()),
            5 => right.rotate_left(1),
            _ => right[place] = self.step(),
        }
        let side = |steps: Vec<String>, ending: String| [steps, vec![ending]].concat().join("; ");
        format!("(a: Int, b: Int, m, x, y) {{ {} }} ~ {{ {} }}", side(left, ending), side(right, other_ending))
    }

    fn scoped(&mut self, depth: usize) -> String {
        let template = match depth {
            0 => self.pick(&["m()", "m()", "m()", "k()", "throw()", "a"]),
            _ => self.pick(&["$", "scope!($)", "either!($, $)", "{ out(1); $ }"]),
        };
        self.filled(template, |this| this.scoped(depth - 1))
    }

    fn higher_order_law(&mut self) -> String {
        let inner = self.scoped(1);
        let around = self.pick(&[
            "scope!($)",
            "scope!(scope!($))",
            "scope!(quiet!($))",
            "either!($, throw())",
            "either!(throw(), $)",
            "either!($, $)",
            "either!($, k())",
        ]);
        let other = self.pick(&["$", "$", "scope!($)"]);
        format!("(a, m, k) {{ {} }} ~ {{ {} }}", around.replace('$', &inner), other.replace('$', &inner))
    }

    pub fn program(&mut self) -> String {
        let mut text = PRELUDE.to_owned();
        for index in 0..4 {
            text += &format!("law first_order{index}{}\nlet h{index} = {};\n", self.law(), self.handler());
        }
        for index in 0..2 {
            text += &format!(
                "law higher_order{index}{}\nlet e{index} = {};\n",
                self.higher_order_law(),
                self.elaboration()
            );
        }
        text
    }
}
