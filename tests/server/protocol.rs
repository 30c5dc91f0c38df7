//! The life of a server, its documents and their positions.

use serde_json::{Value, json};

use crate::client::{Client, framed};
use crate::editor::{Editor, items, text};
use crate::support::Folder;

const NONE: [&str; 0] = [];

fn code(response: Value) -> i64 {
    response["error"]["code"].as_i64().unwrap_or_else(|| panic!("{response} is no error"))
}

#[test]
fn it_starts_shuts_down_and_exits_in_that_order() {
    let folder = Folder::new();
    let mut client = Client::start(folder.command(&["lsp", "--stdio"]));
    assert_eq!(code(client.request("textDocument/hover", json!({}))), -32002);
    let capabilities = client.initialize(json!({ "capabilities": {} }));
    serde_json::from_value::<lsp_types::ServerCapabilities>(capabilities).unwrap();
    assert_eq!(code(client.request("initialize", json!({}))), -32600);
    assert_eq!(client.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    assert_eq!(code(client.request("textDocument/hover", json!({}))), -32600);
    client.notify("exit", Value::Null);
    assert_eq!(client.child.wait().unwrap().code(), Some(0));

    assert_eq!(folder.feed(&["lsp"], framed(br#"{"jsonrpc":"2.0","method":"exit"}"#)).status, 1);
    assert_eq!(folder.feed(&["lsp"], "Content-Length: 99999999999999\r\n\r\n{").status, 1);
}

#[test]
fn a_bad_message_gets_an_error_and_the_next_one_its_answer() {
    let mut editor = Editor::on("let $a = 1;");
    let client = &mut editor.client;
    assert_eq!(code(client.request("textDocument/unheardOf", json!({}))), -32601);
    assert_eq!(code(client.request("textDocument/hover", json!({ "position": 3 }))), -32602);
    let absent = json!({ "textDocument": { "uri": "file:///absent.hft" }, "position": { "line": 0, "character": 0 } });
    assert_eq!(code(client.request("textDocument/hover", absent)), -32803);
    for (body, expected) in
        [(&b"{ oops"[..], -32700), (b"[1]", -32600), (b"\xff", -32700), (b"{\"id\":0.5,\"method\":\"a\"}", -32600)]
    {
        client.write(&framed(body));
        assert_eq!(code(client.receive(|message| message["error"].is_object())), expected);
    }
    client.write(b"no header\n\r\nContent-Length: x\r\n\r\n");
    client.notify("textDocument/didChange", json!({ "textDocument": 1 }));
    client.notify("$/unheardOf", Value::Null);
    assert_eq!(editor.hover(), "a : Int");
}

#[test]
fn columns_are_in_utf16_unless_the_client_offers_utf8() {
    let source = "let a = (\"é😀\", nope);";
    for (offered, column) in [(json!(null), 16), (json!(["utf-32", "utf-16"]), 16), (json!(["utf-16", "utf-8"]), 19)] {
        let mut editor =
            Editor::with_capabilities(Folder::new(), json!({ "general": { "positionEncodings": offered } }));
        let uri = editor.put("main.hft", source).uri.clone();
        let range = editor.client.published(&uri)["diagnostics"][0]["range"].take();
        assert_eq!([&range["start"]["character"], &range["end"]["character"]], [column, column + 4]);
        editor.client.change(&uri, 1, json!([{ "range": range, "text": "1.5" }]));
        editor.cursor = json!({ "line": 0, "character": 4 });
        assert_eq!(editor.hover(), "a : (String, Float)");
    }
}

#[test]
fn edits_apply_in_order_whatever_ends_the_lines() {
    let mut editor = Editor::on("\u{feff}let a = 1;\r\nlet b = 2;\rlet c = 3;\n");
    let edit = |[line, character]: [u32; 2], end: [u32; 2], text: &str| {
        let range = json!({ "start": { "line": line, "character": character }, "end": { "line": end[0], "character": end[1] } });
        json!({ "range": range, "text": text })
    };
    let edits =
        [edit([1, 8], [1, 999], "a;"), edit([0, 9], [0, 10], "true"), edit([99, 0], [99, 5], "let d = (b, c);")];
    editor.client.change(&editor.uri, 1, json!(edits));
    editor.cursor = json!({ "line": 3, "character": 4 });
    assert_eq!(editor.hover(), "d : (Bool, Int)");
    editor.cursor = json!({ "line": 1, "character": 8 });
    assert_eq!(editor.ask("definition", Value::Null)[0]["range"]["start"], json!({ "line": 0, "character": 5 }));
    editor.cursor = json!({ "line": u32::MAX, "character": u32::MAX });
    assert_eq!(editor.hover(), "");
}

#[test]
fn half_a_character_in_a_text_loses_no_edit() {
    let mut editor = Editor::on("");
    let params =
        format!(r#"{{"textDocument":{{"uri":"{}","version":1}},"contentChanges":[{{"text":"TEXT"}}]}}"#, editor.uri);
    let body = format!(r#"{{"method":"textDocument/didChange","params":{params}}}"#);
    editor.client.write(&framed(body.replace("TEXT", r#"let a = \"\ud83d \ud83d\ude00\\\\\"; let b = a;"#).as_bytes()));
    editor.cursor = json!({ "line": 0, "character": 22 });
    assert_eq!(editor.hover(), "b : String");
}

#[test]
fn a_uri_means_its_path_however_it_is_escaped() {
    let mut editor = Editor::new(Folder::new().with("a b#[é]%/m.hft", "pub let x = 1;"));
    editor.put("a%20b%23%5b%c3%a9%5d%25/main.hft", "let y = m::$x;");
    assert_eq!(editor.errors_in("a%20b%23%5b%c3%a9%5d%25/main.hft"), NONE);
    assert_eq!(editor.ask("definition", Value::Null)[0]["uri"], editor.uri_of("a%20b%23%5B%C3%A9%5D%25/m.hft"));
    editor.uri = editor.uri_of("a b%23[é]%25/main.hft");
    assert_eq!(editor.hover(), "x : Int");

    editor.client.open("untitled:Untitled-1", "use std; let a = length(1);");
    assert!(
        text(&editor.client.published("untitled:Untitled-1")["diagnostics"][0]["message"])
            .starts_with("expected `String`")
    );
}

#[test]
fn unsaved_documents_import_each_other() {
    let mut editor = Editor::on("use shapes::square; let a = side + 1;");
    assert_eq!(editor.errors(), ["1: unknown module `shapes`"]);
    editor.put("shapes/square.hft", "pub let side = 2;");
    assert_eq!(editor.errors(), NONE);
    editor.put("shapes/square.hft", "pub let side = true;");
    assert_eq!(editor.errors(), ["1: expected `Int`, found `Bool`"]);
    editor.client.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri } }));
    assert_eq!(editor.errors(), ["1: unknown module `shapes`"]);
}

#[test]
fn a_change_on_disk_is_seen_whether_or_not_the_client_tells() {
    for watches in [true, false] {
        let capabilities = json!({ "workspace": { "didChangeWatchedFiles": { "dynamicRegistration": watches } } });
        let folder = Folder::new().with("hefty.toml", "").with("src/m.hft", "pub let x = 1 + true;");
        let mut editor = Editor::with_capabilities(folder, capabilities);
        editor.put("tests/t.hft", "let y = m::x;");
        assert_eq!(editor.errors_in("src/m.hft"), ["1: expected `Int`, found `Bool`"]);
        editor.folder.write("src/m.hft", "pub let x = 1;");
        if watches {
            editor.client.receive(|message| message["method"] == "client/registerCapability");
            let changes = json!({ "changes": [{ "uri": editor.uri_of("src/m.hft"), "type": 2 }] });
            editor.client.notify("workspace/didChangeWatchedFiles", changes);
        }
        assert_eq!(editor.errors_in("src/m.hft"), NONE);
    }
}

#[test]
fn a_bad_manifest_is_shown_in_its_own_file() {
    let mut editor = Editor::new(Folder::new().with("hefty.toml", "\npath = []").with("m.hft", "pub let x = 1;"));
    assert_eq!(editor.type_in("let y = m::x;").errors_in("hefty.toml"), ["2: the manifest has no key `path`"]);
}

#[test]
fn closing_a_document_takes_its_errors_away() {
    let mut editor = Editor::on("let a = b;");
    let published = editor.client.published(&editor.uri);
    assert_eq!((&published["version"], items(&published["diagnostics"]).len()), (&json!(0), 1));
    editor.client.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri } }));
    assert_eq!(editor.client.published(&editor.uri)["diagnostics"], json!([]));
}

#[test]
fn a_request_that_waits_its_turn_can_be_cancelled() {
    // The answer to the first request fills the pipe, which nothing reads until all has been sent.
    let (uri, long) = ("file:///long.hft", "let a = 1;\n".repeat(5_000));
    let document = json!({ "textDocument": { "uri": uri, "languageId": "hefty", "version": 0, "text": long } });
    let about = json!({ "textDocument": { "uri": uri }, "position": { "line": 0, "character": 4 } });
    let messages = [
        json!({ "id": 1, "method": "initialize", "params": {} }),
        json!({ "method": "textDocument/didOpen", "params": document }),
        json!({ "id": 2, "method": "textDocument/documentSymbol", "params": about }),
        json!({ "id": "three", "method": "textDocument/hover", "params": about }),
        json!({ "method": "$/cancelRequest", "params": { "id": "three" } }),
        // Once this much has been taken in, so has the cancellation.
        json!({ "method": "$/padding", "params": " ".repeat(1 << 20) }),
    ];
    let folder = Folder::new();
    let mut child = folder.command(&["lsp"]).spawn().unwrap();
    let input: Vec<u8> = messages.iter().flat_map(|it| framed(it.to_string().as_bytes())).collect();
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), &input).unwrap();
    let output = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    let mut bodies = output
        .split("Content-Length")
        .filter_map(|it| serde_json::from_str::<Value>(it.split_once("\r\n\r\n")?.1).ok());
    assert_eq!(code(bodies.find(|message| message["id"] == "three").unwrap()), -32800);
}
