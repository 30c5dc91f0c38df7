//! A search in which the host resumes each continuation twice, once for either answer.

use hefty_engine::{Engine, Error, Outcome};

const SCRIPT: &str = "
use std;
use list::{List, Cons, Nil};

effect Search {
    include(Int) Bool
    dead_end() a
}

# Some of the numbers that add up to the target.
let rec subset = fn(numbers, target) {
    match numbers {
        [] => if target == 0 { [] } else { dead_end() },
        [first, ..rest] => if include(first) { [first, ..subset(rest, target - first)] } else { subset(rest, target) },
    }
};
";

fn main() -> Result<(), Error> {
    let mut engine = Engine::new("subsets.hft", SCRIPT)?;
    let subset = engine.get("subset")?;

    let mut waiting = vec![engine.start::<Vec<i64>>(&subset, (vec![3, 9, 8, 4, 5, 7], 15))?];
    let mut solutions = Vec::new();
    while let Some(outcome) = waiting.pop() {
        match outcome {
            Outcome::Done(solution) => solutions.push(solution),
            Outcome::Suspended(choice) if choice.operation() == "include" => {
                waiting.push(engine.resume(&choice, false)?);
                waiting.push(engine.resume(&choice, true)?);
            }
            // A dead end needs no answer, so its continuation is dropped.
            _ => {}
        }
    }

    assert_eq!(solutions, [vec![3, 8, 4], vec![3, 5, 7], vec![8, 7]]);
    println!("{solutions:?}");
    Ok(())
}
