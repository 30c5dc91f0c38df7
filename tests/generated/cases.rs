//! Holds the reference evaluator to the cases whose results are written down.

use std::fs;

use hefty_vm::Fault;

use crate::observe::{on_reference, with_checked};

fn directives<'s>(source: &'s str, name: &str) -> Vec<&'s str> {
    let prefix = format!("# {name}:");
    source.lines().filter_map(|line| line.strip_prefix(&prefix)).map(str::trim).collect()
}

#[test]
fn the_evaluator_gives_what_each_case_expects() {
    let mut ran = 0;
    for group in ["core", "papers", "found", "seeds"] {
        for entry in fs::read_dir(format!("{}/tests/cases/{group}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
            let path = entry.unwrap().path();
            let source = fs::read_to_string(&path).unwrap();
            if !directives(&source, "reject").is_empty() || !directives(&source, "command").is_empty() {
                continue;
            }
            let words: Vec<String> = directives(&source, "args").join(" ").split_whitespace().map(Into::into).collect();
            let (seen, _) =
                with_checked(&source, |compiler, checked| on_reference(compiler, checked, &words, 1_000_000))
                    .unwrap_or_else(|messages| panic!("{path:?}: {messages}"));
            match directives(&source, "fail")[..] {
                // The evaluator's stack is bounded by its steps alone.
                ["stack"] => assert_eq!(seen.fault, Some(Fault::StepLimit), "{path:?}"),
                [words] => {
                    let fault = seen.fault.map(|fault| fault.to_string()).unwrap_or_default();
                    assert!(words.split(' ').any(|word| fault.contains(word)), "{path:?}: {fault}");
                }
                _ => assert_eq!(
                    (seen.output.lines().collect(), seen.fault),
                    (directives(&source, "out"), None),
                    "{path:?}"
                ),
            }
            ran += 1;
        }
    }
    assert!(ran >= 50, "only {ran} cases ran");
}
