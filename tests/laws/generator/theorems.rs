//! Programs with a theorem `claim`, and a `main` that says whether it holds in the free model of its premises.

use super::Generator;
use super::witnessed::witnessed;

/// Some laws of choice, and the join of two lists of results that respects those and no others.
const THEORIES: [[&str; 2]; 6] = [
    ["Nothing", r#"["(\{a} \{b})"]"#],
    ["comm", r#"["(\{list::sort(concat_list(a, b))})"]"#],
    ["comm, idem", r#"if a == b { a } else { ["(\{list::sort(concat_list(a, b))})"] }"#],
    ["assoc", "concat_list(a, b)"],
    ["comm, assoc", "list::sort(concat_list(a, b))"],
    ["comm, idem, assoc", "set::to_list(set::from_list(concat_list(a, b)))"],
];

/// How many of [`STEPS`] perform nothing but choices. They come first.
const QUIET: usize = 5;
const STEPS: [&str; 9] = [
    "if choose() { 1 } else { 2 }",
    "pick(3, xs)",
    "pick(4, ys)",
    "closed()",
    "5",
    "open()",
    "noisy(xs)",
    "each(fn() { note(8) }, ys)",
    "note(6)",
];

impl Generator {
    fn choices(&mut self, depth: usize) -> String {
        let template =
            if depth == 0 { self.pick(&["z(1, 0)", "z(1, 0)", "z(2, 0)"]) } else { "if choose() { $ } else { $ }" };
        self.filled(template, |this| {
            let depth = this.below(depth);
            this.choices(depth)
        })
    }

    pub fn theorems(&mut self) -> String {
        // It takes two steps that note for their order to show in every model, so the first seeds try each such pair.
        let mut pairs = (QUIET..STEPS.len()).flat_map(|first| (QUIET..first).map(move |second| [first, second]));
        let noting = pairs.nth(self.0 as usize);
        let theory = if noting.is_some() { THEORIES.len() } else { self.below(THEORIES.len() + 4) };
        let [given, join] = THEORIES[theory.min(THEORIES.len() - 1)];
        let sides = if noting.is_none() && self.below(4) == 0 {
            [0, 1].map(|_| format!("choice(); {}", self.choices(2)))
        } else {
            let among = if self.below(2) == 0 { QUIET } else { STEPS.len() };
            let [x, y] = noting.unwrap_or_else(|| [self.below(among), self.below(among)]).map(|index| STEPS[index]);
            let [first, second] = [format!("let x = {x};"), format!("let y = {y};")];
            [format!("{first} {second} z(x, y + choice())"), format!("{second} {first} z(x, y + choice())")]
        };
        // The notes are handled inside the model, so each result tells the notes of its own branch.
        let instance = r#"handle[handler { return(x) { [x] } choose() { let (a, b) = (resume(true), resume(false)); JOIN } }]
    handle[hNotes] {
        let (xs, ys, z) = ([10, 11], [20], fn(x: Int, y: Int) { (x, y) });
        let (closed, open) = (fn() { pick(30, [31]) }, fn() { note(7); pick(40, [41]) });
        $
    }"#;
        let parameters = "xs, ys, closed: fn() <Choice> Int, open, z";
        format!(
            r#"use std; use list;
effect Choice {{ choose() Bool }}
effect Note {{ note(Int) Int }}
law comm(x, y) {{ if choose() {{ x() }} else {{ y() }} }} ~ {{ if choose() {{ y() }} else {{ x() }} }}
law idem(x) {{ if choose() {{ x() }} else {{ x() }} }} ~ {{ x() }}
law assoc(x, y, z) {{ if choose() {{ x() }} else if choose() {{ y() }} else {{ z() }} }}
    ~ {{ if choose() {{ if choose() {{ x() }} else {{ y() }} }} else {{ z() }} }}
theory Nothing {{}}
let rec pick = fn(n, rest) {{ match rest {{ [] => n, [next, ..later] => if choose() {{ n }} else {{ pick(next, later) }} }} }};
let choice = fn() {{ if choose() {{ 100 }} else {{ 200 }} }};
let rec noisy = fn(rest) {{ match rest {{ [] => 0, [next, ..later] => note(next) + noisy(later) }} }};
let rec each = fn(f, rest) {{ match rest {{ [] => 0, [_, ..later] => f() + each(f, later) }} }};
let hNotes = handler {{ return(x) {{ "\{{x}}" }} note(n) {{ "\{{n}}," ++ resume(n) }} }};
{}"#,
            witnessed(parameters, [&sides[0], &sides[1]], &instance.replace("JOIN", join)).replacen(
                "open, z) {",
                &format!("open, z) given {given} {{"),
                1
            ),
        )
    }
}
