//! Checks the profiler against the clock: that it puts time where it went, and what it costs.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

const HEFTY: &str = env!("CARGO_BIN_EXE_hefty");
const RUNS: usize = 5;

/// Three of every four turns of `spin` are within the clause.
const SPLIT: &str = "effect Work { work(Int) Int }
let rec spin = fn(n, total) { if n == 0 { total } else { spin(n - 1, (total + n) % 1009) } };
let hWork = handler { work(turns) { resume(spin(3 * turns, 0) + 1) } };
let rec rounds = fn(left, turns) { if left > 0 { work(turns); spin(turns, 0); rounds(left - 1, turns) } };
let main = fn(turns: Int) { handle[hWork] rounds(60000000 / turns, turns) };";

fn seconds(words: &[&str], program: &Path, arguments: &str) -> f64 {
    let (mut command, started) = (Command::new(HEFTY), Instant::now());
    command.args(words).arg(program).args(arguments.split_whitespace()).stdout(Stdio::null()).stderr(Stdio::null());
    assert!(command.status().expect("hefty starts").success(), "{} failed", program.display());
    started.elapsed().as_secs_f64()
}

fn attribution_holds(folder: &Path) -> bool {
    let (program, json) = (folder.join("split.hft"), folder.join("split.json"));
    std::fs::write(&program, SPLIT).expect("the folder is writable");
    println!("| Turns a round | Share of the clause, built to be 75% |\n|---|---|");
    let shares = ["100", "10000", "1000000"].map(|turns| {
        seconds(&["profile", "--json", &json.to_string_lossy()], &program, turns);
        let profile: serde_json::Value =
            serde_json::from_slice(&std::fs::read(&json).expect("it was written")).expect("it is JSON");
        let clause =
            profile["functions"].as_array().into_iter().flatten().find(|function| function["name"] == "clause work");
        let share = 100.0 * clause.and_then(|it| it["total_seconds"].as_f64()).unwrap_or(0.0)
            / profile["sampled_seconds"].as_f64().unwrap_or(1.0);
        println!("| {turns} | {share:.1}% |");
        share
    });
    shares.iter().all(|share| (share - 75.0).abs() <= 5.0)
}

fn cost_holds() -> bool {
    let entries =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/programs").read_dir().expect("the programs are there");
    let mut programs: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    programs.sort();
    println!("\n| Program | Time of `profile`, against `run` |\n|---|---|");
    let logarithms = programs.iter().map(|program| {
        let source = std::fs::read_to_string(program).expect("it is text");
        let timed = source.lines().find_map(|line| line.strip_prefix("# timed: ")?.split(" -> ").next()).unwrap_or("");
        let mut ratios: Vec<f64> =
            (0..RUNS).map(|_| seconds(&["profile"], program, timed) / seconds(&["run"], program, timed)).collect();
        ratios.sort_by(f64::total_cmp);
        println!("| {} | {:.2} |", program.file_stem().unwrap_or_default().display(), ratios[RUNS / 2]);
        ratios[RUNS / 2].ln()
    });
    let mean = (logarithms.sum::<f64>() / programs.len() as f64).exp();
    println!("| geometric mean, to be at most 1.5 | {mean:.2} |");
    mean <= 1.5
}

fn main() -> ExitCode {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    if attribution_holds(folder.path()) & cost_holds() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
