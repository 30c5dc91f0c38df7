//! Projects: modules in folders, `hefty.toml`, and the commands without a path.

mod support;

use support::Folder;

fn shapes() -> Folder {
    Folder::new()
        .with("hefty.toml", "")
        .with("src/units.hft", "use std; pub type Unit { Tile() } pub let scale = 10; let _ = io::println(\"once\");")
        .with("src/shapes/square.hft", "use units; pub let area = fn(side) { side * side * scale };")
        .with(
            "src/shapes/cube.hft",
            "pub type Cube { Cube(Int) } pub let surface = fn(Cube(n)) { 6 * square::area(n) };",
        )
        .with("src/main.hft", "use shapes::square; let main = fn(side: Int) { area(side) + units::scale };")
}

#[test]
fn a_new_project_runs_passes_and_is_formatted() {
    let folder = Folder::new();
    folder.hefty(&["new", "a/my shop"]).ok();
    assert!(folder.read("a/my shop/.gitignore").contains("flame.svg"));
    let ran = folder.shell("cd 'a/my shop/tests' && hefty run && hefty test && hefty check && hefty fmt --check");
    assert_eq!(ran.err, "");
    assert_eq!(ran.ok(), "Hello, world!\nok   ../tests/greeting.hft: greets by name\n1 passed, 0 failed\n");
    assert_eq!(folder.hefty(&["run", "a/my shop"]).ok(), "Hello, world!\n");
}

#[test]
fn new_replaces_nothing() {
    let folder = Folder::new().with("a/src/main.hft", "mine").with("b/.gitignore", "mine").with("c", "");
    folder.hefty(&["new", "a"]).fails(2, &["`a/src/main.hft` is there already"]);
    assert!(!folder.path().join("a/hefty.toml").exists());
    folder.hefty(&["new", "b"]).ok();
    assert_eq!([folder.read("a/src/main.hft"), folder.read("b/.gitignore")], ["mine"; 2]);
    folder.hefty(&["new", "c"]).fails(2, &["cannot write `c/hefty.toml`"]);
}

#[test]
fn a_module_in_a_folder_is_reached_by_every_form_and_loaded_once() {
    let source = "use shapes::square; use shapes::cube::{Cube}; use shapes::cube as c; use shapes::cube::surface;
        let main = (area(3), square::area(1), shapes::square::area(1), surface(shapes::cube::Cube::Cube(1)), c::Cube(2));";
    let folder = shapes().with("tests/area.hft", source);
    for command in ["hefty tests/area.hft", "cd tests && hefty area.hft", "cd / && hefty \"$OLDPWD/tests/area.hft\""] {
        assert_eq!(folder.shell(command).ok(), "once\n(90, 10, 10, 60, Cube::Cube(2))\n");
    }
}

#[test]
fn the_search_goes_from_the_importer_through_the_paths() {
    let named = |text: &str| format!("pub let name = \"{text}\";");
    let folder = Folder::new()
        .with("p/hefty.toml", "paths = [\"./one\", \"../two\"]\nmain = \"app/start.hft\"")
        .with("p/app/start.hft", "let main = (a::name, b::name, c::name, deep::d::names, list::name);")
        .with("p/app/a.hft", named("a beside"))
        .with("p/app/b.hft", "let main = 0;")
        .with("p/one/a.hft", named("a in one"))
        .with("p/one/b.hft", named("b in one"))
        .with("two/b.hft", named("b in two"))
        .with("two/c.hft", named("c in two"))
        .with("two/list.hft", named("list"))
        .with("two/deep/c.hft", named("c in deep"))
        .with("two/deep/d.hft", "use std; pub let names = (a::name, c::name, list::name);");
    assert_eq!(
        folder.hefty(&["run", "p"]).ok(),
        "(\"a beside\", \"b in one\", \"c in two\", (\"a in one\", \"c in deep\", \"list\"), \"list\")\n"
    );
}

#[test]
fn without_a_manifest_a_module_in_a_folder_sees_those_beside_the_program() {
    let folder = shapes();
    std::fs::remove_file(folder.path().join("hefty.toml")).unwrap();
    assert_eq!(folder.hefty(&["src/main.hft", "2"]).ok(), "once\n50\n");
}

#[test]
fn a_file_and_a_folder_may_share_a_name() {
    let folder = Folder::new()
        .with("a.hft", "pub use a::b; pub use a::c; pub let (d, e) = (4, 5); pub mod f { pub let six = 6; }")
        .with("a/b.hft", "use a::c; pub let b = c + 1;")
        .with("a/c.hft", "pub let c = 1;")
        .with("a/d.hft", "pub let d = 0;")
        .with("a/f.hft", "pub let six = 0;")
        .with("parse/parse.hft", "pub let seven = 7;")
        .with("parse/lexer.hft", "pub let eight = 8;")
        .with(
            "main.hft",
            "use a::b; use a::d; use a::f; use std; use parse::parse; use parse::lexer;
            let main = (b, a::c, d, six, seven, eight);",
        );
    assert_eq!(folder.hefty(&["main.hft"]).ok(), "(2, 1, 4, 6, 7, 8)\n");
}

#[test]
fn the_arguments_of_the_projects_program_follow_two_dashes() {
    let folder = shapes();
    for words in [&["run", "--", "-2"][..], &["run", "--max-steps", "999", "--", "2"], &["run", ".", "2"]] {
        assert_eq!(folder.hefty(words).ok(), "once\n50\n");
    }
    assert_eq!(folder.hefty(&["run", "src/main.hft", "--", "2"]).ok(), "once\n50\n");
    folder.hefty(&["run", "2"]).fails(2, &["cannot read `2`", "`hefty run -- 2`"]);
    assert!(folder.hefty(&["profile", "--", "2"]).ok().ends_with("50\n"));
    assert_eq!(Folder::new().with("a.hft", "let main = 1;").hefty(&["run", "--", "a.hft"]).ok(), "1\n");
}

#[test]
fn a_fault_in_a_module_is_shown_once_for_the_whole_project() {
    let folder = shapes().with("src/units.hft", "pub let scale = 1 + true;");
    for command in ["check", "test"] {
        assert_eq!(folder.hefty(&[command]).fails(1, &["src/units.hft:1:"]).matches("error").count(), 1);
    }
    assert_eq!(folder.shell("cd src/shapes && hefty fmt && hefty fmt --check").ok(), "");
    assert_eq!(folder.read("src/units.hft"), "pub let scale = 1 + true;\n");
}

#[test]
fn doc_and_laws_find_the_projects_modules() {
    let folder = shapes()
        .with(
            "src/effects/ask.hft",
            "pub effect Ask { ask() Int } pub law same() { (ask(), ask()) } ~ { let n = ask(); (n, n) }",
        )
        .with("src/effects/count.hft", "use ask; pub let hCount = handler(n) { ask() { resume(n, n + 1) } };")
        .with("src/main.hft", "use effects::ask; use effects::count; let main = 0;");
    assert_eq!(folder.hefty(&["doc", "shapes::square"]).ok(), "mod shapes::square\n\narea(side) : fn(Int) Int\n");
    let report = folder.hefty(&["laws"]).out;
    assert!(report.contains("hCount") && report.contains("refuted"), "{report}");
}

#[test]
fn a_session_imports_loads_and_saves_within_a_project() {
    let (folder, elsewhere) = (shapes().with("tests/t.hft", "use shapes::cube; let one = Cube(1);"), Folder::new());
    let copy = elsewhere.path().join("saved.hft");
    let typed = format!(
        ":load tests/t.hft\nuse shapes::square;\nlet all = cube::surface(one) + square::area(1);\nall\n:save tests/saved.hft\n:save {}\n",
        copy.display()
    );
    assert_eq!(folder.feed(&[], typed).ok(), "once\nall : Int\n70 : Int\n");
    assert!(!folder.read("tests/saved.hft").contains("mod ") && elsewhere.read("saved.hft").contains("mod square"));
    assert_eq!(folder.feed(&["repl", "tests/saved.hft"], "all\n").ok(), "once\n70 : Int\n");
    assert_eq!(elsewhere.feed(&["repl", "saved.hft"], "all\n").ok(), "once\n70 : Int\n");
}

#[test]
fn a_session_documents_a_module_in_a_folder() {
    let typed = "use shapes::square::{};\n:doc shapes::square::area\n:browse shapes::square\n";
    assert_eq!(shapes().feed(&[], typed).ok(), "once\narea(side) : fn(Int) Int\narea : fn(Int) Int\n");
}

#[test]
fn a_bad_manifest_is_shown_with_its_line() {
    let manifests: [&[u8]; 8] = [
        b"# A comment.\r\npaths = [\"src\"\r\nmain = \"a\"",
        "paths = [é]".as_bytes(),
        b"\nmian = \"a.hft\"",
        b"[package]\nname = \"a\"",
        b"paths = \"src\"",
        b"paths = [\n  \"src\",\n  3,\n]",
        b"main = [\"a.hft\"]",
        b"paths = [\"\xff\"]",
    ];
    let messages = manifests.map(|text| shapes().with("hefty.toml", text).hefty(&["run"]).fails(1, &[]));
    insta::assert_snapshot!(messages.concat());
    let folder = shapes().with("hefty.toml", format!("paths = {}", "[".repeat(100_000)));
    folder.hefty(&["check", "src/units.hft"]).fails(1, &["hefty.toml:1:"]);
    let ran = folder.with("hefty.toml", "paths = 1").feed(&[], "use units;\n1 + 1\n");
    assert!(ran.out == "2 : Int\n" && ran.err.contains("hefty.toml:1:9"), "{ran:#?}");
}

#[test]
fn what_is_missing_is_named() {
    let sources =
        ["use shapes::sqare;", "let a = shapes::sqare::area;", "use shapes;", "use unit;", "use shapes::square::b;"];
    let mut messages = sources.map(|it| shapes().with("tests/a.hft", it).hefty(&["check"]).fails(1, &[])).concat();
    let cycle = shapes().with("src/units.hft", "use shapes::cube; pub let scale = 1;");
    messages += &cycle.hefty(&["run"]).fails(1, &[]);
    messages += &Folder::new().with("hefty.toml", "").hefty(&["run"]).fails(2, &[]);
    messages += &Folder::new().hefty(&["fmt"]).fails(2, &[]);
    insta::assert_snapshot!(messages);
}
