//! Runs every example in the docs, and follows every link.
//!
//! A `hefty` block is a program, which `# command:` and `# args:` lines may say how to run. An `output`
//! or `error` block after it is what it prints; with neither, it only has to be accepted. A `session`
//! block is typed at the REPL. A `console` block has commands for the shell, to which the last program
//! before it is `example.hft`. A `hefty` block with a `# file:` line is that file instead, and is not run alone.

mod support;

use std::path::{Path, PathBuf};

use hefty_bytecode::Instruction;
use regex::Regex;
use support::{Folder, directives, files};

/// Each fenced block, with its language.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect()
}

fn paths() -> Vec<PathBuf> {
    [files("README.md", "md"), files("benches/README.md", "md"), files("docs", "md")].concat()
}

fn pages() -> Vec<String> {
    paths().iter().map(|path| std::fs::read_to_string(path).unwrap()).collect()
}

/// A page without its fenced blocks.
fn prose(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap().split("```").step_by(2).collect()
}

/// The anchors that GitHub gives to the headings of a page.
fn anchors(path: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        words.replace(|it: char| !it.is_alphanumeric() && !" -_".contains(it), "").replace(' ', "-")
    };
    prose(path).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn programs_print_what_the_docs_show() {
    let mut count = 0;
    for page in pages() {
        let blocks = blocks(&page);
        let is_program = |block: &(&str, &str)| block.0 == "hefty" && directives(block.1, "file").is_empty();
        for (index, (_, source)) in blocks.iter().enumerate().filter(|(_, block)| is_program(block)) {
            let shown = blocks.get(index + 1).filter(|next| matches!(next.0, "output" | "error"));
            let default = if shown.is_some() { "run" } else { "check" };
            let line = [
                directives(source, "command").first().unwrap_or(&default),
                "example.hft",
                &directives(source, "args").concat(),
            ]
            .join(" ");
            let ran = Folder::new().with("example.hft", source).hefty(&line.split_whitespace().collect::<Vec<_>>());
            assert!(matches!(shown, Some(("error", _))) || !ran.err.contains("is dropped"), "{source}\n{}", ran.err);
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

#[test]
fn commands_print_what_the_docs_show() {
    let mut count = 0;
    for page in pages() {
        let folder = Folder::new();
        for (language, text) in blocks(&page) {
            if language == "hefty" {
                folder.write(directives(text, "file").first().unwrap_or(&"example.hft"), text);
            } else if language == "console" {
                let commands = text.lines().filter_map(|line| line.strip_prefix("$ "));
                let run = |command| format!("$ {command}\n{}", folder.shell(&format!("exec 2>&1; {command}")).out);
                assert_eq!(commands.map(run).collect::<String>(), text);
                count += 1;
            }
        }
    }
    assert!(count > 10, "only {count} examples were found");
}

#[test]
fn every_relative_link_leads_somewhere() {
    // Code in a line comes first, so that `handle[h](…)` is not taken for a link.
    let code_or_link = Regex::new(r"`[^`]*`|\]\(([^)]*)\)").unwrap();
    let (mut count, mut broken) = (0, Vec::new());
    for page in paths() {
        let prose = prose(&page);
        let links = code_or_link.captures_iter(&prose).filter_map(|found| Some(found.get(1)?.as_str()));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            if !target.exists() || !(anchor.is_empty() || anchors(&target).iter().any(|it| it == anchor)) {
                broken.push(format!("{}: {link}", page.display()));
            }
            count += 1;
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
    assert!(count > 100, "only {count} links were found");
}

#[test]
fn the_paths_that_pages_name_exist() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    // `fuzz` is left out, since its folders appear only once it has run.
    let folders = "benches|bytecode|docs|engine|examples|frontend|ide|laws|src|stdlib|tests|vm";
    let path = Regex::new(&format!(r"`((?:{folders})/[\w/.-]*)`")).unwrap();
    let prose: String = paths().iter().map(|page| prose(page)).collect();
    let named: Vec<&str> = path.captures_iter(&prose).map(|found| found.extract::<1>().1[0]).collect();
    let missing: Vec<_> = named.iter().filter(|path| !root.join(path).exists()).collect();
    assert!(missing.is_empty(), "{missing:#?}");
    assert!(named.len() > 10, "only {} paths were found", named.len());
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
