//! Programs that say what they expect in comments at their top:
//!
//! | Comment | Meaning |
//! |---|---|
//! | `# command: WORDS` | the subcommand and its flags; `run` unless given, `check` for a reject; `repl` reads the file |
//! | `# args: WORDS` | arguments after the file |
//! | `# out: LINE` | the whole standard output, a line each |
//! | `# has: REGEX` | some line of the output is this, alone or before a colon |
//! | `# reject: WORDS`, `# fail: WORDS` | status 1 or 3, and a message with these words |
//! | `# says: WORDS` | status 0 or 1, and an error or a warning with these words |
//! | `# never: TEXT` | status 0 or 1, and neither output has this text, but where it quotes the source |
//! | `# memory: MIB` | the most resident memory |
//! | `# large: ARGS -> OUT` | a larger run, for the ignored test |
//!
//! A message must point at each line that ends in `# here`.

mod support;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use regex::Regex;
use support::{HEFTY, directives, files, measured};

#[derive(Clone, Copy, Default)]
struct Mode<'m> {
    /// What the binary is run by.
    wrapper: &'m [&'m str],
    /// Given to `run` only.
    flags: &'m [&'m str],
    is_large: bool,
}

/// `text` without the case's own path and lines.
fn prose(text: &str, case: &Path) -> String {
    Regex::new(r"(?m)^ *\d+ │.*$").unwrap().replace_all(text, "").replace(case.to_str().unwrap(), "")
}

fn fault_in_message(message: &str, words: &str, case: &Path, source: &str) -> Option<String> {
    let name = case.file_name().unwrap().to_str().unwrap();
    for (number, _) in (1..).zip(source.lines()).filter(|(_, line)| line.ends_with("# here")) {
        if !Regex::new(&format!("(?m){name}:{number}:|^ *{number} │")).unwrap().is_match(message) {
            return Some(format!("the message does not point at line {number}"));
        }
    }
    let prose = prose(message, case).to_lowercase();
    let missing = words.split_whitespace().find(|word| !prose.contains(&word.to_lowercase()));
    missing.map(|word| format!("the message lacks `{word}`"))
}

fn fault(case: &Path, mode: Mode) -> Option<String> {
    let source = std::fs::read_to_string(case).unwrap();
    let said = |key| directives(&source, key);
    let (mut arguments, mut out) = (said("args").concat(), said("out"));
    if let Some((larger, result)) = said("large").first().and_then(|it| it.split_once(" -> ")).filter(|_| mode.is_large)
    {
        (arguments, out) = (larger.into(), vec![result]);
    }
    let error = [("reject", 1), ("fail", 3)].into_iter().find_map(|(key, status)| Some((*said(key).first()?, status)));
    let may_fail = error.is_none() && !(said("says").is_empty() && said("never").is_empty());
    assert!(error.is_some() || may_fail || !out.is_empty() || !said("has").is_empty(), "{case:?} expects nothing");
    let default = if error.is_some_and(|error| error.1 == 1) { "check" } else { "run" };
    let mut words: Vec<&str> = said("command").first().unwrap_or(&default).split_whitespace().collect();
    let is_plain = mode.flags.is_empty() && mode.wrapper.is_empty();
    if words[0] == "run" {
        words.extend(mode.flags);
    } else if !is_plain {
        return None;
    }
    let line = [mode.wrapper, &[HEFTY], &words].concat();
    let mut command = Command::new(line[0]);
    command.args(&line[1..]);
    match words[0] {
        "repl" => command.stdin(std::fs::File::open(case).unwrap()),
        _ => command.stdin(Stdio::null()).arg(case).args(arguments.split_whitespace()),
    };
    let (ran, memory) = measured(&mut command);

    let lines: Vec<String> =
        ran.out.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    let is_there =
        |pattern: &&str| lines.iter().any(|line| Regex::new(&format!("^(?:{pattern})(:.*)?$")).unwrap().is_match(line));
    let why = match error {
        _ if ran.status != error.map_or(0, |error| error.1) && !(may_fail && ran.status == 1) => {
            Some("the status is wrong".into())
        }
        Some((words, _)) => fault_in_message(&ran.err, words, case, &source),
        None if !out.is_empty() && !ran.out.lines().eq(out.iter().copied()) => Some(format!("expected {out:?}")),
        None if is_plain && said("memory").iter().any(|most| memory > most.parse().unwrap()) => {
            Some(format!("it took {memory} MiB"))
        }
        None => said("has").iter().find(|pattern| !is_there(pattern)).map(|pattern| format!("no line is {pattern}")),
    };
    let all = prose(&format!("{}{}", ran.out, ran.err), case).split_whitespace().collect::<Vec<_>>().join(" ");
    let why = why
        .or_else(|| said("says").iter().find_map(|words| fault_in_message(&ran.err, words, case, &source)))
        .or_else(|| said("never").iter().find(|text| all.contains(*text)).map(|text| format!("it says `{text}`")));
    why.map(|why| format!("{}: {why}\nstatus {}\n{:.600}\n{:.1500}", case.display(), ran.status, ran.out, ran.err))
}

fn hold(cases: &[PathBuf], mode: Mode) {
    let faults: Vec<String> = cases.iter().filter_map(|case| fault(case, mode)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Those whose point is their size.
fn is_large(case: &Path) -> bool {
    ["scale", "space"].iter().any(|group| case.parent().unwrap().ends_with(group))
}

fn large_cases() -> Vec<PathBuf> {
    files("tests/cases", "hft").into_iter().filter(|case| is_large(case)).collect()
}

fn small_cases() -> Vec<PathBuf> {
    let all = ["tests/cases", "benches/programs", "benches/everyday"].map(|folder| files(folder, "hft")).concat();
    all.into_iter().filter(|case| !is_large(case)).collect()
}

#[test]
fn every_case_holds() {
    hold(&small_cases(), Mode::default());
}

#[test]
fn large_programs_fit_their_memory() {
    hold(&large_cases(), Mode::default());
}

/// The factors are those of `docs/reference/limits.md`.
#[test]
fn a_limit_bounds_the_resident_memory() {
    const LIMIT: i64 = 64;
    let groups: [(&str, &str, i64, &[&str]); 3] = [
        ("--max-memory", "heap", 2, &["list", "arrays", "strings", "frames", "continuations", "undo_log"]),
        ("--max-memory", "heap", 5, &["one_array", "one_table", "one_string", "small_holes", "large_holes"]),
        ("--max-stack", "stack", 2, &["handlers"]),
    ];
    for (flag, what, factor, programs) in groups {
        for program in programs {
            let path = &files(&format!("tests/unbounded/{program}.hft"), "hft")[0];
            let (ran, peak) = measured(Command::new(HEFTY).args(["run", &format!("{flag}={LIMIT}M")]).arg(path));
            ran.fails(3, &[&format!("the {what} outgrew"), &format!("{LIMIT} MiB")]);
            println!("{peak:>4} MiB  {program}");
            assert!(peak < factor * LIMIT + 32, "`{program}` took {peak} MiB");
        }
    }
}

#[test]
fn every_case_holds_without_optimisations() {
    hold(&small_cases(), Mode { flags: &["--no-optimise", "--max-stack=64M"], ..Mode::default() });
}

const STRESS: &[&str] = &["--stress-heap", "--max-stack=64K"];

#[test]
fn every_case_holds_when_each_step_collects() {
    hold(&small_cases(), Mode { flags: STRESS, ..Mode::default() });
    hold(&small_cases(), Mode { flags: &[STRESS, &["--no-optimise"]].concat(), ..Mode::default() });
}

#[test]
fn every_case_holds_in_native_code() {
    hold(&small_cases(), Mode { flags: &["--stress-jit=0", "--max-stack=64M"], ..Mode::default() });
}

#[test]
fn every_case_holds_in_native_code_when_each_step_collects() {
    hold(&small_cases(), Mode { flags: &[STRESS, &["--stress-jit=1"]].concat(), ..Mode::default() });
}

/// The large programs at a size at which every step can collect, against their plain run.
#[test]
fn large_programs_agree_with_themselves_when_each_step_collects() {
    for case in large_cases() {
        let run = |flags: &[&str]| measured(Command::new(HEFTY).arg("run").args(flags).arg(&case).arg("40")).0.ok();
        assert_eq!(run(&[]), run(&["--stress-heap"]), "{case:?}");
    }
}

#[test]
#[ignore = "takes half a minute"]
fn benchmarks_hold_at_their_large_size() {
    hold(&files("benches/programs", "hft"), Mode { is_large: true, ..Mode::default() });
}

#[test]
#[ignore = "needs valgrind, and the feature `system-allocator` for it to see the heap"]
fn every_case_is_clean_under_valgrind() {
    let wrapper = &["valgrind", "--quiet", "--error-exitcode=99"];
    for flags in [STRESS, &[STRESS, &["--stress-jit=1"]].concat()] {
        hold(&small_cases(), Mode { wrapper, flags, is_large: false });
    }
}
