//! Times the benchmarks against their peers, and prints the results and the targets as Markdown.

mod measure;
mod peers;
mod programs;
mod report;
mod suite;
mod table;
mod targets;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use crate::peers::Peers;
use crate::suite::Suite;

/// Time Hefty against OCaml 5, if it is on PATH
#[derive(Parser)]
#[command(name = "compare", bin_name = "cargo bench --bench compare --")]
struct Options {
    /// The benchmarks to run: names of programs or of their folders in benches, or `startup` [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,

    /// How often to run each program
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,

    /// Switch these optimisations off, as `hefty run --disable` does
    #[arg(long, value_name = "NAMES")]
    disable: Option<String>,

    /// The `hefty` to time [default: the one that Cargo built]
    #[arg(long, value_name = "PATH", default_value = env!("CARGO_BIN_EXE_hefty"), hide_default_value = true)]
    bin: PathBuf,

    /// Time Hefty alone
    #[arg(long)]
    no_peers: bool,

    /// Cargo passes this to every benchmark.
    #[arg(long = "bench", hide = true)]
    _bench: bool,
}

/// Every failure ends the run with its message, so a message is all that an error needs to be.
type Result<T> = std::result::Result<T, String>;

fn main() -> ExitCode {
    match compare(Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn compare(options: Options) -> Result<()> {
    let peers = if options.no_peers { Peers::default() } else { Peers::installed() };
    let suite = Suite { hefty: options.bin, disable: options.disable, runs: options.runs.into(), peers };
    let results = suite.run(&options.names)?;
    println!("Whole-process medians of up to {} run(s). Peers: {}.", suite.runs, suite.peers.versions());
    for table in report::tables(&results).into_iter().chain([targets::table(&results)]) {
        print!("{table}");
    }
    Ok(())
}
