//! Programs that are cut short, or have lost a piece.

use hefty_frontend::syntax::lex::{self, Token};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::{Value, json};

use crate::editor::{Editor, offset, position};
use crate::support::files;

const SAMPLE: &str = include_str!("sample.hft");
const WITH_THE_LIBRARY: &str = "use std::maybe;\nlet f = fn(m) {\n    match m { Just(n) => std::show(n) }\n};";

const AT_A_POSITION: [&str; 10] = [
    "hover",
    "definition",
    "implementation",
    "references",
    "documentHighlight",
    "prepareRename",
    "rename",
    "completion",
    "signatureHelp",
    "codeAction",
];
const ON_A_DOCUMENT: [&str; 5] = ["documentSymbol", "formatting", "semanticTokens/full", "inlayHint", "codeLens"];

/// Holds each position within `answer` to be one that the document has, unless it is about another.
fn assert_within(editor: &Editor, answer: &Value) {
    match answer {
        Value::Object(fields) if fields.contains_key("character") => _ = offset(&editor.texts[&editor.uri], answer),
        Value::Object(fields) if fields.get("uri").is_none_or(|uri| *uri == editor.uri) => {
            fields.values().for_each(|field| assert_within(editor, field));
        }
        Value::Array(items) => items.iter().for_each(|item| assert_within(editor, item)),
        _ => {}
    }
}

fn ask_all(editor: &mut Editor, methods: &[&str], mut more: Value) {
    more["context"] = json!({ "includeDeclaration": true, "diagnostics": [], "triggerKind": 1 });
    more["newName"] = "Fresh".into();
    let params = editor.params(more);
    let ids =
        Vec::from_iter(methods.iter().map(|it| editor.client.send(&format!("textDocument/{it}"), params.clone())));
    for (id, method) in ids.into_iter().zip(methods) {
        let response = editor.client.response(id);
        let is_refusal = method.ends_with("ename") && response["error"]["code"] == -32803;
        assert!(response.get("result").is_some() || is_refusal, "{method} {params}: {response}");
        assert_within(editor, &response);
    }
}

fn ask_everything(editor: &mut Editor, source: &str, step: usize) {
    println!("{source}\n---");
    let whole = editor.type_in(source).whole_range();
    ask_all(editor, &ON_A_DOCUMENT, whole);
    for offset in source.char_indices().map(|it| it.0).chain([source.len()]).rev().step_by(step) {
        editor.cursor = position(source, offset);
        ask_all(editor, &AT_A_POSITION, json!({}));
    }
}

/// `HEFTY_SEED` gives other cuts, and `HEFTY_PROGRAMS` also tries so many of the project's programs, each with a hole.
#[test]
fn every_request_is_answered_at_every_position_of_files_cut_short() {
    let number = |name| std::env::var(name).map_or(0, |it| it.parse::<u64>().unwrap());
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &number("HEFTY_SEED").to_le_bytes().repeat(4));
    let mut editor = Editor::on(SAMPLE);
    assert_eq!(editor.errors(), [""; 0]);
    for (source, least) in
        [(SAMPLE, 0), (SAMPLE, SAMPLE.len() / 2), (SAMPLE, SAMPLE.len() - 50), (WITH_THE_LIBRARY, 40)]
    {
        ask_everything(&mut editor, &source[..source.floor_char_boundary(random.random_range(least..source.len()))], 1);
    }
    let programs = [files("tests/cases", "hft"), files("examples", "hft"), files("tests/server", "hft")].concat();
    for _ in 0..number("HEFTY_PROGRAMS") {
        let mut source =
            String::from_utf8_lossy(&std::fs::read(&programs[random.random_range(0..programs.len())]).unwrap())
                .replace(['$', '\r'], "");
        source.truncate(source.floor_char_boundary(4_000));
        let start = random.random_range(0..=source.len());
        source.replace_range(
            source.floor_char_boundary(start)..source.floor_char_boundary(start + random.random_range(1..20)),
            "",
        );
        ask_everything(&mut editor, &source, source.len() / 8 + 1);
    }
}

#[test]
fn a_program_that_ends_too_soon_has_one_error() {
    let mut editor = Editor::on("");
    for (_, span) in lex::tokens(SAMPLE, 0) {
        let source = &SAMPLE[..span.end as usize];
        let errors = editor.type_in(source).errors();
        // A module may mention an effect before it has declared it.
        let others = errors.iter().filter(|it| !it.ends_with("unknown effect `Ask`"));
        assert!(others.count() <= 1, "{source}\n{errors:#?}");
    }
}

#[test]
fn a_lost_bracket_is_one_error_and_hides_no_other() {
    let mut editor = Editor::on("");
    use Token::{CloseBrace, CloseBracket, CloseParen};
    for (_, span) in lex::tokens(SAMPLE, 0).filter(|it| matches!(it.0, CloseBrace | CloseBracket | CloseParen)) {
        let source = format!("{} {}let last = 1 + true;", &SAMPLE[..span.start as usize], &SAMPLE[span.end as usize..]);
        let errors = editor.type_in(&source).errors();
        assert!(errors.len() == 2 && errors[1].ends_with("expected `Int`, found `Bool`"), "{source}\n{errors:#?}");
    }
}

#[test]
fn what_was_understood_still_has_its_types() {
    let mut editor = Editor::on("");
    for (source, expected) in [
        ("let f = fn(a) { let b = (a + 1.0; let c = $a; c };", "a : Float"),
        ("let f = fn(a: Int) { g(1, $a, \nlet z = 1;", "a : Int"),
        ("let f = fn(a: Int) {\n    match a { 0 => , $n => n }\n};", "n : Int"),
        ("let f = fn(a: Int) {\n    if $a > \n};", "a : Int"),
        ("let f = fn(a: Int) {\n    let s = \"open;\n    let t = \"shut\";\n    $a\n};", "a : Int"),
        ("effect S { get() Int, put(Bool) () } let h = handler { put($b) { resume(()) } };", "b : Bool"),
        ("let f = fn(a) { a + ; 1 }; let $g = f;", "g : fn(?) Int"),
    ] {
        assert_eq!(editor.type_in(source).hover(), expected, "{source}");
    }
}

#[test]
fn deep_and_long_programs_end_nothing() {
    let mut editor = Editor::on("");
    let clause = format!("effect E {{ e() Int }} let h = handler {{ e() {{ {}resume(1) }} }};", "1 + ".repeat(20_000));
    for source in [format!("let a = {}", "(".repeat(12_000)), "mod m { ".repeat(3_000), "\"\\{".repeat(3_000), clause] {
        let whole = editor.type_in(&source).whole_range();
        ask_all(&mut editor, &["documentSymbol", "inlayHint", "semanticTokens/full"], whole);
        editor.cursor = position(&source, source.len() - 8);
        ask_all(&mut editor, &["hover", "signatureHelp"], json!({}));
    }
}
