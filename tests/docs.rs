//! Runs every example in the docs.
//!
//! A `hefty` block is a program, which `# command:` and `# args:` lines may say how to run. An `output`
//! or `error` block after it is what it prints; with neither, it only has to be accepted. A `session`
//! block is typed at the REPL.

mod support;

use hefty_bytecode::Instruction;
use support::{Folder, directives, files};

/// Each fenced block, with its language.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect()
}

fn pages() -> Vec<String> {
    [files("README.md", "md"), files("docs", "md")]
        .concat()
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect()
}

#[test]
fn programs_print_what_the_docs_show() {
    let mut count = 0;
    for page in pages() {
        let blocks = blocks(&page);
        for (index, (_, source)) in blocks.iter().enumerate().filter(|(_, block)| block.0 == "hefty") {
            let shown = blocks.get(index + 1).filter(|next| matches!(next.0, "output" | "error"));
            let default = if shown.is_some() { "run" } else { "check" };
            let line = [
                directives(source, "command").first().unwrap_or(&default),
                "example.hft",
                &directives(source, "args").concat(),
            ]
            .join(" ");
            let ran = Folder::new().with("example.hft", source).hefty(&line.split_whitespace().collect::<Vec<_>>());
            match shown {
                Some(("error", text)) => assert_eq!(ran.err.trim_end(), text.trim_end(), "{source}"),
                Some((_, text)) => assert_eq!(ran.out, *text, "{source}\n{}", ran.err),
                None => assert_eq!(ran.status, 0, "{source}\n{}", ran.err),
            }
            count += 1;
        }
    }
    assert!(count > 10, "only {count} examples were found");
}

#[test]
fn sessions_answer_as_the_docs_show() {
    let pages = pages();
    let sessions: Vec<&str> =
        pages.iter().flat_map(|page| blocks(page)).filter(|block| block.0 == "session").map(|block| block.1).collect();
    assert!(!sessions.is_empty());
    for session in sessions {
        let (typed, shown): (Vec<&str>, Vec<&str>) = session.lines().partition(|line| line.starts_with("hefty> "));
        let input: String = typed.iter().map(|line| format!("{}\n", &line["hefty> ".len()..])).collect();
        let ran = Folder::new().feed(&[], input);
        assert_eq!((ran.out.lines().collect::<Vec<_>>(), &*ran.err), (shown, ""));
    }
}

/// `HEFTY_BLESS=1` writes the table instead.
#[test]
fn the_table_of_instructions_is_current() {
    let rows = Instruction::TABLE
        .iter()
        .map(|it| format!("| `{}` | {} |{} |\n", it.name, it.arguments.join(", "), it.meaning));
    let table = format!("| Instruction | Arguments | Meaning |\n|---|---|---|\n{}", rows.collect::<String>());
    let path = &files("docs/internals/bytecode.md", "md")[0];
    let page = std::fs::read_to_string(path).unwrap();
    let current = format!("{}{table}", page.split("| Instruction |").next().unwrap());
    if std::env::var_os("HEFTY_BLESS").is_some() {
        std::fs::write(path, &current).unwrap();
    } else {
        assert_eq!(page, current);
    }
}

#[test]
fn the_readme_runs_a_program() {
    let line = include_str!("../README.md").lines().find_map(|line| line.strip_prefix("cargo run --release -- "));
    let program = format!("{}/{}", env!("CARGO_MANIFEST_DIR"), line.unwrap().split('#').next().unwrap().trim());
    let ran = Folder::new().hefty(&[&program]);
    assert!(ran.status == 0 && !ran.out.is_empty(), "{}", ran.err);
}
