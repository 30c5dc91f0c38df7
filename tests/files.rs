//! `Files` against the real system, and its fake against that.

mod support;

use std::io::Write;

use support::Folder;

const PRELUDE: &str = "use std; use list; use file; use except; use stream::{yield};\n";

fn folder(source: &str) -> Folder {
    Folder::new().with("a.hft", PRELUDE.to_owned() + source)
}

#[test]
fn the_fake_answers_as_the_system_does() {
    let source = r#"
        let see = fn(value) { io::println(show(value)) };
        let read = fn(path) { see(handle[hThrow] stream::to_list(lines(path))) };
        let paths = ["d", "./d/", "d/e", "d/a", "d/a/x", "d/a/x/y", "no", "no/x", "d/e/../a"];
        let tour = fn() {
            see((make_folder("d/e"), append("d/a", "\u{feff}one\r\n"), append("d/a", "\ntwo\r"), append("d/e/r", "a\rb\r")));
            for_each(fn(path) { read(path); see((is_file(path), is_folder(path), exists(path), list_folder(path))) }, paths);
            for_each(fn(path) { see(append(path, "")) }, ["d", "d/a/x", "no/x"]);
            for_each(fn(path) { see(make_folder(path)) }, ["d", "d/a", "d/a/x"]);
            read("d/e/r");
            see(with_file("d/a", Read(), fn(file) { (next_line(file), next_piece(file), next_piece(file), next_line(file)) }));
            see(with_file("d/b", Write(), fn(file) {
                write(file, "x");
                see((flush(file), rename("d/b", "d/a")));
                write_line(file, "y");
                close(file)
            }));
            read("d/a");
            let moves = [("no", "x"), ("d/a", "d/e"), ("d/e", "d/a"), ("d", "d/e/f"), ("d/a", "no/x"), ("d/a", "d/a"), ("d/e", "f")];
            for_each(fn((old, new)) { see(rename(old, new)) }, moves);
            see((rename("d", "f"), write_lines("f/r", stream::from_list(["é", ""]))));
            read("f/r");
            for_each(fn(path) { see(remove(path)) }, ["no", "d/a/x", "f", "f/r", "f", "f"]);
            see(list_folder("d"))
        };
        let main = fn(is_fake: Bool) { if is_fake { see(handle[fake_files::hFakeFiles([])] tour()) } else { tour() } };"#;
    let folder = folder(source);
    let fake = folder.hefty(&["a.hft", "true"]).ok();
    assert!(!folder.path().join("d").exists());
    let real = folder.hefty(&["a.hft", "false"]).ok();
    assert_eq!(fake, real.clone() + "((), List::Cons((\"d/a\", \"xy\\n\"), List::Nil()))\n");
    insta::assert_snapshot!(real);
}

#[test]
fn a_handle_that_is_closed_or_of_the_other_mode_is_a_run_time_error() {
    let misuses = [
        ("result::map_ok(next_line, with_file(\"b\", Read(), fn(it) { it }))", "cannot read `b`: it has been closed"),
        ("result::map_ok(flush, with_file(\"b\", Write(), fn(it) { it }))", "cannot write `b`: it has been closed"),
        ("with_file(\"b\", Append(), next_piece)", "cannot read `b`: it was opened for writing"),
        ("with_file(\"b\", Read(), fn(it) { write(it, \"\") })", "cannot write `b`: it was opened for reading"),
    ];
    for (misuse, complaint) in misuses {
        for handler in ["", "handle[fake_files::hFakeFiles([(\"b\", \"\")])]"] {
            folder(&format!("let main = {handler} {misuse};")).with("b", "").hefty(&["a.hft"]).fails(3, &[complaint]);
        }
    }
}

#[test]
fn a_file_is_closed_however_its_scope_is_left() {
    let source = r#"
        let leave = fn(round) {
            match round % 5 {
                0 => assert_eq(stream::to_list(stream::take(1, lines("b"))), ["1"]),
                1 => assert_eq(handle[hThrow] stream::each(throw, lines("b")), Err("1")),
                2 => assert_eq(stream::to_list(stream::take(1, csv::read("b"))), [["1"]]),
                3 => assert_eq(handle[abort::hAbort] with_file("c", Append(), fn(_) { abort::abort() }), Nothing()),
                _ => assert_eq(stream::to_list(lines("b")), ["1", "2"]),
            }
        };
        let main = handle[hThrow] loop::repeat(100000, leave);"#;
    assert_eq!(folder(source).with("b", "1\n2\n").shell("ulimit -n 24; hefty a.hft").ok(), "Result::Ok(())\n");
}

#[test]
fn what_was_written_survives_the_end_of_the_run() {
    for (end, status) in [("1 / 0", 3), ("io::exit(7)", 7), ("{ let rec spin = fn() { spin() }; spin() }", 3)] {
        let folder = folder(&format!("let main = with_file(\"b\", Write(), fn(it) {{ write(it, \"kept\"); {end} }});"));
        assert_eq!(folder.hefty(&["run", "--max-steps", "9999", "a.hft"]).status, status);
        assert_eq!(folder.read("b"), "kept");
    }
    let folder = folder("let main = result::map_ok(fn(it) { write(it, \"never closed\") }, open(\"b\", Write()));");
    folder.hefty(&["a.hft"]).ok();
    assert_eq!(folder.read("b"), "never closed");
}

#[test]
fn failed_tests_and_inputs_leave_no_file_open() {
    let failing = "with_file(\"b\", Append(), fn(it) { write(it, \"x\"); assert(false) })";
    let folder = folder(&format!("test \"fails\" {{ let _ = {failing}; () }}\n").repeat(30));
    assert!(folder.shell("ulimit -n 24; hefty test").out.ends_with("0 passed, 30 failed\n"));
    assert_eq!(folder.read("b"), "x".repeat(30));
    let typed = format!("{PRELUDE}let held = open(\"c\", Write());\n{}", format!("{failing}\n").repeat(30));
    folder.write("typed", typed + "result::then_try(fn(it) { try_write(it, \"y\") }, held)\nio::read_file(\"c\")\n");
    let out = folder.shell("ulimit -n 24; hefty < typed").out;
    assert!(out.contains("Ok(\"y\")") && folder.read("b") == "x".repeat(60), "{out}");
}

#[test]
fn a_failed_write_is_the_error_of_its_scope_and_ends_a_stream() {
    let source = r#"
        let main = fn(path) {
            io::println(show(with_file(path, Write(), fn(it) { write(it, string::repeat_text(9000, "x")) })));
            write_lines(path, stream::map(show_int, stream::count_from(0)))
        };"#;
    let twice = |error: &str| format!("Result::Err(\"cannot write {error}\")\n").repeat(2);
    let folder = folder(source).with("locked", "old");
    assert_eq!(folder.shell("ulimit -f 4; hefty a.hft b").ok(), twice("`b`: file too large"));
    assert_eq!(folder.shell("chmod a-w locked; hefty a.hft locked").ok(), twice("`locked`: it is read-only"));
    assert_eq!(folder.read("locked"), "old");
}

#[test]
fn the_standard_streams_are_files_too() {
    let source = r#"let main = {
        io::print("a");
        let copied = handle[hThrow] write_pieces("/dev/stdout", pieces("/dev/stdin"));
        io::print("c")
    };"#;
    assert_eq!(folder(source).shell("printf b | hefty a.hft > out; cat out").ok(), "abc");
}

#[test]
fn a_stream_decodes_as_read_file_does_across_the_edges_of_buffers() {
    let source = r#"
        let main = fn(path) {
            let (text, streamed) = (io::read_file(path), handle[hThrow] stream::to_list(lines(path)));
            assert_eq(result::to_maybe(text), result::to_maybe(handle[hThrow] join(stream::to_list(pieces(path)))));
            assert_eq(result::to_maybe(result::map_ok(string::lines, text)), result::to_maybe(streamed));
            result::map_ok(length_list, streamed)
        };"#;
    // A line has an odd number of bytes in UTF-8 and of units in UTF-16, so the edges fall at each place in it.
    let text = "a,é上𝄞\r\n".repeat(15_000);
    let wide = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        Vec::from_iter((mark.to_owned() + &text).encode_utf16().flat_map(bytes))
    };
    let broken = "Result::Err(\"cannot read `b`: it is not valid Unicode text, on line 15001\")\n";
    let files = [
        (format!("\u{feff}{text}").into_bytes(), "Result::Ok(15000)\n"),
        (wide("\u{feff}", u16::to_be_bytes), "Result::Ok(15000)\n"),
        (wide("", u16::to_le_bytes), "Result::Ok(15000)\n"),
        ([text.as_bytes(), b"caf\xe9\n"].concat(), broken),
        ([wide("\u{feff}", u16::to_le_bytes), vec![b'a']].concat(), broken),
        (b"\xff\xfe\0\0a\0\0\0".to_vec(), "Result::Err(\"cannot read `b`: it is in UTF-32\")\n"),
        (b"\xef\xbb\xbf".to_vec(), "Result::Ok(0)\n"),
    ];
    for (bytes, outcome) in files {
        assert_eq!(folder(source).with("b", bytes).hefty(&["a.hft", "b"]).ok(), outcome);
    }
}

#[test]
fn a_line_that_outgrows_the_memory_is_an_error() {
    let folder = folder("let main = handle[hThrow] stream::to_list(lines(\"b\"));").with("b", vec![b'a'; 5 << 20]);
    assert!(
        folder.hefty(&["run", "--max-memory", "4M", "a.hft"]).ok().contains("a line is larger than the memory limit")
    );
}

#[test]
fn an_error_in_csv_names_its_file_and_line() {
    let folder = folder("let main = handle[hThrow] stream::to_list(csv::read_with(\";\", \"b\"));")
        .with("b", "a;b\r\nc;\"d\r\n");
    assert_eq!(folder.hefty(&["a.hft"]).ok(), "Result::Err(\"cannot read `b`: line 2: a quote is never closed\")\n");
}

#[test]
fn checking_laws_touches_no_file() {
    let source = "let made = append(\"b\", \"x\");
        effect Ask { ask() Bool } law same() { ask() } ~ { ask() }
        let hAsk = handler respects same { ask() { resume(result::is_ok(made)) } };";
    let folder = folder(source);
    assert_eq!((folder.hefty(&["check", "a.hft"]).status, folder.hefty(&["laws", "a.hft"]).status), (0, 0));
    assert!(!folder.path().join("b").exists());
}

#[test]
fn the_report_takes_constant_memory() {
    let (folder, root) = (Folder::new(), env!("CARGO_MANIFEST_DIR"));
    folder.hefty(&[&format!("{root}/benches/csv/generate.hft"), "few.csv", "2000"]).ok();
    let few = folder.read("few.csv");
    let (header, orders) = few.split_at(few.find('\n').unwrap() + 1);
    let report = |copies: usize| {
        // The peak of a child starts at that of its parent, so the whole text must never be in memory here.
        let mut many = std::fs::File::create(folder.path().join("many.csv")).unwrap();
        [header].into_iter().chain(vec![orders; copies]).for_each(|text| many.write_all(text.as_bytes()).unwrap());
        let (ran, mebibytes) =
            support::measured(&mut folder.command(&[&format!("{root}/examples/sales_report.hft"), "many.csv"]));
        let out = ran.ok();
        let regions = out.lines().skip(1).take_while(|line| !line.is_empty());
        assert_eq!(regions.map(|line| line[14..24].trim().parse::<usize>().unwrap()).sum::<usize>(), 2000 * copies);
        mebibytes
    };
    let (small, large) = (report(25), report(150));
    assert!(large < small + 6, "{small} MiB for 3 MB, but {large} MiB for 20 MB");
}
