//! The library: its own tests, the examples, `IO` against the real system, and `hefty doc`.

mod support;

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use hefty_ide::documentation;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

struct Run {
    status: i32,
    output: String,
    errors: String,
}

fn hefty_in(directory: &Path, words: &[&str], input: &[u8]) -> Run {
    let mut child = Command::new(support::HEFTY)
        .args(words)
        .current_dir(directory)
        .env("HEFTY_GREETING", "hello")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A program need not read its input.
    _ = child.stdin.take().unwrap().write_all(input);
    let ended = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { status: ended.status.code().unwrap(), output: text(ended.stdout), errors: text(ended.stderr) }
}

fn hefty(words: &[&str]) -> Run {
    hefty_in(Path::new(ROOT), words, b"")
}

/// Runs the command in an empty directory that has `source` as `example.hft`.
fn with_program(source: &str, words: &[&str], input: &[u8]) -> Run {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("example.hft"), source).unwrap();
    hefty_in(directory.path(), words, input)
}

fn run(source: &str) -> Run {
    with_program(source, &["run", "example.hft"], b"")
}

#[test]
fn the_tests_written_in_hefty_pass() {
    let ran = hefty(&["test", "tests/library", "examples"]);
    assert_eq!((ran.status, ran.errors.as_str()), (0, ""), "{}", ran.output);
}

#[test]
fn each_example_prints_what_its_comments_say() {
    for path in support::files("examples", "hft") {
        let source = fs::read_to_string(&path).unwrap();
        let directive = |key: &str| -> String {
            support::directives(&source, key).iter().map(|text| format!("{text}\n")).collect()
        };
        let arguments = directive("args");
        let words: Vec<&str> =
            ["run", path.to_str().unwrap()].into_iter().chain(arguments.split_whitespace()).collect();
        let ran = hefty(&words);
        assert_eq!((ran.status, ran.errors.as_str(), ran.output), (0, "", directive("out")), "{path:?}");
    }
}

#[test]
fn the_word_counter_reads_standard_input() {
    let input = b"The cat saw the dog,\nand the dog saw a bird.";
    let ran = hefty_in(Path::new(ROOT), &["run", "examples/word_count.hft", "3"], input);
    assert_eq!(ran.output, "11 words, 7 different\n     3 the\n     2 dog\n     2 saw\n");
}

/// Each of these tests has 20,000 items, so one that was quadratic would take 200 million steps.
#[test]
fn costs_are_near_linear() {
    let ran = hefty(&["test", "--max-steps", "30000000", "tests/library/costs.hft"]);
    assert_eq!((ran.status, ran.errors.as_str()), (0, ""), "{}", ran.output);
}

#[test]
fn long_loops_run_in_constant_space() {
    let ran = hefty(&["test", "--max-memory", "4M", "--max-stack", "1M", "tests/library/space.hft"]);
    assert_eq!((ran.status, ran.errors.as_str()), (0, ""), "{}", ran.output);
}

#[test]
fn only_the_expected_modules_share_a_name_with_elaine() {
    let elaine = "add sub mul div modulo pow neg eq neq lt leq gt geq not and or concat str_eq length is_prefix take \
        drop show_int show_bool while repeat Maybe Just Nothing Abort abort hAbort List Cons Nil head concat_list \
        range map foldl foldr sum join explode State get put hState";
    let files = hefty::driver::Files::beside(Path::new(ROOT));
    let pages = documentation::library(&files);
    let mut shared = Vec::new();
    for name in elaine.split_whitespace() {
        let found = documentation::find(&pages, name).unwrap();
        let is_elaines =
            |module: &&str| ["std", "loop", "maybe", "abort", "list", "state", "state_str"].contains(module);
        let modules = found.lines().filter_map(|line| line.strip_prefix("in "));
        shared.extend(modules.filter(|module| !is_elaines(module)).map(|module| format!("{module}::{name}")));
    }
    assert_eq!(
        shared.join(" "),
        "control::sub array::length stream::take stream::map cell::get ref::get array::get table::get cell::put"
    );
}

#[test]
fn documentation_follows_what_a_name_means_in_a_program() {
    let (arena, files) = (bumpalo::Bump::new(), hefty::driver::Files::beside(Path::new(ROOT)));
    let mut compiler = hefty_frontend::Compiler::new(&arena, &files);
    let parsed = compiler.parse("main.hft", "main", b"use std; use cell;\n# Mine.\nlet neg = true;").unwrap();
    assert!(compiler.check(parsed).is_ok());
    assert_eq!(documentation::declared(&mut compiler, "neg").unwrap(), "neg : Bool\n    Mine.\n");
    assert!(documentation::declared(&mut compiler, "put").unwrap().starts_with("effect Cell[s] {"));
    assert_eq!(documentation::declared(&mut compiler, "nowhere"), None);
    assert!(documentation::module(&files, "output::each").unwrap().starts_with("mod output::each\n"));
}

#[test]
fn the_modules_and_examples_are_formatted() {
    let ran = hefty(&["fmt", "--check", "stdlib/modules", "examples"]);
    assert_eq!(ran.status, 0, "{}{}", ran.output, ran.errors);
}

#[test]
fn the_reference_is_current() {
    let reference = fs::read_to_string(Path::new(ROOT).join("docs/reference/library.md")).unwrap();
    assert!(
        hefty(&["doc", "--markdown"]).output == reference,
        "run `hefty doc --markdown > docs/reference/library.md`"
    );
}

#[test]
fn every_module_is_listed_and_every_export_has_a_comment() {
    let index = hefty(&["doc"]).output;
    for (module, source) in hefty_stdlib::MODULES {
        assert!(index.lines().any(|line| line.starts_with(&format!("{module} "))), "`{module}` is not listed");
        let lines: Vec<&str> = source.lines().map(str::trim).collect();
        for pair in lines.windows(2).filter(|pair| pair[1].starts_with("pub ") && !pair[1].starts_with("pub use")) {
            assert!(pair[0].starts_with('#'), "no comment in `{module}` for: {}", pair[1]);
        }
    }
}

#[test]
fn doc_finds_a_name_with_or_without_its_module_or_bang() {
    let insert = hefty(&["doc", "set::insert"]).output;
    assert!(
        insert.starts_with("in set\ninsert(item, ") && insert.ends_with("    Makes `item` a member.\n"),
        "{insert}"
    );
    let both = hefty(&["doc", "insert"]).output;
    assert!(both.starts_with("in dict\n") && both.ends_with(&insert), "{both}");
    assert!(hefty(&["doc", "catch"]).output.starts_with("in except\neffect Catch! {"));
    assert!(hefty(&["doc", "output"]).output.contains("\nmod output::each\n"));
}

#[test]
fn doc_suggests_a_name_for_a_slip() {
    let ran = hefty(&["doc", "hCel"]);
    assert_eq!((ran.status, ran.output.as_str()), (2, ""));
    assert!(ran.errors.contains("did you mean `hCell`?"), "{}", ran.errors);
    assert!(hefty(&["doc", "std::map"]).errors.contains("did you mean `map`?"));
}

#[test]
fn doc_shows_what_a_file_exports() {
    let source = "# Shapes.

# Not shown.
let two = 2;
# Twice as large.
pub let double = fn(size) { size * two };
pub mod flat {
    # A shape.
    pub type Shape {
        Square(Int),
    }
}
";
    let expected = "mod example
    Shapes.

double(size) : fn(Int) Int
    Twice as large.

mod example::flat

type Shape {
    Square(Int),
}
    A shape.
";
    assert_eq!(with_program(source, &["doc", "example.hft"], b"").output, expected);
    assert_eq!(with_program("let a = 1 + true;", &["doc", "example.hft"], b"").status, 1);
}

#[test]
fn a_failed_assertion_shows_both_values_and_its_place() {
    let ran = with_program("use std;\ntest \"t\" { assert_eq((1, \"a\"), (1, \"b\")) }", &["test", "example.hft"], b"");
    assert_eq!(ran.status, 1);
    for part in ["left: (1, \"a\")", "right: (1, \"b\")", "example.hft:2:12"] {
        assert!(ran.errors.contains(part), "{}", ran.errors);
    }
}

#[test]
fn a_failed_assertion_shows_where_long_values_differ() {
    let ran = run("use std; let long = string::repeat_text(9999, \"é\"); let main = assert_eq(long ++ \"1\", long);");
    assert!(ran.errors.contains("éé1\"") && ran.errors.len() < 2000, "{}", ran.errors);
}

#[test]
fn misuse_is_a_run_time_error() {
    let misuses = [
        ("assert(false)", "assertion failed"),
        ("panic(\"my own words\")", "my own words"),
        ("compare(add, add)", "functions cannot be compared"),
        ("set::insert(0.0 / 0.0, set::empty)", "a NaN has no place in an order"),
        ("float::round(0.0 / 0.0)", "NaN does not fit an `Int`"),
        ("float::floor(float::infinity)", "inf does not fit an `Int`"),
        ("string::repeat_text(int::max_int, \"ab\")", "memory limit"),
        (
            "{ let Away(label) = handle[hJump] control::sub(Away, panic); handle[hJump] jump(label, \"\") }",
            "belongs to another handler",
        ),
        (
            "result::map_ok(fn(old) { handle[hScheduler] send(old, 1) }, handle[hScheduler] channel())",
            "belongs to another scheduler",
        ),
        (
            "handle[cell::hCell(list::Nil())] handle[choice::hAll] handle[hScheduler] { channel(); \
             if choice::choose() { cell::put(list::replicate(1, channel())) } \
             else { list::for_each(fn(leaked) { send(leaked, 1) }, cell::get()) } }",
            "belongs to another scheduler",
        ),
        ("list::range_by(0, 1, 0)", "`range_by` was given a step of 0"),
        ("int::shift_left(1, -1)", "a shift was given the negative count -1"),
        ("handle[random::hRandom(0)] random::int_between(2, 2)", "has no integer from 2 below 2"),
        ("csv::parse_with(\"ab\", \"\")", "the separator of CSV must be one character"),
        ("list::sort(list::replicate(2, (1, add)))", "functions cannot be compared"),
        ("list::sort_by(fn(_) { 0.0 / 0.0 }, list::range(0, 2))", "a NaN has no place in an order"),
    ];
    for (misuse, complaint) in misuses {
        let ran =
            run(&format!("use std; use control; use thread; type Away {{ Away(Label[String]) }} let main = {misuse};"));
        assert!(ran.status == 3 && ran.errors.contains(complaint), "{misuse}: {}", ran.errors);
    }
}

#[test]
fn a_channel_cannot_be_rebuilt_at_another_type() {
    let ran = run("use std; use thread; let cast = fn(Channel(key): Channel[Int]) Channel[Bool] { Channel(key) };");
    assert!(ran.status == 1 && ran.errors.contains("Bool"), "{}", ran.errors);
}

#[test]
fn io_reads_lines_whatever_their_bytes_and_endings() {
    let source = "use std; use io; let main = string::join_with(\"|\", read_lines());";
    assert_eq!(with_program(source, &["run", "example.hft"], b"a\r\n\n\xff\nz").output, "\"a||\u{fffd}|z\"\n");
}

#[test]
fn io_reaches_arguments_variables_both_streams_and_the_status() {
    let source = "use std; use io;
        let main = {
            list::for_each(println, arguments());
            eprint(show(environment(\"HEFTY_GREETING\")));
            exit(7)
        };";
    let ran = with_program(source, &["run", "example.hft", "a b", "c"], b"");
    assert_eq!((ran.status, ran.output.as_str(), ran.errors.as_str()), (7, "a b\nc\n", "Maybe::Just(\"hello\")"));
    assert_eq!(run("use std; let main = io::exit(256);").status, 255);
}

#[test]
fn io_reads_and_writes_files_and_gives_its_failures_as_values() {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("binary"), b"\xff").unwrap();
    fs::write(directory.path().join("large"), vec![b'a'; 9 << 20]).unwrap();
    let source = r#"use std; use io;
        let main = {
            assert_eq(write_file("new", "é\n"), Ok(()));
            assert_eq(read_file("new"), Ok("é\n"));
            assert_eq(read_file("binary"), Err("cannot read `binary`: it is not valid Unicode text"));
            assert_eq(read_file("large"), Err("cannot read `large`: it is larger than the memory limit"));
            assert_eq(read_file("."), Err("cannot read `.`: is a directory"));
            assert_eq(write_file("no/such", ""), Err("cannot write `no/such`: no such file or directory"))
        };"#;
    let ran = hefty_in(directory.path(), &["run", "--max-memory", "8M", "-"], source.as_bytes());
    assert_eq!((ran.status, ran.errors.as_str()), (0, ""));
}
