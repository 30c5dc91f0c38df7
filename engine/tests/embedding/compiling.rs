//! Diagnostics, modules, names and `IO`.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use hefty_engine::{Builder, Engine, ErrorKind, Severity};

use crate::{assert_fails, call, engine, start, suspended};

fn with_module(source: &'static str) -> Builder {
    Engine::builder().loader(move |name| match name {
        "helper" => Ok(source.to_owned()),
        "locked" => Err(io::Error::other("the vault is shut")),
        _ => Err(io::ErrorKind::NotFound.into()),
    })
}

#[test]
fn every_error_is_given_as_data_and_rendered() {
    let error = Engine::new("bad.hft", "let a = 1 + true;\nlet b = \"é\" ++ nope;").unwrap_err();
    let places: Vec<_> = error.diagnostics().iter().map(|it| (it.labels[0].line, it.labels[0].column)).collect();
    assert_eq!((error.kind(), places), (ErrorKind::Compile, vec![(1, 13), (2, 16)]));
    assert!(error.diagnostics().iter().all(|it| it.severity == Severity::Error && it.labels[0].file == "bad.hft"));
    assert!(error.to_string().contains("1 │ let a = 1 + true;") && error.to_string().contains("bad.hft:2:16"));
    assert_fails(Engine::new("bad.hft", "let = ;"), ErrorKind::Compile, "bad.hft:1:5");
}

#[test]
fn warnings_are_kept() {
    let engine = engine("let f = fn(x) { match x { _ => 1, 0 => 2 } };");
    let [warning] = engine.warnings() else { panic!("{:?}", engine.warnings()) };
    assert_eq!((warning.severity, &*warning.message), (Severity::Warning, "this arm is never reached"));
}

#[test]
fn modules_come_only_from_the_loader() {
    let source = "use helper::{double};";
    assert_fails(Engine::new("test.hft", source), ErrorKind::Compile, "helper");
    let mut engine = with_module("pub let double = fn(x) { 2 * x };").compile("test.hft", source).unwrap();
    assert_eq!(call::<i64>(&mut engine, "double", 21).unwrap(), 42);
    assert_fails(
        with_module("pub let double = 1 + true;").compile("test.hft", source),
        ErrorKind::Compile,
        "helper.hft:1",
    );
    assert_fails(with_module("").compile("test.hft", "use locked;"), ErrorKind::Compile, "the vault is shut");
}

#[test]
fn only_the_scripts_own_values_have_names() {
    let mut engine = engine("use std; let answer = 1; let answer = 42; let main = fn(pair: (Int, Int)) { pair };");
    let answer = engine.get("answer").unwrap();
    assert_eq!(engine.read::<i64>(&answer).unwrap(), 42);
    assert_eq!(call::<(i64, i64)>(&mut engine, "main", (1, 2)).unwrap(), (1, 2));
    assert_fails(engine.get("anser"), ErrorKind::Name, "did you mean `answer`?");
    assert_fails(engine.get("add"), ErrorKind::Name, "`add`");
    assert_fails(engine.call::<()>(&answer, ()), ErrorKind::Mismatch, "cannot call a value of the type `Int`");
    assert_fails(crate::engine("").get("x"), ErrorKind::Name, "`x`");
}

#[test]
fn a_failure_has_a_place_and_a_backtrace() {
    assert_fails(Engine::new("top.hft", "let zero = 0;\nlet x = 1 / zero;"), ErrorKind::Runtime, "top.hft:2");
    let mut engine = engine("let share = fn(n) {\n  100 / n\n};");
    let error = call::<i64>(&mut engine, "share", 0).unwrap_err();
    let diagnostic = &error.diagnostics()[0];
    assert_eq!((&*diagnostic.message, diagnostic.labels[0].line), ("division by zero", 2));
    assert!(diagnostic.notes[0].contains("share"), "{diagnostic}");
    assert_eq!(call::<i64>(&mut engine, "share", 4).unwrap(), 25);
}

#[test]
fn no_top_level_gets_io_unless_it_is_allowed() {
    let source = "use std; use io; pub let now = clock();";
    assert_fails(Engine::new("test.hft", source), ErrorKind::Compile, "nothing handles the effect `IO`");
    assert_fails(with_module(source).compile("test.hft", "use helper;"), ErrorKind::Compile, "helper.hft:1");
    let mut engine = Engine::builder().allow_io().compile("test.hft", source).unwrap();
    let now = engine.get("now").unwrap();
    assert!(engine.read::<f64>(&now).unwrap() > 0.0);
}

#[test]
fn files_are_granted_apart_from_io() {
    let (files, io) =
        ("use std; let found = file::exists(\"Cargo.toml\");", "use std; use file; let now = io::clock();");
    assert_fails(Engine::builder().allow_io().compile("test.hft", files), ErrorKind::Compile, "the effect `Files`");
    assert_fails(Engine::builder().allow_files().compile("test.hft", io), ErrorKind::Compile, "the effect `IO`");
    let mut engine = Engine::builder().allow_files().compile("test.hft", files).unwrap();
    let found = engine.get("found").unwrap();
    assert!(engine.read::<bool>(&found).unwrap());
}

#[test]
fn what_a_script_has_written_is_there_whenever_the_host_has_control() {
    let source = "use std; use file; effect Ask { more() String }
        let log = fn(path) { with_file(path, Write(), fn(it) { write(it, \"a\"); write(it, more()); assert(false) }) };";
    let path = format!("{}/log.txt", env!("CARGO_TARGET_TMPDIR"));
    let mut engine = Engine::builder().allow_files().compile("test.hft", source).unwrap();
    let question = suspended(start(&mut engine, "log", &path));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "a");
    assert_fails(engine.resume::<Result<(), String>>(&question, "b"), ErrorKind::Runtime, "assertion failed");
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "ab");
}

#[test]
fn the_loader_is_asked_for_a_module_in_a_folder_by_its_path() {
    let loader = |module: &str| match module {
        "rules::lives" => Ok("pub let lives = bonus::extra + base::lives;".to_owned()),
        "rules::bonus" => Ok("pub let extra = 1;".to_owned()),
        "base" => Ok("pub let lives = 3;".to_owned()),
        _ => Err(std::io::ErrorKind::NotFound.into()),
    };
    let mut engine = Engine::builder().loader(loader).compile("test.hft", "use rules::lives;").unwrap();
    let lives = engine.get("lives").unwrap();
    assert_eq!(engine.read::<u8>(&lives).unwrap(), 4);
}

#[test]
fn io_that_is_not_allowed_is_the_hosts_to_handle() {
    let mut engine = engine(
        r#"use std; use io;
        let greet = fn() { println("hello") };
        let peek = fn() { read_file("Cargo.toml"); () };
        test "greets" { greet() }"#,
    );
    assert_fails(call::<()>(&mut engine, "peek", ()), ErrorKind::Unhandled, "`read_file`");
    assert_eq!(suspended(start(&mut engine, "peek", ())).effect(), "IO");
    let output = Rc::new(RefCell::new(String::new()));
    let sink = output.clone();
    engine
        .handle("print", move |text: String| {
            sink.borrow_mut().push_str(&text);
            Ok(())
        })
        .unwrap();
    call::<()>(&mut engine, "greet", ()).unwrap();
    assert_eq!(*output.borrow(), "hello\n");
}

#[test]
fn allowed_io_is_real_also_after_a_resume() {
    let source = "use std; use io; effect Ask { path() String }
        let load = fn() { read_file(path()) }; let quit = fn() { exit(7) };";
    let mut engine = Engine::builder().allow_io().compile("test.hft", source).unwrap();
    let question = suspended(start(&mut engine, "load", ()));
    let text: Result<String, String> = crate::done(engine.resume(&question, "tests/embedding/compiling.rs"));
    assert!(text.unwrap().starts_with("//! Diagnostics"));
    assert_fails(call::<()>(&mut engine, "quit", ()), ErrorKind::Runtime, "status 7");
    assert_fails(engine.handle("print", |_: String| Ok(())), ErrorKind::Name, "was allowed");
}
