//! The command as a whole: its forms, its streams, its statuses, and modules in files.

mod support;

use std::io::{BufRead, BufReader, Read};
use std::process::Command;

use support::{Folder, hefty, run};

#[test]
fn a_file_alone_is_run_whatever_its_ending() {
    let folder =
        Folder::new().with("sum.elaine", "let main = fn(a: Int, b: Int) { a + b };").with("plain", "let main = 1;");
    assert_eq!(folder.hefty(&["sum.elaine", "-5", "7"]).ok(), "2\n");
    assert_eq!(folder.hefty(&["plain"]).ok(), "1\n");
}

#[test]
fn a_dash_is_standard_input() {
    let folder = Folder::new();
    assert_eq!(folder.feed(&["run", "-"], "let main = 1 + 1;").ok(), "2\n");
    assert_eq!(folder.feed(&["-"], "let main = ();").ok(), "");
    assert_eq!(folder.feed(&["dump", "types", "-"], "let id = fn(x) { x };").ok(), "id : fn(a) a\n");
    folder.feed(&["check", "-"], "let main = x;").fails(1, &["<stdin>:1:12"]);
}

#[test]
fn help_and_version_go_to_standard_output() {
    let folder = Folder::new();
    assert!(folder.hefty(&["--help"]).ok().contains("Exit status"));
    assert!(folder.hefty(&["run", "--help"]).ok().contains("--max-stack"));
    assert_eq!(folder.hefty(&["--version"]).ok(), format!("hefty {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn wrong_usage_has_status_2() {
    let folder = Folder::new().with("a.hft", "let main = fn(n: Int, b: Bool) { n };");
    folder.hefty(&["chekc", "a.hft"]).fails(2, &["check"]);
    folder.hefty(&["run", "a"]).fails(2, &["cannot read `a`", "did you mean `a.hft`"]);
    folder.hefty(&["run", "."]).fails(2, &["directory"]);
    folder.hefty(&["dump", "ast", "a.hft"]).fails(2, &["syntax"]);
    folder.hefty(&["run", "--max-stack", "lots", "a.hft"]).fails(2, &["512M"]);
    folder.hefty(&["a.hft", "1"]).fails(2, &["takes 2 arguments"]);
    folder.hefty(&["a.hft", "one", "true"]).fails(2, &["`one`", "n: Int"]);
    folder.hefty(&["a.hft", "4611686018427387904", "true"]).fails(2, &["n: Int"]);
}

#[test]
fn arguments_are_read_by_the_types_of_main() {
    let folder = Folder::new().with("a.hft", "let main = fn(f: Float, b: Bool, s) { (f, b, s) };");
    assert_eq!(folder.hefty(&["a.hft", "2", "true", "-x y"]).ok(), "(2.0, true, \"-x y\")\n");
    folder.write("b.hft", "use std; use list; let main = fn(all: List[String]) { join(all) };");
    assert_eq!(folder.hefty(&["b.hft", "a", "--help", "c"]).ok(), "\"a--helpc\"\n");
    assert_eq!(folder.hefty(&["b.hft"]).ok(), "\"\"\n");
}

#[test]
fn output_before_an_error_is_kept() {
    let ran = run("use std; use io; let main = { println(\"before\"); 1 / 0 };");
    assert_eq!((ran.status, &*ran.out), (3, "before\n"));
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let folder = Folder::new().with("yes.hft", "use std; use io; let rec main = fn() { println(\"y\"); main() };");
    let mut child = folder.command(&["yes.hft"]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
}

#[test]
fn ctrl_c_stops_any_loop() {
    let shared =
        "let rec tree = fn(n, t) { if n == 0 { t } else { tree(n - 1, Node(t, t)) } }; let t = tree(80, Leaf());";
    for endless in ["let rec f = fn() { f() }; f()", &format!("{shared} t == t")] {
        // More than a buffer holds, so that the test sees that the program has started.
        let start = "loop::repeat(5000, fn(_) { io::println(\"started\") });";
        let folder = Folder::new()
            .with("a.hft", format!("use std; type T {{ Leaf(), Node(T, T) }} let main = {{ {start} {endless} }};"));
        let mut child = folder.command(&["a.hft"]).spawn().unwrap();
        let mut out = BufReader::new(child.stdout.take().unwrap());
        out.read_line(&mut String::new()).unwrap();
        Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
        out.read_to_end(&mut Vec::new()).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
    }
}

#[test]
fn colour_is_only_for_a_terminal_without_no_color() {
    let folder = Folder::new().with("a.hft", "let main = x;");
    let on_terminal = |no_color: &str| {
        let mut command = Command::new(support::HEFTY);
        command.arg(folder.path().join("a.hft")).env("TERM", "xterm").env("NO_COLOR", no_color);
        rexpect::session::spawn_command(command, Some(60_000)).unwrap().exp_eof().unwrap()
    };
    assert!(on_terminal("").contains('\x1b'));
    assert!(!on_terminal("1").contains('\x1b'));
    assert!(!folder.hefty(&["a.hft"]).fails(1, &["unknown name"]).contains('\x1b'));
}

#[test]
fn control_characters_in_a_source_are_shown_and_not_obeyed() {
    let message = run("let main = (\"\x1b[2J\", \x07);").fails(1, &["U+0007"]);
    assert!(!message.contains(['\x1b', '\x07']));
    assert_eq!(run("let main = \"\x1b[2J\";").ok(), "\"\\u{1b}[2J\"\n");
}

#[test]
fn each_stage_can_be_printed() {
    let source = "effect Ask { ask() Int }
effect Twice! { twice!(Int) Int }
let eTwice = elaboration Twice! -> <> { twice!(x) { x + x } };
let hAsk = handler(n) { ask() { resume(n, n + 1) } };
let main = fn(first: Int) { handle[hAsk(first)] elab twice!(ask()) };
";
    let stages = ["syntax", "types", "hefty", "core", "bytecode"]
        .map(|stage| format!("## {stage}\n{}", hefty(&["dump", stage, "--disable", "handlers"], source).ok()));
    insta::assert_snapshot!(stages.join("\n"));
}

#[test]
fn only_what_is_used_of_the_library_is_compiled() {
    let listing = hefty(&["dump", "bytecode"], "use std; use list; let main = range(0, 3);").ok();
    assert!(listing.contains("down#") && !listing.contains("foldl"), "{listing}");
}

#[test]
fn modules_are_files_beside_the_program() {
    let folder = Folder::new()
        .with("shapes.hft", "use std; use io; pub type Shape { Square(Int) } pub let area = fn(Square(n)) { n * n }; let _ = println(\"once\");")
        .with("both.hft", "pub use shapes::{area as size}; pub let unit = shapes::Square(1);")
        .with("main.hft", "use shapes; use both::{size}; let main = size(Square(3)) + area(both::unit);");
    assert_eq!(Folder::new().hefty(&[folder.path().join("main.hft").to_str().unwrap()]).ok(), "once\n10\n");
}

#[test]
fn check_gives_the_messages_of_all_files_as_one_json_object() {
    let folder = Folder::new()
        .with("m.hft", "pub let x = (\"é😀\", 1 + true);")
        .with("a.hft", "use m;")
        .with("b.hft", "use m;")
        .with("good.hft", "let main = 1;");
    let check = |files: &[&str]| {
        let ran = folder.hefty(&[&["check", "--format", "json"], files].concat());
        assert_eq!(ran.err, "");
        let document: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
        let place = |it: &serde_json::Value| format!("{} {}..{}", it["file"], it["column"], it["end_column"]);
        (ran.status, document["diagnostics"].as_array().unwrap().iter().map(place).collect::<Vec<_>>().join(", "))
    };
    assert_eq!(check(&["good.hft"]), (0, String::new()));
    assert_eq!(check(&["a.hft", "b.hft"]), (1, "\"m.hft\" 24..28".into()));
    assert_eq!(check(&["absent.hft", "a.hft"]), (2, "null null..null, \"m.hft\" 24..28".into()));
}

#[test]
fn a_faulty_module_is_reported_once_and_in_its_own_file() {
    let folder =
        Folder::new().with("a.hft", "use b; pub let x = 1;").with("b.hft", "use a;").with("c.hft", "pub let y = ;");
    folder.write("main.hft", "use a; let main = x;");
    folder.hefty(&["main.hft"]).fails(1, &["a → b → a", "b.hft:1:5"]);
    folder.write("main.hft", "use c; let main = y + c::y;");
    assert_eq!(folder.hefty(&["main.hft"]).fails(1, &["c.hft:1:13"]).matches("error").count(), 1);
}

#[test]
fn a_module_of_the_program_keeps_its_name_from_the_library() {
    let folder = Folder::new().with("loop.hft", "pub let repeat = 7;").with("list.hft", "let main = 0;");
    folder.write("main.hft", "use std; use loop; use list; let main = repeat + sum([1]);");
    assert_eq!(folder.hefty(&["main.hft"]).ok(), "8\n");
}

#[test]
fn tests_are_run_filtered_and_counted() {
    let source = "use std; use io;
let _ = println(\"set up\");
test \"adds\" { assert_eq(1 + 1, 2) }
test \"multiplies\" { assert_eq(2 * 3, 5) }
let main = 1 / 0;";
    let folder = Folder::new().with("a.hft", source);
    let ran = folder.hefty(&["test"]);
    assert_eq!(ran.out, "set up\nok   ./a.hft: adds\nFAIL ./a.hft: multiplies\n1 passed, 1 failed\n");
    ran.fails(1, &["a.hft:4:21", "6", "5"]);
    assert!(folder.hefty(&["test", "--filter", "add", "a.hft"]).ok().ends_with("1 passed, 0 failed, 1 skipped\n"));
    hefty(&["test"], "effect Ask { ask() Int } test \"asks\" { ask() }").fails(1, &["nothing handles"]);
}

#[test]
fn only_one_package_has_binaries_so_that_an_install_from_git_needs_no_name() {
    let mut with_binaries = Vec::new();
    for folder in [".", "fuzz"] {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]);
        let listed = cargo.current_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).output().unwrap();
        let metadata: serde_json::Value = serde_json::from_slice(&listed.stdout).unwrap();
        for package in metadata["packages"].as_array().unwrap() {
            if package["targets"].as_array().unwrap().iter().any(|target| target["kind"][0] == "bin") {
                with_binaries.push(package["name"].clone());
            }
        }
    }
    assert_eq!(with_binaries, ["hefty-lang"]);
}
