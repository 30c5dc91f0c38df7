//! Tests the formatter, and the command around it.

use std::fs;
use std::path::{Path, PathBuf};

use bumpalo::Bump;
use hefty::driver::programs_in;
use hefty_frontend::limits::{MAX_CHAIN, MAX_NESTING};
use hefty_frontend::source::{Sources, decode};
use hefty_frontend::syntax::lex::{Token, tokens};
use hefty_frontend::syntax::{dump, parse};
use hefty_ide::format::format;
use proptest::prelude::*;

#[path = "format/command.rs"]
mod command;
mod support;

/// Badly laid out programs that use all of the syntax. Their ending keeps `hefty fmt` away from them.
const FIXTURES: [(&str, &str); 6] = [
    ("comments", include_str!("format/comments.txt")),
    ("data", include_str!("format/data.txt")),
    ("declarations", include_str!("format/declarations.txt")),
    ("expressions", include_str!("format/expressions.txt")),
    ("laws", include_str!("format/laws.txt")),
    ("types", include_str!("format/types.txt")),
];

fn tree(text: &str) -> Option<String> {
    let (arena, mut sources, mut messages) = (Bump::new(), Sources::default(), Vec::new());
    let declarations = parse(&arena, sources.add("", text, true).unwrap(), &mut messages);
    (!messages.iter().any(|message| message.is_error())).then(|| dump(declarations))
}

fn spelled(text: &str) -> impl Iterator<Item = (Token, &str)> {
    tokens(text, 0).map(|(token, span)| (token, &text[span.start as usize..span.end as usize]))
}

/// The comments, and all other tokens but the separators.
fn copied(text: &str) -> (Vec<&str>, Vec<&str>) {
    let words = spelled(text).filter(|(token, _)| !matches!(token, Token::Comma | Token::Semicolon));
    words.map(|(_, word)| word.trim_end()).partition(|word| word.starts_with('#'))
}

/// Formats `text`, and checks all that the formatter promises.
#[track_caller]
fn formatted(text: &str) -> String {
    let once = format(text).unwrap_or_else(|messages| panic!("{messages:?} for:\n{text}"));
    assert!(tree(&once) == tree(text), "the tree changed:\n{text}\nbecame:\n{once}");
    assert!(copied(&once) == copied(text), "a word or comment changed:\n{text}\nbecame:\n{once}");
    let twice = format(&once).unwrap();
    assert!(twice == once, "a second run changed:\n{once}\ninto:\n{twice}");
    let ends = tokens(&once, 0).map(|(_, span)| span.end as usize);
    let starts = tokens(&once, 0).skip(1).map(|(_, span)| span.start as usize).chain([once.len()]);
    for gap in ends.zip(starts).map(|(end, start)| &once[end..start]) {
        assert!(!gap.contains(" \n") && !gap.contains("\n\n\n"), "stray spaces or blank lines in:\n{once}");
    }
    once
}

/// The tokens of `text` without its comments, each followed by what `gap` gives for its number.
fn respaced(text: &str, mut gap: impl FnMut(usize) -> String) -> String {
    let words = spelled(text).filter(|(token, _)| *token != Token::Comment);
    words.enumerate().map(|(number, (_, word))| format!("{word}{}", gap(number))).collect()
}

/// Every program of the repository that parses.
fn repository() -> Vec<String> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR"))).unwrap().map(|entry| entry.unwrap().path());
    let folders: Vec<PathBuf> = entries.filter(|path| path.is_dir() && !path.ends_with("target")).collect();
    let files = programs_in(&folders).unwrap();
    let texts = files.iter().filter_map(|file| decode(&fs::read(file).unwrap()).ok());
    let programs: Vec<String> = texts.filter(|text| tree(text).is_some()).collect();
    assert!(programs.len() > 100, "only {} programs were found", programs.len());
    programs
}

#[test]
fn a_row_in_place_of_a_type_may_lose_its_comma() {
    assert_eq!(formatted("let f = fn(g: fn(<A>,) Int) { g };"), "let f = fn(g: fn(<A>) Int) { g };\n");
}

#[test]
fn layouts() {
    for (name, text) in FIXTURES {
        insta::with_settings!({ snapshot_path => "format", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, formatted(text));
        });
    }
}

#[test]
fn a_file_without_declarations() {
    assert_eq!(formatted(""), "");
    assert_eq!(formatted(" \n\n;\n"), "");
    assert_eq!(formatted("\n\n  # only this"), "# only this\n");
    assert_eq!(formatted("; # only this\n\n\n"), "# only this\n");
}

#[test]
fn every_program_of_the_repository() {
    for text in repository() {
        formatted(&text);
    }
}

#[test]
fn the_old_line_ends_do_not_matter() {
    for text in repository().iter().map(String::as_str).chain(FIXTURES.map(|(_, text)| text)) {
        assert_eq!(formatted(&respaced(text, |_| " ".into())), formatted(&respaced(text, |_| "\n".into())));
    }
}

#[test]
fn comments_between_all_tokens() {
    for text in repository().iter().map(String::as_str).chain(FIXTURES.map(|(_, text)| text)) {
        formatted(&respaced(text, |number| format!(" # {number}\n")));
        formatted(&respaced(text, |number| format!("\n\n# {number}\n\n")));
    }
}

/// One comment leaves the rest of the program free to take the layouts that many comments rule out.
#[test]
fn one_comment_or_blank_line_after_each_token_in_turn() {
    for (_, text) in FIXTURES {
        let text = formatted(&respaced(text, |_| " ".into()));
        let (arena, mut sources) = (Bump::new(), Sources::default());
        for declaration in parse(&arena, sources.add("", &text, true).unwrap(), &mut Vec::new()) {
            let text = &text[declaration.span.start as usize..declaration.span.end as usize];
            for place in 0..spelled(text).count() {
                let with = |gap: &str| respaced(text, |number| if number == place { gap } else { " " }.into());
                let comment_line = |text: String| text.lines().find(|line| line.ends_with("# it")).unwrap().to_owned();
                assert_ne!(comment_line(formatted(&with(" # it\n"))).trim(), "# it", "it left its line");
                assert_eq!(comment_line(formatted(&with("\n# it\n"))).trim(), "# it", "it joined a line");
                formatted(&with("\n\n"));
            }
        }
    }
}

fn gaps() -> impl Strategy<Value = Vec<&'static str>> {
    let unusual = prop::sample::select(&["\n", "\n\n\n", " # a\n", "\n# b\n", " # c\n\n# d\n\n", "\n\n#\n"][..]);
    prop::collection::vec(prop_oneof![12 => Just(" "), 1 => unusual], 1..200)
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn comments_and_blank_lines_at_random((_, text) in prop::sample::select(&FIXTURES[..]), gaps in gaps()) {
        formatted(&respaced(text, |number| gaps[number % gaps.len()].into()));
    }

    #[test]
    fn generated_programs(program in hefty_generator::programs(), gaps in gaps()) {
        formatted(&program.source);
        formatted(&respaced(&program.source, |number| gaps[number % gaps.len()].into()));
    }
}

/// Formats on a small native stack, and checks that the output grows in proportion to the input.
fn survives(text: String) {
    let work = move || {
        let once = format(&text).unwrap_or_else(|messages| panic!("{messages:?} for {}", &text[..40]));
        assert!(once.len() < 100 * text.len(), "{} bytes became {}", text.len(), once.len());
        assert!(format(&once).unwrap() == once, "a second run changed {}", &text[..40]);
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn deep_nesting() {
    // Some of the forms take two levels at a time.
    let depth = MAX_NESTING * 9 / 20;
    let nested =
        |open: &str, inside: &str, close: &str| format!("{}{inside}{}", open.repeat(depth), close.repeat(depth));
    let expressions = [
        ("(", ")"),
        ("[", "]"),
        ("{", "}"),
        ("!", ""),
        ("f(", ")"),
        ("f(1, fn() { ", " })"),
        ("(", " + 1)"),
        ("{ let x = ", "; x }"),
        ("if a { ", " }"),
        ("if ", " { 1 }"),
        ("match a { _ => ", " }"),
        ("match ", " {}"),
        ("handle[h] ", ""),
        ("handle[", "] 1"),
        ("handler { a() { ", " } }"),
        ("( # comment\n", ")"),
    ];
    for (open, close) in expressions {
        survives(format!("let x = {};", nested(open, "1", close)));
    }
    survives(format!("let {} = 1;", nested("C(", "x", ")")));
    survives(format!("let x: {} = 1;", nested("fn() <E[", "Int", "]> Int")));
    survives(format!("let x: {} = 1;", nested("fn() ", "Int", "")));
    survives(nested("mod m { ", "", "}"));
}

#[test]
fn long_chains() {
    let length = MAX_CHAIN / 10;
    for (start, link, end) in [
        ("let x = 1", " + 1", ";"),
        ("let x = f", "(1)", ";"),
        ("let x = if a { 1 }", " else if a { 1 }", ";"),
        ("let x = [", "1, ", "];"),
        ("let x = m", "::m", ";"),
        ("let x = {", "# comment\n", "};"),
        ("", "use m;", ""),
    ] {
        survives(format!("{start}{}{end}", link.repeat(length)));
    }
}
