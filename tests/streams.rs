//! What a program reads and prints, and how it ends when its surroundings fail it.
#![cfg(unix)]

mod support;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};
use support::{Folder, Ran};

const LINES: &str = r#"use std; use io; let main = string::join_with("|", read_lines());"#;
const FILE: &str =
    r#"use std; use io; let main = match read_file("data") { Ok(text) => print(text), Err(why) => panic(why) };"#;

fn lines_of(data: impl AsRef<[u8]>) -> Ran {
    Folder::new().with("a.hft", LINES).feed(&["a.hft"], data)
}

fn text_of(data: impl AsRef<[u8]>) -> Ran {
    Folder::new().with("a.hft", FILE).with("data", data).hefty(&["a.hft"])
}

#[test]
fn data_is_read_in_any_encoding_that_a_source_may_have() {
    for ending in ["\n", "\r\n", "\r"] {
        let text = ["name", "", "Zoë", ""].join(ending);
        for marked in [text.clone(), format!("\u{feff}{text}")] {
            let wide = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
            for data in [marked.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
                assert_eq!(lines_of(&data).ok(), "\"name||Zoë\"\n", "{data:?}");
                assert_eq!(text_of(&data).ok(), text);
            }
        }
    }
}

#[test]
fn data_keeps_the_bytes_that_it_has_on_purpose() {
    for text in [".\0./a\0./bc\0\n\0", "a\0b\0", "a\rb\n\u{feff}c"] {
        assert_eq!(text_of(text).ok(), text);
    }
    assert_eq!(lines_of("1%\r2%\n\u{feff}c\rd").ok(), "\"1%\\r2%|\u{feff}c\\rd\"\n");
    assert_eq!(lines_of(".\0./a\0").ok(), "\".\\u{0}./a\\u{0}\"\n");
}

#[test]
fn data_that_cannot_be_read_is_an_error_and_not_its_end() {
    text_of(b"\xff\xfea\0\0\xd8").fails(3, &["not valid Unicode"]);
    text_of(b"\xff\xfe\0\0a\0\0\0").fails(3, &["UTF-32"]);
    lines_of(b"\xff\xfe\0\0a\0\0\0").fails(3, &["cannot read the input", "UTF-32"]);
    Folder::new().with("a.hft", LINES).shell("hefty a.hft < .").fails(3, &["cannot read the input", "directory"]);
}

/// Presses Ctrl-C once the child has printed `waiting`, and gives the rest of its output.
fn interrupt_when_waiting(child: &mut Child) -> impl Read + use<> {
    let mut out = BufReader::new(child.stdout.take().unwrap());
    assert!((&mut out).lines().any(|line| line.unwrap() == "waiting"));
    kill_process(Pid::from_child(child), Signal::INT).unwrap();
    out
}

#[test]
fn ctrl_c_is_not_the_end_of_the_input() {
    let source = r#"use std; use io;
        let main = { read_line(); println("waiting"); read_line(); write_file("data", "half") };"#;
    // At a terminal, Ctrl-C also ends the writer of the input.
    for ends_the_writer in [false, true].repeat(10) {
        let folder = Folder::new().with("a.hft", source).with("data", "whole");
        let mut child = folder.command(&["a.hft"]).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        input.write_all(b"first\n").unwrap();
        let _out = interrupt_when_waiting(&mut child);
        let _open = (!ends_the_writer).then_some(input);
        assert_eq!((child.wait().unwrap().code(), &*folder.read("data")), (Some(130), "whole"));
    }
}

#[test]
fn ctrl_c_in_a_session_ends_only_the_input_that_reads() {
    let folder = Folder::new().with("data", "whole");
    let mut child = folder.command(&["repl"]).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"use io;\n{ println(\"waiting\"); read_line(); write_file(\"data\", \"half\") };\n").unwrap();
    let out = interrupt_when_waiting(&mut child);
    let mut errors = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(errors.any(|line| line.unwrap().contains("interrupted")));
    input.write_all(b"6 * 7\n").unwrap();
    drop(input);
    assert_eq!(std::io::read_to_string(out).unwrap(), "42 : Int\n");
    assert_eq!((child.wait().unwrap().code(), &*folder.read("data")), (Some(0), "whole"));
}

/// The status of a command neither of whose outputs has a reader.
fn status_unread(words: &[&str], source: &str) -> Option<i32> {
    let (folder, writer) = (Folder::new().with("a.hft", source), std::io::pipe().unwrap().1);
    let mut command = folder.command(words);
    command.arg("a.hft").stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().code()
}

#[test]
fn a_closed_pipe_hides_no_failure_of_a_program() {
    for before in [
        r#"println("a")"#,
        r#"println("a"); eprintln("b")"#,
        r#"println("a"); read_line()"#,
        r#"print(string::repeat_text(100000, "line\n"))"#,
    ] {
        for (ending, status) in [("exit(7)", 7), ("1 / 0", 3), ("()", 0)] {
            let source = format!("use std; use io; let main = {{ {before}; {ending} }};");
            for words in [&["run"][..], &["profile"], &["repl"]] {
                // A session goes on after an error.
                let status = if words == ["repl"] && status == 3 { 0 } else { status };
                assert_eq!(status_unread(words, &source), Some(status), "{words:?}: {source}");
            }
        }
    }
    let traced = "effect Ask { ask() Int } let main = 1 / handle[handler { ask() { resume(0) } }] ask();";
    assert_eq!(status_unread(&["run", "--trace"], traced), Some(3));
}

#[test]
fn a_closed_pipe_changes_no_verdict() {
    let passes = r#"use std; test "prints" { io::print(string::repeat_text(3000000, "line\n")); io::print("more") }"#;
    assert_eq!(status_unread(&["test"], passes), Some(0));
    assert_eq!(status_unread(&["test"], &format!("{passes} test \"fails\" {{ assert(false) }}")), Some(1));
    let false_claim = "effect Ask { ask() Int } law same() { ask() } ~ { 1 }
        let hAsk = handler respects same { ask() { resume(2) } };";
    assert_eq!(status_unread(&["dump", "types"], false_claim), Some(0));
    assert_eq!(status_unread(&["laws"], false_claim), Some(1));
    assert_eq!(status_unread(&["fmt", "--check"], "let main=1;"), Some(1));
}

#[test]
#[cfg(target_os = "linux")]
fn memory_that_the_system_refuses_is_a_run_time_error() {
    let greedy = [
        "let rec grow = fn(items) { grow(list::Cons(1, items)) }; grow(list::Nil())",
        "let rec deep = fn(n) { 1 + deep(n + 1) }; deep(0)",
        r#"string::to_upper(string::repeat_text(1000000000, "a"))"#,
    ];
    for kib in [70_000, 100_000, 220_000] {
        // Left to itself, glibc sometimes reserves 64 MiB more, and then the program would not get to print.
        let limit = format!("export MALLOC_ARENA_MAX=1; ulimit -v {kib}");
        for work in greedy {
            let source = format!("use std; let main = {{ io::print(\"so far\"); {work} }};");
            let ran = Folder::new().with("a.hft", source).shell(&format!("{limit}; hefty a.hft"));
            assert!(kib < 100_000 || ran.out == "so far", "{ran:?}");
            ran.fails(3, &["out of memory"]);
        }
        // The compiler's trees and its native stack both grow with this.
        let source = format!("let x = 1{};\n", " + 1".repeat(199_000)).repeat(20);
        Folder::new().with("a.hft", source).shell(&format!("{limit}; hefty check a.hft")).fails(3, &["out of memory"]);
    }
}
