//! Small random programs that pass callbacks under handlers and masks, with no regard for types.
//!
//! The shared generator writes for the default algebra. These have what only the others accept:
//! several variables in a row, repeats that count for nothing, and labels out of order.

use std::collections::BTreeMap;

use hefty_frontend::Algebra;

use crate::generated::{Fate, fate, seeds};
use crate::judge::{said, with_outcome};

const EFFECTS: &str = "effect Ask { ask() () }\neffect Tell[a] { tell(a) () }\n";
/// Each label, an operation of it, and a handler that is stuck at any other type.
const LABELS: [[&str; 3]; 3] = [
    ["Ask", "ask()", "handler { ask() { resume(()) } }"],
    ["Tell[Int]", "tell(1)", "handler { tell(n) { n + 1; resume(()) } }"],
    ["Tell[Bool]", "tell(true)", "handler { tell(b) { if b { resume(()) } else { resume(()) } } }"],
];

struct Writer {
    state: u64,
    /// How many functions may be called, each on two callbacks.
    functions: usize,
    has_callbacks: bool,
    has_masks: bool,
}

impl Writer {
    fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ self.state >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed >> 32) % bound as u64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn row(&mut self, tails: &[&str]) -> String {
        let labels: Vec<&str> = (0..self.pick(&[0, 0, 0, 1, 1, 2])).map(|_| self.pick(&LABELS)[0]).collect();
        format!("<{}|{}>", labels.join(", "), self.pick(tails))
    }

    fn callback(&mut self, depth: usize) -> String {
        match self.has_callbacks && self.below(2) == 0 {
            true => self.pick(&["f", "g"]).to_owned(),
            false => format!("fn() {{ {} }}", self.body(depth)),
        }
    }

    fn call(&mut self, depth: usize) -> String {
        format!("run{}({}, {})", self.below(self.functions), self.callback(depth), self.callback(depth))
    }

    fn body(&mut self, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.below(if depth == 0 { 4 } else { 13 }) {
            0..3 if self.has_callbacks => self.pick(&["f()", "g()"]).to_owned(),
            0 => "()".to_owned(),
            1..4 => self.pick(&LABELS)[1].to_owned(),
            4 | 5 => format!("handle[{}] {}", self.pick(&LABELS)[2], self.body(inner)),
            6 if self.has_masks => format!("mask[{}] {}", self.pick(&["Ask", "Tell"]), self.body(inner)),
            7 => format!("{{ let _ = {}; {} }}", self.body(inner), self.body(inner)),
            8 => format!("{{ let later = {}; {}; later() }}", self.callback(inner), self.body(inner)),
            9..12 if self.functions > 0 => self.call(inner),
            _ => format!("{{ {}; {} }}", self.body(inner), self.body(inner)),
        }
    }

    fn function(&mut self) -> String {
        let parameters = match self.below(3) {
            0 => "(f, g)".to_owned(),
            _ => format!("(f: fn() {} (), g: fn() {} ())", self.row(&["e1"]), self.row(&["e1", "e2", "e2", "e1, e2"])),
        };
        let is_written = parameters.contains(':') && self.below(2) == 0;
        let result = if is_written { self.row(&["e1", "e1, e2", "e1, e2", "e2, e1"]) + " ()" } else { String::new() };
        let body = self.body(2);
        format!("let run{} = fn{parameters} {result} {{ {body} }};\n", self.functions)
    }
}

fn program(seed: u64) -> String {
    let mut writer = Writer { state: seed, functions: 0, has_callbacks: true, has_masks: seed.is_multiple_of(3) };
    let mut source = EFFECTS.to_owned();
    for _ in 0..writer.pick(&[1, 1, 2, 3]) {
        source += &writer.function();
        writer.functions += 1;
    }
    writer.has_callbacks = false;
    let handlers: String = (0..1 + writer.below(4)).map(|_| format!("handle[{}]\n", writer.pick(&LABELS)[2])).collect();
    format!("{source}let main = {handlers}{};", writer.call(1))
}

#[test]
fn what_is_accepted_with_no_hazard_is_never_stuck() {
    let mut tally = BTreeMap::<_, usize>::new();
    for seed in seeds(400) {
        let source = program(seed);
        let by_default = fate(Algebra::default(), &source);
        for &algebra in Algebra::ALL {
            let own = fate(algebra, &source);
            assert_ne!(own, Fate::StuckUnwarned, "seed {seed} under `{algebra}`:\n{source}");
            let is_lost = own == Fate::Rejected && by_default == Fate::Safe;
            assert!(!is_lost, "seed {seed} under `{algebra}`:\n{source}\n{}", with_outcome(algebra, &source, said));
            *tally.entry((algebra.name(), by_default, own)).or_default() += 1;
        }
    }
    tally.iter().for_each(|((algebra, by_default, own), count)| {
        println!("{count:>8}  {algebra} {own:?}, default {by_default:?}")
    });
    for algebra in ["sets", "multisets"] {
        for own in [Fate::Safe, Fate::WarnedAndStuck] {
            assert!(tally.contains_key(&(algebra, Fate::Rejected, own)), "no program is {own:?} under `{algebra}`");
        }
    }
}
