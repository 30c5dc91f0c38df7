//! Cleanups in a session.

use super::piped;

const SCOPED: &str = r#"effect Ask { ask() Int  quit() a }
let hQuit = handler { ask() { 0 } quit() { 0 } }
use resource; use io::println
let scoped = fn(name, body) { ensure(body, fn() { println("closed " ++ name) }) }
"#;

fn lines_after(inputs: &str) -> Vec<String> {
    let ran = piped(&format!("{SCOPED}{inputs}\n"));
    ran.out.lines().skip(2).map(str::to_owned).collect()
}

#[test]
fn a_handler_from_before_the_import_runs_cleanups() {
    assert_eq!(lines_after("handle[hQuit] scoped(\"a\", ask)"), ["closed a", "0 : Int"]);
}

#[test]
fn an_operation_that_is_dropped_or_cannot_be_answered_is_cleaned_up_after() {
    let lines = lines_after("scoped(\"a\", ask)\nscoped(\"b\", ask)\n:drop all\nscoped(\"c\", fn() { quit(); 1 })");
    assert_eq!(lines[2..5], ["closed b", "closed a", "closed c"]);
}

#[test]
fn a_second_answer_is_refused_and_a_drop_then_cleans_up_nothing() {
    let ran = super::Folder::new().feed(&[], format!("{SCOPED}scoped(\"a\", ask)\n:resume 1\n:resume 2\n:drop\n"));
    assert_eq!(ran.out.matches("closed a").count(), 1);
    assert!(ran.err.contains("resumed after its cleanup had run"), "{ran:#?}");
}

#[test]
fn a_trace_shows_each_cleanup() {
    let ran = piped(&format!("{SCOPED}:trace handle[hQuit] {{ scoped(\"a\", fn() {{}}); scoped(\"b\", ask) }}\n"));
    let all = ran.out + &ran.err;
    let lines: Vec<&str> = all
        .lines()
        .map(|line| line.trim_start_matches(['│', ' ']))
        .filter(|line| line.starts_with("cleanup"))
        .collect();
    assert_eq!(lines, ["cleanup", "cleanup of what was abandoned"]);
}
