//! Completion, signatures, quick fixes and formatting, mostly on programs that are half typed.

use serde_json::{Value, json};

use crate::editor::{Editor, edited, items, text};
use crate::support::Folder;

const PRELUDE: &str = "type Point { Point(x: Int, y: Int) } type Shape { Dot(), Line(from: Point, to: Point) }
effect Store { load() Int, save(Int, String) () } mod m { pub let shown = 1; let hidden = 2; }\n";

fn editor() -> Editor {
    Editor::new(Folder::new().with("geo/area.hft", "pub let square = 1;").with("util.hft", "pub let helper = 1;"))
}

#[test]
fn completion_offers_what_can_stand_there_and_nothing_else() {
    let mut editor = editor();
    for (source, expected) in [
        ("let f = fn(p: Point) { p.$", "x y"),
        ("let f = fn(p: Point) { let n = p.$\n    n + 1 };", "x y"),
        ("let f = fn(p: Point) { \"\\{p.$}\" };", "x y"),
        ("let f = fn(p: Point) { \"at \\{p.$\n};", "x y"),
        ("let f = fn(p) { p.$ };", "from to x y"),
        ("let t = (1, true); let u = t.$;", "0 1"),
        ("let f = fn(s: Shape) { s.$ };", ""),
        ("let p = Point(y = 1, $", "x"),
        ("let a = m::$", "shown"),
        ("let a = m::sh$ + 1;", "shown"),
        ("use m::{$};", "shown"),
        ("let a = Shape::$", "Dot Line"),
        ("use $", "geo util m std"),
        ("use geo::$", "area"),
        ("let a = geo::area::$;", "square"),
        ("let h = handler { load() { resume(1) } $ };", "return(x) save(x, y)"),
        ("let h = handler Store {\n    sa$\n};", "load() return(x) save(x, y)"),
        ("let h = handler {\n    $", "load() return(x) save(x, y) m std"),
        ("effect C! { c!(a) a } let e = elaboration C! -> <> { $ };", "c!(x)"),
        ("let f = fn(s) { match s { Dot() => 1, L$ } };", "Dot Line m std"),
        ("let f = fn(s) { match s { $ } };", "Dot Line Point m std"),
        ("let f = fn(b) { if b { 1 } el$ };", "else"),
        ("mod n { pub $ }", "effect law let mod opaque pub test theory type use"),
        ("let f = fn() <$> Int { 1 };", "Store m std"),
        ("let f = fn(a: $", "Point Shape Bool Float Int String m std elaboration fn handler"),
        ("let a = 1;\nef$", "effect law let mod opaque pub test theory type use"),
        ("let na$", ""),
        ("let f = fn($", ""),
        ("let a = \"lo$\"; # and", ""),
        ("# lo$", ""),
    ] {
        assert_eq!(editor.type_in(&format!("{PRELUDE}{source}")).completions().join(" "), expected, "{source}");
    }
}

#[test]
fn locals_come_first_and_only_while_in_scope() {
    let mut editor = editor();
    for (source, expected) in [
        ("let f = fn(one) { { let gone = 1; }; let two = 2; if one { t$\nlet later = 3;", "one two Dot"),
        ("let f = fn(one) { match one { Line(a, _) => save(1, $", "a one Dot"),
        ("let h = handler { save(n, _) { $ } };", "n resume resume_with"),
        ("let p = Point($", "x y Dot"),
    ] {
        assert_eq!(editor.type_in(&format!("{PRELUDE}{source}")).completions()[..3].join(" "), expected, "{source}");
    }
}

#[test]
fn a_completion_has_its_type_and_comment_and_replaces_the_word() {
    let mut editor = Editor::on("use std; let a = string::tr$;");
    let all = editor.ask("completion", Value::Null);
    let item = items(&all).iter().find(|item| item["label"] == "trim").unwrap();
    assert_eq!(item["detail"], "fn(String) String");
    assert!(!text(&item["documentation"]["value"]).is_empty());
    assert_eq!(edited(&editor.texts[&editor.uri], &json!([item["textEdit"]])), "use std; let a = string::trim;");

    let snippets = json!({ "textDocument": { "completion": { "completionItem": { "snippetSupport": true } } } });
    let mut editor = Editor::with_capabilities(Folder::new(), snippets);
    let all = editor.type_in(&format!("{PRELUDE}let h = handler Store {{ $ }};")).ask("completion", Value::Null);
    assert!(items(&all).iter().any(|item| item["textEdit"]["newText"] == "load() { $0 }"));
    let all =
        editor.type_in(&format!("{PRELUDE}let h = handler Store {{ l$() {{ 1 }} }};")).ask("completion", Value::Null);
    assert!(items(&all).iter().any(|item| item["textEdit"]["newText"] == "load"));
    let by_colon = json!({ "context": { "triggerKind": 2, "triggerCharacter": ":" } });
    assert_eq!(editor.type_in("let a:$").ask("completion", by_colon), json!([]));
}

#[test]
fn the_signature_marks_the_argument_at_the_cursor() {
    let mut editor = editor();
    for (source, expected) in [
        ("let f = fn() { save($", "save(«Int», String) <Store> ()"),
        ("let f = fn() { save((1, [2, 3]).0, $) };", "save(Int, «String») <Store> ()"),
        ("let f = fn() { save(load($), \"\") };", "load() <Store> Int"),
        ("let add = fn(a, b) { a + b }; let c = add(1, (2$", "add(a: Int, «b: Int») Int"),
        ("let p = Point(y = $", "Point(x: Int, «y: Int») Point"),
        ("let f = fn(a) { fn(b) { a + b } }; let c = f(1)($);", "fn(«Int») Int"),
        ("let h = handler(n) { load() { resume(n + 1, $n) } save(_, _) { 0 } };", "resume(Int, «Int») <|e> Int"),
        ("let f = fn() { save(1, \"\")$ };", ""),
        ("let f = fn($", ""),
    ] {
        let help = editor.type_in(&format!("{PRELUDE}{source}")).ask("signatureHelp", Value::Null);
        let (signature, active) = (&help["signatures"][0], help["activeParameter"].as_u64().unwrap_or(0));
        let mut label = text(&signature["label"]);
        if let Some([start, end]) = signature["parameters"][active as usize]["label"].as_array().map(|it| &it[..]) {
            label.insert(end.as_u64().unwrap() as usize, '»');
            label.insert(start.as_u64().unwrap() as usize, '«');
        }
        assert_eq!(label, expected, "{source}");
    }
}

#[test]
fn each_quick_fix_leaves_a_program_without_errors() {
    let mut editor = editor();
    let colour = "type C { Red(), Green(), Other(Int) }\n";
    let store = "effect S { get() Int, put(Int) () }\n";
    for (source, title, expected) in [
        (
            "# File.\n\n# Mine.\nlet a = $Just(1);",
            "Add `use std; use maybe;`",
            "# File.\n\nuse std;\nuse maybe;\n\n# Mine.\nlet a = Just(1);",
        ),
        ("use std; # all\nlet a = $[1];", "Add `use list;`", "use std; # all\nuse list;\nlet a = [1];"),
        ("let a = $square;", "Add `use geo::area;`", "use geo::area;\n\nlet a = square;"),
        ("mod m { pub let b = 1; }\nlet a = $b;", "Add `use m;`", "mod m { pub let b = 1; }\nuse m;\nlet a = b;"),
        ("let total = 1; let a = $totl;", "Change to `total`", "let total = 1; let a = total;"),
        ("let a = std::$lenght;", "Change to `length`", "let a = std::length;"),
        (
            "type P { P(width: Int) } let a = P(1).$widht;",
            "Change to `width`",
            "type P { P(width: Int) } let a = P(1).width;",
        ),
        ("let a = 1$\nlet b = 2;", "Add `;`", "let a = 1;\nlet b = 2;"),
        (
            &format!("use std;\n{colour}let f = fn(c) {{\n    $match c {{\n        Red() => 1  # one\n    }}\n}};"),
            "Add arms for `Green()` and `Other(_)`",
            &format!(
                "use std;\n{colour}let f = fn(c) {{\n    match c {{\n        Red() => 1,  # one\n        Green() => panic(\"todo\"),\n        Other(_) => panic(\"todo\"),\n    }}\n}};"
            ),
        ),
        (
            "let f = fn(b: Bool) { match b {$} };",
            "Add arms for `true` and `false`",
            "let f = fn(b: Bool) { match b {\n    true => std::panic(\"todo\"),\n    false => std::panic(\"todo\"),\n} };",
        ),
        (
            "mod m { pub type T { A(Bool), B() } } let f = fn(t) { $match t { m::A(true) => 1, m::B() => 2 } };",
            "Add an arm for `A(false)`",
            "mod m { pub type T { A(Bool), B() } } let f = fn(t) { match t { m::A(true) => 1, m::B() => 2, m::A(false) => std::panic(\"todo\") } };",
        ),
        (
            &format!("{store}let h = $handler {{\n    get() {{ 1 }}\n}};"),
            "Add the missing clauses",
            &format!("{store}let h = handler {{\n    get() {{ 1 }}\n    put(x) {{ std::panic(\"todo\") }}\n}};"),
        ),
    ] {
        let actions = editor.type_in(source).ask("codeAction", json!({ "context": { "diagnostics": [] } }));
        let action =
            items(&actions).iter().find(|it| it["title"] == title).unwrap_or_else(|| panic!("{source}\n{actions}"));
        let fixed = edited(&editor.texts[&editor.uri], &action["edit"]["changes"][&editor.uri]);
        assert_eq!(fixed, expected);
        assert_eq!(editor.type_in(&fixed).errors(), [""; 0]);
    }
}

#[test]
fn formatting_changes_only_the_lines_that_differ() {
    let source = "let a = 1;\nlet   b=\"é\"  ;\nlet c = 3;\n";
    let edits = Editor::on(source).ask("formatting", Value::Null);
    assert_eq!(edits[0]["newText"], "let b = \"é\";\n");
    assert_eq!(edited(source, &edits), "let a = 1;\nlet b = \"é\";\nlet c = 3;\n");
    assert_eq!(Editor::on("let   a = (1;").ask("formatting", Value::Null), json!([]));
}
