//! `hefty profile`: its counts, its stacks, its advice and its files.

mod support;

use std::io::{BufRead, BufReader, Read};

use serde_json::{Value, json};
use support::{Folder, Ran};

fn profiled(source: &str, words: &[&str]) -> (Ran, Value) {
    let folder = Folder::new().with("a.hft", source);
    let ran = folder.hefty(&[&["profile", "--json", "p.json", "a.hft"], words].concat());
    (ran, serde_json::from_str(&folder.read("p.json")).unwrap())
}

fn named<'p>(list: &'p Value, name: &str) -> &'p Value {
    list.as_array()
        .unwrap()
        .iter()
        .find(|entry| entry["name"] == name)
        .unwrap_or_else(|| panic!("no {name} in {list:#}"))
}

fn fields(entry: &Value, names: &str) -> Value {
    names.split(' ').map(|name| entry[name].clone()).collect()
}

const COUNTS: &str = "performs in_place aborted captured resumes later_resumes never_resumed";

#[test]
fn the_counts_of_a_search_are_exact() {
    let (ran, profile) = profiled(include_str!("../benches/programs/nqueens.hft"), &["5"]);
    assert!(ran.err.contains("pick") && ran.ok() == "10\n");
    assert_eq!(profile["version"], 1);
    assert_eq!(fields(named(&profile["operations"], "pick"), COUNTS), json!([44, 0, 0, 44, 220, 176, 0]));
    assert_eq!(fields(named(&profile["operations"], "fail"), COUNTS), json!([167, 0, 167, 0, 0, 0, 0]));
}

#[test]
fn counts_go_by_path_by_call_and_by_clause() {
    let source = "effect Step { step(Int) Int }
type Kept { Done(), Kept(fn(Int) Kept) }
let h = handler { return(_) { Done() } step(n) {
    match n { 0 => resume(0), 1 => Done(), 2 => { let r = resume(0); if n > 5 { Done() } else { r } }, _ => Kept(resume) }
} };
let other = handler { step(n) { resume(n) } };
let work = fn(last) { step(0); step(2);
    1 + step(last) };
let main = { handle[h] work(1); handle[h] work(3); handle[other] work(0) };";
    let profile = profiled(source, &[]).1;
    let step = named(&profile["operations"], "step");
    assert_eq!(fields(step, COUNTS), json!([9, 5, 1, 3, 7, 0, 1]));
    let each = |list: &str| {
        step[list].as_array().unwrap().iter().map(|it| fields(it, "file line performs")).collect::<Value>()
    };
    assert_eq!(each("clauses"), json!([["a.hft", 3, 6], ["a.hft", 6, 3]]));
    assert_eq!(each("calls"), json!([["a.hft", 7, 3], ["a.hft", 7, 3], ["a.hft", 8, 3]]));
    assert!(step["frames_captured"].as_u64() >= Some(1) && step["words_copied"].as_u64() >= Some(1));
}

#[test]
fn higher_order_operations_are_counted_however_they_are_compiled() {
    for flags in [&[][..], &["--no-optimise"]] {
        let profile = profiled(include_str!("../benches/programs/catch_loop.hft"), &[flags, &["9"]].concat()).1;
        let counts = ["catch!", "throw", "read"].map(|name| named(&profile["operations"], name)["performs"].clone());
        assert_eq!(counts, [9, 3, 9]);
    }
}

const BUSY: &str = "effect Work { work() Int }
let rec spin = fn(n, total) { if n == 0 { total } else { spin(n - 1, step(total)) } }
and step = fn(total) { total + 1 };
let small = fn(n) { spin(n, 0) + 1 };
let hWork = handler { work() { 1 + resume(small(3000000)) } };
let rec deep = fn(n) { if n == 0 { work() + work() } else { 1 + deep(n - 1) } };
let main = fn(n: Int) { 1 + handle[hWork] deep(n) };";

#[test]
fn stacks_run_whole_through_handlers_clauses_and_inlined_functions() {
    let folder = Folder::new().with("a.hft", BUSY);
    folder.hefty(&["profile", "--folded", "out", "a.hft", "1000"]).ok();
    let whole =
        "main (a.hft:7);handler Work (a.hft:5);deep (a.hft:6);clause work (a.hft:5);small (a.hft:4);spin (a.hft:2)";
    let folded = folder
        .read("out")
        .replace("main (a.hft:7);deep", "deep")
        .replace("main (a.hft:7);clause work (a.hft:5);handler", "main (a.hft:7);handler");
    assert!(folded.lines().any(|line| line.starts_with(whole)), "{folded}");
}

#[test]
fn the_users_functions_come_first_and_pay_for_the_library() {
    let source = "use std; use list;
let ordered = fn(n) { 1 + sum(sort_by(neg, range(0, n))) };
let rec even = fn(depth, n) { if depth == 0 { 1 + ordered(n) } else { 1 + odd(depth - 1, n) } }
and odd = fn(depth, n) { 1 + even(depth - 1, n) };
let main = fn(n: Int) { 1 + even(6, n) };";
    let (ran, profile) = profiled(source, &["300000"]);
    let (users, seconds) = (&profile["user_functions"], |entry: &Value, field: &str| entry[field].as_f64().unwrap());
    let all = users.as_array().unwrap();
    assert!(ran.err.split("\n\n").nth(1).unwrap().starts_with("your function"), "{}", ran.err);
    assert!(all.iter().all(|it| it["file"] == "a.hft") && all[0]["name"] == "main", "{users:#}");
    assert!(all.iter().map(|it| seconds(it, "total_seconds")).is_sorted_by(|a, b| a >= b), "{users:#}");

    // The recursion is counted once, and each sample is the own time of one function.
    let [main, even, ordered] = ["main", "even", "ordered"].map(|name| seconds(named(users, name), "total_seconds"));
    assert!(ordered <= even && even <= main && main <= seconds(&profile, "sampled_seconds"), "{profile:#}");
    assert!((all.iter().map(|it| seconds(it, "own_seconds")).sum::<f64>() - main).abs() < 1e-6, "{users:#}");
    assert_eq!(seconds(named(users, "ordered"), "own_seconds"), ordered);
    assert!(seconds(named(&profile["functions"], "ordered"), "own_seconds") < ordered, "{profile:#}");
}

#[test]
fn a_long_native_call_is_charged_to_its_caller() {
    let source = "use std; use list;
let rec spins = fn(n) { if n == 0 { 0 } else { spins(n - 1) } };
let sorts = fn(items) { match sort(items) { [] => 0, _ => 1 } };
let main = fn(n: Int) { sorts(map(fn(i) { i * 7919 % 100003 }, range(0, n))) + spins(5000) };";
    for flags in [&[][..], &["--stress-jit=0"]] {
        let folder = Folder::new().with("a.hft", source);
        folder.hefty(&[&["profile", "--json", "p.json"], flags, &["a.hft", "400000"]].concat()).ok();
        let profile: Value = serde_json::from_str(&folder.read("p.json")).unwrap();
        let all = profile["user_functions"].as_array().unwrap();
        let seconds = |name: &str| all.iter().find(|it| it["name"] == name).and_then(|it| it["total_seconds"].as_f64());
        assert!(seconds("sorts") > seconds("spins"), "{profile:#}");
    }
}

#[test]
fn clauses_and_inlined_functions_are_the_users_but_handlers_are_not() {
    let users = profiled(BUSY, &["10"]).1["user_functions"].take();
    assert!(["clause work", "small", "spin"].iter().all(|name| named(&users, name)["total_seconds"] != 0.0));
    assert!(users.as_array().unwrap().iter().all(|it| it["name"] != "handler Work"), "{users:#}");
}

#[test]
fn a_deep_stack_is_sampled_and_shown_briefly() {
    let profile = profiled(BUSY, &["1000000"]).1;
    assert!(
        profile["samples"].as_u64() > Some(0) && profile["functions"].as_array().unwrap().len() < 12,
        "{profile:#}"
    );
}

#[test]
fn live_continuations_are_found_by_their_place() {
    let profile = profiled(include_str!("cases/scale/many_live_continuations.hft"), &["100000"]).1;
    let held = &profile["memory"]["live_continuations"][0];
    assert_eq!(fields(held, "operation line"), json!(["wait", 10]));
    let [count, bytes, alive] =
        [&held["count"], &held["bytes"], &profile["memory"]["peak_live_bytes"]].map(|it| it.as_u64().unwrap());
    assert!((30_000..=100_000).contains(&count) && bytes > 50 * count && bytes < alive, "{profile:#}");
}

#[test]
fn state_that_is_threaded_through_functions_runs_in_place() {
    let source = include_str!("../benches/programs/state_passing.hft");
    let in_place = |arguments: &[&str]| -> u64 {
        let profile = profiled(source, arguments).1;
        profile["operations"].as_array().unwrap().iter().map(|it| it["in_place"].as_u64().unwrap()).sum()
    };
    assert_eq!((in_place(&["5"]), in_place(&["--disable", "state", "5"])), (11, 0));
}

#[test]
fn advice_names_the_cause_and_its_line() {
    for (clause, words) in [
        ("let r = resume(());\nr + 1", "captures, because there is work after `resume` on line 4"),
        ("resume(()) +\nresume(())", "`resume` is called again on line 5"),
        ("first(\nHeld(resume))", "`resume` escapes into a constructor on line 5"),
        ("call(fn(_) { resume(()) })", "`resume` escapes into a closure on line 4"),
    ] {
        let source = format!(
            "effect Tick {{ tick() () }} type Held {{ Held(fn(()) Int), Other(Held) }}
let rec first = fn(held) {{ match held {{ Held(k) => k(()), Other(it) => first(it) }} }} and call = fn(f) {{ first(Held(f)) }};
let h = handler {{ tick() {{\n{clause} }} }};\nlet main = handle[h] {{ tick(); 1 }};"
        );
        let (ran, profile) = profiled(&source, &[]);
        assert!(
            ran.err.contains(words) && profile["advice"][0]["text"].as_str().unwrap().contains(words),
            "{}",
            ran.err
        );
    }
    assert_eq!(profiled(include_str!("../benches/programs/countdown.hft"), &["5"]).1["advice"], json!([]));
}

#[test]
fn any_path_stays_text_in_each_format() {
    let name = "<b>&\"x;y\n\u{1b}.hft";
    let folder = Folder::new().with(name, BUSY);
    let ran = folder.hefty(&[
        "profile",
        "--flame=f.svg",
        "--folded=f.txt",
        "--speedscope=s.json",
        "--json=p.json",
        name,
        "10",
    ]);
    assert!(!ran.err.contains('\x1b') && ran.status == 0, "{ran:#?}");
    let flame = folder.read("f.svg");
    assert!(flame.contains("&lt;b&gt;&amp;") && !flame.contains("<b>") && !flame.contains('\x1b'));
    let folded = folder.read("f.txt");
    assert!(
        folded.lines().all(|line| line.rsplit_once(' ').unwrap().1.parse::<u64>().is_ok()) && !folded.contains("x;y"),
        "{folded}"
    );
    let speedscope: Value = serde_json::from_str(&folder.read("s.json")).unwrap();
    assert!(named(&speedscope["shared"]["frames"], "spin")["file"].as_str().unwrap().starts_with("<b>&\"x;y"));
    let sampled = &speedscope["profiles"][0];
    assert_eq!(sampled["samples"].as_array().unwrap().len(), sampled["weights"].as_array().unwrap().len());
}

#[test]
fn a_run_that_fails_keeps_its_profile() {
    let ticks = "effect Tick { tick() () } let rec ticks = fn(n) { tick(); 1 / n; ticks(n - 1) };";
    for (start, flags, words) in [("3", &[][..], "division by zero"), ("-1", &["--max-steps=1000"], "steps")] {
        let (ran, profile) = profiled(
            &format!("{ticks} let main = handle[handler {{ tick() {{ resume(()) }} }}] ticks({start});"),
            flags,
        );
        ran.fails(3, &[words, "tick"]);
        assert!(named(&profile["operations"], "tick")["performs"].as_u64() >= Some(4));
    }
}

#[test]
fn ctrl_c_keeps_the_profile() {
    for endless in ["let rec f = fn() { f() }; f()", "io::read_line()"] {
        let folder =
            Folder::new().with("a.hft", format!("use std; let main = {{ io::eprintln(\"started\"); {endless} }};"));
        let mut child = folder.command(&["profile", "--json", "p.json", "a.hft"]).spawn().unwrap();
        let (_open, mut errors) = (child.stdin.take(), BufReader::new(child.stderr.take().unwrap()));
        errors.read_line(&mut String::new()).unwrap();
        std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
        errors.read_to_end(&mut Vec::new()).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(
            named(&serde_json::from_str::<Value>(&folder.read("p.json")).unwrap()["operations"], "eprint")["performs"],
            1
        );
    }
}

#[test]
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn waiting_is_not_counted() {
    let folder = Folder::new().with("a.hft", "use std; let main = { io::eprintln(\"started\"); io::read_line() };");
    let mut child = folder.command(&["profile", "--json", "p.json", "a.hft"]).spawn().unwrap();
    let (input, mut errors) = (child.stdin.take(), BufReader::new(child.stderr.take().unwrap()));
    errors.read_line(&mut String::new()).unwrap();
    // Wall time is at least this wait, and no load on the machine adds to the CPU time of reading a line.
    let wait = std::time::Duration::from_millis(500);
    std::thread::sleep(wait);
    drop(input);
    assert!(child.wait().unwrap().success());
    let profile: Value = serde_json::from_str(&folder.read("p.json")).unwrap();
    assert!(profile["seconds"].as_f64().unwrap() < wait.as_secs_f64(), "{profile:#}");
}

#[test]
fn an_unwritable_path_is_reported_before_the_run() {
    let source = "use std; let main = io::println(\"ran\");";
    let folder = Folder::new().with("a.hft", source).with("old.json", "old");
    for path in ["no/such/folder.svg", "a.hft", "."] {
        let ran = folder.hefty(&["profile", "--json", "old.json", "--flame", path, "a.hft"]);
        assert_eq!(ran.out, "");
        ran.fails(2, &["cannot write", path]);
    }
    assert_eq!([folder.read("a.hft"), folder.read("old.json")], [source, "old"]);
}

#[test]
fn the_snapshots_of_a_region_are_counted() {
    let source = "use std; effect Flip { flip() Bool }
        let main = handle[handler { flip() { resume(true) + resume(false) } }] region {
            let cells = array::new(100, 0);
            if flip() { array::set(cells, 1, 1); array::set(cells, 2, 1) };
            array::get(cells, 1)
        };";
    let (ran, profile) = profiled(source, &[]);
    assert_eq!(
        fields(&profile["regions"], "snapshots writes_logged writes_replayed words_copied"),
        json!([1, 2, 2, 0])
    );
    assert!(
        ran.err.contains("regions: snapshots 1, writes logged 2, writes replayed 2, words copied 0"),
        "{}",
        ran.err
    );
}

#[test]
fn cleanups_are_counted() {
    let source = "use std; use abort; use resource;
        let main = handle[hAbort] { ensure(fn() {}, fn() {}); ensure(fn() { ensure(abort, fn() {}) }, fn() {}) };";
    assert_eq!(named(&profiled(source, &[]).1["operations"], "cleanup")["performs"], 3);
}
