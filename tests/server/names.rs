//! Hover, definitions, references, renaming, symbols and colours.

use serde_json::{Value, json};

use crate::editor::{Editor, edited, items, offset, text};
use crate::support::Folder;

#[test]
fn hover_gives_the_type_its_row_and_the_comment() {
    let prelude = "use std; use list;\n# Asks <b>.\neffect Ask { ask() Int }\ntype Point { Point(x: Int, y: Float) }\n\
        # Calls `f<1>` twice.\nlet twice = fn(f) { f() + f() + ask() };\n";
    let mut editor = Editor::on("");
    for (source, expected) in [
        ("let a = tw$ice;", "twice(f) : fn(fn() <Ask|e> Int) <Ask|e> Int\n\nCalls `f<1>` twice."),
        ("let a = fn($g, b) { (g(b), ask()) };", "g : fn(a) <Ask|e> b"),
        ("let a = fn(g, $b) { (g(b), ask()) };", "b : a"),
        ("let a = fn() { as$k() };", "ask : fn() <Ask> Int\n\nAn operation of `Ask`.\n\nAsks \\<b>."),
        ("let a = fn() { twice(ask$) };", "ask : fn() <Ask> Int\n\nAn operation of `Ask`.\n\nAsks \\<b>."),
        ("let a = fn() { ask($) };", "Int\n\nThis call performs `<Ask>`."),
        ("let a: fn() <A$sk> Int = ask;", "effect Ask { ask() Int }\n\nAsks \\<b>."),
        ("let a = $Cons(1, []);", "Cons : fn(a, List[a]) List[a]\n\nHere it is `fn(Int, List[Int]) List[Int]`."),
        ("let a = 1.0 $+ 2.0;", "Float"),
        ("let a = fn(p) { \"\\{p.$y}\" };", "y : Float\n\nA field of `Point`."),
        ("type P = (Int, Int); let a: $P = (1, 2);", "type P = (Int, Int)"),
        ("let a = 1; # tw$ice", ""),
    ] {
        let hover = editor.type_in(&format!("{prelude}{source}")).hover();
        assert!(hover == expected || source.contains("Cons") && hover.starts_with(expected), "{source}\n{hover}");
    }
}

#[test]
fn definitions_follow_scopes_modules_and_imports() {
    let mut editor =
        Editor::new(Folder::new().with("a/b.hft", "# The module.\n\npub type T { T(n: Int) }\npub let x = 1;"));
    for (source, expected) in [
        ("let x = 1;\nlet f = fn(x) {\n$x };", &["main.hft:2 x"][..]),
        ("let x = 1;\nlet x = $x;", &["main.hft:1 x"]),
        ("let rec f = fn() { $g() }\nand g = fn() { f() };", &["main.hft:2 g"]),
        ("use a::b::{x as y};\nlet z = $y;", &["b.hft:4 x"]),
        ("use a::$b;", &["b.hft:1 "]),
        ("use a::b::{$T};", &["b.hft:3 T", "b.hft:3 T"]),
        ("use a::b; let f = fn(t) { t.$n };", &["b.hft:3 n"]),
        ("mod m { pub let x = 1; }\nlet y = $m::x;", &["main.hft:1 m"]),
        ("effect E { op() () }\nlet h = handler { op() {\n$resume(()) } };", &["main.hft:2 op()"]),
        (
            "effect E { op() () }\nlaw l() { op() } ~ { () }\ntheory t { l }\nlet h = handler respects $t { op() { () } };",
            &["main.hft:3 t"],
        ),
        ("let x: $Int = 1;", &[]),
    ] {
        assert_eq!(editor.type_in(source).places("definition", Value::Null), expected, "{source}");
    }
}

#[test]
fn the_library_opens_as_a_file_that_answers_too() {
    let mut editor = Editor::on("use std; let n = string::$trim(\" a\");");
    let location = editor.ask("definition", Value::Null)[0].take();
    let (uri, source) = (text(&location["uri"]), editor.text_of(&text(&location["uri"])));
    assert_eq!(source, include_str!("../../stdlib/modules/string.hft"));
    assert_eq!(editor.covered(&uri, &location["range"]), "trim");
    editor.client.open(&uri, &source);
    assert_eq!(editor.client.published(&uri)["diagnostics"], json!([]));
    (editor.uri, editor.cursor) = (uri, location["range"]["start"].clone());
    assert!(editor.hover().contains(": fn(String) String"));
    assert_eq!(
        editor.places("references", json!({ "context": { "includeDeclaration": false } })).pop().unwrap(),
        "main.hft:1 trim"
    );
}

fn project() -> Editor {
    let folder = Folder::new()
        .with("hefty.toml", "")
        .with("src/shapes.hft", "pub type Box { Box(side: Int) }\npub let area = fn(b) { b.side * b.side };")
        .with("tests/area.hft", "use shapes::{area as size, Box};\nlet a = size(Box(side = 2));")
        .with("tests/other.hft", "let area = 1;");
    Editor::new(folder)
}

const MAIN: &str = "use shapes;\nlet f = fn(Box(side = s)) { area(Box(s)) };";

#[test]
fn references_reach_files_that_are_not_open() {
    let mut editor = project();
    editor.put("src/main.hft", &MAIN.replace("area", "$area"));
    let mut references = |all: bool| editor.places("references", json!({ "context": { "includeDeclaration": all } }));
    assert_eq!(
        references(true),
        ["main.hft:2 area", "shapes.hft:2 area", "area.hft:1 area", "area.hft:1 size", "area.hft:2 size"]
    );
    assert_eq!(references(false).len(), 4);
    editor.put("src/main.hft", &MAIN.replace("(s)", "($s)"));
    assert_eq!(items(&editor.ask("documentHighlight", Value::Null)).len(), 2);
}

/// The text of each file that renaming changes, in the order of their paths.
fn renamed(editor: &mut Editor, name: &str) -> Result<String, String> {
    let edit = editor.try_ask("rename", json!({ "newName": name }))?;
    let texts = edit["changes"].as_object().unwrap().iter().map(|(uri, edits)| edited(&editor.text_of(uri), edits));
    Ok(texts.collect::<Vec<_>>().join("\n"))
}

#[test]
fn renaming_changes_every_use_in_the_project() {
    let mut editor = project();
    let before = [MAIN, &editor.folder.read("src/shapes.hft"), &editor.folder.read("tests/area.hft")].join("\n");
    for name in ["area", "side", "Box"] {
        editor.put("src/main.hft", &MAIN.replacen(name, &format!("${name}"), 1));
        assert_eq!(renamed(&mut editor, &format!("{name}2")), Ok(before.replace(name, &format!("{name}2"))));
    }
    editor.put("tests/area.hft", "use shapes::{area as size};\nlet a = $size;");
    assert_eq!(renamed(&mut editor, "s").unwrap(), "use shapes::{area as s};\nlet a = s;");
    let source = "type T { A(n: Int), B(n: Int) } let f = fn(t) { match t { A(v) | B(n = v) => \"\\{$v + t.n}\" } };";
    assert_eq!(renamed(editor.type_in(source), "w").unwrap(), source.replace('$', "").replace('v', "w"));
}

#[test]
fn a_renaming_that_would_change_the_meaning_is_refused() {
    let mut editor = project();
    for (source, name, reason) in [
        ("let a = 1; let f = fn($b) {\na + b };", "a", "the `a` on line 2 would then mean something else"),
        ("let $a = 1; let f = fn(b) { a };", "b", "the `a` on line 1 would then mean something else"),
        ("let f = fn($a, b) { 1 };", "b", "calling it `b` would be an error"),
        ("let $a = 1;", "match", "`match` cannot be a name"),
        ("let $a = 1;", "b c", "`b c` cannot be a name"),
        (
            "effect C! { $c!(a) a }",
            "d",
            "the name of a higher-order effect or operation ends in `!`, and no other does",
        ),
        ("use std; let a = $show;", "b", "`show` belongs to the library"),
        ("use $shapes;", "b", "`shapes` is named after its file"),
        ("effect E { e() () } let h = handler { e() { $resume(()) } };", "k", "`resume` is part of the language"),
    ] {
        assert_eq!(renamed(editor.type_in(source), name), Err(reason.into()), "{source}");
    }
}

#[test]
fn symbols_are_nested_or_flat_as_the_client_can_take_them() {
    let source = "mod m { type T { C(f: Int) } effect E { op() () } let h = handler { op() { 1 } }; }\n\
        let (a, b) = (1, 2); let rec f = fn() { 1 } and g = fn() { 2 }; test \"\" { }";
    fn names(symbols: &Value) -> String {
        let shown = |it: &Value| match it.get("children").filter(|children| **children != json!([])) {
            Some(children) => format!("{}({})", text(&it["name"]), names(children)),
            None => text(&it["name"]),
        };
        items(symbols).iter().map(shown).collect::<Vec<_>>().join(" ")
    }
    let nesting = json!({ "textDocument": { "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } } });
    let nested = Editor::with_capabilities(Folder::new(), nesting).type_in(source).ask("documentSymbol", Value::Null);
    assert_eq!(names(&nested), "m(T(C(f)) E(op) h(op)) a b f g \"\"");
    assert_eq!(names(&Editor::on(source).ask("documentSymbol", Value::Null)), "m T C f E op h op a b f g \"\"");
    assert_eq!(names(&project().client.request("workspace/symbol", json!({ "query": "AE" }))["result"]), "area area");
}

#[test]
fn each_token_has_the_colour_of_what_it_means() {
    let source = "effect E[a] { op(a) () } # é\nlet mask = fn(x: Int) { mask[E] op(std::show(\"a\n\\{x}\")) };";
    let folder = Folder::new();
    let mut client = crate::client::Client::start(folder.command(&["lsp"]));
    let legend = client.initialize(json!({}))["semanticTokensProvider"]["legend"]["tokenTypes"].take();
    let data = Editor::on(source).ask("semanticTokens/full", Value::Null)["data"].take();
    let (mut line, mut column, mut shown) = (0, 0, Vec::new());
    for token in items(&data).iter().map(|it| it.as_u64().unwrap()).collect::<Vec<_>>().chunks(5) {
        (line, column) = (line + token[0], token[1] + if token[0] == 0 { column } else { 0 });
        let [start, end] =
            [column, column + token[2]].map(|it| offset(source, &json!({ "line": line, "character": it })));
        shown.push(format!("{}:{}", &source[start..end], text(&legend[token[3] as usize])));
    }
    let expected = "effect:keyword E:interface a:typeParameter op:method a:typeParameter # é:comment let:keyword mask:function \
        fn:keyword x:parameter Int:type mask:keyword E:interface op:method std:namespace show:function \"a:string x:parameter \":string";
    assert_eq!(shown.join(" "), expected);
}
