//! Each program in `false/` has a law that one careless assumption would prove.
//!
//! Its `main` is a pair of results that shows the law to be false. It lists such laws after `# false:`,
//! and after `# proved:` the true ones beside them.

use std::fs;
use std::path::Path;

use crate::hefty;

#[test]
fn no_false_law_is_proved() {
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/laws/false")).unwrap() {
        let source = fs::read_to_string(entry.unwrap().path()).unwrap();
        let compared = hefty(&format!("{source}let main = {{ let (left, right) = main; left == right }};"), &["run"]);
        assert_eq!(compared.output, "false\n", "{source}{}", compared.errors);

        let ran = hefty(&source, &["laws", "--instances", "20"]);
        for (prefix, is_true) in [("# false: ", false), ("# proved: ", true)] {
            for pair in source.lines().filter_map(|line| line.strip_prefix(prefix)) {
                let verdict = ran.verdicts().into_iter().find_map(|line| line.strip_prefix(pair)?.strip_prefix(' '));
                assert_eq!(verdict.map(|it| it == "proved"), Some(is_true), "{pair} in\n{source}{}", ran.output);
            }
        }
    }
}
