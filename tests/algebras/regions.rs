//! Small random programs that add to references of several regions, from closures, clauses and callbacks.
//!
//! Each gives the sum of its references. The reference evaluator loses a write that reaches the wrong region.

use bumpalo::Bump;
use hefty_frontend::Algebra;
use hefty_generator::Random;
use hefty_laws::reference::{Evaluator, Value};

use crate::generated::seeds;
use crate::judge::{said, verdict, with_outcome};

const PRELUDE: &str = "use std; effect Go { go() Int }
let bump = fn(count) { ref::set(count, ref::get(count) + 1); 0 };
let apply = fn(f) { f() };
let guarded = fn(f) { region { let own = ref::new(0); f() + ref::get(own) } };
let (r0, other) = (ref::new(0), ref::new(0));
";

struct Writer {
    random: Random,
    writes: i64,
}

impl Writer {
    /// An expression within `regions` regions, not counting the top level's.
    fn sum(&mut self, depth: usize, regions: usize) -> String {
        if depth == 0 {
            self.writes += 1;
            return match self.random.below(regions + 2) {
                0 => "callback()".to_owned(),
                index => format!("bump(r{})", index - 1),
            };
        }
        let form = self.random.below(13);
        let inside = regions + usize::from(form < 3);
        let both = [(); 2].map(|()| {
            let depth = self.random.below(depth).max(depth.saturating_sub(2));
            self.sum(depth, inside)
        });
        let [a, b] = both;
        match form {
            0..3 => format!("(region {{ let r{inside} = ref::new(0); {a} + {b} + ref::get(r{inside}) }})"),
            3 => format!("{{ let x = {a}; x + {b} }}"),
            4 => format!("apply(fn() {{ {a} + {b} }})"),
            5 => format!("guarded(fn() {{ {a} + {b} }})"),
            6 => format!("{{ let g = fn() {{ {a} + {b} }}; g() }}"),
            7 => format!("{{ let g = fn() {{ {a} }}; {b} + apply(g) }}"),
            8 => format!("{{ let rec g = fn(n) {{ if n > 0 {{ g(n - 1) + {a} }} else {{ {b} }} }}; g(1) }}"),
            9 => format!("({a} + (handle[handler {{ go() {{ resume({b}) }} }}] go()))"),
            10 => format!("{{ let g = fn(f) {{ f() + {a} + 0 * ref::get(r{regions}) }}; g(fn() {{ {b} }}) }}"),
            _ => format!("({a} + {b})"),
        }
    }
}

fn program(seed: u64) -> (String, i64) {
    let mut writer = Writer { random: Random(seed), writes: 0 };
    let body = writer.sum(4, 1);
    let run = format!("let run = fn(callback) {{ region {{ let r1 = ref::new(0); {body} + ref::get(r1) }} }};");
    (format!("{PRELUDE}{run}\nlet main = run(fn() {{ bump(other) }}) + ref::get(r0) + ref::get(other);"), writer.writes)
}

#[test]
fn each_write_reaches_its_region_or_the_algebra_objects() {
    for seed in seeds(20) {
        let (source, writes) = program(seed);
        for &algebra in Algebra::ALL {
            with_outcome(algebra, &source, |compiler, checked| match checked {
                Some(checked) if checked.hazards.is_empty() => {
                    let arena = Bump::new();
                    let outcome = Evaluator::new(&compiler.program, &arena, 100_000).main(&checked.main.unwrap(), &[]);
                    assert!(matches!(outcome, Ok(Value::Int(sum)) if sum == writes), "under `{algebra}`\n{source}");
                }
                _ if algebra == Algebra::default() => panic!("{source}\n{}", said(compiler, checked)),
                _ => {}
            });
        }
    }
}

#[test]
fn a_single_region_is_safe_under_each_algebra() {
    let source = "use std; use list; use choice;
        let sorted = fn(order, items) { region { let own = array::from_list(items); array::sort_with(order, own); array::to_list(own) } };
        let sum = fn(f) { region { let own = ref::new(0); loop::repeat(3, fn(i) { ref::set(own, ref::get(own) + f(i)) }); ref::get(own) } };
        let main = (sorted(compare, [2, 1]), handle[hAll] sum(fn(i) { if choose() { i } else { 0 } }));";
    for &algebra in Algebra::ALL {
        assert_eq!(verdict(algebra, source), "ok", "{algebra}");
    }
}

#[test]
fn two_regions_are_two_types() {
    let source = "use std; use ref::{Heap, Ref};
        let both = fn(a: Ref[s, Int], b: Ref[t, Int]) <Heap[s], Heap[t]> Int { ref::get(a) + ref::get(b) };
        let main = region { let outer = ref::new(1); region { both(ref::new(2), outer) } };";
    let verdicts: Vec<String> = Algebra::ALL.iter().map(|algebra| verdict(*algebra, source)).collect();
    assert_eq!(verdicts, ["4", "4", "4", "4", "no", "no", "no", "ok"]);
}
