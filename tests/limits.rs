//! Inputs at and beyond the limits, and files as people save them.

mod support;

use support::{Folder, hefty, run};

fn repeated(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

fn nested(count: usize, before: &str, middle: &str, after: &str) -> String {
    [before.repeat(count), middle.into(), after.repeat(count)].concat()
}

#[test]
fn long_programs_run() {
    let declarations = repeated(100_000, |i| format!("let f{} = fn(x) {{ f{i}(x) + 1 }};\n", i + 1));
    assert_eq!(run(format!("let f0 = fn(x) {{ x }};\n{declarations}let main = f100000(0);")).ok(), "100000\n");
    let lets = repeated(50_000, |i| format!("let x{} = next(x{i});\n", i + 1));
    let next = "let rec next = fn(x) { if x < 0 { next(0) } else { x + 1 } };";
    assert_eq!(run(format!("{next} let main = {{ let x0 = 0; {lets} x50000 + x25000 + x1 }};")).ok(), "75001\n");
    let items = repeated(100_000, |i| format!("{i}, "));
    assert_eq!(run(format!("use std; use list; let main = sum([{items}]);")).ok(), "4999950000\n");
}

#[test]
fn long_chains_and_wide_matches_run() {
    let call = |body: String| {
        Folder::new().with("a.hft", format!("let main = fn(n: Int) {{ {body} }};")).hefty(&["a.hft", "7"]).ok()
    };
    assert_eq!(call(format!("n{}", " + n".repeat(50_000))), "350007\n");
    assert_eq!(call(repeated(20_000, |i| format!("if n == {} {{ {i} }} else ", 20_000 - i)) + "{ 0 }"), "19993\n");
    assert_eq!(call(format!("match n {{ {} _ => 0 }}", repeated(20_000, |i| format!("{i} => {},", i * 2)))), "14\n");
}

#[test]
fn long_and_wide_forms_of_data_run() {
    let call = |declarations: String, body: String| {
        let source = format!("{declarations} let main = fn(n: Int) {{ {body} }};");
        Folder::new().with("a.hft", source).hefty(&["a.hft", "7"]).ok()
    };
    assert_eq!(call("let next = fn(x) { x + 1 };".into(), format!("n{}", " |> next".repeat(5000))), "5007\n");
    assert_eq!(call(String::new(), format!("\"{}\"", "\\{n}".repeat(5000))), format!("\"{}\"\n", "7".repeat(5000)));
    assert_eq!(
        call(String::new(), format!("match n {{ 0{} => 1, _ => 0 }}", repeated(5000, |i| format!(" | {i}")))),
        "1\n"
    );
    let (values, patterns) = ("n, ".repeat(60), "6 | 7, ".repeat(12) + &"_, ".repeat(48));
    assert_eq!(call(String::new(), format!("match ({values}) {{ ({patterns}) => 1, _ => 0 }}")), "1\n");
    let aliases = repeated(5000, |i| format!("type A{i} = A{};\n", i + 1)) + "type A5000 = Int;";
    assert_eq!(call(aliases, "let m: A0 = n; m".into()), "7\n");

    run(format!("let main = {};", nested(5000, "\"\\{", "1", "}\""))).fails(1, &["nested too deeply"]);
    for doubled in ["(A{}, A{})", "<A{}, A{}>"] {
        let first = if doubled.starts_with('<') { "<Ask>" } else { "Int" };
        let aliases = repeated(60, |i| format!("type A{} = {};\n", i + 1, doubled.replace("{}", &i.to_string())));
        run(format!("effect Ask {{ ask() Int }} type A0 = {first}; {aliases}")).fails(1, &["limit of 20000 parts"]);
    }
}

#[test]
fn nesting_within_the_limit_runs_and_beyond_it_is_an_error() {
    let prelude = "effect Ask { ask() Int } let h = handler { ask() { resume(1) } }; let id = fn(x) { x };";
    for (before, after) in [
        ("(", ")"),
        ("{ 0; ", " }"),
        ("id(", ")"),
        ("- ", ""),
        ("handle[h] ", ""),
        ("fn() { ", " }()"),
        ("match 1 { _ => ", " }"),
    ] {
        assert_eq!(run(format!("{prelude} let main = {};", nested(2000, before, "1", after))).ok(), "1\n", "{before}");
        let message = run(format!("{prelude} let main = {};", nested(30_000, before, "1", after)))
            .fails(1, &["nested too deeply"]);
        assert!(message.len() < 1500, "{message}");
    }
    for source in [
        format!("let {} = 1;", nested(30_000, "(", "x", ")")),
        format!("let x: {} = 1;", nested(30_000, "fn() ", "Int", "")),
        nested(30_000, "mod m { ", "", "}"),
        format!("let main = 1{};", " + 1".repeat(300_000)),
    ] {
        run(source).fails(1, &["nested too deeply"]);
    }
}

#[test]
fn a_function_may_perform_thousands_of_effects_up_to_the_limit() {
    let source = |count: usize, step: fn(usize) -> String| {
        let effects = repeated(count, |i| format!("effect E{i} {{ op{i}() Int }}\n"));
        format!("{effects}let apply = fn(f) {{ f() }}; let all = fn() {{ {} 0 }};", repeated(count, step))
    };
    let steps: [fn(usize) -> String; 3] =
        [|i| format!("op{i}();"), |i| format!("let x{i} = op{i}();"), |i| format!("apply(op{i});")];
    for step in steps {
        assert!(hefty(&["dump", "types"], source(5000, step)).ok().ends_with("E4998, E4999> Int\n"));
    }
    hefty(&["check"], source(10_100, steps[0])).fails(1, &["too large"]);
}

#[test]
fn a_type_that_doubles_is_a_short_error() {
    let values = repeated(60, |i| format!("let x{} = (x{i}, x{i});\n", i + 1));
    let functions = repeated(12, |i| format!("let f{} = fn(x) {{ f{i}(f{i}(x)) }};\n", i + 1));
    for source in
        [format!("let main = {{ let x0 = 1; {values} 0 }};"), format!("let f0 = fn(x) {{ (x, x) }};\n{functions}")]
    {
        assert!(run(source).fails(1, &["too large"]).len() < 3000);
    }
    let large = repeated(12, |i| format!("let x{} = (x{i}, x{i});\n", i + 1));
    assert!(run(format!("let x0 = 1;\n{large}let main = x12 + 1;")).fails(1, &["…"]).len() < 1500);
}

#[test]
fn a_message_about_a_long_line_is_short_and_keeps_its_column() {
    let message = run(format!("let main = ({}oops{});", "1, ".repeat(5000), ", 1".repeat(5000)))
        .fails(1, &["example.hft:1:15013", "oops"]);
    assert!(message.len() < 600, "{message}");
    assert!(run(format!("let main = {};", "x".repeat(100_000))).fails(1, &["unknown name"]).len() < 800);
    assert!(run(repeated(5000, |i| format!("let a = b{i};\n"))).fails(1, &["4975 more errors"]).len() < 10_000);
}

#[test]
fn a_source_beyond_the_limit_is_refused() {
    run(vec![b' '; (32 << 20) + 1]).fails(1, &["32 MiB"]);
}

#[test]
fn each_limit_of_a_run_ends_it_cleanly() {
    let handlers = "effect Ask { ask() Int } let h = handler { ask() { 1 + resume(1) } };";
    for endless in ["1 + f()", "handle[h] f()", "{ ask(); f() }"] {
        let source = format!("{handlers} let rec f = fn() {{ {endless} }}; let main = handle[h] f();");
        assert!(hefty(&["run", "--max-stack", "8M"], source).fails(3, &["stack", "8 MiB"]).len() < 3000);
    }
    let grows = "type T { Z(), S(T) } let rec f = fn(t) { f(S(t)) }; let main = f(Z());";
    hefty(&["run", "--max-memory", "16M"], grows).fails(3, &["memory", "16 MiB"]);
    run("let rec f = fn(s) { f(s ++ s) }; let main = f(\"ab\");").fails(3, &["memory", "4 GiB"]);
    let counts = "let rec f = fn(n) { if n == 0 { 0 } else { f(n - 1) } }; let main = f(1000);";
    hefty(&["run", "--max-steps", "900"], counts).fails(3, &["900 steps"]);
    assert_eq!(hefty(&["run", "--max-steps", "1100"], counts).ok(), "0\n");
}

#[test]
fn a_deep_value_prints() {
    assert!(
        run("use std; use list; let main = range(0, 300000);")
            .ok()
            .ends_with(&format!("List::Nil(){}\n", ")".repeat(300_000)))
    );
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let variants = |text: &str| {
        let marked = format!("\u{feff}{text}");
        let plain = [
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace(" = ", "\u{a0}=\t"),
            text.trim_end().into(),
            marked.clone(),
        ];
        let wide =
            [&marked, text].into_iter().flat_map(|it| [utf16(it, u16::to_le_bytes), utf16(it, u16::to_be_bytes)]);
        plain.map(String::into_bytes).into_iter().chain(wide).collect::<Vec<_>>()
    };
    for variant in variants("#!/usr/bin/env hefty\nlet text = \"é\nü\"; # ü\nlet main = text;\n") {
        assert_eq!(run(variant).ok(), "\"é\\nü\"\n");
    }
    for variant in variants("# é\nlet main = (\"é\", oops);\n") {
        run(variant).fails(1, &["example.hft:2:18"]);
    }
}

#[test]
fn bytes_that_are_not_text_get_their_place_and_a_fix() {
    run(b"let a = 1;\r\nlet main = \"caf\xe9\";").fails(1, &["0xE9", "example.hft:2:16", "UTF-8"]);
    run(b"\xff\xfel\0e\0\x00\xd8t\0").fails(1, &["UTF-16", "example.hft:1:3"]);
}
